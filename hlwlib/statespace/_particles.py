"""A Rao-Blackwellised particle filter for a recursive system with censoring.

Each of k variables is a linear function of some constants, of p lags of all of them
and of the variables before it, plus a shock of its own::

    x[t, i] = coefficients[i] @ window[t] + exp(h[t, i] / 2) * N(0, 1)
    window[t] = (constants, x[t - p], ..., x[t - 1], x[t])
    h[t] = mu + rho * (h[t - 1] - mu) + vol_of_vol @ N(0, I),    h[0] = mu

Any ``x[t, i]`` is either observed without error or not at all. Given the log
variances the system is Gaussian, and a Kalman filter need carry only the entries of
the window that were not observed. That is what makes a particle cheap.

A particle holds what makes the system non-Gaussian, which is the log variances and
the censored values, and a Kalman mean and covariance for everything else.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from hlwlib._jit import compiled

# Particles go through the equations in batches that fit the processor's fastest
# cache. The particle is always the last axis, so each inner loop is vector arithmetic.
BATCH = 128


@dataclass(frozen=True)
class RecursiveSystem:
    """The system in this module's description.

    Attributes
    ----------
    coefficients : array (k, K)
        One row an equation and one column an entry of the window. The last k
        columns are strictly lower triangular, and there is at least one lag.
    mean, cov : arrays (K - k,) and (K - k, K - k)
        The normal prior of the constants and of ``x[1 - p], ..., x[0]``.
    mu, rho : arrays (k,)
        The mean and the persistence of each log variance.
    vol_of_vol : array (k, r)
        The loadings of the log variances on r shocks. A row of zeros is a constant
        variance.
    constants : int
        How many entries of the window are constants.
    """

    coefficients: np.ndarray
    mean: np.ndarray
    cov: np.ndarray
    mu: np.ndarray
    rho: np.ndarray
    vol_of_vol: np.ndarray
    constants: int = 0

    def windows(self, observed: np.ndarray) -> np.ndarray:
        """Return the window of each date, (T, K), with NaN where it is unknown."""
        k, size = self.coefficients.shape
        lags = (size - self.constants) // k - 1
        padded = np.vstack([np.full((lags, k), np.nan), observed])
        dated = [padded[lag : lag + len(observed)] for lag in range(lags + 1)]
        return np.hstack([np.full((len(observed), self.constants), np.nan), *dated])

    @property
    def remembered(self) -> np.ndarray:
        """Flag the entries of a window that the next window holds too: the state."""
        k, size = self.coefficients.shape
        flags = np.ones(size, dtype=bool)
        flags[self.constants : self.constants + k] = False
        return flags

    def state_form(self) -> tuple[np.ndarray, np.ndarray]:
        """Return A and G of ``state[t] = A @ state[t - 1] + G @ shocks[t]``."""
        k, size = self.coefficients.shape
        impact = np.linalg.inv(np.eye(k) - self.coefficients[:, -k:])
        on_state = np.vstack([np.eye(size - k), impact @ self.coefficients[:, :-k]])
        on_shocks = np.vstack([np.zeros((size - k, k)), impact])
        return on_state[self.remembered], on_shocks[self.remembered]


@compiled
def kalman_step(
    loadings: np.ndarray,
    offsets: np.ndarray,
    unknown: np.ndarray,
    keep: np.ndarray,
    variances: np.ndarray,
    parents: np.ndarray,
    old_mean: np.ndarray,
    old_cov: np.ndarray,
    new_mean: np.ndarray,
    new_cov: np.ndarray,
    log_density: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Take the particles from ``start`` to ``stop`` through one date's equations.

    Equation i predicts its variable, less the observed value if there is one, as
    ``offsets[i] + loadings[i] @ unknowns``. If ``unknown[i]``, the variable joins the
    unknowns. If not, the equation is a measurement of them. Each particle starts
    from the mean and covariance of its parent, and writes those of the unknowns in
    ``keep`` and the log density of what was observed.
    """
    k, n = loadings.shape
    m, P = np.empty((n, BATCH)), np.empty((n, n, BATCH))  # P's lower triangle only
    Pz, gain = np.empty((n, BATCH)), np.empty(BATCH)
    guess, S = np.empty(BATCH), np.empty(BATCH)
    squares, determinant = np.empty(BATCH), np.empty(BATCH)

    for first in range(start, stop, BATCH):
        width = min(BATCH, stop - first)
        batch, size = slice(first, first + width), len(old_mean)
        family = parents[batch]
        for a in range(size):
            for j in range(width):
                m[a, j] = old_mean[a, family[j]]
            for b in range(a + 1):
                for j in range(width):
                    P[a, b, j] = old_cov[a, b, family[j]]
        for j in range(width):
            squares[j], determinant[j] = 0.0, 1.0

        for i in range(k):
            # The prediction, its variance S, and its covariance Pz with the unknowns.
            z, own_variance = loadings[i], variances[i, batch]
            for j in range(width):
                guess[j], S[j] = offsets[i], own_variance[j]
            for a in range(size):
                for j in range(width):
                    Pz[a, j] = 0.0
                for b in range(size):
                    weight, row, column = z[b], max(a, b), min(a, b)
                    if weight != 0.0:
                        for j in range(width):
                            Pz[a, j] += P[row, column, j] * weight
                weight = z[a]
                for j in range(width):
                    guess[j] += weight * m[a, j]
                    S[j] += weight * Pz[a, j]

            if unknown[i]:
                for a in range(size):
                    for j in range(width):
                        P[size, a, j] = Pz[a, j]
                for j in range(width):
                    m[size, j], P[size, size, j] = guess[j], S[j]
                size += 1
                continue

            for j in range(width):
                determinant[j] *= 2 * np.pi * S[j]
                S[j] = 1 / S[j]
                squares[j] += guess[j] ** 2 * S[j]
            for a in range(size):
                for j in range(width):
                    gain[j] = Pz[a, j] * S[j]
                    m[a, j] -= gain[j] * guess[j]
                for b in range(a + 1):
                    for j in range(width):
                        P[a, b, j] -= gain[j] * Pz[b, j]

        for a in range(len(keep)):
            target, source = new_mean[a, batch], m[keep[a]]
            for j in range(width):
                target[j] = source[j]
            for b in range(a + 1):
                target, source = new_cov[a, b, batch], P[keep[a], keep[b]]
                for j in range(width):
                    target[j] = source[j]
        for j in range(width):
            log_density[first + j] = -(squares[j] + np.log(determinant[j])) / 2


