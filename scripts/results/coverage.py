"""How often the bands for r* hold the truth, in economies like the US to 2019."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import hlw, statespace
from hlwlib._parallel import run_many
from hlwlib.hlw import uncertainty
from scripts.results import store

SETTINGS: dict[str, Any] = {
    "economies": 200,
    "replications": 79,
    "draws": 300,
    "level": 0.9,
    "seed": 1986,
}
Band = tuple[np.ndarray, np.ndarray]


def us() -> hlw.Estimate:
    """Return the estimate that serves as the truth."""
    return hlw.fit(hlw.make_sample(hlwlib.load("us"), end="2019Q4"))


def normal_band(centre: np.ndarray, sd: np.ndarray) -> Band:
    """Return the lower and upper ends for a normal distribution."""
    half = NormalDist().inv_cdf((1 + SETTINGS["level"]) / 2) * sd
    return centre - half, centre + half


def smoother_band(model: hlw.Model, p: Mapping[str, float]) -> Band:
    """Return the band for r* that takes these parameters as known."""
    mean, variance = statespace.smoothed_combinations(
        model.system(p), model.sample.Y, model.loadings(p)[:1]
    )
    return normal_band(mean[:, 0], np.sqrt(variance[:, 0]))


def all_bands(fit: hlw.Estimate, seed: int) -> dict[str, Band]:
    """Return each band that can be made without knowing the truth."""
    stage, centre = fit.stages[2], fit.smoothed.rstar.to_numpy()
    bands = {"plug_in": smoother_band(stage.model, stage.values)}
    for name, textbook in (("hamilton", False), ("hamilton_textbook", True)):
        try:
            errors = hlw.standard_errors(
                stage, SETTINGS["draws"], seed, textbook=textbook, n_jobs=1
            )
        except hlwlib.InputError:
            continue  # no band: the chapter counts these economies apart
        bands[name] = normal_band(centre, errors.states.rstar.to_numpy())
    boot = uncertainty.bootstrap(fit, SETTINGS["replications"], seed, n_jobs=1)
    for method in ("errors", "conditional"):
        band = boot.bands("rstar", SETTINGS["level"], method=method)
        bands[f"bootstrap_{method}"] = band.lower.to_numpy(), band.upper.to_numpy()
    return bands


def economy(truth: hlw.Stage, number: int) -> tuple[dict[str, Any], pd.DataFrame]:
    """Simulate one economy. Return its estimates, and the score of each band."""
    rng = np.random.default_rng([SETTINGS["seed"], number])
    rule = hlw.rate_rule(truth)
    sample, paths = hlw.simulate(truth.model, truth.values, rng, rule=rule)
    fit, rstar = hlw.fit(sample), paths.rstar.to_numpy()
    known = smoother_band(replace(truth.model, sample=sample), truth.values)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hlwlib.EstimationWarning)
        bands = {"known": known, **all_bands(fit, number)}
    scores = []
    for name, (lower, upper) in bands.items():
        inside = (lower <= rstar) & (rstar <= upper)
        scores.append([number, name, inside.mean(), inside[-1], np.mean(upper - lower)])
    estimates = {"economy": number, "a_r": fit.params.a_r}
    for ratio, row in uncertainty.ratio_intervals(fit, SETTINGS["level"]).iterrows():
        estimates[ratio] = row.estimate
        estimates |= {f"{ratio}_{end}": row[end] for end in ("lower", "upper")}
    columns = ["economy", "band", "covered", "covered_last", "width"]
    return estimates, pd.DataFrame(scores, columns=columns)


def save(results: list[tuple[dict[str, Any], pd.DataFrame]]) -> None:
    """Store a row for each economy, and one for each of its bands."""
    tables = {
        "estimates": pd.DataFrame([row for row, _ in results]).set_index("economy"),
        "bands": pd.concat(s for _, s in results).set_index(["economy", "band"]),
    }
    store("coverage", tables, SETTINGS)


if __name__ == "__main__":
    work, numbers = partial(economy, us().stages[2]), range(SETTINGS["economies"])
    save(list(run_many(work, numbers, label="economies")))
