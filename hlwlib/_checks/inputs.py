"""Faults that the inputs can only hint at.

Each test works on ranks or medians, so that a hyperinflation or the pandemic neither
sets it off nor hides a fault.
"""

import numpy as np
import pandas as pd

from hlwlib._findings import Finding, finding
from hlwlib._origin import origin

#: The series that ``adjust`` takes: each one's column, and its name in a sentence.
ADJUSTABLE = {"gdp": ("gdp_log", "GDP"), "prices": ("inflation", "Inflation")}
_FEWEST = 20  # quarters that a test needs
_LEAST_JUMP, _JUMP_SDS = 5.0, 7.0  # in percent, and in standard deviations


def input_doubts(data: pd.DataFrame) -> list[Finding]:
    """Return the faults that a table of consecutive quarters shows."""
    found = [
        finding(
            f"seasonal_{name}",
            f"{ADJUSTABLE[name][1]} does not look seasonally adjusted: {pattern}. The "
            f"model would read the seasons as shocks. Use --adjust {name} "
            f'(adjust="{name}" in read_inputs), or the publisher\'s adjusted series.',
        )
        for name, pattern in seasons_of(data).items()
    ]
    if "inflation" in data and data["inflation"].count() >= _FEWEST:
        if not origin(data).own_rate:
            found += _year_on_year(data["inflation"]) or _not_annualised(data)
        found += _nominal(data) if "gdp_log" in data else []
    return found + _level_jumps(data)


def seasons_of(data: pd.DataFrame) -> dict[str, str]:
    """Describe the seasonal pattern of each series that has a strong one."""
    patterns = {}
    for name, (column, _) in ADJUSTABLE.items():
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
        "inflation. Give real GDP instead, in constant prices or as a volume."
    )
    return [finding("nominal_gdp", text)]


def _level_jumps(data: pd.DataFrame) -> list[Finding]:
    """A new base year is one huge quarter of growth, between two ordinary ones.

    A slump takes several quarters, and a slip of the pen is undone in the next. A
    crisis can bring a sudden fall in GDP or rise in prices, so those must be larger.
    """
    steps = {}
    if "gdp_log" in data:
        steps["GDP"] = 100 * data["gdp_log"].diff(), -1
    if "inflation" in data:
        steps["The price level"] = data["inflation"] / 4, 1
    jumps = []
    for name, (step, crisis) in steps.items():
        # The pandemic's quarters are jumps indeed, and have a check of their own.
        step = step.mask((step.index >= "2020Q1") & (step.index <= "2021Q3"))
        if step.count() < _FEWEST:
            continue
        usual = step.rolling(9, 1, center=True).median()
        size = (step - usual).abs()
        beside = pd.concat([size.shift(1), size.shift(-1)], axis=1).max(axis=1)
        least = _LEAST_JUMP * (1 + (np.sign(step - usual) == crisis))
        if crisis > 0:  # in a hyperinflation, prices lurch by as much as they rise
            least = least.clip(5 * usual)
        # The median size of a normal deviation is 0.67 standard deviations.
        limit = least.clip(_JUMP_SDS * size.median() / 0.67)
        for when in step.index[(size > limit) & (size > 3 * beside)]:
            excess = step[when] - usual[when]
            jump, most = np.expm1(
                [excess / 100, np.copysign(limit[when], excess) / 100]
            )
            jumps.append(
                f"{name} jumps by {jump:+.0%} in {when}, beyond its usual change, and "
                f"the limit is {most:+.0%}."
            )
    text = (
        f"{' '.join(jumps[:3])} If that is a new base year or a new definition, the "
        "model mistakes it for a shock: rescale the earlier quarters so that the two "
        "parts meet. If it is real, compare a sample without it."
    )
    return [finding("level_jump", text)] if jumps else []
