"""Find named quarterly columns in a table that a person made."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._tables.dates import (
    FREQUENCIES,
    Date,
    dates,
    is_date,
    joined_dates,
    periods,
    quarter,
)
from hlwlib.data._tables.numbers import Cell, is_number, number, numbers, quoted, text
from hlwlib.data._tables.sheets import Sheet, key
from hlwlib.data._transform import quarterly

#: For each column that a reader wants, the other names that it goes by. A pattern is
#: for a label's `key`, and counts only where no name fits.
Names = Mapping[str, Sequence[str | re.Pattern[str]]]

_MOST_ROWS, _HEADER_ROWS = 50_000, 100
# "Inflation (%)" is inflation. "CPI (log)" and "Interest (real)" are something else.
_UNIT = re.compile(
    r"[(\[](?!.*(real|nominal|current|log|ln|change|growth|y.?o?.?y|year.o|12.?m|_pc))"
    r"[^)\]]*[)\]]$",
    re.IGNORECASE,
)
_PERIODS = {"D": "day", "M": "month", "Q": "quarter"}
_DATE_NAMES = (
    "date quarter period time timeperiod observationdate sasdate obs qtr dates "
    "yearquarter yq datum data fecha trimestre quartal month year"
)


@dataclass(frozen=True)
class Header:
    """A sheet's row of names, and the positions that each wanted column could have."""

    sheet: Sheet
    row: int
    matches: dict[str, list[int]]

    @property
    def labels(self) -> list[Cell]:
        """The row's cells."""
        return self.sheet.rows[self.row]

    def listing(self) -> str:
        """List the labels for a message."""
        labels = [quoted(label) for label in self.labels if label != ""]
        return ", ".join(labels[:15]) + (", ..." if len(labels) > 15 else "")


def _matches(
    labels: Sequence[Cell], names: Names, columns: Mapping[str, str]
) -> dict[str, list[int]]:
    """Match labels by the user's mapping, then by our own name, then by any other."""
    whole = [key(label) for label in labels]
    bare = [key(_UNIT.sub("", text(label))) for label in labels]
    matches: dict[str, list[int]] = {}
    taken: set[int] = set()
    ours = {name: [name] for name in names if name not in columns}
    others = {n: [s for s in names[n] if isinstance(s, str)] for n in ours}
    patterns = {n: [s for s in names[n] if not isinstance(s, str)] for n in ours}
    chosen = {name: [label] for name, label in columns.items()}
    exact = [text(label) for label in labels]
    attempts: list[tuple[list[str], Names]]
    attempts = [(keys, chosen) for keys in (exact, whole, bare)]
    attempts += [(keys, wanted) for keys in (whole, bare) for wanted in (ours, others)]
    attempts += [(keys, patterns) for keys in (whole, bare)]
    for keys, wanted in attempts:
        for name, spellings in wanted.items():
            free = (j for j, k in enumerate(keys) if k and j not in taken)
            found = [j for j in free if _fits(keys[j], spellings, keys is exact)]
            if found and name not in matches:
                matches[name] = found
                taken.update(found)
    return matches


def _fits(label: str, spellings: Sequence[str | re.Pattern[str]], exact: bool) -> bool:
    return any(
        label == (s if exact else key(s)) if isinstance(s, str) else s.fullmatch(label)
        for s in spellings
    )


def _find_header(sheet: Sheet, names: Names, columns: Mapping[str, str]) -> Header:
    """Return the row, or failing that the column, that has most of the names."""

    def best(sheet: Sheet) -> Header:
        options = []
        for i, row in enumerate(sheet.rows[:_HEADER_ROWS]):
            words = sum(not (_is_empty(c) or is_number(c) or is_date(c)) for c in row)
            matches = _matches(row, names, columns) if words else {}
            options.append(((len(matches), words), Header(sheet, i, matches)))
        return max(options, key=lambda option: option[0])[1]

    header = best(sheet)
    if len(header.matches) < 2 and len(sheet.rows) <= _HEADER_ROWS:
        header = max(header, best(sheet.transposed()), key=lambda h: len(h.matches))
    top = next((i for i, row in enumerate(sheet.rows) if is_number(row[-1])), None)
    is_named = header.matches.keys() - {"date"} and _numeric_rows(header)
    if is_named or not sheet.name or len(sheet.rows[0]) != 2 or top is None:
        return header
    # Dates and values alone: the sheet's title names the series.
    own = text(sheet.rows[top - 1][1]) if top else ""
    labels: list[Cell] = ["date", sheet.title + f" ({own})" * bool(own)]
    rows, lines = [labels, *sheet.rows[top:]], [0, *sheet.lines[top:]]
    return Header(
        replace(sheet, rows=rows, lines=lines), 0, _matches(labels, names, columns)
    )


