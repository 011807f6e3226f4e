"""Named data sets, and model inputs from a folder of publishers' files."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib._files import bundled, user_path
from hlwlib._origin import ECONOMIES, annotate, origin
from hlwlib.data._catalog import (
    OXFORD,
    download_folder,
    economy_code,
    fetched,
)
from hlwlib.data._countries import Country, find_country, guessed_country
from hlwlib.data._country_inputs import country_inputs
from hlwlib.data._inputs.file import read_inputs
from hlwlib.data._published_recipes import RECIPES, SHADOW_RECIPES
from hlwlib.data._publishers.layouts import read_series
from hlwlib.data._publishers.panel import read_panel
from hlwlib.data._recipe import (
    COVID_BEGINS,
    EURO_AREA_WEIGHTS,
    Recipe,
    candidates,
    covid_indicator,
    gather,
    read_folder,
    stringency_of,
)
from hlwlib.data._tables.sheets import File, key

_VINTAGES = ("2020-05", "2020-10")

#: The names that `load` knows.
DATASETS = (
    "us",
    "ea",
    "ca",
    "uk",
    "us-latest",
    "ea-latest",
    *(f"{economy}-{vintage}" for vintage in _VINTAGES for economy in ECONOMIES),
)

# The indicator in 2020Q1 and 2020Q2 that the New York Fed's release of August 2020
# implies. Oxford has since revised its index.
_COVID_IN_2020 = {
    "us": (17.4396, 72.2967),
    "ca": (14.6484, 71.7473),
    "ea": (24.2436, 69.7634),
    "uk": (14.2747, 72.8132),
}


def raw(economy: str) -> dict[str, pd.Series]:
    """Return the raw series that ship with hlwlib, by lower-case code.

    For "us" they are FRED's ``gdpc1``, ``gdppot``, ``pcectpi``, ``pcepilfe``,
    ``fedfunds``, ``tb3ms``, ``gs2``, ``gs5``, ``gs10``, ``gs20``, ``aaa``, ``baa``,
    ``mich`` and ``unrate`` to 2022Q3, the changes in the ``discount_rate`` before 1965,
    and the quarterly ``stringency`` index. For "ea" they are the Area-Wide Model's
    ``yer``, ``hicp``, ``hex`` and ``stn`` to 2017Q4.
    """
    code = economy_code(str(economy))
    if code not in ("us", "ea"):
        raise InputError(f"Raw series are bundled for 'us' and 'ea', not {economy!r}.")
    series: dict[str, pd.Series] = {}
    for path in sorted(bundled(code).glob("*.csv")):
        frame = pd.read_csv(path, index_col=0)
        # The first column is called day, month or quarter.
        step, name = frame.index.name[0].upper(), frame.index.name
        span = pd.period_range(frame.index[0], frame.index[-1], freq=step, name=name)
        is_whole = len(span) == len(frame)  # then only two dates need parsing
        frame.index = span if is_whole else pd.PeriodIndex(frame.index, freq=step)
        series |= {name: frame[name].dropna() for name in frame}
    return series


def is_dataset(name: str) -> bool:
    """Say whether `load` takes a name, other than a country's."""
    return name.lower() in DATASETS or bool(re.fullmatch(r"(?i)panel-[a-z -]+", name))


def listed_datasets() -> str:
    """List the data sets for a message."""
    return (
        f"{', '.join(DATASETS)}; panel-sweden, panel-new-zealand and so on; and any "
        "country that has been fetched"
    )


