"""Copy every figure and table of the built book's chapters into files."""

import csv
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from bs4 import BeautifulSoup, Tag

from scripts.browser import SITE
from scripts.contents import pages


def _rows(table: Tag) -> Iterator[list[str]]:
    """Yield a table's rows, with a cell that spans several repeated in each."""
    above: dict[tuple[int, int], str] = {}
    for i, row in enumerate(table.select("tr")):
        j = 0
        for cell in row.select("th, td"):
            while (i, j) in above:
                j += 1
            down, across = (int(str(cell.get(k, "1"))) for k in ("rowspan", "colspan"))
            for k in range(down * across):
                above[i + k // across, j + k % across] = cell.text.strip()
        yield [text for (line, _), text in sorted(above.items()) if line == i]


def _write(path: Path, rows: Iterable[list[str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def export(folder: Path) -> int:
    """Write the files and ``index.csv``, which describes them; return their number.

    Figures carry their numbers in the book. Tables are counted through each chapter.
    """
    folder.mkdir(parents=True, exist_ok=True)
    index = [["file", "page", "caption or section"]]
    for page in pages():
        source = SITE / f"{page.name}.html"
        soup = BeautifulSoup(source.read_text(encoding="utf-8"), "html.parser")
        for figure in soup.select("figure:has(.caption-number)"):
            number = figure.select(".caption-number")[0].text.split()[-1]
            name = f"figure-{number}.png"
            shutil.copy(
                source.parent / str(figure.select("img")[0]["src"]), folder / name
            )
            index.append(
                [name, page.name, figure.select(".caption-text")[0].text.strip()]
            )
        for i, table in enumerate(
            soup.select("article table") if page.number else [], 1
        ):
            name = f"table-{page.number}.{i}.csv"
            _write(folder / name, _rows(table))
            title = table.caption or table.find_all_previous(["h1", "h2"], limit=1)[0]
            index.append([name, page.name, title.text.strip().rstrip("#")])
    _write(folder / "index.csv", index)
    return len(index) - 1


if __name__ == "__main__":
    target = SITE.parent / "figures"
    shutil.rmtree(target, ignore_errors=True)
    print(f"Wrote {export(target)} files to {target}")
