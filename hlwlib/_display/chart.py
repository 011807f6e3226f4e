"""Panels of dated series as SVG, for a report.

Matplotlib takes longer to load and draw than the rest of a command takes to run, and
its text shrinks with the page. Here only the curves stretch.
"""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

import numpy as np
import pandas as pd

from hlwlib import plots
from hlwlib._display.figure import Panel, opacity, palette

_DASHES = ("none", "5 3", "7 3 2 3", "2 2")


def chart(panels: Sequence[Panel], *, us: bool = False) -> str:
    """Return what `stacked` draws, as a piece of a web page."""
    colors = palette(panels)
    shades = dict.fromkeys(colors, 1.0) | opacity(panels)
    lines = {label for panel in panels for label in panel.lines}
    keys = [
        f'<span><svg width="26" height="10"><line x2="26" y1="5" y2="5" '
        f"{_stroke(label, colors) if label in lines else _shade(color, shades[label])}"
        f"/></svg> {escape(label)}</span>"
        for label, color in colors.items()
    ]
    shaded = plots._recession_years() if us else []
    parts = ["".join(_panel(panel, colors, shaded)) for panel in panels]
    legend = f"<p>{''.join(keys)}</p>" * (len(keys) > 1)
    return f"<figure>{legend}{''.join(parts)}</figure>"


def _stroke(label: str, colors: Mapping[str, str]) -> str:
    i = list(colors).index(label)
    return (
        f'stroke="{colors[label]}" stroke-width="{1.4 if i else 1.9}" '
        f'stroke-dasharray="{_DASHES[i % len(_DASHES)]}"'
    )


def _shade(color: str, shade: float) -> str:
    return f'stroke="{color}" stroke-width="10" opacity="{shade}"'


def _ticks(low: float, high: float) -> np.ndarray:
    """Return up to six round numbers between two others."""
    steps = 10 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
    step = steps[steps * 6 >= high - low][0]
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0


def _panel(
    panel: Panel, colors: Mapping[str, str], shaded: list[list[float]]
) -> Iterator[str]:
    ends = [end for band in panel.bands.values() for end in band]
    piles = list(panel.piles())
    ends += [end for _, *pile in piles for end in pile]
    whole = pd.concat([*panel.lines.values(), *ends]).astype(float)
    if (whole := whole[np.isfinite(whole)]).empty:
        return
    left, right = plots.years(whole.index.sort_values()[[0, -1]]) + np.array([0, 0.01])
    margin = max(0.04 * np.ptp(whole.to_numpy()), 1e-3 * max(abs(whole.max()), 1))
    bottom, top = whole.min() - margin, whole.max() + margin

    def across(years: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.interp(np.asarray(years), [left, right], [0, 100])

    def down(values: pd.Series | np.ndarray) -> np.ndarray:
        return np.interp(values, [bottom, top], [100, 0])

    def points(path: pd.Series) -> str:
        pairs = np.column_stack([across(plots.years(path.index)), down(path)]).tolist()
        return " ".join(f"{x:.2f},{y:.1f}" for x, y in pairs)

    title = escape(panel.title)
    yield f"<b>{title}</b>{', ' * bool(panel.unit)}{escape(panel.unit)}"
    yield f'<div><svg role="img" aria-label="{title}">'
    for x, end in map(across, shaded):
        yield f'<rect x="{x:.2f}%" width="{end - x:.2f}%" height="100%" fill="#eee"/>'
    for value, y in zip(ticks := _ticks(bottom, top), down(ticks), strict=True):
        yield f'<line x2="100%" y1="{y:.1f}%" y2="{y:.1f}%" stroke="#ddd"/>'
        yield f'<text x="-6" y="{y:.1f}%" dy="4" text-anchor="end">{value:g}</text>'
    for year, x in zip(ticks := _ticks(left, right), across(ticks), strict=True):
        yield f'<line x1="{x:.1f}%" x2="{x:.1f}%" y2="100%" stroke="#ddd"/>'
        place = f'x="{x:.1f}%" y="100%" dy="16" text-anchor="middle"'
        yield f"<text {place}>{year:g}</text>"
    yield '<svg viewBox="0 0 100 100" preserveAspectRatio="none">'
    for label, foot, head in piles:
        x = across(plots.years(foot.index))
        low, high = down(foot).round(1), down(head).round(1)  # so that bars meet
        width = 100 / max(len(x) - 1, 1)
        boxes = zip(x - width / 2, low, high - low, strict=True)
        path = "".join(
            f"M{x:.2f} {y:.1f}v{dy:.1f}h{width:.2f}v{-dy:.1f}z"
            for x, y, dy in boxes
            if abs(dy) > 0.05
        )
        yield f'<path d="{path}" fill="{colors[label]}" shape-rendering="crispEdges"/>'
    for label, (lower, upper) in panel.bands.items():
        outline = points(pd.concat([lower, upper[::-1]]).dropna())
        fill = f'fill="{colors[label]}" opacity="{opacity([panel])[label]}"'
        yield f'<polygon points="{outline}" {fill}/>'
    for label, path in panel.lines.items():
        for _, piece in path.groupby(path.isna().cumsum()):  # a gap breaks the line
            if len(piece := piece.dropna()):
                yield f'<polyline points="{points(piece)}" {_stroke(label, colors)}/>'
    yield "</svg></svg></div>"
