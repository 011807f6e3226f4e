"""The figure of a fit."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from hlwlib import hlw, plots
from hlwlib._errors import InputError

_TITLES = {
    "rstar": ("The natural rate, r*", "percent a year"),
    "g": ("Trend growth, g", "percent a year"),
    "z": ("Other determinants, z", "percentage points"),
    "output_gap": ("Output gap", "percent of potential"),
    "rate_gap": ("Real-rate gap, r − r*", "percentage points"),
}


def overview(
    fit: hlw.Estimate,
    errors: hlw.StandardErrors | None,
    level: float,
    about: Mapping[Any, Any],
) -> Figure:
    """Draw each series, filtered and smoothed, with a band if there are errors."""
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}.")
    filtered, smoothed = (
        table.assign(rate_gap=fit.real_rate - table.rstar)
        for table in (fit.filtered, fit.smoothed)
    )
    is_us = str(about.get("economy") or about.get("source")).split("-")[0] == "us"
    layout: Any = [["rstar", "rstar"], ["g", "z"], ["output_gap", "rate_gap"]]
    with plt.rc_context(plots.STYLE):
        figure, axes = plt.subplot_mosaic(
            layout, figsize=(7, 7.4), height_ratios=[1.35, 1, 1]
        )
        for name, (title, unit) in _TITLES.items():
            ax, path = axes[name], smoothed[name]
            time = plots.years(path.index)
            ax.plot(time, path, label="two-sided")
            ax.plot(time, filtered[name], "--", linewidth=1, label="one-sided")
            if errors:
                spread = errors.all_series["rstar" if name == "rate_gap" else name]
                spread = spread * NormalDist().inv_cdf((1 + level) / 2)
                plots.band(ax, path - spread, path + spread, label=f"{level:.0%} band")
            ax.set(title=title, ylabel=unit)
            if is_us:
                plots.recessions(ax)
        figure.legend(
            *axes["rstar"].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=3,
        )
    return figure
