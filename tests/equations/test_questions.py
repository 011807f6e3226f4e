"""The questions, against statsmodels, a dense joint normal and closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import hlwlib
from hlwlib import InputError, equations
from tests.equations.chance import assert_mean
from tests.equations.test_exact import LAGS, NAMES, Random, T, frame

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
CASES = pytest.mark.parametrize(
    ("seed", "missing"), [(seed, bool(seed % 2)) for seed in range(8)]
)
K = len(NAMES)


def unit(t, name):
    """Return the row that picks one series in one period of the sample."""
    return np.eye((T + LAGS) * K)[(t + LAGS) * K + NAMES.index(name)]


def conditioned(case, quarters, extra=()):
    """Return the mean and covariance of everything, given data and (row, value, sd)."""
    values = case.values.copy()
    values[LAGS + quarters :] = np.nan
    seen = np.flatnonzero(~np.isnan(values))
    A = np.vstack([np.eye(values.size)[seen], *(row for row, _, _ in extra)])
    y = np.r_[values.ravel()[seen], [value for _, value, _ in extra]]
    noise = np.r_[0 * seen, [sd**2 for _, _, sd in extra]]
    gain = np.linalg.solve(A @ case.cov @ A.T + np.diag(noise), A @ case.cov).T
    return case.mean + gain @ (y - A @ case.mean), case.cov - gain @ A @ case.cov


def by_series(x):
    return x.reshape(-1, K)[LAGS:]


@CASES
def test_shocks_and_decompositions_are_those_of_the_dense_normal(seed, missing):
    case = Random(seed, missing)
    fit, mean = case.model.at(case.data, case.params), conditioned(case, T)[0]
    inputs = (case.B @ mean).reshape(-1, K)  # start values, then drifts plus shocks
    shocks = inputs - case.shift
    assert_allclose(fit.shocks[NAMES], shocks[LAGS:], atol=1e-8)

    in_sample = (np.arange(T + LAGS) >= LAGS)[:, None]
    regressor = np.outer(case.data.x, case.slope) * in_sample
    parts = {x: shocks * in_sample * np.eye(K)[j] for j, x in enumerate(NAMES)}
    parts |= {"x": regressor, "start": np.where(in_sample, case.level, inputs)}
    for j, name in enumerate(NAMES):
        found = fit.decomposition(name)
        assert sorted(found) == sorted(parts)
        for source, part in parts.items():
            path = by_series(np.linalg.solve(case.B, part.ravel()))[:, j]
            assert_allclose(found[source], path, atol=1e-8)
    assert_allclose(fit.decomposition("mix").sum(axis=1), fit.smoothed.mix, atol=1e-8)


@CASES
def test_a_scenario_is_conditioning_in_the_dense_normal(seed, missing):
    case = Random(seed, missing)
    fit = case.model.at(case.data[:-3], case.params)
    given = dict(case.data[["x", "w"]][-3:].items())
    assert fit.scenario(3, given).equals(fit.forecast(3, case.data[["x", "w"]]))

    last, x = case.data.index[-1], case.data.x.iloc[-1]
    given |= {"y0": [0.5, None, -1], "s1": [2], "mix": {last: 1.5}}
    given["y1"] = {last: (3.0, 0.5)}
    extra = [(unit(T - 3, "y0"), 0.5, 0), (unit(T - 1, "y0"), -1, 0)]
    extra += [(unit(T - 3, "s1"), 2, 0), (unit(T - 1, "y1"), 3, 0.5)]
    extra += [(unit(T - 1, "s0") - 2 * unit(T - 2, "y1"), 1.5 - x, 0)]
    mean, cov = conditioned(case, T - 3, extra)
    found = fit.scenario(3, given)
    means, sds = (found.xs(part, axis=1, level=1)[NAMES] for part in ("mean", "sd"))
    assert_allclose(means, by_series(mean)[-3:], atol=1e-8)
    assert_allclose(sds**2, by_series(cov.diagonal())[-3:], atol=1e-8)


@CASES
def test_a_judgement_is_one_more_observation_in_the_dense_normal(seed, missing):
    case = Random(seed, missing)
    fit, dates = case.model.at(case.data, case.params), case.data.index[LAGS:]
    once = fit.judge({"s0": {dates[3]: (1.0, 0.3)}})
    judged = once.judge({"s0": {str(dates[7]): (0, 2)}, "s1": {dates[3]: (-1.0, 0)}})
    extra = [(unit(3, "s0"), 1, 0.3), (unit(3, "s1"), -1, 0), (unit(7, "s0"), 0, 2)]
    mean, cov = conditioned(case, T, extra)
    assert_allclose(judged.smoothed[["s0", "s1"]], by_series(mean)[:, ::2], atol=1e-8)
    variance = by_series(cov.diagonal())[:, ::2]
    assert_allclose(judged.smoothed_sd[["s0", "s1"]] ** 2, variance, atol=1e-8)
    early = by_series(conditioned(case, 5, extra[:2])[0])[4, ::2]
    assert_allclose(judged.filtered[["s0", "s1"]].iloc[4], early, atol=1e-8)
    shocks = (case.B @ mean).reshape(-1, K) - case.shift
    assert_allclose(judged.shocks[NAMES], shocks[LAGS:], atol=1e-8)
    assert judged.loglike == fit.loglike and len(judged.judgements) == 3
    assert fit.judgements.empty and len(once.judgements) == 1


def test_responses_match_statsmodels_with_and_without_correlated_shocks():
    rng = np.random.default_rng(0)
    data = frame(a=rng.normal(size=30), b=rng.normal(size=30))
    A, M = rng.uniform(-0.3, 0.3, (2, 2, 2)), rng.uniform(-0.5, 0.5, (2, 2))
    lines = [
        f"{x} = {A[0, i, 0]}*a[-1] + {A[0, i, 1]}*b[-1] + {A[1, i, 0]}*a[-2] + "
        f"{A[1, i, 1]}*b[-2] + e{x} + {M[i, 0]}*ea[-1] + {M[i, 1]}*eb[-1]"
        for i, x in enumerate("ab")
    ]
    text = "\n".join([*lines, "ea = shock(0.5)", "eb = shock(-2)"])
    with pytest.warns(Warning, match="identification"):
        theirs = sm.tsa.VARMAX(data.to_numpy(), order=(2, 1), trend="n")
    params = np.r_[np.hstack(A).ravel(), M.ravel(), 0.5, 0, 2]
    for more in ("", "\ncorr(ea, eb) := 0.6"):
        ours = equations.parse(text + more).at(data).responses(12)
        assert list(ours.index) == list(range(13))
        for j, (shock, sd) in enumerate({"ea": 0.5, "eb": 2}.items()):
            expected = sd * theirs.impulse_responses(params, 12, impulse=j)
            assert_allclose(ours[shock][["a", "b"]], expected, atol=1e-8)


@pytest.fixture(scope="module")
def us():
    return hlwlib.load("us")[:"2019Q4"]


@pytest.fixture(scope="module")
def fit(us):
    return equations.shelf("hlw").fit(us)


def test_a_diffuse_models_shocks_are_statsmodels_smoothed_disturbances(us):
    params = {"sigma_noise": 0.7, "sigma_level": 0.4}
    ours = equations.shelf("local_level").at(us, params)
    model = sm.tsa.UnobservedComponents(
        us.inflation.to_numpy(), "llevel", use_exact_diffuse=True
    )
    theirs = model.smooth([0.7**2, 0.4**2])
    noise, steps = (
        theirs.smoothed_measurement_disturbance,
        np.diff(theirs.level.smoothed),
    )
    assert_allclose(ours.shocks.inflation, noise[0], atol=1e-8)
    assert_allclose(ours.shocks.level, np.r_[0, steps], atol=1e-8)
    assert_allclose(ours.decomposition("level").start, theirs.level.smoothed[0])


@pytest.mark.parametrize("name", ["hlw", "trend_cycle", "mnz", "drifting_is"])
def test_the_start_of_a_decomposition_holds_no_shock(us, name):
    """It is a remainder, so check that it follows the model's own quiet path."""
    fit = equations.shelf(name).fit(us)
    for series in fit.smoothed:
        parts = fit.decomposition(series)
        assert_allclose(parts.sum(axis=1), fit.smoothed[series], atol=1e-8)
    trend = fit.decomposition("ystar").start
    assert_allclose(np.diff(trend, 2), 0, atol=1e-8)
    if name == "hlw":
        gap, rstar = (fit.decomposition(x).start.to_numpy() for x in ("gap", "rstar"))
        p = fit.params
        quiet = p.a_y1 * gap[1:-1] + p.a_y2 * gap[:-2] - p.a_r * rstar[0]
        assert_allclose(gap[2:], quiet, atol=1e-8)


