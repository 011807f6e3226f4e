"""The tables, panels and further searches that describe the three stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from hlwlib import plots
from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.figure import Panel, normal_band
from hlwlib._display.result import Description
from hlwlib._display.text import formatted
from hlwlib._errors import InputError
from hlwlib._findings import Finding, finding
from hlwlib._origin import source_name
from hlwlib.core.median_unbiased import (
    BreakTest,
    growth_break_test,
    is_curve_break_test,
    residual_break_test,
)
from hlwlib.core.settings import switches
from hlwlib.core.stage import Stage
from hlwlib.core.uncertainty import (
    StandardErrors,
    parameter_covariance,
    parameter_table,
)
from hlwlib.hlw import diagnostics
from hlwlib.hlw._checks import listed
from hlwlib.hlw._nowcast import ThreeStages

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: By series, the keywords of :func:`hlwlib.plots.lines`.
LABELS: dict[str, dict[str, Any]] = {
    "rstar": {"title": "The natural rate, r*", "unit": "percent a year"},
    "g": {"title": "Trend growth, g", "unit": "percent a year"},
    "z": {"title": "Other determinants, z", "unit": "percentage points"},
    "output_gap": {"title": "Output gap", "unit": "percent of potential"},
    "rate_gap": {"title": "Real-rate gap, r − r*", "unit": "percentage points"},
    "potential": {"title": "Potential output", "unit": "100 × log"},
    "inflation": {"title": "Inflation", "unit": "percent a year"},
    "interest": {"title": "Nominal rate", "unit": "percent a year"},
    "real_rate": {"title": "Real rate", "unit": "percent a year"},
    "rstar_filtered": {
        "title": "The natural rate, one-sided",
        "unit": "percent a year",
    },
}

_TESTS = {
    "ljung_box": "Ljung-Box, 8 lags",
    "jarque_bera": "Jarque-Bera",
    "variance_ratio": "variance ratio",
}
_PARAMETERS_SHOWN = ("a_r", "b_y", "sigma_gap")

_SYMBOLS = {"rstar": "r*", "potential": "y*", "output_gap": "output gap"}


class Request(NamedTuple):
    """The options of a summary, and their defaults."""

    draws: int = 5000
    seed: int = 0
    starts: int = 0
    profiles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Searches:
    """What a request brought. ``failure`` says why there are no standard errors."""

    request: Request
    errors: StandardErrors | None = None
    failure: str = ""
    maxima: Sequence[diagnostics.Maxima] = ()
    profiles: Sequence[diagnostics.Profile] = ()


def diagnostic_tables(fit: ThreeStages, found: Searches) -> dict[str, pd.DataFrame]:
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


def _maxima_rows(fit: ThreeStages, found: Searches) -> Iterator[pd.Series]:
    for number, search in enumerate(found.maxima, start=1):
        for i, stage in enumerate(search.stages):
            yield pd.Series(
                [stage.loglike, search.found[i], _leads_to(fit, number, stage)],
                ["log lik.", "starts", "leads to"],
                name=f"Stage {number}, {'used' if i == search.own else 'other'}",
            )


def search_findings(fit: ThreeStages, found: Searches) -> Iterator[Finding]:
    """Doubt the standard errors, and each stage that matters and has a higher peak."""
    for text in found.errors.warnings if found.errors else ():
        yield finding("rejected_draws", text)
    if found.failure:
        yield finding("no_standard_errors", found.failure)
    for number, search in enumerate(found.maxima, start=1):
        ratio = {1: "lambda_g", 2: "lambda_z"}.get(number)
        if search.own == 0 or (ratio and ratio not in fit.break_tests):
            continue
        best, own = search.stages[0], search.stages[search.own]
        shown = best.params.filter(_PARAMETERS_SHOWN).items()
        place = ", ".join(f"{name} = {x:.3f}" for name, x in shown)
        advice = "Impose that ratio" if ratio else "Bound the parameters near it"
        yield finding(
            "higher_maximum",
            f"Stage {number} has a maximum {best.loglike - own.loglike:.3f} higher "
            f"than the one used, at {place}. It leads to "
            f"{_leads_to(fit, number, best)}, against "
            f"{_leads_to(fit, number, own).partition('= ')[2]}. {advice} to see how "
            "much it matters.",
        )


def spread(fit: ThreeStages, errors: StandardErrors | None) -> pd.DataFrame:
    """Return the standard errors of ``fit.smoothed``.

    Without ``errors`` they take the parameters as known. With them, a nowcast has the
    last complete quarter's variance, plus what the filter adds.
    """
    variance = errors.all_series**2 if errors else fit._filter_variance
    if len(fit.nowcasts):
        after = fit._own(fit._written.smoothed_sd)[variance.columns] ** 2
        added = (
            after.loc[fit.nowcasts] - fit._filter_variance.iloc[-1] + variance.iloc[-1]
        )
        variance = pd.concat([variance, added[variance.columns]]) if errors else after
    return fit._after_judgement(variance.clip(0) ** 0.5)


def paths_table(fit: ThreeStages, errors: StandardErrors | None) -> pd.DataFrame:
    """Return every series with its standard error, in the authors' order."""
    sides = {"filtered": fit.filtered, "smoothed": fit.smoothed}
    se = spread(fit, errors) if errors else fit.smoothed * np.nan
    names = ("rstar", "g", "z", "output_gap")
    columns = {f"{n}_{side}": table[n] for side, table in sides.items() for n in names}
    columns |= {f"se_{name}": se[name] for name in ("potential", *names)}
    columns |= {f"potential_{side}": table.potential for side, table in sides.items()}
    table = pd.DataFrame(columns | {"real_rate": fit.real_rate})
    return table.assign(nowcast=table.index.isin(fit.nowcasts).astype(int))


