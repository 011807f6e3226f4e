"""Linear Gaussian state-space models, written as their equations.

Nothing here knows any economics. :func:`parse` reads a text such as::

    y     = level + shock(sigma_y)
    level = level[-1] + shock(sigma_level)
    sigma_y     ~ free(1)
    sigma_level ~ free(1)

and :func:`shelf` returns a model to begin from. The text passes through ``_syntax``
(trees), ``_forms`` (coefficients), ``_equations`` (checks) and ``_layout`` (matrices).
"""

from hlwlib.equations._fit import Fit
from hlwlib.equations._model import SHELF, Model, parse, shelf
from hlwlib.equations._posterior import Posterior
from hlwlib.equations._questions import MarginalLikelihood
from hlwlib.equations._recover import Recoverability

__all__ = [
    "SHELF",
    "Fit",
    "MarginalLikelihood",
    "Model",
    "Posterior",
    "Recoverability",
    "parse",
    "shelf",
]