def test_two_shocks_share_an_equations_noise_and_a_skipped_one_has_none():
    data = frame(y=[1.0, 2, 5, 4], x=[1, 1, np.nan, 1])
    fit = equations.parse("y = x + shock(1) + shock(2)").at(data)
    assert_allclose(fit.shocks, np.outer([0, 1, 0, 3], [0.2, 0.8]), atol=1e-12)
    parts = fit.decomposition("y")
    assert list(parts) == ["y", "y 2", "x", "start"]
    assert_allclose(parts[["x", "start"]], np.c_[[1, 1, 5, 1], [0] * 4], atol=1e-12)


def test_a_tiny_sd_is_met_and_a_huge_one_changes_nothing(fit):
    for sd in (1e-6, 0):
        met = fit.judge({"rstar": {"2019Q4": (2.0, sd)}, "gap": {"2000Q1": (1, sd)}})
        assert met.smoothed.rstar["2019Q4"] == pytest.approx(2, abs=1e-8)
        assert met.smoothed.gap["2000Q1"] == pytest.approx(1, abs=1e-8)
    rates = {"interest": 2, "inflation_expectations": 2}
    assert_allclose(met.scenario(4, rates).rstar["mean"], 2, atol=1e-8)
    vague = fit.judge({"rstar": {"2019Q4": (2.0, 1e6)}})
    for table in ("smoothed", "filtered", "smoothed_sd", "shocks"):
        assert_allclose(getattr(vague, table), getattr(fit, table), atol=1e-8)
    assert "rests on judgement" in vague.summary()


