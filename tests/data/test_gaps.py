"""Inputs that may have gaps: surveys of long-run expectations, and the rate."""

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib import InputError, read_inputs
from hlwlib.data import check_inputs
from hlwlib.data._inputs.checks import checked_rows
from tests.data.test_cases import CLEAN, TABLE, assert_clean

YEARLY = pd.Series(np.linspace(4, 2, 28), TABLE["1992":].index[::4])


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("inflation_survey", "inflation_survey"),
        ("Long-run inflation expectations", "inflation_survey"),
        ("SPF 10-year CPI forecast", "inflation_survey"),
        ("Interest survey (%)", "interest_survey"),
        ("Expected T-bill rate, 10 years", "interest_survey"),
    ],
)
def test_a_yearly_survey_that_begins_late_is_carried_through(read, label, name):
    data = read(TABLE.assign(**{label: YEARLY}))
    assert_clean(data.drop(columns=name))
    np.testing.assert_allclose(check_inputs(data)[name], YEARLY.reindex(CLEAN.index))
    assert f"{name} is {label!r}" in " ".join(data.attrs["notes"])


@pytest.mark.parametrize(
    "label", ["Long-term interest rate forecast", "Long-run expected real policy rate"]
)
def test_another_forecast_is_no_survey_of_the_short_rate(read, label):
    assert_clean(read(TABLE.assign(**{label: YEARLY})))


def test_a_survey_on_its_own_sheet_at_odd_dates(tmp_path):
    days = ["1970-06-01", "2012-01-25", "2012-04-25", "2012-06-20", "2024-12-18"]
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        TABLE.to_timestamp().to_excel(book, sheet_name="Data")
        dots = pd.DataFrame({"date": days, "Dots": [5, 4.2, 4.25, 4.15, 3]})
        dots.to_excel(book, sheet_name="SEP", index=False)
    data = read_inputs(path, columns={"interest_survey": "Dots"})
    assert_clean(data.drop(columns="interest_survey"))
    assert data.interest_survey.dropna().to_list() == pytest.approx([4.2, 4.2])


def test_a_survey_in_fractions_is_refused(read):
    with pytest.raises(InputError, match=r"inflation_survey is 0\.04 .* a fraction"):
        read(TABLE.assign(inflation_survey=YEARLY / 100))


def test_a_rate_with_gaps_is_read_and_the_three_stages_refuse_it(read):
    data = read(TABLE.assign(interest=TABLE.interest.drop(TABLE["2009":"2010"].index)))
    assert data.interest.isna().sum() == 8
    assert "missing in 8 quarters from 2009Q1 to 2010Q4" in data.attrs["notes"][-1]
    assert checked_rows(data, rate_gaps=True).equals(data)
    with pytest.raises(InputError, match=r"in 2009Q1 .*--model anchored"):
        hlwlib.estimate(data)


def test_a_rate_that_stops_ends_the_sample_unless_a_later_end_is_named(read):
    table = TABLE.assign(interest=TABLE.interest[:"2015"])
    assert str(read(table).index[-1]) == "2015Q4"
    data = read(table, end="2018Q4")
    assert len(checked_rows(data, end="2018Q4", rate_gaps=True)) == len(CLEAN) - 4
    with pytest.raises(InputError, match="2016Q1 lacks interest"):
        check_inputs(data, end="2018Q4")
