"""``anchored_gap`` without its floor, and without its limits on the initial r*.

Each is tried on the economy that prompted it. Needs ``hlwlib fetch panel``.
"""

import warnings
from typing import Any

import pandas as pd

import hlwlib
from hlwlib import hlw
from scripts.results import store

SETTINGS: dict[str, Any] = {"seed": 0}


def main() -> None:
    """Store r* and its 90% band under each choice, with a row of checks."""
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    sweden, peru = hlwlib.load("panel-sweden"), hlwlib.load("panel-peru")
    start = hlw.anchored.model(peru, rule=False).at(peru).matrices()["xi0"]["mean"]
    rate = (peru.interest - peru.inflation_expectations)[:40].median()
    runs = {
        ("Sweden", "default"): (sweden, None),
        ("Sweden", "no floor"): (sweden, "sigma_calm := 0"),
        ("Peru", "default"): (peru, None),
        ("Peru", "no limits"): (peru, f"z[0] ~ normal({rate - start['g']:.3f}, 3)"),
    }
    paths, checks = {}, {}
    for key, (data, priors) in runs.items():
        fit = hlw.anchored.sample(
            data, priors=priors, rule=False, seed=SETTINGS["seed"]
        )
        paths[key] = fit.quantiles("rstar")[["q05", "q50", "q95"]].round(2)
        checks[key] = {
            "first_real_rate": (data.interest - data.inflation_expectations)[
                :40
            ].median(),
            "last_rate_gap": fit.smoothed.rate_gap[-20:].mean(),
            "rhat": fit.diagnostics.rhat.max(),
            "warnings": " ".join(w.split(":")[0] + "." for w in fit.warnings),
        }
    names = ["economy", "choice"]
    tables = {
        "paths": pd.concat(paths, names=names),
        "checks": pd.DataFrame(
            checks.values(), pd.MultiIndex.from_tuples(checks, names=names)
        ),
    }
    store("anchored_choices", tables, SETTINGS)


if __name__ == "__main__":
    main()
