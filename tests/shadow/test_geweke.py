"""Geweke's (2004) test that the sampler's steps belong to one joint distribution.

One simulator draws parameters from the prior, and data given them. The other
alternates a sweep of the sampler with fresh data. If every step is right, both
have the same distribution.
"""

from functools import cache

import numpy as np
import pytest

from hlwlib.shadow import Model, Priors, _sweep
from hlwlib.shadow._latent import component_shocks
from hlwlib.shadow._state import _block, set_up
from tests.shadow.helpers import (
    LIMIT,
    count_normals,
    fill,
    frame,
    largest_z,
    prior_state,
)

DATES = 6
NAMES = ["inflation", "gap", "short_rate", "yield_10y"]
# Tight enough to mix quickly, and such that every restriction binds at times.
PRIORS = Priors(
    initial_trend=(0.2, 0.3),
    initial_gap_variance=0.5,
    cross_lag_sd=0.2,
    max_root=0.8,
    impact_variance=0.3,
    real_rate_trend_variance=(1.5, 8),
    inflation_trend_variance=(2.0, 9),
    inflation_noise_variance=(1.0, 7),
    vol_mean=(-1.0, 0.5),
    vol_persistence=(0.5, 0.09),
    max_persistence=0.9,
    vol_variance=(2.0, 10),
    gap_vol_covariance=(1.5, 8),
    gap_covariance=(1.0, 8),
    vol_limits=(0.1, 2.0),
    offset=0.01,
)
STEPS = (
    ("2000Q1", 1.0),
    ("2000Q3", -1.0),
    ("2000Q4", 1.5),
    ("2001Q1", -0.75),
    ("2001Q2", 2.0),
)
MODELS = {
    "baseline": Model(priors=PRIORS),
    "trend_sv": Model(variant="trend_sv", lags=1, inflation_noise=True, priors=PRIORS),
    "constant": Model(variant="constant_variance", lags=1, priors=PRIORS),
    "moving_bound": Model(bound=STEPS, lags=1, priors=PRIORS),
}


def statistics(state, model):
    """Bounded functions of the parameters, the latent states and the data."""
    table, premia, coefficients, impact, vols = state
    parts = [table[[model.lags - 1, -3, -1]].ravel(), premia, coefficients[2]]
    parts += [impact[np.tril_indices(4, -1)], [np.mean(table[-DATES:, 2] < 0.25)]]
    for name, vol in zip(
        [*model.components, "gap"], [*vols[: table.shape[1] - 4], vols[-1]], strict=True
    ):
        parts.append(vol.path[-1] + 1)
        if model.stochastic(name):
            parts += [vol.mean + 1, vol.persistence, 5 * vol.covariance[-1]]
    # Shocks tie the states to their variances.
    parts.append(
        (table[-1, 4:6] - table[-2, 4:6])
        / np.exp([v.path[-1, 0] / 2 for v in vols[:2]])
    )
    values = np.tanh(np.concatenate(parts) / 2)
    return np.concatenate([values, values**2])


def new_data(rng, state, model):
    fill(state, model, NAMES, rng.standard_normal(count_normals(state)))


@cache
def from_prior(name, size):
    rng, model, rows = np.random.default_rng(1), MODELS[name], []
    for _ in range(size):
        state = prior_state(rng, model, DATES, 4, 1)
        new_data(rng, state, model)
        rows.append(statistics(state, model))
    return np.array(rows)


def from_sampler(name, size, spoil, sweep):
    rng, model = np.random.default_rng(2), MODELS[name]
    pattern = frame(np.full((DATES, 4), 9.0), NAMES)
    pattern.iloc[-3, [0, 3]] = np.nan
    setup, rows = spoil(set_up(pattern, model)), []
    state = prior_state(rng, model, DATES, 4, 1)
    censored = np.zeros(state.table.shape, bool)
    bounds = model.bound_at(pattern.index)
    for _ in range(size):
        new_data(rng, state, model)
        censored[model.lags :, 2] = state.table[model.lags :, 2] <= bounds
        block = _block(censored, 1, model.lags, False)
        sweep(rng, setup._replace(censored=block), state, 1, True)
        rows.append(statistics(state, model))
    return np.array(rows)


def worst_z(name, size, spoil=lambda setup: setup, sweep=_sweep.sweep, prior_size=2000):
    direct, chain = from_prior(name, prior_size), from_sampler(name, size, spoil, sweep)
    varies = direct.std(axis=0) > 0
    return largest_z(direct[:, varies], chain[:, varies])


@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_passes(name):
    assert worst_z(name, 4000) < LIMIT


def forget_the_bound(setup):
    return setup._replace(bound=setup.bound + np.inf)


def double_the_degrees_of_freedom(setup):
    first, *others = setup.vol_priors
    return setup._replace(vol_priors=(first._replace(dof=2 * first.dof), *others))


@pytest.mark.parametrize("spoil", [forget_the_bound, double_the_degrees_of_freedom])
def test_a_wrong_conditional_fails(spoil):
    assert worst_z("baseline", 8000, spoil, prior_size=4000) > LIMIT


def test_a_moving_bound_that_is_a_quarter_late_fails():
    def delay(setup):
        return setup._replace(bound=np.roll(setup.bound, 1))

    assert worst_z("moving_bound", 3000, delay) > LIMIT


def test_a_volatility_fitted_to_the_wrong_series_fails():
    def sweep(rng, setup, state, *options):
        _sweep.sweep(rng, setup, state, *options)
        shocks = component_shocks(state.table, setup.lags, 4, 0)  # trend inflation's
        path, prior = state.vols[1].path, setup.vol_priors[1]  # the real trend's
        _sweep.draw_constant(rng, shocks, state.impact, path, prior)

    assert worst_z("baseline", 2000, sweep=sweep) > LIMIT
