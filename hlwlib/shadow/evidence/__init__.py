"""Evidence on the shadow-rate model: its likelihood, its shocks and its forecasts.

>>> from hlwlib import shadow
>>> data = shadow.load()
>>> parameters = shadow.evidence.Parameters.median(shadow.sample(data))
>>> shadow.evidence.impulse_responses(data, parameters, ["2007Q4", "2011Q4"]).plot()
"""

import importlib
from typing import Any

# Like hlwlib.shadow, this is a facade, and imports each name on first use.
_HOMES = {
    "hlwlib.report._evidence": (
        "Comparison",
        "Contest",
        "Filtered",
        "Responses",
        "WuXia",
        "compare_models",
        "forecast_contest",
        "impulse_responses",
        "particle_filter",
        "wu_xia",
    ),
    f"{__name__}._contest": ("random_walk_forecasts", "survey_forecasts"),
    f"{__name__}._curve": ("forward_rates", "zero_yields"),
    f"{__name__}._density": ("MarginalDensity", "marginal_density"),
    f"{__name__}._parameters": ("Parameters",),
    f"{__name__}._scores": ("compare_forecasts", "diebold_mariano"),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
