"""The default fit on many samples of four economies. Needs ``hlwlib fetch buncic``."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import hlw
from hlwlib._parallel import run_many
from scripts.results import store

SETTINGS: dict[str, Any] = {"vintage": "2020-05", "start_every": 20, "shortest": 80}
ECONOMIES = ("us", "ca", "ea", "uk")
Span = tuple[pd.Period, pd.Period]


def spans(data: pd.DataFrame) -> Iterator[Span]:
    """Yield a start every five years, with each year's end that is late enough."""
    quarters = data.index[4:]
    for start in quarters[:: SETTINGS["start_every"]]:
        for end in quarters[quarters.quarter == 4]:
            if (end - start).n + 1 >= SETTINGS["shortest"]:
                yield start, end


def outcome(data: pd.DataFrame, span: Span) -> dict[str, Any]:
    """Fit one sample. Return the range of r*, one-sided and two-sided, and more."""
    fit = hlw.fit(hlw.make_sample(data, start=span[0], end=span[1]))
    rstar = np.concatenate([fit.filtered.rstar, fit.smoothed.rstar])
    numbers = [fit.filtered, fit.smoothed, fit.params, fit.trend_shocks]
    codes = {found.code for found in fit._faults}
    return {
        "start": str(span[0]),
        "end": str(span[1]),
        "a_r": fit.params.a_r,
        "sigma_z": fit.trend_shocks.sigma_z,
        "lowest": rstar.min(),
        "highest": rstar.max(),
        "finite": int(all(np.isfinite(x.to_numpy()).all() for x in numbers)),
        "converged": int("stage_not_converged" not in codes),
        "unidentified": int("not_identified" in codes),
        "implausible": int("implausible_range" in codes),
    }


def main() -> None:
    """Store a row for each sample."""
    tables = {}
    for economy in ECONOMIES:
        data = hlwlib.load(f"{economy}-{SETTINGS['vintage']}")
        rows = run_many(partial(outcome, data), spans(data), label=economy)
        tables[economy] = pd.DataFrame(rows).set_index(["start", "end"])
    store("sweep", {"fits": pd.concat(tables, names=["economy"])}, SETTINGS)


if __name__ == "__main__":
    main()
