"""Moves of a trend's volatility with the trend itself integrated out.

A plain Gibbs sampler draws a trend given its volatility, and the volatility given
the trend. The trend's shocks are not observed, so each draw mostly repeats what the
other said, and the pair creeps. The Metropolis moves here judge a volatility by the
*marginal* likelihood, which one banded factorisation gives, and then draw the trend
afresh. They hold the standardised shocks ζ to the log variance fixed while μ, ρ and
φ change, whereas the plain steps hold the log variance fixed. Alternating the two
views is interweaving.
"""

import numpy as np

from hlwlib._jit import inner
from hlwlib.shadow._latent import add_component, precisions
from hlwlib.shadow._volatility import Volatility, VolatilityPrior, assign, within
from hlwlib.statespace._gaussian import Band, draw, factor, log_integral

# What the moves change, in turn. The first three are places in θ.
_MEAN, _PERSISTENCE, _VARIANCE, _SHOCKS = range(4)
_CYCLE = (_MEAN, _PERSISTENCE, _SHOCKS, _VARIANCE, _PERSISTENCE, _SHOCKS)


@inner
def log_variances(theta: np.ndarray, zeta: np.ndarray) -> np.ndarray:
    """Return the path k, shape (T, 1), from θ = (μ, ρ, ln φ²) and the shocks ζ."""
    path, phi, deviation = np.empty((len(zeta), 1)), np.exp(theta[2] / 2), 0.0
    for t in range(len(zeta)):
        deviation = theta[1] * deviation + phi * zeta[t]
        path[t, 0] = theta[0] + deviation
    return path


@inner
def log_prior(theta: np.ndarray, path: np.ndarray, prior: VolatilityPrior) -> float:
    """Return the log prior of θ, up to a constant; a constant variance is exp μ."""
    log_variance = theta[2] if prior.stochastic else theta[0]
    density = -(prior.dof * log_variance + prior.scale * np.exp(-log_variance)) / 2
    if not prior.stochastic:
        return density
    low, high = prior.limits
    allowed = low < theta[0] < high and abs(theta[1]) < prior.max_persistence
    if not (allowed and within(path.ravel(), low, high)):
        return -np.inf
    density -= (theta[0] - prior.mean[0]) ** 2 / (2 * prior.mean[1])
    return density - (theta[1] - prior.persistence[0]) ** 2 / (2 * prior.persistence[1])


@inner
def integrate_out(
    rest: Band,
    rest_linear: np.ndarray,
    numbers: np.ndarray,
    shocks: np.ndarray,
    path: np.ndarray,
    is_walk: bool,
    offset: float,
) -> tuple[float, Band, np.ndarray]:
    """Return a volatility path's log likelihood, and the trend's factored Gaussian."""
    band, linear = Band(rest.first, rest.origin, rest.values.copy()), rest_linear.copy()
    weights = precisions(path)
    add_component(band, linear, numbers, shocks, weights, is_walk)
    factor(band, linear)
    density = log_integral(band, linear)
    for t in range(len(path)):
        density -= (path[t, 0] + (shocks[t, 0] ** 2 + offset) * weights[t, 0]) / 2
    return density, band, linear


@inner
def interweave(
    rng: np.random.Generator,
    vol: Volatility,
    prior: VolatilityPrior,
    rest: Band,
    rest_linear: np.ndarray,
    numbers: np.ndarray,
    shocks: np.ndarray,
    is_walk: bool,
) -> np.ndarray:
    """Make Metropolis moves of a component's volatility, and draw its path's change.

    ``rest`` and ``rest_linear`` are the component's `conditional`.
    """
    moves, offset = (12, prior.offset) if prior.stochastic else (2, 0.0)

    # A constant variance is the case ζ = 0, in which only μ moves.
    theta, zeta = np.zeros(3), np.zeros(len(shocks))
    theta[0] = vol.path[0, 0]
    if prior.stochastic:
        mu, rho, phi2 = vol.mean[0], vol.persistence[0], vol.covariance[0, 0]
        theta[0], theta[1], theta[2] = mu, rho, np.log(phi2)
        for t in range(len(zeta)):
            expected = mu + rho * (vol.path[t - 1, 0] - mu) if t else mu
            zeta[t] = (vol.path[t, 0] - expected) / np.sqrt(phi2)

    current, band, linear = -np.inf, rest, rest_linear
    for move in range(-1, moves):  # the first round only scores the starting point
        new_theta, new_zeta, log_jacobian = theta.copy(), zeta.copy(), 0.0
        kind = _CYCLE[move % len(_CYCLE)] if prior.stochastic else _MEAN
        # A mix of bold and timid steps needs no tuning.
        size = 0.1 ** rng.random() if move >= 0 else 0.0
        if kind == _SHOCKS:  # this proposal preserves the prior of ζ, which cancels
            keep = np.sqrt(1 - size**2)
            for t in range(len(zeta)):
                new_zeta[t] = keep * zeta[t] + size * rng.standard_normal()
        elif kind == _PERSISTENCE:  # near one, it is 1 - ρ that matters
            log_jacobian = 3 * size * rng.standard_normal()
            new_theta[1] = theta[1] - (1 - theta[1]) * np.expm1(log_jacobian)
        else:
            new_theta[kind] += 1.5 * size * rng.standard_normal()
        path = log_variances(new_theta, new_zeta)
        density = log_prior(new_theta, path, prior)
        if density == -np.inf and move >= 0:
            continue
        likelihood, new_band, new_linear = integrate_out(
            rest, rest_linear, numbers, shocks, path, is_walk, offset
        )
        gain = density + likelihood + log_jacobian - current
        if move < 0 or gain > -rng.standard_exponential():
            current, band, linear = density + likelihood, new_band, new_linear
            theta, zeta = new_theta, new_zeta
            assign(vol.path.ravel(), path.ravel())

    if prior.stochastic:
        vol.mean[0], vol.persistence[0] = theta[0], theta[1]
        vol.covariance[0, 0] = np.exp(theta[2])
    return draw(rng, band, linear)
