"""Coverage and error of r* by its grade, in simulated economies.

Each economy is estimated by both models, with their default settings. Its truth is:

- ``priors``: the anchored model, with its parameters drawn from the priors;
- ``persistent``: the same, but with rho at 0.98;
- ``jump``: the same as ``priors``, but r* jumps once in the last ten years;
- ``hlw``: HLW's model at its US estimates, with a real rate that follows a fitted rule.

Expected inflation is the mean of four quarters. An economy is drawn again if its
inflation spans more than 40 points, or if the library refuses its data. That looks only
at the data, so it leaves the coverage under ``priors`` as it is. No bank here meets a
lower bound, so inflation and the nominal rate are raised together until the rate stays
above 2 percent. The equations of both models hold as before.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import hlw
from hlwlib._parallel import run_many
from scripts.results import store
from scripts.results._graded import MODELS, graded

SETTINGS: dict[str, Any] = {
    "economies": {"priors": 100, "persistent": 60, "jump": 60, "hlw": 60},
    "quarters": {"priors": 120, "persistent": 120, "jump": 120, "hlw": 236},
    "rho": 0.98,
    "jump": 3.0,
    "widest_inflation": 40,
    "seed": 2014,
}
LAGS = 4


def united_states() -> pd.DataFrame:
    """Return the sample that lends its priors to one truth, its fit to the other."""
    return hlwlib.load("us")[:"2019Q4"]


def from_anchored(truth: str, rng: np.random.Generator) -> pd.DataFrame:
    """Return an economy of the anchored model, written out apart from the library."""
    priors = hlw.anchored.model(united_states()).priors
    p = pd.Series({name: prior.ppf(rng.random()) for name, prior in priors.items()})
    if truth == "persistent":
        p["rho"] = SETTINGS["rho"]
    T = LAGS + SETTINGS["quarters"][truth]

    def walk(step: float) -> np.ndarray:
        return np.cumsum(step * rng.standard_normal(T) * (np.arange(T) >= LAGS))

    def volatile(sd: float) -> np.ndarray:
        h = walk(0.2)
        return sd * np.exp(h - h[LAGS:].mean()) * rng.standard_normal(T)

    g, z = 2.5 + walk(p.sigma_g), walk(p.sigma_z)
    if truth == "jump":
        z[T - rng.integers(1, 41) :] += rng.choice([-1, 1]) * SETTINGS["jump"]
    rstar = g + z
    potential = 800 + np.cumsum(np.append(0, g[:-1]) / 4) + walk(p.sigma_ystar)
    demand, supply = p.sigma_gap * rng.standard_t(4, T), volatile(p.sigma_pi)
    policy = 0.3 * rng.standard_normal(T) + volatile(p.sigma_r)

    gap, pi, expected = np.zeros((3, T))
    rate = rstar.copy()
    for t in range(LAGS, T):
        gap[t] = (
            (p.persistence - p.a_y2) * gap[t - 1]
            + p.a_y2 * gap[t - 2]
            - p.is_slope * (rate - expected - rstar)[t - 2 : t].mean()
            + demand[t]
        )
        anchor = p.b_pi * pi[t - 1] + (1 - p.b_pi) * pi[t - 4 : t - 1].mean()
        pi[t] = anchor + p.b_y * gap[t - 1] + supply[t]
        expected[t] = pi[t - 3 : t + 1].mean()
        rate[t] = (
            p.rho * rate[t - 1]
            + p.phi * (rate[t - 1] - rate[t - 2])
            + (1 - p.rho) * (rstar[t] + expected[t])
            + p.psi * gap[t - 1]
            + policy[t]
        )
    columns = {
        "gdp_log": (potential + gap) / 100,
        "inflation": pi,
        "inflation_expectations": expected,
        "interest": rate,
        "rstar": rstar,
    }
    return pd.DataFrame(columns, pd.period_range(end="2019Q4", periods=T, freq="Q"))


def published_fit() -> Any:
    """Return Stage 3 for the United States."""
    return hlw.fit(hlw.make_sample(united_states())).stages[2]


def from_hlw(rng: np.random.Generator) -> pd.DataFrame:
    """Return an economy of HLW's model, which has no anchor."""
    stage = published_fit()
    rule = hlw.rate_rule(stage)
    sample, truth = hlw.simulate(stage.model, stage.values, rng, rule=rule)
    drawn = sample.table
    expected = drawn.pi.rolling(4, min_periods=1).mean()
    columns = {
        "gdp_log": drawn.y / 100,
        "inflation": drawn.pi,
        "inflation_expectations": expected,
        "interest": drawn.r + expected,
        "rstar": truth.rstar,
    }
    return pd.DataFrame(columns)


def simulate(truth: str, number: int) -> tuple[pd.DataFrame, pd.Series, int]:
    """Return an economy's data, its true r*, and how many were drawn to get it."""
    kind = list(SETTINGS["economies"]).index(truth)
    rng, drawn = np.random.default_rng([SETTINGS["seed"], kind, number]), 0
    while True:
        data = from_hlw(rng) if truth == "hlw" else from_anchored(truth, rng)
        drawn += 1
        rstar = data.pop("rstar").dropna()
        nominal = ["inflation", "inflation_expectations", "interest"]
        data[nominal] += max(2 - data.interest.min(), 0)
        if np.ptp(data.inflation) <= SETTINGS["widest_inflation"]:
            with suppress(hlwlib.InputError):
                hlwlib.data.check_inputs(data)
                return data, rstar, drawn


def economy(task: tuple[str, int]) -> pd.DataFrame:
    """Estimate one economy by both models, and set each estimate beside the truth."""
    data, truth, drawn = simulate(*task)
    rows = {}
    for model in MODELS:
        row, path, _ = graded(data, model)
        true = truth[path.index]
        rows[model] = row | {
            "true_rstar": true.iloc[-1],
            "covered_share": true.between(path.low, path.high).mean(),
            "rms_error": np.sqrt(((path.rstar - true) ** 2).mean()),
            "drawn": drawn,
        }
    return pd.DataFrame.from_dict(rows, "index")


if __name__ == "__main__":
    tasks = [(x, i) for x, n in SETTINGS["economies"].items() for i in range(n)]
    found = run_many(economy, tasks, label="economies")
    table = pd.concat(list(found), keys=tasks, names=["truth", "economy", "model"])
    store("grades", {"estimates": table}, SETTINGS)
