"""Several models on one page: what a comparison and a suite's note share."""

from collections.abc import Mapping

import pandas as pd

from hlwlib._display import html
from hlwlib._display.chart import REAL_RATE, chart
from hlwlib._display.figure import Panel

#: By name, ``rstar`` with the ``lower`` and ``upper`` ends of its band.
Paths = Mapping[str, pd.DataFrame]

KEY = (
    "Each estimate is two-sided. The models define r* in their own ways, and a band "
    "counts only the uncertainty within its own model."
)
_FARTHEST = 10  # points from every estimate, beyond which the real rate is not drawn
# Why an estimate is unusable, for a reader who will not run it again.
_BRIEFLY = {
    "no_estimate": "it gives no number",
    "exact_fit": "an equation fits exactly",
    "runaway": "its estimates explode",
    "pandemic_ignored": "the pandemic distorts it",
    "not_identified": "the data do not identify r*",
    "positive_slope": "higher rates raise output in it",
    "wild_c": "its link to growth is implausible",
    "implausible_range": "its path is implausible",
    "far_from_real_rate": "it stays far from the real rate",
    "too_wild": "the latest data are too wild for it",
    "not_converged": "its search did not converge",
    "useless_band": "its band is too wide to use",
    "no_band": "it assumes its answer",
    "unmixed": "its sampler did not converge",
}


def cells(row: pd.Series, grade: str) -> list[str]:
    """Return an estimate, its band and its grade, for a row of a table."""
    band = f"{row.lower:z.2f} to {row.upper:z.2f}" if pd.notna(row.lower) else "none"
    return [f"<b>{row.rstar:z.2f}</b>", band, html.badge(grade)]


def briefly(code: str) -> str:
    """Say in a few words why a finding rules an estimate out."""
    return _BRIEFLY.get(code, "it could not be estimated")


def left_out(grade: str, code: str) -> list[str]:
    """Return the one cell of a model that is not quoted."""
    return [f"Left out: {briefly(code)}. {html.badge(grade)}"]


def _near(paths: Paths, real_rate: pd.Series | None) -> dict[str, pd.Series]:
    """Return the real rate as a line, without what would flatten the estimates."""
    if real_rate is None or real_rate.isna().all():
        return {}
    rstar = pd.concat([path.rstar for path in paths.values()])
    limits = rstar.min() - _FARTHEST, rstar.max() + _FARTHEST
    return {REAL_RATE: real_rate.where(real_rate.between(*limits))}


def lines(paths: Paths, real_rate: pd.Series | None = None) -> Panel:
    """Return every estimate on one pair of axes, with no band to hide another."""
    own = {name: path.rstar for name, path in paths.items()}
    return Panel("r* by model", own | _near(paths, real_rate), "percent a year")


def bands(paths: Paths, real_rate: pd.Series | None = None) -> list[Panel]:
    """Return a panel for each estimate, with its band."""
    rate = _near(paths, real_rate)
    return [
        Panel(name, {name: path.rstar} | rate, "", {name: (path.lower, path.upper)})
        for name, path in paths.items()
    ]


def together(paths: Paths, real_rate: pd.Series | None = None) -> str:
    """Return `lines` as a piece of a page."""
    if not paths:
        return ""
    panel = lines(paths, real_rate)
    drawn = panel.lines.get(REAL_RATE)
    if drawn is None or real_rate is None or drawn.count() == real_rate.count():
        return chart([panel])
    cut = (
        f"The real rate is not drawn where it is {_FARTHEST} points off the estimates."
    )
    return chart([panel]) + html.paragraph(cut, kind="aside")


def apart(paths: Paths, real_rate: pd.Series | None = None) -> str:
    """Return `bands` as a section of a page, all on one scale."""
    if not paths:
        return ""
    title = html.heading("Each model, with its 90% band")
    return title + chart(bands(paths, real_rate), small=True, alike=True)
