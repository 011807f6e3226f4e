"""Figures of the shadow-rate model's results."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hlwlib import plots
from hlwlib.shadow._model import Model
from hlwlib.shadow._report import series_title


def plot_bands(
    quantiles: pd.DataFrame, ax: Axes | None = None, *, title: str = "", **line: Any
) -> Axes:
    """Draw the median of a table of quantiles, with its 50% and 90% bands.

    Further keywords, such as ``color`` and ``label``, style the median.
    """
    if ax is None:
        _, ax = plots.figure()
    line.setdefault("color", plots.COLORS["blue"])
    for low, high in (("q05", "q95"), ("q25", "q75")):
        plots.band(ax, quantiles[low], quantiles[high], color=line["color"], alpha=0.18)
    ax.plot(plots.years(quantiles.index), quantiles["q50"].to_numpy(), **line)
    ax.set(title=title, ylabel="percent")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax


def fan_chart(
    table: pd.DataFrame, past: pd.Series, mean: pd.Series, model: Model, ax: Axes | None
) -> Any:
    """Draw a predictive density after the data that led up to it.

    ``mean`` is that of the short rate, to be shown with the shadow rate.
    """
    name = str(past.name)
    with plt.rc_context(plots.STYLE):
        title = f"{series_title(name)} from {past.index[-1]}"
        ax = plot_bands(table, ax, title=title, label="Median forecast")
        recent = past.iloc[-12:]
        ax.plot(plots.years(recent.index), recent, color="black", label="Data")
        if name == "shadow_rate":
            style: dict[str, Any] = {"color": plots.COLORS["red"], "linestyle": "--"}
            ax.plot(plots.years(mean.index), mean, label="Mean short rate", **style)
        if name.endswith("_rate") or name.startswith("yield_"):
            quarters = recent.index.append(table.index)
            style = {"color": plots.COLORS["grey"], "linestyle": ":", "where": "mid"}
            bounds = model.bound_at(quarters)
            ax.step(plots.years(quarters), bounds, label="Lower bound", **style)
        ax.legend()
    return ax.figure
