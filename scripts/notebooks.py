"""Write the chapters as plain notebooks, for students and for instructors.

MyST's roles and directives become ordinary Markdown. Quoted numbers come from the run
that the site shows, or from the snapshot where the book has not been built. Outputs
come from that run too, and a chapter that has not been run has none.
"""

import argparse
import ast
import copy
import functools
import html
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.database import Entry, parse_file
from pybtex.richtext import Text

from scripts import phone, published
from scripts.contents import ROOT, Page, pages, targets
from scripts.execute import executed, kept
from scripts.snapshots import recorded

EDITIONS = ("student", "instructor")

_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_SOLUTION = re.compile(r"```\{solution-(start|end)\}.*?```\n?", re.DOTALL)
_BOX = re.compile(r"```\{(exercise|note|warning)\} ?([^\n]*)\n(.*?)^```", re.S | re.M)
_LABORATORY = re.compile(r"^```\{laboratory\}.*\n(?::.*\n)*((?s:.*?))^```", re.M)
_FENCE_OR_COMMENT = re.compile(r"(^```\w*\n(?s:.*?)^```$)|^ {0,3}%.*\n?", re.M)
_ECONOMIES = {"us": "the United States", "ea": "the euro area"}
# Jupyter and its tools act on these. The other tags are for the book's own checks.
_TAGS = ("hide-input", "parameters", "raises-exception")
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
METADATA = {"kernelspec": KERNEL, "language_info": {"name": "python"}}

_FIRST = """\
# This notebook needs the library hlwlib, which is not on PyPI. To install it:
{step}\
# - Remove the # before %pip, run this cell, and restart the kernel.
# %pip install {what}
from importlib.util import find_spec

if not find_spec("hlwlib"):
    raise ImportError("Install hlwlib first, as the top of this cell says.")"""
_DOWNLOAD = """\
# - Download the file below from the book's page "Installing" to this notebook's folder.
"""


@functools.cache
def _bibliography() -> dict[str, Entry]:
    return dict(parse_file(ROOT / "book" / "references.bib").entries)


def _detex(latex: str) -> str:
    return Text.from_latex(latex).render_as("text")


def _authors(key: str) -> list[str]:
    people = _bibliography()[key].persons["author"]
    return [_detex(" ".join(p.prelast_names + p.last_names)) for p in people]


def _cite(keys: str, bracketed: bool) -> str:
    cited = []
    for key in map(str.strip, keys.split(",")):
        names, year = _authors(key), _bibliography()[key].fields["year"]
        who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        cited.append(f"{who}, {year}" if bracketed else f"{who} ({year})")
    return f"({'; '.join(cited)})" if bracketed else " and ".join(cited)


def _references(page: Page) -> str:
    groups = re.findall(r"\{cite:\w\}`([^`]+)`", page.text)
    lines = set()
    for key in {key.strip() for group in groups for key in group.split(",")}:
        fields = _bibliography()[key].fields
        places = ("journal", "publisher", "institution", "howpublished", "booktitle")
        place = next((_detex(fields[p]) for p in places if p in fields), "")
        title = _detex(fields["title"]).replace("*", r"\*")
        lines.add(f"- {', '.join(_authors(key))} ({fields['year']}). {title}. {place}.")
    return "## References\n\n" + "\n".join(sorted(lines)) if lines else ""


def _sources(page: Page) -> str:
    """Say how to read the functions that the site links, which a notebook cannot."""
    names = dict.fromkeys(re.findall(r"\{source\}`(?:core\.)?([^`]+)`", page.text))
    if not names:
        return ""
    return (
        "## The core's source\n\nAfter `from hlwlib import core`, run any of these in "
        f"a cell to read its source: {', '.join(f'`core.{n}??`' for n in names)}."
    )


@functools.cache
def _kept(page: Page) -> NotebookNode | None:
    return kept(page.path)


@functools.cache
def _quoted(page: Page) -> dict[str, str]:
    # The snapshot spares Binder and `make lab` a run of every chapter.
    run = _kept(page) or recorded(page.path) or executed(page.path)
    values = {}
    for cell in run.cells:
        for output in cell.outputs:
            if about := output.get("metadata", {}).get("scrapbook"):
                text = output.data[about["mime_prefix"] + "text/plain"]
                values[about["name"]] = text[1:-1]
    return values


