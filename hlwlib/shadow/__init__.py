"""The shadow-rate model of Johannsen and Mertens (2021).

>>> from hlwlib import shadow
>>> posterior = shadow.sample(shadow.load())
>>> posterior.quantiles("real_rate_trend")
"""

import importlib
from typing import Any

# Names are imported on first use: the reports that they live in import this package.
_HOMES = {
    "hlwlib.data._shadow": ("load", "read_inputs", "with_gap"),
    "hlwlib.report._shadow": (
        "Forecast",
        "Posterior",
        "RealTime",
        "load_posterior",
        "real_time",
        "sample",
    ),
    "hlwlib.report._shadow_figures": ("plot_bands",),
    "hlwlib.shadow._model": ("Model", "Priors"),
    "hlwlib.shadow._posterior": ("Run",),
}

__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    if name == "evidence":
        return importlib.import_module(f"{__name__}.evidence")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "evidence"]
