"""Preparing the series, and cutting a sample out of them (guide, section 6).

The model's inputs are four columns by quarter: ``gdp_log`` is the `log` of real GDP,
``inflation`` and ``inflation_expectations`` come from a price index by `inflation` and
`expectations`, and ``interest`` is the `annual_rate` of a money-market rate.
`make_sample` turns them into the guide's y and x, which are ``Sample.Y`` and
``Sample.X`` here.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hlwlib.core.checks import InputError, Quarter, check_index, quarter
from hlwlib.core.editions import EDITIONS, Edition

REQUIRED = ("gdp_log", "inflation", "inflation_expectations", "interest")
_SHORTEST = 40
_PANDEMIC = pd.Period("2020Q1")


def describe(series: pd.Series) -> str:
    """Name a series at the start of a message."""
    return "The series" if series.name is None else f"The series {series.name}"


def log(levels: pd.Series) -> pd.Series:
    """Return the natural logarithm of a series that must be positive."""
    wrong = levels[levels <= 0]
    if len(wrong):
        raise InputError(
            f"{describe(levels)} is {wrong.iloc[0]:g} in {wrong.index[0]}, so it is "
            "no level or index. Is it a growth rate?"
        )
    return np.log(levels)


def _unbroken(series: pd.Series) -> pd.Series:
    """Refuse a series in which a row does not follow the one before by a quarter."""
    index = series.index
    if not isinstance(index, pd.PeriodIndex) or index.freqstr[0] != "Q":
        raise InputError(f"{describe(series)} needs a quarterly PeriodIndex.")
    for t in np.flatnonzero(np.diff(index.asi8) != 1)[:1]:
        raise InputError(
            f"{describe(series)} goes from {index[t]} to {index[t + 1]}. It must have "
            "every quarter, in order."
        )
    return series


def inflation(prices: pd.Series) -> pd.Series:
    """Return 400 times the change in the log of a quarterly price index."""
    return 400 * log(_unbroken(prices)).diff().iloc[1:]


def expectations(inflation: pd.Series) -> pd.Series:
    """Return the mean of inflation in each quarter and the three before it."""
    return _unbroken(inflation).rolling(4).mean().iloc[3:]


def annual_rate(rate: pd.Series) -> pd.Series:
    """Compound a money-market rate, quoted on 360 days, daily for 365 days."""
    return 100 * ((1 + rate / 36000) ** 365 - 1)


@dataclass(frozen=True, eq=False)
class Sample:
    """An edition's data over an estimation sample.

    Attributes
    ----------
    edition : Edition
    quarters : PeriodIndex
        The T quarters of the sample.
    series : dict of arrays
        ``y`` (100 x log GDP), ``pi``, ``r`` (the real rate), ``d`` (the COVID
        indicator) and any supply shocks. Each begins ``edition.lags`` quarters
        before the sample.
    """

    edition: Edition
    quarters: pd.PeriodIndex
    series: Mapping[str, np.ndarray]

    @property
    def _heading(self) -> str:
        return f"{self.edition.name}, {self.quarters[0]}-{self.quarters[-1]}"

    def lag(self, name: str, first: int = 0, last: int | None = None) -> np.ndarray:
        """Return a lag of a series over the sample, or the mean of several lags."""
        values, lags = self.series[name], self.edition.lags
        span = range(first, (first if last is None else last) + 1)
        rows = [values[lags - k : len(values) - k] for k in span]
        return sum(rows[1:], rows[0]) / len(rows)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        series = self.series
        return {name: series[name] for name in ("y", "pi", "r", "d")} | {
            "relative_" + re.sub(r"\W", "_", column): series[column] - series["pi"]
            for column, _ in self.edition.supply_shocks.values()
        }

    @property
    def table(self) -> pd.DataFrame:
        """The columns that :attr:`hlwlib.hlw.Stage.text` reads, lags included."""
        first, last = self.quarters[0] - self.edition.lags, self.quarters[-1]
        return pd.DataFrame(self._columns, pd.period_range(first, last, name="quarter"))

    @cached_property
    def Y(self) -> np.ndarray:
        """Output and inflation, (T, 2). It is the guide's y."""
        return np.column_stack([self.lag("y"), self.lag("pi")])

    @cached_property
    def phillips(self) -> dict[str, np.ndarray]:
        """The Phillips curve's regressors by coefficient, apart from the gap.

        Lags of inflation are taken less the anchor, so that the weights sum to one.
        """
        anchor = self.lag("pi", *self.edition.anchor_lags)
        terms = {
            name: self.lag("pi", *lags) - anchor
            for name, lags in self.edition.inflation_lags.items()
        }
        for name, (column, k) in self.edition.supply_shocks.items():
            terms[name] = self.lag(column, k) - self.lag("pi", k)
        return terms

    @cached_property
    def X(self) -> np.ndarray:
        """The regressors, (T, q). It is the guide's x, for every stage at once.

        They are two lags of y, d and its two lags, the mean of two lags of r, a
        constant, the anchor of inflation, and the rest of the Phillips curve.
        """
        columns = [self.lag("y", 1), self.lag("y", 2)]
        columns += [self.lag("d", k) for k in range(3)]
        columns += [self.lag("r", 1, 2), np.ones(len(self.quarters))]
        columns += [self.lag("pi", *self.edition.anchor_lags), *self.phillips.values()]
        return np.column_stack(columns)

    @cached_property
    def kappa_windows(self) -> dict[str, np.ndarray]:
        """A mask of its quarters for each kappa that has some in the sample."""
        masks = {
            name: (self.quarters >= first) & (self.quarters <= last)
            for name, (first, last) in self.edition.kappa_windows.items()
        }
        return {name: mask for name, mask in masks.items() if mask.any()}

    @cached_property
    def regimes(self) -> np.ndarray:
        """Dummies, (T, 1 + windows), for ordinary quarters and for each window."""
        windows = np.reshape(list(self.kappa_windows.values()), (-1, len(self.Y)))
        return np.column_stack([~windows.any(axis=0), *windows]).astype(float)


