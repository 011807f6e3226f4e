"""Sampling as users call it: options, results, files and refusals."""

import json
import warnings
from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hlwlib import EstimationWarning, InputError, shadow
from hlwlib._jit import announced
from hlwlib.shadow import _chains, _sample
from hlwlib.shadow._data import doubts, select
from hlwlib.shadow._state import cold_start
from hlwlib.statespace._summaries import arviz, convergence_warnings
from tests.hlw.cases import codes
from tests.shadow.helpers import LIMIT, largest_root

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


def quick(data, start="2000Q1", end=None, run=None, n_jobs=1, **options):
    """Sample without the diagnostics, which would take most of the time."""
    model, run = shadow.Model(**options), run or shadow.Run(30, 30, 1)
    return _sample.draw_posterior(
        select(data, model, start, end), model, run, n_jobs=n_jobs
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"variant": "trend_sv", "inflation_noise": True, "gap_order": 2134},
        {"variant": "constant_variance", "inflation_noise": True, "lags": 1},
        {"variant": "no_yields", "gap_order": "132", "lags": 4},
        {"yields": 1, "gap_order": "4321", "bound": 0.1},
        {"gap_order": "3214", "bound": 3.0},  # at the bound from 2008 to the end
    ],
    ids=str,
)
def test_the_series_add_up_to_the_data(us, options):
    posterior = quick(us, **options)
    series, data, bound = posterior.series, posterior.data, posterior.model.bound
    noise = series("inflation_noise") if posterior.model.inflation_noise else 0
    parts = {
        "gap": series("output_gap"),
        "inflation": series("inflation_trend") + series("inflation_gap") + noise,
        "short_rate": np.maximum(
            series("nominal_trend") + series("shadow_rate_gap"), bound
        ),
    }
    for name in data.columns[3:]:
        parts[name] = series(f"{name}_nominal_trend") + series(f"{name}_gap")
    data = data.assign(short_rate=data["short_rate"].clip(lower=bound))
    for name, total in parts.items():
        assert np.abs(total - data[name].to_numpy()).max() < 1e-9
    censored = series("shadow_rate")[..., data["short_rate"] == bound]
    assert censored.max() <= bound
    assert censored.std(axis=1).min() > 0
    assert max(map(largest_root, posterior.pooled("var_coefficients"))) < 0.999
    assert all(np.isfinite(series(name)).all() for name in posterior.series_names)


def test_the_bundled_data_have_two_spells(us):
    posterior = shadow.sample(us, draws=20, burn=200, chains=1)
    assert "2009Q1-2015Q4, 2020Q2-2021Q4" in posterior.summary()
    table = posterior.quantiles("shadow_rate")
    assert list(table) == ["mean", "q05", "q25", "q50", "q75", "q95"]
    assert table.index.equals(pd.period_range("1960Q1", "2022Q3", freq="Q"))
    assert (table.loc[["2011Q4", "2020Q4"], "q50"] < 0.25).all()


def test_without_a_spell_the_treatment_of_the_bound_is_idle(us):
    one, other = (
        quick(us, "1990Q1", "2007Q4", at_bound=a) for a in ("censored", "missing")
    )
    np.testing.assert_array_equal(one.series("real_rate"), other.series("real_rate"))
    assert (one.series("shadow_rate") == one.data["short_rate"].to_numpy()).all()


def test_the_other_treatments_of_the_bound(us):
    spell = us.loc["2000Q1":, "short_rate"] <= 0.25
    assert (
        quick(us, at_bound="observed").series("shadow_rate")[..., spell] == 0.25
    ).all()
    # About a third of these 1,050 draws are above the bound.
    assert quick(us, at_bound="missing").series("shadow_rate")[..., spell].max() > 0.25


def test_rates_below_the_bound_carry_no_more_information(us):
    floored = us.assign(short_rate=us["short_rate"].mask(us["short_rate"] < 0.25, -9))
    np.testing.assert_array_equal(quick(us).draws["gaps"], quick(floored).draws["gaps"])


def test_draws_depend_on_the_seed_but_not_on_workers_or_thinning(us):
    def draws(n_jobs=1, **run):
        run = shadow.Run(draws=21, burn=240, chains=2, **run)
        return quick(us, "2015Q1", run=run, n_jobs=n_jobs).series("real_rate_trend")

    every = draws()
    np.testing.assert_array_equal(draws(n_jobs=2, thin=4), every[:, 3::4])
    assert not np.isin(every[0], every[1]).any()
    assert not np.isin(draws(seed=1), every).any()


@pytest.mark.parametrize("draws", [1, 1000, 1001, 10**7])
def test_memory_is_bounded(us, draws):
    shapes = _chains.shapes(us, shadow.Model(), shadow.Run(draws=draws))
    assert min(draws, 500) <= shapes["gaps"][1] <= 1000


