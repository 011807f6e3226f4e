"""Where a table of inputs came from, and what is known of it besides its numbers.

A table's ``attrs`` have three keys for people: ``source``, its name; ``notes``, a list
of sentences; and a workbook's ``kappa_windows``, which the core reads too. All else
that the library needs is one record, under ``origin``.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

ECONOMIES = {
    "us": "United States",
    "ca": "Canada",
    "ea": "Euro area",
    "uk": "United Kingdom",
}


class Origin(NamedTuple):
    """The record. It is a tuple because ``to_parquet`` writes ``attrs`` as JSON.

    Attributes
    ----------
    path : str, optional
        The absolute path of the file or folder that was read. It is never saved.
    economy : str, optional
    model : str, optional
        That of the New York Fed workbook that was read.
    own_rate : bool
        Inflation came from a price index or had seasons, so it is each quarter's own.
    doubts : dict, optional
        By code, the findings that reading has issued already. The notes hold them too.
    edge : tuple, optional
        The last rows, which wait for GDP, and the note that says they were cut.
    reading : dict, optional
        The options of the command line that read the table.
    command : str, optional
        The command that would estimate from it again.
    smoothed_gap : bool
        The column ``gap`` has seen the whole sample.
    suite : str, optional
        The command that would run its suite again.
    name : str, optional
        What the user wants the economy called on a page.
    """

    path: str | None = None
    economy: str | None = None
    model: str | None = None
    own_rate: bool = False
    doubts: Mapping[str, str] | None = None
    edge: tuple[Mapping[Any, Any], str] | None = None
    reading: Mapping[str, Any] | None = None
    command: str | None = None
    smoothed_gap: bool = False
    suite: str | None = None
    name: str | None = None

    def __deepcopy__(self, memo: Any) -> "Origin":
        return self  # pandas copies attrs in every operation, and this never changes


def origin(data: pd.DataFrame) -> Origin:
    """Return a table's record. One that a user built has an empty record."""
    return Origin(*getattr(data, "attrs", {}).get("origin", ()))


def annotate(data: pd.DataFrame, **facts: Any) -> None:
    """Put some facts in a table's record."""
    data.attrs["origin"] = origin(data)._replace(**facts)


def source_name(data: pd.DataFrame) -> str:
    """Name a table by its source and its economy."""
    names = [data.attrs.get("source"), origin(data).economy]
    return ", ".join(dict.fromkeys(str(name) for name in names if name))


def economy_name(data: pd.DataFrame) -> str:
    """Return the name of a table's economy, or nothing if that is unknown."""
    economy = str(origin(data).name or origin(data).economy or "")
    return ECONOMIES.get(economy, economy)


def heading(title: str, data: pd.DataFrame) -> tuple[str, str]:
    """Return a page's title with a table's economy, and a line with its source."""
    source = data.attrs.get("source")
    named = ": ".join(filter(None, [title, economy_name(data)]))
    return named, f"Data: {source}" * bool(source)


def is_us(data: pd.DataFrame) -> bool:
    """Say whether a table is for the United States."""
    return str(origin(data).economy or data.attrs.get("source")).split("-")[0] == "us"
