"""The pictures of a result that can answer an economist's questions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from hlwlib import plots
from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.figure import Panel, stacked
from hlwlib._display.result import Result
from hlwlib._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HISTORY = 3  # times the horizon, in a fan chart


def _chosen(names: Sequence[str], offered: Sequence[str], kind: str) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in [x for x in names if x not in list(offered)]:
        raise InputError(f"There is no {kind} {name!r}; use {', '.join(offered)}.")
    return names


@dataclass(frozen=True, eq=False, repr=False)
class Pictures(Result):
    """A result that has responses, shocks, decompositions and scenarios."""

    _judged: Any = field(default_factory=dict, kw_only=True)

    #: Whether it is a posterior, whose answers have quantiles.
    _has_draws: ClassVar[bool] = False

    if TYPE_CHECKING:

        @property
        def shocks(self) -> pd.DataFrame: ...
        @property
        def _means(self) -> pd.DataFrame: ...
        def shock_quantile(self, quantile: float | None) -> pd.DataFrame: ...
        def responses(self, horizon: int, *, quantile: Any = None) -> pd.DataFrame: ...
        def scenario(self, horizon: int, given: Any, level: float) -> pd.DataFrame: ...
        def _decompositions(self, names: Sequence[str]) -> list[pd.DataFrame]: ...

    def plot_responses(
        self, horizon: int = 20, shocks: Sequence[str] = (), series: Sequence[str] = ()
    ) -> "Figure":
        """Draw a grid of responses, with a row for each shock.

        By default it has every shock and three main series. A posterior has 90% bands.
        """
        import matplotlib.pyplot as plt  # slow to load

        table, ends = self.responses(horizon), [0.05, 0.95] * self._has_draws
        if table.empty:
            raise InputError("The model has no shock to respond to.")
        bands = [self.responses(horizon, quantile=q) for q in ends]
        offered = [table.columns.unique(level) for level in (0, 1)]
        rows = _chosen(shocks, offered[0], "shock") or offered[0]
        usual = [*dict.fromkeys([*self._main, *offered[1]])][:3]
        columns = _chosen(series, offered[1], "series") or usual
        with plt.rc_context(plots.STYLE):
            shape, size = (len(rows), len(columns)), (7, 0.6 + 1.55 * len(rows))
            figure, grid = plots.figure(
                *shape, figsize=size, sharex=True, squeeze=False
            )
            for (i, j), ax in np.ndenumerate(grid):
                key = rows[i], columns[j]
                ax.axhline(0, color="black", linewidth=0.6)
                ax.plot(table.index, table[key].round(12))
                if bands:
                    ax.fill_between(table.index, *(x[key] for x in bands), alpha=0.2)
                ax.set_title(f"{columns[j]},\nafter a shock to {rows[i]}", fontsize=9)
                ax.locator_params(axis="x", integer=True, nbins=5)
            figure.supxlabel(
                f"{self.smoothed.index.name}s after the shock", fontsize=10
            )
        return figure

    def plot_shocks(self, *names: str) -> "Figure":
        """Draw the smoothed shocks. A posterior has 90% bands."""
        table = self.shocks
        ends: Any = [self.shock_quantile(q) for q in [0.05, 0.95] * self._has_draws]
        if table.empty:
            raise InputError("The model has no shock to draw.")
        return stacked(
            [
                Panel(
                    f"The shock to {name}",
                    {"smoothed": table[name]},
                    bands={"90% band": (ends[0][name], ends[1][name])} if ends else {},
                )
                for name in _chosen(names, table.columns, "shock") or table
            ]
        )

    def plot_decomposition(self, *names: str) -> "Figure":
        """Draw decompositions as stacked bars: by default, of r* and the output gap."""
        default = self._decomposed or self._main[:1] or self._means.columns[:1]
        flat = [x for one in names for x in (one if isinstance(one, list) else [one])]
        return stacked(self._parts(flat or list(default)))

    @property
    def _decomposed(self) -> list[str]:
        gaps = [x for x in ("output_gap", "gap") if x in self.smoothed]
        return [*["rstar"] * ("rstar" in self.smoothed), *gaps[:1]]

    def _parts(self, names: Sequence[str]) -> list[Panel]:
        panels, shocks = [], len(self._shock_names)
        for name, table in zip(names, self._decompositions(names), strict=True):
            bars = {
                f"{x} shock" if i < shocks else str(x): table.iloc[:, i]
                for i, x in enumerate(table)
                if table.iloc[:, i].abs().max() > 1e-10 * table.abs().max(axis=None)
            }
            labels = self._labels.get(name, {"title": name})
            panels.append(Panel(lines={"sum": self._means[name]}, bars=bars, **labels))
        return panels

    @property
    def _shock_names(self) -> Sequence[str]:
        return self.shocks.columns

    def _causes(self) -> Iterator[str]:
        """Yield the report's section on the decompositions."""
        if names := [x for x in self._decomposed if self.smoothed[x].notna().all()]:
            yield html.heading("What moved the estimates")
            yield chart(self._parts(names))
            yield html.paragraph(
                "Each colour is what one shock, or one series that the model takes as "
                "given, has contributed since the sample began. The start is the path "
                "without any. A given series counts from zero, so its bars and the "
                "start may be large and cancel: read their changes."
                " The split is the model's reading of history, and can be "
                "less certain than its sum."
            )

    def plot_scenario(
        self, horizon: int = 8, given: Any = None, series: Sequence[str] = ()
    ) -> "Figure":
        """Draw a scenario as a fan chart, after the last estimates."""
        wide = self.scenario(horizon, given, 0.9)
        return stacked(list(self._fans(wide, given, series).values()))

    def _fans(
        self, wide: pd.DataFrame, given: Any, series: Sequence[str] = ()
    ) -> dict[str, Panel]:
        """Return panels by series, from the scenario with 90% bands."""
        horizon = len(wide)
        narrow = self.scenario(horizon, given, 0.5)
        offered, panels = wide.columns.unique(0), {}
        usual = [*self._decomposed, "inflation", *([] if given is None else given)]
        usual = [x for x in dict.fromkeys(usual) if x in offered] or offered[:3]
        for name in _chosen(series, offered, "series") or usual:
            table = self._means if name in self._means else self._used
            past = table.reindex(self._means.index, columns=[name])[name].iloc[
                -_HISTORY * horizon :
            ]
            lines = {"scenario": wide[name]["mean"], "so far": past}
            bands = {
                f"{level}% band": (table[name].lower, table[name].upper)
                for level, table in ((90, wide), (50, narrow))
            }
            labels = self._labels.get(name, {"title": name})
            panels[name] = Panel(lines=lines, bands=bands, **labels)
        return panels
