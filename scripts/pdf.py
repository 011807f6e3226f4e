"""Print the built site as one PDF, with its cross-references as links."""

import posixpath
import shutil
import sys

from bs4 import BeautifulSoup, Tag

from scripts import downloads, laboratory, published
from scripts.browser import NO_BROWSER, SITE, browse, find_browser
from scripts.contents import Page, pages

_STYLE = """
html { font-size: 10pt; }
body { display: block; background: white; }
.bd-main .bd-content .bd-article-container, .bd-main .bd-content, .bd-main {
  display: block; max-width: none; overflow: visible; min-width: 0; padding: 0; }
.leaf { break-before: page; padding: 0 !important; }
.leaf h1 { display: block !important; }
h1, h2, h3, .admonition-title { break-after: avoid; }
figure, tr, div.math, div.cell_input { break-inside: avoid; }
figure img { max-height: 17cm; max-width: 88%; }
pre { white-space: pre-wrap !important; }
.admonition, div.cell, table, pre { break-inside: auto !important; }
.cover h1 { font-size: 3.5rem; margin: 2cm 0 1cm; }
.cover ul { columns: 2; list-style: none; padding: 0; }
"""
_FOOTER = (
    '<p style="font-size:8px;width:100%;text-align:center" class="pageNumber"></p>'
)


def _soup(page: Page) -> BeautifulSoup:
    text = (SITE / f"{page.name}.html").read_text(encoding="utf-8")
    return BeautifulSoup(text, "html.parser")


def _anchor(name: str, fragment: str = "") -> str:
    return f"{posixpath.basename(name).removesuffix('.html')}-{fragment}"


def _leaf(page: Page) -> Tag:
    """Return a page's article, with addresses that work from the site's root."""
    article, folder = _soup(page).select("article.bd-article")[0], page.name + "/.."
    for tag in article.select(".headerlink, details.hide, .toctree-wrapper"):
        tag.decompose()
    for tag in article.select(".dropdown"):  # solutions are printed open
        tag["class"] = " ".join(set(tag["class"]) - {"dropdown"})
    for tag in article.select("[id]"):
        tag["id"] = _anchor(page.name, str(tag["id"]))
    for tag in article.select("img[src]:not([src^='data:'])"):
        tag["src"] = posixpath.normpath(f"{folder}/{tag['src']}")
    for tag in article.select("span.offer"):  # the PDF itself
        tag.string = tag.text.removesuffix(downloads.ABSENT)
    names = {f"{other.name}.html" for other in pages()}
    for tag in article.select("a[href]:not([href*='://'])"):
        path, _, fragment = str(tag["href"]).partition("#")
        file = posixpath.normpath(f"{folder}/{path}")
        if not path or file in names:
            tag["href"] = "#" + _anchor(path or page.name, fragment)
        elif published.address() and ":" not in path:  # a download, or a deck
            tag["href"] = published.address() + file
        else:
            tag.unwrap()
    article["id"], article["class"] = _anchor(page.name), "bd-article leaf"
    return article


def _document() -> str:
    # A page with a laboratory brings the styles, the mathematics and that script.
    head = _soup(laboratory.homes()["signal"]).select("head")[0]
    needed = head.select(
        "link[rel=stylesheet], script[src*=mathjax], script[src*=laboratory]"
    )
    needed[:0] = [s for s in head.select("script:not([src])") if "MathJax" in s.text]
    assets = "".join(map(str, needed)).replace('="../../', '="')
    leaves = [_leaf(page) for page in pages()]
    contents = "".join(
        f'<li><a href="#{leaf["id"]}">{leaf.select("h1")[0].text}</a></li>'
        for leaf in leaves[1:]
    )
    return (
        '<!DOCTYPE html><html lang="en" data-theme="light"><meta charset="utf-8">'
        f"<title>Measuring r*</title>{assets}<style>{_STYLE}</style>"
        '<main class="bd-main"><div class="bd-content">'
        '<div class="bd-article-container">'
        f'<div class="cover"><h1>Measuring r*</h1><ul>{contents}</ul></div>'
        f"{''.join(map(str, leaves))}</div></div></main></html>"
    )


def main() -> None:
    """Write ``_build/book.pdf``, and put it among the site's downloads."""
    if not find_browser():
        sys.exit(f"{NO_BROWSER}.")
    target, document = SITE.parent / "book.pdf", _document()
    with browse() as (browser, address):
        tab = browser.new_page(viewport={"width": 660, "height": 900})
        tab.route(
            "**/print.html",
            lambda r: r.fulfill(body=document, content_type="text/html"),
        )
        tab.goto(address + "print.html", timeout=300_000)
        tab.evaluate(
            "MathJax.startup.promise.then(() => document.fonts.ready).then(() => 0)"
        )
        tab.pdf(
            path=target,
            format="A4",
            margin={"top": "18mm", "bottom": "20mm", "left": "18mm", "right": "18mm"},
            print_background=True,
            display_header_footer=True,
            header_template="<p></p>",
            footer_template=_FOOTER,
            tagged=True,
            outline=True,
        )
    shutil.copy(target, SITE / published.FOLDER / published.PDF)
    downloads.link_offers(SITE)
    print(f"Wrote {target}, and linked to it from the site")


if __name__ == "__main__":
    main()
