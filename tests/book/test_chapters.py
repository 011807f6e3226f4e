"""The chapters' sources, their snapshots and the notebooks made from them."""

import operator
import re
import subprocess
import sys

import nbformat
import pytest

import hlwlib
from scripts import execute, notebooks, snapshots, sphinx_buttons
from scripts.contents import ROOT, Page, pages

CHAPTERS = [page for page in pages() if page.number]
each_chapter = pytest.mark.parametrize("page", CHAPTERS, ids=lambda p: p.path.stem)


def test_every_page_is_in_the_contents_and_every_snapshot_has_its_page():
    assert {page.path for page in pages()} == set((ROOT / "book").rglob("*.md"))
    expected = {snapshots.snapshot_path(path) for path in snapshots.chapters()}
    assert expected == set((ROOT / "tests" / "snapshots").glob("*.ipynb"))


@pytest.mark.parametrize("path", snapshots.chapters(), ids=lambda path: path.stem)
def test_snapshot_holds_the_chapters_code(path):
    snapshot = snapshots.recorded(path)
    assert snapshot, "run make snapshots"
    assert any(cell.outputs for cell in snapshot.cells)
    # nbval passes a cell that has no count, whatever it prints.
    assert all(cell.execution_count for cell in snapshot.cells)


def test_each_file_has_its_chapters_number():
    numbers = [page.path.name.partition("-")[0] for page in CHAPTERS]
    assert numbers == [f"{i + 1:02}" for i in range(len(CHAPTERS))], "make renumber"


@each_chapter
def test_anatomy(page):
    exercises = page.numbers("exercise")
    assert len(exercises) >= 3
    for label in exercises:
        assert f"```{{solution-start}} {label}\n:class: dropdown" in page.text
    for heading in ("Takeaways", "Exercises", "Further reading"):
        assert f"\n## {heading}\n" in page.text
    count = len(page.numbers("figure"))
    assert count == page.text.count("caption:") == page.text.count("alt:") > 0


@each_chapter
def test_notebooks_are_plain(page):
    student, instructor = (notebooks.notebook(page, e) for e in notebooks.EDITIONS)
    for edition in (student, instructor):
        nbformat.validate(edition)
        text = "\n".join(c.source for c in edition.cells if c.cell_type == "markdown")
        myst = r"\{[\w:]+\}`|```\{|^\(.*\)=$|^:\w+:|\$\$ \(|^%"
        assert not re.findall(myst, text, re.M)
        assert text.count("### Exercise") == len(page.numbers("exercise"))
    marks = [
        sum(c.source == "**Solution.**" for c in e.cells) for e in (student, instructor)
    ]
    assert marks == [0, len(page.numbers("exercise"))]
    for solution in re.findall(r"solution-start.*?solution-end", page.text, re.S):
        for code in re.findall(r"ipython3\n(.*?)\n```", solution, re.S):
            code = re.sub(
                r"\A(---\n.*?\n---\n|:tags:[^\n]*\n)\s*", "", code, flags=re.S
            )
            assert not any(cell.source.endswith(code) for cell in student.cells)


def test_notebooks_need_nothing_from_the_cells_that_they_drop(tmp_path):
    for edition in notebooks.EDITIONS:
        notebooks.write(tmp_path / edition, edition)
    check = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821"]
    run = subprocess.run(
        [*check, "--no-cache", tmp_path], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout


QUOTING = """---
jupytext: {text_representation: {extension: .md, format_name: myst}}
---
```{code-cell}
from myst_nb import glue
glue("NAME", "VALUE", display=False)
```
"""


def test_a_new_number_is_pasted_before_its_snapshot_is_recorded(tmp_path, monkeypatch):
    monkeypatch.setattr(execute, "CACHE", tmp_path / "runs")
    monkeypatch.setattr(snapshots, "snapshot_path", lambda _: tmp_path / "old.ipynb")
    chapter = tmp_path / "chapter.md"
    chapter.write_text(QUOTING.replace("NAME", "old").replace("VALUE", "1.5"))
    snapshots.record(chapter, execute.executed(chapter))
    chapter.write_text(QUOTING.replace("NAME", "new").replace("VALUE", "2.5"))
    page = Page(chapter, None)
    assert notebooks.plain(page, "It is {glue:text}`new`.") == "It is 2.5."
    with pytest.raises(ValueError, match="pastes old, but never quotes it"):
        notebooks.plain(page, "It was {glue:text}`old`.")


def test_a_readers_copy_of_a_notebook_is_never_replaced(tmp_path):
    for name in ("ours/a", "ours/b", "theirs/a"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.ipynb").write_text(name)
    notebooks.copy_new(tmp_path.glob("ours/*"), tmp_path / "theirs")
    found = [path.read_text() for path in sorted(tmp_path.glob("theirs/*"))]
    assert found == ["theirs/a", "ours/b"]


def test_launch_buttons_wait_for_a_repository(monkeypatch):
    monkeypatch.delenv("BOOK_REPOSITORY", raising=False)
    assert sphinx_buttons.launch_addresses(CHAPTERS[0]) == {}
    monkeypatch.setenv("BOOK_REPOSITORY", "owner/name")
    addresses = sphinx_buttons.launch_addresses(CHAPTERS[0])
    assert list(addresses) == ["Binder", "Colab"]
    assert "/student/" in addresses["Binder"] and "/colab/" in addresses["Colab"]
    assert all(
        "/owner/name/" in a and a.endswith(CHAPTERS[0].notebook)
        for a in addresses.values()
    )


def test_the_map_of_programs_names_real_functions():
    text = (ROOT / "book/reference/75-programs.md").read_text(encoding="utf-8")
    names = re.findall(r"`((?:core|hlw|data|statespace|shadow|Fit)\.[\w.]+)`", text)
    assert len(names) > 30
    for name in names:
        assert operator.attrgetter(name)(hlwlib)
