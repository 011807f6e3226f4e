"""A Sphinx extension: the site's downloads, and the buttons and links to them.

``{offer}`words <file>``` links to a file that ``scripts.downloads`` writes. In a page's
source, ``{{wheel}}`` stands for the name of the library's wheel, and ``{{clone}}`` for
a sentence on the repository. Binder and Colab need a public repository, so their
buttons appear only if ``scripts.published`` knows of one.
"""

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import ReferenceRole

from scripts import downloads, notebooks, published, slides
from scripts.contents import Page, is_whole_book, pages


class _Offer(ReferenceRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        root = "../" * self.env.docname.count("/")
        start = downloads.OFFER.format(f"{root}{published.FOLDER}/{self.target}")
        opening, closing = (nodes.raw("", t, format="html") for t in (start, "</a>"))
        return [opening, nodes.Text(self.title), closing], []


def _blanks() -> dict[str, str]:
    clone = "Ask whoever publishes this site for the repository, which has them."
    if name := published.repository():
        clone = f"The repository has them: `git clone https://github.com/{name}`."
    return {"{{wheel}}": published.WHEEL, "{{clone}}": clone}


def _fill_blanks(app: Sphinx, _: str, source: list[str]) -> None:
    for blank, words in app.config.book_blanks.items():
        source[0] = source[0].replace(blank, words)


def launch_addresses(page: Page) -> dict[str, str]:
    """Return where Binder and Colab open a chapter."""
    if not (name := published.repository()):
        return {}
    # Binder runs postBuild, which writes the notebooks. Colab reads the site's branch.
    return {
        "Binder": f"https://mybinder.org/v2/gh/{name}/HEAD"
        f"?urlpath=lab/tree/notebooks/student/{page.notebook}",
        "Colab": f"https://colab.research.google.com/github/{name}"
        f"/blob/gh-pages/notebooks/colab/{page.notebook}",
    }


def _link(text: str, url: str, icon: str) -> dict[str, str]:
    return {"type": "link", "url": url, "text": text, "tooltip": text, "icon": icon}


def _add_buttons(app: Sphinx, name: str, _: str, context: Any, __: Any) -> None:
    page = next((p for p in pages() if p.name == name and p.number), None)
    if page is None:
        return
    texts = {"student": "Notebook", "instructor": "Notebook with solutions"}
    buttons = next(
        group["buttons"]
        for group in context["header_buttons"]
        if group.get("label") == "download-buttons"
    )
    buttons[:0] = [
        _link(
            text,
            context["pathto"](
                f"notebooks/{edition}/{notebooks.file_name(page, edition)}", 1
            ),
            "fas fa-code",
        )
        for edition, text in texts.items()
    ]
    if launchers := launch_addresses(page):
        group = {
            "type": "group",
            "tooltip": "Run this chapter online",
            "icon": "fas fa-rocket",
            "label": "launch-buttons",
            "buttons": [_link(*item, "fas fa-play") for item in launchers.items()],
        }
        context["header_buttons"].insert(0, group)


def _drop_thebe(app: Sphinx, name: str, _: str, context: Any, __: Any) -> None:
    """Remove the scripts for live cells, which we do not use and which load twice."""
    context["script_files"] = [
        script
        for script in context.get("script_files", [])
        if "thebe" not in f"{script.filename}{script.attributes}"
    ]


def _write_materials(app: Sphinx, error: Exception | None) -> None:
    if error or not is_whole_book(app.env.found_docs):
        return
    slides.write(Path(app.outdir) / "slides")
    downloads.write(Path(app.outdir))


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the extension. The theme makes its own buttons at priority 501."""
    published.address()
    # A change in this setting makes Sphinx read the pages again.
    app.add_config_value("book_blanks", _blanks(), "env")
    app.add_role("offer", _Offer())
    app.connect("source-read", _fill_blanks)
    app.connect("html-page-context", _add_buttons, priority=600)
    app.connect("html-page-context", _drop_thebe, priority=600)
    app.connect("build-finished", _write_materials)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
