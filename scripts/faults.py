"""List what a reader would find wrong with built pages, on a phone and on a desktop.

Name HTML files, or the folder of a site. ``faults.js`` holds the checks.
"""

import argparse
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, Route

from scripts import firefox
from scripts.browser import SITE, browse, serve

WIDTHS = (390, 1280)
_CHECKS = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


class Fault(NamedTuple):
    """What is wrong, at which width of the window, and where on the page."""

    kind: str
    width: int
    detail: str


def site_pages(site: Path) -> list[str]:
    """Return the address of every page and deck of a site, but not of its signposts."""
    found = []
    for path in sorted(site.rglob("*.html")):
        name = path.relative_to(site).as_posix()
        if not name.startswith("_") and not re.search(
            r'http-equiv="refresh"', path.read_text(encoding="utf-8"), re.I
        ):
            found.append(name)
    return found


def inspect(browser: Browser, address: str, name: str) -> list[Fault]:
    """Open a page with everything unfolded, and return its faults at each width."""
    faults: list[Fault] = []
    width = WIDTHS[0]
    tab = browser.new_page(viewport={"width": width, "height": 800})

    def note(kind: str, detail: str, wrong: bool = True) -> None:
        if wrong:
            faults.append(Fault(kind, width, detail))

    def refuse(route: Route) -> None:
        note("outside request", route.request.url)
        route.abort()

    tab.on("pageerror", lambda error: note("script error", error.message))
    tab.on("console", lambda m: note("script error", m.text, m.type == "error"))
    tab.on("response", lambda r: note("missing file", r.url, r.status >= 400))
    tab.route(re.compile(f"^(?!{re.escape(address)}|data:|blob:)"), refuse)
    try:
        tab.goto(address + name, timeout=180_000)
        for width in WIDTHS:
            tab.set_viewport_size({"width": width, "height": 800})
            for kind, detail in tab.evaluate(_CHECKS):
                note(kind, detail)
    finally:
        tab.close()
    return faults


def inspect_in_firefox(tab: firefox.Firefox, address: str, name: str) -> list[Fault]:
    """Do as `inspect` does, but for the requests, which no browser changes."""
    faults = []
    tab.resize(WIDTHS[0], 800)
    tab.goto(address + name)
    for width in WIDTHS:
        tab.resize(width, 800)
        faults += [Fault(kind, width, detail) for kind, detail in tab.evaluate(_CHECKS)]
        faults += [Fault("script error", width, text) for text in tab.errors]
        tab.errors.clear()
    return faults


def _visit(site: Path, names: list[str], in_firefox: bool) -> Iterator[list[Fault]]:
    if in_firefox:
        with serve(site) as address, firefox.launch() as tab:
            yield from (inspect_in_firefox(tab, address, name) for name in names)
    else:
        with browse(site) as (browser, address):
            yield from (inspect(browser, address, name) for name in names)


def main() -> None:
    """Print each fault, and then how many there are of each kind."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=[SITE])
    parser.add_argument("--firefox", action="store_true", help="instead of Chromium")
    options = parser.parse_args()
    sites: dict[Path, list[str]] = {}
    for path in map(Path.resolve, options.paths):
        if not path.exists():
            sys.exit(f"{path} does not exist. Run make book, or make preview.")
        if path.is_dir():
            sites[path] = site_pages(path)
        else:
            site = next(
                (p for p in path.parents if (p / "_static").is_dir()), path.parent
            )
            sites.setdefault(site, []).append(path.relative_to(site).as_posix())
    counts: Counter[tuple[str, int]] = Counter()
    for site, names in sites.items():
        for name, found in zip(
            names, _visit(site, names, options.firefox), strict=True
        ):
            for kind, width, detail in found:
                print(f"{name}, {width} px, {kind}: {detail}", flush=True)
                counts[kind, width] += 1
    for (kind, width), count in sorted(counts.items()):
        print(f"{count:5} at {width:4} px: {kind}")
    print(f"{counts.total()} faults on {sum(map(len, sites.values()))} pages")
    sys.exit(bool(counts))


if __name__ == "__main__":
    main()
