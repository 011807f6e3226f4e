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
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.figure import Panel
from hlwlib._display.text import Text
from hlwlib._errors import InputError
from hlwlib._files import checksum, result_folder, user_path, write_result
from hlwlib._version import __version__

FORMAT_VERSION = 2

Folder = str | PathLike[str]

# The keys of parameters.json that come from the inputs' attrs.
_ABOUT = {"input": "source"} | {
    key: key
    for key in ("economy", "reading", "command", "defaults", "anchored", "notes")
}


@dataclass(frozen=True, eq=False)
class Saved:
    """A folder as it was read.

    Attributes
    ----------
    path : Path
    record : dict
        The content of ``parameters.json``.
    estimates : DataFrame
    inputs : DataFrame or None
        With its ``attrs``. A folder of format 1 has none.
    arrays : dict of ndarray
    """

    path: Path
    record: dict[str, Any]
    estimates: pd.DataFrame
    inputs: pd.DataFrame | None
    arrays: dict[str, np.ndarray]


def write_folder(
    folder: Folder,
    kind: str,
    record: Mapping[str, Any],
    *,
    estimates: pd.DataFrame,
    inputs: pd.DataFrame,
    summary: Text,
    figures: Iterable[str] = (),
    details: Iterable[str] = (),
    arrays: Mapping[str, np.ndarray] | None = None,
    title: str = "The natural rate",
) -> None:
    """Write a result's files: all of them, or none.

    Parameters
    ----------
    folder : str or Path
    kind : str
        Tells :func:`hlwlib.load_fit` what to make of the folder.
    record : dict
        The parameters, the warnings, and the options that repeat the run.
    estimates : DataFrame
        By quarter. :func:`hlwlib.compare` looks for ``rstar_smoothed``, and for its
        band in ``rstar_q05`` and ``rstar_q95`` or else in ``se_rstar``.
    inputs : DataFrame
        The columns and rows that were used. They are kept to the last digit.
    summary : Text
        From `layout`. The report opens with its head and warnings.
    figures, details : list of str
        What comes before and after the summary's tables in the report, such as
        `chart` and `html.image` return.
    arrays : dict of ndarray, optional
        Further numbers, such as draws.
    title : str
        The report's heading, which the name of the data follows.
    """
    files = {"estimates.csv": to_csv(estimates), "inputs.csv": to_csv(inputs, None)}
    if arrays:
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **arrays)
        files["arrays.npz"] = buffer.getvalue()
    whole = {
        "format_version": FORMAT_VERSION,
        "hlwlib_version": __version__,
        "kind": kind,
        "input": None,
        "reading": {},
        "notes": [],
        **{
            key: inputs.attrs[name]
            for key, name in _ABOUT.items()
            if name in inputs.attrs
        },
        **record,
        "files": {name: checksum(content) for name, content in files.items()},
    }
    as_read = [Panel(str(name), {"": inputs[name]}) for name in inputs]
    parts = [
        *figures,
        html.heading("Summary"),
        summary.details,
        *details,
        html.heading("The inputs, as they were read"),
        chart(as_read),
    ]
    if source := source_name(inputs.attrs):
        title = f"{title}: {source}"
    files["parameters.json"] = to_json(whole)
    files["report.html"] = report(title, summary, parts)
    write_result(folder, files)


def report(title: str, summary: Text, parts: Iterable[str]) -> bytes:
    """Return a page that opens with a summary's head and warnings."""
    credit = html.paragraph(f"Written by hlwlib {__version__}.")
    page = html.page(title, [summary.opening, *parts, credit])
    return page.encode(errors="backslashreplace")  # a file's name may not be UTF-8


def source_name(about: Mapping[Any, Any]) -> str:
    """Name the data that have these ``attrs``."""
    names = [str(about[key]) for key in ("source", "economy") if about.get(key)]
    return ", ".join(dict.fromkeys(names))


def to_csv(table: pd.DataFrame, digits: str | None = "%.8f") -> bytes:
    """Return a table by quarter as a file."""
    dated = table.rename_axis("quarter")
    return dated.to_csv(float_format=digits, lineterminator="\n").encode()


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
    """Read what `write_folder` wrote, or a folder of format 1. Nothing is unpickled.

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
        checksums = dict(record["files"]) if version == FORMAT_VERSION else {}
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, from a later release of hlwlib. This "
            f"one reads up to format {FORMAT_VERSION}. Upgrade hlwlib to open it."
        )

    def read(name: str) -> Any:
        with reading(path / name):
            content = (path / name).read_bytes()
            if version > 1 and checksum(content) != checksums.get(name):
                raise ValueError("it is not the file that parameters.json describes")
            if name.endswith(".npz"):
                return dict(np.load(io.BytesIO(content), allow_pickle=False))
            table = pd.read_csv(io.BytesIO(content), dtype=object)  # keeps every digit
            quarters = pd.PeriodIndex(table.pop("quarter"), freq="Q", name="quarter")
            return table.set_axis(quarters).astype(float)

    inputs = read("inputs.csv") if version > 1 else None
    if inputs is not None:
        inputs.attrs = about(record)
    arrays = read("arrays.npz") if "arrays.npz" in checksums else {}
    return Saved(user_path(folder), record, read("estimates.csv"), inputs, arrays)


def about(record: Mapping[str, Any]) -> dict[Any, Any]:
    """Return the ``attrs`` of the inputs that a record describes."""
    return {name: record[key] for key, name in _ABOUT.items() if record.get(key)}
