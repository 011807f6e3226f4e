"""The diagnostics and the other methods, in the summary and the files."""

import json
import subprocess
import sys

import pytest

import hlwlib
from hlwlib._cli import main
from hlwlib.hlw import diagnostics
from tests.hlw.cases import quietly

pytestmark = pytest.mark.filterwarnings("always::hlwlib.EstimationWarning")
QUICK = ["estimate", "us", "--end", "2019Q4", "--draws", "0"]


def test_searches_reach_the_summary_the_record_and_the_report(tmp_path, capsys):
    more = ["--starts", "3", "--profile", "a_r", "--out", str(tmp_path)]
    assert main([*QUICK, *more]) == 0
    printed = capsys.readouterr()
    assert "Stage 1, other" in printed.out
    assert "Stage 1 has a maximum 1.055 higher" in printed.err

    record = json.loads((tmp_path / "parameters.json").read_text())
    (higher,) = (x for x in record["findings"] if x["code"] == "higher_maximum")
    assert "1.055 higher" in higher["text"]
    stage = quietly(hlwlib.load("us"), end="2019Q4").stages[2]
    lower, upper = diagnostics.profile(stage, "a_r").interval()
    found = record["diagnostics"]
    assert found["profiles"]["a_r"]["interval_95"] == pytest.approx([lower, upper])
    assert f"{lower:.4f}" in printed.out
    assert [len(search["found"]) for search in found["maxima"]] == [2, 1, 1]
    box = diagnostics.residual_tests(stage).statistic["inflation", "ljung_box"]
    assert found["residual_tests"]["inflation"]["ljung_box"]["statistic"] == box
    assert f"{box:.2f}" in printed.out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The log likelihood by a_r" in page and "The local maxima of Stage 1" in page


def test_the_method_is_shown_and_recorded(tmp_path, capsys):
    more = ["--method", "buncic", "--starts", "2", "--out", str(tmp_path)]
    assert main([*QUICK, *more]) == 0
    printed = capsys.readouterr()
    assert "The method is buncic" in printed.out
    assert "Stage 1" not in printed.err  # its troubles no longer matter
    record = json.loads((tmp_path / "parameters.json").read_text())
    assert record["options"]["method"] == "buncic"
    assert "sigma_g" in record["stages"][1]["params"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f"<th>Stage {number}</th>" in page for number in (1, 2, 3))


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--profile", "rho"], "no 'rho' to profile"), (["--starts", "-1"], "starts")],
)
def test_a_bad_search_writes_nothing(tmp_path, capsys, words, message):
    assert main([*QUICK, *words, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_summary_and_the_report_load_no_slow_library(tmp_path):
    words = [*QUICK, "--draws", "10", "--out", str(tmp_path)]
    slow = {"statsmodels", "scipy.stats", "arviz", "matplotlib", "requests"}
    code = (
        f"import sys; from hlwlib._cli import main; main({words}); "
        f"sys.exit(bool({slow} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0 and "Jarque-Bera" in done.stdout
