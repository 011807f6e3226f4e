"""A summary: plain text at a prompt, and real tables in a notebook or a report."""

import re
import textwrap
from collections.abc import Iterable, Mapping

import pandas as pd

from hlwlib._display import html

_WIDTH = 72


class Text(str):
    """A string that shows as itself at a prompt, and as a web page in a notebook.

    Attributes
    ----------
    opening, details : str
        The same content in HTML, if `layout` made it: the head with the warnings,
        and the tables with the notes. A report sets its figures between the two.
    brief : str
        The text without its warnings, for a command that has issued those already.
    """

    opening = details = brief = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        body = self.opening + self.details or html.preformatted(self)
        # Notebooks would read the text between two dollar signs as mathematics.
        return f'<div class="summary tex2jax_ignore mathjax_ignore">{body}</div>'


class Shown:
    """A result that shows its summary at a prompt and in a notebook."""

    def summary(self) -> str:
        raise NotImplementedError

    def _shown(self) -> str:
        """Return what to display. A class whose summary is slow shows less."""
        return self.summary()

    def __repr__(self) -> str:
        return str(self._shown())

    def _repr_html_(self) -> str:
        shown = self._shown()
        return (shown if isinstance(shown, Text) else Text(shown))._repr_html_()


def wrap(sentence: str) -> str:
    """Break a sentence into lines of the summary's width, but never a `command`."""
    kept = re.sub("`[^`]*`", lambda found: found[0].replace(" ", "\0"), sentence)
    return textwrap.fill(
        kept,
        _WIDTH,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


def formatted(table: pd.DataFrame, **styles: str) -> pd.DataFrame:
    """Return a table with the named columns as text, as in ``ess=".0f"``."""
    columns = {
        name: ["" if pd.isna(x) else format(x, style) for x in table[name]]
        for name, style in styles.items()
    }
    return table.assign(**columns)


def layout(
    head: str,
    tables: Mapping[str, pd.DataFrame],
    warnings: Iterable[str],
    notes: Iterable[str] = (),
    *,
    caveats: Iterable[str] = (),
    digits: int = 3,
) -> Text:
    """Return a summary, to print or to display.

    Parameters
    ----------
    head : str
        Its first line is the answer. Any others say what was estimated.
    tables : dict of DataFrame
        By title. A phone has room for labels and about four columns.
    warnings, notes, caveats : list of str
        Whole sentences. A caveat was never issued as a warning, so ``brief`` has it.
    digits : int
        The decimals of a float. See `formatted` for a column that needs others.
    """
    warnings, notes, caveats = list(warnings), list(notes), list(caveats)
    blocks, details = [list(map(wrap, head.splitlines()))], []
    for title, table in tables.items():
        lines = table.to_string(
            float_format=f"{{:z.{digits}f}}".format, na_rep="", index_names=False
        )
        blocks.append([wrap(title), *map(str.rstrip, lines.splitlines())])
        details += [html.paragraph(title, strong=True), html.table(table, digits)]
    rule = f"\n{'-' * _WIDTH}\n"
    blocks += [list(map(wrap, notes)), [wrap(f"Caveat: {x}") for x in caveats]]
    brief = rule.join("\n".join(block) for block in blocks if block)
    doubts = "\n".join(wrap(f"Warning: {sentence}") for sentence in warnings)

    text = Text(rule.join(filter(None, [brief, doubts])))
    text.brief = brief
    answer, _, rest = head.partition("\n")
    opening = [html.paragraph(answer, strong=True), rest and html.paragraph(rest)]
    text.opening = "\n".join([*opening, *map(html.warning, warnings + caveats)])
    text.details = "\n".join([*details, *map(html.paragraph, notes)])
    return text
