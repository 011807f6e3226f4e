"""Australia to 2019Q4, with and without priors. Fetch ``other-countries`` first."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import hlwlib
from hlwlib import hlw
from hlwlib.data import fetched
from hlwlib.hlw import bayes
from scripts.results import store

SETTINGS: dict[str, Any] = {
    "file": "other-countries/australia_neutral_rate_data.csv",
    "end": "2019Q4",
    "bounds": [-0.0025, -0.005, -0.01, -0.025, -0.05, -0.1],
    "seed": 0,
}
KEY = ["a_r", "b_y", "sigma_g", "sigma_z"]
OTHER_PRIORS: dict[str, dict[str, Any]] = {
    "sigma_z: scale 0.1": {"priors": {"sigma_z": stats.halfnorm(scale=0.1)}},
    "sigma_z: scale 0.5": {"priors": {"sigma_z": stats.halfnorm(scale=0.5)}},
    "a_r: held at -0.1": {"priors": {"a_r": -0.1}},
    "initial z: s.d. 0.45": {"initial_z_sd": 0.45},
}


def australia() -> hlw.Sample:
    """Return the sample."""
    data = hlwlib.read_inputs(fetched(SETTINGS["file"]))
    return hlw.make_sample(data, end=SETTINGS["end"])


def with_bound(sample: hlw.Sample, bound: float) -> dict[str, float]:
    """Return what the three stages give under another upper bound for a_r."""
    fit = hlw.fit(sample, hlw.Settings(bounds={"a_r": (None, bound)}))
    return {
        "bound": bound,
        "a_r": fit.params.a_r,
        "lambda_z": fit.lambda_z,
        "sigma_gap": fit.params.sigma_gap,
        "sigma_z": fit.trend_shocks.sigma_z,
        "lowest": fit.filtered.rstar.min(),
        "highest": fit.filtered.rstar.max(),
        "loglike": fit.loglike,
    }


def at_the_end(posterior: bayes.Posterior) -> pd.Series:
    """Return the last quantiles of r*, and the worst R-hat."""
    last = posterior.quantiles().iloc[-1][["q05", "q50", "q95"]]
    return pd.Series({**last, "rhat": posterior.diagnostics.rhat.max()})


def main() -> None:
    """Store the default fit, the posterior, and how each moves with its assumptions."""
    sample, seed = australia(), SETTINGS["seed"]
    fit = hlw.fit(sample)
    posterior = bayes.sample(fit, seed=seed)
    ends = {"default": at_the_end(posterior)}
    for label, options in OTHER_PRIORS.items():
        ends[label] = at_the_end(bayes.sample(fit, draws=250, seed=seed, **options))
    paths = posterior.quantiles().assign(
        g_q50=np.median(posterior.pooled("g"), axis=0),
        filtered_q50=posterior.quantiles("rstar_filtered").q50,
        ml_filtered=fit.filtered.rstar,
        ml_smoothed=fit.smoothed.rstar,
    )
    params = posterior.diagnostics.join(posterior.params)
    tables = {
        "paths": paths.round(3),
        "params": params.rename_axis("parameter"),
        "draws": pd.DataFrame({name: posterior.pooled(name) for name in KEY}).round(4),
        "bounds": pd.DataFrame(
            [with_bound(sample, bound) for bound in SETTINGS["bounds"]]
        ).set_index("bound"),
        "priors": pd.DataFrame(ends).T.rename_axis("prior"),
        "warnings": pd.DataFrame({"sentence": fit._untold}),
    }
    store("australia_bayes", tables, SETTINGS)


if __name__ == "__main__":
    main()
