"""No result depends on the units of the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hlwlib import core, equations

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

TEXT = """
y = level + beta*x + shock(sigma_y)
level = level[-1] + shock(sigma_level)
beta ~ free(0)
sigma_y ~ free({start}, 0, inf)
sigma_level ~ free({start}, 0, inf)
"""
units = pytest.mark.parametrize("unit", [1e-8, 1e8])


def sample(unit, step=0.7):
    rng = np.random.default_rng(0)
    x, noise, steps = rng.normal(size=(3, 200))
    y = 5 + 2 * x + noise + step * steps.cumsum()
    y[7] = np.nan
    quarters = pd.period_range("1970Q1", periods=200, freq="Q")
    return pd.DataFrame({"y": unit * y, "x": x}, quarters)


@units
def test_given_parameters(unit):
    model, params = equations.parse(TEXT.format(start=1)), [2, 1, 0.7]
    params = pd.Series(params, model.parameters)
    usual, other = (model.at(sample(k), k * params) for k in (1, unit))
    # 199 values, of which one goes to settle the diffuse level.
    assert other.loglike - usual.loglike == pytest.approx(-198 * np.log(unit), abs=1e-6)
    assert_allclose(other.smoothed / unit, usual.smoothed, rtol=1e-8, atol=1e-8)
    assert_allclose(other.smoothed_sd / unit, usual.smoothed_sd, rtol=1e-8)


@pytest.mark.parametrize(
    ("unit", "start"), [(1e-8, 1e-8), (1e8, 1e8), (1e-7, 1e-4), (1e8, 1)]
)
def test_estimates_and_their_standard_errors(unit, start):
    usual = equations.parse(TEXT.format(start=1)).fit(sample(1))
    other = equations.parse(TEXT.format(start=start)).fit(sample(unit))
    assert_allclose(other.params / unit, usual.params, rtol=1e-5)
    for method in ("hessian", "outer"):
        a, b = (fit.standard_errors(method).t for fit in (other, usual))
        assert_allclose(a, b, rtol=1e-4, equal_nan=False)
    assert other.warnings == usual.warnings


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_a_variance_piles_up_at_zero_in_any_units(unit):
    data = sample(unit).assign(y=lambda table: unit * (2 * table.x + [1, -1] * 100))
    fit = equations.parse(TEXT.format(start=unit)).fit(data)
    assert fit.params.sigma_level == 0
    assert fit.params.sigma_y == pytest.approx(unit, rel=0.05)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_break_test(unit):
    v = np.random.default_rng(0).normal(size=80) + (np.arange(80) > 30)
    usual = core.break_test(v).statistics
    assert core.break_test(unit * v).statistics == pytest.approx(usual)


@pytest.mark.parametrize("prior", ["gamma(2, {unit})", "lognormal({log}, 0.5)"])
def test_a_posterior(prior):
    def posterior(unit):
        size = prior.format(unit=unit, log=np.log(unit))
        text = f"beta := {2 * unit}\nsigma_y ~ {size}\nsigma_level ~ {size}"
        model = equations.parse(TEXT.format(start=1)).edit(text)
        return model.sample(sample(unit)[:40], draws=100, thin=2, burn=300)

    usual, other = posterior(1), posterior(1e-10)
    assert list(other.diagnostics.index) == list(usual.diagnostics.index)
    quantiles = [x.priors["sigma_y"].ppf([0.001, 0.5]) for x in (usual, other)]
    assert_allclose(quantiles[1] / 1e-10, quantiles[0], rtol=1e-6)
    # Two runs' medians differ by far less than the posterior's own spread.
    assert (
        abs(other.params / 1e-10 - usual.params) < usual.table.eval("q95 - q05")
    ).all()
