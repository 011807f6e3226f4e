"""A self-contained web page from text, tables and figures."""

import base64
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hlwlib._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CSS = Path(__file__).with_name("page.css")
# In line, because a notebook has no style sheet of ours.
_STANDS_OUT = "border-left: 4px solid #d55e00; padding-left: 0.8em"


def _words(text: str) -> str:
    lines = "<br>".join(map(escape, text.splitlines()))
    return re.sub("`([^`]*)`", r"<code>\1</code>", lines)


def heading(text: str) -> str:
    """Return a section's heading."""
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, *, strong: bool = False, kind: str = "") -> str:
    """Return text as a paragraph, perhaps of the kind "lead" or "aside"."""
    inner = f"<strong>{_words(text)}</strong>" if strong else _words(text)
    return f'<p class="{kind}">{inner}</p>' if kind else f"<p>{inner}</p>"


def listing(items: Iterable[tuple[str, Iterable[str]]]) -> str:
    """Return some names, each with its texts."""
    pairs = (
        f"<dt>{escape(name)}</dt>{''.join(f'<dd>{_words(x)}</dd>' for x in texts)}"
        for name, texts in items
    )
    return f"<dl>{''.join(pairs)}</dl>"


def warning(text: str) -> str:
    """Return text as a paragraph that stands out."""
    words = f"<strong>Warning.</strong> {_words(text)}"
    return f'<p class="warning" style="{_STANDS_OUT}">{words}</p>'


def table(frame: pd.DataFrame, digits: int = 3) -> str:
    """Return a table that scrolls by itself if it is wider than the page."""
    cells = frame.to_html(
        float_format=f"{{:z.{digits}f}}".format, na_rep="", index_names=False, border=0
    )
    return f'<div style="overflow-x: auto">{cells}</div>'


def labelled(
    columns: Sequence[str], rows: Iterable[tuple[str, str, Sequence[str]]]
) -> str:
    """Return a table whose rows have a name, a line that explains it, and cells.

    The cells are HTML. The last of a short row fills what is left of it.
    """
    head = "".join(f"<th>{escape(column)}</th>" for column in columns)
    lines = []
    for name, meaning, (*cells, last) in rows:
        small = f"<small>{escape(meaning)}</small>" * bool(meaning)
        span = len(columns) - 1 - len(cells)
        wide = f' colspan="{span}"' * (span > 1)
        lines.append(
            f"<tr><th><b>{escape(name)}</b>{small}</th>"
            f"{''.join(f'<td>{x}</td>' for x in cells)}<td{wide}>{last}</td></tr>"
        )
    return (
        f'<div style="overflow-x: auto"><table class="labelled"><thead><tr>{head}</tr>'
        f"</thead><tbody>{''.join(lines)}</tbody></table></div>"
    )


def badge(grade: str) -> str:
    """Return a grade as a coloured word."""
    return f'<span class="grade {escape(grade)}">{escape(grade)}</span>'


def bars(values: pd.Series, meanings: Mapping[str, str]) -> str:
    """Return a table of signed numbers, each beside a bar."""
    low, high = min(values.min(), 0), max(values.max(), 0)
    width = max(high - low, 0.05) / 100  # so that a rounding error is no bar
    rows = []
    for name, x in values.items():
        place = f"left: {(min(x, 0) - low) / width:.1f}%; width: {abs(x) / width:.1f}%"
        sign = "down" if x < 0 else "up"
        bar = f'<div class="bar"><i class="{sign}" style="{place}"></i></div>'
        rows.append((str(name), meanings.get(str(name), ""), [bar, f"{x:+z.2f}"]))
    return labelled(["part", "", "points"], rows)


def preformatted(text: str, *, wrapped: bool = False) -> str:
    """Return text with its columns kept in line, or only its line breaks."""
    return f"<pre{' class=text' * wrapped}>{escape(text)}</pre>"


def image(figure: "Figure", description: str) -> str:
    """Return a figure as an embedded picture, and close it."""
    import matplotlib.pyplot as plt  # slow to load, and text does not need it

    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    plt.close(figure)
    encoded = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">'


def page(title: str, parts: Iterable[str], about: str = "") -> bytes:
    """Return a whole page from the pieces that the functions above make.

    ``about`` is a line under the title.
    """
    head = (
        '<meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>'
        f"<style>{_CSS.read_text(encoding='utf-8')}</style>"
    )
    top = f"<header><h1>{escape(title)}</h1><p>{escape(about)}</p></header>"
    foot = f"<footer>Written by hlwlib {__version__}.</footer>"
    body = "\n".join([top, *parts, foot])
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n'
        f"<body>\n{body}\n</body>\n</html>\n"
    ).encode(errors="backslashreplace")  # a file's name may not be UTF-8
