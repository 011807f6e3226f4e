from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import hlw
from hlwlib.data import read_real_time
from hlwlib.hlw import realtime
from tests.hlw.cases import quietly

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


@pytest.fixture(scope="module")
def us():
    data = hlwlib.load("us")
    noise = np.random.default_rng(0).normal(0, 5, (2, len(data)))
    data["oil_price_inflation"] = data.inflation + 4 * noise[0]
    data["import_price_inflation"] = data.inflation + noise[1]
    return data


@pytest.fixture(scope="module")
def fit(us):
    return quietly(us, end="2019Q4")


@pytest.fixture(scope="module")
def run(fit):
    return realtime.expanding(fit, "2019Q1", n_jobs=1)


def with_data(fit, data):
    """Return the fit's parameters and initial state, applied to other data."""
    stage = fit.stages[2]
    model = replace(stage.model, sample=hlw.make_sample(data, fit.model))
    stages = (*fit.stages[:2], replace(stage, model=model))
    return hlw.Estimate(stages, fit.break_tests, fit.settings)


@pytest.mark.parametrize("edition", hlw.EDITIONS)
def test_contributions_add_up(us, edition):
    fit = quietly(us, edition)
    for smoothed, table in ((False, fit.filtered), (True, fit.smoothed)):
        for series in table:
            parts = realtime.contributions(fit, series, smoothed=smoothed)
            assert_allclose(parts.sum(axis=1), table[series], rtol=0, atol=1e-8)
    assert ("covid" in parts) == (edition != "hlw2017")
    assert ("supply" in parts) == (edition == "lw2023")


@settings(max_examples=15)
@given(
    st.sampled_from(["gdp_log", "inflation", "interest"]),
    st.integers(4, 230),
    st.floats(0.01, 1),
)
def test_a_changed_input_moves_its_own_contribution_alone(us, fit, column, row, size):
    data = us.loc[:"2019Q4"].copy()
    data.loc[data.index[row], column] += size
    other = with_data(fit, data)
    moved = realtime.contributions(other) - realtime.contributions(fit)
    own = moved.pop(column.replace("gdp_log", "output"))
    assert_allclose(own, other.filtered.rstar - fit.filtered.rstar, atol=1e-8)
    assert own.abs().max() > 1e-5 and moved.abs().max(axis=None) < 1e-8


def test_an_economy_without_news_keeps_its_initial_rstar(fit):
    start = realtime.contributions(fit).start
    assert_allclose(start, 4 * fit.stages[2].model.xi0[3], atol=1e-3)


def test_a_release_is_the_fit_of_the_data_so_far(us, fit, run):
    for end in ("2019Q1", "2019Q3"):
        alone = quietly(us.loc[:end])
        assert_allclose(run.vintages.loc[end], alone.filtered, atol=1e-10)
        assert run.params.lambda_z[end] == pytest.approx(alone.lambda_z)
    table = run.compare()
    assert table.quasi_real_time["2019Q3"] == pytest.approx(
        alone.filtered.rstar.iloc[-1]
    )
    assert_allclose(table.two_sided, fit.smoothed.rstar["2019Q1":])
    assert_allclose(table.one_sided, fit.filtered.rstar["2019Q1":])


def test_the_parts_of_a_change(us, run):
    changes = run.changes()
    total = run.compare().quasi_real_time.diff().dropna()
    assert_allclose(changes.sum(axis=1), total, rtol=0, atol=1e-8)
    # What is not re-estimation is one more step of the old filter.
    old = run.fits[pd.Period("2019Q2")]
    step = with_data(old, us.loc[:"2019Q3"]).filtered.rstar.diff().iloc[-1]
    news = changes.loc["2019Q3"].drop("reestimation").sum()
    assert news == pytest.approx(step, abs=1e-8)


def test_revisions_are_told_from_a_change_of_units(us, fit):
    rebased = quietly(us.assign(gdp_log=us.gdp_log + 0.3), end="2019Q4")
    assert_allclose(realtime.explain_change(fit, rebased), 0, atol=1e-5)
    data = us.loc[:"2019Q4"].copy()
    data.loc["2019Q1":, "gdp_log"] += 0.01
    parts = realtime.explain_change(fit, quietly(data))
    moved = with_data(fit, data).filtered.rstar - fit.filtered.rstar
    assert parts.revisions == pytest.approx(moved.iloc[-1], abs=1e-8)
    assert parts.revisions > 0.05 and parts.output == 0


def test_releases_cross_into_the_pandemic_with_its_options(us):
    options = {"fixed": {"phi": -0.1}, "bounds": {"kappa_2020": (5, None)}}
    final = quietly(us, end="2020Q3", **options)
    with pytest.warns(hlwlib.EstimationWarning, match="warnings for . of the 3"):
        run = realtime.expanding(final, "2019Q4", step=2, n_jobs=2)
    assert [str(q) for q in run.fits] == ["2019Q4", "2020Q2", "2020Q3"]
    assert_allclose(run.params.phi, [np.nan, -0.1, -0.1])
    total = run.compare("g").quasi_real_time.diff().dropna()
    assert_allclose(run.changes("g").sum(axis=1), total, rtol=0, atol=1e-8)


def test_published_vintages(shared):
    path = shared / "data/nyfed/HLW_real_time_estimates_2020Q2.xlsx"
    vintages = read_real_time(path)
    data = hlwlib.read_inputs(shared / "data/buncic/2020-05/US.data.csv")
    run = realtime.expanding(
        quietly(data, None, "1961Q1", "2019Q4"), "2019Q3", n_jobs=1
    )
    table = run.compare(published=vintages.loc["us"])
    assert_allclose(table.published, [0.6130, 0.4874], atol=1e-4)
    assert_allclose(table.quasi_real_time, table.published, atol=0.05)
    with pytest.raises(hlwlib.InputError, match="Choose one economy"):
        run.compare(published=vintages)
    with pytest.raises(hlwlib.InputError, match="No published release ends"):
        run.compare(published=vintages.loc["us"].loc[: pd.Period("2018Q4")])


def test_revision_statistics_by_hand():
    late = pd.Series([1.0, 2, 3, 4, 5])
    found = realtime.revision_statistics(pd.Series([0.0, 3, 2, 5]), late)
    assert found.to_dict() == pytest.approx(
        {
            "mean": 0,
            "rms": 1,
            "median_size": 1,
            "largest": 1,
            "autocorrelation": -1,
            "correlation": 7 / np.sqrt(13 * 5),
            "noise_to_signal": 1 / np.sqrt(5 / 3),
        }
    )


def test_bad_options_are_named(us, fit, run):
    for call, message in [
        (lambda: realtime.expanding(fit, "1965Q1"), "has from 1970Q4"),
        (lambda: realtime.expanding(fit, "2019Q4"), "before 2019Q4"),
        (lambda: realtime.expanding(fit, 2019), "write a quarter"),
        (lambda: realtime.expanding(fit, "2019Q1", step=0), "step must be"),
        (lambda: realtime.contributions(fit, "r*"), "no series 'r\\*'"),
        (lambda: realtime.explain_change(fit, run.fits[min(run.fits)]), "shorter"),
        (lambda: realtime.explain_change(fit, quietly(us)), "share a model"),
        (lambda: realtime.revision_statistics(fit.real_rate[:2], fit.real_rate), "3"),
    ]:
        with pytest.raises(hlwlib.InputError, match=message):
            call()
