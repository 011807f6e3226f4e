"""A Sphinx extension: the source of ``hlwlib.core``, and links into it.

The directive ``{core-file} kalman`` shows a file, with an anchor at each definition.
The role ``{source}`` links to one, by the name that a reader would type:
``core.predict``, ``Model.F``, or ``core.kalman.forward`` for what is not exported.
"""

import ast
import functools
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util.docutils import SphinxDirective, SphinxRole

from hlwlib import core
from scripts.contents import targets

FOLDER = Path(core.__file__).parent


class Place(NamedTuple):
    """Where a definition begins, its decorators included."""

    path: Path
    line: int


def _definitions(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, int]]:
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield prefix + node.name, [*node.decorator_list, node][0].lineno
        if isinstance(node, ast.ClassDef):
            yield from _definitions(node.body, f"{prefix}{node.name}.")


@functools.cache
def places() -> dict[str, Place]:
    """Return the place of each function, class and method, by its name in a link."""
    found = {}
    for path in sorted(FOLDER.glob("*.py")):
        for name, line in _definitions(ast.parse(path.read_bytes()).body):
            if "." not in name:
                home = "core" if name in core.__all__ else f"core.{path.stem}"
                name = f"{home}.{name}"
            found[name] = Place(path, line)
    return found


class CoreFile(SphinxDirective):
    """Show a file. Each line knows its indent, so that a phone can wrap it."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        """Highlight the file, and make each of its definitions a target."""
        path = FOLDER / f"{self.arguments[0]}.py"
        self.env.note_dependency(str(path))
        text = path.read_text(encoding="utf-8")
        names = {at.line: name for name, at in places().items() if at.path == path}
        for name in names.values():
            self.env.domains["std"].anonlabels[name] = self.env.docname, name

        html = PygmentsBridge().highlight_block(text, "python", nowrap=True)
        lines = []
        pairs = zip(text.splitlines(), html.splitlines(), strict=True)
        for number, (plain, marked) in enumerate(pairs, start=1):
            anchor = f' id="{names[number]}"' if number in names else ""
            indent = f'style="--indent:{len(plain) - len(plain.lstrip())}"'
            lines.append(f'<span class="line" {indent}{anchor}>{marked}\n</span>')
        block = f'<div class="highlight core-file"><pre>{"".join(lines)}</pre></div>'
        return [nodes.raw("", block, format="html")]


class Source(SphinxRole):
    """Link a name to its definition. One that has none gives a warning."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        """Return the link, and have the page read again when its target changes."""
        if self.text in places():
            self.env.note_dependency(str(places()[self.text].path))
        link = addnodes.pending_xref(
            "",
            nodes.Text(self.text),
            refdomain="std",
            reftype="ref",
            reftarget=self.text,
            refexplicit=True,
            refwarn=True,
        )
        self.set_source_info(link)
        return [nodes.literal("", "", link, classes=["source"])], []


def _address(_: str, info: dict[str, str]) -> str | None:
    """Return where the source of an entry of the interface is, from that page."""
    name = re.sub(r"^\w+$", r"core.\g<0>", info["fullname"])
    if info["module"] != core.__name__ or name not in places():
        return None
    source, interface = (targets()[label][0].name for label in ("ref-core", "ref-api"))
    return f"{posixpath.relpath(source, posixpath.dirname(interface))}.html#{name}"


def setup(app: Sphinx) -> dict[str, Any]:
    """Add the directive and the role, and the interface's links to the source."""
    app.add_directive("core-file", CoreFile)
    app.add_role("source", Source())
    app.setup_extension("sphinx.ext.linkcode")
    app.config.linkcode_resolve = _address
    return {"parallel_read_safe": True, "parallel_write_safe": True}
