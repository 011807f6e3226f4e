"""The procedure of Holston, Laubach and Williams, in plain NumPy, to be read whole.

>>> from hlwlib import core
>>> result = core.estimate(data, "hlw2017", "1961Q1", "2019Q4")
>>> errors = core.standard_errors(result, draws=5000, seed=0)

It needs NumPy, SciPy and pandas, and nothing else of hlwlib. Read it in this order.
"The guide" is the authors' documentation of their R code, of June 2020.

===================  ============================================  =================
File                 What it holds                                 In the guide
===================  ============================================  =================
``procedure``        The three stages, one after another           7.1, 8
``series``           The inputs, and the sample with its y and x   6, in part
``system``           A state-space model                           equations 1 and 2
``kalman``           The filter and the likelihood                 7.6, 7.7
``smoothers``        The smoother, and two that HLW do not use     7.6
``matrices``         Each stage's F, Q, H, A and R                 7.2, 7.3
``stage``            A stage's start, bounds and maximum           7.4, 7.9
``median_unbiased``  The ratios lambda_g and lambda_z              7.5
``uncertainty``      The standard errors                           7.8
``editions``         How the four published models differ          7.2.1
``settings``         Departures from the published procedure
``optimiser``        The search for a maximum
``checks``           The error that bad input raises
===================  ============================================  =================

The rest of section 6, from the publishers' raw files to the quarterly series, is in
``hlwlib.data``: reading, averaging, seasonal adjustment and splicing.

Where the guide and the authors' programs differ, the core follows the programs, and a
comment says so. It prints and writes nothing, so it has no ``format.output.R``.
"""

from hlwlib.core.checks import InputError
from hlwlib.core.editions import EDITIONS, Edition
from hlwlib.core.kalman import (
    Filtered,
    Innovation,
    Moments,
    compare,
    gain,
    kalman_filter,
    loglike,
    predict,
    score_by_period,
    update,
)
from hlwlib.core.matrices import Model
from hlwlib.core.median_unbiased import (
    BreakTest,
    break_test,
    growth_break_test,
    is_curve_break_test,
    residual_break_test,
    stock_watson_table,
)
from hlwlib.core.optimiser import Maximum, maximise
from hlwlib.core.procedure import Estimate, estimate, run_stages
from hlwlib.core.series import (
    Sample,
    annual_rate,
    expectations,
    inflation,
    log,
    make_sample,
)
from hlwlib.core.settings import ODDITIES, Settings
from hlwlib.core.smoothers import (
    Disturbances,
    disturbance_smoother,
    kalman_smoother,
    simulation_smoother,
)
from hlwlib.core.stage import Stage, fit_stage, hp_trend, stage_model, starting_values
from hlwlib.core.system import System, simulate
from hlwlib.core.uncertainty import (
    StandardErrors,
    parameter_covariance,
    standard_errors,
)

__all__ = [
    "EDITIONS",
    "ODDITIES",
    "BreakTest",
    "Disturbances",
    "Edition",
    "Estimate",
    "Filtered",
    "Innovation",
    "InputError",
    "Maximum",
    "Model",
    "Moments",
    "Sample",
    "Settings",
    "Stage",
    "StandardErrors",
    "System",
    "annual_rate",
    "break_test",
    "compare",
    "disturbance_smoother",
    "estimate",
    "expectations",
    "fit_stage",
    "gain",
    "growth_break_test",
    "hp_trend",
    "inflation",
    "is_curve_break_test",
    "kalman_filter",
    "kalman_smoother",
    "log",
    "loglike",
    "make_sample",
    "maximise",
    "parameter_covariance",
    "predict",
    "residual_break_test",
    "run_stages",
    "score_by_period",
    "simulate",
    "simulation_smoother",
    "stage_model",
    "standard_errors",
    "starting_values",
    "stock_watson_table",
    "update",
]
