"""From a saved folder back to a fit, and to the same run on other data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._display.folder import Saved
from hlwlib.core.editions import EDITIONS, Edition, with_kappa_windows
from hlwlib.core.procedure import without_z
from hlwlib.core.series import make_sample
from hlwlib.core.settings import Settings
from hlwlib.hlw._accelerator import Stage, stage_model
from hlwlib.hlw._estimate import estimate
from hlwlib.hlw._fit import Fit
from hlwlib.hlw._searches import Request, break_test_of


def restore(record: dict[str, Any], inputs: pd.DataFrame) -> Fit:
    """Return the fit that was saved. Its parameters are read, not estimated again."""
    options = dict(record["options"])
    edition = with_kappa_windows(_edition(record), options.pop("kappa_windows"))
    settings = Settings(**options)
    sample = make_sample(inputs, edition, start=record["start"])
    stages = []
    for number, kept in enumerate(record["stages"], start=1):
        model = settings._apply(stage_model(sample, number))
        if number == 2 and "a_g" not in kept["params"]:  # it is Buncic's
            model = without_z(stage_model(sample, 3))
        model = replace(model, xi0=kept["initial_state"], P0=kept["initial_covariance"])
        # Format 1 has only the ratios of Stage 3, and does not say what was free.
        ratios = kept.get("ratios", {k: record[k] for k in ("lambda_g", "lambda_z")})
        values = {name: float(x) for name, x in (kept["params"] | ratios).items()}
        bounds = {
            name: (-np.inf if low is None else low, np.inf if high is None else high)
            for name, (low, high) in kept.get("bounds", {}).items()
        }
        if "ratios" in kept and not abs(model.loglike(values) - kept["loglike"]) < 1e-4:
            raise ValueError(f"Stage {number}'s parameters do not give its likelihood")
        outcome = kept["loglike"], kept["converged"], kept.get("gradient", 0.0)
        stages.append(Stage(model, values, tuple(bounds), bounds, *outcome))
    first, second, third = stages
    tests = {
        name: break_test_of(stage, settings._trim)
        for name, stage in (("lambda_g", first), ("lambda_z", second))
        if name in record.get("break_tests", {})
    }
    return Fit((first, second, third), tests, settings, inputs, _usual=_request(record))


def repeat(saved: Saved, data: pd.DataFrame, end: Any) -> Fit:
    """Estimate with a saved run's options. What it left to its data is left again."""
    record = saved.record
    options = {"model": _edition(record), **record["options"]}
    defaults = record.get("defaults", [])
    if record["format_version"] == 1:  # it did not record what was asked for
        chosen = not any(note.startswith("The model is") for note in record["notes"])
        windows = _tuples(options["kappa_windows"])
        usual = options["model"].kappa_windows.items() <= windows.items()
        defaults = ["model"] * (not chosen) + ["kappa_windows"] * usual
    if options["model"] == EDITIONS.get(record["model"]):
        options["model"] = record["model"]
    if record["model"] in ("hlw2023", "lw2023"):  # no later sample outgrows these
        defaults = [name for name in defaults if name != "model"]
    options |= dict.fromkeys(defaults)
    fit = estimate(data, start=record["start"], end=end, **options)
    return replace(fit, _usual=_request(record))


def _edition(record: dict[str, Any]) -> Edition:
    if "edition" in record:
        return Edition(**_tuples(record["edition"]))
    return EDITIONS[record["model"]]


def _request(record: dict[str, Any]) -> Request:
    if "request" in record:
        return Request(**_tuples(record["request"]))
    errors = record["standard_errors"] or {"draws": 0, "seed": 0}
    return Request(errors["draws"], errors["seed"])


def _tuples(value: Any) -> Any:
    """Turn JSON's lists back into tuples."""
    if isinstance(value, dict):
        return {key: _tuples(item) for key, item in value.items()}
    return tuple(value) if isinstance(value, list) else value
