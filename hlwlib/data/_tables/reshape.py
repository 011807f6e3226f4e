"""Give each series a column, where a table has a row for each series or observation.

That is how the BIS, the IMF, the OECD and Eurostat export. A series' label is made of
the cells that describe it, as in "Japan | Gross domestic product | Constant prices".
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hlwlib._errors import InputError
from hlwlib.data._tables.dates import is_date, joined_dates, spelled_date
from hlwlib.data._tables.numbers import Cell, is_number, quoted, text
from hlwlib.data._tables.sheets import Sheet, check_size, key

#: The row of the file that has an observation, and its date and value.
_Point = tuple[int, Cell, Cell]

_VALUE = re.compile(r"obsvalue.*|values?|valor|valeur|wert")
_DATE = re.compile(r"timeperiod.*|time|refdate|dates?|period|quarter|fecha|data|datum")
_FREQUENCY = re.compile(r"freq.*")
# These say nothing of which series a row belongs to.
_ASIDE = re.compile(
    r"obs.*|.*(status|flags?|flagcodes|decimals|update|comments?|notes?)|conf.*|symbol|"
    r"structure.*|data(flow|set).*|action|scale|unitmult.*|powercode.*|compilation|"
    r"source.*|supp.*|title.*|time.*|year|month"
)
_CODES = {
    r"WS_CBPOL|^Central bank policy rates": "Policy rate",
    r"^(STINT|IR3TIB|IRSTCI)(01)?$": "Short-term interest rate",
    r"^B1GQ$": "GDP",
    r"^(CP_M\w+|CQRSA|CARSA)$|\.B1GQ\.V\.": "Current prices",
    r"^(CLV_)?PCH_|^G[1PY]$|^ANR$|^AGRWTH$": "Change",
    r"(^|\.)CP(?!00)\d\d+(\.|$)": "Component",  # of the CPI
    r"^PD\d*_": "Deflator",
}
_SHORTEST = 8  # periods across


def reshaped(sheet: Sheet) -> Sheet:
    """Return a table with a column for each series. Any other comes back as it is."""
    for top, labels in enumerate(sheet.rows[:30]):
        for layout in (_long, _across):
            if found := layout(sheet, top):
                return _pivoted(sheet, labels, *found)
    return sheet


def _long(sheet: Sheet, top: int) -> tuple[list[int], list[_Point]] | None:
    """Find the describing columns and the points of a table with one value a row."""
    keys, body = [key(label) for label in sheet.rows[top]], sheet.rows[top + 1 :]
    value = next((j for j, k in enumerate(keys) if _VALUE.fullmatch(k)), None)
    if value is None or not body:
        return None
    when = [j for j, k in enumerate(keys) if _DATE.fullmatch(k)]
    dates, parts = joined_dates(keys, body)
    if not any(map(is_date, dates)):
        if not (when := when or [j for j, k in enumerate(keys) if k == "year"]):
            return None
        dates, parts = [row[when[0]] for row in body], []
    others = [j for j, k in enumerate(keys) if k and j not in (value, *when, *parts)]
    others = [j for j in others if keys[j] not in ("id", "row", "n", "q", "qtr")]
    about = [j for j in others if not _ASIDE.fullmatch(keys[j])]
    counts = (len({row[j] for row in body if is_number(row[j])}) for j in about)
    if not about or any(count > max(2, len(body) / 4) for count in counts):
        return None  # the table has other series beside the one called "value"
    rows = enumerate(zip(dates, body, strict=True), top + 1)
    return others, [(i, date, row[value]) for i, (date, row) in rows]


def _across(sheet: Sheet, top: int) -> tuple[list[int], list[_Point]] | None:
    """Do the same for a table with several describing columns, and periods across."""
    labels = sheet.rows[top]
    when = [j for j, label in enumerate(labels) if _kind(label)]
    if len(when) < max(_SHORTEST, len(labels) / 3) or not all(labels[: when[0]]):
        return None
    if when[0] < 2 or len(when) < (when[-1] - when[0]) or top + 1 == len(sheet.rows):
        return None
    if not any(is_number(row[j]) for row in sheet.rows[top + 1 :] for j in when):
        return None
    rows = range(top + 1, len(sheet.rows))
    points = [(i, labels[j], sheet.rows[i][j]) for i in rows for j in when]
    return list(range(when[0])), points


def _kind(cell: Cell) -> str:
    """Say whether a cell names a day, month, quarter or year, by its letter."""
    if re.fullmatch(r"(19|20)\d\d", text(cell)):
        return "Y"
    return date[0] if (date := spelled_date(cell) or spelled_date(cell, False)) else ""


def _parts(keys: Sequence[str], cells: Sequence[Cell]) -> Iterator[str]:
    """Yield the parts of a row's label, beginning with what its codes stand for."""
    texts = list(map(text, cells))
    for code, meaning in _CODES.items():
        if any(re.search(code, cell) for cell in texts):
            yield meaning
    for name, cell in zip(keys, texts, strict=True):
        is_about = not (_ASIDE.fullmatch(name) or _FREQUENCY.fullmatch(name))
        if is_about and cell not in ("", "_Z", "Not applicable"):
            yield without_frequency(cell)


def without_frequency(code: str) -> str:
    """Drop the letter by which a key such as USA.CPI.IX.Q tells frequencies apart."""
    return re.sub(r"^[AQMD]\.(?=\w)|(?<=\w)\.[AQMD]$", "", code)


def _pivoted(
    sheet: Sheet, labels: Sequence[Cell], about: list[int], points: list[_Point]
) -> Sheet:
    keys = [key(labels[j]) for j in about]
    steps = [j for j, k in zip(about, keys, strict=True) if _FREQUENCY.fullmatch(k)]
    names: dict[tuple[Cell, ...], str] = {}
    spellings: dict[str, str] = {}  # case and punctuation make no new series
    series: dict[str, dict[str, dict[Cell, Cell]]] = {}
    lines: dict[Cell, int] = {}
    for i, date, value in (point for point in points if point[2] != ""):
        row = sheet.rows[i]
        if (cells := tuple(row[j] for j in about)) not in names:
            label = " | ".join(dict.fromkeys(_parts(keys, cells)))
            names[cells] = spellings.setdefault(key(label), label)
        step = text(row[steps[0]])[:1].upper() if steps else _kind(date)
        values = series.setdefault(names[cells], {}).setdefault(step, {})
        if values.setdefault(date, value) != value:
            raise InputError(
                f"{sheet.place(i)} has a second value of {names[cells]!r} for "
                f"{quoted(date)}."
            )
        lines.setdefault(date, sheet.lines[i])
    if not series:
        return sheet
    notes = []
    if any(len(by_step) > 1 for by_step in series.values()):
        notes.append(
            f"{sheet} has series at several frequencies. Each was read by quarter if "
            "it could be, and else by month or by day."
        )
    columns = [
        next((by_step[s] for s in "QMD" if s in by_step), next(iter(by_step.values())))
        for by_step in series.values()
    ]
    dates = list(dict.fromkeys(date for column in columns for date in column))
    check_size(len(dates), len(columns), sheet.file)
    header: list[Cell] = ["date", *series]
    if len(series) == 1 and sheet.name and text(header[1]).count(" | ") < 2:
        header[1] = f"{header[1]} | {sheet.title}"  # a country's name, say, is no label
    rows = [header, *([date, *(c.get(date, "") for c in columns)] for date in dates)]
    numbers = [0, *(lines[date] for date in dates)]
    return replace(sheet, rows=rows, lines=numbers, pivoted=True, notes=notes)
