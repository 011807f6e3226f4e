"""The ways to get data for the shadow-rate model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib import EstimationWarning, InputError, shadow
from hlwlib._cli import main
from hlwlib.data import raw, read_series
from hlwlib.data._fetch import selection
from tests.shadow.helpers import AUTHORS


def test_the_authors_baseline(shared, us):
    data = shadow.read_inputs(shared / AUTHORS.format("OutputGap"))
    assert data.index.equals(pd.period_range("1960Q1", "2018Q4", freq="Q"))
    sums = [-211.1295, 758.6362, 1043.3695, 882.7408, 1317.5413, 1392.4373]
    assert data.sum().to_numpy() == pytest.approx(sums, abs=1e-4)
    assert data.isna().sum().tolist() == [0, 0, 0, 65, 0, 0]

    # Interest rates are not revised, so the bundled ones must be the same.
    ours, at_bound = us.loc[data.index], data["short_rate"] <= 0.25
    assert at_bound.sum() == 28
    assert at_bound.equals(ours["short_rate"] <= 0.25)
    assert (ours - data)[~at_bound].iloc[:, 2:].abs().max(axis=None) < 0.01
    assert ours.iloc[:, :2].corrwith(data).dropna().min() > 0.97


@pytest.mark.parametrize(
    ("label", "missing"), [("", 0), ("LW1SidedOutputGap", 4), ("LW2SidedOutputGap", 4)]
)
@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_the_authors_other_gaps(shared, label, missing):
    data = shadow.read_inputs(shared / AUTHORS.format(label))
    gap = shadow.sample(data, draws=5, burn=5, chains=1).quantiles("output_gap")
    assert data["gap"].isna().sum() == (gap["q05"] < gap["q95"]).sum() == missing


@pytest.fixture
def trio(tmp_path):
    (tmp_path / "x.yData.txt").write_text("1 2 0 0 5 6\n1 2 3 4 5 6\n")
    (tmp_path / "x.yNaN.txt").write_text("0 0 1 1 0 0\n0 0 0 0 0 0\n")
    (tmp_path / "x.dates.txt").write_text("715876\n715967\n")
    return tmp_path / "x.yData.txt"


def test_a_flagged_short_rate_is_at_the_bound_and_a_flagged_yield_is_missing(trio):
    np.testing.assert_array_equal(
        shadow.read_inputs(trio).loc["1960Q1"], [1, 2, 0, np.nan, 5, 6]
    )


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("x.yNaN.txt", None, "Cannot read .*x.yNaN.txt"),
        ("x.yData.txt", "1 2 3 4 5 6\n1 2 x 4 5 6", "line 2, must hold 6 numbers"),
        ("x.dates.txt", "715876", "2 rows, .* its dates 1"),
        ("x.dates.txt", "1960\n1960.25", "day numbers"),
    ],
)
def test_damaged_authors_files_are_refused(trio, file, content, message):
    path = trio.with_name(file)
    path.unlink() if content is None else path.write_text(content)
    with pytest.raises(InputError, match=message):
        shadow.read_inputs(trio)


def test_a_table_comes_back_as_it_was_written(us, tmp_path):
    us.to_csv(tmp_path / "us.csv")
    pd.testing.assert_frame_equal(shadow.read_inputs(tmp_path / "us.csv"), us)


def test_a_table_with_its_own_labels(us, tmp_path):
    labels = {"gap": "Output gap", "short_rate": "Selic", "yield_10y": "GS30"}
    table = us.rename(columns=labels).to_timestamp()
    table.to_csv(tmp_path / "mine.csv", sep=";", decimal=",")
    with pytest.raises(InputError, match=r"no column for short_rate.*Selic"):
        shadow.read_inputs(tmp_path / "mine.csv")
    data = shadow.read_inputs(tmp_path / "mine.csv", columns={"short_rate": "Selic"})
    np.testing.assert_allclose(data, us)
    assert shadow.Model().yield_names(data) == ["yield_2y", "yield_5y", "yield_30y"]


@pytest.fixture
def fred(tmp_path, monkeypatch):
    """The bundled series as FRED serves them, with the CBO's running ahead."""
    monkeypatch.setenv("HLWLIB_DATA", str(tmp_path))
    (folder := tmp_path / "fred").mkdir()
    future = pd.period_range("1949Q1", "2032Q4", freq="Q")
    series = raw("us") | {"nrou": pd.Series(5.0, future)}
    series["gdppot"] = series["gdppot"].reindex(future).ffill()
    for download in selection(["shadow"]):
        code = Path(download.file).stem
        values = series[code.lower()].to_timestamp().rename(code)
        values.to_csv(tmp_path / download.file, index_label="observation_date")
    return folder


