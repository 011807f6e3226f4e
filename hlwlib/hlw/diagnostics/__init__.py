"""Does the model fit, how sharp is its likelihood, and is the maximum the only one?

Every function takes one stage of a fit, such as ``fit.stages[2]``.
"""

from hlwlib.hlw.diagnostics._maxima import Maxima, maxima
from hlwlib.hlw.diagnostics._profile import Profile, profile
from hlwlib.hlw.diagnostics._residuals import residual_tests, residuals

__all__ = ["Maxima", "Profile", "maxima", "profile", "residual_tests", "residuals"]
