"""Read any columns of a file or a data set, for a model written as equations."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from hlwlib._errors import InputError
from hlwlib._files import OUTPUTS, TABLE, user_path
from hlwlib.data._countries import find_country, guessed_country
from hlwlib.data._datasets import is_dataset, listed_datasets, load, raw
from hlwlib.data._inputs.adjust import adjusted
from hlwlib.data._inputs.checks import with_edge
from hlwlib.data._inputs.file import read_table, reviewed
from hlwlib.data._tables.sheets import File
from hlwlib.data._transform import at_frequency, inflation_by


def is_file(source: File) -> bool:
    """Tell a file from a data set. A file wins over a data set of the same name."""
    path = user_path(source)
    if is_dataset(str(source)):
        return path.is_file()
    if path.is_dir() and find_country(str(source)):  # unless it was an --out of suite
        return any(
            TABLE.search(x.name) and x.name not in OUTPUTS["suite"]
            for x in path.iterdir()
        )
    if path.exists() or path.suffix or len(path.parts) > 1:
        return True
    if find_country(str(source)):
        return False
    raise InputError(
        f"{source!r} is neither a file nor a data set.{guessed_country(str(source))} "
        f"The data sets are {listed_datasets()}."
    )


def read_columns(
    source: File,
    columns: Sequence[str],
    adjust: str | Sequence[str] = (),
    to: str = "Q",
    **options: Any,
) -> pd.DataFrame:
    """Return those of ``columns`` that a file or a data set has.

    Values may be missing anywhere. The four standard inputs are found or derived as in
    `read_inputs`, and one that cannot be is an error. Any other name that the source
    lacks is left out, since a model takes it for an unobserved series. "us" and "ea"
    also offer their `raw` series, and "us" has ``unemployment``.

    ``to`` is "M", "Q" or "Y", for rows of months, quarters or years. ``options`` say
    how to read a file, as in `read_table`.
    """
    if adjust and to != "Q":
        raise InputError("Only quarterly rows can be adjusted for the seasons.")
    if is_file(source):
        data = read_table(source, columns, to=to, **options)
        return reviewed(data, adjust) if to == "Q" else data
    data = adjusted(with_edge(load(str(source))), adjust)
    series = raw(data.attrs["source"]) if data.attrs["source"] in ("us", "ea") else {}
    if "unrate" in series:
        series["unemployment"] = series["unrate"]
    if to != "Q":
        data = _at_frequency(data, series, to)
    for name in series.keys() & set(columns):
        data[name] = at_frequency(series[name], to)
    # A name that differs only in its case is kept, so that a model can say so.
    lowered = [x.lower() for x in columns if x not in data]
    return data[[x for x in dict.fromkeys([*columns, *lowered]) if x in data]]


def _at_frequency(
    data: pd.DataFrame, series: dict[str, pd.Series], to: str
) -> pd.DataFrame:
    """Return a data set by year, or by month if it has monthly rates and prices."""
    table = pd.DataFrame({x: at_frequency(data[x].dropna(), to) for x in data})
    note = "Each series is the mean of the year's quarters."
    if to == "M":
        if not {"fedfunds", "pcepilfe"} <= series.keys():
            raise InputError(f"The data set {data.attrs['source']} has no months.")
        rate = inflation_by(series["pcepilfe"])
        own = {"interest": series["fedfunds"], "inflation": rate}
        own["inflation_expectations"] = rate.rolling(12).mean()
        table = pd.DataFrame({**table, **own}).loc[rate.index[0] :]
        note = (
            "interest is the federal funds rate as quoted, inflation is from core PCE "
            "prices, and inflation_expectations is its mean over twelve months. A "
            "quarterly series stands in the quarter's last month."
        )
    table.attrs = {"source": data.attrs["source"], "notes": [note]}
    return table
