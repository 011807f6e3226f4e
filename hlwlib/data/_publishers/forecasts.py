"""The Federal Reserve's yield curve, and the Survey of Professional Forecasters."""

import re
from functools import partial
from pathlib import Path

import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._catalog import download_folder, fetched
from hlwlib.data._tables.numbers import numbers
from hlwlib.data._tables.series import dated_columns, row_with
from hlwlib.data._tables.sheets import File, Sheet, key, read_sheets

_SVENSSON = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")


def _ends_its_month(day: pd.Period) -> bool:
    """Say whether the bond market stays shut for the rest of the month."""
    from pandas.tseries.holiday import GoodFriday, USMemorialDay

    rest = pd.bdate_range((day + 1).start_time, day.asfreq("M").end_time)
    span = day.start_time, day.asfreq("M").end_time
    return set(rest) <= {*GoodFriday.dates(*span), *USMemorialDay.dates(*span)}


def read_svensson(path: File) -> pd.DataFrame:
    """Read the Gürkaynak-Sack-Wright curve on the last trading day of each month.

    Parameters
    ----------
    path : str or Path
        The Board's daily ``feds200628.csv``, notes and all, or any table with dates
        in its first column and the columns BETA0 to BETA3, TAU1 and TAU2.

    Returns
    -------
    DataFrame
        ``beta0`` to ``beta3``, ``tau1`` and ``tau2``, by month. An unfinished last
        month is left out. Before 1980 the curve has no second hump: ``beta3`` is
        then 0 and ``tau2`` is NaN.
    """
    for sheet in read_sheets(path):
        labels = ([key(cell) for cell in row] for row in sheet.rows[:200])
        for header, keys in enumerate(labels):
            if set(_SVENSSON) <= set(keys):
                return _month_ends(sheet, header, [keys.index(k) for k in _SVENSSON])
    raise InputError(
        f"{Path(path).name} has no header with BETA0 to BETA3, TAU1 and TAU2."
    )


def _month_ends(sheet: Sheet, header: int, columns: list[int]) -> pd.DataFrame:
    found = dated_columns(sheet, header + 1, columns, daily=True)
    days = pd.DataFrame(found, columns=columns).set_axis(_SVENSSON, axis=1).sort_index()
    days = days.dropna(subset=["beta0", "beta1", "beta2", "tau1"])
    if days.empty:
        raise InputError(f"{sheet} has no dated rows of curve parameters.")
    days = days.fillna({"beta3": 0.0})
    days["tau2"] = days["tau2"].where(days["tau2"] > 0)  # the Board writes -999.99
    impossible = (days["tau1"] <= 0) | (days["tau2"].isna() & (days["beta3"] != 0))
    months = days.index.asfreq("M").rename("month")
    last = ~months.duplicated(keep="last")
    # Rows that are all dated the first of a month name months, not trading days.
    if (days.index.day > 1).any() and not _ends_its_month(days.index[-1]):
        last[-1] = False
    if (impossible & last).any():
        day = days.index[impossible & last][0]
        raise InputError(f"{sheet}: TAU1 and TAU2 must be positive on {day}.")
    return days.set_axis(months)[last]


def _survey(sheet: Sheet, header: int) -> pd.DataFrame:
    keys = [key(cell) for cell in sheet.rows[header]]

    def place(label: str, row: int) -> str:
        return f"{sheet.place(header + 1 + row)}, {label.upper()}"

    def column(label: str) -> list[float]:
        cells = [row[keys.index(label)] for row in sheet.rows[header + 1 :]]
        return list(numbers(cells, partial(place, label), sheet.decimal))

    wanted = [label for label in keys if re.fullmatch("(tbill|tbond)[1-6]", label)]
    if not wanted:
        return pd.DataFrame()
    surveys: list[pd.Period] = []
    for row, (year, quarter) in enumerate(
        zip(column("year"), column("quarter"), strict=True)
    ):
        if year not in range(1900, 2200) or quarter not in (1, 2, 3, 4):
            raise InputError(f"{place('year', row)} and QUARTER name no quarter.")
        if (survey := pd.Period(f"{year:.0f}Q{quarter:.0f}")) in surveys:
            raise InputError(
                f"{sheet.place(header + 1 + row)} repeats {survey}. Use the file of "
                "mean or median forecasts, not that of individual ones."
            )
        surveys.append(survey)
    index = pd.PeriodIndex(surveys, freq="Q", name="quarter")
    return pd.DataFrame({label.upper(): column(label) for label in wanted}, index)


def read_spf(path: File, *more: File) -> pd.DataFrame:
    """Read the survey's forecasts of the bill rate and the ten-year yield.

    Parameters
    ----------
    path, *more : str or Path
        The Philadelphia Fed's workbook of mean (or median) levels, or a file for
        each variable.

    Returns
    -------
    DataFrame
        By the quarter of the survey, in percent: ``TBILL1`` to ``TBILL6`` and
        ``TBOND1`` to ``TBOND6``, as far as the files have them. Suffix 1 is the
        quarter before the survey, 2 its own, and 6 a year after it.
    """
    tables = []
    for file in (path, *more):
        headers = ((s, row_with(s, "YEAR", "QUARTER")) for s in read_sheets(file))
        found = [_survey(sheet, row) for sheet, row in headers if row is not None]
        if all(table.empty for table in found):
            raise InputError(
                f"{Path(file).name} has no table with YEAR, QUARTER and columns such "
                "as TBILL2 or TBOND2."
            )
        tables += [table for table in found if not table.empty]
    survey = pd.concat(tables, axis=1).sort_index()
    if survey.columns.has_duplicates:
        repeated = survey.columns[survey.columns.duplicated()][0]
        raise InputError(f"The survey's column {repeated} was given twice.")
    return survey.dropna(how="all")


def _downloads(published: str, *extracts: str) -> list[Path]:
    """Return the publisher's file or, in its absence, extracts that stand in for it."""
    folder = download_folder() / "forecasts"
    stand_ins = [folder / name for name in extracts]
    if not (folder / published).exists() and all(map(Path.is_file, stand_ins)):
        return stand_ins
    return [fetched(f"forecasts/{published}")]


def fetched_curve() -> pd.DataFrame:
    """Read the yield curve that ``hlwlib fetch forecasts`` downloaded."""
    return read_svensson(*_downloads("feds200628.csv", "gsw_svensson_month_end.csv"))


def fetched_survey() -> pd.DataFrame:
    """Read the survey that ``hlwlib fetch forecasts`` downloaded."""
    sheets = ("meanLevel_TBILL.csv", "meanLevel_TBOND.csv")
    return read_spf(*_downloads("meanLevel.xlsx", *sheets))
