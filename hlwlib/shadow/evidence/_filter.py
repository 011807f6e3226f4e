"""The shadow-rate model's likelihood and filtered states, at given parameters."""

from dataclasses import dataclass

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hlwlib._display.figure import Panel, stacked
from hlwlib._display.text import Text, layout
from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import check_count, check_jobs, check_size
from hlwlib.shadow._data import FEWEST_QUARTERS, columns_used, doubts
from hlwlib.shadow._posterior import Posterior
from hlwlib.shadow.evidence._parameters import (
    Parameters,
    observations,
    recursive_system,
    variables,
)
from hlwlib.shadow.evidence._result import Evidence
from hlwlib.statespace import _particles
from hlwlib.statespace._summaries import quantile_table

_SERIES = {
    "inflation_trend": "inflation_trend",
    "real_rate_trend": "real_rate_trend",
    "shadow_rate": "short_rate",
}
_MIXTURE_DRAWS = 1000
_FEWEST_PARTICLES = 5


@dataclass(frozen=True, eq=False, repr=False)
class Filtered(Evidence):
    """What the particle filter knows in each quarter, from the data up to it.

    Attributes
    ----------
    loglikes : Series
        The log density of each quarter's data, given the earlier ones.
    effective_size : Series
        The effective number of particles, before they are resampled.
    states : dict of DataFrame
        For ``inflation_trend``, ``real_rate_trend`` and ``shadow_rate``: the
        ``mean`` and the points ``q05`` to ``q95``, by quarter.
    volatility : DataFrame
        The mean standard deviation of each shock.
    warnings : list of str
    """

    loglikes: pd.Series
    effective_size: pd.Series
    states: dict[str, pd.DataFrame]
    volatility: pd.DataFrame
    warnings: list[str]
    _NAMES = ("Particle filter", "filter")

    @property
    def loglike(self) -> float:
        """The log of an unbiased estimate of the likelihood."""
        return float(self.loglikes.sum())

    def summary(self) -> Text:
        """Return the likelihood, the hardest quarters and the last states, as text."""
        quarters, fewest = self.loglikes.index, self.effective_size.nsmallest(3)
        head = (
            f"Particle filter, {quarters[0]} to {quarters[-1]}\n"
            f"Log likelihood: {self.loglike:.2f}\nSmallest effective sizes: "
            + ", ".join(f"{size:.0f} in {quarter}" for quarter, size in fewest.items())
        )
        last = pd.concat(self.states).xs(quarters[-1], level=1)[["mean", "q05", "q95"]]
        return layout(head, {f"In {quarters[-1]}, percent a year": last}, self.warnings)

    def plot(self) -> Figure:
        """Draw the filtered trend real rate, and the effective number of particles."""
        trend = self.states["real_rate_trend"]
        band = {"90% band": (trend["q05"], trend["q95"])}
        upper = Panel("Trend real rate", {"Filtered": trend["q50"]}, "percent", band)
        lower = Panel("Effective size", {"Filtered": self.effective_size}, "particles")
        return stacked([upper, lower])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "quarters": pd.concat([self.loglikes, self.effective_size], axis=1),
            "states": pd.concat(self.states, names=["series"]),
            "volatility": self.volatility,
        }


def filter_inputs(
    data: pd.DataFrame,
    given: Parameters | Posterior,
    particles: int,
    seed: int,
    n_jobs: int,
) -> tuple[pd.DataFrame, Parameters, list[str]]:
    """Check a filter's arguments, and return its data, parameters and doubts."""
    if not isinstance(given, Parameters | Posterior):
        raise InputError(
            f"parameters must be Parameters or a Posterior, not {type(given).__name__}."
            " Try Parameters.median(posterior)."
        )
    check_count("particles", particles, 1)
    check_count("seed", seed, 0)
    check_jobs(n_jobs)
    parameters = Parameters.median(given) if isinstance(given, Posterior) else given
    data = columns_used(data, parameters.model)
    parameters.check(data)
    states = (data.shape[1] + 2) * parameters.model.lags
    check_size(particles=particles, numbers_each=states**2)
    own = doubts(data, given.model.bound) if len(data) >= FEWEST_QUARTERS else []
    return data, parameters, list(dict.fromkeys(getattr(given, "warnings", []) + own))


