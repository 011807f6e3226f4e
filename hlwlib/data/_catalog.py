"""The four economies' names, and what can be downloaded, from where and to where."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from hlwlib._errors import InputError
from hlwlib._files import bundled
from hlwlib._origin import ECONOMIES
from hlwlib.data._countries import Country, find_country
from hlwlib.data._tables.numbers import Cell, text
from hlwlib.data._tables.sheets import File, key, read_sheets

_CODES = (
    {code: code for code in ECONOMIES}
    | {key(name): code for code, name in ECONOMIES.items()}
    | {"usa": "us", "can": "ca", "eurozone": "ea", "gb": "uk", "gbr": "uk"}
)


def economy_code(label: Cell) -> str | None:
    """Return "ca" for "CA", "Canada " and the like, or None for another label."""
    return _CODES.get(key(label))


OXFORD = "oxcgrt/OxCGRT_timeseries_StringencyIndex_v1.csv"
PANEL = "gvar/gvar2019.xls"

#: The names that ``hlwlib fetch`` takes.
GROUPS = {
    "nyfed": "the New York Fed's latest LW and HLW workbooks",
    "us": "the latest raw series for the United States",
    "ca": "the latest raw series for Canada",
    "ea": "the latest raw series for the euro area",
    "uk": "the latest raw series for the United Kingdom",
    "shadow": "the latest raw series for the shadow-rate model",
    "trends": "Del Negro and others' inputs, and the latest US series for their model",
    "vintages": "the Philadelphia Fed's vintages of US GDP and core prices",
    "oxford": "the Oxford stringency index",
    "nyfed-archive": "five New York Fed workbooks, 2020 to 2025",
    "buncic": "Buncic's four-economy inputs of 2020, their sources and his results",
    "johannsen-mertens": "Johannsen and Mertens's inputs",
    "forecasts": "yield curves, professional forecasts and the Wu-Xia shadow rate",
    "panel": "the Global VAR database: 32 economies, 1979 to 2019",
    "other-countries": "researchers' inputs for Australia and Brazil",
}


@dataclass(frozen=True)
class Download:
    """A row of ``data/addresses.csv``. Only a pinned file has a checksum.

    The ``publisher`` is the host of that table's address, even if a user replaces it.
    Any other file must hold one of ``series``, or meet the need of its recipe that
    is named there. A ``current`` one should be as recent as the others in its folder.
    """

    groups: tuple[str, ...]
    file: str
    url: str
    sha256: str
    publisher: str
    series: tuple[str, ...] = ()
    current: bool = False


def download_folder() -> Path:
    """Return the folder that ``HLWLIB_DATA`` names, or else the user's cache folder."""
    if named := os.environ.get("HLWLIB_DATA"):
        return Path(named).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("hlwlib")


def _rows(path: File) -> list[dict[str, str]]:
    sheet = read_sheets(path)[0]
    labels = [key(label) for label in sheet.rows[0]] if sheet.rows else []
    if not {"file", "url"} <= set(labels):
        raise InputError(f"{sheet} needs a header row with the columns file and url.")
    return [dict(zip(labels, map(text, row), strict=True)) for row in sheet.rows[1:]]


def _download(row: dict[str, str]) -> Download:
    groups, series = tuple(row["names"].split()), row["series"].split("|")
    about = row["url"].split("/")[2], tuple(filter(None, series)), bool(row["current"])
    return Download(groups, row["file"], row["url"], row["sha256"], *about)


def catalog(
    overrides: File | None = None, countries: Iterable[Country] = ()
) -> dict[str, Download]:
    """Return the downloads by file, with any addresses that the user has replaced.

    A country's are there if it is asked for, or the user's table has a file of it.
    """
    downloads = {x["file"]: _download(x) for x in _rows(bundled("addresses.csv"))}
    changes = _rows(overrides) if overrides else []
    codes = re.findall(r"countries/(\w+)/", " ".join(row["file"] for row in changes))
    for country in filter(None, [*countries, *map(find_country, codes)]):
        for x in country.sources:
            host = x.url.split("/")[2]
            downloads[x.file] = Download(
                (country.code,), x.file, x.url, "", host, x.names
            )
    for row in changes:
        if row["file"] not in downloads:
            raise InputError(
                f"{overrides} has an address for {row['file']!r}, which is not a file "
                "that hlwlib fetches. `hlwlib fetch --files NAME` lists them."
            )
        if not re.match("https?://[^/ ]", row["url"]):
            raise InputError(
                f"{overrides}: the address of {row['file']} must begin with https:// "
                "or http://."
            )
        known = downloads[row["file"]]
        checksum = row.get("sha256", "").lower() or known.sha256
        downloads[known.file] = replace(known, url=row["url"], sha256=checksum)
    return downloads


def fetched(file: str) -> Path:
    """Return the path of a downloaded file, such as "buncic/2020-05/UK.data.csv".

    Raises
    ------
    InputError
        If it is not there. The message names the command that downloads it.
    """
    path = download_folder() / file
    if path.is_file():
        return path
    known = catalog().get(file)
    if known is None:
        raise InputError(
            f"{path} does not exist, and is not one that `hlwlib fetch --files` lists."
        )
    raise InputError(
        f"{file} has not been downloaded to {download_folder()}. "
        f"Run `hlwlib fetch {known.groups[0]}`."
    )
