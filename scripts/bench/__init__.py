"""One module for each benchmark. ``make bench`` runs them."""

import time
from collections.abc import Callable, Mapping


def best_times(
    rivals: Mapping[str, Callable[[], object]], rounds: int = 5, calls: int = 1
) -> dict[str, float]:
    """Return each rival's best time for one call, in seconds, once it is warm.

    The rivals take turns, so that a busy moment slows all of them alike.
    """
    for run in rivals.values():
        run()
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, run in rivals.items():
            start = time.perf_counter()
            for _ in range(calls):
                run()
            best[name] = min(best[name], (time.perf_counter() - start) / calls)
    return best
