"""Read and prepare data."""

import numpy as np
import pandas as pd

from hlwlib._files import bundled
from hlwlib.data._transform import (
    annual_rate,
    carry_forward,
    expectations,
    inflation,
    join,
    quarterly,
)


def raw(name: str) -> dict[str, pd.Series]:
    series = {}
    for path in sorted(bundled(name).glob("*.csv")):
        frame = pd.read_csv(path, index_col=0)
        frame.index = pd.PeriodIndex(frame.index, freq=frame.index.name[0].upper())
        series |= {code: frame[code].dropna() for code in frame}
    return series


def load(name: str) -> pd.DataFrame:
    s = raw(name)
    pi = inflation(s["pcepilfe"])
    early = quarterly(carry_forward(s["discount_rate"], "1964Q4"))
    rate = join(early, quarterly(s["fedfunds"]), "1965Q1")
    data = pd.DataFrame(
        {
            "gdp_log": np.log(s["gdpc1"]),
            "inflation": pi,
            "inflation_expectations": expectations(pi),
            "interest": annual_rate(rate),
        }
    ).dropna()
    data["covid"] = s["stringency"].reindex(data.index, fill_value=0.0)
    data.attrs = {"source": name, "notes": []}
    return data.rename_axis("quarter")


from hlwlib.data._checks import check_inputs
from hlwlib.data._inputs import read_inputs
from hlwlib.data._nyfed import Published, read_published, read_real_time

DATASETS = ("us",)
