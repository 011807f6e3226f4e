"""Write the problem sets as a course for nbgrader, and release the students' copies.

A source is a MyST notebook in ``teaching/problems``. A cell with a solution in it is an
answer. A cell with ``points`` is a test, or, if it is text, the marking scheme of a
written answer. All other cells are locked.
"""

import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from scripts.contents import ROOT, Page
from scripts.notebooks import KERNEL, first_cell, plain

_RULES = """\
Put your student ID in the next cell. Your data are drawn from it, so your numbers are
your own. The grader draws them again from the ID on the class list, and runs hidden
tests besides those that you see. Replace each `raise NotImplementedError()` by your
code, and restart and run the whole notebook before you hand it in."""

_SEED = """\
import functools
import os
import warnings
from pathlib import Path

import numpy as np

if os.environ.get("NBGRADER_EXECUTION") == "autograde":
    STUDENT = Path.cwd().parent.name  # nbgrader works in a folder named after you
    warnings.simplefilter("ignore")  # it would count a warning as a failure
rng = np.random.default_rng(list(f"{{STUDENT}} {name}".encode()))
close = functools.partial(np.testing.assert_allclose, rtol=1e-6, atol=1e-8)"""

_CONFIG = """\
c = get_config()
c.CourseDirectory.course_id = "rstar"
c.ExecutePreprocessor.timeout = 600  # the first filter on a machine must compile
"""


def sources() -> list[Path]:
    """Return the problem sets, in the order of the course."""
    return sorted((ROOT / "teaching" / "problems").glob("*.md"))


def _mark(cell: NotebookNode, name: str) -> None:
    points = cell.metadata.get("points")
    is_text = cell.cell_type == "markdown"
    answer = bool(points) if is_text else "### BEGIN SOLUTION" in cell.source
    role = {"grade": bool(points), "solution": answer, "locked": not answer}
    role |= {"points": points} if points else {}
    cell.metadata = {"nbgrader": {**role, "grade_id": name, "schema_version": 3}}


def notebook(source: Path) -> NotebookNode:
    """Return a problem set with its solutions, as nbgrader's source."""
    page, cells = Page(source, None), jupytext.read(source).cells
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = plain(page, cell.source, links=False)
    seed = _SEED.format(name=source.stem)
    cells[1:1] = [new_markdown_cell(_RULES), new_code_cell(seed)]
    for i, cell in enumerate(cells, start=1):
        cell.id = f"cell-{i}"
        _mark(cell, cell.id)
    cells.insert(2, new_code_cell('STUDENT = "your ID"', id="student"))
    cells.insert(0, first_cell())
    cells[0].id = "install"
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def nbgrader(course: Path, *words: str) -> None:
    """Run one of nbgrader's commands in a course's folder."""
    command = [sys.executable, "-m", "nbgrader", *words]
    done = subprocess.run(command, cwd=course, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"nbgrader {' '.join(words)} failed:\n{done.stderr}")


def write(course: Path) -> None:
    """Write ``source`` and ``release``. Submissions and marks are left alone."""
    for source in sources():
        (folder := course / "source" / source.stem).mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook(source), folder / f"{source.stem}.ipynb")
    if not (config := course / "nbgrader_config.py").exists():
        config.write_text(_CONFIG, encoding="utf-8")
    nbgrader(course, "generate_assignment", "--force", "*")


if __name__ == "__main__":
    if not sources():
        sys.exit(
            "teaching/problems is missing. It holds the solutions, so the site's "
            "archive leaves it out: use a clone of the repository."
        )
    write(target := Path(sys.argv[1]))
    print(f"Wrote the course to {target}. Hand out {target / 'release'}.")
