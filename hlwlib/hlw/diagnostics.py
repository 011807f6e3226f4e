"""Does the model fit, how sharp is its likelihood, and is the maximum the only one?

Every function takes one stage of a fit, such as ``fit.stages[2]``.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hlwlib._checks.residuals import tests
from hlwlib._display.figure import check_level
from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import check_count, run_many
from hlwlib.core.matrices import sigma_g, sigma_z
from hlwlib.core.stage import NEAR_ZERO, Stage, check_stage
from hlwlib.hlw._accelerator import fit_stage

__all__ = ["Maxima", "Profile", "maxima", "profile", "residual_tests", "residuals"]

# Two searches have found the same maximum if their log likelihoods are this close.
_SAME = 1e-4

# A walk ends this far below the top, which is past a 99% interval.
_DEPTH = 4.0
# Its steps are sized so that the signed root of the likelihood ratio, which is
# nearly linear in the parameter, moves by about this much.
_STRIDE = 0.4
_MOST_STEPS = 30


def residuals(stage: Stage) -> pd.DataFrame:
    """Return each quarter's forecast errors over their standard deviations.

    The error in ``inflation`` is what remains once the same quarter's ``output`` is
    known. If the model is right, all of them are independent and standard normal.
    """
    check_stage(stage)
    errors = stage.filter.errors / np.sqrt(stage.filter.variances)
    return pd.DataFrame(errors, stage.model.sample.quarters, ["output", "inflation"])


def residual_tests(stage: Stage, *, lags: int = 8) -> pd.DataFrame:
    """Test the residuals as statsmodels does for any state-space model.

    Parameters
    ----------
    stage : Stage
    lags : int
        The number of autocorrelations to test.

    Returns
    -------
    DataFrame
        The ``statistic`` and ``p_value`` by ``series`` and ``test``. The tests are
        ``ljung_box`` (no autocorrelation), ``jarque_bera`` (normality) and
        ``variance_ratio`` (the last third of the sample against the first, on both
        sides). The p-values take the parameters as known.
    """
    table = residuals(stage)
    if not isinstance(lags, int | np.integer) or not 1 <= lags < len(table):
        raise InputError(
            f"lags must be a whole number from 1 to {len(table) - 1}, not {lags}."
        )
    rows = {
        (series, test): result
        for series in table
        for test, result in tests(table[series].to_numpy(), lags).items()
    }
    result = pd.DataFrame(rows, ["statistic", "p_value"]).T
    return result.rename_axis(["series", "test"])


def climb(stage: Stage, values: Mapping[str, float], hold: str | None = None) -> Stage:
    """Maximise from ``values``, with the stage's own bounds and initial state."""
    start = {n: x for n, x in values.items() if n in stage.free and n != hold}
    fixed = {n: x for n, x in values.items() if n not in start}
    return fit_stage(
        stage.model, fixed=fixed, start=start, bounds=stage.bounds, two_pass=False
    )


def describe(stage: Stage) -> dict[str, float]:
    """Return the log likelihood, the last r* if there is one, and the parameters."""
    last = stage.filtered.iloc[-1].filter(["rstar"])
    return {"loglike": stage.loglike, **last, **stage.params}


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


