"""The transformations, against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from hlwlib import InputError, data
from hlwlib.data._recipe import EURO_AREA_WEIGHTS, weighted_mean


def dated(first, values):
    index = pd.period_range(pd.Period(first), periods=len(values))
    return pd.Series(values, index, dtype=float, name="x")


def by_label(series):
    return {str(period): value for period, value in series.items()}


def test_only_complete_quarters_are_averaged():
    months = dated("1999-12", [9, 1, 2, 6, 4, np.nan, 4, 3, 3, 3, 9, 9])
    assert by_label(data.quarterly(months)) == pytest.approx(
        {"2000Q1": 3, "2000Q2": np.nan, "2000Q3": 3}, nan_ok=True
    )


def test_months_can_count_by_their_days():
    mean = data.quarterly(dated("2000-01", [1, 2, 6]), by_days=True)
    assert by_label(mean) == pytest.approx({"2000Q1": (31 + 2 * 29 + 6 * 31) / 91})


def test_daily_data_may_skip_weekends_but_not_the_last_working_day():
    days = pd.bdate_range("2023-07-03", "2023-12-29").to_period("D")  # Monday to Friday
    rate = pd.Series(days.quarter.astype(float), days)
    assert by_label(data.quarterly(rate)) == {"2023Q3": 3, "2023Q4": 4}
    assert by_label(data.quarterly(rate.iloc[:-1])) == {"2023Q3": 3}
    assert by_label(data.quarterly(rate.drop(days[20:30]))) == {"2023Q4": 4}


def test_a_month_has_a_mean_and_a_last_value():
    days = dated("2001-06-01", [*range(1, 30), np.nan, 7, 7])  # 30 June is a Saturday
    assert by_label(data.monthly(days)) == {"2001-06": 15}
    assert by_label(data.monthly(days, last=True)) == {"2001-06": 29}


def test_changes_are_carried_forward():
    changes = pd.Series([4.0, 5.0], pd.PeriodIndex(["1959-09-11", "1960-03-01"], "D"))
    daily = data.carry_forward(changes, "1960Q1")
    assert str(daily.index[-1]) == "1960-03-31"
    assert by_label(data.quarterly(daily)) == pytest.approx(
        {"1959Q4": 4, "1960Q1": (60 * 4 + 31 * 5) / 91}
    )


def test_a_splice_scales_and_a_join_does_not():
    older, newer = dated("2000Q1", [1, 2, 4, 5]), dated("2000Q2", [7, 40, 60, 70])
    assert data.splice(older, newer, "2000Q3").tolist() == [10, 20, 40, 60, 70]
    assert data.join(older, newer, "2000Q3").tolist() == [1, 2, 40, 60, 70]


def test_inflation_is_annualised_and_expectations_look_back():
    prices = dated("2000Q1", np.exp(np.cumsum([0, 0.01, 0.02, 0.03, 0.04, 0.01])))
    inflation = data.inflation(prices)
    assert inflation.tolist() == pytest.approx([4, 8, 12, 16, 4])
    assert by_label(data.expectations(inflation)) == pytest.approx(
        {"2001Q1": 10, "2001Q2": 10}
    )


def test_a_gap_is_not_bridged():
    prices = dated("2000Q1", [1, 2, 3, 4]).drop(pd.Period("2000Q2"))
    assert data.inflation(prices).isna().tolist() == [True, True, False]


def test_the_365_day_rate_is_a_years_daily_compounding():
    balance = 100.0
    for _ in range(365):
        balance += balance * 0.05 / 360
    assert data.annual_rate(dated("2000Q1", [5, 0])).tolist() == pytest.approx(
        [balance - 100, 0]
    )


def test_the_covid_indicator_rises_and_then_declines_to_2024Q4():
    quarters = pd.period_range("2019Q4", "2025Q1", freq="Q")
    indicator = data.covid_indicator(dated("2020Q1", [50] * 11 + [16, 99]), quarters)
    assert indicator.tolist() == [0, *[50] * 11, 16, 14, 12, 10, 8, 6, 4, 2, 0, 0]


def test_members_count_by_weight():
    series = {"A": dated("2020Q1", [10, 10]), "B": dated("2020Q1", [50])}
    assert by_label(weighted_mean(series, {"A": 3, "B": 1})) == {"2020Q1": 20}
    assert len(EURO_AREA_WEIGHTS) == 19
    # Eurostat puts the euro area at 85.5 percent of the EU.
    assert sum(EURO_AREA_WEIGHTS.values()) == pytest.approx(85.5, abs=0.15)


QUARTERS = dated("2000Q1", [1, 2, -3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: data.quarterly(QUARTERS.to_timestamp()), "needs a PeriodIndex"),
        (lambda: data.quarterly(dated("2000", [1])), "not daily, monthly or quarterly"),
        (lambda: data.quarterly(QUARTERS.iloc[[0, 0]]), "two values for 2000Q1"),
        (lambda: data.inflation(QUARTERS), "-3 in 2000Q3"),
        (lambda: data.splice(QUARTERS, QUARTERS, "2001Q1"), "value in 2001Q1"),
        (lambda: data.join(QUARTERS, dated("2000-01", [1]), "2000Q2"), "frequency"),
        (lambda: data.carry_forward(QUARTERS, "2001Q1"), "day of each change"),
        (
            lambda: data.covid_indicator(
                dated("2020Q1", [1]), pd.period_range("2020Q1", "2020Q2", freq="Q")
            ),
            "all of 2020Q2",
        ),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
