"""Quasi-real time: estimate and forecast at each of a range of end dates."""

import hashlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hlwlib import _origin
from hlwlib._display.figure import stacked
from hlwlib._display.text import Shown, Text
from hlwlib._errors import EstimationWarning, InputError, warn_all
from hlwlib._files import user_path
from hlwlib._parallel import check_count, check_jobs, check_size, run_many
from hlwlib.shadow import _report
from hlwlib.shadow._archive import Archive, Checkpoints, File
from hlwlib.shadow._chains import Chain, Run, advance, generators
from hlwlib.shadow._data import checked, columns_used, select, select_and_warn, with_gap
from hlwlib.shadow._model import Model, as_quarter, model_of
from hlwlib.shadow._posterior import Posterior
from hlwlib.shadow._series import MAIN
from hlwlib.shadow._state import State, cold_start, warm_start
from hlwlib.shadow._volatility import Volatility
from hlwlib.statespace._summaries import MAX_RHAT, MIN_ESS, convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Chains start cold every two calendar years. Those stretches run in parallel.
_STRETCH = 8
# Checkpoints of this release and later ones can be used.
_KEYS_SINCE = "0.1.0"
_HINDSIGHT = (
    "The gap was smoothed over the whole sample, so every end date knows something "
    "of the future. Pass gap_from to estimate it anew at each."
)


@dataclass(frozen=True, eq=False, repr=False)
class RealTime(Shown):
    """Estimates and forecasts, each from data that end in its ``quarter``.

    Attributes
    ----------
    estimates : DataFrame
        By ``quarter`` and ``series``: the mean and quantiles of the two trends and
        the shadow rate in that last quarter, with ``rhat`` and ``ess``.
    forecasts : DataFrame
        By ``quarter``, ``variable`` and ``horizon``: see `Forecast.scores`.
    joint_log_scores : Series
        By ``quarter`` and ``horizon``.
    model : hlwlib.shadow.Model
    run : Run
    warnings : list of str
    """

    estimates: pd.DataFrame
    forecasts: pd.DataFrame
    joint_log_scores: pd.Series
    model: Model
    run: Run
    warnings: list[str]

    def quantiles(self, name: str) -> pd.DataFrame:
        """Return one series' estimates by quarter, like `Posterior.quantiles`."""
        if name not in MAIN:
            raise InputError(f"No series is called {name!r}: try {', '.join(MAIN)}.")
        return self.estimates.xs(name, level="series").drop(columns=["rhat", "ess"])

    def summary(self) -> Text:
        """Return the last estimates and the forecasts' mean scores, as text."""
        series, crps = {n: self.quantiles(n) for n in MAIN}, self.forecasts["crps"]
        return _report.of_real_time(self.model, series, crps, self.warnings)

    def plot(self) -> "Figure":
        """Draw the two trends and the shadow rate as they were seen at the time."""
        series = {name: self.quantiles(name) for name in MAIN}
        return stacked(_report.panels(series, self.model))


def _pack(states: list[State]) -> dict[str, np.ndarray]:
    flat = [[*state[:4], *(a for vol in state.vols for a in vol)] for state in states]
    return {f"state_{i}": np.stack(a) for i, a in enumerate(zip(*flat, strict=True))}


def _unpack(arrays: dict[str, np.ndarray], chain: int) -> State:
    table, premia, coefficients, impact, *rest = (a[chain] for a in arrays.values())
    vols = tuple(Volatility(*rest[i : i + 4]) for i in range(0, len(rest), 4))
    return State(table, premia, coefficients, impact, vols)


