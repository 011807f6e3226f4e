"""Marginal data densities of three variants. About forty minutes on one core."""

from typing import Any

import numpy as np

from hlwlib.shadow import evidence
from scripts.results import store
from scripts.results._evidence import CHECKPOINTS, authors_data

SETTINGS: dict[str, Any] = {
    "replications": 8,
    "particles": 500,
    "evaluations": 500,
    "draws": 16_000,
    "burn": 1500,
    "chains": 2,
    "thin": 5,
    "seed": 0,
}


def main() -> None:
    """Compare the variants in one process, so that its CPU time is the whole cost."""
    result = evidence.compare_models(
        authors_data("output"), folder=CHECKPOINTS / "density", n_jobs=1, **SETTINGS
    )
    print(result.summary())
    ratios = result.log_ratios.loc["baseline"].round(1)
    tables = {
        "estimates": result.estimates,
        "ranking": result.table(),
        "log_ratios": ratios[np.isfinite(ratios)].droplevel("replication").to_frame(),
    }
    about = {
        "data": "Johannsen and Mertens's output-gap data, 1960Q1-2018Q4",
        "cpu_minutes": round(result.cpu_seconds / 60),
        "warnings": result.warnings,
    }
    store("evidence_density", tables, SETTINGS | about)


if __name__ == "__main__":
    main()
