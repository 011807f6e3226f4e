"""Models of equations against a dense joint normal, statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import hlwlib
from hlwlib import equations, hlw
from tests.equations.chance import assert_mean
from tests.hlw.cases import quietly

T, LAGS, NAMES = 12, 2, ["s0", "y0", "s1", "y1"]


def frame(**columns):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.period_range("2000Q1", periods=len(table), freq="Q"))


class Random:
    """A recursive system of two hidden and two observed series, with a regressor."""

    def __init__(self, seed, missing):
        rng, k = np.random.default_rng([seed, missing]), len(NAMES)
        A = rng.uniform(-0.5, 0.5, (LAGS + 1, k, k)) * (
            rng.random((LAGS + 1, k, k)) < 0.6
        )
        order = rng.permutation(k)  # a series may use the current values before it
        A[0] *= order[:, None] > order
        A[LAGS, 1, 1] = 0.2  # so that the sample begins after two quarters
        sd, (level, slope) = rng.uniform(0.3, 1.5, k), rng.normal(size=(2, k))
        lines, self.params = [], {}
        for i, name in enumerate(NAMES):
            terms = [f"{level[i]} + {slope[i]}*x + shock(sd{i}*(1 + w))"]
            self.params[f"sd{i}"] = sd[i]
            for lag, j in np.argwhere(A[:, i]):
                self.params[f"a{lag}{i}{j}"] = A[lag, i, j]
                terms.append(f"a{lag}{i}{j}*{NAMES[j]}[-{lag}]")
            lines.append(f"{name} = {' + '.join(terms)}")
        data = frame(**{x: rng.normal(size=T + LAGS) for x in ("y0", "y1", "x")})
        data["w"] = rng.random(T + LAGS)
        if missing:
            holes = rng.random((T + LAGS, 2)) < 0.3
            holes[: LAGS + 1] = False
            data[["y0", "y1"]] = data[["y0", "y1"]].mask(holes)

        # All series at all dates: B values = shift + independent noise.
        B = np.eye((T + LAGS) * k)
        for lag in range(LAGS + 1):
            B[LAGS * k :] -= np.kron(np.eye(T + LAGS, k=-lag), A[lag])[LAGS * k :]
        shift = level + np.outer(data.x, slope)
        size = np.outer(1 + data.w, sd)
        shift[:LAGS, 1::2], size[:LAGS, 1::2] = data[["y0", "y1"]][:LAGS], 0
        for t, i in np.ndindex(LAGS, 2):
            lines.append(
                f"s{i}[{-t}] ~ normal({shift[1 - t, 2 * i]}, {size[1 - t, 2 * i]})"
            )
        rng.shuffle(lines)
        root = np.linalg.inv(B) * size.ravel()
        self.mean, self.cov = np.linalg.solve(B, shift.ravel()), root @ root.T
        self.B, self.shift, self.level, self.slope = B, shift, level, slope
        self.values = data.reindex(columns=NAMES).to_numpy().copy()
        self.values[:LAGS] = np.nan
        lines += [
            "mix := s0 - 2*y1[-1] + x",
            *(f"{p} ~ free(0.1)" for p in self.params),
        ]
        self.model, self.data = equations.parse("\n".join(lines)), data

    def given(self, quarters=T):
        """Return the log density of the first quarters, and each value's moments."""
        values = self.values.copy()
        values[LAGS + quarters :] = np.nan
        seen = ~np.isnan(values.ravel())
        error, S = (values.ravel() - self.mean)[seen], self.cov[seen][:, seen]
        gain = np.linalg.solve(S, self.cov[seen]).T
        variance = np.diag(self.cov - gain @ self.cov[seen])
        mean, sd = (
            pd.DataFrame(x.reshape(-1, 4), self.data.index, NAMES)
            for x in (self.mean + gain @ error, np.sqrt(abs(variance)))
        )
        return stats.multivariate_normal(cov=S).logpdf(error), mean, sd


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_random_models_equal_the_dense_joint_normal(seed, missing):
    case = Random(seed, missing)
    fit, (value, mean, sd) = case.model.at(case.data, case.params), case.given()
    hidden = ["s0", "s1"]
    assert case.model.loglike(case.data, case.params) == pytest.approx(value, abs=1e-7)
    assert_allclose(fit.smoothed[hidden], mean[hidden][LAGS:], atol=1e-7)
    assert_allclose(fit.smoothed_sd[hidden], sd[hidden][LAGS:], atol=1e-7)
    mix = mean.s0 - 2 * mean.y1.shift() + case.data.x
    assert_allclose(fit.smoothed.mix, mix[LAGS:], atol=1e-7)
    early = case.given(5)[1][hidden].iloc[LAGS + 4]
    assert_allclose(fit.filtered[hidden].iloc[4], early, atol=1e-7)

    # A forecast is a smoothed value whose data are missing.
    _, mean, sd = case.given(T - 3)
    cut = case.model.at(case.data[:-3], case.params)
    ahead = cut.forecast(3, case.data[["x", "w"]])
    assert_allclose(ahead.xs("mean", axis=1, level=1)[NAMES], mean[-3:], atol=1e-7)
    assert_allclose(ahead.xs("sd", axis=1, level=1)[NAMES], sd[-3:], atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_score_is_the_slope_of_the_likelihood(seed):
    case = Random(seed, True)
    p = pd.Series(case.params)

    def at(step):
        return case.model.loglike(case.data, p + step)

    slopes = [(at(h) - at(-h)) / 2e-6 for h in 1e-6 * np.eye(len(p))]
    assert_allclose(case.model.score(case.data, p), slopes, atol=1e-5, rtol=1e-6)


def test_drawn_and_simulated_paths_have_the_dense_moments():
    case, rng = Random(0, True), np.random.default_rng(0)
    fit, (_, mean, sd) = case.model.at(case.data, case.params), case.given()
    template, place = (
        fit._binding.layout.template,
        fit._binding.layout.states.index(("s1", 0)),
    )
    paths = np.array([template.draw(*fit._inputs, rng)[1] for _ in range(1500)])
    white = (paths[:, 4, place] - mean.s1.iloc[6]) / sd.s1.iloc[6]
    last = np.array([fit.simulate(rng).y1.iloc[-1] for _ in range(300)])
    for x in (white, (last - case.mean[-1]) / case.cov[-1, -1] ** 0.5):
        assert_mean(x[None], 0)
        assert_mean(x[None] ** 2, 1)


TREND = """
y = level + shock(s_y)
level = level[-1] + slope[-1] + shock(s_level)
slope = slope[-1] + shock(s_slope)
s_y ~ free(1, 0, inf)
s_level ~ free(0.5, 0, inf)
s_slope ~ free(0.1, 0, inf)
"""
ARMA = """
y = mean + x
x = a1*x[-1] + a2*x[-2] + e + b*e[-1]
e = shock(sigma)
a1 ~ free(0.5)
a2 ~ free(0.1)
b ~ free(0.2, -1, 1)
sigma ~ free(1)
mean := 0
"""


@pytest.mark.parametrize("start", ["", "level[0] ~ diffuse\nslope[0] ~ diffuse"])
@pytest.mark.parametrize("holes", [[], [1, 17, 18, 59]])
def test_a_local_linear_trend_matches_statsmodels_exact_diffuse_filter(start, holes):
    rng = np.random.default_rng(1)
    y = 800 + (0.2 * rng.normal(size=60)).cumsum().cumsum() + rng.normal(size=60)
    y[holes] = np.nan
    ours = equations.parse(TREND + start).at(frame(y=y))
    model = sm.tsa.UnobservedComponents(y, "lltrend", use_exact_diffuse=True)
    theirs = model.smooth(ours.params.to_numpy() ** 2)
    assert ours.loglike == pytest.approx(theirs.llf_obs.sum(), abs=1e-7)
    assert_allclose(ours.smoothed, theirs.smoothed_state.T, atol=1e-7)
    variances = np.einsum("iit->ti", theirs.smoothed_state_cov)
    assert_allclose(ours.smoothed_sd**2, variances, atol=1e-7)
    assert_allclose(ours.filtered[3:], theirs.filtered_state.T[3:], atol=1e-7)
    assert ours.filtered.iloc[0].isna().all()
    assert_allclose(ours._filter.loglike_terms[3:], theirs.llf_obs[3:], atol=1e-7)
    assert ours._filter.loglike == pytest.approx(ours.loglike, abs=1e-7)
    forecast = theirs.get_forecast(5)
    assert_allclose(ours.forecast(5).y["mean"], forecast.predicted_mean, atol=1e-7)
    assert_allclose(ours.forecast(5).y.sd, forecast.se_mean, atol=1e-7)


@pytest.mark.parametrize("start", ["", "x[0] ~ stationary"])
def test_an_arma_matches_statsmodels_with_all_three_standard_errors(start):
    e = np.random.default_rng(2).standard_t(8, 700)
    y = sm.tsa.arma_generate_sample(
        [1, -1.1, 0.4], [1, 0.4], 600, burnin=100, distrvs=lambda size: e
    )
    fit = equations.parse(ARMA + start).fit(frame(y=y))
    model = sm.tsa.SARIMAX(y, order=(2, 0, 1), tolerance=0)
    theta = fit.params.to_numpy() ** [1, 1, 1, 2]
    assert fit.loglike == pytest.approx(model.loglike(theta), abs=1e-7)
    assert fit.loglike >= model.fit(disp=0).llf - 1e-7
    for ours, theirs in (
        ("outer", "opg"),
        ("hessian", "approx"),
        ("sandwich", "robust_approx"),
    ):
        errors = model.smooth(theta, cov_type=theirs).bse
        assert_allclose(fit.standard_errors(ours).std_error[:3], errors[:3], rtol=1e-3)


def test_the_shelfs_hp_filter_is_hodrick_and_prescotts():
    data = hlwlib.load("us")
    fit = equations.shelf("hp_filter").at(data)
    trend = sm.tsa.filters.hpfilter(100 * data.gdp_log, 1600)[1]
    assert_allclose(fit.smoothed.trend, trend, atol=1e-7)
    assert_allclose(fit.recoverability().variances, [0.0561, 0.9439], atol=1e-4)


def test_recoverability_matches_buncic_pagan_and_robinson():
    model = equations.shelf("hlw").edit("sigma_g := 0.1230\nsigma_z := 0.1742")
    values = (1.5399, -0.5986, -0.0679, 0.67, 0.0756, 0.3338, 0.7862, 0.5739)
    params = dict(zip(model.parameters, values, strict=True))
    found = model.at(hlwlib.load("us"), params).recoverability()
    theirs = {"gap": 0.718, "inflation": 0.017, "z": 0.990, "ystar": 0.301, "g": 0.974}
    assert found.variances.to_dict() == pytest.approx(theirs, abs=0.001)
    assert found.variances.sum() == pytest.approx(3)
    assert found.correlations.rstar == pytest.approx(0.142, abs=0.001)


def test_contributions_are_what_the_surprises_add_to_the_forecast_from_the_start():
    model = equations.parse(
        "a = x + shock(1)\nb = 2*x + shock(1)\n"
        "x = 0.9*x[-1] + shock(1)\nx[0] ~ normal(5, 1)"
    )
    a = np.random.default_rng(0).normal(size=9)
    parts = model.at(frame(a=a, b=np.r_[[np.nan] * 6, a[:3]])).contributions("x")
    assert_allclose(parts.rest, 5 * 0.9 ** np.arange(1, 10))
    assert_allclose(
        parts.a[:6],
        model.at(frame(a=a)[:6].assign(b=1).assign(b=[np.nan] * 5 + [0]))
        .contributions("x")
        .a,
    )
    assert (parts.b[:6] == 0).all() and (parts.b[6:] != 0).all()


def test_a_missing_regressor_drops_only_the_quarters_that_need_it():
    data = frame(y=[1.0, 2, 3, 4, 5], x=[0, 1, np.nan, 1, 0])
    fit = equations.parse("y = 2*x[-1] + shock(1)").at(data)
    assert fit.loglike == pytest.approx(stats.norm.logpdf([2, 1, 3]).sum())
    assert "1 quarters have no residual for y" in fit.summary()


def test_columns_that_are_always_written_together_are_forecast_as_one():
    model = equations.parse("r := i - e\nr = 0.5*r[-1] + shock(1)")
    fit = model.at(frame(i=[3.0, 4, 6, 5], e=[1, np.nan, 2, 1]))
    assert_allclose(fit.forecast(2)["i - e"]["mean"], [2, 1])
    assert fit.smoothed.r.iloc[0] == pytest.approx(0.5 * (2 + 4) / 1.25)


@pytest.mark.parametrize("edition", hlw.EDITIONS)
def test_each_stages_printed_text_is_the_model_that_was_estimated(edition):
    data = hlwlib.load("us")
    data = data.assign(
        oil_price_inflation=data.interest,
        import_price_inflation=np.sin(np.arange(len(data))),
    )
    for stage in quietly(data, edition).stages:
        again = equations.parse(stage.text).at(stage.model.sample.table)
        assert again.loglike == pytest.approx(stage.loglike, abs=1e-6)
        assert_allclose(again.smoothed.gap, stage.smoothed.output_gap, atol=1e-6)
