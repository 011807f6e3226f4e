"""The scoreboard's data: the US as it stood at each origin, and the panel."""

from functools import cache

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import trends
from hlwlib.data import expectations, fetched, inflation, quarterly, raw

FINAL = pd.Period("2019Q4")
SURVEYS = ["inflation_survey", "interest_survey"]


@cache
def _vintages(name: str) -> pd.DataFrame:
    table = pd.read_excel(fetched(f"real-time/{name}QvQd.xlsx"), engine="openpyxl")
    dates = pd.PeriodIndex(table.pop("DATE").str.replace(":", ""), freq="Q")
    return table.set_axis(dates).rename(columns=lambda x: x[-4:])


def us_as_of(origin: pd.Period) -> pd.DataFrame:
    """Return the US inputs as they stood a quarter after an origin, or the latest."""
    data, series = hlwlib.load("us").drop(columns="covid"), raw("us")
    if origin != FINAL:
        vintage = f"{origin + 1}"[-4:]
        data["gdp_log"] = np.log(_vintages("ROUTPUT")[vintage])
        data["inflation"] = rate = inflation(_vintages("PCONX")[vintage].dropna())
        data["inflation_expectations"] = expectations(rate)
    data = data.dropna()
    for code, name in {"unrate": "unemployment", "gs2": "yield_2y"}.items():
        data[name] = quarterly(series[code])
    data = data.assign(**{f"yield_{n}y": quarterly(series[f"gs{n}"]) for n in (5, 10)})
    data = data.assign(**trends.load("us")[["long_rate", "aaa", "baa"]])
    data = data.assign(**trends.load("del-negro-2017")[SURVEYS])[:origin]
    assert data.index[-1] == origin
    return data


@cache
def panel() -> dict[str, pd.DataFrame]:
    """Return the 32 economies."""
    return hlwlib.data.read_panel()
