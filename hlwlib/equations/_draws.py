"""What chains of draws say, and whether to believe them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hlwlib._checks.priors import POWERS, power_label, sensitivity
from hlwlib._display.figure import Band, densities
from hlwlib._display.result import Result
from hlwlib._display.text import formatted
from hlwlib._errors import InputError
from hlwlib._findings import Finding, finding
from hlwlib.equations._priors import Powered, Priors, distributions, prior_table
from hlwlib.statespace._summaries import (
    LEVELS,
    MAX_RHAT,
    MIN_ESS,
    arviz,
    convergence,
    quantile_table,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FAR_TAIL = 0.001


class Draws(Result):
    """The methods of a posterior that has named ``draws``, by chain and draw."""

    draws: Any
    priors: Any
    quarters: Any

    _remainder = "sampling"

    def _watched(self) -> dict[str, np.ndarray]:
        """Return the draws whose mixing is checked, besides the parameters."""
        return {"rstar": self.draws["rstar"]}

    def pooled(self, name: str) -> np.ndarray:
        """Return the draws of a parameter or a series, with all chains end to end."""
        if name not in self.draws:
            raise InputError(
                f"Nothing was drawn as {name!r}; use {', '.join(self.draws)}."
            )
        return np.concatenate(self.draws[name])

    def quantiles(
        self, name: str = "rstar", levels: Sequence[float] = LEVELS
    ) -> pd.DataFrame:
        """Return a series' ``mean``, ``q05``, ... ``q95``, by quarter."""
        draws = self.pooled(name)
        if draws.ndim == 1:
            return quantile_table(draws[:, None], pd.Index([name]), levels)
        return quantile_table(draws, self.quarters, levels)

    def _band(self, name: str, level: float) -> Band:
        ends = self.quantiles(name, [(1 - level) / 2, (1 + level) / 2])
        return ends.iloc[:, 1], ends.iloc[:, 2]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each drawn parameter's mean and quantiles, and how much the data add.

        ``width_ratio`` is the length of its 90% interval over that of its prior. Near
        one, with the median unmoved, the data have added nothing.
        """
        free = distributions(self.priors)
        table = pd.concat([self.quantiles(name, LEVELS) for name in free])
        prior = prior_table(free)
        return table.assign(
            prior_q50=prior.q50,
            width_ratio=(table.q95 - table.q05) / (prior.q95 - prior.q05),
        )

    def to_arviz(self) -> Any:
        """Return the draws as ArviZ's ``InferenceData``, for its plots and tables."""
        return arviz().from_dict(
            posterior=dict(self.draws),
            coords={"quarter": self.quarters.astype(str)},
            dims={n: ["quarter"] for n, x in self.draws.items() if x.ndim == 3},
        )

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """ArviZ's ``rhat``, ``ess_bulk`` and ``ess_tail`` for each parameter.

        The last rows are for series. A whole path has its worst quarter's values.
        """
        found = {name: self.draws[name] for name in distributions(self.priors)}
        rows = {}
        for name, draws in (found | self._watched()).items():
            with np.errstate(all="ignore"):  # a chain that never moves has no variance
                checks = [
                    (*convergence(x), arviz().ess(x, method="tail"))
                    for x in np.atleast_3d(draws).transpose(2, 0, 1)
                ]
            rows[name] = np.max(checks, axis=0)[0], *np.min(checks, axis=0)[1:]
        return pd.DataFrame(rows, ["rhat", "ess_bulk", "ess_tail"]).T

    @property
    def _checks(self) -> pd.DataFrame:
        return formatted(self.diagnostics, ess_bulk=".0f", ess_tail=".0f")

    def plot_priors(self, *names: str) -> "Figure":
        """Draw each prior over its posterior. Where they agree the data add nothing.

        By default it draws four parameters.
        """
        free = distributions(self.priors)
        chosen = names or self._key or list(free)[:4]
        for name in sorted(set(chosen) - set(free)):
            raise InputError(f"{name!r} has no prior to draw; use {', '.join(free)}.")
        ratios = self.table.width_ratio
        return densities(
            {
                f"{x}: {ratios[x]:.0%} of the prior's width": (self.pooled(x), free[x])
                for x in chosen
            }
        )

    def _find(self) -> Iterator[Finding]:
        yield from self._unmixed()
        yield from self._conflicts()

    def _chance_below(self, rate: float) -> float:
        return (self.pooled("rstar")[:, -1] < rate).mean()

    def _refit(self, priors: Priors) -> np.ndarray:
        """Return the last r*, by chain and draw, from a short run with other priors."""
        raise NotImplementedError

    def _under_other_priors(self) -> pd.DataFrame:
        own = distributions(self.priors)
        # One at a time: the weights for a dozen wider priors at once are hopeless.
        others = dict(self._rivals) | {
            power_label(name, power): (name, Powered(prior, power))
            for name, prior in own.items()
            for power in POWERS
        }

        def log_ratio(name: str, other: Any) -> np.ndarray:
            x = self.pooled(name)
            if not own[name].pdf(other.ppf([0.01, 0.99])).all():
                return x * np.nan
            with np.errstate(all="ignore"):  # the other may forbid some draws
                return np.log(other.pdf(x) / own[name].pdf(x))

        return sensitivity(
            self.pooled("rstar")[:, -1],
            {label: log_ratio(*other) for label, other in others.items()},
            lambda label: self._refit({**self.priors, **dict([others[label]])}),
        )

    def _unmixed(self) -> Iterator[Finding]:
        checks = self.diagnostics
        good = (checks.rhat < MAX_RHAT) & (checks.ess_bulk >= MIN_ESS)
        if not good.all():
            yield finding(
                "unmixed",
                f"The chains have not mixed for {', '.join(checks.index[~good])}: "
                f"R-hat reaches {checks.rhat.max():.2f}, and the effective sample "
                f"falls to {checks.ess_bulk.min():.0f}. They should be below "
                f"{MAX_RHAT} and above {MIN_ESS}. Raise burn, and thin or draws.",
            )

    def _conflicts(self) -> Iterator[Finding]:
        for name, prior in distributions(self.priors).items():
            median = self.table.q50[name]
            if not _FAR_TAIL < prior.cdf(median) < 1 - _FAR_TAIL:
                units = "" if name in self._key else " Check the data's units, too."
                yield finding(
                    "prior_conflict",
                    f"The data disagree with the prior for {name}: they take its "
                    f"median to {median:.3g}, in a tail that the prior gives less "
                    f"than {_FAR_TAIL:.1%}. Widen the prior and compare.{units}",
                )

    @property
    def _key(self) -> list[str]:
        """The parameters whose priors matter most, if the model knows them."""
        return []
