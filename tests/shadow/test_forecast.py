"""Predictive densities, their scores, and runs in quasi-real time."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hlwlib import EstimationWarning, InputError, shadow
from hlwlib.shadow import _real_time
from hlwlib.statespace._summaries import crps
from tests.shadow.helpers import LIMIT

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


@pytest.mark.parametrize("variant", ["trend_sv", "constant_variance"])
def test_means_and_variances_match_the_state_space_form(us, variant):
    options = {"inflation_noise": True, "gap_order": "4321", "start": "1990Q1"}
    posterior = shadow.sample(us, variant, draws=1, burn=100, chains=1, **options)
    posterior = replace(posterior, model=replace(posterior.model, bound=-100))
    draw = {name: values[0, 0] for name, values in posterior.draws.items()}
    forecast = posterior.forecast(4, paths=100_000)

    def variances(name, h):
        """The mean of a lognormal variance, h quarters on."""
        last = draw[f"{name}_log_variance"][-1]
        if variant == "constant_variance":
            return np.exp(last)
        mu, rho = draw[f"{name}_vol_mean"], draw[f"{name}_vol_persistence"]
        news = (
            np.diag(draw["gap_vol_covariance"])
            if name == "gap"
            else draw[f"{name}_vol_variance"]
        )
        return np.exp(
            mu + rho**h * (last - mu) + news * (1 - rho ** (2 * h)) / (1 - rho**2) / 2
        )

    # States: six gaps, their lags, the two trends and the noise.
    names = ["inflation_trend", "real_rate_trend", "inflation_noise"]
    transition = np.diag([0.0] * 12 + [1, 1, 0])
    transition[:12, :12] = np.vstack([draw["var_coefficients"], np.eye(6, 12)])
    design = np.eye(6, 15)
    design[:4, 12:14] = design[5, [12, 14]] = 1
    order = ["yield_2y", "yield_5y", "yield_10y", "shadow_rate", "gap", "inflation"]
    mean = np.append(draw["gaps"][[-1, -2]], [draw[name][-1] for name in names])
    covariance = np.zeros((15, 15))
    for h in range(1, 5):
        news = np.diag([0.0] * 12 + [variances(name, h) for name in names])
        news[:6, :6] = draw["impact"] * variances("gap", h) @ draw["impact"].T
        mean, covariance = (
            transition @ mean,
            transition @ covariance @ transition.T + news,
        )
        paths = np.column_stack([forecast.draws[name][:, h - 1] for name in order])
        expected = design @ covariance @ design.T
        sd = np.sqrt(np.diag(expected))
        error = (
            paths.mean(axis=0) - design @ mean - np.append(draw["premia"], [0, 0, 0])
        )
        assert np.abs(error / sd).max() < LIMIT / np.sqrt(len(paths))
        centred = paths - paths.mean(axis=0)
        products = centred[:, :, None] * centred[:, None, :]
        error = (products.mean(axis=0) - expected) / products.std(axis=0)
        assert np.abs(error).max() < LIMIT / np.sqrt(len(paths))


def test_censoring_comes_last(short_run):
    forecast = short_run.forecast()
    free = replace(short_run, model=replace(short_run.model, bound=-100)).forecast()
    for name, paths in forecast.draws.items():
        floor = 0.25 if name == "short_rate" or "yield" in name else -np.inf
        np.testing.assert_array_equal(paths, np.maximum(free.draws[name], floor))
    chance = forecast.probability_at_bound()
    np.testing.assert_array_equal(
        chance, (free.draws["short_rate"] <= 0.25).mean(axis=0)
    )
    assert 0 < chance.mean() < 1  # some paths are censored, some not


def test_four_quarter_inflation_uses_the_data(short_run):
    draws, past = short_run.forecast(paths=2).draws, short_run.data["inflation"]
    second = (past.iloc[-2:].sum() + draws["inflation"][:, :2].sum(axis=1)) / 4
    np.testing.assert_allclose(draws["inflation_4q"][:, 1], second)
    np.testing.assert_allclose(
        draws["inflation_4q"][:, 7], draws["inflation"][:, 4:].mean(1)
    )


def test_crps_matches_all_the_pairs_and_the_normal_closed_form():
    x = np.random.default_rng(0).standard_normal((200_000, 1))
    pairs = np.abs(x[:50] - 0.7).mean() - np.abs(x[:50] - x[:50].T).mean() / 2
    assert crps(x[:50], np.array([0.7])) == pytest.approx(pairs)
    exact = 0.7 * (2 * stats.norm.cdf(0.7) - 1) + 2 * stats.norm.pdf(0.7) - np.pi**-0.5
    # A draw's influence on the score has a standard deviation below 1.
    assert crps(x, np.array([0.7])) == pytest.approx(exact, abs=LIMIT / len(x) ** 0.5)


def test_scores(us, short_run):
    forecast, data = short_run.forecast(), us.loc[:"2012Q4"]
    scores = forecast.scores(data)
    assert (
        scores.loc[(["short_rate", "shadow_rate"], [1, 4]), "outcome"] == 0.25
    ).all()
    assert (
        scores.query("horizon > 4")[["outcome", "crps", "log_score"]]
        .isna()
        .all(axis=None)
    )
    row, paths = scores.loc["gap", 2], forecast.draws["gap"][:, 1]
    outcome = us.loc["2012Q2", "gap"]
    assert row["error_median"] == pytest.approx(outcome - np.median(paths))
    normal = stats.norm(paths.mean(), paths.std(ddof=1))
    assert row["log_score"] == pytest.approx(normal.logpdf(outcome))
    annual = us.loc["2011Q2":"2012Q1", "inflation"].mean()
    assert scores.loc[("inflation_4q", 1), "outcome"] == pytest.approx(annual)

    # A year on, since in the first quarter every path may be at the bound.
    paths = np.column_stack([forecast.draws[name][:, 3] for name in us])
    outcome = us.loc["2012Q4"].mask(us.columns == "short_rate", 0.25)
    joint = stats.multivariate_normal(paths.mean(axis=0), np.cov(paths.T))
    assert forecast.joint_log_score(data)[4] == pytest.approx(joint.logpdf(outcome))


def test_outcomes_are_matched_by_name(us):
    data = us.loc["2008Q1":"2012Q4"].drop(columns="yield_2y")
    forecast = shadow.sample(data, draws=2, burn=0, chains=1, yields=1).forecast(1)
    outcome = forecast.scores(us).loc[("yield_5y", 1), "outcome"]
    assert outcome == us.loc["2013Q1", "yield_5y"]
    known = forecast.scores(us.iloc[:, :3])["outcome"].dropna()
    assert "gap" in known
    assert "yield_5y" not in known


def test_a_forecast_too_large_for_memory_is_refused(short_run):
    with pytest.raises(InputError, match="paths is limited"):
        short_run.forecast(paths=10**13)


def real_time(data, first="2009Q3", last="2010Q2", **options):
    settings = {"draws": 20, "burn": 40, "warm_burn": 5, "horizon": 2, "n_jobs": 1}
    return shadow.real_time(data, first, last, start="2000Q1", **settings | options)


@pytest.fixture(scope="module")
def whole(us):
    return real_time(us)


def test_real_time_sees_no_later_data(us, whole):
    other = us.copy()
    other.loc["2010Q2":] += 1
    changed = real_time(other)
    before, columns = slice(None, "2010Q1"), ["mean", "q05", "q50", "at_bound"]
    assert changed.estimates.loc[before].equals(whole.estimates.loc[before])
    assert changed.forecasts.loc[before, columns].equals(
        whole.forecasts.loc[before, columns]
    )
    assert not changed.estimates.equals(whole.estimates)


def demeaned(data):
    """A gap whose whole past is revised at each date, and which knows no future."""
    return lambda end: data["gap"][:end] - data["gap"]["2000Q1":end].mean()


def test_a_gap_is_estimated_anew_at_each_date(us, tmp_path, monkeypatch):
    advance, seen = _real_time.advance, {}

    def spy(chains, sample, *arguments, **options):
        seen[sample.index[-1]] = chains[0].state.table[2:, 1].copy()
        return advance(chains, sample, *arguments, **options)

    monkeypatch.setattr(_real_time, "advance", spy)
    gap_at = demeaned(us)
    result = real_time(us.drop(columns="gap"), gap_from=gap_at, folder=tmp_path)
    assert len(seen) == 4
    for end, gap in seen.items():  # after a warm start too
        np.testing.assert_array_equal(gap, gap_at(end)["2000Q1":])
    outcome = result.forecasts.loc[("2010Q2", "gap", 2), "outcome"]
    assert outcome == gap_at("2010Q4").iloc[-1]

    def revised(end):  # only in the past, and only in one vintage
        return (
            gap_at(end).shift(-1).fillna(gap_at(end))
            if end.quarter == 2
            else gap_at(end)
        )

    seen.clear()
    real_time(us, gap_from=revised, folder=tmp_path)
    assert list(map(str, seen)) == ["2010Q2"]  # its checkpoint no longer serves


def test_a_smoothed_gap_is_doubted_in_real_time(us):
    data = shadow.with_gap(us, SimpleNamespace(smoothed={"output_gap": us["gap"]}))
    with pytest.warns(EstimationWarning, match="smoothed over the whole sample"):
        assert "gap_from" in real_time(data, last="2009Q3").warnings[0]
    plain = real_time(shadow.with_gap(data, us["gap"]), last="2009Q3")
    assert "gap_from" not in plain.summary()


def test_an_interrupted_run_resumes(us, whole, tmp_path, monkeypatch):
    step, calls = _real_time.Plan.step, []

    def spy(plan, origin, earlier, n_jobs):
        calls.append((str(origin), earlier is not None))
        if len(calls) == 4:
            raise KeyboardInterrupt
        return step(plan, origin, earlier, n_jobs)

    monkeypatch.setattr(_real_time.Plan, "step", spy)
    with pytest.raises(KeyboardInterrupt):
        real_time(us, folder=tmp_path)
    resumed = real_time(us, folder=tmp_path)
    cold_then_warm = [("2009Q3", False), ("2009Q4", True), ("2010Q1", False)]
    assert calls == [*cold_then_warm, ("2010Q2", True), ("2010Q2", True)]
    pd.testing.assert_frame_equal(resumed.estimates, whole.estimates, check_exact=True)
    pd.testing.assert_frame_equal(resumed.forecasts, whole.forecasts, check_exact=True)

    real_time(us, last="2009Q3", folder=tmp_path, lags=1)  # other settings, same folder
    assert len(calls) == 6
    assert len(list(tmp_path.iterdir())) == 5


def test_a_damaged_checkpoint_is_named_and_can_be_redone(us, tmp_path):
    first = real_time(us, last="2009Q4", folder=tmp_path, bound=1)
    damaged = min(tmp_path.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:100])
    with pytest.raises(InputError, match=f"{damaged.name} .* Delete it"):
        real_time(us, last="2009Q4", folder=tmp_path, bound=1.0)
    damaged.unlink()
    again = real_time(us, last="2009Q4", folder=tmp_path, bound=1.0)
    assert again.estimates.equals(first.estimates)


def test_short_real_time_chains_are_doubted(whole):
    # ArviZ caps the worth of 40 draws at 64.
    assert "effective sample is below 100 at 4 of 4 end dates" in whole.warnings[-1]


def test_real_time_does_not_depend_on_the_workers(us, whole):
    with joblib.parallel_config(backend="threading"):  # processes are slow to start
        parallel = real_time(us, n_jobs=2)
    pd.testing.assert_frame_equal(parallel.forecasts, whole.forecasts)
    assert whole.quantiles("shadow_rate")["q95"].max() <= 0.25


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("2010Q2", "2010Q1", "forwards"),
        ("2010Q1", "2030Q1", "within"),
        ("2001Q1", "2005Q1", "5 quarters"),
    ],
)
def test_bad_end_dates_are_refused(us, first, last, message):
    with pytest.raises(InputError, match=message):
        real_time(us, first, last)


def test_the_first_releases_checkpoints_and_posterior_still_serve(
    shared, tmp_path, monkeypatch
):
    released = shared / "released/a6bf234"
    shutil.copytree(released / "real-time/checkpoints", tmp_path, dirs_exist_ok=True)
    monkeypatch.delattr(_real_time.Plan, "step")  # so nothing can be computed
    options = {"start": "2000Q1", "draws": 10, "burn": 20, "folder": tmp_path}
    # A checkpoint's name holds the data's last digits, which depend on the processor.
    posterior = shadow.load_posterior(released / "sample/posterior.npz")
    result = shadow.real_time(posterior.data, "2010Q1", "2010Q2", **options)
    written = pd.read_csv(released / "real-time/real_time_estimates.csv")
    np.testing.assert_allclose(result.estimates["q50"], written["q50"], rtol=1e-5)

    written = pd.read_csv(released / "sample/real_rate_trend.csv", index_col=0)
    trend = posterior.quantiles("real_rate_trend")
    np.testing.assert_allclose(trend, written, rtol=1e-5)
    assert "prior" in posterior.summary()
