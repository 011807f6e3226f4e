"""Execute chapters, several at a time, and keep each run until it is out of date.

The site, the slides and the snapshots all read these runs, from ``_build/executed``.
A run is out of date when its code has changed, or any file of the project that it
opened or imported, or the bundled data, or the pinned versions.
"""

import hashlib
import json
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.util import source_from_cache
from pathlib import Path

import jupytext
import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from hlwlib.data import download_folder
from scripts.contents import ROOT, environment

CACHE = ROOT / "_build" / "executed"
_RESULTS = ROOT / "data" / "results"
_TIMEOUT = 1800  # seconds, for one cell on a busy machine


def code_cells(chapter: Path) -> list[NotebookNode]:
    """Return a chapter's code cells with fixed ids and only the tags for checks."""
    cells: list[NotebookNode] = []
    for cell in jupytext.read(chapter).cells:
        if cell.cell_type == "code":
            tags = cell.metadata.get("tags", [])
            tags = [t for t in tags if t.startswith(("nbval", "raises-exception"))]
            metadata = {"tags": tags} if tags else {}
            name = f"cell-{len(cells) + 1}"
            cells.append(
                nbformat.v4.new_code_cell(cell.source, id=name, metadata=metadata)
            )
    return cells


def code(cells: list[NotebookNode]) -> list[tuple[str, list[str]]]:
    """Return the source and the tags of each cell, without what it printed."""
    return [(cell.source, cell.metadata.get("tags", [])) for cell in cells]


def sockets(folder: str) -> dict[str, str]:
    """Return how to reach a kernel: through files in a folder, where that can be."""
    if sys.platform == "win32":  # its ZeroMQ has only ports
        return {"transport": "tcp"}
    # Kernels that start together can pick the same port, but not the same file.
    return {"transport": "ipc", "ip": f"{folder}/kernel"}


def run(cells: list[NotebookNode], folder: Path) -> NotebookNode:
    """Execute cells in a new kernel. The metadata list the files that it read."""
    notebook = nbformat.v4.new_notebook(cells=cells)
    options = ["--HistoryManager.enabled=False", "--ext=scripts.phone"]
    with tempfile.TemporaryDirectory() as scratch:
        (log := Path(scratch) / "reads").touch()
        NotebookClient(
            notebook,
            AsyncKernelManager(**sockets(scratch)),
            timeout=_TIMEOUT,
            startup_timeout=_TIMEOUT,
            record_timing=False,
            coalesce_streams=True,
            extra_arguments=options,
        ).execute(
            cwd=str(folder),
            env=os.environ | environment() | {"BOOK_READS": str(log)},
            cleanup_kc=True,
        )
        opened = set(log.read_text(encoding="utf-8").splitlines())
    notebook.metadata = {"reads": sorted(set(_sources(opened)))}
    return notebook


def _sources(opened: Iterable[str]) -> Iterator[str]:
    for path in map(Path, opened):
        if path.suffix == ".pyc":
            path = Path(source_from_cache(path))
        if path.parent != _RESULTS and path.is_relative_to(_RESULTS):
            path = _RESULTS / path.relative_to(_RESULTS).parts[0]
        if not {"__pycache__", "_build"} & set((name := path.relative_to(ROOT)).parts):
            yield name.as_posix()


def _inputs(reads: Iterable[str]) -> list[Path]:
    # A compiled reader can open a file unseen, so all but the stored results count.
    paths = {ROOT / "requirements.txt", Path(__file__)}
    paths |= {p for p in ROOT.glob("data/**/*") if not p.is_relative_to(_RESULTS)}
    for path in (ROOT / name for name in reads):
        paths |= {path, *(path.rglob("*") if path.parent == _RESULTS else [])}
    return sorted(p for p in paths if p.is_file() and p.name != "README.md")


def _fingerprint(cells: list[NotebookNode], reads: Iterable[str]) -> str:
    digest = hashlib.sha256(f"{sys.version}{code(cells)}".encode())
    for path in _inputs(reads):
        digest.update(os.path.relpath(path, ROOT).encode() + path.read_bytes())
    if "scripts/results/today.py" in reads:  # it shows what has been downloaded
        for path in sorted(download_folder().glob("nyfed/*_current_*")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _file(chapter: Path) -> Path:
    name = re.sub(r"^\d+\w?-", "", chapter.stem)  # a run outlasts a new number
    return CACHE / f"{chapter.resolve().parent.name}-{name}.ipynb"


def seconds(chapter: Path) -> float:
    """Return how long a chapter's last run took, or zero if none is kept."""
    if not (path := _file(chapter)).exists():
        return 0.0
    return json.loads(path.read_bytes())["metadata"].get("seconds", 0.0)


def kept(chapter: Path) -> NotebookNode | None:
    """Return a chapter's last run, unless it is out of date."""
    if not (path := _file(chapter)).exists():
        return None
    notebook = nbformat.read(path, 4)
    now = _fingerprint(code_cells(chapter), notebook.metadata.reads)
    return notebook if notebook.metadata.fingerprint == now else None


def executed(chapter: Path) -> NotebookNode:
    """Return a chapter's code cells with their outputs, running them if need be."""
    if notebook := kept(chapter):
        return notebook
    cells, path, start = code_cells(chapter), _file(chapter), time.time()
    notebook = run(cells, chapter.resolve().parent)
    reads, end = notebook.metadata.reads, time.time()
    notebook.metadata.seconds = end - start
    print(f"Executed {chapter.name} in {end - start:.0f} s", flush=True)
    if not any(start <= path.stat().st_mtime <= end for path in _inputs(reads)):
        # No input was edited during the run.
        notebook.metadata.fingerprint = _fingerprint(cells, reads)
        CACHE.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, draft := path.with_suffix(f".{os.getpid()}"))
        draft.replace(path)
    return notebook


def execute_all(chapters: list[Path]) -> dict[Path, NotebookNode]:
    """Bring chapters up to date, ``JOBS`` at a time, and report all that fail."""
    longest_first = sorted(chapters, key=seconds, reverse=True)
    with ThreadPoolExecutor(int(os.environ.get("JOBS") or 0) or os.cpu_count()) as pool:
        runs = {chapter: pool.submit(executed, chapter) for chapter in longest_first}
    faults = [
        f"{chapter.name} failed. {error}"
        for chapter, future in runs.items()
        if isinstance(error := future.exception(), CellExecutionError)
    ]
    if faults:
        sys.exit("\n".join(faults))
    return {chapter: runs[chapter].result() for chapter in chapters}
