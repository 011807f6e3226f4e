"""One reader for every table: text in any usual form, a workbook, or a Stata file.

It goes by a file's content, never by its name, and interprets nothing. Other modules
find the headers, dates and numbers among the cells.
"""

import codecs
import csv
import datetime as dt
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain, islice
from os import PathLike
from pathlib import Path

import pandas as pd

from hlwlib._errors import InputError
from hlwlib._files import TABLE, our_files, user_path
from hlwlib.data._tables.numbers import Cell, decimal_mark, is_number, quoted, text
from hlwlib.data._tables.words import known_words

File = str | PathLike[str]

MEGABYTE = 1_000_000
# A workbook is a zip archive, and may unpack to this many times the limit on its size.
_UNPACKED = 5
_LONGEST_SHEET, _WIDEST_SHEET, _MOST_CELLS = 500_000, 50_000, 10_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp932", "cp949", "gb18030", "cp950", "cp1251", "cp1254")
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]+)(\d+)["'][^>/]*>(?!</)""")
_MOST_FILES = 500
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))


@dataclass(frozen=True)
class Sheet:
    """A table's rows that are not empty, all of one length.

    Attributes
    ----------
    file, name : str
        The file's name, and the sheet's in a workbook.
    rows : list of list
        The cells. An empty one is "", and a workbook's dates are ISO text.
    lines : list of int
        Each row's number in the file, from 1.
    separator : str
        What separated the cells of a text file.
    across : bool
        Whether these rows are the file's columns.
    widths : list of int
        How many cells each row had in the file, empty ones included.
    pivoted : bool
        Whether the cells were rearranged, to give each date a row.
    notes : list of str
        What was chosen in doing so.
    """

    file: str
    name: str
    rows: list[list[Cell]]
    lines: list[int]
    separator: str = ""
    across: bool = False
    widths: list[int] = field(default_factory=list)
    pivoted: bool = False
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        kind = "file" if TABLE.search(self.name) else "sheet"
        return f"{self.file}, {kind} {self.name!r}" if self.name else self.file

    @property
    def title(self) -> str:
        """The sheet's name, or that of its file in a folder or an archive."""
        return TABLE.sub("", self.name.rpartition("/")[2])

    def place(self, row: int) -> str:
        """Say where a row is, for a message."""
        if self.pivoted:
            return f"{self}, at {quoted(self.rows[row][0])}"
        return f"{self}, {'column' if self.across else 'row'} {self.lines[row]}"

    def transposed(self) -> "Sheet":
        """Swap rows and columns, for a table whose dates run across."""
        rows = [list(column) for column in zip(*self.rows, strict=True)]
        lines = list(range(1, len(rows) + 1))
        return Sheet(self.file, self.name, rows, lines, self.separator, True)

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the table's first cells, or its separator, suggest."""
        cells = islice(chain.from_iterable(self.rows), 5000)
        return decimal_mark(cells) or {",": ".", ";": ","}.get(self.separator)


@lru_cache(maxsize=4096)
def key(label: Cell) -> str:
    """Reduce a label to its letters and digits: "GDP.log " and "gdp_log" agree."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text(label)).casefold())


def read_bytes(path: File, megabytes: int = 50) -> bytes:
    """Return a file's content, unless it is empty or over the limit."""
    path = user_path(path)
    try:
        with path.open("rb") as file:
            content = file.read(megabytes * MEGABYTE + 1)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"Cannot read {path}: {cause}.") from None
    if len(content) > megabytes * MEGABYTE:
        raise InputError(f"{path.name} is larger than the limit of {megabytes} MB.")
    if not content.strip():
        raise InputError(f"{path.name} is empty.")
    return content


