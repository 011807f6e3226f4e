"""Priors, and the change of variables that makes them standard normal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy import inf, log, pi
from numpy.typing import ArrayLike
from scipy import special

#: By parameter, a :class:`Prior`, a frozen distribution of ``scipy.stats``, or a
#: number to hold it at.
Priors = Mapping[str, Any]


class Family(NamedTuple):
    """A kind of prior: a starred argument must be positive."""

    arguments: str
    support: tuple[float, float]
    scipy: Callable[..., Any]  # of scipy.stats and the arguments
    kernel: Callable[..., Any]  # the log density, up to a constant
    #: From ``mean=`` and ``sd=`` to the arguments, unless those are their own names.
    from_moments: Callable[..., tuple[float, ...]] | None = None

    def limits(self, *numbers: float) -> tuple[float, float]:
        """Return the support. A floor just above zero is lower in very small units."""
        low, high = self.support
        if low > 0 and high == inf:
            scale = (
                np.exp(min(numbers[0], 0)) if "mean" in self.arguments else numbers[1]
            )
            low = min(low, 1e-6 * abs(scale)) or low
        return low, high


FAMILIES = {
    "normal": Family(
        "mean *sd",
        (-inf, inf),
        lambda stats, m, s: stats.norm(m, s),
        lambda x, m, s: -(((x - m) / s) ** 2) / 2,
    ),
    "halfnormal": Family(
        "*scale",
        (0, inf),
        lambda stats, s: stats.halfnorm(scale=s),
        lambda x, s: -((x / s) ** 2) / 2,
        lambda mean=0, sd=0: (mean / (2 / pi) ** 0.5 + sd / (1 - 2 / pi) ** 0.5,),
    ),
    "lognormal": Family(
        "mean *sd",
        (1e-9, inf),
        lambda stats, m, s: stats.lognorm(s, scale=np.exp(m)),
        lambda x, m, s: -(((log(x) - m) / s) ** 2) / 2 - log(x),
    ),
    "logitnormal": Family(
        "mean *sd",
        (1e-9, 1 - 1e-9),
        lambda stats, m, s: stats.johnsonsb(-m / s, 1 / s),
        lambda x, m, s: -(((log(x / (1 - x)) - m) / s) ** 2) / 2 - log(x * (1 - x)),
    ),
    "gamma": Family(
        "*shape *scale",
        (1e-9, inf),
        lambda stats, k, s: stats.gamma(k, scale=s),
        lambda x, k, s: (k - 1) * log(x) - x / s,
        lambda mean, sd: ((mean / sd) ** 2, sd**2 / mean),
    ),
    "inverse_gamma": Family(
        "*shape *scale",
        (1e-9, inf),
        lambda stats, k, s: stats.invgamma(k, scale=s),
        lambda x, k, s: -(k + 1) * log(x) - s / x,
        lambda mean, sd: (2 + (mean / sd) ** 2, mean * (1 + (mean / sd) ** 2)),
    ),
    "beta": Family(
        "*a *b",
        (1e-9, 1 - 1e-9),
        lambda stats, a, b: stats.beta(a, b),
        lambda x, a, b: (a - 1) * log(x) + (b - 1) * log(1 - x),
        lambda mean, sd: tuple(
            share * (mean * (1 - mean) / sd**2 - 1) for share in (mean, 1 - mean)
        ),
    ),
    "uniform": Family(
        "",  # its two numbers are the bounds
        (-inf, inf),
        lambda stats, low, high: stats.uniform(low, high - low),
        lambda x, low, high: 0 * x,
        lambda mean, sd: (mean - 3**0.5 * sd, mean + 3**0.5 * sd),
    ),
}


@dataclass(frozen=True)
class Prior:
    """A distribution cut off at two bounds, with the methods of ``scipy.stats``."""

    family: str
    numbers: tuple[float, ...]
    lower: float
    upper: float

    @cached_property
    def _whole(self) -> Any:
        from scipy import stats  # slow to load

        return FAMILIES[self.family].scipy(stats, *self.numbers)

    @cached_property
    def _cut(self) -> tuple[float, float, float]:
        """The probabilities below, between and above the bounds."""
        below, above = self._whole.cdf(self.lower), self._whole.sf(self.upper)
        return below, 1 - below - above, above

    def ppf(self, q: ArrayLike) -> Any:
        """Return the value that has probability q below it."""
        x = self._whole.ppf(self._cut[0] + np.multiply(q, self._cut[1]))
        return np.clip(x, self.lower, self.upper)

    def isf(self, q: ArrayLike) -> Any:
        """Return the value that has probability q above it."""
        x = self._whole.isf(self._cut[2] + np.multiply(q, self._cut[1]))
        return np.clip(x, self.lower, self.upper)

    def mean(self) -> float:
        """Return the mean, which a long tail can make infinite."""
        if (
            self.family == "inverse_gamma"
            and self.numbers[0] <= 1
            and self.upper == inf
        ):
            return inf
        if self._cut[1] > 1 - 1e-6 and self.family in ("inverse_gamma", "lognormal"):
            return float(self._whole.mean())
        scores = np.linspace(-8, 8, 321)  # on this scale every prior is normal
        weights = np.exp(-(scores**2) / 2)
        return float(Powered(self, 1.0)._at(scores) @ weights / weights.sum())

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability below x."""
        return np.clip((self._whole.cdf(x) - self._cut[0]) / self._cut[1], 0, 1)

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density."""
        inside = np.greater_equal(x, self.lower) & np.less_equal(x, self.upper)
        return np.where(inside, self._whole.pdf(x) / self._cut[1], 0.0)


@dataclass(frozen=True)
class Powered:
    """A prior raised to a power, on the scale on which it is standard normal.

    That keeps its median and its bounds, and it always has a finite integral. For a
    normal, lognormal or logitnormal prior, the variance is divided by the power.
    """

    prior: Any
    power: float

    def _at(self, score: np.ndarray) -> np.ndarray:
        tail = special.ndtr(-np.abs(score) / self.power**0.5)
        return np.where(score < 0, self.prior.ppf(tail), self.prior.isf(tail))

    def ppf(self, q: ArrayLike) -> np.ndarray:
        """Return the value that has probability q below it."""
        return self._at(special.ndtri(q))

    def isf(self, q: ArrayLike) -> np.ndarray:
        """Return the value that has probability q above it."""
        return self._at(-special.ndtri(q))

    def pdf(self, x: ArrayLike) -> np.ndarray:
        """Return the density."""
        score = special.ndtri(np.clip(self.prior.cdf(x), 1e-15, 1 - 1e-15))
        factor = self.power**0.5 * np.exp((1 - self.power) * score**2 / 2)
        return self.prior.pdf(x) * factor


def distributions(priors: Priors) -> dict[str, Any]:
    """Return the priors of the parameters that are not held."""
    return {name: p for name, p in priors.items() if not isinstance(p, Real)}


def prior_table(priors: Priors) -> pd.DataFrame:
    """Return each prior's ``family`` and its quantiles ``q05``, ``q50`` and ``q95``."""
    rows = {
        name: ["held", p, p, p]
        if isinstance(p, Real)
        else [getattr(p, "family", "") or p.dist.name, *p.ppf([0.05, 0.5, 0.95])]
        for name, p in priors.items()
    }
    return pd.DataFrame.from_dict(
        rows, "index", columns=["family", "q05", "q50", "q95"]
    )


