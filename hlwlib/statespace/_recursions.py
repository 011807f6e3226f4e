"""The compiled forward and backward passes.

Four things make them fast.

- The observables are taken one at a time, so no matrix is inverted.
- A mean and the lower triangle of its covariance share one vector: see ``at``.
- Zeros in F and H cost nothing: see ``step_terms``.
- The number of states arrives as the length of a tuple, ``size``. numba then
  compiles one version for each number, with its short loops unrolled.
"""

import functools

import numpy as np
from numba.extending import register_jitable

from hlwlib._jit import compiled

Terms = tuple[np.ndarray, np.ndarray, np.ndarray]


@register_jitable
def at(n: int, j: int, k: int) -> int:
    """Return where P[j, k] is kept: after the n means, lower triangle, by rows."""
    return n + max(j, k) * (max(j, k) + 1) // 2 + min(j, k)


@functools.cache
def positions(n: int) -> np.ndarray:
    """Return ``at`` for every element, so that ``x[positions(n)]`` is the matrix."""
    return np.array([[at(n, j, k) for k in range(n)] for j in range(n)])


def step_terms(F: np.ndarray) -> Terms:
    """List the non-zero products that turn (xi, P) into (F xi, F P F').

    Term a adds ``weight[a]`` times the old element ``source[a]`` to the new element
    ``target[a]``. The list opens with one term for each element, in order.
    """
    return _step_terms(F.tobytes(), F.dtype, len(F))


@functools.lru_cache(maxsize=64)
def _step_terms(content: bytes, number: np.dtype, n: int) -> Terms:
    F = np.frombuffer(content, number).reshape(n, n)
    j, k = np.tril_indices(n)
    step = np.zeros((n + len(j), n + len(j)), number)
    step[:n, :n] = F
    step[n:, n:] = F[j][:, j] * F[k][:, k] + (j != k) * F[j][:, k] * F[k][:, j]
    rows, first = np.arange(len(step)), np.abs(step).argmax(axis=1)
    others = step != 0
    others[rows, first] = False
    target, source = np.hstack([(rows, first), np.nonzero(others)])
    return target.astype(np.uint32), source.astype(np.uint32), step[target, source]


