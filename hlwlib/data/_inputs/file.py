"""Read a user's own table of model inputs."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hlwlib._checks.inputs import input_doubts
from hlwlib._dates import unit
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

    Notes
    -----
    **Labels.** Case, spaces, punctuation and a unit in brackets do not matter, so
    ``GDP.log`` and ``Interest rate (%)`` are both found. Besides its own name, each
    input is known by these, among others.

    - ``gdp_log``: ``log_gdp``, ``ln_gdp``, ``log_real_gdp``, ``log_output``.
    - ``gdp``: ``real_gdp``, ``gdp_level``, ``rgdp``, ``output``, ``GDPC1``.
    - ``inflation``: ``core_inflation``, ``inflation_rate``, ``infl``, ``pi``.
    - ``prices``: ``price_index``, ``cpi``, ``core_cpi``, ``core_pce``, ``hicp``,
      ``deflator``, ``PCEPILFE``.
    - ``inflation_expectations``: ``expected_inflation``, ``expectations``, ``pi_e``.
    - ``interest``: ``interest_rate``, ``nominal_rate``, ``policy_rate``,
      ``short_rate``, ``FEDFUNDS``. The rate is not compounded.
    - ``covid``: ``covid_ind``, ``covid_indicator``, ``stringency``.
    - The surveys: a label that says both "expected" and "long run", such as
      ``Expected T-bill rate, 10 years``.

    Failing those, everyday labels are tried, such as ``Real GDP Level``, ``FFR`` or
    ``Cash rate``, and the notes say which was taken. A label that changes the meaning,
    such as ``Nominal GDP``, ``CPI (log)`` or ``Inflation (y/y)``, is not taken unasked.
    "Real" and "nominal" are known in the main European and East Asian languages, in the
    cell above or below a label too. Any other word in brackets is taken for a unit. A
    plain ``GDP`` that outgrows a ``Real GDP`` beside it gives way to that.

    A log that names its base, as ``log10_gdp`` does, is converted. A log to base 10 or
    2 that stands beside its level gives way to the level. One that stands alone under a
    plain label cannot be told from a natural log, and gets only a note if it moves
    little.

    Missing columns are listed in one message, each with the labels that could be right.
    Foreign series, long yields, year-on-year rates and nominal GDP are not offered. A
    note names the unused sheets and up to 40 unused columns, with the option that reads
    any that looks like an expectation.

    **Formats.**

    - Encodings: UTF-8, UTF-16, UTF-32 and legacy code pages. A Japanese, Korean,
      Chinese, Cyrillic or Turkish one is told by its words for GDP, prices, rates or
      dates. Any other is read as Windows-1252, which can garble a label but no number.
    - Separators: comma, semicolon, tab, bar or spaces.
    - Numbers: ``1234.5``, ``1,234.5``, ``1.234,5``, ``1 234,5``, ``1.2e3``, ``5%``,
      ``−1.2`` and ``(1.2)``. Missing is empty, ``NA``, ``NaN``, ``n/a``, ``.``, ``..``,
      ``-`` or a spreadsheet's error.
    - Dates: ``1961Q2``, ``1961:Q2``, ``Q2 1961``, ``2Q61``, ``1961T2``, ``1961-2``,
      ``1961-II``, ``2. Quartal 1961``, ``Apr-Jun 1961``, ``1961/ 4- 6.``,
      ``1961年第2季度``; any day or month in the quarter, such as ``1961-04-01``,
      ``30.06.1961``, ``6/30/61`` or ``Jun 1961``; Excel's dates; or a year column with
      a quarter or month column. Months may be named in ten European languages, and a
      year may stand on its first row alone. Years of two digits run from 1940 to 2039.
      Dates that are plain numbers (``1961.25``, ``1961.2``, ``19612``, ``196104``,
      Excel's day counts) are read too, with a note.
    - Layout: titles above the header, a row of units, empty rows, footnotes, rows in
      any order, and dates across.
    - Exports with a row for each observation, or with several describing columns and
      periods across, as from the BIS, the IMF, the OECD and Eurostat. A series' label
      is its describing cells, as in ``Peru | Real GDP``, and ``columns`` takes any of
      those parts that picks out one series. Of several frequencies, quarters are read,
      or else months.
    - Stata files with dates in ``%tq``, ``%tm`` or ``%td``. A column goes by its name
      or by its variable label.
    - Several sheets, or several files in a folder or a zip archive: if no one table has
      all three inputs, each is taken from where it is found. A sheet or file that has
      only dates and values may be named by its title, as in ``cpi.csv``. Subfolders are
      not read, and nor is a result that was saved among the tables.

    **Frequencies and gaps.**

    - Months and days are averaged over each complete quarter, with equal weights. Each
      column has its own frequency, so GDP may stand in every third row. Rows may name
      quarters among months, or turn from quarterly to monthly. Totals for years among
      them are left out. Annual data are refused.
    - In a list of rate decisions, each rate holds until the next, and a quarter is the
      average of its days. The last holds to the end of the data, and a note gives its
      date.
    - Surveys may come at any intervals. A quarter has the mean of its values, and is
      missing if it has none.
    - Gaps in the interest rate are kept, with a note. Quarters before the first rate or
      after the last are trimmed, unless ``start`` or ``end`` names them.
    - An empty ``covid`` cell before 2020 or after 2024 is read as 0, and a wholly empty
      column is left out.

    **Refused,** besides what `check_inputs` refuses: the log of a log; a log as
    ``prices``; a number that a spreadsheet has turned into a date, such as ``Aug.50``
    for 8.50; and anything that reads two ways. That is two columns for one name, a
    column ``gdp`` that may be a log, dates whose day and month could be swapped, or
    commas that could mark decimals or thousands.

    **Limits.** A workbook may unpack to 50 MB, and a folder may hold 500 files.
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
    to: str = "Q",
    others: Mapping[str, Sequence[str]] | None = None,
) -> pd.DataFrame:
    """Read or derive the wanted columns. With a ``sample``, check them as inputs.

    ``others`` has further labels for any that are not among the usual inputs.
    """
    read = folder_sheets if user_path(path).is_dir() else read_sheets
    sheets, labels = read(path, _LARGEST_FILE), dict(labels or {})
    sheet, about = nyfed.input_sheet(sheets, economy, sheet)
    names = {
        **NAMES,
        **{x: (others or {}).get(x, []) for x in wanted if x not in NAMES},
    }
    found, notes = choose_headers(sheets, names, labels, sheet), about.pop("notes", [])
    headers = needed_columns(found, wanted, labels, "model" in about, notes)
    table = read_columns(headers, first_quarter, SURVEYS, ["interest"], to)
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
    if not sample and any(" is monthly, and was averaged" in note for note in notes):
        notes.append("To keep the months, use --frequency monthly.")
    first, last = data.index[[0, -1]]
    data = data.reindex(pd.period_range(first, last, name=unit(first)))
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
