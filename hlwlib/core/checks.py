"""The error that unusable data or options raise, and quarters as users give them."""

import re
from numbers import Integral
from typing import TypeAlias

import pandas as pd

Quarter: TypeAlias = str | pd.Period
MOST_DRAWS = 10_000_000


class InputError(ValueError):
    """Data, a file or an option cannot be used. The message says why and where."""


def check_count(name: str, value: int, least: int, most: int | None = None) -> None:
    """Refuse a number of tasks or a seed that cannot be used."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
    if most and value > most:
        raise InputError(f"{name} is limited to {most:,}, and is {value:,}.")


def quarter(value: Quarter, role: str) -> pd.Period:
    """Read a quarter such as ``1961Q1``. A bare year is not taken for one."""
    if isinstance(value, pd.Period) and value.freqstr == "Q-DEC":
        return value
    if match := re.fullmatch(r"([12]\d{3})[-: ]?[Qq]([1-4])", str(value).strip()):
        return pd.Period(year=int(match[1]), quarter=int(match[2]), freq="Q")
    raise InputError(f"{role} is {value!r}; write a quarter such as 1961Q1.")


def check_index(data: pd.DataFrame) -> pd.PeriodIndex:
    """Return a table's index, if it has some quarters and none of them twice."""
    index = data.index if isinstance(data, pd.DataFrame) else None
    if not isinstance(index, pd.PeriodIndex) or index.freqstr != "Q-DEC":
        raise InputError("The data must be a DataFrame with a quarterly PeriodIndex.")
    if index.has_duplicates:
        raise InputError(f"The data have {index[index.duplicated()][0]} twice.")
    if index.empty or index.hasnans:
        raise InputError("The data have no rows, or a row without a quarter.")
    return index
