"""Linear Gaussian state-space models: filter, smoother, likelihood and score.

Nothing here knows any economics. :class:`System` states the model and its timing.
"""

from hlwlib.statespace._kalman import (
    Filtered,
    Moments,
    kalman_filter,
    kalman_smoother,
    loglike,
    smoothed_combinations,
)
from hlwlib.statespace._maximise import Maximum, maximise
from hlwlib.statespace._score import Gradient, loglike_gradient, score_by_period
from hlwlib.statespace._system import System, simulate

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
