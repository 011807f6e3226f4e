"""Three estimators of lambda_z, on artificial US economies where it is known."""

from functools import partial

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import hlw
from hlwlib._parallel import run_many
from hlwlib.core.median_unbiased import residual_break_test
from hlwlib.core.procedure import refit, without_z
from scripts.results import store

TRUTHS = (0.0, 0.035)
REPLICATIONS = 1000


def _one(stage: hlw.Stage, task: tuple[float, int]) -> dict[str, float]:
    truth, seed = task
    p = {**stage.values, "lambda_z": truth}
    rng = np.random.default_rng(seed)
    sample, _ = hlw.simulate(stage.model, p, rng, rule=hlw.rate_rule(stage))
    # The other methods begin with the published one, which need be run only once.
    third = hlw.fit(sample).stages[2]
    second = refit(third, without_z(third.model), hlw.Settings(method="buncic"))
    free = refit(third, third.model, hlw.Settings(method="ml")).params
    with np.errstate(all="ignore"):
        implied = abs(free.a_r) * free.sigma_z / free.sigma_gap
    return {
        "truth": truth,
        "seed": seed,
        "hlw": third.values["lambda_z"],
        "buncic": residual_break_test(second).ratio(),
        "ml": implied if free.sigma_z else 0.0,
    }


def compute(replications: int = REPLICATIONS, n_jobs: int = -1) -> pd.DataFrame:
    """Return each method's estimate, by true value and seed."""
    stage = hlw.fit(hlw.make_sample(hlwlib.load("us"), end="2019Q4")).stages[2]
    tasks = [(truth, seed) for truth in TRUTHS for seed in range(replications)]
    rows = run_many(partial(_one, stage), tasks, label="economies", n_jobs=n_jobs)
    return pd.DataFrame(rows).set_index(["truth", "seed"]).round(4)


if __name__ == "__main__":
    settings = {"truths": TRUTHS, "replications": REPLICATIONS, "end": "2019Q4"}
    store("audit_simulation", {"lambda_z": compute()}, settings)
