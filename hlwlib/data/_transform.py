"""The steps from a published series to a model input.

Each takes and returns a Series with a daily, monthly or quarterly ``PeriodIndex``.
"""

import numpy as np
import pandas as pd

from hlwlib import core
from hlwlib._errors import InputError
from hlwlib.core.series import describe

# A daily series may skip this many days in a row (a long weekend) and be complete.
_LONGEST_CLOSURE = 6


def frequency(series: pd.Series) -> str:
    """Return "D", "M", "Q" or "Y", or refuse a series that has no periods."""
    if not isinstance(series.index, pd.PeriodIndex):
        raise InputError(
            f"{describe(series)} needs a PeriodIndex. For monthly dates, say, "
            "use series.to_period('M')."
        )
    return series.index.freqstr[0]


def regular(series: pd.Series) -> pd.Series:
    """Run from the first value to the last, with NaN where a period is absent."""
    frequency(series)
    known = series.dropna().sort_index()
    if known.index.has_duplicates:
        repeated = known.index[known.index.duplicated()][0]
        raise InputError(f"{describe(series)} has two values for {repeated}.")
    if known.empty:
        return known
    return known.reindex(pd.period_range(known.index[0], known.index[-1]))


def quarterly(series: pd.Series, *, by_days: bool = False) -> pd.Series:
    """Average a daily or monthly series over each complete quarter.

    An incomplete quarter is dropped at either end and is NaN in between. Monthly
    data need all three months. Daily data may skip weekends and holidays, but not a
    week. A quarterly series comes back as it is.

    With ``by_days``, each month counts by its length. Holston, Laubach and Williams's
    inputs are averaged that way.
    """
    step = frequency(series)
    if step not in "DMQ":
        raise InputError(f"{describe(series)} is not daily, monthly or quarterly.")
    series = regular(series)
    if step == "Q" or series.empty:
        return series.set_axis(series.index.asfreq("Q"))
    if by_days and step == "M":
        days = pd.Series(series.index.days_in_month, series.index, name=series.name)
        return regular(_average(series * days, "Q") / _average(days, "Q"))
    return _average(series, "Q")


def monthly(series: pd.Series, *, last: bool = False) -> pd.Series:
    """Average a daily series over each complete month, or take its ``last`` value.

    A monthly series comes back as it is.
    """
    step = frequency(series)
    if step not in "DM":
        raise InputError(f"{describe(series)} is not daily or monthly.")
    series = regular(series)
    if step == "M" or series.empty:
        return series.set_axis(series.index.asfreq("M"))
    means = _average(series, "M")
    if not last:
        return means
    ends = series.groupby(series.index.asfreq("M")).last()
    return ends.reindex(means.index).where(means.notna())


def at_frequency(series: pd.Series, to: str) -> pd.Series:
    """Return a series by month, quarter or year: ``to`` is "M", "Q" or "Y".

    Shorter periods are averaged. Among months, a longer one stands in its last.
    """
    step = frequency(series)
    if to == "M" and step in "QY":
        return series.set_axis(series.index.asfreq("M", "end"))
    if to == "Y":
        return series if step == "Y" else _average(quarterly(series), "Y")
    return monthly(series) if to == "M" else quarterly(series)


def inflation_by(prices: pd.Series) -> pd.Series:
    """Return the annualised change in the log of a monthly or annual price index."""
    per_year = {"M": 12, "Y": 1}[frequency(prices)]
    return 100 * per_year * core.log(regular(prices)).diff()


def _average(series: pd.Series, to: str) -> pd.Series:
    step = frequency(series)
    first, final = series.index[[0, -1]].asfreq(to)
    span = pd.period_range(first.asfreq(step, "start"), final.asfreq(step, "end"))
    series = series.reindex(span)
    missing, groups = series.isna(), span.asfreq(to)
    if step == "D":
        # Only weekends may be missing at the very end: more data may be on the way.
        pending = missing & (span > series.last_valid_index()) & (span.day_of_week < 5)
        runs = missing.groupby((~missing).cumsum()).transform("sum")
        missing = pending | (missing & (runs > _LONGEST_CLOSURE))
    means = series.groupby(groups).mean()
    return regular(means.mask(missing.groupby(groups).any()))


def carry_forward(changes: pd.Series, end: str | pd.Period) -> pd.Series:
    """Turn a rate's changes into its value on every day, up to the end of ``end``."""
    if frequency(changes) != "D":
        raise InputError(f"{describe(changes)} needs the day of each change.")
    changes = regular(changes)
    days = pd.period_range(changes.index[0], pd.Period(end).asfreq("D", "end"))
    return changes.reindex(days).ffill()


def join(older: pd.Series, newer: pd.Series, at: str | pd.Period) -> pd.Series:
    """Use ``older`` before the period ``at`` and ``newer`` from then on, unscaled."""
    if frequency(older) != frequency(newer):
        raise InputError(
            f"{describe(older)} has frequency {frequency(older)} and the one that "
            f"follows it has {frequency(newer)}. Average both to quarters first."
        )
    period = pd.Period(at, newer.index.freq)
    parts = [older[older.index < period], newer[newer.index >= period]]
    return regular(pd.concat(parts)).rename(newer.name)


def splice(older: pd.Series, newer: pd.Series, at: str | pd.Period) -> pd.Series:
    """Extend ``newer`` back from the period ``at`` with the growth of ``older``.

    ``older`` is scaled to meet ``newer`` at ``at``, so both need a value there.
    """
    joined = join(older, newer, at)
    period = pd.Period(at, joined.index.freq)
    for series in (older, newer):
        if not series.get(period, np.nan) > 0:
            raise InputError(
                f"{describe(series)} has no positive value in {period}, where it is "
                "to be spliced."
            )
    return joined.mask(joined.index < period, joined * newer[period] / older[period])


def inflation(prices: pd.Series) -> pd.Series:
    """Return 400 times the change in the log of a price index's quarterly mean.

    A monthly index is averaged by days, as in `quarterly`.
    """
    return core.inflation(quarterly(prices, by_days=True))


def expectations(inflation: pd.Series) -> pd.Series:
    """Return the mean of inflation in each quarter and the three before it."""
    if frequency(inflation) != "Q":
        raise InputError(f"{describe(inflation)} is not quarterly.")
    return core.expectations(regular(inflation))
