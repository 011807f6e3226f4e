"""Replications a second of the bootstrap, with one worker and with two."""

import time
from functools import partial

from hlwlib.hlw import uncertainty
from scripts.bench import best_times
from scripts.results.coverage import us

REPLICATIONS = 500


def main() -> None:
    """Time the US to 2019Q4. Each replication is a fit of all three stages."""
    run = partial(uncertainty.bootstrap, us(), REPLICATIONS)
    start = time.perf_counter()
    run(n_jobs=2)
    cold = time.perf_counter() - start
    rivals = {
        "one worker": partial(run, n_jobs=1),
        "two workers": partial(run, n_jobs=2),
    }
    times = best_times(rivals, rounds=1)
    for name, seconds in {**times, "two, with their start": cold}.items():
        rate = REPLICATIONS / seconds
        print(f"{name:<22}{seconds:6.1f} s for {REPLICATIONS}{rate:7.1f} fits a second")
    print(f"two workers over one: {times['one worker'] / times['two workers']:.2f}")


if __name__ == "__main__":
    main()
