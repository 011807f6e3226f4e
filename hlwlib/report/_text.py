"""Lines and blocks of a plain-text table."""

import textwrap
from collections.abc import Iterable

from hlwlib.report._html import preformatted

_WIDTH = 72


class Text(str):
    """A string that shows as itself, without quotes, at a prompt or in a notebook."""

    def __repr__(self) -> str:
        return str(self)


class Shown:
    """A result that shows its summary at a prompt and in a notebook."""

    def summary(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return preformatted(repr(self))


def wrap(sentence: str) -> str:
    """Break a sentence into lines of the summary's width."""
    return textwrap.fill(sentence, _WIDTH, subsequent_indent="  ")


def row(label: object, *cells: str, remark: str = "") -> str:
    """Return a label, cells in columns, and a remark."""
    return f"{label:<18}{''.join(f'{cell:>12}' for cell in cells)}  {remark}".rstrip()


def ruled(blocks: Iterable[Iterable[str]]) -> str:
    """Join blocks of lines, with a rule between one and the next."""
    return f"\n{'-' * _WIDTH}\n".join("\n".join(block) for block in blocks)
