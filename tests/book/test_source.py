"""The core's source in the site, and the chapters' links into it."""

import functools
import inspect
import re
import subprocess
import sys

import jupytext
import pytest
from bs4 import BeautifulSoup

from hlwlib import core
from scripts import notebooks
from scripts.browser import SITE
from scripts.contents import ROOT, pages, targets
from scripts.sphinx_source import FOLDER, places
from tests.conftest import need

SOURCE = targets()["ref-core"][0]
TAUGHT = [p for p in pages() if p.path.parent.name in ("foundations", "procedure")]


def linked(page):
    return set(re.findall(r"(?<!`` )\{source\}`([^`]+)`", page.text))


def code(page):
    cells = jupytext.read(page.path).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


@functools.cache
def built(page):
    path = SITE / f"{page.name}.html"
    need(path.exists(), "the book is not built: run make book")
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.mark.parametrize("page", TAUGHT, ids=lambda page: page.path.stem)
def test_a_chapter_links_each_function_of_the_core_that_it_calls(page):
    text = code(page)
    assert "hlwlib.core" not in text, "write core.name, so that the reader sees it"
    # A function that was the subject of an earlier chapter needs no second link.
    so_far = set().union(*map(linked, TAUGHT[: TAUGHT.index(page) + 1]))
    assert set(re.findall(r"\bcore\.\w+", text)) <= so_far


def test_the_fast_forms_and_the_models_methods_are_linked_too():
    text = "\n".join(map(code, TAUGHT))
    fast = re.findall(r"\b(?:hlw|statespace|hlwlib)\.(\w+)\(", text)
    methods = re.findall(r"\b(?:model|plain)\.(\w+)\(", text)
    called = {f"core.{name}" for name in fast} | {f"Model.{name}" for name in methods}
    called -= {"core.simulate"}  # hlw.simulate draws an economy, and is no fast form
    assert {"core.fit_stage", "Model.system"} <= called
    assert called & places().keys() <= set().union(*map(linked, TAUGHT))


def test_every_public_name_has_its_place():
    for name in core.__all__:
        if callable(thing := getattr(core, name)):
            path, line = places()[f"core.{name}"]
            assert path.samefile(inspect.getfile(thing))
            assert line == inspect.getsourcelines(thing)[1]


def test_the_site_shows_every_file_as_it_is():
    shown = [block.text for block in built(SOURCE).select(".core-file pre")]
    files = [path.read_text(encoding="utf-8") for path in FOLDER.glob("*.py")]
    assert sorted(shown) == sorted(files)


@pytest.mark.parametrize(
    "page", [p for p in pages() if linked(p)], ids=lambda page: page.path.stem
)
def test_each_link_lands_on_its_definition(page):
    links = {link.text: link["href"] for link in built(page).select("code.source a")}
    assert links.keys() == linked(page)
    for name, address in links.items():
        file, _, anchor = address.partition("#")
        assert not file or file.endswith(f"{SOURCE.path.stem}.html")
        line = built(SOURCE).find(id=anchor)
        while line.text.lstrip().startswith("@"):
            line = line.find_next_sibling()
        assert re.match(rf"\s*(def|class) {name.rpartition('.')[2]}\b", line.text)


def test_a_link_to_a_function_that_is_gone_fails_the_build(tmp_path):
    (tmp_path / "conf.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        "extensions = ['scripts.sphinx_source']"
    )
    (tmp_path / "index.rst").write_text(
        ":source:`core.predict`, :source:`core.foretell`\n\n.. core-file:: kalman\n"
    )
    build = [sys.executable, "-m", "sphinx", "-Wnq", "--keep-going", ".", "out"]
    run = subprocess.run(build, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode
    assert "core.foretell" in run.stderr and "core.predict" not in run.stderr


def test_a_notebook_says_how_to_read_the_source():
    page = targets()["ch-kalman"][0]
    assert notebooks.plain(page, "See {source}`core.gain`.") == "See `core.gain`."
    cells = notebooks.notebook(page, "student").cells
    assert any("`core.kalman.forward??`" in cell.source for cell in cells)