def test_a_series_that_is_arithmetic_on_regressors_can_be_given():
    data = frame(y=[1.0, 2, 3], i=[3.0, 4, 5], e=[1.0, 1, 2])
    fit = equations.parse("r := i - e\ny = 2*r[-1] + shock(1)").at(data)
    assert_allclose(fit.scenario(3, {"r": [7, 8, 9]}).y["mean"], [6, 14, 16])
    other = equations.parse("r := i - e\ny = 2*r[-1] + e + shock(1)").at(data)
    assert_allclose(other.scenario(2, {"r": 7, "e": 1}).y["mean"], [7, 15])
    with pytest.raises(InputError, match="r is arithmetic on i, e"):
        other.scenario(2, {"r": 7})


RATES = {"interest": 2, "inflation_expectations": 2}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"rstr": 1}, "'rstr' is no series.*Did you mean rstar"),
        ({"a_r": 1}, "'a_r' is no series"),
        ({"rstar": [1] * 5}, "5 values, and the horizon is 4"),
        ({"rstar": {"2019Q4": 1}}, "given for 2019Q4, but the horizon runs from"),
        ({"rstar": {"2020": 1}}, "write a quarter"),
        ({"rstar": (1, 0.25)}, "reads two ways"),
        ({"rstar": "high"}, "takes a number"),
        ({"rstar": np.inf}, "takes a number"),
        ({"rstar": []}, "takes a number"),
        ({"rstar": np.nan}, "has no value"),
        ({"rstar": {"2020Q1": (1, -1)}}, "not negative"),
        ({"rstar": {"2020Q1": 1, "2020-Q1": 2}}, "twice for 2020Q1"),
        ({"interest": {"2020Q1": (1, 1)}}, "can have no sd"),
        ({"interest": [1]}, "needs interest for 2020Q2"),
        ({"rstar": 1, "g": 2, "z": 0}, "cannot meet"),
        ({"anchor": [9]}, "cannot meet"),
        ({"rate_gap": 0, "interest": [1, 1, 1]}, "rate_gap in 2020Q4 needs interest"),
    ],
)
def test_a_scenario_drops_nothing(fit, given, cause):
    with pytest.raises(InputError, match=cause):
        fit.scenario(4, RATES | given)


def test_a_forecast_uses_or_refuses_each_column_that_it_is_given(fit, us):
    table = pd.DataFrame(RATES, pd.period_range("2019Q1", "2022Q4", freq="Q"))
    assert_allclose(fit.forecast(4, table.assign(rstar=3)).rstar["mean"], 3)
    assert_allclose(
        fit.scenario(2, RATES | {"rstar": 1, "g": 2, "z": -1}).z["mean"], -1
    )
    with pytest.raises(InputError, match="'intrest' is no series"):
        fit.forecast(4, table.assign(intrest=3))
    with pytest.raises(InputError, match="given for 2019Q1"):
        fit.forecast(4, table[:4])
    gap = equations.shelf("anchored_gap").at(us)
    with pytest.raises(InputError, match="only as one series"):
        gap.forecast(4, table[["interest"]])
    real = "interest - inflation_expectations"
    assert gap.forecast(4, table).rstar.equals(gap.scenario(4, {real: 0}).rstar)
    assert_allclose(gap.forecast(4, table).interest, [[2, 0, 2, 2]] * 4)

    later = hlwlib.load("us")["2020Q1":]
    with pytest.warns(hlwlib.EstimationWarning, match="does not use covid"):
        assert fit.forecast(2, later).equals(fit.forecast(2, later[list(fit.data)]))