@compiled
def forward(
    size: tuple[int, ...],
    Y: np.ndarray,
    step: Terms,
    Q: np.ndarray,
    H: np.ndarray,
    R: np.ndarray,
    xi0: np.ndarray,
    P0: np.ndarray,
    m: np.ndarray,
    mu: np.ndarray,
    keep: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run the Kalman filter, in real or complex numbers.

    Returns
    -------
    terms : (T,)
        The log likelihood of each period; unless ``keep``, only their sum, (1,).
    states : (T, p + 1, length)
        Mean and covariance before observable i is seen: i = 0 is the prediction,
        and i = p the filtered state. Empty unless ``keep``.
    updates : (T, p, n + 2)
        The gain K, the error e and its variance S; zeros for an observable that is
        not used. Empty unless ``keep``.
    """
    n, (T, p), number = len(size), Y.shape, Q.dtype
    length = at(n, n, 0)
    target, source, weight = step
    terms = np.zeros(T if keep else 1, number)
    states = np.empty((T * keep, p + 1, length), number)
    updates = np.zeros((T * keep, p, n + 2), number)
    x, old = np.empty(length, number), np.empty(length, number)
    shock, Ph = np.empty(length, number), np.empty(n, number)
    for j in range(n):
        x[j], shock[j] = xi0[j], mu[j]
        for k in range(j + 1):
            x[at(n, j, k)], shock[at(n, j, k)] = P0[j, k], Q[j, k]

    # The likelihood alone need not update a state that nothing reads again, such as
    # the oldest of some lags.
    needed = np.full((p, n), keep)
    for i in range(p):
        for a in range(len(source)):
            if source[a] < n:
                needed[i, source[a]] = True
        for later in range(i + 1, p):
            for j in range(n):
                needed[i, j] |= H[later, j] != 0

    determinant, distance = 1.0, 0.0
    for t in range(T):
        # Predict: xi = mu + F xi, and P = Q + F P F'.
        for a in range(length):
            old[a] = x[a]
        for a in range(length):
            x[a] = shock[a] + weight[a] * old[source[a]]
        for a in range(length, len(weight)):
            x[target[a]] += weight[a] * old[source[a]]

        for i in range(p + 1):
            if keep:
                for a in range(length):
                    states[t, i, a] = x[a]
            if i == p or np.isnan(Y[t, i]):
                continue

            # Update on observable i, whose row of H is h.
            e, S = Y[t, i] - m[t, i], R[t, i]
            for j in range(n):
                Ph[j] = 0.0
            for k in range(n):
                if H[i, k] != 0:
                    e -= H[i, k] * x[k]
                    for j in range(n):
                        Ph[j] += x[at(n, j, k)] * H[i, k]
            for k in range(n):
                if H[i, k] != 0:
                    S += H[i, k] * Ph[k]
            if S.real < 1e-12:
                # The model foretells this value. It is no news, or it is impossible.
                if abs(e.real) > 1e-5:
                    distance = np.inf
                continue
            precision = 1.0 / S
            for j in range(n):
                if not needed[i, j]:
                    continue
                K = Ph[j] * precision
                x[j] += K * e
                for k in range(n):  # a fixed range unrolls; range(j + 1) does not
                    if k <= j:
                        x[at(n, j, k)] -= K * Ph[k]
            determinant *= 2 * np.pi * S
            distance += e * e * precision
            if keep:
                for j in range(n):
                    updates[t, i, j] = Ph[j] * precision
                updates[t, i, n], updates[t, i, n + 1] = e, S

        # A logarithm is dear, so for the sum alone one serves many periods.
        if keep or t == T - 1 or not 1e-30 < determinant.real < 1e30:
            terms[t * keep] -= 0.5 * (np.log(determinant) + distance)
            determinant, distance = 1.0, 0.0
    return terms, states, updates


@compiled
def backward(
    size: tuple[int, ...],
    step: Terms,
    H: np.ndarray,
    states: np.ndarray,
    updates: np.ndarray,
    slope: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Run Durbin and Koopman's backward recursion; ``step`` is that of F'.

    Returns
    -------
    news : (T, length)
        Their r and N: what periods t to T say about the prediction for t.
    dm, dR, dH : (T, p), (T, p), (p, n)
        Derivatives of the log likelihood; dH is zero unless ``slope``.
    """
    n, (T, p, _) = len(size), updates.shape
    length = at(n, n, 0)
    target, source, weight = step
    news = np.empty((T, length))
    dm, dR, dH = np.zeros((T, p)), np.zeros((T, p)), np.zeros((p, n))
    x, w = np.zeros(length), np.empty(n)

    for t in range(T - 1, -1, -1):
        for i in range(p - 1, -1, -1):
            e, S = updates[t, i, n], updates[t, i, n + 1]
            if S == 0:
                continue
            # u = e/S - K'r is the smoothed error over its variance, and D = Var(u).
            u, D = e / S, 1 / S
            for j in range(n):
                NK = 0.0
                for k in range(n):
                    NK += x[at(n, j, k)] * updates[t, i, k]
                u -= updates[t, i, j] * x[j]
                D += updates[t, i, j] * NK
                w[j] = NK
            dm[t, i], dR[t, i] = u, (u * u - D) / 2
            # r = r + u h, and N = N - w h' - h w' with w = N K - D h / 2.
            for j in range(n):
                x[j] += u * H[i, j]
                w[j] -= D * H[i, j] / 2
            for j in range(n):
                for k in range(n):
                    if k <= j:
                        x[at(n, j, k)] -= w[j] * H[i, k] + H[i, j] * w[k]
            if slope:
                # The derivative in h is u xi + P (u r + N K - D h).
                for j in range(n):
                    w[j] += u * x[j] - D * H[i, j] / 2
                for j in range(n):
                    total = u * states[t, i, j]
                    for k in range(n):
                        total += states[t, i, at(n, j, k)] * w[k]
                    dH[i, j] += total

        # Step back: r = F' r, and N = F' N F.
        for a in range(length):
            news[t, a] = x[a]
        for a in range(length):
            x[a] = weight[a] * news[t, source[a]]
        for a in range(length, len(weight)):
            x[target[a]] += weight[a] * news[t, source[a]]
    return news, dm, dR, dH


@compiled
def combine(
    size: tuple[int, ...], W: np.ndarray, states: np.ndarray, news: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the smoothed mean and variance, (T, q), of w'xi for each row w of W.

    They are w'(xi + P r) and w'(P - P N P)w, at the predicted xi and P.
    """
    n, T = len(size), len(news)
    mean, variance = np.zeros((T, len(W))), np.zeros((T, len(W)))
    Pw = np.empty(n)
    for t in range(T):
        for i in range(len(W)):
            level, spread = 0.0, 0.0
            for j in range(n):
                Pw[j] = 0.0
            for k in range(n):
                if W[i, k] != 0:
                    level += W[i, k] * states[t, 0, k]
                    for j in range(n):
                        Pw[j] += states[t, 0, at(n, j, k)] * W[i, k]
            for j in range(n):
                NPw = 0.0
                for k in range(n):
                    NPw += news[t, at(n, j, k)] * Pw[k]
                level += Pw[j] * news[t, j]
                spread += Pw[j] * (W[i, j] - NPw)
            mean[t, i], variance[t, i] = level, max(spread, 0.0)
    return mean, variance
