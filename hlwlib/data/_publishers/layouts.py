"""Recognise a publisher's file by its content and return its dated series.

Each reader takes a sheet and returns its series by name, or nothing if the layout is
not its own.
"""

import json
import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib.data._publishers import nyfed, sdmx
from hlwlib.data._tables.dates import is_date, joined_dates, spelled_date
from hlwlib.data._tables.numbers import Cell, is_number, text
from hlwlib.data._tables.series import Found, long, row_with, wide
from hlwlib.data._tables.sheets import (
    File,
    Sheet,
    decode,
    key,
    parse_sheets,
    read_bytes,
)

STATCAN_CLOSED = (
    "Statistics Canada's service gives no data from midnight to 8:30 Eastern time, "
    "while it updates its tables. Try again after 8:30"
)
_HEADER: list[Cell] = ["name", "date", "value"]
_FOOTNOTES = re.compile(r"( \d\d?)+$")
# A value may end in letters for its quality or status, or be x or F if withheld.
_FLAGS = re.compile(r"(?<=[\d.])[A-Za-z]{1,2}$|^[xF]$")
_FRED_UNITS = {
    "CHG": "changes",
    "CH1": "changes from a year ago",
    "PCH": "percent changes",
    "PC1": "percent changes from a year ago",
    "PCA": "compounded annual rates of change",
    "CCH": "continuously compounded rates of change",
    "CCA": "continuously compounded annual rates of change",
    "LOG": "natural logs",
}


def read_series(path: File) -> dict[str, pd.Series]:
    """Read a file as its publisher wrote it.

    It knows FRED, Statistics Canada, the Bank of Canada, the IMF, the BIS, the ECB,
    Eurostat, the Area-Wide Model, the ONS, the OECD, the Bank of England, the Oxford
    stringency index and the New York Fed, and reads any other table with dates down its
    first column. Every sheet is read, and a warning names one whose numbers could not
    be.

    Returns
    -------
    dict of Series
        By the publisher's code or label. Each has a daily, monthly, quarterly or
        annual ``PeriodIndex`` and no missing values. ``attrs`` has the ``publisher``
        and the ``file``, and ``changes`` is true for a list of a rate's changes.
        A name that an earlier sheet has taken becomes "sheet/name".

    Notes
    -----
    A `Need` in a recipe matches a series by its name. These are the layouts, each with
    an example of a name. Those marked † are tested only on made-up files.

    - FRED: text, both CSV headers, and FRED-QD. ``GDPC1``. A transformed download, such
      as ``GDPC1_PCH``, is refused.
    - Statistics Canada: as displayed, with dates across or down†; for database loading,
      also zipped; JSON. ``18-10-0004-01/Canada/All-items``, ``v41690973``.
    - Bank of Canada: Valet CSV. ``V41690973``.
    - IMF: the old IFS workbook; the portal's export; SDMX-CSV†; SDMX XML. ``Canada/…``,
      ``CAN.B1GQ.Q.SA.XDC.Q``.
    - BIS: SDMX-CSV; SDMX XML. ``M.JP``.
    - ECB: the old warehouse's export; the Data Portal's; SDMX-CSV.
      ``ICP.M.U2.N.XE0000.4.INX``.
    - Eurostat: SDMX-CSV. The name is its dimensions, joined by full stops.
    - Area-Wide Model: CSV. ``YER``.
    - ONS: CSV, of which the shortest period is kept. ``ABMI``.
    - OECD: the old OECD.Stat export; SDMX-CSV. ``GBR.CPALTT01.IXOB.Q``,
      ``GBR.M.N.CPI.IX._T.N._Z``.
    - Bank of England: ``baserate.xls``, with or without the sheet since 1694, and as
      xlsx†; the list of changes; the database's CSV. ``Bank Rate``, ``IUQABEDR``.
    - Oxford: the stringency index, with a column for each day, in its final or its
      earlier layout. ``stringency/CAN``.
    - New York Fed: current and real-time workbooks, LW and HLW.
      ``US input data/interest``.

    A file may have 50 MB (a workbook 250 MB unpacked), 500,000 lines of text, 50,000
    columns and 10 million cells a sheet.
    """
    return parse_series(read_bytes(path), Path(path).name)


def parse_series(content: bytes, file: str) -> dict[str, pd.Series]:
    """Do what `read_series` does, for content that is in memory."""
    publisher, found = _recognise(content, file)
    if not found:
        raise InputError(f"{file} has no dated series in a layout that hlwlib knows.")
    for name, series in found.items():
        series.name = name
        series.attrs |= {"publisher": publisher, "file": file}
    return found


