"""First estimates of r* in 32 economies, and the real rates that followed them.

A *first* estimate uses the data to its own quarter. The anchored model's is a posterior
median, from short chains. ``outcome`` is the mean real rate over the horizons. Needs
``hlwlib fetch panel``.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import hlw
from hlwlib._parallel import run_many
from scripts.results import store
from scripts.results._graded import ungraded

SETTINGS: dict[str, Any] = {
    "origins": [f"{year}Q4" for year in range(1999, 2015, 3)],
    "horizons": [9, 20],
    "sampler": {"chains": 2, "draws": 150, "thin": 1, "burn": 150, "seed": 0},
}


def economy(data: pd.DataFrame) -> pd.DataFrame:
    """Return one economy's row for each origin."""
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    rate, (near, far) = (
        data.interest - data.inflation_expectations,
        SETTINGS["horizons"],
    )
    rows = {}
    for end in SETTINGS["origins"]:
        posterior, origin = ungraded(data, end, **SETTINGS["sampler"]), pd.Period(end)
        last = posterior.pooled("rstar")[:, -1]
        checks = posterior.diagnostics.loc["last rstar"]
        rows[end] = {
            "published": hlw.fit(hlw.make_sample(data, end=end)).smoothed.rstar[origin],
            "anchored": np.median(last),
            "last_year": rate[:origin][-4:].mean(),
            "last_ten_years": rate[:origin][-40:].mean(),
            "outcome": rate[origin + near : origin + far].mean(),
            "monte_carlo_error": 1.25 * last.std() / np.sqrt(checks.ess_bulk),
            "rhat_rstar": checks.rhat,
        }
    return pd.DataFrame.from_dict(rows, "index")


if __name__ == "__main__":
    panel = hlwlib.data.read_panel()
    found = list(run_many(economy, panel.values(), label="economies"))
    table = pd.concat(found, keys=panel, names=["economy", "quarter"])
    store("panel_contest", {"first": table}, SETTINGS)
