"""The estimator and its options, on the bundled data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.filters.hp_filter import hpfilter

import hlwlib
from hlwlib import InputError, hlw
from hlwlib.core import optimiser
from scripts.bench._statsmodels_hlw import StageModel
from tests.hlw.cases import codes, quietly


@pytest.fixture(scope="module")
def us():
    data = hlwlib.load("us")
    shocks = np.random.default_rng(0).normal(size=(2, len(data)))
    return data.assign(
        oil_price_inflation=30 * shocks[0], import_price_inflation=shocks[1]
    )


@pytest.fixture(scope="module")
def fit(us):
    return quietly(us, end="2019Q4")


def found(fit, code, *names):
    """Say whether a fit has a finding of this code, about the things named."""
    texts = [finding.text for finding in fit.findings if finding.code == code]
    return any(all(name in text for name in names) for text in texts)


@pytest.mark.parametrize(
    ("end", "model", "known"),
    [
        ("2019Q4", "hlw2017", (0.0530, 0.0335, 0.49)),
        (None, "hlw2023", (0.0718, 0.0213, 0.92)),
    ],
)
def test_bundled_data_give_an_independent_implementations_figures(
    us, end, model, known
):
    # Those figures take plain means of the months, where the authors weight by days.
    prices = hlwlib.data.quarterly(hlwlib.data.raw("us")["pcepilfe"])
    inflation = 400 * np.log(prices).diff()
    plain = us.assign(
        inflation=inflation, inflation_expectations=inflation.rolling(4).mean()
    )
    funds = hlwlib.data.quarterly(hlwlib.data.raw("us")["fedfunds"])
    plain.loc["1965Q1":, "interest"] = hlwlib.data.annual_rate(funds)
    fit = quietly(plain, end=end)
    assert fit.model == model
    assert str(fit.filtered.index[0]) == "1961Q1"
    last = fit.filtered.rstar.iloc[-1]
    assert (round(fit.lambda_g, 4), round(fit.lambda_z, 4), round(last, 2)) == known


@pytest.mark.parametrize("number", [1, 2, 3])
def test_each_stage_matches_statsmodels(fit, number):
    stage = fit.stages[number - 1]
    theirs = StageModel(
        fit.sample, number, lambda_g=fit.lambda_g, lambda_z=fit.lambda_z
    )
    theirs.P0, theta = stage.model.P0, stage.params.to_numpy()
    assert theirs.loglike(theta) == pytest.approx(stage.loglike, abs=1e-7)
    assert_allclose(stage.smoother.mean, theirs.smoothed(theta)[0].T, atol=1e-6)


@pytest.mark.parametrize("edition", hlw.EDITIONS)
@pytest.mark.parametrize("number", [1, 2, 3])
def test_analytic_score_matches_differences(us, edition, number):
    model = hlw.stage_model(hlw.make_sample(us, edition), number)
    p = hlw.starting_values(model) | {"lambda_g": 0.05, "lambda_z": 0.03}
    names = tuple(p)
    differences = [
        (model.loglike(p | {n: p[n] + 1e-6}) - model.loglike(p | {n: p[n] - 1e-6}))
        / 2e-6
        for n in names
    ]
    assert_allclose(model.loglike_and_score(p, names)[1], differences, 1e-5, 1e-4)


def test_initial_state_is_statsmodels_hp_trend(fit):
    trend = hpfilter(fit.sample.series["y"], 36_000)[1]
    assert_allclose(fit.stages[0].model.xi0, trend[3:0:-1], rtol=0, atol=1e-6)


@pytest.mark.parametrize("edition", ["hlw2017", "hlw2023", "lw2023"])
def test_simulated_data_give_back_their_parameters(us, edition):
    stage = quietly(us, edition, end="2019Q4" if edition == "hlw2017" else None).stages[
        2
    ]
    held = {name: stage.values[name] for name in ("lambda_g", "lambda_z")}
    rng, estimates, misses = np.random.default_rng(1), [], []
    for _ in range(60):
        sample, truth = hlw.simulate(stage.model, stage.values, rng)
        model = replace(stage.model, sample=sample)
        estimates.append(hlw.fit_stage(model, fixed=held, two_pass=False).params)
        known = replace(stage, model=model)
        w = model.loadings(stage.values)[0]
        spread = np.sqrt(w @ known.smoother.covariance @ w)
        misses.append((known.smoothed.rstar - truth.rstar) / spread)
    # A kappa rests on three or four quarters, too few for an unbiased estimate.
    errors = (pd.DataFrame(estimates) - stage.params).filter(regex="^(?!kappa)")
    # The median's own standard error is 1.25 / sqrt(60), or 0.16, of the spread.
    assert (errors.median().abs() < 0.75 * errors.std()).all()
    # That would hold for a useless estimator too, so the main ones must be close.
    main = ["a_y1", "a_y2", "a_r", "sigma_gap", "sigma_pi", "sigma_ystar"]
    # At least half are within a quarter, give or take four errors of that share.
    close = (errors[main].abs() < 0.25 * stage.params[main].abs()).mean()
    assert (close > 0.5 - 4 * np.sqrt(0.25 / len(errors))).all()
    assert np.std(misses) == pytest.approx(1, abs=0.2)


def test_imposing_the_estimates_changes_nothing(us, fit):
    again = quietly(
        us,
        end="2019Q4",
        lambda_g=fit.lambda_g,
        lambda_z=fit.lambda_z,
        initial_state={3: fit.stages[2].model.xi0},
        initial_covariance={3: fit.stages[2].model.P0},
        fixed={"b_pi": fit.params.b_pi},
    )
    assert_allclose(again.filtered, fit.filtered, rtol=0, atol=1e-5)
    assert not again.break_tests
    assert np.isnan(again.standard_errors(10).params.t["b_pi"])


def test_every_parameter_can_be_fixed(us, fit):
    again = quietly(us, end="2019Q4", fixed=fit.params.to_dict())
    assert again.stages[2].free == ()
    assert again.params.equals(fit.params)
    assert np.isfinite(again.standard_errors(10).states).all(axis=None)


def test_a_fixed_sigma_replaces_its_ratio(us):
    fit = quietly(us, end="2019Q4", fixed={"sigma_g": 0.04, "sigma_z": 0.1})
    assert_allclose(np.diag(fit.stages[2].system.Q)[[3, 5]], [0.04**2, 0.1**2])
    assert fit.lambda_g == pytest.approx(0.04 / fit.params.sigma_ystar)


def test_ratios_of_zero_give_constant_trends(us):
    fit = quietly(us, end="2019Q4", lambda_g=0, lambda_z=0)
    assert np.ptp(fit.smoothed.rstar) < 1e-8
    assert np.isfinite(fit.standard_errors(50).states).all(axis=None)
    assert 0 < quietly(us, end="2019Q4", lambda_g=0).lambda_z < 1


def test_a_variance_of_zero_is_an_ordinary_outcome(us):
    fit = quietly(us, end="2019Q4", fixed={"sigma_ystar": 0})
    assert fit.lambda_g == 0
    assert found(fit, "zero_ratio", "lambda_g")
    assert np.isfinite(fit.smoothed).all(axis=None)


@pytest.mark.parametrize("statistic", ["L", "MW", "QLR"])
def test_other_statistics(us, fit, statistic):
    other = quietly(us, end="2019Q4", statistic=statistic)
    assert (
        other.lambda_g == fit.break_tests["lambda_g"].ratio(statistic) != fit.lambda_g
    )


def test_the_units_of_gdp_and_the_order_of_rows_do_not_matter(us, fit):
    other = quietly(us.assign(gdp_log=us.gdp_log + np.log(1e9))[::-1], end="2019Q4")
    assert_allclose(other.filtered.rstar, fit.filtered.rstar, atol=1e-5)


def test_parameters_that_the_sample_cannot_inform_are_dropped(us):
    def extras(**options):
        names = quietly(us, "hlw2023", **options).params.index
        return set(names[names.str.match("phi|kappa")])

    assert extras(end="2019Q4") == set()
    assert extras(end="2020Q4") == {"phi", "kappa_2020"}
    windows = {"kappa_all": ("2020Q2", "2022Q4")}
    assert extras(kappa_windows=windows) == {"phi", "kappa_all"}


def test_bounds_bind_and_warn(us):
    with pytest.warns(hlwlib.EstimationWarning) as caught:
        fit = hlwlib.estimate(us, end="2019Q4", bounds={"a_r": (None, -0.1)})
    assert fit.params.a_r == -0.1
    assert found(fit, "on_bound", "Stage 3", "a_r")
    assert [str(warning.message) for warning in caught] == fit._untold != []


def test_an_unadjusted_model_through_2020_warns(us):
    assert found(quietly(us, "hlw2017"), "pandemic_ignored", "hlw2023")
    assert found(quietly(us.drop(columns="covid")), "no_covid_indicator")
    assert not {"pandemic_ignored", "no_covid_indicator", "outdated_edition"} & set(
        codes(quietly(us))
    )


def test_a_statistic_above_the_table_warns(us):
    kink = 0.012 * np.maximum(np.arange(len(us)) - 120, 0)
    fit = quietly(us.assign(gdp_log=us.gdp_log - kink), end="2019Q4")
    assert fit.lambda_g == 30 / 235
    assert found(fit, "ratio_above_table", "lambda_g")


def test_a_failure_to_converge_warns(us, monkeypatch):
    monkeypatch.setattr(optimiser, "_search", lambda objective, x, *bounds: x)
    monkeypatch.setattr(optimiser, "_NEWTON_STEPS", 1)
    monkeypatch.setattr(optimiser, "_RESTARTS", 1)
    assert found(quietly(us, end="2019Q4"), "stage_not_converged", "Stage 3")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "hlw"}, "no model 'hlw'"),
        ({"start": "1960Q2"}, "1961Q1"),
        ({"end": "2030Q1"}, "2022Q3"),
        ({"start": "2018Q1"}, "too short"),
        ({"statistic": "sup"}, "no statistic"),
        ({"lambda_g": -1}, "negative"),
        ({"lambda_z": np.nan}, "must be a number"),
        ({"fixed": {"beta": 1}}, "no 'beta'"),
        ({"fixed": {"a_r": 0}}, "a_r cannot"),
        ({"fixed": {"sigma_g": 0.1}, "lambda_g": 0.1}, "not both"),
        (
            {"fixed": dict.fromkeys(["sigma_pi", "sigma_gap", "sigma_ystar"], 0)},
            "impossible",
        ),
        ({"bounds": {"b_y": (1, 0)}}, "no room"),
        ({"bounds": {"b_y": 1}}, "pairs"),
        ({"kappa_windows": {"k": ("2020Q1", "2020Q2")}}, "kappa_"),
        ({"kappa_windows": {"kappa_a": ("2021Q1", "2020Q2")}}, "after its end"),
        (
            {
                "kappa_windows": {
                    "kappa_a": ("2020Q1", "2020Q3"),
                    "kappa_b": ("2020Q3", "2021Q1"),
                }
            },
            "both hold 2020Q3",
        ),
        ({"initial_state": [1, 2, 3]}, "dict by stage"),
        ({"initial_state": {1: [1, 2]}}, "has 3 numbers"),
        ({"initial_covariance": {1: -np.eye(3)}}, "semi-definite"),
        ({"textbook": ["all of it"]}, "no switch"),
        ({"textbook": None}, "True, False or a list"),
        ({"model": ["hlw2017"]}, "no model"),
        ({"fixed": "c=1"}, "fixed takes a dict"),
        ({"fixed": {"lambda_g": 0.1}, "lambda_g": 0.2}, "both imposed and fixed"),
        ({"fixed": {"b_y": 0.01}, "bounds": {"b_y": (0.05, None)}}, "outside its"),
        ({"bounds": {"sigma_pi": (None, -1)}}, "never negative"),
        ({"initial_state": {4: [1, 2, 3]}}, "dict by stage"),
        ({"initial_covariance": {1: [[1, 2], [1]]}}, "array of numbers"),
        ({"kappa_windows": {"kappa_a": ("1950Q1", "2030Q4")}}, "Every quarter"),
    ],
)
def test_bad_options_are_named(us, options, message):
    with pytest.raises(InputError, match=message):
        quietly(us, **options)


@pytest.mark.parametrize("ends", [(None, 0), (0, None)])
def test_a_bound_of_zero_keeps_a_r_off_zero(us, ends):
    start = "1991Q1" if ends[0] is None else None
    fit = quietly(us, start=start, bounds={"a_r": ends})
    assert abs(fit.params.a_r) == 1e-4 and "a_r" in fit.stages[2].on_bound
    assert np.isfinite(fit.smoothed.rstar).all()
    assert codes(fit)[0] == "not_identified"


def test_a_positive_a_r_gets_a_warning(us):
    fit = quietly(us, start="1991Q1", bounds={"a_r": (None, None)})
    assert fit.params.a_r > 0 and codes(fit)[0] == "positive_slope"


def test_parameters_can_be_fixed_from_another_fit(us, fit):
    held = fit.params[["a_r", "b_y"]]
    assert quietly(us, end="2019Q4", fixed=held).params[held.index].equals(held)


def test_later_edits_do_not_reach_a_fit(us):
    switches, state = ["drift"], {1: [800.0, 799.0, 798.0]}
    settings = hlw.Settings(textbook=switches, initial_state=state)
    switches.append("start")
    state[1][0] = 0
    assert settings.textbook == ["drift"] and settings.initial_state[1][0] == 800

    edited, clean = (quietly(us, end="2019Q4") for _ in range(2))
    for table in (edited.filtered, edited.smoothed):
        table["rstar"] += 2
        table["mine"] = 0
    assert edited.summary(draws=10) == clean.summary(draws=10)


def test_blank_covid_cells_are_read_as_in_a_file(us):
    joined = us.assign(covid=us.covid.loc["2020Q1":])
    fit = quietly(joined)
    assert fit.params.equals(quietly(us).params) and "read as 0" in fit.summary(0)
    assert joined.covid.isna().any()

    empty = quietly(us.assign(covid=np.nan))
    assert empty.params.equals(quietly(us.drop(columns="covid")).params)
    short = quietly(us.assign(covid=us.covid.loc[:"2019Q4"]))
    assert short.model == "hlw2017" and "trimmed from the end" in short.summary(0)


def test_a_fit_in_place_of_a_stage_is_named(fit):
    checks = hlw.diagnostics
    for function in (checks.residual_tests, checks.maxima, hlw.standard_errors):
        with pytest.raises(InputError, match=r"fit.stages\[2\]"):
            function(fit)
    with pytest.raises(InputError, match="not a Fit"):
        checks.profile(fit, "a_r")


def test_a_prior_cannot_hold_a_r_at_zero(fit):
    with pytest.raises(InputError, match="a_r cannot"):
        fit.bayes({"a_r": 0})
