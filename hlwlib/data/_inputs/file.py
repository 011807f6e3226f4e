"""Read a user's own table of model inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from hlwlib._checks.inputs import input_doubts
from hlwlib._errors import InputError, warn_all
from hlwlib._files import user_path
from hlwlib._origin import annotate
from hlwlib.core.series import log
from hlwlib.data._inputs.checks import (
    OPTIONAL,
    REQUIRED,
    SURVEYS,
    checked_rows,
    filled_covid,
    trimmed,
    without_edge,
)
from hlwlib.data._inputs.doubts import adjusted
from hlwlib.data._inputs.labels import NAMES, STAND_INS, missing_message
from hlwlib.data._inputs.units import check_level, typical_step
from hlwlib.data._publishers import nyfed
from hlwlib.data._tables.columns import Header, choose_headers, read_columns
from hlwlib.data._tables.dates import quarter
from hlwlib.data._tables.sheets import File, folder_sheets, key, read_sheets
from hlwlib.data._transform import expectations, inflation

_LARGEST_FILE = 10  # megabytes


def read_inputs(
    path: File,
    *,
    economy: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    first_quarter: str | pd.Period | None = None,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    adjust: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Read model inputs from a CSV, TSV, xlsx or xls file, or a folder of them.

    They are real GDP (its natural log or its level), inflation (annualised, or a price
    index) and an interest rate, in one table or on a sheet or in a file each. Months
    and days are averaged over the quarter. Expected inflation is derived if absent.

    Parameters
    ----------
    path : str or Path
        The file or folder. A file may have 10 MB and 50,000 rows.
    economy : str, optional
        Whose inputs to take from a New York Fed workbook: "us" (the default), "ca"
        or "ea". In another workbook it picks the sheet with the economy's name.
    sheet : str, optional
        The sheet's name, if more than one has data.
    columns : dict, optional
        The file's labels by hlwlib's names, such as ``{"interest": "Selic"}``. The
        names are the result's columns, ``date``, ``gdp``, ``prices`` and ``real_rate``.
    first_quarter : str or Period, optional
        The quarter of the first row, for a file with no dates.
    start, end : str or Period, optional
        The sample that you mean to estimate. Gaps outside it and its lags are then
        let through, as NaN. So is a last quarter or two with prices and rates but no
        GDP yet, if ``end`` names it.
    adjust : str or sequence of str, optional
        What to adjust for the seasons: "gdp", "prices", or "auto" for whichever of
        them shows a seasonal pattern.

    Returns
    -------
    DataFrame
        ``gdp_log``, ``inflation``, ``inflation_expectations``, ``interest`` and, where
        the file has them, ``covid``, ``oil_price_inflation`` and
        ``import_price_inflation``, and the long-run expectations ``inflation_survey``
        and ``interest_survey``. The last two and ``interest`` may have gaps.
        ``attrs["notes"]`` says what was derived, trimmed or left unused.

    Raises
    ------
    InputError
        If the file is ambiguous or fails `check_inputs`.

    Warns
    -----
    EstimationWarning
        If GDP or prices look unadjusted, GDP nominal, or inflation year-on-year or not
        annualised. The notes repeat it.
    """
    wanted = REQUIRED + OPTIONAL + SURVEYS
    data = read_table(
        path, wanted, economy, sheet, columns, first_quarter, (start, end)
    )
    data = reviewed(data, adjust)
    return data if _is_nowcast(data, end) else without_edge(data)


def _is_nowcast(data: pd.DataFrame, end: str | pd.Period | None) -> bool:
    edge = data.index[data.index > data["gdp_log"].last_valid_index()]
    return end is not None and quarter(end, "end") in edge


def reviewed(data: pd.DataFrame, adjust: str | Sequence[str]) -> pd.DataFrame:
    """Adjust what was asked for, and warn of the faults that remain."""
    data = adjusted(data, adjust)
    doubts = {found.code: found.text for found in input_doubts(data)}
    warn_all(doubts.values())
    data.attrs["notes"] += doubts.values()
    annotate(data, doubts=doubts)
    return data


