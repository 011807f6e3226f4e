"""Saving loses nothing of the user's, and leaves nothing stale."""

import itertools
import os
import shutil
import sys
import warnings

import pytest

import hlwlib
from hlwlib import InputError, _files
from hlwlib._cli import main
from tests.data import helpers

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

FIT = {"estimates.csv", "inputs.csv", "parameters.json", "report.html"}
QUICK = "--end 2007Q4 --draws 0"
SAMPLE = "shadow sample us --start 2004Q1 --end 2010Q4 --draws 4 --burn 4 --chains 1"


def run(words):
    return main(words.split())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(autouse=True)
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def released(shared):
    return lambda name: contents(shared / "released" / name)


def put(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hlwlib.estimate(hlwlib.load("us"), end="2007Q4")


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (f"estimate out/inputs.csv {QUICK}", "inputs.csv"),
        (f"estimate us {QUICK}", "parameters.json"),
        (f"estimate us {QUICK}", "report.html"),
        ("update old us", "change.csv"),
        ("compare old", "comparison.csv"),
        (SAMPLE, "series.csv"),
        (SAMPLE, "estimates.csv"),
        ("shadow forecast draws/posterior.npz", "forecast.csv"),
        ("shadow filter draws/posterior.npz --particles 100", "filter_states.csv"),
    ],
)
def test_a_users_file_is_never_replaced(out, released, capsys, words, name):
    put(out.with_name("old"), released("a492765/estimate"))
    put(out.with_name("draws"), released("a6bf234/sample"))
    hlwlib.load("us").to_csv(out / name)
    before = contents(out)
    assert run(f"{words} --out out") == 2
    printed = capsys.readouterr()
    assert contents(out) == before and not printed.out
    assert printed.err.count("\n") == 1 and f"{name} is " in printed.err


def test_prepare_replaces_only_its_own_table(out, released, capsys):
    put(out, before := released("a492765/estimate") | {"mine.csv": b"date,gdp\n"})
    raw = helpers.write_all(out.with_name("raw"), helpers.us_files())
    for name in ("mine.csv", "inputs.csv"):
        assert main(["prepare", "us", str(raw), "--out", f"out/{name}"]) == 2
        assert "would be lost" in capsys.readouterr().err and contents(out) == before


def test_a_file_called_checkpoints_is_found_before_the_run(out, capsys):
    (out / "checkpoints").touch()
    assert run("shadow real-time absent.csv --first 2010Q1 --out out") == 2
    assert "checkpoints is no writable folder" in capsys.readouterr().err


@pytest.mark.parametrize("source", ["out/../out/inputs.csv", "out"])
def test_a_source_stays_though_we_wrote_it(out, released, capsys, source):
    put(out, before := released("a492765/estimate"))
    assert run(f"estimate {source} {QUICK} --out out") == 2
    assert "is a source" in capsys.readouterr().err and contents(out) == before


def test_a_table_that_was_edited_is_the_users(out, released, fit):
    put(out, released("a492765/estimate"))
    hlwlib.load("us").to_csv(out / "inputs.csv")
    with pytest.raises(InputError, match=r"inputs\.csv is not as"):
        fit.save(out, draws=0)


@pytest.mark.parametrize(
    "name", ["a492765/update", "a492765/bayes", "a6bf234/estimate", "a6bf234/sample"]
)
def test_nothing_is_left_of_a_released_result(out, released, fit, name):
    mine = {"notes.txt": b"mine", "real_rate_trend.csv": b"a", "forecast.csv": b"b"}
    put(out, released(name) | mine)
    hlwlib.compare(out).save(out)
    fit.save(out, draws=0)
    assert set(os.listdir(out)) == FIT | set(mine)
    assert mine.items() <= contents(out).items()
    assert hlwlib.load_fit(out).params.equals(fit.params)


def test_a_posterior_takes_the_place_of_a_fit_and_of_its_own_forecast(out, released):
    put(out, released("a492765/update") | released("a6bf234/real-time"))
    assert run(f"{SAMPLE} --out out") == 0
    assert len(hlwlib.load_fit(out).data) == len(hlwlib.compare(out).table) == 28
    assert not (out / "briefing.html").exists()
    before = set(os.listdir(out))
    assert run("shadow forecast out/posterior.npz --paths 2 --out out") == 0
    assert set(os.listdir(out)) > before > set(released("a6bf234/real-time"))
    assert run(f"{SAMPLE} --seed 1 --out out") == 0
    assert set(os.listdir(out)) == before
    (out / "series.csv").write_text("mine")
    assert run(f"{SAMPLE} --out out") == 2


def test_a_folder_of_series_is_not_read_from_the_result_in_it(out):
    us = hlwlib.load("us")
    for last in ("2007Q4", "2009Q4"):
        for name in ("gdp_log", "inflation", "interest"):
            us.loc[:last, name].to_csv(out / f"{name}.csv")
        assert run("estimate out --draws 0 --out out") == 0
        assert str(hlwlib.load_fit(out).smoothed.index[-1]) == last


def save_until(step, save):
    """Save in a process that dies at one of its changes to the disk. Did it finish?"""
    calls = itertools.count()

    def die(event, details):
        is_change = event in ("os.mkdir", "os.rename", "os.remove", "os.rmdir")
        if (is_change or (event == "open" and details[1] == "w")) and next(
            calls
        ) == step:
            os._exit(9)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the child needs no thread
        child = os.fork()
    if not child:
        try:
            sys.addaudithook(die)
            save()
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, 9)
    return status == 0


@pytest.mark.parametrize(
    ("old", "new"),
    [("a492765/update", "a6bf234/estimate"), ("a6bf234/sample", "a6bf234/estimate")],
)
def test_a_kill_at_any_step_leaves_the_old_result_or_the_new(out, released, old, new):
    ends = []
    for name in (old, new):
        put(folder := out.with_name(f"whole{len(ends)}"), released(name))
        ends.append(hlwlib.compare(folder).table.rstar.iloc[-1])
    result, seen = hlwlib.load_fit(folder), []
    result.save(folder)
    for step in itertools.count():
        shutil.rmtree(out)
        put(out, released(old) | {"notes.txt": b"mine"})
        is_done = save_until(step, lambda: result.save(out))
        seen.append(ends.index(hlwlib.compare(out).table.rstar.iloc[-1]))
        assert isinstance(hlwlib.load_fit(out), type(result)) == seen[-1]
        result.save(out)
        left = set(os.listdir(out)) - {"real_rate_trend.csv"}  # no command wrote that
        assert left == {*os.listdir(folder), "notes.txt"}
        if is_done:
            break
    assert seen == sorted(seen) and set(seen) == {0, 1}


def test_a_full_disk_leaves_the_old_result(out, released, fit, monkeypatch):
    def fail(handle):
        raise OSError(28, "No space left on device")

    put(out, before := released("a492765/update"))
    monkeypatch.setattr(_files.os, "fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        fit.save(out, draws=0)
    assert contents(out) == before and len(os.listdir(out)) == len(before)
