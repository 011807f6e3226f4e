"""Many independent tasks, with a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

from hlwlib._errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")


def check_count(name: str, value: int, least: int) -> None:
    """Refuse a number of tasks or a seed that cannot be used."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")


def progress_bar(iterable: Iterable[Any] | None = None, **options: Any) -> tqdm:
    """Return a bar on standard error that shows only on a terminal or in a notebook.

    Setting the environment variable ``TQDM_DISABLE=1`` hides it there too.
    """
    watched = "ipykernel" in sys.modules or sys.stderr.isatty()
    if not watched:
        options["disable"] = True
    return tqdm(iterable, leave=False, **options)


def run_many(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    label: str,
    n_jobs: int | None = -1,
    threads: bool = False,
) -> Iterator[Result]:
    """Yield ``function(task)`` for each task, in order, as joblib computes them.

    A task carries its own seed, so results do not depend on the workers. Under
    ``joblib.parallel_config(backend="dask")`` the same call runs on a cluster.
    ``threads`` suits compiled work, which needs no second process.
    """
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise InputError(
            f"n_jobs must be a number of workers, or -1 for every core, not {n_jobs!r}."
        )
    jobs = [joblib.delayed(function)(task) for task in tasks]
    prefer = "threads" if threads else None
    pool = joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    yield from progress_bar(pool(jobs), total=len(jobs), desc=label)
