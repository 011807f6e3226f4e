"""The shadow-rate model's inputs: load or read them, check them, and cut a sample.

They are the gap, inflation, a short rate and long yields.
"""

import re
from collections.abc import Mapping
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib._files import user_path
from hlwlib._origin import annotate
from hlwlib.data import download_folder, prepare, raw
from hlwlib.data._published_recipes import SHADOW_RECIPES
from hlwlib.data._tables.columns import read_columns
from hlwlib.data._tables.headers import Header, choose_header
from hlwlib.data._tables.numbers import quoted, text
from hlwlib.data._tables.sheets import File, decode, read_bytes, read_sheets
from hlwlib.shadow._model import Model, as_quarter

REQUIRED = ("gap", "inflation", "short_rate")
COLUMNS = [*REQUIRED, "yield_2y", "yield_5y", "yield_10y"]
FEWEST_QUARTERS = 12
GAPS = {"output": "shadow", "unemployment": "shadow-unemployment"}  # their recipes

_NAMES = {
    "gap": ["output_gap", "unemployment_gap", "cycle"],
    "inflation": ["inflation_rate", "headline_inflation", "infl", "pi"],
    "short_rate": ["interest", "interest_rate", "policy_rate", "bill_rate", "tb3ms"],
    **{
        f"yield_{n}y": [f"yield_{n}", f"y{n}", f"{n}y", f"gs{n}"]
        for n in (*range(1, 31), 40, 50)
    },
    "bound": ["lower_bound", "effective_lower_bound", "elb"],
}
_AUTHORS_SUFFIX = ".yData.txt"
_DAY_NUMBER_OF_1970 = 719529  # as MATLAB counts days


def load(name: str = "us", *, gap: str = "output") -> pd.DataFrame:
    """Return US data for the shadow-rate model, from 1960Q1.

    ``inflation`` is annualised headline PCE inflation. ``short_rate`` is the
    three-month bill rate, and ``yield_2y`` (from 1976Q3), ``yield_5y`` and
    ``yield_10y`` are Treasury yields; each quarterly mean x becomes 100 ln(1 + x/100).

    Parameters
    ----------
    name : {"us", "us-latest"}
        The bundled series, to 2022Q3, or those of ``hlwlib fetch shadow``.
    gap : {"output", "unemployment"}
        100 times the log of real GDP over the CBO's potential; or the CBO's natural
        rate of unemployment less the actual one, which only "us-latest" has.
    """
    name, folder = str(name).lower(), download_folder() / "fred"
    if name not in ("us", "us-latest"):
        raise InputError(f"This model's data sets are us and us-latest, not {name!r}.")
    if gap not in GAPS:
        raise InputError(f"gap is one of {', '.join(GAPS)}, not {gap!r}.")
    if name == "us" and gap == "unemployment":
        raise InputError(
            "The natural rate of unemployment is not bundled. Run `hlwlib fetch "
            "shadow`, and use the data set us-latest."
        )
    if name == "us":
        data = SHADOW_RECIPES["shadow"].apply(raw("us"))
    elif folder.is_dir():
        data = prepare(GAPS[gap], folder)
    else:
        raise InputError(f"{folder} has no series yet. Run `hlwlib fetch shadow`.")
    data.attrs["source"] = name
    return data


def read_inputs(
    path: File,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    first_quarter: str | pd.Period | None = None,
    needs_gap: bool = True,
) -> pd.DataFrame:
    """Read the shadow-rate model's inputs from a table, or from the authors' files.

    Parameters
    ----------
    path : str or Path
        A CSV, TSV, xlsx or xls file with a row for each quarter and the columns
        ``gap``, ``inflation``, ``short_rate`` and any long yields, named like
        ``yield_10y``. A column ``bound`` gives a lower bound that moves. All are in
        percent and are used as they stand. An empty cell is missing data.
        Or a ``*.yData.txt`` file of Johannsen and Mertens, with its
        ``*.yNaN.txt`` and ``*.dates.txt`` beside it. Those do not record the short
        rate when it was below 0.25, so it is then read as 0.
    sheet, columns, first_quarter : optional
        For a table, as in `hlwlib.read_inputs`.
    needs_gap : bool
        False accepts a table with no ``gap``, for `with_gap` to supply.

    Notes
    -----
    A yield's maturity is 1 to 30, 40 or 50 years. The authors' files offer four gaps:
    the CBO's output and unemployment gaps, and the one-sided and two-sided gaps of
    Laubach and Williams. Use them with the bound at 0.25.
    """
    path = user_path(path)
    if path.name.endswith((".yNaN.txt", ".dates.txt")):
        raise InputError(
            f"{path.name} is a companion file. Name the {_AUTHORS_SUFFIX}."
        )
    if path.name.endswith(_AUTHORS_SUFFIX):
        if sheet or columns or first_quarter:
            raise InputError(f"{path.name} has a fixed layout, and takes no options.")
        return _read_authors(path)
    header = choose_header(read_sheets(path, 10), _NAMES, dict(columns or {}), sheet)
    needed = REQUIRED if needs_gap else REQUIRED[1:]
    if absent := [name for name in needed if name not in header.matches]:
        raise InputError(
            f"{header.sheet} has no column for {absent[0]}. Its labels are "
            f"{header.listing()}. Rename one, or use --column {absent[0]}=LABEL "
            "(columns= in Python)."
        )
    warn_all(_unread_yields(header, columns or {}))
    table = read_columns(header, first_quarter)
    # Empty rows at either end are not part of the sample.
    data = table.loc[table.first_valid_index() : table.last_valid_index()]
    annotate(data, path=str(user_path(path).resolve()))
    return data[[name for name in _NAMES if name in data]]


