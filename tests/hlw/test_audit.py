"""The textbook switches, Buncic's Stage 2 and maximum likelihood."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import hlw, statespace
from tests.hlw.cases import codes, quietly

ECONOMIES = ("US", "CA", "EA", "UK")
HIS_NAMES = {"sigma_y~": "sigma_gap", "sigma_y*": "sigma_ystar"}


@functools.cache
def vintage(shared, economy, **options):
    data = hlwlib.read_inputs(shared / f"data/buncic/2020-05/{economy}.data.csv")
    start = "1972Q1" if economy == "EA" else "1961Q1"
    return quietly(data, "hlw2017", start, "2019Q4", **options)


def his_table(shared, economy, heading):
    """Read the table of Buncic's results whose first line holds the heading."""
    path = shared / f"data/buncic/results/{economy}_results.txt"
    lines = path.read_text().splitlines()
    top = next(i for i, line in enumerate(lines) if heading in line.split())
    end = next(i for i in range(top + 2, len(lines)) if lines[i].startswith("---"))
    rows = {line.split()[0]: line.split()[1:] for line in lines[top + 2 : end]}
    columns = [word for word in lines[top].split() if "par_names" not in word]
    return pd.DataFrame(rows, columns).T.astype(float).rename(HIS_NAMES)


def assert_same_stage(stage, his):
    assert stage.loglike == pytest.approx(his["Log-Like"], abs=1e-6)
    assert_allclose(stage.params, his[stage.params.index], atol=1e-5)


@pytest.mark.parametrize("economy", ECONOMIES)
@pytest.mark.parametrize(
    ("method", "column"),
    [("ml-g", "S3_MLE_g"), ("buncic", "S3_MLE_M0g"), ("ml", "S3_MLE_gz")],
)
def test_stage_3_matches_buncic(shared, economy, method, column):
    fit = vintage(shared, economy, method=method)
    his = his_table(shared, economy, column)[column]
    assert_same_stage(fit.stages[2], his)
    assert fit.lambda_g == pytest.approx(his["Lambda_g"], abs=1e-5)
    assert fit.lambda_z == pytest.approx(his["Lambda_z"], abs=1e-6)
    at_zero = bool({"zero_ratio", "zero_variance"} & set(codes(fit)))
    assert at_zero == (his["Lambda_z"] < 1e-6)


@pytest.mark.parametrize("economy", ECONOMIES)
def test_stage_2_and_its_break_statistics_match_buncic(shared, economy):
    fit = vintage(shared, economy, method="buncic")
    his = his_table(shared, economy, "S2_MLE_M0g")
    assert_same_stage(fit.stages[1], his.S2_MLE_M0g)
    statistics = his_table(shared, economy, "bstat2_C_M0g").bstat2_C_M0g
    ours = pd.Series(fit.break_tests["lambda_z"].statistics)
    assert_allclose(ours[statistics.index], statistics, atol=1e-4)

    second = vintage(shared, economy, method="ml").stages[1]
    start = {**second.params, "sigma_g": 0.03}
    freed = hlw.fit_stage(second.model, start=start, two_pass=False)
    assert_same_stage(freed, his.S2_MLE_g)


def test_without_the_doubled_drift(shared):
    published = vintage(shared, "US")
    fit = vintage(shared, "US", textbook=("drift",))
    assert fit.lambda_g == pytest.approx(0.0680, abs=5e-5)
    assert fit.stages[0].loglike == pytest.approx(-549.788, abs=5e-4)
    # Most of that change is a move from one local maximum to the other.
    assert published.stages[0].on_bound == ("b_y",) and not fit.stages[0].on_bound


def test_the_drift_switch_starts_stage_1_on_the_trend(us, fit):
    plain = quietly(us, end="2019Q4", textbook=["drift"]).stages[0]
    doubled = fit.stages[0]
    assert_allclose(plain.system.xi0, plain.model.xi0)
    assert_allclose(
        doubled.system.xi0, plain.model.xi0 - doubled.params.g * np.arange(3)
    )


