"""The labels that people give their columns, and advice where none is recognised."""

import re
import shlex
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from hlwlib.data._inputs.units import looks_like_growth, typical_step
from hlwlib.data._tables.columns import Header
from hlwlib.data._tables.numbers import is_number, number, quoted, text
from hlwlib.data._tables.sheets import key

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
    "real_rate": "real_interest_rate real_interest",
    "covid": "covid_ind covid_indicator covid_index stringency",
    "oil_price_inflation": "oil_inflation",
    "import_price_inflation": "import_inflation",
}
# Failing those, a label is a term amid words that leave its meaning alone. "Growth",
# "nominal GDP" and "per capita" are not among them.
_HARMLESS = r"\d|n?sa|(not)?seasonally|(un)?adjusted|quarterly|monthly|average|total|us"
_LEVEL = "level|index"
_EVERYDAY = {
    "gdp": (
        "r?gdp|grossdomesticproduct|pib|bip",
        f"{_LEVEL}|real|volume|chained|[mb]illions?|[mb]n|of|in|at|"
        r"constant|(constant|\d)prices|dollars|euros?|usd",
    ),
    "inflation": (
        "inflation",
        "cpi|pce|hicp|core|headline|rate|annuali[sz]ed|qo?q|saar|percent|pct",
    ),
    "prices": (
        "cpi|pce|hicp|ipc|ipca|vpi|(consumer)?prices?|gdpdeflator|cpiaucsl|cpilfesl|"
        "pcepi|pcectpi",
        f"{_LEVEL}|core|headline|harmoni[sz]ed|allitems|deflator",
    ),
    "interest": (
        "interest|e?ffr|dff|fed(eral)?funds|selic|euribor|ocr|tpm|tb3ms|t(reasury)?bill|"
        "(policy|cash|bank|base|repo|call|overnight|interbank|moneymarket|short)rate",
        "nominal|effective|official|monetary|central|short|term|policy|rates?|percent|"
        "pct|3m|3month",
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

# What a label may contain to be worth suggesting, and what rules it out.
_HINTS = {
    "gdp_log": ("gdp|pib|bip|output|produ|^l?y$", "nominal|current|growth|gap|defl"),
    "inflation": ("infl|cpi|ipc|pce|pri[cx]|pre[cç]|preis|defl|^d?p$", "exp|gdp$"),
    "interest": (
        "rate|int[eé]r|juro|zins|taux|ta[sx]a|rente|yield|^[ir]$",
        "infl|exch|unemp|growth",
    ),
}


def _suggestion(name: str, header: Header, j: int) -> str | None:
    """Return the name under which a column's values would pass, if there is one."""
    cells = [row[j] for row in header.sheet.rows[header.row + 1 :]]
    read = (number(c, header.sheet.decimal or ".") for c in cells if is_number(c))
    values = np.array([value for value in read if value is not None])
    if len(values) < 8:
        return None
    is_level = values.min() > 0 and not looks_like_growth(values)
    if name == "interest":
        return "real_rate" if "real" in key(header.labels[j]) else name
    if name == "inflation":
        return "prices" if is_level and values.max() > 50 else name
    if values.min() <= 0 or typical_step(np.log(values)) > 0.04:
        return None
    return name if values.max() < 40 and typical_step(values) < 0.03 else "gdp"


def _likeliest(name: str, free: list[tuple[Header, int]]) -> tuple[str, str] | None:
    """Take the likeliest column out of ``free``, and return its name and label."""
    hint, veto = _HINTS[name]
    usual = [
        key(n) for of in (name, STAND_INS[name]) for n in (of, *_USUAL[of].split())
    ]
    for is_hinted in (
        lambda k: re.search(hint, k),
        lambda k: get_close_matches(k, usual),
    ):
        for header, j in free:
            label = header.labels[j]
            is_likely = is_hinted(key(label)) and not re.search(veto, key(label))
            if is_likely and (ours := _suggestion(name, header, j)):
                free.remove((header, j))
                return ours, text(label)
    return None


def missing_message(names: Sequence[str], headers: Sequence[Header]) -> str:
    """Name every input that has no column, each with its likeliest label."""
    headers = [h for h in headers if not any(map(is_number, h.labels))] or headers[:1]
    free = [
        (header, j)
        for header in headers
        for j in range(len(header.labels))
        if not any(j in js for js in header.matches.values())
    ]
    place = headers[0].sheet.file if headers[1:] else headers[0].sheet
    lacking = ", nor for ".join(f"{name} or {STAND_INS[name]}" for name in names)
    listing = "; ".join(header.listing() for header in headers[:8])
    sentences, options = [f"{place} has no column for {lacking}."], []
    sentences.append(f"Its labels are {listing}.")
    for name in names:
        ours, label = _likeliest(name, free) or (name, "")
        options.append("--column " + shlex.quote(f"{ours}={label or 'LABEL'}"))
        sentences += [f"The likeliest for {ours} is {quoted(label)}."] * bool(label)
    advice = (
        f"Rename the column, or map it (columns= in Python) with {' '.join(options)}"
    )
    return " ".join([*sentences, advice])