def _unread_yields(header: Header, columns: Mapping[str, str]) -> list[str]:
    """Return a sentence for each yield that is passed over; refuse a misread one."""
    names = {j: name for name, found in header.matches.items() for j in found}
    sentences = []
    for j, label in enumerate(map(text, header.labels)):
        name, place = names.get(j, ""), f"{header.sheet}, column {quoted(label)},"
        advice = "Name long yields in whole years, as yield_10y."
        # Labels are matched without their punctuation, so 1.5y would pass for 15y.
        has_fraction = re.match(r"[^(\[]*\d[.,_]\d", label)
        if name.startswith("yield") and name not in columns and has_fraction:
            raise InputError(f"{place} would be read as {name}. {advice}")
        if not name and label.lower().startswith("yield"):
            sentences.append(f"{place} is not used. {advice}")
    return sentences


def _matrix(path: Path, width: int) -> np.ndarray:
    rows = []
    for number, line in enumerate(decode(read_bytes(path)).rstrip().splitlines(), 1):
        try:
            rows.append([float(word) for word in line.split()])
        except ValueError:
            rows.append([])
        if len(rows[-1]) != width or not np.isfinite(rows[-1]).all():
            raise InputError(f"{path.name}, line {number}, must hold {width} numbers.")
    return np.array(rows)


def _read_authors(path: Path) -> pd.DataFrame:
    label = path.name.removesuffix(_AUTHORS_SUFFIX)
    values = _matrix(path, len(COLUMNS))
    flags = _matrix(path.with_name(f"{label}.yNaN.txt"), len(COLUMNS)) != 0
    days = _matrix(path.with_name(f"{label}.dates.txt"), 1)[:, 0] - _DAY_NUMBER_OF_1970
    if not len(values) == len(flags) == len(days):
        raise InputError(
            f"{path.name} has {len(values)} rows, but its flags have {len(flags)} and "
            f"its dates {len(days)}."
        )
    if np.abs(days).max() > 100_000:
        raise InputError(f"{label}.dates.txt must hold day numbers, such as 715876.")
    index = pd.to_datetime(days, unit="D").to_period("Q").rename("quarter")
    data = pd.DataFrame(np.where(flags, np.nan, values), index, COLUMNS)
    data["short_rate"] = data["short_rate"].fillna(0.0)  # flagged means at the bound
    data.attrs = {"source": path.name, "notes": []}
    annotate(data, path=str(path.resolve()))
    return data


def _quarters(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_period("Q")
    return index


def with_gap(data: pd.DataFrame, source: Any) -> pd.DataFrame:
    """Return the data with another measure of the business cycle as ``gap``.

    ``source`` is a quarterly Series, or a fit from `hlwlib.estimate`, whose smoothed
    output gap is taken. For the one-sided gap, pass ``fit.filtered.output_gap``.
    Quarters that the source does not cover are missing data.
    """
    gap = source.smoothed["output_gap"] if hasattr(source, "smoothed") else source
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"The data must be a DataFrame, not {type(data).__name__}.")
    if not isinstance(gap, pd.Series) or _quarters(gap.index).has_duplicates:
        raise InputError("The gap must be a fit, or a Series with one value a quarter.")
    gap = gap.set_axis(_quarters(gap.index)).reindex(_quarters(data.index))
    if gap.isna().all():
        raise InputError("The gap has no value in any of the data's quarters.")
    data = data.assign(gap=gap.set_axis(data.index))
    annotate(data, smoothed_gap=hasattr(source, "smoothed"))  # `real_time` warns of it
    return data


