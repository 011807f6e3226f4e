"""Run the modules of ``scripts/bench`` or ``scripts/results``, one process each."""

import subprocess
import sys
from pathlib import Path


def main(folder: str, *only: str) -> None:
    """Run the named modules of a folder, or all of them."""
    known = sorted(p.stem for p in (Path(__file__).parent / folder).glob("[!_]*.py"))
    if unknown := set(only) - set(known):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    failed = []
    for name in only or known:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-m", f"scripts.{folder}.{name}"]
        if subprocess.run(command).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
