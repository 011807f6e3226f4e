"""The shadow-rate model on the latest US data, with 2020 treated as outliers.

Needs ``hlwlib fetch shadow``. Set ``HLWLIB_CHECKPOINTS`` to a folder to make an
interrupted run resume.
"""

import pandas as pd

from hlwlib import shadow
from scripts.results import shadow_replays, shadow_variants, store
from scripts.results.shadow_posterior import MAIN
from scripts.results.shadow_variants import converged, tables_of

BASE = "2019Q4"
DATES = ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]


def main() -> None:
    """Store a long run, and a replay of the pandemic on the bundled data."""
    data = shadow.load("us-latest")
    end = str(data.index[-1])
    runs = {"outliers": converged(data, outliers="2020")}
    tables = tables_of(runs, [*MAIN, "real_rate"], "2000Q1", BASE, end)
    tables["runs"]["trend_sd"] = [
        run["parameters"]["mean"]["real_rate_trend_variance"] ** 0.5
        for run in runs.values()
    ]
    verdicts = {name: run["verdict"] for name, run in runs.items()}
    tables["verdicts"] = pd.DataFrame(verdicts).T.rename_axis("run")
    replay = shadow_replays.replay(shadow.load(), DATES, outliers="2020")
    forecasts = replay["forecasts"].query("variable == 'shadow_rate'")
    tables["estimates"] = replay["estimates"]
    tables["forecasts"] = forecasts[["q05", "q25", "q50", "q75", "q95"]]
    settings = {
        "data": 'hlwlib.shadow.load("us-latest")',
        "end": end,
        "change_from": BASE,
        "sampler": shadow_variants.SAMPLER,
        "replay": {"data": "hlwlib.shadow.load()", **shadow_replays.SAMPLER},
    }
    store("shadow_since", tables, settings)


if __name__ == "__main__":
    main()