def few_particles(effective_size: pd.Series) -> list[str]:
    """Return a sentence if a handful of particles took nearly all the weight."""
    if not (starved := (effective_size < _FEWEST_PARTICLES).sum()):
        return []
    return [
        f"Fewer than {_FEWEST_PARTICLES} particles carry the weight in {starved} of "
        f"{len(effective_size)} quarters, at worst in {effective_size.idxmin()}. Use "
        "more particles."
    ]


_Mixture = tuple[float, np.ndarray]


def _mixture(cloud: _particles.Cloud, entry: int, rng: np.random.Generator) -> _Mixture:
    """Return the mean of an entry of the state, and draws from its normal mixture."""
    if not np.isnan(known := cloud.known[entry]):
        return known, np.full(_MIXTURE_DRAWS, known)
    at = np.isnan(cloud.known[:entry]).sum()
    chosen, _ = _particles.resample(cloud.weights, _MIXTURE_DRAWS, rng, None)
    sd = np.sqrt(np.maximum(cloud.lower[at, at, chosen], 0))
    return cloud.weights @ cloud.mean[at], rng.normal(cloud.mean[at, chosen], sd)


def _bands(mixtures: list[_Mixture], index: pd.Index) -> pd.DataFrame:
    means, draws = zip(*mixtures, strict=True)
    # Sorting first is quicker than the partitions that quantile would make.
    return quantile_table(np.sort(draws).T, index).assign(mean=means)


def particle_filter(
    data: pd.DataFrame,
    parameters: Parameters | Posterior,
    *,
    particles: int = 10_000,
    seed: int = 0,
    look_ahead: bool = False,
    n_jobs: int = -1,
) -> Filtered:
    """Run the Rao-Blackwellised particle filter through the data.

    A particle holds the log variances and the censored shadow rates. A Kalman
    filter of its own integrates out the trends, the premia and missing data.

    Parameters
    ----------
    data : DataFrame
        The shadow-rate model's inputs.
    parameters : Parameters or Posterior
        A posterior stands for its medians, and passes on its warnings.
    particles : int
        The time is proportional to this number, and the variance to its inverse.
    seed : int
    look_ahead : bool
        Use the auxiliary filter, as Johannsen and Mertens do. It has a second
        Kalman step for each particle.
    n_jobs : int
        Threads, counted as joblib counts. The result does not depend on them.

    Notes
    -----
    In a censored quarter a particle draws only the shadow rate, always from its
    truncated normal. In the authors' programs it draws its whole state, and the shadow
    rate is set to the bound if that lies three standard deviations below its mean. They
    always use the auxiliary filter, which here is ``look_ahead``.
    """
    data, parameters, warnings = filter_inputs(
        data, parameters, particles, seed, n_jobs
    )
    names = variables(parameters.model, data)
    rng, for_bands = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    clouds = _particles.particle_filter(
        recursive_system(parameters, data),
        observations(parameters.model, data),
        particles,
        rng,
        look_ahead=look_ahead,
        threads=joblib.effective_n_jobs(n_jobs),
    )
    loglikes, sizes, volatility = [], [], []
    states: dict[str, list[_Mixture]] = {name: [] for name in _SERIES}
    for cloud in clouds:
        loglikes.append(cloud.loglike)
        # One particle that stands for all is as good as all of them.
        sizes.append(cloud.effective_size * particles / len(cloud.weights))
        volatility.append(np.exp(cloud.log_variances / 2) @ cloud.weights)
        for name, variable in _SERIES.items():
            entry = names.index(variable) - len(names)
            states[name].append(_mixture(cloud, entry, for_bands))

    index = data.index
    effective_size = pd.Series(sizes, index, name="effective_size")
    warn_all(warnings := warnings + few_particles(effective_size))
    return Filtered(
        loglikes=pd.Series(loglikes, index, name="loglike"),
        effective_size=effective_size,
        states={name: _bands(mixtures, index) for name, mixtures in states.items()},
        volatility=pd.DataFrame(volatility, index, names),
        warnings=warnings,
    )
