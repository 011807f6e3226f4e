"""The trend model's inputs: the bundled US series, a table, or an authors' workbook."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._dates import FREQUENCIES, check_dates, unit
from hlwlib._errors import InputError
from hlwlib._files import user_path
from hlwlib._origin import annotate
from hlwlib.data import download_folder, fetched, quarterly, raw, read_series
from hlwlib.data._inputs.checks import SURVEYS
from hlwlib.data._inputs.file import read_table, reviewed
from hlwlib.data._inputs.labels import FURTHER
from hlwlib.data._inputs.read import is_file, read_columns
from hlwlib.data._tables.numbers import text
from hlwlib.data._tables.series import wide
from hlwlib.data._tables.sheets import File, Sheet, read_sheets
from hlwlib.trends._variants import BY_ECONOMY, Variant, economies_in, variant

#: The ordinary inputs that the model can use. Expected inflation gives the real rate.
ORDINARY = ("inflation", "inflation_expectations", "interest", *SURVEYS)
YIELDS = ("long_rate", "aaa", "baa")
_FRED = ("pcectpi", "tb3ms", "gs10", "gs20", "aaa", "baa")
_WORKBOOKS = {
    "del-negro-2017": "DataCompleteLatest.xls",
    "del-negro-2019": "DataInflShortLongUpdated.xlsx",
}
_OF_2017 = {
    "Pi": "inflation",
    "EPi": "inflation_survey",
    "BILL": "interest",
    "EBILL": "interest_survey",
    "TBlong": "long_rate",
    "AAA": "aaa",
    "BAA": "baa",
}
_OF_2019 = {"usa": "us", "deu": "de"} | {x: x for x in ("uk", "fr", "ca", "it", "jp")}


def load(name: str = "us") -> pd.DataFrame:
    """Return a named set of the trend model's inputs.

    Parameters
    ----------
    name : {"us", "us-latest", "del-negro-2017", "del-negro-2019"}
        "us" is bundled, and runs from 1960Q1 to 2022Q3. The others need
        ``hlwlib fetch trends``: the same series to date, and the authors' workbooks.

    Notes
    -----
    For the US, ``inflation`` is the annualised change in the log of headline PCE
    prices, ``interest`` the three-month bill rate, ``long_rate`` the 20-year Treasury
    yield, and ``aaa`` and ``baa`` are Moody's yields. The 20-year yield was not
    published from 1987 to 1993Q3, and the 10-year stands in for it, plus their mean
    spread in the year before and the year after. There are no surveys of the long run:
    only the workbook of 2017 has them.
    """
    if (name := str(name).lower()) in _WORKBOOKS:
        return read_inputs(fetched(f"{name}/{_WORKBOOKS[name]}"))
    if name not in ("us", "us-latest"):
        raise InputError(
            f"This model's data sets are us, us-latest, {', '.join(_WORKBOOKS)}; not "
            f"{name!r}."
        )
    series = raw("us") if name == "us" else {x: _fetched(x.upper()) for x in _FRED}
    x = pd.DataFrame({code: quarterly(series[code]) for code in _FRED}).sort_index()
    spread = pd.concat([(x.gs20 - x.gs10)[y] for y in (slice("1986", "1986"), "1994")])
    data = pd.DataFrame(
        {
            "inflation": 400 * np.log(x.pcectpi).diff(),
            "interest": x.tb3ms,
            "long_rate": x.gs20.fillna((x.gs10 + spread.mean())["1987":"1993"]),
            "aaa": x.aaa,
            "baa": x.baa,
        }
    )["1960":].rename_axis("quarter")
    note = "The series are headline PCE inflation, the bill rate and the bonds' yields."
    data.attrs = {"source": name, "notes": [note]}
    annotate(data, economy="us", model="trends", own_rate=True)
    return data


def _fetched(code: str) -> pd.Series:
    path = download_folder() / "fred" / f"{code}.csv"
    if not path.is_file() or code not in (found := read_series(path)):
        raise InputError(f"{path.parent} lacks {code}. Run `hlwlib fetch trends`.")
    return found[code]


def read_inputs(
    path: File,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    first_quarter: str | pd.Period | None = None,
    frequency: str = "quarterly",
    series: Sequence[str] = (),
) -> pd.DataFrame:
    """Read the trend model's inputs from a table, or from an authors' workbook.

    Parameters
    ----------
    path : str or Path
        A file or folder that ``hlwlib.read_inputs`` could read, though it needs no
        GDP. Or the authors' ``DataCompleteLatest.xls`` of 2017, or their
        ``DataInflShortLongUpdated.xlsx`` of 2019, under any name.
    sheet, columns, first_quarter : optional
        For a table, as in ``hlwlib.read_inputs``.
    frequency : {"quarterly", "annual", "monthly"}
        The rows to make of a table. Shorter periods are averaged.
    series : list of str, optional
        The columns to read, for a variant of your own.

    Returns
    -------
    DataFrame
        ``inflation`` and ``interest``, and whichever the table has of ``long_rate``,
        ``aaa``, ``baa``, ``inflation_survey`` and ``interest_survey``, in percent a
        year. Any value may be missing. A table for the global model has
        ``inflation_jp``, ``interest_jp`` and perhaps ``long_rate_jp``, with any ending
        for each economy.

    Notes
    -----
    The workbook of 2017 is read as its paper reads it: from 1960Q1, without expected
    inflation to 1970Q4 or the bill rate from 2008Q4. In that of 2019, inflation is the
    percentage change in prices, and the endings are us, de, uk, fr, ca, it and jp.
    """
    if frequency not in FREQUENCIES:
        raise InputError(f"frequency is {', '.join(FREQUENCIES)}; not {frequency!r}.")
    options = {"sheet": sheet, "labels": columns, "first_quarter": first_quarter}
    return _read(path, series, (), FREQUENCIES[frequency], **options)


def read_source(
    series: Sequence[str], source: File, adjust: Sequence[str], to: str, **options: Any
) -> pd.DataFrame:
    """Read a command's SOURCE. Only the paper's series give the US any yields."""
    if is_file(source):
        return _read(source, series, adjust, to, **options)
    if str(source).lower() in ("us", "us-latest") and "baa" in series:
        if adjust or to != "Q":
            raise InputError("With yields, the US series are quarterly and adjusted.")
        return load(str(source))
    return read_columns(source, [*ORDINARY, *series], adjust, to)


def read_variant(name: str) -> tuple[str | Variant, list[str]]:
    """Return the variant that a command names, and the series to read."""
    if name == "global":  # they depend on the file
        return name, []
    if not user_path(name).is_file():
        return name, variant(name).series
    if len(sheets := [x for x in read_sheets(name, 1) if x.rows]) != 1:
        raise InputError(f"{name} must hold one table, under a row of labels.")
    (_, *labels), *rows = [list(map(text, row)) for row in sheets[0].rows]
    mark = sheets[0].decimal or "."
    cells = [[x.replace(mark, ".") or np.nan for x in row[1:]] for row in rows]
    table = pd.DataFrame(cells, [row[0] for row in rows], labels)
    try:
        own = Variant(table, user_path(name).stem)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return own, own.series


def _read(
    path: File, series: Sequence[str], adjust: Sequence[str], to: str, **options: Any
) -> pd.DataFrame:
    sheets = [] if user_path(path).is_dir() else read_sheets(path, 10)
    for sheet in [sheet for sheet in sheets if sheet.rows]:
        labels = set(map(text, sheet.rows[0]))
        is_2017 = labels >= {*_OF_2017, "LabProd"}
        if is_2017 or {"year", "cpi_usa", "stir_usa", "ltir_usa"} <= labels:
            if adjust or any(options.values()):
                raise InputError(f"{sheet.file} is the authors', and takes no options.")
            return _authors(sheet, is_2017, path)
    tops = [text(x).lower() for s in sheets for row in s.rows[:20] for x in row]
    economies = economies_in([*(options.get("labels") or ()), *dict.fromkeys(tops)])
    by_economy = [f"{kind}_{x}" for x in economies for kind in BY_ECONOMY]
    wanted = list(series or (by_economy if economies[1:] else [*ORDINARY, *YIELDS]))
    wanted += ["inflation_expectations"] * ({"inflation", "interest"} <= {*wanted})
    if adjust and to != "Q":
        raise InputError("Only quarterly rows can be adjusted for the seasons.")
    data = read_table(path, [*dict.fromkeys(wanted)], to=to, others=FURTHER, **options)
    return reviewed(data, adjust) if to == "Q" else data


def _authors(sheet: Sheet, is_2017: bool, path: File) -> pd.DataFrame:
    raw = pd.DataFrame(wide(sheet, 0)).sort_index()
    if is_2017:
        data = raw.reindex(columns=[*_OF_2017]).rename(columns=_OF_2017)["1960":].copy()
        data.loc[:"1970Q4", "inflation_survey"] = np.nan
        data.loc["2008Q4":, "interest"] = np.nan
        note = (
            "As in the paper, the sample starts in 1960Q1, and has no inflation_survey "
            "to 1970Q4 and no interest from 2008Q4."
        )
    else:
        columns: dict[str, pd.Series] = {}
        for theirs, ours in _OF_2019.items():
            names = [f"{kind}_{theirs}" for kind in ("cpi", "stir", "ltir")]
            prices, *rates = (x for _, x in raw.reindex(columns=names).items())
            own = [100 * (prices / prices.shift() - 1), *rates]
            columns |= {f"{k}_{ours}": x for k, x in zip(BY_ECONOMY, own, strict=True)}
        data = pd.DataFrame(columns)
        note = "Inflation is the percentage change in prices over the year."
    data = data.rename_axis(unit(data.index))
    data.attrs = {"source": sheet.file, "notes": [note]}
    annotate(data, path=str(user_path(path).resolve()), model="trends", own_rate=True)
    annotate(data, economy="us" if is_2017 else None)
    return data


def side_by_side(data: Any) -> pd.DataFrame:
    """Join a table for each economy into one. Anything else is left as it is."""
    if not isinstance(data, Mapping):
        return data
    if len({check_dates(table).freqstr for table in data.values()}) != 1:
        raise InputError("The economies need a table each, all of one frequency.")
    for name, table in data.items():
        if not {"inflation", "interest"} <= {*table}:
            raise InputError(f"The table for {name} needs inflation and interest.")
    parts = [x.filter(BY_ECONOMY).add_suffix(f"_{name}") for name, x in data.items()]
    joined = pd.concat(parts, axis=1)
    joined.attrs = {}
    return joined
