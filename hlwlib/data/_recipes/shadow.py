"""Johannsen and Mertens's recipe: a gap, inflation and four interest rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.core.series import log
from hlwlib.data._recipes.recipe import Need, Recipe
from hlwlib.data._transform import inflation, quarterly

_RATES = {
    "tb3ms": "short_rate",
    "gs2": "yield_2y",
    "gs5": "yield_5y",
    "gs10": "yield_10y",
}


def _fred(code: str, title: str, since: str | None = "1960Q1", **kind: bool) -> Need:
    where = f"https://fred.stlouisfed.org/series/{code}"
    return Need(title, [code], where, since, convert=quarterly, **kind)


_rate = partial(_fred, rate=True)
_SHARED = {
    "pcectpi": _fred("PCECTPI", "The PCE price index", "1959Q4"),
    "tb3ms": _rate("TB3MS", "The three-month bill rate"),
    "gs2": _rate("GS2", "The two-year yield", None),
    "gs5": _rate("GS5", "The five-year yield"),
    "gs10": _rate("GS10", "The ten-year yield"),
}


def _compounded(rate: pd.Series) -> pd.Series:
    return 100 * np.log1p(rate / 100)


def _output_gap(gdpc1: pd.Series, gdppot: pd.Series) -> pd.Series:
    gap = 100 * log(gdpc1 / gdppot)
    if abs(gap.mean()) > 3:  # the CBO's gap averages under 1 in size
        raise InputError(
            f"Real GDP and potential GDP differ by {gap.mean():.0f}% on average, so "
            "they are in the dollars of different years. Download both again."
        )
    return gap


def _unemployment_gap(unrate: pd.Series, nrou: pd.Series) -> pd.Series:
    return _compounded(nrou) - _compounded(unrate)  # positive in a boom


@dataclass(frozen=True)
class _ShadowRecipe(Recipe):
    """A recipe whose ``combine`` makes the gap, from the needs that are its own."""

    def apply(
        self, series: Mapping[str, pd.Series], stringency: pd.Series | None = None
    ) -> pd.DataFrame:
        """Make the shadow-rate model's inputs from series named by FRED's codes."""
        by_quarter = {name: quarterly(series[name]) for name in self.needs}
        own = {k: values for k, values in by_quarter.items() if k not in _SHARED}
        columns = {
            "gap": self.combine(**own),
            "inflation": inflation(by_quarter["pcectpi"]),
            **{name: _compounded(by_quarter[code]) for code, name in _RATES.items()},
        }
        data = pd.DataFrame(columns).sort_index().rename_axis("quarter")
        # The CBO's series run ten years ahead, and the rates a quarter ahead of GDP.
        data = data.loc[self.start : data.iloc[:, :3].dropna().index[-1]]
        data.attrs["notes"] = [
            f"{name} ends in {last}. After that it is missing data."
            for name in data
            if (last := data[name].last_valid_index()) != data.index[-1]
        ]
        return data


_OUTPUT = {
    "gdpc1": _fred("GDPC1", "Real GDP"),
    "gdppot": _fred("GDPPOT", "The CBO's potential GDP"),
}
_UNEMPLOYMENT = {
    "unrate": _rate("UNRATE", "The unemployment rate"),
    "nrou": _rate("NROU", "The CBO's natural rate of unemployment"),
}
SHADOW_RECIPES: dict[str, Recipe] = {
    "shadow": _ShadowRecipe(_OUTPUT | _SHARED, _output_gap, "1960Q1"),
    "shadow-unemployment": _ShadowRecipe(
        _UNEMPLOYMENT | _SHARED, _unemployment_gap, "1960Q1"
    ),
}
