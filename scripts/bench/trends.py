"""The trend model's sampler: the cost of a sweep, its growth, and the default runs.

``python -m scripts.bench.trends FILE`` times sweeps on a file, such as the authors'.
"""

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEModel
from threadpoolctl import threadpool_limits

import hlwlib
from hlwlib import core, trends
from hlwlib.trends._chains import first_state
from hlwlib.trends._model import Model
from hlwlib.trends._sweep import sweep
from scripts.bench import best_times
from scripts.bench.shadow import SWEEPS, peak_megabytes, repeated


def sweeper(data: pd.DataFrame) -> tuple[Callable[[], None], Model, core.System]:
    """Return a function that sweeps a burnt-in chain of Model 3, and where it is."""
    model = Model(trends.variant("safety_liquidity"), data)
    rng = np.random.default_rng(0)
    state = first_state(rng, model)
    for _ in range(200):
        state = sweep(rng, model.setup, state, False, True)

    def run() -> None:
        now = state
        for _ in range(SWEEPS):
            now = sweep(rng, model.setup, now, True, False)

    return run, model, model.system(state.B, state.S_u, state.S_e, state.free)


def smoother(
    Y: pd.DataFrame, system: core.System, univariate: bool
) -> Callable[[], None]:
    """Return a function that draws the same states with statsmodels, and no more."""
    Q = np.asarray(system.Q)
    shocks = int(np.count_nonzero(np.diag(Q)))
    model = MLEModel(Y.to_numpy(), k_states=len(Q), k_posdef=shocks)
    model["design"], model["transition"] = system.H, system.F
    model["selection"], model["state_cov"] = np.eye(len(Q), shocks), Q[:shocks, :shocks]
    model.initialize_known(np.asarray(system.xi0), np.asarray(system.P0))
    model.ssm.filter_univariate = univariate
    simulator = model.simulation_smoother(simulation_output=1)  # the states only

    def draw() -> None:
        for _ in range(SWEEPS):
            simulator.simulate()

    return draw


def costs(data: pd.DataFrame) -> None:
    """Time a sweep against statsmodels, and in longer samples."""
    ours, model, system = sweeper(data)
    rivals = {
        "whole sweep": ours,
        "statsmodels, states only": smoother(model.Y, system, False),
        "the same, univariate filter": smoother(model.Y, system, True),
        "sweep, 3 times the sample": sweeper(repeated(data, 3))[0],
        "sweep, 10 times the sample": sweeper(repeated(data, 10))[0],
    }
    times = best_times(rivals, rounds=7)
    for name, seconds in times.items():
        ratio = seconds / times["whole sweep"]
        print(f"{name:32} {1000 * seconds / SWEEPS:7.2f} ms  {ratio:5.2f} sweeps")


def default_runs() -> None:
    """Run each variant on the bundled data, with all of its checks."""
    runs = {"ordinary inputs": (hlwlib.load("us"), "baseline")}
    for name in ("baseline", "convenience", "safety_liquidity"):
        runs[name] = trends.load("us"), name
    for name, (data, variant) in runs.items():
        start = time.perf_counter()
        posterior = hlwlib.estimate(data, "trends", variant=variant)
        posterior.summary()
        checks = posterior.diagnostics
        print(
            f"{name:17} {time.perf_counter() - start:4.1f} s, largest R-hat "
            f"{checks.rhat.max():.3f}, {checks.ess_bulk['last rstar']:.0f} effective "
            f"draws of the last r*, peak memory {peak_megabytes():.0f} MB"
        )
        del posterior


if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    default_runs()
    with threadpool_limits(1):
        costs(trends.read_inputs(sys.argv[1]) if sys.argv[1:] else trends.load("us"))
