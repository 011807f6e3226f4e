"""The core's filter and smoother, on symbols, to be recorded once for each model.

The observables are taken one at a time, so no matrix is inverted.
A diffuse start gives the state X more columns, as in :mod:`hlwlib.core.kalman`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlwlib.core.kalman import (
    COMPLEX_STEP,
    EXACT,
    WRONG,
    Filtered,
    Moments,
    resolve,
    widened,
    without_delta,
)
from hlwlib.core.system import square_root
from hlwlib.statespace._loop import Carried, Loop, carry, evaluator
from hlwlib.statespace._trace import Node, Value, apply, symmetric, unknown, where


class _Update(NamedTuple):
    """One observable's errors, their variance and weight, and what came before."""

    e: np.ndarray
    S: Value
    precision: Value
    K: np.ndarray
    M: np.ndarray


class _Step(NamedTuple):
    """One period of the filter. M sums the errors' cross products over variances."""

    carried: Carried
    predicted: tuple[np.ndarray, ...]  # X, P and M
    filtered: tuple[np.ndarray, ...]
    updates: list[_Update]
    term: Value  # the log density, if delta is zero
    total: Node


@dataclass(frozen=True, eq=False)
class Template:
    r"""A :class:`System` whose elements are recorded functions of some inputs.

    Every method takes the constants c, and the rows U with one row a period.

    Attributes
    ----------
    constants, row : sequences of Node
    xi0, P0 : arrays
        As in a System. They depend on the constants alone.
    F, mu, Q, H, R : arrays
        Likewise, but they may depend on the row too.
    v, seen : arrays, (p,)
        The data less their known part, and whether each is there (1) or not (0).
    B : array, (n, d)
        The directions in which the initial state is diffuse.
    G : array, (n, shocks)
        A factor of Q = G G', for random draws.
    typical : array, (p,)
        A variance in each observable's units. It depends on the constants alone.
    usual : two arrays, optional
        If F or H depends on the row, an F and an H of about their size that do not.
    extra : int
        How many of the last observables were added to a model. Random draws for the
        rest are the same with them as without.
    """

    constants: Sequence[Node]
    row: Sequence[Node]
    F: np.ndarray
    mu: np.ndarray
    Q: np.ndarray
    H: np.ndarray
    R: np.ndarray
    v: np.ndarray
    seen: np.ndarray
    xi0: np.ndarray
    P0: np.ndarray
    B: np.ndarray
    G: np.ndarray
    typical: np.ndarray
    usual: tuple[np.ndarray, np.ndarray] | None = None
    extra: int = 0

    @cached_property
    def _step(self) -> _Step:
        F, B, (n, d) = self.F, self.B, self.B.shape
        old = unknown(n, d + 1), symmetric(unknown(n, n))
        M = old_M = symmetric(unknown(d + 1, d + 1))
        last = np.eye(d + 1)[d]  # the column of the mean itself

        X = F @ old[0] + np.outer(self.mu, last)
        P = symmetric(F @ old[1] @ F.T + self.Q)
        predicted, updates = (X, P, M), []
        factors, distance = [], 0.0
        observables = zip(self.H, self.R, self.v, self.seen, self.typical, strict=True)
        for h, R, v, seen, typical in observables:
            e, Ph = v * last - h @ X, P @ h
            S = h @ Ph + R
            # A value that the model foretells is no news, or else it is impossible.
            foretold, wrong = EXACT * typical - S, e[d] * e[d] - WRONG * typical
            used = where(foretold, 0.0, seen)
            distance += where(seen - used, where(wrong, np.inf, 0.0), 0.0)
            precision = used / where(foretold, 1.0, S)
            K = Ph * precision
            updates.append(_Update(e, S, precision, K, M))
            X, P = X + np.outer(K, e), symmetric(P - np.outer(K, Ph))
            M = symmetric(M + np.outer(e, e * precision))
            factors.append(where(used, 2 * np.pi * S, 1.0))
            distance += e[d] * (e[d] * precision)

        # A logarithm is slow, and a long product overflows: so one for each three.
        threes = range(0, len(factors), 3)
        logs = sum(apply("log", math.prod(factors[i : i + 3])) for i in threes)
        term, total = -0.5 * (logs + distance), Node()
        P0 = widened(self.P0, B, *(self.usual or (F, self.H)), self.typical)
        start = np.column_stack([B, self.xi0]), symmetric(P0)
        carried = carry(
            *zip(old, start, (X, P), strict=True),
            (old_M, 0.0, M),
            ([total], 0.0, [total + term]),
        )
        return _Step(carried, predicted, (X, P, M), updates, term, total)

    def _loop(self, **parts: Any) -> Loop:
        return Loop(self.constants, self.row, self._step.carried, **parts)

    @cached_property
    def likelihood(self) -> Loop:
        """The loop whose last value is the log likelihood."""
        step = self._step
        return self._loop(last=[step.total + _diffuse_part(step.predicted[2])])

    @cached_property
    def _terms(self) -> Loop:
        return self._loop(emit=[np.array(self._step.term), self._step.filtered[2]])

    def terms(self, c: ArrayLike, U: np.ndarray) -> np.ndarray:
        """Return each period's log density. The diffuse periods count as one."""
        return without_delta(*self._terms.run(c, U)[:2])

    def scores(self, c: ArrayLike, U: np.ndarray, which: Iterable[int]) -> np.ndarray:
        """Return the derivatives, (T, k), of the terms in some of the constants."""
        steps = 1j * COMPLEX_STEP * np.eye(len(self.constants))[list(which)]
        moved = [self.terms(c + step, U.astype(complex)).imag for step in steps]
        return np.reshape(moved, (-1, len(U))).T / COMPLEX_STEP

    @cached_property
    def _filter(self) -> Loop:
        step = self._step
        e, S, _, K, M = map(np.array, zip(*step.updates, strict=True))
        errors = e[:, None], S[:, None, None], M
        return self._loop(emit=[*step.predicted, *step.filtered, *errors, self.seen, K])

    def filter(self, c: ArrayLike, U: np.ndarray) -> Filtered:
        """Run the filter. Until the data determine a diffuse start, it gives NaN."""
        out = self._filter.run(c, U)
        e, S = resolve(*out[6:9])
        errors = np.where(out[9] > 0, [e[..., 0], S[..., 0, 0]], np.nan)
        moments = resolve(*out[:3]), resolve(*out[3:6])
        return Filtered(*moments, errors[0], errors[1], self.terms(c, U))

    def gains(self, c: ArrayLike, U: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gains, (T, p, n), and the errors at the best diffuse start."""
        out = self._filter.run(c, U)
        return out[10], resolve(out[6], out[7], out[5][-1]).mean[..., 0]

    @cached_property
    def _news(self) -> tuple[Carried, np.ndarray, np.ndarray]:
        """Durbin and Koopman's r and N: what periods t to T say of the prediction."""
        n, d = self.B.shape
        r, N = later = unknown(n, d + 1), symmetric(unknown(n, n))
        for h, u in reversed(list(zip(self.H, self._step.updates, strict=True))):
            NK = N @ u.K
            w = NK - (u.precision + u.K @ NK) / 2 * h
            r = r + np.outer(h, u.e * u.precision - u.K @ r)
            N = symmetric(N - np.outer(w, h) - np.outer(h, w))
        back = self.F.T @ r, symmetric(self.F.T @ N @ self.F)
        return carry(*zip(later, (0.0, 0.0), back, strict=True)), r, N

    @cached_property
    def _smoother(self) -> Loop:
        (X, P, _), (backward, r, N) = self._step.predicted, self._news
        emit = [X + P @ r, P, N, self._step.filtered[2]]
        return self._loop(backward=backward, emit=emit)

    def smoother(self, c: ArrayLike, U: np.ndarray) -> Moments:
        """Run the smoother."""
        X, P, N, M, _ = self._smoother.run(c, U)
        return resolve(X, P - P @ N @ P, M[-1])

    def combinations(self, W: np.ndarray, known: np.ndarray) -> Loop:
        """Return a loop for the smoothed mean and variance of ``known + W @ xi``.

        It is the smoother without the covariances that a simulation would throw
        away. The start must not be diffuse.
        """
        (X, P, _), (backward, r, N) = self._step.predicted, self._news
        WP = W @ P
        mean, variance = known + W @ X[:, 0] + WP @ r[:, 0], WP * (W - WP @ N)
        return self._loop(backward=backward, emit=[mean, variance.sum(axis=1)])

    @cached_property
    def _noisy(self) -> "Template":
        """The model with a draw of its start and of every shock added to its means."""
        (n, k), p = self.G.shape, len(self.H)
        shift, w, u = unknown(n), unknown(k), unknown(p)
        return replace(
            self,
            constants=[*self.constants, *shift],
            row=[*self.row, *w, *u],
            xi0=self.xi0 + shift,
            mu=self.mu + self.G @ w,
            v=self.v + u * [apply("sqrt", R) for R in self.R],
        )

    @cached_property
    def _initial(self) -> Any:
        return evaluator(self.constants, [self.P0])

    def _perturbed(
        self, c: ArrayLike, U: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the inputs of `_noisy`. Without ``rng`` every draw is zero."""
        (n, k), p = self.G.shape, len(self.H)
        if rng is None:
            return np.append(c, np.zeros(n)), np.pad(U, ((0, 0), (0, k + p)))
        shift = square_root(self._initial(c)[0]) @ rng.standard_normal(n)
        noise = [rng.standard_normal((len(U), k + p - self.extra))]
        if self.extra:
            bits: Any = rng.bit_generator
            apart = np.random.Generator(bits.jumped())
            noise.append(apart.standard_normal((len(U), self.extra)))
        return np.append(c, shift), np.hstack([U, *noise])

    @cached_property
    def _draw(self) -> Loop:
        noisy = self._noisy
        (X, P, _), (backward, r, _) = noisy._step.predicted, noisy._news
        emit = [*noisy._step.filtered[::2], X + P @ r]
        return noisy._loop(backward=backward, emit=emit)

    def draw(
        self,
        c: ArrayLike,
        U: np.ndarray,
        rng: np.random.Generator,
        delta: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw the states given the data so far, and a path given all of the data.

        Add a draw of every shock to the model's means, and the filter and smoother
        miss by just as much as they are uncertain (Papandreou and Yuille, 2010).
        A diffuse start is set to ``delta``, if that is given.
        """
        X, M, path, _ = self._draw.run(*self._perturbed(c, U, rng))
        if delta is not None:
            return X @ np.append(delta, 1), path @ np.append(delta, 1)
        return resolve(X, 0, M).mean, resolve(path, 0, M[-1]).mean

    @cached_property
    def _disturbances(self) -> Loop:
        noisy, last = self._noisy, np.eye(self.B.shape[1] + 1)[-1]
        (X, P, _), (backward, r, _) = noisy._step.predicted, noisy._news
        left = np.outer(self.v, last) - self.H @ (X + P @ r)
        emit = [np.vstack([self.G.T @ r, left]), noisy._step.filtered[2]]
        return noisy._loop(backward=backward, emit=emit)

    def disturbances(
        self, c: ArrayLike, U: np.ndarray, rng: np.random.Generator | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the unit shocks behind G, and the noise, given all of the data.

        They are the means, or with ``rng`` a draw.
        """
        (c, rows), k = self._perturbed(c, U, rng), self.G.shape[1]
        both, M, _ = self._disturbances.run(c, rows)
        both = resolve(both, 0, M[-1]).mean
        return rows[:, U.shape[1] :][:, :k] + both[:, :k], both[:, k:]

    def start(self, c: ArrayLike, U: np.ndarray) -> np.ndarray:
        """Return the estimate of delta, which is NaN if the data do not settle it."""
        M = self._terms.run(c, U)[1][-1]
        return resolve(np.eye(len(M) - 1, len(M)), 0, M).mean


def _diffuse_part(M: np.ndarray) -> Value:
    """Return what integrating delta out adds to the log likelihood."""
    part = 0.0
    while len(M) > 1:  # Gaussian elimination
        part += (M[-1, 0] * M[-1, 0] / M[0, 0] - apply("log", M[0, 0])) / 2
        M = M[1:, 1:] - np.outer(M[1:, 0], M[1:, 0] / M[0, 0])
    return part
