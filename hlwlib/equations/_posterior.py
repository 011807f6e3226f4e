"""A model of equations, with draws of its parameters and of its series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from hlwlib._display.folder import Files, to_npz
from hlwlib._display.result import Description
from hlwlib._errors import InputError, warn_all
from hlwlib._findings import Finding
from hlwlib._parallel import check_count, check_size
from hlwlib.equations._binding import Binding
from hlwlib.equations._conditions import Given, Judgements
from hlwlib.equations._draws import Draws
from hlwlib.equations._fit import Fit
from hlwlib.equations._priors import NormalScores, Prior, Priors
from hlwlib.equations._questions import (
    MOST_POINTS,
    MarginalLikelihood,
    Point,
    scenario_table,
)
from hlwlib.equations._result import Estimated
from hlwlib.equations._sampler import Chains, draw
from hlwlib.statespace._marginal import bridge_sampling, spread_out
from hlwlib.statespace._summaries import LEVELS, quantile_table


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Draws, Estimated):
    """What :meth:`Model.sample` returns.

    ``params``, ``filtered`` and ``smoothed`` are medians, and the bands count the
    parameters' uncertainty. A filtered series is one-sided, but the parameters and
    the shocks' sizes behind it have seen the whole sample.

    Attributes
    ----------
    data : DataFrame
        The columns and rows that were used, lags included.
    acceptance : DataFrame
        By chain, the share of each kind of move that was accepted.
    """

    _theta: np.ndarray  # (chain, draw, k)
    _h: np.ndarray  # (chain, draw, T, m)
    acceptance: pd.DataFrame
    _run: Chains
    _thin: int | None = None  # as it was asked for: None lets the run find its own

    _kind, _has_draws = "equations-posterior", True

    @property
    def priors(self) -> dict[str, Prior]:
        """Each parameter's prior."""
        return self.model.priors

    @property
    def params(self) -> pd.Series:
        """The posterior medians. ``table`` has more."""
        return pd.Series(self._point[0], list(self.priors))

    def _paths(self, binding: Binding, seed: int) -> np.ndarray:
        """Return a one-sided and a two-sided path, (2, draws, T, q), for each draw."""
        rng, more = (
            np.random.default_rng([seed, 1]),
            len(binding.quarters) - len(self.quarters),
        )
        paths = []
        for theta, h in zip(*map(np.concatenate, (self._theta, self._h)), strict=True):
            h = self._binding.sizes.extend(h, more, rng) if more else h
            paths.append(binding.series(theta, np.array(binding.draw(theta, h, rng))))
        return np.stack(paths, axis=1)

    def _points(self, drawn: bool) -> Iterator[Point]:
        rng = np.random.default_rng([self._run.seed, 2]) if drawn else None
        theta, h = map(np.concatenate, (self._theta, self._h))
        for i in spread_out(np.arange(len(theta)), MOST_POINTS):
            yield theta[i], h[i], rng

    @cached_property
    def _means(self) -> pd.DataFrame:
        observed = self._at_point._means.drop(columns=self._series)
        return pd.concat([self.smoothed, observed], axis=1)

    @cached_property
    def draws(self) -> Mapping[str, np.ndarray]:
        """By name, arrays whose first two axes are chain and draw.

        They hold the parameters; each series as a whole path, and with ``_filtered``
        one-sided; and the factors by which shocks change in size.
        """
        paths = self._paths(self._informed, self._run.seed)[..., : len(self._series)]
        early, late = paths.reshape(2, *self._h.shape[:3], len(self._series))
        names = [*self.priors, *self._series, *(f"{x}_filtered" for x in self._series)]
        factors = np.exp(self._h[..., : len(self._binding.sizes.names)])
        arrays = (self._theta, late, early, factors)
        columns = [x for array in arrays for x in np.moveaxis(array, -1, 0)]
        return dict(zip([*names, *self._binding.sizes.names], columns, strict=True))

    @cached_property
    def _tables(self) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
        def table(statistic: Any, suffix: str) -> pd.DataFrame:
            found = {
                x: statistic(self.pooled(x + suffix), axis=0) for x in self._series
            }
            return pd.DataFrame(found, self.quarters)

        return [(table(np.median, s), table(np.std, s)) for s in ("", "_filtered")]

    @property
    def _point(self) -> tuple[np.ndarray, np.ndarray]:
        return np.median(self._theta, axis=(0, 1)), self._h.mean(axis=(0, 1))

    @cached_property
    def _at_point(self) -> Fit:
        theta, h = self._point
        fit = Fit(self._binding, self.data, theta, "the posterior's medians")
        fit = replace(fit, _judged=self._judged)
        vars(fit)["_h"] = h  # in place of coordinates for the sizes
        return fit

    @property
    def residuals(self) -> pd.DataFrame:
        """Each observed series' innovation over its standard deviation.

        The parameters are at their medians, and the shocks' log sizes at their means.
        """
        return self._at_point.residuals

    _residuals = residuals

    @property
    def _start_weight(self) -> float:
        return self._at_point._start_weight

    def _refit(self, priors: Priors) -> np.ndarray:
        run = self._run.shorter()
        if self._h.size:  # Hamiltonian chains thin for their slowest parameter, not r*
            run = replace(run, draws=min(run.draws, 150), thin=1, burn=100)
        theta, h, _, run = draw(self._binding, priors, run, None, False)
        other = replace(self, _theta=theta, _h=h, _run=run, _judged={})
        return other._judging(self._judged).draws["rstar"][..., -1]

    def _find(self) -> Iterator[Finding]:
        yield from self._at_point._causes_of_failure()
        yield from super()._find()

    def judge(self, judgements: Judgements) -> Self:
        """Return the posterior again, having also seen some values with noise.

        See :meth:`Fit.judge`. If few draws agree with the judgements then few are
        left, and a warning says that the chains have not mixed.
        """
        new = super().judge(judgements)
        warn_all(x for x in new._untold if x not in self._untold)
        return new

    def _judging(self, judgements: Judgements) -> Self:
        new = super()._judging(judgements)
        if judgements == self._judged:
            return new
        kept = []
        for draws in zip(self._theta, self._h, strict=True):
            logs = [
                new._informed.loglike(*x) - self._informed.loglike(*x)
                for x in zip(*draws, strict=True)
            ]
            # Systematic resampling: with equal weights each draw is kept once.
            marks = (np.arange(len(logs)) + 0.5) / len(logs)
            chosen = special.softmax(logs).cumsum().searchsorted(marks)
            kept.append([x[chosen] for x in draws])
        theta, h = map(np.array, zip(*kept, strict=True))
        return replace(new, _theta=theta, _h=h)

    def log_marginal_likelihood(self, seed: int = 0) -> MarginalLikelihood:
        """Estimate the log density of the data and any judgements, by bridge sampling.

        The difference between two models is the log of their Bayes factor, if they
        have equations for the same series, in the same units and sample, and the same
        diffuse starts. A prior's weight on impossible parameters is not given back.

        Raises
        ------
        InputError
            If a shock changes in size at random, or there is a floor. Their paths are
            hundreds of further unknowns, and the estimate would mean nothing.
        """
        check_count("seed", seed, 0)
        if self._h.size:
            raise InputError(
                "There is no marginal likelihood for a model with volatility, tails or "
                "a floor: their paths are too many unknowns to integrate out."
            )
        scores, priors = NormalScores(self.priors), self.priors.values()
        shares = [p.cdf(x) for p, x in zip(priors, self._theta.T, strict=True)]
        u = special.ndtri(np.clip(np.transpose(shares), 1e-15, 1 - 1e-15))

        def log_prior(points: np.ndarray) -> np.ndarray:
            density = -(points**2 + np.log(2 * np.pi)).sum(axis=1) / 2
            return np.where(abs(points).max(axis=1) < scores.REACH, density, -np.inf)

        def loglikes(points: np.ndarray, _: Any) -> np.ndarray:
            return np.array([self._informed.loglike(x) for x in scores(points)[0]])

        count, rng = len(u) * len(u[0]), np.random.default_rng([seed, 3])
        try:
            found = bridge_sampling(u, log_prior, loglikes, count, rng)[0]["bridge"]
        except np.linalg.LinAlgError:
            raise InputError(
                "There are too few different draws. Raise draws."
            ) from None
        return MarginalLikelihood(float(found.value), found.error)

    def _drawn_future(self, ahead: Binding, seed: int) -> np.ndarray:
        each = 2 * len(ahead.quarters) * len(ahead.labels)
        check_size(draws=self._run.chains * self._run.draws, numbers_each=each)
        return self._paths(ahead, seed)[1, :, -ahead.future :]

    def _future(self, ahead: Binding, level: float) -> pd.DataFrame:
        paths = self._drawn_future(ahead, 0)
        ends = np.quantile(paths, [(1 - level) / 2, (1 + level) / 2], axis=0)
        parts = [paths.mean(axis=0), paths.std(axis=0), *ends]
        return scenario_table(ahead, np.stack(parts, axis=-1))

    def forecast(
        self,
        horizon: int = 8,
        given: Given = None,
        levels: Sequence[float] = LEVELS,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast every series: ``table[name]`` has its mean and quantiles.

        ``horizon`` and ``given`` are as in :meth:`Fit.forecast`.
        """
        ahead = self._ahead(horizon, self._within(horizon, given))[0]
        paths = self._drawn_future(ahead, seed)
        tables = {
            name: quantile_table(paths[..., j], ahead.quarters[-horizon:], levels)
            for j, name in enumerate(ahead.labels)
        }
        return pd.concat(tables, axis=1)

    def _watched(self) -> dict[str, np.ndarray]:
        last = {x: self.draws[x][..., -1] for x in self._unknowns}
        # A series that is known exactly varies only by rounding.
        moves = [x for x in last if np.ptp(last[x]) > 1e-7 * np.ptp(self.draws[x])]
        return {f"last {x}": last[x] for x in moves}

    def _describe(self) -> Description:
        shown, run = ["q05", "q50", "q95"], self._run
        last = {x: self.quantiles(x)[shown].iloc[-1] for x in self._unknowns}
        tables = {
            f"In {self.quarters[-1]}": pd.DataFrame(last, shown).T,
            "Parameters (width_ratio: the 90% interval's width over the prior's)": (
                self.table[[*shown, "width_ratio"]]
            ),
            **self._priors_shown,
            "Convergence": self._checks,
        }
        what = f"Posterior medians from {run.chains} chains of {run.draws} draws"
        return Description([self._sample(what)], tables, self._notes)

    def _record(self) -> dict[str, Any]:
        return super()._record() | {
            "sampler": asdict(self._run),
            "thin": self._thin,
            "acceptance": self.acceptance.to_dict("list"),
        }

    def _attachments(self) -> Files:
        return to_npz(theta=self._theta, h=self._h)

    @property
    def _options(self) -> dict[str, Any]:
        return asdict(self._run) | {"thin": self._thin}

    def _anew(self, rows: pd.DataFrame) -> Self:
        return self.model.sample(rows, self.quarters[0], **self._options)
