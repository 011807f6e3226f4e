"""``hlwlib update``: a saved run again on new data, and why r* moved."""

import argparse

from hlwlib._cli._questions import Asking, add_question_arguments
from hlwlib._cli._source import add_source_arguments
from hlwlib._cli.estimate import read
from hlwlib._dates import FREQUENCIES
from hlwlib._files import check_out
from hlwlib._origin import origin
from hlwlib._saved.update import check_destination, open_old, updated
from hlwlib.data._inputs.read import is_file


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "A file is read as the old one was, unless an option says otherwise. The "
        "old run's judgements are kept, unless --judge gives others in their place."
    )
    add = parser.add_argument
    add("old", metavar="OLD_FOLDER", help="what --out wrote; it is left alone")
    add_source_arguments(parser)
    add("--end", metavar="Q", help="the last quarter; one without GDP is a nowcast")
    add("--out", metavar="DIR", help="write the new estimate and briefing.html")
    add_question_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Estimate, write the files and print the briefing."""
    old, asking = open_old(args.old), Asking.read(args)
    asking.check(type(old))
    if args.out is not None:
        check_destination(args.old, args.out)
        check_out(args.out, "update", [args.source, *asking.sources])
    args.start, about = str(old.smoothed.index[0]), origin(old._used)
    earlier = {"economy": about.economy, **(about.reading or {})}
    for name, value in earlier.items():
        applies = is_file(args.source) or name == "adjust"
        if applies and name in vars(args) and not getattr(args, name):
            setattr(args, name, value)
    frequencies = {code: name for name, code in FREQUENCIES.items() if code != "Q"}
    args.frequency = frequencies.get(old.smoothed.index.freqstr[0])
    data = read(args, old._columns)
    result = updated(old, args.old, data, args.end, asking.judgements)
    asking.finish(result.fit, result)
    return 0
