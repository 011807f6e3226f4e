"""Stage 3 in quarters whose output or inflation is not known: nowcasts and forecasts.

A missing value is also a regressor of later quarters, so the filter cannot just skip
it. But the filter's standardised errors are linear in the missing values u, as
e + J u, and the log likelihood is minus half their sum of squares. So given the
data, u is normal: its mean is the least squares solution, and its covariance is the
inverse of J'J. The smoothed series are linear in u too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hlwlib import statespace
from hlwlib._errors import InputError
from hlwlib._parallel import check_count
from hlwlib.core.matrices import SERIES, Model, Params
from hlwlib.core.series import Sample
from hlwlib.hlw._accelerator import Estimate

_LONGEST_HORIZON = 80


class Paths(NamedTuple):
    """The series and ``inflation`` by quarter, with the parameters taken as known.

    ``model`` has the longer sample, with each missing value at its mean.
    """

    mean: pd.DataFrame
    variance: pd.DataFrame
    model: Model


def extend(model: Model, values: Params, later: Mapping[str, np.ndarray]) -> Paths:
    """Smooth over the sample and the quarters after it.

    ``later`` continues each of ``Sample.series``, with NaN where ``y`` or ``pi`` is
    not known. A supply shock that is not known is taken to be zero.
    """
    sample = model.sample
    series = {name: np.append(x, later[name]) for name, x in sample.series.items()}
    if "phi" not in values:
        series["d"] = np.zeros_like(series["d"])
    length = len(sample.quarters) + len(later["y"])
    quarters = pd.period_range(sample.quarters[0], periods=length, name="quarter")
    holes = [(k, t) for k in ("y", "pi") for t in np.flatnonzero(np.isnan(series[k]))]

    def completed(u: np.ndarray) -> Model:
        filled = {name: x.copy() for name, x in series.items()}
        for (name, t), change in zip(holes, u, strict=True):
            filled[name][t] = sample.series[name][-1] + change
        filled = {k: np.where(np.isnan(x), filled["pi"], x) for k, x in filled.items()}
        return replace(model, sample=Sample(sample.edition, quarters, filled))

    def run(longer: Model) -> tuple[np.ndarray, ...]:
        p = {**dict.fromkeys(longer.sample.kappa_windows, 1.0), **values}
        system, Y, W = longer.system(p), longer.sample.Y, longer.loadings(p)
        found = statespace.kalman_filter(system, Y)
        xi, P = statespace.kalman_smoother(system, Y)
        paths = longer.series(p, xi)
        return (
            (found.errors / np.sqrt(found.variances)).ravel(),
            np.column_stack([*(paths[name] for name in SERIES), Y[:, 1]]),
            np.column_stack([((W @ P) * W).sum(axis=-1), np.zeros(length)]),
        )

    u = np.zeros(len(holes))
    e, mean, variance = run(completed(u))
    if holes:
        moved = [run(completed(step)) for step in np.eye(len(holes))]
        J = np.stack([m[0] - e for m in moved], axis=-1)
        slopes = np.stack([m[1] - mean for m in moved], axis=-1)
        covariance = np.linalg.inv(J.T @ J)
        u = -covariance @ J.T @ e
        mean = mean + slopes @ u
        variance = variance + ((slopes @ covariance) * slopes).sum(axis=-1)
    names = [*SERIES, "inflation"]
    means, variances = (pd.DataFrame(x, quarters, names) for x in (mean, variance))
    return Paths(means, variances.clip(0), completed(u))


def real_rate_path(path: ArrayLike, first: pd.Period, horizon: int | None) -> pd.Series:
    """Check a user's path of the real rate, and hold its end up to the horizon."""
    index = getattr(path, "index", None)
    dated = isinstance(index, pd.PeriodIndex)
    if dated and not pd.period_range(first, periods=np.size(path)).equals(index):
        raise InputError(f"real_rate must run quarter by quarter from {first}.")
    try:
        values = np.asarray(path, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError("real_rate takes a number, or one number for each quarter.")
    if horizon is None:
        horizon = values.size if values.ndim else 8
    check_count("horizon", horizon, 1)
    if horizon > _LONGEST_HORIZON:
        raise InputError(f"A forecast is limited to {_LONGEST_HORIZON} quarters.")
    quarters = pd.period_range(first, periods=horizon, name="quarter")
    return pd.Series(values.ravel().take(range(horizon), mode="clip"), quarters)


def as_series(rows: pd.DataFrame, sample: Sample) -> dict[str, np.ndarray]:
    """Return rows of inputs under the names of ``sample.series``."""
    renamed = rows.assign(
        y=100 * rows.gdp_log,
        pi=rows.inflation,
        r=rows.interest - rows.inflation_expectations,
        d=rows.get("covid", 0.0),
    )
    return {name: renamed[name].to_numpy(dtype=float) for name in sample.series}


def as_inputs(sample: Sample) -> pd.DataFrame:
    """Return inputs that give this sample. Its real rate stands as ``interest``."""
    series = dict(sample.series)
    columns = {
        "gdp_log": series.pop("y") / 100,
        "inflation": series.pop("pi"),
        "inflation_expectations": 0.0,
        "interest": series.pop("r"),
        "covid": series.pop("d"),
    }
    first = sample.quarters[0] - sample.edition.lags
    return pd.DataFrame(columns | series, pd.period_range(first, sample.quarters[-1]))


@dataclass(frozen=True, eq=False, repr=False)
class ThreeStages(Estimate):
    """The numbers of a :class:`hlwlib.Fit`: all that the other modules need of it."""

    data: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def nowcasts(self) -> pd.PeriodIndex:
        """The quarters after the sample, which have prices and a rate but no GDP."""
        count = len(self._edge["y"])
        first = self.sample.quarters[-1] + 1
        return pd.period_range(first, periods=count, name="quarter")

    @cached_property
    def _edge(self) -> dict[str, np.ndarray]:
        """The data of the nowcasts, under the names of ``sample.series``."""
        rows = self.data.iloc[len(self.sample.series["y"]) :]
        if rows.empty:
            return dict.fromkeys(self.sample.series, np.empty(0))
        return as_series(rows, self.sample)

    @cached_property
    def _extended(self) -> list[Paths]:
        """The smoother's paths with no nowcast, with one, and so on."""
        model, p = self.stages[2].model, self.stages[2].values
        return [
            extend(model, p, {name: x[:k] for name, x in self._edge.items()})
            for k in range(len(self.nowcasts) + 1)
        ]

    @property
    def filtered(self) -> pd.DataFrame:
        """One-sided ``rstar``, ``g``, ``z``, ``output_gap`` and ``potential``.

        Trend growth is at an annual rate, and potential output is 100 x log.
        """
        if self.nowcasts.empty:
            return self.stages[2].filtered
        latest = [paths.mean[list(SERIES)].tail(1) for paths in self._extended[1:]]
        return pd.concat([self.stages[2].filtered, *latest])

    @property
    def smoothed(self) -> pd.DataFrame:
        """The same series as ``filtered``, from the whole sample."""
        if self.nowcasts.empty:
            return self.stages[2].smoothed
        return self._extended[-1].mean[list(SERIES)].copy()

    @property
    def real_rate(self) -> pd.Series:
        """The interest rate less expected inflation."""
        rate = np.append(self.sample.lag("r"), self._edge["r"])
        quarters = self.sample.quarters.append(self.nowcasts)
        return pd.Series(rate, quarters, name="real_rate")

    @property
    def _used(self) -> pd.DataFrame:
        """The data, or a stand-in for them if the fit was made from a sample."""
        return as_inputs(self.sample) if self.data.empty else self.data
