"""The trend model as a user meets it: data, variants, options and the terminal."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import InputError, trends
from hlwlib._cli import main
from hlwlib.data import raw
from tests.data.helpers import fred, write_all

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

SHORT = {"draws": 20, "burn": 20, "chains": 2, "n_jobs": 1}
US = trends.load("us")


def short(data=US, variant="baseline", **options):
    return trends.sample(data, variant, **SHORT | options)


def test_the_bundled_series():
    assert list(US.index[[0, -1]].astype(str)) == ["1960Q1", "2022Q3"]
    assert US.notna().all(axis=None) and (US.baa > US.aaa).all()
    months = raw("us")
    assert US.long_rate["2000Q1"] == pytest.approx(months["gs20"]["2000"][:3].mean())
    spread = US.long_rate["1987":"1993Q3"] - hlwlib.data.quarterly(months["gs10"])
    assert spread.std() < 1e-9 and 0 < spread.mean() < 0.5
    assert months["gs20"].min() > 0 and str(months["mich"].index[0]) == "1978-01"


def test_the_latest_series_come_from_the_downloads(tmp_path, monkeypatch):
    monkeypatch.setenv("HLWLIB_DATA", str(tmp_path))
    for name in ("us-latest", "del-negro-2017"):
        with pytest.raises(InputError, match="hlwlib fetch trends"):
            trends.load(name)
    codes = ("PCECTPI", "TB3MS", "GS10", "GS20", "AAA", "BAA")
    (tmp_path / "fred").mkdir()
    write_all(
        tmp_path / "fred", {f"{x}.csv": fred(x, raw("us")[x.lower()]) for x in codes}
    )
    assert_allclose(trends.load("us-latest"), US)


def test_what_is_left_out_is_said_and_has_no_effect():
    one = short()
    assert one.observed.interest["2009":"2015"].isna().all()
    assert one.observed.inflation.isna().sum() == 3 and one.data.notna().all(axis=None)
    words = " ".join(one.summary().split())
    assert "lower bound of 0.25 were treated as missing: interest 35" in words
    assert "lockdowns of 2020 were treated as missing: inflation 3" in words
    other = US.copy()
    other.loc["2009":"2015", "interest"], other.loc["2020Q2", "inflation"] = -0.5, -9.0
    assert short(other).smoothed.equals(one.smoothed)
    whole = short(lower_bound=None, skip_lockdown=False)
    assert whole.observed.notna().all(axis=None)
    assert "lower_bound" in [found.code for found in one.findings]


def test_the_draws_do_not_depend_on_the_workers():
    assert short(n_jobs=2).smoothed.equals(short().smoothed)
    assert not short(seed=1).smoothed.equals(short().smoothed)


def test_sums_of_trends_add_up():
    x = short(variant="safety_liquidity").draws
    assert_allclose(x["rstar"], x["m"] - x["cy"], atol=1e-9)
    assert_allclose(x["cy"], x["liq"] + x["safe"], atol=1e-9)


def test_a_series_that_is_absent_takes_its_trend_along():
    one = hlwlib.estimate(hlwlib.load("us"), "trends", **SHORT)
    assert list(one.smoothed) == ["rstar", "pi", "r"]
    assert list(one.observed) == ["inflation", "interest"]


def test_ordinary_inputs_start_from_their_own_first_years():
    data = hlwlib.load("us")["1980":]
    early = data[:40].median()
    start = hlwlib.estimate(data, "trends", **SHORT).system
    assert_allclose(start.xi0[:2], [early.inflation, early.interest - early.inflation])
    assert_allclose(np.diag(start.P0)[:2], 4)
    for paper in (short(data), hlwlib.estimate(US, "trends", **SHORT)):
        assert_allclose(paper.system.xi0[:2], [2, 0.5])


def test_variances_are_for_a_century_at_any_frequency():
    years = US.groupby(US.index.asfreq("Y")).mean()
    for data, periods in ((US, 400), (years, 100)):
        one = short(data, dof=1e6)
        assert_allclose(np.diag(one.system.Q)[:3] * periods, [4, 1, 1], rtol=0.02)
        assert_allclose(one.params, [4, 1, 1], rtol=0.02)
        assert one.priors["pi_variance"].median() == pytest.approx(4, rel=1e-3)


def test_the_world_from_a_table_for_each_economy(tmp_path):
    both = {"us": US["1972":"2017"], "ea": hlwlib.load("ea")["1972":]}
    one = short(both, "global")
    assert {"rstar_us", "rstar_ea", "ts_us"} <= {
        *one.smoothed
    } and "ts_ea" not in one.smoothed
    assert_allclose(
        one.draws["rstar_ea"], one.draws["r_w"] + one.draws["r_ea"], atol=1e-9
    )
    assert {"lambda_us", "lambda_ea"} <= {*one.params.index}
    one.save(tmp_path / "old")
    assert hlwlib.load_fit(tmp_path / "old").summary() == one.summary()
    assert hlwlib.update(tmp_path / "old", both).parts.abs().sum() == 0
    again = trends.read_inputs(tmp_path / "old" / "inputs.csv")
    assert_allclose(again[list(one.data)], one.data)


def edited(row, column, value):
    table = trends.variant().table.astype(object)
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"variant": "model3"}, "no variant 'model3'"),
        ({"variant": "global"}, "two economies"),
        ({"variant": edited("variance", "r", 0)}, "row variance, column r"),
        ({"variant": edited("interest", "psi", -1)}, "row interest, column psi"),
        ({"variant": edited("interest", "r", "1 + x")}, "new name for a loading"),
        ({"variant": edited("interest", "r", "pi")}, "new name for a loading"),
        ({"variant": edited("rstar", "r", "k")}, "row rstar, column r"),
        ({"variant": edited("rstar", "r", 0)}, "rstar"),
        ({"variant": edited("long_rate", "ts", 0)}, "loads on the table's trend ts"),
        ({"variant": trends.variant().table.drop("sd")}, "no row called sd"),
        ({"variant": trends.variant().table.drop(columns="psi")}, "column called psi"),
        ({"dof": 2}, "dof must be a number above 2"),
        ({"lags": 100}, "too many"),
        ({"lower_bound": "low"}, "lower_bound must be a number"),
        ({"lower_bound": 20}, "more of .*interest.*lower bound of 20"),
        ({"centre": "yes"}, "True or False"),
        ({"priors": {}}, "no 'priors'"),
        ({"thin": 21}, "keeps none"),
        ({"start": "2015Q1"}, "31 quarters"),
        ({"end": "2030Q1"}, "the data run from 1960Q1 to 2022Q3"),
        ({"data": US.drop(columns="baa"), "variant": "convenience"}, "more of .*baa"),
        ({"data": US[["interest"]]}, "more of inflation"),
        ({"data": US[["aaa"]]}, "have none of"),
        ({"data": US.assign(long_rate=US.long_rate / 100)}, "long_rate .* fraction"),
        ({"data": US.assign(interest="five")}, "interest has 'five' in 1960Q1"),
        ({"data": US.assign(interest=np.inf)}, "interest has 'inf'"),
        ({"data": pd.concat([US, US.interest], axis=1)}, "two columns called interest"),
        ({"data": US.reset_index()}, "PeriodIndex"),
        ({"data": {"a": US, "b": US[["aaa"]]}, "variant": "global"}, "table for b"),
    ],
)
def test_what_cannot_be_used_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        short(**arguments)


def test_a_variant_keeps_its_own_copy_of_a_table():
    table = trends.variant().table
    wide = replace(trends.variant(), table=table).scaled(4)
    assert (
        list(wide.table.loc["variance"][:3]) == [16, 4, 4] and table.pi["variance"] == 4
    )


def test_the_news_is_what_the_old_parameters_make_of_it(tmp_path):
    old = short(end="2018Q4")
    old.save(tmp_path)
    parts = hlwlib.update(tmp_path, US, "2019Q4").parts
    states = hlwlib.core.kalman_filter(old.system, short(end="2019Q4").observed)
    moved = states.filtered.mean[-1, 1] - states.filtered.mean[-5, 1]
    assert parts[list(old.observed)].sum() == pytest.approx(moved)
    assert parts.revisions == pytest.approx(0, abs=1e-9)


def test_every_economy_of_the_panel(shared):
    panel = hlwlib.data.read_panel(shared / "data/gvar/gvar2019.xls")
    assert len(panel) == 32 and sum("long_rate" in x for x in panel.values()) == 18
    for name, data in panel.items():
        one = hlwlib.estimate(data, "trends", **SHORT)
        assert np.isfinite(one.band("rstar")).all() and one.summary(), name
        assert ("ts" in one.smoothed) is ("long_rate" in data)


def run(*words):
    return main([*map(str, words)])


def test_a_users_file_at_the_terminal(shared, tmp_path, capsys):
    clean, old, new = shared / "cases/clean.csv", tmp_path / "old", tmp_path / "new"
    assert (
        run("estimate", clean, "--model", "trends", "--end", "2018Q4", "--out", old)
        == 0
    )
    assert hlwlib.load_fit(old).usable
    assert run("update", old, clean, "--out", new) == 0
    assert run("compare", old, new, "--out", tmp_path / "both") == 0
    assert "News in inflation" in capsys.readouterr().out
    ours = hlwlib.estimate(hlwlib.read_inputs(clean), "trends", end="2018Q4")
    assert abs(hlwlib.load_fit(old).smoothed - ours.smoothed).rstar.max() < 0.3


def test_a_table_needs_no_gdp_and_a_variant_may_be_a_file(tmp_path):
    labels = {"interest": "Policy rate", "long_rate": "10y yield", "baa": "junk"}
    US.rename(columns=labels).to_csv(file := tmp_path / "rates.csv")
    data = trends.read_inputs(file, columns={"baa": "junk"})
    assert_allclose(data[list(US)].dropna(), US)
    table = trends.variant("convenience").table.rename({"baa": "junk"})
    table.to_csv(mine := tmp_path / "mine.csv", sep=";", decimal=",")
    words = [
        "estimate",
        file,
        "--model",
        "trends",
        "--draws",
        40,
        "--out",
        tmp_path / "a",
    ]
    assert run(*words, "--variant", mine) == 0
    saved = hlwlib.load_fit(tmp_path / "a")
    assert saved.variant.table.equals(table) and "junk" in saved.observed
    assert run("update", tmp_path / "a", file, "--out", tmp_path / "b") == 0
    assert not pd.read_csv(tmp_path / "b" / "change.csv").points.any()


def test_the_papers_us_series_are_updated_with_the_same(tmp_path):
    short().save(tmp_path / "a")
    assert run("update", tmp_path / "a", "us", "--out", tmp_path / "b") == 0
    assert not pd.read_csv(tmp_path / "b" / "change.csv").points.any()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("us --variant global", "needs --model trends"),
        ("us --model trends --draws 0", "is sampled"),
        ("us --model trends --lambda-g 0.1", "--lambda-g is not for"),
        ("us --model trends --variant nine", "no variant 'nine'"),
        ("ea --model trends --variant convenience", "more of"),
    ],
)
def test_the_terminal_refuses(words, said, capsys):
    assert run("estimate", *words.split()) == 2 and said in capsys.readouterr().err


def test_a_damaged_record_is_reported(tmp_path):
    short().save(tmp_path)
    record = json.loads((file := tmp_path / "parameters.json").read_text())
    record["variant"]["lags"] = 2
    file.write_text(json.dumps(record))
    with pytest.raises(InputError, match="is damaged"):
        hlwlib.load_fit(tmp_path)


def test_an_estimate_that_did_not_see_the_last_year_is_unusable():
    data = hlwlib.load("us")[["inflation", "interest"]]["1990":"2019"]
    for quarters, is_found in {1: False, 2: True}.items():
        wild = data.add(35 * (np.arange(120) >= 120 - quarters), axis=0)
        codes = [x.code for x in trends.sample(wild, draws=20, burn=20).findings]
        assert ("too_wild" in codes) == is_found