def load(name: str) -> pd.DataFrame:
    """Return a named set of model inputs.

    Parameters
    ----------
    name : str
        "us" (to 2022Q3) and "ea" (to 2017Q4) are computed from bundled series and
        never change. The rest need ``hlwlib fetch``: "ca", "uk", "us-latest" and
        "ea-latest" are computed from the publishers' series, and "us-2020-05",
        "uk-2020-10" and so on are Daniel Buncic's vintages. "panel-sweden" and so on
        are the economies of `read_panel`. Any other country goes by its name or its
        ISO code, once that has been fetched.

    Returns
    -------
    DataFrame
        ``gdp_log``, ``inflation``, ``inflation_expectations``, ``interest`` and, if the
        data reach 2020, ``covid``, from four quarters before the published sample.

    Notes
    -----
    If an economy's raw series have not been fetched, "ca", "us-latest" and "ea-latest"
    take the inputs in the latest New York Fed workbook that has been. Failing that,
    "ca" and "uk" take Buncic's October vintage. ``attrs["notes"]`` says which.
    ``attrs`` also has the ``source`` and a workbook's ``kappa_windows``; its ``origin``
    is for the library alone.

    A country's inputs are made from every file in its folder, ``countries/JPN`` say,
    and the notes name the series behind each quarter. The manual gives their order.

    - GDP and prices: each quarter has the growth of the best series that covers it,
      which splices them by ratio. GDP is an index from 100. Unadjusted series are first
      adjusted, each by itself. A zero is missing.
    - One or two months are interpolated, and so are one or two quarters that no series
      has. Across a longer gap, the later part is kept if it has twelve years, and
      otherwise the longest. Prices begin after their last change of over 25 log points
      in a quarter, if twelve years remain.
    - The short rate: each quarter has the best series that covers all of it, as quoted.
      A member of the euro area can take the ECB's rate from the year that it joined.
      The IMF's zeros are missing where a rate next to them is above 2 percent.
    - Prices and rates wait a quarter for their best series before a lesser one serves.
    - Of two copies of a series the more recent comes first, and then your own file.
    - A warning names a series that has stopped: one that ends over two quarters before
      the latest, or that a lesser one has carried on for two quarters.
    - ``long_rate`` is there if the OECD has a bond yield.
    """
    if not is_dataset(str(name)):
        if country := find_country(str(name)):
            if not (download_folder() / country.folder).is_dir():
                raise InputError(
                    f"No data for {country.name} have been downloaded to "
                    f"{download_folder()}. Run `hlwlib fetch {country.code}`."
                )
            return from_country(country)[0]
        raise InputError(
            f"There is no data set {name!r}.{guessed_country(str(name))} There are: "
            f"{listed_datasets()}. hlwlib.read_inputs reads a file."
        )
    name = name.lower()
    economy, _, vintage = name.partition("-")
    if economy == "panel":
        data = _from_panel(vintage)
    elif name in ("us", "ea"):
        data = _bundled(economy)
    elif vintage in _VINTAGES:
        data = _vintage(economy, vintage)
    else:
        data = _downloaded(economy)
    data.attrs["source"] = name
    annotate(data, economy=origin(data).economy if economy == "panel" else economy)
    return data


def from_country(country: Country) -> tuple[pd.DataFrame, set[str]]:
    """Return a country's inputs, and the names of the files that they use."""
    data, used = country_inputs(country, download_folder() / country.folder)
    # Oxford has no euro area, and a code of its own for Kosovo.
    members: dict[str, Mapping[str, float]] = {
        "EMU": EURO_AREA_WEIGHTS,
        "XKX": {"RKS": 1},
    }
    data.attrs["notes"] += _add_covid(
        data, members.get(country.code, {country.code: 1}), []
    )
    data.attrs["source"] = country.code
    annotate(data, economy=country.name, own_rate=True)
    return data, used


def _bundled(economy: str) -> pd.DataFrame:
    if economy == "us":  # the recipe's result is stored, to start fast
        data = pd.read_csv(bundled("us-inputs.csv"), index_col=0)
        data.index = pd.period_range(*data.index[[0, -1]], freq="Q", name="quarter")
    else:
        data = RECIPES[economy].apply(raw(economy))
    data.attrs["notes"] = []
    return data


def _from_panel(economy: str) -> pd.DataFrame:
    panel = read_panel()
    for name, data in panel.items():
        if key(name) == key(economy):
            return data
    raise InputError(f"The panel has no {economy!r}. It has {', '.join(panel)}.")


def _vintage(economy: str, vintage: str) -> pd.DataFrame:
    data = read_inputs(fetched(f"buncic/{vintage}/{economy.upper()}.data.csv"))
    data = data.loc[pd.Period(RECIPES[economy].start) - 4 :].copy()
    if data.index[-1] >= COVID_BEGINS:
        quarters = pd.period_range(COVID_BEGINS, periods=2)
        stringency = pd.Series(_COVID_IN_2020[economy], quarters)
        data["covid"] = covid_indicator(stringency, data.index)
    data.attrs["notes"] = [f"These are Daniel Buncic's inputs of {vintage}."]
    return data


def _downloaded(economy: str) -> pd.DataFrame:
    """Prefer the raw series, then the New York Fed's inputs, then Buncic's."""
    folder = download_folder()
    if (folder / economy).is_dir():
        return prepare(economy, folder / economy)
    # The latest workbook's name has no date, and the others' sort by theirs.
    workbooks = sorted(folder.glob("nyfed/HLW_current_estimates_202[3-9]Q?.xlsx"))
    workbooks += folder.glob("nyfed/HLW_current_estimates.xlsx")
    if workbooks and economy != "uk":
        data = read_inputs(workbooks[-1], economy=economy)
        data.attrs["notes"].append(f"These are the inputs in {workbooks[-1].name}.")
        return data
    if economy in ("ca", "uk") and any(folder.glob("buncic/2020-10/*.csv")):
        return _vintage(economy, "2020-10")
    raise InputError(
        f"No data for {economy!r} have been downloaded to {folder}. Run `hlwlib fetch "
        f"{economy}` for the publishers' latest series, or `hlwlib fetch buncic` for "
        "the vintages of 2020."
    )


