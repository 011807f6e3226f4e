"""A search for other maxima, from random starting values."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hlwlib._parallel import check_count, run_many
from hlwlib.core.stage import Stage, check_stage
from hlwlib.hlw.diagnostics._refit import climb, describe

# Two searches have found the same maximum if their log likelihoods are this close.
_SAME = 1e-4


@dataclass(frozen=True, eq=False)
class Maxima:
    """The local maxima of a stage's likelihood, highest first.

    Attributes
    ----------
    stages : tuple of Stage
        The stage at each maximum.
    found : tuple of int
        How many of the random starts led to each.
    own : int
        The position of the one that was given. Zero means that none is higher.
    failed : int
        How many of the starts reached no maximum.
    """

    stages: tuple[Stage, ...]
    found: tuple[int, ...]
    own: int
    failed: int

    @property
    def table(self) -> pd.DataFrame:
        """Each maximum's ``own``, ``found``, ``loglike``, last r* and parameters."""
        return pd.DataFrame(
            {"own": i == self.own, "found": self.found[i], **describe(stage)}
            for i, stage in enumerate(self.stages)
        )


def maxima(
    stage: Stage, starts: int = 20, seed: int = 0, *, n_jobs: int | None = None
) -> Maxima:
    """Maximise a stage's likelihood again from scattered starting values.

    The ratios, the bounds and the initial state stay as they are, so that every
    search climbs the same function. To find no other maximum does not prove that
    there is none.

    Parameters
    ----------
    stage : Stage
    starts : int
    seed : int
        The same seed gives the same result on any number of workers.
    n_jobs : int, optional
        joblib's number of workers.
    """
    check_stage(stage)
    check_count("starts", starts, 1)
    check_count("seed", seed, 0)
    seeds = np.random.SeedSequence(seed).spawn(starts)
    tops, counts = [stage], [0]
    for top in run_many(partial(_try, stage), seeds, label="starts", n_jobs=n_jobs):
        if not top.converged:
            continue
        distances = np.abs([top.loglike - known.loglike for known in tops])
        if distances.min() < _SAME:
            counts[distances.argmin()] += 1
        else:
            tops.append(top)
            counts.append(1)
    order = sorted(range(len(tops)), key=lambda i: -tops[i].loglike)
    return Maxima(
        tuple(tops[i] for i in order),
        tuple(counts[i] for i in order),
        order.index(0),
        starts - sum(counts),
    )


def _try(stage: Stage, seed: np.random.SeedSequence) -> Stage:
    """Climb from a point that is plausible for some economy, if not for this one."""
    rng, p = np.random.default_rng(seed), stage.values

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    # The two lags of the gap are drawn as their sum and the first of them.
    a_y1, persistence = rng.uniform(0.8, 1.8), rng.uniform(0.7, 0.99)
    drawn = {"a_y1": a_y1, "a_y2": persistence - a_y1}
    drawn |= {"a_r": -between(0.005, 0.3), "b_y": between(0.025, 0.8)}
    drawn |= {"sigma_g": between(0.005, 0.2), "sigma_z": between(0.02, 1)}
    # The shocks to the gap and to potential share output's noise between them.
    size = np.hypot(p["sigma_gap"], p["sigma_ystar"])
    angle = rng.uniform(0.05, 0.95) * np.pi / 2
    drawn |= {"sigma_gap": size * np.cos(angle), "sigma_ystar": size * np.sin(angle)}
    start = {name: drawn.get(name, p[name] * between(0.7, 1.4)) for name in stage.free}
    return climb(stage, {**p, **start})
