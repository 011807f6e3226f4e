"""The shadow-rate model in quasi-real time, on the bundled US data.

Set ``HLWLIB_CHECKPOINTS`` to a folder to make an interrupted run resume.
"""

import os
from typing import Any

import pandas as pd

from hlwlib import shadow
from scripts.results import store

SAMPLER: dict[str, Any] = {"chains": 2, "burn": 1000, "warm_burn": 200, "seed": 0}
RUNS: dict[str, dict[str, Any]] = {
    "baseline": {"first": "2008Q1", "draws": 2000},
    "constant_variance": {"first": "2008Q1", "draws": 1000},
    "no_yields": {"first": "2008Q1", "draws": 2000},
}
VARIABLES = ["short_rate", "yield_10y", "shadow_rate"]
COLUMNS = ["q25", "q50", "q75", "at_bound", "crps", "log_score"]


def main() -> None:
    """Run three variants, and store their estimates and the baseline's forecasts."""
    data, folder = shadow.load(), os.environ.get("HLWLIB_CHECKPOINTS")
    results = {
        name: shadow.real_time(data, variant=name, folder=folder, **SAMPLER, **options)
        for name, options in RUNS.items()
    }
    estimates = pd.concat({k: r.estimates for k, r in results.items()}, names=["run"])
    # Away from the bound the shadow rate is an input, not an estimate.
    estimates = estimates[estimates["q05"] < estimates["q95"]].drop(columns="mean")
    forecasts = results["baseline"].forecasts.query(f"variable in {VARIABLES}")

    short_rate = {
        name: result.forecasts.xs("short_rate", level="variable")
        for name, result in results.items()
    }

    scores = pd.concat(short_rate, names=["run"]).query("horizon in (1, 4, 8)")
    tables = {
        "estimates": estimates.round(3),
        "forecasts": forecasts[COLUMNS].round(4),
        "short_rate": scores[["q05", "q95", "at_bound", "crps"]].round(3),
    }
    store(
        "shadow_real_time", tables, {"data": "hlwlib.shadow.load()", **SAMPLER, **RUNS}
    )


if __name__ == "__main__":
    main()
