"""Stage 3 with priors, against quadrature, known truths and Australia's data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import hlwlib
from hlwlib import hlw
from hlwlib.book import stored
from hlwlib.hlw import bayes
from hlwlib.hlw.bayes import KEY
from scripts.results import australia_bayes, recovery
from tests.equations.chance import assert_mean
from tests.hlw.cases import quietly

SHORT = {"chains": 2, "draws": 20, "thin": 1, "burn": 100, "n_jobs": 1}


@pytest.fixture(scope="module")
def fit():
    return quietly(hlwlib.load("us"), end="2019Q4")


@pytest.fixture(scope="module")
def held(fit):
    return {**fit.params, "sigma_g": 0.03, "sigma_z": 0.17}


@pytest.fixture(scope="module")
def two_free(fit, held):
    priors = {name: x for name, x in held.items() if name not in ("a_r", "sigma_z")}
    return fit.bayes(priors, chains=2, draws=500, thin=2, burn=500, n_jobs=1)


def test_the_posterior_matches_quadrature(two_free, held):
    model, priors = two_free.model, two_free.priors
    grids = {"a_r": np.linspace(-0.2, 0, 41), "sigma_z": np.linspace(0, 1.2, 41)}
    a, s = np.meshgrid(*((x[1:] + x[:-1]) / 2 for x in grids.values()))
    points = [
        held | {"a_r": x, "sigma_z": y} for x, y in zip(a.flat, s.flat, strict=True)
    ]
    logs = np.reshape([model.loglike(p) for p in points], a.shape)
    weights = special.softmax(
        logs + priors["a_r"].logpdf(a) + priors["sigma_z"].logpdf(s)
    )
    for name, x in (("a_r", a), ("sigma_z", s)):
        mean = (weights * x).sum()
        sd = np.sqrt((weights * (x - mean) ** 2).sum())
        assert_mean(two_free.draws[name], mean)
        assert_mean((two_free.draws[name] - mean) ** 2, sd**2)


def test_the_one_sided_and_two_sided_draws_agree_only_at_the_end(two_free):
    one, two = (two_free.pooled(name) for name in ("rstar_filtered", "rstar"))
    np.testing.assert_allclose(one[:, -1], two[:, -1])
    assert one[:, 100].std() > two[:, 100].std()
    np.testing.assert_allclose(two, two_free.pooled("g") + two_free.pooled("z"))


def test_known_parameters_are_recovered_from_a_simulated_economy(fit, held):
    truth = held | {
        "a_y1": 1.2,
        "a_y2": -0.4,
        "a_r": -0.2,
        "b_y": 0.35,
        "sigma_pi": 0.5,
    }
    model = hlw.stage_model(fit.sample, 3)
    sample, paths = hlw.simulate(model, truth, np.random.default_rng(0))
    posterior = bayes.sample(hlw.fit(sample), chains=2, draws=200, burn=3000, n_jobs=1)
    for name, value in truth.items():
        draws = posterior.pooled(name)
        assert abs(draws.mean() - value) < 5 * draws.std(), name
    # The truth is in the priors' tails, so the data must have done the work.
    assert posterior.params.q50.a_r < posterior.params.prior_q50.a_r
    assert posterior.params.q50.b_y > posterior.params.prior_q50.b_y
    rstar = posterior.pooled("rstar")
    assert (abs(rstar.mean(axis=0) - paths.rstar) < 5.5 * rstar.std(axis=0)).all()


@pytest.mark.fixed_seed
def test_the_stored_recovery_study_is_calibrated_and_comes_out_the_same(fit):
    kept = stored("recovery")
    table, count = kept.tables["intervals"], kept.settings["economies"]
    assert kept.settings == recovery.SETTINGS
    covered = table.truth.between(table.q05, table.q95).groupby("quantity").mean()
    assert (abs(covered - 0.9) < 3 * np.sqrt(0.09 / count)).all()
    fresh, old = recovery.economy(fit, 0), table.loc[0]
    np.testing.assert_allclose(fresh.truth, old.truth, rtol=1e-4)
    assert (abs(fresh.q50 - old.q50) < 0.25 * (old.q95 - old.q05)).all()


def test_australia_warns_and_its_posterior_is_plausible(shared, monkeypatch):
    monkeypatch.setenv("HLWLIB_DATA", str(shared / "data"))
    data = hlwlib.read_inputs(shared / "data" / australia_bayes.SETTINGS["file"])
    with pytest.warns(hlwlib.EstimationWarning) as caught:
        fit = hlwlib.estimate(data, end="2019Q4")
    assert "r* is not identified" in str(caught[0].message)
    posterior = fit.bayes(n_jobs=1)
    # Under some seeds sigma_gap or sigma_ystar does not mix. The library must then
    # say so, and r* must have mixed all the same.
    table = posterior.diagnostics
    mixed = (table.rhat < 1.05) & (table.ess_bulk >= 100)
    assert [x.code for x in posterior._faults] == ([] if mixed.all() else ["unmixed"])
    assert mixed[["rstar", "a_r", "sigma_g", "sigma_z"]].all()
    for name in ("rstar", "rstar_filtered"):
        assert posterior.quantiles(name).q50.between(-5, 10).all()

    kept = stored("australia_bayes").tables
    assert kept["warnings"].sentence.tolist() == fit._untold
    np.testing.assert_allclose(kept["paths"].ml_filtered, fit.filtered.rstar, atol=0.01)
    np.testing.assert_allclose(kept["paths"].q50, posterior.quantiles().q50, atol=0.5)
    fresh = australia_bayes.with_bound(australia_bayes.australia(), -0.05)
    assert kept["bounds"].sigma_z[-0.05] == pytest.approx(fresh["sigma_z"], rel=1e-3)


def test_no_estimate_leaks_into_the_posterior(fit):
    other = quietly(hlwlib.load("us"), end="2019Q4", lambda_z=0.5)
    one, two = (bayes.sample(x, **SHORT) for x in (fit, other))
    np.testing.assert_array_equal(one.draws["rstar"], two.draws["rstar"])


def test_the_initial_z_has_the_stated_spread(fit):
    tight = bayes.sample(fit, {"sigma_z": 0}, initial_z_sd=0.01, **SHORT)
    # Forty draws: 39 times their variance over the truth is chi-squared.
    squares = 39 * tight.pooled("z")[:, 0].var(ddof=1) / 0.01**2
    assert 1e-6 < stats.chi2(39).cdf(squares) < 1 - 1e-6
    kept = bayes.sample(fit, initial_z_sd=None, **SHORT)
    np.testing.assert_array_equal(kept.model.P0, 0.2 * np.eye(7))


def test_a_pandemic_edition_draws_its_own_parameters_and_keeps_fixed_ones():
    fit = quietly(hlwlib.load("us"), fixed={"c": 1})
    posterior = bayes.sample(fit, **SHORT | {"draws": 100, "thin": 5, "burn": 3000})
    assert posterior.priors["c"] == 1 and "c" not in posterior.draws
    assert posterior.pooled("kappa_2022").min() >= 1
    # The maximum lies within the posterior, which is far narrower than phi's prior.
    phi = posterior.pooled("phi")
    assert abs(phi.mean() - fit.params.phi) < 3 * phi.std() < 0.25
    assert (posterior.pooled("a_y1") + posterior.pooled("a_y2") < 1).all()


def test_short_chains_and_a_prior_that_the_data_reject_both_warn(fit):
    with pytest.warns(hlwlib.EstimationWarning) as caught:
        short = fit.bayes({"sigma_pi": stats.gamma(100, scale=0.005)}, **SHORT)
    assert [str(warning.message) for warning in caught] == short._untold
    assert {x.code for x in short._faults} == {"unmixed", "prior_conflict"}
    assert not short.usable


def test_chains_in_different_places_are_caught_however_long(two_free):
    assert two_free.usable
    apart = two_free.draws["a_r"] + [[0], [0.05]]
    (found,) = replace(two_free, draws={**two_free.draws, "a_r": apart})._faults
    assert found.code == "unmixed" and "for a_r:" in found.text


def test_the_summary_the_figures_and_arviz_show_the_draws(two_free):
    assert f"{np.median(two_free.pooled('sigma_z')):.3f}" in repr(two_free)
    assert "halfnorm" in two_free._repr_html_()
    assert dict(two_free.to_arviz().posterior.sizes) == {
        "chain": 2,
        "draw": 500,
        "quarter": 236,
    }
    median = two_free.plot("g").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(median, two_free.quantiles("g").q50)
    panels = two_free.plot_priors().axes
    assert [ax.get_title("left").split(":")[0] for ax in panels] == [KEY[0], KEY[3]]
    x, y = panels[1].lines[0].get_data()
    np.testing.assert_allclose(y, stats.halfnorm(scale=0.25).pdf(x))
    for call in (two_free.plot, two_free.plot_priors, two_free.quantiles):
        with pytest.raises(hlwlib.InputError, match="b_y"):
            call("b_y")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"lambda_z": 0.03}}, "no prior for 'lambda_z'"),
        ({"priors": {"a_r": (-0.1, 0.05)}}, "continuous distribution"),
        ({"priors": {"a_r": stats.norm}}, "with its parameters"),
        ({"priors": {"b_y": stats.poisson(1)}}, "continuous distribution"),
        ({"priors": {"b_y": stats.norm(0, -1)}}, "no median"),
        ({"priors": {"sigma_z": stats.norm(0.2, 0.1)}}, "below zero"),
        ({"priors": {"a_y1": 1.2, "a_y2": 0}}, "stationary"),
        ({"priors": [0.1]}, "takes a dict"),
        ({"chains": 1}, "chains must"),
        ({"initial_z_sd": -1}, "initial_z_sd must"),
    ],
)
def test_bad_priors_and_options_are_refused(fit, options, message):
    with pytest.raises(hlwlib.InputError, match=message):
        bayes.sample(fit, **SHORT | options)


def test_holding_everything_is_refused(fit, held):
    with pytest.raises(hlwlib.InputError, match="Every parameter is held"):
        bayes.sample(fit, held)
