"""What ``parameters.json`` says of the three stages, and the way back from it."""

import hashlib
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._display.folder import to_csv
from hlwlib.core.checks import check_count
from hlwlib.core.editions import EDITIONS, Edition, with_kappa_windows
from hlwlib.core.procedure import without_z
from hlwlib.core.series import make_sample
from hlwlib.core.settings import Settings, switches
from hlwlib.hlw import diagnostics
from hlwlib.hlw._accelerator import Stage, stage_model
from hlwlib.hlw._nowcast import ThreeStages
from hlwlib.hlw._report import Request, Searches, break_test_of


def fit_record(fit: ThreeStages, found: Searches) -> dict[str, Any]:
    """Return what ``parameters.json`` says of a fit."""
    errors = found.errors
    return {
        "model": fit.model,
        "nowcasts": list(fit.nowcasts),
        "data_sha256": hashlib.sha256(to_csv(fit._used)).hexdigest(),
        "lambda_g": fit.lambda_g,
        "lambda_z": fit.lambda_z,
        "stages": [
            {
                "params": stage.params.to_dict(),
                "loglike": stage.loglike,
                "initial_state": stage.model.xi0,
                "initial_covariance": stage.model.P0,
                "converged": stage.converged,
                "gradient": stage.gradient,
                "ratios": {k: x for k, x in stage.values.items() if "lambda" in k},
                "bounds": {name: stage.bounds[name] for name in stage.free},
            }
            for stage in fit.stages
        ],
        "break_tests": {name: t.statistics for name, t in fit.break_tests.items()},
        "trend_shocks": fit.trend_shocks.to_dict(),
        "standard_errors": errors
        and {
            "draws": errors.draws,
            "seed": errors.seed,
            "rejected": errors.rejected,
            "rejected_by": errors.rejected_by,
            "t": errors.params.t.dropna().to_dict(),
            **errors.summary.to_dict(),
        },
        "diagnostics": _diagnostics(fit, found),
        "options": asdict(fit.settings)
        | {
            "textbook": sorted(switches(fit.settings.textbook)),
            "kappa_windows": fit.sample.edition.kappa_windows,
        },
        "edition": asdict(fit.sample.edition),
        "request": found.request._asdict(),
    }


def _diagnostics(fit: ThreeStages, found: Searches) -> dict[str, Any]:
    tests = diagnostics.residual_tests(fit.stages[2])
    return {
        "residual_tests": {
            series: tests.loc[series].to_dict("index")
            for series in ("output", "inflation")
        },
        "profiles": {
            p.name: {
                "interval_95": p.interval(),
                "values": p.table.index.tolist(),
                "loglike": p.table.loglike,
                "rstar": p.table.rstar,
            }
            for p in found.profiles
        },
        "maxima": [
            {
                "seed": found.request.seed,
                "failed": search.failed,
                "found": search.table.to_dict("records"),
            }
            for search in found.maxima
        ],
    }


def choices(record: dict[str, Any]) -> tuple[Edition, Settings, Request]:
    """Return how a saved fit was estimated, and what its summary was asked for."""
    options = dict(record["options"])
    if "edition" in record:
        edition = Edition(**_tuples(record["edition"]))
        request = Request(**_tuples(record["request"]))
    else:  # format 1
        errors = record["standard_errors"] or {"draws": 0, "seed": 0}
        edition = EDITIONS[record["model"]]
        request = Request(errors["draws"], errors["seed"])
    for name in ("draws", "seed", "starts"):
        check_count(name, getattr(request, name), 0)
    edition = with_kappa_windows(edition, options.pop("kappa_windows"))
    request = request._replace(profiles=tuple(request.profiles))
    return edition, Settings(**options), request


def restore(record: dict[str, Any], inputs: pd.DataFrame) -> ThreeStages:
    """Return the stages that were saved. Their parameters are read, not estimated."""
    edition, settings, _ = choices(record)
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
        if lacking := [name for name in model.names if name not in values]:
            raise KeyError(lacking[0])
        outcome = kept["loglike"], kept["converged"], kept.get("gradient", 0.0)
        stages.append(Stage(model, values, tuple(bounds), bounds, *outcome))
    first, second, third = stages
    tests = {
        name: break_test_of(stage, settings._trim)
        for name, stage in (("lambda_g", first), ("lambda_z", second))
        if name in record.get("break_tests", {})
    }
    return ThreeStages((first, second, third), tests, settings, inputs)


def _tuples(value: Any) -> Any:
    """Turn JSON's lists back into tuples."""
    if isinstance(value, dict):
        return {key: _tuples(item) for key, item in value.items()}
    return tuple(value) if isinstance(value, list) else value
