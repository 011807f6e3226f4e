"""Tables and panels of the shadow-rate model's results."""

from dataclasses import replace
from itertools import groupby

import pandas as pd

from hlwlib._display.figure import Panel, fan
from hlwlib._display.result import Description, headline
from hlwlib._display.text import Text, layout
from hlwlib.shadow._chains import Run
from hlwlib.shadow._model import Model

_MEANING = "Here r* is the trend of the real rate."
_BAND = {"q50": "median", "q05": "5%", "q95": "95%"}
_TITLES = {
    "rstar": "Trend real rate",
    "real_rate_trend": "Trend real rate",
    "inflation_trend": "Trend inflation",
    "inflation_4q": "Four-quarter inflation",
}

Tables = dict[str, pd.DataFrame]


def series_title(name: str) -> str:
    """Return a series' name in words."""
    return _TITLES.get(name, name.replace("_", " ").capitalize())


def panels(series: Tables, model: Model) -> list[Panel]:
    """Return a panel for each table. The shadow rate is shown where it matters."""
    found = []
    for name, table in series.items():
        latent, bound = table.index[table["q05"] < table["q95"]], {}
        if name == "shadow_rate" and len(latent):
            table = table.loc[latent[0] - 4 : latent[-1] + 4]
            bound["lower bound"] = pd.Series(model.bound_at(table.index), table.index)
        panel = fan(table, series_title(name), "percent")
        found.append(replace(panel, lines={**panel.lines, **bound}))
    return found


def _title(model: Model) -> str:
    noise = ", inflation noise" * model.inflation_noise
    return (
        f"Johannsen-Mertens model: {model.variant}, "
        f"VAR({model.lags}) in order {model.gap_order}{noise}"
    )


def _spells(quarters: pd.Series) -> str:
    """Name the stretches of quarters that are marked as true."""
    runs = [
        list(run) for marked, run in groupby(quarters.index, quarters.get) if marked
    ]
    return ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else str(r[0]) for r in runs)


def _about_the_bound(data: pd.DataFrame, model: Model) -> str:
    bounds = model.bound_at(data.index)
    low, high = bounds.min(), bounds.max()
    bound = f"the bound of {low:g}" + f" to {high:g}" * bool(low < high)
    if spells := _spells(model.is_at_bound(data)):
        return f"At {bound}, treated as {model.at_bound}: {spells}"
    return f"The short rate is never at {bound}"


def _outliers(model: Model) -> list[str]:
    note = f"The gap and inflation are left out in {', '.join(model.outliers)}."
    return [note] if model.outliers else []


def _ending(series: Tables) -> Tables:
    """Return a table of each series in its last quarter."""
    rows = pd.DataFrame({name: table.iloc[-1] for name, table in series.items()}).T
    quarter = series["real_rate_trend"].index[-1]
    return {f"In {quarter}, percent a year": rows[list(_BAND)].rename(columns=_BAND)}


def of_posterior(
    data: pd.DataFrame,
    model: Model,
    run: Run,
    series: Tables,
    parameters: pd.DataFrame,
    convergence: pd.DataFrame,
) -> Description:
    """Describe a posterior."""
    lines = [
        _title(model),
        f"{data.index[0]} to {data.index[-1]} ({len(data)} quarters): "
        + ", ".join(data.columns),
        _about_the_bound(data, model),
        f"Chains: {run.chains}, each of {run.draws:,} draws after {run.burn:,}; "
        f"1 in {run.interval} kept; seed {run.seed}",
    ]
    if len(known := convergence.dropna()):
        rhat, ess = known["rhat"], known["ess"]
        lines += [
            f"Largest R-hat: {rhat.max():.3f} ({rhat.idxmax()})",
            f"Smallest effective sample: {ess.min():.0f} ({ess.idxmin()})",
        ]
    main = parameters[~parameters.index.str.contains(",")]  # matrices would fill pages
    rows = {}
    for name, row in main.iterrows():
        rows[name, ""] = row[list(_BAND)].to_numpy()
        rows[name, "prior"] = row[[f"prior_{level}" for level in _BAND]].to_numpy()
    both = pd.DataFrame(rows, list(_BAND.values())).T
    tables = _ending(series) | {"Parameters, each above its prior": both}
    return Description(lines, tables, [_MEANING, *_outliers(model)])


def of_forecast(model: Model, rows: dict[str, pd.Series], paths: int) -> Text:
    """Describe a predictive density."""
    table = pd.DataFrame(rows)
    lines = [
        f"Forecasts from {table.index[0] - 1}, over {paths:,} paths",
        _title(model),
    ]
    return layout(
        "\n".join(lines), {"Medians, in percent": table.T}, [], _outliers(model)
    )


def by_horizon(scores: pd.Series) -> pd.DataFrame:
    """Return mean scores with a row for each variable and a column for each horizon."""
    means = scores.groupby(["variable", "horizon"]).mean().unstack()
    return means.loc[scores.index.unique("variable")].dropna(axis=1, how="all")


def of_real_time(
    model: Model, series: Tables, crps: pd.Series, warnings: list[str]
) -> Text:
    """Describe a quasi-real-time run."""
    trend, tables = series["real_rate_trend"], _ending(series)
    lines = [
        headline("rstar", trend.q50, (trend.q05, trend.q95)),
        _title(model),
        f"End dates from {trend.index[0]} to {trend.index[-1]}",
    ]
    if crps.notna().any():
        title = "Mean CRPS by quarters ahead (lower is better)"
        tables[title] = by_horizon(crps).drop("shadow_rate")
    return layout("\n".join(lines), tables, warnings, [_MEANING, *_outliers(model)])
