"""US r* from 1987, under four priors for rho and several forms of the anchor.

Each is a fit of its own. The rule's two variants have only the flat prior.
``rho`` holds a histogram of each posterior, as a density.
``draws`` holds every other draw from the gap's posterior under the tight prior.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib._parallel import run_many
from scripts.results import store
from scripts.results._graded import RIVALS, ungraded

SETTINGS: dict[str, Any] = {
    "anchors": ["gap", "rule", "rule, phi = 0", "rule, bound"],
    "lower_bound": 0.25,
    "priors": RIVALS | {"default": "logitnormal(logit(0.88), 1)"},
    "sampler": {"chains": 4, "draws": 1000, "thin": None, "burn": 300, "seed": 1},
}


def case(task: tuple[str, str]) -> dict[str, pd.DataFrame]:
    """Return one fit's rows of each table."""
    anchor, prior = task
    data = hlwlib.load("us")["1986":].drop(columns="covid")
    lines = f"rho ~ {SETTINGS['priors'][prior]}" + "\nphi := 0" * ("phi" in anchor)
    bound = SETTINGS["lower_bound"] if "bound" in anchor else None
    fit = ungraded(data, None, lines, anchor != "gap", bound, **SETTINGS["sampler"])
    levels = ["q05", "q50", "q95"]
    path, rho = fit.quantiles("rstar")[levels], fit.pooled("rho")
    errors = fit.residuals.set_axis(["output", "inflation", "rate"], axis=1)
    summary = {
        **path.iloc[-1],
        **fit.table.loc["rho", levels].add_prefix("rho_"),
        "rho_above_98": np.mean(rho > 0.98),
        **errors.apply(pd.Series.autocorr).add_prefix("autocorrelation_"),
        "weight_anchor": fit.sources.anchor.iloc[-1],
        "sd": fit.smoothed_sd.rstar.iloc[-1],
        "rhat": fit.diagnostics.rhat.max(),
        "ess_rstar": fit.diagnostics.ess_bulk["last rstar"],
    }
    density, edges = np.histogram(rho, 200, (0, 1), density=True)
    histogram = pd.DataFrame({"density": density}, pd.Index(edges[:-1], name="from"))
    draws = pd.DataFrame({"rho": rho, "rstar": fit.pooled("rstar")[:, -1]})
    return {
        "summary": pd.DataFrame([summary]),
        "paths": path.round(2),
        "rho": histogram.iloc[150:],
        "draws": draws[::2].round(4),
    }


if __name__ == "__main__":
    tasks = [
        (anchor, prior)
        for anchor, prior in product(SETTINGS["anchors"], SETTINGS["priors"])
        if "," not in anchor or prior == "flat"
    ]
    found = list(run_many(case, tasks, label="fits"))
    names = ["anchor", "prior"]
    tables = {
        name: pd.concat([one[name] for one in found], keys=tasks, names=names)
        for name in found[0]
    }
    tables["summary"] = tables["summary"].droplevel(2)
    tables["draws"] = found[tasks.index(("gap", "tight"))]["draws"]
    store("anchored_priors", tables, SETTINGS)
