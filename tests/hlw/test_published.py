"""The defaults against the authors' programs and the New York Fed's workbooks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlwlib
from tests.hlw.cases import PATHS, RUNS, WORKBOOKS, codes, quietly, repeat


@pytest.mark.parametrize("run", RUNS)
def test_authors_programs(shared, run):
    fit, record, paths = repeat(shared, run)
    assert list(fit.filtered.index.astype(str)) == list(paths.quarter)
    for side in ("filtered", "smoothed"):
        theirs = paths[[f"{name}_{side}" for name in PATHS]]
        assert_allclose(getattr(fit, side)[PATHS], theirs, rtol=0, atol=1e-4)
    assert fit.lambda_g == pytest.approx(record["lambda_g"], abs=1e-5)
    assert fit.lambda_z == pytest.approx(record["lambda_z"], abs=1e-5)
    for ours, theirs in zip(fit.stages, record["stages"], strict=True):
        assert ours.converged
        assert ours.loglike == pytest.approx(theirs["loglike"], abs=2e-3)
        assert list(ours.params.index) == list(theirs["params"])
        assert_allclose(ours.params, list(theirs["params"].values()), atol=1e-4)
        if "initial_state" in theirs:
            assert_allclose(ours.model.xi0, theirs["initial_state"], rtol=0, atol=1e-6)


def test_authors_standard_errors(shared):
    fit, record, paths = repeat(shared, "hlw2017-us")
    errors, theirs = fit.standard_errors(), record["standard_errors"]
    assert errors.params.t.to_dict() == pytest.approx(theirs["t"], rel=1e-3)
    assert errors.states.mean().to_dict() == pytest.approx(theirs["mean"], rel=0.03)
    assert_allclose(errors.states, paths.filter(like="se_"), rtol=0.03)
    assert abs(errors.rejected - theirs["rejected"]) < 4 * np.sqrt(2 * errors.rejected)


@pytest.mark.filterwarnings("ignore:.*draws were rejected")
@pytest.mark.parametrize(("name", "economy"), WORKBOOKS)
def test_workbooks(shared, name, economy):
    path = shared / "data" / "nyfed" / name
    theirs = hlwlib.data.read_published(path)[economy]
    fit = quietly(hlwlib.read_inputs(path, economy=economy), theirs.model)
    assert_allclose(fit.filtered[PATHS], theirs.filtered[PATHS], rtol=0, atol=1e-4)
    assert fit.params.to_dict() == pytest.approx(theirs.params.to_dict(), rel=1e-4)
    if theirs.model == "hlw2023":
        shocks = theirs.implied[fit.trend_shocks.index]
        assert_allclose(fit.trend_shocks, shocks, atol=1e-5)

    errors = fit.standard_errors()
    ours = errors.summary[["mean", "final"]].T
    tolerance = 0.03 if economy == "us" else 0.15
    assert_allclose(ours, theirs.state_errors.loc[ours.index, ours.columns], tolerance)
    if theirs.model == "lw2023":
        # The workbook tests kappa = 1, and prints estimate / t as its standard error.
        table = errors.params
        null = table.index.str.startswith("kappa") * 1.0
        t = (table.estimate - null).abs() / table.std_error
        assert_allclose(t, (theirs.params / theirs.std_errors).abs()[t.index], 1e-3)


def test_uk_from_1993_finishes(shared):
    data = hlwlib.read_inputs(shared / "data/buncic/2020-05/UK.data.csv")
    fit = quietly(data, start="1993Q1", end="2019Q4")
    assert all(stage.converged for stage in fit.stages)
    assert np.isfinite(fit.smoothed).all(axis=None)
    assert "zero_ratio" in codes(fit)
    assert "log likelihood" in fit.summary(draws=100)
