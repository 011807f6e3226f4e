"""Quasi-real time from 1984Q4, for the four variants and both gaps.

Needs ``hlwlib fetch shadow``, and the results of ``shadow_real_time``. Set
``HLWLIB_CHECKPOINTS`` to a folder to make an interrupted run resume.
"""

import itertools
from typing import Any

import pandas as pd

from hlwlib import shadow
from hlwlib.book import stored
from hlwlib.statespace._summaries import MAX_RHAT, MIN_ESS
from scripts.results import store
from scripts.results.shadow_real_time import COLUMNS, VARIABLES
from scripts.results.shadow_variants import inputs, remembered

SAMPLER: dict[str, Any] = {"draws": 1200, "burn": 300, "chains": 2, "seed": 0}
VARIANTS = ["baseline", "trend_sv", "constant_variance", "no_yields"]
DATES = ["1984Q4", "2000Q4", "2010Q4", "2018Q4"]
# The doubtful dates of the quarterly replay that the book cannot do without.
REDONE = ["2020Q3"]
DOUBTFUL = f"rhat >= {MAX_RHAT} or ess < {MIN_ESS}"

Tables = dict[str, pd.DataFrame]


@remembered
def at_date(data: pd.DataFrame, date: str, **options: Any) -> Tables:
    """Estimate at one end date, with twice the draws until the chains have mixed."""
    settings = SAMPLER | options
    result = shadow.real_time(data, date, date, n_jobs=1, **settings)
    while len(result.estimates.query(DOUBTFUL)):
        settings["draws"] *= 2
        settings["burn"] *= 2
        result = shadow.real_time(data, date, date, n_jobs=1, **settings)
    estimates = result.estimates.assign(draws=settings["draws"])
    return {"estimates": estimates, "forecasts": result.forecasts}


def replay(data: pd.DataFrame, dates: list[str], **options: Any) -> Tables:
    """Return the estimates and forecasts of some end dates."""
    steps = [at_date(data, date, **options) for date in dates]
    estimates, forecasts = (pd.concat([s[k] for s in steps]) for k in steps[0])
    # Away from the bound the shadow rate is an input, not an estimate.
    estimates = estimates[estimates["q05"] < estimates["q95"]].drop(columns="mean")
    return {"estimates": estimates.round(3), "forecasts": forecasts.round(3)}


def quarterly() -> Tables:
    """Return the baseline from 2008, with its doubtful dates redone or dropped."""
    first = stored("shadow_real_time").tables
    first["estimates"] = first["estimates"].loc["baseline"]
    doubtful = first["estimates"].query(DOUBTFUL).index.unique(0)
    again = replay(shadow.load(), REDONE, draws=2500, burn=500)
    again["forecasts"] = again["forecasts"].query(f"variable in {VARIABLES}")
    return {
        f"quarterly_{name}": pd.concat(
            [first[name].drop(doubtful, level=0), table[first[name].columns]]
        ).sort_index()
        for name, table in again.items()
    }


def main() -> None:
    """Replay every variant with each gap."""
    runs = {
        (gap, variant): replay(inputs(gap), DATES, variant=variant)
        for gap, variant in itertools.product(["output", "unemployment"], VARIANTS)
    }
    estimates, forecasts = (
        pd.concat({k: run[name] for k, run in runs.items()}, names=["gap", "variant"])
        for name in ("estimates", "forecasts")
    )
    forecasts = forecasts.query(f"variable in {VARIABLES} and horizon in (1, 4, 8)")
    tables = {"estimates": estimates, "forecasts": forecasts[COLUMNS[:-1]]}
    settings = {"data": "hlwlib.shadow.load()", "dates": DATES, **SAMPLER}
    store("shadow_replays", tables | quarterly(), settings)


if __name__ == "__main__":
    main()
