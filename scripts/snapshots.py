"""Record what each chapter prints, for nbval to compare with.

A notebook fresh from Markdown has no outputs, so nbval would pass it whatever the
library computed. The snapshots hold the outputs, without the pictures. The
notebooks for readers take their quoted numbers from them too.
"""

import sys
import time
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parent.parent


def chapters() -> list[Path]:
    """Return every page of the book that has code to execute."""
    pages = sorted((ROOT / "book").rglob("*.md"))
    return [p for p in pages if "```{code-cell}" in p.read_text(encoding="utf-8")]


def snapshot_path(chapter: Path) -> Path:
    """Return the file that holds a chapter's snapshot."""
    parts = chapter.resolve().relative_to(ROOT / "book").with_suffix("").parts
    return ROOT / "tests" / "snapshots" / ("-".join(parts) + ".ipynb")


def code_cells(chapter: Path) -> list[nbformat.NotebookNode]:
    """Return a chapter's code cells with fixed ids and only nbval's own tags."""
    cells: list[nbformat.NotebookNode] = []
    for cell in jupytext.read(chapter).cells:
        if cell.cell_type == "code":
            tags = [t for t in cell.metadata.get("tags", []) if t.startswith("nbval")]
            metadata = {"tags": tags} if tags else {}
            name = f"cell-{len(cells) + 1}"
            cells.append(
                nbformat.v4.new_code_cell(cell.source, id=name, metadata=metadata)
            )
    return cells


def record(chapter: Path) -> None:
    """Execute a chapter and write its snapshot."""
    notebook = nbformat.v4.new_notebook(cells=code_cells(chapter))
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()
    notebook.metadata = {}
    for cell in notebook.cells:
        unchecked = "nbval-ignore-output" in cell.metadata.get("tags", [])
        for output in cell.outputs:
            for kind in ["image/png", *["text/html"] * unchecked]:
                output.get("data", {}).pop(kind, None)
    nbformat.write(notebook, snapshot_path(chapter))


if __name__ == "__main__":
    for page in [Path(word) for word in sys.argv[1:]] or chapters():
        start = time.perf_counter()
        record(page)
        print(f"{snapshot_path(page).name}: {time.perf_counter() - start:.0f} s")
