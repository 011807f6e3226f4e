"""A longer run of the shadow-rate model without yields, and tools for other runs.

Set ``HLWLIB_CHECKPOINTS`` to a folder to make an interrupted run resume.
"""

import os
from typing import Any

import joblib
import pandas as pd

from hlwlib import shadow
from scripts.results import store, verdict_of
from scripts.results.shadow_posterior import END, MAIN

SAMPLER: dict[str, Any] = {"draws": 3500, "burn": 300, "chains": 4, "seed": 0}
RUNS: dict[str, dict[str, Any]] = {
    "no_yields": {"variant": "no_yields", "draws": 15_000},
}

remembered = joblib.Memory(os.environ.get("HLWLIB_CHECKPOINTS"), verbose=0).cache


def inputs(name: str) -> pd.DataFrame:
    """Return the bundled data, with the unemployment gap if that is the name."""
    if name != "unemployment":
        return shadow.load()
    gap = shadow.load("us-latest", gap="unemployment")["gap"]
    return shadow.with_gap(shadow.load(), gap)


@remembered
def converged(data: pd.DataFrame, **options: Any) -> dict[str, Any]:
    """Sample, with twice the draws until the chains mix, and summarise."""
    settings = SAMPLER | options
    posterior = shadow.sample(data, n_jobs=1, **settings)
    while any(found.code == "unmixed" for found in posterior.findings):
        settings["draws"] *= 2
        posterior = shadow.sample(data, n_jobs=1, **settings)
    tables = {name: posterior.quantiles(name) for name in posterior.series_names}
    trend = posterior.pooled("real_rate_trend")
    return {
        "series": pd.concat(tables, names=["series"]).drop(columns="mean"),
        "parameters": posterior.parameters(),
        "trend": pd.DataFrame(trend, columns=posterior.data.index, dtype="float32"),
        "verdict": verdict_of(posterior),
        "checks": {
            "draws": settings["draws"],
            "largest_rhat": posterior.convergence["rhat"].max(),
            "smallest_ess": posterior.convergence["ess"].min(),
        },
    }


def tables_of(
    runs: dict[str, dict[str, Any]], names: list[str], since: str, base: str, end: str
) -> dict[str, pd.DataFrame]:
    """Gather some series, and the change in the trend real rate from base to end."""
    series = pd.concat({k: run["series"] for k, run in runs.items()}, names=["run"])
    quarters = series.index.get_level_values("quarter")
    # Away from the bound the shadow rate is an input, not an estimate.
    wanted = series.index.isin(names, "series") & (series["q05"] < series["q95"])
    rows = {}
    for name, run in runs.items():
        change = run["trend"][end] - run["trend"][base]
        low, median, high = change.quantile([0.05, 0.5, 0.95])
        rows[name] = {"q05": low, "q50": median, "q95": high}
        rows[name] |= {"fell": (change < 0).mean(), **run["checks"]}
    return {
        "series": series[wanted & (quarters >= since)].round(3),
        "runs": pd.DataFrame(rows).T.rename_axis("run").round(3),
    }


def main() -> None:
    """Make every run, and store its trends and its shadow rate."""
    runs = {k: converged(inputs(k), end=END, **options) for k, options in RUNS.items()}
    names = [name for name in MAIN if name != "inflation_trend"]
    tables = tables_of(runs, names, "1960Q1", "2000Q1", END)
    settings = {"data": "hlwlib.shadow.load()", "end": END, "change_from": "2000Q1"}
    store("shadow_variants", tables, settings | SAMPLER)


if __name__ == "__main__":
    main()
