import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib._cli import main
from tests.hlw.cases import quietly

pytestmark = pytest.mark.filterwarnings("always::hlwlib.EstimationWarning")


def test_files_have_the_layout_and_numbers_of_the_authors(shared, tmp_path, capsys):
    source = shared / "data/buncic/2020-05/US.data.csv"
    words = ["estimate", str(source), "--start", "1961Q1", "--end", "2019Q4"]
    assert main([*words, "--draws", "200", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "hlw2017" in printed.out and "sigma_rstar" in printed.out
    assert printed.err.startswith("warning: ")

    ours = pd.read_csv(tmp_path / "estimates.csv")
    theirs = pd.read_csv(shared / "expected/hlw2017-us.csv")
    assert list(ours.columns[:12]) == list(theirs.columns)
    assert_allclose(ours.iloc[:, 1:9], theirs.iloc[:, 1:9], atol=1e-4)
    record = json.loads((tmp_path / "parameters.json").read_text())
    known = json.loads((shared / "expected/hlw2017-us.json").read_text())
    assert record.keys() >= {*known, "warnings", "format_version"}
    assert record["stages"][2].keys() >= known["stages"][2].keys()
    assert record["standard_errors"].keys() >= known["standard_errors"].keys()


def test_a_workbook_brings_its_own_windows(shared, capsys):
    source = str(shared / "data/nyfed/HLW_current_estimates_2025Q4.xlsx")
    for economy in ("us", "ea"):
        assert main(["estimate", source, "--economy", economy, "--draws", "0"]) == 0
        assert ("kappa_2023" in capsys.readouterr().out) == (economy == "ea")


def test_the_record_is_enough_to_repeat_the_run(tmp_path):
    options = "--fix c=1 --bound b_y=0.05: --lambda-z 0.02 --statistic MW --draws 0"
    options += " --kappa kappa_x=2020Q2:2021Q2 --textbook drift"
    assert main(["estimate", "us", *options.split(), "--out", str(tmp_path)]) == 0
    r = json.loads((tmp_path / "parameters.json").read_text())
    fit = quietly(
        hlwlib.load(r["input"]), r["model"], r["start"], r["end"], **r["options"]
    )
    assert fit.params.c == 1 and "kappa_x" in fit.params and fit.lambda_z == 0.02
    paths = pd.read_csv(tmp_path / "estimates.csv")
    assert_allclose(paths.rstar_smoothed, fit.smoothed.rstar, atol=1e-7)
    assert r["standard_errors"] is None and paths.se_rstar.isna().all()


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    data = hlwlib.load("us")
    data.attrs["source"] = "<script>alert(1)</script>"
    fit = quietly(data)
    fit.save(tmp_path, draws=20)
    for page in ((tmp_path / "report.html").read_text("utf-8"), fit._repr_html_()):
        assert "<script" not in page and "&lt;script&gt;" in page
        assert "http:" not in page and "https:" not in page
    axes = fit.plot(draws=20).axes
    assert len(axes) == 5 and all(ax.collections for ax in axes)
    assert_allclose(axes[0].lines[0].get_ydata(), fit.smoothed.rstar)


@pytest.mark.parametrize(
    "words",
    [
        "nowhere.csv",
        "atlantis",
        "us --model x",
        "us --end soon",
        "us --draws -1",
        "us --seed -1",
        "us --fix c",
        "us --fix c=1 --fix c=2",
        "us --economy u",
        "~no-such-user/inputs.csv",
        pytest.param("x" * 300, id="a name that is too long"),
        "us --bound b_y=1",
        "us --kappa kappa_a=2020Q2",
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(words, tmp_path, capsys):
    assert main(["estimate", *words.split(), "--out", str(tmp_path / "out")]) == 2
    printed = capsys.readouterr()
    assert printed.err.startswith("error: ") and printed.err.count("\n") == 1
    assert not printed.out and not (tmp_path / "out").exists()


def test_a_failed_write_leaves_the_earlier_files(tmp_path, capsys):
    (tmp_path / "estimates.csv").write_text("earlier")
    (tmp_path / "report.html").mkdir()
    assert main(["estimate", "us", "--draws", "0", "--out", str(tmp_path)]) == 2
    assert "would be lost" in capsys.readouterr().err
    assert (tmp_path / "estimates.csv").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


def test_the_record_repeats_an_initial_state(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    data = hlwlib.load("us").loc[:"2019Q4"]
    state = pd.Series(100 * data.gdp_log.to_numpy()[3:0:-1])
    fit = quietly(data, initial_state={1: state})
    fit.save("~/results", draws=0)
    record = json.loads((tmp_path / "results/parameters.json").read_text())
    assert quietly(data, **record["options"]).params.equals(fit.params)
    with pytest.raises(hlwlib.InputError, match="empty"):
        fit.save("", draws=0)


def test_a_closed_pipe_is_quiet_and_keeps_the_files(tmp_path, capsys, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["estimate", "us", "--draws", "0", "--out", str(tmp_path)]) == 141
    assert len(list(tmp_path.iterdir())) == 4
    assert "error" not in capsys.readouterr().err


def test_the_command_runs_without_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["estimate", "us", "--draws", "0"]) == 0


def test_an_interruption_while_loading_is_one_line(capsys, monkeypatch):
    def interrupt(name):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("importlib.import_module", interrupt)
        assert main(["estimate", "us"]) == 130
    assert capsys.readouterr().err == "interrupted\n"


def test_a_name_that_cannot_be_encoded_is_escaped(tmp_path, monkeypatch):
    data = hlwlib.load("us")
    data.attrs["source"] = "Россия\udce9.csv"
    monkeypatch.setattr("hlwlib._cli._source.load", lambda name: data)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    words = ["estimate", "us", "--economy", "USA", "--draws", "0"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    assert "Россия\\udce9.csv" in (tmp_path / "report.html").read_text("utf-8")


def test_the_filter_works_where_no_cache_can_be_written():
    # Permissions do not stop root, so every folder is made to refuse by hand.
    program = """
import numba.core.caching as caching
def refuse(self): raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
from hlwlib.statespace import System, loglike, _machine
assert isinstance(_machine.interpret._cache, caching.NullCache)
print(round(loglike(System(F=1, Q=0, H=1, R=1, xi0=0, P0=0), [0.0]), 4))
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, env=os.environ
    )
    assert run.stdout.strip() == b"-0.9189", run.stderr


@pytest.mark.parametrize(
    ("workbook", "end", "model"),
    [
        ("LW_current_estimates_2025Q2", "2019Q4", "lw2023"),
        ("HLW_current_estimates_2025Q4", "2019Q4", "hlw2017"),
        ("HLW_current_estimates_2025Q4", "2020Q4", "hlw2023"),
    ],
)
def test_the_default_model_of_a_workbook_cut_short(shared, workbook, end, model):
    data = hlwlib.read_inputs(shared / f"data/nyfed/{workbook}.xlsx", economy="us")
    assert quietly(data, end=end).model == model
