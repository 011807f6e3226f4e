"""A suite against its models one by one, each as the command that a user would type."""

import subprocess
import sys
import tempfile
from collections.abc import Callable

from scripts.bench import best_times

SOURCE = ["us", "--end", "2019Q4"]
ALONE = {
    "hlw2017": ["--model", "hlw2017"],
    "bayes": ["--bayes"],
    **{x: ["--model", x] for x in ("anchored", "trends", "stationary_z", "okun")},
}


def command(*words: str) -> Callable[[], None]:
    """Return what runs a command into a new folder, so that nothing is resumed."""

    def run() -> None:
        with tempfile.TemporaryDirectory() as out:
            line = [sys.executable, "-m", "hlwlib", *words, *SOURCE, "--out", out]
            subprocess.run(line, check=True, capture_output=True)

    return run


if __name__ == "__main__":
    rivals = {name: command("estimate", *words) for name, words in ALONE.items()}
    rivals |= {
        "suite": command("suite"),
        "suite, --jobs 1": command("suite", "--jobs", "1"),
    }
    times = best_times(rivals, rounds=2)
    for name, seconds in times.items():
        print(f"{name:16} {seconds:5.1f} s")
    alone = [times[name] for name in ALONE]
    print(f"The suite takes {times['suite'] / sum(alone):.2f} of the commands' sum,")
    print(f"{times['suite'] / max(alone):.2f} of the slowest,")
    print(
        f"and {times['suite'] / times['suite, --jobs 1']:.2f} of its time with one job."
    )
