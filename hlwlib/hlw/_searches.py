"""What a summary adds to a fit: standard errors, tests, and searches for maxima."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from hlwlib._display.text import formatted
from hlwlib.core.median_unbiased import (
    BreakTest,
    growth_break_test,
    is_curve_break_test,
    residual_break_test,
)
from hlwlib.core.stage import Stage
from hlwlib.core.uncertainty import StandardErrors
from hlwlib.hlw import diagnostics
from hlwlib.hlw._procedure import ThreeStages

_TESTS = {
    "ljung_box": "Ljung-Box, 8 lags",
    "jarque_bera": "Jarque-Bera",
    "variance_ratio": "variance ratio",
}
_PARAMETERS_SHOWN = ("a_r", "b_y", "sigma_gap")


class Request(NamedTuple):
    """The options of a summary, and their defaults."""

    draws: int = 5000
    seed: int = 0
    starts: int = 0
    profiles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Findings:
    """What a request brought. ``failure`` says why there are no standard errors."""

    request: Request
    errors: StandardErrors | None
    failure: list[str]
    maxima: list[diagnostics.Maxima]
    profiles: list[diagnostics.Profile]


def all_warnings(fit: ThreeStages, found: Findings) -> list[str]:
    """Return the warnings of a fit, its standard errors and its searches."""
    rough = found.errors.warnings if found.errors else []
    return [*fit.warnings, *rough, *found.failure, *search_warnings(fit, found)]


def diagnostic_tables(fit: ThreeStages, found: Findings) -> dict[str, pd.DataFrame]:
    """Return the summary's residual tests, and the tables of any searches."""
    tests = diagnostics.residual_tests(fit.stages[2]).rename(index=_TESTS)
    sides = [
        formatted(tests.loc[name], statistic=".2f").set_axis([name, "p"], axis=1)
        for name in ("output", "inflation")
    ]
    tables = {"Residual tests": pd.concat(sides, axis=1)}
    if found.profiles:
        rows = {profile.name: _profile_row(profile) for profile in found.profiles}
        tables["Profile likelihood"] = pd.DataFrame(rows).T
    if found.maxima:
        title = (
            f"Local maxima ({found.request.starts} random starts a stage, seed "
            f"{found.request.seed}; {sum(s.failed for s in found.maxima)} failed)"
        )
        tables[title] = pd.concat(_maxima_rows(fit, found), axis=1).T
    return tables


def _profile_row(profile: diagnostics.Profile) -> dict[str, str]:
    lower, upper = profile.interval()
    cells = {"best": profile.table.loglike.idxmax(), "95% from": lower, "to": upper}
    ends = {"below": lower, "above": upper}
    cut = [name for name, x in ends.items() if x in profile.table.index[[0, -1]]]
    remark = f"cut off {', '.join(cut)}" if cut else ""
    return {name: f"{x:.4f}" for name, x in cells.items()} | {"": remark}


def break_test_of(stage: Stage, trim: float) -> BreakTest:
    """Return the test that a first or second stage leads to. Buncic's has z = 0."""
    tests = (growth_break_test, is_curve_break_test, residual_break_test)
    return tests[stage.model.stage - 1](stage, trim=trim)


def _leads_to(fit: ThreeStages, number: int, stage: Stage) -> str:
    """Return what a stage at this maximum would hand on, as ``name = value``."""
    if number == 3:
        return f"r* = {stage.filtered.rstar.iloc[-1]:.2f}"
    name = "lambda_g" if number == 1 else "lambda_z"
    ratio = break_test_of(stage, fit.settings._trim).ratio(fit.settings.statistic)
    return f"{name} = {ratio:.4f}"


def _maxima_rows(fit: ThreeStages, found: Findings) -> Iterator[pd.Series]:
    for number, search in enumerate(found.maxima, start=1):
        for i, stage in enumerate(search.stages):
            yield pd.Series(
                [stage.loglike, search.found[i], _leads_to(fit, number, stage)],
                ["log lik.", "starts", "leads to"],
                name=f"Stage {number}, {'used' if i == search.own else 'other'}",
            )


def search_warnings(fit: ThreeStages, found: Findings) -> Iterator[str]:
    """Yield a sentence for each stage that matters and has a higher maximum."""
    for number, search in enumerate(found.maxima, start=1):
        ratio = {1: "lambda_g", 2: "lambda_z"}.get(number)
        if search.own == 0 or (ratio and ratio not in fit.break_tests):
            continue
        best, own = search.stages[0], search.stages[search.own]
        shown = best.params.filter(_PARAMETERS_SHOWN).items()
        place = ", ".join(f"{name} = {x:.3f}" for name, x in shown)
        advice = "Impose that ratio" if ratio else "Bound the parameters near it"
        yield (
            f"Stage {number} has a maximum {best.loglike - own.loglike:.3f} higher "
            f"than the one used, at {place}. It leads to "
            f"{_leads_to(fit, number, best)}, against "
            f"{_leads_to(fit, number, own).partition('= ')[2]}. {advice} to see how "
            "much it matters."
        )


def diagnostic_record(fit: ThreeStages, found: Findings) -> dict[str, Any]:
    """Return the diagnostics as ``parameters.json`` holds them."""
    tests = diagnostics.residual_tests(fit.stages[2])
    return {
        "residual_tests": {
            series: tests.loc[series].to_dict("index")
            for series in ("output", "inflation")
        },
        "profiles": {
            p.name: {
                "interval_95": p.interval(),
                "values": p.table.index.tolist(),
                "loglike": p.table.loglike,
                "rstar": p.table.rstar,
            }
            for p in found.profiles
        },
        "maxima": [
            {
                "seed": found.request.seed,
                "failed": search.failed,
                "found": search.table.to_dict("records"),
            }
            for search in found.maxima
        ],
    }