def describe(fit: ThreeStages, found: Searches, read: list[str]) -> Description:
    """Give tables like Holston, Laubach and Williams's first, and notes.

    ``read`` are the notes on how the data were read.
    """
    errors, quarters = found.errors, fit.sample.quarters
    se = spread(fit, errors)
    last = fit.filtered.drop(columns="potential").iloc[-1]
    source = source_name(fit.data)
    head = [
        f"Model {fit.model}" + (f" on {source}" if source else ""),
        f"Sample {quarters[0]}-{quarters[-1]}, {len(quarters)} quarters",
    ]
    latest = pd.DataFrame({"estimate": last, "s.e.": se[last.index].iloc[-1]})
    latest.loc["real rate less r*"] = (
        fit.real_rate.iloc[-1] - last.rstar,
        se.rstar.iloc[-1],
    )
    tables = {
        f"In {last.name}": latest.rename(index=_SYMBOLS),
        "Parameters": _parameters(fit),
    }
    notes = ["g, sigma_g and sigma_rstar are at annual rates."]
    if errors:
        table = errors.summary.loc[["rstar", "g", "potential"]].rename(index=_SYMBOLS)
        title = "Standard errors, each with its Monte Carlo error"
        title += ", before any judgement" * bool(getattr(fit, "_judged", None))
        tables[title] = table.set_axis(["mean", "error", "final", "error"], axis=1)
        causes = "; ".join(f"{n} with {why}" for why, n in errors.rejected_by.items())
        notes.append(
            f"{errors.draws} draws, seed {errors.seed}. Rejected: {errors.rejected}"
            + (f" ({causes})." if causes else ".")
        )
    else:
        notes.append("With no draws, the band takes the parameters as known.")
    if len(fit.nowcasts):
        notes.append(
            f"There is no GDP yet for {listed(list(fit.nowcasts))}. The nowcast rests "
            "on inflation and past real rates, with the sample's parameters."
        )
    notes += read
    if fit.settings.method != "hlw":
        notes.append(f"The method is {fit.settings.method}, not the published one.")
    if chosen := switches(fit.settings.textbook):
        notes.append(f"In textbook form: {', '.join(sorted(chosen))}.")
    return Description(head, tables | diagnostic_tables(fit, found), notes)