def decode(content: bytes) -> str:
    """Decode text by its byte-order mark, as UTF-8, or else in a legacy code page.

    That is the one in which most known words appear, or Windows-1252. Digits and
    separators are the same in all, so a wrong guess can garble a label but no number.
    """
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    for encoding, high in (("utf-16-le", 1), ("utf-16-be", 0)):
        sample = content[high:200:2]
        if sample.count(0) > 0.8 * len(sample):
            return content.decode(encoding, errors="replace")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        starts = {
            page: content[:20_000].decode(page, "replace") for page in _CODE_PAGES
        }
        page = max(_CODE_PAGES, key=lambda page: known_words(starts[page]))
        return content.decode(page, errors="replace")


def read_sheets(path: File, megabytes: int = 50) -> list[Sheet]:
    """Read a workbook's sheets, a zip archive's tables, or a text file as one sheet."""
    return parse_sheets(read_bytes(path, megabytes), Path(path).name, megabytes)


def files_in(folder: Path, pattern: str) -> list[Path]:
    """List the files that match a pattern, but for hidden ones and Excel's locks."""
    paths = []
    for path in folder.glob(pattern):
        hidden = any(part[0] in ".~" for part in path.relative_to(folder).parts)
        paths += [path] * (path.is_file() and not hidden)
        if len(paths) > _MOST_FILES:
            raise InputError(
                f"{folder} has more than the limit of {_MOST_FILES} files. Put the "
                "series in a folder of their own."
            )
    return sorted(paths)


def tables_in(folder: Path) -> list[Path]:
    """List a folder's tables. A result that was saved among them is left out."""
    tables = [file for file in files_in(folder, "*") if TABLE.search(file.name)]
    ours = our_files(folder)
    return [file for file in tables if file.name not in ours] or tables


def folder_sheets(path: File, megabytes: int) -> list[Sheet]:
    """Read the tables in a folder as if they were the sheets of one workbook."""
    folder, found = user_path(path), []
    for file in tables_in(folder):
        sheets = [sheet for sheet in read_sheets(file, megabytes) if sheet.rows]
        for sheet in sheets:
            name = f"{file.stem} {sheet.name}" if sheets[1:] else file.name
            found.append(replace(sheet, file=folder.resolve().name, name=name))
    if not found:
        raise InputError(f"{folder} is a folder with no CSV, TSV, Excel or Stata file.")
    return found


def parse_sheets(content: bytes, file: str, megabytes: int = 50) -> list[Sheet]:
    """Do what `read_sheets` does, for content that is in memory."""
    if not content.startswith((_ZIP, _OLD_EXCEL)):
        return [_one_table(content, file)]
    try:
        if content.startswith(_ZIP):
            archive, limit = zipfile.ZipFile(io.BytesIO(content)), _UNPACKED * megabytes
            if sum(part.file_size for part in archive.infolist()) > limit * MEGABYTE:
                raise InputError(
                    f"{file} unpacks to more than the limit of {limit} MB."
                )
            if "xl/workbook.xml" not in archive.namelist():
                return _zipped_tables(archive, file)
            _check_extent(archive, file)
        return _workbook(content, file)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine's panics are not Exceptions
        raise InputError(
            f"{file} is damaged, has a password, or is not an Excel workbook. "
            "Save it as xlsx or CSV."
        ) from error


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return value
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFKC", value).translate(_INVISIBLE)
        return value.strip()
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    return float(value) if type(value) is int else str(value)


def check_size(height: int, width: int, file: str) -> None:
    if height * width > _MOST_CELLS:
        raise InputError(
            f"{file} has more than the limit of 10 million cells, in {height:,} rows "
            f"and {width:,} columns. Is there a stray entry far from the table?"
        )