@dataclass(frozen=True)
class Observations:
    """What is known of the variables.

    Attributes
    ----------
    values : array (T, k)
        NaN where a variable is latent, missing or censored.
    censored : array (T,) of bool
        The dates at which variable ``column`` is known only to be at most ``bound``,
        which is one number or one for each date.
    """

    values: np.ndarray
    censored: np.ndarray
    column: int = 0
    bound: float | np.ndarray = 0.0


@dataclass(frozen=True)
class Path:
    """A history that one particle must follow: log variances (T, k), values (T,)."""

    log_variances: np.ndarray
    censored_values: np.ndarray


@dataclass(frozen=True)
class Cloud:
    """M weighted particles, after one date's observations.

    Attributes
    ----------
    loglike : float
        The log of the estimated density of that date's observations, given the past.
    weights : array (M,)
        They sum to one.
    log_variances : array (k, M)
    known : array
        The state, with NaN for the n entries that were not observed.
    mean, lower : arrays (n, M) and (n, n, M)
        The mean of those entries and the lower triangle of their covariance.
    """

    loglike: float
    weights: np.ndarray
    log_variances: np.ndarray
    known: np.ndarray
    mean: np.ndarray
    lower: np.ndarray

    @property
    def effective_size(self) -> float:
        """The number of equally weighted particles that would be as precise."""
        return float(1 / (self.weights @ self.weights))

    def state(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each particle's mean and covariance of the whole state, M first."""
        hidden = np.flatnonzero(np.isnan(self.known))
        mean = np.tile(self.known, (len(self.weights), 1))
        cov = np.zeros((*mean.shape, len(self.known)))
        mean[:, hidden] = self.mean.T
        cov[:, hidden[:, None], hidden] = _symmetric(self.lower).T
        return mean, cov


def _symmetric(lower: np.ndarray) -> np.ndarray:
    below = np.tri(len(lower), dtype=bool)[:, :, None]
    return np.where(below, lower, lower.swapaxes(0, 1))


def normalise(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Return weights that sum to one, and the log of their mean beforehand.

    A weight that overflowed into NaN counts as zero. If all are zero, the
    likelihood is too, and the particles go on with equal weights.
    """
    log_weights = np.where(np.isnan(log_weights), -np.inf, log_weights)
    top = log_weights.max()
    if not np.isfinite(top):
        return np.full(len(log_weights), 1 / len(log_weights)), -np.inf
    weights = np.exp(log_weights - top)
    total = weights.sum()
    return weights / total, float(top + np.log(total / len(weights)))


def resample(
    weights: np.ndarray, size: int, rng: np.random.Generator, survivor: int | None
) -> tuple[np.ndarray, int | None]:
    """Choose parents with an evenly spaced comb, laid down at random.

    With a ``survivor``, the comb is laid given that one tooth falls on that
    particle. The second result is then the place of its child.
    """
    edges = size * np.cumsum(weights)
    tooth = rng.random()
    if survivor is not None:
        tooth = min(edges[survivor] - tooth * size * weights[survivor], size - 1e-9)
    parents = np.searchsorted(edges[:-1], np.arange(size) + tooth % 1)
    if survivor is None:
        return parents, None
    parents[int(tooth)] = survivor  # also when its weight rounds to nothing
    return parents, int(tooth)


def _in_parts(pool: ThreadPoolExecutor, threads: int) -> Callable[..., None]:
    """Return ``kalman_step`` for all particles, shared out among the threads."""

    def run(*arrays: Any) -> None:
        size = len(arrays[-1])
        if threads == 1 or size < 4 * BATCH * threads:
            return kalman_step(*arrays, 0, size)  # type: ignore[call-arg]
        cuts = [*range(0, size, BATCH * -(-size // (BATCH * threads))), size]
        list(pool.map(lambda *part: kalman_step(*arrays, *part), cuts, cuts[1:]))

    return run


def _pin(
    mean: np.ndarray, lower: np.ndarray, at: int, value: np.ndarray, left: np.ndarray
) -> None:
    """Give unknown ``at`` the mean ``value`` and a share ``left`` of its variance."""
    column = np.vstack([lower[at, :at], lower[at:, at]])
    gain = column / column[at]
    mean += gain * (value - mean[at])
    column *= 1 - left
    for a in range(len(mean)):
        lower[a, : a + 1] -= gain[a] * column[: a + 1]


def particle_filter(
    system: RecursiveSystem,
    observations: Observations,
    particles: int,
    rng: np.random.Generator,
    *,
    look_ahead: bool = False,
    match_moments: bool = False,
    follow: Path | None = None,
    threads: int = 1,
) -> Iterator[Cloud]:
    """Yield the particles after each date. Their ``loglike`` add up to the total.

    The exponential of that total is an unbiased estimate of the likelihood.

    Parameters
    ----------
    look_ahead : bool
        Choose parents by how well they would fit the next observations with their
        expected log variances: the auxiliary particle filter.
    match_moments : bool
        Do not draw a censored value, but keep each particle normal, with the mean
        and variance that the truncation implies. This is an approximation.
    follow : Path, optional
        Make one particle follow this path: the conditional particle filter. If the
        path is a draw from its posterior, it is the *reciprocal* of the likelihood
        that is estimated without bias.
    threads : int
        The results do not depend on it.
    """
    k, shocks = system.vol_of_vol.shape
    mu, rho = system.mu[:, None], system.rho[:, None]
    windows = system.windows(observations.values)
    bounds = np.broadcast_to(observations.bound, len(windows))
    hidden, remembered = np.isnan(windows), system.remembered
    offsets = np.nan_to_num(windows) @ system.coefficients.T
    offsets -= np.nan_to_num(observations.values)

    # Until something random sets them apart, one particle stands for all.
    varies = bool(system.vol_of_vol.any())
    mean, lower = system.mean[:, None].copy(), system.cov[:, :, None].copy()
    h, weights = mu, np.ones(1)
    chosen = None if follow is None else 0

    def advance(t: int, parents: np.ndarray, h: np.ndarray) -> tuple[Any, ...]:
        """Return the children's means, covariances and log densities at date t."""
        keep = np.flatnonzero(remembered[hidden[t]])
        n, size = len(keep), len(parents)
        child, cov, fit = np.empty((n, size)), np.zeros((n, n, size)), np.empty(size)
        loadings = system.coefficients.compress(hidden[t], axis=1)
        equations = (loadings, offsets[t], hidden[t, -k:], keep)
        family = parents.view(np.uintp)  # unsigned, to spare a test for negatives
        step(*equations, np.exp(h), family, mean, lower, child, cov, fit)
        if not observations.censored[t]:
            return child, cov, fit, None
        at = n - hidden[t, observations.column - k :].sum()
        sd = np.sqrt(cov[at, at])
        limit = (bounds[t] - child[at]) / sd
        log_chance = log_ndtr(limit)
        return child, cov, fit + log_chance, (at, sd, limit, log_chance)

    with ThreadPoolExecutor(threads) as pool:
        step = _in_parts(pool, threads)
        for t in range(len(windows)):
            varies = varies or bool(observations.censored[t])
            size = particles if varies else 1
            h = mu + rho * (h - mu)
            promise, loglike = np.zeros(len(weights)), 0.0
            if look_ahead:
                promise = advance(t, np.arange(len(weights)), h)[2]
                with np.errstate(divide="ignore"):
                    prior = np.log(weights * len(weights))
                weights, loglike = normalise(promise + prior)

            parents, chosen = resample(weights, size, rng, chosen)
            h = h.take(parents, axis=1)
            h += system.vol_of_vol @ rng.standard_normal((shocks, size))
            if follow is not None:
                h[:, chosen] = follow.log_variances[t]
            mean, lower, fit, truncation = advance(t, parents, h)
            weights, correction = normalise(fit - promise[parents])

            if truncation is not None:
                at, sd, limit, log_chance = truncation
                if match_moments:
                    mills = np.exp(-(limit**2) / 2 - log_chance) / np.sqrt(2 * np.pi)
                    value, left = mean[at] - sd * mills, 1 - mills * (mills + limit)
                else:
                    log_uniform = -rng.standard_exponential(size)
                    value = mean[at] + sd * ndtri_exp(log_chance + log_uniform)
                    left = np.zeros(size)
                    if follow is not None:
                        value[chosen] = follow.censored_values[t]
                _pin(mean, lower, at, value, left)
            known = windows[t, remembered]
            yield Cloud(loglike + correction, weights, h, known, mean, lower)
