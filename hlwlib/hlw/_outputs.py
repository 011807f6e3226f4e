"""The folder that holds a fit."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd

from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.figure import is_us
from hlwlib._display.folder import Folder, to_csv, write_folder
from hlwlib.core.settings import switches
from hlwlib.hlw._extension import as_inputs
from hlwlib.hlw._figures import overview, profile_figure, residual_panels
from hlwlib.hlw._procedure import ThreeStages
from hlwlib.hlw._searches import Findings, all_warnings, diagnostic_record
from hlwlib.hlw._summary import paths_table, spread, summarise


def inputs_of(fit: ThreeStages) -> pd.DataFrame:
    """Return a fit's data, or a stand-in for them if it was made from a sample."""
    return as_inputs(fit.sample) if fit.data.empty else fit.data


def save(fit: ThreeStages, found: Findings, folder: Folder) -> None:
    """Write a fit's files."""
    write_folder(
        folder,
        "hlw",
        fit_record(fit, found),
        estimates=paths_table(fit, found.errors),
        inputs=inputs_of(fit),
        summary=summarise(fit, found),
        figures=_figures(fit, found),
        details=_details(fit, found),
    )


def fit_record(fit: ThreeStages, found: Findings) -> dict[str, Any]:
    """Return what ``parameters.json`` says of a fit."""
    errors, quarters = found.errors, fit.real_rate.index
    return {
        "model": fit.model,
        "start": quarters[0],
        "end": quarters[-1],
        "nowcasts": list(fit.nowcasts),
        "data_sha256": hashlib.sha256(to_csv(inputs_of(fit))).hexdigest(),
        "usable": fit.usable,
        "warnings": all_warnings(fit, found),
        "lambda_g": fit.lambda_g,
        "lambda_z": fit.lambda_z,
        "stages": [
            {
                "params": stage.params.to_dict(),
                "loglike": stage.loglike,
                "initial_state": stage.model.xi0,
                "initial_covariance": stage.model.P0,
                "converged": stage.converged,
                "gradient": stage.gradient,
                "ratios": {k: x for k, x in stage.values.items() if "lambda" in k},
                "bounds": {name: stage.bounds[name] for name in stage.free},
            }
            for stage in fit.stages
        ],
        "break_tests": {name: t.statistics for name, t in fit.break_tests.items()},
        "trend_shocks": fit.trend_shocks.to_dict(),
        "standard_errors": errors
        and {
            "draws": errors.draws,
            "seed": errors.seed,
            "rejected": errors.rejected,
            "rejected_by": errors.rejected_by,
            "t": errors.params.t.dropna().to_dict(),
            **errors.summary.to_dict(),
        },
        "diagnostics": diagnostic_record(fit, found),
        "options": asdict(fit.settings)
        | {
            "textbook": sorted(switches(fit.settings.textbook)),
            "kappa_windows": fit.sample.edition.kappa_windows,
        },
        "edition": asdict(fit.sample.edition),
        "request": found.request._asdict(),
    }


def _figures(fit: ThreeStages, found: Findings) -> Iterator[str]:
    yield chart(overview(fit, spread(fit, found.errors), 0.9), us=is_us(fit.data.attrs))
    yield html.paragraph(
        "A two-sided estimate uses the whole sample, and a one-sided estimate the "
        "data up to its own quarter. Standard errors count the uncertainty of the "
        "filter and of the estimated parameters, but not that of a ratio that a "
        "break test gave, or of the model itself."
    )


def _details(fit: ThreeStages, found: Findings) -> Iterator[str]:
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
    for profile in found.profiles:
        description = f"The profile likelihood of {profile.name}, and r* along it"
        yield html.image(profile_figure(profile), description)
    if found.profiles:
        yield html.paragraph(
            "A profile holds one parameter and maximises over the rest. Values above "
            "the dashed line are in its 95% interval, and the dot is the fit. An "
            "interval that is cut off met a bound, or the end of the search."
        )
    for number, search in enumerate(found.maxima, start=1):
        if len(search.stages) > 1:
            table = search.table.drop(columns=["own", "found"]).T
            table.columns = ["used" if own else "other" for own in search.table.own]
            yield html.paragraph(f"The local maxima of Stage {number}:")
            yield html.table(table, 4)
