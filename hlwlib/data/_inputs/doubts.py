"""Faults that the inputs can only hint at, and the cure for one of them.

Each test works on ranks or medians, so that a hyperinflation or the pandemic neither
sets it off nor hides a fault.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib._findings import Finding, finding
from hlwlib._origin import annotate, origin
from hlwlib.data._seasonal import seasonally_adjust

#: The series that ``adjust`` takes: each one's column, and its name in a sentence.
_ADJUSTABLE = {"gdp": ("gdp_log", "GDP"), "prices": ("inflation", "Inflation")}
_FEWEST = 20  # quarters that a test needs


def input_doubts(data: pd.DataFrame) -> list[Finding]:
    """Return the faults that a table of consecutive quarters shows."""
    found = [
        finding(
            f"seasonal_{name}",
            f"{_ADJUSTABLE[name][1]} does not look seasonally adjusted: {pattern}. The "
            f"model would read the seasons as shocks. Use --adjust {name} "
            f'(adjust="{name}" in read_inputs), or the publisher\'s adjusted series.',
        )
        for name, pattern in _seasons(data).items()
    ]
    if "inflation" in data and data["inflation"].count() >= _FEWEST:
        if not origin(data).own_rate:
            found += _year_on_year(data["inflation"]) or _not_annualised(data)
        found += _nominal(data) if "gdp_log" in data else []
    return found


def _seasons(data: pd.DataFrame) -> dict[str, str]:
    """Describe the seasonal pattern of each series that has a strong one."""
    patterns = {}
    for name, (column, _) in _ADJUSTABLE.items():
        if column not in data or data[column].count() < _FEWEST:
            continue
        rate = 400 * data[column].diff() if name == "gdp" else data[column]
        trend = rate.rolling(4).mean().rolling(2).mean().shift(-2)
        excess = (rate - trend).dropna()
        ranks, season = excess.rank(), excess.index.quarter
        usual = excess.groupby(season).median()
        if not usual.max() - usual.min() > 1:
            continue
        # The share times the count is Kruskal and Wallis's statistic, which chance
        # takes above 20 in fewer than one series in a thousand.
        share = ranks.groupby(season).transform("mean").var() / ranks.var()
        if share > max(0.25, 20 / len(ranks)):
            patterns[name] = (
                f"its {'growth at an annual ' * (name == 'gdp')}rate is typically "
                f"{usual.max() - usual.min():.1f} points higher in Q{usual.idxmax()} "
                f"than in Q{usual.idxmin()}"
            )
    return patterns


def _year_on_year(inflation: pd.Series) -> list[Finding]:
    """A shock stays in a four-quarter rate for a year, and then drops out at once."""
    changes = inflation.diff().rank()
    if not changes.std() > 0:
        return []
    soon, later = changes.autocorr(1), changes.autocorr(4)
    if not (soon > 0 and soon - later > max(0.3, 3 / np.sqrt(changes.count()))):
        return []
    text = (
        "Inflation looks like a year-on-year rate, over four quarters: its changes "
        f"have a correlation of {soon:.2f} one quarter apart and {later:.2f} a year "
        "apart. The model needs each quarter's own rate, annualised, and would find "
        "inflation too smooth and too late. Give the price index as prices instead."
    )
    return [finding("year_on_year", text)]


def _not_annualised(data: pd.DataFrame) -> list[Finding]:
    """A quarterly rate is small beside the annual rates, and moves too little."""
    size = data["inflation"].abs().median()
    step = data["inflation"].diff().abs().median()
    annual = data.filter(["interest", "inflation_expectations"]).median().max()
    if not ((annual > 4 * size and step < 0.7) or (size < 1 and step < 0.15)):
        return []
    beside = f", beside interest or expected inflation of {annual:.1f}"
    beside = beside if annual > size else ""
    text = (
        f"Inflation may not be annualised: it is typically {size:.2f} percent{beside}, "
        f"and moves by only {step:.2f} a quarter. The real rate and r* would then be "
        "too high. Multiply a quarterly rate by 4 and a monthly one by 12, or give the "
        "price index as prices."
    )
    return [finding("not_annualised", text)]


def _nominal(data: pd.DataFrame) -> list[Finding]:
    """Nominal growth rises one for one with inflation. Real growth hardly does."""
    years = pd.DataFrame(
        {"g": 100 * data["gdp_log"].diff(4), "pi": data["inflation"].rolling(4).mean()}
    ).dropna()
    if len(years) < _FEWEST or not (years.std() > 0).all():
        return []
    slope = years["g"].cov(years["pi"]) / years["pi"].var()
    # The years overlap, so only one in four counts towards the evidence.
    evidence = years.corr("spearman").iloc[0, 1] * np.sqrt(len(years) / 4)
    if slope < 0.6 or evidence < 2.6 or (years["g"] - years["pi"]).median() < 0:
        return []
    text = (
        f"GDP may be nominal, in current prices: its growth rises by {slope:.1f} "
        "points for each point of inflation. Trend growth and r* would then include "
        "inflation. The model needs real GDP, in constant prices or as a volume."
    )
    return [finding("nominal_gdp", text)]


def adjusted(data: pd.DataFrame, adjust: str | Sequence[str]) -> pd.DataFrame:
    """Seasonally adjust "gdp", "prices", or with "auto" whichever shows the need."""
    words = [adjust] if isinstance(adjust, str) else adjust
    names = ",".join(words).lower().replace("inflation", "prices").replace(",", " ")
    chosen = set(names.split())
    if unknown := chosen - {*_ADJUSTABLE, "auto"}:
        raise InputError(f"--adjust takes gdp, prices or auto, not {min(unknown)!r}.")
    data, notes = data.copy(), list(data.attrs.get("notes", []))
    seasons = _seasons(data) if chosen else {}
    if "auto" in chosen:
        chosen |= seasons.keys()
        notes += ["Neither GDP nor prices needed adjusting."] * (chosen == {"auto"})
    for name, (column, title) in _ADJUSTABLE.items():
        if name not in chosen:
            continue
        if column not in data:
            raise InputError(f"{title} cannot be adjusted: the model does not use it.")
        logs = data[column].dropna()
        if name == "prices":  # X-13 is made for levels, so rebuild the price index
            logs = logs.cumsum() / 400
            logs[logs.index[0] - 1] = 0.0
        level = 100 * np.exp(logs - logs.iloc[0]).rename(name)
        seasonal = np.log(level / seasonally_adjust(level))
        data[column] -= seasonal if name == "gdp" else 400 * seasonal.diff()
        aside = ", though it showed no strong pattern" * (name not in seasons)
        notes.append(f"{title} was seasonally adjusted{aside}.")
        if name == "prices" and name in seasons:
            annotate(data, own_rate=True)
    data.attrs["notes"] = notes
    return data
