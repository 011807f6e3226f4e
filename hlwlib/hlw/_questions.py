"""The questions of :mod:`hlwlib.equations`, asked of the three stages.

Stage 3's equations answer them. This file only keeps to the fit's own series.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hlwlib import equations
from hlwlib._display.pictures import Pictures
from hlwlib._errors import InputError
from hlwlib.core.matrices import SERIES
from hlwlib.equations._conditions import Given, Judgements, named
from hlwlib.hlw._nowcast import ThreeStages, as_equations

_SHOWN = [*SERIES, "output", "inflation"]


@contextmanager
def _without_lines() -> Iterator[None]:
    """Keep the line of a text that the user never saw out of an error."""
    try:
        yield
    except InputError as error:
        cause = re.sub(r"^Line \d+ of the model: it", "The scenario", str(error))
        cause = re.sub(r"\bexpected\b", "inflation_expectations", cause)
        raise InputError(re.sub(r", or give \w+ an equation", "", cause)) from None


@dataclass(frozen=True, eq=False, repr=False)
class Asked(ThreeStages, Pictures):
    """The methods that :class:`hlwlib.Fit` shares with :class:`hlwlib.equations.Fit`.

    Their series are those of ``smoothed``, ``inflation``, and ``output``, which is 100
    x log GDP. They take the parameters as known.
    """

    @cached_property
    def _informed(self) -> equations.Fit:
        return self._written._judging(self._judged) if self._judged else self._written

    @property
    def filtered(self) -> pd.DataFrame:
        """One-sided ``rstar``, ``g``, ``z``, ``output_gap`` and ``potential``.

        Trend growth is at an annual rate, and potential output is 100 x log.
        """
        return self._own(self._informed.filtered) if self._judged else super().filtered

    @property
    def smoothed(self) -> pd.DataFrame:
        """The same series as ``filtered``, from the whole sample."""
        return self._own(self._informed.smoothed) if self._judged else super().smoothed

    @property
    def _means(self) -> pd.DataFrame:
        rest = self._informed._means[["output", "inflation"]]
        rates = [self.real_rate, self._used.interest[self.real_rate.index]]
        return pd.concat([self.smoothed, rest, *rates], axis=1)

    def responses(self, horizon: int = 20, *, quantile: None = None) -> pd.DataFrame:
        """See :meth:`hlwlib.equations.Fit.responses`. The real rate stays put.

        Before 2023 the models report the g and z of the quarter before, and date their
        shocks likewise. So those shocks reach output in period 0.
        """
        table = self._written.responses(horizon, quantile=quantile)
        return table.reindex(columns=_SHOWN, level="series")

    @property
    def shocks(self) -> pd.DataFrame:
        """The smoothed shocks. That to ``g`` is at an annual rate."""
        return self._informed.shocks

    def shock_quantile(self, quantile: float | None) -> pd.DataFrame:
        """Refuse any quantile: only a posterior has one."""
        return self._informed.shock_quantile(quantile)

    def decomposition(
        self, name: str = "rstar", *, quantile: None = None
    ) -> pd.DataFrame:
        """See :meth:`hlwlib.equations.Fit.decomposition`."""
        return self._decompositions([name], quantile)[0]

    def _decompositions(
        self, names: Sequence[str], quantile: None = None
    ) -> list[pd.DataFrame]:
        named(dict.fromkeys(map(str, names)), _SHOWN)
        return self._informed._decompositions(names, quantile)

    def scenario(
        self, horizon: int = 8, given: Given = None, level: float = 0.9
    ) -> pd.DataFrame:
        """See :meth:`hlwlib.equations.Fit.scenario`.

        The model has no equation for the rate, so ``given`` needs ``real_rate`` or
        ``interest``. That path is a choice and not news, and leaves r* alone. With
        ``interest``, expected inflation moves with the four-quarter mean of inflation,
        unless ``inflation_expectations`` is given too. The COVID indicator and relative
        oil and import prices are zero, unless they are given.
        """
        others = [x for x in self._written.data if x not in (*_SHOWN, "real_rate")]
        rates = ["real_rate", "interest", "inflation_expectations"]
        paths = dict(named({} if given is None else given, [*rates, *_SHOWN, *others]))
        if paths.keys() & rates not in ({rates[0]}, {rates[1]}, {*rates[1:]}):
            raise InputError(
                "The model has no equation for the rate. Give a path of real_rate, or "
                "else of interest, with or without inflation_expectations."
            )
        fit, shown = self._informed, [*_SHOWN, "real_rate", *paths.keys() & others]
        if "interest" in paths:
            stage, rows = self.stages[2], self._used[rates[1:]]
            fit = as_equations(stage.model, stage.values, self._edge, rows)
            fit, shown = fit._judging(self._judged), [*shown, *rates[1:]]
            paths["follows"] = float(rates[2] not in paths)
            paths["expected"] = paths.pop(rates[2], rows[rates[2]].iloc[-1])
        with _without_lines():
            table = fit.scenario(horizon, dict.fromkeys(others, 0.0) | paths, level)
        table = table.loc[:, table.columns.get_level_values(0) != "real_rate"]
        return table.rename(columns={"shown_rate": "real_rate"}).reindex(
            columns=shown, level=0
        )

    def judge(self, judgements: Judgements) -> Self:
        """See :meth:`hlwlib.equations.Fit.judge`. The stages stay as they were.

        Of a band's variance, the part that the parameters add shrinks with the square
        of the share that the judgements leave of the filter's. That is exact to first
        order in the quarter of a lone judgement, and a rule of thumb elsewhere.
        """
        named(judgements, SERIES)
        return self._judging(self._informed.judge(judgements)._judged)

    def _rejudged(self, judgements: Judgements) -> Self:
        return self._judging({}).judge(judgements)

    def _judging(self, judgements: Mapping[str, Any]) -> Self:
        new = replace(self, _judged=judgements)
        shared = ("_errors", "_found", "_written")  # none depends on a judgement
        vars(new).update({x: vars(self)[x] for x in shared if x in vars(self)})
        return new

    @property
    def _pull(self) -> float:
        return self.smoothed.rstar.iloc[-1] - super().smoothed.rstar.iloc[-1]

    def _after_judgement(self, sd: pd.DataFrame) -> pd.DataFrame:
        """Return standard errors as the judgements leave them: see `judge`."""
        if not self._judged:
            return sd
        before, after = (
            self._own(fit.smoothed_sd)[sd.columns] ** 2
            for fit in (self._written, self._informed)
        )
        left = (after / before).fillna(1.0)
        return np.sqrt((after + left**2 * (sd**2 - before)).clip(0))

    def _check_unjudged(self, method: str) -> None:
        if self._judged:
            raise InputError(
                f"{method} estimates anew, and would drop the judgements. Call it on "
                "the fit that has none."
            )

    def log_marginal_likelihood(self, seed: int = 0) -> equations.MarginalLikelihood:
        """Refuse: only a posterior of equations has one."""
        return self._written.log_marginal_likelihood(seed)
