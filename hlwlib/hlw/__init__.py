"""The Holston-Laubach-Williams estimator, piece by piece.

:func:`hlwlib.estimate` runs it whole. The pieces are for teaching and research:
cut a sample, make a stage's model, maximise its likelihood, test for a break.
"""

from hlwlib.hlw._editions import EDITIONS, Edition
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
from hlwlib.hlw._simulate import simulate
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
    "simulate",
    "stage_model",
    "standard_errors",
    "starting_values",
    "stock_watson_table",
]
