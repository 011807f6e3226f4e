"""Do real rates share a trend, or only a cycle? A likelihood-ratio test, bootstrapped.

The chapter on the world's r* derives it, and holds its own text equal to this one.
Needs ``hlwlib fetch trends panel buncic``.
"""

import warnings

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import equations, trends
from hlwlib._parallel import run_many
from scripts.results import store
from scripts.results.trends_world import SEVEN

SETTINGS = {"replications": 199, "starts": 3, "limit": 30, "seed": 0}
CAPS = (0.8, 0.85, 0.99)
SHARED = """
world     = world[-1] + shock(sigma_w)
boom      = rho_f*boom[-1] + shock(sigma_f)
world[0]  ~ normal(0, 0)
sigma_w   ~ free(0.3, 0, inf)
sigma_o   ~ free(0.2, 0, inf)
sigma_f   ~ free(1, 0, inf)
sigma_c   ~ free(1, 0, inf)
rho_f     ~ free(0.5, 0, 0.8)
rho_c     ~ free(0.5, 0, 0.8)
"""
EACH = """
{0}        = world + own_{0} + boom + c_{0}
own_{0}    = own_{0}[-1] + shock(sigma_o)
c_{0}      = rho_c*c_{0}[-1] + shock(sigma_c)
own_{0}[0] ~ normal(2, 3)
"""


def samples() -> dict[str, pd.DataFrame]:
    """Return three tables of real short rates by year."""

    def by_year(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        rates = {x: t.interest - t.inflation_expectations for x, t in tables.items()}
        table = pd.DataFrame(rates).dropna()
        return table.groupby(table.index.asfreq("Y")).mean()

    panel, old = hlwlib.data.read_panel(), trends.load("del-negro-2019")
    old = old.where(old.abs() <= SETTINGS["limit"])
    four = {x: hlwlib.load(f"{x}-2020-05") for x in ("us", "ca", "ea", "uk")}
    return {
        "four": by_year(four)["1972":],
        "seven": by_year({x: panel[name] for x, name in SEVEN.items()}),
        "long": pd.DataFrame(
            {x: old[f"interest_{x}"] - old[f"inflation_{x}"] for x in SEVEN}
        )["1871":],
    }


def gain(text: str, data: pd.DataFrame) -> tuple[float, pd.Series]:
    """Return what a world trend adds to the log likelihood, and the estimates."""
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    model, starts = equations.parse(text), SETTINGS["starts"]
    free = model.fit(data, starts=starts)
    null = model.edit("sigma_w := 0").fit(data, starts=starts)
    return max(free.loglike - null.loglike, 0.0), free.params


def one_test(task: tuple[pd.DataFrame, float]) -> dict[str, float]:
    """Test one table, with cycles that are no more persistent than a cap."""
    data, cap = task
    text = SHARED.replace("0.8)", f"{cap})") + "".join(map(EACH.format, data))
    actual, params = gain(text, data)
    null = (
        equations.parse(text).edit("sigma_w := 0").fit(data, starts=SETTINGS["starts"])
    )
    rng = np.random.default_rng(SETTINGS["seed"])
    worlds = (null.simulate(rng)[data.columns] for _ in range(SETTINGS["replications"]))
    gains = np.array([gain(text, x.where(data.notna()))[0] for x in worlds])
    p = (1 + (gains >= actual - 1e-6).sum()) / (1 + len(gains))
    years = {"first": data.index[0].year, "last": data.index[-1].year}
    rival = {"null_rho_f": null.params.rho_f}
    return years | params.to_dict() | {"gain": actual, "p": p} | rival


if __name__ == "__main__":
    tasks = {(x, cap): (t, cap) for x, t in samples().items() for cap in CAPS}
    rows = list(run_many(one_test, tasks.values(), label="tests"))
    index = pd.MultiIndex.from_tuples(tasks, names=["sample", "cap"])
    texts = {"shared": SHARED, "each": EACH}
    store("common_trend", {"tests": pd.DataFrame(rows, index)}, SETTINGS | texts)
