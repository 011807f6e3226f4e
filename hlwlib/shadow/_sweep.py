"""One sweep of the Gibbs sampler."""

from typing import cast

import numpy as np

from hlwlib._jit import compiled
from hlwlib.shadow._interweave import interweave
from hlwlib.shadow._latent import (
    component_shocks,
    draw_shadow_rates,
    draw_states,
    dynamics_of,
    gaps_of,
    residuals_of,
)
from hlwlib.shadow._state import Setup, State
from hlwlib.shadow._var import draw_coefficients, draw_impact
from hlwlib.shadow._volatility import (
    Volatility,
    VolatilityPrior,
    draw_covariance,
    draw_volatility,
)

# Metropolis moves of a stochastic volatility. As NumPy integers, constants do not
# make numba compile a second copy of the function that takes them.
_MOVES, _INFLATION = cast(int, np.int64(12)), cast(int, np.int64(0))


@compiled
def draw_constant(
    rng: np.random.Generator,
    shocks: np.ndarray,
    impact: np.ndarray,
    vol: Volatility,
    prior: VolatilityPrior,
) -> None:
    """Draw a constant covariance, and store it as ``B diag(exp h) B'``."""
    root = np.linalg.cholesky(draw_covariance(rng, shocks, prior))
    for a in range(len(root)):
        vol.path[:, a] = 2 * np.log(root[a, a])
        for b in range(a):
            impact[a, b] = root[a, b] / root[b, b]


@compiled
def sweep(
    rng: np.random.Generator, setup: Setup, state: State, times: int, interwoven: bool
) -> None:
    """Draw every block in turn, given the others, and do so ``times`` times."""
    table, premia, coefficients, impact, vols = state
    for _ in range(times):
        dynamics = dynamics_of(setup, state)
        draw_states(rng, setup, state, dynamics)
        draw_shadow_rates(rng, setup, state, dynamics)

        for c in range(table.shape[1] - len(impact)):
            prior = setup.vol_priors[c]
            if interwoven:
                moves = _MOVES if prior.stochastic else 2
                interweave(rng, setup, state, dynamics, c, moves)
            if prior.stochastic:
                draw_volatility(rng, component_shocks(state, c), vols[c], prior)
            else:
                unit = np.ones((1, 1))
                draw_constant(rng, component_shocks(state, c), unit, vols[c], prior)

        # A livelier trend inflation goes with a less persistent gap. That trade-off
        # is the slowest thing in the chain, so it gets several turns in a sweep.
        unmix, weights, _effects = dynamics
        for turn in range(3 if interwoven and setup.vol_priors[0].stochastic else 1):
            if turn:
                dynamics = dynamics_of(setup, state)
                interweave(rng, setup, state, dynamics, _INFLATION, _MOVES)
            gaps, lagged = gaps_of(table, premia, setup.directions, setup.lags)
            sd, root = setup.coefficient_sd, setup.max_root
            draw_coefficients(rng, coefficients, gaps, lagged, unmix, weights, sd, root)

        residuals, prior = residuals_of(setup, state), setup.vol_priors[-1]
        if prior.stochastic:
            shocks = residuals @ unmix.T
            draw_impact(rng, impact, shocks, weights, setup.impact_variance)
            draw_volatility(rng, shocks, vols[-1], prior)
        else:
            draw_constant(rng, residuals, impact, vols[-1], prior)
