"""List what a reader would find wrong with built pages, on a phone and on a desktop.

Name HTML files, or the folder of a site. ``faults.js`` holds the checks.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, Route

from scripts.browser import SITE, browse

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
    tab = browser.new_page(
        viewport={"width": width, "height": 800},
        # The browser's own settings, since Firefox cannot be told to change them.
        color_scheme="null",
        contrast="null",
        forced_colors="null",
        reduced_motion="null",
    )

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
        with browse(site, options.firefox) as (browser, address):
            for name in names:
                for kind, width, detail in inspect(browser, address, name):
                    print(f"{name}, {width} px, {kind}: {detail}", flush=True)
                    counts[kind, width] += 1
    for (kind, width), count in sorted(counts.items()):
        print(f"{count:5} at {width:4} px: {kind}")
    print(f"{counts.total()} faults on {sum(map(len, sites.values()))} pages")
    sys.exit(bool(counts))


if __name__ == "__main__":
    main()