@dataclass(frozen=True, eq=False)
class Profile:
    """A profile likelihood.

    Attributes
    ----------
    name : str
    estimate : float
        The value in the fit. A ratio's comes from a break test, so it need not be
        at the top of the profile.
    table : DataFrame
        For each value: ``loglike``, the last quarter's ``rstar`` (in Stage 3), the
        other parameters at their best, and whether the search ``converged``.
    """

    name: str
    estimate: float
    table: pd.DataFrame

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return the least and greatest values that a likelihood-ratio test accepts.

        An end that is also the table's is a bound, or else was not reached. The
        test's chi-squared distribution is only a guide near a bound.
        """
        check_level(level)
        x, loglike = self.table.index.to_numpy(), self.table.loglike.to_numpy()
        root = np.sqrt(2 * (loglike.max() - loglike))
        limit = NormalDist().inv_cdf((1 + level) / 2)
        first, last = np.flatnonzero(root <= limit)[[0, -1]]
        pairs = [first, max(first - 1, 0)], [last, min(last + 1, len(x) - 1)]
        lower, upper = (float(np.interp(limit, root[i], x[i])) for i in pairs)
        return lower, upper


def profile(
    stage: Stage,
    name: str,
    values: ArrayLike | None = None,
    *,
    n_jobs: int | None = None,
) -> Profile:
    """Hold one parameter at a range of values, and maximise over the rest.

    The initial state and any other ratio stay as they are in the stage.

    Parameters
    ----------
    stage : Stage
    name : str
        Any parameter, or ``lambda_g``, ``lambda_z``, ``sigma_g`` (quarterly) or
        ``sigma_z``.
    values : array, optional
        The values to try, which may cross the usual bounds. By default the profile
        runs each way from the estimate to a bound, or until it has fallen by 4.
    n_jobs : int, optional
        joblib's number of workers.

    Notes
    -----
    By default it takes at most 30 steps each way. A summary marks an interval that ends
    where the profile does as ``cut off``. A profile follows one ridge, so it can miss a
    separate maximum.
    """
    check_stage(stage)
    point = _with_parameter(stage, name)
    if values is None:
        walk = partial(_walk, stage, point, name)
        sides = run_many(walk, (-1, 1), label=name, n_jobs=n_jobs)
        stages = [climb(stage, point, name), *(s for side in sides for s in side)]
    else:
        points = [point | {name: x} for x in _grid(name, values)]
        work = partial(climb, stage, hold=name)
        stages = list(run_many(work, points, label=name, n_jobs=n_jobs))
    rows = {s.values[name]: describe(s) | {"converged": s.converged} for s in stages}
    table = pd.DataFrame.from_dict(rows, orient="index").sort_index()
    if failed := int((~table.converged).sum()):
        warn_all(
            [
                f"The search did not converge at {failed} of the {len(table)} values "
                f"of {name}, so the profile may be too low there."
            ]
        )
    table = table.drop(columns=name, errors="ignore").rename_axis(name)
    return Profile(name, point[name], table)


def _with_parameter(stage: Stage, name: str) -> dict[str, float]:
    """Return the estimates, with a ratio and its sigma exchanged if need be."""
    p = dict(stage.values)
    twins: dict[str, float] = {}
    if stage.model.n_g:
        twins["sigma_g"] = sigma_g(p)
        twins["lambda_g"] = sigma_g(p) / (p["sigma_ystar"] or np.inf)
    if stage.model.n_z:
        twins["sigma_z"] = abs(sigma_z(p))
        twins["lambda_z"] = abs(sigma_z(p) * p["a_r"]) / (p["sigma_gap"] or np.inf)
    if name in p:
        return p
    if name not in twins:
        raise InputError(
            f"There is no {name!r} to profile. There are {', '.join(p | twins)}."
        )
    others = {n: x for n, x in p.items() if n not in twins or n[-1] != name[-1]}
    return others | {name: twins[name]}


def _grid(name: str, values: ArrayLike) -> list[float]:
    try:
        grid = np.unique(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        grid = np.empty(0)
    if not len(grid) or not np.isfinite(grid).all():
        raise InputError(f"The values of {name} must be a list of numbers.")
    if name.startswith(("sigma", "lambda", "kappa")) and grid[0] < 0:
        raise InputError(f"{name} cannot be negative, as {grid[0]:g} is.")
    if name == "a_r" and 0 in grid:
        raise InputError("a_r cannot be held at 0: r* would drop out of the model.")
    return grid.tolist()


def _walk(stage: Stage, point: dict[str, float], name: str, way: int) -> list[Stage]:
    lower, upper = stage.bounds.get(name, (-np.inf, np.inf))
    if name.startswith(("sigma", "lambda", "kappa")):
        lower = max(lower, NEAR_ZERO if name == "sigma_pi" else 0.0)
    if name == "a_r" and point[name] < 0:
        upper = min(upper, -NEAR_ZERO)
    return list(_steps(stage, point, name, way, upper if way > 0 else lower))


def _steps(
    stage: Stage, point: dict[str, float], name: str, way: int, end: float
) -> Iterator[Stage]:
    """Follow the ridge, starting each search where the one before ended."""
    scale = max(abs(point[name]), 0.05)
    step, top, root = 0.01 * scale, stage.loglike, 0.0
    for _ in range(_MOST_STEPS):
        room = way * (end - point[name])
        if room <= 0:
            return
        value = end if step >= room else point[name] + way * step
        found = climb(stage, point | {name: value}, name)
        yield found
        point, top = dict(found.values), max(top, found.loglike)
        if top - found.loglike > _DEPTH:
            return
        before, root = root, np.sqrt(2 * (top - found.loglike))
        step *= np.clip(_STRIDE / max(abs(root - before), 1e-9), 0.5, 3)
        # Where the profile is flat or rising, long steps would jump over its top.
        step = min(step, 0.2 * max(abs(value), scale))