def test_the_trimming_switch_leaves_15_percent_at_each_end(us, fit):
    trimmed = quietly(us, end="2019Q4", textbook=["trimming"])
    for name, n in (("lambda_g", 235), ("lambda_z", 236)):
        assert list(fit.break_tests[name].dates[[0, -1]]) == [4, n - 4]
        assert list(trimmed.break_tests[name].dates[[0, -1]]) == [35, n - 35]
    wald = fit.break_tests["lambda_g"].wald
    assert_allclose(trimmed.break_tests["lambda_g"].wald, wald[31:-31])


def test_each_switch_of_the_standard_errors_against_the_smoother(us):
    # With every parameter fixed, only the filter's own variance is left.
    values = quietly(us).stages[2].values
    model = hlw.stage_model(hlw.make_sample(us), 3)
    stage = hlw.fit_stage(model, fixed=values)
    c, P = values["c"], stage.smoother.covariance

    def variance(*textbook):
        errors = hlw.standard_errors(stage, 2, textbook=textbook, n_jobs=1)
        return errors.filter_variance.rstar.to_numpy()

    right = 16 * c**2 * P[:, 3, 3] + 8 * c * P[:, 3, 6] + P[:, 6, 6]
    assert_allclose(variance("quarter", "variance", "start"), right)
    assert_allclose(variance("variance", "start"), [*right[1:], right[-1]])
    assert_allclose(variance("quarter", "start"), 16 * P[:, 3, 3] + P[:, 6, 6])
    late = replace(stage.system, P0=stage.filter.predicted.covariance[0])
    P = statespace.kalman_smoother(late, model.sample.Y).covariance
    assert_allclose(variance("quarter"), 16 * P[:, 3, 3] + P[:, 6, 6])


def test_one_option_turns_every_switch(us):
    everything = quietly(us, end="2019Q4", textbook=True)
    named = quietly(us, end="2019Q4", textbook=list(hlw.ODDITIES))
    assert everything.summary(50) == named.summary(50)
    switched = hlw.standard_errors(named.stages[2], 50, textbook=True)
    assert_allclose(everything.standard_errors(50).states, switched.states)


def test_more_freedom_never_lowers_the_likelihood(us):
    fits = {m: quietly(us, method=m) for m in ("hlw", "ml-g", "buncic", "ml")}
    assert fits["hlw"].loglike < fits["ml-g"].loglike < fits["ml"].loglike
    # Through the pandemic both put sigma_z at zero, and so they are one model.
    assert fits["buncic"].lambda_z == fits["ml"].params.sigma_z == 0
    assert fits["buncic"].loglike == pytest.approx(fits["ml"].loglike, abs=1e-8)
    assert list(fits["buncic"].break_tests) == ["lambda_z"]
    assert not fits["ml"].break_tests
    assert np.isfinite(fits["buncic"].standard_errors(50).states).all(axis=None)


def test_what_is_imposed_stays_imposed(us):
    options = {"end": "2019Q4", "method": "ml"}
    fit = quietly(us, lambda_g=0.05, **options)
    assert fit.lambda_g == 0.05 and "sigma_z" in fit.stages[2].free
    fit = quietly(us, fixed={"sigma_z": 0.2}, **options)
    assert fit.params.sigma_z == 0.2 and "sigma_g" in fit.stages[2].free
    fit = quietly(us, bounds={"sigma_z": (0.15, None)}, **options)
    assert fit.params.sigma_z == 0.15
    assert quietly(us, end="2019Q4", method="buncic", lambda_z=0.03).lambda_z == 0.03


def test_an_unknown_method_is_refused(us):
    with pytest.raises(hlwlib.InputError, match="no method 'mle'; use hlw, ml-g"):
        hlwlib.estimate(us, method="mle")
