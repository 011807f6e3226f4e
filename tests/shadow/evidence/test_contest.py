"""The forecast contest: its arithmetic, and what each forecast may know."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hlwlib import InputError, shadow
from hlwlib._origin import annotate
from hlwlib.shadow import evidence
from hlwlib.shadow.evidence import _wu_xia
from hlwlib.shadow.evidence._contest import stars
from tests.shadow.evidence.helpers import example_rng, svensson

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
QUICK = {"draws": 20, "burn": 20, "warm_burn": 5, "chains": 1, "n_jobs": 1}


@given(st.integers(3, 40), st.integers(0, 10))
def test_diebold_mariano_is_the_bartlett_formula(size, lags):
    d = np.random.default_rng(size).normal(0.3, 1, size)
    e = d - d.mean()
    weighted = [
        (1 - j / (lags + 1)) * e[j:] @ e[:-j] for j in range(1, min(lags + 1, size))
    ]
    S = (e @ e + 2 * sum(weighted)) / size
    assert evidence.diebold_mariano(d, lags=lags) == pytest.approx(
        d.mean() / np.sqrt(S / size)
    )


def test_stars():
    assert [stars(t) for t in (1.64, -1.65, 1.96, 2.58, np.nan)] == [
        "",
        "*",
        "**",
        "***",
        "",
    ]


def test_scores_worked_by_hand():
    quarters = pd.period_range("2000Q1", periods=5, freq="Q", name="quarter")
    data = pd.DataFrame({"short_rate": [1.0, 2, 4, 7, 11], "yield_10y": 3.0}, quarters)
    walk = evidence.random_walk_forecasts(data)
    table = evidence.compare_forecasts(walk + 4, walk, data)
    row = table.loc[
        "short_rate", 2
    ]  # the walk misses by 3, 5, 7; the model by -1, 1, 3
    expected = [3, 5 / 3, (11 / 3) ** 0.5, 3, (83 / 11) ** 0.5]
    assert row.iloc[:5].tolist() == pytest.approx(expected)
    assert [row["rival_mae"], row["rival_rmse"]] == pytest.approx([5, (83 / 3) ** 0.5])
    assert row["mae_t"] == pytest.approx(evidence.diebold_mariano([2, 4, 4], lags=4))
    assert row["rmse_t"] == pytest.approx(evidence.diebold_mariano([8, 24, 40], lags=4))
    assert list(table.loc["short_rate"].index) == [
        1,
        2,
        3,
        4,
    ]  # no outcome lies further
    assert np.isnan(table.loc[("yield_10y", 1), "mae_t"])


def survey(seed=0):
    quarters = pd.period_range("1995Q1", "2003Q4", freq="Q", name="quarter")
    labels = [f"{code}{i}" for code in ("TBILL", "TBOND") for i in range(1, 7)]
    return pd.DataFrame(example_rng(seed).uniform(2, 6, (36, 12)), quarters, labels)


def test_the_survey_is_matched_by_its_target_quarter():
    spf = survey()
    forecast = evidence.survey_forecasts(spf).loc[pd.Period("1999Q4"), "yield_10y", 3]
    assert forecast == pytest.approx(
        100 * np.log(1 + spf.loc["2000Q1", "TBOND4"] / 100)
    )


@pytest.fixture(scope="module")
def inputs():
    return shadow.load().loc["1988Q1":"2002Q2"], survey(), svensson()


@pytest.fixture
def hold(monkeypatch):
    # One cheap step stands in for the Wu-Xia search. It sees the same sample.
    monkeypatch.setattr(
        _wu_xia, "_climb", lambda theta, rates, _: theta * (1 - 1e-9 * rates.mean())
    )

    def hold(data, spf, curve, **options):
        origins = ("1999Q3", "2000Q1")
        return evidence.forecast_contest(
            data, *origins, spf=spf, curve=curve, **QUICK, **options
        )

    return hold


def test_no_forecast_uses_data_from_after_its_origin(inputs, hold):
    data, spf, curve = inputs
    before = hold(data, spf, curve).forecasts
    assert list(before.index.unique("rival")) == ["random_walk", "spf", "wu_xia"]

    def disturbed(table, first):
        return table.add(0.3 * (table.index >= pd.Period(first)), axis=0)

    # Change everything after 1999Q4. The survey of 2000Q1 belongs to that origin.
    later = (
        disturbed(data, "2000Q1"),
        disturbed(spf, "2000Q2"),
        disturbed(curve, "2000-01"),
    )
    after = hold(*later).forecasts
    early = before.index.get_level_values("quarter") <= "1999Q4"
    pd.testing.assert_frame_equal(after[early], before[early], check_exact=True)
    # The test has teeth: at the next origin every single forecast moves.
    assert (after[~early] != before[~early]).all(axis=None)


def test_the_floors_and_the_outcomes(inputs, hold):
    data, spf, curve = inputs
    contest = hold(data, spf, curve, bound=4.7)
    forecasts = contest.forecasts
    assert forecasts.xs("short_rate", level="variable").min(axis=None) == 4.7
    assert forecasts.loc["wu_xia"].min(axis=None) >= 4.7
    assert (
        forecasts.loc["spf", "opponent"].xs("yield_10y", level="variable").min() < 4.7
    )
    outcomes = {
        "random_walk": data.loc["2001Q3":"2002Q1", "short_rate"],
        "wu_xia": evidence.zero_yields(curve, [3]).loc["2001-09":"2002-03", 3][::3],
    }
    for rival, outcome in outcomes.items():
        made = forecasts.loc[rival, "model"].loc[:, "short_rate", 8]
        expected = np.abs(outcome.clip(lower=4.7).to_numpy() - made).mean()
        assert contest.table.loc[(rival, "short_rate", 8), "mae"] == pytest.approx(
            expected
        )
    assert "Wu-Xia, from 1999Q3 to 2000Q1: RMSE" in contest.summary()
    assert f"{contest.table['rival_rmse'].iloc[-1]:.3f}" in contest.summary()


def test_a_forecast_has_the_origins_bound_and_an_outcome_its_own(inputs, hold):
    data, spf, curve = inputs
    steps = pd.Series({"1988Q1": 0.0, "1999Q4": 5.5, "2000Q2": 4.0, "2001Q4": 2.5})
    data = data.assign(bound=steps.set_axis(pd.PeriodIndex(steps.index, freq="Q")))
    contest = hold(data, spf, None)
    made = contest.forecasts.loc["random_walk"].xs(("short_rate", 8), level=[1, 2])
    rates = data["short_rate"]
    assert made["opponent"].tolist() == [rates["1999Q3"], 5.5, 5.5]
    assert (made["model"].iloc[1:] >= 5.5).all()
    assert rates["2001Q3"] < 4 and rates["2001Q4":"2002Q1"].max() < 2.5
    expected = (made["opponent"] - [4.0, 2.5, 2.5]).abs().mean()
    row = contest.table.loc["random_walk", "short_rate", 8]
    assert row["rival_mae"] == pytest.approx(expected)
    with pytest.raises(InputError, match="needs a bound that does not move"):
        hold(data, None, curve)


def test_a_gap_made_with_hindsight_is_doubted_and_one_by_date_is_not(inputs, hold):
    data = inputs[0].copy()
    gap, plain = data["gap"], hold(data, None, None)
    by_date = hold(data.drop(columns="gap"), None, None, gap_from=lambda q: gap[:q])
    pd.testing.assert_frame_equal(by_date.forecasts, plain.forecasts)
    annotate(data, smoothed_gap=True)
    new = set(hold(data, None, None).warnings) - set(by_date.warnings)
    assert ["smoothed over the whole sample" in sentence for sentence in new] == [True]


def test_a_contest_without_the_ten_year_yield_says_so(inputs, hold):
    contest = hold(inputs[0], None, None, yields=1)
    assert list(contest.table.index.unique("variable")) == ["short_rate"]
    assert "leaves out yield_10y" in contest.warnings[-1]


def test_an_impossible_contest_is_refused_before_it_starts(inputs):
    data, spf, curve = inputs
    with pytest.raises(InputError, match="must run forwards"):
        evidence.forecast_contest(data)
    with pytest.raises(InputError, match="DataFrame"):
        evidence.forecast_contest("us")
    with pytest.raises(InputError, match="needs the column yield_10y"):
        evidence.forecast_contest(data.drop(columns="yield_10y"), "2000Q1")
    with pytest.raises(InputError, match="survey has no forecasts"):
        evidence.forecast_contest(data, "2000Q1", spf=spf[:4])
    for wrong in ("meanLevel.xlsx", spf.reset_index()):
        with pytest.raises(InputError, match=r"read_spf.*quarterly PeriodIndex"):
            evidence.forecast_contest(data, "2000Q1", spf=wrong)
    with pytest.raises(InputError, match="curve has no outcome"):
        evidence.forecast_contest(data, "2000Q1", curve=curve[:100])
