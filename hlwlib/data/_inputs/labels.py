"""The labels that people give their columns."""

import re
from collections.abc import Sequence

_USUAL = {
    "gdp_log": "log_gdp ln_gdp gdp_ln lgdp log_real_gdp ln_real_gdp real_gdp_log "
    "log_rgdp ln_rgdp log_output",
    "gdp": "gdp_level real_gdp gdp_real rgdp gdp_volume output gdpc1",
    "inflation": "core_inflation inflation_rate infl pi",
    "prices": "price_index price_level cpi core_cpi cpi_index pce core_pce "
    "core_pce_index hicp deflator pcepilfe",
    "inflation_expectations": "expected_inflation inflation_expectation "
    "expectations infl_exp pi_e",
    "interest": "interest_rate nominal_rate nominal_interest_rate policy_rate "
    "interest_rate_nominal short_rate fedfunds",
    "real_rate": "real_interest_rate real_interest interest_rate_real real_policy_rate",
    "covid": "covid_ind covid_indicator covid_index stringency",
    "oil_price_inflation": "oil_inflation",
    "import_price_inflation": "import_inflation",
}
# Failing those, a label is a term amid words that leave its meaning alone. "Growth",
# "nominal GDP" and "per capita" are not among them.
_HARMLESS = r"\d|n?sa|(not)?seasonally|(un)?adjusted|quarterly|monthly|average|total|us"
_LEVEL = "level|index"
_GDP = "r?gdp|grossdomesticproduct|pib|bip"
_REAL = (
    f"{_LEVEL}|real|volume|chained|[mb]illions?|[mb]n|of|in|en|at?|"
    r"constant|(constant|market|\d)prices|dollars|euros?|usd"
)
_EVERYDAY = {
    "gdp_log": (
        f"(natural)?(log|ln)({_REAL}|\\d)*({_GDP})|({_GDP})({_REAL})*(log|ln)",
        _REAL,
    ),
    "gdp": (_GDP, _REAL),
    "inflation": (
        "inflation",
        "cpi|pce|hicp|core|headline|rate|annuali[sz]ed|qo?q|saar|percent|pct|"
        "pctchange(log)?",
    ),
    "prices": (
        "cpi|pce|hicp|ipc|ipca|vpi|(consumer)?prices?|gdpdeflator|cpiaucsl|cpilfesl|"
        "pcepi|pcectpi",
        f"{_LEVEL}|core|headline|harmoni[sz]ed|allitems|deflator",
    ),
    "interest": (
        "interest|e?ffr|dff|fed(eral)?funds|selic|euribor|ocr|tpm|tb3ms|t(reasury)?bill|"
        "(policy|cash|bank|base|repo|call|overnight|interbank|moneymarket|short)rate|"
        "policyrelatedrate",
        "nominal|effective|official|monetary|central|short|term|policy|rates?|percent|"
        "pct|3m|3month|perannum|target",
    ),
}

#: The labels that each column goes by. Case, spaces and punctuation do not matter.
NAMES: dict[str, Sequence[str | re.Pattern[str]]]
NAMES = {name: [*labels.split()] for name, labels in _USUAL.items()} | {
    name: [
        *_USUAL[name].split(),
        re.compile(f"({words}|{_HARMLESS})*({term})({words}|{_HARMLESS})*"),
    ]
    for name, (term, words) in _EVERYDAY.items()
}
# A survey's label must say both that it is an expectation and that it looks far ahead.
# A "long-term interest rate forecast" is about bonds.
_SURVEY = (
    "(?=.*(exp|survey|spf|forecast|consensus))(?!.*(real|gap|yield|bond|breakeven))"
)
_FAR = "(?=.*(long(er)?(run|term|horizon)|^l[rt]|lr$|10y|tenyear|5y5y))"
NAMES |= {
    "inflation_survey": [re.compile(f"{_SURVEY}{_FAR}.*(infl|cpi|pce|hicp).*")],
    "interest_survey": [
        re.compile(f"{_SURVEY}{_FAR}.*(short|policy|bill|funds|ffr|cash|bankrate).*"),
        re.compile(f"{_SURVEY}(?=.*long(er)?run).*(interest|nominalrate).*"),
    ],
}
#: A column on the right serves only if the one on the left is absent.
STAND_INS = {"gdp_log": "gdp", "inflation": "prices", "interest": "real_rate"}

#: The series that only some models read, with the other labels that each goes by.
FURTHER = {
    "long_rate": [
        *("long_yield", "long_term_rate", "long_term_interest_rate", "long_term_yield"),
        *("bond_yield", "government_bond_yield", "gs10", "gs20", "dgs10", "dgs20"),
        *(
            x.format(n)
            for x in ("yield_{}y", "{}y_yield", "{}_year_yield", "{}y")
            for n in (10, 20)
        ),
        *("10_year_bond_yield", "10_year_government_bond_yield"),
    ],
    "aaa": ["aaa_yield"],
    "baa": ["baa_yield"],
    "unemployment": ["unemployment_rate", "unrate"],
}
