"""The arguments that name a command's data: a data set, or a file to read."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from hlwlib._dates import FREQUENCIES
from hlwlib._errors import InputError
from hlwlib._origin import annotate
from hlwlib.data import load, read_inputs
from hlwlib.data._catalog import economy_code
from hlwlib.data._datasets import listed_datasets
from hlwlib.data._inputs.adjust import adjusted
from hlwlib.data._inputs.checks import with_edge
from hlwlib.data._inputs.read import is_file, read_columns

#: The names of some columns; or what reads a source, as `read_columns` does for them.
Columns = Sequence[str] | Callable[..., pd.DataFrame] | None


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Add SOURCE and the options for reading a file."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a CSV, TSV, Excel or Stata file, a folder with a series in each file, or "
        f"a data set: {listed_datasets()}",
    )
    group = parser.add_argument_group("reading a file")
    group.add_argument(
        "--economy", help="whose inputs to take from a workbook: us (default), ca or ea"
    )
    group.add_argument("--sheet", metavar="NAME", help="the workbook's sheet to read")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=LABEL",
        help="read the column LABEL as NAME, as in interest=Selic; may be repeated",
    )
    group.add_argument(
        "--first-quarter",
        metavar="Q",
        help="the quarter of the first row, for a file with no dates",
    )
    group.add_argument(
        "--adjust",
        nargs="*",
        action="extend",
        metavar="SERIES",
        help="seasonally adjust gdp, prices or both; alone, whichever looks seasonal",
    )


def _mapping(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        name, _, label = (part.strip() for part in pair.partition("="))
        if not name or not label:
            raise InputError(f"--column takes NAME=LABEL, not {pair!r}.")
        if columns.setdefault(name, label) != label:
            raise InputError(f"--column gives two labels for {name}.")
    return columns


def read_source(args: argparse.Namespace, columns: Columns = None) -> pd.DataFrame:
    """Return the model inputs that the arguments name, or else just ``columns``.

    Its `Origin` has the options that were given, to repeat them by.
    """
    names = ("economy", "sheet", "column", "first_quarter", "adjust")
    reading = {name: value for name in names if (value := getattr(args, name, None))}
    if getattr(args, "adjust", None) == []:
        reading["adjust"] = ["auto"]
    options = dict(reading)
    to = FREQUENCIES[getattr(args, "frequency", None) or "quarterly"]
    if to != "Q":
        reading["frequency"] = args.frequency
    adjust = options.pop("adjust", ())

    def some(**options: Any) -> pd.DataFrame:
        if callable(columns):
            return columns(args.source, adjust, to, **options)
        return read_columns(args.source, columns or (), adjust, to, **options)

    if is_file(args.source):
        labels = _mapping(options.pop("column", []))
        if columns is None:
            options |= {name: getattr(args, name, None) for name in ("start", "end")}
            data = read_inputs(args.source, columns=labels, adjust=adjust, **options)
        else:
            data = some(labels=labels, **options)
    else:
        economy = args.source.lower().partition("-")[0]
        if (
            economy_code(options.pop("economy", economy)) != economy_code(economy)
            or options
        ):
            raise InputError(
                "--economy, --sheet, --column and --first-quarter are for files, and "
                f"{args.source!r} is a data set."
            )
        if columns is None:
            data = adjusted(with_edge(load(args.source)), adjust)
        else:
            data = some()
    annotate(data, reading=reading)
    return with_edge(data) if to == "Q" else data
