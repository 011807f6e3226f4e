"""Do as a reader does who has only the site: install the library, and run notebooks.

The built site is served on loopback. In an empty folder, the commands of its page on
installing are run as that page gives them, so pip uses its index for the dependencies.
Then chapters 7 to 11 are downloaded, and run for other economies and samples too.
"""

import argparse
import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

import nbformat
from bs4 import BeautifulSoup
from nbformat import NotebookNode

from scripts.browser import serve
from scripts.contents import ROOT, Page, pages, targets

STAGES = ("ch-stage1", "ch-lambda-g", "ch-stage2", "ch-stage3", "ch-standard-errors")
SETTINGS = (("ea", "2019Q4"), ("us", "2007Q4"))

_open = build_opener(ProxyHandler({})).open


def with_parameters(notebook: NotebookNode, economy: str, end: str) -> NotebookNode:
    """Return a copy of a notebook in which only the cell of parameters differs."""
    changed = nbformat.reads(nbformat.writes(notebook), 4)
    (cell,) = (c for c in changed.cells if "parameters" in c.metadata.get("tags", []))
    cell.source = f'ECONOMY, END = "{economy}", "{end}"'
    return changed


class _Reader:
    """Someone with a browser, a terminal and an empty folder."""

    def __init__(self, site: str, home: Path) -> None:
        self.site, self.home, self.folder = site, home, home / "work"
        self.folder.mkdir()
        paths = os.environ["PATH"].split(os.pathsep)
        ours = ("PYTHON", "VIRTUAL_ENV", "JUPYTER", "HLWLIB", "BOOK_", "MAKE")
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(ours)} | {
            "PATH": os.pathsep.join(p for p in paths if not p.startswith(str(ROOT))),
            "HLWLIB_DATA": str(home / "data"),
            "IPYTHONDIR": str(home / "ipython"),
            **{f"JUPYTER_{k}_DIR": str(home) for k in ("CONFIG", "DATA", "RUNTIME")},
        }
        self.activate = ""

    def visit(self, page: Page) -> BeautifulSoup:
        with _open(f"{self.site}{page.name}.html") as answer:
            return BeautifulSoup(answer.read(), "html.parser")

    def download(self, page: Page, link: object) -> Path:
        path = self.folder / str(link).rpartition("/")[2]
        with _open(urljoin(f"{self.site}{page.name}.html", str(link))) as answer:
            path.write_bytes(answer.read())
        return path

    def type(self, *lines: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            ["bash", "-ec", "\n".join([self.activate, *lines])],
            cwd=self.folder,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *lines: str, fails: bool = False) -> str:
        printed = (shell := self.type(*lines)).communicate()[0]
        if bool(shell.returncode) != fails:
            sys.exit(f"{printed[-4000:]}\n{lines} exited with {shell.returncode}.")
        return printed

    def run_all(self, notebook: NotebookNode, fails: bool = False) -> str:
        """Run a notebook, and return what its cells print, or else the error."""
        nbformat.write(notebook, path := self.folder / "mine.ipynb")
        printed = self.run(f"jupyter execute --inplace {path.name}", fails=fails)
        cells = nbformat.read(path, 4).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        return printed if fails else "".join(o.get("text", "") for o in outputs)

    def notebook(self, page: Page, suffix: str = "") -> NotebookNode:
        """Press a chapter's download button."""
        link = self.visit(page).select(f"a[href$='/{page.path.stem}{suffix}.ipynb']")[0]
        return nbformat.read(self.download(page, link["href"]), 4)


def _start_lab(reader: _Reader, command: str) -> None:
    """Start JupyterLab, see that it has the notebooks, and stop it."""
    settings = {"ip": "127.0.0.1", "allow_root": True}
    offline = {"news_url": None, "extension_manager": "readonly", "open_browser": False}
    config = json.dumps({"ServerApp": settings, "LabApp": offline})
    (reader.home / "jupyter_lab_config.json").write_text(config, encoding="utf-8")
    lab = reader.type(command)
    try:
        for _ in range(600):
            time.sleep(0.5)
            if lab.poll() is not None:
                break
            with contextlib.suppress(OSError, ValueError):  # until it has started
                (file,) = reader.home.glob("jpserver-*.json")
                at = json.loads(file.read_bytes())
                path = f"api/contents/rstar-notebooks?token={at['token']}"
                with _open(at["url"] + path) as answer:
                    names = {item["name"] for item in json.load(answer)["content"]}
                if names >= {page.notebook for page in pages() if page.number}:
                    return
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(lab.pid, signal.SIGTERM)
        printed = lab.communicate()[0]
    sys.exit(f"{printed}\n{command} did not offer the notebooks.")


def _install(reader: _Reader) -> None:
    page = targets()["ref-install"][0]
    (steps,) = reader.visit(page).select("section#run-a-chapter")
    for link in steps.select("a[download]"):
        print(f"Downloaded {reader.download(page, link['href']).name}")
    *commands, lab = steps.select("pre")[0].text.strip().splitlines()
    print("\n".join(f"$ {line}" for line in [*commands, lab]), flush=True)
    reader.run(*commands)
    (reader.activate,) = (line for line in commands if line.endswith("activate"))
    _start_lab(reader, lab)
    where = reader.run("python -c 'import hlwlib; print(hlwlib.__file__)'").strip()
    if not Path(where).resolve().is_relative_to(reader.folder.resolve()):
        sys.exit(f"The library came from {where}.")


def _follow_first_cell(reader: _Reader, page: Page) -> None:
    """Run a notebook without the library, and then do as its first cell says."""
    reader.run("python -m pip uninstall --yes hlwlib")
    notebook = reader.notebook(page)
    if "Install hlwlib first" not in reader.run_all(notebook, fails=True):
        sys.exit("A notebook without the library does not say what is missing.")
    first = notebook.cells[0]
    first.source = first.source.replace("# %pip", "%pip")
    # A site that knows its public address names that. Here it is at another.
    first.source = re.sub(r"@ \S+/(?=downloads/)", f"@ {reader.site}", first.source)
    reader.run_all(nbformat.v4.new_notebook(cells=[first]))
    reader.run_all(reader.notebook(page))
    print(f"{page.notebook} asked for the library, installed it when told to, and ran")


def main() -> None:
    """Exit with an error at the first step that fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--site", type=Path, default=ROOT / "_build" / "html")
    parser.add_argument("--all", action="store_true", help="run every chapter too")
    options = parser.parse_args()
    if not (options.site / "downloads").is_dir():
        sys.exit("The book is not built: run make book.")
    stages = [targets()[label][0] for label in STAGES]
    with serve(options.site) as site, tempfile.TemporaryDirectory() as home:
        _install(reader := _Reader(site, Path(home)))
        _follow_first_cell(reader, stages[0])
        for page in stages:
            notebook, printed = reader.notebook(page, "-solutions"), set()
            for setting in SETTINGS:
                printed.add(reader.run_all(with_parameters(notebook, *setting)))
                print(f"{page.notebook} ran, solutions too, with {setting}", flush=True)
            if len(printed) < len(SETTINGS):
                sys.exit(f"{page.notebook} prints the same whatever its parameters.")
        for page in (page for page in pages() if page.number and options.all):
            reader.run_all(reader.notebook(page, "-solutions"))
            print(f"{page.notebook} ran, solutions too", flush=True)
    print("The site stands alone.")


if __name__ == "__main__":
    main()
