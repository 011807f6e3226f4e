"""Dates as people and publishers write them.

One cell can be ambiguous where its column is not: 01/04/1961 is April if the next
row says 01/07/1961. So dates are read a column at a time.
"""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._tables.numbers import Cell, number, quoted, text
from hlwlib.data._tables.words import month as _month

#: What a cell names (a day, month, quarter or year), and that period's first day.
Date = tuple[str, dt.date]

FREQUENCIES = {"D": "daily", "M": "monthly", "Q": "quarterly", "Y": "annual"}

_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_PARTS = {
    "YEAR": r"(?P<y>[12]\d{3})",
    "YY": r"(?P<y>[12]\d{3}|\d\d)",
    "NAME": r"(?P<m>[^\W\d_]{3,11})",
    "SPAN": r"(?P<m>\d\d?|[^\W\d_]{3,11})\.? ?[-–~] ?(?P<to>\d\d?|[^\W\d_]{3,11})",
    "MM": r"(?P<m>\d\d?)",
    "DD": r"(?P<d>\d\d?)",
    "QQ": r"0?(?P<q>[1-4])",
    "~": r"[-/.:,_' ]*",  # a gap, which may be absent
    "=": r"[-/.:,_' ]+",
}
_SPELLINGS = [
    re.compile(re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], form))
    for form in (
        "YEAR[. ]+QQ/4",
        "YEAR[-/.]MM[-/.]DD",
        "YY~[qtkç]QQ",  # quarter, trimestre, kwartaal, çeyrek
        "[qtk]QQ=YY",
        "[qtk]QQYEAR",
        "QQ~[qtk]~YY",
        "YEAR~q~QQ",
        "q~QQ=YEAR",
        "YEAR~QQ~q",
        "YEAR~q?~(?P<q>i{1,3}|iv)~q?",
        "q?~(?P<q>i{1,3}|iv)~q?~YEAR",
        "YEAR:(?P<q>[1-4])",
        "YEAR(?:[-/:]|~m)MM",
        "MM[-/]YEAR",
        "YEAR~NAME",
        "YEAR~NAME~DD",
        "NAME~YY",
        "DD~NAME~YY",
        "NAME~DD=YY",
        "YEAR~SPAN~",
        "SPAN=YEAR",
    )
]
# Other ways to write a date's parts, each with what stands for it in the spellings.
_REWRITTEN = [
    (re.compile(form), short)
    for form, short in (
        (r"(?<=\d)(?:st|nd|rd|th|er|ème|[eo°])\b| de(?= )| ?г\.$|第", ""),
        (
            r"quarter|qtr|quartal|trim(?:estre)?|kw(?:arta+ł?l?)?|кв(?:артал)?|çeyrek",
            "q",
        ),
        (r"四半期|季度?|분기", "q"),
        (r" ?(?:月期?|월|[日일])$", ""),
        (r"[年년月월] ?", "/"),
    )
]
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)", re.ASCII)
# An hour with a time zone may belong to the next day, so only midnight may have one.
_TIME = re.compile(
    r"[t ](?:00:00[:0.]*(?: ?z| ?utc|[-+][\d:]+)|\d\d?:\d\d[:\d.]*(?: [ap]m)?)$"
)
_PIECES = (
    "year yr ano año année annee anno jahr jaar år rok yıl год 年 연도",
    "quarter qtr q trimestre quartal period",
    "month mon mes mês mois mese monat 月",
    "day dia día jour tag",
)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


def _date(y: str, m: str = "", d: str = "", q: str = "", to: str = "") -> Date | None:
    year = int(y) + (0 if len(y) > 2 else 1900 if int(y) >= 40 else 2000)
    if q:
        m = str(3 * int(_ROMAN.get(q, q)) - 2)
    try:
        day = dt.date(year, _month(m) or int(m or 1), int(d or 1))
        if to:  # three months that make a quarter
            is_quarter = day.month % 3 == 1 and (_month(to) or int(to)) == day.month + 2
            return ("Q", day) if is_quarter else None
    except ValueError:
        return None
    return "D" if d else "Q" if q else "M" if m else "Y", day


@lru_cache(maxsize=4096)
def spelled_date(cell: Cell, day_first: bool = True) -> Date | None:
    """Read a date that cannot be mistaken for a number, or return None."""
    if not isinstance(cell, str) or not 3 < len(cell) < 40:
        return None
    spelled = _TIME.sub("", cell.lower())
    if re.search(r"[^-\d/.q]", spelled):
        for form, short in _REWRITTEN:
            spelled = form.sub(short, spelled)
    if match := _DAY_AND_MONTH.fullmatch(spelled):
        first, second, y = match.groups()
        return _date(y, second, first) if day_first else _date(y, first, second)
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(spelled):
            return _date(**match.groupdict())
    return None


def is_date(cell: Cell) -> bool:
    """Say whether a cell spells a date, with the day before or after the month."""
    return bool(spelled_date(cell) or spelled_date(cell, day_first=False))


def _numeric_dates(cells: Sequence[Cell]) -> list[Date | None]:
    """Read 1961, 1961.25, 1961.2, 19612, 196104, 19610401 or Excel's day counts."""
    values = [number(text(cell).replace(",", ".")) or 0.0 for cell in cells]
    values = [value if 1000 <= value < 3e7 else 0.0 for value in values]
    known = [value for value in values if value]
    fractions = {round(value % 1, 3) for value in known}
    tenths = fractions <= {0.1, 0.2, 0.3, 0.4}
    year_and_quarter = all(value % 10 in (1, 2, 3, 4) for value in known)

    def read(value: float) -> Date | None:
        digits, fraction = str(int(value)), round(value % 1, 3)
        if value < 3000:
            if fractions == {0}:
                return _date(digits)
            quarter = 10 * fraction if tenths else 4 * fraction + 1
            return _date(digits, q=f"{quarter:.0f}") if quarter % 1 == 0 else None
        if len(digits) in (6, 8):
            return _date(digits[:4], digits[4:6], digits[6:])
        if len(digits) == 5 and year_and_quarter:
            return _date(digits[:4], q=digits[4])
        return ("D", _EXCEL_EPOCH + dt.timedelta(int(value))) if value < 1e5 else None

    return [read(value) if value else None for value in values]


