"""The one error and the one warning that hlwlib gives its users."""

import warnings
from collections.abc import Iterable

from hlwlib.core.checks import InputError as InputError


class EstimationWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


def warn_all(sentences: Iterable[str]) -> None:
    """Issue each sentence as a warning at the caller of a public function."""
    for sentence in sentences:
        warnings.warn(sentence, EstimationWarning, stacklevel=3)