def read_table(
    path: File,
    wanted: Sequence[str],
    economy: str | None = None,
    sheet: str | None = None,
    labels: Mapping[str, str] | None = None,
    first_quarter: str | pd.Period | None = None,
    sample: tuple[str | pd.Period | None, str | pd.Period | None] | None = None,
) -> pd.DataFrame:
    """Read or derive the wanted columns. With a ``sample``, check them as inputs."""
    read = folder_sheets if user_path(path).is_dir() else read_sheets
    sheets, labels = read(path, _LARGEST_FILE), dict(labels or {})
    sheet, about = nyfed.input_sheet(sheets, economy, sheet)
    names = {**NAMES, **{name: [] for name in wanted if name not in NAMES}}
    headers = choose_headers(sheets, names, labels, sheet)
    headers = _needed(headers, wanted, labels, gdp_is_log="model" in about)
    table = read_columns(headers, first_quarter, SURVEYS)
    notes = [*about.pop("notes", []), *table.attrs["notes"]]
    try:
        data = _derived(table, wanted, labels, notes)
        if sample:
            data, (start, end) = trimmed(data, notes, *sample), sample
            end = None if _is_nowcast(data, end) else end
            said = checked_rows(data, start, end, rate_gaps=True).attrs["notes"]
            notes += [note for note in said if note.startswith("interest is missing")]
    except InputError as error:
        place = sheets[0].file if headers[1:] else headers[0].sheet
        message = _with_label(str(error), table.attrs["labels"])
        raise InputError(f"{place}: {message}") from None
    data = data.reindex(pd.period_range(data.index[0], data.index[-1], name="quarter"))
    data.attrs = {"source": sheets[0].file, "notes": notes}
    if windows := about.pop("kappa_windows", None):
        data.attrs["kappa_windows"] = windows
    from_prices = "prices" in table and "inflation" not in table
    annotate(data, path=str(user_path(path).resolve()), own_rate=from_prices, **about)
    return data


def _with_label(message: str, labels: Mapping[str, str]) -> str:
    """Add the file's own label to a message about one of our columns."""
    for name in REQUIRED + SURVEYS:
        label = labels.get(name) or labels.get(STAND_INS.get(name, ""), name)
        if label != name:
            ours = f"Column {name} "
            message = message.replace(ours, f"{ours}(from {label!r}) ")
    return message


def _needed(
    headers: list[Header],
    wanted: Sequence[str],
    columns: Mapping[str, str],
    gdp_is_log: bool,
) -> list[Header]:
    """Keep the columns that will be used, and insist on those that must be."""
    main = headers[0].matches
    if gdp_is_log and "gdp" in main and "gdp" not in columns:
        main.setdefault("gdp_log", main["gdp"])  # as in older LW workbooks
    if all(main.keys() & pair for pair in STAND_INS.items()):
        # One sheet has the inputs, so others give only what is asked for by name.
        others = {*columns, *SURVEYS, *(wanted - NAMES.keys())} - main.keys()
        headers = headers[:1] + [_with_only(header, others) for header in headers[1:]]
    found = {name for header in headers for name in header.matches}
    found -= {n for n, other in STAND_INS.items() if other in columns} - columns.keys()

    needed = set(wanted)
    if "interest" in needed - found:
        needed.add("inflation_expectations")
    if "inflation_expectations" in needed - found:
        needed |= {"inflation", "interest", "real_rate"} & (found | {"inflation"})
    absent = [name for name in STAND_INS if name in needed - found]
    if missing := [name for name in absent if STAND_INS[name] not in found]:
        raise InputError(missing_message(missing, headers))
    needed = found & {*needed, *(STAND_INS[name] for name in absent)}
    if not needed:
        raise InputError(
            f"{headers[0].sheet} has none of the columns {', '.join(wanted)}. Its "
            f"labels are {headers[0].listing()}."
        )
    return [_with_only(h, needed) for h in headers if needed & h.matches.keys()]