def dates(cells: Sequence[Cell], place: Callable[[int], str]) -> list[Date | None]:
    """Read a column of dates, with None for a cell that holds none."""
    readings = [[spelled_date(cell) for cell in cells]]
    if any(_DAY_AND_MONTH.match(text(cell)) for cell in cells):
        readings.append([spelled_date(cell, day_first=False) for cell in cells])

    def merit(reading: list[Date | None]) -> tuple[int, bool]:
        # The right order reads more cells, or puts them all on one day of the month.
        days = [date[1].day for date in reading if date]
        return len(days), len(set(days)) == 1

    best = max(readings, key=merit)
    for other in readings:
        if other != best and merit(other) == merit(best):
            i = next(i for i, date in enumerate(best) if date != other[i])
            raise InputError(
                f"{place(i)}: {quoted(cells[i])} could have the day or the month "
                "first. Write dates as 1961-04-01 or 1961Q2."
            )
    numeric = _numeric_dates(cells)
    found = numeric if merit(numeric)[0] > merit(best)[0] else best
    # If "months" 1 to 4 are all that several years have, they are quarters: 1961-2.
    known = [date for date in found if date]
    months = {day.month if kind == "M" else 0 for kind, day in known}
    if months == {1, 2, 3, 4} and len({day.year for _, day in known}) > 1:
        return [d and _date(str(d[1].year), q=str(d[1].month)) for d in found]
    return found


def with_years(cells: Sequence[Cell]) -> list[Cell]:
    """Add the year to the dates that leave it out, as in 1961 Q1, Q2, Q3."""
    filled, last = list(cells), None
    for i, cell in enumerate(cells):
        if re.fullmatch(r"(19|20)\d\d", text(cell)):
            last = dt.date(int(text(cell)), 1, 1), True
        elif date := spelled_date(cell):
            last = date[1], False
        elif last:
            date = spelled_date(whole := f"{last[0].year} {cell}")
            # A date that steps back may be in the next year, or the rows reversed.
            if date and (date[1] > last[0] or last[1]):
                filled[i], last = whole, (date[1], False)
    return filled


def _numbered(cells: Sequence[Cell]) -> str:
    """Return "Q" or "M" for a column that runs through a year's quarters or months."""
    seen = {text(cell).lower().strip("qt") for cell in cells} - {""}
    numbers = {_ROMAN.get(cell, cell).lstrip("0") for cell in seen}
    if numbers == {"1", "2", "3", "4"}:
        return "Q"
    return "M" * (numbers in ({"3", "6", "9", "12"}, set(map(str, range(1, 13)))))


def joined_dates(
    keys: Sequence[str], rows: Sequence[Sequence[Cell]]
) -> tuple[list[Cell], list[int]]:
    """Join a column of years with one of quarters, months or days, and say which."""
    keys = [
        re.sub(r"^calendar|(no|nr|num|number|ofyear)$", "", k) if k[4:] else k
        for k in keys
    ]
    year, part, month, day = (
        next((keys.index(name) for name in names.split() if name in keys), None)
        for names in _PIECES
    )
    if year is None:
        return [], []
    letter, part = ("Q", part) if month is None else ("M", month)
    if part is None:  # under any label, if it stands beside the years
        for j in (j for j in (year + 1, year - 1) if 0 <= j < len(keys)):
            if letter := _numbered([row[j] for row in rows]):
                part = j
                break
        else:
            return [], []
    day = None if month is None else day
    cells: list[Cell] = []
    this_year = ""
    for row in rows:  # the year may stand on its first row alone
        pieces = [text(row[j or 0]).removesuffix(".0") for j in (year, part, day)]
        this_year, piece = pieces[0] or this_year, pieces[1]
        if day is not None:
            date = f"{this_year}-{piece}-{pieces[2]}"
        else:
            date = f"{this_year} {letter * piece.isdigit()}{piece}"
        cells.append(piece and (date if this_year[:1].isdigit() else this_year))
    return cells, [j for j in (year, part, day) if j is not None]


def periods(found: Sequence[Date], *, daily: bool = False) -> pd.PeriodIndex:
    """Index dates by the frequency that their spacing shows, or by day if ``daily``."""
    days = np.array([day for _, day in found], dtype="datetime64[D]")
    steps = np.diff(np.unique(days)).astype(int)
    spacing = np.median(steps) if len(steps) else 0
    spaced = sum(spacing >= least for least in (28, 89, 365))
    # Quarters that are named as quarters stay so, however many are missing.
    named = {kind for kind, _ in found}
    finest = min(("DMQY".index(kind) for kind in named), default=0)
    step = "D" if daily else "Q" if named == {"Q"} else "DMQY"[max(spaced, finest)]
    return pd.DatetimeIndex(days).to_period(step)


def quarter(value: object, what: str) -> pd.Period:
    """Read an option that names a quarter, such as ``start="1961Q1"``."""
    if isinstance(value, pd.Period) and not value.freqstr.startswith("Y"):
        return value.asfreq("Q")
    date = spelled_date(str(value).strip())
    if date is None or _DAY_AND_MONTH.match(str(value)):
        raise InputError(
            f"{what} must be a quarter such as 1961Q1, not {quoted(str(value))}."
        )
    return pd.Period(date[1], "Q")
