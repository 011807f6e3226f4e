"""Saved results open again, are brought up to date, and are compared."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import InputError, hlw
from hlwlib._cli import main
from tests.hlw.cases import codes, quietly

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
# What the first release wrote for: hlwlib estimate us --end 2021Q4 --draws 200
FORMAT_1 = Path(__file__).parent / "format1"


@pytest.fixture(scope="module")
def us():
    return hlwlib.load("us")


@pytest.fixture(scope="module")
def old(us, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    quietly(us, end="2017Q4", statistic="MW", fixed={"b_pi": 0.7}).save(folder, 20, 3)
    return folder


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def without_last_gdp(data):
    return data.assign(gdp_log=data.gdp_log.where(data.index < data.index[-1]))


@pytest.mark.parametrize(
    "options",
    [
        {"end": "2022Q3"},
        {"end": "2019Q4", "method": "buncic", "textbook": True},
        {"start": "1987Q1", "end": "2019Q4", "bounds": {"b_y": (0.05, None)}},
        {"fixed": {"sigma_z": 0.1}, "kappa_windows": {"kappa_x": ("2020Q2", "2021Q2")}},
        {"model": replace(hlw.EDITIONS["hlw2023"], name="mine", anchor_lags=(2, 6))},
    ],
)
def test_save_load_and_save_again_gives_the_same_files(us, tmp_path, options):
    fit = quietly(without_last_gdp(us), **options)
    fit.save(tmp_path / "a", draws=20, seed=1)
    back = hlwlib.load_fit(tmp_path / "a")
    back.save(tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert back.smoothed.equals(fit.smoothed) and back.warnings == fit.warnings
    assert back.forecast(1.0).equals(fit.forecast(1.0))


def test_a_fit_made_from_a_sample_opens_too(us, tmp_path):
    fit = hlw.fit(hlw.make_sample(us))
    fit.save(tmp_path, draws=0)
    assert_allclose(hlwlib.load_fit(tmp_path).smoothed, fit.smoothed, atol=1e-9)


def test_format_1_opens_whole_and_says_what_it_lacks(us, tmp_path):
    back, fit = hlwlib.load_fit(FORMAT_1), quietly(us, end="2021Q4")
    assert_allclose(back.filtered, fit.filtered, atol=1e-4)
    assert_allclose(back.smoothed, fit.smoothed, atol=1e-4)
    assert_allclose(back.stages[0].params, fit.stages[0].params, atol=1e-4)
    assert back.summary().startswith("r* in 2021Q4: 1.28 percent, 90% band")
    assert codes(back) == ["no_inputs"] and len(back.plot().axes) == 4
    back.save(tmp_path)
    assert contents(tmp_path)["estimates.csv"] == contents(FORMAT_1)["estimates.csv"]
    assert abs(hlwlib.update(tmp_path, us, "2021Q4").parts).max() < 1e-5


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda r: r.pop("stages"), "lacks 'stages'"),
        (lambda r: r["stages"][2]["params"].pop("a_r"), "a_r"),
        (lambda r: r["stages"][2]["params"].update(a_r=None), "is damaged"),
        (lambda r: r["stages"][2]["params"].update(a_r=-0.5), "is damaged"),
        (lambda r: r["stages"][2].update(initial_state=[1]), "is damaged"),
        (lambda r: r["options"].update(method="x"), "is damaged"),
        (lambda r: r.update(kind="oracle"), "kind 'oracle'"),
    ],
)
def test_a_damaged_record_is_named(old, tmp_path, edit, message):
    shutil.copytree(old, tmp_path, dirs_exist_ok=True)
    record = json.loads((old / "parameters.json").read_text())
    edit(record)
    (tmp_path / "parameters.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        hlwlib.load_fit(tmp_path)


def change_in(result):
    return result.after.rstar_smoothed.iloc[-1] - result.before.rstar_smoothed.iloc[-1]


def test_an_update_repeats_the_options_and_finds_each_cause(us, old):
    same = hlwlib.update(old, us, "2017Q4")
    assert_allclose(same.parts, 0, atol=1e-9)
    assert (same.fit.params.b_pi, same.fit.settings.statistic) == (0.7, "MW")

    later = hlwlib.update(old, us.assign(gdp_log=us.gdp_log + 1), "2019Q4").parts
    assert abs(later.revisions) < 1e-8 < abs(later.output)  # GDP was only rebased

    revised = us.copy()
    revised.loc["2016Q1":, "inflation"] += 1
    parts = hlwlib.update(old, revised, "2017Q4").parts
    assert parts.revisions > 0.01
    assert_allclose(parts[["output", "inflation", "interest"]], 0, atol=1e-9)


def test_an_update_crosses_the_pandemic_and_ends_in_a_nowcast(us, old):
    result = hlwlib.update(old, without_last_gdp(us), "2022Q3")
    assert result.fit.model == "hlw2023" and "nowcast" in result.summary()
    assert result.parts.sum() == pytest.approx(change_in(result), abs=1e-10)
    assert result.parts.abs().max() < 1


def test_when_gdp_follows_a_nowcast_it_is_the_only_news(us, tmp_path):
    quietly(without_last_gdp(us[:"2019Q4"]), end="2019Q4").save(tmp_path, draws=0)
    parts = hlwlib.update(tmp_path, us, "2019Q4").parts
    assert list(parts.index[parts.abs() > 1e-8]) == ["output", "reestimation"]


def test_format_1_is_updated_as_if_it_had_kept_its_inputs(us, tmp_path):
    quietly(us, end="2021Q4").save(tmp_path, draws=0)
    revised = us.assign(gdp_log=us.gdp_log + 0.1)
    revised.loc["2015Q1":, "inflation"] += 0.5
    ours, theirs = (hlwlib.update(folder, revised) for folder in (tmp_path, FORMAT_1))
    assert_allclose(theirs.parts, ours.parts, atol=1e-4)
    assert theirs.parts.sum() == pytest.approx(change_in(theirs), abs=1e-10)


@pytest.mark.parametrize("economy", ["us", "ca", "ea"])
def test_from_one_workbook_to_the_next(shared, tmp_path, capsys, economy):
    first, second = (
        shared / f"data/nyfed/HLW_current_estimates_{release}.xlsx"
        for release in ("2023Q2", "2025Q4")
    )
    old, new = tmp_path / "old", tmp_path / "new"
    words = ["estimate", str(first), "--economy", economy, "--draws", "20"]
    assert main([*words, "--out", str(old)]) == 0
    before, _ = contents(old), capsys.readouterr()
    assert main(["update", str(old), str(second), "--out", str(new)]) == 0
    assert capsys.readouterr().out.startswith("r* in 2025Q4: ")
    assert contents(old) == before

    was, now = (hlwlib.load_fit(f).filtered.rstar.iloc[-1] for f in (old, new))
    parts = pd.read_csv(new / "change.csv").points
    assert parts.sum() == pytest.approx(now - was, abs=1e-8)
    published = hlwlib.data.read_published(second)[economy].filtered.rstar.iloc[-1]
    assert now == pytest.approx(published, abs=1e-4)
    page = (new / "briefing.html").read_text(encoding="utf-8")
    assert "stance of policy" in page and f"The last figure was {was:z.2f}" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("{old} us --out {old}", "holds the old result"),
        ("{old} ea --out {new}", "is for 'us'"),
        ("{old} us --end 2010Q4 --out {new}", "end in 2010Q4"),
        ("{new} us --out {old}", "No estimate is saved"),
    ],
)
def test_a_bad_update_writes_nothing(old, tmp_path, capsys, words, message):
    before, new = contents(old), tmp_path / "new"
    assert main(["update", *(w.format(old=old, new=new) for w in words.split())]) == 2
    assert message in capsys.readouterr().err
    assert contents(old) == before and not new.exists()


def test_folders_and_results_are_compared(us, old, tmp_path, capsys):
    fit = quietly(us, end="2019Q4")
    fit.save(tmp_path / "=<b>", draws=0)
    folders = [old, tmp_path / "=<b>", FORMAT_1]
    assert main(["compare", *map(str, folders), "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.startswith("r* in 2017Q4: from ")
    table = pd.read_csv(tmp_path / "comparison.csv")
    assert_allclose(table.rstar[table.model == "'=<b>"], fit.smoothed.rstar, atol=1e-8)
    assert "=<b>" not in (tmp_path / "comparison.html").read_text(encoding="utf-8")

    back = hlwlib.load_fit(old)
    one, other = hlwlib.compare(back, back).paths.values()
    assert_allclose(one, hlwlib.compare(old).paths[old.name], atol=1e-7)
    half = 1.6449 * back.standard_errors(20, 3).states.rstar
    assert_allclose(other.upper - other.rstar, half, rtol=1e-4)
    for bad in [(), (np.eye(2),), (tmp_path / "nowhere",)]:
        with pytest.raises(InputError):
            hlwlib.compare(*bad)


def test_the_shadow_rate_model_opens_and_is_compared(shared, old):
    folder = shared / "released/a6bf234/sample"
    trend = hlwlib.load_fit(folder).quantiles("real_rate_trend")
    result = hlwlib.compare({"HLW": old, "JM": folder})
    assert_allclose(result.paths["JM"], trend[["q50", "q05", "q95"]])
    # Its ten draws are unusable, so only the other estimate is drawn.
    assert len(result.plot().axes[0].collections) == 1
    assert len(hlwlib.compare(old, old).plot().axes[0].collections) == 2
