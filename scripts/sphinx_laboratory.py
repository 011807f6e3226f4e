"""A Sphinx extension: the directive ``{laboratory} NAME``, whose body is a caption."""

import html
import json
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from scripts import laboratory

_SLIDER = """<label><span>{label}</span><b aria-hidden="true">{text}</b>
<input type="range" name="{name}" min="0" max="{last}" value="{start}"></label>"""
_LABORATORY = """<form class="laboratory-bench" data-name="{name}">
<p class="laboratory-title">{title}</p>
<noscript><p>The sliders need JavaScript.</p></noscript>
<div class="laboratory-pictures"></div>
<output aria-live="off"></output>
<div class="laboratory-sliders">{sliders}</div>
<button type="reset">Reset</button>
<script type="application/json">{description}</script></form>"""


def markup(name: str) -> str:
    """Return a laboratory's HTML. The sliders are in it, so Back restores them."""
    lab = laboratory.LABORATORIES[name]()
    sliders = (
        _SLIDER.format(
            name=key,
            label=html.escape(x.label),
            text=x.texts[x.start],
            last=len(x.values) - 1,
            start=x.start,
        )
        for key, x in lab.sliders.items()
    )
    return _LABORATORY.format(
        name=name,
        title=html.escape(lab.title),
        sliders="".join(sliders),
        description=json.dumps(laboratory.description(lab), separators=(",", ":")),
    )


class Directive(SphinxDirective):
    """Put a laboratory into the page, above its caption."""

    required_arguments, has_content = 1, True

    def run(self) -> list[nodes.Node]:
        """Return the laboratory, and have the page read again when it changes."""
        if (name := self.arguments[0]) not in laboratory.LABORATORIES:
            known = ", ".join(laboratory.LABORATORIES)
            raise self.error(f"There is no laboratory {name!r}. There are: {known}.")
        for path in (__file__, laboratory.__file__):
            self.env.note_dependency(path)
        box = nodes.container(classes=["laboratory"])
        box += nodes.raw("", markup(name), format="html")
        self.state.nested_parse(self.content, self.content_offset, box)
        return [box]


def _add_files(app: Sphinx, _: str, __: str, context: Any, ___: Any) -> None:
    if 'class="laboratory-bench"' in context.get("body", ""):
        app.add_js_file("laboratory.js", defer="defer")
        app.add_css_file("laboratory.css")


def setup(app: Sphinx) -> dict[str, bool]:
    """Add the directive, and its script and style to the pages that use it."""
    app.add_directive("laboratory", Directive)
    app.connect("html-page-context", _add_files)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
