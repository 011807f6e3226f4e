"""Many independent tasks, with a progress bar, and the limits on their number."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

from hlwlib._errors import InputError
from hlwlib.core import checks

Task = TypeVar("Task")
Result = TypeVar("Result")

#: The most that a count may be, by the name of its argument.
LIMITS = {
    "draws": checks.MOST_DRAWS,
    "burn": 10_000_000,
    "warm_burn": 10_000_000,
    "thin": 100_000,
    "chains": 1_000,
    "starts": 10_000,
    "replications": 1_000_000,
    "evaluations": 1_000_000,
    "particles": 1_000_000,
    "paths": 1_000_000,
    "horizon": 1_200,
    "maturity": 1_200,
    "lags": 200,
    "n": 10_000,
    "n_jobs": 1_024,
    "retries": 100,
}
MOST_NUMBERS = 1_000_000_000
_hushed = threading.Event()


def check_count(name: str, value: int, least: int) -> None:
    """Refuse a count or a seed that cannot be used, or is beyond its limit."""
    checks.check_count(name, value, least, LIMITS.get(name))


def check_size(**counts: int) -> None:
    """Refuse counts whose product is more numbers than a run may hold in memory."""
    if math.prod(map(int, counts.values())) > MOST_NUMBERS:
        terms = " × ".join(f"{n:,} {name}" for name, n in counts.items())
        raise InputError(
            f"A run is limited to {MOST_NUMBERS:,} numbers in memory, and this one "
            f"needs {terms.replace('_', ' ')}."
        )


def check_jobs(n_jobs: int | None) -> None:
    """Refuse a number of workers that joblib would refuse less clearly, or start."""
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise InputError(
            f"n_jobs must be a number of workers, or -1 for every core, not {n_jobs!r}."
        )
    check_count("n_jobs", max(n_jobs or 1, 1), 1)


def progress_bar(iterable: Iterable[Any] | None = None, **options: Any) -> tqdm:
    """Return a bar on standard error that shows only on a terminal or in a notebook.

    Setting the environment variable ``TQDM_DISABLE=1`` hides it there too.
    """
    watched = "ipykernel" in sys.modules or sys.stderr.isatty()
    if not watched or _hushed.is_set():
        options["disable"] = True
    return tqdm(iterable, leave=False, **options)


@contextmanager
def without_bars() -> Iterator[None]:
    """Hide this process's progress bars, for a task that another bar counts."""
    _hushed.set()
    try:
        yield
    finally:
        _hushed.clear()


def run_many(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    label: str,
    n_jobs: int | None = -1,
    threads: bool = False,
    ordered: bool = True,
) -> Iterator[Result]:
    """Yield ``function(task)`` for each task, in order, as joblib computes them.

    A task carries its own seed, so results do not depend on the workers. Under
    ``joblib.parallel_config(backend="dask")`` the same call runs on a cluster.
    ``threads`` suits compiled work, which needs no second process. Unless ``ordered``,
    each result comes as soon as it is there.
    """
    check_jobs(n_jobs)
    jobs = [joblib.delayed(function)(task) for task in tasks]
    prefer = "threads" if threads else None
    pool = joblib.Parallel(
        n_jobs=n_jobs,
        prefer=prefer,
        return_as="generator" if ordered else "generator_unordered",
        initializer=_follow,
        initargs=(os.getpid(),),
    )
    yield from progress_bar(pool(jobs), total=len(jobs), desc=label)


def _follow(parent: int) -> None:
    """Make a worker end with the process that started it, however that ends."""

    def watch() -> None:
        process = multiprocessing.parent_process()
        if process and process.sentinel is not None:
            process.join()
        else:  # joblib gives none on Unix, where an orphan gets a new parent
            while os.getppid() == parent:
                time.sleep(0.05)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    threading.Thread(target=watch, daemon=True).start()
