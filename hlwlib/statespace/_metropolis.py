"""Metropolis-Hastings for a density whose coordinates are on a scale of about one.

A chain first warms up alone, learning the density's shape. It then alternates two
fixed moves. A small random step is safe anywhere. A jump to an independent point
mixes far faster, and can pass between hills that different chains have found.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

LogDensity = Callable[[np.ndarray], float]

_BEST_RATE = 0.234  # of acceptance, for a random walk in many dimensions
_WINDOW = 100
_FREEDOM = 6  # jumps come from Student's t, whose tails outlast the target's


class Shape(NamedTuple):
    """What a warm-up learnt: its mean, a Cholesky factor, its step and last point."""

    mean: np.ndarray
    root: np.ndarray
    step: float
    last: np.ndarray


def warm_up(
    log_density: LogDensity, start: np.ndarray, length: int, rng: np.random.Generator
) -> Shape:
    """Climb from a start of positive density, then tune a random walk."""
    k = len(start)
    with np.errstate(all="ignore"):  # the search may try an impossible point
        top = optimize.minimize(
            lambda x: min(-log_density(x), 1e10), start, options={"gtol": 0.05}
        )
    x, value, step = top.x, log_density(top.x), 2.38 / np.sqrt(k)
    # The curvature at the top is the first guess, and counts as 10 k draws.
    bends, axes = np.linalg.eigh(top.hess_inv)
    guess = (axes * np.clip(bends, 1e-6, 1)) @ axes.T
    root, path = np.linalg.cholesky(guess), np.empty((length, k))
    for first in range(0, length, _WINDOW):
        moves = step * rng.standard_normal((min(_WINDOW, length - first), k)) @ root.T
        accepted = 0
        for i, move in enumerate(moves, start=first):
            trial = log_density(x + move)
            if trial - value > -rng.exponential():
                x, value, accepted = x + move, trial, accepted + 1
            path[i] = x
        step *= np.exp(accepted / len(moves) - _BEST_RATE)
        recent = path[i // 4 : i + 1]
        mean = recent.mean(axis=0)
        squares = (recent - mean).T @ (recent - mean) + 10 * k * guess
        root = np.linalg.cholesky(squares / (len(recent) + 10 * k))
    return Shape(mean, root, float(step), x)


def run_chain(
    log_density: LogDensity,
    own: Shape,
    shapes: Sequence[Shape],
    draws: int,
    thin: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Carry a warm-up on, with jumps from an equal mixture of all the ``shapes``.

    Returns
    -------
    kept : array, (draws, k)
        The point after every ``thin`` rounds, each of a step and a jump.
    rates : array, (2,)
        The shares of steps and of jumps that were accepted.
    """
    k = len(own.last)
    means = np.array([shape.mean for shape in shapes])
    roots = np.array([shape.root for shape in shapes])
    inverses = np.linalg.inv(roots)
    heights = np.linalg.det(inverses)

    def log_jump(x: np.ndarray) -> float:
        distances = ((inverses @ (x - means)[:, :, None]) ** 2).sum(axis=(1, 2))
        return np.log(heights @ (1 + distances / _FREEDOM) ** (-(_FREEDOM + k) / 2))

    x, value = own.last, log_density(own.last)
    kept, accepted = np.empty((draws, k)), np.zeros(2)
    for i in range(draws * thin):
        new = x + own.step * own.root @ rng.standard_normal(k)
        trial = log_density(new)
        if trial - value > -rng.exponential():
            x, value = new, trial
            accepted[0] += 1

        j, stretch = rng.integers(len(means)), _FREEDOM / rng.chisquare(_FREEDOM)
        new = means[j] + np.sqrt(stretch) * roots[j] @ rng.standard_normal(k)
        trial = log_density(new)
        if trial - value + log_jump(x) - log_jump(new) > -rng.exponential():
            x, value = new, trial
            accepted[1] += 1
        kept[i // thin] = x
    return kept, accepted / (draws * thin)
