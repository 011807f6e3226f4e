"""The world's r*: by year since 1870, and by quarter since 1980.

Needs ``hlwlib fetch trends panel``.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import trends
from scripts.results import store

SAMPLER = {"draws": 2000, "burn": 1000, "chains": 4, "seed": 0}
SEVEN = {
    "us": "United States",
    "de": "Germany",
    "uk": "United Kingdom",
    "fr": "France",
    "ca": "Canada",
    "it": "Italy",
    "jp": "Japan",
}
#: The options of each quarterly run, and the factor on its trends' prior variances.
QUARTERLY: dict[str, tuple[dict[str, Any], float]] = {
    "quarterly": ({"centre": True, "lower_bound": 0.25}, 1),
    "no_bound": ({"centre": True}, 1),
    "wider": ({"centre": True, "lower_bound": 0.25}, 4),
}


def falls(posterior: trends.Posterior, *years: str) -> pd.DataFrame:
    """Return the quantiles of each r*'s change, from each year's start to the end."""
    rows = {}
    for name in ["rstar", *(f"rstar_{x}" for x in SEVEN)]:
        draws = pd.DataFrame(posterior.pooled(name).T, posterior.quarters)
        for year in years:
            change = draws.iloc[-1] - draws[year:].iloc[0]
            rows[int(year), name] = np.quantile(change, [0.05, 0.5, 0.95])
    table = pd.DataFrame(rows, ["q05", "q50", "q95"]).T
    return table.rename_axis(["since", "series"])


def paths(posterior: trends.Posterior) -> pd.DataFrame:
    """Return the world's r* with its quantiles, and each economy's median."""
    own = posterior.smoothed.filter(like="rstar_")
    return pd.concat([posterior.quantiles().drop(columns="mean"), own], axis=1).round(3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    panel = hlwlib.data.read_panel()
    seven, world = (
        {x: panel[name] for x, name in SEVEN.items()},
        trends.variant("global", SEVEN),
    )
    runs = {"annual": trends.sample(trends.load("del-negro-2019"), world, **SAMPLER)}
    for name, (options, factor) in QUARTERLY.items():
        runs[name] = trends.sample(seven, world.scaled(factor), **options, **SAMPLER)
    checks = {
        name: {
            "rhat": x.diagnostics.rhat.max(),
            "rhat_rstar": x.diagnostics.rhat["last rstar"],
            "ess_rstar": x.diagnostics.ess_bulk["last rstar"],
            "world_variance": x.params.r_w_variance,
        }
        for name, x in runs.items()
    }
    changes = {name: falls(x, "1980", "1990") for name, x in runs.items()}
    tables = {
        "annual": paths(runs["annual"]),
        "quarterly": pd.concat({x: paths(runs[x]) for x in QUARTERLY}, names=["run"]),
        "changes": pd.concat(changes, names=["run"]).round(3),
        "checks": pd.DataFrame(checks).T.rename_axis("run").round(3),
    }
    store("trends_world", tables, {"sampler": SAMPLER, "economies": SEVEN, **QUARTERLY})
