"""The three stages, one after another."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from hlwlib.core.matrices import SERIES
from hlwlib.data._inputs.doubts import input_doubts
from hlwlib.hlw._accelerator import Estimate
from hlwlib.hlw._doubts import doubts, faults, ignores_pandemic, method_doubts
from hlwlib.hlw._extension import Paths, as_series, extend
from hlwlib.hlw._verdict import SOUND, seasonal_doubts, verdict
from hlwlib.hlw.diagnostics import residuals


@dataclass(frozen=True, eq=False, repr=False)
class ThreeStages(Estimate):
    """The numbers of a :class:`hlwlib.Fit`: all that the other modules need of it."""

    data: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def nowcasts(self) -> pd.PeriodIndex:
        """The quarters after the sample, which have prices and a rate but no GDP."""
        count = len(self._edge["y"])
        first = self.sample.quarters[-1] + 1
        return pd.period_range(first, periods=count, name="quarter")

    @cached_property
    def _edge(self) -> dict[str, np.ndarray]:
        """The data of the nowcasts, under the names of ``sample.series``."""
        rows = self.data.iloc[len(self.sample.series["y"]) :]
        if rows.empty:
            return dict.fromkeys(self.sample.series, np.empty(0))
        return as_series(rows, self.sample)

    @cached_property
    def _extended(self) -> list[Paths]:
        """The smoother's paths with no nowcast, with one, and so on."""
        model, p = self.stages[2].model, self.stages[2].values
        return [
            extend(model, p, {name: x[:k] for name, x in self._edge.items()})
            for k in range(len(self.nowcasts) + 1)
        ]

    @property
    def filtered(self) -> pd.DataFrame:
        """One-sided ``rstar``, ``g``, ``z``, ``output_gap`` and ``potential``.

        Trend growth is at an annual rate, and potential output is 100 x log.
        """
        if self.nowcasts.empty:
            return self.stages[2].filtered
        latest = [paths.mean[list(SERIES)].tail(1) for paths in self._extended[1:]]
        return pd.concat([self.stages[2].filtered, *latest])

    @property
    def smoothed(self) -> pd.DataFrame:
        """The same series as ``filtered``, from the whole sample."""
        if self.nowcasts.empty:
            return self.stages[2].smoothed
        return self._extended[-1].mean[list(SERIES)].copy()

    @property
    def real_rate(self) -> pd.Series:
        """The interest rate less expected inflation."""
        rate = np.append(self.sample.lag("r"), self._edge["r"])
        quarters = self.sample.quarters.append(self.nowcasts)
        return pd.Series(rate, quarters, name="real_rate")

    @property
    def usable(self) -> bool:
        """Whether r* passes the checks of identification and plausibility."""
        return not any(faults(self.stages[2]))

    @property
    def verdict(self) -> str:
        """One sentence: whether r* can be used, and if not, why and what to run."""
        return SOUND if self.usable else self.warnings[0]

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimate. A verdict against r* comes first."""
        # The other methods use the published Stages 1 and 2 only as a starting point.
        behind = {"hlw": 0, "ml-g": 1}.get(self.settings.method, 2)
        return [
            *verdict(list(faults(self.stages[2])), f"run `{self._next()}` instead"),
            *self._input_doubts,
            *seasonal_doubts(residuals(self.stages[2])),
            *doubts(self.stages[behind:], self.break_tests, self.settings.statistic),
            *method_doubts(self.stages, self.settings),
        ]

    @cached_property
    def _input_doubts(self) -> list[str]:
        return input_doubts(self.data.iloc[: len(self.sample.series["y"])])

    def _next(self) -> str:
        """Return the command, or the call, that fits a better model to these data."""
        outdated = ignores_pandemic(self.sample) and not self.sample.edition.free_c
        model = "hlw2023" if outdated else "anchored"
        if command := self.data.attrs.get("command"):
            seasonal = re.findall(r" --adjust \w+", " ".join(self._input_doubts))
            return f"{command}{''.join(seasonal)} --model {model}"
        start, end = self.real_rate.index[[0, -1]]
        return f'hlwlib.estimate(data, "{model}", "{start}", "{end}")'
