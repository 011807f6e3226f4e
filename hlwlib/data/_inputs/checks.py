"""Refuse inputs that would give an estimate with no meaning."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib._origin import annotate, origin
from hlwlib.data._inputs.units import check_units
from hlwlib.data._tables.dates import FREQUENCIES, periods, quarter, spelled_date
from hlwlib.data._tables.numbers import quoted

REQUIRED = ("gdp_log", "inflation", "inflation_expectations", "interest")
OPTIONAL = ("covid", "oil_price_inflation", "import_price_inflation")
#: Long-run expectations, which may be missing in any quarter.
SURVEYS = ("inflation_survey", "interest_survey")
FEWEST_QUARTERS, MOST_QUARTERS = 40, 10_000
_LONGEST_EDGE = 2  # quarters by which GDP may lag prices and rates


def check_inputs(
    data: pd.DataFrame,
    *,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    lags: int = 4,
    columns: Sequence[str] = (),
) -> pd.DataFrame:
    """Check the rows that an estimate would use, and return them.

    Parameters
    ----------
    data : DataFrame
        Model inputs by quarter, in any order.
    start, end : str or Period, optional
        The estimation sample. By default it is as long as the data allow, once
        incomplete rows are trimmed from either end.
    lags : int
        How many quarters before the sample must be there too.
    columns : sequence of str
        Columns that must be complete, besides the four that every model needs.

    Returns
    -------
    DataFrame
        The rows from ``lags`` quarters before the sample to its end. If rows were
        trimmed, ``attrs["notes"]`` says so.

    Raises
    ------
    InputError
        For a missing or repeated quarter, a missing value, the wrong units, or a
        sample of fewer than 40 quarters. The message names the column and the quarter.

    Notes
    -----
    The wrong units are: rates as fractions or in basis points; a price index as
    ``inflation``; a level, a growth rate or 100 times the log as ``gdp_log``; GDP that
    doubles or halves in a quarter; and a lone value such as -999. One message has the
    faults of every input. A hyperinflation is not refused.

    A sample may have 10,000 quarters. Daily or monthly rows are refused: `quarterly`
    averages them.
    """
    return checked_rows(data, start, end, lags, columns)


def checked_rows(
    data: pd.DataFrame,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    lags: int = 4,
    columns: Sequence[str] = (),
    *,
    rate_gaps: bool = False,
) -> pd.DataFrame:
    """Do the work of `check_inputs`.

    With ``rate_gaps``, ``interest`` may be NaN. The sample still runs from the first
    complete row to the last, unless ``start`` or ``end`` takes it further.
    """
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a DataFrame, not a {type(data).__name__}. "
            "hlwlib.load and hlwlib.read_inputs return one."
        )
    columns = list(dict.fromkeys([*REQUIRED, *columns]))
    surveys = [name for name in SURVEYS if name in data and name not in columns]
    for name in columns + surveys:
        if (count := list(data.columns).count(name)) != 1:
            raise InputError(
                f"The data have {count or 'no'} column{'s' * (count > 1)} called "
                f"{name}. They need one each of {', '.join(columns)}."
            )
    index = _quarters(data.index)
    order = index.argsort()
    index = index[order]
    values = np.column_stack([_floats(data[name]) for name in columns])[order]
    notes = list(data.attrs.get("notes", []))
    if "covid" in columns:
        j = columns.index("covid")
        values[:, j] = filled_covid(index, values[:, j], values[:, 0], notes)

    known = np.isfinite(values)
    if rate_gaps:
        known[:, 3] |= _asked_for(index, known.all(axis=1), start, end, lags)
    complete = index[known.all(axis=1)]
    if complete.empty:
        fewest = columns[int(np.isfinite(values).sum(axis=0).argmin())]
        raise InputError(f"No quarter has every column. The emptiest is {fewest}.")
    earliest, latest = complete[0] + lags, complete[-1]
    first = earliest if start is None else quarter(start, "start")
    last = latest if end is None else quarter(end, "end")
    if first < earliest:
        raise InputError(
            f"The sample cannot start in {first}. It needs {lags} earlier quarters, "
            f"and the first complete row is {complete[0]}"
            f"{_lacking(complete[0] - 1, index, values, columns)}. "
            f"The earliest start is {earliest}."
        )
    if last > latest:
        raise InputError(
            f"The sample cannot end in {last}. The last complete row is {latest}"
            f"{_lacking(latest + 1, index, values, columns)}."
        )
    _check_length(first, last, lags, bounded=start is not None or end is not None)
    for edge, kept, given in ((0, complete[0], start), (-1, latest, end)):
        if given is None and index[edge] != kept:
            notes.append(_trimming_note(index, values, columns, kept, edge))

    rows = slice(*index.asi8.searchsorted([first.ordinal - lags, last.ordinal + 1]))
    index, values = index[rows], values[rows]
    _check_complete(index, known[rows], columns, first - lags, last)
    checked = data.iloc[order[rows]].set_axis(index.rename("quarter"))
    numbers = dict(zip(columns, values.T, strict=True))
    numbers |= {name: _floats(checked[name]) for name in surveys}
    check_units({name: pd.Series(x, index).dropna() for name, x in numbers.items()})
    if len(gaps := index[np.isnan(numbers["interest"])]):
        notes.append(
            f"interest is missing in {_span(gaps)}. The anchored model can do without "
            "it there, and the three stages cannot."
        )
    for name, column in numbers.items():
        if checked[name].dtype != float or name in ("covid", "interest", *surveys):
            checked[name] = column
    checked.attrs = data.attrs | {"notes": list(dict.fromkeys(notes))}
    return checked


def _span(quarters: pd.PeriodIndex) -> str:
    if len(quarters) == 1:
        return str(quarters[0])
    return f"{len(quarters)} quarters from {quarters[0]} to {quarters[-1]}"


def _asked_for(
    index: pd.PeriodIndex,
    complete: np.ndarray,
    start: str | pd.Period | None,
    end: str | pd.Period | None,
    lags: int = 4,
) -> np.ndarray:
    """Mark the rows between complete ones, and on to a start or an end if given."""
    if not complete.any():
        return complete
    first, last = index[complete][[0, -1]]
    first = first if start is None else min(first, quarter(start, "start") - lags)
    last = last if end is None else max(last, quarter(end, "end"))
    return np.asarray((index >= first) & (index <= last))


def trimmed(
    data: pd.DataFrame,
    notes: list[str],
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
) -> pd.DataFrame:
    """Cut incomplete rows from either end, but keep those that only wait for GDP."""
    values = data[list(REQUIRED)].to_numpy()
    known = np.isfinite(values)
    asked = _asked_for(data.index, known.all(axis=1), start, end)
    complete = np.flatnonzero(known[:, :3].all(axis=1) & asked)
    if not len(complete):
        return data
    first, last = complete[[0, -1]]
    waiting = known[last + 1 :, 1:].all(axis=1).cumprod().sum()
    last += waiting if waiting <= _LONGEST_EDGE else 0
    for edge, kept in ((0, data.index[first]), (-1, data.index[last])):
        if kept != data.index[edge]:
            notes.append(_trimming_note(data.index, values, REQUIRED, kept, edge))
    return data.iloc[first : last + 1]


def without_edge(data: pd.DataFrame) -> pd.DataFrame:
    """Move the rows that wait for GDP into ``attrs``, where `with_edge` finds them."""
    last = data["gdp_log"].last_valid_index()
    if last == data.index[-1]:
        return data
    note = _trimming_note(
        data.index, data[list(REQUIRED)].to_numpy(), REQUIRED, last, -1
    )
    edge = data.loc[last:].rename(index=str).to_dict("index")
    kept = data.loc[:last].copy()
    kept.attrs = data.attrs | {"notes": [*data.attrs["notes"], note]}
    annotate(kept, edge=(edge, note))
    return kept


def with_edge(data: pd.DataFrame) -> pd.DataFrame:
    """Put back the rows that wait for GDP, unless the table has since been changed."""
    if not isinstance(data, pd.DataFrame) or not (edge := origin(data).edge):
        return data
    rows = pd.DataFrame.from_dict(dict(edge[0]), "index")
    rows.index = pd.PeriodIndex(rows.index, freq="Q", name="quarter")
    if not data[-1:].filter(REQUIRED).equals(rows[:1].filter(REQUIRED)):
        return data
    whole = pd.concat([data, rows[1:].reindex(columns=data.columns)])
    notes = [n for n in data.attrs.get("notes", []) if n != edge[1]]
    whole.attrs = data.attrs | {"notes": notes}
    annotate(whole, edge=None)
    return whole


def _quarters(index: pd.Index) -> pd.PeriodIndex:
    if len(index) == 0:
        raise InputError("The data have no rows.")
    if not isinstance(index, pd.PeriodIndex) or index.hasnans:
        found = [spelled_date(str(label)) for label in index]
        if None in found:
            raise InputError(
                f"The data's index has {quoted(str(index[found.index(None)]))} where "
                "a quarter should be. Use pd.period_range('1960Q1', periods=len(data), "
                "freq='Q'), say."
            )
        index = periods([date for date in found if date])
    if index.freqstr[0] != "Q":
        kind = FREQUENCIES.get(index.freqstr[0], "not quarterly")
        raise InputError(
            f"The data's rows are {kind}, from {index[0]}. The model needs one row a "
            "quarter: hlwlib.data.quarterly averages months or days."
        )
    return index.asfreq("Q")


def _floats(column: pd.Series) -> np.ndarray:
    """Return a column's numbers, with NaN for anything else."""
    if column.dtype != float:
        column = pd.to_numeric(column.astype(object), errors="coerce")
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def filled_covid(
    index: pd.PeriodIndex, covid: np.ndarray, gdp: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Return the indicator with 0 for its blanks outside the pandemic, and note it."""
    blank = np.isnan(covid) & ((index.year < 2020) | (index.year > 2024))
    if (blank & ~np.isnan(gdp)).any():
        notes.append("Empty covid cells before 2020 or after 2024 were read as 0.")
    return np.where(blank, 0.0, covid)


def _lacking(
    period: pd.Period, index: pd.PeriodIndex, values: np.ndarray, columns: Sequence[str]
) -> str:
    """Say, in brackets, what an incomplete row lacks."""
    rows = values[index == period]
    if not len(rows):
        return ""
    names = [name for j, name in enumerate(columns) if not np.isfinite(rows[0, j])]
    lacking = (
        "is empty" if len(names) == len(columns) else f"lacks {' and '.join(names)}"
    )
    return f" ({period} {lacking})"


def _trimming_note(
    index: pd.PeriodIndex,
    values: np.ndarray,
    columns: Sequence[str],
    kept: pd.Period,
    edge: int,
) -> str:
    """Describe the rows cut before (``edge`` 0) or after (-1) the quarter ``kept``."""
    nearest = kept - 1 if edge == 0 else kept + 1
    span = " to ".join(map(str, sorted({index[edge], nearest})))
    return (
        f"Incomplete rows were trimmed from the {'end' if edge else 'start'}: "
        f"{span}{_lacking(nearest, index, values, columns)}."
    )


def _check_length(first: pd.Period, last: pd.Period, lags: int, bounded: bool) -> None:
    length = last.ordinal - first.ordinal + 1
    if length < 1 and bounded:
        raise InputError(f"The sample would start in {first}, after its end in {last}.")
    if length < FEWEST_QUARTERS:
        raise InputError(
            f"The sample is too short: the rows from {first - lags} to {last} leave "
            f"{max(length, 0)} quarters after the {lags} that serve as lags. The model "
            f"needs at least {FEWEST_QUARTERS}, and does poorly with fewer than 100."
        )
    if length > MOST_QUARTERS:
        raise InputError(
            f"The sample from {first} to {last} is longer than the limit of "
            f"{MOST_QUARTERS:,} quarters."
        )


def _check_complete(
    index: pd.PeriodIndex,
    known: np.ndarray,
    columns: Sequence[str],
    first: pd.Period,
    last: pd.Period,
) -> None:
    advice = "or choose a start or an end that leaves it out of the sample and its lags"
    steps = np.diff(index.asi8, prepend=first.ordinal - 1, append=last.ordinal + 1)
    if (steps == 0).any():
        repeated = index[int((steps == 0).argmax())]
        raise InputError(f"The dates have a duplicate of the quarter {repeated}.")
    if (steps > 1).any():
        i = int((steps > 1).argmax())
        absent = index[i - 1] + 1 if i else first
        span = " to ".join(map(str, sorted({absent, absent + int(steps[i]) - 2})))
        raise InputError(
            f"The dates have a gap: there is no row for {span}. Fill it, {advice}."
        )
    rows, places = np.nonzero(~known)
    if len(rows):
        if {columns[j] for j in places.tolist()} == {"interest"}:
            advice += ". The anchored model (--model anchored) takes a rate with gaps"
        others = f" ({len(rows)} values are missing in all)" * (len(rows) > 1)
        raise InputError(
            f"Column {columns[places[0]]} has a missing value, or no finite number, "
            f"in {index[rows[0]]}{others}. Fill it, {advice}."
        )
