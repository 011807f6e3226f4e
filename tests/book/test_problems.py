"""Each problem set gives its solution full marks, and fails empty and wrong answers."""

import re
import warnings

import nbformat
import numpy as np
import pytest
from nbgrader.api import Gradebook

from scripts import problems
from scripts.contents import environment

SETS = {path.stem: path for path in problems.sources()}

# Slips that students make: a piece of the solution, and what they write instead.
SLIPS = {
    "ps1-model": [
        ("inflation.rolling(4).mean()", "inflation.rolling(4).median()"),
        ("pi[t - 4 : t - 1]", "pi[t - 4 : t]"),
        (" / mean_lag", ""),
        ("-constant / a_r", "r.mean()"),
    ],
    "ps2-filter": [
        ("P - K @ S @ K.T", "P - K @ R @ K.T"),
        ("q = ratio**2", "q = ratio"),
        ("if seen.any():", "if seen.all():"),
        ("means[t + 1] - F @ means[t]", "means[t + 1] - means[t]"),
    ],
    "ps3-likelihood": [
        ("np.diag([sigma**2, 0])", "np.diag([sigma, 0])"),
        ("np.log(2 * np.pi * S)", "np.log(2 * np.pi)"),
        ("for k in range(1, 5)", "for k in range(4)"),
        (" + np.linalg.slogdet(omega)[1]", ""),
    ],
    "ps4-ratios": [
        ("explained) / (n - 2)", "explained) / n"),
        ("np.arange(31)) / len(v)", "np.arange(31))"),
        ("steps.cumsum(axis=1)", "steps.cumsum(axis=0)"),
        (", right=np.inf", ""),
    ],
    "ps5-estimator": [
        ("lag(pi, 2, 3, 4)", "lag(pi, 1, 2, 3, 4)"),
        ('p["lambda_g"] ** 2])', 'p["lambda_g"]])'),
        ("[[4, 4, 1, 1]", "[[1, 1, 1, 1]"),
        ("(n - Z.shape[1])", "n"),
        ("kalman_filter(system3, Y).filtered.mean", "kalman_smoother(system3, Y).mean"),
    ],
    "ps6-errors": [
        (" + 8 * P[:, 3, 5]", ""),
        ("(2 * step)", "step"),
        ("bread @ J @ bread", "bread"),
        ("[(run.mean[:, 0] - point) ** 2 for", "[abs(run.mean[:, 0] - point) for"),
    ],
    "ps7-briefing": [
        ('data.loc[data.interest.diff().idxmax(), "interest"] /= 10', ""),
        ('hlwlib.estimate(data, "hlw2017", end=q)', "fit"),
        ("[-0.5, 0, 0, 4", "[0.5, 0, 0, 4"),
    ],
}


def solved(name, slips=()):
    notebook = problems.notebook(SETS[name])
    answers = [c for c in notebook.cells if "### BEGIN SOLUTION" in c.source]
    for right, wrong in slips:
        (cell,) = (cell for cell in answers if right in cell.source)
        cell.source = cell.source.replace(right, wrong)
    return notebook


def failures(notebook, student):
    """Run a notebook in this process, as far as the first test that it fails."""
    names = {}
    with warnings.catch_warnings(action="ignore"):
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            try:
                exec(cell.source.replace("your ID", student), names)
            except AssertionError as error:
                assert cell.metadata.nbgrader.grade
                return f"{cell.id}: {error}", names
    return None, names


@pytest.mark.parametrize("name", SETS)
def test_the_solution_passes_and_each_slip_is_caught_by_itself(name):
    assert failures(solved(name), "a1")[0] is None
    for slip in SLIPS[name]:
        assert failures(solved(name, [slip]), "a1")[0], slip


@pytest.mark.fixed_seed
@pytest.mark.parametrize("student", ["s70", "s107", "s110"])
def test_a_vintage_whose_gap_would_lose_its_shock_gets_full_marks(student):
    failure, names = failures(solved("ps5-estimator"), student)
    assert failure is None
    assert names["p2"]["sigma_gap"] == pytest.approx(0.1)


def test_another_students_numbers_fail():
    _, theirs = failures(solved("ps3-likelihood"), "a1")
    copied = f"estimate = {np.round(theirs['estimate'], 6).tolist()} #"
    notebook = solved("ps3-likelihood", [("estimate =", copied)])
    assert failures(notebook, "a1")[0] is None
    assert failures(notebook, "b2")[0]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    problems.write(folder := tmp_path_factory.mktemp("course"))
    return folder


@pytest.mark.fixed_seed  # the test above tries other seeds, in a tenth of the time
@pytest.mark.parametrize("name", SETS)
def test_nbgrader_marks_a_solved_an_empty_and_a_wrong_notebook(
    course, name, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", environment()["PYTHONPATH"])
    released = nbformat.read(course / "release" / name / f"{name}.ipynb", 4)
    text = "\n".join(cell.source for cell in released.cells)
    assert not re.search(r"SOLUTION|HIDDEN|One point|A point each|\{\w+\}`", text)

    class_list = {"right": solved(name), "empty": released}
    class_list["wrong"] = solved(name, SLIPS[name])
    for student, notebook in class_list.items():
        (folder := course / "submitted" / student / name).mkdir(parents=True)
        notebook.cells.append(nbformat.v4.new_code_cell("print(STUDENT)"))
        nbformat.write(notebook, folder / f"{name}.ipynb")
    problems.nbgrader(course, "autograde", name)
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "rstar") as book:
        marks = {s: book.find_submission(name, s).code_score for s in class_list}
        full = book.find_assignment(name).max_code_score
    assert marks == {"right": full, "empty": 0, "wrong": 0} and full >= 8
    # The class list decides the data, whatever ID the student typed.
    marked = nbformat.read(course / "autograded/right" / name / f"{name}.ipynb", 4)
    assert marked.cells[-1].outputs[0].text == "right\n"
