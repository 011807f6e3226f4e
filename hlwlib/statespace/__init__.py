"""Linear Gaussian state-space models: filter, smoother, likelihood and score.

These are the functions of :mod:`hlwlib.core`, made fast. Nothing here knows any
economics. :class:`System` states the model and its timing.
"""

from hlwlib.core.kalman import Filtered, Moments
from hlwlib.core.optimiser import Maximum, maximise
from hlwlib.core.system import System, simulate
from hlwlib.statespace._kalman import (
    Gradient,
    kalman_filter,
    kalman_smoother,
    loglike,
    loglike_gradient,
    score_by_period,
    smoothed_combinations,
)

__all__ = [
    "Filtered",
    "Gradient",
    "Maximum",
    "Moments",
    "System",
    "kalman_filter",
    "kalman_smoother",
    "loglike",
    "loglike_gradient",
    "maximise",
    "score_by_period",
    "simulate",
    "smoothed_combinations",
]
