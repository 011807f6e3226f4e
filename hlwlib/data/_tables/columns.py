"""Read the columns that a header names, by quarter."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hlwlib._dates import unit
from hlwlib._errors import InputError
from hlwlib.data._tables.dates import (
    FREQUENCIES,
    Date,
    periods,
)
from hlwlib.data._tables.headers import Header
from hlwlib.data._tables.numbers import (
    is_empty,
    numbers,
    quoted,
    text,
)
from hlwlib.data._tables.rows import aligned, row_dates
from hlwlib.data._transform import at_frequency, carry_forward, quarterly

_MOST_ROWS = 50_000
_PERIODS = {"D": "day", "M": "month", "Q": "quarter"}


def _is_irregular(found: Sequence[Date]) -> bool:
    """Tell the days of a bank's decisions from those of a calendar, holes and all."""
    days = np.unique(np.array([day for _, day in found], dtype="datetime64[D]"))
    steps = np.diff(days).astype(int)
    if {kind for kind, _ in found} != {"D"} or len(days) < 4 or np.median(steps) <= 7:
        return False
    is_usual = (np.abs(steps[:, None] - [30, 91, 182, 365]) <= 7).any(axis=1)
    # A month's first or last working day is one of a few days of the month.
    counts = np.sort(np.bincount([day.day for _, day in found]))
    is_scattered = counts[-5:].sum() < 0.8 * len(found)
    is_unbroken = (np.diff(periods(found).unique().sort_values().asi8) == 1).all()
    is_unbroken &= periods(found).nunique() == len(days)
    return bool(is_usual.mean() < 0.6 or (is_scattered and not is_unbroken))


def _held(decisions: pd.Series, end: pd.Period, notes: list[str]) -> pd.Series:
    """Average a rate over each quarter's days, from the days on which it was set."""
    notes.append(
        f"{decisions.name} is a list of dated decisions. Each rate was held until the "
        "next, and averaged over the days of the quarter. The last, of "
        f"{decisions.index.max()}, was held to the end of {end}: check that none is "
        "missing."
    )
    return quarterly(carry_forward(decisions, end))


def _column(
    header: Header,
    j: int,
    dated: Mapping[int, Date],
    notes: list[str],
    sparse: bool,
    held_to: pd.Period | None,
) -> pd.Series:
    """Read a column by quarter. Its own values, not the table's rows, set its step."""
    sheet, label = header.sheet, quoted(header.labels[j])
    rows = np.array([i for i in dated if not is_empty(sheet.rows[i][j])], dtype=int)
    quarters = periods([dated[i] for i in rows], daily=True).asfreq("Q")
    values = numbers(
        [sheet.rows[i][j] for i in rows],
        lambda n: f"{sheet.place(rows[n])}, {label} in {quarters[n]}",
        sheet.decimal,
    )
    if sparse:
        if quarters.has_duplicates:
            notes.append(f"{label} was averaged over the values in each quarter.")
        if any(dated[i][0] == "Y" for i in rows):
            notes.append(f"{label} is dated by year, and was put in first quarters.")
        return pd.Series(values, quarters).groupby(level=0).mean()
    if held_to is not None and _is_irregular(own := [dated[i] for i in rows]):
        decisions = pd.Series(values, periods(own, daily=True), name=label)
        return _held(decisions, held_to, notes)
    # Rows may name quarters beside months, or come once a quarter in the early years.
    whole = np.array([dated[i][0] == "Q" for i in rows], dtype=bool)
    crowded = quarters[~whole][quarters[~whole].duplicated()]
    if len(crowded) <= 2:
        whole |= periods(list(dated.values())).freqstr[0] == "Q"
    elif (early := quarters < crowded.min()).sum() > 3:
        whole |= early
    parts = []
    rest = periods([dated[i] for i in rows[~whole]])
    for chosen, index in ((whole, quarters[whole]), (~whole, rest)):
        if (step := index.freqstr[0]) == "Y" and index.has_duplicates:
            raise InputError(
                f"{sheet} has several rows for {index[index.duplicated()][0]}, and no "
                "column that numbers their quarters or months. Add one called Quarter."
            )
        if step == "Y":
            raise InputError(
                f"{sheet} has annual rows for {label}, from {index.min()}. The model "
                "needs a value for each quarter. Only a model of equations can take "
                "years, with --frequency annual."
            )
        if index.has_duplicates:
            repeated = index[index.duplicated()][0]
            one, other = rows[chosen][index == repeated][:2]
            raise InputError(
                f"{sheet.place(other)}: the date column has a duplicate of the "
                f"{_PERIODS[step]} {repeated}, which is also in row {sheet.lines[one]}."
            )
        if step != "Q" and len(index) > 1:
            notes.append(
                f"{label} is {FREQUENCIES[step]}, and was averaged over each complete "
                "quarter."
            )
        parts.append(quarterly(pd.Series(values[chosen], index)).dropna())
    return parts[0].combine_first(parts[1]) if len(parts[0]) else parts[1]


