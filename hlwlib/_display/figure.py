"""A figure of dated series in stacked panels, with bands, for any model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from numbers import Real
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hlwlib import plots
from hlwlib._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Band = tuple[pd.Series, pd.Series]

# In inches. The figure is narrow, so that its text can be read on a phone.
_WIDTH, _PANEL = 5.6, 1.6


@dataclass(frozen=True, eq=False)
class Panel:
    """What one pair of axes shows.

    Attributes
    ----------
    title : str
    lines : dict of Series
        By label, each with a ``PeriodIndex``. A label has one colour in all panels.
    unit : str
    bands : dict
        By label, a lower and an upper series. A band with a line's label takes its
        colour. Any other takes the first line's, and has an entry in the legend.
    bars : dict of Series
        By label, parts to stack: upwards where positive, and downwards where negative.
    """

    title: str
    lines: Mapping[str, pd.Series]
    unit: str = ""
    bands: Mapping[str, Band] = field(default_factory=dict)
    bars: Mapping[str, pd.Series] = field(default_factory=dict)

    def piles(self) -> Iterator[tuple[str, pd.Series, pd.Series]]:
        """Yield each bar's label, foot and head. The ``start`` is next to the axis."""
        above: Any = 0.0
        below: Any = 0.0
        for label in sorted(self.bars, key=lambda label: label != "start"):
            part = self.bars[label].fillna(0.0)
            foot = (part >= 0) * above + (part < 0) * below
            yield label, foot, foot + part
            above, below = above + part.clip(lower=0), below + part.clip(upper=0)


def check_level(level: float, name: str = "level") -> None:
    """Refuse a band's probability that is none."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"{name} must lie between 0 and 1, not {level}.")


def normal_band(mean: pd.Series, sd: pd.Series, level: float = 0.9) -> Band:
    """Return the ends of a central normal interval of probability ``level``."""
    check_level(level)
    half = sd * NormalDist().inv_cdf((1 + level) / 2)
    return mean - half, mean + half


def fan(quantiles: pd.DataFrame, title: str, unit: str) -> Panel:
    """Return the median of a table of quantiles, with its 90% and 50% bands."""
    q = quantiles
    bands = {"90% band": (q.q05, q.q95), "50% band": (q.q25, q.q75)}
    return Panel(title, {"median": q.q50}, unit, bands)


def palette(panels: Sequence[Panel]) -> dict[str, str]:
    """Return the colour of each label: those of lines first, then of other bands."""
    lines = dict.fromkeys(label for panel in panels for label in panel.lines)
    colors = dict(zip(lines, cycle(plots.COLORS.values())))
    if bars := dict.fromkeys(label for panel in panels for label in panel.bars):
        hues = [*plots.COLORS.values(), "#F0E442", "#332288", "#882255", "#999933"]
        colors = dict.fromkeys(lines, "black")
        colors |= zip([x for x in bars if x != "start"], cycle(hues))
        colors |= {"start": "#CCCCCC"} if "start" in bars else {}
    for panel in panels:
        for label in panel.bands:
            colors.setdefault(label, colors[next(iter(panel.lines))])
    return colors


def opacity(panels: Sequence[Panel]) -> dict[str, float]:
    """Return how dark each band is. One inside another of its colour is darker."""
    return {
        label: 0.16 if i == 0 or label in panel.lines else 0.3
        for panel in panels
        for i, label in enumerate(panel.bands)
    }


def stacked(panels: Sequence[Panel], *, us: bool = False) -> "Figure":
    """Draw panels one above another, with one legend. ``us`` shades US recessions."""
    import matplotlib.pyplot as plt  # slow to load, and text does not need it

    colors, shades = palette(panels), opacity(panels)
    labels = list(colors)
    with plt.rc_context(plots.STYLE):
        size = _WIDTH, 1.4 + sum(_PANEL + 0.6 * bool(x.bars) for x in panels)
        figure, axes = plots.figure(len(panels), figsize=size, squeeze=False)
        handles: dict[str, Any] = {}
        for ax, panel in zip(axes.flat, panels, strict=True):
            for label, path in panel.lines.items():
                i = labels.index(label)
                (handles[label],) = ax.plot(
                    plots.years(path.index),
                    path.to_numpy(dtype=float),
                    linestyle=("-", "--", "-.", ":")[i % 4],
                    linewidth=1.2 if i else 1.6,
                    color=colors[label],
                )
            for label, foot, head in panel.piles():
                x = plots.years(foot.index)
                style = {"step": "mid", "color": colors[label], "linewidth": 0}
                handles.setdefault(label, ax.fill_between(x, foot, head, **style))
            for label, band in panel.bands.items():
                plots.band(ax, *band, color=colors[label], alpha=shades[label])
                handles.setdefault(label, ax.collections[-1])
            ax.set_title(panel.title, parse_math=False)
            ax.set_ylabel(panel.unit)
            ax.locator_params(axis="x", nbins=7, integer=True, steps=[1, 2, 5, 10])
            ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
            ax.ticklabel_format(useOffset=False)
            if us:
                plots.recessions(ax)
        if len(labels) > 1:
            columns = max(1, 60 // (6 + max(map(len, labels))))
            # A dollar sign would begin a formula.
            texts = [label.replace("$", r"\$") for label in handles]
            figure.legend(
                handles.values(), texts, loc="outside lower center", ncols=columns
            )
    return figure


def densities(panels: Mapping[str, tuple[np.ndarray, Any]]) -> "Figure":
    """Draw, by title, a histogram of some draws under the density of their prior."""
    import matplotlib.pyplot as plt  # slow to load

    rows, columns = (len(panels) + 1) // 2, min(len(panels), 2)
    with plt.rc_context(plots.STYLE):
        size = (7, 0.7 + 2 * rows)
        figure, grid = plots.figure(rows, columns, squeeze=False, figsize=size)
        for ax, (title, (draws, prior)) in zip(grid.flat, panels.items(), strict=False):
            ends = [*prior.ppf([0.002, 0.998]), draws.min(), draws.max()]
            x = np.linspace(min(ends), max(ends), 300)
            color = plots.COLORS["sky"]
            ax.hist(draws, 30, density=True, color=color, label="posterior")
            ax.plot(x, prior.pdf(x), "--", color="black", label="prior")
            ax.set(title=title, yticks=[])
        for ax in grid.flat[len(panels) :]:
            ax.remove()
        handles = grid.flat[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside lower center", ncols=2)
    return figure
