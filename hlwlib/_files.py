"""Where the bundled files are, and how to write files whole or not at all."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from hlwlib._errors import InputError


def bundled(*parts: str) -> Path:
    """Return a path under the project's ``data/``, in a wheel or in a checkout."""
    package = Path(__file__).parent
    installed = package / "_bundled"
    root = installed if installed.is_dir() else package.parent / "data"
    return root.joinpath(*parts)


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path that a user gave, with ``~`` read as the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is needed here, not a {type(path).__name__}.")
    if path == "":
        raise InputError("The path is empty. Name a file or a folder.")
    return Path(os.path.expanduser(path))


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write several files, and replace none until all of them are on the disk.

    Raises
    ------
    InputError
        If a file cannot be written. Earlier copies are then as they were.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise InputError(f"Cannot write {path}: it is a folder.")
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{uuid.uuid4().hex}.part")
            if isinstance(content, str):  # it may quote a file name that is not UTF-8
                content = content.encode(errors="backslashreplace")
            with draft.open("wb") as file:
                drafts[path] = draft
                file.write(content)
        for path, draft in drafts.items():
            os.replace(draft, path)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"Cannot write {path}: {path.parent} is no folder.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
