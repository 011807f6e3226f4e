"""Gibbs steps for stochastic volatility, for one series or several together.

The log variances follow ``h_t - μ = ρ (h_{t-1} - μ) + ξ_t``, with h_0 = μ, a
diagonal ρ and ξ_t ~ N(0, Ω).
"""

from typing import NamedTuple

import numpy as np

from hlwlib._jit import inner
from hlwlib.statespace._gaussian import (
    cholesky,
    cross,
    draw,
    factor,
    factor_dense,
    lower_inverse,
    times_transposed,
    zero_band,
)

# Seven normals whose mixture is close to ln χ²(1): Kim, Shephard and Chib (1998).
WEIGHTS = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819])
MEANS -= 1.2704
VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])
_HEIGHTS = WEIGHTS / np.sqrt(VARIANCES)
_PRECISIONS = 1 / VARIANCES

#: A block that breaks a restriction is drawn again up to this often, and then keeps
#: its old value. Either way its restricted distribution is preserved.
TRIES = 20


class Volatility(NamedTuple):
    """Log variances at dates 1 to T, shape (T, n), with their μ, ρ and Ω.

    Constant variances use only ``path``, whose rows are then all alike.
    """

    path: np.ndarray
    mean: np.ndarray
    persistence: np.ndarray
    covariance: np.ndarray


class VolatilityPrior(NamedTuple):
    """The priors of one `Volatility`.

    The inverse Wishart with ``scale`` times I and ``dof`` degrees of freedom is the
    prior of Ω if the variances are stochastic, and else of the shocks' covariance.
    """

    stochastic: bool
    scale: float
    dof: float
    mean: tuple[float, float]
    persistence: tuple[float, float]
    max_persistence: float
    limits: tuple[float, float]
    offset: float


@inner
def within(values: np.ndarray, low: float, high: float) -> bool:
    """Say whether all the values of a vector lie between two limits."""
    count = 0
    for value in values:
        count += low < value < high
    return count == len(values)


@inner
def assign(target: np.ndarray, source: np.ndarray) -> None:
    """Do ``target[:] = source`` for vectors; numba is slow to compile that form."""
    for i in range(len(target)):
        target[i] = source[i]


@inner
def draw_covariance(
    rng: np.random.Generator, shocks: np.ndarray, prior: VolatilityPrior
) -> np.ndarray:
    """Draw the covariance of normal shocks (T, n) from its inverse Wishart."""
    dates, n = shocks.shape
    scale = cross(shocks, shocks)
    bartlett = np.zeros((n, n))
    for a in range(n):
        scale[a, a] += prior.scale
        bartlett[a, a] = np.sqrt(2 * rng.standard_gamma((prior.dof + dates - a) / 2))
        for b in range(a):
            bartlett[a, b] = rng.standard_normal()
    root = times_transposed(cholesky(scale), lower_inverse(bartlett))
    return times_transposed(root, root)


@inner
def draw_mixture_component(rng: np.random.Generator, x: float, sums: np.ndarray) -> int:
    """Draw which of the seven normals produced x; ``sums`` is scratch space."""
    total = 0.0
    for q in range(7):
        total += _HEIGHTS[q] * np.exp(-0.5 * _PRECISIONS[q] * (x - MEANS[q]) ** 2)
        sums[q] = total
    threshold = rng.random() * total
    chosen = 0
    for q in range(6):
        chosen += sums[q] < threshold
    return chosen


@inner
def draw_log_variances(
    rng: np.random.Generator,
    shocks: np.ndarray,
    vol: Volatility,
    inverse: np.ndarray,
    prior: VolatilityPrior,
) -> None:
    """Draw the whole path of h, for all series at once; ``inverse`` is Ω^-1."""
    dates, n = shocks.shape
    path, mu, rho, _ = vol
    first = np.zeros(dates * n, np.int64)
    for i in range(n, dates * n):
        first[i] = (i // n - 1) * n
    band, linear, sums = zero_band(first), np.empty(dates * n), np.empty(7)
    _, origin, values = band
    for t in range(dates):
        onward = 1.0 if t < dates - 1 else 0.0
        for a in range(n):
            i = t * n + a
            now = origin[i] + t * n
            for b in range(a + 1):
                values[now + b] = inverse[a, b] * (1 + onward * rho[a] * rho[b])
            for b in range(n if t else 0):
                values[now - n + b] = -inverse[a, b] * rho[b]
            # ln(shock²) is h plus noise, which is normal given its component.
            signal = np.log(shocks[t, a] ** 2 + prior.offset)
            q = draw_mixture_component(rng, signal - path[t, a], sums)
            values[now + a] += _PRECISIONS[q]
            linear[i] = (signal - MEANS[q] - mu[a]) * _PRECISIONS[q]
    factor(band, linear)
    for _try in range(TRIES):
        proposal = draw(rng, band, linear)
        for t in range(dates):
            for a in range(n):
                proposal[t * n + a] += mu[a]
        if within(proposal, prior.limits[0], prior.limits[1]):
            assign(path.ravel(), proposal)
            return


@inner
def draw_regression(
    rng: np.random.Generator,
    target: np.ndarray,
    outcomes: np.ndarray,
    regressors: np.ndarray,
    inverse: np.ndarray,
    prior: tuple[float, float],
    limits: tuple[float, float],
) -> None:
    """Draw β into ``target``, where outcomes_t = β ∘ regressors_t + N(0, Ω)."""
    n = len(target)
    precision, targets = cross(regressors, regressors), cross(regressors, outcomes)
    linear = np.empty(n)
    for a in range(n):
        linear[a] = prior[0] / prior[1]
        for b in range(n):
            precision[a, b] *= inverse[a, b]
            linear[a] += inverse[a, b] * targets[a, b]
        precision[a, a] += 1 / prior[1]
    band = factor_dense(precision, linear)
    for _try in range(TRIES):
        proposal = draw(rng, band, linear)
        if within(proposal, limits[0], limits[1]):
            assign(target, proposal)
            return


@inner
def draw_volatility(
    rng: np.random.Generator,
    shocks: np.ndarray,
    vol: Volatility,
    prior: VolatilityPrior,
) -> None:
    """Draw h, μ, ρ and Ω in turn, given independent shocks of shape (T, n)."""
    dates, n = shocks.shape
    h, mu, rho, omega = vol
    root = lower_inverse(cholesky(omega))
    inverse = cross(root, root)
    draw_log_variances(rng, shocks, vol, inverse, prior)

    # h_1 = μ + ξ_1, and afterwards h_t - ρ h_{t-1} = (1 - ρ) μ + ξ_t.
    y, x = np.empty((dates, n)), np.empty((dates, n))
    for t in range(dates):
        for a in range(n):
            slope = rho[a] if t else 0.0
            y[t, a], x[t, a] = h[t, a] - slope * h[t - 1, a], 1 - slope
    draw_regression(rng, mu, y, x, inverse, prior.mean, prior.limits)

    for t in range(dates):
        for a in range(n):
            y[t, a] = h[t, a] - mu[a]
            x[t, a] = y[t - 1, a] if t else 0.0
    limits = (-prior.max_persistence, prior.max_persistence)
    draw_regression(rng, rho, y, x, inverse, prior.persistence, limits)

    for t in range(dates):
        for a in range(n):
            y[t, a] -= rho[a] * x[t, a]
    assign(omega.ravel(), draw_covariance(rng, y, prior).ravel())
