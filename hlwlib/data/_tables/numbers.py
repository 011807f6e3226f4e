"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np

from hlwlib._errors import InputError
from hlwlib.data._tables.words import month

#: A table's cell: text, or a number that a workbook stored as a number.
Cell = str | float

_MISSING = re.compile(
    r"|\.{1,3}|[-–—:]+|n[./]?[ad]\.?|nan|null|none|missing|<na>|#[\w/]+[!?]?",
    re.IGNORECASE,
)
_SIGNED = re.compile(r"\((?P<bracketed>.+)\)|(?P<trailing>.+)-")


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d+"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


@lru_cache(maxsize=4096)
def number(cell: Cell, decimal: str = ".") -> float | None:
    """Return a cell's value, NaN if it is marked missing, or None if it is text."""
    if isinstance(cell, float):
        return None if math.isinf(cell) else cell
    if _MISSING.fullmatch(cell):
        return math.nan
    text = cell.replace("−", "-").replace("–", "-").removesuffix("%").rstrip()
    if negative := _SIGNED.fullmatch(text):
        text = "-" + (negative["bracketed"] or negative["trailing"])
    if not _FORMS[decimal].fullmatch(text):
        return None
    value = float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    """Say whether a cell holds a number, with either decimal mark."""
    value = number(cell, ".")
    if value is None:
        value = number(cell, ",")
    return value is not None and not math.isnan(value)


def is_empty(cell: Cell) -> bool:
    """Say whether a cell is blank or marked missing."""
    value = number(cell)
    return value is not None and math.isnan(value)


def _was_number(cell: Cell) -> bool:
    """Say whether a cell is what a spreadsheet makes of 8.50 or 8.5: Aug.50, 8 May."""
    if named := re.fullmatch(r"([\d\W]*)([^\W\d]+)([\d\W]*)", text(cell)):
        return bool(month(named[2]) and re.search(r"\d", named[1] + named[3]))
    return bool(re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", text(cell)))


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """Return the mark that most cells need, or None if all could have either."""
    votes = 0
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            votes += (number(cell, ",") is None) - (number(cell, ".") is None)
    return None if votes == 0 else "." if votes > 0 else ","


def numbers(
    cells: Sequence[Cell], place: Callable[[int], str], decimal: str | None = None
) -> np.ndarray:
    """Read a column that has one decimal mark throughout.

    Parameters
    ----------
    cells : sequence
        The column.
    place : callable
        Describes the cell at a position, for a message.
    decimal : str, optional
        The mark to assume if the column cannot tell, as with 1,234 and 5,678.
    """
    mark = decimal_mark(cells) or decimal
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        value = number(cell, mark or ".")
        if value is None and _was_number(cell):
            count = sum(map(_was_number, cells)) - 1
            others = f", like {count} more in its column" * bool(count)
            raise InputError(
                f"{place(i)}: {quoted(cell)} is a date{others}. A spreadsheet turns a "
                "number such as 8.50 into a date when it expects another decimal mark. "
                "Take the column from its source again, and import it as text."
            )
        if value is None:
            problem = "has another decimal mark than the rest of its column"
            problem = problem if is_number(cell) else "is not a number"
            raise InputError(f"{place(i)}: {quoted(cell)} {problem}.")
        if mark is None and isinstance(cell, str) and "," in cell:
            raise InputError(
                f"{place(i)}: the comma in {quoted(cell)} could mark decimals or "
                "thousands. Save the file with decimal points and no grouping."
            )
        values[i] = value
    return values


def text(cell: Cell) -> str:
    """Return a cell as text, with a whole number written as one."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """Show a cell in a message: short, and with control characters escaped."""
    shown = text(cell)
    return repr(shown if len(shown) <= 40 else shown[:37] + "...")
