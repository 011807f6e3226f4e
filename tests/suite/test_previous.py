"""What changed since a previous result, and why."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import InputError
from hlwlib._cli import main
from tests.suite.cases import US, WILD, level, quick

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
CAUSES = ["new_data", "revised_data", "new_parameters", "other"]
MODELS = {x: x for x in ("hlw2017", "bayes", "anchored", "trends")} | {"own": level()}
OPTIONS = {"draws": 200, "start": "1995Q1"}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    quick(US[:"2018Q4"], MODELS, out=folder, **OPTIONS)
    return folder


def test_on_unchanged_data_every_change_is_zero(old, tmp_path):
    found = quick(US[:"2018Q4"], MODELS, previous=old, out=tmp_path, **OPTIONS)
    assert (found.table[["change", *CAUSES]] == 0).all(axis=None)
    page = (tmp_path / "note.html").read_text("utf-8")
    assert "No estimate has moved" in page and "No earlier value was revised" in page


def test_the_causes_add_up_and_the_estimates_do_not_depend_on_them(old, tmp_path):
    data = US.assign(interest=US.interest + 0.5 * (US.index.year == 2018))
    table = quick(data, MODELS, previous=old, out=tmp_path, **OPTIONS).table
    assert_allclose(
        table.rstar - quick(data, MODELS, **OPTIONS).table.rstar, 0, atol=1e-6
    )
    before = pd.read_csv(old / "note.csv", index_col=0).rstar
    assert_allclose(table[CAUSES].sum(axis=1) - (table.rstar - before), 0, atol=1e-5)
    page = (tmp_path / "note.html").read_text("utf-8")
    assert "4 new quarters. Earlier quarters were revised: interest in 4." in page
    assert (tmp_path / "anchored/briefing.html").is_file()

    # By hand: the old parameters on the revised data, and then on the new quarters.
    then = hlwlib.load_fit(old / "own")
    revised, longer = (
        level().at(data, then.params, "1995Q1", end).filtered.rstar.iloc[-1]
        for end in ("2018Q4", "2019Q4")
    )
    expected = longer - revised, revised - before.own, table.rstar.own - longer, 0
    assert_allclose(table.loc["own", CAUSES].astype(float), expected, atol=1e-5)


def test_a_change_of_settings_is_not_blamed_on_the_data(tmp_path):
    before = quick(models={"own": level(0.1)}, out=tmp_path).table.loc["own"]
    now = quick(models={"own": level(0.4), "new": level()}, previous=tmp_path).table
    assert now.other.own == pytest.approx(now.rstar.own - before.rstar, abs=1e-5)
    assert abs(now.other.own) > 0.1 and (now.loc["own", CAUSES[:3]] == 0).all()
    assert pd.isna(now.change.new)


def test_a_new_edition_is_no_change_of_settings(tmp_path):
    us = hlwlib.load("us")
    quick(us[:"2019Q4"], ["hlw2017"], out=tmp_path / "old")
    row = quick(us, ["hlw2023"], previous=tmp_path / "old", out=tmp_path / "new").table
    assert row.other.hlw2023 == 0 and abs(row.new_data.hlw2023) > 0.01
    assert "by hlw2017" in (tmp_path / "new/note.html").read_text("utf-8")


def test_no_change_is_given_from_an_unusable_estimate_or_a_namesake(tmp_path):
    quick(models={"own": WILD, "hlw2017": level()}, out=tmp_path)
    table = quick(
        models={"own": level(), "hlw2017": "hlw2017"}, previous=tmp_path
    ).table
    assert table[["previous_rstar", "change", *CAUSES]].isna().all(axis=None)


def test_late_gdp_and_another_economys_rates_are_noticed(tmp_path):
    quick(US.assign(gdp_log=US.gdp_log[:-1]), "hlw2017", end="2019Q4", out=tmp_path)
    with pytest.warns(hlwlib.EstimationWarning, match="the same economy"):
        found = quick(US.assign(interest=US.interest + 1), "hlw2017", previous=tmp_path)
    assert "For 2019Q4, gdp_log has now arrived." in found._since


def test_data_that_end_sooner_give_the_change_without_its_cause(tmp_path):
    quick(out=tmp_path)
    found = quick(end="2015Q4", previous=tmp_path)
    assert found.table.change.notna().all() and found.table.new_data.isna().all()
    assert "cause cannot be given" in " ".join(found.summary().split())


@pytest.mark.parametrize(
    ("folder", "model"),
    [
        ("a6bf234/estimate", "hlw2023"),
        ("a492765/estimate", "hlw2023"),
        ("a492765/update", "hlw2023"),
        ("a492765/bayes", "bayes"),
        ("a492765/anchored", "anchored"),
        ("a492765/equations-posterior", "okun"),
    ],
)
def test_a_released_folder_serves(shared, folder, model, tmp_path):
    path = shared / "released" / folder
    record = json.loads((path / "parameters.json").read_text())
    words = ["--start", record["start"], "--end", record["end"], "--draws", "40"]
    words += ["--models", model, "--previous", str(path), "--out", str(tmp_path)]
    assert main(["suite", "us", *words]) == 0
    row = pd.read_csv(tmp_path / "note.csv").iloc[0]
    was = pd.read_csv(path / "estimates.csv").rstar_smoothed.iloc[-1]
    assert row.change == pytest.approx(row.rstar - was, abs=2e-6)
    assert model != "hlw2023" or abs(row.change) < 1e-5
    if folder.startswith("a6bf234"):
        assert row[CAUSES].isna().all()
        page = (tmp_path / "note.html").read_text("utf-8")
        assert "the cause cannot be given: the previous result kept no inputs" in page
    else:
        assert_allclose(row[CAUSES[:3]].astype(float), 0, atol=1e-5)


def test_a_folder_of_released_results_serves(shared):
    found = quick(hlwlib.load("us"), ["hlw2023"], previous=shared / "released/a6bf234")
    assert found.table.previous_quarter.hlw2023 == "2021Q4"


def test_a_note_of_format_1_serves():
    table = quick(previous=Path(__file__).parent / "format1").table
    assert table.previous_quarter.stiff == "2018Q4" and abs(table.new_data.stiff) > 0.01


def test_a_wrong_previous_folder_is_refused_before_any_work(tmp_path, shared):
    quick(out=(old := tmp_path / "old"))
    shutil.copytree(old, later := tmp_path / "later")
    (later / "note.json").write_text('{"format_version": 2}')
    shutil.copytree(old, mixed := tmp_path / "mixed")
    quick(US[:-1], out=tmp_path / "other")
    shutil.copytree(tmp_path / "other/stiff", mixed / "stiff", dirs_exist_ok=True)
    for message, options in {
        "holds the previous result": {"previous": old, "out": old},
        "holds the previous": {"previous": old / "stiff", "out": old},
        "is for 'us'": {"previous": old, "data": hlwlib.load("ea")},
        "later release": {"previous": later},
        "has been replaced": {"previous": mixed},
        "no result of hlwlib": {"previous": shared / "released/a492765/equations"},
    }.items():
        with pytest.raises(InputError, match=message):
            quick(**options)