def test_years_as_an_index_are_dates_and_a_floor_is_kept():
    data = pd.DataFrame({"y": [1.0, 2, 3]}, pd.period_range("2013", "2015", freq="Y"))
    fit = equations.parse("y = max(x, 0)\nx = x[-1] + shock(1)\nz := y").at(data)
    path = pd.DataFrame({"y": [5, 7]}, range(2017, 2019))
    assert_allclose(fit.scenario(3, path).y["mean"], [4, 5, 7])
    assert_allclose(fit.scenario(2, {"x": -1}).y["mean"], 0, atol=1e-7)
    for name in "yz":
        with pytest.raises(InputError, match="at or under its floor of 0"):
            fit.scenario(2, {name: [1, 0]})


@pytest.mark.parametrize(
    ("judgement", "cause"),
    [
        ({"rstr": {"2019Q4": (1, 1)}}, "Did you mean rstar"),
        ({"interest": {"2019Q4": (1, 1)}}, "'interest' is no series"),
        ({"rstar": {"2020Q1": (1, 1)}}, "the sample runs from"),
        ({"rstar": {"2019Q4": 1}}, "needs a date, a value and a standard deviation"),
        ({"rstar": (1, 1)}, "needs a date"),
        ({"rstar": {}}, "needs a date"),
        ({"rstar": {"2019Q4": (np.nan, 1)}}, "takes a number"),
        ({"rstar": {"2019Q4": (1, np.nan)}}, "takes a number"),
        ({"inflation": {"2019Q4": (1, 1)}}, "The data settle inflation"),
        ({"g": {"2000Q1": (3, 1)}}, "judgement of g in 2000Q1 already"),
        ([1, 2], "by name, in a dict"),
    ],
)
def test_a_judgement_drops_nothing(fit, judgement, cause):
    with pytest.raises(InputError, match=cause):
        fit.judge({"g": {"2000Q1": (3, 1)}}).judge(judgement)


def test_what_needs_draws_says_so(fit):
    with pytest.raises(InputError, match="needs a posterior"):
        fit.log_marginal_likelihood()
    with pytest.raises(InputError, match="needs a posterior"):
        fit.responses(4, quantile=0.05)


@pytest.fixture(scope="module")
def conjugate():
    """A regression with an unobserved part. Given normal priors, all is one normal."""
    rng = np.random.default_rng(0)
    data = frame(x=rng.normal(size=20), y=1 + rng.normal(size=20))
    text = """y = a + b*x + u + shock(0.5)
        u = shock(0.8)
        level := a + u
        a ~ normal(0.5, 1)
        b ~ normal(0, 2)"""
    posterior = equations.parse(text).sample(data, draws=500, thin=3, burn=500)
    # Each row loads on a and b, then on each u, then on each noise.
    Y = np.c_[np.ones(20), data.x, np.eye(20), np.eye(20)]
    mean, V = np.r_[0.5, [0] * 41], np.diag([1, 4, *[0.64] * 20, *[0.25] * 20])
    return posterior, Y, mean, V


def test_the_marginal_likelihood_is_a_conjugate_models(conjugate):
    posterior, Y, mean, V = conjugate
    exact = stats.multivariate_normal(Y @ mean, Y @ V @ Y.T).logpdf(posterior.data.y)
    found = posterior.log_marginal_likelihood()
    assert abs(found.value - exact) < 5 * found.std_error < 0.1


def test_the_marginal_likelihood_with_an_unknown_variance_and_a_cut_prior():
    y = np.random.default_rng(1).normal(size=15)
    text = "y = shock(sqrt(v))\nv ~ inverse_gamma(3, 2{})"
    runs = [
        equations.parse(text.format(x)).sample(frame(y=y), thin=3, burn=500)
        for x in ("", ", upper=1")
    ]
    a, b = 3 + len(y) / 2, 2 + y @ y / 2
    whole = special.gammaln(a) - special.gammaln(3) + 3 * np.log(2) - a * np.log(b)
    whole -= len(y) / 2 * np.log(2 * np.pi)
    shares = [
        integrate.quad(stats.invgamma(shape, scale=scale).pdf, 0, 1)[0]
        for shape, scale in ((a, b), (3, 2))
    ]
    for run, exact in zip(
        runs, [whole, whole + np.log(shares[0] / shares[1])], strict=True
    ):
        found = run.log_marginal_likelihood()
        assert abs(found.value - exact) < 5 * found.std_error < 0.1


