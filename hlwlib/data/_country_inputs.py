"""A country's model inputs, from whichever of its series have been downloaded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib.data._countries import KINDS, SERVICES, Country, Source
from hlwlib.data._inputs.checks import checked_rows, trimmed, without_edge
from hlwlib.data._recipe import Need, candidates, read_folder
from hlwlib.data._seasonal import seasonally_adjust
from hlwlib.data._transform import expectations, inflation, quarterly, regular, splice

#: A series has stopped if it ends more than this many quarters before the latest.
LONGEST_LAG = 2
_LONGEST_FILL = 2  # months, or quarters of a quarterly series
_FEWEST_TO_ADJUST = 12


@dataclass(frozen=True)
class _Copy:
    """A source, as one file has it."""

    source: Source
    name: str
    file: str

    def __str__(self) -> str:
        x = self.source
        adjusted = ", seasonally adjusted" * x.has_seasons
        return f"the {x.service}'s {x.title} ({self.name} in {self.file}){adjusted}"


class _Piece(NamedTuple):
    """A quarterly series, and for each of its quarters the `_Copy` that it is from."""

    values: pd.Series
    origins: pd.Series


def _mended(series: pd.Series, title: str, notes: list[str]) -> pd.Series:
    """Return a level with no gaps: short ones are bridged, and a long one ends it."""
    logs = np.log(regular(series[series > 0]))  # the IMF writes 0 for a missing value
    gaps = logs.isna()
    is_long = gaps.groupby((~gaps).cumsum()).transform("sum") > _LONGEST_FILL
    if (gaps & is_long).any():
        last = logs.index[gaps & is_long][-1]
        notes.append(
            f"{title} has a long gap that ends in {last}, and is used after it."
        )
        logs = logs[logs.index > last]
    if len(filled := logs.index[logs.isna()]):
        notes.append(f"{title} was interpolated in {', '.join(map(str, filled))}.")
    return np.exp(logs.interpolate())


def _pieces(
    source: Source, pool: Sequence[pd.Series], notes: list[str]
) -> Iterator[_Piece]:
    """Yield each copy of a source, the most recent first."""
    for series in candidates(Need(source.title, source.names, ""), pool):
        copy = _Copy(source, str(series.name), series.attrs["file"])
        title = f"{copy.name} in {copy.file}"
        if source.is_level:
            series = _mended(series, title, notes)
        values = quarterly(series[series.index.year >= source.since]).dropna()
        if len(values):
            yield _Piece(values.rename(title), pd.Series(copy, values.index))


def _spliced(pieces: Sequence[_Piece], patience: int = 0) -> _Piece:
    """Extend the first level at either end with the growth of the others, in turn.

    One that lags by no more than ``patience`` quarters is waited for.
    """
    values, origins = pieces[0]
    for other, whence in pieces[1:]:
        first, last = values.index[[0, -1]]
        if other.index[-1] > last + patience:
            if last not in other.index:  # they never meet, so the current one serves
                values, origins = other, whence
                continue
            values = splice(values, other, last)
        if other.index[0] < first <= other.index[-1]:
            values = splice(other, values, first)
        origins = origins.combine_first(whence)[values.index]
    return _Piece(values, origins)


def _chosen(
    sources: Sequence[Source], pool: Sequence[pd.Series], notes: list[str]
) -> _Piece | None:
    """Make one series of a kind from all of its sources."""
    pieces = []
    for source in {x.key: x for x in sources}.values():  # the OECD's flows share a key
        copies = list(_pieces(source, pool, notes))
        if not source.is_level:
            pieces += copies
        elif copies:
            values, origins = _spliced(copies)
            # Each has seasons of its own, so it is adjusted before it meets another.
            if source.has_seasons and len(values) >= _FEWEST_TO_ADJUST:
                level = seasonally_adjust(100 * values / values.iloc[-1])
                pieces.append(_Piece(level, origins))
            elif not source.has_seasons:
                pieces.append(_Piece(values, origins))
    if not pieces:
        return None
    if source.is_level:
        # A quarter of headline prices is not worth the break from core.
        return _spliced(pieces, patience=int(source.kind == "prices"))
    values, origins = (
        pd.concat(x).groupby(level=0).first() for x in zip(*pieces, strict=True)
    )
    return _Piece(values, origins)


def _told(kind: str, origins: pd.Series) -> str:
    """Say which series served in which quarters."""
    runs = origins.groupby((origins != origins.shift()).cumsum())
    parts = [f"{x.index[0]} to {x.index[-1]}, {x.iloc[0]}" for _, x in runs]
    how = " They are spliced by ratio." if origins.iloc[0].source.is_level else ""
    return f"{KINDS[kind]}: {'; '.join(parts)}.{how * (len(parts) > 1)}"


def _by_hand(country: Country, folder: Path, kinds: Sequence[str]) -> str:
    """Say what to download, for each kind of series that a folder lacks."""
    lines = [
        f"{folder} lacks series that {country.name} needs. If `hlwlib fetch "
        f"{country.code}` cannot get them, download one of each kind by hand, and save "
        "it in that folder under any name. Or put your own series in a file."
    ]
    for kind in kinds:
        lines.append(f"{KINDS[kind]}, for at least 12 years:")
        lines += [
            f"  the {x.service}'s {x.title}, {x.key}, at {SERVICES[x.service][1]}"
            for x in {x.key: x for x in country.sources if x.kind == kind}.values()
        ]
    return "\n  ".join(lines)


def _stopped(piece: _Piece, rank: Sequence[Source], latest: pd.Period) -> Iterator[str]:
    """Say if a series lags far behind the others, or a lesser one had to take over."""
    last, final = piece.origins.index[-1], piece.origins.iloc[-1]
    kind, sources = final.source.kind, piece.origins.map(lambda copy: copy.source)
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


def country_inputs(country: Country, folder: Path) -> tuple[pd.DataFrame, set[str]]:
    """Return the inputs from a folder of publishers' files, and the files they use."""
    pool, refusals = read_folder(folder)
    notes, chosen = [f"Skipped: {refusal}" for refusal in refusals], {}
    for kind in KINDS:
        sources = [x for x in country.sources if x.kind == kind]
        if piece := _chosen(sources, pool, notes):
            chosen[kind] = piece
    if lacking := [kind for kind in list(KINDS)[:3] if kind not in chosen]:
        raise InputError("\n  ".join([_by_hand(country, folder, lacking), *notes]))

    latest = max(piece.values.index[-1] for piece in chosen.values())
    notes += [_told(kind, piece.origins) for kind, piece in chosen.items()]
    rank = country.sources
    doubts = [x for piece in chosen.values() for x in _stopped(piece, rank, latest)]
    prices = inflation(chosen["prices"].values)
    columns: dict[str, pd.Series] = {
        "gdp_log": np.log(chosen["gdp"].values),
        "inflation": prices,
        "inflation_expectations": expectations(prices),
        **{x: chosen[x].values for x in ("interest", "long_rate") if x in chosen},
    }
    table = pd.DataFrame(columns).sort_index()
    table = table.reindex(pd.period_range(*table.index[[0, -1]], name="quarter"))
    data = trimmed(table, notes).copy()
    data.attrs = {"notes": notes + doubts}
    try:
        data.attrs["notes"] = checked_rows(data, rate_gaps=True).attrs["notes"]
    except InputError as error:
        raise InputError("\n  ".join([f"{folder}: {error}", *notes, *doubts])) from None
    warn_all(doubts)
    used = {copy.file for piece in chosen.values() for copy in piece.origins}
    return without_edge(data), used