def _column_by(
    header: Header, j: int, dated: Mapping[int, Date], notes: list[str], to: str
) -> pd.Series:
    """Read a column by month or by year. In monthly rows a value stays where it is."""
    sheet, label = header.sheet, quoted(header.labels[j])
    rows = [i for i in dated if not is_empty(sheet.rows[i][j])]
    cells = [sheet.rows[i][j] for i in rows]
    values = numbers(cells, lambda n: f"{sheet.place(rows[n])}, {label}", sheet.decimal)
    index = periods([dated[i] for i in rows])
    is_monthly = periods(list(dated.values())).freqstr == "M"
    if to == "M" and is_monthly and "Q" not in {dated[i][0] for i in rows}:
        index = periods([dated[i] for i in rows], daily=True).asfreq("M")
    if index.has_duplicates:
        n = index.duplicated().argmax()
        raise InputError(f"{sheet.place(rows[n])}: {label} has {index[n]} twice.")
    series = pd.Series(values, index, name=label).sort_index().dropna()
    if series.empty:
        return series.set_axis(pd.PeriodIndex([], freq=to))
    if (step := index.freqstr[0]) != to:
        is_longer = to == "M" and step != "D"
        how = "stands in its period's last month" if is_longer else "was averaged"
        notes.append(f"{label} is {FREQUENCIES[step]}, and {how}.")
    return at_frequency(series, to)


def read_columns(
    headers: Header | Sequence[Header],
    first_quarter: object = None,
    sparse: Sequence[str] = (),
    decided: Sequence[str] = (),
    to: str = "Q",
) -> pd.DataFrame:
    """Read the matched columns of one or more sheets, by quarter and in order.

    Months and days are averaged. Quarters that no sheet has a row for stay absent.
    The ``sparse`` columns, such as surveys, may have values at any intervals, and the
    ``decided`` ones may be lists of decisions. ``to`` is "M" or "Y" for other rows.
    ``attrs`` has the ``source``, the ``notes``, and the file's ``labels`` by name.
    """
    headers = [headers] if isinstance(headers, Header) else headers
    notes = [note for header in headers for note in header.sheet.notes]
    tables: list[tuple[Header, dict[int, Date]]] = []
    days: list[Date] = []
    for header in headers:
        sheet = header.sheet
        if len(sheet.rows) - header.row - 1 > _MOST_ROWS:
            raise InputError(f"{sheet} has more than the limit of {_MOST_ROWS:,} rows.")
        header = aligned(header)
        tables.append((header, dated := row_dates(header, first_quarter, notes)))
        if not days or header.matches.keys() - {"date", *sparse}:
            days += dated.values()
    index = periods(days, daily=True).asfreq(to).unique().sort_values()
    data: dict[str, pd.Series] = {}
    labels, origins = {}, {}
    for header, dated in tables:
        for name, j in ((n, j) for n, js in header.matches.items() for j in js):
            if name == "date":
                continue
            held_to = index[-1] if name in decided else None
            if to == "Q":
                series = _column(header, j, dated, notes, name in sparse, held_to)
            else:
                series = _column_by(header, j, dated, notes, to)
                index = pd.period_range(*index.union(series.index)[[0, -1]])
            label, sheet = text(header.labels[j]), header.sheet
            origin = repr(label) + f" in {sheet.name!r}" * (len(headers) > 1)
            if name not in data:
                data[name], labels[name], origins[name] = series, label, origin
            elif not series.equals(data[name]):
                options = [header.option(name, k) for k in header.matches[name]]
                more = f" (and {len(options) - 2} more)" * (len(options) > 2)
                raise InputError(
                    f"{sheet} has two columns that could be {name}: {origins[name]} "
                    f"and {origin}{more}. Rename one, or choose one, as in "
                    f"{' or '.join(dict.fromkeys(options[:2]))}"
                )
            if held_to is not None and header.matches.keys() <= {name, "date"}:
                index = index.union(series.index)  # not every quarter has a decision
    if headers[1:]:
        notes.insert(0, f"The series were gathered: {', '.join(origins.values())}.")
    frame = pd.DataFrame(data, index.rename(unit(index)))
    notes = list(dict.fromkeys(notes))
    frame.attrs = {"source": headers[0].sheet.file, "notes": notes, "labels": labels}
    return frame
