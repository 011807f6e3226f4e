"""The papers' recipes: HLW's for four economies, then Johannsen and Mertens's.

Copy one of the first for a fifth economy. The last makes the shadow-rate model's gap,
inflation and four interest rates.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from pandas import DataFrame, Series

from hlwlib._errors import InputError
from hlwlib.core.series import log
from hlwlib.data._recipe import EURO_AREA_WEIGHTS, Need, Recipe
from hlwlib.data._seasonal import seasonally_adjust
from hlwlib.data._transform import inflation, join, monthly, quarterly, splice

Inputs = tuple[Series, Series, Series]  # real GDP, inflation and the interest rate

_FRED = "https://fred.stlouisfed.org/series/"
_STATCAN = "Statistics Canada (https://www150.statcan.gc.ca), table "
_ECB = "the ECB Data Portal (https://data.ecb.europa.eu)"
_AWM = "https://eabcn.org/page/area-wide-model, in the Area-Wide Model's database"
_OECD = "the OECD Data Explorer (consumer price indices) or at " + _FRED


def _us(gdp: Series, prices: Series, discount: Series, funds: Series) -> Inputs:
    return gdp, inflation(prices), join(discount, funds, "1965Q1")


US = Recipe(
    needs={
        "gdp": Need("Real GDP", ["GDPC1"], _FRED + "GDPC1"),
        "prices": Need("The core PCE price index", ["PCEPILFE"], _FRED + "PCEPILFE"),
        "discount": Need(
            "The discount rate", ["INTDSRUSM193N"], _FRED + "INTDSRUSM193N", rate=True
        ),
        "funds": Need(
            "The federal funds rate", ["FEDFUNDS"], _FRED + "FEDFUNDS", "1965Q1", True
        ),
    },
    combine=_us,
    start="1961Q1",
    countries={"USA": 1},
)


def _month_ends(target: Series) -> Series:
    return monthly(target[target != 0], last=True)  # 0 marks a day that was closed


def _canada(
    gdp: Series,
    old_cpi: Series,
    cpi: Series,
    core: Series,
    bank: Series,
    target: Series,
) -> Inputs:
    # The early index is so coarsely rounded that X-13's search for a model fails.
    adjusted = seasonally_adjust(old_cpi.loc["1959":"2018"], method="airline")
    cpi = splice(adjusted, cpi, "1992-01")
    prices = join(inflation(cpi), inflation(core), "1984Q2")
    return gdp, prices, quarterly(join(bank, target, "2001-05"), by_days=True)


CANADA = Recipe(
    needs={
        "gdp": Need(
            "Real GDP, seasonally adjusted",
            [
                "CAN.B1GQ.Q.SA.XDC.Q",
                "Canada/*Gross Domestic Product, Real, Seasonally adjusted*",
                "NAEXKP01CAQ189S",
            ],
            f"the IMF (https://data.imf.org) or at {_FRED}NAEXKP01CAQ189S",
        ),
        "old_cpi": Need(
            "The unadjusted CPI",
            ["v41690973", "STATIC_INFLATIONCALC", "18-10-0004-*/Canada/All-items"],
            _STATCAN + "18-10-0004",
            convert=monthly,
        ),
        "cpi": Need(
            "The seasonally adjusted CPI",
            ["v41690914", "18-10-0006-*/Canada/All-items"],
            _STATCAN + "18-10-0006",
            since="1992-01",
            convert=monthly,
        ),
        "core": Need(
            "The core CPI, seasonally adjusted",
            ["v112593705", "v41690926"],
            "Statistics Canada (https://www150.statcan.gc.ca), by its vector",
            since="1984Q1",
        ),
        "bank": Need(
            "The bank rate",
            ["v122530", "10-10-0122-*/Canada/Bank rate"],
            _STATCAN + "10-10-0122",
            rate=True,
            convert=monthly,
        ),
        "target": Need(
            "The target for the overnight rate",
            ["v39079", "STATIC_ATABLE_V39079", "10-10-0139-*/Canada/Target rate"],
            _STATCAN + "10-10-0139",
            since="2001-05",
            rate=True,
            convert=_month_ends,
        ),
    },
    combine=_canada,
    start="1961Q1",
    countries={"CAN": 1},
)


def _euro_area(
    yer: Series,
    hicp: Series,
    hex: Series,
    stn: Series,
    gdp: Series | None,
    core: Series | None,
    euribor: Series | None,
) -> Inputs:
    # The Area-Wide Model ends in 2017Q4. The ECB's own series carry it on.
    gdp = yer if gdp is None else splice(yer, gdp, "1995Q1")
    core = hex if core is None else splice(hex, core, "2017Q4")
    rate = stn if euribor is None else join(stn, euribor, "2018Q1")
    early, late = (inflation(seasonally_adjust(index)) for index in (hicp, core))
    return gdp, join(early, late, "1988Q1"), rate


EURO_AREA = Recipe(
    needs={
        "yer": Need("Real GDP to 2017", ["YER"], _AWM),
        "hicp": Need("The consumer price index to 2017", ["HICP"], _AWM),
        "hex": Need("The index without energy to 2017", ["HEX"], _AWM, "1987Q4"),
        "stn": Need("The three-month rate to 2017", ["STN"], _AWM, rate=True),
        "gdp": Need(
            "The ECB's real GDP",
            ["MNA.Q.Y.I*.W2.S1.S1.B.B1GQ._Z._Z._Z.EUR.LR.N"],
            _ECB,
            since="1995Q1",
            optional=True,
        ),
        "core": Need(
            "The ECB's price index without energy",
            ["HICP.M.U2.N.XE0000.*.INX", "ICP.M.U2.N.XE0000.4.INX"],
            _ECB,
            since="2017Q4",
            optional=True,
        ),
        "euribor": Need(
            "Three-month Euribor",
            ["FM.?.U2.EUR.RT.MM.EURIBOR3MD_.HSTA"],
            _ECB,
            since="2018Q1",
            rate=True,
            optional=True,
        ),
    },
    combine=_euro_area,
    start="1972Q1",
    countries=EURO_AREA_WEIGHTS,
)


def _uk(gdp: Series, cpi: Series, core: Series, bank: Series) -> Inputs:
    early, late = (inflation(seasonally_adjust(index)) for index in (cpi, core))
    return gdp, join(early, late, "1970Q2"), bank


UK = Recipe(
    needs={
        "gdp": Need("Real GDP", ["ABMI"], "the ONS (https://www.ons.gov.uk)"),
        "cpi": Need(
            "The all-items CPI",
            ["GBR.?.N.CPI.IX._T.N._Z", "GBR.CPALTT01.IXOB.?", "GBRCPIALL?INMEI"],
            _OECD + "GBRCPIALLQINMEI",
        ),
        "core": Need(
            "The CPI without food and energy",
            [
                "GBR.?.N.CPI.IX._TXCP01_NRG.N._Z",
                "GBR.CPGRLE01.IXOB.?",
                "GBRCPICOR?INMEI",
            ],
            _OECD + "GBRCPICORQINMEI",
            since="1970Q1",
        ),
        "bank": Need(
            "Bank Rate",
            ["Bank Rate", "IUDBEDR", "IUQABEDR", "BOERUKQ"],
            "the Bank of England (https://www.bankofengland.co.uk), as baserate.xls",
            rate=True,
        ),
    },
    combine=_uk,
    start="1961Q1",
    countries={"GBR": 1},
)

RECIPES = {"us": US, "ca": CANADA, "ea": EURO_AREA, "uk": UK}


_RATES = {
    "tb3ms": "short_rate",
    "gs2": "yield_2y",
    "gs5": "yield_5y",
    "gs10": "yield_10y",
}


def _fred(code: str, title: str, since: str | None = "1960Q1", **kind: bool) -> Need:
    return Need(title, [code], _FRED + code, since, convert=quarterly, **kind)


_rate = partial(_fred, rate=True)
_SHARED = {
    "pcectpi": _fred("PCECTPI", "The PCE price index", "1959Q4"),
    "tb3ms": _rate("TB3MS", "The three-month bill rate"),
    "gs2": _rate("GS2", "The two-year yield", None),
    "gs5": _rate("GS5", "The five-year yield"),
    "gs10": _rate("GS10", "The ten-year yield"),
}


def _compounded(rate: Series) -> Series:
    return 100 * np.log1p(rate / 100)


def _output_gap(gdpc1: Series, gdppot: Series) -> Series:
    gap = 100 * log(gdpc1 / gdppot)
    if abs(gap.mean()) > 3:  # the CBO's gap averages under 1 in size
        raise InputError(
            f"Real GDP and potential GDP differ by {gap.mean():.0f}% on average, so "
            "they are in the dollars of different years. Download both again."
        )
    return gap


def _unemployment_gap(unrate: Series, nrou: Series) -> Series:
    return _compounded(nrou) - _compounded(unrate)  # positive in a boom


@dataclass(frozen=True)
class _ShadowRecipe(Recipe):
    """A recipe whose ``combine`` makes the gap, from the needs that are its own."""

    def apply(
        self, series: Mapping[str, Series], stringency: Series | None = None
    ) -> DataFrame:
        """Make the shadow-rate model's inputs from series named by FRED's codes."""
        by_quarter = {name: quarterly(series[name]) for name in self.needs}
        own = {k: values for k, values in by_quarter.items() if k not in _SHARED}
        columns = {
            "gap": self.combine(**own),
            "inflation": inflation(by_quarter["pcectpi"]),
            **{name: _compounded(by_quarter[code]) for code, name in _RATES.items()},
        }
        data = DataFrame(columns).sort_index().rename_axis("quarter")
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