def _sheet(
    file: str, name: str, source: Iterable[Sequence[object]], separator: str = ""
) -> Sheet:
    rows, lines, widths, width = [], [], [], 0
    for line, values in enumerate(source, start=1):
        if len(values) > _WIDEST_SHEET:
            raise InputError(
                f"{file} is wider than the limit of {_WIDEST_SHEET:,} columns."
            )
        row = [_cell(value) for value in values]
        while row and row[-1] == "":
            row.pop()
        if row:
            rows.append(row)
            lines.append(line)
            widths.append(len(values))
            width = max(width, len(row))
            check_size(len(rows), width, file)
    padded = [row + [""] * (width - len(row)) for row in rows]
    return Sheet(file, name, padded, lines, separator, widths=widths)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _text_sheet(content: str, file: str) -> Sheet:
    start = content[:2000].lstrip().lower()
    if start.startswith("<") and re.search(r"<(!doctype|html|\?xml|head|body)", start):
        raise InputError(f"{file} is a web page or XML, not a table.")
    if start.startswith("%pdf") or len(re.findall("[\0-\b]", start)) > len(start) / 100:
        raise InputError(f"{file} is not a text table or an Excel workbook.")
    if max(content.count("\n"), content.count("\r")) > _LONGEST_SHEET:
        raise InputError(f"{file} has more than the limit of {_LONGEST_SHEET:,} rows.")
    lines = io.StringIO(content.replace("\0", ""), newline=None).readlines()
    sample = [line[:2000] for line in lines[:: 1 + len(lines) // 100]]

    def merit(separator: str) -> float:
        # The right separator sets the most numbers free. Each line is split alone,
        # since the sample may cut through a quoted cell.
        rows = (row for line in sample for row in _split([line], separator))
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        count = sum(is_number(_cell(cell)) for cell in cells)
        if separator == " ":  # it also splits 2 May 61, and sentences with figures
            return count / 3 * (count > len(cells) / 3)
        return count

    try:
        separator = max("\t;,| ", key=merit)
        if merit(separator) == 0:
            separator = max(",\t;|", key=content.count)
        return _sheet(file, "", _split(lines, separator), separator)
    except csv.Error:
        raise InputError(
            f"{file} has a cell of over 100,000 characters. Is a quotation mark open?"
        ) from None


def _one_table(content: bytes, file: str) -> Sheet:
    if _STATA.match(content):
        return _stata(content, file)
    return _text_sheet(decode(content), file)


def _stata(content: bytes, file: str) -> Sheet:
    """Read a Stata file. A variable's label follows its name, as in "y | Real GDP"."""
    try:
        with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            table, labels = reader.read(), reader.variable_labels()
    except Exception as error:  # pandas has no one error for a damaged file
        raise InputError(
            f"{file} is a Stata file that is damaged, or too new for pandas. Save it "
            "again with saveold, or with export delimited."
        ) from error
    header = [" | ".join(filter(None, [name, labels.get(name)])) for name in table]
    cells = table.astype(object).where(table.notna(), "")
    return _sheet(file, "", [header, *cells.to_numpy().tolist()])


def _zipped_tables(archive: zipfile.ZipFile, file: str) -> list[Sheet]:
    table = re.compile(r"(^|/)\w[^/]*(?<!_metadata)\.([ct]sv|dta)$", re.IGNORECASE)
    names = list(filter(table.search, archive.namelist()))
    if not names:
        raise InputError(f"{file} is neither an xlsx workbook nor zipped CSV files.")
    return [replace(_one_table(archive.read(n), file), name=n) for n in names]


def _check_extent(archive: zipfile.ZipFile, file: str) -> None:
    """Measure each sheet before calamine takes memory for its whole rectangle."""
    for name in archive.namelist():
        if cells := "sheets/" in name and _FILLED_CELL.findall(archive.read(name)):
            letters = max({column for column, _ in cells}, key=lambda c: (len(c), c))
            width = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
            check_size(max(int(row) for _, row in cells), width, file)


def _workbook(content: bytes, file: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if not names:
        raise InputError(f"{file} has no worksheet.")
    return [
        _sheet(file, n, book.get_sheet_by_name(n).to_python(skip_empty_area=False))
        for n in names
    ]
