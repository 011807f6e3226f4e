"""Where the bundled files are, and how to write whole files and lose none."""

import hashlib
import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hlwlib._errors import InputError

File = str | os.PathLike[str]
TABLE = re.compile(r"\.([ct]sv|txt|xlsx?|dta)$", re.IGNORECASE)

_FIT = ["parameters.json", "estimates.csv", "inputs.csv", "arrays.npz", "report.html"]
_DRAWS = ["posterior.npz", "series.csv", "parameters.csv", "diagnostics.csv"]
_TABLES = {
    "real_time": "estimates forecasts joint_scores",
    "filter": "quarters states volatility",
    "evidence": "ranking estimates",
    "responses": "linear up down baseline gains effective_size bands",
    "wu_xia": "shadow_rate parameters forecasts",
    "contest": "scores forecasts",
}
#: The files that each command may write. The first is the record of the others.
OUTPUTS = {
    "estimate": _FIT,
    "update": [*_FIT, "change.csv", "briefing.html"],
    "sample": ["settings.json", *_DRAWS, "report.html"],
    "compare": ["comparison.csv", "comparison.html"],
    "suite": ["note.json", "note.html", "note.csv", "note.xlsx", "note_inputs.csv"],
    "forecast": ["forecast.json", "forecast.csv", "forecast.html"],
} | {
    stem: [f"{stem}.json", f"{stem}.html", *(f"{stem}_{t}.csv" for t in names.split())]
    for stem, names in _TABLES.items()
}
_ESTIMATES = ("estimate", "update", "sample")
_FROM_ESTIMATES = ("compare", "forecast", "filter", "responses")
# What opens the files that no record vouches for, by their names or endings.
_MARKS = {
    ".html": b'<link rel="icon" href="data:,"><title>',
    "change.csv": b"part,points",
    "comparison.csv": b"quarter,model,rstar,lower,upper",
    "posterior.npz": b"header.npy",
}


def bundled(*parts: str) -> Path:
    """Return a path under the project's ``data/``, in a wheel or in a checkout."""
    package = Path(__file__).parent
    installed = package / "_bundled"
    root = installed if installed.is_dir() else package.parent / "data"
    return root.joinpath(*parts)


def user_path(path: File) -> Path:
    """Return a path that a user gave, with ``~`` read as the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is needed here, not a {type(path).__name__}.")
    if path == "":
        raise InputError("The path is empty. Name a file or a folder.")
    return Path(os.path.expanduser(path))


def checksum(content: bytes) -> str:
    """Return what a record's ``files`` say of a file."""
    # Git may change a text file's line endings, and that does no harm.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write several files, and replace none until all of them are on the disk.

    Raises
    ------
    InputError
        If a file cannot be written. Earlier copies are then as they were.
    """
    drafts = {path: path.parent / f".{uuid.uuid4().hex}.part" for path in contents}
    try:
        for path, content in contents.items():
            check_writable(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(drafts[path], content)
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        for draft in filter(os.path.exists, drafts.values()):
            draft.unlink()


def write_result(
    folder: File, files: Mapping[str, bytes | str], *, sources: Iterable[File] = ()
) -> None:
    """Put a result in a folder, in place of what an earlier one left there.

    A folder holds one estimate. A new one removes all of the old one, with the
    comparison, forecasts, filter and responses that may have come from it. Any other
    output replaces only its own kind. The user's files are never touched.

    The files go to a hidden folder, and one renaming makes that the result. Only then
    are they copied out. So a kill leaves the old result or the new one, to a reader
    who looks in `result_folder`, and the next call finishes the copying.

    Parameters
    ----------
    folder : str or Path
    files : dict
        The contents, by plain names. Among them is the record of a row of `OUTPUTS`:
        for JSON, an object with ``format_version`` and ``hlwlib_version``. A later
        call knows the others by that row, or by the `checksum` that the record gives
        for their names under ``files``. A page must come from ``html.page``.
    sources : list of str or Path
        The files that the result was computed from. They stay, even if they are ours.

    Raises
    ------
    InputError
        If a source or a user's file is in the way, or the folder cannot be written.
        A command asks `check_out` first, to learn that before a long computation.
    """
    path = user_path(folder)
    kind = next(kind for kind, names in OUTPUTS.items() if names[0] in files)
    stage = path / f".hlwlib-{'estimate' if kind in _ESTIMATES else kind}"
    draft = stage.with_suffix(".draft")
    check_writable(path / OUTPUTS[kind][0])
    try:
        path.mkdir(parents=True, exist_ok=True)
        with _locked(path):
            for name in _replaced(path, kind, files, sources):
                os.rename(path / name, path / name)  # Windows refuses if it is open
            if stage.exists():
                _copy_out(stage, draft)
            _empty(draft)
            for name, content in files.items():
                _write(draft / name, content)
            os.rename(draft, stage)
            _copy_out(stage, draft)
    except OSError as error:
        shutil.rmtree(draft, ignore_errors=True)
        kept = f" A whole result is kept in {stage}." * stage.exists()
        place = error.filename or path
        raise InputError(f"Cannot write {place}: {error.strerror}.{kept}") from None


def check_out(folder: File | None, kind: str, sources: Iterable[File] = ()) -> None:
    """Refuse now what `write_result` would refuse, for a kind of `OUTPUTS`."""
    if folder is not None:
        names = OUTPUTS[kind] + _FIT * (kind in _ESTIMATES)  # every estimate has those
        _replaced(user_path(folder), kind, names, sources)


def result_folder(folder: File) -> Path:
    """Return where to read a folder's estimate: inside it, if its writer was killed."""
    stage = user_path(folder) / ".hlwlib-estimate"
    return stage if os.path.isdir(stage) else user_path(folder)


