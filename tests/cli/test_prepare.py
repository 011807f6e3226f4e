"""``hlwlib prepare``, and how ``hlwlib estimate`` reads its source."""

import argparse

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib._cli import main
from hlwlib._cli._source import add_source_arguments, read_source
from hlwlib._origin import origin
from tests.data import helpers


@pytest.fixture
def folder(tmp_path):
    return helpers.write_all(tmp_path / "raw", helpers.us_files())


def run(capsys, *words):
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def test_the_output_reads_back_and_can_be_written_again(folder, capsys):
    for _ in range(2):
        status, out, _ = run(
            capsys, "prepare", "us", folder, "--out", folder / "us.csv"
        )
        assert status == 0 and "Real GDP: GDPC1 in GDPC1.csv." in out
    written = hlwlib.read_inputs(folder / "us.csv")
    pd.testing.assert_frame_equal(written["1965":], hlwlib.load("us")["1965":])
    status, out, err = run(capsys, "prepare", "us", folder)
    assert out == (folder / "us.csv").read_text() and "Real GDP" in err


def test_every_missing_series_is_named_with_its_source(folder, capsys):
    (folder / "FEDFUNDS.csv").unlink()
    (folder / "GDPC1.csv").write_text("DATE,GDPC1_PCH\n1947-04-01,-0.3\n")
    status, _, err = run(capsys, "prepare", "us", folder, "--out", folder / "us.csv")
    assert status == 2 and not (folder / "us.csv").exists()
    assert "lacks 2 of the series" in err and "GDPC1.csv holds percent changes" in err
    assert "https://fred.stlouisfed.org/series/FEDFUNDS" in err


def test_a_raw_file_is_never_overwritten(folder, capsys):
    before = (folder / "GDPC1.csv").read_bytes()
    status, _, err = run(capsys, "prepare", "us", folder, "--out", folder / "GDPC1.csv")
    assert status == 2 and "would be lost" in err
    assert (folder / "GDPC1.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("prepare jp .", "no recipe for 'jp'"),
        ("prepare us nowhere", "nowhere is not a folder"),
        ("prepare us raw --out us.xlsx", "--out writes CSV"),
        ("estimate mars", "neither a file nor a data set"),
        ("estimate mars.csv", "Cannot read mars.csv"),
        ("estimate uk", "hlwlib fetch uk"),
        ("estimate us --economy ca", "are for files"),
        ("estimate raw/GDPC1.csv --column interest", "NAME=LABEL"),
        ("estimate raw/GDPC1.csv --column gdp=a --column gdp=b", "two labels"),
        ("estimate us --adjust rates", "takes gdp, prices or auto"),
        ("estimate raw/GDPC1.csv --sheet Data", "is a text file"),
    ],
)
def test_a_wrong_argument_gets_one_message(folder, monkeypatch, capsys, words, message):
    monkeypatch.chdir(folder.parent)
    status, out, err = run(capsys, *words.split())
    assert (status, out) == (2, "") and message in err


def source(*words, columns=None):
    add_source_arguments(parser := argparse.ArgumentParser())
    return read_source(parser.parse_args([str(word) for word in words]), columns)


def test_a_folder_of_downloads_is_a_source(folder):
    data = source(folder)
    assert data.gdp_log["1960":].equals(hlwlib.load("us").gdp_log)
    chosen = source(folder, "--column", "d=INTDSRUSM193N", columns=["interest", "d"])
    assert (chosen.d - chosen.interest).dropna().to_numpy() == pytest.approx(1)


@helpers.needs_x13
@pytest.mark.parametrize(("words", "kept"), [([], ["auto"]), (["gdp"], ["gdp"])])
def test_adjust_is_recorded_and_the_ragged_edge_is_kept(tmp_path, words, kept):
    clean = hlwlib.load("us")["1985":"2019"]
    seasons = np.array([-0.03, 0.01, 0, 0.02])[clean.index.quarter - 1]
    clean.assign(gdp_log=(clean.gdp_log + seasons)[:-1]).to_csv(tmp_path / "a.csv")
    data = source(tmp_path / "a.csv", "--adjust", *words)
    assert origin(data).reading == {"adjust": kept}
    assert data.attrs["notes"] == ["GDP was seasonally adjusted."]
    assert (data.gdp_log - clean.gdp_log).abs().max() < 0.005
    assert data.index.equals(clean.index) and np.isnan(data.gdp_log.iloc[-1])


def test_the_summary_says_what_was_trimmed_and_a_start_avoids_a_hole(tmp_path, capsys):
    frame = hlwlib.load("us")[:"2019"].drop(pd.Period("1962Q1"))
    frame.loc["2019Q4", "gdp_log"] = None
    frame.to_csv(tmp_path / "mine.csv")
    words = ["estimate", tmp_path / "mine.csv", "--draws", 0]
    status, _, err = run(capsys, *words)
    assert status == 2 and "no row for 1962Q1" in err
    status, out, _ = run(capsys, *words, "--start", "1965Q1")
    assert status == 0 and "trimmed from the end: 2019Q4" in " ".join(out.split())


@pytest.mark.parametrize(
    ("file", "options", "span", "doubt"),
    [
        (
            "australia_neutral_rate_data.csv",
            [],
            ["1961Q1", "2020Q3"],
            "a_r is on its bound",
        ),
        (
            "brazil_dados.xlsx",
            ["--column", "interest=rates"],
            ["2003Q1", "2023Q4"],
            "lambda_g is estimated at zero",
        ),
    ],
)
def test_other_countries_are_estimated(
    shared, tmp_path, capsys, file, options, span, doubt
):
    path = shared / "data/other-countries" / file
    words = ["estimate", path, *options, "--draws", 0, "--out", tmp_path]
    status, _, warnings = run(capsys, *words)
    assert status == 0 and doubt in warnings
    table = pd.read_csv(tmp_path / "estimates.csv", index_col="quarter")
    assert table.index[[0, -1]].tolist() == span
    assert table["rstar_filtered"].notna().all()
