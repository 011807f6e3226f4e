"""Checks of an estimate of r*: its band, its path, and the rates behind it.

Every limit is in percentage points.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hlwlib._findings import Finding, finding

#: Half of the last 90% band: the most for each grade, and the least for any.
WIDEST_SOUND, WIDEST_WEAK, NARROWEST = 3.0, 10.0, 0.01
PLAUSIBLE = (-10.0, 15.0)
FARTHEST = 5.0
WILDEST, FLATTEST = 4.0, 0.2  # the real rate's s.d., and r*'s as a share of that
MOST_START = 0.5

TWO_DECADES = 80
_FLOOR, _STILL = (-1.0, 0.55), 0.15  # where a rate can be stuck, and how it may move
_LONG_SPELL = 8


class Fault(NamedTuple):
    """A reason not to use r*: what it does, as in "is not identified", and why."""

    code: str
    what: str
    why: str
    hint: str = ""  # a guess at the cause, for when no other fault comes first


def verdict(faults: Iterable[Fault], advice: str) -> Iterator[Finding]:
    """State each fault. The first gets the advice, unless that has been given."""
    for code, what, why, hint in faults:
        first = f"r* {what}, so do not use it: {why}{hint}; {advice}."
        yield finding(code, first if advice else f"Besides, r* {what}: {why}.")
        advice = ""


def path_faults(real_rate: pd.Series, *paths: pd.Series) -> Iterator[Fault]:
    """Judge paths of r*. The first, the two-sided one, is set beside the real rate."""
    low, high = np.min(paths), np.max(paths)
    if low < PLAUSIBLE[0] or high > PLAUSIBLE[1]:
        yield Fault(
            "implausible_range",
            f"runs from {low:z.0f} to {high:z.0f} percent",
            f"outside {PLAUSIBLE[0]:g} to {PLAUSIBLE[1]:g} that is not plausible",
            ", unless the data are in other units",
        )
    # A median, because a year of hyperinflation would rule a mean.
    gap = (real_rate - paths[0]).dropna()
    window = min(len(gap), TWO_DECADES)
    typical = gap.rolling(window).median().abs()
    if typical.max() > FARTHEST:
        last = gap.index[typical.argmax()]
        yield Fault(
            "far_from_real_rate",
            "stays far from the real rate for decades",
            f"from {last - window + 1} to {last} the two are typically "
            f"{typical.max():.1f} points apart, and no policy could keep up more than "
            f"{FARTHEST:g}",
        )


def band_doubts(lower: float, upper: float, advice: str) -> Iterator[Finding]:
    """Grade the last 90% band by its width alone, whatever the model."""
    half = (upper - lower) / 2
    width = f"90% band, {lower:z.1f} to {upper:z.1f}, is ±{half:.1f} points"
    if half > WIDEST_WEAK:
        why = f"its last {width}, and the limit is ±{WIDEST_WEAK:g}"
        fault = Fault("useless_band", "could be almost anything", why)
        yield from verdict([fault], advice)
    elif half > WIDEST_SOUND:
        yield finding(
            "wide_band",
            f"The last {width}, and the limit for a sound estimate is "
            f"±{WIDEST_SOUND:g}{advice and '; '}{advice}.",
        )
    elif half < NARROWEST:
        why = (
            f"its last 90% band is narrower than ±{NARROWEST}, and no data say as much"
        )
        fault = Fault("no_band", "is assumed and not estimated", why)
        yield from verdict([fault], "give it a shock, or an uncertain initial value")


def bound_doubts(interest: pd.Series) -> Iterator[Finding]:
    """Look for years in which the nominal rate stood still near zero."""
    still = interest.between(*_FLOOR) & (interest.diff().abs() < _STILL)
    # A year at least, since any rate may pause on its way through zero.
    stuck = still & (still.groupby((~still).cumsum()).transform("sum") >= 3)
    stuck |= stuck.shift(-1, fill_value=False)
    if stuck.sum() < _LONG_SPELL:
        return
    first, last = stuck.index[stuck][[0, -1]]
    what = f"The interest rate was at a lower bound for {stuck.sum()} quarters"
    recent = stuck.iloc[-40:].sum()
    what += f" between {first} and {last}, with {recent} among the last 40"
    if recent >= _LONG_SPELL or stuck.iloc[-1]:
        limit = (
            f"the limit is {_LONG_SPELL}" if recent >= _LONG_SPELL else "it still is"
        )
        yield finding(
            "lower_bound",
            f"{what}, and {limit}. There the real rate shows what policy could not do, "
            "and says little about r*. Compare the shadow-rate model, `hlwlib shadow "
            "sample`, or the anchored model with `--lower-bound` just above the floor.",
        )
    else:
        yield finding(
            "past_lower_bound",
            f"{what}. For r* in those years, compare the shadow-rate model: `hlwlib "
            "shadow sample`.",
        )


def flat_doubts(
    rstar: pd.Series, real_rate: pd.Series, start_weight: float
) -> Iterator[Finding]:
    """Object to an r* that the data have hardly moved."""
    noise, moves = (x.iloc[-TWO_DECADES:].std() for x in (real_rate, rstar))
    if noise > WILDEST and moves < FLATTEST * noise:
        yield finding(
            "wild_real_rate",
            f"The real rate is too wild to show r*: lately its standard deviation is "
            f"{noise:.1f} points, and the limit is {WILDEST:g}. The estimate's is only "
            f"{moves:.1f}, so it would miss a real change. Check expected inflation, "
            "or begin after the wildest years.",
        )
    if start_weight > MOST_START:
        yield finding(
            "rests_on_start",
            f"The last r* is mostly its start: begin it a point higher, and it ends "
            f"{start_weight:.2f} higher, where the limit is {MOST_START}. Try another "
            "initial value, or a less certain one.",
        )
