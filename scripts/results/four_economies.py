"""The 2017 model for four economies, on Buncic's inputs of May 2020.

It needs ``hlwlib fetch buncic``. Only estimates are stored, and none from which the
inputs could be rebuilt: not potential output beside the gap, nor the real-rate gap.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import core
from scripts.results import store

SETTINGS: dict[str, Any] = {
    "vintage": "2020-05",
    "model": "hlw2017",
    "draws": 5000,
    "seed": 0,
}
ECONOMIES = ("us", "ca", "ea", "uk")
STATES = ["rstar", "g", "z", "output_gap"]


def estimates(end: str | None = None) -> dict[str, hlwlib.Fit]:
    """Return each economy's fit."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hlwlib.EstimationWarning)
        return {
            economy: hlwlib.estimate(
                hlwlib.load(f"{economy}-{SETTINGS['vintage']}"),
                SETTINGS["model"],
                end=end,
            )
            for economy in ECONOMIES
        }


def tables(fits: dict[str, hlwlib.Fit]) -> dict[str, pd.DataFrame]:
    """Return the one-sided paths, the parameters and the standard errors."""
    paths, params, errors = {}, {}, {}
    for economy, fit in fits.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hlwlib.EstimationWarning)
            uncertainty = fit.standard_errors(SETTINGS["draws"], SETTINGS["seed"])
        paths[economy] = fit.filtered[STATES].assign(rstar_smoothed=fit.smoothed.rstar)
        ratios = {"lambda_g": fit.lambda_g, "lambda_z": fit.lambda_z}
        values = pd.concat([pd.Series(ratios), fit.params])
        params[economy] = values.to_frame("estimate").assign(t=uncertainty.params.t)
        errors[economy] = pd.DataFrame(
            {"mean": uncertainty.states.mean(), "final": uncertainty.states.iloc[-1]}
        )
    return {
        "paths": pd.concat(paths, names=["economy", "quarter"]),
        "parameters": pd.concat(params, names=["economy", "parameter"]),
        "standard_errors": pd.concat(errors, names=["economy", "state"]),
    }


def change_since(fit: hlwlib.Fit, quarter: str = "1990Q1") -> pd.DataFrame:
    """Return the two-sided change to the last quarter, with its standard error.

    The parameters are taken as known, and the error is the spread over drawn paths.
    """
    stage, rng = fit.stages[2], np.random.default_rng(SETTINGS["seed"])
    paths = core.simulation_smoother(stage.system, fit.sample.Y, rng, SETTINGS["draws"])
    moves = paths[:, -1] - paths[:, fit.sample.quarters.get_loc(quarter)]
    g, z = 4 * moves[:, 3], moves[:, 5]
    errors = pd.Series({"rstar": (g + z).std(), "g": g.std()})
    change = fit.smoothed.iloc[-1] - fit.smoothed.loc[quarter]
    return pd.DataFrame({"change": change[errors.index], "error": errors})


def compute() -> dict[str, pd.DataFrame]:
    """Return the tables for the whole sample, and the changes since 1990."""
    fits = estimates()
    changes = {economy: change_since(fit) for economy, fit in fits.items()}
    return tables(fits) | {"changes": pd.concat(changes, names=["economy", "state"])}


if __name__ == "__main__":
    try:
        store("four_economies", compute(), SETTINGS)
    except hlwlib.InputError as error:
        raise SystemExit(f"error: {error}") from None
