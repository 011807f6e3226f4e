"""Reasons to doubt an estimate, in sentences that say what to try."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hlwlib.hlw._model import sigma_z
from hlwlib.hlw._ratios import BreakTest
from hlwlib.hlw._sample import Sample
from hlwlib.hlw._settings import Settings
from hlwlib.hlw._stage import BOUNDS, Stage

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

# In percentage points. The published estimates are inside all three limits.
_WIDEST_ERROR = 2.0
_LONGEST_STEP = 1.0
_PLAUSIBLE = (-10.0, 15.0)


def doubts(
    stages: Sequence[Stage], tests: Mapping[str, BreakTest], settings: Settings
) -> list[str]:
    """Return every warning, with those about the last stage first."""
    found = [*_pandemic(stages[-1].model.sample), *_rstar(stages[-1])]
    for stage in reversed(stages):
        found += [*_convergence(stage), *_bounds(stage), *_zeros(stage)]
    for name, test in tests.items():
        found += _ratio(name, test, settings.statistic)
    return found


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
            "even its mean over the whole sample has a standard error of at least "
            f"{error:.1f} points"
        )
    if step > _LONGEST_STEP:
        effects.append(
            f"sigma_z = lambda_z sigma_gap / |a_r| lets it move {step:.1f} points a "
            "quarter"
        )
    if not effects and slope > -BOUNDS["a_r"][1]:
        return ""
    where = ", on its bound" if "a_r" in stage.on_bound else ""
    return (
        "the data reveal it only through the IS curve, which is almost flat "
        f"(a_r = {p['a_r']:.2g}{where}). So "
        + (", and ".join(effects) or "its level rests on the initial state")
    )


def _rstar(stage: Stage) -> Iterator[str]:
    if reason := why_unidentified(stage):
        yield (
            f"r* is not identified: {reason}. Do not use this path. Lengthen the "
            "sample, or state priors with fit.bayes()."
        )
    if stage.values["a_r"] > 0:
        yield (
            f"a_r is positive ({stage.values['a_r']:.2g}): a higher real rate raises "
            "output, so this r* is no natural rate. Keep a_r below zero."
        )
    states = np.concatenate([stage.filter.filtered.mean, stage.smoother.mean])
    rstar = states @ stage.model.loadings(stage.values)[0]
    if not _PLAUSIBLE[0] <= rstar.min() <= rstar.max() <= _PLAUSIBLE[1]:
        yield (
            f"r* runs from {rstar.min():.0f} to {rstar.max():.0f} percent, which is "
            "not plausible. Check the data's units, and whether a_r is near zero."
        )


def _pandemic(sample: Sample) -> Iterator[str]:
    inside = (sample.quarters >= "2020Q2") & (sample.quarters <= "2020Q4")
    if not inside.any():
        return
    scaled = not sample.regimes[inside, 0].all()
    shifted = sample.lag("d")[inside].any()
    if not (scaled or shifted):
        yield (
            f"The sample runs through 2020, and {sample.edition.name} has no "
            "adjustment for the pandemic here: it reads those quarters as ordinary "
            "shocks, which distorts every parameter. Use hlw2023 with a covid column, "
            "or end the sample in 2019Q4."
        )
    elif sample.edition.covid and not shifted:
        yield (
            "The data have no COVID indicator for 2020, so phi is left out and only "
            "kappa allows for the pandemic. Add a covid column to estimate the "
            "published model."
        )
    elif not scaled and sample.quarters[-1].year > 2020:
        yield (
            f"{sample.edition.name} was made for samples that end in 2020: it gives "
            "the pandemic's quarters full weight. Use hlw2023."
        )


def _convergence(stage: Stage) -> Iterator[str]:
    if not stage.converged:
        yield (
            f"Stage {stage.model.stage} did not converge: after restarts, the "
            f"likelihood still has a slope of {stage.gradient:.1g}. The estimates may "
            "not be a maximum. Check the data's units, lengthen the sample, or fix a "
            "parameter that has run away."
        )


def _bounds(stage: Stage) -> Iterator[str]:
    number = stage.model.stage
    for name in stage.on_bound:
        is_kappa = name.startswith("kappa")
        low = stage.values[name] == stage.bounds[name][0]
        usual = low != (name == "a_r")
        meaning = _BOUND_MEANS.get("kappa" if is_kappa else name) if usual else None
        advice = "Move the bound to see how much it matters."
        if is_kappa and usual:
            advice = "That is harmless, and you can drop the window."
        elif number in _FEEDS:
            advice = f"It reaches r* only through {_FEEDS[number]}. {advice}"
        elif name == "a_r" and usual:
            advice = (
                f"The bound, and not the data, then sets how far r* moves. {advice}"
            )
        yield (
            f"In Stage {number}, {name} is on its bound of {stage.values[name]:g}: "
            f"{meaning or 'the data would take it further'}. {advice}"
        )


def _zeros(stage: Stage) -> Iterator[str]:
    number = stage.model.stage
    for name, meaning in _ZERO_MEANS.items():
        if name in stage.free and stage.values[name] == 0:
            also = ""
            if number == 3 and name != "sigma_pi":
                trend = "z" if name == "sigma_gap" else "g"
                if f"lambda_{trend}" in stage.values:
                    also = f", and {trend} is constant whatever lambda_{trend} is"
            yield (
                f"In Stage {number}, {name} is estimated at zero: {meaning}{also}. "
                "Small variances often pile up at zero. Fix it at a plausible value "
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
