"""The ragged edge: last quarters whose prices and rates have come, but not GDP."""

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.core.checks import Quarter, quarter

_MOST_NOWCASTS = 4


def ragged_edge(data: pd.DataFrame, end: Quarter | None) -> pd.DataFrame:
    """Return the rows up to ``end`` that come after the last GDP, if they are few.

    Whatever else is wrong with the data is left for `check_inputs` to name.
    """
    index = getattr(data, "index", None)
    dated = isinstance(index, pd.PeriodIndex) and index.freqstr == "Q-DEC"
    if (
        end is None
        or not dated
        or list(getattr(data, "columns", [])).count("gdp_log") != 1
    ):
        return pd.DataFrame()
    known = data.index[data.gdp_log.notna().to_numpy()]
    edge = data[(data.index > known.max()) & (data.index <= quarter(end, "end"))]
    wanted = pd.period_range(end=quarter(end, "end"), periods=len(edge))
    if len(edge) > _MOST_NOWCASTS or not edge.index.sort_values().equals(wanted):
        return pd.DataFrame()
    return edge.sort_index()


def joined(rows: pd.DataFrame, edge: pd.DataFrame) -> pd.DataFrame:
    """Return the sample's rows, followed by those of the nowcasts."""
    if edge.empty:
        return rows
    edge = edge[rows.columns].apply(pd.to_numeric, errors="coerce").astype(float)
    if "covid" in edge:  # it moves GDP and not the gap, so a nowcast does not need it
        edge["covid"] = edge.covid.fillna(0.0)
    for t, j in np.argwhere(~np.isfinite(edge.to_numpy()[:, 1:]))[:1]:
        raise InputError(f"A nowcast of {edge.index[t]} needs {edge.columns[j + 1]}.")
    joined = pd.concat([rows, edge]).rename_axis("quarter")
    joined.attrs = rows.attrs
    return joined
