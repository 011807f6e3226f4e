"""Date the rows below a header."""

import re
from dataclasses import replace

import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._tables.dates import (
    Date,
    dates,
    is_date,
    joined_dates,
    quarter,
    with_years,
)
from hlwlib.data._tables.headers import DATE_NAMES, Header
from hlwlib.data._tables.numbers import (
    Cell,
    is_number,
    number,
    quoted,
    text,
)
from hlwlib.data._tables.sheets import key


def aligned(header: Header) -> Header:
    """Allow for R's row names, which have no label, and refuse other long rows."""
    sheet, labels = header.sheet, header.labels
    if not sheet.separator or sheet.across or sheet.pivoted or labels[-1] != "":
        return header
    width = sheet.widths[header.row]
    body = header.numeric_rows
    long = [i for i in body if any(map(is_number, sheet.rows[i][width:]))]
    if not long:
        return header
    first = [sheet.rows[i][0] for i in body]
    counted = all(text(cell).isdigit() for cell in first) and len(set(first)) > 1
    row_names = key(labels[0]) not in DATE_NAMES.split() and (
        all(map(is_date, first)) or (counted and len(set(first)) == len(first))
    )
    if row_names and labels[0] != "" and len(labels) == width + 1:
        rows = [*sheet.rows]
        rows[header.row] = ["", *labels[:-1]]
        matches = {name: [j + 1 for j in js] for name, js in header.matches.items()}
        return Header(replace(sheet, rows=rows), header.row, matches)
    raise InputError(
        f"{sheet.place(long[0])} has more numbers than the header has names. Name "
        "every column, and do not use commas both in numbers and between them."
    )


def date_cells(header: Header) -> tuple[list[Cell], list[int]]:
    """Return the cells below the header that date the rows, and their columns."""
    body = header.sheet.rows[header.row + 1 :]

    def column(j: int) -> list[Cell]:
        return with_years([row[j] for row in body])

    if "date" in header.matches:
        return column(header.matches["date"][0]), header.matches["date"]
    keys = [key(text(label).partition(" | ")[0]) for label in header.labels]
    used = {j for js in header.matches.values() for j in js}
    free = [j for j in range(len(keys)) if j not in used]
    named = [j for name in DATE_NAMES.split() for j in free if keys[j] == name]
    half = len(header.numeric_rows) / 2
    for j in named + [j for j in free if j not in named]:
        if sum(map(is_date, column(j))) > half:
            return column(j), [j]
    joined, parts = joined_dates(keys, body)
    if sum(map(is_date, joined)) > half:
        return joined, parts
    # A plain number is a date only under a date's name, or in an unnamed first column.
    for j in named + [j for j in free[:1] if keys[j] == ""]:
        if sum(map(bool, dates(column(j), lambda _: str(header.sheet)))) > half:
            return column(j), [j]
    if named and keys[named[0]] in ("date", "quarter"):
        return column(named[0]), named[:1]
    return [], []


def _dated_rows(header: Header, cells: list[Cell], notes: list[str]) -> dict[int, Date]:
    """Return the date of each row that has one, and refuse a row that needs one."""
    sheet, top = header.sheet, header.row + 1
    found: dict[int, Date] = {
        top + i: date
        for i, date in enumerate(dates(cells, lambda i: sheet.place(top + i)))
        if date
    }
    inside = range(min(found, default=0), max(found, default=len(sheet.rows)))
    for i in (i for i in header.numeric_rows if i not in found):
        cell = cells[i - top]
        if found and re.fullmatch(r"(19|20)\d\d", text(cell)):
            notes.append("Rows for whole years were left out.")
        elif i in inside or re.search(r"\d", text(cell)):
            problem = "no date" if cell == "" else f"{quoted(cell)} for a date"
            raise InputError(
                f"{sheet.place(i)} has {problem}. Write dates as 1961Q2 or 1961-04-01."
            )
        else:
            notes.append(f"Row {sheet.lines[i]} has no date and was left out.")
    if not found:
        raise InputError(f"{sheet} has no dates. Write them as 1961Q2 or 1961-04-01.")
    if not is_date(example := cells[min(found) - top]):
        first = pd.Period(found[min(found)][1], "Q")
        notes.append(f"Dates are numbers: {text(example)} was read as {first}.")
    return found


def _undated_rows(header: Header, first: pd.Period) -> dict[int, Date]:
    """Count quarters from the first. A row of NA counts; a row of units does not."""
    rows, numeric = header.sheet.rows, header.numeric_rows
    wanted = [js[0] for js in header.matches.values()]

    def marked_missing(i: int) -> bool:
        cells = [rows[i][j] for j in wanted]
        return all(cell != "" and number(cell) is not None for cell in cells)

    above = [i for i in range(header.row + 1, numeric[0]) if marked_missing(i)]
    kept = [*above, *range(numeric[0], numeric[-1] + 1)]
    return {i: ("Q", (first + n).start_time.date()) for n, i in enumerate(kept)}


def row_dates(
    header: Header, first_quarter: object, notes: list[str]
) -> dict[int, Date]:
    """Date the rows by their own cells, or else from the first quarter."""
    sheet = header.sheet
    if not header.numeric_rows:
        raise InputError(f"{sheet} has no rows of numbers below its header.")
    cells = date_cells(header)[0]
    first = None if first_quarter is None else quarter(first_quarter, "first_quarter")
    if not cells:
        if first is None:
            raise InputError(
                f"{sheet} has no column of dates. Add one, or give the first row's "
                "quarter with --first-quarter (first_quarter= in Python)."
            )
        notes.append(f"The file has no dates. Its first row was taken to be {first}.")
        return _undated_rows(header, first)
    found = _dated_rows(header, cells, notes)
    own = pd.Period(min(day for _, day in found.values()), "Q")
    if first not in (None, own):
        raise InputError(
            f"{sheet} has dates, and they begin in {own}, not {first}. "
            "To start the sample later, use --start."
        )
    return found
