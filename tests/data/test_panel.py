"""The 32 economies of the Global VAR database."""

import pandas as pd
import pytest

import hlwlib
from hlwlib.data import check_inputs, read_panel

FILE = "data/gvar/gvar2019.xls"


@pytest.fixture(scope="module")
def panel(shared):
    return read_panel(shared / FILE)


def test_the_panel_is_the_workbook_in_our_units(shared, panel):
    assert len(panel) == 32 and "Saudi Arabia" not in panel
    assert [n for n in panel if "exchange_rate" not in panel[n]] == ["United States"]
    sheet = pd.read_excel(shared / FILE, "NEW ZEALAND", index_col=0, engine="calamine")
    expected = sheet[["y", "Dp", "Dp", "r", "ep", "lr"]].to_numpy()
    expected = expected * [1, 400, 400, 400, 100, 400]
    expected[:, 2] = pd.Series(expected[:, 1]).rolling(4).mean()
    assert panel["New Zealand"].to_numpy() == pytest.approx(expected[3:])
    assert [str(q) for q in panel["Peru"].index[[0, -1]]] == ["1980Q1", "2019Q4"]


@pytest.mark.parametrize("end", ["1991Q4", "1999Q4", "2019Q4"])
def test_no_hyperinflation_gets_an_economy_refused(panel, end):
    assert panel["Peru"].inflation.max() > 800
    for data in panel.values():
        assert check_inputs(data, end=end).equals(data[:end])


def test_the_panel_must_have_been_fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("HLWLIB_DATA", str(tmp_path))
    with pytest.raises(hlwlib.InputError, match="`hlwlib fetch panel`"):
        read_panel()
    hlwlib.load("us").to_csv(tmp_path / "us.csv")
    with pytest.raises(hlwlib.InputError, match="not the Global VAR database"):
        read_panel(tmp_path / "us.csv")


def test_each_economy_is_a_data_set(shared, panel, monkeypatch):
    monkeypatch.setenv("HLWLIB_DATA", str(shared / "data"))
    assert hlwlib.load("panel-new-zealand").equals(panel["New Zealand"])
    with pytest.raises(hlwlib.InputError, match=r"no 'atlantis'\. It has Argentina"):
        hlwlib.load("panel-atlantis")