def _parameters(fit: ThreeStages) -> pd.DataFrame:
    stage, rows = fit.stages[2], {}
    for name in ("lambda_g", "lambda_z"):
        remark = "imposed" if name in stage.values else "implied"
        if test := fit.break_tests.get(name):
            statistic = fit.settings.statistic
            remark = f"{statistic} = {test.statistics[statistic]:.3f}"
        rows[name] = getattr(fit, name), np.nan, remark
    try:
        t = parameter_table(stage, parameter_covariance(stage)).t
    except InputError:
        t = stage.params * np.nan
    for name, value in stage.params.items():
        remark = "on its bound" if name in stage.on_bound else ""
        label = f"{name} (quarter)" if name in ("sigma_g", "sigma_z") else name
        rows[label] = value, t[name], remark if name in stage.free else "fixed"
        if name == "a_y2":
            rows["a_y1 + a_y2"] = stage.values["a_y1"] + value, np.nan, ""
    rows |= {name: (x, np.nan, "implied") for name, x in fit.trend_shocks.items()}
    rows["log likelihood"] = fit.loglike, np.nan, ""
    table = pd.DataFrame(rows.values(), list(rows), ["estimate", "t", ""])
    return formatted(table, estimate=".4f", t=".2f")


def sections(fit: ThreeStages, found: Searches) -> Iterator[str]:
    """Yield what the report has after the summary."""
    yield html.heading("The three stages")
    stages = {
        f"Stage {number}": {**stage.params, "log likelihood": stage.loglike}
        for number, stage in enumerate(fit.stages, start=1)
    }
    table = pd.DataFrame(stages)
    yield html.table(
        table.sort_index(key=lambda x: x == "log likelihood", kind="stable"), 4
    )
    yield html.heading("Diagnostics")
    yield chart(residual_panels(fit))
    yield html.paragraph(
        "If the model is right, these residuals are independent and standard normal, "
        "and 19 in 20 lie in the band. In the summary, a small p counts "
        "against independence (Ljung-Box), normality (Jarque-Bera) or a constant "
        "variance (the ratio of the last third of the sample to the first)."
    )
    yield from (chart(profile_panels(profile)) for profile in found.profiles)
    if found.profiles:
        yield html.paragraph(
            "A profile holds one parameter and maximises over the rest. Values above "
            "the dashed line are in its 95% interval, and the peak is the fit. An "
            "interval that is cut off met a bound, or the end of the search."
        )
    for number, search in enumerate(found.maxima, start=1):
        if len(search.stages) > 1:
            table = search.table.drop(columns=["own", "found"]).T
            table.columns = ["used" if own else "other" for own in search.table.own]
            yield html.paragraph(f"The local maxima of Stage {number}:")
            yield html.table(table, 4)


def residual_panels(fit: ThreeStages) -> list[Panel]:
    """Return the standardised residuals of output and inflation."""
    return [
        Panel(
            f"Forecast errors in {name}",
            {"residual": errors},
            "standard deviations",
            {"95% band": normal_band(0 * errors, 0 * errors + 1, 0.95)},
        )
        for name, errors in diagnostics.residuals(fit.stages[2]).items()
    ]


def profile_panels(profile: diagnostics.Profile) -> list[Panel]:
    """Return a profile likelihood, and the latest r* that goes with each value."""
    table, name = profile.table, profile.name
    fall = table.loglike - table.loglike.max()
    lines = {"profile": fall, "95% limit": 0 * fall - 1.96**2 / 2}
    return [
        Panel(f"The log likelihood by {name}", lines, "less its maximum"),
        Panel(f"The latest r* by {name}", {"profile": table.rstar}, "percent a year"),
    ]


def bootstrap_figure(
    fit: ThreeStages, bands: pd.DataFrame, params: pd.DataFrame, name: str, level: float
) -> "Figure":
    """Draw a series with its band, above histograms of the replications' ratios."""
    import matplotlib.pyplot as plt  # slow to load

    mosaic: list = [["path", "path"], ["lambda_g", "lambda_z"]]
    with plt.rc_context(plots.STYLE):
        figure, axes = plt.subplot_mosaic(
            mosaic, figsize=(7, 5.4), height_ratios=[1.5, 1]
        )
        ax = axes.pop("path")
        plots.band(ax, bands.lower, bands.upper, label=f"{level:.0%} band")
        plots.lines({"two-sided estimate": bands.estimate}, ax, **LABELS[name])
        for ratio, ax in axes.items():
            draws = params[ratio]
            ax.hist(draws[draws < float("inf")], bins=25, color=plots.COLORS["sky"])
            ax.axvline(getattr(fit, ratio), color="black", linestyle="--")
            ax.set(title=rf"$\{ratio}$ (dashed: the estimate)", ylabel="replications")
    return figure
