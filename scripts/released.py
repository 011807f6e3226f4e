"""Run the chapters of an earlier commit, unchanged, on the present library.

A program that was written for a release must keep working, and that release's chapters
are the largest such programs that we have. Its snapshots hold their code, and nbval
runs them. Their asserts always count. Their outputs count on request, since a number
that was mended since then should differ.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.contents import ROOT

RELEASE = "a492765"


def _git(*words: str) -> bytes:
    done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"git {' '.join(words)} failed: {done.stderr.decode().strip()}")
    return done.stdout


def main() -> None:
    """Run the chapters under nbval, and exit with its status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="parts of the chapters' old names")
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--snapshots", action="store_true", help="compare the outputs")
    parser.add_argument("--jobs", default="auto")
    options = parser.parse_args()
    tree = f"{options.commit}:tests/snapshots"
    names = [
        name
        for name in _git("ls-tree", "--name-only", tree).decode().splitlines()
        if name.endswith(".ipynb") and any(w in name for w in options.only or [""])
    ]
    if not names:
        sys.exit(f"No chapter of {options.commit} has such a name.")
    # Inside the project, so that pytest finds its settings.
    (ROOT / "_build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="released-", dir=ROOT / "_build") as folder:
        for name in names:
            (Path(folder) / name).write_bytes(_git("show", f"{tree}/{name}"))
        mode = "--nbval" if options.snapshots else "--nbval-lax"
        command = [sys.executable, "-m", "pytest", mode, "-n", options.jobs, folder]
        sys.exit(subprocess.run(command, cwd=ROOT).returncode)


if __name__ == "__main__":
    main()
