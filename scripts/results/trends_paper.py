"""The trend VAR on the authors' data of 2017. Needs ``hlwlib fetch trends``."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import trends
from scripts.results import store

SAMPLER = {"draws": 2000, "burn": 2000, "chains": 4, "seed": 0}
SURVEYS, SINCE = ["inflation_survey", "interest_survey"], "1998Q1"
RUNS: dict[str, dict[str, Any]] = {
    "baseline": {"variant": "baseline"},
    "convenience": {"variant": "convenience"},
    "safety_liquidity": {"variant": "safety_liquidity"},
    "no_surveys": {"variant": "safety_liquidity"},
    "no_correction": {"variant": "safety_liquidity", "exact": False},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    data, paths, rows = trends.load("del-negro-2017"), {}, {}
    for name, options in RUNS.items():
        used = data.drop(columns=SURVEYS * (name == "no_surveys"))
        posterior = trends.sample(used, **options, **SAMPLER)
        paths[name] = posterior.quantiles().drop(columns="mean").round(3)
        checks, first = posterior.diagnostics, posterior.quarters.get_loc(SINCE)
        rows[name] = {"rhat": checks.rhat.max(), "ess": checks.ess_bulk["last rstar"]}
        for series in {"rstar", "cy"} & {*posterior.smoothed}:
            change = (
                posterior.pooled(series)[:, -1] - posterior.pooled(series)[:, first]
            )
            ends = np.quantile(change, [0.05, 0.5, 0.95])
            labels = [f"{series}_change_{q}" for q in ("q05", "q50", "q95")]
            rows[name] |= dict(zip(labels, ends, strict=True))
    tables = {
        "rstar": pd.concat(paths, names=["run"]),
        "runs": pd.DataFrame(rows).sort_index().T.rename_axis("run").round(3),
    }
    store("trends_paper", tables, {"sampler": SAMPLER, "since": SINCE, "runs": RUNS})
