"""The three stages and the anchored model answer the questions of equations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

import hlwlib
from hlwlib import InputError, core
from hlwlib.hlw import realtime
from hlwlib.hlw.anchored._results import mode
from tests.hlw.cases import quietly
from tests.hlw.test_nowcast import dense, ragged

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


@pytest.fixture(scope="module", params=["hlw2017", "hlw2020", "hlw2023"])
def any_fit(request, us):
    return quietly(us, request.param, end="2019Q4" if "17" in request.param else None)


def test_shocks_and_responses_are_those_of_the_stages_own_matrices(any_fit):
    stage, system = any_fit.stages[2], any_fit.stages[2].system
    w, v = core.disturbance_smoother(system, any_fit.sample.Y)
    shocks, g, z = any_fit.shocks, 3, 3 + stage.model.n_g
    assert_allclose(shocks[["output_gap", "inflation"]], v.mean, atol=1e-8)
    assert_allclose(shocks[["g", "z"]], w.mean[:, [g, z]] * [4, 1], atol=1e-8)

    W, n = stage.model.loadings(stage.values), len(system.F)
    matrices = {"design": W, "transition": system.F, "selection": np.eye(n)}
    theirs = SimulationSmoother(len(W), n, **matrices)
    theirs.initialize_known(np.zeros(n), np.zeros((n, n)))
    for name, i in {"g": g, "z": z}.items():
        impulse = system.Q[i] / system.Q[i, i] ** 0.5
        expected = theirs.impulse_responses(12, impulse)[:, [0, 1, 2, 4]]
        found = any_fit.responses(12)[name][["rstar", "g", "z", "potential"]]
        assert_allclose(found, expected, atol=1e-8)


def test_a_decomposition_adds_up_and_its_start_is_the_initial_state(any_fit):
    for name, series in any_fit.smoothed.items():
        assert_allclose(any_fit.decomposition(name).sum(axis=1), series, atol=1e-8)
    parts = any_fit.decomposition("rstar")
    assert np.ptp(parts.start) < 1e-8
    assert_allclose(parts.z, any_fit.shocks.z.cumsum(), atol=1e-8)


def test_a_held_nominal_rate_is_the_real_rate_that_it_implies(us, fit):
    found = fit.scenario(8, {"interest": 3}).xs("mean", axis=1, level=1)
    inflation = pd.concat([us.inflation[:"2019Q4"], found.inflation])
    assert_allclose(found.real_rate, 3 - inflation.rolling(4).mean()[-8:], atol=1e-5)
    future = pd.DataFrame({"interest": found.real_rate, "inflation_expectations": 0.0})
    mean = next(dense(fit, pd.concat([us[:"2019Q4"], future]))).tail(8)
    assert_allclose(found[mean.columns], mean, atol=1e-7)
    both = fit.scenario(8, {"interest": 3, "inflation_expectations": 2})
    real = fit.scenario(8, {"real_rate": 1})
    assert_allclose(both[real.columns], real, atol=1e-6)


def test_a_path_of_inflation_is_news_as_in_the_dense_normal(us, fit):
    found = fit.scenario(4, {"real_rate": 1, "inflation": [3, 3]})
    future = {
        "interest": 1,
        "inflation_expectations": 0,
        "inflation": [3, 3, None, None],
    }
    rows = pd.concat([us[:"2019Q4"], pd.DataFrame(future, found.index, dtype=float)])
    mean = next(dense(fit, rows)).tail(4)
    assert_allclose(found.xs("mean", axis=1, level=1)[mean.columns], mean, atol=1e-7)


def test_a_judgement_moves_the_estimate_its_band_and_its_forecast(fit):
    met = fit.judge({"rstar": {"2019Q4": (2.0, 1e-6)}})
    assert isinstance(met, hlwlib.Fit) and met.params.equals(fit.params)
    assert_allclose([end.iloc[-1] for end in met.band("rstar")], 2, atol=1e-5)
    assert_allclose(met.forecast(1.0).rstar, 2, atol=1e-8)
    assert_allclose(realtime.contributions(met).sum(axis=1), met.filtered.rstar)
    assert "A judgement may be the cause" in met.verdict
    vague = fit.judge({"rstar": {"2019Q4": (2.0, 1e6)}})
    assert_allclose(
        vague.estimates().astype(float), fit.estimates().astype(float), atol=1e-7
    )
    for method in (met.bayes, met.bootstrap):
        with pytest.raises(InputError, match="would drop the judgements"):
            method()


def test_a_nowcast_can_be_judged_and_decomposed(us):
    fit = quietly(ragged(us, "2019Q4")[:"2019Q4"], end="2019Q4")
    judged = fit.judge({"output_gap": {"2019Q4": (0.0, 0.0)}})
    assert judged.decomposition("output_gap").iloc[-1].sum() == pytest.approx(
        0, abs=1e-8
    )
    assert "(a nowcast)" in judged.summary(draws=50)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: x.scenario(4), "Give a path of real_rate"),
        (
            lambda x: x.scenario(4, {"real_rate": 1, "interest": 3}),
            "or else of interest",
        ),
        (lambda x: x.scenario(4, {"intrest": 3}), "Did you mean interest"),
        (lambda x: x.scenario(4, {"interest": 3, "covid": 1}), "'covid' is no series"),
        (lambda x: x.scenario(4, {"real_rate": [1]}), "^The scenario needs real_rate"),
        (lambda x: x.decomposition(["rstar"]), "is no series"),
        (lambda x: x.decomposition(quantile=0.05), "needs a posterior"),
        (lambda x: x.decomposition("anchor"), "'anchor' is no series"),
        (lambda x: x.judge({"gap": {"2019Q4": (1, 1)}}), "'gap' is no series"),
        (lambda x: x.log_marginal_likelihood(), "needs a posterior"),
    ],
)
def test_nothing_is_dropped(fit, call, cause):
    with pytest.raises(InputError, match=cause):
        call(fit)


@pytest.mark.parametrize("bound", [None, 0.25])
def test_the_anchored_models_responses_agree_with_its_scenarios(us, bound):
    fit = mode(us, "1995Q1", "2018Q4", None, lower_bound=bound)
    for name in ("rstar", "output_gap"):
        parts = fit.decomposition(name)
        assert_allclose(parts.sum(axis=1), fit.smoothed[name], atol=1e-8)
    assert np.ptp(fit.decomposition("rstar").start) < 1e-8
    held = fit.scenario(8, {"interest": [3] * 4})
    assert held.interest.equals(held.nominal_rate) and held.interest.sd.iloc[-1] > 0
    assert_allclose(held.interest["mean"][:4], 3)
    # In both, expected inflation is the mean of four quarters.
    base = fit.scenario(8).xs("mean", axis=1, level=1)
    surprise = {"inflation": [base.inflation.iloc[0] + 1]}
    moved = fit.scenario(8, surprise).xs("mean", axis=1, level=1) - base
    response = fit.responses(7).inflation
    assert moved.inflation_expectations.iloc[0] == pytest.approx(0.25, abs=1e-4)
    scaled = response.inflation_expectations / response.inflation[0]
    assert_allclose(
        scaled,
        response.inflation.rolling(4, 1).sum() / 4 / response.inflation[0],
        atol=1e-4,
    )
