"""Priors, posteriors, the shelf, and what a result shows and stores."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import hlwlib
from hlwlib import equations
from hlwlib.equations._priors import NormalScores
from hlwlib.equations._sizes import Sizes
from tests.equations.chance import assert_mean
from tests.equations.test_exact import frame
from tests.hlw.cases import codes

Y = np.array([0.3, 1.2, -0.4, 0.9, 0.5, 6.0, 0.1, 0.8])
SHORT = {"chains": 2, "draws": 20, "thin": 1, "burn": 100}
quiet = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


def logitnormal(x):
    return stats.norm(1, 0.5).pdf(special.logit(x)) / (x * (1 - x))


@pytest.mark.parametrize(
    ("text", "density"),
    [
        ("normal(0.2, 0.3, lower=0.1)", stats.truncnorm(-1 / 3, np.inf, 0.2, 0.3).pdf),
        ("halfnormal(0.25)", stats.halfnorm(0, 0.25).pdf),
        ("lognormal(log(0.5), 0.6)", stats.lognorm(0.6, 0, 0.5).pdf),
        ("logitnormal(1, 0.5)", logitnormal),
        ("gamma(3, 0.2)", stats.gamma(3, 0, 0.2).pdf),
        ("inverse_gamma(4, 2)", stats.invgamma(4, 0, 2).pdf),
        ("beta(2, 5)", stats.beta(2, 5).pdf),
        ("uniform(0, 2)", stats.uniform(0, 2).pdf),
    ],
)
def test_each_prior_has_its_density_quantiles_and_mode(text, density):
    model = equations.parse(f"y = m + shock(2)\nm ~ {text}")
    prior, x = model.priors["m"], np.linspace(0.05, 0.95, 10)
    assert_allclose(prior.pdf(x), density(x), rtol=1e-7)
    theta, slope = NormalScores({"m": prior})(np.array([0.7012]))
    reached = integrate.quad(density, prior.lower, theta[0])[0]
    assert reached == pytest.approx(special.ndtr(0.7012), abs=1e-5)
    assert slope * density(theta) == pytest.approx(stats.norm.pdf(0.7012), rel=0.01)
    top = optimize.minimize_scalar(
        lambda m: -np.log(density(m)) - stats.norm(m, 2).logpdf(Y).sum(),
        bounds=(max(prior.lower, 0.01), min(prior.upper, 3)),
    )
    assert model.fit(frame(y=Y)).params.m == pytest.approx(top.x, abs=1e-4)


@quiet
def test_metropolis_gives_the_conjugate_posterior_and_forecast():
    model = equations.parse("y = m + shock(2)\nm ~ normal(1, 0.5)")
    posterior = model.sample(frame(y=Y), chains=2, draws=500, thin=2, burn=500)
    variance = 1 / (4 + len(Y) / 4)
    mean = variance * (4 + Y.sum() / 4)
    assert_mean(posterior.draws["m"], mean)
    assert_mean((posterior.draws["m"] - mean) ** 2, variance)
    ahead = posterior.forecast(1).y.iloc[0]
    for level in (5, 95):
        reached = stats.norm(mean, (4 + variance) ** 0.5).cdf(ahead[f"q{level:02}"])
        assert reached == pytest.approx(level / 100, abs=5 * (0.05 * 0.95 / 900) ** 0.5)


@quiet
def test_fat_tails_give_the_posterior_of_students_t():
    model = equations.parse("y = m + shock(0.5, tails=4)\nm ~ normal(0, 2)")
    posterior, m = (
        model.sample(frame(y=Y), chains=2, draws=1000),
        np.linspace(-2, 3, 500),
    )
    logs = stats.t(4, m[:, None], 0.5).logpdf(Y).sum(axis=1) + stats.norm(0, 2).logpdf(
        m
    )
    assert_mean(posterior.draws["m"], special.softmax(logs) @ m)
    assert_mean(posterior.draws["m"] ** 2, special.softmax(logs) @ m**2)
    assert posterior.quantiles("y tails").q50.argmax() == 5


@quiet
def test_stochastic_volatility_matches_importance_sampling_from_its_prior():
    model = equations.parse("y = shock(s, volatility=0.4)\ns ~ lognormal(0, 0.3)")
    posterior, rng = (
        model.sample(frame(y=Y), chains=2, draws=1000),
        np.random.default_rng(0),
    )
    h = 0.4 * rng.normal(size=(400_000, len(Y))).cumsum(axis=1)
    h -= h.mean(axis=1, keepdims=True)
    s = rng.lognormal(0, 0.3, len(h))
    weights = special.softmax(
        stats.norm(0, s[:, None] * np.exp(h)).logpdf(Y).sum(axis=1)
    )
    assert 1 / (weights @ weights) > 5_000  # its own error is small beside the chains'
    assert_mean(posterior.draws["s"], weights @ s)
    assert_mean(np.log(posterior.draws["y volatility"][..., 5]), weights @ h[:, 5])


def test_the_cosines_make_a_centred_random_walk():
    shock = equations.parse("y = shock(1, volatility=0.3)")._shocks[0]
    root = np.hstack([Sizes([(shock, "volatility")], 7).logs(x) for x in np.eye(7)])
    walk = 0.3 * (np.eye(7) - 1 / 7) @ np.tri(7)
    assert_allclose(root @ root.T, walk @ walk.T, atol=1e-12)


@quiet
@pytest.mark.parametrize("name", equations.SHELF)
def test_each_model_on_the_shelf_reaches_a_maximum(name):
    data = hlwlib.load("us")[:"2019Q4"]
    data["unemployment"] = hlwlib.data.quarterly(hlwlib.data.raw("us")["unrate"])
    data["exchange_rate"] = np.random.default_rng(0).normal(size=len(data)).cumsum()
    model = equations.shelf(name)
    fit = model.fit(data)
    assert "not_converged" not in codes(fit)
    assert fit.loglike > model.loglike(data)


def test_the_shelfs_stage_3_is_close_to_the_published_one():
    data = hlwlib.load("us")[:"2019Q4"]
    with pytest.warns(hlwlib.EstimationWarning):
        published = hlwlib.estimate(data)
    fit = equations.shelf("hlw").fit(data)
    assert_allclose(fit.params, published.params[fit.params.index], atol=0.01)
    assert abs(fit.smoothed.rstar - published.smoothed.rstar)["1975":].max() < 0.2


def test_a_variance_at_zero_and_a_bound_both_warn():
    text = "y = m + w + shock(1)\nw = w[-1] + shock(s)\nw[0] ~ normal(0, 0)\n"
    model = equations.parse(text + "s ~ free(1, 0, inf)\nm ~ free(1, 0.01, 2)")
    with pytest.warns(hlwlib.EstimationWarning) as caught:
        fit = model.fit(frame(y=[1.0, -1] * 10))
    assert fit.params.tolist() == [0, 0.01]
    assert codes(fit) == ["zero_variance", "on_bound"]
    assert [str(warning.message) for warning in caught] == fit.warnings


def test_an_edit_replaces_adds_and_drops_statements_and_keeps_the_rest():
    model = equations.shelf("local_level")
    edited = model.edit("level = rho*level[-1] + shock(0.3)\nrho ~ beta(9, 1)")
    assert edited.parameters == ("sigma_noise", "rho")
    assert edited.text.startswith("# A level") and "sigma_level" not in edited.text
    assert model.edit("sigma_noise := 1").parameters == ("sigma_level",)
    freed = equations.shelf("hlw").edit("sigma_z ~ halfnormal(0.25)")
    assert "lambda_z" not in freed.text and "lambda_g := 0.053" in freed.text


def test_log_densities_are_the_terms_of_the_likelihood():
    text = "a = x + shock(1)\nb = x + shock(2)\nx = shock(3)"
    b = np.where(Y > 1, np.nan, Y[::-1])
    fit = equations.parse(text).at(frame(a=Y, b=b))
    assert_allclose(fit.log_densities.a, stats.norm(0, 10**0.5).logpdf(Y))
    assert_allclose(fit.log_densities.b, stats.norm(0.9 * Y, 4.9**0.5).logpdf(b))
    assert fit.log_densities.sum().sum() == pytest.approx(fit.loglike)


def test_a_model_shows_its_equations_and_named_matrices():
    model = equations.shelf("hlw")
    assert r"{y^*}_{t} &= {y^*}_{t-1} + \frac{{g}_{t-1}}{4}" in model._repr_latex_()
    matrices = model.at(hlwlib.load("us")).matrices()
    assert matrices["F"].loc["ystar", "g"] == 0.25
    assert matrices["H"].loc["gap", ["ystar[-1]", "z[-2]"]].tolist() == [-1.5, 0.025]


@quiet
@pytest.mark.parametrize("tails", ["", ", tails=5"])
@pytest.mark.parametrize("method", ["fit", "sample"])
def test_a_result_is_saved_and_restored_whole(tmp_path, method, tails):
    model = equations.parse(
        f"y = w + shock(1{tails})  # <b>\nw = w[-1] + shock(s)\ns ~ gamma(3, 0.2)"
    )
    result = getattr(model, method)(frame(y=Y), **SHORT if method == "sample" else {})
    result.save(tmp_path / "a")
    hlwlib.load_fit(tmp_path / "a").save(tmp_path / "b")
    for name in ("estimates.csv", "parameters.json"):
        assert (tmp_path / "a" / name).read_text() == (
            tmp_path / "b" / name
        ).read_text()
    table = pd.read_csv(tmp_path / "a" / "estimates.csv")
    assert_allclose(table.w_smoothed, result.smoothed.w, atol=1e-8)
    assert "# &lt;b&gt;" in (tmp_path / "a" / "report.html").read_text()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
