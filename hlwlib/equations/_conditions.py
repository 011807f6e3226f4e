"""Scenarios and judgements: both are extra observations for the filter.

A scenario observes the future exactly. A judgement observes the sample with noise.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hlwlib._dates import period, unit
from hlwlib._errors import InputError
from hlwlib._parallel import check_count
from hlwlib.equations._binding import Binding
from hlwlib.equations._forms import ONE, Form, guess, multiplied, series_in
from hlwlib.statespace._trace import Node

#: By series and then by date, a value and its standard deviation.
Judgements = Mapping[str, Mapping[Any, tuple[float, float]]]
#: By series: a number, a path, or values by date. A DataFrame has a column for each.
Given: TypeAlias = Mapping[str, Any] | pd.DataFrame | None


def _is_number(x: Any) -> bool:
    is_real = isinstance(x, Real) and not isinstance(x, bool)
    return is_real and not abs(x) > 1e150


def _by_date(name: str, values: Any, dates: pd.PeriodIndex, within: str) -> np.ndarray:
    """Return (value, sd) in each period, and NaN where nothing is given."""
    table = np.full((len(dates), 2), np.nan)
    for when, x in values.items():
        if x is None or x is pd.NA or (_is_number(x) and np.isnan(x)):
            continue
        date = period(when, dates, f"A date of {name}")
        pair = tuple(x) if isinstance(x, tuple | list) else (x, 0.0)
        if not (
            len(pair) == 2 and all(map(_is_number, pair)) and pair[1] >= 0 * pair[0]
        ):
            raise InputError(
                f"{name} in {date} is {x!r}. It takes a number, or a pair of a number "
                "and its standard deviation, which is not negative."
            )
        if date not in dates:
            raise InputError(
                f"{name} is given for {date}, but {within} runs from {dates[0]} to "
                f"{dates[-1]}."
            )
        if not np.isnan(table[t := date.ordinal - dates[0].ordinal, 0]):
            raise InputError(f"{name} is given twice for {date}.")
        table[t] = pair
    return table


def _path(name: str, given: Any, dates: pd.PeriodIndex) -> np.ndarray:
    """Read a number for every period, a list for the first few, or values by date."""
    if isinstance(given, pd.Series) and given.index.equals(pd.RangeIndex(len(given))):
        given = given.to_numpy()
    if isinstance(given, tuple) and len(given) == 2:
        raise InputError(
            f"{name} is {given!r}, which reads two ways. Write a path as a list, and a "
            f"value with its sd under a date, as in {{'{dates[0]}': {given!r}}}."
        )
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, Mapping | pd.Series):
        path = list(given) if isinstance(given, list | tuple | range) else None
        if path and len(path) > len(dates):
            raise InputError(
                f"{name} has {len(path)} values, and the horizon is {len(dates)}."
            )
        given = dict(zip(dates, path or [given] * len(dates), strict=False))
    if np.isnan(table := _by_date(name, given, dates, "the horizon")).all():
        raise InputError(f"{name} has no value from {dates[0]} to {dates[-1]}.")
    return table


def named(given: Any, usable: Sequence[str]) -> list[tuple[str, Any]]:
    """Return the entries of a mapping, all of whose names must be usable."""
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError(f"Give the series by name, in a dict, and not {given!r:.40}.")
    names = list(given)
    for name in [x for x in names if x not in usable or names.count(x) > 1]:
        cause = (
            "is given twice"
            if name in usable
            else "is no series that this call can use"
        )
        raise InputError(
            f"{name!r} {cause}.{guess(str(name), usable) * (name not in usable)} Use "
            f"{', '.join(dict.fromkeys(usable))}."
        )
    return [(str(name), values) for name, values in given.items()]


def checked(binding: Binding, given: Any, earlier: Judgements) -> Judgements:
    """Return earlier judgements and new ones, with their dates as text."""
    example, dates = '{"rstar": {"2019Q4": (1.0, 0.25)}}', binding.quarters
    whole = {name: dict(values) for name, values in earlier.items()}
    for name, values in named(given, binding.labels):
        is_dated = isinstance(values, Mapping | pd.Series) and len(values)
        if not is_dated or not all(
            isinstance(x, tuple | list) for _, x in values.items()
        ):
            raise InputError(
                f"A judgement of {name} needs a date, a value and a standard "
                f"deviation, as in {example}."
            )
        table = _by_date(name, values, dates, "the sample")
        for t in np.flatnonzero(~np.isnan(table[:, 0])):
            if str(dates[t]) in whole.setdefault(name, {}):
                raise InputError(
                    f"There is a judgement of {name} in {dates[t]} already."
                )
            whole[name][str(dates[t])] = tuple(table[t].tolist())
    return whole


def judging(binding: Binding, judgements: Judgements) -> Binding:
    """Return the binding with these extra observations, in place of any others."""
    judged = {
        binding.keys[name]: _by_date(name, values, binding.quarters, "the sample")
        for name, values in judgements.items()
    }
    return replace(binding, judged=judged) if judged or binding.judged else binding


def ahead(
    binding: Binding, horizon: int, given: Given = None
) -> tuple[Binding, dict[str, np.ndarray]]:
    """Return the binding with more periods, in which only ``given`` is known.

    Beside it are the given paths, each with a value and an sd in every period.
    """
    check_count("horizon", horizon, 1)
    first, last = binding.quarters[[0, -1]]
    dates = pd.period_range(first, last + horizon, name=unit(first))
    model, blank = (
        binding.model._for_forecasts(binding.columns),
        np.full(horizon, np.nan),
    )
    columns = {name: np.append(x, blank) for name, x in binding.columns.items()}
    observed = tuple(x for x in model._equations if x in columns)
    longer = Binding(model, columns, dates, observed, horizon)
    keys = longer.keys
    usable = [*keys, *columns, *model._riders]
    entries = named({} if given is None else given, usable)
    paths = {name: _path(name, x, dates[-horizon:]) for name, x in entries}
    asked = dict(paths)

    for own in {own for x, (own, _) in model._riders.items() if {x, own} & {*paths}}:
        ratios = {own: 1.0} | {x: r for x, (y, r) in model._riders.items() if y == own}
        parts = [paths.pop(x, np.full((horizon, 2), np.nan)) for x in ratios]
        label = next(x for x in keys if keys[x] == own)
        if (np.isnan(parts) != np.isnan(parts[0])).any() or label in paths:
            raise InputError(
                f"The model sees {' and '.join(ratios)} only as one series. Give each "
                f"of them for the same dates, or else give {label!r}."
            )
        values, sds = np.transpose(parts) * [*ratios.values()]
        paths[label] = np.c_[values.sum(axis=1), np.linalg.norm(sds, axis=1)]
    judged = {x: np.vstack([y, np.c_[blank, blank]]) for x, y in binding.judged.items()}
    defined = {}
    for name, path in paths.items():
        is_exact = not (path[:, 1] > 0).any()
        form = longer.layout.reported.get(keys.get(name, ""), {})
        for own, floor in model._floors.items():
            if (name == own or form == {(own, 0): 1}) and (path[:, 0] <= floor).any():
                raise InputError(
                    f"{name} is given at or under its floor of {floor:g}. That says "
                    "only that the series inside max is too, so give that one a path."
                )
        if is_exact and name in columns:
            columns[name][-horizon:] = path[:, 0]
        elif any(x in model._equations for x, _ in series_in(form)):
            table = judged.setdefault(keys[name], np.full((len(dates), 2), np.nan))
            table[-horizon:] = path
        elif is_exact:
            defined[name] = form
        else:
            raise InputError(f"{name} is taken as it is given, so it can have no sd.")
    for name, form in defined.items():
        _solve(name, form, paths[name][:, 0], columns, model._mentions)
    return replace(longer, judged=judged), asked


def _solve(
    name: str,
    form: Form,
    path: np.ndarray,
    columns: dict[str, np.ndarray],
    mentions: Mapping[str, int],
) -> None:
    """Fill in the regressors behind a series that is mere arithmetic on them.

    If they appear nowhere else, it does not matter which of them moves.
    """
    keys = series_in(form)
    is_plain = not (multiplied(form) or any(isinstance(x, Node) for x in form.values()))
    is_plain &= all(x in columns for x, _ in keys)
    for t in np.flatnonzero(~np.isnan(path)) - len(path):
        free = [
            x for x, lag in keys if is_plain and not lag and np.isnan(columns[x][t])
        ]
        if not free or (free[1:] and any(mentions[x] > 1 for x in free)):
            names = ", ".join(dict.fromkeys(x for x, _ in keys))
            raise InputError(
                f"{name} is arithmetic on {names}, which the model takes as given. "
                f"Give those and not {name}, or {name} and all but one of those."
            )
        for x in free:
            columns[x][t] = columns[x][t - 1] if x != free[0] else 0.0
        rest = sum(form[x, lag] * columns[x][t - lag] for x, lag in keys)
        columns[free[0]][t] = (path[t] - rest - form.get(ONE, 0.0)) / form[free[0], 0]


def check_open(binding: Binding, theta: np.ndarray) -> None:
    """Refuse a judgement of what the data leave in no doubt."""
    layout, W = binding.layout, binding.loadings(theta)[0]
    columns = [key for key in layout.states if key[0] in binding.columns]
    unknown = np.ones((len(W), len(layout.states)), bool)
    unknown[:, [*map(layout.states.index, columns)]] = np.isnan(binding.read(columns))
    for j, (label, key) in enumerate(binding.keys.items()):
        if key in binding.judged:
            is_open = (W[:, j] * unknown).any(axis=1) | np.isnan(
                binding.judged[key][:, 0]
            )
            for date in binding.quarters[~is_open][:1]:
                raise InputError(
                    f"The data settle {label} in {date}, so no judgement can move it."
                )


def check_met(binding: Binding, theta: np.ndarray, h: np.ndarray) -> None:
    """Refuse extra observations that the model cannot take in."""
    known, keys = binding.loadings(theta)[1], list(binding.layout.reported)
    for key, table in binding.judged.items():
        lacking = ~np.isnan(table[:, 0]) & np.isnan(known[:, keys.index(key)])
        for t in np.flatnonzero(lacking)[:1]:
            data = binding.layout.data_in(binding.layout.reported[key])
            name, lag = data[np.isnan(binding.read(data)[t]).argmax()]
            date = binding.quarters[t]
            raise InputError(f"{key} in {date} needs {name} for {date - lag}.")
    if binding.loglike(theta, h) == -np.inf:
        raise InputError(
            "The model cannot meet all that is given. Some value contradicts the "
            "others, or the data have settled it before any shock can reach it."
        )
