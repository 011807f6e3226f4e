"""r* in 32 economies, by HLW's model and ``anchored_gap``, which is "anchored" here.

The columns ``usable`` and ``published_usable`` hold a screen of this script's own, and
no grade. An estimate passes if it has none of the findings in ``REJECTED``, its last r*
is within 3 points of the last ten years' mean real rate, and its last 90% band (the
anchored model's only) is ±3 or less. A *first* estimate uses the data to its own
quarter, and a *final* one all the data. For those two the anchored model is at its
posterior mode. Needs ``hlwlib fetch panel``.
"""

import warnings
from typing import Any

import pandas as pd

import hlwlib
from hlwlib import hlw
from hlwlib._parallel import run_many
from scripts.results import store

SETTINGS: dict[str, Any] = {
    "seed": 0,
    "origins": [f"{year}Q4" for year in range(1999, 2015, 3)],
    "horizons": [9, 20],
}
REJECTED = {
    "not_identified",
    "positive_slope",
    "implausible_range",
    "far_from_real_rate",
    "not_converged",
    "unmixed",
}


def usable(fit: Any) -> bool:
    """Say whether an estimate passes the screen."""
    if isinstance(fit, hlw.anchored.Anchored):
        low, high = fit.band("rstar")
        if (high - low).iloc[-1] > 6:
            return False
    distance = fit.smoothed.rstar.iloc[-1] - fit.real_rate.iloc[-40:].mean()
    return abs(distance) <= 3 and not REJECTED & {x.code for x in fit.findings}


def economy(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return one economy's rows of each table."""
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)

    def paths(end: str | None) -> dict[str, pd.Series]:
        mode = hlw.anchored.model(data, end=end, rule=False).fit(data, end=end)
        published = hlw.fit(hlw.make_sample(data, end=end))
        return {"anchored": mode.smoothed.rstar, "published": published.smoothed.rstar}

    fit = hlw.fit(hlw.make_sample(data))
    posterior = hlw.anchored.sample(data, rule=False, seed=SETTINGS["seed"])
    rate, final, (near, far) = fit.real_rate, paths(None), SETTINGS["horizons"]
    rows = {}
    for origin in map(pd.Period, SETTINGS["origins"]):
        outcome = rate[origin + near : origin + far].mean()
        for name, first in paths(str(origin)).items():
            rows[name, str(origin)] = (
                first[origin] - final[name][origin],
                first[origin] - outcome,
            )
        for name, quarters in (("last year", 4), ("last ten years", 40)):
            rows[name, str(origin)] = (
                float("nan"),
                rate[:origin][-quarters:].mean() - outcome,
            )
    errors = pd.DataFrame(rows, ["revision", "forecast_error"]).T

    bands = posterior.quantiles("rstar")[["q05", "q50", "q95"]]
    summary = {
        **bands.iloc[-1],
        "real_rate_10_years": rate.iloc[-40:].mean(),
        "usable": int(usable(posterior)),
        "warnings": " ".join(w.split(":")[0] + "." for w in posterior.warnings),
        "rhat": posterior.diagnostics.rhat.max(),
        "ess_rstar": posterior.diagnostics.ess_bulk["last rstar"],
        **posterior.sources.iloc[-1].add_prefix("weight_"),
        **posterior.params[["a_r", "rho", "sigma_g", "sigma_z"]],
        "published": fit.smoothed.rstar.iloc[-1],
        "published_a_r": fit.params.a_r,
        "published_usable": int(usable(fit)),
    }
    return {
        "paths": bands.assign(published=fit.smoothed.rstar).round(2),
        "errors": errors.rename_axis(["model", "origin"]),
        "summary": pd.DataFrame([summary]),
    }


if __name__ == "__main__":
    panel = hlwlib.data.read_panel()
    found = list(run_many(economy, panel.values(), label="economies"))
    tables = {
        name: pd.concat([one[name] for one in found], keys=panel, names=["economy"])
        for name in found[0]
    }
    tables["summary"] = tables["summary"].droplevel(1)
    store("panel", tables, SETTINGS)
