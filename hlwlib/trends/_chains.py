"""Run chains side by side, and keep some of their draws."""

import math
from dataclasses import dataclass

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from hlwlib._errors import InputError
from hlwlib._jit import announced
from hlwlib._parallel import check_count, check_jobs, check_size, progress_bar
from hlwlib.trends._model import Model
from hlwlib.trends._sweep import State, inverse_wishart_root, sweep

#: What a draw holds, besides the trends.
PARAMETERS = ("B", "S_u", "S_e", "free")
_MOST_KEPT = 500
_ROUND = 100  # sweeps between updates of the progress bar, when Ctrl-C is heard too
_FOR_SPARSE = 5  # sweeps to a draw, and trial starts to a chain
_FOR_LOADINGS = 3  # sweeps to a draw
_LONGEST_TRIAL = 600


@dataclass(frozen=True)
class Run:
    """How long to sample: see :func:`hlwlib.trends.sample`."""

    draws: int
    burn: int
    chains: int
    thin: int | None
    seed: int

    def __post_init__(self) -> None:
        for name, least in {"draws": 1, "burn": 0, "chains": 1, "seed": 0}.items():
            check_count(name, getattr(self, name), least)
        if self.thin is not None:
            check_count("thin", self.thin, 1)
            if self.thin > self.draws:
                raise InputError(f"thin={self.thin} keeps none of {self.draws} draws.")


def first_state(rng: np.random.Generator, model: Model) -> State:
    """Start at random: from the priors, and from cycles that die away fast."""
    setup = model.setup
    n, root = len(setup.psi), inverse_wishart_root(rng, setup.dof + 2, setup.scale)
    B = rng.uniform(0, 0.3) * np.eye(n * setup.lags, n)
    free = rng.normal(1, setup.loading_sd, len(model.free))
    step = 0.4 * setup.loading_sd
    return State(setup.known, B, np.diag(setup.psi), root @ root.T, free, step, 0)


def _warm_start(rng: np.random.Generator, model: Model, sweeps: int) -> State:
    """Return the state after a trial run, or after the most typical of several.

    A series that is mostly missing can become a hidden factor for the others. That is a
    minor mode, which chains enter in their first few hundred sweeps or not at all, and
    which can hold them for ten thousand. So its gaps are bridged at first, and the
    trials vote on where to go on from.
    """
    inside = model.Y[model.sparse].interpolate(limit_area="inside")
    bridged, ends, means = model.setup_for(model.Y.fillna(inside)), [], []
    for _ in range(_FOR_SPARSE if model.sparse else 1):
        state, mean = first_state(rng, model), np.zeros(model.setup.known.shape)
        for done in range(sweeps):
            # The exact correction would hold a chain at a start that is far too tight.
            setup = bridged if done < sweeps / 5 else model.setup
            state = sweep(rng, setup, state, False, True)
            mean += state.table * (done > sweeps / 2)
        ends.append(state)
        means.append(mean)
    distances = np.abs(means - np.median(means, axis=0)).sum(axis=(1, 2))
    return ends[distances.argmin()]


def draw_chains(model: Model, run: Run, n_jobs: int | None) -> dict[str, np.ndarray]:
    """Return the kept ``trends`` and parameters by chain and draw, and ``moves``."""
    check_jobs(n_jobs)
    setup, exact = model.setup, bool(model.variant.exact)
    rngs = np.random.default_rng(run.seed).spawn(run.chains)
    each = _FOR_SPARSE if model.sparse else _FOR_LOADINGS if model.free else 1
    thin = run.thin or math.ceil(run.draws / _MOST_KEPT)
    kept, burn, interval = run.draws // thin, each * run.burn, each * thin

    def record(state: State) -> dict[str, np.ndarray]:
        paths = state.table[setup.lags :, : len(setup.mean)]
        # Seven digits are far more than the paths' Monte Carlo error leaves.
        return {"trends": paths.astype("f4")} | {
            x: getattr(state, x) for x in PARAMETERS
        }

    cold = first_state(np.random.default_rng(0), model)
    one = record(cold)
    size = sum(x.size for x in one.values())
    check_size(chains=run.chains, kept_draws=kept, numbers_each=size)
    draws = {k: np.empty((run.chains, kept, *x.shape), x.dtype) for k, x in one.items()}

    def work(i: int, sweeps: range) -> None:
        for done in sweeps:  # the burn-in counts up to zero
            state = states[i]._replace(moves=0) if done == 0 else states[i]
            states[i] = sweep(rngs[i], setup, state, exact, done < 0)
            if done >= 0 and (done + 1) % interval == 0:
                for name, value in record(states[i]).items():
                    draws[name][i, done // interval] = value

    if not getattr(sweep, "signatures", True):
        with announced("the trend model's sampler", "half a minute"):
            sweep(np.random.default_rng(0), setup, cold, exact, False)
    every = range(-burn, kept * interval)
    bar = progress_bar(total=len(every), desc="sweeps")
    # The sweep releases Python's lock, and its matrices are too small for threads.
    pool = joblib.Parallel(n_jobs=n_jobs, require="sharedmem")
    with bar, pool, threadpool_limits(1):
        trial = min(burn // 4, _LONGEST_TRIAL)
        states = pool(joblib.delayed(_warm_start)(rng, model, trial) for rng in rngs)
        for at in range(0, len(every), _ROUND):
            sweeps = every[at : at + _ROUND]
            pool(joblib.delayed(work)(i, sweeps) for i in range(run.chains))
            bar.update(len(sweeps))
    if not all(np.isfinite(x).all() for x in draws.values()):
        raise InputError(
            "The sampler met a singular covariance matrix. Look for a series in other "
            "units, and for extreme priors."
        )
    return draws | {"moves": np.array([x.moves for x in states]) / (kept * interval)}
