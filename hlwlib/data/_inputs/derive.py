"""Compute the model's inputs from the columns that a file has."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hlwlib._dates import unit
from hlwlib._errors import InputError
from hlwlib.core.series import log
from hlwlib.data._inputs.checks import OPTIONAL, REQUIRED, SURVEYS, filled_covid
from hlwlib.data._inputs.labels import NAMES
from hlwlib.data._inputs.units import check_level, typical_step
from hlwlib.data._tables.sheets import key
from hlwlib.data._transform import expectations, inflation, inflation_by

_BASE = re.compile(r"(?:log|base)[ _(]?(10|2)(?!\d)", re.IGNORECASE)
_SLOW = 0.0035  # the log to base 10 of US GDP moves by 0.003 in a typical quarter


def derived(
    table: pd.DataFrame,
    wanted: Sequence[str],
    columns: Mapping[str, str],
    notes: list[str],
) -> pd.DataFrame:
    """Compute the inputs that the table lacks from those it has."""
    labels = {name: repr(label) for name, label in table.attrs["labels"].items()}
    data = {}
    for name, column in table.items():
        if column.notna().any():
            data[str(name)] = column.rename(labels[name])
        elif name in (*OPTIONAL, *SURVEYS, "inflation_expectations"):
            notes.append(f"Column {labels[name]} is empty and was left out.")
        else:
            raise InputError(f"Column {labels[name]} has no values.")

    for name in ("inflation", "interest"):
        usual = tuple(key(n) for n in (name, *NAMES[name]) if isinstance(n, str))
        if (
            name in data
            and name not in columns
            and not key(labels[name]).startswith(usual)
        ):
            notes.append(f"{name} is {labels[name]}.")
    for name in (name for name in SURVEYS if name in data):
        notes.append(
            f"{name} is {labels[name]}, a long-run expectation, known in "
            f"{data[name].count()} of the quarters. The three stages do not use it."
        )
    faults = []
    for step in (_add_log_gdp, _add_inflation, _check_real_rate):
        try:
            notes += step(data, wanted, columns)
        except InputError as error:  # so that one message has them all
            faults.append(str(error))
    if faults:
        raise InputError(" ".join(faults))
    if "inflation_expectations" not in data and "inflation" in data:
        if "interest" in data and "real_rate" in data:
            data["inflation_expectations"] = data["interest"] - data["real_rate"]
            how = f"{labels['interest']} less {labels['real_rate']}"
        elif (each := unit(table.index)) != "quarter":
            months = 12 if each == "month" else 1
            data["inflation_expectations"] = data["inflation"].rolling(months).mean()
            how = "the mean of inflation over the last year"
        else:
            data["inflation_expectations"] = expectations(data["inflation"])
            how = "the mean of inflation over the last four quarters"
        notes.append(f"inflation_expectations is {how}.")
    if "interest" in set(wanted) - data.keys():
        data["interest"] = data["real_rate"] + data["inflation_expectations"]
        notes.append(f"interest is {labels['real_rate']} plus expected inflation.")

    names = [name for name in dict.fromkeys(wanted) if name in data]
    frame = pd.DataFrame({name: data[name] for name in names}, index=table.index)
    if "covid" in frame and unit(frame.index) == "quarter":
        covid, gdp = frame["covid"].to_numpy(), frame.iloc[:, 0].to_numpy()
        frame["covid"] = filled_covid(frame.index, covid, gdp, notes)
    return frame


def _add_log_gdp(
    data: dict[str, pd.Series], wanted: Sequence[str], columns: Mapping[str, str]
) -> list[str]:
    """Make ``gdp_log`` a natural log. A column called GDP may be a log already."""
    if (logs := data.get("gdp_log")) is not None:
        if base := _BASE.search(str(logs.name)):
            data["gdp_log"] = logs * np.log(int(base[1]))
            return [f"gdp_log is {logs.name} × ln {base[1]}, a natural log."]
        doubt = (
            f"{logs.name} was taken to be a natural log, though it moves little. If it "
            "is to base 10, call it log10_gdp."
        )
        return [doubt] * (typical_step(logs.dropna().to_numpy()) < _SLOW)
    if "gdp_log" not in wanted:
        return []
    check_level(gdp := data["gdp"])
    data["gdp_log"] = logs = log(gdp)
    certain = "gdp" in columns or "level" in key(str(gdp.name))
    small = gdp.max() < 40 and typical_step(gdp.dropna().to_numpy()) < 0.03
    if not certain and (small or typical_step(logs.dropna().to_numpy()) < 0.0015):
        raise InputError(
            f"{_last(gdp)} and moves so little that it may be log GDP or 100 × log "
            "GDP. Give the natural log as gdp_log, or the level as gdp_level."
        )
    return [f"gdp_log is the natural log of {gdp.name}."]


def _add_inflation(
    data: dict[str, pd.Series], wanted: Sequence[str], _: Mapping[str, str]
) -> list[str]:
    if "prices" not in data or "inflation" in data or not set(wanted) & {*REQUIRED[1:]}:
        return []
    check_level(prices := data["prices"])
    if prices.dropna().between(2, 7).all():
        raise InputError(
            f"{_last(prices)} and looks like the log of a price index. Give the index "
            "itself, with a base of 100."
        )
    if unit(prices.index) != "quarter":
        data["inflation"] = inflation_by(prices)
        return [f"inflation is the annualised change in the log of {prices.name}."]
    data["inflation"] = inflation(prices)
    return [f"inflation is 400 × the change in the log of {prices.name}."]


def _check_real_rate(
    data: dict[str, pd.Series], wanted: Sequence[str], _: Mapping[str, str]
) -> list[str]:
    """Refuse fractions now: once inflation is added, they would pass for percent."""
    real, rates = data.get("real_rate"), data.get("inflation")
    if real is not None and rates is not None and "real_rate" not in wanted:
        largest = real.abs().max()
        if 0 < largest < 0.3 and rates.abs().max() > 1:
            raise InputError(
                f"{_last(real)} and looks like a fraction. Rates must be in percent a "
                "year (5, not 0.05), so multiply it by 100."
            )
    return []


def _last(series: pd.Series) -> str:
    last = series.last_valid_index()
    return f"Column {series.name} is {series[last]:.6g} in {last}"