def test_the_real_rate_and_its_volatility_by_hand(us):
    posterior = quick(us, gap_order="3214")  # shadow rate, gap, inflation, yields
    draw = {name: values[0, 5] for name, values in posterior.draws.items()}
    row, gaps = (
        draw["var_coefficients"][2],
        np.vstack([draw["initial_gaps"], draw["gaps"]]),
    )
    for t in (0, 40):
        expected = draw["inflation_trend"][t] + row @ np.append(
            gaps[t + 2], gaps[t + 1]
        )
        rate = max(draw["shadow_rate"][t], 0.25) - expected
        assert posterior.series("real_rate")[0, 5, t] == pytest.approx(rate)
        psi = (
            draw["impact"]
            @ np.diag(np.exp(draw["gap_log_variance"][t]))
            @ draw["impact"].T
        )
        a = np.eye(6)[0] - row[:6]
        found = posterior.series("real_rate_gap_volatility")[0, 5, t]
        assert found == pytest.approx(np.sqrt(a @ psi @ a))


@pytest.mark.parametrize("variant", ["baseline", "trend_sv", "constant_variance"])
def test_priors_stand_beside_posteriors(us, variant):
    table = quick(us, variant=variant, yields=1).parameters(prior=True)
    unknown = table.index[table["prior_q50"].isna()]
    assert list(unknown) == ["real_rate_trend_change"] * (variant == "trend_sv")
    exact = {"premia[yield_2y]": stats.norm(0.5, 200**0.5)}
    if variant == "constant_variance":
        exact["gap_covariance[gap, gap]"] = stats.invgamma(3 / 2, scale=4 / 2)
        exact["inflation_trend_variance"] = stats.invgamma(3 / 2, scale=0.04 / 2)
    else:
        exact["gap_vol_covariance[gap, gap]"] = stats.invgamma(12 / 2, scale=0.4 / 2)
        exact["gap_vol_persistence[gap]"] = stats.truncnorm(-8.995, 0.995, 0.8, 0.2)
        exact["inflation_trend_vol_mean"] = stats.norm(np.log(0.01), 5)
        exact["impact[gap, inflation]"] = stats.norm()
    levels = np.array([0.05, 0.5, 0.95])
    errors = np.sqrt(levels * (1 - levels) / 4000)  # the fewest independent draws
    for name, prior in exact.items():
        found = prior.cdf(table.filter(like="prior").loc[name])
        assert (np.abs(found - levels) < LIMIT * errors).all(), name
    assert table.loc["largest_root", "prior_q95"] < 0.999


def test_compiling_is_announced_once(capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    double = numba.njit(lambda x: 2 * x)
    for _ in range(2):
        with announced("a toy", "a moment"):
            assert double(1) + double(1.5) == 5
    assert capsys.readouterr().err.count("Compiling a toy") == 1


def test_a_singular_covariance_is_refused(us):
    data, model, run = us.loc["2000Q1":], shadow.Model(), shadow.Run(2, 2, 1)
    state = cold_start(np.random.default_rng(0), data, model)
    state.impact[:] = 0
    with pytest.raises(InputError, match="singular covariance"):
        _chains.advance(
            [_chains.Chain(np.random.default_rng(0), state)], data, model, run
        )


def test_arviz_gets_labelled_draws_and_agrees(short_run):
    converted = short_run.to_arviz()
    trend = converted.posterior["real_rate_trend"].sel(quarter="2011Q4")
    np.testing.assert_array_equal(trend, short_run.series("real_rate_trend")[..., -1])
    assert (
        converted.posterior["impact"].sel(equation="inflation", shock="gap") == 0
    ).all()
    name, table = "real_rate_trend", short_run.diagnostics()
    assert (
        table.loc[name, "rhat"] == arviz().rhat(converted, var_names=name)[name].max()
    )
    assert table.loc[name, "ess"] == arviz().ess(converted, var_names=name)[name].min()
    assert "output_gap" not in table.index  # it is data
    assert short_run.parameters().index.str.startswith("impact").sum() == 15


def test_short_chains_are_doubted(us, short_run):
    # Of 120 draws, the worst of 150 quantities is worth about 5.
    assert codes(short_run)[0] == "unmixed" and not short_run.usable
    assert "Warning: The" in repr(short_run)
    with pytest.warns(EstimationWarning):
        assert "unmixed" in codes(shadow.sample(us, start="2015Q1", draws=3, burn=0))
    assert not convergence_warnings(pd.DataFrame({"rhat": [1.049], "ess": [101]}))


@pytest.mark.parametrize(("scale", "word"), [(0.01, "fraction"), (100, "index")])
def test_wrong_units_are_doubted(us, scale, word):
    data = us.loc["2012Q1":"2019Q4"].assign(inflation=lambda d: scale * d["inflation"])
    with pytest.warns(EstimationWarning, match=f"inflation .* {word}"):
        shadow.sample(data, draws=1, burn=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gap": lambda d: d["gap"].mask(d.index == "2005Q1", -99)}, "-99 in 2005Q1"),
        ({"gap": 1.0}, "gap is 1 in every quarter"),
        ({"yield_5y": lambda d: d["yield_2y"]}, "yield_5y is a copy of yield_2y"),
        ({"short_rate": lambda d: d["short_rate"] - 0.6}, "falls to -0.59"),
        ({"yield_6m": 1.0}, "yield_6m is not used"),
    ],
)
def test_likely_mistakes_in_the_data_are_doubted(us, change, message):
    data = us.loc["2004Q1":"2012Q4"].assign(**change)
    with pytest.warns(EstimationWarning, match=message):
        posterior = shadow.sample(data, draws=1, burn=0, chains=1)
    assert codes(posterior)[0] == "unmixed" and "suspect_input" in codes(posterior)


