"""HLW's model with an anchor for r*, and one set of priors for every economy.

``hlwlib.estimate(data, "anchored")`` is :func:`sample`. :func:`model` returns the
equations, which ``model.txt`` holds.
"""

from hlwlib.hlw.anchored._model import model
from hlwlib.hlw.anchored._results import Anchored, sample

__all__ = ["Anchored", "model", "sample"]
