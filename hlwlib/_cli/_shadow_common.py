"""The arguments and the output that the tasks of ``hlwlib shadow`` share."""

import argparse
import json
import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

import hlwlib
from hlwlib import shadow
from hlwlib._cli._source import _mapping
from hlwlib._errors import InputError
from hlwlib._files import check_out, user_path, write_result
from hlwlib.data._tables.sheets import decode, read_bytes
from hlwlib.shadow._data import GAPS
from hlwlib.shadow._model import GAP_ORDERS, TREATMENTS, VARIANTS, Priors


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add SOURCE and the options for reading it."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="us, us-latest, a CSV, TSV, xlsx or xls file, or the authors' *.yData.txt",
    )
    parser.add_argument("--start", metavar="Q", help="the sample's first quarter")
    add_reading_arguments(parser, "data")


def add_reading_arguments(parser: argparse.ArgumentParser, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    add("--sheet", metavar="NAME", help="the workbook's sheet to read")
    add(
        "--column",
        action="append",
        default=[],
        metavar="NAME=LABEL",
        help="read the column LABEL as NAME, as in short_rate=Selic; may be repeated",
    )
    add("--first-quarter", metavar="Q", help="the first row's, if a file has no dates")
    add("--gap", choices=GAPS, help="the gap of us-latest (output)")
    add(
        "--gap-from",
        metavar="SOURCE",
        help="use the smoothed output gap of `hlwlib estimate SOURCE` as the gap",
    )


def _is_file(source: str) -> bool:
    path = user_path(source)
    return path.is_file() or bool(path.suffix) or len(path.parts) > 1


def read_data(
    source: str, args: argparse.Namespace, *, hindsight: bool = True
) -> pd.DataFrame:
    """Return a data set or a file, read as `add_data_arguments` says.

    Without ``hindsight``, the gap of ``--gap-from`` is left for the caller to add.
    """
    label = getattr(args, "bound", None)
    if args.gap and (args.gap_from or _is_file(source)):
        raise InputError("--gap is for a data set, and cannot go with --gap-from.")
    if _is_file(source):
        data = shadow.read_inputs(
            source,
            sheet=args.sheet,
            columns=_mapping(args.column)
            | ({"bound": label} if isinstance(label, str) else {}),
            first_quarter=args.first_quarter,
            needs_gap=not args.gap_from,
        )
    elif args.sheet or args.column or args.first_quarter or isinstance(label, str):
        raise InputError(
            "--sheet, --column, --first-quarter and a label in --bound are for files."
        )
    else:
        data = shadow.load(source, **given(args, "gap"))
    for note in data.attrs["notes"]:
        print(f"note: {note}", file=sys.stderr)
    if args.gap_from and hindsight:
        data = shadow.with_gap(data, hlwlib.estimate(hlw_inputs(args.gap_from)))
    return data


def hlw_inputs(source: str) -> pd.DataFrame:
    """Return the data set or file that ``--gap-from`` names."""
    return hlwlib.read_inputs(source) if _is_file(source) else hlwlib.load(source)


def _rate_or_label(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the fields of `shadow.Model`."""
    add = parser.add_argument_group("model").add_argument
    add("--variant", choices=VARIANTS, help="baseline by default")
    add(
        "--bound",
        type=_rate_or_label,
        metavar="RATE",
        help="the lower bound, or the label of its column (the column bound, or 0.25)",
    )
    add("--at-bound", choices=TREATMENTS, help="a rate at the bound is (censored)")
    add("--gap-order", metavar="ORDER", help=f"{', '.join(GAP_ORDERS)} (the first)")
    add("--lags", type=int, metavar="N", help="lags in the VAR (2)")
    add("--yields", type=int, metavar="N", help="use only the N shortest long yields")
    add("--inflation-noise", action="store_true", help="add noise to inflation")
    add(
        "--outliers",
        nargs="+",
        metavar="WHEN",
        help="years or quarters whose gap and inflation to leave out, such as 2020",
    )
    add("--priors", metavar="FILE", help="a JSON object of the priors to change")


def given(args: argparse.Namespace, names: str) -> dict[str, Any]:
    """Return the options that were given, so that the library's defaults stand."""
    values = {name: getattr(args, name, None) for name in names.split()}
    return {name: value for name, value in values.items() if value is not None}


def _read_priors(path: str) -> Priors:
    text, known = decode(read_bytes(path, 1)), [entry.name for entry in fields(Priors)]
    try:
        changes = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}.") from None
    if not isinstance(changes, dict) or set(changes) - set(known):
        raise InputError(
            f"{path} must hold an object with keys from {', '.join(known)}."
        )
    return Priors(**changes)


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `shadow.Model` that `add_model_arguments` collected."""
    names = "variant bound at_bound gap_order lags yields inflation_noise outliers"
    priors = {"priors": _read_priors(args.priors)} if args.priors else {}
    column = {"bound": "bound"} if isinstance(args.bound, str) else {}  # see read_data
    return given(args, names) | priors | column


def output_folder(args: argparse.Namespace) -> Path | None:
    """Return the output folder, and refuse a hopeless one before a long run."""
    if args.out is None:
        return None
    read = given(args, "source posterior outcomes gap_from priors curve").values()
    sources = filter(None, [*read, *given(args, "spf").get("spf", ())])
    check_out(args.out, args.task.replace("-", "_"), sources)
    return user_path(args.out)


def command_of(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments that repeat a run."""
    chosen = {k: v for k, v in vars(args).items() if v is not None and not callable(v)}
    return {name: value for name, value in chosen.items() if name != "out"}


def write(folder: Path, files: Mapping[str, str | bytes]) -> None:
    write_result(folder, files)
    print(f"\nWrote {', '.join(files)} in {folder}")