def _recognise(content: bytes, file: str) -> tuple[str, Found]:
    start = decode(content[:20_000]).lstrip()
    if start.startswith("<") and "sdmx.org/resources/sdmxml" in start:
        return "SDMX", sdmx.from_xml(decode(content), file)
    if start.startswith("{") and re.search('"dataSets"|(?i:sdmx)', start):
        raise InputError(
            f"{file} is SDMX JSON, which hlwlib does not read. Download the series as "
            "CSV."
        )
    if re.match(r"\{|\[\s*[]{]", start):
        try:
            return "Statistics Canada", _statcan_json(json.loads(decode(content)), file)
        except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
            raise InputError(
                f"{file} is JSON, but not a complete answer from Statistics Canada."
            ) from None
    code = re.search(r"^Series ID:\s+(\S+)", start, re.MULTILINE)
    if code and (header := re.search(r"^DATE +VALUE", decode(content), re.MULTILINE)):
        # FRED's text download: the notes are prose, so only the rest is a table.
        notes, table = header.string[: header.start()], header.string[header.end() :]
        content = ("\n" * notes.count("\n") + f"DATE {code[1]}{table}").encode()
    sheets = [sheet for sheet in parse_sheets(content, file) if sheet.rows]
    if found := nyfed.all_series(sheets):
        return "New York Fed", found
    for reader in (_bank_rate_history, _bank_rate_by_day):
        # The workbook's other sheets say the same again.
        if found := next(filter(None, map(reader, sheets)), {}):
            return "Bank of England", found
    return _every_sheet(sheets)


def _every_sheet(sheets: list[Sheet]) -> tuple[str, Found]:
    result: Found = {}
    first, errors, skipped = "", [], []
    for sheet in sheets:
        why = f"{sheet} has numbers, but no dates in its first column."
        try:
            readings = ((name, reader(sheet)) for name, reader in _READERS)
            publisher, found = next((r for r in readings if r[1]), ("", {}))
        except InputError as error:
            errors.append(error)
            publisher, found, why = "", {}, str(error)
        if not found and sum(any(map(is_number, row)) for row in sheet.rows) > 10:
            skipped.append(f"{why} That sheet was left out.")
        first = first or publisher
        for name, series in found.items():
            result[f"{sheet.name}/{name}" if name in result else name] = series
    if errors and not result:
        raise errors[0]
    warn_all(skipped if result else [])
    return first, result


def _fred(sheet: Sheet) -> Found:
    """Both CSV headers, and FRED-QD and FRED-MD, whose rows of codes have no date."""
    first, *labels = sheet.rows[0]
    if first != "DATE" and key(first) not in ("observationdate", "sasdate"):
        return {}
    for label in labels:
        code, _, units = text(label).upper().rpartition("_")
        if code and units in _FRED_UNITS:
            raise InputError(
                f"{sheet} holds {_FRED_UNITS[units]} ({label}), not the series itself. "
                f"Download {code} from FRED again, in its original units."
            )
    return wide(sheet, 0, lambda label: text(label).upper())


def _valet(sheet: Sheet) -> Found:
    """The observations end at an empty line, after which revisions may follow."""
    first_cells = [row[0] for row in sheet.rows]
    if "OBSERVATIONS" not in first_cells[:-1]:
        return {}
    header = end = first_cells.index("OBSERVATIONS") + 1
    while end + 1 < len(sheet.rows) and is_date(first_cells[end + 1]):
        end += 1
    rows = range(header + 1, end + 1)
    # The long CPI repeats two of its months of May under the date 30 April.
    firsts = [i for i in rows if text(first_cells[i]).endswith("-01")]
    return wide(sheet, header, rows=firsts if len(firsts) > 0.99 * len(rows) else rows)


def _statcan_long(sheet: Sheet) -> Found:
    """Read Statistics Canada's layout "for database loading", by vector."""
    header = row_with(sheet, "REF_DATE", "VECTOR", "VALUE")
    if header is None:
        return {}
    vector = [key(label) for label in sheet.rows[header]].index("vector")
    return long(sheet, header, "REF_DATE", "VALUE", [vector])