def priors_shown(priors: Priors) -> pd.DataFrame:
    """Return what a summary says of the priors: each one's mean and 90% range."""
    means = [p if isinstance(p, Real) else p.mean() for p in priors.values()]
    return prior_table(priors).assign(mean=means)[["family", "mean", "q05", "q95"]]


def looks_like_moments(prior: Prior) -> bool:
    """Say whether two arguments make more sense as a mean and a standard deviation.

    Taken as they stand, they put the weight at both ends, or near zero, or so far out
    that there is no mean.
    """
    a, b = (*prior.numbers, 0)[:2]
    odd = {"beta": b * b < a * (1 - a), "gamma": b < a < 1, "inverse_gamma": b != a < 1}
    return odd.get(prior.family, False)


class NormalScores:
    """The map from u to the parameters: theta = F^-1(Phi(u)), for each prior F.

    If u is standard normal then theta has its prior. So a sampler needs no bounds
    and no Jacobian, and where the data say little it sees a round hill. SciPy's
    quantile functions are too slow to call at every step, so they are tabulated.
    """

    REACH, STEP = 8, 0.005

    def __init__(self, priors: Priors) -> None:
        grid = np.arange(-self.REACH, self.REACH + 1.5 * self.STEP, self.STEP)
        tail = special.ndtr(-np.abs(grid))
        table = [np.where(grid < 0, p.ppf(tail), p.isf(tail)) for p in priors.values()]
        self._table = np.ravel(table)
        self._middle = len(grid) * np.arange(len(table)) + self.REACH / self.STEP

    def __len__(self) -> int:
        return len(self._middle)

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return theta and its derivatives, for u within ``REACH`` of zero."""
        place = self._middle + u / self.STEP
        left = place.astype(int)
        low = self._table[left]
        rise = self._table[left + 1] - low
        return low + (place - left) * rise, rise / self.STEP
