"""Normal distributions for compiled samplers: dense, banded and truncated.

A density proportional to ``exp(b'x - x'Kx / 2)`` is N(K^-1 b, K^-1). With K = LL',
a draw is ``L'^-1 (L^-1 b + z)`` for standard normal z. A row of L has no entry to
the left of the first entry in that row of K, so all three steps cost time linear
in the length of x. Each row has its own width: a few full rows at the bottom, for
unknowns that touch every date, keep the cost linear.

Small dense matrices have their own loops. NumPy's products, inverses and factors work
under numba too, but each brings code for checks and copies that is compiled again
with every function that calls it.
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp  # compiled code need not check such an index for a minus sign

from hlwlib._jit import inner

_TENT_WIDTHS = (32, 16, 8, 4, 2, 1)


@inner
def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return ``a' b``. It is fastest if b is the wider."""
    out = np.zeros((a.shape[1], b.shape[1]))
    for t in range(len(a)):
        for i in range(a.shape[1]):
            weight = a[t, i]
            for j in range(b.shape[1]):
                out[i, j] += weight * b[t, j]
    return out


@inner
def times_transposed(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return ``a b'``."""
    out = np.empty((len(a), len(b)))
    for i in range(len(a)):
        for j in range(len(b)):
            total = 0.0
            for k in range(a.shape[1]):
                total += a[i, k] * b[j, k]
            out[i, j] = total
    return out


@inner
def cholesky(a: np.ndarray) -> np.ndarray:
    """Return the lower triangular L with ``L L' = a``; it has NaN if there is none."""
    root = np.zeros((len(a), len(a)))
    for i in range(len(a)):
        for j in range(i + 1):
            rest = a[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = np.sqrt(rest) if i == j else rest / root[j, j]
    return root


@inner
def lower_inverse(lower: np.ndarray) -> np.ndarray:
    """Return the inverse of a lower triangular matrix."""
    out = np.zeros((len(lower), len(lower)))
    for i in range(len(lower)):
        out[i, i] = 1 / lower[i, i]
        for j in range(i):
            for k in range(j, i):
                out[i, j] -= lower[i, k] * out[k, j] * out[i, i]
    return out


class Band(NamedTuple):
    """The lower half of a symmetric matrix K, without the zeros that lead its rows.

    ``K[i, j]`` is ``values[origin[i] + j]`` for ``first[i] <= j <= i``.
    """

    first: np.ndarray
    origin: np.ndarray
    values: np.ndarray


@inner
def zero_band(first: np.ndarray) -> Band:
    """Return a matrix of zeros whose row i starts at column ``first[i]``."""
    origin = np.empty_like(first)
    size = 0
    for i in range(len(first)):
        origin[i] = size - first[i]
        size += i - first[i] + 1
    return Band(first, origin, np.zeros(size))


@inner
def factor(band: Band, linear: np.ndarray) -> None:
    """Overwrite K with its Cholesky factor L, and b with ``L^-1 b``.

    The diagonal holds ``1 / L[i, i]``, since products are faster than quotients.
    """
    first, origin, values = band
    for i in range(len(first)):
        row = origin[i]
        pivot, solved = values[row + i], linear[i]
        for j in range(first[i], i):
            above = origin[j]
            entry = values[uintp(row + j)]
            for k in range(max(first[i], first[j]), j):
                entry -= values[uintp(row + k)] * values[uintp(above + k)]
            entry *= values[uintp(above + j)]
            values[uintp(row + j)] = entry
            pivot -= entry * entry
            solved -= entry * linear[uintp(j)]
        values[row + i] = 1 / np.sqrt(pivot)
        linear[i] = solved * values[row + i]


@inner
def log_integral(band: Band, solved: np.ndarray) -> float:
    """Return ``ln ∫ exp(b'x - x'Kx / 2) dx`` after `factor`, less (n/2) ln 2π."""
    total, product = 0.0, 1.0
    for i in range(len(solved)):
        total += 0.5 * solved[i] ** 2
        product *= band.values[band.origin[i] + i]
        if not 1e-100 < product < 1e100:  # logarithms are dear, so take few
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@inner
def draw(rng: np.random.Generator, band: Band, solved: np.ndarray) -> np.ndarray:
    """Draw from N(K^-1 b, K^-1) after `factor`."""
    first, origin, values = band
    x = np.empty(len(solved))
    for i in range(len(x)):
        x[i] = solved[i] + rng.standard_normal()
    for i in range(len(x) - 1, -1, -1):
        x[i] = known = x[i] * values[origin[i] + i]
        for j in range(first[i], i):
            x[uintp(j)] -= values[uintp(origin[i] + j)] * known
    return x


@inner
def factor_dense(precision: np.ndarray, linear: np.ndarray) -> Band:
    """Apply `factor` to a full matrix, of which only the lower half is read."""
    band = zero_band(np.zeros(len(linear), np.int64))
    for i in range(len(linear)):
        for j in range(i + 1):
            band.values[band.origin[i] + j] = precision[i, j]
    factor(band, linear)
    return band


@inner
def normal_below(rng: np.random.Generator, limit: float) -> float:
    """Draw a standard normal variable, given that it is at most ``limit``.

    In the tail the proposal is Robert's (1995) shifted exponential. Either way a
    draw takes under three tries on average, wherever the limit lies.
    """
    if limit < -0.3:
        rate = (np.hypot(limit, 2.0) - limit) / 2
        while True:
            z = limit - rng.standard_exponential() / rate
            # Put this way round, a NaN ends the loop.
            if not rng.standard_exponential() < (z + rate) ** 2 / 2:
                return z
    while True:
        z = rng.standard_normal()
        if not z > limit:
            return z


@inner
def move_below(
    rng: np.random.Generator,
    band: Band,
    linear: np.ndarray,
    x: np.ndarray,
    limits: np.ndarray,
) -> None:
    """Move x in place by Gibbs steps that preserve N(K^-1 b, K^-1) given x <= limits.

    Along any line the distribution is a truncated normal in one variable, which is
    drawn exactly. Moving one element at a time would shift a long smooth stretch
    only slowly, so the lines are tents that lift 1, 3, 7, ..., 63 neighbours
    together. No step is ever refused, and the cost is linear in the length of x.
    The rows of K must start at columns that never decrease.
    """
    first, origin, values = band
    size = len(x)
    tent = np.zeros(size)
    for width in _TENT_WIDTHS:
        for peak in range(width - 1, size, width):
            low, high = peak - width + 1, min(peak + width, size)
            room, slope, curvature = np.inf, 0.0, 0.0
            for i in range(low, high):
                tent[i] = width - abs(i - peak)
                room = min(room, (limits[i] - x[i]) / tent[i])
                slope += tent[i] * linear[i]
            for i in range(low, size):
                if first[i] >= high:
                    break
                for j in range(first[i], i + 1):
                    entry = values[origin[i] + j] * (0.5 if i == j else 1.0)
                    slope -= entry * (tent[i] * x[j] + tent[j] * x[i])
                    curvature += 2 * entry * tent[i] * tent[j]
            mean, sd = slope / curvature, 1 / np.sqrt(curvature)
            step = mean + sd * normal_below(rng, (room - mean) / sd)
            for i in range(low, high):
                x[i] = min(x[i] + step * tent[i], limits[i])  # against rounding
                tent[i] = 0.0