def test_the_recipe_gives_the_bundled_data(fred, us, tmp_path):
    series = raw("us")
    rates = pd.DataFrame(
        {k: series[k] for k in ("tb3ms", "gs2", "gs5", "gs10", "unrate")}
    )
    quarters = rates.groupby(rates.index.asfreq("Q"))
    rates = 100 * np.log(1 + quarters.mean().where(quarters.count() == 3) / 100)
    gap = 100 * np.log(series["gdpc1"] / series["gdppot"])
    by_hand = pd.concat([gap, 400 * np.log(series["pcectpi"]).diff(), rates], axis=1)
    by_hand = by_hand.loc[us.index]

    assert main(["prepare", "shadow", str(fred), "--out", str(tmp_path / "x.csv")]) == 0
    for data in (us, shadow.load("us-latest"), shadow.read_inputs(tmp_path / "x.csv")):
        assert data.index.equals(us.index) and list(data) == list(us)
        np.testing.assert_allclose(data, by_hand.iloc[:, :6], atol=1e-10, rtol=0)
    other = shadow.load("us-latest", gap="unemployment")
    np.testing.assert_allclose(other["gap"], 100 * np.log(1.05) - by_hand["unrate"])


def test_what_the_recipe_lacks_is_named(fred):
    (fred / "NROU.csv").unlink()
    with pytest.raises(InputError, match=r"(?s)\(NROU\) is at.*hlwlib fetch shadow"):
        shadow.load("us-latest", gap="unemployment")
    potential = pd.read_csv(fred / "GDPPOT.csv", index_col=0)
    (1.08 * potential).to_csv(fred / "GDPPOT.csv")
    with pytest.raises(InputError, match="dollars of different years"):
        shadow.load("us-latest")
    fred.rename(fred.with_name("gone"))
    with pytest.raises(InputError, match="Run `hlwlib fetch shadow`"):
        shadow.load("us-latest")


@pytest.mark.parametrize(
    ("gap", "label", "distance"),
    [("output", "OutputGap", 0.8), ("unemployment", "", 0.1)],
)
def test_the_recipe_on_freds_files(shared, monkeypatch, gap, label, distance):
    monkeypatch.setenv("HLWLIB_DATA", str(shared / "data"))
    data = shadow.load("us-latest", gap=gap)
    assert str(data.index[-1]) == "2025Q4"
    assert "yield_2y ends in 2025Q2" in data.attrs["notes"][-1]
    theirs = shadow.read_inputs(shared / AUTHORS.format(label))
    errors = ((data - theirs.mask(theirs == 0)) ** 2).mean() ** 0.5
    assert (
        errors < [distance, 0.1, 1e-4, 1e-4, 1e-4, 1e-4]
    ).all()  # rates: no revision


def test_the_authors_natural_rate_of_unemployment_is_two_years_early(shared):
    gap = shadow.read_inputs(shared / AUTHORS.format(""))["gap"]
    rate = read_series(shared / "data/fred/FRED-QD_2026-02.csv")["UNRATE"]
    natural = read_series(shared / "data/fred/NROU.csv")["NROU"]
    implied = 100 * np.expm1(gap / 100 + np.log1p(rate / 100))[:"2004"]  # since revised
    errors = [((implied - natural.shift(-k)) ** 2).mean() ** 0.5 for k in range(13)]
    assert np.argmin(errors) == 8 and errors[8] < 0.002 and errors[0] > 0.09


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_the_gap_of_an_hlw_fit(us):
    fit = hlwlib.estimate(hlwlib.load("us"), end="2019Q4")
    gap = shadow.with_gap(us, fit)["gap"]
    np.testing.assert_array_equal(gap.dropna(), fit.smoothed["output_gap"])
    assert gap.index.equals(us.index)
    with pytest.raises(InputError, match="no value in any"):
        shadow.with_gap(us, pd.Series([1.0, 2.0]))


def test_a_gap_or_data_indexed_by_day(us):
    gap = (us["gap"] + 1).to_timestamp(how="end")
    for data in (us, us.to_timestamp()):
        changed = shadow.with_gap(data, gap)
        pd.testing.assert_frame_equal(changed, data.assign(gap=gap.to_numpy()))


def test_no_yield_is_misread_or_dropped_in_silence(us, tmp_path):
    path = tmp_path / "mine.csv"
    us.rename(columns={"yield_2y": "yield_1.5y"}).to_csv(path)
    with pytest.raises(InputError, match=r"1\.5y', would be read as yield_15y"):
        shadow.read_inputs(path)
    assert "yield_2y" in shadow.read_inputs(path, columns={"yield_2y": "yield_1.5y"})

    us.rename(columns={"yield_2y": "yield_6m", "yield_10y": "yield_50y"}).to_csv(path)
    with pytest.warns(EstimationWarning, match="'yield_6m', is not used"):
        assert list(shadow.read_inputs(path))[3:] == ["yield_5y", "yield_50y"]
