"""The checks that only the three stages have."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from hlwlib._checks.inputs import input_doubts
from hlwlib._checks.rstar import Fault, path_faults, verdict
from hlwlib._findings import Finding, finding
from hlwlib._origin import origin
from hlwlib.core.matrices import sigma_z
from hlwlib.core.median_unbiased import BreakTest
from hlwlib.core.series import Sample
from hlwlib.core.settings import Settings
from hlwlib.core.stage import BOUNDS, Stage
from hlwlib.hlw._nowcast import ThreeStages
from hlwlib.hlw.diagnostics import residuals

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
_CURES = {"seasonal_gdp": " --adjust gdp", "seasonal_prices": " --adjust prices"}
_FEEDS = {1: "lambda_g", 2: "lambda_z"}

# In percentage points. The published estimates are inside all these limits.
_WIDEST_ERROR = 2.0
_LONGEST_STEP = 1.0

_TAME_C = (0.0, 2.0)
_SEASONAL_P = 1e-4


def check_stages(fit: ThreeStages) -> Iterator[Finding]:
    """Run every check of the three stages. A verdict against r* comes first."""
    last, settings = fit.stages[2], fit.settings
    yield from verdict(faults(last), f"run `{better(fit)}` instead")
    yield from seasonal_doubts(residuals(last))
    # The other methods use the published Stages 1 and 2 only as a starting point.
    behind = {"hlw": 0, "ml-g": 1}.get(settings.method, 2)
    yield from doubts(fit.stages[behind:], fit.break_tests, settings.statistic)
    yield from method_doubts(fit.stages, settings)


def better(fit: ThreeStages) -> str:
    """Return the command, or the call, that fits a better model to the same data."""
    outdated = ignores_pandemic(fit.sample) and not fit.sample.edition.free_c
    model = "hlw2023" if outdated else "anchored"
    if command := origin(fit.data).command:
        cures = "".join(_CURES.get(found.code, "") for found in input_doubts(fit.data))
        return f"{command}{cures} --model {model}"
    start, end = fit.real_rate.index[[0, -1]]
    return f'hlwlib.estimate(data, "{model}", "{start}", "{end}")'


def faults(stage: Stage) -> Iterator[Fault]:
    """Yield the reasons not to use Stage 3's r*, causes before symptoms."""
    p, sample = stage.values, stage.model.sample
    if ignores_pandemic(sample):
        yield Fault(
            "pandemic_ignored",
            "is distorted by the pandemic",
            f"the sample runs through 2020, and {sample.edition.name} here reads "
            "those quarters as ordinary shocks",
        )
    if reason := why_unidentified(stage):
        yield Fault("not_identified", "is not identified", reason)
    if p["a_r"] > 0:
        yield Fault(
            "positive_slope",
            "is no natural rate",
            f"a_r is positive ({p['a_r']:.2g}), so a higher real rate raises output",
        )
    if "c" in stage.free and not _TAME_C[0] < p["c"] < _TAME_C[1]:
        yield Fault(
            "wild_c",
            f"rests on a wild c = {p['c']:.1f}",
            "c multiplies trend growth in r*, must lie between 0 and 2, and is near 1 "
            "in the published estimates (you can fix it there)",
        )
    rstar = stage.smoothed.rstar
    yield from path_faults(0 * rstar + sample.lag("r"), rstar, stage.filtered.rstar)
    if not stage.converged:
        yield Fault(
            "not_converged",
            "is not at a maximum",
            "the search in Stage 3 stopped short",
        )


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
    where = ", on its bound" if "a_r" in stage.on_bound else ""
    given = f"a_r = {p['a_r']:.2g}{where}"
    reasons = []
    if error > _WIDEST_ERROR:
        reasons.append(
            f"the IS curve is so flat ({given}) that even the mean of r* has a "
            f"standard error of at least {error:.1f} points, and the limit is "
            f"{_WIDEST_ERROR:g}"
        )
    if step > _LONGEST_STEP:
        causes = f"lambda_z = {p['lambda_z']:.2g}" + f" and {given}" * (not reasons)
        reasons.append(
            f"with {causes} it may move {step:.1f} points a quarter, and the limit is "
            f"{_LONGEST_STEP:g}"
        )
    if not reasons and slope <= -BOUNDS["a_r"][1]:
        reasons.append(
            f"the IS curve is no steeper than the limit of {BOUNDS['a_r'][1]} "
            f"({given}), so its level rests on the initial state"
        )
    return "; ".join(reasons)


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
) -> Iterator[Finding]:
    """Yield the lesser warnings. What several stages share is said once."""
    yield from _pandemic(stages[-1].model.sample)
    if failed := [s.model.stage for s in stages if not s.converged]:
        yield finding(
            "stage_not_converged",
            f"{_stages(failed)} did not converge, so the estimates may not be a "
            "maximum. Lengthen the sample, or fix a parameter that has run away.",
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


def _pandemic(sample: Sample) -> Iterator[Finding]:
    allowances, edition = _allowances(sample), sample.edition
    if allowances == (True, False) and edition.covid:
        yield finding(
            "no_covid_indicator",
            "The data have no COVID indicator for 2020, so phi is left out and only "
            "kappa allows for the pandemic. To estimate the published model, add a "
            "covid column: hlwlib.data.covid_indicator makes it from Oxford's "
            "stringency index.",
        )
    if allowances == (False, True) and sample.quarters[-1].year > 2020:
        yield finding(
            "outdated_edition",
            f"{edition.name} was made for samples that end in 2020: it gives "
            "the pandemic's quarters full weight. Use hlw2023.",
        )


def _bound(name: str, value: float, low: bool, numbers: list[int]) -> Finding:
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
    return finding(
        "kappa_on_bound" if is_kappa and usual else "on_bound",
        f"In {_stages(numbers)}, {name} is on its bound of {value:g}: "
        f"{meaning or 'the data would take it further'}. {advice}",
    )


def _zero(name: str, numbers: list[int], last: Stage) -> Finding:
    trend = {"sigma_gap": "z", "sigma_ystar": "g"}.get(name)
    also = ""
    if 3 in numbers and f"lambda_{trend}" in last.values:
        also = f", and {trend} is constant whatever lambda_{trend} is"
    return finding(
        "zero_variance",
        f"In {_stages(numbers)}, {name} is estimated at zero: {_ZERO_MEANS[name]}"
        f"{also}. Small variances often pile up at zero. Fix it at a plausible value "
        "to see how much it matters.",
    )


def _ratio(name: str, test: BreakTest, statistic: str) -> Iterator[Finding]:
    value = test.statistics[statistic]
    if test.above_table(statistic):
        yield finding(
            "ratio_above_table",
            f"The {statistic} statistic for {name}, {value:.1f}, is above Stock and "
            f"Watson's table, so {name} is held at the table's end, "
            f"{test.ratio(statistic):.4f}, and is probably too small. Look for a break "
            f"in the data, or impose larger values of {name}.",
        )
    elif np.isclose(test.ratio(statistic), 0):
        yield finding(
            "zero_ratio",
            f"{name} is estimated at zero, so {name[-1]} is constant. The test also "
            "gives zero quite often when it does move, and the standard errors ignore "
            f"that. Impose a small {name} to see how much it matters.",
        )


def method_doubts(stages: Sequence[Stage], settings: Settings) -> Iterator[Finding]:
    """Yield the warnings that only these methods can give rise to."""
    if settings.method == "buncic" and not stages[1].converged:
        yield finding(
            "stage_not_converged",
            "Buncic's Stage 2 did not converge, so lambda_z is in doubt. Compare "
            "it with the other methods.",
        )
    for name in settings._free_sigmas():
        if stages[2].values[name] == 0:
            yield finding(
                "zero_variance",
                f"Maximum likelihood puts {name} at zero, so {name[-1]} is constant. "
                f"It often does so when {name[-1]} moves only a little. See the "
                f"profile likelihood of {name} for the values that fit almost as well.",
            )


def seasonal_doubts(residuals: pd.DataFrame) -> Iterator[Finding]:
    """Test the standardised ``output`` and ``inflation`` errors for quarter effects."""
    for name, series in (("output", "gdp"), ("inflation", "prices")):
        errors = residuals[name].dropna().clip(-3, 3)  # one outlier is no season
        means = errors.groupby(errors.index.quarter).transform("mean")
        share, freedom = means.var() / errors.var(), len(errors) - 4
        if special.betainc(freedom / 2, 3 / 2, 1 - share) < _SEASONAL_P:  # an F test
            yield finding(
                "seasonal_errors",
                f"The errors in {name} are seasonal: the quarter of the year explains "
                f"{share:.0%} of their variance. Use seasonally adjusted data, or "
                f"read the file with --adjust {series}.",
            )


def listed(words: Sequence[object]) -> str:
    """Join words as in "1, 2 and 3"."""
    texts = list(map(str, words))
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
