"""Impulse responses against dense Gaussian algebra and plain simulation."""

import numpy as np
import pandas as pd
import pytest

from hlwlib import EstimationWarning, InputError, shadow
from hlwlib.book import stored
from hlwlib.shadow.evidence import Parameters, impulse_responses, particle_filter
from scripts.bench._textbook import textbook
from tests.shadow.evidence.helpers import COLUMNS, joint_normal, parameters, simulated

SERIES = ["gap", "inflation", "shadow_rate", *COLUMNS[3:]]


@pytest.mark.parametrize(
    "options", [{}, {"gap_order": "4321", "inflation_noise": True}]
)
@pytest.mark.parametrize("order", [COLUMNS, [COLUMNS[i] for i in (1, 2, 0, 5, 4, 3)]])
def test_linear_responses_are_a_column_of_the_datas_cholesky_factor(options, order):
    truth = parameters(variant="constant_variance", **options)
    data, places = (
        simulated(truth, 16),
        np.array([COLUMNS.index(name) for name in order]),
    )
    reordered = (6 * np.arange(16)[:, None] + places).ravel()
    factor = np.linalg.cholesky(
        joint_normal(truth, data)[1][np.ix_(reordered, reordered)]
    )
    shock = 6 * 10 + order.index("short_rate")
    column = factor[60:, shock].reshape(6, 6)[:, np.argsort(places)]
    for size, scale in {None: 1, 0.5: 0.5 / factor[shock, shock]}.items():
        result = impulse_responses(
            data, truth, "2002Q3", horizon=5, size=size, order=order
        )
        np.testing.assert_allclose(result.linear[SERIES], scale * column, atol=1e-8)


def test_the_gains_are_the_revisions_of_the_filtered_trends():
    truth = parameters(variant="constant_variance")
    data = simulated(truth, 12)
    gains = impulse_responses(data, truth, "2002Q4", horizon=0).gains.loc["2002Q4"]
    higher = data.copy()
    higher.loc["2002Q4", "yield_10y"] += 1
    before, after = (
        shadow.evidence.particle_filter(d, truth).states for d in (data, higher)
    )
    for trend, gain in gains["yield_10y"].items():
        assert (after[trend] - before[trend])["mean"].iloc[-1] == pytest.approx(gain)


@pytest.mark.filterwarnings("ignore:.* is typically 6")  # rates are high on purpose
def test_far_from_the_bound_censored_responses_are_linear():
    truth = parameters()
    data = simulated(truth, 20, level=30.0)
    result = impulse_responses(data, truth, horizon=12, particles=200)
    linear = result.linear[SERIES[2:]].to_numpy()
    assert len(linear) == 19 * 13
    np.testing.assert_allclose(result.up, linear, atol=1e-9)
    np.testing.assert_allclose(result.down, -linear, atol=1e-9)
    impact = result.linear.xs(0, level="horizon")[SERIES[:3]]
    np.testing.assert_allclose(impact, np.tile([0, 0, 1], (19, 1)), atol=1e-9)


def test_censored_responses_match_simulated_paths():
    # After a quarter with no data, the state's law is known for each volatility.
    priors = shadow.Priors(initial_trend=(0.1, 0.02), initial_gap_variance=0.05)
    truth, rng, size = parameters(4, priors=priors), np.random.default_rng(0), 30_000
    data = simulated(truth, 1) * np.nan
    form = textbook(truth, data)
    A, G, C = form.A, form.G, form.C
    h, mean, P = np.tile(form.mu, (size, 1)), form.mean, form.cov
    for _ in range(2):
        h = form.next_log_variances(h, rng)
        mean, P = A @ mean, A @ P @ A.T + G * np.exp(h)[:, None] @ G.T
    L = np.linalg.cholesky(C @ P @ C.T)
    K = (P @ C.T @ np.linalg.inv(L).mT)[:, :, 2]
    noise = rng.standard_normal(K.shape)

    def draw(cov):
        values, vectors = np.linalg.eigh(cov)
        root = vectors * np.sqrt(values.clip(0))[:, None] @ vectors.mT
        return np.einsum("mij,mj->mi", root, noise)

    rest = mean + draw(P - K[:, :, None] * K[:, None])
    impact = K / L[:, 2, 2, None]
    x = np.array([mean + draw(P), rest + impact, rest - impact])
    expected = []
    for _ in range(7):
        expected.append(np.maximum(x @ C[2:].T, 0.25).mean(axis=1))
        h = form.next_log_variances(h, rng)
        x = x @ A.T + (np.exp(h / 2) * rng.standard_normal(h.shape)) @ G.T
    baseline, up, down = np.swapaxes(expected, 0, 1)

    result = impulse_responses(
        data, truth, "2000Q2", horizon=6, particles=5000, paths=2
    )
    np.testing.assert_allclose(result.baseline, baseline, atol=0.02)
    np.testing.assert_allclose(result.up, up - baseline, atol=0.01)
    np.testing.assert_allclose(result.down, down - baseline, atol=0.01)


@pytest.fixture(scope="module")
def us():
    medians = stored("evidence_responses").tables["parameters"]["value"]
    return shadow.load().loc[:"2018Q4"], Parameters.from_series(medians)


def test_at_the_bound_the_response_is_damped_and_depends_on_the_sign(us):
    result = impulse_responses(*us, ["1989Q1", "2011Q4"], horizon=4, particles=2000)
    linear = result.linear["shadow_rate"]
    up, down = result.up["short_rate"], result.down["short_rate"]
    np.testing.assert_allclose(down["1989Q1"], -linear["1989Q1"], atol=0.005)
    assert (up["2011Q4"] < 0.8 * linear["2011Q4"]).all()
    asymmetry = up["2011Q4"] / -down["2011Q4"]  # it fades as lift-off nears
    assert asymmetry[0] > 5 > asymmetry[4] > 1
    assert (down["2011Q4"] < 0).all()
    assert "2011Q4" in result.summary()


def test_a_date_depends_on_neither_later_data_nor_other_dates(us):
    data, medians = us
    options = {"horizon": 3, "particles": 300}
    alone = impulse_responses(
        data.loc[:"1969Q4"], medians, "1970Q1", n_jobs=1, **options
    )
    among = impulse_responses(data, medians, ["1972Q1", "1970Q1"], n_jobs=2, **options)
    pd.testing.assert_frame_equal(alone.down, among.down.loc[["1970Q1"]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dates": "2000Q1"}, "from 2000Q2 to 2002Q1"),
        ({"dates": "soon"}, "must be a quarter"),
        ({"dates": []}, "at least one date"),
        ({"size": -1}, "both signs are reported"),
        ({"size": "1"}, "size must be a number"),
        ({"shock": "oil"}, "shock must be one"),
        ({"order": ["gap"]}, "order must list each"),
        ({"horizon": -1}, "horizon must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    truth = parameters()
    with pytest.raises(InputError, match=message):
        impulse_responses(simulated(truth, 8), truth, **options)


def test_data_in_the_wrong_units_are_doubted():
    truth = parameters()
    data = simulated(truth, 16).assign(inflation=lambda d: d["inflation"] / 100)
    for function in (impulse_responses, particle_filter):
        with pytest.warns(EstimationWarning) as caught:
            function(data, truth, particles=20, n_jobs=1)
        assert "inflation never reaches 0.25" in str(caught[0].message)
