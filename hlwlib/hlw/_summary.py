"""A fit as tables, with the answer first."""

import numpy as np
import pandas as pd

from hlwlib._display.figure import normal_band
from hlwlib._display.folder import source_name
from hlwlib._display.text import Text, formatted, layout
from hlwlib._errors import InputError
from hlwlib.core.settings import switches
from hlwlib.core.uncertainty import (
    StandardErrors,
    parameter_covariance,
    parameter_table,
)
from hlwlib.hlw._procedure import ThreeStages
from hlwlib.hlw._searches import Findings, all_warnings, diagnostic_tables
from hlwlib.hlw._verdict import listed, said_in

_LABELS = {"rstar": "r*", "g": "g", "potential": "y*", "output_gap": "output gap"}


def spread(fit: ThreeStages, errors: StandardErrors | None) -> pd.DataFrame:
    """Return the standard errors of ``fit.smoothed``, or NaN if there are none.

    A nowcast has the last complete quarter's variance, plus what the filter adds.
    """
    if errors is None:
        return fit.smoothed * np.nan
    variance = errors.all_series**2
    if len(fit.nowcasts):
        before, after = (fit._extended[k].variance[variance.columns] for k in (0, -1))
        added = after.loc[fit.nowcasts] - before.iloc[-1]
        variance = pd.concat([variance, added + variance.iloc[-1]])
    return variance.clip(0) ** 0.5


def paths_table(fit: ThreeStages, errors: StandardErrors | None) -> pd.DataFrame:
    """Return every series with its standard error, in the authors' order."""
    sides, se = (
        {"filtered": fit.filtered, "smoothed": fit.smoothed},
        spread(fit, errors),
    )
    names = ("rstar", "g", "z", "output_gap")
    columns = {f"{n}_{side}": table[n] for side, table in sides.items() for n in names}
    columns |= {f"se_{name}": se[name] for name in ("potential", *names)}
    columns |= {f"potential_{side}": table.potential for side, table in sides.items()}
    table = pd.DataFrame(columns | {"real_rate": fit.real_rate})
    return table.assign(nowcast=table.index.isin(fit.nowcasts).astype(int))


def summarise(fit: ThreeStages, found: Findings) -> Text:
    """Give r*, the verdict, and a table like Holston, Laubach and Williams's first."""
    errors, quarters = found.errors, fit.sample.quarters
    se = spread(fit, errors) if errors else fit._extended[-1].variance ** 0.5
    last = fit.filtered.drop(columns="potential").iloc[-1]
    lower, upper = normal_band(last.rstar, se.rstar.iloc[-1])
    answer = (
        f"r* in {last.name}{' (a nowcast)' * (last.name > quarters[-1])}: "
        f"{last.rstar:z.2f} percent, 90% band {lower:z.2f} to {upper:z.2f}"
    )
    source = source_name(fit.data.attrs)
    head = [
        *([answer, fit.verdict] if fit.usable else [fit.verdict, answer]),
        f"Model {fit.model}" + (f" on {source}" if source else ""),
        f"Sample {quarters[0]}-{quarters[-1]}, {len(quarters)} quarters",
    ]
    latest = pd.DataFrame({"estimate": last, "s.e.": se[last.index].iloc[-1]})
    latest.loc["real rate less r*"] = (
        fit.real_rate.iloc[-1] - last.rstar,
        se.rstar.iloc[-1],
    )
    tables = {
        f"In {last.name}": latest.rename(index=_LABELS),
        "Parameters": _parameters(fit),
    }
    notes = ["g, sigma_g and sigma_rstar are at annual rates."]
    if errors:
        table = errors.summary.loc[["rstar", "g", "potential"]].rename(index=_LABELS)
        title = "Standard errors, each with its Monte Carlo error"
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
    notes += [
        n for n in fit.data.attrs.get("notes", []) if not said_in(n, fit.warnings)
    ]
    if fit.settings.method != "hlw":
        notes.append(f"The method is {fit.settings.method}, not the published one.")
    if chosen := switches(fit.settings.textbook):
        notes.append(f"In textbook form: {', '.join(sorted(chosen))}.")
    others = [w for w in all_warnings(fit, found) if w not in head]
    return layout(
        "\n".join(head), tables | diagnostic_tables(fit, found), others, notes
    )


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