def _with_only(header: Header, names: set[str]) -> Header:
    kept = {n: js for n, js in header.matches.items() if n in names or n == "date"}
    return replace(header, matches=kept)


def _derived(
    table: pd.DataFrame,
    wanted: Sequence[str],
    columns: Mapping[str, str],
    notes: list[str],
) -> pd.DataFrame:
    """Compute the inputs that the table lacks from those it has."""
    labels = {name: repr(label) for name, label in table.attrs["labels"].items()}
    data = {}
    for name, column in table.items():
        if column.notna().any():
            data[str(name)] = column.rename(labels[name])
        elif name in (*OPTIONAL, *SURVEYS, "inflation_expectations"):
            notes.append(f"Column {labels[name]} is empty and was left out.")
        else:
            raise InputError(f"Column {labels[name]} has no values.")

    for name in ("inflation", "interest"):
        usual = tuple(key(n) for n in (name, *NAMES[name]) if isinstance(n, str))
        if (
            name in data
            and name not in columns
            and not key(labels[name]).startswith(usual)
        ):
            notes.append(f"{name} is {labels[name]}.")
    for name in (name for name in SURVEYS if name in data):
        notes.append(
            f"{name} is {labels[name]}, a long-run expectation with a value in "
            f"{data[name].count()} quarters. The three stages do not use it."
        )
    if "gdp" in data and "gdp_log" in set(wanted) - data.keys():
        certain = "gdp" in columns or "level" in key(labels["gdp"])
        data["gdp_log"] = _log_gdp(data["gdp"], certain)
        notes.append(f"gdp_log is the natural log of {labels['gdp']}.")
    if "prices" in data and "inflation" not in data and set(wanted) & {*REQUIRED[1:]}:
        check_level(data["prices"])
        if data["prices"].dropna().between(2, 7).all():
            raise InputError(
                f"Column {labels['prices']} is {data['prices'].dropna().iloc[-1]:.6g} "
                f"in {data['prices'].last_valid_index()} and looks like the log of a "
                "price index. Give the index itself, with a base of 100."
            )
        data["inflation"] = inflation(data["prices"])
        notes.append(f"inflation is 400 × the change in the log of {labels['prices']}.")
    if "inflation_expectations" not in data and "inflation" in data:
        if "interest" in data and "real_rate" in data:
            data["inflation_expectations"] = data["interest"] - data["real_rate"]
            how = f"{labels['interest']} less {labels['real_rate']}"
        else:
            data["inflation_expectations"] = expectations(data["inflation"])
            how = "the mean of inflation over the last four quarters"
        notes.append(f"inflation_expectations is {how}.")
    if "interest" in set(wanted) - data.keys():
        data["interest"] = data["real_rate"] + data["inflation_expectations"]
        notes.append(f"interest is {labels['real_rate']} plus expected inflation.")

    names = [name for name in dict.fromkeys(wanted) if name in data]
    frame = pd.DataFrame({name: data[name] for name in names}, index=table.index)
    if "covid" in frame:
        covid, gdp = frame["covid"].to_numpy(), frame.iloc[:, 0].to_numpy()
        frame["covid"] = filled_covid(frame.index, covid, gdp, notes)
    return frame


def _log_gdp(gdp: pd.Series, certain: bool) -> pd.Series:
    """Take the log of a column called GDP, unless it may be a log already."""
    check_level(gdp)
    logs = log(gdp)
    small = gdp.max() < 40 and typical_step(gdp.dropna().to_numpy()) < 0.03
    if not certain and (small or typical_step(logs.dropna().to_numpy()) < 0.0015):
        raise InputError(
            f"Column {gdp.name} is {gdp.dropna().iloc[-1]:.6g} in "
            f"{gdp.last_valid_index()} and moves so little that it may be log GDP or "
            "100 × log GDP. Give the natural log as gdp_log, or the level as gdp_level."
        )
    return logs
