"""``hlwlib fetch``: download data, or list what there is."""

import argparse
import datetime as dt
from pathlib import Path

from hlwlib.data import download_folder, fetch
from hlwlib.data._catalog import GROUPS
from hlwlib.data._fetch import selection


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "names",
        metavar="NAME",
        nargs="*",
        help="a group of files, or a country's name or ISO code; none lists the groups",
    )
    parser.add_argument(
        "--files",
        action="store_true",
        help="download nothing, but print each file and its address as CSV",
    )
    parser.add_argument(
        "--addresses",
        metavar="FILE",
        type=Path,
        help="a table like that of --files, whose addresses replace hlwlib's",
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=30,
        help="how long to wait for a server (default: 30)",
    )
    parser.add_argument(
        "--retries",
        metavar="N",
        type=int,
        default=3,
        help="further attempts after a broken connection or a busy server (default: 3)",
    )


def run(args: argparse.Namespace) -> int:
    """Download the named groups, or list them."""
    if args.files:
        downloads = selection(args.names or list(GROUPS), args.addresses)
        print("file,url")
        for download in downloads:
            print(f'{download.file},"{download.url}"')
    elif args.names:
        fetch(
            *args.names,
            addresses=args.addresses,
            timeout=args.timeout,
            retries=args.retries,
            report=print,
        )
        print(f"The files are in {download_folder()}.")
    else:
        print(
            f"Downloads go to {download_folder()} (set HLWLIB_DATA to change that).\n"
        )
        for name, purpose in GROUPS.items():
            print(f"{name:<18} {_status(name):<28} {purpose}")
        folders = sorted(download_folder().glob("countries/*/"))
        cached = ", ".join(folder.name for folder in folders) or "not fetched"
        print(
            f"{'japan, BRA, ...':<18} {cached:<28} any country's GDP, prices and rate"
        )
    return 0


def _status(name: str) -> str:
    paths = [download_folder() / download.file for download in selection([name])]
    times = [path.stat().st_mtime for path in paths if path.is_file()]
    if not times:
        return "not fetched"
    return f"{len(times)} of {len(paths)} cached, {dt.date.fromtimestamp(min(times))}"
