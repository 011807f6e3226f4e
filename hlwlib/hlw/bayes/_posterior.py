"""What the chains say, and whether to believe them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.hlw._model import Model
from hlwlib.hlw.bayes._priors import KEY, Priors, distributions, prior_table
from hlwlib.statespace._summaries import (
    LEVELS,
    MAX_RHAT,
    MIN_ESS,
    arviz,
    quantile_table,
)

_FAR_TAIL = 0.001


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of Stage 3's parameters and paths.

    Attributes
    ----------
    model : hlwlib.hlw.Model
        Stage 3, with the initial state that served as the prior.
    priors : dict
        Every parameter's distribution, or the number that it was held at.
    draws : dict of arrays
        The first two axes are chain and draw. The parameters that were not held come
        first. The columns of ``fit.smoothed`` follow, as whole paths given all the
        data. ``rstar_filtered`` is one-sided, though its parameters have seen the
        whole sample; each of its quarters is drawn apart.
    acceptance : DataFrame
        By chain, the share of each kind of move that was accepted.
    seed : int
    """

    model: Model
    priors: Priors
    draws: Mapping[str, np.ndarray]
    acceptance: pd.DataFrame
    seed: int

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
        return quantile_table(draws, self.model.sample.quarters, levels)

    @cached_property
    def params(self) -> pd.DataFrame:
        """Each drawn parameter's mean and quantiles, and how much the data add.

        ``width_ratio`` is the length of its 90% interval over that of its prior. Near
        one, with the median unmoved, the data have added nothing.
        """
        free = distributions(self.priors)
        table, prior = pd.concat(map(self.quantiles, free)), prior_table(free)
        return table.assign(
            prior_q50=prior.q50,
            width_ratio=(table.q95 - table.q05) / (prior.q95 - prior.q05),
        )

    def to_arviz(self) -> Any:
        """Return the draws as ArviZ's ``InferenceData``, for its plots and tables."""
        return arviz().from_dict(
            posterior=dict(self.draws),
            coords={"quarter": self.model.sample.quarters.astype(str)},
            dims={n: ["quarter"] for n, x in self.draws.items() if x.ndim == 3},
        )

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """ArviZ's ``rhat``, ``ess_bulk`` and ``ess_tail`` for each parameter.

        The last row is for r*, and has the worst value over all quarters.
        """
        az, names = arviz(), [*distributions(self.priors), "rstar"]
        data = self.to_arviz().posterior[names]
        with np.errstate(all="ignore"):  # a chain that never moves has no variance
            worst = {
                "rhat": az.rhat(data).max(skipna=False),
                "ess_bulk": az.ess(data).min(skipna=False),
                "ess_tail": az.ess(data, method="tail").min(skipna=False),
            }
        columns = {k: [float(v[name]) for name in names] for k, v in worst.items()}
        return pd.DataFrame(columns, names)

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the draws, each with what to try."""
        return [*self._unmixed(), *self._conflicts()]

    def _unmixed(self) -> Iterator[str]:
        checks = self.diagnostics
        good = (checks.rhat < MAX_RHAT) & (checks.ess_bulk >= MIN_ESS)
        if not good.all():
            yield (
                f"The chains have not mixed for {', '.join(checks.index[~good])}: "
                f"R-hat reaches {checks.rhat.max():.2f}, and the effective sample "
                f"falls to {checks.ess_bulk.min():.0f}. They should be below "
                f"{MAX_RHAT} and above {MIN_ESS}. Raise burn, and thin or draws."
            )

    def _conflicts(self) -> Iterator[str]:
        for name, prior in distributions(self.priors).items():
            median = self.params.q50[name]
            if min(prior.cdf(median), prior.sf(median)) < _FAR_TAIL:
                units = "" if name in KEY else " Check the data's units, too."
                yield (
                    f"The data disagree with the prior for {name}: they take its "
                    f"median to {median:.3g}, in a tail that the prior gives less "
                    f"than {_FAR_TAIL:.1%}. Widen the prior and compare.{units}"
                )