def _statcan_json(answer: Any, file: str) -> Found:
    """Read the answer of Statistics Canada's web data service, by vector."""
    if answer == []:
        raise InputError(f"{file} is an empty answer: {STATCAN_CLOSED}.")
    rows = [_HEADER]
    for item in answer:
        if item["status"] == "SUCCESS":
            vector = f"v{item['object']['vectorId']}"
            for point in item["object"]["vectorDataPoint"]:
                value = "" if point["value"] is None else str(point["value"])
                rows.append([vector, str(point["refPer"]), value])
    return long(Sheet(file, "", rows, list(range(len(rows)))), 0, "date", "value", [0])


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _statcan_displayed(sheet: Sheet) -> Found:
    """Read Statistics Canada's table as displayed, with its dates across or down.

    It has no vectors, so a series is named by the table and its labels:
    "18-10-0004-01/Canada/All-items".
    """
    titles = " ".join(text(row[0]) for row in sheet.rows[:6])
    table = re.search(r"Table: (\d\d-\d\d-\d{4}-\d\d)", titles)
    # Empty lines set the table apart from its titles, legend and footnotes.
    filled = [i for i, row in enumerate(sheet.rows) if any(row[1:])]
    body = [
        i for n, i in enumerate(filled) if sheet.lines[i] == sheet.lines[filled[0]] + n
    ]
    if table is None or not body:
        return {}

    def label(*cells: Cell) -> str:
        return "/".join([table[1], *(_FOOTNOTES.sub("", text(c)) for c in cells if c)])

    # The rows of headings end with the dates, or where the dates begin. A heading
    # stands once, over all the columns that it covers.
    dated = [i for i in body if is_date(sheet.rows[i][0]) or is_date(sheet.rows[i][1])]
    if not dated:
        return {}
    top, across = dated[0], not is_date(sheet.rows[dated[0]][0])
    headings = [
        list(accumulate(map(text, sheet.rows[i]), _or_left))
        for i in body
        if i < top and sheet.rows[i][0]
    ]
    rows, lines = [_HEADER], [0]
    for i in body[body.index(top) + across :]:
        first = sheet.rows[i][0]
        for j, cell in enumerate(sheet.rows[i]):
            if j and first and cell != "":
                above = [heading[j] for heading in headings]
                name = label(*above, first) if across else label(*above)
                date = sheet.rows[top][j] if across else first
                rows.append([name, date, _FLAGS.sub("", text(cell))])
                lines.append(sheet.lines[i])
    return long(replace(sheet, rows=rows, lines=lines), 0, "date", "value", [0])


def _ecb_portal(sheet: Sheet) -> Found:
    """A label ends with the series' key in brackets, unless a user has renamed it."""

    def name(label: Cell) -> str:
        code = re.search(r"\((\w+(?:\.\w+){2,})\)$", text(label))
        is_about = re.match("timeperiod|obs(?!value)", key(label))
        return "" if is_about else code[1] if code else text(label)

    header = row_with(sheet, "DATE", "TIME PERIOD")
    return {} if header is None else wide(sheet, header, name)


def _ecb_warehouse(sheet: Sheet) -> Found:
    """The old Statistical Data Warehouse: keys in the second row, newest first."""
    is_ours = text(sheet.rows[0][0]).startswith("Data Source in SDW")
    return wide(sheet, 1) if is_ours and len(sheet.rows) > 1 else {}


def _area_wide_model(sheet: Sheet) -> Found:
    header = row_with(sheet, "YER", "STN")
    return {} if header is None else wide(sheet, header, lambda c: text(c).upper())


def _imf_portal(sheet: Sheet) -> Found:
    """The old IFS export: a row of countries over a row of indicators."""
    if not sheet.name.startswith("International Financial") or len(sheet.rows) < 3:
        return {}
    names: list[Cell] = [f"{a}/{b}" for a, b in zip(*sheet.rows[:2], strict=True)]
    return wide(replace(sheet, rows=[sheet.rows[0], names, *sheet.rows[2:]]), 1)


def _ons(sheet: Sheet) -> Found:
    """Years, quarters and months share one column. Keep the shortest period."""
    header = row_with(sheet, "CDID")
    if header is None:
        return {}
    dates = [spelled_date(row[0]) for row in sheet.rows]
    for step in "MQ":
        if rows := [i for i, date in enumerate(dates) if date and date[0] == step]:
            return wide(sheet, header, rows=rows)
    return wide(sheet, header)


