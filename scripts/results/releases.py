"""Replicate the New York Fed's releases. Needs ``hlwlib fetch nyfed-archive``."""

import warnings

import pandas as pd

import hlwlib
from hlwlib.data import fetched
from hlwlib.hlw import realtime
from scripts.results import store

WORKBOOKS = {
    "HLW 2023Q2": "nyfed/HLW_current_estimates_2023Q2.xlsx",
    "HLW 2025Q4": "nyfed/HLW_current_estimates_2025Q4.xlsx",
    "LW 2025Q2": "nyfed/LW_current_estimates_2025Q2.xlsx",
}
DRAWS = 5000


def compute(draws: int = DRAWS) -> dict[str, pd.DataFrame]:
    """Return our estimates for each release, and their gaps from the published."""
    done = {
        (release, economy): one
        for release, file in WORKBOOKS.items()
        for economy, one in hlwlib.replicate(
            fetched(file), draws=draws
        ).economies.items()
    }
    fits = {key: one.fit for key, one in done.items()}
    keys = ["release", "economy"]

    def rows(series: dict[tuple[str, str], pd.Series]) -> pd.DataFrame:
        return pd.DataFrame(series).T.rename_axis(keys)

    paths = {
        f"{economy} {release}": fit.filtered.rstar
        for (release, economy), fit in fits.items()
        if economy == "us" or release == "HLW 2025Q4"
    }
    euro = fits["HLW 2025Q4", "ea"].data
    windows = hlwlib.hlw.EDITIONS["hlw2023"].kappa_windows
    usual = hlwlib.estimate(euro, "hlw2023", kappa_windows=windows)
    paths["ea without kappa_2023"] = usual.filtered.rstar
    changes = {
        economy: realtime.explain_change(fit, fits["HLW 2025Q4", economy])
        for (release, economy), fit in fits.items()
        if release == "HLW 2023Q2"
    }
    tables = {
        "params": rows({key: one.params.replicated for key, one in done.items()}),
        "gaps": rows(
            {
                key: one.gaps.abs().max().filter(["rstar", "g", "z", "output_gap"])
                for key, one in done.items()
            }
        ).assign(params=[one.params.gap.abs().max() for one in done.values()]),
        "rstar": pd.DataFrame(paths).round(4),
        "changes": pd.DataFrame(changes).T.rename_axis("economy").round(6),
        "euro_windows": pd.DataFrame(
            {
                name: {"lambda_g": f.lambda_g, "lambda_z": f.lambda_z, **f.params}
                | {"loglike": f.loglike}
                for name, f in {
                    "with": fits["HLW 2025Q4", "ea"],
                    "without": usual,
                }.items()
            }
        ).rename_axis("name"),
    }
    if draws:
        tables["errors"] = rows(
            {
                key: one.errors.loc["rstar, mean"].drop("gap")
                for key, one in done.items()
                if one.errors is not None
            }
        )
    return tables


if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    store("releases", compute(), {"workbooks": WORKBOOKS, "draws": DRAWS, "seed": 0})
