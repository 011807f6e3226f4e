"""Reasons to doubt the three stages: faults that rule r* out, and lesser warnings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hlwlib.core.matrices import sigma_z
from hlwlib.core.median_unbiased import BreakTest
from hlwlib.core.series import Sample
from hlwlib.core.settings import Settings
from hlwlib.core.stage import BOUNDS, Stage
from hlwlib.hlw._verdict import Fault, listed, path_faults

_BOUND_MEANS = {
    "b_y": "inflation says little about the output gap",
    "a_r": "output hardly responds to the real rate",
    "kappa": "those quarters are no noisier than the rest",
}
_ZERO_MEANS = {
    "sigma_gap": "the output gap has no shocks of its own, so it is a smooth cycle",
    "sigma_ystar": "potential output has no shocks to its level",
    "sigma_pi": "the Phillips curve fits exactly",
}
_FEEDS = {1: "lambda_g", 2: "lambda_z"}

# In percentage points. The published estimates are inside both limits.
_WIDEST_ERROR = 2.0
_LONGEST_STEP = 1.0
_TAME_C = (0.0, 2.0)


def faults(stage: Stage) -> Iterator[Fault]:
    """Yield the reasons not to use Stage 3's r*, causes before symptoms."""
    p, sample = stage.values, stage.model.sample
    if ignores_pandemic(sample):
        yield Fault(
            "is distorted by the pandemic",
            f"the sample runs through 2020, and {sample.edition.name} here reads "
            "those quarters as ordinary shocks",
        )
    if reason := why_unidentified(stage):
        yield Fault("is not identified", reason)
    if p["a_r"] > 0:
        yield Fault(
            "is no natural rate",
            f"a_r is positive ({p['a_r']:.2g}), so a higher real rate raises output",
        )
    if "c" in stage.free and not _TAME_C[0] < p["c"] < _TAME_C[1]:
        yield Fault(
            f"rests on a wild c = {p['c']:.1f}",
            "c multiplies trend growth in r*, and is near 1 in the published "
            "estimates (you can fix it there)",
        )
    rstar = stage.smoothed.rstar
    yield from path_faults(0 * rstar + sample.lag("r"), rstar, stage.filtered.rstar)
    if not stage.converged:
        yield Fault("is not at a maximum", "the search in Stage 3 stopped short")


def why_unidentified(stage: Stage) -> str:
    """Return why Stage 3 cannot tell where r* is, or "" if there is no such sign.

    The data see r* only as a_r times r*, in the IS curve. Even with the gap and every
    parameter known, the mean of r* would have the standard error
    sigma_gap / (|a_r| sqrt(T)). And lambda_z sets the size of a_r z, not of z.
    """
    p, T = stage.values, len(stage.model.sample.Y)
    slope = max(abs(p["a_r"]), 1e-12)
    error = p["sigma_gap"] / (slope * np.sqrt(T))
    step = abs(sigma_z(p)) if "lambda_z" in p else 0.0
    effects = []
    if error > _WIDEST_ERROR:
        effects.append(
            f"even its mean has a standard error of at least {error:.1f} points"
        )
    if step > _LONGEST_STEP:
        effects.append(f"it may move {step:.1f} points a quarter")
    if not effects and slope > -BOUNDS["a_r"][1]:
        return ""
    where = ", on its bound" if "a_r" in stage.on_bound else ""
    return (
        f"with an almost flat IS curve (a_r = {p['a_r']:.2g}{where}), "
        f"{listed(effects) or 'its level rests on the initial state'}"
    )


def ignores_pandemic(sample: Sample) -> bool:
    """Say whether the sample holds 2020's lockdowns, and no allowance for them."""
    return _allowances(sample) == (False, False)


def _allowances(sample: Sample) -> tuple[bool, bool] | None:
    """Say whether 2020's noise is scaled, and whether its potential is shifted."""
    inside = (sample.quarters >= "2020Q2") & (sample.quarters <= "2020Q4")
    if not inside.any():
        return None
    return not sample.regimes[inside, 0].all(), bool(sample.lag("d")[inside].any())


