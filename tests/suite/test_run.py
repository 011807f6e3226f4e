"""A suite runs what it can, says what it could not, and loses no finished work."""

import json
import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import InputError, equations
from hlwlib._cli import main
from hlwlib._suite import models, note, run
from tests.suite.cases import US, WILD, level, quick, text

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


def test_the_clean_case_leads_with_the_models_that_work(shared, tmp_path, capsys):
    source = shared / "cases/clean.csv"
    warnings.simplefilter("default", hlwlib.EstimationWarning)
    assert main(["suite", str(source), "--out", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(tmp_path / "note.csv", index_col="model")
    assert {*table.index} == {"hlw2017", "bayes", "anchored", "trends", "stationary_z"}
    assert (table.grade == "unusable").is_monotonic_increasing
    assert table.grade.hlw2017 == "unusable" and "hlw2017 is left out" in err
    assert table.rstar.hlw2017 < -10 and pd.isna(table.probability_tight.hlw2017)
    usable = table.rstar[table.grade != "unusable"]
    assert {"anchored", "trends"} <= {*usable.index}
    lead = " ".join(out.split("---")[0].split())
    assert f"between {usable.min():z.1f} and {usable.max():z.1f} percent" in lead
    alone = hlwlib.estimate(hlwlib.read_inputs(source), "trends")
    assert_allclose(hlwlib.load_fit(tmp_path / "trends").smoothed, alone.smoothed)


@pytest.mark.parametrize(
    ("columns", "end", "added"),
    [
        ([], "2019Q4", ["stationary_z"]),
        (["unemployment", "baa"], "2019Q4", ["stationary_z", "okun"]),
        (["unemployment", "gap"], "2021Q4", ["shadow"]),
        (["long_rate", "baa", "exchange_rate"], "2020Q1", ["convenience"]),
        (["oil_price_inflation", "import_price_inflation"], "2021Q4", ["lw2023"]),
    ],
)
def test_the_data_decide_the_default_models(columns, end, added):
    data = US.assign(**dict.fromkeys(columns, 1.0))
    members, idle = models.chosen(None, data, pd.Period(end))
    first = "hlw2017" if end < "2020" else "hlw2023"
    assert [x.name for x in members] == [first, "bayes", "anchored", "trends", *added]
    assert len(members) + len(idle) == 10


def test_every_named_model_runs_and_takes_the_options():
    more = hlwlib.trends.load("us")[["long_rate", "aaa", "baa"]]
    data = US.join(more).assign(gap=hlwlib.shadow.load().gap)
    names = ["hlw2023", "anchored_gap", "safety_liquidity", "shadow"]
    options = {"draws": 32, "seed": 3, "lower_bound": 0.3, "start": "2005Q1"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(hlwlib.shadow.sample.__kwdefaults__, "burn", 40)
        results = quick(data, names, **options).results
    assert {*results} == {*names}
    assert {str(x.smoothed.index[0]) for x in results.values()} == {"2005Q1"}
    assert results["safety_liquidity"].variant.lower_bound == 0.3
    assert results["shadow"].model.bound == 0.3 and results["shadow"].run.seed == 3


def test_a_failed_or_wild_model_stays_out_of_the_headline(tmp_path):
    (tmp_path / "typo.txt").write_text("rstar = = 1")
    others = {"wild": WILD, "typo": tmp_path / "typo.txt", "none": "local_level"}
    with pytest.warns(hlwlib.EstimationWarning, match="wild is left out"):
        mixed = quick(models={"stiff": level(0.1), "loose": level(0.3), **others})
    assert mixed.headline == quick().headline and [*mixed.paths] == ["stiff", "loose"]
    assert [*mixed.table.grade[2:]] == ["unusable", "failed", "failed"]
    assert "ine 1" in mixed.table.finding.typo and "rstar" in mixed.table.finding.none
    assert mixed.plot().axes[0].get_ylim()[0] > -5
    assert quick(models=[WILD]).headline.startswith("No model gives a usable")


def test_the_headline_has_the_economy_the_quarter_the_range_and_the_odds():
    found = quick(end="2006Q4")
    fits = [level(x).fit(US[:"2006Q4"]) for x in (0.1, 0.3)]
    low, high = sorted(fit.smoothed.rstar.iloc[-1] for fit in fits)
    least, most = sorted(fit.probability_tight for fit in fits)
    assert found.headline.startswith(
        f"Two models put r* for the United States in 2006Q4 between {low:.1f} and "
        f"{high:.1f} percent; with the real rate at 3.1,"
    )
    assert found.headline.endswith(f"between {least:.0%} and {most:.0%}.")
    assert found.table.assumes.stiff == "A level under the real rate."
    assert "One model puts r* for Peru in" in quick(US, level(), name="Peru").headline


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        ([0.001, 0.08], "at most 8%"),
        ([0.5, 0.999], "at least 50%"),
        ([0.001, 0.002], "under 1%"),
        ([0.0, 1.0], "anything from under 1% to over 99%"),
    ],
)
def test_the_odds_claim_no_certainty(chances, words):
    assert note._chances(chances) == words


def test_a_model_with_a_real_rate_of_its_own_gets_no_odds():
    own = "real_rate := interest + {} - inflation_expectations\n" + text()
    found = quick(models={x: equations.parse(own.format(x)) for x in (0, 2)})
    assert [*found.table.probability_tight.isna()] == [False, True]


def test_a_slip_in_a_name_and_an_unread_column_are_named():
    slip = equations.parse(text().replace("interest", "Interest"))
    found = quick(models={"slip": slip, "right": level()})
    assert "case" in found.table.finding.slip
    assert "No model read gdp_log, inflation, covid." in found.data.attrs["notes"]


def test_all_models_end_with_gdp_unless_a_nowcast_is_asked_for():
    data = US.assign(gdp_log=US.gdp_log[:-1])
    assert set(quick(data, ["hlw2017", level()]).table.quarter) == {"2019Q3"}
    ahead = quick(data, ["hlw2017", level()], end="2019Q4")
    assert "2019Q4 (a nowcast)" in ahead.headline and ahead.table.rstar.notna().all()


def test_chains_that_have_not_mixed_get_a_second_try(monkeypatch, tmp_path):
    model = level().edit("sigma ~ gamma(2, 0.5)")
    for name, short in {"draws": 100, "thin": 1, "burn": 100}.items():
        monkeypatch.setitem(equations.Model.sample.__kwdefaults__, name, short)
    monkeypatch.setattr(models, "LONGER", {"burn": 500, "draws": 2000})
    monkeypatch.setattr("hlwlib.equations._draws.MIN_ESS", 1100)  # beyond 400 draws
    monkeypatch.setattr(run, "wants_longer", lambda *_: False)
    assert quick(US, model).table.grade.equations == "unusable"
    monkeypatch.setattr(run, "wants_longer", models.wants_longer)
    assert quick(US, model, out=tmp_path).table.grade.equations != "unusable"
    assert "With longer chains" in (tmp_path / "note.html").read_text("utf-8")


def test_only_what_has_changed_or_is_damaged_runs_again(tmp_path, monkeypatch):
    ran, real = [], run.fitted
    monkeypatch.setattr(run, "fitted", lambda x, *a: ran.append(x.name) or real(x, *a))
    first = quick(out=tmp_path)
    assert quick(out=tmp_path).table.equals(first.table) and len(ran) == 2
    (tmp_path / "stiff/estimates.csv").unlink()
    quick(out=tmp_path)
    quick(models={"stiff": level(0.1), "loose": level(0.4)}, out=tmp_path)
    assert ran[2:] == ["stiff", "loose"]
    with pytest.warns(hlwlib.EstimationWarning, match="loose is from an earlier run"):
        quick(US.assign(interest=US.interest + 1), {"stiff": level(0.1)}, out=tmp_path)
    assert ran[4:] == ["stiff"]


def test_a_killed_run_resumes_to_the_same_numbers(tmp_path):
    (file := tmp_path / "level.txt").write_text(text())
    words = ["suite", "us", "--start", "1990Q1", "--end", "2019Q4", "--draws", "400"]
    words += ["--models", "anchored", "trends", "hlw2017", str(file), "--out"]
    killed, whole = tmp_path / "killed", tmp_path / "whole"
    command = [sys.executable, "-m", "hlwlib", *words, str(killed), "--jobs", "2"]
    with subprocess.Popen(command, start_new_session=True) as process:
        while process.poll() is None and not list(killed.glob("*/report.html")):
            time.sleep(0.005)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert list(killed.glob("*/report.html")) and not (killed / "note.csv").exists()
    for folder in killed, whole:
        assert main([*words, str(folder), "--jobs", "1"]) == 0
    assert (killed / "note.csv").read_bytes() == (whole / "note.csv").read_bytes()


def test_saving_later_gives_the_same_files_and_the_inputs_repeat_it(tmp_path):
    quick(out=tmp_path / "a")
    quick().save(tmp_path / "b")
    for name in "note.csv", "note.html", "stiff/estimates.csv":
        assert (tmp_path / "a" / name).read_bytes() == (
            tmp_path / "b" / name
        ).read_bytes()
    (file := tmp_path / "stiff.txt").write_text(text(0.1))
    words = [str(tmp_path / "a/note_inputs.csv"), "--models", str(file)]
    assert main(["suite", *words, "--out", str(tmp_path / "c")]) == 0
    again, first = (pd.read_csv(tmp_path / x / "note.csv") for x in "ca")
    assert again.equals(first[:1])


@pytest.mark.parametrize("name", ["note.xlsx", "note.html", "stiff/estimates.csv"])
def test_a_file_that_the_user_edited_is_not_replaced(tmp_path, name):
    quick(out=tmp_path)
    edited = (tmp_path / name).read_bytes() + b"mine"
    (tmp_path / name).write_bytes(edited)
    with pytest.raises(InputError, match="would be lost"):
        quick(US[:-1], out=tmp_path)
    assert (tmp_path / name).read_bytes() == edited
    assert "2019Q4" in (tmp_path / "note.csv").read_text()


def test_names_that_would_share_a_folder_are_kept_apart(tmp_path):
    names = ["a/b", "A?B", "../up", "real rate", ""]
    found = quick(models=dict.fromkeys(names, level()), out=tmp_path / "in")
    assert [*found.table.index] == ["a/b", "A?B (2)", "../up", "real rate (2)", "(2)"]
    runs = json.loads((tmp_path / "in/note.json").read_text())["runs"]
    assert len(runs) == 5 and [x.name for x in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--models", "anchord"], "no model or file 'anchord'; use default, hlw2017"),
        (["--models", "monthly_trend"], "is quarterly"),
        (["--models", "local_level"], "No model could be estimated"),
        (["--start", "2018Q1"], "bayes, anchored: The sample is too short"),
        (["--end", "2030Q1"], "cannot end in 2030Q1"),
        (["--draws", "0"], "draws must"),
        (["--jobs", "0"], "n_jobs must"),
        (["--lower-bound", "nan"], "must be a number"),
        (["--previous", "nowhere"], "does not exist"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(
    words, message, tmp_path, capsys
):
    assert main(["suite", "us", "--jobs", "1", *words, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())
