"""Hamiltonian Monte Carlo, for a density with many coordinates and a gradient.

A random walk in hundreds of dimensions hardly moves. Here the point is given a random
momentum and slides over the log density, which carries it far and is rarely refused.
"""

from dataclasses import dataclass

import numpy as np

from hlwlib.core.optimiser import Objective

_BEST_RATE = 0.8  # of acceptance
_LENGTH = 2.6  # of a mean slide, in standard deviations
_MOST_STEPS = 64
_RESCALE_AT = (0.1, 0.2, 0.4, 0.75)  # shares of the warm-up


@dataclass(eq=False)
class Chain:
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
            self.step *= np.exp((chance - _BEST_RATE) / np.sqrt(1 + len(seen) / 2))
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
