"""Read any columns of a file or a data set, for a model written as equations."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from hlwlib._errors import InputError
from hlwlib._files import user_path
from hlwlib.data._datasets import is_dataset, listed_datasets, load, raw
from hlwlib.data._inputs.adjust import adjusted
from hlwlib.data._inputs.checks import with_edge
from hlwlib.data._inputs.file import read_table, reviewed
from hlwlib.data._tables.sheets import File
from hlwlib.data._transform import quarterly


def is_file(source: File) -> bool:
    """Tell a file from a data set. A file wins over a data set of the same name."""
    path = user_path(source)
    if is_dataset(str(source)):
        return path.is_file()
    if path.exists() or path.suffix or len(path.parts) > 1:
        return True
    raise InputError(
        f"{source!r} is neither a file nor a data set. The data sets are "
        f"{listed_datasets()}."
    )


def read_columns(
    source: File,
    columns: Sequence[str],
    adjust: str | Sequence[str] = (),
    **options: Any,
) -> pd.DataFrame:
    """Return those of ``columns`` that a file or a data set has, by quarter.

    Values may be missing anywhere. The four standard inputs are found or derived as in
    `read_inputs`, and one that cannot be is an error. Any other name that the source
    lacks is left out, since a model takes it for an unobserved series. "us" and "ea"
    also offer their `raw` series, and "us" has ``unemployment``.

    ``options`` say how to read a file, as in `read_table`.
    """
    if is_file(source):
        return reviewed(read_table(source, columns, **options), adjust)
    data = adjusted(with_edge(load(str(source))), adjust)
    series = raw(data.attrs["source"]) if data.attrs["source"] in ("us", "ea") else {}
    if "unrate" in series:
        series["unemployment"] = series["unrate"]
    for name in series.keys() & set(columns):
        data[name] = quarterly(series[name])
    return data[[name for name in dict.fromkeys(columns) if name in data]]
