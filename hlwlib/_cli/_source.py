"""The arguments that name a command's data: a data set, or a file to read."""

import argparse

import pandas as pd

from hlwlib._errors import InputError
from hlwlib._files import user_path
from hlwlib.data import DATASETS, load, read_inputs
from hlwlib.data._economies import economy_code


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Add SOURCE and the options for reading a file."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help=f"a CSV, TSV, xlsx or xls file, or a data set: {', '.join(DATASETS)}",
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


def _mapping(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        name, _, label = (part.strip() for part in pair.partition("="))
        if not name or not label:
            raise InputError(f"--column takes NAME=LABEL, not {pair!r}.")
        if columns.setdefault(name, label) != label:
            raise InputError(f"--column gives two labels for {name}.")
    return columns


def read_source(args: argparse.Namespace) -> pd.DataFrame:
    """Return the data that the arguments name. A file wins over a data set's name."""
    path = user_path(args.source)
    is_name = args.source.lower() in DATASETS and not path.is_file()
    if not is_name and (path.exists() or path.suffix or len(path.parts) > 1):
        return read_inputs(
            path,
            economy=args.economy,
            sheet=args.sheet,
            columns=_mapping(args.column),
            first_quarter=args.first_quarter,
            start=getattr(args, "start", None),
            end=getattr(args, "end", None),
        )
    if not is_name:
        raise InputError(
            f"{args.source!r} is neither a file nor a data set. The data sets are "
            f"{', '.join(DATASETS)}."
        )
    economy = args.source.lower().partition("-")[0]
    other_economy = args.economy and economy_code(args.economy) != economy
    if other_economy or args.sheet or args.column or args.first_quarter:
        raise InputError(
            "--economy, --sheet, --column and --first-quarter are for files, and "
            f"{args.source!r} is a data set."
        )
    return load(args.source)
