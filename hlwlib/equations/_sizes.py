r"""Shocks that change in size: ``shock(sd, volatility=s, tails=nu)``.

Each option multiplies the standard deviation by exp(h[t]). For ``volatility``, h is a
random walk with steps of s, less its mean over the sample: stochastic volatility. For
``tails``, exp(-2h) is chi-squared over its nu degrees of freedom, drawn anew in each
quarter, which makes the shock Student's t.

``y = max(x, floor)`` has a path h too: the depth of x below the floor, wherever y is
at or under it. Given the depths the model is linear, so sampling them with the sizes
treats the censoring exactly.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from hlwlib.equations._forms import Shock


class Depths:
    """One series' depths: a smooth, positive function of a sum of sines.

    Depths in one spell move together, much as a random walk tied to zero at its ends.
    The sines are the independent parts of that walk, which a sampler can scale.
    """

    def __init__(self, values: np.ndarray, floor: float) -> None:
        self.at = np.flatnonzero(values <= floor)
        steps = np.abs(np.diff(values[values > floor]))
        self._unit = np.median(steps[steps > 0]) if steps.any() else 1.0
        self._waves, first = np.zeros((len(self.at),) * 2), 0
        for spell in np.split(self.at, np.flatnonzero(np.diff(self.at) > 1) + 1):
            n, t = len(spell), np.arange(1, len(spell) + 1)
            loose = 0.5 * (len(values) - 1 in spell)  # the last end is not tied
            angles = np.pi * (t - loose) / (n + 1 - loose)
            waves = (
                np.sin(np.outer(t, angles)) / np.sin(angles / 2) / np.sqrt(2 * n + 2)
            )
            self._waves[first : first + n, first : first + n] = waves
            first += n

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self._unit * np.logaddexp(0, self._waves @ x)

    def log_jacobian(
        self, x: np.ndarray, slope: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return it, and its gradient once a ``slope`` in the depths has been added."""
        rise = special.expit(y := self._waves @ x)
        gradient = (self._unit * rise * slope + 1 - rise) @ self._waves
        return special.log_expit(y).sum(), gradient


class Sizes:
    """The paths h, (T, m), in terms of coordinates x whose priors have unit scale."""

    def __init__(
        self, sizes: Sequence[tuple[Shock, str]], T: int, depths: Sequence[Depths] = ()
    ) -> None:
        self.names = [f"{s.name} {kind}" for s, kind in sizes if kind != "depth"]
        self.shape, self._m = (len(sizes), T), len(self.names)
        ends = np.cumsum([self._m * T, *(len(d.at) for d in depths)]).tolist()
        self._depths = [(d, slice(*ends[j : j + 2])) for j, d in enumerate(depths)]
        self._length = int(ends[-1])
        # Volatilities come first.
        steps = [shock.volatility for shock, kind in sizes if kind == "volatility"]
        freedom = [shock.tails for shock, kind in sizes if kind == "tails"]
        self._walks, self._nu = len(steps), np.reshape(freedom, (-1, 1))
        self._scale = np.reshape([*steps, *(2 * self._nu.ravel()) ** -0.5], (-1, 1))
        # A centred random walk is a sum of cosines with independent weights.
        self._weights = np.append(0, 0.5 / np.sin(np.arange(1, T) * np.pi / (2 * T)))

    def __len__(self) -> int:
        return self._length

    def logs(self, x: np.ndarray) -> np.ndarray:
        """Return h."""
        h, m, T = np.zeros(self.shape), self._m, self.shape[1]
        h[:m] = x[: m * T].reshape(m, T) * self._scale
        for row, (depths, part) in zip(h[m:], self._depths, strict=True):
            row[depths.at] = depths(x[part])
        if self._walks:
            h[: self._walks] = fft.idct(h[: self._walks] * self._weights, norm="ortho")
        return h.T

    def log_prior(
        self, x: np.ndarray, h: np.ndarray, slope: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return it, and its gradient in x once a ``slope`` in h has been added."""
        u, outliers = x[: self._walks * len(h)], h.T[self._walks : self._m]
        deep, slope = slope.T[self._m :], slope.T[: self._m].copy()
        precision = np.exp(-2 * outliers)
        value = -u @ u / 2 - (self._nu * (outliers + precision / 2)).sum()
        slope[self._walks :] += self._nu * (precision - 1)
        if self._walks:
            waves = fft.dct(slope[: self._walks], norm="ortho")
            slope[: self._walks] = waves * self._weights
        gradient = (slope * self._scale).ravel()
        gradient[: len(u)] -= u
        for row, (depths, part) in zip(deep, self._depths, strict=True):
            term, more = depths.log_jacobian(x[part], row[depths.at])
            value, gradient = value + term, np.append(gradient, more)
        return value, gradient

    def extend(self, h: np.ndarray, more: int, rng: np.random.Generator) -> np.ndarray:
        """Return h followed by a draw of some more quarters."""
        steps = self._scale[: self._walks].T * rng.standard_normal((more, self._walks))
        walks = (h[-1, : self._walks] if len(h) else 0) + steps.cumsum(axis=0)
        precision = rng.chisquare(self._nu.T, (more, len(self._nu))) / self._nu.T
        depths = np.zeros((more, len(self._depths)))
        return np.vstack([h, np.hstack([walks, -np.log(precision) / 2, depths])])

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Return h, drawn from its prior."""
        h = self.extend(np.zeros((0, self.shape[0])), self.shape[1], rng)
        h[:, : self._walks] -= h[:, : self._walks].mean(axis=0)
        return h
