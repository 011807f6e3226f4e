from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.mlemodel import MLEModel

import hlwlib
from hlwlib import hlw
from hlwlib.hlw import diagnostics
from tests.hlw.cases import quietly


@pytest.fixture(scope="module")
def fit():
    return quietly(hlwlib.load("us"), end="2019Q4")


def test_residuals_and_their_tests_are_statsmodels():
    stage = quietly(hlwlib.load("us")).stages[2]
    s = stage.system
    model = MLEModel(stage.model.sample.Y - s.m, k_states=len(s.F))
    model["design"], model["transition"], model["state_cov"] = s.H, s.F, s.Q
    model["selection"] = np.eye(len(s.F))
    model["obs_cov"] = np.eye(2)[:, :, None] * s.R.T
    model.initialize_known(s.F @ s.xi0, s.F @ s.P0 @ s.F.T + s.Q)
    theirs = model.filter([], cov_type="none")

    errors = theirs.standardized_forecasts_error.T
    assert_allclose(diagnostics.residuals(stage), errors, atol=1e-8)
    ours = diagnostics.residual_tests(stage, lags=6)
    for name, expected in {
        "ljung_box": theirs.test_serial_correlation("ljungbox", lags=6)[..., -1],
        "jarque_bera": theirs.test_normality("jarquebera")[:, :2],
        "variance_ratio": theirs.test_heteroskedasticity("breakvar"),
    }.items():
        assert_allclose(ours.xs(name, level="test"), expected, rtol=1e-6)


def test_the_tests_have_about_their_size_when_the_model_is_true(fit):
    stage, rng = fit.stages[2], np.random.default_rng(0)
    p_values = []
    for _ in range(250):
        sample, _ = hlw.simulate(stage.model, stage.values, rng)
        drawn = replace(stage, model=replace(stage.model, sample=sample))
        p_values.append(diagnostics.residual_tests(drawn).p_value)
    rejected = (np.array(p_values) < 0.05).mean(axis=1)  # a sample's tests are linked
    error = rejected.std() / np.sqrt(len(rejected))
    assert rejected.mean() == pytest.approx(0.05, abs=4 * error)


def test_a_profile_has_its_closed_form_in_a_regression(fit):
    # With no trend shocks and a known start, the Phillips curve is least squares.
    stage = fit.stages[2]
    known = replace(stage.model, P0=0 * stage.model.P0)
    fixed = {**stage.values, "sigma_ystar": 0, "lambda_z": 0}
    del fixed["b_pi"], fixed["sigma_pi"]
    stage = hlw.fit_stage(known, fixed=fixed, two_pass=False)

    sample, n = known.sample, len(known.sample.Y)
    x = sample.phillips["b_pi"]
    e = stage.filter.errors[:, 1]
    half = np.sqrt(e @ e / (x @ x) * np.expm1(3.841459 / n))
    interval = diagnostics.profile(stage, "b_pi").interval()
    assert_allclose(interval, stage.params.b_pi + np.array([-half, half]), atol=1e-4)


@pytest.mark.parametrize("name", ["a_r", "sigma_gap", "sigma_g", "lambda_z"])
def test_a_profile_passes_through_the_fit_and_its_ends_are_the_tests(fit, name):
    stage = fit.stages[2]
    profile = diagnostics.profile(stage, name)
    at_fit = profile.table.loglike[profile.estimate]
    if name == "sigma_g":  # held alone, it lets sigma_ystar go its own way
        assert fit.loglike <= at_fit < fit.loglike + 0.05
    else:
        assert at_fit == pytest.approx(fit.loglike, abs=1e-8)
    end = profile.interval(0.9)[1]
    there = diagnostics.profile(stage, name, [end]).table.loglike.item()
    assert 2 * (profile.table.loglike.max() - there) == pytest.approx(2.7055, abs=0.05)


def test_a_profile_stops_at_a_bound_unless_told_otherwise(fit):
    assert diagnostics.profile(fit.stages[2], "b_y").interval()[0] == 0.025
    beyond = diagnostics.profile(fit.stages[2], "b_y", [0.08, 0.01]).table
    assert list(beyond.index) == [0.01, 0.08] and beyond.loglike.is_monotonic_increasing


def test_many_starts_find_stage_1s_higher_maximum(fit):
    search = diagnostics.maxima(fit.stages[0], starts=6)
    higher = hlw.fit_stage(
        fit.stages[0].model, bounds={"b_y": (0.07, np.inf)}, two_pass=False
    )
    assert not higher.on_bound
    assert search.own == 1 and search.stages[1] is fit.stages[0]
    assert_allclose(search.stages[0].params, higher.params, atol=1e-5)
    assert sum(search.found) + search.failed == 6


def test_many_starts_find_one_maximum_in_stage_3_on_any_workers(fit):
    one = diagnostics.maxima(fit.stages[2], starts=4, seed=3, n_jobs=1)
    assert one.found == (4,) and one.own == 0
    with joblib.parallel_config(backend="threading"):
        two = diagnostics.maxima(fit.stages[2], starts=4, seed=3, n_jobs=2)
    pd.testing.assert_frame_equal(one.table, two.table)


def test_searches_that_fail_are_counted_and_warned_of(fit, monkeypatch):
    monkeypatch.setattr("hlwlib.core.optimiser._TOLERANCE", 0)
    monkeypatch.setattr("hlwlib.core.optimiser._RESTARTS", 1)
    assert diagnostics.maxima(fit.stages[0], starts=2).failed == 2
    with pytest.warns(hlwlib.EstimationWarning, match="converge at 1 of the 1"):
        diagnostics.profile(fit.stages[0], "g", [0.7])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: diagnostics.profile(s, "c"), "no 'c' to profile.*sigma_z"),
        (lambda s: diagnostics.profile(s, "a_r", [0]), "cannot be held at 0"),
        (lambda s: diagnostics.profile(s, "sigma_z", [-1]), "cannot be negative"),
        (lambda s: diagnostics.profile(s, "b_y", ["x"]), "list of numbers"),
        (lambda s: diagnostics.profile(s, "b_y", [0.1]).interval(95), "between 0"),
        (lambda s: diagnostics.maxima(s, 0), "starts must be"),
        (lambda s: diagnostics.residual_tests(s, lags=500), "from 1 to 235"),
    ],
)
def test_bad_options_are_named(fit, call, message):
    with pytest.raises(hlwlib.InputError, match=message):
        call(fit.stages[2])
