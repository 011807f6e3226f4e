"""The anchored model at its posterior's mode, which takes no draws."""

import pandas as pd

from hlwlib import equations
from hlwlib.core.checks import Quarter
from hlwlib.hlw.anchored._model import Changes, checked, for_rows


def mode(
    data: pd.DataFrame, start: Quarter | None, end: Quarter | None, priors: Changes
) -> equations.Fit:
    """Fit the anchored model, and note in the data how to do so again."""
    rows = checked(data, start, end)
    rows.attrs["anchored"] = {"priors": priors}
    return for_rows(rows, priors).fit(rows)
