"""How often the 90% band of the model ``anchored_gap`` holds the true r*.

The truth is either that model, with everything drawn from its priors, or HLW's model at
its US estimates, with a real rate that follows a fitted rule.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import hlw
from hlwlib._parallel import run_many
from hlwlib.hlw.anchored._model import for_rows
from scripts.results import store

SETTINGS: dict[str, Any] = {
    "economies": {"priors": 200, "hlw": 60},
    "quarters": {"priors": 100, "hlw": 236},
    "sampler": {"chains": 2, "draws": 120, "thin": 1, "burn": 100},
    "seed": 2014,
}


def from_priors(us: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """Return data and the true r*. The four quarters before the sample are the US's."""
    data = us[: 4 + SETTINGS["quarters"]["priors"]].copy()
    model = hlw.anchored.model(data, rule=False)
    truth = {name: prior.ppf(rng.random()) for name, prior in model.priors.items()}
    drawn = model.at(data, truth).simulate(rng)
    rate = drawn["interest - inflation_expectations"] + data.inflation_expectations
    data.update(drawn.assign(interest=rate))
    return data, drawn.rstar


def from_hlw(us: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """Likewise, from a model that has no anchor."""
    stage = hlw.fit(hlw.make_sample(us)).stages[2]
    sample, truth = hlw.simulate(
        stage.model, stage.values, rng, rule=hlw.rate_rule(stage)
    )
    drawn = sample.table
    columns = {"gdp_log": drawn.y / 100, "inflation": drawn.pi, "interest": drawn.r}
    return pd.DataFrame(columns).assign(inflation_expectations=0.0), truth.rstar


def economy(source: str, number: int) -> dict[str, float]:
    """Estimate one simulated economy, and set its band beside the truth."""
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    rng = np.random.default_rng([SETTINGS["seed"], number])
    simulate = from_priors if source == "priors" else from_hlw
    data, truth = simulate(hlwlib.load("us")[:"2019Q4"], rng)
    # Not through the checks of the inputs, which would refuse the wildest economies.
    model = for_rows(data, None, rule=False)
    posterior = model.sample(data, seed=number, **SETTINGS["sampler"])
    low, high = posterior.band("rstar")
    inside, error = truth.between(low, high), posterior.smoothed.rstar - truth
    return {
        "covered_last": float(inside.iloc[-1]),
        "covered_share": inside.mean(),
        "half_width_last": (high - low).iloc[-1] / 2,
        "error_last": error.iloc[-1],
        "rms_error": np.sqrt((error**2).mean()),
    }


if __name__ == "__main__":
    tables = {
        source: pd.DataFrame(
            run_many(partial(economy, source), range(count), label=source)
        )
        for source, count in SETTINGS["economies"].items()
    }
    store(
        "anchored_coverage",
        {"economies": pd.concat(tables, names=["truth", "economy"])},
        SETTINGS,
    )
