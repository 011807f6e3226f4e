"""The US bootstrap to 2019Q4, and what the procedure reports for other true ratios."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hlwlib import hlw
from hlwlib._parallel import run_many
from hlwlib.hlw import uncertainty
from scripts.results import store
from scripts.results.coverage import us

SETTINGS: dict[str, Any] = {
    "replications": 499,
    "without_feedback": 199,
    "seed": 0,
    "truths": {
        "lambda_g": [0, 0.025, 0.05, 0.1, 0.15],
        "lambda_z": [0, 0.025, 0.05, 0.1, 0.15],
    },
    "economies_per_truth": 99,
}


def reported(stage: hlw.Stage, task: tuple[str, float, int]) -> float:
    """Return the estimate of a ratio in one economy where its true value is given."""
    name, truth, number = task
    rng = np.random.default_rng([SETTINGS["seed"], number])
    values, rule = {**stage.values, name: truth}, hlw.rate_rule(stage)
    sample, _ = hlw.simulate(stage.model, values, rng, rule=rule)
    # The later stages play no part in a ratio, so they are not run.
    first = hlw.fit_stage(hlw.stage_model(sample, 1))
    lambda_g = hlw.growth_break_test(first).ratio()
    if name == "lambda_g":
        return lambda_g
    second = hlw.fit_stage(hlw.stage_model(sample, 2), fixed={"lambda_g": lambda_g})
    return hlw.is_curve_break_test(second).ratio()


def design(boot: uncertainty.Bootstrap) -> pd.Series:
    """Return how widely a design's economies vary, and how precise they seem."""
    slopes = boot.params[["a_r", "b_y"]]
    bands = boot.bands()
    return pd.Series(
        {
            **boot.spreads.median(),
            **(slopes.quantile(0.75) - slopes.quantile(0.25)).add_suffix("_iqr"),
            "band_width": (bands.upper - bands.lower).mean(),
        }
    )


def main() -> None:
    """Store the bands, the replications, their account and the two experiments."""
    fit, seed = us(), SETTINGS["seed"]
    boot = uncertainty.bootstrap(fit, SETTINGS["replications"], seed)
    held = uncertainty.bootstrap(
        fit, SETTINGS["without_feedback"], seed, feedback=False
    )
    designs = pd.DataFrame({"rule": design(boot), "actual rate": design(held)}).T
    bands = {m: boot.bands(method=m).iloc[:, 1:] for m in ("errors", "conditional")}
    tasks = [
        (name, truth, number)
        for name, truths in SETTINGS["truths"].items()
        for truth in truths
        for number in range(SETTINGS["economies_per_truth"])
    ]
    found = run_many(partial(reported, fit.stages[2]), tasks, label="economies")
    index = pd.MultiIndex.from_tuples(tasks, names=["ratio", "truth", "economy"])
    tables = {
        "bands": pd.concat(bands, names=["method"]),
        "params": boot.params[["lambda_g", "lambda_z", "a_r", "b_y"]],
        "account": boot.account(),
        "designs": designs.rename_axis("design"),
        "reported": pd.DataFrame({"estimate": list(found)}, index),
    }
    store("bootstrap", tables, SETTINGS)


if __name__ == "__main__":
    main()