def checked(data: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return some columns as floats over consecutive quarters, or say what is wrong."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a DataFrame, not {type(data).__name__}. "
            "See hlwlib.shadow.load and hlwlib.shadow.read_inputs."
        )
    if absent := [name for name in names if name not in data.columns]:
        raise InputError(
            f"The data lack {', '.join(absent)}. The shadow-rate model needs "
            f"{', '.join(REQUIRED)} and long yields such as yield_10y."
        )
    if twice := [name for name in names if list(data.columns).count(name) > 1]:
        raise InputError(f"The data have more than one column called {twice[0]}.")
    index = _quarters(data.index)
    if not isinstance(index, pd.PeriodIndex) or not index.freqstr.startswith("Q"):
        raise InputError("The data need a quarterly PeriodIndex.")
    if index.empty or index.hasnans:
        raise InputError("The data have no rows, or a row with no quarter.")
    if index.has_duplicates:
        raise InputError(
            f"The data hold {index[index.duplicated()][0]} twice. The model needs one "
            "row a quarter."
        )
    frame = data[names].set_axis(index.asfreq("Q").rename("quarter")).sort_index()
    skipped = pd.period_range(frame.index[0], frame.index[-1]).difference(frame.index)
    if len(skipped):
        raise InputError(f"The data skip {skipped[0]}. Add a row of NaN if it is lost.")
    numbers = frame.apply(pd.to_numeric, errors="coerce").astype(float)
    for name in names:
        bad = frame[name].notna() & ~(numbers[name].abs() < 1000)
        if bad.any():
            raise InputError(
                f"{name} is {frame.loc[bad, name].iloc[0]} in {bad.idxmax()}. It must "
                "be a percentage, below 1000 in size."
            )
    return numbers


def columns_used(data: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Return the columns that a model uses, checked, and without its outliers."""
    checked(data, list(REQUIRED))
    frame = checked(data, [*REQUIRED, *model.yield_names(data)])
    frame.loc[frame.index.astype(str).isin(model.outliers), ["gap", "inflation"]] = nan
    return frame


def select(
    data: pd.DataFrame, model: Model, start: Any = None, end: Any = None
) -> pd.DataFrame:
    """Return the sample from ``start`` to ``end``, with the columns that are used."""
    frame = columns_used(data, model)
    ends = [frame.index[0], frame.index[-1]]
    span = f"{ends[0]} to {ends[1]}"
    for side, (name, value) in enumerate({"start": start, "end": end}.items()):
        if value is not None:
            ends[side] = as_quarter(name, value)
            if ends[side] not in frame.index:
                raise InputError(f"{name} is {ends[side]}, but the data run {span}.")
    if ends[0] > ends[1]:
        raise InputError(f"start, {ends[0]}, comes after end, {ends[1]}.")
    frame, span = frame.loc[ends[0] : ends[1]], f"{ends[0]} to {ends[1]}"
    if len(frame) < (fewest := max(FEWEST_QUARTERS, 2 * model.lags)):
        raise InputError(
            f"The sample, {span}, has {len(frame)} quarters. It needs {fewest}."
        )
    for name in frame:
        if frame[name].isna().all():
            raise InputError(f"{name} has no value from {span}.")
    bounds = model.bound_at(frame.index)
    if not (frame["short_rate"] > bounds).any():
        raise InputError(
            f"short_rate never rises above the bound of {bounds.min():g} from "
            f"{span}. Both are in percent a year."
        )
    return frame


def misnamed_yields(data: pd.DataFrame) -> list[str]:
    """Return a sentence for each column that was probably meant as a long yield."""
    return [
        f"The column {name} is not used. Name long yields in whole years, as yield_10y."
        for name in map(str, data.columns)
        if name.lower().startswith("yield") and not re.fullmatch(r"yield_\d+y", name)
    ]


def doubts(sample: pd.DataFrame, bound: Any) -> list[str]:
    """Return a sentence for each sign that the data are not what the model takes."""
    bounds = pd.Series(Model(bound=bound).bound_at(sample.index), sample.index)
    sentences = []
    for name, values in sample.dropna(axis=1, how="all").items():
        sizes = values.abs()
        twins = [other for other in sample if sample[other].equals(values)]
        if (typical := sizes.median()) > 50:
            sentences.append(
                f"{name} is typically {typical:.0f} in size. It should be a "
                "percentage, not an index or basis points."
            )
        elif sizes.max() < 0.25:
            sentences.append(
                f"{name} never reaches 0.25 in size. It should be a percentage, not "
                "a fraction."
            )
        elif sizes.max() >= 99:
            sentences.append(
                f"{name} is {values[sizes.idxmax()]:g} in {sizes.idxmax()}. If that is "
                "a code for missing data, leave the cell empty."
            )
        elif values.count() > 1 and values.nunique() == 1:
            sentences.append(
                f"{name} is {values.max():g} in every quarter. Check that the right "
                "column was read."
            )
        elif twins[0] != name:
            sentences.append(
                f"{name} is a copy of {twins[0]}. Check that the right column was read."
            )
        elif (
            name == "short_rate"
            and (below := bounds.clip(upper=0) - values).max() > 0.1
        ):
            worst = below.idxmax()
            sentences.append(
                f"short_rate falls to {values[worst]:.2f} in {worst}, but the bound is "
                f"{bounds[worst]:g}. Lower it if rates could go below zero."
            )
    return sentences


def select_and_warn(
    data: pd.DataFrame, model: Model, start: Any, end: Any = None
) -> tuple[pd.DataFrame, list[str]]:
    """Return a model's sample, and the doubts about it that have just been issued."""
    chosen = select(data, model, start, end)
    warn_all(sentences := misnamed_yields(data) + doubts(chosen, model.bound))
    return chosen, sentences