def prepare(economy: str | Recipe, folder: File) -> pd.DataFrame:
    """Make model inputs from publishers' files, as they were downloaded.

    Parameters
    ----------
    economy : str or Recipe
        "us", "ca", "ea", "uk" or a recipe of your own. Or "shadow" or
        "shadow-unemployment", for the shadow-rate model's inputs with either gap.
    folder : str or Path
        Its files, and those of its subfolders, are recognised by their content.

    Returns
    -------
    DataFrame
        As from `load`. ``attrs["notes"]`` says which file each series came from.

    Raises
    ------
    InputError
        If a series is missing. The message says where to get it.

    Notes
    -----
    Months are averaged with weights for their days, as in the authors' inputs, and
    incomplete quarters are dropped. If several files hold a level, the most recent one
    that begins early enough is used. An interest rate is taken from the most recent
    file, and filled in from the others.

    - ``us``: GDPC1; PCEPILFE; INTDSRUSM193N, and FEDFUNDS from 1965Q1.
    - ``ca``: the IMF's GDP, or NAEXKP01CAQ189S. Prices are v41690973, adjusted and
      spliced to v41690914 in January 1992, and from 1984Q2 the core index v112593705 or
      v41690926. The rate is v122530, and from May 2001 each month's last v39079.
    - ``ea``: YER, spliced to the ECB's GDP in 1995Q1. Prices are HICP, and from 1988Q1
      HEX, spliced to the ECB's index without energy in 2017Q4; both are adjusted. The
      rate is STN, and three-month Euribor from 2018Q1. Without the three ECB series the
      data end in 2017Q4.
    - ``uk``: ABMI. Prices are the OECD's all-items CPI, and its core CPI from 1970Q2;
      both are adjusted. Bank Rate is carried forward by day. If the Bank's workbook
      lacks the sheet that goes back to 1694, its daily sheet serves from 1973, and
      FRED's BOERUKQ before.
    - ``shadow``: the series of :func:`hlwlib.shadow.load`, which may come from FRED-QD.
      Months are averaged before the logarithm is taken. The data end in the last
      quarter that has a gap, inflation and a short rate, so the CBO's projections are
      never used. A yield that ends sooner is missing data. GDP and potential GDP that
      differ by over 3% on average are refused, as being in different years' dollars.
    - ``shadow-unemployment``: the same, with the gap 100 ln(1 + NROU/100) - 100 ln(1 +
      UNRATE/100).

    In the euro area's `covid_indicator`, the 19 members of 2019 are weighted by that
    year's GDP, rounded to 0.1 percent of the EU's. If Oxford's file is not in the
    folder, the United States uses the bundled values and the others a fetched copy.
    """
    code = None if isinstance(economy, Recipe) else economy_code(str(economy))
    recipe = RECIPES[code] if code else economy
    if str(economy) in SHADOW_RECIPES:
        code, recipe = "shadow", SHADOW_RECIPES[str(economy)]
    if not isinstance(recipe, Recipe):
        known = ", ".join(RECIPES | SHADOW_RECIPES)
        raise InputError(f"There is no recipe for {economy!r}. There are: {known}.")
    folder = user_path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    pool, refusals = read_folder(folder)
    missing = [
        f"{need.title} ({need.names[0]}) is at {need.where}."
        for need in recipe.needs.values()
        if not need.optional and not candidates(need, pool)
    ]
    if missing:
        lines = [f"{folder} lacks {len(missing)} of the series.", *missing]
        lines += [f"`hlwlib fetch {code}` downloads them all."] * bool(code)
        raise InputError("\n  ".join([*lines, *(f"Skipped: {r}" for r in refusals)]))
    notes = [f"Skipped: {refusal}" for refusal in refusals]
    data = recipe.apply(gather(recipe, pool, notes))
    notes += data.attrs["notes"]
    if code != "shadow":
        notes += _add_covid(data, recipe.countries, pool)
    data.attrs |= {"source": folder.resolve().name, "notes": notes}
    annotate(data, path=str(folder.resolve()))
    return data


def _add_covid(
    data: pd.DataFrame, countries: Mapping[str, float], pool: Sequence[pd.Series]
) -> list[str]:
    """Give the column ``covid`` to data that reach 2020, and return a note on it."""
    if data.index[-1] < COVID_BEGINS:
        return []
    stringency, note = _stringency(countries, pool)
    if stringency is None:
        warn_all([note])
    else:
        data["covid"] = covid_indicator(stringency, data.index)
    return [note]


def _stringency(
    countries: Mapping[str, float], pool: Sequence[pd.Series]
) -> tuple[pd.Series | None, str]:
    """Look for the index in the folder, among the bundled series, then in downloads."""
    if (found := stringency_of(countries, pool)) is not None:
        return found, "The COVID indicator: the Oxford stringency index in the folder."
    if countries.keys() == {"USA"}:
        return raw("us")["stringency"], "The COVID indicator: the New York Fed's."
    advice = "Run `hlwlib fetch oxford`, or end"
    if (path := download_folder() / OXFORD).is_file():
        found = stringency_of(countries, list(read_series(path).values()))
        if found is not None:
            return found, f"The COVID indicator: {path.name}, as fetched."
        advice = "To use the published procedure as it was made, end"
    return None, (
        "The data reach 2020 but have no covid column, since the Oxford stringency "
        f"index was not found for this economy. {advice} the sample in 2019Q4."
    )
