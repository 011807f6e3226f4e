"""The chapters' runs: their figures on a phone, nbval's check, and what is kept."""

import shutil
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import pytest

from scripts import execute, proofs, pytest_snapshots, snapshots
from scripts.contents import ROOT, targets

# A run that a change of seed would alter is no part of `make seeds`.
pytestmark = pytest.mark.fixed_seed


@pytest.mark.parametrize("path", snapshots.chapters(), ids=lambda path: path.stem)
def test_a_phone_can_show_each_figure(path):
    assert not proofs.faults(execute.executed(path)), "see make phone"


FIGURES = """
import matplotlib.pyplot as plt

for size, apart in [(10, 0.5), (5, 0.5), (10, 0.15)]:
    figure, ax = plt.subplots(figsize=(7, 3))
    ax.plot([0, 1], label="a line")
    figure.legend()
    ax.text(0, 0.5, "first label", size=size)
    ax.text(apart, 0.5, "second label")
    plt.show()
"""


def test_labels_that_a_phone_cannot_show_are_found(tmp_path):
    run = execute.run([nbformat.v4.new_code_cell(FIGURES)], tmp_path)
    small, collision = proofs.faults(run)
    assert small.startswith("picture 2: type of 6.")
    assert collision == "picture 3: 'first label' runs into 'second label'"


def nbval(*arguments):
    command = [sys.executable, "-m", "pytest", "--nbval", "--color=no", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_nbval_fails_on_a_two_percent_change_in_the_library(tmp_path):
    snapshot = snapshots.recorded(targets()["ch-pandemic"][0].path)
    del snapshot.cells[6:]
    snapshot.cells[0].source += (
        "\nfrom hlwlib.hlw import BreakTest"
        "\nBreakTest.ratio = lambda *args, old=BreakTest.ratio: 1.02 * old(*args)"
    )
    nbformat.write(snapshot, tmp_path / "changed.ipynb")
    done = nbval("-c", "pyproject.toml", tmp_path / "changed.ipynb")
    assert done.returncode == 1
    assert "Cell outputs differ" in done.stdout
    assert "caused an exception" not in done.stdout


def test_make_test_hands_nbval_every_cell_of_every_chapter():
    arguments = "ARGS=--collect-only -q tests/snapshots"
    command = ["make", "--old-file=.venv/ready", "test", "JOBS=1", arguments]
    listed = subprocess.check_output(command, cwd=ROOT, text=True)
    for chapter in snapshots.chapters():
        cells = listed.count(f"/{snapshots.snapshot_path(chapter).name}::Cell ")
        assert cells == len(execute.code_cells(chapter)) > 0


def test_notebooks_come_last_and_longest_first_with_their_cells_in_order(monkeypatch):
    short, long = snapshots.chapters()[:2]
    monkeypatch.setattr(
        execute, "seconds", lambda chapter: 60 if chapter == long else 5
    )
    monkeypatch.setattr(pytest_snapshots, "_prepare_kernels", lambda config: None)
    paths = [
        *map(snapshots.snapshot_path, [short, short, long, long]),
        ROOT / "test.py",
    ]
    items = [SimpleNamespace(path=path, place=i) for i, path in enumerate(paths)]
    pytest_snapshots.pytest_collection_modifyitems(None, items)
    assert [item.place for item in items] == [4, 2, 3, 0, 1]


def test_a_kernel_is_reached_through_ports_on_windows(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        windows = execute.sockets(tmp_path)
    monkeypatch.setattr(execute, "sockets", lambda _: windows)
    ask = "import ipykernel; print(ipykernel.get_connection_info(unpack=True))"
    run = execute.run([nbformat.v4.new_code_cell(ask)], tmp_path)
    assert "'transport': 'tcp'" in run.cells[0].outputs[0].text


CHAPTER = """---
jupytext: {text_representation: {extension: .md, format_name: myst}}
---
Some prose.
```{code-cell}
import used
print(used.x, open("../data/results/read/table.csv").read())
```
"""
EDITS = """
from pathlib import Path
from scripts.execute import executed

def after(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))
    print(executed(Path("book/page.md")).cells[0].outputs[0].text, end="")

after("used.py", "", "")
after("book/page.md", "Some prose", "Other prose")
after("unused.py", "1", "2")
after("data/results/unread/table.csv", "a", "b")
after("used.py", "1", "22")
after("data/results/read/table.csv", "a", "b")
after("data/series.csv", "a", "b")
after("book/page.md", "used.x", "-used.x")
"""


def test_a_chapter_runs_again_when_and_only_when_its_inputs_change(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    files = {"book/page.md": CHAPTER, "used.py": "x = 1", "unused.py": "x = 1"}
    tables = ("series", "results/read/table", "results/unread/table")
    for name, text in (files | {f"data/{name}.csv": "a" for name in tables}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    printed = subprocess.check_output([sys.executable, "-c", EDITS], cwd=tmp_path)
    lines = ["ran" if "Exec" in x else x for x in printed.decode().splitlines()]
    assert lines[:5] == ["ran", "1 a", "1 a", "1 a", "1 a"]
    assert lines[5:] == ["ran", "22 a", "ran", "22 b", "ran", "22 b", "ran", "-22 b"]