def _link(words: str, home: Page, label: str = "") -> str:
    """Link to the site, if its address is known: a notebook may have no neighbours."""
    if not (site := published.address()):
        return words
    return f"[{words}]({site}{home.name}.html{label and '#'}{label})"


def _role(page: Page, links: bool, match: re.Match[str]) -> str:
    role, content = match.groups()
    if role == "glue:text":
        if content not in _quoted(page):
            raise ValueError(f"{page.path.name} pastes {content}, but never quotes it.")
        return _quoted(page)[content]
    if role.startswith("cite"):
        return _cite(content, bracketed=role == "cite:p")
    if role == "source":
        return f"`{content}`"
    if role == "term":
        return re.sub(r"\s*<[^<]*>$", "", content)
    if role not in ("ref", "numref", "eq"):
        raise ValueError(f"{page.path.name} uses {{{role}}}, which has no plain form.")
    words, _, label = content.rstrip(">").rpartition("<")
    home, default = targets()[label]
    words = words.strip().replace("%s", str(home.number)) or default
    anchor = f"equation-{label}" if role == "eq" else label
    return _link(words, home, anchor) if links and home != page else words


def _box(page: Page, match: re.Match[str]) -> str:
    kind, title, body = match.groups()
    if kind != "exercise":
        return f"**{kind.capitalize()}.** {body.strip()}".replace("\n", "\n> ").join(
            ["> ", ""]
        )
    label, _, task = body.removeprefix(":label: ").partition("\n")
    return f"### {targets()[label][1]}. {title}\n\n{task.strip()}"


def _laboratory(page: Page, match: re.Match[str]) -> str:
    where = _link("this chapter's page of the book's site", page)
    text = f"**Laboratory.** Its sliders are on {where}. {match[1].strip()}"
    return "> " + text.strip().replace("\n", "\n> ")


def plain(page: Page, text: str, links: bool = True) -> str:
    """Return MyST as ordinary Markdown, with links to the site's other pages."""
    numbers = page.numbers("equation")
    text = re.sub(r"^\([\w-]+\)=$\n?", "", text, flags=re.MULTILINE)
    text = re.sub(
        r"^# ", f"# {page.number}. " if page.number else "# ", text, flags=re.M
    )
    text = re.sub(r"\$\$ \(([\w-]+)\)", lambda m: f"\\tag{{{numbers[m[1]]}}}\n$$", text)
    text = _LABORATORY.sub(functools.partial(_laboratory, page), text)
    text = _BOX.sub(functools.partial(_box, page), text)
    text = _FENCE_OR_COMMENT.sub(lambda m: m[1] or "", text)
    return _ROLE.sub(functools.partial(_role, page, links), text).strip()


def first_cell(install: bool = False) -> NotebookNode:
    """Return the cell that says how to get the library, or that installs it."""
    if install:
        return new_code_cell(f"%pip install -q {published.requirement()}")
    step = "" if published.address() else _DOWNLOAD
    return new_code_cell(_FIRST.format(step=step, what=published.requirement()))


def _code(source: str) -> str:
    """Drop the import of ``quote``: the cells that used it are gone."""

    def without(line: re.Match[str]) -> str:
        names = [name for name in line[1].split(", ") if name != "quote"]
        return f"from hlwlib.book import {', '.join(names)}\n" if names else ""

    return re.sub(r"^from hlwlib.book import ([\w, ]+)\n", without, source, flags=re.M)


def _outputs(done: NotebookNode, alt: str) -> list[NotebookNode]:
    """Return what a cell showed, without what it recorded for the site."""
    outputs = [o for o in done.outputs if "scrapbook" not in o.get("metadata", {})]
    for output in (outputs := copy.deepcopy(outputs)):
        output.get("data", {}).pop(phone.MIME, None)
        if alt and "image/png" in output.get("data", {}):
            output.metadata.setdefault("image/png", {})["alt"] = alt
            output.data["text/plain"] = alt
    return outputs


def _described(source: str) -> str:
    """Say that the prose stays as it is when the parameters change."""
    economy, end = ast.literal_eval(source.partition("=")[2].strip())
    return (
        f"*The prose describes {_ECONOMIES[economy]}, with data to {end}. Change the "
        "cell above and run all: the cells print your results, and the prose keeps "
        "the book's.*"
    )


