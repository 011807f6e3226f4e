"""Arrays and a JSON header in one NumPy ``.npz`` file, with no pickled objects."""

import io
import json
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hlwlib._errors import InputError
from hlwlib._files import write_files
from hlwlib._version import __version__

FORMAT_VERSION = 2  # in format 1 a posterior had warnings, and no findings

File = str | PathLike[str]
Archive = tuple[dict[str, Any], dict[str, np.ndarray]]


def settings_of(model: Any, run: Any, warnings: list[str]) -> dict[str, Any]:
    """Return what a file must say about how a result was made."""
    return {
        "hlwlib_version": __version__,
        "model": asdict(model),
        "run": asdict(run),
        "warnings": warnings,
    }


def encode(kind: str, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> bytes:
    """Return the bytes of a file of some ``kind``."""
    labelled = {"format": kind, "format_version": FORMAT_VERSION, **header}
    text = json.dumps(labelled, default=lambda number: number.item())
    entries: dict[str, Any] = {"header": np.array(text), **arrays}
    file = io.BytesIO()
    np.savez_compressed(file, **entries)
    return file.getvalue()


def read_archive(path: Path, kind: str) -> Archive:
    """Return the header and arrays that `encode` put in a file."""
    wrong = f"{path} is not a {kind}, or it is damaged."
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as entries:
            arrays = {name: entries[name] for name in entries.files}
        header = json.loads(arrays.pop("header").item())
        found, is_newer = header["format"], header["format_version"] > FORMAT_VERSION
    except Exception as error:  # a damaged archive fails in many ways
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        raise InputError(wrong) from None
    if found != kind:
        raise InputError(wrong)
    if is_newer:
        raise InputError(f"{path} was written by a later release of hlwlib.")
    return header, arrays


@dataclass(frozen=True)
class Checkpoints:
    """A folder with a file for each finished step of a long run."""

    folder: Path
    kind: str = "shadow-rate checkpoint"

    def read(self, key: str) -> Archive | None:
        """Return a step if it is there."""
        path = self.folder / f"{key}.npz"
        try:
            return read_archive(path, self.kind) if path.exists() else None
        except InputError as error:
            raise InputError(f"{error} Delete it to have that step redone.") from None

    def write(self, key: str, step: Archive) -> None:
        """Keep a step, whole or not at all."""
        write_files({self.folder / f"{key}.npz": encode(self.kind, *step)})
