"""A country's model inputs, from whichever of its series have been downloaded.

To splice levels by ratio is to take each quarter's growth from one of them. So levels
and rates are combined alike: each quarter has the best source that covers it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib.data._countries import KINDS, SERVICES, Country, Source
from hlwlib.data._inputs.checks import checked_rows, trimmed, without_edge
from hlwlib.data._recipe import Need, candidates, read_folder
from hlwlib.data._seasonal import seasonally_adjust
from hlwlib.data._transform import expectations, quarterly, regular

#: A series has stopped if it ends more than this many quarters before the latest.
LONGEST_LAG = 2
_LONGEST_FILL = 2  # months, or quarters
_FEWEST, _FEWEST_TO_ADJUST = 48, 12  # quarters
_HYPERINFLATION = 0.25  # a quarter's change in the log of prices
_LEAP = 2  # points, to or from a zero that can only mean "missing"


@dataclass(frozen=True)
class _Copy:
    """A source, as one file has it, or as it is interpolated across a gap."""

    source: Source
    name: str
    file: str
    bridged: bool = False

    def __str__(self) -> str:
        x = self.source
        how = ", seasonally adjusted" * x.has_seasons + ", interpolated" * self.bridged
        return f"the {x.service}'s {x.title} ({self.name} in {self.file}){how}"


def _bridged(logs: pd.Series) -> pd.Series:
    """Interpolate across the short gaps, and leave the long ones."""
    gaps = logs.isna()
    length = gaps.groupby((~gaps).cumsum()).transform("sum")
    return logs.interpolate().mask(gaps & (length > _LONGEST_FILL))


def _rows(values: pd.Series, copy: _Copy) -> pd.DataFrame:
    """Return a ``value`` for each quarter that has one, with its ``origin``."""
    return values.dropna().to_frame("value").assign(origin=copy)


def _best(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Give each quarter its first row. An interpolation comes after all others."""
    rows = pd.concat(parts)
    rows = rows.iloc[np.argsort([x.bridged for x in rows.origin], kind="stable")]
    return rows[~rows.index.duplicated()].sort_index()