def _oecd_stat(sheet: Sheet) -> Found:
    """The old OECD.Stat export, which gives each code and then its label."""
    header = row_with(sheet, "LOCATION", "SUBJECT", "TIME", "Value")
    if header is None:
        return {}
    labels = sheet.rows[header]
    order = ("LOCATION", "SUBJECT", "MEASURE", "FREQUENCY")
    return long(
        sheet, header, "TIME", "Value", [labels.index(n) for n in order if n in labels]
    )


def _as_changes(found: Found) -> Found:
    for series in found.values():
        series.attrs["changes"] = True
    return found


def _bank_rate_history(sheet: Sheet) -> Found:
    """Year, day, month and rate. A year stands once, and early changes have no day."""
    if "since1694" not in key(sheet.name) or len(sheet.rows[0]) < 4:
        return {}
    rows: list[list[Cell]] = []
    year = ""
    for first, day, month, rate, *_ in sheet.rows:
        year = text(first) if is_number(first) else year
        month = text(month).replace("Fen", "Feb")  # a slip in the row for 1890
        date = f"{text(day) or 1} {month} {year}"
        rows.append([date, rate] if is_number(rate) else ["", ""])
    table = replace(sheet, rows=[["", "Bank Rate"], *rows], lines=[0, *sheet.lines])
    return _as_changes(wide(table, 0, daily=True))


def _bank_rate_by_day(sheet: Sheet) -> Found:
    """Every day since 1973, with a column for each name that the rate has had."""
    header = row_with(sheet, "Date", "Repo Rate", "Official Bank Rate")
    if header is None or not (found := wide(sheet, header, daily=True)):
        return {}
    rate = pd.DataFrame(found).sort_index().ffill(axis=1).iloc[:, -1]
    # The sheet has rows for days to come.
    return _as_changes({"Bank Rate": rate[rate.index <= pd.Period.now("D")]})


def _bank_of_england(sheet: Sheet) -> Found:
    """The list of changes, or the database's export, whose labels end with a code."""
    if row_with(sheet, "Date Changed", "Rate") == 0:
        return _as_changes(
            wide(sheet, 0, lambda c: "Bank Rate" * (c != ""), daily=True)
        )

    def code(label: Cell) -> str:
        match = re.search(r"\bIU[DMQA]\w{4,5}$", text(label))
        return match[0] if match else ""

    return wide(sheet, 0, code) if key(sheet.rows[0][0]) == "date" else {}


def _oxford(sheet: Sheet) -> Found:
    """One column a day. Regions have rows too, so keep the national totals."""
    labels = [key(label) for label in sheet.rows[0]]
    if "countrycode" not in labels or not {"jurisdiction", "01jan2020"} & {*labels}:
        return {}
    code, national = labels.index("countrycode"), sheet.rows[1:]
    if "jurisdiction" in labels:  # the earlier layout has countries alone
        national = [
            r for r in national if r[labels.index("jurisdiction")] == "NAT_TOTAL"
        ]
    rows = [sheet.rows[0], *([f"stringency/{row[code]}", *row[1:]] for row in national)]
    return wide(replace(sheet, rows=rows).transposed(), 0)


def _any_table(sheet: Sheet) -> Found:
    """Dates down the first column, under labels or under none."""
    keys = [key(label) for label in sheet.rows[0]]
    if any(map(is_date, joined := joined_dates(keys[:2], sheet.rows)[0])):
        rows = [[date, *row[2:]] for date, row in zip(joined, sheet.rows, strict=True)]
        sheet = replace(sheet, rows=rows)
    for i, row in enumerate(sheet.rows[:100]):
        if (is_date(row[0]) or is_number(row[0])) and len(row) > 1:
            if i:
                return wide(sheet, i - 1)
            labels: list[Cell] = [f"column {j + 1}" for j in range(len(row))]
            rows, lines = [labels, *sheet.rows], [0, *sheet.lines]
            return wide(replace(sheet, rows=rows, lines=lines), 0)
    return {}


_READERS = (
    ("ECB", _ecb_portal),
    ("ECB", _ecb_warehouse),
    ("SDMX", sdmx.from_csv),
    ("IMF", sdmx.from_portal),
    ("Bank of England", _bank_of_england),
    ("FRED", _fred),
    ("Bank of Canada", _valet),
    ("Statistics Canada", _statcan_displayed),
    ("Statistics Canada", _statcan_long),
    ("IMF", _imf_portal),
    ("Area-Wide Model", _area_wide_model),
    ("ONS", _ons),
    ("OECD", _oecd_stat),
    ("Oxford", _oxford),
    ("", _any_table),
)
