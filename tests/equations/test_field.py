"""Correlated shocks, moving coefficients and other frequencies."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import hlwlib
from hlwlib import InputError, core, equations
from tests.equations.test_exact import frame

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


def assert_score(model, data, params):
    """Hold the gradient to central differences of the likelihood."""
    for name, slope in model.score(data, params).items():
        up, down = (
            model.loglike(data, params | {name: params[name] + step})
            for step in (1e-6, -1e-6)
        )
        assert slope == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-5)


def test_mnz_find_their_correlation_on_the_vintage_of_2016(shared):
    gdp = pd.read_csv(shared / "data" / "fred" / "GDPC1_DATE.csv").iloc[:, 1]
    data = frame(gdp_log=np.log(gdp[:206]))  # 1947Q1 to 1998Q2
    assert equations.shelf("mnz").fit(data).params.rho_y == pytest.approx(
        -0.908, abs=5e-4
    )


def test_mnz_is_an_arima_and_its_filtered_cycle_is_beveridge_and_nelsons():
    """The bundled vintage is later. On it the ARIMA, too, implies -0.927."""
    gdp = hlwlib.data.raw("us")["gdpc1"][:"1998Q2"]
    fit = equations.shelf("mnz").fit(np.log(gdp).to_frame("gdp_log"))

    growth = 100 * np.diff(np.log(gdp.to_numpy()))
    arima = sm.tsa.ARIMA(growth, order=(2, 0, 2)).fit()
    # The diffuse likelihood has the constant of the first observation too.
    assert fit.loglike == pytest.approx(arima.llf - np.log(2 * np.pi) / 2, abs=1e-6)
    (a, b), ma = arima.arparams, np.r_[1, arima.maparams]
    moments = [arima.params[-1] * ma[: 3 - k] @ ma[k:] for k in range(3)]
    A = [[1 + a * a + b * b, 2, 2 + 2 * a], [a * b - a, -1, b - a - 1], [-b, 0, -b]]
    trend, cycle_variance, both = np.linalg.solve(A, moments)
    assert fit.params.rho_y == pytest.approx(
        both / np.sqrt(trend * cycle_variance), abs=1e-4
    )
    assert fit.params.rho_y == pytest.approx(-0.927, abs=5e-4)
    F = arima.filter_results.transition[..., 0]
    cycle = -(F @ np.linalg.inv(np.eye(len(F)) - F) @ arima.filtered_state)[0]
    # At the ARIMA's own parameters, so that the two searches' last digits drop out.
    sds = np.sqrt([trend, cycle_variance])
    values = [4 * arima.params[0], a, b, *sds, both / sds.prod()]
    same = fit.model.at(fit.data, pd.Series(values, fit.params.index))
    assert_allclose(same.filtered.gap[1:], cycle, atol=1e-7)
    assert_allclose(same.params, fit.params, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_correlated_shocks_in_any_equations_match_the_dense_normal(seed):
    rng, n = np.random.default_rng(seed), 10
    C, sd = np.corrcoef(rng.normal(size=(3, 8))), rng.uniform(0.5, 2, 3)
    model = equations.parse(
        """x = 0.5*x[-1] + shock(s0)
        a = x + shock(s1)
        b = -x[-1] + shock(s2)
        corr(x, a) := r01
        corr(b, x) = r02
        corr(a, b) ~ free(0)
        x[0] ~ normal(0, 0)"""
        + "".join(f"\n{p} ~ free(0.1)" for p in ["s0", "s1", "s2", "r01", "r02"])
    )
    params = {"s0": sd[0], "s1": -sd[1], "s2": sd[2], "r01": C[0, 1], "r02": C[0, 2]}
    params["corr(a, b)"] = C[1, 2]
    data = frame(a=rng.normal(size=n), b=rng.normal(size=n))
    data.iloc[3, seed % 2] = np.nan if seed > 1 else 0.0
    ex, ea, eb = np.split(np.eye(3 * n), 3)
    x = np.linalg.solve(np.eye(n) - 0.5 * np.eye(n, k=-1), ex)
    y, V = data.to_numpy().T.ravel(), np.kron(C * np.outer(sd, sd), np.eye(n))
    Y, y = np.vstack([x + ea, eb - np.eye(n, k=-1) @ x])[y == y], y[y == y]
    shocks = V @ Y.T @ np.linalg.solve(Y @ V @ Y.T, y)

    fit = model.at(data, params)
    assert fit.loglike == pytest.approx(
        stats.multivariate_normal(cov=Y @ V @ Y.T).logpdf(y)
    )
    assert_allclose(fit.shocks[["x", "a", "b"]].T, shocks.reshape(3, n), atol=1e-8)
    assert_allclose(fit.decomposition("a").start, 0, atol=1e-8)
    assert_score(model, data, params)
    assert r"\mathrm{corr}(a, x)" in model.latex()


def test_simulated_shocks_have_the_correlation_and_impossible_ones_are_refused():
    n, text = 4000, "a = shock(1)\nb = shock(2)\nc = shock(1)\ncorr(a, b) := r\n"
    model = equations.parse(text + "corr(a, c) := 0.8\nr ~ free(0.5)")
    data = frame(**dict.fromkeys("abc", np.arange(n) % 3))
    found = model.at(data).simulate(0).corr()
    assert_allclose(found.a, [1, 0.5, 0.8], atol=5 / n**0.5)
    assert (
        model.loglike(data, {"r": 0.59}) > model.loglike(data, {"r": 0.61}) == -np.inf
    )
    with pytest.raises(InputError, match="No covariance matrix"):
        model.at(data, {"r": 0.61})
    sampled = model.edit("r ~ uniform(-1, 1)").sample(data[:2], draws=50, burn=200)
    assert abs(sampled.pooled("r")).max() < 0.6


DRIFTING = """y = level + slope*x[-1] + shock(s)
level = level[-1]
slope = slope[-1] + shock(q)
s ~ free(1, 0, inf)
q ~ free(0.1, 0, inf)"""


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_a_drifting_coefficient_matches_statsmodels_in_any_units(scale):
    rng = np.random.default_rng(0)
    x = rng.normal(size=81)
    y = 1 + np.cumsum(0.2 * rng.normal(size=80)) * x[:-1] + rng.normal(size=80)
    y[[7, 30]] = np.nan
    theirs = sm.tsa.SARIMAX(
        y,
        np.c_[np.ones(80), x[:-1]],
        order=(0, 0, 0),
        time_varying_regression=True,
        mle_regression=False,
        use_exact_diffuse=True,
    ).smooth([0, 0.2**2, 0.9**2])
    data = frame(y=np.r_[0, y], x=x * scale)
    model, params = equations.parse(DRIFTING), {"s": 0.9, "q": 0.2 / scale}
    ours = model.at(data, params)
    assert ours.loglike + np.log(scale) == pytest.approx(theirs.llf, abs=1e-7)
    assert_allclose(ours.smoothed * [1, scale], theirs.smoothed_state[-2:].T, atol=1e-7)
    assert_allclose(
        ours.filtered.slope[2:] * scale, theirs.filtered_state[-1, 2:], atol=1e-7
    )
    variance = theirs.smoothed_state_cov[-1, -1]
    assert_allclose((ours.smoothed_sd.slope * scale) ** 2, variance, atol=1e-7)
    if scale == 1:
        assert_score(model, data, params)
        best = model.fit(data)
        assert best.usable and abs(model.score(data, best.params)).max() < 1e-3


def test_a_moving_transition_matches_the_cores_filter():
    rng = np.random.default_rng(1)
    data = frame(y=rng.normal(size=30), u=rng.uniform(0, 1, 30), w=rng.normal(size=30))
    model = equations.parse(
        """effect := w*s*u
        y = effect + u*w + shock(1)
        s = (a + u/2)*s[-1] + shock(0.5)
        a ~ free(0.4)"""
    )
    u, w, y = (data[x].to_numpy() for x in "uwy")
    F, H = (0.4 + u / 2)[:, None, None], (w * u)[:, None, None]
    system = core.System(F, 0.25, H, 1, 0, 0, m=(u * w)[:, None], diffuse=[[1]])
    fit, states = model.at(data), core.kalman_smoother(system, y)
    assert fit.loglike == pytest.approx(core.loglike(system, y), abs=1e-8)
    assert_allclose(fit.smoothed.effect, w * u * states.mean[:, 0], atol=1e-8)
    assert_allclose(fit.smoothed_sd.s**2, states.covariance[:, 0, 0], atol=1e-8)
    start = fit.decomposition("s").start.to_numpy()
    assert_allclose(start[1:], F[1:, 0, 0] * start[:-1], atol=1e-8)
    assert_allclose(fit.contributions("effect").rest[1:].abs().min(), 0, atol=1e-3)
    assert_score(model, data, {"a": 0.4})


def test_a_drifting_persistence_responds_at_its_last_value_and_forecasts_one_step():
    y = np.random.default_rng(2).normal(size=40)
    text = "y = rho*y[-1] + shock(1)\nrho = rho[-1] + shock(0.1)"
    fit = equations.parse(text).at(frame(y=y))
    rho, found = fit.smoothed.rho.iloc[-1], fit.responses(3)
    assert_allclose(found.y.y, rho ** np.arange(4))
    assert found.rho.y[0] == pytest.approx(0.1 * y[-2])
    assert fit.forecast(1).y["mean"].item() == pytest.approx(rho * y[-1])
    with pytest.raises(InputError, match=r"needs y for 2010Q1.*must be known"):
        fit.forecast(2)


def test_the_shelfs_drifting_slope_is_hlw_if_it_cannot_drift():
    us, model = hlwlib.load("us")[:"2019Q4"], equations.shelf("drifting_is")
    still = model.edit("sigma_drift := 0\ndrift[0] ~ normal(0, 0)").at(us)
    plain = equations.shelf("hlw").edit("sigma_g := 0.12\nsigma_z := 0.17")
    assert still.loglike == pytest.approx(plain.loglike(us, start=still.quarters[0]))
    assert model.fit(us).usable


@pytest.mark.parametrize("seed", range(3))
def test_a_quarterly_mean_among_monthly_rows_matches_the_dense_normal(seed):
    rng, n = np.random.default_rng(seed), 24
    months = pd.period_range("2001-01", periods=n, freq="M")
    data = pd.DataFrame(rng.normal(size=(n, 2)), months, ["m", "q"])
    data["q"] = data.q.where(months.month % 3 == 0)
    fit = equations.parse(
        """m = f + during(2001Q2, 2001M8) + shock(0.5)
        q = (f + f[-1] + f[-2])/3 + shock(0.1)
        f = 0.8*f[-1] + shock(0.6)"""
    ).at(data)
    V = 0.8 ** abs(np.subtract.outer(*[np.arange(n)] * 2))
    A = np.vstack([np.eye(n), np.kron(np.eye(n // 3), np.ones(3) / 3)])
    S = A @ V @ A.T + np.diag([0.25] * n + [0.01] * (n // 3))
    y = np.r_[data.m - np.isin(np.arange(n), range(3, 8)), data.q.dropna()]
    assert fit.loglike == pytest.approx(stats.multivariate_normal(cov=S).logpdf(y))
    gain = V @ A.T @ np.linalg.inv(S)
    assert_allclose(fit.smoothed.f, gain @ y, atol=1e-8)
    assert_allclose(fit.smoothed_sd.f**2, np.diag(V - gain @ A @ V), atol=1e-8)
    assert "2001-01-2002-12" not in fit.summary() and "(24 months)" in fit.summary()


@pytest.mark.parametrize(("freq", "unit"), [("M", "month"), ("Y", "year")])
def test_months_and_years_are_estimated_saved_updated_and_compared(
    freq, unit, tmp_path
):
    rng = np.random.default_rng(0)
    dates = pd.period_range(end="2021-12", periods=60, freq=freq)
    data = pd.DataFrame({"interest": 3 + rng.normal(size=60)}, dates)
    data["inflation_expectations"] = 2.0
    model = equations.shelf("monthly_trend")
    fit = model.fit(data, end=str(dates[-3]))
    same = model.fit(frame(**data.to_dict("list"))[:-2])
    assert_allclose(fit.smoothed, same.smoothed, atol=1e-12)
    assert fit.smoothed.index.name == unit and fit.forecast(2).index.equals(dates[-2:])

    fit = fit.judge({"rstar": {str(dates[-3]): (2, 0.2)}})
    fit.save(tmp_path)
    back = pickle.loads(pickle.dumps(hlwlib.load_fit(tmp_path)))
    assert back.smoothed.equals(fit.smoothed) and back.summary() == fit.summary()
    assert hlwlib.update(tmp_path, data).fit.quarters[-1] == dates[-1]
    paths = hlwlib.compare(tmp_path, same).paths.values()
    assert {path.index.freqstr for path in paths} == {"Q-DEC"}
    with pytest.raises(InputError, match=f"write a {unit} such as 1961"):
        fit.judge({"rstar": {"2019Q4": (2, 0.2)}})
    with pytest.raises(InputError, match="monthly, quarterly or annual"):
        model.fit(data.set_axis(pd.period_range("2000", periods=60, freq="D")))
