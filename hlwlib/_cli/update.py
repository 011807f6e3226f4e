"""``hlwlib update``: a saved run again on new data, and why r* moved."""

import argparse

from hlwlib._cli._source import add_source_arguments
from hlwlib._cli.estimate import read
from hlwlib._files import check_out
from hlwlib._origin import origin
from hlwlib._saved.update import check_destination, open_old, updated
from hlwlib.data._inputs.read import is_file


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "A file is read as the old one was, unless an option says otherwise."
    )
    add = parser.add_argument
    add("old", metavar="OLD_FOLDER", help="what --out wrote; it is left alone")
    add_source_arguments(parser)
    add("--end", metavar="Q", help="the last quarter; one without GDP is a nowcast")
    add("--out", metavar="DIR", help="write the new estimate and briefing.html")


def run(args: argparse.Namespace) -> int:
    """Estimate, write the files and print the briefing."""
    old = open_old(args.old)
    if args.out is not None:
        check_destination(args.old, args.out)
        check_out(args.out, "update", [args.source])
    args.start, about = str(old.smoothed.index[0]), origin(old._used)
    earlier = {"economy": about.economy, **(about.reading or {})}
    for name, value in earlier.items():
        applies = is_file(args.source) or name == "adjust"
        if applies and name in vars(args) and not getattr(args, name):
            setattr(args, name, value)
    result = updated(old, args.old, read(args, old._columns), args.end)
    if args.out is not None:
        result.save(args.out)
    print(result.summary().brief)  # the warnings went to standard error
    return 0
