"""Draws of a model's parameters. The Kalman filter integrates the states out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib._parallel import check_count, run_many
from hlwlib.equations._binding import Binding
from hlwlib.equations._priors import NormalScores, Priors
from hlwlib.statespace import _mcmc
from hlwlib.statespace._summaries import convergence

_Seed = np.random.SeedSequence
_NOISE = "They must leave the model some noise."
_RHAT, _MOST_ROUNDS = 1.02, 12


@dataclass(frozen=True)
class Chains:
    """How long to sample: each chain keeps one round in ``thin``, after ``burn``."""

    draws: int
    thin: int
    burn: int
    chains: int
    seed: int

    def __post_init__(self) -> None:
        least = {"draws": 8, "thin": 1, "burn": 100, "chains": 2, "seed": 0}
        for name, count in least.items():
            check_count(name, getattr(self, name), count)

    def shorter(self) -> "Chains":
        """Return a run that is long enough for one median."""
        return replace(self, chains=2, draws=min(self.draws, 250))


def metropolis(
    loglike: Callable[[np.ndarray], float],
    priors: Priors,
    run: Chains,
    n_jobs: int | None,
    advice: str = _NOISE,
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return parameters, (chain, draw, k), and each chain's rates of acceptance."""
    scores = NormalScores(priors)
    target = partial(_log_density, loglike, scores)
    first, second = (s.spawn(run.chains) for s in _Seed(run.seed).spawn(2))
    warm = partial(_warm_up, target, len(scores), run.burn, advice)
    shapes = list(run_many(warm, first, label="warm-ups", n_jobs=n_jobs))
    work, tasks = partial(_walk, target, shapes, run), zip(shapes, second, strict=True)
    u, rates = zip(*run_many(work, tasks, label="chains", n_jobs=n_jobs), strict=True)
    table = pd.DataFrame(np.array(rates), columns=["step", "jump"])
    return scores(np.array(u))[0], table.rename_axis("chain")


def _log_density(loglike: Callable[..., float], scores: NormalScores, u: Any) -> float:
    distance = u @ u
    if not (distance < scores.REACH**2 or np.abs(u).max() < scores.REACH):
        return -np.inf
    value = loglike(scores(u)[0]) - distance / 2
    return value if value < np.inf else -np.inf


def _start(target: Any, k: int, advice: str, rng: np.random.Generator) -> np.ndarray:
    for _ in range(1000):
        if np.isfinite(target(start := rng.standard_normal(k))):
            return start
    raise InputError(f"None of 1000 draws from the priors was possible. {advice}")


def _warm_up(target: Any, k: int, burn: int, advice: str, seed: _Seed) -> Any:
    rng = np.random.default_rng(seed)
    return _mcmc.warm_up(target, _start(target, k, advice, rng), burn, rng)


def _walk(target: Any, shapes: list[Any], run: Chains, task: tuple[Any, _Seed]) -> Any:
    rng = np.random.default_rng(task[1])
    return _mcmc.run_chain(target, task[0], shapes, run.draws, run.thin, rng)


def hamiltonian(
    binding: Binding, priors: Priors, run: Chains, n_jobs: int | None, patient: bool
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame, Chains]:
    """Return parameters, log sizes (chain, draw, T, m), acceptance and the run.

    A ``patient`` run is lengthened, and thinned to match, until its chains agree.
    """
    scores, sizes = NormalScores(priors), binding.sizes
    k = len(scores)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        u = x[:k]
        if not np.abs(u).max(initial=0) < scores.REACH:
            return -np.inf, np.zeros_like(x)
        theta, slope = scores(u)
        value, gradient = binding.objective(np.concatenate([theta, x[k:]]))
        gradient[:k] = gradient[:k] * slope - u
        return value - u @ u / 2, gradient

    def begin(rng: np.random.Generator) -> _mcmc.Hamiltonian:
        x = _start(lambda x: objective(x / 2)[0], k + len(sizes), _NOISE, rng) / 2

        def of_sizes(rest: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = objective(np.append(x[:k], rest))
            return value, gradient[k:]

        # Until the sizes have found the outliers, those drag the parameters far off.
        early = _mcmc.Hamiltonian(of_sizes, x[k:], rng)
        early.warm_up(20)
        chain = _mcmc.Hamiltonian(objective, np.append(x[:k], early.x), rng)
        chain.warm_up(run.burn)
        return chain

    def more(task: Any) -> tuple[Any, ...]:
        with np.errstate(all="ignore"):  # a slide may overflow, and is then refused
            chain = (
                begin(np.random.default_rng(task)) if isinstance(task, _Seed) else task
            )
            return chain, *chain.run(run.draws)

    chains: Any = _Seed(run.seed).spawn(run.chains)
    rounds, rates = [], []
    for count in range(1, (_MOST_ROUNDS if patient else run.thin) + 1):
        found = run_many(more, chains, label="chains", n_jobs=n_jobs, threads=True)
        chains, points, rate = zip(*found, strict=True)
        rounds.append(points)
        rates.append(rate)
        # Chains that are slow to agree may have begun badly, so a third is dropped.
        thin = count - count // 3 * patient
        kept = np.hstack(rounds[-thin:])[:, thin - 1 :: thin]
        # R-hat depends a little on the scale, and a summary prints the parameters'.
        both = np.dstack([kept[..., :k], scores(kept[..., :k])[0]]).transpose(2, 0, 1)
        if patient and all(convergence(x)[0] < _RHAT for x in both):
            break
    h = np.array([[sizes.logs(x[k:]) for x in chain] for chain in kept], np.float32)
    table = pd.DataFrame({"slide": np.mean(rates, axis=0)}).rename_axis("chain")
    return scores(kept[..., :k])[0], h, table, replace(run, thin=thin)


def draw(
    binding: Binding, priors: Priors, run: Chains, n_jobs: int | None, patient: bool
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame, Chains]:
    """Run the sampler that suits a model, and return what `hamiltonian` does."""
    if binding.layout.sizes:
        return hamiltonian(binding, priors, run, n_jobs, patient)
    theta, rates = metropolis(binding.loglike, priors, run, n_jobs)
    h = np.zeros((run.chains, run.draws, len(binding.quarters), 0))
    return theta, h, rates, run
