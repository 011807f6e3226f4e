"""The latest r* by each model, for "r* today" and the front page.

It needs ``hlwlib fetch nyfed``. The pages call `latest`, which estimates afresh from
whatever has been fetched, and otherwise reads what this script stored.
"""

import warnings
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import hlwlib
from hlwlib import plots
from hlwlib.book import stored
from scripts.results import store, verdict_of

ECONOMIES = {"us": "United States", "ca": "Canada", "ea": "Euro area"}
MODELS = {
    "hlw2023": "Holston-Laubach-Williams",
    "anchored": "Anchored",
    "lw2023": "Laubach-Williams",
    "shadow": "Shadow-rate model",
}
#: The models that each workbook's inputs serve, and the economies that it has.
WORKBOOKS = {"HLW": (["hlw2023", "anchored"], [*ECONOMIES]), "LW": (["lw2023"], ["us"])}
KEYS = ["economy", "model", "quarter"]


def fetched_inputs(workbook: str) -> dict[str, pd.DataFrame]:
    """Return each economy's inputs in the newest such workbook, if one is fetched."""
    folder = hlwlib.data.download_folder() / "nyfed"
    # The archived workbooks have a date in their names, and inputs from 2023 on.
    files: list[Path] = sorted(
        folder.glob(f"{workbook}_current_estimates_202[3-9]Q?.xlsx")
    )
    files += folder.glob(f"{workbook}_current_estimates.xlsx")
    economies = WORKBOOKS[workbook][1] if files else []
    return {code: hlwlib.read_inputs(files[-1], economy=code) for code in economies}


def estimates(data: pd.DataFrame, model: str) -> pd.DataFrame:
    """Return two-sided r* with its 90% band, one-sided r*, and the verdict."""
    with warnings.catch_warnings():  # the table says if the result cannot be used
        warnings.simplefilter("ignore", hlwlib.EstimationWarning)
        fit = hlwlib.estimate(data, model)
        path = hlwlib.compare({model: fit}).paths[model]
        verdict = {"usable": int(fit.usable), **verdict_of(fit)}
    return path.assign(one_sided=fit.filtered.rstar, **verdict)


def compute(known: pd.DataFrame | None = None) -> pd.DataFrame | None:
    """Estimate from the fetched workbooks, unless the ``known`` results are later."""
    paths = {}
    for workbook, (models, _) in WORKBOOKS.items():
        for code, data in fetched_inputs(workbook).items():
            for model in models:
                if known is None or known.loc[code, model].index[-1] <= data.index[-1]:
                    paths[code, model] = estimates(data, model)
    return pd.concat(paths, names=KEYS) if paths else None


def latest() -> pd.DataFrame:
    """Return every estimate by economy, model and quarter, with its ``source``."""
    known = stored("today").tables["rstar"].sort_index()
    # Its chains take too long for a build, so the shadow-rate model is always stored.
    shadow = stored("shadow_since").tables
    trend = shadow["series"].sort_index().loc["outliers", "real_rate_trend"]
    trend = trend[["q50", "q05", "q95"]].set_axis(["rstar", "lower", "upper"], axis=1)
    verdict = shadow["verdicts"].loc["outliers"]
    trend = trend.assign(usable=int(verdict.grade != "unusable"), **verdict)
    table = pd.concat([known, pd.concat({("us", "shadow"): trend}, names=KEYS)])
    table["source"] = "stored"
    if (fresh := compute(known)) is not None:
        replaced = table.index.droplevel(2).isin(fresh.index.droplevel(2))
        table = pd.concat([table[~replaced], fresh.assign(source="fetched")])
    return table.sort_index()


def last_quarter(table: pd.DataFrame) -> pd.DataFrame:
    """Return the last row for each economy and model, in the pages' order."""
    rows = table.groupby(KEYS[:2]).tail(1).reset_index("quarter")
    return rows.loc[[(e, m) for e in ECONOMIES for m in MODELS if (e, m) in rows.index]]


def vintage(table: pd.DataFrame) -> str:
    """Say where the main estimates come from, in a sentence."""
    row = last_quarter(table).loc["us", "hlw2023"]
    if row.source == "fetched":
        return (
            "The estimates were computed when this page was built, from the New York "
            f"Fed's inputs to {row.quarter}."
        )
    return (
        "The estimates are stored results, from the New York Fed's inputs to "
        f"{row.quarter}: no later data had been downloaded when this page was built."
    )


def coverage_without_anchor() -> float:
    """Return how often the anchored model's last band holds r*, if HLW's is true."""
    runs = stored("grades").tables["estimates"].xs(("hlw", "anchored"), level=[0, 2])
    return runs.true_rstar.between(runs.low, runs.high).mean()


def figure(table: pd.DataFrame, since: str = "1961Q1") -> Figure:
    """Draw each economy's estimates, with their bands."""
    drawn, axes = plots.figure(len(ECONOMIES), sharex=True, figsize=(7, 7))
    styles = dict(
        zip(
            MODELS,
            zip(plots.COLORS.values(), ["-", "--", "-.", ":"], strict=False),
            strict=True,
        )
    )
    for ax, (code, name) in zip(axes, ECONOMIES.items(), strict=True):
        for model in last_quarter(table).loc[code].index:
            path, (color, dashes) = table.loc[code, model][since:], styles[model]
            plots.band(ax, path.lower, path.upper, color=color, alpha=0.12)
            ax.plot(
                plots.years(path.index),
                path.rstar,
                dashes,
                color=color,
                label=MODELS[model],
            )
        ax.axhline(0, color="0.5", linewidth=0.6)
        end = last_quarter(table).loc[code].quarter.max()
        ax.set(title=f"{name}, to {end}", ylabel="percent a year")
    drawn.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2
    )
    return drawn


if __name__ == "__main__":
    table = compute()
    if table is None or len(last_quarter(table)) < 7:
        raise SystemExit("error: run `hlwlib fetch nyfed` first.")
    store("today", {"rstar": table.round(5)}, {"workbooks": WORKBOOKS, "seed": 0})
