"""The marginal data density: how probable the data were, before they were seen."""

from dataclasses import asdict, dataclass
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import check_count, check_jobs, run_many
from hlwlib.shadow._model import Model
from hlwlib.shadow._posterior import Posterior
from hlwlib.shadow.evidence._parameters import (
    Parameters,
    observations,
    packed_draws,
    recursive_system,
    unpacked,
)
from hlwlib.statespace._marginal import bridge_sampling, harmonic_means
from hlwlib.statespace._particles import Path, particle_filter

_FEWEST_OVERLAPPING = 5


@dataclass(frozen=True)
class MarginalDensity:
    """The log marginal data density of one model, from one set of posterior draws.

    Attributes
    ----------
    estimates : DataFrame
        By ``method``: the ``value``, its Monte Carlo standard ``error``, and the
        ``effective_size`` of the average behind it. ``bridge`` is the one to use.
        ``importance`` tends to fall below the truth and ``conditional_harmonic``
        above it. ``harmonic_0.25`` to ``harmonic_0.9`` are Geweke's estimator, which
        the particle filter's noise pulls down.
    log_ratios : dict of array
        ln(likelihood × prior / q) at ``posterior`` draws and at draws from the
        ``proposal`` q. The bridge is as good as the overlap of the two.
    warnings : list of str

    Notes
    -----
    ``importance`` runs the ordinary filter at draws from q. It is unbiased in levels,
    and does not need the sampler to be exact. ``conditional_harmonic`` runs the
    conditional filter at posterior draws, and is unbiased for the reciprocal.
    ``bridge`` uses both sets of runs: its ``effective_size`` counts the draws in their
    overlap, and fewer than five bring a warning. Geweke's estimator runs the ordinary
    filter at posterior draws, and its stated error is no guide to its bias.
    """

    estimates: pd.DataFrame
    log_ratios: dict[str, np.ndarray]
    warnings: list[str]

    @property
    def value(self) -> float:
        """The bridge-sampling estimate."""
        return float(self.estimates.loc["bridge", "value"])

    @property
    def error(self) -> float:
        """Its standard error."""
        return float(self.estimates.loc["bridge", "error"])


@dataclass(frozen=True)
class Effort:
    """How hard to work on one estimate. See `marginal_density`."""

    particles: int
    evaluations: int
    harmonic: bool
    look_ahead: bool

    def __post_init__(self) -> None:
        check_count("particles", self.particles, 2)
        check_count("evaluations", self.evaluations, 10)


def check_scorable(model: Model) -> None:
    """Refuse a model whose sampler has another prior than the density assumes."""
    if model.priors.offset and model.stochastic("gap"):
        raise InputError(
            "The marginal data density needs draws made with "
            "priors=Priors(offset=0). An offset tilts the volatilities' prior by a "
            "factor that the particle filter's model does not have."
        )


def _loglike(
    data: pd.DataFrame,
    effort: Effort,
    task: tuple[Parameters, Path | None, np.random.SeedSequence],
) -> float:
    parameters, path, seed = task
    system = recursive_system(parameters, data)
    seen, rng = observations(parameters.model, data), np.random.default_rng(seed)
    options: dict[str, Any] = {"look_ahead": effort.look_ahead, "follow": path}
    # A wild proposal can overflow; the filter then gives it no likelihood.
    with np.errstate(all="ignore"):
        clouds = particle_filter(system, seen, effort.particles, rng, **options)
        return sum(cloud.loglike for cloud in clouds)


def _paths(posterior: Posterior, positions: np.ndarray) -> list[Path]:
    """Return the log variances and shadow rates that go with some of the draws."""
    shocks = [*posterior.model.components, "gap"]
    h = np.dstack(
        [posterior.pooled(f"{name}_log_variance")[positions] for name in shocks]
    )
    return list(map(Path, h, posterior.pooled("shadow_rate")[positions]))


def estimate_density(
    posterior: Posterior, effort: Effort, seed: int, n_jobs: int | None
) -> MarginalDensity:
    """Do the work of `marginal_density`, and keep the warnings in the result."""
    check_count("seed", seed, 0)
    check_jobs(n_jobs)
    layout, theta = packed_draws(posterior)
    check_scorable(posterior.model)
    chains, length, d = theta.shape
    if chains * length < 3 * d:
        raise InputError(
            f"A density of {d} parameters cannot be fitted to {chains * length} draws. "
            f"Keep at least {3 * d}, and better some thousands."
        )
    seeds = np.random.SeedSequence(seed)
    rng = np.random.default_rng(seeds.spawn(1)[0])
    work = partial(_loglike, posterior.data, effort)

    def loglikes(points: np.ndarray, positions: np.ndarray | None) -> np.ndarray:
        each, streams = unpacked(layout, points), seeds.spawn(len(points))
        paths = repeat(None) if positions is None else _paths(posterior, positions)
        tasks = zip(each, paths, streams, strict=False)
        runs = run_many(work, tasks, label="particle filters", n_jobs=n_jobs)
        return np.array(list(runs))

    def free_prior(free: np.ndarray) -> np.ndarray:
        points, log_jacobian = layout.bounded(free)
        return layout.log_prior(points) + log_jacobian

    estimates, log_ratios = bridge_sampling(
        layout.unbounded(theta.reshape(-1, d)).reshape(theta.shape),
        free_prior,
        lambda free, positions: loglikes(layout.bounded(free)[0], positions),
        effort.evaluations,
        rng,
    )
    if effort.harmonic:
        means = harmonic_means(
            theta, layout.log_prior, loglikes, effort.evaluations, rng
        )
        estimates |= {f"harmonic_{share}": mean for share, mean in means.items()}

    doubts = []
    if (overlap := estimates["bridge"].effective_size) < _FEWEST_OVERLAPPING:
        doubts.append(
            "The bridge estimate rests on an overlap "
            f"of {overlap:.1f} draws, so its error may be far larger than stated. Use "
            "more particles, evaluations and draws."
        )
    table = pd.DataFrame({name: asdict(one) for name, one in estimates.items()}).T
    return MarginalDensity(table.rename_axis("method"), log_ratios, doubts)


def marginal_density(
    posterior: Posterior,
    *,
    particles: int = 1000,
    evaluations: int = 500,
    harmonic: bool = True,
    look_ahead: bool = False,
    seed: int = 0,
    n_jobs: int | None = -1,
) -> MarginalDensity:
    """Estimate the log density of the sample under the posterior's model and priors.

    Parameters
    ----------
    posterior : hlwlib.shadow.Posterior
        From ``sample`` with ``Priors(offset=0, vol_limits=(1e-5, 1e5))``: the density
        is that of the model with no floor under its volatilities. A normal density
        is fitted to the draws, so some thousands of them should be kept.
    particles : int
        For each run of the particle filter.
    evaluations : int
        The runs of the filter in each of three sets: at posterior draws for the
        bridge, at proposals, and at posterior draws for the harmonic mean.
    harmonic : bool
        Whether to run that third set.
    look_ahead : bool
        Use the auxiliary particle filter.
    seed : int
    n_jobs : int
        The workers among which joblib shares the runs. They do not affect the result.
    """
    effort = Effort(particles, evaluations, harmonic, look_ahead)
    density = estimate_density(posterior, effort, seed, n_jobs)
    warn_all(density.warnings)
    return density
