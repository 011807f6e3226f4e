"""A model together with its data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._dates import check_dates, period, unit
from hlwlib._errors import InputError, warn_all
from hlwlib._origin import annotate, origin
from hlwlib.core.checks import Quarter
from hlwlib.core.kalman import spread
from hlwlib.equations._checks import ignored_columns
from hlwlib.equations._equations import Equations
from hlwlib.equations._forms import Key, guess, series_in
from hlwlib.equations._layout import Layout, layout_of
from hlwlib.equations._sizes import Depths, Sizes
from hlwlib.statespace import Moments


@dataclass(frozen=True, eq=False)
class Binding:
    """A model on a sample. The methods take parameters theta and log sizes h.

    Attributes
    ----------
    model : Equations
    columns : dict of arrays
        The data. Each ends with the sample, and begins with any earlier quarters.
    quarters : PeriodIndex
        The sample, which may be of months or years too.
    gaps : tuple of str, or None
        As in :class:`Layout`.
    future : int
        How many of the last quarters are to be forecast or simulated.
    judged : dict of arrays
        By reported series, an extra observation and its sd in each quarter, or NaN.
    """

    model: Equations
    columns: Mapping[str, np.ndarray]
    quarters: pd.PeriodIndex
    gaps: tuple[str, ...] | None = None
    future: int = 0
    judged: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {x.name: getattr(self, x.name) for x in fields(self)}

    @cached_property
    def layout(self) -> Layout:
        observed = tuple(x for x in self.model._equations if x in self.columns)
        return layout_of(self.model, observed, self.gaps, tuple(self.judged))

    @cached_property
    def sizes(self) -> Sizes:
        T, floors = len(self.quarters), self.model._floors
        sizes = self.layout.sizes  # first, because it checks the floors
        return Sizes(
            sizes, T, [Depths(self.columns[x][-T:], floors[x]) for x in floors]
        )

    @property
    def censored(self) -> np.ndarray:
        """Whether each observed series is at or under its floor, (T, p)."""
        floors = [self.model._floors.get(x, -np.inf) for x in self.layout.observed]
        return self.read([(x, 0) for x in self.layout.observed]) <= floors

    def read(self, keys: Sequence[Key]) -> np.ndarray:
        """Return dated columns over the sample, (T, keys), with NaN for no value."""
        T = len(self.quarters)
        table = np.full((T, len(keys)), np.nan)
        for j, (name, lag) in enumerate(keys):
            if name.startswith("during("):
                first, last = (
                    pd.Period(x).asfreq(self.quarters.freq, end).ordinal
                    for x, end in zip(name[7:-1].split(", "), "SE", strict=True)
                )
                dates = self.quarters.asi8 - lag
                table[:, j] = (first <= dates) & (dates <= last)
                continue
            if name.startswith("lift("):  # the part of it that is not the depth
                own = name[5:-1]
                column = np.fmin(self.columns[own] - self.model._floors[own], 0)
            else:
                column = self.columns[name.removesuffix(" as observed")]
            values = column[: max(len(column) - lag, 0)][-T:]
            table[T - len(values) :, j] = values
        return table

    def last(self, key: Key) -> float:
        """Return the last value that a dated column has."""
        values = self.read([key])[:, 0]
        return np.append(np.nan, values[~np.isnan(values)])[-1]

    @cached_property
    def _rows(self) -> np.ndarray:
        layout = self.layout
        table = self.read([*layout.regressors])
        absent = dict(zip(layout.regressors, np.isnan(table).T, strict=True))
        flags = []
        for own, equation in (
            self.model._equations.items() if self.gaps is not None else ()
        ):
            forms = [equation.form, *(shock.sd for shock in equation.shocks)]
            keys = [key for form in forms for key in layout.data_in(form)]
            holes = {key: absent[key] for key in keys if key in absent}
            if own in layout.latent:
                for (name, lag), hole in holes.items():
                    if hole.any():
                        date = self.quarters[hole.argmax()] - lag
                        remedy = (
                            ": in a product it must be known"
                            if name in self.model._equations
                            else f", or give {name} an equation"
                        )
                        raise equation.statement.error(
                            f"it needs {name} for {date}. Supply that value{remedy}."
                        )
                holes = {(own, 0): absent.get((f"{own} as observed", 0), False)}
            if own in layout.observed:
                flags.append(~np.any([*holes.values()], axis=0))
        logs = np.zeros((len(table), len(layout.sizes)))
        value, sd = np.reshape([*self.judged.values()], (-1, len(table), 2)).T
        extra = [value, sd * sd, ~np.isnan(value)]
        return np.nan_to_num(np.column_stack([table, *flags, *extra, logs]))

    @cached_property
    def constants(self) -> np.ndarray:
        """The template's constants that come from the data: see :class:`Layout`."""
        keys = [(name, lag + 1) for name, lag in self.layout.before]
        factors = np.nan_to_num(self.read([*self.layout.levels]))
        levels = np.sqrt((factors * factors).mean(axis=0))
        before = np.nan_to_num(self.read(keys)[0])
        return np.concatenate([before, self.spreads, np.where(levels > 0, levels, 1)])

    @cached_property
    def spreads(self) -> np.ndarray:
        """Each observed series' spread, in the units of its equation's left side."""
        names, equations = self.layout.observed, self.model._equations
        sides = [self.columns[x] * equations[x].form[x, 0] for x in names]
        return spread(np.column_stack(sides))

    def inputs(
        self, theta: np.ndarray, h: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the constants and the rows of the layout's template."""
        U = self._rows
        if h is not None and h.size:
            U = U.copy()
            U[:, -h.shape[1] :] = h
        return np.concatenate([theta, self.constants]), U

    def loglike(self, theta: np.ndarray, h: np.ndarray | None = None) -> float:
        value = self.layout.template.likelihood.run(*self.inputs(theta, h))[0][0]
        return float(value) if value < np.inf else -np.inf

    def objective(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log likelihood plus the sizes' log prior, and its gradient.

        x is theta, followed by the coordinates of :class:`Sizes`.
        """
        k, sizes = len(self.model._nodes), self.sizes
        h = sizes.logs(x[k:]) if len(sizes) else None
        slope, last = self.layout.gradient.run(*self.inputs(x[:k], h))
        if h is None:
            return last[0], last[1:]
        prior, gradient = sizes.log_prior(x[k:], h, slope)
        return last[0] + prior, np.concatenate([last[1:], gradient])

    @cached_property
    def _reads(self) -> np.ndarray:
        return self.read([*self.layout.reads])

    def loadings(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return W, (T, q, n), and the known part, (T, q), in series = known + W xi."""
        W, known, _ = self.layout.loadings.run(theta, self._reads)
        return W, known

    def series(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return the reported series, (..., T, q), that states (..., T, n) imply."""
        return _combined(*self.loadings(theta), states)

    def tables(
        self, theta: np.ndarray, states: Moments
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the mean and the standard deviation of each reported series."""
        W, known = self.loadings(theta)
        variance = np.maximum((W @ states.covariance * W).sum(axis=-1), 0) + 0 * known
        mean = _combined(W, known, states.mean)
        names = self.labels
        return (
            pd.DataFrame(mean, self.quarters, names),
            pd.DataFrame(np.sqrt(variance), self.quarters, names),
        )

    @cached_property
    def labels(self) -> list[str]:
        """The names of the reported series, with any columns that count as one."""
        model, labels = self.model, {name: name for name in self.layout.reported}
        for name, (own, ratio) in {**model._riders, **model._companions}.items():
            factor = f"{abs(ratio):g}*" * (abs(ratio) != 1)
            if own in self.layout.observed or name in model._riders:
                labels[own] += f" {'-+'[ratio > 0]} {factor}{name}"
        return list(labels.values())

    @cached_property
    def keys(self) -> dict[str, str]:
        """By label, each series' key in the layout's ``reported``."""
        return dict(zip(self.labels, self.layout.reported, strict=True))

    def lasting(self, h: np.ndarray) -> np.ndarray:
        """Return the part of h that outlives its period: only a volatility does."""
        return h * [kind == "volatility" for _, kind in self.layout.sizes]

    def carried(self, h: np.ndarray) -> np.ndarray:
        """Return the sample's h, and the future's."""
        return np.vstack([h, *[self.lasting(h[-1])] * self.future])

    def floored(self, h: np.ndarray, run: Callable[[np.ndarray], np.ndarray]) -> Any:
        """Return h, with the depths that keep the future at or above its floors.

        ``run`` takes h to the states. Each round settles at least one more quarter.
        """
        floors = self.model._floors
        if not (floors and self.future):
            return h
        h, places = h.astype(float), [self.layout.states.index((x, 0)) for x in floors]
        depths = h[-self.future :, -len(floors) :]
        free = np.isnan(self.read([(x, 0) for x in floors]))[-self.future :]
        for _ in range(self.future):
            short = [*floors.values()] - run(h)[-self.future :, places]
            if np.allclose(new := np.maximum(depths + short, 0) * free, depths, 0):
                break
            depths[:] = new
        return h

    def draw(
        self,
        theta: np.ndarray,
        h: np.ndarray,
        rng: np.random.Generator,
        delta: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw the states from one side and from both: see :meth:`Template.draw`."""
        start = rng.bit_generator.state

        def run(h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rng.bit_generator.state = start  # the same shocks, whatever the depths
            return self.layout.template.draw(*self.inputs(theta, h), rng, delta)

        return run(self.floored(h, lambda h: run(h)[1]))

    def smoother(self, theta: np.ndarray, h: np.ndarray) -> Moments:
        """Run the smoother. In the future, only the mean keeps to the floors."""

        def run(h: np.ndarray) -> Moments:
            return self.layout.template.smoother(*self.inputs(theta, h))

        return run(self.floored(h, lambda h: run(h).mean))

    def simulate(
        self, theta: np.ndarray, rng: np.random.Generator, delta: np.ndarray | None
    ) -> pd.DataFrame:
        """Draw every reported series anew. A diffuse start is set to ``delta``."""
        T, observed = len(self.quarters), self.layout.observed
        blank = {x: np.append(self.columns[x][:-T], [np.nan] * T) for x in observed}
        free = replace(self, columns={**self.columns, **blank}, gaps=observed, future=T)
        states = free.draw(theta, self.sizes.draw(rng), rng, delta)[0]
        return pd.DataFrame(free.series(theta, states), self.quarters, self.labels)


def _combined(W: np.ndarray, known: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Return known + W xi. A series that reads no state is spared a state's NaN."""
    return known + np.where(W.any(axis=-1), (W @ states[..., None])[..., 0], 0)


def columns_for(model: Equations, data: pd.DataFrame) -> list[str]:
    """Return the columns that a model reads, or name a series that it cannot find."""
    known = {*model._known, *model._owned}
    for statement in model._statements:
        written = (
            []
            if statement.sign == "~" and statement.right.kind == "name"
            else statement.right.names()
        )
        for name in [x for x in written if x not in known and x not in data]:
            raise statement.error(
                f"{name} is not a column of the data, has no equation, and is not "
                f"declared as a parameter.{guess(name, [*known, *map(str, data)])} A "
                f"parameter needs a line such as {name} ~ free(0.5), and a shock is "
                "written shock(sd)."
            )
    used = {*model._mentions, *model._owned} - model._known.keys()
    columns = [name for name in data if name in used]
    if len(columns) > len({*columns}):
        raise InputError("The data have two columns of one name.")
    if not model._equations.keys() & columns:
        raise InputError(
            "No equation of the model is for a column of the data, which has "
            f"{', '.join(map(str, data)) or 'none'}."
        )
    return columns


def _columns(model: Equations, data: pd.DataFrame) -> dict[str, np.ndarray]:
    columns = {}
    for name in data:
        numbers = pd.to_numeric(data[name], errors="coerce").astype(float)
        for date in data.index[data[name].notna() & ~np.isfinite(numbers)][:1]:
            raise InputError(f"Column {name} has {data[name][date]!r} for {date}.")
        columns[name] = numbers.to_numpy()
    for name, (own, ratio) in model._riders.items():
        columns[own] = columns[own] + ratio * columns.pop(name)
    return columns


def bind(
    model: Equations,
    data: pd.DataFrame,
    start: Quarter | None,
    end: Quarter | None,
    *,
    as_saved: bool = False,
) -> tuple[Binding, pd.DataFrame]:
    """Choose the sample, and return its binding and the rows of data that it uses.

    A model ``as_saved`` has been read beside these columns before.
    """
    index = check_dates(data)
    dates = pd.period_range(index.min(), index.max(), name=(each := unit(index)))
    if not as_saved:
        model = model._reading(data)
        doubt = ignored_columns(model, data)
    rows = data[columns_for(model, data)].reindex(dates)
    if not as_saved and (doubt or "ignored_column" in (origin(rows).doubts or {})):
        warn_all([doubt] * bool(doubt))
        told = {**(origin(rows).doubts or {}), "ignored_column": doubt}
        annotate(rows, doubts={code: text for code, text in told.items() if text})
    whole = Binding(model, _columns(model, rows), dates)

    keys = [key for e in model._equations.values() for key in e.series]
    keys += [(x, k + 1) for i in model._initials.values() for x, k in series_in(i.mean)]
    keys = [key for key in keys if key[0] in whole.columns]
    regressors = [key for key in keys if key[0] not in model._equations]
    lags = [(name, k) for name, lag in keys for k in range(1, lag + 1)]
    can_end = np.isfinite(whole.read(regressors)).all(axis=1)
    can_start = can_end & np.isfinite(whole.read(lags)).all(axis=1)
    if not can_start.any():
        names = ", ".join(dict.fromkeys(name for name, _ in [*regressors, *lags]))
        raise InputError(f"No {each} has all that the model needs of {names}.")
    earliest, latest = dates[can_start][0], dates[can_end][-1]
    first = earliest if start is None else period(start, dates, "start")
    last = latest if end is None else period(end, dates, "end")
    if not earliest <= first <= last <= latest or first not in dates[can_start]:
        raise InputError(
            f"The sample cannot run from {first} to {last}. The data allow {earliest} "
            f"to {latest}, and the first {each} needs all of its lags."
        )

    defined = [key for form in model._definitions.values() for key in series_in(form)]
    rows = rows.loc[first - max(lag for _, lag in [*keys, *defined]) : last]
    columns, quarters = _columns(model, rows), rows.loc[first:].index
    binding = Binding(model, columns, quarters)
    holes = np.isnan(binding.read([*keys])).any(axis=0)
    own = [name for name in model._equations if name in columns]
    for name in [x for x in own if np.isnan(columns[x][-len(quarters) :]).all()]:
        raise InputError(f"Column {name} has no value from {first} to {last}.")
    gaps = tuple(x for x in own if np.isnan(columns[x][-len(quarters) :]).any())
    return replace(binding, gaps=gaps if holes.any() else None), rows
