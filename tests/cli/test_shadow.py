"""``hlwlib shadow sample``, ``forecast`` and ``real-time``."""

import json

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib import shadow
from hlwlib._cli import main

SHORT = ["--start", "2004Q1", "--draws", "20", "--burn", "30", "--chains", "2"]


def run(*words):
    return main(["shadow", *map(str, words)])


@pytest.mark.filterwarnings("default::hlwlib.EstimationWarning")
def test_sample_and_then_forecast(tmp_path, capsys):
    shadow.load().to_csv(tmp_path / "us.csv")
    (tmp_path / "priors.json").write_text('{"vol_variance": [0.5, 10]}')
    model = ["--yields", 1, "--bound", 0.2, "--priors", tmp_path / "priors.json"]
    out = tmp_path / "out"
    words = ["sample", tmp_path / "us.csv", "--end", "2011Q4", *SHORT, *model]
    assert run(*words, "--out", out) == 0
    printed = capsys.readouterr()
    assert "warning: The chains disagree" in printed.err

    posterior = shadow.load_posterior(out / "posterior.npz")
    priors = shadow.Priors(vol_variance=(0.5, 10))
    assert posterior.model == shadow.Model(yields=1, bound=0.2, priors=priors)
    assert posterior.summary() in printed.out
    series = pd.read_csv(out / "series.csv", index_col=[0, 1])
    np.testing.assert_allclose(
        series.loc["real_rate"], posterior.quantiles("real_rate"), rtol=1e-5
    )
    settings = json.loads((out / "settings.json").read_text())
    assert (settings["format_version"], settings["command"]["end"]) == (1, "2011Q4")
    report = (out / "report.html").read_text(encoding="utf-8")
    assert report.count("<figure") == 3
    assert "The chains disagree" in report and "<table" in report
    assert "prior_q50" in pd.read_csv(out / "parameters.csv")

    words = ["forecast", out / "posterior.npz", "--horizon", 3, "--outcomes", "us"]
    assert run(*words, "--out", out) == 0
    assert "CRPS" in capsys.readouterr().out
    table = pd.read_csv(out / "forecast.csv", index_col=[0, 1]).loc["short_rate"]
    assert list(table["quarter"]) == ["2012Q1", "2012Q2", "2012Q3"]
    expected = posterior.forecast(3).probability_at_bound()
    np.testing.assert_allclose(table["at_bound"], expected, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_real_time_keeps_its_finished_end_dates(tmp_path, capsys):
    words = [
        "real-time",
        "us",
        "--first",
        "2022Q2",
        "--warm-burn",
        5,
        *SHORT,
        "--out",
        tmp_path,
    ]
    assert run(*words) == 0
    first = capsys.readouterr().out
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("checkpoints/*")}
    assert len(written) == 2
    assert run(*words) == 0
    assert capsys.readouterr().out == first
    assert written == {path: path.stat().st_mtime_ns for path in written}
    assert len(pd.read_csv(tmp_path / "real_time_estimates.csv")) == 6


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_a_file_needs_no_gap_if_an_hlw_fit_gives_one(tmp_path):
    shadow.load().drop(columns="gap").to_csv(tmp_path / "rates.csv")
    words = ["sample", tmp_path / "rates.csv", *SHORT, "--out", tmp_path]
    assert run(*words) == 2
    assert run(*words, "--gap-from", "us") == 0
    gap = shadow.load_posterior(tmp_path / "posterior.npz").data["gap"]
    fit = hlwlib.estimate(hlwlib.load("us"))
    np.testing.assert_array_equal(gap, fit.smoothed["output_gap"]["2004Q1":])


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_later_data_do_not_reach_real_time_through_the_gap(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def replay(change):
        rates, inputs = shadow.load().drop(columns="gap"), hlwlib.load("us")
        rates.loc["2010Q3":] += change
        inputs.loc["2010Q3":, "gdp_log"] += change / 50
        rates.to_csv("rates.csv"), inputs.to_csv("hlw.csv")
        dates = ["--first", "2010Q1", "--last", "2010Q3", "--horizon", 1, "--jobs", 1]
        words = ["rates.csv", "--gap-from", "hlw.csv", "--warm-burn", 5, *dates, *SHORT]
        assert run("real-time", *words, "--out", change) == 0
        files = (
            f"{change}/real_time_{name}.csv" for name in ("estimates", "forecasts")
        )
        return [pd.read_csv(file, index_col=0) for file in files]

    (estimates, forecasts), (other_estimates, other_forecasts) = replay(0), replay(1)
    assert estimates[:"2010Q2"].equals(other_estimates[:"2010Q2"])
    assert forecasts[:"2010Q1"].equals(other_forecasts[:"2010Q1"])  # with their scores
    assert forecasts.loc["2010Q2", "q50"].equals(other_forecasts.loc["2010Q2", "q50"])
    assert not estimates.loc["2010Q3"].equals(other_estimates.loc["2010Q3"])


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_a_column_gives_the_bound(tmp_path):
    data = shadow.load().assign(Floor=0.25)
    data.loc["2012Q1":, "Floor"] = 0.1
    data.to_csv(tmp_path / "mine.csv")
    words = [tmp_path / "mine.csv", "--bound", "Floor", "--outliers", 2020, *SHORT]
    assert run("sample", *words, "--out", tmp_path) == 0
    model = shadow.load_posterior(tmp_path / "posterior.npz").model
    assert model == shadow.Model(bound=data["Floor"], outliers=2020)


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_outcomes_are_read_like_the_sample(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = shadow.load().loc["2005Q1":"2012Q4"]
    shadow.sample(data, end="2011Q4", draws=2, burn=0, chains=1).save("run.npz")
    data.rename(columns={"short_rate": "Selic"}).to_csv("mine.csv", index=False)
    reading = ["--column", "short_rate=Selic", "--first-quarter"]
    words = ["forecast", "run.npz", "--outcomes", "mine.csv", *reading]
    assert run(*words, "2005Q1", "--out", "o") == 0
    assert "note: The file has no dates" in capsys.readouterr().err
    assert "hlwlib_version" in json.loads((tmp_path / "o/forecast.json").read_text())

    assert run(*words, "1990Q1") == 2
    assert "no outcome from 2012Q1 to 2013Q4" in capsys.readouterr().err
    assert run("forecast", "run.npz", "--sheet", "A") == 2
    assert run("forecast", "run.npz", "--outcomes", "US") == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sample mars", "data sets are us and us-latest"),
        ("sample us --gap unemployment", "hlwlib fetch shadow"),
        ("sample us --gap output --gap-from us", "cannot go with"),
        ("sample us --bound Floor", "are for files"),
        ("sample absent.csv", "Cannot read absent.csv"),
        ("sample us --sheet A", "are for files"),
        ("sample us --draws 0", "draws must be"),
        ("sample us --priors notes.txt", "is not JSON"),
        ("sample us --priors keys.json", "keys from initial_trend"),
        ("sample us --out notes.txt/results", "no writable folder"),
        ("forecast notes.txt", "not a shadow-rate posterior"),
        ("real-time us --first 1950Q1 --out results", "within the data"),
    ],
)
def test_bad_input_gives_one_message(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("words")
    (tmp_path / "keys.json").write_text('{"sigma": 1}')
    assert run(*words.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
    assert len(list(tmp_path.iterdir())) == 2