def find_edition(
    data: pd.DataFrame, model: str | Edition | None, end: Quarter | None
) -> Edition:
    """Return the named edition, or the one that suits the end of the sample."""
    if isinstance(model, Edition):
        return model
    if model is None:
        last = _span(data, REQUIRED)[1] if end is None else quarter(end, "end")
        model = "hlw2017" if last < _PANDEMIC else "hlw2023"
    if model not in list(EDITIONS):
        choices = ", ".join(EDITIONS)
        raise InputError(
            f"There is no model {model!r} of three stages; use {choices}, or give "
            'hlwlib.estimate the model "anchored".'
        )
    return EDITIONS[model]


def make_sample(
    data: pd.DataFrame,
    model: str | Edition | None = None,
    *,
    start: Quarter | None = None,
    end: Quarter | None = None,
) -> Sample:
    """Cut an estimation sample, with its lags, out of the data.

    The arguments are those of :func:`hlwlib.core.estimate`.
    """
    edition = find_edition(data, model, end)
    columns = [*REQUIRED, *(column for column, _ in edition.supply_shocks.values())]
    complete, latest = _span(data, columns)
    earliest = complete + edition.lags
    first = earliest if start is None else quarter(start, "start")
    last = latest if end is None else quarter(end, "end")
    if first < earliest or last > latest or (last - first).n + 1 < _SHORTEST:
        raise InputError(
            f"The sample cannot run from {first} to {last}. It needs at least "
            f"{_SHORTEST} quarters between {earliest} and {latest}."
        )

    rows = pd.period_range(first - edition.lags, last, name="quarter")
    if edition.covid and "covid" in data:
        columns.append("covid")
    table = data[columns].reindex(rows).to_numpy(dtype=float, na_value=np.nan)
    for row, column in np.argwhere(~np.isfinite(table))[:1]:
        raise InputError(f"Column {columns[column]} has no value for {rows[row]}.")
    values = dict(zip(columns, table.T, strict=True))
    series = {
        "y": 100 * values.pop("gdp_log"),
        "pi": values.pop("inflation"),
        "r": values.pop("interest") - values.pop("inflation_expectations"),
        "d": values.pop("covid", np.zeros(len(rows))),
    }
    return Sample(edition, rows[edition.lags :], series | values)


def _span(
    data: pd.DataFrame, columns: tuple[str, ...] | list[str]
) -> tuple[pd.Period, pd.Period]:
    """Return the first and last quarters in which all the columns have a value."""
    index = check_index(data)
    if absent := [column for column in columns if column not in data]:
        raise InputError(f"This model needs the column {' and '.join(absent)}.")
    complete = index[data[list(columns)].notna().to_numpy().all(axis=1)]
    if complete.empty:
        raise InputError(f"No quarter has all of {', '.join(columns)}.")
    return complete.min(), complete.max()
