"""The bootstrap, its simulated economies, and the stored studies that use them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hlwlib
from hlwlib import hlw, statespace
from hlwlib.book import stored
from hlwlib.hlw.uncertainty import _bootstrap
from scripts.results import bootstrap as bootstrap_script
from scripts.results import coverage
from tests.hlw.cases import quietly


@pytest.fixture(scope="module")
def fit():
    return quietly(hlwlib.load("us"), end="2019Q4")


@pytest.fixture(scope="module")
def boot(fit):
    return fit.bootstrap(19, n_jobs=1)


@pytest.mark.parametrize("end", ["2019Q4", "2022Q3"])
def test_a_simulated_rate_obeys_the_rule_and_leaves_the_shocks_alone(end):
    stage = quietly(hlwlib.load("us"), end=end).stages[2]
    rule = hlw.RateRule(0.8, 0.1, 0.2)

    def seen(sample):
        return replace(stage, model=replace(stage.model, sample=sample))

    def departures(sample):
        filtered = seen(sample).filtered
        x = sample.lag("r") - filtered.rstar
        pushes = 0.1 * sample.lag("pi", 0, 3) + 0.2 * filtered.output_gap
        return (x - 0.8 * x.shift() - pushes).iloc[1:]

    (steered, truth), (free, same) = (
        hlw.simulate(stage.model, stage.values, np.random.default_rng(3), rule=r)
        for r in (rule, None)
    )
    assert np.abs(steered.lag("r") - free.lag("r")).max() > 1
    np.testing.assert_allclose(
        departures(steered), departures(stage.model.sample), atol=1e-8
    )
    np.testing.assert_allclose(truth.rstar, same.rstar)
    errors = [seen(sample).filter.errors for sample in (steered, free)]
    np.testing.assert_allclose(*errors, atol=1e-8)


def test_the_fitted_rule_keeps_inflation_realistic_and_the_smoother_exact(fit):
    stage, rng = fit.stages[2], np.random.default_rng(0)
    rule, spreads, scores = hlw.rate_rule(stage), [], []
    for _ in range(250):
        sample, truth = hlw.simulate(stage.model, stage.values, rng, rule=rule)
        model = replace(stage.model, sample=sample)
        mean, variance = statespace.smoothed_combinations(
            model.system(stage.values), sample.Y, model.loadings(stage.values)
        )
        scores.append((truth.rstar.iloc[100] - mean[100, 0]) / variance[100, 0] ** 0.5)
        spreads.append(sample.lag("pi").std())
    assert np.median(spreads) < 2 * fit.sample.lag("pi").std()
    assert stats.kstest(scores, "norm").pvalue > 1e-4  # four standard errors


def test_a_rule_needs_stage_3(fit):
    with pytest.raises(hlwlib.InputError, match="needs Stage 3"):
        hlw.rate_rule(fit.stages[1])


def test_a_replication_is_the_whole_procedure_on_a_simulated_bootstrap(fit, boot):
    stage, rng = (
        fit.stages[2],
        np.random.default_rng(np.random.SeedSequence(0).spawn(3)[2]),
    )
    sample, truth = hlw.simulate(stage.model, stage.values, rng, rule=boot.rule)
    again = hlw.fit(sample)
    assert boot.params.loc[2, "lambda_z"] == again.lambda_z
    np.testing.assert_allclose(boot.paths["smoothed_error"][2], truth - again.smoothed)
    model = replace(stage.model, P0=again.stages[2].model.P0)
    on_actual_data = replace(again.stages[2], model=model)
    np.testing.assert_allclose(boot.paths["filtered_mean"][2], on_actual_data.filtered)


def test_with_19_replications_the_90_percent_band_spans_the_errors(fit, boot):
    errors, bands = boot.paths["smoothed_error"][..., 0], boot.bands()
    np.testing.assert_allclose(bands.lower, fit.smoothed.rstar + errors.min(axis=0))
    np.testing.assert_allclose(bands.upper, fit.smoothed.rstar + errors.max(axis=0))


def test_a_level_beyond_the_replications_warns(boot):
    with pytest.warns(hlwlib.EstimationWarning, match="at least 199 replications"):
        pd.testing.assert_frame_equal(boot.bands(level=0.99), boot.bands(level=0.9))


def test_the_conditional_band_holds_its_share_of_the_mixture(boot):
    bands = boot.bands("g", 0.8, method="conditional", filtered=True)
    mean, variance = (boot.paths[f"filtered_{x}"][..., 1] for x in ("mean", "variance"))
    for end, share in (("lower", 0.1), ("upper", 0.9)):
        below = stats.norm(mean, variance**0.5).cdf(bands[end].to_numpy()).mean(axis=0)
        np.testing.assert_allclose(below, share, atol=1e-8)


@pytest.mark.parametrize("method", _bootstrap.METHODS)
def test_the_two_sides_agree_in_the_last_quarter(boot, method):
    last = [boot.bands(method=method, filtered=x).iloc[-1] for x in (False, True)]
    np.testing.assert_allclose(*last, atol=1e-8)


def test_the_account_counts_the_pile_ups(boot):
    # One run in eight has no such zero, and then the account has no row for it.
    zeros = (boot.params.lambda_g == 0).sum()
    assert boot.account()["count"].get("lambda_g at zero", 0) == zeros
    planted = replace(boot, events=boot.events.assign(planted=np.arange(19) < 3))
    assert planted.account().loc["planted"].tolist() == [3, 3 / 19]


def test_failures_are_counted_left_out_and_reported(fit, monkeypatch):
    turns = iter(["good", "error", "stuck", "good", "error"])

    def unreliable(sample, settings):
        if (turn := next(turns, "error")) == "error":
            raise np.linalg.LinAlgError("Singular matrix")
        second = replace(fit.stages[1], converged=turn == "good")
        return replace(fit, stages=(fit.stages[0], second, fit.stages[2]))

    monkeypatch.setattr(_bootstrap, "run_stages", unreliable)
    with pytest.warns(hlwlib.EstimationWarning, match="3 of 5 replications failed"):
        result = fit.bootstrap(5, n_jobs=1)
    assert result.params.index.tolist() == [0, 3]
    counts = result.account()["count"]
    assert counts["failed: Singular matrix"] == 2
    assert counts["failed: Stage 2 did not converge"] == 1
    with pytest.raises(hlwlib.InputError, match="reason: Singular matrix"):
        fit.bootstrap(2, n_jobs=1)


def test_the_settings_carry_over_and_a_ratio_of_zero_warns():
    fit = quietly(hlwlib.load("us"), lambda_z=0, fixed={"c": 1})
    with pytest.warns(hlwlib.EstimationWarning, match="z is constant"):
        result = fit.bootstrap(3, feedback=False, n_jobs=1)
    assert (result.params[["lambda_z", "c"]] == [0, 1]).all(axis=None)
    assert result.params.kappa_2020.nunique() == 3
    np.testing.assert_allclose(result.spreads.real_rate, fit.real_rate.std(ddof=0))


def test_the_summary_and_the_figure_show_the_bands(boot):
    assert f"{boot.bands().upper.iloc[-1]:.3f}" in repr(boot)
    assert all(event in boot._repr_html_() for event in boot.account().index)
    shaded = boot.plot("potential").axes[0].collections[0].get_paths()[0].vertices
    assert shaded[:, 1].max() == boot.bands("potential").upper.max()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.bands("r*"), "use rstar"),
        (lambda b: b.bands(method="bca"), "use errors"),
        (lambda b: b.bands(level=95), "between 0 and 1"),
        (lambda b: b.estimate.bootstrap(1), "replications must"),
        (lambda b: b.estimate.bootstrap(seed=-1), "seed must"),
        (lambda b: b.estimate.bootstrap(n_jobs=0), "n_jobs must"),
    ],
)
def test_bad_options_are_refused(boot, call, message):
    with pytest.raises(hlwlib.InputError, match=message):
        call(boot)


@pytest.mark.fixed_seed
def test_the_stored_bootstrap_begins_like_a_fresh_one(boot):
    kept = stored("bootstrap")
    assert kept.settings == bootstrap_script.SETTINGS
    params = kept.tables["params"].loc[boot.params.index]
    np.testing.assert_allclose(params, boot.params[params.columns], atol=1e-4)


@pytest.mark.fixed_seed
def test_an_bootstrap_of_the_stored_coverage_study_comes_out_the_same(fit):
    kept = stored("coverage")
    assert kept.settings == coverage.SETTINGS
    assert len(kept.tables["estimates"]) == kept.settings["economies"]
    estimates, bands = coverage.economy(fit.stages[2], 0)
    row = kept.tables["estimates"].loc[0]
    np.testing.assert_allclose(row, pd.Series(estimates)[row.index], atol=1e-4)
    fresh = bands.set_index("band")[["covered", "width"]]
    np.testing.assert_allclose(
        kept.tables["bands"].loc[0][fresh.columns], fresh, atol=0.01
    )
