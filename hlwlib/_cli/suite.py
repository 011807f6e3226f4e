"""``hlwlib suite``: every model that the data allow, and a note on them all."""

import argparse
import shlex
from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from hlwlib._cli._source import add_source_arguments
from hlwlib._cli.estimate import read
from hlwlib._files import check_out, user_path
from hlwlib._origin import annotate, origin
from hlwlib._suite.models import DEFAULT, NAMES, columns_for
from hlwlib._suite.run import suite
from hlwlib.data._countries import find_country
from hlwlib.data._inputs.checks import REQUIRED
from hlwlib.data._inputs.file import read_table, reviewed
from hlwlib.data._inputs.labels import FURTHER
from hlwlib.data._inputs.read import is_file, read_columns

_OPTIONS = ("name", "draws", "seed", "lower_bound", "previous")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "If it is interrupted, the same command goes on where it stopped."
    add_source_arguments(parser)
    add = parser.add_argument
    add(
        "--models",
        nargs="+",
        action="extend",
        metavar="M",
        help=f"any of {', '.join(NAMES)}, the shelf's models and your own files of "
        f'equations; "{DEFAULT}" stands for all that the data allow',
    )
    add(
        "--previous",
        metavar="OLD_DIR",
        help="an earlier suite or result, to say what changed and why",
    )
    add("--out", metavar="DIR", help="write each model's folder, and the note")
    add("--name", metavar="TEXT", help="the economy's name, for the note")
    add("--start", metavar="Q", help="the sample's first quarter, such as 1961Q1")
    add("--end", metavar="Q", help="the note's quarter; one without GDP is a nowcast")
    add(
        "--draws",
        type=int,
        metavar="N",
        help="for each model, in place of its own number",
    )
    add("--seed", type=int, default=0, metavar="N", help="their seed (default: 0)")
    add(
        "--lower-bound",
        type=float,
        metavar="X",
        help="the rate's, for the anchored, trend and shadow-rate models",
    )
    add(
        "--jobs",
        type=int,
        default=-1,
        dest="n_jobs",
        metavar="N",
        help="models that run at once (default: one for each core)",
    )


def _read(
    wanted: Sequence[str], span: Any, source: str, adjust: Any, to: str, **options: Any
) -> pd.DataFrame:
    """Read whichever of some columns there are, and check the usual four as inputs."""
    if not is_file(source):
        return read_columns(source, wanted, adjust)
    sample = span if set(REQUIRED) <= set(wanted) else None
    table = read_table(source, wanted, sample=sample, others=FURTHER, **options)
    stem = user_path(source).stem
    if not origin(table).economy and stem[3:] and (country := find_country(stem)):
        annotate(table, economy=country.name)
    return reviewed(table, adjust)


def run(args: argparse.Namespace) -> int:
    """Run the models, write the files and print the summary."""
    check_out(args.out, "suite", [args.source])
    models = args.models or [DEFAULT]
    wanted = columns_for(models) or list(REQUIRED)  # no file that parses may be listed
    data = read(args, partial(_read, wanted, (args.start, args.end)))
    options = {name: getattr(args, name) for name in _OPTIONS}
    words = ["--models", *args.models] if args.models else []
    for name, value in (options | {"seed": args.seed or None, "out": args.out}).items():
        words += [] if value is None else [f"--{name.replace('_', '-')}", str(value)]
    reading = str(origin(data).command).removeprefix("hlwlib estimate")
    annotate(data, suite=f"hlwlib suite{reading} {shlex.join(words)}".strip())
    span = {"start": args.start, "end": args.end}
    result = suite(data, models, out=args.out, n_jobs=args.n_jobs, **span, **options)
    print(result.summary().brief)  # the warnings went to standard error
    if args.out is not None:
        print(f"\nThe note is {user_path(args.out) / 'note.html'}.")
    return 0
