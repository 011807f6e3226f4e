"""What the book's chapters share: set-up, quoted numbers, tables, stored results."""

import html
import sys
import textwrap
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from hlwlib._display.explorer import Explorer
from hlwlib._stored import Stored, stored
from hlwlib.plots import STYLE

__all__ = ["Explorer", "Stored", "quote", "report", "setup", "show", "stored"]


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(textwrap.fill(f"Warning: {message}", 78), file=sys.stderr)


def setup() -> None:
    """Set the book's figure style, and print warnings without a file's path."""
    # The notebook's backend resets some settings when it loads, so it loads first.
    plt.close(plt.figure())
    plt.rcParams.update(STYLE)
    pd.set_option("display.precision", 3)
    np.set_printoptions(precision=3, suppress=True, legacy="1.25")
    warnings.showwarning = _print_warning


def _text(value: Any, style: str) -> str:
    """Format a value, with a true minus sign, and no sign on a zero."""
    text = format(value, style)
    if not text.startswith("-"):
        return text
    return "−" + text[1:] if text.strip("-0.%") else text[1:]


def quote(style: str, /, **values: Any) -> None:
    """Format numbers for the prose, which pastes them in with ``{glue:text}``.

    ``quote(".2f", last=0.4871)`` makes ``last`` read 0.49 on the same page.
    """
    from myst_nb import glue  # the library itself installs without the book's tools

    for name, value in values.items():
        glue(name, _text(value, style), display=False)


def report(style: str, /, **values: Any) -> None:
    """Print results, and `quote` them, so that a reader sees what the prose says.

    ``report(".2f", last=0.4871)`` prints ``last = 0.49``.
    """
    for name, value in values.items():
        print(f"{name} = {_text(value, style)}")
    if "IPython" in sys.modules and find_spec("myst_nb"):
        quote(style, **values)


def _cell(value: Any, style: str) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return _text(value, style) if isinstance(value, float | np.floating) else str(value)


def show(
    table: "pd.DataFrame | pd.Series[Any]",
    title: str,
    style: str = ".2f",
    styles: Mapping[Any, str] | None = None,
) -> None:
    """Display a table under its title. Every table in the book is shown this way.

    A missing value is a dash, a truth value is yes or no, and an integer stays whole.

    Parameters
    ----------
    table : DataFrame or Series
        A Series becomes one column, headed by its name.
    title : str
        What the table holds, and in which units. It is plain text.
    style : str
        The format of a number, as for `format`.
    styles : dict, optional
        Other formats, by the label of a column or of a row. A column's comes first.
    """
    if isinstance(table, pd.Series):
        table = table.to_frame("" if table.name is None else table.name)
    own = styles or {}
    if unknown := [k for k in own if k not in [*table.columns, *table.index]]:
        raise ValueError(f"{title!r} has no column or row {unknown[0]!r}.")
    cells = [
        [
            _cell(value, own.get(column, own.get(row, style)))
            for column, value in zip(table.columns, values, strict=True)
        ]
        for row, *values in table.itertuples(name=None)
    ]
    texts = pd.DataFrame(cells, table.index, table.columns)
    plain = f"{title}\n{texts.to_string()}"
    if "IPython" not in sys.modules:
        print(plain)
        return
    from IPython.display import display

    opening, _, body = texts.to_html(border=0).partition("\n")
    page = f"{opening}\n<caption>{html.escape(title)}</caption>\n{body}"
    display({"text/plain": plain, "text/html": page}, raw=True)
