"""Hamilton's (1986) standard errors (guide, section 7.8).

The variance of a smoothed series has two parts. The filter's is what would remain if
the parameters were known. The parameters' is how far the series moves when they are
drawn from their own sampling distribution. Over the draws i of the parameters::

    variance = mean(smoother's variance under i) + mean((path under i - estimate)^2)

`_batch` adds up both terms, draw by draw.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hlwlib.core.checks import MOST_DRAWS, InputError, check_count
from hlwlib.core.matrices import SERIES
from hlwlib.core.procedure import Estimate
from hlwlib.core.settings import switches
from hlwlib.core.stage import Stage, check_stage
from hlwlib.core.system import square_root

_PUBLISHED = ["potential", "rstar", "g"]
# Each batch has its own seed, so the number of threads changes nothing. The spread
# of the batches gives the Monte Carlo error.
_BATCHES = 40
_PROPOSALS = 256
_FEWEST_ACCEPTED = 0.01


@dataclass(frozen=True, eq=False)
class StandardErrors:
    """The uncertainty of the parameters and of the smoothed series.

    Attributes
    ----------
    params : DataFrame
        ``estimate``, ``std_error`` and ``t``, which has no sign. A parameter that was
        fixed, or that has no usable score, has NaN for the last two.
    filter_variance, parameter_variance : DataFrame
        The two parts of each series' variance, by quarter.
    monte_carlo_error : DataFrame
        How much ``states`` would vary with the seed (one standard deviation).
    summary : DataFrame
        For each of ``states``, its ``mean`` and ``final`` value, with their Monte
        Carlo errors ``mean_error`` and ``final_error``.
    draws, seed : int
    rejected : int
        The number of draws thrown away.
    rejected_by : dict
        That number by cause. A draw can have more than one.
    warnings : list of str
    """

    params: pd.DataFrame
    filter_variance: pd.DataFrame
    parameter_variance: pd.DataFrame
    monte_carlo_error: pd.DataFrame
    summary: pd.DataFrame
    draws: int
    seed: int
    rejected: int
    rejected_by: dict[str, int]
    warnings: list[str]

    @property
    def all_series(self) -> pd.DataFrame:
        """Standard errors by quarter, for every column of ``fit.smoothed``."""
        return (self.filter_variance + self.parameter_variance) ** 0.5

    @property
    def states(self) -> pd.DataFrame:
        """Standard errors of ``potential``, ``rstar`` and annualised ``g``."""
        return self.all_series[_PUBLISHED]


def parameter_covariance(stage: Stage) -> pd.DataFrame:
    """Return the inverse outer product of the quarterly scores.

    A parameter is left out if at most one quarter has a score in it, because at
    the maximum that score is zero too. Such are a standard deviation of zero, and
    phi in a sample that ends in 2020Q1.
    """
    check_stage(stage)
    scores = stage.model.score_by_quarter(stage.values, stage.free)
    informed = (abs(scores) > 1e-9 * abs(scores).max(axis=0)).sum(axis=0) > 1
    names, scores = np.array(stage.free, dtype=str)[informed], scores[:, informed]
    size = np.linalg.norm(scores, axis=0)
    correlation = (scores / size).T @ (scores / size)
    values, vectors = np.linalg.eigh(correlation)
    if len(names) and not values[0] > 1e-12:
        tied = names[np.abs(vectors[:, 0]) > 0.1]
        raise InputError(
            "There are no standard errors: the data cannot tell "
            f"{' from '.join(tied)}. Fix one of them, or lengthen the sample."
        )
    covariance = (vectors / values) @ vectors.T / np.outer(size, size)
    return pd.DataFrame(covariance, names.tolist(), names.tolist())


def parameter_table(stage: Stage, covariance: pd.DataFrame) -> pd.DataFrame:
    """Return each parameter's ``estimate``, ``std_error`` and ``t``."""
    table = stage.params.to_frame("estimate")
    table["std_error"] = pd.Series(np.sqrt(np.diag(covariance)), covariance.index)
    table["t"] = table.estimate.abs() / table.std_error
    return table


def standard_errors(
    result: Estimate, draws: int = 5000, seed: int = 0
) -> StandardErrors:
    """Draw parameters from their sampling distribution, and smooth with each.

    The two ratios are held at their estimates, so their uncertainty is not counted.

    Parameters
    ----------
    result : Estimate
    draws : int
        The number of draws to keep. One that breaks a bound, or has
        ``a_y1 + a_y2 >= 1``, is rejected.
    seed : int

    Raises
    ------
    InputError
        If more than 99% of draws would be rejected.
    """
    check_count("draws", draws, 1, MOST_DRAWS)
    check_count("seed", seed, 0)
    return monte_carlo(result.stages[2], draws, seed, result.settings.textbook)


