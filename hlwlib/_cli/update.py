"""``hlwlib update``: a saved run again on new data, and why r* moved."""

import argparse

from hlwlib._cli._source import add_source_arguments
from hlwlib._cli.estimate import read
from hlwlib._files import check_out
from hlwlib._saved.update import check_destination, read_old, update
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
    saved = read_old(args.old)
    record = saved.record
    if args.out is not None:
        check_destination(args.old, args.out)
        check_out(args.out, "update", [args.source])
    args.start = record.get("start")
    earlier = {"economy": record.get("economy"), **record.get("reading", {})}
    for name, value in earlier.items():
        applies = is_file(args.source) or name == "adjust"
        if applies and name in vars(args) and not getattr(args, name):
            setattr(args, name, value)
    is_text = (
        record.get("kind", "").startswith("equations") and "anchored" not in record
    )
    columns = list(saved.inputs) if is_text and saved.inputs is not None else None
    result = update(args.old, read(args, columns), args.end)
    if args.out is not None:
        result.save(args.out)
    print(result.summary().brief)  # the warnings went to standard error
    return 0
