"""Record what each chapter prints, for nbval to compare with a new run.

A chapter runs without complaint whatever the library computes, and nbval reads only
notebooks with outputs. So each chapter has a snapshot: its code cells and their
outputs, without the pictures.
"""

import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from scripts import phone
from scripts.contents import ROOT
from scripts.execute import code, code_cells, execute_all

FOLDER = ROOT / "tests" / "snapshots"
_PICTURES = ("image/png", phone.MIME)


def chapters() -> list[Path]:
    """Return every page of the book that has code to execute."""
    pages = sorted((ROOT / "book").rglob("*.md"))
    return [p for p in pages if "```{code-cell}" in p.read_text(encoding="utf-8")]


def snapshot_path(chapter: Path) -> Path:
    """Return the file that holds a chapter's snapshot."""
    parts = chapter.resolve().relative_to(ROOT / "book").with_suffix("").parts
    return FOLDER / ("-".join(parts) + ".ipynb")


def _is_checked(cell: NotebookNode) -> bool:
    return "nbval-ignore-output" not in cell.metadata.get("tags", [])


def record(chapter: Path, notebook: NotebookNode) -> None:
    """Write a chapter's run as its snapshot."""
    notebook.metadata = {}
    for cell in notebook.cells:
        if not _is_checked(cell):
            cell.outputs = [out for out in cell.outputs if out.output_type != "stream"]
        for data in (output.get("data", {}) for output in cell.outputs):
            for kind in list(data):
                if kind in _PICTURES or (kind == "text/html" and not _is_checked(cell)):
                    del data[kind]
    nbformat.write(notebook, snapshot_path(chapter))


def recorded(chapter: Path) -> NotebookNode | None:
    """Return a chapter's snapshot, if it has one that holds its present code."""
    if not (path := snapshot_path(chapter)).exists():
        return None
    snapshot = nbformat.read(path, 4)
    return snapshot if code(snapshot.cells) == code(code_cells(chapter)) else None


if __name__ == "__main__":
    for page, run in execute_all([*map(Path, sys.argv[1:])] or chapters()).items():
        record(page, run)
        print(f"Wrote {snapshot_path(page).name}")