def monte_carlo(
    stage: Stage,
    draws: int,
    seed: int,
    textbook: bool | Collection[str],
    each: Callable[..., Iterable[Any]] = map,
) -> StandardErrors:
    """Do so for Stage 3. ``each`` maps over batches of draws, perhaps in parallel."""
    covariance = parameter_covariance(stage)
    _refuse_if_hopeless(stage, covariance)
    batches = min(_BATCHES, draws)
    sizes = np.diff(np.arange(batches + 1) * draws // batches)
    tasks = zip(sizes, np.random.SeedSequence(seed).spawn(batches), strict=True)
    work = partial(_batch, stage, covariance, switches(textbook))
    results = list(each(work, tasks))
    sums = np.array([result[0] for result in results])
    counts = sum((result[1] for result in results), Counter[str]())
    rejected = counts.pop("any", 0)

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, stage.model.sample.quarters, SERIES)

    parts = sums.sum(axis=0) / draws
    total = np.sqrt(parts.sum(axis=0))
    # By the delta method, a variance that is off by x puts its root off by x / 2 root.
    offs = sums.sum(axis=1) - sizes[:, None, None] * total**2
    offs /= draws * 2 * np.maximum(total, 1e-300)
    widen = np.sqrt(batches / (batches - 1)) if batches > 1 else np.nan
    noise = widen * np.linalg.norm(offs, axis=0)
    summary = pd.DataFrame(
        {
            "mean": total.mean(axis=0),
            "mean_error": widen * np.linalg.norm(offs.mean(axis=1), axis=0),
            "final": total[-1],
            "final_error": noise[-1],
        },
        index=SERIES,
    )
    found = []
    if rejected > 3 * draws:
        found.append(
            f"{rejected / (rejected + draws):.0%} of the parameter draws were rejected "
            f"({_causes(counts)}), so the normal approximation behind the standard "
            "errors is poor. Read them as rough, or fix the parameters on a bound."
        )
    return StandardErrors(
        parameter_table(stage, covariance),
        table(parts[0]),
        table(parts[1]),
        table(noise)[_PUBLISHED],
        summary.loc[_PUBLISHED],
        int(draws),
        int(seed),
        rejected,
        dict(counts.most_common()),
        found,
    )


def _propose(
    stage: Stage, covariance: pd.DataFrame, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return normal draws of the parameters, and which of them break each rule."""
    names = covariance.index
    noise = rng.standard_normal((count, len(names)))
    theta = [stage.values[n] for n in names] + noise @ np.linalg.cholesky(covariance).T
    p = {**stage.values, **dict(zip(names, theta.T, strict=True))}
    broken = {"a_y1 + a_y2 >= 1": np.broadcast_to(p["a_y1"] + p["a_y2"] >= 1, count)}
    for name in names:
        lower, upper = stage.bounds[name]
        broken[f"{name} < {lower:g}"] = p[name] < lower
        broken[f"{name} > {upper:g}"] = p[name] > upper
    return theta, {"any": np.any(list(broken.values()), axis=0), **broken}


def _refuse_if_hopeless(stage: Stage, covariance: pd.DataFrame) -> None:
    trials = 5000
    broken = _propose(stage, covariance, trials, np.random.default_rng(0))[1]
    counts = Counter({cause: int(mask.sum()) for cause, mask in broken.items()})
    if (rejected := counts.pop("any")) > (1 - _FEWEST_ACCEPTED) * trials:
        raise InputError(
            f"There are no standard errors: {rejected} of {trials} trial draws were "
            f"rejected ({_causes(counts)}). The estimates are at or beyond the edge of "
            "what the model allows. Change the sample, or fix those parameters."
        )


def _causes(counts: Counter[str]) -> str:
    return "; ".join(
        f"{count} with {cause}" for cause, count in (+counts).most_common()
    )


def _batch(
    stage: Stage,
    covariance: pd.DataFrame,
    textbook: frozenset[str],
    task: tuple[int, np.random.SeedSequence],
) -> tuple[np.ndarray, Counter[str]]:
    """Sum the two parts of the variance, (2, T, series), over a batch of draws."""
    left, rng = task[0], np.random.default_rng(task[1])
    model, point = stage.model, stage.smoothed.to_numpy()
    xi1, P1 = stage.smoother.mean[0], stage.filter.predicted.covariance[0]
    names, root = list(covariance.index), square_root(P1)
    of_filter, of_parameters = sums = np.zeros((2, *point.shape))
    counts = Counter[str]()
    while left:
        theta, broken = _propose(stage, covariance, _PROPOSALS, rng)
        kept = np.flatnonzero(~broken["any"])[:left]
        left -= len(kept)
        used = _PROPOSALS if left else kept[-1] + 1
        counts.update({cause: int(mask[:used].sum()) for cause, mask in broken.items()})
        # As published, each draw starts a quarter late, from a random state.
        xi0, P0 = xi1 + rng.standard_normal((len(kept), len(xi1))) @ root.T, P1
        if "start" in textbook:
            xi0, P0 = np.broadcast_to(model.xi0, xi0.shape), model.P0
        paths = model.smooth_draws(stage.values, names, theta[kept], xi0, P0)
        for mean, variance in paths if len(kept) else ():
            of_filter += variance
            of_parameters += (mean - point) ** 2
    of_filter[of_filter < 0] = 0
    if "variance" not in textbook:  # as published, that of r* is that of 4g plus z's
        rstar, g, z = of_filter.T[:3]
        rstar[:] = g + z
    if "quarter" not in textbook:  # as published, it is the next quarter's
        of_filter[:-1] = of_filter[1:]
    return sums, counts
