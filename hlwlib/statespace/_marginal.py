"""Estimates of a marginal likelihood from posterior draws and a noisy likelihood.

Each compares the kernel, likelihood times prior, with a normal density q fitted to
the draws. The marginal likelihood is the mean of kernel / q under q, and the
reciprocal of the mean of q / kernel under the posterior.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import brentq
from scipy.special import chdtri, expit, logsumexp

#: Takes points (N, d) and returns a normalised log density, -inf where there is none.
LogPrior = Callable[[np.ndarray], np.ndarray]
#: Takes points and returns logs of unbiased likelihood estimates. If the second
#: argument holds the points' positions among the posterior draws, the estimates must
#: come from a conditional filter, so that their reciprocals are unbiased.
LogLikes = Callable[[np.ndarray, np.ndarray | None], np.ndarray]

_BATCHES = 20
_SHARES = (0.25, 0.5, 0.75, 0.9)
_SIMULATIONS = 100_000


@dataclass(frozen=True)
class Estimate:
    """A log marginal likelihood, and what its own terms say of its precision.

    ``effective_size`` counts the terms that matter in its worst average. When that
    is a handful, ``error`` is no guide.
    """

    value: float
    error: float
    effective_size: float


@dataclass(frozen=True)
class _Normal:
    mean: np.ndarray
    root: np.ndarray

    @classmethod
    def fit(cls, draws: np.ndarray) -> "_Normal":
        cov = np.atleast_2d(np.cov(draws.T, bias=True))
        return cls(draws.mean(axis=0), np.linalg.cholesky(cov))

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return self.mean + rng.standard_normal((size, len(self.mean))) @ self.root.T

    def distance(self, points: np.ndarray) -> np.ndarray:
        whitened = solve_triangular(self.root, (points - self.mean).T, lower=True)
        return (whitened**2).sum(axis=0)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        constant = np.log(np.sqrt(2 * np.pi) * np.diag(self.root)).sum()
        return -constant - self.distance(points) / 2


def _log_mean(log_terms: np.ndarray, *, chained: bool) -> Estimate:
    """Return the log of a mean. Terms from a Markov chain get a batch-means error."""
    if not np.isfinite(top := log_terms.max()):
        return Estimate(np.nan, np.nan, 0.0)
    terms = np.exp(log_terms - top)
    error = terms.std(ddof=1) / np.sqrt(len(terms))
    if chained and len(terms) >= 2 * _BATCHES:
        means = [batch.mean() for batch in np.array_split(terms, _BATCHES)]
        error = max(error, np.std(means, ddof=1) / np.sqrt(_BATCHES))
    size = terms.sum() ** 2 / (terms @ terms)
    return Estimate(top + np.log(terms.mean()), error / terms.mean(), size)


def _reciprocal(log_terms: np.ndarray, kept: np.ndarray) -> Estimate:
    """Return the harmonic mean for a weight that is q, cut to a region.

    ``kept`` says which draws from q fell in the region. Their share is the weight's
    integral, and its binomial error counts too.
    """
    mean = _log_mean(log_terms, chained=True)
    mass = _log_mean(np.where(kept, 0.0, -np.inf), chained=False)
    error = float(np.hypot(mean.error, mass.error))
    return Estimate(mass.value - mean.value, error, mean.effective_size)


def spread_out(rows: np.ndarray, size: int) -> np.ndarray:
    """Return at most ``size`` of the rows, evenly spaced."""
    return rows[np.linspace(0, len(rows) - 1, min(size, len(rows))).round().astype(int)]


def harmonic_means(
    draws: np.ndarray,
    log_prior: LogPrior,
    loglikes: LogLikes,
    evaluations: int,
    rng: np.random.Generator,
) -> dict[float, Estimate]:
    """Return Geweke's modified harmonic mean for each share of q that is kept.

    ``draws`` is (chains, draws, d). The weight is q, cut to the ellipsoid that holds
    that share and to the prior's support; draws from q measure what
    is left of it. Noise in the likelihood biases the result downwards.
    """
    pooled = draws.reshape(-1, draws.shape[-1])
    q = _Normal.fit(pooled)
    radius = {share: chdtri(pooled.shape[1], 1 - share) for share in _SHARES}
    points = spread_out(pooled, evaluations)
    distance = q.distance(points)
    needed = distance <= max(radius.values())
    log_terms = q.log_density(points) - log_prior(points)
    log_terms[needed] -= loglikes(points[needed], None)

    trials = q.draw(_SIMULATIONS, rng)
    reach = np.where(np.isfinite(log_prior(trials)), q.distance(trials), np.inf)
    return {
        share: _reciprocal(
            np.where(distance <= limit, log_terms, -np.inf), reach <= limit
        )
        for share, limit in radius.items()
    }


def bridge(posterior: np.ndarray, proposal: np.ndarray) -> Estimate:
    """Return Meng and Wong's estimate from ln(kernel / q) under each distribution.

    It is the level that makes the two samples overlap equally from both sides.
    """
    finite = np.concatenate([posterior, proposal])
    finite = finite[np.isfinite(finite)]
    if not (np.isfinite(posterior).any() and np.isfinite(proposal).any()):
        return Estimate(np.nan, np.nan, 0.0)
    shift = np.log(len(posterior) / len(proposal))

    def sides(level: float) -> tuple[np.ndarray, np.ndarray]:
        above, below = posterior - level + shift, proposal - level + shift
        return -np.logaddexp(0, above), -np.logaddexp(0, -below)

    def imbalance(level: float) -> float:
        left, right = sides(level)
        return float(logsumexp(left) - logsumexp(right))

    level = brentq(imbalance, finite.min() - 50, finite.max() + 50)
    left, right = sides(level)
    one, other = _log_mean(left, chained=True), _log_mean(right, chained=False)
    # The sum of either side's terms counts the draws that lie in the overlap.
    overlap = float(expit(level - posterior - shift).sum())
    return Estimate(level, float(np.hypot(one.error, other.error)), overlap)


def bridge_sampling(
    draws: np.ndarray,
    log_prior: LogPrior,
    loglikes: LogLikes,
    evaluations: int,
    rng: np.random.Generator,
) -> tuple[dict[str, Estimate], dict[str, np.ndarray]]:
    """Return three estimates, and the values of ln(kernel / q) that they rest on.

    ``importance`` is unbiased in levels, so its logarithm tends to be too low.
    ``conditional_harmonic`` is unbiased for the reciprocal, so it tends to be too
    high. ``bridge`` uses both samples. The first two thirds of each chain fit q and
    the rest are evaluated, since q flatters the draws that it was fitted to.
    """
    chains, length, d = draws.shape
    pooled, split = draws.reshape(-1, d), 2 * length // 3
    q = _Normal.fit(draws[:, :split].reshape(-1, d))
    later = np.arange(chains * length).reshape(chains, length)[:, split:].ravel()
    positions = spread_out(later, evaluations)

    points = pooled[positions]
    posterior = loglikes(points, positions) + log_prior(points) - q.log_density(points)
    points = q.draw(evaluations, rng)
    proposal = log_prior(points) - q.log_density(points)
    allowed = np.isfinite(proposal)
    proposal[allowed] += loglikes(points[allowed], None)
    estimates = {
        "bridge": bridge(posterior, proposal),
        "importance": _log_mean(proposal, chained=False),
        "conditional_harmonic": _reciprocal(-posterior, allowed),
    }
    return estimates, {"posterior": posterior, "proposal": proposal}
