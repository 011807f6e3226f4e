"""Gibbs steps for the gaps' VAR, ``g_t = F X_t + B e_t`` with e_t ~ N(0, exp h_t)."""

import numpy as np

from hlwlib._jit import compiled, inner
from hlwlib.shadow._volatility import TRIES, assign
from hlwlib.statespace._gaussian import cross, draw, factor_dense, times_transposed


@compiled
def is_stable(coefficients: np.ndarray, max_root: float) -> bool:
    """Say whether every root of the VAR ``[F_1 ... F_p]`` is below ``max_root``.

    That is so if the powers of the companion matrix over ``max_root`` die away.
    A few squarings settle it, at a small part of the cost of the eigenvalues.
    """
    n, size = coefficients.shape
    power, transposed = np.zeros((size, size)), np.empty((size, size))
    for i in range(size):
        for j in range(size):
            power[i, j] = (coefficients[i, j] if i < n else i - n == j) / max_root
    for _ in range(40):
        for i in range(size):
            for j in range(size):
                transposed[j, i] = power[i, j]
        power = cross(transposed, power)
        squares, trace = 0.0, 0.0
        for i in range(size):
            trace += power[i, i]
            for j in range(size):
                squares += power[i, j] ** 2
        if squares < 1:  # no root exceeds a matrix's norm
            return True
        if not abs(trace) < size:  # the trace is the sum of the roots
            return False
    return False


@inner
def draw_coefficients(
    rng: np.random.Generator,
    coefficients: np.ndarray,
    gaps: np.ndarray,
    lagged: np.ndarray,
    unmix: np.ndarray,
    weights: np.ndarray,
    prior_sd: np.ndarray,
    max_root: float,
) -> None:
    """Draw F in place, given g (T, n), X (T, np), B^-1 and the weights exp(-h).

    The precision is a sum over dates of Kronecker products. Summing over dates
    first, shock by shock, leaves only n such products.
    """
    dates, n = gaps.shape
    k = lagged.shape[1]
    weighted = np.empty((dates, n * k))
    for t in range(dates):
        for a in range(n):
            for i in range(k):
                weighted[t, a * k + i] = weights[t, a] * lagged[t, i]
    moments = cross(lagged, weighted)
    targets = cross(times_transposed(gaps, unmix), weighted)

    precision, linear = np.zeros((n * k, n * k)), np.zeros(n * k)
    for b in range(n):
        for i in range(k):
            row = b * k + i
            precision[row, row] = prior_sd[b, i] ** -2
            for a in range(b, n):  # equation b enters shocks b, b + 1, ...
                linear[row] += unmix[a, b] * targets[a, a * k + i]
                for c in range(b + 1):
                    share = unmix[a, b] * unmix[a, c]
                    for j in range(k):
                        precision[row, c * k + j] += share * moments[j, a * k + i]
    band = factor_dense(precision, linear)
    for _try in range(TRIES):
        proposal = draw(rng, band, linear)
        if is_stable(proposal.reshape((n, k)), max_root):
            assign(coefficients.ravel(), proposal)
            return


@inner
def draw_impact(
    rng: np.random.Generator,
    impact: np.ndarray,
    shocks: np.ndarray,
    weights: np.ndarray,
    prior_variance: float,
) -> None:
    """Draw B in place, and update the shocks e (T, n) so that B e is unchanged.

    Shock a is regressed on the earlier shocks. Taking γ times those out of it adds
    γ_j times column a of B to column j, and leaves the other shocks alone. The
    prior of B is then normal in γ, so the step is exact.
    """
    dates, n = shocks.shape
    weighted = np.empty((dates, n))
    for a in range(1, n):
        for t in range(dates):
            for j in range(n):
                weighted[t, j] = weights[t, a] * shocks[t, j]
        moments, overlap = cross(weighted, shocks), cross(impact, impact)
        linear = np.empty(a)
        for j in range(a):
            moments[j, j] += overlap[a, a] / prior_variance
            linear[j] = moments[a, j] - overlap[a, j] / prior_variance
        gamma = draw(rng, factor_dense(moments, linear), linear)
        for j in range(a):
            for b in range(a, n):
                impact[b, j] += gamma[j] * impact[b, a]
            for t in range(dates):
                shocks[t, a] -= gamma[j] * shocks[t, j]
