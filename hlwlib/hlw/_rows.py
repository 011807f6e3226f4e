"""From a user's table to the rows that an estimate uses.

The table may have a ragged edge: last quarters whose prices and rates have come, but
not GDP. Those follow the sample's rows, as nowcasts.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib._origin import origin
from hlwlib.core.checks import Quarter, quarter
from hlwlib.core.editions import EDITIONS, Edition
from hlwlib.core.procedure import choose_windows
from hlwlib.core.series import REQUIRED, Sample, find_edition, make_sample
from hlwlib.data import check_inputs
from hlwlib.data._datasets import is_dataset
from hlwlib.data._inputs.checks import with_edge

_MOST_NOWCASTS = 4


def choose_sample(
    data: pd.DataFrame,
    model: str | Edition | None,
    start: Quarter | None,
    end: Quarter | None,
    kappa_windows: Mapping[str, tuple[Quarter, Quarter]] | None,
) -> tuple[Sample, pd.DataFrame]:
    """Check a table and choose its edition. Return the sample and the rows used."""
    data, by_default, why = with_edge(data), model is None, ""
    edge = ragged_edge(data, end)
    if len(edge):
        end = edge.index[0] - 1
    rows = check_inputs(data, start=start, end=end)
    if model is None and (model := _own_model(rows)):
        why = "that is the workbook's own"
    edition = find_edition(rows, model, None)
    columns = [*REQUIRED, *(column for column, _ in edition.supply_shocks.values())]
    if edition.covid and "covid" in data and data["covid"].notna().any(axis=None):
        columns.append("covid")
    if len(columns) > len(REQUIRED):
        rows = check_inputs(
            data, start=start, end=end, lags=edition.lags, columns=columns
        )
        edition = find_edition(rows, model, None)  # the sample may now end sooner
    edition = choose_windows(data, edition, model, kappa_windows)
    if by_default:
        when = "in 2020 or later" if edition.covid else "before 2020"
        why = why or f"the sample ends {when}"
        rows.attrs["notes"].append(f"The model is {edition.name} because {why}.")
    waiting = ragged_edge(data, later := rows.index[-1] + 1)
    if (
        end is None
        and len(waiting)
        and waiting[list(REQUIRED[1:])].notna().all(axis=None)
    ):
        rows.attrs["notes"].append(f"End the sample in {later} for a nowcast of it.")
    return make_sample(rows[columns], edition), joined(rows[columns], edge)


def _own_model(data: pd.DataFrame) -> str | None:
    """Return the model of the workbook that the data are, if they still suit it."""
    edition = EDITIONS.get(origin(data).model or "")
    if edition is None or is_dataset(str(data.attrs.get("source"))):
        return None
    if not edition.supply_shocks and data.index[-1].year < 2020:
        return None  # HLW's own model for such a sample is hlw2017
    suited = all(column in data for column, _ in edition.supply_shocks.values())
    return edition.name if suited else None


def end_of_update(
    data: pd.DataFrame, end: Quarter | None, last: pd.Period
) -> Quarter | None:
    """Return an update's last quarter. A nowcast that still lacks GDP is kept."""
    return last if end is None and len(ragged_edge(with_edge(data), last)) else end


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
