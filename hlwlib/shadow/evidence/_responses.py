"""Impulse responses at a date, with and without the lower bound."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hlwlib._display.text import Text, layout
from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import check_count, check_size, run_many
from hlwlib.shadow._model import as_quarter, is_number
from hlwlib.shadow._posterior import Posterior
from hlwlib.shadow.evidence._curve import floored_mean
from hlwlib.shadow.evidence._figures import by_horizon
from hlwlib.shadow.evidence._filter import few_particles, filter_inputs
from hlwlib.shadow.evidence._parameters import (
    Parameters,
    observations,
    packed_draws,
    recursive_system,
    unpacked,
    variables,
)
from hlwlib.shadow.evidence._result import Evidence
from hlwlib.statespace._marginal import spread_out
from hlwlib.statespace._particles import Cloud, RecursiveSystem, particle_filter
from hlwlib.statespace._summaries import quantile_table

Dates: TypeAlias = str | pd.Period | Iterable[str | pd.Period] | None

_AT_ONCE = 1000  # particles, to bound the memory


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Evidence):
    """Responses to a shock, in percentage points, by ``quarter`` and ``horizon``.

    Attributes
    ----------
    linear : DataFrame
        The response to a positive shock of every series, with the shadow rate and
        uncensored yields, and of the trends and the inflation gap. A negative shock
        gives the mirror image.
    up, down : DataFrame
        What a positive and a negative shock add to the expected short rate and
        yields, which cannot fall below the bound.
    baseline : DataFrame
        The expected levels of those rates if nothing is known about the shock.
    gains : DataFrame
        The Kalman gain, by ``quarter`` and ``trend``: how far each trend is revised
        for a forecast error of one point in one series and none in the others.
    effective_size : Series
        The effective number of particles behind each date.
    warnings : list of str
    draws : tuple of Responses
        The same at some draws of the parameters, if a posterior was given.
    gap_name : str
        The title of the gap in figures.
    """

    linear: pd.DataFrame
    up: pd.DataFrame
    down: pd.DataFrame
    baseline: pd.DataFrame
    gains: pd.DataFrame
    effective_size: pd.Series
    warnings: list[str]
    draws: tuple["Responses", ...] = ()
    gap_name: str = "Gap"
    _NAMES = ("Impulse responses", "responses")

    @property
    def negative(self) -> pd.DataFrame:
        """Every response to a negative shock, with the short rate and yields floored.

        With two yields or more, ``slope`` is the longest less the shortest.
        """
        table = (-self.linear).assign(**self.down)
        if len(yields := self.down.columns[1:]) > 1:
            table["slope"] = table[yields[-1]] - table[yields[0]]
        return table

    def bands(self) -> pd.DataFrame:
        """Return the mean and quantiles of `negative` over the draws, by ``series``."""
        if not self.draws:
            raise InputError("Bands need a Posterior as the parameters, and draws > 0.")
        each = [draw.negative.T.stack([0, 1]) for draw in self.draws]
        return quantile_table(
            np.array(each), each[0].index.set_names("series", level=0)
        )

    def summary(self) -> Text:
        """Return the main responses at a few horizons."""
        rows = self.negative[["gap", "inflation", "shadow_rate", "short_rate"]]
        rows = rows.assign(**{"short_rate, up": self.up["short_rate"]})
        tables = {
            str(date): rows.loc[date].T.filter([0, 1, 4, 8, 12, 24])
            for date in self._shown_dates(None)
        }
        head = "Responses to a negative shock, in percentage points, by horizon"
        note = "The last row is the short rate's response to a positive shock."
        return layout(head, tables, self.warnings, [note], digits=2)

    def plot(self, horizon: int = 24, dates: Dates = None) -> Figure:
        """Draw the responses to a negative shock, with 90% bands if there are draws.

        By default up to four of the shock's dates are shown, evenly spread.
        """
        names = ["gap", "inflation", "inflation_gap", "shadow_rate", "short_rate"]
        titles = {name: name.replace("_", " ").capitalize() for name in names}
        titles["gap"], yields = self.gap_name, self.down.columns[1:]
        titles |= {n: f"{n[6:-1]}-year yield" for n in [*yields[:1], *yields[-1:]]}
        if len(yields) > 1:
            titles["slope"] = f"{yields[-1][6:-1]}-year less {yields[0][6:-1]}-year"

        def cut(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
            return table.loc[self._shown_dates(dates)].unstack("quarter").loc[:horizon]

        panels = {title: cut(self.negative[name]) for name, title in titles.items()}
        quantiles = self.bands() if self.draws else pd.DataFrame()
        bands = {t: cut(quantiles.loc[n]) for n, t in titles.items() if self.draws}
        return by_horizon(panels, "percentage points", bands)

    def plot_paths(self, date: str | pd.Period, horizon: int = 8) -> Figure:
        """Draw the expected short rate without the shock, and after either sign."""
        (quarter,) = self._shown_dates(date)
        moves = {"After a rise": self.up, "After a cut": self.down}
        change = pd.DataFrame(
            {k: t.loc[quarter, "short_rate"] for k, t in moves.items()}
        )
        level, change = self.baseline.loc[quarter, "short_rate"], change.loc[:horizon]
        paths = change.add(level, axis=0).assign(Baseline=level).dropna()
        panels = {
            f"Expected short rate from {quarter}": paths,
            "Less the baseline": change,
        }
        return by_horizon(panels, "percent")

    def _shown_dates(self, dates: Dates) -> list[pd.Period]:
        held = self.effective_size.index
        if dates is None:
            return list(held[np.unique(np.linspace(0, len(held) - 1, 4).astype(int))])
        if absent := [q for q in _quarters(dates) if q not in held]:
            raise InputError(f"No responses were computed for {absent[0]}.")
        return _quarters(dates)

    def _figures(self) -> list[Figure]:
        return [self.plot(), *map(self.plot_paths, self._shown_dates(None))]

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ("linear", "up", "down", "baseline", "gains", "effective_size")
        tables = {name: pd.DataFrame(getattr(self, name)) for name in names}
        return tables | ({"bands": self.bands()} if self.draws else {})


@dataclass(frozen=True)
class _Experiment:
    """What is the same at every date and draw. Positions count among the variables."""

    data: pd.DataFrame
    quarters: list[pd.Period]
    order: list[int]  # the series, in the order in which surprises are orthogonalised
    shock: int  # a position in that order
    size: float | None
    rates: list[int]
    horizon: int
    paths: int


def _future_variances(
    system: RecursiveSystem, h: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Simulate exp(h) for the quarters after log variances h, as (M, steps, k)."""
    path = np.empty((len(h), steps, h.shape[1]))
    for step in range(steps):
        news = rng.standard_normal((len(h), system.vol_of_vol.shape[1]))
        h = system.mu + system.rho * (h - system.mu) + news @ system.vol_of_vol.T
        path[:, step] = h
    return np.exp(path)


