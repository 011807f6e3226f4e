"""The Holston-Laubach-Williams estimator, piece by piece.

:func:`hlwlib.estimate` runs it whole. The pieces are for teaching and research:
cut a sample, make a stage's model, maximise its likelihood, test for a break.
The modules ``diagnostics``, ``realtime``, ``uncertainty`` and ``bayes`` ask how far
an estimate can be trusted, and ``anchored`` is for data on which it fails.
``Estimate`` is another name for :class:`hlwlib.Fit`.
"""

from hlwlib.core.editions import EDITIONS, Edition
from hlwlib.core.median_unbiased import (
    BreakTest,
    break_test,
    growth_break_test,
    is_curve_break_test,
    residual_break_test,
    stock_watson_table,
)
from hlwlib.core.series import Sample, make_sample
from hlwlib.core.settings import ODDITIES, Settings
from hlwlib.core.stage import starting_values
from hlwlib.core.uncertainty import StandardErrors, parameter_covariance
from hlwlib.hlw import anchored, bayes, diagnostics, realtime, uncertainty
from hlwlib.hlw._accelerator import (
    Model,
    Stage,
    fit_stage,
    stage_model,
    standard_errors,
)
from hlwlib.hlw._estimate import fit
from hlwlib.hlw._fit import Fit as Estimate
from hlwlib.hlw._simulate import RateRule, rate_rule, simulate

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
    "anchored",
    "bayes",
    "break_test",
    "diagnostics",
    "fit",
    "fit_stage",
    "growth_break_test",
    "is_curve_break_test",
    "make_sample",
    "parameter_covariance",
    "rate_rule",
    "realtime",
    "residual_break_test",
    "simulate",
    "stage_model",
    "standard_errors",
    "starting_values",
    "stock_watson_table",
    "uncertainty",
]
