"""What a recipe is, how it finds its series in a folder, and its COVID indicator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.core.series import annual_rate, log
from hlwlib.data._inputs.checks import check_inputs, trimmed, without_edge
from hlwlib.data._inputs.units import check_level
from hlwlib.data._publishers.layouts import read_series
from hlwlib.data._tables.sheets import files_in
from hlwlib.data._transform import carry_forward, expectations, quarterly

_LAGS = 4
_by_days = partial(quarterly, by_days=True)
COVID_BEGINS = pd.Period("2020Q1")
_LAST_MEASURED, _ZERO_AGAIN = pd.Period("2022Q4"), pd.Period("2024Q4")

#: The euro area's members in 2019, with their percent of the EU's GDP (Eurostat).
EURO_AREA_WEIGHTS = {
    "DEU": 24.7, "FRA": 17.4, "ITA": 12.8, "ESP": 8.9, "NLD": 5.8, "BEL": 3.4,
    "AUT": 2.9, "IRL": 2.5, "FIN": 1.7, "PRT": 1.5, "GRC": 1.3, "SVK": 0.7,
    "LUX": 0.5, "LTU": 0.3, "SVN": 0.3, "CYP": 0.2, "EST": 0.2, "LVA": 0.2, "MLT": 0.1,
}  # fmt: skip


def weighted_mean(
    series: Mapping[str, pd.Series], weights: Mapping[str, float]
) -> pd.Series:
    """Average series by weight, over the quarters that all of them cover."""
    total = sum(weights.values())
    parts = {name: quarterly(series[name]) * w / total for name, w in weights.items()}
    return pd.DataFrame(parts).dropna().sum(axis=1)


def covid_indicator(stringency: pd.Series, quarters: pd.PeriodIndex) -> pd.Series:
    """Return the pandemic's indicator in each of ``quarters``.

    It is 0 until 2019Q4, the quarterly mean of ``stringency`` until 2022Q4, when Oxford
    stopped measuring, and then a straight line to 0 in 2024Q4.
    """
    span = pd.period_range(COVID_BEGINS, _LAST_MEASURED)
    measured = quarterly(stringency).reindex(span)
    needed = measured[measured.index <= quarters.max()]
    if needed.isna().any():
        absent = needed.isna().idxmax()
        raise InputError(f"The stringency index does not cover all of {absent}.")
    decline = pd.period_range(_LAST_MEASURED, _ZERO_AGAIN)
    line = pd.Series(np.linspace(measured.iloc[-1], 0, len(decline)), decline)
    path = pd.concat([measured, line.iloc[1:]])
    return path.reindex(quarters, fill_value=0.0).rename("covid")


@dataclass(frozen=True)
class Need:
    """A raw series that a recipe needs.

    Attributes
    ----------
    title : str
        What it is.
    names : sequence of str
        Its names in `read_series`, best first. Case does not matter, and ``*`` stands
        for any text.
    where : str
        Where a user can get it.
    since : str, optional
        The quarter or month by which it must begin, if it takes over from another.
    rate : bool
        An interest rate, which may be pieced together from several files. Anything
        else is a level, and comes from one.
    convert : callable
        Brings it to the frequency that the recipe works in: by default quarters, with
        months weighted by their days.
    optional : bool
        The recipe can do without it, and then gets None.
    """

    title: str
    names: Sequence[str]
    where: str
    since: str | None = None
    rate: bool = False
    convert: Callable[[pd.Series], pd.Series] = _by_days
    optional: bool = False


@dataclass(frozen=True)
class Recipe:
    """How an economy's model inputs are made from raw series.

    Attributes
    ----------
    needs : dict of Need
        The raw series, by the names of ``combine``'s arguments.
    combine : callable
        Returns quarterly real GDP, inflation and the quoted interest rate.
    start : str
        The first quarter of the estimation sample. Four earlier ones are kept as lags.
    countries : dict
        The weight of each country, by its ISO code, in the COVID indicator.
    """

    needs: Mapping[str, Need]
    combine: Callable[..., tuple[pd.Series, pd.Series, pd.Series]]
    start: str
    countries: Mapping[str, float] = field(default_factory=dict)

    def apply(
        self, series: Mapping[str, pd.Series], stringency: pd.Series | None = None
    ) -> pd.DataFrame:
        """Make the model's inputs from raw series, given by the names in ``needs``."""
        for name, need in self.needs.items():
            if name not in series and not need.optional:
                raise InputError(f"The recipe needs a series {name!r}: {need.title}.")
        converted = {
            name: need.convert(series[name]) if name in series else None
            for name, need in self.needs.items()
        }
        gdp, inflation, rate = self.combine(**converted)
        columns = {
            "gdp_log": log(gdp),
            "inflation": inflation,
            "inflation_expectations": expectations(inflation),
            "interest": annual_rate(rate),
        }
        first = pd.Period(self.start, "Q") - _LAGS
        notes: list[str] = []
        data = trimmed(pd.DataFrame(columns).sort_index().loc[first:], notes)
        check_inputs(data)
        data.attrs = {"notes": notes}
        data = without_edge(data.rename_axis("quarter"))
        if stringency is not None:
            data["covid"] = covid_indicator(stringency, data.index)
        return data


