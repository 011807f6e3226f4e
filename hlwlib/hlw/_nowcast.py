"""Stage 3 as a model of equations, for the quarters that its matrices cannot reach.

A missing value is also a regressor of later quarters, so the stage's own filter cannot
just skip it. A model of equations moves such a series into its state. That gives the
nowcasts, and all that ``_questions`` asks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hlwlib import equations
from hlwlib._errors import InputError
from hlwlib._parallel import check_count
from hlwlib.core.matrices import SERIES, Model, Params
from hlwlib.core.series import Sample
from hlwlib.hlw._accelerator import Estimate
from hlwlib.hlw._texts import NAMES, in_a_fits_terms, initial_parameters, word

_LONGEST_HORIZON = 80
# In a scenario, follows is one if expected inflation is to move with inflation.
_NOMINAL = """
recent := (inflation + inflation[-1] + inflation[-2] + inflation[-3])/4
inflation_expectations := expected + follows*(recent - _last_recent)
real_rate := interest - inflation_expectations"""


def longer(model: Any, later: Mapping[str, np.ndarray]) -> Any:
    """Return a stage's model with each of ``Sample.series`` continued."""
    sample = model.sample
    series = {name: np.append(x, later[name]) for name, x in sample.series.items()}
    length = len(sample.quarters) + len(later["y"])
    quarters = pd.period_range(sample.quarters[0], periods=length, name="quarter")
    return replace(model, sample=Sample(sample.edition, quarters, series))


def as_equations(
    model: Model,
    values: Params,
    later: Mapping[str, np.ndarray],
    rates: pd.DataFrame | None = None,
) -> equations.Fit:
    """Return Stage 3 on its sample and ``later`` quarters, in which y may be NaN.

    With ``rates``, it reads ``interest`` and expected inflation for the real rate.
    """
    whole = longer(model, later)
    p = {**dict.fromkeys(whole.sample.kappa_windows, 1.0), **values}
    names = whole._needs(tuple(p))
    counts = {"potential": 3, "g": model.n_g, "z": model.n_z}
    states = [(name, lag) for name, count in counts.items() for lag in range(count)]
    annual = np.array([4.0 if name == "g" else 1.0 for name, _ in states])
    lines, initial = initial_parameters(
        states, annual * model.xi0, annual * model.P0 * annual[:, None]
    )
    params = {word(name): p[name] for name in names} | initial
    text = in_a_fits_terms(whole._equations(names)) + "\nshown_rate := real_rate"
    table = whole.sample.table.rename(columns=NAMES)
    if rates is not None:
        text, params["_last_recent"] = text + _NOMINAL, table.inflation[-4:].mean()
        table = table.drop(columns="real_rate").assign(
            interest=rates.interest, expected=rates.inflation_expectations, follows=0.0
        )
        # The mean reaches one quarter further back, where it counts for nothing.
        table = table.reindex(table.index.insert(0, table.index[0] - 1), fill_value=0.0)
    lines += [f"{name} ~ free(1)" for name in params]
    quarters = whole.sample.quarters[[0, -1]]
    return equations.parse("\n".join([text, *lines])).at(table, params, *quarters)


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
    def _written(self) -> equations.Fit:
        return as_equations(self.stages[2].model, self.stages[2].values, self._edge)

    @cached_property
    def _filter_variance(self) -> pd.DataFrame:
        """The smoothed variances over the sample, with the parameters known."""
        model, p = self.stages[2].model, self.stages[2].values
        W, P = model.loadings(p), model.smoother(p).covariance
        return pd.DataFrame(
            (W @ P * W).sum(axis=-1), self.sample.quarters, list(SERIES)
        )

    @staticmethod
    def _own(table: pd.DataFrame) -> pd.DataFrame:
        """Return the fit's series from those of its equations, which may have no z."""
        return table.reindex(columns=list(SERIES), fill_value=0.0)

    @property
    def filtered(self) -> pd.DataFrame:
        """One-sided ``rstar``, ``g``, ``z``, ``output_gap`` and ``potential``.

        Trend growth is at an annual rate, and potential output is 100 x log.
        """
        if self.nowcasts.empty:
            return self.stages[2].filtered
        latest = self._own(self._written.filtered).loc[self.nowcasts]
        return pd.concat([self.stages[2].filtered, latest])

    @property
    def smoothed(self) -> pd.DataFrame:
        """The same series as ``filtered``, from the whole sample."""
        if self.nowcasts.empty:
            return self.stages[2].smoothed
        return self._own(self._written.smoothed)

    def _after_judgement(self, sd: pd.DataFrame) -> pd.DataFrame:
        """Return standard errors as any judgements leave them."""
        return sd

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