def test_sound_data_are_not_doubted(us):
    assert not doubts(us, 0.25)
    assert not doubts(us.assign(short_rate=us["short_rate"] - 0.6), -0.5)


def test_changing_a_series_leaves_the_posterior_alone(short_run):
    for name in short_run.series_names:
        series = short_run.series(name)
        assert not any(np.shares_memory(series, a) for a in short_run.draws.values())


def test_a_saved_posterior_comes_back_whole(short_run, tmp_path):
    short_run.save(tmp_path / "run.npz")
    again = shadow.load_posterior(tmp_path / "run.npz")
    assert (again.model, again.run) == (short_run.model, short_run.run)
    assert again.summary() == short_run.summary()
    pd.testing.assert_frame_equal(again.data, short_run.data)
    for name, values in short_run.draws.items():
        np.testing.assert_array_equal(again.draws[name], values)


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = dict(file)
    header = json.loads(arrays["header"].item()) | changes.pop("header", {})
    np.savez(path, **arrays | changes | {"header": json.dumps(header)})


def garble(path, signature, offset):
    """Change one byte in the last record of a kind in the zip archive."""
    content = bytearray(path.read_bytes())
    content[content.rindex(signature) + offset] ^= 0x41
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "Cannot read"),
        (lambda path: garble(path, b"PK\1\2", 10), "damaged"),  # its compression
        (lambda path: garble(path, b"PK\5\6", 19), "damaged"),  # a file position
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: rewrite(path, gaps=np.array([{}])), "damaged"),  # a pickle
        (lambda path: rewrite(path, gaps=np.zeros(3)), "damaged"),
        (lambda path: rewrite(path, header={"format_version": 3}), "later release"),
    ],
)
def test_a_bad_saved_file_is_refused(short_run, tmp_path, spoil, message):
    short_run.save(tmp_path / "run.npz")
    spoil(tmp_path / "run.npz")
    with pytest.raises(InputError, match=message):
        shadow.load_posterior(tmp_path / "run.npz")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variant": "sv"}, "variant is one of baseline"),
        ({"gap_order": 1243}, "gap_order is one of"),
        ({"at_bound": "zero"}, "at_bound is one of"),
        ({"bound": np.nan}, "bound must be a number"),
        ({"bound": 20}, "never rises above the bound of 20"),
        ({"bound": True}, "bound must be a number"),
        ({"lag": 2}, "no option lag here"),
        ({"interweave": "no"}, "True or False"),
        ({"start": "2015Q1", "end": "2010Q1"}, "2015Q1, comes after end"),
        ({"lags": 0}, "lags must be a whole number"),
        ({"draws": 1e4}, "draws must be a whole number"),
        ({"draws": 5, "thin": 6}, "keeps none"),
        ({"seed": -1}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"yields": 4}, "too few long yields"),
        ({"variant": "no_yields", "yields": 2}, "cannot use 2 yields"),
        ({"priors": {}}, "instance of"),
        ({"end": "2030Q1"}, "data run 1960Q1 to 2022Q3"),
        ({"end": 2018}, "a quarter such as"),
        ({"start": "2021Q1"}, "has 7 quarters"),
        ({"end": "1975Q4"}, "yield_2y has no value"),
    ],
)
def test_bad_options_are_refused(us, options, message):
    with pytest.raises(InputError, match=message):
        shadow.sample(us, **options)


@pytest.mark.parametrize(
    "change",
    [
        {"own_lag_sd": 0},
        {"vol_mean": 1},
        {"vol_variance": (-1, 3)},
        {"vol_limits": (2, 1)},
    ],
)
def test_bad_priors_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(shadow.Priors(), **change)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.to_numpy(), "must be a DataFrame"),
        (lambda d: d.drop(columns="gap"), "lack gap"),
        (lambda d: d.reset_index(), "quarterly PeriodIndex"),
        (lambda d: d.drop(d.index[8]), "skip 1962Q1"),
        (lambda d: pd.concat([d, d.tail(1)]), "2022Q3 twice"),
        (lambda d: d.assign(gap=np.inf), "gap is inf in 1960Q1"),
        (lambda d: d.assign(gap="n/a"), "gap is n/a in 1960Q1"),
        (lambda d: d.iloc[:, :3], "too few long yields"),
    ],
)
def test_bad_data_are_refused(us, spoil, message):
    with pytest.raises(InputError, match=message):
        shadow.sample(spoil(us))


def test_figures_draw_without_warnings(short_run):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = short_run.plot()
        median = short_run.quantiles("real_rate_trend")["q50"]
        np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), median)
    with pytest.raises(InputError, match="try inflation_trend, real_rate_trend"):
        short_run.plot("r")
