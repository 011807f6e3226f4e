"""A recursive system with stochastic volatility, and its particles' Kalman step.

Each of k variables is a linear function of some constants, of p lags of all of them
and of the variables before it, plus a shock of its own::

    x[t, i] = coefficients[i] @ window[t] + exp(h[t, i] / 2) * N(0, 1)
    window[t] = (constants, x[t - p], ..., x[t - 1], x[t])
    h[t] = mu + rho * (h[t - 1] - mu) + vol_of_vol @ N(0, I),    h[0] = mu

Any ``x[t, i]`` is either observed without error or not at all. Given the log
variances the system is Gaussian, and a Kalman filter need carry only the entries of
the window that were not observed. That is what makes a particle cheap.
"""

from dataclasses import dataclass

import numpy as np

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
