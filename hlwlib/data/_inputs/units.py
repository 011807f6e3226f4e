"""Tell from its values that a series is in the wrong units."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.core.series import describe, log

_CALM = 50  # percent a year: below this, no hyperinflation is under way
_RATES = ("interest", "long_rate", "aaa", "baa")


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


def check_units(data: Mapping[str, pd.Series]) -> None:
    """Refuse model inputs, in order and without NaN, that are in the wrong units.

    One message has the first fault of every column that has one.
    """
    sentences = []
    # Expectations that were derived only repeat the faults of inflation.
    excess = data["inflation_expectations"] - data["inflation"].rolling(4).mean()
    is_derived = excess.abs().max() < 1e-9
    for name, series in data.items():
        values = series.to_numpy()
        if not len(values) or (name == "inflation_expectations" and is_derived):
            continue
        faults = _gdp_faults(series) if name == "gdp_log" else _rate_faults(name, data)
        if name in ("gdp_log", "inflation") and np.ptp(values) == 0:
            faults = iter([(-1, "and the same in every other quarter")])
        for row, problem in islice(faults, 1):
            sentences.append(
                f"Column {name} is {values[row]:.6g} in {series.index[row]}, {problem}."
            )
    if sentences:
        raise InputError(" ".join(sentences))


def _gdp_faults(series: pd.Series) -> Iterator[tuple[int, str]]:
    """Yield a row and what is wrong. The log of GDP moves by about 0.01 a quarter."""
    gdp = series.to_numpy()
    changes, typical = np.abs(np.diff(gdp)), typical_step(gdp)
    if (typical > 0.05 or np.abs(gdp).max() < 0.5) and looks_like_growth(gdp):
        yield -1, "and looks like a growth rate. It must be the log of GDP's level"
    if typical > 0.05:
        scaled = "100 × log GDP, divide it by 100"
        level = "GDP's level, take its log or call the column gdp"
        first, second = (scaled, level) if typical < gdp[-1] / 400 else (level, scaled)
        problem = (
            f"and moves by {typical:.2g} in a typical quarter, where the natural log "
            f"of GDP moves by about 0.01. If it is {first}. If it is {second}"
        )
        yield -1, problem
    if typical < 0.002 and 1.4 < gdp[-1] < 3.7:
        problem = (
            "and hardly moves: it looks like the log of a log. Give a column that is "
            "a log already as gdp_log"
        )
        yield -1, problem
    if changes.max() > 0.7:
        row = int(changes.argmax())
        problem = (
            f"after {gdp[row]:.6g} in {series.index[row]}. GDP does not double or "
            "halve in a quarter: look for a typing error or a change of units"
        )
        yield row + 1, problem


def _rate_faults(name: str, data: Mapping[str, pd.Series]) -> Iterator[tuple[int, str]]:
    """Yield a row and what is wrong with a column that should be in percent."""
    values, inflation = data[name].to_numpy(), data["inflation"].to_numpy()
    if (absurd := _absurd(values)) is not None:
        is_day = values[absurd] % 1 == 0 and 1e4 < values[absurd] < 6e4
        cause = ". A spreadsheet may have turned it into a date, and that into days"
        yield absurd, "which is too large to be a percentage" + cause * bool(is_day)
    if not name.startswith(("inflation", *_RATES)) or len(values) < 2:
        return
    sizes = np.abs(values)
    row = int(sizes.argmax())
    neighbours = np.delete(sizes[max(row - 1, 0) : row + 2], min(row, 1))
    if sizes[row] >= 99 and neighbours.max() < min(_CALM, sizes[row] / 10):
        yield row, "far from the quarters beside it. It may be a code for missing"
    # A hyperinflation also outruns the interest rate, but it rises and falls by leaps.
    steps = np.diff(inflation) / np.maximum(inflation[1:], 1)
    is_steady = np.median(np.abs(steps)) < 0.05 or np.mean(steps < 0) < 0.1
    if is_steady and (data["inflation"] - data["interest"]).median() > 25:
        if name == "inflation":
            yield (
                -1,
                "and looks like a price index. If it is one, call the column prices",
            )
        return  # the others cannot be judged against it

    # Japan's rates were truly tiny, but so was its inflation, or they went below
    # zero by more than a fraction could.
    scale = 100 if np.quantile(np.abs(inflation), 0.9) < 0.5 else 1
    size = np.abs(inflation).mean()
    if name == "inflation":
        is_fraction = scale == 100
    elif name == "inflation_expectations":
        is_fraction = 0 < sizes.mean() < scale * size / 20
    else:
        is_small = values.min() > -0.015 and 0 < values.max() < 0.5
        is_fraction = is_small and scale * inflation.mean() > 1
    if is_fraction:
        problem = (
            "and looks like a fraction. Rates must be in percent a year (5, not "
            "0.05), so multiply it by 100"
        )
        yield (
            row,
            problem + ", or a quarter's own percentage by 4" * (name == "inflation"),
        )
    if name.startswith(_RATES) and np.median(values) > 50 + 10 * scale * size:
        yield -1, "and looks like basis points. It must be in percent"
