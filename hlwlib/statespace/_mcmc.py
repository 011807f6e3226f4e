"""Markov chains for any density whose coordinates are on a scale of about one.

For a few coordinates, `warm_up` and `run_chain` are Metropolis-Hastings. A chain first
warms up alone, learning the density's shape. It then alternates two fixed moves. A
small random step is safe anywhere. A jump to an independent point mixes far faster,
and can pass between hills that different chains have found.

A random walk in hundreds of dimensions hardly moves, so `Hamiltonian` uses the
gradient. The point is given a random momentum and slides over the log density, which
carries it far and is rarely refused.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from hlwlib.core.optimiser import Objective

LogDensity = Callable[[np.ndarray], float]

_BEST_RATE = 0.234  # of acceptance, for a random walk in many dimensions
_WINDOW = 100
_FREEDOM = 6  # jumps come from Student's t, whose tails outlast the target's
_SLIDE_RATE = 0.8  # the best rate of acceptance for a slide
_LENGTH = 2.6  # of a mean slide, in standard deviations
_MOST_STEPS = 64
_RESCALE_AT = (0.1, 0.2, 0.4, 0.75)  # shares of the warm-up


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


@dataclass(eq=False)
class Hamiltonian:
    """A chain at the point x, which can be warmed up and then run again and again."""

    objective: Objective
    x: np.ndarray
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.value, self.gradient = self.objective(self.x)
        self.scale, self.step = 1 / np.sqrt(1 + np.abs(self.gradient)), 0.2

    def slide(self) -> float:
        """Propose one move, by leapfrog steps, and return its chance of acceptance."""
        rng = self.rng
        # Slides of one length could return to where they began.
        steps = int(min(_LENGTH / self.step, _MOST_STEPS) * rng.uniform(0.5, 1.5)) + 1
        size = self.step * rng.uniform(0.7, 1.1) * self.scale
        momentum = rng.standard_normal(len(self.x))
        energy = momentum @ momentum / 2 - self.value
        x, momentum = self.x, momentum + size * self.gradient / 2
        for _ in range(steps):
            x = x + size * momentum
            value, gradient = self.objective(x)
            momentum += size * gradient
            if not value > -energy - 100:  # it has left the density; NaN too
                return 0.0
        momentum -= size * gradient / 2
        gain = energy - (momentum @ momentum / 2 - value)
        chance = np.exp(np.minimum(gain, 0)) if gain > -100 else 0.0
        if rng.random() < chance:
            self.x, self.value, self.gradient = x, value, gradient
        return chance

    def warm_up(self, length: int) -> None:
        """Learn the step, and a scale for each coordinate.

        A scale is the geometric mean of the coordinate's spread and of its gradient's
        inverse spread. For a normal density, both are its standard deviation.
        """
        seen = []
        for i in range(length):
            chance = self.slide()
            seen.append((self.x, self.gradient))
            self.step *= np.exp((chance - _SLIDE_RATE) / np.sqrt(1 + len(seen) / 2))
            if i in {int(share * length) for share in _RESCALE_AT} and len(seen) > 5:
                spread, steepness = np.std(seen[len(seen) // 4 :], axis=0)
                old, seen = self.scale, []
                self.scale = np.sqrt((spread + 0.01 * old) / (steepness + 0.01 / old))

    def run(self, length: int) -> tuple[np.ndarray, float]:
        """Return the next points, (length, k), and the rate of acceptance."""
        chances, points = zip(
            *((self.slide(), self.x) for _ in range(length)), strict=True
        )
        return np.array(points), float(np.mean(chances))
