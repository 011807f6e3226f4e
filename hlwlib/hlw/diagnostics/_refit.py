"""Climb a stage's likelihood again, and say where the climb ended."""

from collections.abc import Mapping

from hlwlib.core.stage import Stage
from hlwlib.hlw._accelerator import fit_stage


def climb(stage: Stage, values: Mapping[str, float], hold: str | None = None) -> Stage:
    """Maximise from ``values``, with the stage's own bounds and initial state."""
    start = {n: x for n, x in values.items() if n in stage.free and n != hold}
    fixed = {n: x for n, x in values.items() if n not in start}
    return fit_stage(
        stage.model, fixed=fixed, start=start, bounds=stage.bounds, two_pass=False
    )


def describe(stage: Stage) -> dict[str, float]:
    """Return the log likelihood, the last r* if there is one, and the parameters."""
    last = stage.filtered.iloc[-1].filter(["rstar"])
    return {"loglike": stage.loglike, **last, **stage.params}
