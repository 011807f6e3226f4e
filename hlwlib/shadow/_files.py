"""The files that ``hlwlib shadow ... --out`` writes, by their names."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hlwlib._display import html
from hlwlib._display.folder import Files, plain_csv, report, to_json
from hlwlib._display.text import Text
from hlwlib._version import __version__
from hlwlib.shadow._archive import settings_of
from hlwlib.shadow._forecast import Forecast
from hlwlib.shadow._posterior import Posterior
from hlwlib.shadow._real_time import RealTime

_VERSIONS = {"format_version": 1, "hlwlib_version": __version__}


def output_files(
    stem: str,
    title: str,
    summary: Text,
    figures: list[str],
    tables: Mapping[str, pd.DataFrame],
    about: Mapping[str, Any],
) -> Files:
    """Return tables, settings and a report, whose names all begin with ``stem``."""
    page = [*figures, html.heading("Summary"), summary.details]
    return {
        **{f"{stem}{name}.csv": plain_csv(table) for name, table in tables.items()},
        f"{stem}.json": to_json({**_VERSIONS, **about}),
        f"{stem}.html": report(title, summary, page),
    }


def posterior_files(posterior: Posterior, command: dict[str, Any]) -> Files:
    """Return a posterior's folder, with the command that made it."""
    about = settings_of(posterior.model, posterior.run, posterior.warnings)
    settings = to_json(_VERSIONS | about | {"command": command})
    return posterior._files() | {"settings.json": settings}


def forecast_files(
    forecast: Forecast, outcomes: pd.DataFrame, about: dict[str, Any]
) -> Files:
    """Return a forecast's table, its settings and a report with fan charts."""
    longest = forecast.model.yield_names(forecast.history)[-1:]
    figures = [
        html.image(forecast.plot(name), f"Fan chart of {name}")
        for name in ("shadow_rate", "short_rate", *longest, "inflation_4q", "gap")
    ]
    table = forecast.scores(outcomes)
    table.insert(0, "quarter", forecast.quarters[table.index.get_level_values(1) - 1])
    page = [*map(html.warning, about["warnings"]), *figures]
    title = "Shadow-rate forecasts"
    return output_files("forecast", title, forecast.summary(), page, {"": table}, about)


def real_time_files(result: RealTime, command: dict[str, Any]) -> Files:
    """Return a quasi-real-time run's tables, its settings and a report."""
    figure = html.image(result.plot(), "The trends and the shadow rate in real time")
    title = "Shadow-rate model in quasi-real time"
    tables = {
        "_estimates": result.estimates,
        "_forecasts": result.forecasts,
        "_joint_scores": result.joint_log_scores.to_frame(),
    }
    about = settings_of(result.model, result.run, result.warnings) | {
        "command": command
    }
    return output_files("real_time", title, result.summary(), [figure], tables, about)
