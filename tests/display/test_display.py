"""Summaries, figures and folders, with no model."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from hlwlib import InputError
from hlwlib._display.figure import Panel, normal_band, stacked
from hlwlib._display.folder import read_folder, report, result_files, to_npz
from hlwlib._display.text import Shown, formatted, layout
from hlwlib._files import write_result
from hlwlib._origin import annotate

QUARTERS = pd.period_range("2001Q1", periods=12, freq="Q", name="quarter")
TABLE = pd.DataFrame({"x": [0.12345, np.nan], "n": [3.2, 4.0]}, ["<i>", "b"])
SUMMARY = layout(
    "It is <b>.\nMore.", {"T & U": formatted(TABLE, n=".0f")}, ["<w>"], ["A note."]
)


def save(folder):
    inputs = pd.DataFrame({"y": np.random.default_rng(0).normal(size=12)}, QUARTERS)
    inputs.iloc[3] = np.nan
    inputs.attrs = {"source": "<a>.csv", "notes": ["One."]}
    annotate(inputs, economy="us", reading={"sheet": "A"}, doubts={"other": "One."})
    record = {"kind": "toy", "bound": np.inf, "findings": []}
    files = result_files(record, inputs * 2, inputs, to_npz(draws=np.eye(2)))
    page = report(inputs.attrs["source"], SUMMARY, [])
    write_result(folder, files | {"report.html": page})
    return inputs


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    return folder, save(folder)


def test_a_summary_is_text_and_a_table_in_which_text_stays_text():
    class Result(Shown):
        def summary(self):
            return SUMMARY

    assert ["<i>", "0.123", "3"] in [line.split() for line in SUMMARY.splitlines()]
    assert repr(Result()) == SUMMARY
    page = Result()._repr_html_()
    assert "<td>0.123</td>" in page
    assert not any(part in page for part in ("<pre>", "<b>", "<i>", "<w>", "NaN"))
    assert pickle.loads(pickle.dumps(SUMMARY))._repr_html_() == page


def test_a_figure_has_a_panel_for_each_series_and_one_legend():
    path = pd.Series(np.arange(12.0), QUARTERS)
    band = normal_band(path, path * 0 + 1)
    assert band[1].iloc[0] == pytest.approx(1.6449, abs=1e-4)
    panels = [Panel("$^$", {"$a^$": path}, bands={"90%": band}), Panel("", {"c": path})]
    figure = stacked(panels)
    figure.canvas.draw()
    assert [len(ax.collections) for ax in figure.axes] == [1, 0]
    assert len(figure.legends[0].texts) == 3
    plt.close(figure)


def test_a_folder_keeps_its_inputs_to_the_last_digit(saved):
    folder, inputs = saved
    back = read_folder(folder)
    pd.testing.assert_frame_equal(back.inputs, inputs, check_exact=True)
    assert back.inputs.attrs == inputs.attrs
    assert (back.record["kind"], back.record["bound"]) == ("toy", None)
    assert (back.arrays["draws"] == np.eye(2)).all()
    assert "<a>" not in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("parameters.json", None, "it has no parameters.json"),
        ("parameters.json", lambda b: b[:50], "parameters.json is damaged"),
        ("parameters.json", lambda b: b"[]", "parameters.json is damaged"),
        ("parameters.json", lambda b: b"{}", "lacks 'format_version'"),
        (
            "parameters.json",
            lambda b: json.dumps({"format_version": 99}).encode(),
            "later release",
        ),
        ("inputs.csv", None, "Cannot read .*inputs.csv"),
        ("estimates.csv", lambda b: b[:-20], "estimates.csv is damaged"),
        ("arrays.npz", lambda b: b[:-20], "arrays.npz is damaged"),
    ],
)
def test_a_damaged_or_newer_folder_gets_one_message(
    saved, tmp_path, name, change, message
):
    for file in saved[0].iterdir():
        if file.name != name or change:
            edit = change if file.name == name else bytes
            (tmp_path / file.name).write_bytes(edit(file.read_bytes()))
    with pytest.raises(InputError, match=message):
        read_folder(tmp_path)


def test_nothing_is_written_if_one_file_cannot_be(tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(InputError, match="it is a folder"):
        save(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["report.html"]
