"""Find the row of labels in a table that a person made, and the columns it names."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._tables.dates import (
    is_date,
)
from hlwlib.data._tables.numbers import (
    Cell,
    is_empty,
    is_number,
    number,
    text,
)
from hlwlib.data._tables.reshape import reshaped, without_frequency
from hlwlib.data._tables.sheets import Sheet, key
from hlwlib.data._tables.words import plain_labels, telling_words

#: For each column that a reader wants, the other names that it goes by. A pattern is
#: for a label's `key`, and counts only where no name fits.
Names = Mapping[str, Sequence[str | re.Pattern[str]]]

_HEADER_ROWS = 100
_MOST_NOTES = 12  # rows with numbers that a sheet of notes may have
DATE_NAMES = (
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
        shown = range(min(len(self.labels), 100))
        labels = [repr(self.handle(j)[:100]) for j in shown if self.labels[j] != ""]
        return ", ".join(labels[:15]) + (", ..." if len(labels) > 15 else "")

    @cached_property
    def numeric_rows(self) -> list[int]:
        """The rows below the header that have a number in a wanted column."""
        wanted = [j for name, js in self.matches.items() if name != "date" for j in js]
        rows = self.sheet.rows
        below = range(self.row + 1, len(rows))
        return [i for i in below if any(is_number(rows[i][j]) for j in wanted)]

    def values(self, j: int) -> pd.Series:
        """Return a column's numbers by row, and pass over whatever else it has."""
        cells, mark = [row[j] for row in self.sheet.rows], self.sheet.decimal or "."
        read = [number(cell, mark) for cell in cells[self.row + 1 :]]
        return pd.Series(read, dtype=float).dropna()

    def handle(self, j: int) -> str:
        """Return as little of a column's label as picks it out."""
        parts = text(self.labels[j]).split(" | ")
        others = [text(c).split(" | ") for k, c in enumerate(self.labels) if k != j]
        own = (part for part in parts if not any(part in other for other in others))
        telling = [part for part in parts if not all(part in other for other in others)]
        return next(own, " | ".join(telling or parts))

    def option(self, name: str, j: int) -> str:
        """Return the option that reads a column under a name."""
        label = re.sub(r"[\x00-\x1f\x7f]+", " ", self.handle(j))  # line breaks, say
        return "--column " + shlex.quote(f"{name}={label}")


def matching(
    labels: Sequence[Cell], names: Names, columns: Mapping[str, str]
) -> dict[str, list[int]]:
    """Match labels by the user's mapping, then by our own name, then by any other."""
    exact = {j: text(c) for j, c in enumerate(labels) if number(c) is None}
    whole = {j: {key(label)} for j, label in exact.items()}
    plain = {j: set(map(key, plain_labels(label))) for j, label in exact.items()}
    parts = {j: set(map(key, label.split(" | "))) for j, label in exact.items()}
    matches: dict[str, list[int]] = {}

    def take(name: str, fitting: Iterable[int]) -> None:
        if name not in matches:
            taken = {j for js in matches.values() for j in js}
            if found := [j for j in fitting if j not in taken]:
                matches[name] = found

    for name, label in columns.items():
        take(name, (j for j, own in enumerate(labels) if text(own) == label))
    ours = {name: [name] for name in names if name not in columns}
    others = {n: [s for s in names[n] if isinstance(s, str)] for n in ours}
    patterns = {n: [s for s in names[n] if not isinstance(s, str)] for n in ours}
    # A name that has no other spelling is the user's own, as in a model's equations.
    for name, label in {**columns, **{n: n for n in ours if not names[n]}}.items():
        for keys in (whole, plain):
            take(name, (j for j in keys if _fits(keys[j], [label])))
        asked = {key(without_frequency(part)) for part in label.split(" | ")}
        take(name, (j for j in parts if all(asked) and asked <= parts[j]))
    attempts: list[tuple[dict[int, set[str]], Names]]
    attempts = [(keys, wanted) for keys in (whole, plain) for wanted in (ours, others)]
    for keys, wanted in [*attempts, (whole, patterns), (plain, patterns)]:
        for name, spellings in wanted.items():
            take(name, (j for j in keys if _fits(keys[j], spellings)))
    return matches


def _fits(keys: set[str], spellings: Sequence[str | re.Pattern[str]]) -> bool:
    return any(
        label == key(s) if isinstance(s, str) else s.fullmatch(label)
        for label in filter(None, keys)
        for s in spellings
    )


def _find_header(sheet: Sheet, names: Names, columns: Mapping[str, str]) -> Header:
    """Return the row, or failing that the column, that has most of the names."""

    def best(sheet: Sheet) -> Header:
        options = []
        for i, row in enumerate(sheet.rows[:_HEADER_ROWS]):
            words = sum(not (is_empty(c) or is_number(c) or is_date(c)) for c in {*row})
            matches = matching(row, names, columns) if words else {}
            options.append(((len(matches), words), Header(sheet, i, matches)))
        return max(options, key=lambda option: option[0])[1]

    header = best(sheet)
    if len(header.matches) < 2 and len(sheet.rows) <= _HEADER_ROWS:
        header = max(header, best(sheet.transposed()), key=lambda h: len(h.matches))
    top = next((i for i, row in enumerate(sheet.rows) if is_number(row[-1])), None)
    is_named = bool(header.matches.keys() - {"date"} and header.numeric_rows)
    is_named |= sheet.pivoted
    if is_named or not sheet.name or len(sheet.rows[0]) != 2 or top is None:
        return _qualified(header, names, columns)
    # Dates and values alone: the sheet's title names the series.
    own = text(sheet.rows[top - 1][1]) if top else ""
    labels: list[Cell] = ["date", sheet.title + f" ({own})" * bool(own)]
    rows, lines = [labels, *sheet.rows[top:]], [0, *sheet.lines[top:]]
    return Header(
        replace(sheet, rows=rows, lines=lines), 0, matching(labels, names, columns)
    )


def _qualified(header: Header, names: Names, columns: Mapping[str, str]) -> Header:
    """Add to a label the cell above or below it, if that says "real" or "nominal"."""
    rows, labels = header.sheet.rows, list(header.labels)
    named = [name for name in header.matches if name in columns or not names[name]]
    mapped = {
        j for name in named for j in header.matches[name]
    }  # they keep their labels
    for row in rows[max(header.row - 1, 0) : header.row + 2]:
        for j, cell in enumerate(map(text, row)):
            said = {*telling_words(cell)} - {*telling_words(text(labels[j]))}
            if j and labels[j] and j not in mapped and said & {"real", "nominal"}:
                labels[j] = f"{text(labels[j])} ({cell})"
    if labels == header.labels:
        return header
    rows = [*rows[: header.row], labels, *rows[header.row + 1 :]]
    sheet = replace(header.sheet, rows=rows)
    return Header(sheet, header.row, matching(labels, names, columns))


def _is_notes(header: Header) -> bool:
    """A sheet of notes may list the same names, but has no dated numbers under them."""
    rows = [header.sheet.rows[i] for i in header.numeric_rows]
    is_dated = bool(rows) and all(any(map(is_date, row)) for row in rows)
    is_short = len(rows) <= _MOST_NOTES and not is_dated
    return is_short and bool(header.matches.keys() - {"date"})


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
    headers = [_find_header(reshaped(s), names, columns) for s in sheets if s.rows]
    if not headers:
        raise InputError(f"{sheets[0]} is empty.")
    headers.sort(key=lambda header: -len(header.matches.keys() - {"date"}))
    filled = [header for header in headers if not _is_notes(header)]
    headers = filled if any(header.numeric_rows for header in filled) else headers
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