def doubts(
    stages: Sequence[Stage], tests: Mapping[str, BreakTest], statistic: str
) -> Iterator[str]:
    """Yield the lesser warnings. What several stages share is said once."""
    yield from _pandemic(stages[-1].model.sample)
    if failed := [s.model.stage for s in stages if not s.converged]:
        yield (
            f"{_stages(failed)} did not converge, so the estimates may not be a "
            "maximum. Lengthen the sample, or fix a parameter that has run away."
        )
    bound, zero = defaultdict(list), defaultdict(list)
    for stage in stages:
        for name in stage.free:
            value = stage.values[name]
            if name in stage.on_bound:
                low = value == stage.bounds[name][0]
                bound[name, value, low].append(stage.model.stage)
            if name in _ZERO_MEANS and value == 0:
                zero[name].append(stage.model.stage)
    yield from (_bound(*key, numbers) for key, numbers in bound.items())
    yield from (_zero(*item, stages[-1]) for item in zero.items())
    for name, test in tests.items():
        yield from _ratio(name, test, statistic)


def _stages(numbers: list[int]) -> str:
    return listed([f"Stage {number}" for number in numbers])


def _pandemic(sample: Sample) -> Iterator[str]:
    allowances, edition = _allowances(sample), sample.edition
    if allowances == (True, False) and edition.covid:
        yield (
            "The data have no COVID indicator for 2020, so phi is left out and only "
            "kappa allows for the pandemic. Add a covid column to estimate the "
            "published model."
        )
    if allowances == (False, True) and sample.quarters[-1].year > 2020:
        yield (
            f"{edition.name} was made for samples that end in 2020: it gives "
            "the pandemic's quarters full weight. Use hlw2023."
        )


def _bound(name: str, value: float, low: bool, numbers: list[int]) -> str:
    is_kappa, usual = name.startswith("kappa"), low != (name == "a_r")
    meaning = _BOUND_MEANS.get("kappa" if is_kappa else name) if usual else None
    advice = "Move the bound to see how much it matters."
    if is_kappa and usual:
        advice = "That is harmless, and you can drop the window."
    elif 3 not in numbers:
        ratios = listed([_FEEDS[number] for number in numbers])
        advice = f"It reaches r* only through {ratios}. {advice}"
    elif name == "a_r" and usual:
        advice = f"The bound, and not the data, then sets how far r* moves. {advice}"
    return (
        f"In {_stages(numbers)}, {name} is on its bound of {value:g}: "
        f"{meaning or 'the data would take it further'}. {advice}"
    )


def _zero(name: str, numbers: list[int], last: Stage) -> str:
    trend = {"sigma_gap": "z", "sigma_ystar": "g"}.get(name)
    also = ""
    if 3 in numbers and f"lambda_{trend}" in last.values:
        also = f", and {trend} is constant whatever lambda_{trend} is"
    return (
        f"In {_stages(numbers)}, {name} is estimated at zero: {_ZERO_MEANS[name]}"
        f"{also}. Small variances often pile up at zero. Fix it at a plausible value "
        "to see how much it matters."
    )


def _ratio(name: str, test: BreakTest, statistic: str) -> Iterator[str]:
    value = test.statistics[statistic]
    if test.above_table(statistic):
        yield (
            f"The {statistic} statistic for {name}, {value:.1f}, is above Stock and "
            f"Watson's table, so {name} is held at the table's end, "
            f"{test.ratio(statistic):.4f}, and is probably too small. Look for a break "
            f"in the data, or impose larger values of {name}."
        )
    elif np.isclose(test.ratio(statistic), 0):
        yield (
            f"{name} is estimated at zero, so {name[-1]} is constant. The test also "
            "gives zero quite often when it does move, and the standard errors ignore "
            f"that. Impose a small {name} to see how much it matters."
        )


def method_doubts(stages: Sequence[Stage], settings: Settings) -> Iterator[str]:
    """Yield the warnings that only these methods can give rise to."""
    if settings.method == "buncic" and not stages[1].converged:
        yield (
            "Buncic's Stage 2 did not converge, so lambda_z is in doubt. Compare "
            "it with the other methods."
        )
    for name in settings._free_sigmas():
        if stages[2].values[name] == 0:
            yield (
                f"Maximum likelihood puts {name} at zero, so {name[-1]} is constant. "
                f"It often does so when {name[-1]} moves only a little. See the "
                f"profile likelihood of {name} for the values that fit almost as well."
            )
