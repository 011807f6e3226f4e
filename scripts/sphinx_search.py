"""A Sphinx extension: the book's passages, for ``search.js`` to look through.

Sphinx's own search knows only which pages hold a word. It splits "pile-up" and drops
the star of "r*", and it cuts its excerpts from code and TeX.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from sphinx.application import Sphinx

_UNREAD = (
    "pre, script, style, svg, .headerlink, .toctree-wrapper, .label, .viewcode-link"
)


def _text(tag: Tag) -> str:
    return " ".join(tag.get_text().split())


def _anchor(tag: Tag) -> str:
    places = (
        t for t in [tag, *tag.parents] if not re.fullmatch(r"id\d+", str(t.get("id")))
    )
    return next((str(place["id"]) for place in places if place.get("id")), "")


def _heading(tag: Tag) -> str:
    section = tag.find_parent("section")
    title = section and section.find(re.compile("h[2-6]"), recursive=False)
    return _text(title) if title else ""


def passages(body: str) -> Iterator[tuple[str, str, str, str]]:
    """Yield the kind, anchor, heading and text of each passage of a page."""
    page = BeautifulSoup(body, "html.parser")
    for tag in page.select(f"{_UNREAD}, div.math"):
        tag.decompose()
    for term in page.select("dl.glossary > dt"):
        definition = term.find_next_siblings("dd", limit=1)[0]
        yield "term", _anchor(term), _text(term), _text(definition)
    for entry in page.select("dl.py > dt[id]"):
        about = entry.find_next_siblings("dd", limit=1)[0].find_all(
            "p", recursive=False
        )
        yield "name", str(entry["id"]), str(entry["id"]), " ".join(map(_text, about))
    for tag in page.select("dl.glossary, dl.py"):
        tag.extract()
    for table in page.select("table"):
        title = "".join(f"{_text(caption)}: " for caption in table.select("caption"))
        for row in table.select("tbody tr"):
            cells = " · ".join(filter(None, map(_text, row.select("th, td"))))
            yield "row", _anchor(table), _heading(table), title + cells
        table.extract()
    for paragraph in page.select("p, dt"):
        kind = "work" if paragraph.find_parent(class_="citation") else "prose"
        if text := _text(paragraph):
            yield kind, _anchor(paragraph), _heading(paragraph), text


def _kept(app: Sphinx, name: str) -> Path:
    """Return where a page's passages wait, since a build writes only some pages."""
    return Path(app.doctreedir) / "passages" / f"{name}.json"


def _read_page(app: Sphinx, name: str, _: str, context: Any, tree: Any) -> None:
    if tree is not None:
        title = _text(BeautifulSoup(context.get("title", ""), "html.parser"))
        page = [app.builder.get_target_uri(name), title, [*passages(context["body"])]]
        (path := _kept(app, name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(page, ensure_ascii=False), encoding="utf-8")


def _write_passages(app: Sphinx, error: Exception | None) -> None:
    if not error and app.builder.format == "html":
        files = (_kept(app, name) for name in app.env.collect_relations())
        pages = ",\n".join(path.read_text(encoding="utf-8") for path in files)
        script = f"const PASSAGES = [\n{pages}\n];\n"
        (Path(app.outdir) / "passages.js").write_text(script, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the extension."""
    app.connect("html-page-context", _read_page)
    app.connect("build-finished", _write_passages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
