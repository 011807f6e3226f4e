"""Months, quarters and years: the three frequencies that a model's rows may have."""

import re
from typing import Any

import pandas as pd

from hlwlib._errors import InputError
from hlwlib.core.checks import quarter

#: By pandas' code for a frequency, the name of one period, and so of an index.
UNITS = {"M": "month", "Q-DEC": "quarter", "Y-DEC": "year"}
CODES = {name: code for code, name in UNITS.items()}
#: The words by which a user chooses among them.
FREQUENCIES = {"monthly": "M", "quarterly": "Q", "annual": "Y"}

_MONTH = re.compile(r"([12]\d{3})[-Mm](0?[1-9]|1[0-2])")


def unit(dates: Any) -> str:
    """Return "month", "quarter" or "year", for a period or an index of them."""
    return UNITS.get(getattr(dates, "freqstr", ""), "quarter")


def check_dates(data: pd.DataFrame) -> pd.PeriodIndex:
    """Return a table's index, if it has some periods and none of them twice."""
    index = data.index if isinstance(data, pd.DataFrame) else None
    if not isinstance(index, pd.PeriodIndex) or index.freqstr not in UNITS:
        raise InputError(
            "The data must be a DataFrame with a monthly, quarterly or annual "
            "PeriodIndex."
        )
    if index.has_duplicates:
        raise InputError(f"The data have {index[index.duplicated()][0]} twice.")
    if index.empty or index.hasnans:
        raise InputError(f"The data have no rows, or a row without a {unit(index)}.")
    return index


def written(value: Any) -> pd.Period | None:
    """Return the month, quarter or year that a value names, if it names one."""
    text = str(value).strip()
    if month := _MONTH.fullmatch(text):
        return pd.Period(year=int(month[1]), month=int(month[2]), freq="M")
    if re.fullmatch(r"[12]\d{3}", text):
        return pd.Period(year=int(text), freq="Y")
    try:
        return quarter(value, "")
    except InputError:
        return None


def day(value: Any) -> pd.Period | None:
    """Return the day that a value names, as a spreadsheet or a timestamp gives it."""
    found = re.fullmatch(r"([12]\d{3}-\d\d-\d\d)([ T]00:00:00)?", str(value).strip())
    stamp = pd.to_datetime(found[1], errors="coerce") if found else pd.NaT
    return None if pd.isna(stamp) else stamp.to_period("D")


def period(value: Any, like: pd.PeriodIndex, role: str) -> pd.Period:
    """Read a date at an index's frequency.

    A day stands for the period that holds it. A quarter may stand for its first month
    as a "start", or its last as an "end".
    """
    if inside := day(value):
        return inside.asfreq(like.freq)
    date, is_end = written(value), role in ("start", "end")
    if date is not None and unit(date) == unit(like):
        return date
    if date and (unit(date), unit(like)) == ("quarter", "month") and is_end:
        return date.asfreq("M", role)
    example = pd.Period("1961-01").asfreq(like.freq)
    raise InputError(
        f"{role} is {str(value)!r}, but the data have a row for each {unit(like)}; "
        f"write a {unit(like)} such as {example}."
    )


def by_quarter(table: Any) -> Any:
    """Average months over each quarter, or repeat a year's value in its four."""
    if unit(table.index) == "quarter":
        return table
    means = table.groupby(table.index.asfreq("Q", "start")).mean()
    quarters = pd.period_range(means.index[0], table.index[-1].asfreq("Q"))
    return means.reindex(quarters, method="ffill").rename_axis("quarter")