def our_files(folder: Path, kinds: Iterable[str] = OUTPUTS) -> set[str]:
    """Name the files that any release of hlwlib wrote in a folder."""
    ours, edited = set(), set()
    for names in (OUTPUTS[kind] for kind in kinds):
        sums = _checksums(folder / names[0])
        for name in {*names, *(sums or ())}:
            path = folder / name
            if path.name != name or not path.is_file():
                continue
            if sums and name in sums:
                is_ours = checksum(path.read_bytes()) == sums[name]
                edited |= set() if is_ours else {name}
            elif mark := _MARKS.get(name) or _MARKS.get(path.suffix):
                with path.open("rb") as file:
                    is_ours = mark in file.read(300)
            else:  # these two have never been written without a checksum
                is_ours = sums is not None and name not in ("inputs.csv", "arrays.npz")
            ours |= {name} if is_ours else set()
    return ours - edited


def _checksums(path: Path) -> dict[str, str] | None:
    """Return the checksums in a record, or None if the file is no record of ours."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        record = json.loads(path.read_bytes())
        if record["hlwlib_version"] and record["format_version"]:
            return dict(record.get("files", {}))
    return None


def _replaced(
    folder: Path, kind: str, names: Collection[str], sources: Iterable[File] = ()
) -> set[str]:
    """Name the files that make way for ``names``, or refuse if one must not."""
    kinds = _ESTIMATES + _FROM_ESTIMATES if kind in _ESTIMATES else (kind,)
    old = our_files(folder, kinds)
    read = [path for path in map(user_path, sources) if os.path.exists(path)]
    # A folder with no tables but a result's is read from those.
    if "inputs.csv" in old and any(map(folder.samefile, read)):
        others = set(os.listdir(folder)) - our_files(folder)
        read += [] if any(map(TABLE.search, others)) else [folder / "inputs.csv"]
    for name in dict.fromkeys([*names, *old]):
        check_writable(path := folder / name)
        if path.exists() and any(map(path.samefile, read)):
            why = "is a source of this result"
        elif os.path.lexists(path) and name not in old:
            why = "is not as an earlier result of hlwlib left it"
        else:
            continue
        raise InputError(
            f"{path} {why}, and would be lost. Move it, or choose another folder."
        )
    return old


def _copy_out(stage: Path, draft: Path) -> None:
    """Replace a folder's result by the one in ``stage``. It can be begun again."""
    folder, records = stage.parent, {names[0] for names in OUTPUTS.values()}
    # A record goes last and comes first, so that its files are always known as ours.
    names = sorted(os.listdir(stage), key=lambda name: name not in records)
    old = _replaced(folder, stage.name.removeprefix(".hlwlib-"), names)
    for name in sorted(old, key=lambda name: name in records):
        (folder / name).unlink(missing_ok=True)
    _empty(draft)
    for name in names:
        _write(draft / name, (stage / name).read_bytes())
        os.replace(draft / name, folder / name)
    os.rename(stage, draft / "done")
    shutil.rmtree(draft)


def _empty(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()


def _write(path: Path, content: str | bytes) -> None:
    if isinstance(content, str):  # it may quote a file name that is not UTF-8
        content = content.encode(errors="backslashreplace")
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def check_writable(path: Path) -> None:
    """Refuse a path at which no file could be written."""
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder.")
    nearest = next(filter(os.path.lexists, path.parents))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: {nearest} is no writable folder.")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make a folder's writers take turns, where the system can lock a folder."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            with suppress(OSError):  # some network drives cannot
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
