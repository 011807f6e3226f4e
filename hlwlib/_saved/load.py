"""Open what ``save`` or ``--out`` wrote."""

from collections.abc import Callable
from typing import Any

from hlwlib import shadow  # its slow sampler loads only on first use
from hlwlib._display.folder import Folder, Saved, read_folder, reading
from hlwlib._display.result import Result
from hlwlib._errors import InputError
from hlwlib._files import result_folder
from hlwlib.equations._model import reopen_fit, reopen_posterior
from hlwlib.hlw import bayes
from hlwlib.hlw._archived import Archived
from hlwlib.hlw._fit import Fit
from hlwlib.hlw.anchored._results import Anchored, Mode

#: By the ``kind`` in ``parameters.json``, what opens a folder.
_OPENERS: dict[str, Callable[[Saved], Result]] = {
    "hlw": Fit._reopen,
    "hlw-archived": Archived._reopen,
    "hlw-posterior": lambda saved: bayes.Posterior._reopen(saved, Fit._reopen(saved)),
    "equations": reopen_fit,
    "equations-posterior": reopen_posterior,
    "anchored": Anchored._reopen,
    "anchored-mode": Mode._reopen,
    "shadow-rate": lambda saved: shadow.load_posterior(saved.path),
}


def load_fit(folder: Folder) -> Any:
    """Open a result that its ``save`` method or ``--out`` wrote. Nothing is unpickled.

    Returns
    -------
    Result
        It works as it did before it was saved. A folder of format 1 has no inputs,
        and gives an :class:`Archived`.

    Raises
    ------
    InputError
        If the folder is damaged, or comes from a later release.
    """
    if has_only_draws(folder):
        return shadow.load_posterior(folder)
    saved = read_folder(folder)
    if (kind := saved.record["kind"]) not in _OPENERS:
        raise InputError(
            f"{saved.path} holds a result of the kind {kind!r}, which this release "
            "of hlwlib does not know."
        )
    with reading(saved.path / "parameters.json"):
        result = _OPENERS[kind](saved)
        result._remember(saved.record)
    return result


def has_only_draws(place: Folder) -> bool:
    """Say whether this is a shadow-rate posterior with no ``parameters.json``."""
    path = result_folder(place)
    draws = path / "posterior.npz" if path.is_dir() else path
    is_there = draws.suffix == ".npz" and draws.is_file()
    return is_there and not (path / "parameters.json").exists()
