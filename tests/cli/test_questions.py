"""Judgements, scenarios and frequencies from the terminal."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import equations
from hlwlib._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

VIEW = "quarter,series,value,sd\n2018Q4,rstar,2,0.25\n"
JUDGED = {"rstar": {"2018Q4": (2.0, 0.25)}}
PATH = "quarter,interest,inflation_expectations,inflation\n2019Q1,3,2,4\n2019Q2,3,2,\n"
LEVEL = "rate = rstar + shock(1)\nrstar = rstar[-1] + shock(0.1)\nq = rstar + shock(1)"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        assert main(words.split()) == status, capsys.readouterr().err
        return capsys.readouterr()[bool(status)]

    return run


@pytest.mark.parametrize("model", ["hlw2017", "hlw", "anchored"])
def test_the_tables_are_answered_saved_and_remembered(run, tmp_path, model):
    draws = {"hlw2017": 50, "hlw": 0, "anchored": 0}[model]
    words = f"estimate us --start 1985Q1 --end 2018Q4 --model {model} --draws {draws}"
    run(f"{words} --out plain")
    out = run(f"{words} --judge v.csv --scenario p.csv --out old", v=VIEW, p=PATH)
    assert "rests on judgement" in out and "The scenario, given interest" in out
    judged = hlwlib.load_fit("plain").judge(JUDGED)
    assert_allclose(hlwlib.load_fit("old").smoothed, judged.smoothed)
    given = {"interest": 3, "inflation_expectations": 2, "inflation": [4]}
    saved = pd.read_csv("old/scenario_result.csv")
    assert_allclose(
        saved.rstar_mean, judged.scenario(2, given).rstar["mean"], atol=1e-7
    )
    report = (tmp_path / "old" / "report.html").read_text()
    assert (
        "What moved the estimates" in report
        and "z shock" in report
        and "50% band" in report
    )

    assert "rests on judgement" in run("update old us --end 2019Q4 --out new")
    run("update plain us --end 2019Q4 --out later")
    new, later = hlwlib.load_fit("new"), hlwlib.load_fit("later")
    assert_allclose(new.smoothed, later.judge(JUDGED).smoothed, atol=1e-9)
    parts, others = (
        pd.read_csv(f"{x}/change.csv", index_col=0) for x in ("new", "later")
    )
    assert_allclose(parts.drop("judgement"), others, atol=1e-7)

    run("update old us --end 2019Q4 --judge none.csv --out new", none=VIEW.split()[0])
    assert hlwlib.load_fit("new").judgements.empty
    run(f"{words} --out old")
    assert not (tmp_path / "old" / "scenario_result.csv").exists()


def test_a_posterior_keeps_its_judgement_and_its_draws(run):
    words = "estimate us --start 2010Q1 --end 2018Q4 --model monthly_trend --draws 80"
    run(f"{words} --frequency quarterly --judge v.csv --out old", v=VIEW)
    old = hlwlib.load_fit("old")
    same = hlwlib.update("old", hlwlib.load("us"), "2018Q4")
    assert same.fit.smoothed.equals(old.smoothed) and not same.parts.abs().max() > 1e-9
    new = hlwlib.update("old", hlwlib.load("us"), "2019Q2").fit
    assert new.judgements.equals(old.judgements) and len(old.judgements) == 1


@pytest.mark.parametrize(
    ("option", "table", "cause"),
    [
        ("judge", "quarter,rstar\n2018Q4,2\n", "just series, value and sd"),
        ("judge", VIEW.replace("sd", "sd,why").replace("25", "25,x"), "just series"),
        ("judge", VIEW.replace("2018Q4", "soon"), "row 2: 'soon' is not a date"),
        ("judge", VIEW.replace("0.25", ""), "row 2 needs a value, and an sd"),
        ("judge", VIEW.replace(",2,", ",two,"), "row 2"),
        ("judge", VIEW + VIEW.split()[1], "row 3 repeats"),
        ("judge", VIEW.replace("rstar", "r*"), "'r*' is no series"),
        ("judge", VIEW.replace("2018", "2030"), "the sample runs from"),
        ("judge", "", "t.csv"),
        ("scenario", PATH.replace("interest", "intrest"), "Did you mean interest"),
        ("scenario", PATH.replace("2019", "2018"), "runs from 2019Q1 on"),
        ("scenario", PATH.replace("2019Q1", "2018Q4"), "given for 2018Q4"),
        ("scenario", PATH.replace("2019Q1", "2019Q2"), "twice for 2019Q2"),
        ("scenario", PATH.replace("2019Q1", "2019-01"), "of one frequency"),
        ("scenario", PATH.replace("inflation\n", "interest\n"), "given twice"),
        ("scenario", PATH.replace("2,4", "2,4,5"), "column 5 has no label"),
        ("scenario", PATH.replace("2,4", "2,#DIV/0!"), "'#DIV/0!' is not a number"),
        ("scenario", PATH.split()[0], "needs a row"),
    ],
)
def test_a_bad_table_gets_one_message_and_writes_nothing(
    run, tmp_path, option, table, cause
):
    words = f"estimate us --end 2018Q4 --draws 0 --{option} t.csv --out out"
    assert cause in run(words, 2, t=table)
    assert not (tmp_path / "out").exists()


def test_a_workbook_may_have_dates_and_may_not_have_percents(run):
    book = openpyxl.Workbook()
    for row in [("date", "interest"), (date(2019, 1, 1), 3), (date(2019, 6, 30), 3)]:
        book.active.append(row)
    book.save("p.xlsx")
    words = "estimate us --end 2018Q4 --draws 0 --scenario"
    same = run(f"{words} p.csv", p="quarter,interest\n2019Q1,3\n2019Q2,3\n")
    assert run(f"{words} p.xlsx") == same and "3.00" in same.splitlines()[-1]
    other = "Our plan\ninterest;Quarter\n3,0;2019Q1\n3,0;2019-Q2\n"
    assert run(f"{words} p.csv", p=other) == same
    book.active["B2"].number_format = "0.00%"
    book.save("p.xlsx")
    assert "cell B2 is formatted as a percent" in run(f"{words} p.xlsx", 2)


def test_options_that_cannot_be_used_are_refused(run):
    assert "without --bayes" in run("estimate us --bayes --judge v.csv", 2, v=VIEW)
    assert "needs a file of equations" in run("estimate us --frequency monthly", 2)
    assert "has no months" in run("estimate ea --model monthly_trend", 2)


def test_monthly_rows_are_kept_on_request_and_never_averaged_in_silence(run, tmp_path):
    months = pd.period_range("2010-01", "2019-12", freq="M", name="date")
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 2)), months)
    data = data.set_axis(["rate", "q"], axis=1)
    data["q"] = data.q.where(months.month % 3 == 2)
    words = "estimate d.csv --model m.csv"
    out = " ".join(run(words, d=data.to_csv(), m=LEVEL).split())
    assert "'rate' is monthly, and was averaged" in out and "--frequency monthly" in out

    run(f"{words} --frequency monthly --end 2019-06 --out old")
    run("update old d.csv --out new")
    model = equations.parse(LEVEL)
    assert_allclose(hlwlib.load_fit("new").smoothed, model.at(data).smoothed)

    years = data.groupby(months.asfreq("Y")).mean()
    run(f"{words} --frequency annual --out averaged")
    assert "--frequency annual" in run(words, 2, d=years.to_csv())
    run(f"{words} --frequency annual --out annual")
    for folder in ("averaged", "annual"):
        assert_allclose(hlwlib.load_fit(folder).smoothed, model.at(years).smoothed)


def test_the_monthly_model_reads_a_data_set_and_a_file_of_prices_alike(run):
    words = "--model monthly_trend --start 1990Q1 --end 2019Q4 --draws 0"
    assert "(360 months)" in run(f"estimate us {words} --out a")
    raw = hlwlib.data.raw("us")
    table = pd.DataFrame({"interest": raw["fedfunds"], "prices": raw["pcepilfe"]})
    run(
        f"estimate d.csv {words} --out b", d=table.dropna().rename_axis("date").to_csv()
    )
    first, second = hlwlib.load_fit("a"), hlwlib.load_fit("b")
    assert_allclose(first.smoothed, second.smoothed, atol=1e-6)
    real = table.interest - 100 * np.log(table.prices).diff(12)
    assert_allclose(first.smoothed.real_rate, real["1990-01":"2019-12"], atol=1e-9)
