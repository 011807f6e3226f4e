"""Faults in how a model was written, which show only beside data or an estimate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hlwlib._findings import Finding, finding
from hlwlib.equations._equations import Equations
from hlwlib.equations._layout import Layout
from hlwlib.equations._priors import looks_like_moments

#: An exact fit's mean squared error, as a share of the series' mean squared change.
EXACT_FIT = 1e-9
#: How many times the size of the data an unobserved part of them may be.
RUNAWAY = 100.0


def ignored_columns(model: Equations, data: pd.DataFrame) -> str:
    """Name the columns that the model seems to mean, and does not read."""
    doubts, lines = [], {s.name: s for s in model._statements if s.sign == "="}
    lines |= {s.name: s for s in model._statements if s.sign != "=" and s.lag is None}
    for name in [name for name in model._known if name in data]:
        kind = "defines" if name in model._definitions else "has a parameter"
        doubts.append(
            f"The data's column {name} is not used, because line "
            f"{lines[name].lines[0]} of the model {kind} {name}. Rename one of the "
            "two, or drop that line to use the column."
        )
    unused = {str(x).lower(): x for x in data if x not in {*lines, *model._mentions}}
    for name in [x for x in model._equations if x not in data and x.lower() in unused]:
        column, others = unused[name.lower()], model._equations.keys() - {name}
        cause = (
            f"{name} is taken to be unobserved, but the data have a column {column}, "
            f"which differs only in its case. If that is meant, write {column}."
        )
        is_read = any(name in dict(model._equations[x].series) for x in others)
        if model._equations[name].shocks and not is_read:
            raise model._equations[name].statement.error(cause)  # it is of no other use
        doubts.append(cause)
    return " ".join(doubts)


def prior_doubts(model: Equations) -> Iterator[Finding]:
    """Object to a prior's arguments that were probably meant as its moments."""
    for name, parameter in model._parameters.items():
        parts, prior = parameter.statement.right.parts[:2], parameter.prior
        by_name = any(part.kind == "keyword" for part in parts)
        if prior and not by_name and looks_like_moments(prior):
            family, (a, b) = prior.family, prior.numbers
            own = "a={:g}, b={:g}" if family == "beta" else "shape={:g}, scale={:g}"
            yield finding(
                "suspect_prior",
                f"The prior {name} ~ {family}({a:g}, {b:g}) has a mean of "
                f"{prior.mean():.3g}, and a 90% range of {prior.ppf(0.05):.3g} to "
                f"{prior.ppf(0.95):.3g}. If you meant a mean and a standard deviation, "
                f"write {family}(mean={a:g}, sd={b:g}). If not, write "
                f"{family}({own.format(a, b)}).",
            )


def exact_fits(
    layout: Layout, errors: np.ndarray, spreads: np.ndarray
) -> Iterator[Finding]:
    """Object to an equation that has a shock, and whose forecasts never miss."""
    for name, e, spread in zip(layout.observed, errors.T, spreads, strict=True):
        equation, e = layout.model._equations[name], e[np.isfinite(e)]
        if equation.shocks and len(e) and np.mean(e * e) < EXACT_FIT * spread:
            data = [key for key in layout.data_in(equation.form) if key != (name, 0)]
            now = [x for x, lag in data if not lag] or [x for x, _ in data]
            cause = (
                f"{' or '.join(dict.fromkeys(now))} must be computed from {name} "
                "itself; lag that regressor, or drop it"
                if now
                else f"check that the column {name} is what you mean"
            )
            yield finding(
                "exact_fit",
                f"The equation on line {equation.statement.lines[0]} fits exactly, so "
                f"do not use the estimate: with no noise left, the likelihood has no "
                f"maximum. {cause[0].upper() * (not now)}{cause[not now :]}.",
            )


def runaways(
    layout: Layout, H: np.ndarray, v: np.ndarray, states: np.ndarray
) -> Iterator[Finding]:
    """Object to unobserved series that dwarf the data, and cancel each other."""
    sizes = np.abs(H * np.nan_to_num(states)[:, None]).max(axis=0)
    for name, row, most in zip(layout.observed, sizes, abs(v).max(axis=0), strict=True):
        if 0 < RUNAWAY * most < row.max(initial=0):
            large = np.array(layout.states)[row > RUNAWAY * most, 0]

            yield finding(
                "runaway",
                f"The estimates of {' and '.join(dict.fromkeys(large))} have run away, "
                f"so do not use them: they are over {RUNAWAY:g} times the size of the "
                f"data, and cancel in the equation for {name}. A cycle is probably "
                "standing in for a trend's growth. Give the trend a drift, as in "
                "trend = trend[-1] + drift + shock(s).",
            )
            return
