"""Tell from its values that a series is in the wrong units."""

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.core.series import describe, log

_CALM = 50  # percent a year: below this, no hyperinflation is under way


def typical_step(logs: np.ndarray) -> float:
    """Return the median change in a quarter, or a third of a year's if that is less.

    The change over a year is free of any seasonal pattern.
    """
    steps = [np.abs(logs[lag:] - logs[:-lag]) / by for lag, by in ((1, 1), (4, 3))]
    return min((float(np.median(step)) for step in steps if len(step)), default=np.nan)


def looks_like_growth(values: np.ndarray) -> bool:
    """Say whether a series is too jumpy, for its range, to be a level or its log."""
    return bool(np.median(np.abs(np.diff(values))) > 0.15 * np.std(values))


def check_level(series: pd.Series) -> None:
    """Refuse a growth rate where GDP's level or a price index should be."""
    logs = log(series.dropna()).to_numpy()
    if len(logs) > 8 and typical_step(logs) > 0.04:
        falls = np.mean(np.diff(logs) < 0)
        if falls > 0.3 or (falls > 0.1 and looks_like_growth(logs)):
            raise InputError(
                f"{describe(series)} is {series.dropna().iloc[-1]:g} in "
                f"{series.last_valid_index()} and looks like a growth rate. It must "
                "be a level or an index."
            )


def _absurd(rates: np.ndarray) -> int | None:
    """Return the row of a rate of over 10,000 percent that no hyperinflation led to."""
    sizes = np.pad(np.abs(rates), 1, mode="edge")
    is_sudden = np.minimum(sizes[:-2], sizes[2:]) < _CALM
    wrong = (rates < -1e4) | (rates > 1e4) & (is_sudden | (np.median(rates) > 1e4))
    return int(wrong.argmax()) if wrong.any() else None


def check_units(index: pd.PeriodIndex, data: dict[str, np.ndarray]) -> None:
    """Refuse model inputs, complete and in order, that are in the wrong units."""

    def refuse(name: str, problem: str, row: int = -1) -> InputError:
        value = data[name][row]
        return InputError(f"Column {name} is {value:.6g} in {index[row]}, {problem}.")

    for name, values in data.items():
        if name != "gdp_log" and (row := _absurd(values)) is not None:
            raise refuse(name, "which is too large to be a percentage", row)
        if name in ("gdp_log", "inflation") and np.ptp(values) == 0:
            raise refuse(name, "and the same in every other quarter")
    gdp, inflation, interest = data["gdp_log"], data["inflation"], data["interest"]
    expected = data["inflation_expectations"]

    # The log of GDP moves by about 0.01 a quarter.
    changes = np.abs(np.diff(gdp))
    typical = typical_step(gdp)
    if (typical > 0.05 or np.abs(gdp).max() < 0.5) and looks_like_growth(gdp):
        problem = "and looks like a growth rate. It must be the log of GDP's level"
        raise refuse("gdp_log", problem)
    if typical > 0.05:
        scaled = "100 × log GDP, divide it by 100"
        level = "GDP's level, take its log or call the column gdp"
        first, second = (scaled, level) if typical < gdp[-1] / 400 else (level, scaled)
        raise refuse(
            "gdp_log",
            f"and moves by {typical:.2g} in a typical quarter, where the natural log "
            f"of GDP moves by about 0.01. If it is {first}. If it is {second}",
        )
    if typical < 0.002 and 1.4 < gdp[-1] < 3.7:
        problem = (
            "and hardly moves: it looks like the log of a log. Give a column that is "
            "a log already as gdp_log"
        )
        raise refuse("gdp_log", problem)
    if changes.max() > 0.7:
        row = int(changes.argmax()) + 1
        raise refuse(
            "gdp_log",
            f"after {gdp[row - 1]:.6g} in {index[row - 1]}. GDP does not double or "
            "halve in a quarter: look for a typing error or a change of units",
            row,
        )
    for name in ("inflation", "inflation_expectations", "interest"):
        sizes = np.abs(data[name])
        row = int(sizes.argmax())
        neighbours = np.delete(sizes[max(row - 1, 0) : row + 2], min(row, 1))
        if sizes[row] >= 99 and neighbours.max() < min(_CALM, sizes[row] / 10):
            problem = "far from the quarters beside it. It may be a code for missing"
            raise refuse(name, problem, row)
    # A hyperinflation also outruns the interest rate, but it rises and falls by leaps.
    steps = np.diff(inflation) / np.maximum(inflation[1:], 1)
    is_steady = np.median(np.abs(steps)) < 0.05 or np.mean(steps < 0) < 0.1
    if np.median(inflation - interest) > 25 and is_steady:
        problem = "and looks like a price index. If it is one, call the column prices"
        raise refuse("inflation", problem)

    # Japan's rates were truly tiny, but so was its inflation, or they went below
    # zero by more than a fraction could.
    size = np.abs(inflation).mean()
    fractions = {
        "inflation": np.quantile(np.abs(inflation), 0.9) < 0.5,
        "inflation_expectations": 0 < np.abs(expected).mean() < size / 20,
        "interest": interest.min() > -0.015
        and 0 < interest.max() < 0.5
        and inflation.mean() > 1,
    }
    for name, is_fraction in fractions.items():
        if is_fraction:
            problem = (
                "and looks like a fraction. Rates must be in percent a year (5, not "
                "0.05), so multiply it by 100"
            )
            problem += ", or a quarter's own percentage by 4" * (name == "inflation")
            raise refuse(name, problem, int(np.abs(data[name]).argmax()))
    if np.median(interest) > 50 + 10 * size:
        raise refuse("interest", "and looks like basis points. It must be in percent")
