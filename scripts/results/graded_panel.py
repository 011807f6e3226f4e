"""r* and its grade in 32 economies, by both models. Needs ``hlwlib fetch panel``.

Both have their default settings. ``least`` and ``most`` are the ends of the last r*
over other priors, and ``farthest`` is the prior that moves it most. ``tight``, ``beta``
and ``flat`` are the last r* under three priors for rho. ``autocorrelation`` is that of
the rule's residuals.
"""

from typing import Any

import pandas as pd

import hlwlib
from hlwlib._parallel import run_many
from scripts.results import store
from scripts.results._graded import MODELS, graded

SETTINGS: dict[str, Any] = {"seed": 0}


def economy(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return one economy's rows of each table."""
    rows, paths, fits = {}, {}, {}
    for model, options in zip(MODELS, ({}, SETTINGS), strict=True):
        row, path, fits[model] = graded(data, model, **options)
        rate = fits[model].real_rate.iloc[-40:].mean()
        rows[model], paths[model] = row | {"real_rate_10_years": rate}, path.round(2)
    rows["anchored"] |= (
        fits["anchored"].sources.iloc[-1].add_prefix("weight_").to_dict()
    )
    return {
        "estimates": pd.DataFrame.from_dict(rows, "index").rename_axis("model"),
        "paths": pd.concat(paths, names=["model"]),
    }


if __name__ == "__main__":
    panel = hlwlib.data.read_panel()
    found = list(run_many(economy, panel.values(), label="economies"))
    tables = {
        name: pd.concat([one[name] for one in found], keys=panel, names=["economy"])
        for name in found[0]
    }
    store("graded_panel", tables, SETTINGS)
