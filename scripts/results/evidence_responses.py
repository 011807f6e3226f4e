"""Posterior medians, and responses to a shadow-rate shock. About three minutes."""

from typing import Any

import pandas as pd

from hlwlib import shadow
from hlwlib.shadow import evidence
from scripts.results import store
from scripts.results._evidence import GAPS, authors_data

SAMPLER: dict[str, Any] = {"draws": 8000, "burn": 2000, "chains": 2, "seed": 0}
RESPONSES: dict[str, Any] = {"horizon": 24, "particles": 10_000, "paths": 4, "seed": 0}
DATES = ["2007Q4", "2009Q4", "2011Q4", "2015Q4", "2016Q4"]


def main() -> None:
    """Store medians for the bundled data, and responses for the authors' two gaps."""
    bundled = shadow.sample(shadow.load(), end="2018Q4", **SAMPLER)
    doubts, responses = list(bundled.warnings), {}
    for gap in GAPS:
        posterior = shadow.sample(authors_data(gap), **SAMPLER)
        medians = evidence.Parameters.median(posterior)
        result = evidence.impulse_responses(posterior.data, medians, DATES, **RESPONSES)
        rates = ["short_rate", "yield_2y", "yield_10y"]
        linear = result.linear[["gap", "inflation", "inflation_gap", "shadow_rate"]]
        responses[gap] = (-linear).join(result.down[rates]).round(4)
        doubts += posterior.warnings + result.warnings
    tables = {
        "parameters": evidence.Parameters.median(bundled).to_series().to_frame(),
        "cuts": pd.concat(responses, names=["measure"]),
    }
    about = {
        "parameters": "baseline medians on the bundled data, 1960Q1-2018Q4",
        "cuts": "responses to a shock of -1 on Johannsen and Mertens's data",
        "warnings": doubts,
    }
    store(
        "evidence_responses",
        tables,
        {"sampler": SAMPLER, "responses": RESPONSES} | about,
    )


if __name__ == "__main__":
    main()
