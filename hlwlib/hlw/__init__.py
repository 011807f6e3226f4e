"""The Holston-Laubach-Williams estimator, piece by piece.

:func:`hlwlib.estimate` runs it whole. The pieces are for teaching and research:
cut a sample, make a stage's model, maximise its likelihood, test for a break.
The modules ``diagnostics``, ``realtime``, ``uncertainty`` and ``bayes`` ask how far
an estimate can be trusted. Each is imported on first use.
"""

import importlib
from typing import Any

from hlwlib.hlw._editions import EDITIONS, Edition
from hlwlib.hlw._likelihood_methods import residual_break_test
from hlwlib.hlw._model import Model
from hlwlib.hlw._procedure import Estimate, fit
from hlwlib.hlw._ratios import (
    BreakTest,
    break_test,
    growth_break_test,
    is_curve_break_test,
    stock_watson_table,
)
from hlwlib.hlw._sample import Sample, make_sample
from hlwlib.hlw._settings import ODDITIES, Settings
from hlwlib.hlw._simulate import RateRule, rate_rule, simulate
from hlwlib.hlw._stage import Stage, fit_stage
from hlwlib.hlw._standard_errors import (
    StandardErrors,
    parameter_covariance,
    standard_errors,
)
from hlwlib.hlw._start import stage_model, starting_values

__all__ = [
    "EDITIONS",
    "ODDITIES",
    "BreakTest",
    "Edition",
    "Estimate",
    "Model",
    "RateRule",
    "Sample",
    "Settings",
    "Stage",
    "StandardErrors",
    "break_test",
    "fit",
    "fit_stage",
    "growth_break_test",
    "is_curve_break_test",
    "make_sample",
    "parameter_covariance",
    "rate_rule",
    "residual_break_test",
    "simulate",
    "stage_model",
    "standard_errors",
    "starting_values",
    "stock_watson_table",
]


def __getattr__(name: str) -> Any:
    if name in ("bayes", "diagnostics", "realtime", "uncertainty"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
