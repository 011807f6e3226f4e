"""SDMX, the format of the IMF, the OECD, the BIS, the ECB and Eurostat.

A series is named by its key: the codes of its dimensions, joined by full stops.
"""

import re
from dataclasses import replace
from itertools import takewhile
from xml.etree import ElementTree

from hlwlib._errors import InputError
from hlwlib.data._tables.numbers import Cell, text
from hlwlib.data._tables.series import Found, long, row_with
from hlwlib.data._tables.sheets import Sheet, key

_ABOUT = re.compile("STRUCTURE|DATAFLOW|ACTION|LAST UPDATE")
# These follow the dimensions, and some hold pages of prose.
_ATTRIBUTES = {
    *("UNIT_MULT", "TIME_FORMAT", "COMPILATION", "DECIMALS", "SOURCE_REF", "TITLE"),
    *("SUPP_INFO_BREAKS", "IFS_FLAG", "OVERLAP", "SCALE", "ACCESS_SHARING_LEVEL"),
}
_HEADER: list[Cell] = ["name", "date", "value"]


class EmptyAnswer(InputError):
    """A service understood the question, and has no values for it."""


def _dimensions(labels: list[str]) -> list[str]:
    """Return the labels that make up the key."""
    names = list(takewhile(lambda label: label not in _ATTRIBUTES, labels))
    names = [name for name in names if not _ABOUT.match(name)]
    if "SUPP_INFO_BREAKS" in labels:  # the BIS's policy rates, all in one unit
        names = [name for name in names if name != "UNIT_MEASURE"]
    # The OECD follows each code with its name. Eurostat's codes are lower-case.
    return [name for name in names if name.isupper()] or names


def _unless_empty(found: Found, file: str) -> Found:
    if not found:
        raise EmptyAnswer(f"{file} is an empty answer: it has no values.")
    return found


def from_csv(sheet: Sheet) -> Found:
    """Read SDMX-CSV, which has a row for each observation."""
    header = row_with(sheet, "TIME_PERIOD", "OBS_VALUE")
    if header is None:
        return {}
    labels = [text(label) for label in sheet.rows[header]]
    before = labels[: [key(label) for label in labels].index("timeperiod")]
    identity = map(labels.index, ["KEY"] if "KEY" in labels else _dimensions(before))
    found = long(sheet, header, "TIME_PERIOD", "OBS_VALUE", list(identity))
    return _unless_empty(found, sheet.file)


def from_portal(sheet: Sheet) -> Found:
    """Read an export of data.imf.org, which has years, quarters and months across."""
    if row_with(sheet, "SERIES_CODE", "OBS_MEASURE") != 0:
        return {}
    keys = [key(label) for label in sheet.rows[0]]
    code, measure = keys.index("seriescode"), keys.index("obsmeasure")
    dated = [j for j, label in enumerate(keys) if re.fullmatch(r"\d{4}\w*", label)]
    rows, lines = [_HEADER], [0]
    for row, line in zip(sheet.rows[1:], sheet.lines[1:], strict=True):
        for j in dated if row[measure] == "OBS_VALUE" else []:
            if row[j] != "":
                rows.append([row[code], sheet.rows[0][j], row[j]])
                lines.append(line)
    return long(replace(sheet, rows=rows, lines=lines), 0, "date", "value", [0])


def from_xml(content: str, file: str) -> Found:
    """Read structure-specific SDMX-ML, which a browser gets from the IMF and BIS."""
    try:
        if "<!DOCTYPE" in content:  # its entities could expand without end
            raise ElementTree.ParseError
        root = ElementTree.fromstring(content.lstrip())
    except ElementTree.ParseError:
        raise InputError(f"{file} is SDMX XML, but is damaged or cut short.") from None
    if not root.tag.endswith("StructureSpecificData"):
        raise InputError(
            f"{file} is SDMX XML of the kind {root.tag.rpartition('}')[2]}, which "
            "hlwlib does not read. Download the series as CSV."
        )
    rows = [_HEADER]
    for series in root.iterfind(".//{*}Series"):
        name = ".".join(series.attrib[x] for x in _dimensions(list(series.attrib)))
        rows += [
            [name, x.get("TIME_PERIOD", ""), x.get("OBS_VALUE", "")] for x in series
        ]
    sheet = Sheet(file, "", rows, list(range(len(rows))), ",")
    return _unless_empty(long(sheet, 0, "date", "value", [0]), file)