def _respond(
    experiment: _Experiment,
    system: RecursiveSystem,
    task: tuple[Cloud, float, np.random.SeedSequence],
) -> dict[str, np.ndarray]:
    """Average the responses over the particles of the quarter before the shock."""
    cloud, bound, rng = *task[:2], np.random.default_rng(task[2])
    j, steps = experiment.shock, experiment.horizon + 1
    A, G = system.state_form()
    k = G.shape[1]
    seen = np.array(experiment.order) - k  # the current variables end the state
    ahead = np.array([np.linalg.matrix_power(A, s)[-k:] for s in range(steps)])
    rates = ahead[:, experiment.rates].reshape(-1, len(A))  # by horizon, then rate
    # How the variance of each later shock adds to the variance of each rate.
    squares = (rates @ G) ** 2
    spill = np.zeros((steps - 1, k, len(rates)))
    for step in range(1, steps):
        skipped = step * len(experiment.rates)
        spill[step - 1, :, skipped:] = squares[:-skipped].T

    means, covs = cloud.state()
    totals = dict.fromkeys(["linear", "gains", "baseline", "up", "down"], np.zeros(()))
    for first in range(0, len(means), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        weights = cloud.weights[part]
        now = _future_variances(system, cloud.log_variances.T[part], 1, rng)
        P = A @ covs[part] @ A.T + G * now @ G.T
        cross = P[:, :, seen]
        L = np.linalg.cholesky(cross[:, seen])
        unmix = np.linalg.inv(L)
        K = cross @ unmix.mT  # column j: the state's move per unit of shock j
        size = 1.0 if experiment.size is None else experiment.size / L[:, j, j, None]
        impact = K[:, :, j] * size
        totals["linear"] = totals["linear"] + ahead @ (weights @ impact)
        gains = np.tensordot(weights, K[:, -k : 2 - k] @ unmix, 1)
        totals["gains"] = totals["gains"] + gains

        # Given its volatilities a rate is normal, so its floored mean has a formula.
        centre, shift = means[part] @ A.T @ rates.T, impact @ rates.T
        variance = np.einsum("mis,is->mi", rates @ P, rates)
        resolved = (K[:, :, j] @ rates.T) ** 2  # what knowing the shock takes away
        for _ in range(experiment.paths):
            later = _future_variances(system, np.log(now[:, 0]), steps - 1, rng)
            total = variance + np.tensordot(later, spill, 2)
            rest = np.maximum(total - resolved, 0)
            cases = {"baseline": (0, total), "up": (1, rest), "down": (-1, rest)}
            for name, (sign, spread) in cases.items():
                level = floored_mean(centre + sign * shift, np.sqrt(spread), bound)
                mean = (weights @ level).reshape(steps, -1) / experiment.paths
                totals[name] = totals[name] + mean
    return totals


def _trace(
    experiment: _Experiment,
    particles: int,
    run: Callable[..., Iterable[dict[str, np.ndarray]]],
    task: tuple[Parameters, int | list[int]],
) -> Responses:
    """Return the responses at one value of the parameters. ``run`` is like ``map``."""
    (parameters, seed), data = task, experiment.data
    system, model = recursive_system(parameters, data), parameters.model
    seen, rng = observations(model, data), np.random.default_rng(seed)
    clouds = particle_filter(system, seen, particles, rng, match_moments=True)
    bounds = model.bound_at(data.index)
    tasks = [
        (cloud, bounds[t], np.random.SeedSequence(seed, spawn_key=(t,)))
        for t, cloud in enumerate(clouds)
        if data.index[t] + 1 in experiment.quarters
    ]
    results = list(run(partial(_respond, experiment, system), tasks))
    quarters = pd.PeriodIndex(experiment.quarters, name="quarter")

    def table(key: str, columns: Sequence[str], rows: pd.Index) -> pd.DataFrame:
        values = np.vstack([result[key] for result in results])
        return pd.DataFrame(
            values, pd.MultiIndex.from_product([quarters, rows]), columns
        )

    names = pd.Index(variables(model, data))
    rates, order = names[experiment.rates], names[experiment.order]
    horizons = pd.RangeIndex(experiment.horizon + 1, name="horizon")
    linear = table("linear", names, horizons)
    linear = linear[["gap", "inflation", *rates, *model.components]]
    noise = linear.get("inflation_noise", 0)
    linear["inflation_gap"] = linear["inflation"] - linear["inflation_trend"] - noise
    baseline = table("baseline", rates, horizons)
    sizes = pd.Series(
        [t[0].effective_size for t in tasks], quarters, name="effective_size"
    )
    return Responses(
        linear=linear.rename(columns={"short_rate": "shadow_rate"}),
        up=table("up", rates, horizons) - baseline,
        down=table("down", rates, horizons) - baseline,
        baseline=baseline,
        gains=table("gains", order, names[:2].rename("trend")),
        effective_size=sizes,
        warnings=few_particles(sizes[[len(t[0].weights) > 1 for t in tasks]]),
    )


def _quarters(dates: Any) -> list[pd.Period]:
    several = isinstance(dates, Iterable) and not isinstance(dates, str)
    if not (given := list(dates) if several else [dates]):
        raise InputError("Give at least one date for the shock.")
    return sorted({as_quarter("A shock's date", date) for date in given})


def impulse_responses(
    data: pd.DataFrame,
    parameters: Parameters | Posterior,
    dates: Dates = None,
    *,
    horizon: int = 68,
    size: float | None = 1.0,
    shock: str = "short_rate",
    order: Sequence[str] | None = None,
    particles: int = 10_000,
    paths: int = 1,
    draws: int | None = None,
    gap_name: str = "Gap",
    seed: int = 0,
    n_jobs: int = -1,
) -> Responses:
    """Return the responses to a surprise in the shadow rate, given earlier data.

    The surprise is the part of the shadow rate's forecast error that those of the
    gap and inflation do not explain. It moves the trends as well as the gaps. A bound
    that moves is expected to stay where it was in the quarter before the shock.

    Parameters
    ----------
    data : DataFrame
        The shadow-rate model's inputs.
    parameters : Parameters or Posterior
        A posterior stands for its medians, and its draws give the bands.
    dates : quarter or list of quarters, optional
        When the shock strikes; every quarter but the first by default.
    horizon : int
        The last quarter of the response. Horizon 0 is the shock's own.
    size : float or None
        The surprise in percentage points, or None for one standard deviation.
    shock : str
        The column whose surprise it is.
    order : list of str, optional
        The columns in the order in which their forecast errors are orthogonalised;
        by default the gap, inflation, the short rate and the yields.
    particles, paths : int
        The particles, and the paths of future volatility simulated from each.
    draws : int, optional
        How many of a posterior's draws to use, each with a tenth of the particles.
        By default 100, or none if no dates are named.
    gap_name : str
        The gap's title in figures, such as ``"Unemployment gap"``.
    seed : int
        A date's result depends on this, but not on the other dates or the workers.
    n_jobs : int
        The workers among which joblib shares the dates and the draws.

    Notes
    -----
    The bands show uncertainty about the parameters, plus some particle noise; the
    states are averaged out. The lines are at the medians of the parameters, so they
    need not run through the middle of the bands.

    For the censored responses only the volatilities are simulated, since the floored
    mean has a formula. The authors' programs simulate 100 paths of the states for each
    particle, and give no bands.
    """
    data, middle, doubts = filter_inputs(data, parameters, particles, seed, n_jobs)
    model, has_draws = middle.model, isinstance(parameters, Posterior)
    draws = 100 * (has_draws and dates is not None) if draws is None else draws
    check_count("draws", draws, 0)
    check_count("horizon", horizon, 0)
    check_count("paths", paths, 1)
    names, rates = variables(model, data), ["short_rate", *model.yield_names(data)]
    series = ["gap", "inflation", *rates]
    order = series if order is None else list(order)
    if sorted(map(str, order)) != sorted(series) or shock not in series:
        raise InputError(
            f"order must list each of {', '.join(series)} once, and shock must be one."
        )
    if size is not None and not (is_number(size) and size >= 0):
        raise InputError(
            f"size must be a number from 0, not {size!r}: both signs are reported."
        )
    quarters = _quarters(data.index[1:] if dates is None else dates)
    if absent := [quarter for quarter in quarters if quarter - 1 not in data.index]:
        raise InputError(
            f"A shock in {absent[0]} needs data up to the quarter before. "
            f"Choose a date from {data.index[0] + 1} to {data.index[-1] + 1}."
        )
    check_size(dates=len(quarters), particles=particles, numbers_each=len(names) ** 2)
    check_size(
        draws=draws, dates=len(quarters), quarters=horizon, series=3 * len(names)
    )
    sample = []
    if draws:
        shapes, theta = packed_draws(parameters)
        sample = unpacked(shapes, spread_out(np.concatenate(theta), draws))

    ordered, floored = ([names.index(n) for n in part] for part in (order, rates))
    known, j = data.loc[: quarters[-1] - 1], order.index(shock)
    experiment = _Experiment(known, quarters, ordered, j, size, floored, horizon, paths)
    run = partial(run_many, n_jobs=n_jobs, threads=True)
    result = _trace(experiment, particles, partial(run, label="dates"), (middle, seed))
    work = partial(_trace, experiment, max(particles // 10, 1), map)
    tasks = [(draw, [seed, i]) for i, draw in enumerate(sample, 1)]
    others = tuple(run(work, tasks, label="draws")) if tasks else ()
    warn_all(doubts := doubts + result.warnings)
    return replace(result, warnings=doubts, draws=others, gap_name=gap_name)
