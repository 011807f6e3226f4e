"""``y = max(x, floor)``, against the closed forms of censored normals."""

import arviz
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hlwlib import InputError, equations

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
RUN = {"chains": 2, "draws": 500, "thin": 1, "n_jobs": 1}
WALK = """
y = max(x, 0)
x = x[-1] + drift + shock(1)
x[0] ~ normal(1, 0)
drift ~ normal(0, 0.0001)
"""


def table(y):
    return pd.DataFrame({"y": y}, pd.period_range("2000Q1", periods=len(y), freq="Q"))


def assert_mean(draws, exact):
    """Allow five Monte Carlo errors, for draws by chain."""
    assert abs(draws.mean() - exact) < 5 * arviz.mcse(draws.astype(float))


def test_the_posterior_of_a_tobit_model_is_that_of_its_likelihood():
    y = np.maximum(np.random.default_rng(0).normal(0.3, 1, 40), 0.5)
    y[np.flatnonzero(y == 0.5)[::2]] = 0.1  # under the floor says no more than at it
    text = "y = max(m + shock(s), 0.5)\nm ~ normal(0, 1)\ns ~ lognormal(0, 0.5)"
    posterior = equations.parse(text).sample(table(y), **RUN)

    m, s = np.meshgrid(np.linspace(-3, 3, 301), np.linspace(0.1, 5, 301))
    log = stats.norm.logpdf(m) + stats.lognorm.logpdf(s, 0.5)
    log += stats.norm.logpdf(y[y > 0.5, None, None], m, s).sum(axis=0)
    log += (y <= 0.5).sum() * stats.norm.logcdf(0.5, m, s)
    for name, grid in {"m": m, "s": s}.items():
        assert_mean(posterior.draws[name], np.average(grid, weights=np.exp(log)))
    assert (posterior.residuals.y.isna() == (y <= 0.5)).all()


@pytest.fixture(scope="module")
def walk():
    return equations.parse(WALK).sample(table([2, 1, 0, 2, np.nan, 1, 0.0]), **RUN)


def test_a_walk_under_its_floor_is_a_truncated_normal(walk):
    x = walk.draws["x"]
    assert_allclose(x[..., [0, 1, 3, 5]] - [2, 1, 2, 1], 0, atol=1e-6)
    for t, mean, sd in [(2, 1.5, 0.5**0.5), (6, 1, 1)]:
        exact = stats.truncnorm(-np.inf, -mean / sd, mean, sd)
        assert x[..., t].max() < 1e-6
        assert_mean(x[..., t], exact.mean())
        assert_mean(x[..., t] ** 2, exact.moment(2))


def test_forecasts_and_simulations_keep_to_the_floor(walk):
    ahead = walk.forecast(4, levels=[0.001, 0.5, 0.95])
    assert_allclose(ahead.y.iloc[:, 1:3], 0, atol=1e-6)
    assert_allclose(ahead.y.q95, ahead.x.q95, atol=1e-6)
    fit = walk.model.at(walk.data, {"drift": -1.0})
    drawn, mean = fit.simulate(), fit.forecast(3)
    assert_allclose(drawn.y, drawn.x.clip(lower=0), atol=1e-6)
    assert_allclose(mean.y["mean"], 0, atol=1e-6)
    assert_allclose(np.diff(mean.x["mean"]), -1)


def test_the_gradient_counts_the_depths_beside_the_sizes():
    text = WALK.replace("shock(1)", "shock(1, volatility=0.2, tails=5)")
    binding = equations.parse(text).at(table([0, 2, 0, 0, -1, 1, 3, 0, 0.0]))._binding
    x = np.random.default_rng(0).normal(size=1 + len(binding.sizes))
    slopes = [
        (binding.objective(x + step)[0] - binding.objective(x - step)[0]) / 2e-6
        for step in 1e-6 * np.eye(len(x))
    ]
    assert_allclose(binding.objective(x)[1], slopes, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y = 1 + max(shock(1), 0)", "whole right side"),
        ("y = max(shock(1))", r"write max\(x, floor\)"),
        ("y = max(shock(1), c)\nc ~ free(0)", "floor must be a number"),
        ("y = x + shock(1)\nx = max(shock(1), 0)", "x is none"),
        ("d := 2*y\nd = max(shock(1), 0)", "a column y"),
    ],
)
def test_a_floor_that_cannot_be_used_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        equations.parse(text).at(table([1.0, 2, 0]))