def choose_headers(
    sheets: Sequence[Sheet], names: Names, columns: Mapping[str, str], sheet: str | None
) -> list[Header]:
    """Return the header of the named sheet, or of each with data, best first."""
    if unknown := [name for name in columns if name not in (*names, "date")]:
        raise InputError(
            f"A column cannot be mapped to {unknown[0]!r}. Map one of date, "
            f"{', '.join(names)} to the file's own label."
        )
    file, titles = sheets[0].file, ", ".join(repr(s.name) for s in sheets)
    if sheet is not None:
        if not sheets[0].name:
            raise InputError(f"{file} is a text file, so it has no sheet {sheet!r}.")
        exact = [s for s in sheets if s.name == sheet]
        sheets = exact or [s for s in sheets if key(s.name) == key(str(sheet))]
        if not sheets:
            raise InputError(f"{file} has no sheet {sheet!r}. It has {titles}.")
    headers = [_find_header(s, names, columns) for s in sheets if s.rows]
    if not headers:
        raise InputError(f"{sheets[0]} is empty.")
    headers.sort(key=lambda header: -len(header.matches.keys() - {"date"}))
    # A sheet of notes may list the same names, but has no numbers under them.
    filled = [h for h in headers if _numeric_rows(h) or not h.matches.keys() - {"date"}]
    headers = filled if any(map(_numeric_rows, filled)) else headers
    rivals = [h.sheet.name for h in headers if len(h.matches.keys() - {"date"}) >= 3]
    if len(rivals) > 1:
        raise InputError(
            f"{file} has data on more than one sheet: {', '.join(map(repr, rivals))}. "
            "Choose one with --sheet (sheet= in Python)."
        )
    for name, label in columns.items():
        if not any(name in header.matches for header in headers):
            raise InputError(
                f"{headers[0].sheet} has no column {label!r} to read as {name}. "
                f"It has {headers[0].listing()}."
            )
    return headers


def choose_header(
    sheets: Sequence[Sheet], names: Names, columns: Mapping[str, str], sheet: str | None
) -> Header:
    """Return the one header that fits best."""
    return choose_headers(sheets, names, columns, sheet)[0]


def _is_empty(cell: Cell) -> bool:
    value = number(cell)
    return value is not None and math.isnan(value)


def _numeric_rows(header: Header) -> list[int]:
    """Return the rows below the header that have a number in a wanted column."""
    wanted = [j for name, js in header.matches.items() if name != "date" for j in js]
    rows = header.sheet.rows
    below = range(header.row + 1, len(rows))
    return [i for i in below if any(is_number(rows[i][j]) for j in wanted)]


