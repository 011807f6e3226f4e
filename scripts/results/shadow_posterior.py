"""Long runs of the shadow-rate model on the bundled US data."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import shadow
from scripts.results import store

END = "2018Q4"  # where Johannsen and Mertens stop
SETTINGS: dict[str, Any] = {"end": END, "draws": 10_000, "burn": 1000, "chains": 4}

#: How each run's keywords differ from those. "hlw_gap" changes the data instead.
RUNS: dict[str, dict[str, Any]] = {
    "baseline": {},
    "to_2022": {"end": None},
    "trend_sv": {"variant": "trend_sv"},
    "constant_variance": {"variant": "constant_variance"},
    "no_yields": {"variant": "no_yields"},
    "missing": {"at_bound": "missing"},
    "observed": {"at_bound": "observed"},
    "hlw_gap": {},
    "no_offset": {"priors": shadow.Priors(offset=0), "draws": 25_000},
    "loose_trend": {"priors": shadow.Priors(real_rate_trend_variance=(1.0, 25))},
}
MAIN = ["real_rate_trend", "inflation_trend", "shadow_rate"]


def series(name: str, posterior: shadow.Posterior) -> pd.DataFrame:
    """Return the quantiles that the book draws; the shadow rate only where latent."""
    names = list(MAIN)
    if name in ("baseline", "no_offset", "trend_sv"):
        names += ["inflation_trend_volatility", "real_rate_trend_volatility"]
    if name == "baseline":
        gaps = [n for n in posterior.series_names if n.endswith("gap_volatility")]
        names += ["real_rate", *gaps]
    tables = {n: posterior.quantiles(n).drop(columns="mean") for n in names}
    at_bound = posterior.data["short_rate"] <= posterior.model.bound
    tables["shadow_rate"] = tables["shadow_rate"][at_bound]
    return pd.concat(tables, names=["series"]).round(3)


def some_draws(posterior: shadow.Posterior) -> pd.DataFrame:
    """Return every other draw of the quantities whose whole density the book shows."""
    found = posterior.to_arviz().posterior.stack(kept=("chain", "draw"))
    columns = {
        "real_rate_trend_sd": np.sqrt(found["real_rate_trend_variance"]),
        "largest_root": found["largest_root"],
        "inflation_trend_vol_persistence": found["inflation_trend_vol_persistence"],
        "inflation_trend_1980": found["inflation_trend"].sel(quarter="1980Q1"),
        "real_rate_trend_2000": found["real_rate_trend"].sel(quarter="2000Q1"),
        "real_rate_trend_2018": found["real_rate_trend"].sel(quarter=END),
    }
    columns |= {
        f"premium_{name[6:]}": found["premia"].sel(maturity=name)
        for name in posterior.model.yield_names(posterior.data)
    }
    return pd.DataFrame({k: v.to_numpy()[::2] for k, v in columns.items()}).round(4)


def main() -> None:
    """Run every variant, and store its summaries."""
    data, paths, checks, settings = shadow.load(), {}, {}, {}
    tables: dict[str, pd.DataFrame] = {}
    for name, options in RUNS.items():
        inputs = data
        if name == "hlw_gap":
            inputs = shadow.with_gap(data, hlwlib.estimate(hlwlib.load("us"), end=END))
        posterior = shadow.sample(inputs, **SETTINGS | options)
        paths[name] = series(name, posterior)
        rhat, ess = posterior.convergence["rhat"], posterior.convergence["ess"]
        checks[name] = {"largest_rhat": rhat.max(), "smallest_ess": ess.min()}
        settings[name] = {
            "end": str(posterior.data.index[-1]),
            "model": asdict(posterior.model),
            "run": asdict(posterior.run),
        }
        print(name, checks[name], flush=True)
        if name == "baseline":
            tables["parameters"] = posterior.parameters().round(4)
            tables["draws"] = some_draws(posterior)
            omega = posterior.pooled("gap_vol_covariance")
            sd = np.sqrt(omega.diagonal(axis1=1, axis2=2))
            correlations = omega / sd[:, :, None] / sd[:, None, :]
            names = posterior.model.gap_names(posterior.data)
            index = pd.MultiIndex.from_product([names, names], names=["row", "column"])
            flat = correlations.reshape(len(omega), -1)
            low, high = np.quantile(flat, [0.05, 0.95], axis=0)
            summary = {"mean": flat.mean(axis=0), "q05": low, "q95": high}
            tables["correlations"] = pd.DataFrame(summary, index).round(3)
    tables["series"] = pd.concat(paths, names=["run"])
    tables["convergence"] = pd.DataFrame(checks).T.rename_axis("run")
    store("shadow_posterior", tables, {"data": "hlwlib.shadow.load()", **settings})


if __name__ == "__main__":
    main()
