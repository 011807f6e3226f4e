"""Measure r*, the natural rate of interest.

>>> import hlwlib
>>> fit = hlwlib.estimate(hlwlib.load("us"), end="2019Q4")
>>> print(fit.summary())
"""

import importlib
from typing import Any

from hlwlib._errors import EstimationWarning, InputError
from hlwlib._version import __version__

# Names are imported on first use, so that a short command starts quickly.
_HOMES = {
    "Fit": "hlwlib.report._fit",
    "Replication": "hlwlib.report._replication",
    "estimate": "hlwlib.report._fit",
    "load": "hlwlib.data",
    "read_inputs": "hlwlib.data",
    "replicate": "hlwlib.report._replication",
}
_PACKAGES = ("data", "hlw", "plots", "shadow", "statespace")

__all__ = [
    "EstimationWarning",
    "Fit",
    "InputError",
    "Replication",
    "__version__",
    "estimate",
    "load",
    "read_inputs",
    "replicate",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    if name in _PACKAGES:
        return importlib.import_module(f"hlwlib.{name}")
    raise AttributeError(f"module 'hlwlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