def test_a_judged_posterior_revises_its_parameters_too(conjugate):
    posterior, Y, mean, V = conjugate
    level = np.eye(42)[0] + np.eye(42)[21]  # in the last period
    A, y = np.vstack([Y, level]), np.r_[posterior.data.y, 2.0]
    S = A @ V @ A.T + np.diag([0] * 20 + [0.3**2])
    exact = mean + V @ A.T @ np.linalg.solve(S, y - A @ mean)
    judged = posterior.judge({"level": {"2004Q4": (2.0, 0.3)}})
    assert_mean(judged.draws["level"][..., -1], level @ exact)
    assert_mean(judged.draws["b"], exact[1])

    vague = posterior.judge({"level": {"2004Q4": (2.0, 1e9)}})
    assert_allclose(vague.smoothed, posterior.smoothed, atol=1e-8)
    assert vague.params.equals(posterior.params)
    met = posterior.judge({"level": {"2004Q4": (1.0, 1e-9)}})
    assert_allclose(met.draws["level"][..., -1], 1, atol=1e-7)


def test_a_posteriors_answers_have_the_right_bands(conjugate):
    posterior, Y, mean, V = conjugate
    gain = V @ Y.T @ np.linalg.inv(Y @ V @ Y.T)
    exact = mean + gain @ (posterior.data.y - Y @ mean)
    sd = np.sqrt(np.diag(V - gain @ Y @ V))
    # A share of 400 draws, of which at least half count.
    error = 5 * np.sqrt(0.2 * 0.8 / 200)
    for found, part in [
        (posterior.shock_quantile(0.2).u, slice(2, 22)),
        (posterior.shock_quantile(0.2).y, slice(22, 42)),
        (posterior.decomposition("y", quantile=0.2).u, slice(2, 22)),
    ]:
        assert_allclose(stats.norm.cdf(found, exact[part], sd[part]), 0.2, atol=error)
    parts = posterior.decomposition("level")
    assert_allclose(parts.sum(axis=1), posterior.smoothed.level, atol=1e-8)
    assert_allclose(parts.u, exact[2:22], atol=5 * sd[2:22].max() / 200**0.5)

    ahead = posterior.scenario(2, {"x": 0, "u": [1]})
    assert_allclose(ahead.u.iloc[0], [1, 0, 1, 1], atol=1e-8)
    plain = posterior.scenario(2, {"x": 0}).y["mean"]
    assert_allclose(plain, posterior.forecast(2, {"x": 0}).y["mean"])


def test_a_posteriors_responses_are_quantiles_over_its_draws():
    y = np.random.default_rng(0).normal(size=30)
    model = equations.parse("y = a*y[-1] + shock(1)\na ~ normal(0, 0.5)")
    posterior = model.sample(frame(y=y), draws=100, thin=2, burn=200)
    for q in (0.05, None):
        found = posterior.responses(2, quantile=q).y.y
        draws = posterior.pooled("a")[:, None] ** np.arange(3)
        assert_allclose(found, np.quantile(draws, q or 0.5, axis=0))
    assert len(posterior.plot_responses(4).axes[0].collections) == 1
    changing = model.edit("y = a*y[-1] + shock(1, tails=4)")
    with pytest.raises(InputError, match="too many unknowns"):
        changing.sample(frame(y=y), draws=8, thin=1, burn=100).log_marginal_likelihood()


def test_each_picture_shows_its_table(fit):
    grid = fit.plot_responses(8, ["g", "z"], ["rstar", "gap"]).axes
    assert grid[3].get_title("left") == "gap,\nafter a shock to z"
    assert_allclose(grid[3].lines[1].get_ydata(), fit.responses(8).z.gap, atol=1e-11)
    rstar, gap = fit.plot_decomposition().axes
    assert len(rstar.collections) == 3 and len(gap.collections) == 6
    assert_allclose(gap.lines[0].get_ydata(), fit.smoothed.gap)
    (fan,) = fit.plot_scenario(4, RATES, ["gap"]).axes
    assert_allclose(fan.lines[0].get_ydata(), fit.scenario(4, RATES).gap["mean"])
    assert_allclose(fit.plot_shocks("z").axes[0].lines[0].get_ydata(), fit.shocks.z)
    with pytest.raises(InputError, match="no shock 'rstar'"):
        fit.plot_responses(8, ["rstar"])
