"""The runs that lie between ``shadow_posterior`` and ``shadow_since``. Six minutes.

Those differ in their last quarter, in the data's vintage and in ``outliers``. These
change one at a time. Needs ``hlwlib fetch shadow``. Set ``HLWLIB_CHECKPOINTS`` to a
folder to make an interrupted run resume.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hlwlib import shadow
from scripts.results import store
from scripts.results.shadow_variants import remembered

SAMPLER: dict[str, Any] = {"draws": 10_000, "burn": 500, "chains": 4, "seed": 0}
BATCHES = 20
#: Each run's data set, and its options.
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "outliers_2022": ("us", {"end": "2022Q3", "outliers": "2020"}),
    "later_outliers_2022": ("us-latest", {"end": "2022Q3", "outliers": "2020"}),
    "later_2022": ("us-latest", {"end": "2022Q3"}),
    "later_2018": ("us-latest", {"end": "2018Q4"}),
}


@remembered
def trend_of(data: pd.DataFrame, **options: Any) -> tuple[pd.DataFrame, pd.Series]:
    """Return the trend's quantiles, its median's Monte Carlo error, and the checks."""
    posterior = shadow.sample(data, n_jobs=1, **options)
    batches = np.split(posterior.pooled("real_rate_trend"), BATCHES)
    table = posterior.quantiles("real_rate_trend")[["q05", "q50", "q95"]]
    table["error"] = stats.sem(np.median(batches, axis=1))
    rhat, ess = posterior.convergence["rhat"], posterior.convergence["ess"]
    return table, pd.Series({"largest_rhat": rhat.max(), "smallest_ess": ess.min()})


def main() -> None:
    """Store the trend real rate since 2000, and how the vintages differ."""
    trends, checks = {}, {}
    for name, (source, options) in RUNS.items():
        trends[name], checks[name] = trend_of(shadow.load(source), **SAMPLER | options)
        print(name, checks[name].to_dict(), flush=True)
    trend = pd.concat(trends, names=["run"]).query("quarter >= '2000Q1'")
    revised = (shadow.load("us-latest") - shadow.load()).dropna(how="all")
    vintages = pd.DataFrame({"mean": revised.mean(), "largest": revised.abs().max()})
    tables = {
        "trend": trend.round(3),
        "runs": pd.DataFrame(checks).T.rename_axis("run").round(3),
        "vintages": vintages.rename_axis("series").round(3) + 0.0,
    }
    store("shadow_revisions", tables, {"sampler": SAMPLER, "runs": RUNS})


if __name__ == "__main__":
    main()
