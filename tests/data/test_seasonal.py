"""Seasonal adjustment, against R's output and against a known seasonal."""

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib import EstimationWarning, InputError, data
from hlwlib.data import _seasonal
from tests.data.helpers import needs_x13, rms


@pytest.fixture
def simulated():
    """A price index, and the same with a seasonal of up to 2 percent."""
    quarters = pd.period_range("1980Q2", periods=120, freq="Q")
    steps = np.random.default_rng(0).normal(0.01, 0.002, 120)
    truth = pd.Series(100 * np.exp(steps.cumsum()), quarters)
    return truth, truth * np.exp(np.resize([0.02, -0.005, -0.02, 0.005], 120))


@needs_x13
def test_x13_gives_what_r_gives(shared):
    pair = data.read_series(shared / "data/x13/airpassengers_pair.csv")
    assert abs(data.seasonally_adjust(pair["nsa"]) - pair["final"]).max() < 1e-6


@pytest.mark.parametrize(
    "method",
    [*(pytest.param(m, marks=needs_x13) for m in ("x13", "airline")), "structural"],
)
def test_a_known_seasonal_is_removed(simulated, method):
    truth, observed = simulated
    adjusted = data.seasonally_adjust(observed, method=method)
    assert adjusted.index.equals(truth.index)
    assert abs(adjusted / truth - 1).max() < 0.002


@pytest.mark.parametrize("installed", [False, True])
def test_without_a_program_that_runs_a_structural_model_stands_in(
    simulated, monkeypatch, tmp_path, installed
):
    foreign = tmp_path / "x13as"
    foreign.write_bytes(b"built for another processor")
    monkeypatch.setattr(_seasonal, "_programs", lambda: [str(foreign)] * installed)
    with pytest.warns(EstimationWarning, match="structural model"):
        adjusted = data.seasonally_adjust(simulated[1])
    assert adjusted.equals(data.seasonally_adjust(simulated[1], method="structural"))


@needs_x13
def test_if_the_search_fails_the_airline_model_stands_in(simulated, monkeypatch):
    monkeypatch.setitem(_seasonal._MODELS, "x13", "automdl{maxorder=(9 9)}")
    with pytest.warns(EstimationWarning, match="airline model was used"):
        adjusted = data.seasonally_adjust(simulated[1])
    assert adjusted.equals(data.seasonally_adjust(simulated[1], method="airline"))


@needs_x13
def test_a_series_too_long_for_seats_is_never_returned_unadjusted():
    months = pd.period_range("1940-01", periods=900, freq="M")
    noise = np.random.default_rng(0).normal(size=900).cumsum()
    series = pd.Series(500 + noise + 5 * np.sin(np.pi * months.month / 6), months)
    with pytest.raises(InputError, match="could not be adjusted by X-13"):
        data.seasonally_adjust(series, method="airline")


def test_unusable_series_are_explained(simulated):
    series = simulated[1]
    with pytest.raises(InputError, match="no value in 1981Q1"):
        data.seasonally_adjust(series.drop(pd.Period("1981Q1")))
    with pytest.raises(InputError, match="three years"):
        data.seasonally_adjust(series.iloc[:11])
    with pytest.raises(InputError, match="not 'stl'"):
        data.seasonally_adjust(series, method="stl")


def test_the_structural_model_is_close_to_buncics_euro_area(shared, monkeypatch):
    monkeypatch.setattr(_seasonal, "_programs", list)
    with pytest.warns(EstimationWarning):
        ours = hlwlib.load("ea")
    theirs = hlwlib.read_inputs(shared / "data/buncic/2020-05/EA.data.csv")
    assert rms(ours.inflation - theirs.inflation) < 0.175


@needs_x13
def test_canadas_early_inflation_is_near_the_new_york_feds(shared):
    (cpi,) = data.read_series(
        shared / "data/bankofcanada/STATIC_INFLATIONCALC.csv"
    ).values()
    official = hlwlib.read_inputs(
        shared / "data/nyfed/HLW_current_estimates_2025Q4.xlsx", economy="ca"
    ).inflation[:"1984Q1"]
    adjusted = data.seasonally_adjust(cpi["1959":"2018"], method="airline")
    assert rms(data.inflation(adjusted) - official) < 0.21
    assert rms(data.inflation(cpi) - official) > 1
