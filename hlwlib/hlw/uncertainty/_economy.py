"""One replication of the bootstrap: simulate an economy, and estimate it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlwlib import statespace
from hlwlib.core import Estimate
from hlwlib.core.matrices import Model, Params
from hlwlib.core.settings import Settings
from hlwlib.hlw._accelerator import run_stages
from hlwlib.hlw._doubts import why_unidentified
from hlwlib.hlw._simulate import RateRule, simulate


class Replication(NamedTuple):
    values: dict[str, float]
    events: list[str]
    spreads: dict[str, float]
    paths: dict[str, np.ndarray]


def replicate(
    model: Model,
    truth: Params,
    rule: RateRule | None,
    settings: Settings,
    seed: np.random.SeedSequence,
) -> Replication | str:
    """Return what one simulated economy shows, or the reason why it failed."""
    sample, true = simulate(model, truth, np.random.default_rng(seed), rule=rule)
    try:
        again = run_stages(sample, settings)
    except (ArithmeticError, ValueError) as error:  # InputError and LinAlgError too
        return str(error).rstrip(".")
    for stage in again.stages:
        if not stage.converged:
            return f"Stage {stage.model.stage} did not converge"

    last = again.stages[2]
    paths = {
        "smoothed_error": (true - again.smoothed).to_numpy(),
        "filtered_error": (true - again.filtered).to_numpy(),
        # The initial mean belongs to the data, and its covariance to the parameters.
        **_moments(replace(model, P0=last.model.P0), last.values),
    }
    if not all(np.isfinite(path).all() for path in paths.values()):
        return "the estimates were not finite"
    spreads = {
        "output_gap": true.output_gap.to_numpy().std(),
        "inflation": sample.lag("pi").std(),
        "real_rate": sample.lag("r").std(),
    }
    return Replication(estimates(again), list(_events(again)), spreads, paths)


def estimates(estimate: Estimate) -> dict[str, float]:
    ratios = {"lambda_g": estimate.lambda_g, "lambda_z": estimate.lambda_z}
    return ratios | estimate.params.to_dict()


def _moments(model: Model, p: Params) -> dict[str, np.ndarray]:
    system, Y, W = model.system(p), model.sample.Y, model.loadings(p)
    sides = {
        "smoothed": statespace.kalman_smoother(system, Y),
        "filtered": statespace.kalman_filter(system, Y).filtered,
    }
    found = {}
    for side, (xi, P) in sides.items():
        found[f"{side}_mean"] = np.column_stack(list(model.series(p, xi).values()))
        found[f"{side}_variance"] = np.maximum(((W @ P) * W).sum(axis=-1), 0)
    return found


def _events(estimate: Estimate) -> Iterator[str]:
    statistic = estimate.settings.statistic
    for name, test in estimate.break_tests.items():
        if test.above_table(statistic):
            yield f"{name} above the table"
        elif test.ratio(statistic) == 0:
            yield f"{name} at zero"
    for number, stage in enumerate(estimate.stages, start=1):
        for name in stage.free:
            if name in stage.on_bound:
                yield f"{name} on its bound in Stage {number}"
            elif name.startswith("sigma") and stage.values[name] == 0:
                yield f"{name} at zero in Stage {number}"
    if why_unidentified(estimate.stages[2]):
        yield "r* not identified"