def read_folder(folder: Path) -> tuple[list[pd.Series], list[str]]:
    """Return every series in the folder's files, and why any file gave none."""
    pool: list[pd.Series] = []
    refusals = []
    for path in files_in(folder, "**/*"):
        try:
            found = read_series(path)
            if list(found) == ["value"]:  # FRED's API names a series only in its file
                found["value"].name = path.stem
            pool += found.values()
        except InputError as error:
            refusals.append(str(error))
    return pool, refusals


def candidates(need: Need, pool: Sequence[pd.Series]) -> list[pd.Series]:
    """Return the series that meet a need, the most recent first."""
    matches = {
        id(series): series
        for name in need.names
        for series in pool
        if fnmatchcase(str(series.name).lower(), name.lower())
        and series.index.freqstr[0] != "Y"
    }
    # The sort is stable, so the order of the names settles a tie.
    return sorted(matches.values(), key=lambda s: s.index[-1].asfreq("Q"), reverse=True)


def _origin(series: pd.Series) -> str:
    return f"{series.name} in {series.attrs['file']}"


def _level(
    need: Need, found: list[pd.Series], start: str, notes: list[str]
) -> pd.Series:
    """Take the most recent copy, among those that begin early enough if any do."""
    first = pd.Period(need.since or pd.Period(start) - 2 * _LAGS).asfreq("Q")
    chosen = min(found, key=lambda series: max(series.index[0].asfreq("Q"), first))
    check_level(chosen.rename(_origin(chosen)))
    others = [_origin(series) for series in found if series is not chosen]
    passed = f", not {' or '.join(others)}" * bool(others)
    notes.append(f"{need.title}: {_origin(chosen)}{passed}.")
    return need.convert(chosen.rename(_origin(chosen)))


def _rate(
    need: Need, found: list[pd.Series], until: pd.Period, notes: list[str]
) -> pd.Series:
    """Take the most recent copy, and fill what it lacks from the others."""
    pieces: list[pd.Series] = []
    used = []
    for series in found:
        origin, last = _origin(series), series.index[-1]
        if series.attrs.get("changes"):
            # A list of changes does not say how recent it is, so the notes do.
            is_open = not pieces and last < until.asfreq("D")
            series = carry_forward(series, until if is_open else last)
            if is_open:
                origin += f" (taken as unchanged from {last} to the end of {until})"
        piece = need.convert(series).dropna()
        for earlier in pieces:
            piece = piece[~piece.index.isin(earlier.index)]
        if len(piece) or not pieces:
            pieces.append(piece)
            used.append(origin)
    notes.append(f"{need.title}: {', and where that has no value '.join(used)}.")
    return pd.concat(pieces).sort_index().rename(_origin(found[0]))


def gather(
    recipe: Recipe, pool: Sequence[pd.Series], notes: list[str]
) -> dict[str, pd.Series]:
    """Choose a series for each need that the pool meets, and note the choices."""
    found = {name: candidates(need, pool) for name, need in recipe.needs.items()}
    until = max(c[0].index[-1].asfreq("Q") for c in found.values() if c)
    chosen = {}
    for name, need in recipe.needs.items():
        if not found[name]:
            notes.append(f"{need.title} was not found. It is at {need.where}.")
            continue
        if need.rate:
            series = _rate(need, found[name], until, notes)
        else:
            series = _level(need, found[name], recipe.start, notes)
        if series.empty:
            raise InputError(f"{need.title} ({series.name}) has no complete period.")
        if need.since and series.index[0] > pd.Period(need.since, series.index.freq):
            raise InputError(
                f"{need.title} ({series.name}) begins in {series.index[0]}, and is "
                f"needed from {need.since}. The whole series is at {need.where}."
            )
        chosen[name] = series
    return chosen


def stringency_of(
    countries: Mapping[str, float], pool: Sequence[pd.Series]
) -> pd.Series | None:
    """Return some countries' stringency index, if the pool has Oxford's file."""
    named = {str(series.name).removeprefix("stringency/"): series for series in pool}
    if not countries or not named.keys() >= countries.keys():
        return None
    return weighted_mean(named, countries)
