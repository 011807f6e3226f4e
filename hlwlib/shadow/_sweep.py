"""One sweep of the Gibbs sampler."""

import numpy as np

from hlwlib._jit import compiled, inner
from hlwlib.shadow._interweave import interweave
from hlwlib.shadow._latent import (
    NOISE,
    apply_change,
    component_shocks,
    conditional,
    draw_shadow_rates,
    draw_states,
    dynamics_of,
    gaps_of,
    residuals_of,
)
from hlwlib.shadow._state import Setup, State
from hlwlib.shadow._var import draw_coefficients, draw_impact
from hlwlib.shadow._volatility import VolatilityPrior, draw_covariance, draw_volatility
from hlwlib.statespace._gaussian import cholesky, times_transposed


@inner
def draw_constant(
    rng: np.random.Generator,
    shocks: np.ndarray,
    impact: np.ndarray,
    path: np.ndarray,
    prior: VolatilityPrior,
) -> None:
    """Draw a constant covariance, and store it as ``B diag(exp h) B'``.

    A single series has no B, and leaves ``impact`` alone.
    """
    root = cholesky(draw_covariance(rng, shocks, prior))
    for a in range(len(root)):
        log_variance = 2 * np.log(root[a, a])
        for t in range(len(path)):
            path[t, a] = log_variance
        for b in range(a):
            impact[a, b] = root[a, b] / root[b, b]


@compiled
def sweep(
    rng: np.random.Generator, setup: Setup, state: State, times: int, interwoven: bool
) -> None:
    """Draw every block in turn, given the others, and do so ``times`` times."""
    table, premia, coefficients, impact, vols = state
    p, n, priors = setup.lags, len(impact), setup.vol_priors
    for _ in range(times):
        dynamics = dynamics_of(setup, state)
        band, linear = conditional(setup, state, dynamics, setup.states)
        draw_states(rng, state, setup.states, band, linear)

        band, linear = conditional(setup, state, dynamics, setup.censored)
        rates = table[:, setup.short_rate]
        numbers = setup.censored.index[:, setup.short_rate]
        draw_shadow_rates(rng, rates, setup.bound, numbers, band, linear)

        # A livelier trend inflation goes with a less persistent gap. That trade-off
        # is the slowest thing in the chain, so those two get further turns.
        for turn in range(3 if interwoven and priors[0].stochastic else 1):
            for c in range(1 if turn else table.shape[1] - n):
                if interwoven:
                    block = setup.components[c]
                    band, linear = conditional(setup, state, dynamics, block)
                    numbers = block.index[p - 1 :, n + c]
                    shocks, is_walk = component_shocks(table, p, n, c), c != NOISE
                    change = interweave(
                        rng, vols[c], priors[c], band, linear, numbers, shocks, is_walk
                    )
                    apply_change(table, block.index, change)
                shocks = component_shocks(table, p, n, c)
                if not priors[c].stochastic:
                    draw_constant(rng, shocks, impact, vols[c].path, priors[c])
                elif turn == 0:
                    draw_volatility(rng, shocks, vols[c], priors[c])

            unmix, weights, _effects = dynamics
            gaps, lagged = gaps_of(table, premia, setup.directions, p)
            sd, root = setup.coefficient_sd, setup.max_root
            draw_coefficients(rng, coefficients, gaps, lagged, unmix, weights, sd, root)
            dynamics = dynamics_of(setup, state)

        residuals = residuals_of(gaps, lagged, coefficients)
        if priors[-1].stochastic:
            shocks = times_transposed(residuals, unmix)
            draw_impact(rng, impact, shocks, weights, setup.impact_variance)
            draw_volatility(rng, shocks, vols[-1], priors[-1])
        else:
            draw_constant(rng, residuals, impact, vols[-1].path, priors[-1])
