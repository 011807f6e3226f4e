"""Compute the model's inputs from the columns that a file has."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.core.series import log
from hlwlib.data._inputs.checks import OPTIONAL, REQUIRED, SURVEYS, filled_covid
from hlwlib.data._inputs.labels import NAMES
from hlwlib.data._inputs.units import check_level, typical_step
from hlwlib.data._tables.sheets import key
from hlwlib.data._transform import expectations, inflation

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
            f"{name} is {labels[name]}, a long-run expectation with a value in "
            f"{data[name].count()} quarters. The three stages do not use it."
        )
    base = re.search(
        r"(?:log|base)[ _(]?(10|2)(?!\d)", labels.get("gdp_log", "").lower()
    )
    if base:
        data["gdp_log"] = data["gdp_log"] * np.log(int(base[1]))
        notes.append(f"gdp_log is {labels['gdp_log']} × ln {base[1]}, a natural log.")
    elif (
        "gdp_log" in data and typical_step(data["gdp_log"].dropna().to_numpy()) < _SLOW
    ):
        notes.append(
            f"{labels['gdp_log']} was taken to be a natural log, though it moves "
            "little. If it is to base 10, call it log10_gdp."
        )
    if "gdp" in data and "gdp_log" in set(wanted) - data.keys():
        certain = "gdp" in columns or "level" in key(labels["gdp"])
        data["gdp_log"] = _log_gdp(data["gdp"], certain)
        notes.append(f"gdp_log is the natural log of {labels['gdp']}.")
    if "prices" in data and "inflation" not in data and set(wanted) & {*REQUIRED[1:]}:
        check_level(data["prices"])
        if data["prices"].dropna().between(2, 7).all():
            raise InputError(
                f"Column {labels['prices']} is {data['prices'].dropna().iloc[-1]:.6g} "
                f"in {data['prices'].last_valid_index()} and looks like the log of a "
                "price index. Give the index itself, with a base of 100."
            )
        data["inflation"] = inflation(data["prices"])
        notes.append(f"inflation is 400 × the change in the log of {labels['prices']}.")
    if "inflation_expectations" not in data and "inflation" in data:
        if "interest" in data and "real_rate" in data:
            data["inflation_expectations"] = data["interest"] - data["real_rate"]
            how = f"{labels['interest']} less {labels['real_rate']}"
        else:
            data["inflation_expectations"] = expectations(data["inflation"])
            how = "the mean of inflation over the last four quarters"
        notes.append(f"inflation_expectations is {how}.")
    if "interest" in set(wanted) - data.keys():
        data["interest"] = data["real_rate"] + data["inflation_expectations"]
        notes.append(f"interest is {labels['real_rate']} plus expected inflation.")

    names = [name for name in dict.fromkeys(wanted) if name in data]
    frame = pd.DataFrame({name: data[name] for name in names}, index=table.index)
    if "covid" in frame:
        covid, gdp = frame["covid"].to_numpy(), frame.iloc[:, 0].to_numpy()
        frame["covid"] = filled_covid(frame.index, covid, gdp, notes)
    return frame


def _log_gdp(gdp: pd.Series, certain: bool) -> pd.Series:
    """Take the log of a column called GDP, unless it may be a log already."""
    check_level(gdp)
    logs = log(gdp)
    small = gdp.max() < 40 and typical_step(gdp.dropna().to_numpy()) < 0.03
    if not certain and (small or typical_step(logs.dropna().to_numpy()) < 0.0015):
        raise InputError(
            f"Column {gdp.name} is {gdp.dropna().iloc[-1]:.6g} in "
            f"{gdp.last_valid_index()} and moves so little that it may be log GDP or "
            "100 × log GDP. Give the natural log as gdp_log, or the level as gdp_level."
        )
    return logs