@dataclass(frozen=True, eq=False)
class Plan:
    """All that decides the result at an end date."""

    data: pd.DataFrame  # with the outliers left in, to score forecasts against
    gaps: dict[pd.Period, pd.Series]  # as seen at each end date, if that differs
    model: Model
    run: Run
    warm_burn: int
    horizon: int
    paths: int

    def sample(self, origin: pd.Period) -> pd.DataFrame:
        """Return the data as they were known at an end date."""
        known = self.data.loc[:origin]
        if self.gaps:
            known = with_gap(known, self.gaps[origin])
        return columns_used(known, self.model)

    def key(self, origin: pd.Period, cold: pd.Period) -> str:
        """Name a result so that other data or settings can never be mistaken for it."""
        seen = self.data.loc[: origin + self.horizon].to_csv()
        seen += "".join(g.to_csv() for q, g in self.gaps.items() if cold <= q <= origin)
        model = self.model.known_in(origin + self.horizon)
        settings = (model, self.run, self.warm_burn, self.horizon, self.paths)
        text = repr((_KEYS_SINCE, seen, settings, cold))
        return f"{origin}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"

    def step(
        self, origin: pd.Period, earlier: Archive | None, n_jobs: int | None
    ) -> Archive:
        """Estimate and forecast at one end date, from the one before if it is given."""
        sample, model, run = self.sample(origin), self.model.known_in(origin), self.run
        streams = generators(run, 4 * origin.year + origin.quarter)
        if earlier is None:
            states = [cold_start(rng, sample, model) for rng in streams]
        else:
            before = [_unpack(earlier[1], i) for i in range(run.chains)]
            states = [warm_start(state, sample, model) for state in before]
            run = replace(run, burn=self.warm_burn)
        chains = list(map(Chain, streams, states))
        draws = advance(chains, sample, model, run, n_jobs=n_jobs, progress=False)
        posterior = Posterior(sample, model, run, draws, pd.DataFrame(), [])

        rows = {}
        for name in MAIN:
            rhat, ess = convergence(posterior.series(name)[..., -1])
            rows[name] = {
                **posterior.quantiles(name).iloc[-1],
                "rhat": rhat,
                "ess": ess,
            }
        seed = int(streams[0].integers(2**63))
        forecast = posterior.forecast(self.horizon, paths=self.paths, seed=seed)
        outcomes = self.data.assign(bound=self.model.bound_at(self.data.index))
        tables = {
            "estimates": pd.DataFrame(rows).T.rename_axis("series"),
            "forecasts": forecast.scores(outcomes),
            "joint": forecast.joint_log_score(outcomes).to_frame(),
        }
        return {k: table.to_dict("tight") for k, table in tables.items()}, _pack(states)


def _stretch(
    task: tuple[Plan, list[pd.Period], Checkpoints | None, int | None],
) -> list[Any]:
    """Work through consecutive end dates, and return the tables of each."""
    plan, origins, store, n_jobs = task
    tables, earlier = [], None
    for origin in origins:
        key = plan.key(origin, origins[0])
        step = store.read(key) if store else None
        if step is None:
            step = plan.step(origin, earlier, n_jobs)
            if store:
                store.write(key, step)
        tables.append(step[0])
        earlier = step
    return tables


