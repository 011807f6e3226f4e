"""Maximisation within bounds that checks its own answer.

A quasi-Newton search stops when it no longer makes progress, and on a flat
likelihood that can be far from the top. So Newton's method takes over, and a point
counts as a maximum only if the projected gradient vanishes and nothing curves up.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_TOLERANCE = 1e-6  # for the projected gradient
_RESTARTS = 6
_NEWTON_STEPS = 25


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where a search ended.

    Attributes
    ----------
    x : array, (k,)
    value : float
    gradient : float
        The largest derivative in a direction that the bounds leave open.
    converged : bool
        Whether that derivative is below 1e-6 and the point is no saddle.
    """

    x: np.ndarray
    value: float
    gradient: float
    converged: bool


def maximise(
    objective: Objective,
    start: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
) -> Maximum:
    """Climb from a starting point to a local maximum.

    Parameters
    ----------
    objective : function
        Returns the value and the gradient at a point.
    start, lower, upper : array, (k,)
    """
    x, lower, upper = np.broadcast_arrays(np.asarray(start, float), lower, upper)
    x = np.clip(x, lower, upper)
    if not len(x):
        return Maximum(x, objective(x)[0], 0.0, True)
    for _ in range(_RESTARTS):
        x = _search(objective, x, lower, upper)
        maximum = _polish(objective, x, lower, upper)
        if maximum.converged:
            break
        x = maximum.x
    return maximum


def maximise_sizes(
    objective: Objective,
    start: ArrayLike,
    lower: np.ndarray,
    upper: np.ndarray,
    sizes: np.ndarray,
) -> Maximum:
    """Maximise, where the arguments that ``sizes`` flags are standard deviations.

    One of those enters squared, so the search lets it cross zero. At a bound of zero
    its derivative would vanish, and hold it there. It comes back positive, or as
    exactly zero if that fits as well.
    """
    crossing = sizes & (lower <= 0)
    top = maximise(objective, start, np.where(crossing, -upper, lower), upper)
    x = np.where(sizes, np.abs(top.x), top.x)
    largest = np.maximum(x, np.abs(start))[sizes].max(initial=0)
    for j in np.flatnonzero(crossing & (x < 1e-3 * largest)):
        at_zero = np.where(np.arange(len(x)) == j, 0.0, x)
        if objective(at_zero)[0] > top.value - 1e-9:
            x = at_zero
    return replace(top, x=x)


def _search(
    objective: Objective, x: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Run limited-memory BFGS.

    The arguments are not rescaled. Where there are two hills, rescaling changes
    which one is climbed, and results would no longer match other programs'.
    """
    from scipy import optimize  # slow to load, and reading data does without it

    # SciPy's own way of sharing one evaluation between the two is slower than ours.
    @functools.lru_cache(maxsize=1)
    def both(point: bytes) -> tuple[float, np.ndarray]:
        value, gradient = objective(np.frombuffer(point).copy())
        if not math.isfinite(value + gradient.dot(gradient)):
            return 1e12, np.zeros_like(x)  # sends the line search back
        return -value, -gradient

    options = {"maxcor": 40, "ftol": 1e-10, "gtol": 1e-3, "maxiter": 500}
    bounds = optimize.Bounds(lower, upper)
    return optimize.minimize(
        lambda point: both(point.tobytes())[0],
        x,
        jac=lambda point: both(point.tobytes())[1],
        method="L-BFGS-B",
        bounds=bounds,
        options=options,
    ).x


def _polish(
    objective: Objective,
    x: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> Maximum:
    """Take Newton steps in the arguments that no bound holds."""
    value, gradient = objective(x)
    steepest, last = np.inf, np.inf
    was_free = np.empty(0, bool)
    for _ in range(_NEWTON_STEPS):
        free = ~((x <= lower) & (gradient <= 0) | (x >= upper) & (gradient >= 0))
        last, steepest = steepest, np.abs(gradient[free]).max(initial=0.0)
        if not np.isfinite(value + steepest):
            break
        if not free.any():
            return Maximum(x, value, 0.0, True)
        # The Hessian is dear, so it serves for as long as it makes fast progress.
        if steepest > last / 10 or not np.array_equal(free, was_free):
            hessian = _hessian(objective, x, gradient, free, upper)
            if not np.isfinite(hessian).all():
                break
            # In these units the likelihood bends about equally in each argument.
            unit = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-6))
            bend, axes = np.linalg.eigh(-hessian * np.outer(unit, unit))
            was_free = free
        saddle = bend[0] < -1e-3
        if steepest < _TOLERANCE and not saddle:
            return Maximum(x, value, steepest, True)

        # Newton's step along each axis, turned uphill where the surface curves up.
        slopes = axes.T @ (gradient[free] * unit)
        lengths = slopes / np.maximum(np.abs(bend), 1e-9)
        if saddle:
            lengths[0] = np.copysign(max(abs(lengths[0]), 1.0), slopes[0])
            was_free = np.empty(0, bool)
        step = np.zeros_like(x)
        step[free] = unit * (axes @ lengths)
        for halvings in range(30):
            trial = np.clip(x + step / 2**halvings, lower, upper)
            trial_value, trial_gradient = objective(trial)
            # At the very top, gains are smaller than the value's rounding error.
            if trial_value >= value - 1e-12 * abs(value):
                x, value, gradient = trial, trial_value, trial_gradient
                break
        else:
            break
    return Maximum(x, value, float(steepest), False)


def _hessian(
    objective: Objective,
    x: np.ndarray,
    gradient: np.ndarray,
    free: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray:
    """Difference the gradient in the free arguments."""
    rows = []
    for j in np.flatnonzero(free):
        h = 1e-6 if x[j] + 1e-6 <= upper[j] else -1e-6
        moved = x.copy()
        moved[j] += h
        rows.append((objective(moved)[1] - gradient)[free] / h)
    return (np.array(rows) + np.array(rows).T) / 2
