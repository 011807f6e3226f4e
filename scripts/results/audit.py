"""Each switch and method on four economies. Needs ``hlwlib fetch buncic``."""

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

import hlwlib
from hlwlib import hlw
from scripts.results import store

VINTAGE = "2020-05"
SLOPES = (0.025, 0.0265, 0.028, 0.032, 0.036, *(i / 100 for i in range(4, 19)))
VARIANTS: dict[str, dict[str, Any]] = {
    "published": {},
    "drift": {"textbook": ["drift"]},
    "trimming": {"textbook": ["trimming"]},
    "textbook": {"textbook": True},
    "ml-g": {"method": "ml-g"},
    "buncic": {"method": "buncic"},
    "ml": {"method": "ml"},
}


def compute(
    economies: tuple[str, ...] = ("us", "ca", "ea", "uk"),
) -> dict[str, pd.DataFrame]:
    """Return a row of results for each economy and variant."""
    rows = {}
    for economy in economies:
        data = hlwlib.load(f"{economy}-{VINTAGE}")
        fits = {
            name: hlwlib.estimate(data, end="2019Q4", **options)
            for name, options in VARIANTS.items()
        }
        for name, fit in fits.items():
            moved = fit.filtered.rstar - fits["published"].filtered.rstar
            rows[economy, name] = {
                "lambda_g": fit.lambda_g,
                "lambda_z": fit.lambda_z,
                "stage1_b_y": fit.stages[0].params.b_y,
                "loglike": fit.loglike,
                "rstar": fit.filtered.rstar.iloc[-1],
                "largest_change": moved.abs().max(),
            }
    return {"variants": pd.DataFrame(rows).T.rename_axis(["economy", "variant"])}


def ridge(slopes: tuple[float, ...] = SLOPES) -> pd.DataFrame:
    """Return US Stage 1 at each b_y, with and without the doubled drift."""
    sample = hlw.make_sample(hlwlib.load(f"us-{VINTAGE}"), end="2019Q4")
    rows = {}
    for drift, doubled in (("doubled", True), ("single", False)):
        model = replace(hlw.stage_model(sample, 1), doubled_drift=doubled)
        for b_y in slopes:
            stage = hlw.fit_stage(model, fixed={"b_y": b_y})
            ratio = hlw.growth_break_test(stage).ratio()
            rows[drift, b_y] = {"loglike": stage.loglike, "lambda_g": ratio}
    return pd.DataFrame(rows).T.rename_axis(["drift", "b_y"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    tables = compute() | {"ridge": ridge()}
    store("audit", tables, {"vintage": VINTAGE, "end": "2019Q4", "runs": VARIANTS})
