"""One sweep of the Gibbs sampler, compiled.

The *table* has a row for each period: the q trends, and then the n series. The p rows
before the sample come first. Its unknown cells are the trends from date 0 on, the
missing values, and the series before the sample. Every shock is linear in a few
neighbouring rows, so their joint precision is banded, and one factorisation draws them
all. That is several times faster than a filter on the q + np states.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uintp  # compiled code need not check such an index for a minus sign

from hlwlib._jit import compiled, inner
from hlwlib.statespace._gaussian import (
    Band,
    cholesky,
    cross,
    draw,
    factor,
    log_integral,
    lower_inverse,
    times_transposed,
    zero_band,
)

#: Proposals for the VAR in one sweep. Each costs far less than a draw of the table.
TRIES = 3
_DOUBLINGS = 20  # a root within about 1e-5 of one counts as unstable


class Setup(NamedTuple):
    """The data and the priors."""

    known: np.ndarray  # the table, with zeros in its unknown cells
    cells: np.ndarray  # their places in the flattened table
    before: np.ndarray  # how many of them lie above each row
    first: np.ndarray  # for each, the earliest that shares a shock with it
    lags: int
    loadings: np.ndarray  # (n, q)
    which: np.ndarray  # (n, q): the number of a free loading, or -1
    loading_sd: float
    mean: np.ndarray  # of the trends at date 0
    sd: np.ndarray
    scale: np.ndarray  # (q, q), of the trends' inverse Wishart
    dof: float
    psi: np.ndarray
    shrinkage: np.ndarray  # the diagonal of W^-1


class State(NamedTuple):
    """Where a chain is."""

    table: np.ndarray
    B: np.ndarray  # (np, n), lag 1 first
    S_u: np.ndarray
    S_e: np.ndarray
    free: np.ndarray  # the loadings that are estimated
    step: float  # of their proposals
    moves: int  # the sweeps so far in which the VAR has changed


@inner
def _normals(rng: np.random.Generator, rows: int, columns: Any) -> np.ndarray:
    z = np.empty((rows, columns))
    for i in range(rows):
        for j in range(columns):
            z[i, j] = rng.standard_normal()
    return z


@inner
def inverse_wishart_root(
    rng: np.random.Generator, dof: float, scale: np.ndarray
) -> np.ndarray:
    """Return C such that ``C C'`` is inverse Wishart, by Bartlett's decomposition."""
    A = np.zeros(scale.shape)
    for i in range(len(A)):
        A[i, i] = np.sqrt(rng.chisquare(dof - i))
        for j in range(i):
            A[i, j] = rng.standard_normal()
    return times_transposed(cholesky(scale), lower_inverse(A))


@inner
def stationary_covariance(B: np.ndarray, S_u: np.ndarray) -> np.ndarray:
    """Return the covariance of p cycles, latest first, or NaN for an unstable VAR.

    It is the sum of ``F^k Q F'^k``. Each pass doubles the number of terms, and the
    powers of F die away just if the VAR is stable.
    """
    size, n = B.shape
    F, P = np.zeros((size, size)), np.zeros((size, size))
    for i in range(n):
        for j in range(size):
            F[i, j] = B[j, i]
        for j in range(n):
            P[i, j] = S_u[i, j]
    for i in range(n, size):
        F[i, i - n] = 1.0
    for _ in range(_DOUBLINGS):
        P, F = P + np.dot(np.dot(F, P), F.T), np.dot(F, F)
        largest = np.abs(F).max()
        if largest < 1e-7:
            return P
        if largest > 1e7:
            break
    return P * np.nan


@inner
def loadings_at(setup: Setup, free: np.ndarray) -> np.ndarray:
    """Return L, with the free loadings in their places."""
    L = setup.loadings.copy()
    for i in range(len(L)):
        for j in range(L.shape[1]):
            if setup.which[i, j] >= 0:
                L[i, j] = free[setup.which[i, j]]
    return L


@inner
def _on_rows(weights: np.ndarray, L: np.ndarray) -> np.ndarray:
    """Turn weights on cycles, latest first, into weights on the table's rows."""
    n, q = L.shape
    rows = weights.shape[1] // n
    out = np.zeros((len(weights), rows * (q + n)))
    for k in range(len(weights)):
        for lag in range(rows):
            at = (rows - 1 - lag) * (q + n)
            for i in range(n):
                out[k, at + q + i] = weights[k, lag * n + i]
                for j in range(q):
                    out[k, at + j] -= weights[k, lag * n + i] * L[i, j]
    return out


