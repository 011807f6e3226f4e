"""Read a user's own table of model inputs."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hlwlib._checks.inputs import input_doubts
from hlwlib._errors import InputError, warn_all
from hlwlib._files import user_path
from hlwlib._origin import annotate
from hlwlib.data._inputs.adjust import adjusted
from hlwlib.data._inputs.advice import unused_notes
from hlwlib.data._inputs.checks import (
    OPTIONAL,
    REQUIRED,
    SURVEYS,
    checked_rows,
    trimmed,
    without_edge,
)
from hlwlib.data._inputs.choice import needed_columns
from hlwlib.data._inputs.derive import derived
from hlwlib.data._inputs.labels import NAMES, STAND_INS
from hlwlib.data._publishers import nyfed
from hlwlib.data._tables.columns import read_columns
from hlwlib.data._tables.dates import quarter
from hlwlib.data._tables.headers import choose_headers
from hlwlib.data._tables.sheets import File, folder_sheets, read_sheets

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
    """Read model inputs from a CSV, TSV, Excel or Stata file, or a folder of them.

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
    found, notes = choose_headers(sheets, names, labels, sheet), about.pop("notes", [])
    headers = needed_columns(found, wanted, labels, "model" in about, notes)
    table = read_columns(headers, first_quarter, SURVEYS, decided=["interest"])
    notes += table.attrs["notes"]
    try:
        data = derived(table, wanted, labels, notes)
        if sample:
            data, (start, end) = trimmed(data, notes, *sample), sample
            end = None if _is_nowcast(data, end) else end
            said = checked_rows(data, start, end, rate_gaps=True).attrs["notes"]
            notes += [note for note in said if note.startswith("interest is missing")]
    except InputError as error:
        place = sheets[0].file if headers[1:] else headers[0].sheet
        message = _with_label(str(error), table.attrs["labels"])
        raise InputError(f"{place}: {message}") from None
    notes += unused_notes(sheets if sheet is None else [], found, headers, wanted)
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
