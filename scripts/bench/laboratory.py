"""A move of each slider in the built site, beside one frame at 60 Hz.

A move is timed from the slider's event until the browser has laid out the new picture.
The frames are then counted as the browser paints them, with a move in every one.
"""

import sys

import numpy as np

from scripts import sphinx_laboratory
from scripts.browser import NO_BROWSER, SITE, browse, find_browser
from scripts.contents import ROOT
from scripts.laboratory import homes

FRAME, MOVES = 1000 / 60, 120

_DRAG = """async (input, moves) => {
  input.form.scrollIntoView({block: "center", behavior: "instant"});
  const work = [], frames = [];
  for (let k = 0; k < moves; k++) {
    frames.push(await new Promise(requestAnimationFrame));
    const start = performance.now();
    input.value = (Number(input.value) + 1) % (Number(input.max) + 1);
    input.dispatchEvent(new Event("input", {bubbles: true}));
    input.form.querySelector("polyline").getBoundingClientRect();
    work.push(performance.now() - start);
  }
  return [work, frames];
}"""


def main() -> None:
    """Print each slider's times, and what its laboratory adds to the page."""
    if not find_browser() or not (SITE / "index.html").exists():
        sys.exit(f"This needs the site, from make book, and a browser. {NO_BROWSER}.")
    shared = sum(p.stat().st_size for p in ROOT.glob("book/_static/laboratory.*"))
    print(f"{'':20}{'median ms':>10}{'95% ms':>8}{'/ frame':>9}{'on time':>9}{'kB':>5}")
    with browse(SITE) as (browser, address):
        tab = browser.new_page(viewport={"width": 1280, "height": 900})
        for name, page in homes().items():
            tab.goto(f"{address}{page.name}.html")
            tab.evaluate("window.MathJax?.startup?.promise?.then(() => 0)")
            size = shared + len(sphinx_laboratory.markup(name).encode())
            for slider in tab.locator(f"[data-name={name}] input").all():
                work, frames = slider.evaluate(_DRAG, MOVES)
                median, slow = np.quantile(work, [0.5, 0.95])
                on_time = np.mean(np.diff(frames) < 1.5 * FRAME)
                label = f"{name}: {slider.get_attribute('name')}"
                print(
                    f"{label:20}{median:10.1f}{slow:8.1f}{slow / FRAME:9.2f}"
                    f"{on_time:9.0%}{size / 1000:5.0f}"
                )


if __name__ == "__main__":
    main()