@inner
def _add(
    band: Band, linear: np.ndarray, setup: Setup, A: np.ndarray, top: Any, count: Any
) -> None:
    """Count ``A x`` as standard normal, for ``count`` windows x that slide down."""
    G, flat, width = cross(A, A), setup.known.ravel(), setup.known.shape[1]
    pull = np.empty(len(G))
    for t in range(top, top + count):
        at, low, high = t * width, setup.before[t], setup.before[t + len(G) // width]
        pull[:] = 0.0
        for a in range(len(G)):
            value = flat[at + a]
            if value != 0:
                for b in range(len(G)):
                    pull[b] += G[a, b] * value
        for i in range(low, high):
            own, row = setup.cells[i] - at, band.origin[i]
            linear[i] -= pull[own]
            weights = G[own]
            for j in range(low, i + 1):
                band.values[uintp(row + j)] += weights[uintp(setup.cells[j] - at)]


@inner
def factored(setup: Setup, state: State, free: np.ndarray) -> tuple[Band, np.ndarray]:
    """Return the normal distribution of the unknown cells, ready for `draw`."""
    L, p = loadings_at(setup, free), setup.lags
    (n, q), T = L.shape, len(setup.known) - p
    band, linear = zero_band(setup.first), np.zeros(len(setup.cells))
    # Each matrix makes independent standard normals out of some cycles or trends.
    # For a plain 0 or 1, numba would compile another copy of the function.
    white = lower_inverse(cholesky(state.S_u))
    shocks = np.hstack((white, -times_transposed(white, state.B)))
    _add(band, linear, setup, _on_rows(shocks, L), np.int64(0), T)
    start = lower_inverse(cholesky(stationary_covariance(state.B, state.S_u)))
    _add(band, linear, setup, _on_rows(start, L), np.int64(0), np.int64(1))
    white, blank = lower_inverse(cholesky(state.S_e)), np.zeros((q, n))
    _add(band, linear, setup, np.hstack((-white, blank, white, blank)), p - 1, T)
    for j in range(q):
        i = setup.before[p - 1] + j
        band.values[band.origin[i] + i] += 1 / setup.sd[j] ** 2
        linear[i] += setup.mean[j] / setup.sd[j] ** 2
    factor(band, linear)
    return band, linear


@inner
def _log_start(start: np.ndarray, B: np.ndarray, S_u: np.ndarray) -> float:
    """Return the log density of the cycles before the sample, up to a constant."""
    white = lower_inverse(cholesky(stationary_covariance(B, S_u)))
    z, total = times_transposed(white, start), 0.0
    for i in range(len(z)):
        total += np.log(white[i, i]) - z[i, 0] ** 2 / 2
    return total


@inner
def _draw_var(
    rng: np.random.Generator, setup: Setup, state: State, c: np.ndarray, exact: bool
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Propose from the regression's posterior, and accept by the start's density."""
    p, n = setup.lags, c.shape[1]
    T, Y = len(c) - p, c[p:]
    X = np.empty((T, n * p))
    for t in range(T):
        for k in range(n * p):
            X[t, k] = c[t + p - 1 - k // n, k % n]
    precision, scale = np.dot(X.T, X), np.dot(Y.T, Y)
    for k in range(n * p):
        precision[k, k] += setup.shrinkage[k]
    root = lower_inverse(cholesky(precision))  # V is root' root
    fitted = np.dot(root, np.dot(X.T, Y))
    scale = scale - cross(fitted, fitted)
    for i in range(n):
        scale[i, i] += setup.psi[i]

    B, S_u, moved = state.B, state.S_u, False
    now = _log_start(X[:1], B, S_u)
    for _ in range(TRIES):
        C = inverse_wishart_root(rng, float(T + n + 2), scale)
        new_B = cross(root, fitted + times_transposed(_normals(rng, n * p, n), C))
        new_S = times_transposed(C, C)
        new = _log_start(X[:1], new_B, new_S)  # NaN if unstable, which is refused
        if new > (now - rng.standard_exponential() if exact else -np.inf):
            B, S_u, now, moved = new_B, new_S, new, True
    return B, S_u, moved


@compiled
def sweep(
    rng: np.random.Generator,
    setup: Setup,
    state: State,
    exact: bool,
    tune: bool,
) -> State:
    """Draw the free loadings, the table, the VAR and the trends' covariance.

    Without ``exact``, the VAR ignores the density of the cycles before the sample.
    With ``tune``, the loadings' step moves towards one acceptance in four.
    """
    p, (n, q) = setup.lags, setup.loadings.shape
    free, step = state.free, state.step
    band, solved = factored(setup, state, free)
    if len(free):
        # The table is integrated out: given it, the loadings could hardly move.
        new = free + step * _normals(rng, len(free), np.int64(1)).ravel()
        new_band, new_solved = factored(setup, state, new)
        gain = log_integral(new_band, new_solved) - log_integral(band, solved)
        for k in range(len(free)):
            further = (new[k] - 1) ** 2 - (free[k] - 1) ** 2
            gain -= further / (2 * setup.loading_sd**2)
        taken = gain > -rng.standard_exponential()
        if taken:
            free, band, solved = new, new_band, new_solved
        if tune:
            step *= 1.06 if taken else 0.98

    table, x = setup.known.copy(), draw(rng, band, solved)
    for i in range(len(x)):
        table[setup.cells[i] // (q + n), setup.cells[i] % (q + n)] = x[i]
    tau = table[:, :q].copy()
    cycles = table[:, q:] - times_transposed(tau, loadings_at(setup, free))
    B, S_u, moved = _draw_var(rng, setup, state, cycles, exact)

    D = tau[p:] - tau[p - 1 : -1]
    C = inverse_wishart_root(rng, setup.dof + len(D), cross(D, D) + setup.scale)
    S_e = times_transposed(C, C)
    return State(table, B, S_u, S_e, free, step, state.moves + moved)
