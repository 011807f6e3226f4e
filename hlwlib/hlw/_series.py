"""The series that an estimate reports, with their titles and units."""

from typing import Any

from hlwlib._errors import InputError
from hlwlib.core.matrices import SERIES as SERIES

#: By series, the keywords of :func:`hlwlib.plots.lines`.
LABELS: dict[str, dict[str, Any]] = {
    "rstar": {"title": "The natural rate, r*", "unit": "percent a year"},
    "g": {"title": "Trend growth, g", "unit": "percent a year"},
    "z": {"title": "Other determinants, z", "unit": "percentage points"},
    "output_gap": {"title": "Output gap", "unit": "percent of potential"},
    "rate_gap": {"title": "Real-rate gap, r − r*", "unit": "percentage points"},
    "potential": {"title": "Potential output", "unit": "100 × log"},
    "rstar_filtered": {
        "title": "The natural rate, one-sided",
        "unit": "percent a year",
    },
}


def check_series(series: str) -> None:
    """Refuse the name of a series that a fit does not have."""
    if series not in SERIES:
        raise InputError(f"There is no series {series!r}; use {', '.join(SERIES)}.")
