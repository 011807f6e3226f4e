"""The folder that holds a result, whatever its model.

``parameters.json`` says what kind of result it is, and lists the other files with
their checksums. ``estimates.csv`` and ``inputs.csv`` are tables by quarter,
``arrays.npz`` holds any draws, and ``report.html`` is for people to read.
"""

import io
import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._dates import CODES, unit
from hlwlib._display import html
from hlwlib._display.legacy import upgraded
from hlwlib._display.text import Text
from hlwlib._errors import InputError
from hlwlib._files import checksum, result_folder, user_path
from hlwlib._findings import Finding
from hlwlib._origin import annotate, origin
from hlwlib._version import __version__

FORMAT_VERSION = 4

Folder = str | PathLike[str]
Files = dict[str, str | bytes]

# What the keys that all models share may hold.
_TYPES: dict[str, Any] = dict.fromkeys(["kind", "start", "end"], str) | {
    "input": (str, NoneType),
    "economy": (str, NoneType),
    "command": (str, NoneType),
    "reading": dict,
    "input_doubts": dict,
    "notes": list,
    "warnings": list,
    "findings": list,
}


@dataclass(frozen=True, eq=False)
class Saved:
    """A folder as it was read, in the terms of the present format.

    Attributes
    ----------
    path : Path
    record : dict
        The content of ``parameters.json``.
    findings : tuple of Finding
    estimates : DataFrame
    inputs : DataFrame
        With its ``attrs``. It is empty if the folder began in format 1.
    arrays : dict of ndarray
    """

    path: Path
    record: dict[str, Any]
    findings: tuple[Finding, ...]
    estimates: pd.DataFrame
    inputs: pd.DataFrame
    arrays: dict[str, np.ndarray]


def result_files(
    record: Mapping[str, Any],
    estimates: pd.DataFrame,
    inputs: pd.DataFrame,
    others: Files,
) -> Files:
    """Return a result's files but the report. The inputs are kept to the last digit."""
    files = {"estimates.csv": to_csv(estimates)}
    if not inputs.empty:
        files["inputs.csv"] = to_csv(inputs, None)
    files |= {k: x.encode() if isinstance(x, str) else x for k, x in others.items()}
    about = origin(inputs)
    shared = {
        "format_version": FORMAT_VERSION,
        "hlwlib_version": __version__,
        "input": inputs.attrs.get("source"),
        "economy": about.economy,
        "reading": about.reading or {},
        "command": about.command,
        "notes": inputs.attrs.get("notes", []),
        "own_rate": about.own_rate,
        "input_doubts": about.doubts or {},
        "start": estimates.index[0],
        "end": estimates.index[-1],
    }
    own = {key: value for key, value in record.items() if key not in shared}
    sums = {name: checksum(content) for name, content in files.items()}
    return {**files, "parameters.json": to_json(shared | own | {"files": sums})}


def to_npz(**arrays: np.ndarray) -> Files:
    """Return the file that holds a result's draws, or other arrays."""
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return {"arrays.npz": buffer.getvalue()}


def report(title: str, summary: Text, parts: Iterable[str], about: str = "") -> bytes:
    """Return a page that opens with a summary's head and warnings."""
    return html.page(title, [summary.opening, *parts], about)


def as_text(labels: Any) -> Any:
    """Mark the labels that a spreadsheet would take for formulas, in a CSV file."""
    return labels.str.replace(r"^(?=\s*[=+@-])", "'", regex=True)


def to_csv(table: pd.DataFrame, digits: str | None = "%.8f") -> bytes:
    """Return a table by quarter as a file."""
    dated = table.rename_axis(unit(table.index))
    return dated.to_csv(float_format=digits, lineterminator="\n").encode()


def plain_csv(table: pd.DataFrame) -> str:
    """Return any table as a file, to six digits."""
    return table.to_csv(float_format="%.6g", lineterminator="\n")


def to_json(record: Mapping[str, Any]) -> bytes:
    """Return a record as a file, with null for NaN and infinity."""
    return (json.dumps(_plain(record), indent=1) + "\n").encode()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if isinstance(value, int | None) else str(value)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report a failure to make sense of a file as damage to it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except KeyError as error:
        raise InputError(f"{path} is damaged: it lacks {error}.") from None
    except (
        AttributeError,
        EOFError,
        IndexError,
        RecursionError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
    ) as error:
        cause = str(error).strip().rstrip(".")
        raise InputError(f"{path} is damaged: {cause}.") from None


def read_folder(folder: Folder) -> Saved:
    """Read a result's folder, of any format so far. Nothing is unpickled.

    Raises
    ------
    InputError
        If it is no such folder, is damaged, or comes from a later release.
    """
    path = result_folder(folder)
    index = path / "parameters.json"
    if not index.is_file():
        lack = "it has no parameters.json" if path.is_dir() else "it is not a folder"
        raise InputError(f"No estimate is saved in {path}: {lack}.")
    with reading(index):
        record = json.loads(index.read_bytes())
        version = int(record["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, from a later release of hlwlib. This "
            f"one reads up to format {FORMAT_VERSION}. Upgrade hlwlib to open it."
        )
    with reading(index):
        checksums = dict(record["files"]) if version > 1 else {}
        _check_types(record)
        if version < 3:  # format 4 only added keys, and months and years
            record = upgraded(record)
        findings = tuple(Finding(**found) for found in record["findings"])
        is_archived = record["kind"] == "hlw-archived"

    def read(name: str) -> Any:
        with reading(path / name):
            content = (path / name).read_bytes()
            if version > 1 and checksum(content) != checksums.get(name):
                raise ValueError("it is not the file that parameters.json describes")
            if name.endswith(".npz"):
                return dict(np.load(io.BytesIO(content), allow_pickle=False))
            table = pd.read_csv(io.BytesIO(content), dtype=object)  # keeps every digit
            each = next((x for x in table.columns[:1] if x in CODES), "quarter")
            dates = pd.PeriodIndex(table.pop(each), freq=CODES[each], name=each)
            return table.set_axis(dates).astype(float)

    inputs = pd.DataFrame() if is_archived else read("inputs.csv")
    with reading(index):
        inputs.attrs = {"source": record["input"], "notes": record["notes"]}
        kept = {key: record.get(key) for key in ("economy", "reading", "command")}
        annotate(
            inputs, **kept, own_rate=record["own_rate"], doubts=record["input_doubts"]
        )
    arrays = read("arrays.npz") if "arrays.npz" in checksums else {}
    estimates = read("estimates.csv")
    return Saved(user_path(folder), record, findings, estimates, inputs, arrays)


def _check_types(record: Mapping[str, Any]) -> None:
    for key in [key for key in _TYPES if key in record]:
        value = record[key]
        is_right = isinstance(value, _TYPES[key])
        if is_right and key in ("notes", "warnings"):
            is_right = _are_words(value)
        if is_right and key == "reading":
            is_right = all(map(_are_words, value.values()))
        if not is_right:
            raise ValueError(f"its {key!r} cannot be {json.dumps(value)[:40]}")


def _are_words(value: Any) -> bool:
    return isinstance(value, str | list) and all(isinstance(x, str) for x in value)
