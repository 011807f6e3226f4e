"""Write the chapters as plain notebooks, for students and for instructors.

MyST's roles and directives become ordinary Markdown. Quoted numbers come from the run
that the site shows, or from the snapshot where the book has not been built.
"""

import argparse
import functools
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.database import Entry, parse_file
from pybtex.richtext import Text

from scripts.contents import ROOT, Page, pages, targets
from scripts.execute import executed, kept
from scripts.snapshots import recorded

EDITIONS = ("student", "instructor")

_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_SOLUTION = re.compile(r"```\{solution-(start|end)\}.*?```\n?", re.DOTALL)
_BOX = re.compile(r"```\{(exercise|note|warning)\} ?([^\n]*)\n(.*?)^```", re.S | re.M)
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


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
def _quoted(page: Page) -> dict[str, str]:
    # The snapshot spares Binder and `make lab` a run of every chapter.
    run = kept(page.path) or recorded(page.path) or executed(page.path)
    values = {}
    for cell in run.cells:
        for output in cell.outputs:
            if about := output.get("metadata", {}).get("scrapbook"):
                text = output.data[about["mime_prefix"] + "text/plain"]
                values[about["name"]] = text[1:-1]
    return values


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
    if role not in ("ref", "numref", "eq"):
        raise ValueError(f"{page.path.name} uses {{{role}}}, which has no plain form.")
    words, _, label = content.rstrip(">").rpartition("<")
    home, default = targets()[label]
    words = words.strip().replace("%s", str(home.number)) or default
    is_link = links and home != page and home.number
    return f"[{words}]({home.notebook})" if is_link else words


def _box(page: Page, match: re.Match[str]) -> str:
    kind, title, body = match.groups()
    if kind != "exercise":
        return f"**{kind.capitalize()}.** {body.strip()}".replace("\n", "\n> ").join(
            ["> ", ""]
        )
    label, _, task = body.removeprefix(":label: ").partition("\n")
    return f"### {targets()[label][1]}. {title}\n\n{task.strip()}"


def plain(page: Page, text: str, links: bool = True) -> str:
    """Return MyST as ordinary Markdown, with links to the chapters' notebooks."""
    numbers = page.numbers("equation")
    text = re.sub(r"^\([\w-]+\)=\n", "", text, flags=re.MULTILINE)
    text = re.sub(
        r"^# ", f"# {page.number}. " if page.number else "# ", text, flags=re.M
    )
    text = re.sub(r"\$\$ \(([\w-]+)\)", lambda m: f"\\tag{{{numbers[m[1]]}}}\n$$", text)
    text = _BOX.sub(functools.partial(_box, page), text)
    return _ROLE.sub(functools.partial(_role, page, links), text).strip()


def _code(source: str) -> str:
    # With the quoting cells gone, nothing uses their helper.
    return re.sub(r"^(from hlwlib.book import .*)quote, ", r"\1", source, flags=re.M)


def _cells(page: Page, solutions: bool) -> Iterator[NotebookNode]:
    solving = False
    for cell in jupytext.read(page.path).cells:
        if cell.cell_type == "code":
            if "remove-cell" in cell.metadata.get("tags", []) or solving > solutions:
                continue
            yield new_code_cell(_code(cell.source))
            if figure := cell.metadata.get("mystnb", {}).get("figure"):
                number = targets()[figure["name"]][1]
                yield new_markdown_cell(
                    plain(page, f"**{number}.** {figure['caption']}")
                )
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
            elif piece.strip() and solving <= solutions:
                yield new_markdown_cell(plain(page, piece))
    yield from map(new_markdown_cell, filter(None, [_sources(page), _references(page)]))


def notebook(page: Page, edition: str, first_cell: str = "") -> NotebookNode:
    """Return a chapter as a notebook. The student edition has no solutions."""
    cells = [new_code_cell(first_cell)] if first_cell else []
    cells += _cells(page, solutions=edition == "instructor")
    for i, cell in enumerate(cells, start=1):
        cell["id"] = f"cell-{i}"
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def write(folder: Path, edition: str, first_cell: str = "") -> None:
    """Write one edition of every chapter into a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for page in pages():
        if page.number:
            nbformat.write(notebook(page, edition, first_cell), folder / page.notebook)


def copy_new(source: Path, folder: Path) -> None:
    """Copy the notebooks that a folder lacks, and leave a reader's own as they are."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in source.glob("*.ipynb"):
        if not (folder / path.name).exists():
            shutil.copy(path, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="receives a folder for each edition")
    parser.add_argument("--copies", type=Path, help="receives copies to work in")
    options = parser.parse_args()
    for name in EDITIONS:
        write(options.folder / name, name)
        print(f"Wrote {options.folder / name}")
    if options.copies:
        copy_new(options.folder / "instructor", options.copies)
