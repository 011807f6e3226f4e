"""A model of equations, with draws of its parameters and of its series."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hlwlib._display.folder import Files, to_npz
from hlwlib._display.result import Description
from hlwlib._parallel import check_count, check_size
from hlwlib.equations._binding import Binding
from hlwlib.equations._draws import Draws
from hlwlib.equations._fit import Fit
from hlwlib.equations._priors import Prior, Priors
from hlwlib.equations._result import Estimated
from hlwlib.equations._sampler import Chains, draw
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

    _kind = "equations-posterior"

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
            states = binding.draw(theta, h, rng)
            W, known = binding.loadings(theta)
            paths.append(known + np.array(states) @ W.T)
        return np.stack(paths, axis=1)

    @cached_property
    def draws(self) -> Mapping[str, np.ndarray]:
        """By name, arrays whose first two axes are chain and draw.

        They hold the parameters; each series as a whole path, and with ``_filtered``
        one-sided; and the factors by which shocks change in size.
        """
        paths = self._paths(self._binding, self._run.seed)[..., : len(self._series)]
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
        return replace(self, _theta=theta, _h=h, _run=run).draws["rstar"][..., -1]

    def forecast(
        self,
        horizon: int = 8,
        given: pd.DataFrame | None = None,
        levels: Sequence[float] = LEVELS,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast every series: ``table[name]`` has its mean and quantiles.

        ``horizon`` and ``given`` are as in :meth:`Fit.forecast`.
        """
        check_count("horizon", horizon, 1)
        ahead = self._binding.ahead(horizon, given)
        each = 2 * len(ahead.quarters) * len(ahead.labels)
        check_size(draws=self._run.chains * self._run.draws, numbers_each=each)
        paths = self._paths(ahead, seed)[1, :, -horizon:]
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
