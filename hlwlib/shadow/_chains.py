"""Run chains side by side, and keep some of their draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from hlwlib._errors import InputError
from hlwlib._jit import announced
from hlwlib._parallel import check_count, check_size, progress_bar
from hlwlib.shadow._model import Model
from hlwlib.shadow._state import Setup, State, cold_start, set_up
from hlwlib.shadow._sweep import sweep

# Sweeps between updates of the progress bar, which is also when Ctrl-C is heard.
_ROUND = 250
_MOST_KEPT = 1000


@dataclass(frozen=True)
class Run:
    """How long to sample.

    Attributes
    ----------
    draws, burn : int
        Sweeps of each chain after the burn-in, and in it.
    chains : int
    thin : int, optional
        Keep one sweep in this many. By default, as many as leaves at most 1,000
        draws a chain, which bounds the memory however long the run.
    seed : int
    interweave : bool
        Make the extra moves that speed up the trends' volatilities.
    """

    draws: int = 10_000
    burn: int = 10_000
    chains: int = 4
    thin: int | None = None
    seed: int = 0
    interweave: bool = True

    def __post_init__(self) -> None:
        for name, least in {"draws": 1, "burn": 0, "chains": 1, "seed": 0}.items():
            check_count(name, getattr(self, name), least)
        if self.thin is not None:
            check_count("thin", self.thin, 1)
            if self.thin > self.draws:
                raise InputError(f"thin={self.thin} keeps none of {self.draws} draws.")
        if self.interweave not in (True, False):
            raise InputError("interweave must be True or False.")

    @property
    def interval(self) -> int:
        """Sweeps from one kept draw to the next."""
        return self.thin or math.ceil(self.draws / _MOST_KEPT)


@dataclass(frozen=True)
class Chain:
    """A chain's random numbers and its state. Both change as it runs."""

    rng: np.random.Generator
    state: State


def generators(run: Run, *key: int) -> list[np.random.Generator]:
    """Return an independent stream for each chain; another key gives other streams."""
    seeds = np.random.SeedSequence(run.seed, spawn_key=key).spawn(run.chains)
    return [np.random.default_rng(seed) for seed in seeds]


def record(model: Model, setup: Setup, state: State) -> dict[str, np.ndarray]:
    """Return a state's parameters and paths by their public names."""
    table, premia, coefficients, impact, vols = state
    p, n = setup.lags, len(impact)
    draw = {"var_coefficients": coefficients, "impact": impact, "premia": premia}
    if model.stochastic("gap"):
        draw["gap_vol_mean"] = vols[-1].mean
        draw["gap_vol_persistence"] = vols[-1].persistence
        draw["gap_vol_covariance"] = vols[-1].covariance
    else:
        draw["gap_covariance"] = impact * np.exp(vols[-1].path[0]) @ impact.T
    for c, name in enumerate(model.components):
        if model.stochastic(name):
            draw[f"{name}_vol_mean"] = vols[c].mean[0]
            draw[f"{name}_vol_persistence"] = vols[c].persistence[0]
            draw[f"{name}_vol_variance"] = vols[c].covariance[0, 0]
        else:
            draw[f"{name}_variance"] = np.exp(vols[c].path[0, 0])
        draw[name] = table[p:, n + c]
        draw[f"{name}_log_variance"] = vols[c].path[:, 0]
    draw["shadow_rate"] = table[p:, setup.short_rate]
    trends, constants = np.split(setup.directions, [table.shape[1]])
    draw["gaps"] = table[p:] @ trends + premia @ constants
    draw["gap_log_variance"] = vols[-1].path
    draw["initial_gaps"] = table[:p, :n]
    draw["initial_trends"] = table[p - 1, n : n + 2]
    return draw


def shapes(data: pd.DataFrame, model: Model, run: Run) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of kept draws."""
    state = cold_start(np.random.default_rng(0), data, model)
    one = record(model, set_up(data, model), state)
    kept = run.draws // run.interval
    return {name: (run.chains, kept, *np.shape(value)) for name, value in one.items()}


def advance(
    chains: Sequence[Chain],
    data: pd.DataFrame,
    model: Model,
    run: Run,
    *,
    n_jobs: int | None = -1,
    progress: bool = True,
) -> dict[str, np.ndarray]:
    """Carry chains through the burn-in and the draws of ``run``; return those kept."""
    setup, thin = set_up(data, model), run.interval
    kept, sizes = run.draws // thin, shapes(data, model, run)
    each = sum(math.prod(shape[2:]) for shape in sizes.values())
    check_size(chains=run.chains, kept_draws=kept, numbers_each=each)
    draws = {name: np.empty(shape) for name, shape in sizes.items()}

    def work(number: int, done: int, target: int) -> None:
        chain = chains[number]
        while done < target:
            # Sweep as far as the next draw to be kept, or the end of the round.
            slot = max(done - run.burn, 0) // thin
            due = run.burn + (slot + 1) * thin
            times = min(due, target) - done
            sweep(chain.rng, setup, chain.state, times, bool(run.interweave))
            done += times
            if done == due:
                for name, value in record(model, setup, chain.state).items():
                    draws[name][number, slot] = value

    if not sweep.signatures:  # type: ignore[attr-defined]
        with announced("the shadow-rate sampler", "half a minute"):
            sweep(chains[0].rng, setup, chains[0].state, 0, True)
    total = run.burn + kept * thin
    options: dict[str, Any] = {} if progress else {"disable": True}
    bar = progress_bar(total=total * len(chains), desc="sweeps", **options)
    # The compiled sweep releases Python's lock, so threads use all the cores. Its
    # matrices are too small to gain from threads of their own.
    pool = joblib.Parallel(n_jobs=n_jobs, require="sharedmem")
    with bar, pool, threadpool_limits(1):
        for done in range(0, total, _ROUND):
            target = min(done + _ROUND, total)
            pool(joblib.delayed(work)(i, done, target) for i in range(len(chains)))
            bar.update((target - done) * len(chains))
    if not all(math.isfinite(values.sum()) for values in draws.values()):
        raise InputError(
            "The sampler met a singular covariance matrix. Look for a series that "
            "is constant or repeats another, and for extreme priors."
        )
    return draws