def _code_cells(
    page: Page, cell: NotebookNode, done: NotebookNode | None
) -> Iterator[NotebookNode]:
    """Yield a cell of code, and the words that go under it."""
    options = cell.metadata.get("mystnb", {})
    figure, alt = options.get("figure"), options.get("image", {}).get("alt", "")
    number = targets()[figure["name"]][1] if figure else ""
    new = new_code_cell(_code(cell.source))
    if tags := [tag for tag in cell.metadata.get("tags", []) if tag in _TAGS]:
        new.metadata.tags = tags
    if "hide-input" in tags:
        # JupyterLab shows a folded cell's first line. Colab folds only under a title.
        title = f"The code of {number}" if figure else "The folded cell"
        new.source = f"# @title {title}\n{new.source}"
        new.metadata.update(jupyter={"source_hidden": True}, cellView="form")
    if done:
        new.outputs = _outputs(done, alt)
    yield new
    if figure:
        # JupyterLab ignores an output's alt text, so it goes under the caption too.
        caption = plain(page, f"**{number}.** {figure['caption']}")
        words = f"<summary>The figure in words</summary>{html.escape(alt, False)}"
        yield new_markdown_cell(f"{caption}\n\n<details>{words}</details>")
    if "parameters" in tags:
        yield new_markdown_cell(_described(cell.source))


def _cells(page: Page, solutions: bool) -> Iterator[NotebookNode]:
    solving, run = False, _kept(page)
    results = iter(run.cells if run else [])
    for cell in jupytext.read(page.path).cells:
        if cell.cell_type == "code":
            done, tags = next(results, None), cell.metadata.get("tags", [])
            if "remove-cell" not in tags and solving <= solutions:
                yield from _code_cells(page, cell, done)
            continue
        for i, piece in enumerate(_SOLUTION.split(cell.source)):
            if i % 2:
                solving = piece == "start"
                if solving:
                    yield (
                        new_markdown_cell("**Solution.**")
                        if solutions
                        else new_code_cell()
                    )
            elif solving <= solutions and (text := plain(page, piece)):
                yield new_markdown_cell(text)
    yield from map(new_markdown_cell, filter(None, [_sources(page), _references(page)]))


def _count(cells: list[NotebookNode]) -> None:
    """Number the cells as Run All would."""
    ran = (cell for cell in cells if cell.cell_type == "code" and cell.source)
    for count, cell in enumerate(ran, start=1):
        for part in (cell, *cell.outputs):
            if "execution_count" in part:
                part.execution_count = count


def notebook(page: Page, edition: str) -> NotebookNode:
    """Return a chapter as a notebook. Only the instructor's edition has solutions.

    The edition ``colab`` is the student's, but installs the library by itself.
    """
    cells = [first_cell(install=edition == "colab")]
    cells += _cells(page, solutions=edition == "instructor")
    for i, cell in enumerate(cells, start=1):
        cell["id"] = f"cell-{i}"
    if _kept(page):
        _count(cells)
    return new_notebook(cells=cells, metadata=METADATA)


def file_name(page: Page, edition: str) -> str:
    """Return a notebook's name. Two editions may end up in one folder."""
    suffix = "-solutions" if edition == "instructor" else ""
    return f"{page.path.stem}{suffix}.ipynb"


def write(folder: Path, edition: str) -> list[Path]:
    """Write one edition of every chapter into a folder, and return the files."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = {page: folder / file_name(page, edition) for page in pages() if page.number}
    for page, path in paths.items():
        nbformat.write(notebook(page, edition), path)
    return list(paths.values())


def copy_new(paths: Iterable[Path], folder: Path) -> None:
    """Copy the notebooks that a folder lacks, and leave a reader's own as they are."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        if not (folder / path.name).exists():
            shutil.copy(path, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="receives a folder for each edition")
    parser.add_argument("--copies", type=Path, help="receives copies to work in")
    parser.add_argument("--solutions", action="store_true", help="copy that edition")
    options = parser.parse_args()
    written = {name: write(options.folder / name, name) for name in EDITIONS}
    print(f"Wrote the editions {' and '.join(EDITIONS)} in {options.folder}")
    if options.copies:
        copy_new(
            written["instructor" if options.solutions else "student"], options.copies
        )
