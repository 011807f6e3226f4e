"""The best likelihood that each value of one parameter allows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import run_many
from hlwlib.core.matrices import sigma_g, sigma_z
from hlwlib.core.stage import NEAR_ZERO, Stage, check_stage
from hlwlib.hlw.diagnostics._refit import climb, describe

# A walk ends this far below the top, which is past a 99% interval.
_DEPTH = 4.0
# Its steps are sized so that the signed root of the likelihood ratio, which is
# nearly linear in the parameter, moves by about this much.
_STRIDE = 0.4
_MOST_STEPS = 30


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
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, not {level}.")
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
