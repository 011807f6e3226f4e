"""The core's filter and smoother, compiled, for a large system with constant matrices.

A recording grows with the cube of the number of states, so here the products are left
to BLAS. The covariances do not depend on the data, and usually settle. From then on
only the means are computed, for as long as the noise and the missing values stay.
"""

from typing import NamedTuple

import numpy as np

from hlwlib._jit import compiled, inner
from hlwlib.core.kalman import EXACT, WRONG, Filtered, Moments, typical_variance
from hlwlib.core.system import Arrays

_SETTLED = 1e-12  # the largest change in a covariance, as a share of its two s.d.


class _Pass(NamedTuple):
    """By period: the prediction, and each observable's gain, error and variance.

    ``P`` has one row if it is not wanted. ``precision`` is zero where there is no news.
    """

    xi: np.ndarray
    P: np.ndarray
    K: np.ndarray
    e: np.ndarray
    S: np.ndarray
    precision: np.ndarray
    terms: np.ndarray


@inner
def _sandwich(A: np.ndarray, X: np.ndarray, out: np.ndarray, AX: np.ndarray) -> None:
    """Write A X A' into ``out``, which may be X. AX is room to work in.

    Only the lower triangle counts. That saves work, and rounding errors would grow if
    the two triangles were let differ.
    """
    n = len(A)
    half = n // 2 if n > 32 else 0
    np.dot(A, X, AX)
    np.dot(AX[half:], A.T, out[half:])
    if half:
        _copy(np.dot(AX[:half], A[:half].T), out)
    for a in range(n):
        for b in range(a + 1, n):
            out[a, b] = out[b, a]


@inner
def _times(symmetric: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Write a symmetric matrix times x into ``out``. BLAS takes longer to call."""
    out[:] = 0.0
    for b in range(len(x)):
        weight = x[b]
        for a in range(len(x)):
            out[a] += symmetric[b, a] * weight


@inner
def _dot(x: np.ndarray, y: np.ndarray) -> float:
    total = 0.0
    for a in range(len(x)):
        total += x[a] * y[a]
    return total


@inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Do what ``target[:] = source`` does, which numba is slow to compile and run."""
    for a in range(len(source)):
        for b in range(len(source)):
            target[a, b] = source[a, b]


@inner
def _unchanged(new: np.ndarray, old: np.ndarray) -> bool:
    for a in range(len(new)):
        for b in range(a + 1):
            if (new[a, b] - old[a, b]) ** 2 > _SETTLED**2 * new[a, a] * new[b, b]:
                return False
    return True


@compiled
def _forward(
    F: np.ndarray,
    Q: np.ndarray,
    H: np.ndarray,
    R: np.ndarray,
    y: np.ndarray,
    mu: np.ndarray,
    xi: np.ndarray,
    P: np.ndarray,
    typical: np.ndarray,
    out: _Pass,
) -> None:
    """Fill in a pass, starting from xi and P. R is -1 for a missing value."""
    (T, p), n, settled = y.shape, len(F), False
    FP, predicted, Ph = np.empty((n, n)), np.zeros((n, n)), np.empty(n)
    logs = np.zeros(p)
    for t in range(T):
        if not settled:
            _sandwich(F, P, P, FP)
            for a in range(n):
                for b in range(n):
                    P[a, b] += Q[a, b]
            settled = t > 0 and _unchanged(P, predicted)
            _copy(P, predicted)
        for i in range(p):
            if settled and R[t, i] != R[t - 1, i]:
                _copy(predicted, P)
                settled = False
        if len(out.P) == T:
            _copy(predicted, out.P[t])
        np.dot(F, xi, Ph)
        for a in range(n):
            xi[a] = out.xi[t, a] = mu[a] + Ph[a]

        for i in range(p):
            if R[t, i] == -1:
                continue
            h, K = H[i], out.K[t, i]
            if settled:
                S, precision = out.S[t - 1, i], out.precision[t - 1, i]
                for a in range(n):
                    K[a] = out.K[t - 1, i, a]
            else:
                _times(P, h, Ph)
                S = _dot(h, Ph) + R[t, i]
                precision = 0.0 if S <= EXACT * typical[i] else 1 / S  # noqa: SIM300
                logs[i] = np.log(2 * np.pi * S) if precision else 0.0
                for a in range(n):
                    K[a] = gain = Ph[a] * precision
                    for b in range(n):
                        P[a, b] -= gain * Ph[b]
            e = y[t, i] - _dot(h, xi)
            for a in range(n):
                xi[a] += K[a] * e
            out.e[t, i], out.S[t, i], out.precision[t, i] = e, S, precision
            out.terms[t] -= (logs[i] + e * e * precision) / 2
            if not precision and e * e > WRONG * typical[i]:
                out.terms[t] = -np.inf


@compiled
def _backward(Ft: np.ndarray, H: np.ndarray, run: _Pass) -> None:
    """Turn a pass's predictions into smoothed moments, in place. Ft is F'."""
    T, p, n = run.K.shape
    rho, N = np.zeros(n), np.zeros((n, n))
    x, A, B = np.empty(n), np.empty((n, n)), np.empty((n, n))
    for t in range(T - 1, -1, -1):
        for i in range(p - 1, -1, -1):
            h, K, precision = H[i], run.K[t, i], run.precision[t, i]
            if precision:
                _times(N, K, x)
                u = run.e[t, i] * precision - _dot(K, rho)
                half = (precision + _dot(K, x)) / 2
                for a in range(n):
                    rho[a] += h[a] * u
                    x[a] -= half * h[a]
                for a in range(n):
                    xa, ha = x[a], h[a]
                    for b in range(n):
                        N[a, b] -= xa * h[b] + ha * x[b]
        P = run.P[t]
        _times(P, rho, x)
        _sandwich(P, N, B, A)
        for a in range(n):
            run.xi[t, a] += x[a]
            for b in range(n):
                P[a, b] -= B[a, b]
        np.dot(Ft, rho, x)
        rho, x = x, rho
        _sandwich(Ft, N, N, A)


def _run(a: Arrays, Y: np.ndarray, keep: bool) -> _Pass:
    (T, p), n = Y.shape, a.F.shape[-1]
    shapes = (T, n), (T if keep else 1, n, n), (T, p, n), (T, p), (T, p), (T, p), T
    out = _Pass(*map(np.zeros, shapes))
    R, y = np.where(np.isnan(Y), -1.0, a.R.diagonal(0, 1, 2)), Y - a.m[..., 0]
    F, Q, H, P = (x[0].copy() for x in (a.F, a.Q, a.H, a.P0))  # BLAS wants them whole
    mu, xi = a.mu.flatten(), a.xi0.flatten()
    _forward(F, Q, H, R.copy(), y.copy(), mu, xi, P, typical_variance(a, Y), out)
    return out


def loglike(a: Arrays, Y: np.ndarray) -> float:
    """Return the log likelihood."""
    return float(_run(a, Y, False).terms.sum())


def kalman_filter(a: Arrays, Y: np.ndarray) -> Filtered:
    """Run the filter."""
    xi, P, K, e, S, _, terms = _run(a, Y, True)
    after = Moments(xi + (e[:, None] @ K)[:, 0], P - (K.mT * S[:, None]) @ K)
    e, S = np.where(np.isnan(Y), np.nan, [e, S])
    return Filtered(Moments(xi, P), after, e, S, terms)


def kalman_smoother(a: Arrays, Y: np.ndarray) -> Moments:
    """Run the smoother."""
    run = _run(a, Y, True)
    _backward(a.F[0].T.copy(), a.H[0].copy(), run)
    return Moments(run.xi, run.P)