def _run_plan(
    plan: Plan, origins: pd.PeriodIndex, store: Checkpoints | None, n_jobs: int | None
) -> list[pd.DataFrame]:
    """Return the estimates, the forecasts and the joint scores of some end dates."""
    stretches = [list(g) for _, g in groupby(origins, lambda q: q.ordinal // _STRETCH)]
    # With a single stretch, the cores go to its chains instead.
    outer, inner = (n_jobs, 1) if len(stretches) > 1 else (1, n_jobs)
    tasks = [(plan, stretch, store, inner) for stretch in stretches]
    done = run_many(_stretch, tasks, label="two-year stretches", n_jobs=outer)
    steps = [tables for stretch in done for tables in stretch]

    def gather(name: str) -> pd.DataFrame:
        frames = [pd.DataFrame.from_dict(step[name], "tight") for step in steps]
        return pd.concat(frames, keys=origins, names=["quarter"])

    return [gather(name) for name in ("estimates", "forecasts", "joint")]


def _about_chains(estimates: pd.DataFrame) -> list[str]:
    """Return a sentence for each sign that the chains are too short."""
    sentences, rhat = [], estimates["rhat"].groupby("quarter").max()
    if rhat.isna().any():
        return ["Too few draws were kept to judge whether the chains converged."]
    if poor := (rhat >= MAX_RHAT).sum():
        sentences.append(
            f"The chains disagree at {poor} of {len(rhat)} end dates: R-hat is "
            f"{rhat.max():.2f} for {rhat.idxmax()}. Raise draws and burn."
        )
    ess = estimates["ess"].groupby("quarter").min()
    if few := (ess < MIN_ESS).sum():
        sentences.append(
            f"The effective sample is below {MIN_ESS} at {few} of {len(ess)} end "
            f"dates, and only {ess.min():.0f} for {ess.idxmin()}. Raise draws."
        )
    return sentences


def _vintages(
    data: pd.DataFrame, gap_from: Callable[[pd.Period], Any], dates: pd.PeriodIndex
) -> tuple[dict[pd.Period, pd.Series], list[str]]:
    """Return the gap as estimated at each date, and a summary of the fits' warnings."""
    gaps, doubts = {}, []
    for date in dates:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", EstimationWarning)
                source = gap_from(date)
            gaps[date] = with_gap(data.loc[:date], source)["gap"]
        except InputError as error:
            raise InputError(
                f"The gap cannot be estimated in {date}. {error}"
            ) from None
        doubts += [f"In {date}: {text}" for text in getattr(source, "warnings", [])[:1]]
    count = f"The gap's estimate has a warning at {len(doubts)} of {len(dates)} dates."
    return gaps, [f"{count} {first}" for first in doubts[:1]]


def real_time(
    data: pd.DataFrame,
    first: str | pd.Period,
    last: str | pd.Period | None = None,
    *,
    start: str | pd.Period | None = None,
    draws: int = 2000,
    burn: int = 2000,
    warm_burn: int = 300,
    chains: int = 2,
    seed: int = 0,
    thin: int | None = None,
    horizon: int = 8,
    paths: int = 10,
    gap_from: Callable[[pd.Period], Any] | None = None,
    folder: File | None = None,
    n_jobs: int | None = -1,
    **options: Any,
) -> RealTime:
    """Estimate and forecast with data that end in each quarter from first to last.

    The data are of one vintage, so this is *quasi*-real time. Later rows are used
    only to score the forecasts.

    Parameters
    ----------
    data, start, draws, burn, chains, seed, thin, **options
        As in `sample`; ``variant`` is among the options.
    first, last : str or Period
        The first and last end date; ``last`` is the end of the data by default.
    warm_burn : int
        Chains start cold, with ``burn`` sweeps, at ``first`` and in the first
        quarter of each even year. Otherwise they carry on from the quarter before,
        and discard only this many.
    horizon, paths : int
        As in `Posterior.forecast`.
    gap_from : callable, optional
        Given an end date, returns the gap as estimated from data to that date, in a
        form that `with_gap` takes: ``lambda q: hlwlib.estimate(inputs, end=q)``.
        Forecasts of the gap are then scored against each quarter's first estimate.
    folder : str or Path, optional
        Keep each end date here as it is finished. The same call then resumes an
        interrupted run, with the same results. Files that other data or settings
        made are left alone and never used.
    n_jobs : int
        Workers for joblib; -1 uses every core. The results do not depend on it.

    Notes
    -----
    A checkpoint's name holds a hash of its data and settings. A damaged one stops the
    run with its name: delete it, and that date is redone. Each end date knows only the
    values of a moving bound up to it.

    ``hlwlib shadow real-time --out`` writes ``real_time_estimates.csv``,
    ``real_time_forecasts.csv``, ``real_time_joint_scores.csv``, ``real_time.json``,
    ``real_time.html`` and the folder ``checkpoints``.
    """
    model, run = model_of(data, **options), Run(draws, burn, chains, thin, seed)
    check_jobs(n_jobs)
    check_count("warm_burn", warm_burn, 0)
    check_count("horizon", horizon, 1)
    check_count("paths", paths, 1)
    check_size(draws=chains * (draws // run.interval), paths=paths, quarters=horizon)
    span = checked(data, ["short_rate"]).index
    first = as_quarter("first", first)
    last = span[-1] if last is None else as_quarter("last", last)
    if not span[0] <= first <= last <= span[-1]:
        raise InputError(
            f"The end dates {first} to {last} must run forwards, within the data: "
            f"{span[0]} to {span[-1]}."
        )
    gaps: dict[pd.Period, pd.Series] = {}
    about_gap = [_HINDSIGHT] if _origin.origin(data).smoothed_gap else []
    if gap_from is not None:
        if not callable(gap_from):
            raise InputError("gap_from must be a function of the end date.")
        dates = span[span.get_loc(first) : span.get_loc(last) + horizon + 1]
        gaps, about_gap = _vintages(checked(data, ["short_rate"]), gap_from, dates)
        releases = pd.Series({date: gap[date] for date, gap in gaps.items()})
        data = with_gap(data, pd.concat([gaps[first].iloc[:-1], releases]))
    warn_all(about_gap)
    chosen, about_data = select_and_warn(data, model, start)
    select(chosen, model, end=first)  # the shortest sample must be usable

    known = checked(data, list(chosen)).loc[chosen.index]
    plan = Plan(known, gaps, model, run, warm_burn, horizon, paths)
    store = None if folder is None else Checkpoints(user_path(folder).resolve())
    origins = pd.period_range(first, last)
    estimates, forecasts, joint = _run_plan(plan, origins, store, n_jobs)
    warn_all(about_chains := _about_chains(estimates))
    doubts = about_gap + about_data + about_chains
    return RealTime(estimates, forecasts, joint["joint_log_score"], model, run, doubts)
