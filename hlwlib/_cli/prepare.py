"""``hlwlib prepare``: publishers' files in, model inputs out."""

import argparse
import sys
from pathlib import Path

from hlwlib._errors import InputError
from hlwlib._files import our_files, user_path, write_files
from hlwlib.data import RECIPES, prepare
from hlwlib.data._inputs.checks import with_edge


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    names = f"{', '.join(RECIPES)}; or shadow or shadow-unemployment, for that model"
    parser.add_argument("economy", metavar="ECONOMY", help=names)
    parser.add_argument(
        "folder",
        metavar="RAW_FOLDER",
        help="the publishers' files, as downloaded and under any names",
    )
    parser.add_argument(
        "--out",
        metavar="FILE.csv",
        help="where to write the inputs (default: standard output)",
    )


def run(args: argparse.Namespace) -> int:
    """Write the table, and say which file each series came from."""
    out = None if args.out is None else user_path(args.out)
    if out and out.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"--out writes CSV, so it cannot be called {out.name}.")
    if out and out.is_file() and not _was_prepared(out):
        raise InputError(
            f"{out} is not an earlier table of this command, and would be lost. Move "
            "it, or choose another name for --out."
        )
    data = with_edge(prepare(args.economy, args.folder))
    table = data.to_csv(lineterminator="\n")
    if out is None:
        print(*data.attrs["notes"], sep="\n", file=sys.stderr)
        print(table, end="")
        return 0
    write_files({out: table})
    print(*data.attrs["notes"], sep="\n")
    print(f"Wrote {out}: {data.index[0]} to {data.index[-1]}.")
    return 0


def _was_prepared(path: Path) -> bool:
    """Say whether a file has this command's header, and is no part of a result."""
    with path.open("rb") as file:
        header = file.readline(100)
    is_like = header.startswith((b"quarter,gdp_log,", b"quarter,gap,"))
    return is_like and path.name not in our_files(path.parent)