def _runs(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Split some rows where quarters are missing."""
    return [run for _, run in rows.groupby(rows.index.asi8 - np.arange(len(rows)))]


def _read(series: pd.Series, source: Source, notes: list[str]) -> list[pd.DataFrame]:
    """Return a rate by quarter, or the change in a level's log."""
    about = source, str(series.name), series.attrs["file"]
    series, title = (
        series[series.index.year >= source.since],
        "{1} in {2}".format(*about),
    )
    if not source.is_level:
        known = series.mask(series == 0)
        is_lost = (series == 0) & (np.fmax(known.ffill(), known.bfill()) > _LEAP)
        if source.service == "IMF" and is_lost.any():
            notes.append(
                f"{title} has {is_lost.sum()} zeros that were taken as missing."
            )
            series = series[~is_lost]
        return [_rows(quarterly(series), _Copy(*about))]
    level = regular(series[series > 0])  # the IMF writes 0 for a missing value
    if level.index.freqstr == "M":
        filled = np.exp(_bridged(np.log(level)))
        if len(months := level.index[level.isna() & filled.notna()]):
            notes.append(f"{title} was interpolated in {', '.join(map(str, months))}.")
        level = filled
    logs = np.log(quarterly(level))
    return [
        _rows(logs.diff(), _Copy(*about)),
        _rows(_bridged(logs).diff(), _Copy(*about, bridged=True)),
    ]


def _level(growth: pd.Series) -> pd.Series:
    """Return the index, from 100 in the quarter before, that has some growth."""
    before = pd.Series([0.0], growth.index[:1] - 1)
    return 100 * np.exp(pd.concat([before, growth]).cumsum())


def _adjusted(run: pd.DataFrame) -> pd.DataFrame:
    """Take the seasons from some unbroken growth."""
    level = _level(run.value).rename(str(run.origin.iloc[-1].name))
    try:
        adjusted = seasonally_adjust(level)
    except InputError:  # X-13 gives up on a wild history
        adjusted = 0 * level
    if not (adjusted > 0).all():
        warn_all([f"X-13 failed on {level.name}, so a structural model adjusted it."])
        adjusted = seasonally_adjust(level, method="structural")
    return run.assign(value=np.log(adjusted).diff())


def _of_source(
    source: Source, pool: Sequence[pd.Series], notes: list[str]
) -> list[pd.DataFrame]:
    """Return a source's rows from all of its copies, the most recent first."""
    copies = candidates(Need(source.title, source.names, ""), pool)
    parts = [x for copy in copies for x in _read(copy, source, notes) if len(x)]
    if not (parts and source.has_seasons):
        return parts
    rows = _best(parts)
    wild = rows.index[rows.value.abs() > _HYPERINFLATION]
    if source.kind == "prices" and len(wild) and len(rows[wild[-1] :]) > _FEWEST:
        notes.append(
            f"The {source.service}'s {source.title} is used after {wild[-1]}, when it "
            "last leapt as in a hyperinflation or at a change of base."
        )
        rows = rows[wild[-1] + 1 :]
    # Each source has seasons of its own, so it is adjusted before it meets another.
    return [_adjusted(run) for run in _runs(rows) if len(run) >= _FEWEST_TO_ADJUST]


def _chosen(
    sources: Sequence[Source], pool: Sequence[pd.Series], notes: list[str]
) -> pd.DataFrame | None:
    """Make one series of a kind from all of its sources."""
    distinct = {x.key: x for x in sources}.values()  # the OECD's flows share a key
    parts = [part for source in distinct for part in _of_source(source, pool, notes)]
    if not parts:
        return None
    rows, source = _best(parts), sources[0]
    # One more quarter is not worth a switch to another index or another rate.
    if source.kind != "gdp" and len(rows) > 1:
        before, last = (x.source for x in rows.origin.iloc[-2:])
        rows = rows[:-1] if sources.index(last) > sources.index(before) else rows
    if source.is_level and len(runs := _runs(rows)) > 1:
        rows = runs[-1] if len(runs[-1]) >= _FEWEST else max(runs, key=len)
        notes.append(
            f"{KINDS[source.kind]} has a gap that nothing fills, so only "
            f"{rows.index[0]} to {rows.index[-1]} is used."
        )
    return rows


def _told(kind: str, origins: pd.Series) -> str:
    """Say which series served in which quarters."""
    runs = origins.groupby((origins != origins.shift()).cumsum())
    parts = [f"{x.index[0]} to {x.index[-1]}, {x.iloc[0]}" for _, x in runs]
    how = " They are spliced by ratio." if origins.iloc[0].source.is_level else ""
    return f"{KINDS[kind]}: {'; '.join(parts)}.{how * (len(parts) > 1)}"


def _doubts(origins: pd.Series, rank: list[Source], latest: pd.Period) -> Iterator[str]:
    """Say if a series lags far behind, was taken over by a lesser one, or has gaps."""
    last, final = origins.index[-1], origins.iloc[-1]
    kind, sources = final.source.kind, origins.map(lambda copy: copy.source)
    if last < latest - LONGEST_LAG:
        effect = "is missing after that" if kind == "long_rate" else "ends the data"
        yield (
            f"{KINDS[kind]}: {final.name} has stopped. It ends in {last}, when other "
            f"series reach {latest}, and so it {effect}."
        )
    best = min(sources, key=rank.index)
    if (ended := sources.index[sources == best][-1]) < last - 1:
        yield (
            f"{KINDS[kind]}: the {best.service}'s {best.title} has stopped, in "
            f"{ended}. It is carried on by {final}."
        )
    if filled := [str(t) for t, copy in origins.items() if copy.bridged]:
        yield f"{KINDS[kind]}: the growth of {', '.join(filled)} is interpolated."


def _by_hand(country: Country, folder: Path, kinds: Sequence[str]) -> str:
    """Say what to download, for each kind of series that a folder lacks."""
    lines = [
        f"{folder} lacks series that {country.name} needs. Download one of each kind "
        "by hand, and save it there under any name. Or use a file of your own."
    ]
    for kind in kinds:
        lines.append(f"{KINDS[kind]}, for at least 12 years:")
        lines += [
            f"  the {x.service}'s {x.title}, {x.key}, at {SERVICES[x.service][1]}"
            for x in {x.key: x for x in country.sources if x.kind == kind}.values()
        ]
    return "\n  ".join(lines)


def country_inputs(country: Country, folder: Path) -> tuple[pd.DataFrame, set[str]]:
    """Return the inputs from a folder of publishers' files, and the files they use."""
    (pool, refusals), rank = read_folder(folder), country.sources
    notes = [f"Skipped: {refusal}" for refusal in refusals]
    chosen: dict[str, pd.DataFrame] = {}
    fetched = {Path(x.file).name for x in rank}
    pool.sort(key=lambda x: x.attrs["file"] in fetched)  # the user's file wins a tie
    for kind in KINDS:
        rows = _chosen([x for x in rank if x.kind == kind], pool, notes)
        chosen |= {} if rows is None else {kind: rows}
    used = {copy.file for rows in chosen.values() for copy in rows.origin}
    if idle := sorted({x.attrs["file"] for x in pool} - used - fetched):
        notes.append(
            f"Not used, for want of a better series under a service's key: "
            f"{', '.join(idle)}."
        )
    if lacking := [kind for kind in list(KINDS)[:3] if kind not in chosen]:
        raise InputError("\n  ".join([_by_hand(country, folder, lacking), *notes]))

    latest = max(rows.index[-1] for rows in chosen.values())
    notes += [_told(kind, rows.origin) for kind, rows in chosen.items()]
    doubts = [x for rows in chosen.values() for x in _doubts(rows.origin, rank, latest)]
    inflation = 400 * chosen["prices"].value
    columns: dict[str, pd.Series] = {
        "gdp_log": np.log(_level(chosen["gdp"].value)),
        "inflation": inflation,
        "inflation_expectations": expectations(inflation),
        **{x: chosen[x].value for x in ("interest", "long_rate") if x in chosen},
    }
    table = pd.DataFrame(columns).sort_index()
    table = table.reindex(pd.period_range(*table.index[[0, -1]], name="quarter"))
    data = trimmed(table, notes).copy()
    try:
        checked_rows(data, rate_gaps=True)
    except InputError as error:
        if len(data.iloc[:, :4].dropna()) < _FEWEST:
            raise InputError("\n  ".join([f"{folder}: {error}", *notes])) from None
        doubts.append(f"Only a part of the sample can be used. {error}")
    warn_all(doubts)
    data.attrs = {"notes": notes + doubts}
    return without_edge(data), used