def _aligned(header: Header) -> Header:
    """Allow for R's row names, which have no label, and refuse other long rows."""
    sheet, labels = header.sheet, header.labels
    if not sheet.separator or sheet.across or labels[-1] != "":
        return header
    width = sheet.widths[header.row]
    body = _numeric_rows(header)
    long = [i for i in body if any(map(is_number, sheet.rows[i][width:]))]
    if not long:
        return header
    first = [sheet.rows[i][0] for i in body]
    counted = all(text(cell).isdigit() for cell in first) and len(set(first)) > 1
    row_names = key(labels[0]) not in _DATE_NAMES.split() and (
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


def _date_cells(header: Header) -> list[Cell] | None:
    """Return the cells below the header that date the rows, if any do."""
    body = header.sheet.rows[header.row + 1 :]
    if "date" in header.matches:
        return [row[header.matches["date"][0]] for row in body]
    keys = [key(label) for label in header.labels]
    used = {j for js in header.matches.values() for j in js}
    free = [j for j in range(len(keys)) if j not in used]
    named = [j for name in _DATE_NAMES.split() for j in free if keys[j] == name]
    half = len(_numeric_rows(header)) / 2
    for j in named + [j for j in free if j not in named]:
        if sum(is_date(row[j]) for row in body) > half:
            return [row[j] for row in body]
    if sum(map(is_date, joined := joined_dates(keys, body))) > half:
        return joined
    # A plain number is a date only under a date's name, or in an unnamed first column.
    for j in named + [j for j in free[:1] if keys[j] == ""]:
        column = [row[j] for row in body]
        if sum(map(bool, dates(column, lambda _: str(header.sheet)))) > half:
            return column
    if named and keys[named[0]] in ("date", "quarter"):
        return [row[named[0]] for row in body]
    return None


def _dated_rows(header: Header, cells: list[Cell], notes: list[str]) -> dict[int, Date]:
    """Return the date of each row that has one, and refuse a row that needs one."""
    sheet, top = header.sheet, header.row + 1
    found: dict[int, Date] = {
        top + i: date
        for i, date in enumerate(dates(cells, lambda i: sheet.place(top + i)))
        if date
    }
    inside = range(min(found, default=0), max(found, default=len(sheet.rows)))
    for i in (i for i in _numeric_rows(header) if i not in found):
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
    if not is_date(example := cells[min(found) - top]):
        first = pd.Period(found[min(found)][1], "Q")
        notes.append(f"Dates are numbers: {text(example)} was read as {first}.")
    return found


def _undated_rows(header: Header, first: pd.Period) -> dict[int, Date]:
    """Count quarters from the first. A row of NA counts; a row of units does not."""
    rows, numeric = header.sheet.rows, _numeric_rows(header)
    wanted = [js[0] for js in header.matches.values()]

    def marked_missing(i: int) -> bool:
        cells = [rows[i][j] for j in wanted]
        return all(cell != "" and number(cell) is not None for cell in cells)

    above = [i for i in range(header.row + 1, numeric[0]) if marked_missing(i)]
    kept = [*above, *range(numeric[0], numeric[-1] + 1)]
    return {i: ("Q", (first + n).start_time.date()) for n, i in enumerate(kept)}


def _row_dates(
    header: Header, first_quarter: object, notes: list[str]
) -> dict[int, Date]:
    """Date the rows by their own cells, or else from the first quarter."""
    sheet = header.sheet
    if not _numeric_rows(header):
        raise InputError(f"{sheet} has no rows of numbers below its header.")
    cells = _date_cells(header)
    first = None if first_quarter is None else quarter(first_quarter, "first_quarter")
    if cells is None:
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


def _column(
    header: Header, j: int, dated: Mapping[int, Date], notes: list[str], sparse: bool
) -> pd.Series:
    """Read a column by quarter. Its own values, not the table's rows, set its step."""
    sheet, label = header.sheet, quoted(header.labels[j])
    rows = np.array([i for i in dated if not _is_empty(sheet.rows[i][j])], dtype=int)
    quarters = periods([dated[i] for i in rows], daily=True).asfreq("Q")
    values = numbers(
        [sheet.rows[i][j] for i in rows],
        lambda n: f"{sheet.place(rows[n])}, {label} in {quarters[n]}",
        sheet.decimal,
    )
    if sparse:
        if quarters.has_duplicates:
            notes.append(f"{label} was averaged over the values in each quarter.")
        if any(dated[i][0] == "Y" for i in rows):
            notes.append(f"{label} is dated by year, and was put in first quarters.")
        return pd.Series(values, quarters).groupby(level=0).mean()
    # Rows may name quarters beside months, or come once a quarter in the early years.
    whole = np.array([dated[i][0] == "Q" for i in rows], dtype=bool)
    crowded = quarters[~whole][quarters[~whole].duplicated()]
    if len(crowded) <= 2:
        whole |= periods(list(dated.values())).freqstr[0] == "Q"
    elif (early := quarters < crowded.min()).sum() > 3:
        whole |= early
    parts = []
    rest = periods([dated[i] for i in rows[~whole]])
    for chosen, index in ((whole, quarters[whole]), (~whole, rest)):
        if (step := index.freqstr[0]) == "Y":
            raise InputError(
                f"{sheet} has annual rows for {label}, from {index.min()}. The model "
                "needs a value for each quarter."
            )
        if index.has_duplicates:
            repeated = index[index.duplicated()][0]
            one, other = rows[chosen][index == repeated][:2]
            raise InputError(
                f"{sheet.place(other)}: the date column has a duplicate of the "
                f"{_PERIODS[step]} {repeated}, which is also in row {sheet.lines[one]}."
            )
        if step != "Q" and len(index) > 1:
            notes.append(
                f"{label} is {FREQUENCIES[step]}, and was averaged over each complete "
                "quarter."
            )
        parts.append(quarterly(pd.Series(values[chosen], index)).dropna())
    return parts[0].combine_first(parts[1]) if len(parts[0]) else parts[1]


def read_columns(
    headers: Header | Sequence[Header],
    first_quarter: object = None,
    sparse: Sequence[str] = (),
) -> pd.DataFrame:
    """Read the matched columns of one or more sheets, by quarter and in order.

    Months and days are averaged. Quarters that no sheet has a row for stay absent.
    The ``sparse`` columns, such as surveys, may have values at any intervals.
    ``attrs`` has the ``source``, the ``notes``, and the file's ``labels`` by name.
    """
    headers = [headers] if isinstance(headers, Header) else headers
    data: dict[str, pd.Series] = {}
    notes: list[str] = []
    days: list[Date] = []
    labels, origins = {}, {}
    for header in headers:
        sheet = header.sheet
        if len(sheet.rows) - header.row - 1 > _MOST_ROWS:
            raise InputError(f"{sheet} has more than the limit of {_MOST_ROWS:,} rows.")
        header = _aligned(header)
        dated = _row_dates(header, first_quarter, notes)
        if not days or header.matches.keys() - {"date", *sparse}:
            days += dated.values()
        for name, j in ((n, j) for n, js in header.matches.items() for j in js):
            if name == "date":
                continue
            series = _column(header, j, dated, notes, name in sparse)
            label = text(header.labels[j])
            origin = quoted(label) + f" in {sheet.name!r}" * (len(headers) > 1)
            if name not in data:
                data[name], labels[name], origins[name] = series, label, origin
            elif not series.equals(data[name]):
                raise InputError(
                    f"{sheet} has two columns that could be {name}: {origins[name]} "
                    f"and {origin}. Rename one, or choose with --column {name}=LABEL."
                )
    if headers[1:]:
        notes.insert(0, f"The series were gathered: {', '.join(origins.values())}.")
    index = periods(days, daily=True).asfreq("Q").unique().sort_values()
    frame = pd.DataFrame(data, index.rename("quarter"))
    notes = list(dict.fromkeys(notes))
    frame.attrs = {"source": sheet.file, "notes": notes, "labels": labels}
    return frame
