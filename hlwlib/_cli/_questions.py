"""``--judge`` and ``--scenario``: small tables that put a question to an estimate."""

import argparse
import zipfile
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._dates import day, written
from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.folder import Files, as_text, to_csv
from hlwlib._display.pictures import Pictures
from hlwlib._display.text import layout
from hlwlib._errors import InputError
from hlwlib._files import user_path, write_result
from hlwlib.data._tables.numbers import numbers, quoted, text
from hlwlib.data._tables.sheets import Sheet, key, read_sheets

_COLUMNS = ["series", "value", "sd"]
_DATES = ("quarter", "month", "year", "date", "period")


def add_question_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the two options."""
    add = parser.add_argument_group("judgement and scenarios").add_argument
    add(
        "--judge",
        metavar="TABLE",
        help="a CSV or Excel table of views on the sample, with the columns quarter, "
        "series, value and sd",
    )
    add(
        "--scenario",
        metavar="TABLE",
        help="a table with a row for each quarter ahead, and a column for each series "
        "that is given; a cell may be empty",
    )


def _table(path: str) -> tuple[Sheet, list[str], dict[int, pd.Period]]:
    """Return a file's one table with its dates first, its labels, and each row's date.

    The labels are in the first row that names the dates, or else in the very first.
    """
    if len(sheets := [x for x in read_sheets(path, 1) if x.rows]) != 1:
        raise InputError(f"{path} must hold one table, under a row of labels.")
    cells = (
        (i, j, x) for i, row in enumerate(sheets[0].rows) for j, x in enumerate(row)
    )
    top, j = next(((i, j) for i, j, x in cells if key(x) in _DATES), (0, 0))
    rows = [[row[j], *row[:j], *row[j + 1 :]] for row in sheets[0].rows]
    sheet, dates = replace(sheets[0], rows=rows), {}
    for i, row in enumerate(rows[top + 1 :], start=top + 1):
        if (date := written(text(row[0])) or day(row[0])) is None:
            raise InputError(
                f"{sheet.place(i)}: {quoted(row[0])} is not a date such as 2019Q4, "
                "2019-12 or 2019."
            )
        for cell in [x for x in row if text(x).startswith("#")]:  # not an empty cell
            raise InputError(f"{sheet.place(i)}: {quoted(cell)} is not a number.")
        dates[i] = date
    labels = list(map(text, rows[top]))
    if "" in labels[1:]:
        raise InputError(f"{sheet}: column {labels.index('', 1) + 1} has no label.")
    _refuse_percents(path)
    return sheet, labels, dates


def _refuse_percents(path: str) -> None:
    """Refuse a workbook's cell that shows 3% and holds 0.03."""
    with user_path(path).open("rb") as file:
        is_zip = zipfile.is_zipfile(file)
        if not (is_zip and "xl/workbook.xml" in zipfile.ZipFile(file).namelist()):
            return
        from openpyxl import load_workbook  # slow to load

        for cell in (x for s in load_workbook(file) for row in s.rows for x in row):
            if isinstance(cell.value, int | float) and "%" in cell.number_format:
                raise InputError(
                    f"{path}: cell {cell.coordinate} is formatted as a percent, and "
                    f"holds {cell.value:g}. Write 3 for 3 percent, as a plain number."
                )


def _numbers(sheet: Sheet, rows: list[int], j: int) -> np.ndarray:
    cells = [sheet.rows[i][j] for i in rows]
    return np.array(numbers(cells, lambda n: sheet.place(rows[n]), sheet.decimal))


def _judgements(path: str) -> dict[str, dict[pd.Period, tuple[float, float]]]:
    sheet, labels, dates = _table(path)
    if sorted(keys := [key(x) for x in labels[1:]]) != sorted(_COLUMNS):
        raise InputError(
            f"{sheet} needs a column of dates, and then just series, value and sd. It "
            f"has {', '.join(labels)}."
        )
    name, *both = (1 + keys.index(x) for x in _COLUMNS)
    values, sds = (_numbers(sheet, list(dates), j) for j in both)
    found: dict[str, dict[pd.Period, tuple[float, float]]] = {}
    for (i, date), value, sd in zip(dates.items(), values, sds, strict=True):
        own = found.setdefault(text(sheet.rows[i][name]), {})
        if date in own or not sd >= 0 * value:
            cause = (
                "repeats a judgement"
                if date in own
                else "needs a value, and an sd from 0"
            )
            raise InputError(f"{sheet.place(i)} {cause}.")
        own[date] = float(value), float(sd)
    return found


def _scenario(path: str) -> pd.DataFrame:
    sheet, labels, dates = _table(path)
    if not dates or len({date.freqstr for date in dates.values()}) > 1:
        raise InputError(
            f"{sheet} needs a row for each period ahead, of one frequency."
        )
    columns = [_numbers(sheet, list(dates), j) for j in range(1, len(labels))]
    index = pd.PeriodIndex(list(dates.values()))
    return pd.DataFrame(np.reshape(columns, (-1, len(index))).T, index, labels[1:])


@dataclass(frozen=True, eq=False)
class Asking:
    """The two tables. They are read first, so that a slip costs no estimation."""

    args: argparse.Namespace
    judgements: Any
    given: pd.DataFrame | None

    @classmethod
    def read(cls, args: argparse.Namespace) -> "Asking":
        judgements = None if args.judge is None else _judgements(args.judge)
        given = None if args.scenario is None else _scenario(args.scenario)
        return cls(args, judgements, given)

    @property
    def sources(self) -> list[str]:
        """The tables' files, which no output may replace."""
        paths = self.args.judge, self.args.scenario
        return [str(user_path(x).resolve()) for x in paths if x is not None]

    def check(self, kind: type) -> None:
        """Refuse a kind of result that cannot answer."""
        if self.sources and not issubclass(kind, Pictures):
            raise InputError(
                "--judge and --scenario are for the three stages without --bayes, the "
                "anchored model and models of equations."
            )

    def answer(self, result: Any) -> tuple[str, Files, list[str]]:
        """Return the scenario as text, as files, and as a section of the report."""
        if (given := self.given) is None:
            return "", {}, []
        last = result.smoothed.index[-1]
        if given.index.freqstr == "D":  # a spreadsheet makes a day of any date
            given = given.set_axis(given.index.asfreq(last.freq))
        end = given.index.max()
        if end.freq != last.freq or end <= last:
            raise InputError(
                f"{self.args.scenario} ends in {end}, but a scenario runs from "
                f"{last + 1} on."
            )
        horizon = end.ordinal - last.ordinal
        table = result.scenario(horizon, given)
        fans = result._fans(table, given)
        means = table.xs("mean", axis=1, level=1)[list(fans)]
        head = f"The scenario, given {', '.join(given) or 'nothing'}"
        shown = layout(head, {"Means": means}, [], digits=2)
        flat = table.set_axis([f"{x}_{part}" for x, part in table], axis=1)
        flat.columns = as_text(flat.columns)
        files: Files = {"scenario_result.csv": to_csv(flat)}
        section = [html.heading(head), chart(list(fans.values())), shown.details]
        return f"\n\n{shown}", files, section

    def finish(self, result: Any, shown: Any) -> None:
        """Write the files of an estimate, or of its update, and print the summary."""
        words, files, section = self.answer(result)
        if self.args.out is not None:  # first, in case nobody reads to the end
            files = result._files(files, section)
            if shown is result:
                sources = [*result._sources, *self.sources]
                write_result(self.args.out, files, sources=sources)
            else:
                shown._save(self.args.out, files, self.sources)
        print(shown.summary().brief + words)  # the warnings went to standard error
