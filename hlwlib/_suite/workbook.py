"""``note.xlsx``: the note's numbers as numbers, with a chart that Excel can edit."""

import io
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from hlwlib import plots
from hlwlib._display import overview
from hlwlib._display.chart import REAL_RATE
from hlwlib._suite.content import KEY, Content

_TOP = 5  # the row of the table's labels on the first sheet, from 0
_DASHES = ("solid", "dash", "dash_dot", "round_dot")
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "prose": {"text_wrap": True, "valign": "top"},
    "label": {"bold": True, "bottom": 1, "align": "left", "indent": 1},
    "over numbers": {"bold": True, "bottom": 1, "align": "right"},
    "faint": {"font_color": "#999999"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left", "indent": 1},
    "number": {"num_format": "0.00"},
    "share": {"num_format": "0%"},
    "text": {"align": "left", "indent": 1},
}


def _write(
    sheet: Any, top: int, table: pd.DataFrame, styles: Mapping[str, Any]
) -> None:
    """Write a table cell by cell, so that no text is taken for a formula or a link."""
    for j, (label, column) in enumerate(table.items()):
        over = "over numbers" if column.dtype == float else "label"
        sheet.write_string(top, j, _valid(label), styles[over])
        sheet.set_column(j, j, min(max(len(str(label)) + 4, 13), 40))
        number = styles["share" if label == "probability_tight" else "number"]
        for i, value in enumerate(column, start=top + 1):
            if isinstance(value, pd.Period):
                sheet.write_datetime(i, j, value.start_time, styles["date"])
            elif isinstance(value, str):
                sheet.write_string(i, j, _valid(value), styles["text"])
            elif pd.notna(value) and np.isfinite(value):
                sheet.write_number(i, j, value, number)


def _valid(text: Any) -> str:
    return str(text).encode(errors="backslashreplace").decode()


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    """Put each quarter's first day and its name before the columns."""
    dates = {"date": table.index, "quarter": table.index.astype(str)}
    return pd.concat([pd.DataFrame(dates, table.index), table], axis=1)


def _chart(book: Any, note: Content, paths: pd.DataFrame) -> Any:
    """Draw the page's chart from the sheet of paths, whose first columns are lines."""
    chart = book.add_chart({"type": "line"})
    rows = paths.index.get_loc(note.first_shown) + 1, len(paths)
    recent = {name: path[note.first_shown :] for name, path in note.paths.items()}
    drawn = overview.lines(recent, note.real_rate[note.first_shown :]).lines
    looks = zip(cycle(plots.COLORS.values()), cycle(_DASHES))
    for j, (name, (color, dash)) in enumerate(zip(drawn, looks, strict=False), start=2):
        line = {"color": color, "dash_type": dash, "width": 1.75}
        chart.add_series(
            {
                "name": ["Paths", 0, j],
                "categories": ["Paths", rows[0], 0, rows[1], 0],
                "values": ["Paths", rows[0], j, rows[1], j],
                "line": {"color": "#333333", "width": 0.75}
                if name == REAL_RATE
                else line,
            }
        )
    whole = pd.concat(drawn)
    years = {"major_unit": 5, "major_unit_type": "years", "num_format": "yyyy"}
    chart.set_x_axis({"date_axis": True, "label_position": "low"} | years)
    chart.set_y_axis(
        {
            "name": "percent a year",
            "num_format": "General",
            "min": np.floor(whole.min()),
            "max": np.floor(whole.max()) + 1,
            "major_gridlines": {"visible": True, "line": {"color": "#E6E6E6"}},
        }
    )
    chart.set_title({"name": "r* by model", "name_font": {"size": 12}})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 720, "height": 360})
    return chart


def workbook(note: Content) -> bytes:
    """Return the note as a workbook, with the sheets Note, Paths, Inputs and About."""
    import xlsxwriter  # only a note needs it

    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    styles = {name: book.add_format(style) for name, style in _STYLES.items()}
    front = book.add_worksheet("Note")
    front.write_string(0, 0, _valid(note.heading[0]), styles["title"])
    for i, text in enumerate([note.headline, " ".join(note.changes)], start=2):
        front.merge_range(i, 0, i, 7, "", styles["prose"])
        front.write_string(i, 0, _valid(text), styles["prose"])
        front.set_row(i, 15 * (1 + len(text) // 95))
    table = note.table.reset_index()
    words = table[["assumes", "finding"]]  # last, where they have room
    table = table.drop(columns=words.columns).assign(date=note.data.index[-1], **words)
    _write(front, _TOP, table, styles)
    front.set_column(0, 0, 18)
    last = _TOP + len(table), table.shape[1] - 1
    rule = {"type": "formula", "criteria": f'=$F{_TOP + 2}="unusable"'}
    front.conditional_format(_TOP + 1, 0, *last, rule | {"format": styles["faint"]})
    front.print_area(0, 0, last[0] + 21, last[1] - 2)
    front.set_column(table.shape[1] - 2, table.shape[1] - 1, 70)

    lines = {name: path.rstar for name, path in note.paths.items()}
    ends = {
        f"{name}: {end}": path[end]
        for name, path in note.paths.items()
        for end in ("lower", "upper")
    }
    paths = pd.concat(
        [
            pd.DataFrame(lines | {REAL_RATE: note.real_rate}),
            pd.DataFrame(ends, note.data.index),
        ],
        axis=1,
    )
    about = [
        *note.about.items(),
        ("Key", KEY),
        *(("Data", text) for text in [*note.since, *note.data.attrs.get("notes", [])]),
        *((x.name, text) for x in note.entries for text in x.findings),
        *((name, f"Not run, since {why}.") for name, why in note.not_run.items()),
    ]
    for name, rows in {
        "Paths": _dated(paths),
        "Inputs": _dated(note.data),
        "About": pd.DataFrame(about, columns=["subject", "text"]),
    }.items():
        _write(sheet := book.add_worksheet(name), 0, rows, styles)
        sheet.freeze_panes(1, 0)
    if lines:
        front.insert_chart(_TOP + len(table) + 2, 0, _chart(book, note, paths))
    for sheet in book.worksheets():
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    book.close()
    return content.getvalue()
