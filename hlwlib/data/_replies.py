"""Whether what a server sent is what was asked for, and if not, why not."""

import hashlib
import re
import warnings
from contextlib import suppress
from pathlib import Path

import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._catalog import Download
from hlwlib.data._published_recipes import RECIPES
from hlwlib.data._publishers.layouts import parse_series
from hlwlib.data._publishers.sdmx import EmptyAnswer
from hlwlib.data._recipe import Need, candidates
from hlwlib.data._tables.series import row_with
from hlwlib.data._tables.sheets import parse_sheets

_LONGEST_QUOTE = 160
_NO_RECORDS = re.compile(rb'NoRecordsFound|NoResultsFound|code="100"')
_OTHER_SERIES = "what came does not hold the series that were asked for"


class Failure(Exception):
    """A download failed. If another attempt may succeed, ``wait`` says how soon."""

    def __init__(self, reason: str, wait: float | None = None) -> None:
        super().__init__(reason)
        self.wait = wait


class Absent(Failure):
    """The service works, but has no such series."""


def _is_web_page(content: bytes) -> bool:
    is_markup = re.match(rb"(\xef\xbb\xbf)?\s*<", content)
    return bool(is_markup) and b"sdmx.org/resources/sdmxml" not in content[:20_000]


def refusal(status: int, phrase: str, content: bytes, wait: float | None) -> Failure:
    """Return the failure that an error's status and text stand for."""
    reason = f"the server answered {status} {phrase}".strip()
    if status == 404 and _NO_RECORDS.search(content):
        return Absent(f"the service has no such series, for {reason}")
    words = re.sub("<[^>]*>?", " ", content.decode(errors="replace"))
    words = " ".join("".join(c if c.isprintable() else " " for c in words).split())
    if words and not _is_web_page(content):
        reason += f', saying "{words[:_LONGEST_QUOTE]}"'
    return Failure(reason, wait)


def _wanted(download: Download, content: bytes) -> pd.Series:
    """Return the dates of the series that was asked for, where it is not zero."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # loading it will say what was left out
        pool = list(parse_series(content, Path(download.file).name).values())
    needs = RECIPES[group].needs if (group := download.groups[0]) in RECIPES else {}
    need = needs.get(download.series[0], Need("", download.series, ""))
    found = candidates(need, pool)
    if not found:
        raise Failure(f"{_OTHER_SERIES}: it has {pool[0].name!r:.60}")
    if not found[0].any():
        raise Absent("the answer has only zeros")
    quarters = found[0].index[found[0] != 0].asfreq("Q").unique()
    return pd.Series(found[0].index[-1], quarters)


def checked(download: Download, content: bytes, path: Path) -> pd.Period | None:
    """Refuse what should not replace the copy at a path. Return its last date.

    A pinned file must match its checksum. Any other must hold its series, and have
    neither an earlier end than the copy nor under half of its length.
    """
    if _is_web_page(content):
        raise Failure("the server sent a web page in place of the data")
    if download.sha256:
        if (found := hashlib.sha256(content).hexdigest()) != download.sha256:
            raise Failure(f"its SHA-256 checksum is {found}, not {download.sha256}")
        return None
    if not content.strip():
        raise Absent("what came is unusable: the answer is empty")
    try:
        if download.groups == ("forecasts",):  # these have readers of their own
            sheets = parse_sheets(content, path.name)
            if all(row_with(sheet, *download.series) is None for sheet in sheets):
                raise Failure(_OTHER_SERIES)
            return None
        new = old = _wanted(download, content)
    except EmptyAnswer:
        raise Absent("the answer is empty") from None
    except InputError as error:
        raise Failure(f"what came is unusable: {str(error).rstrip('.')}") from None
    with suppress(OSError, InputError, Failure):  # there is no good copy
        old = _wanted(download, path.read_bytes())
    if new.index[-1] < old.index[-1] or len(new) < len(old) / 2:
        raise Failure(
            f"what came runs from {new.index[0]} to {new.index[-1]}, and the copy from "
            f"{old.index[0]} to {old.index[-1]}; if that is right, delete the copy"
        )
    return new.iloc[-1]
