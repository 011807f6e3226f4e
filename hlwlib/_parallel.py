"""Many independent tasks, with a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

Task = TypeVar("Task")
Result = TypeVar("Result")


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
    jobs = [joblib.delayed(function)(task) for task in tasks]
    prefer = "threads" if threads else None
    pool = joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    yield from progress_bar(pool(jobs), total=len(jobs), desc=label)
