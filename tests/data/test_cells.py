"""The parsers of numbers and dates."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hlwlib import InputError
from hlwlib.data._tables.dates import dates, periods, quarter, spelled_date
from hlwlib.data._tables.numbers import number, numbers

EXCEL = pd.Timestamp("1899-12-30")
SPELLINGS = {
    "1961Q2": str,
    "1961:Q2": lambda q: f"{q.year}:Q{q.quarter}",
    "1961-q2": lambda q: f"{q.year}-q{q.quarter}",
    "1961 Q2": lambda q: f"{q.year} Q{q.quarter}",
    "Q2 1961": lambda q: f"Q{q.quarter} {q.year}",
    "Q2/61": lambda q: f"Q{q.quarter}/{q.year % 100:02}",
    "2Q61": lambda q: f"{q.quarter}Q{q.year % 100:02}",
    "1961T2": lambda q: f"{q.year}T{q.quarter}",
    "1961-II": lambda q: f"{q.year}-{['I', 'II', 'III', 'IV'][q.quarter - 1]}",
    "II/1961": lambda q: f"{['I', 'II', 'III', 'IV'][q.quarter - 1]}/{q.year}",
    "1961 Quarter 2": lambda q: f"{q.year} Quarter {q.quarter}",
    "1961-2": lambda q: f"{q.year}-{q.quarter}",
    "196102": lambda q: f"{q.year}0{q.quarter}",
    "1961:2": lambda q: f"{q.year}:{q.quarter}",
    "1961.2": lambda q: f"{q.year}.{q.quarter}",
    "1961.25": lambda q: q.year + (q.quarter - 1) / 4,
    "1961,25": lambda q: f"{q.year},{25 * (q.quarter - 1):02}",
    "19612": lambda q: f"{q.year}{q.quarter}",
    "196106": lambda q: f"{q.end_time:%Y%m}",
    "19610401": lambda q: f"{q.start_time:%Y%m%d}",
    "1961-04": lambda q: f"{q.start_time:%Y-%m}",
    "1961M06": lambda q: f"{q.end_time:%YM%m}",
    "Jun-61": lambda q: f"{q.end_time:%b-%y}",
    "1961-04-01": lambda q: f"{q.start_time:%Y-%m-%d}",
    "1961-06-30 23:59:59": lambda q: str(q.end_time),
    "1961-04-01T00:00:00Z": lambda q: f"{q.start_time:%Y-%m-%dT%H:%M:%SZ}",
    "01/04/1961": lambda q: f"{q.start_time:%d/%m/%Y}",
    "04/01/1961": lambda q: f"{q.start_time:%m/%d/%Y}",
    "6/30/61": lambda q: f"{q.end_time.month}/{q.end_time:%d/%y}",
    "30.06.1961": lambda q: f"{q.end_time:%d.%m.%Y}",
    "1 Apr 1961": lambda q: f"1 {q.start_time:%b %Y}",
    "June 30, 1961": lambda q: f"{q.end_time:%B %d, %Y}",
    "1961/ 4- 6.": lambda q: f"{q.year}/{3 * q.quarter - 2:2}-{3 * q.quarter:2}.",
    "1961年4-6月期": lambda q: f"{q.year}年{3 * q.quarter - 2}-{3 * q.quarter}月期",
    "1961年第2季度": lambda q: f"{q.year}年第{q.quarter}季度",
    "1961년 2분기": lambda q: f"{q.year}년 {q.quarter}분기",
    "1961年6月30日": lambda q: f"{q.year}年{q.end_time.month}月{q.end_time.day}日",
    "1961.2/4": lambda q: f"{q.year}.{q.quarter}/4",
    "Apr-Jun 1961": lambda q: f"{q.start_time:%b}-{q.end_time:%b %Y}",
    "2nd quarter 1961": lambda q: f"{q.quarter}nd quarter {q.year}",
    "2o trimestre de 1961": lambda q: f"{q.quarter}o trimestre de {q.year}",
    "2. Quartal 1961": lambda q: f"{q.quarter}. Quartal {q.year}",
    "II кв. 1961": lambda q: f"{['I', 'II', 'III', 'IV'][q.quarter - 1]} кв. {q.year}",
    "abr/61": lambda q: (
        f"{['ene', 'abr', 'jul', 'oct'][q.quarter - 1]}/{q.year % 100:02}"
    ),
    "Haz 1961": lambda q: (
        f"{['Mart', 'Haz', 'Eylül', 'Aralık'][q.quarter - 1]} {q.year}"
    ),
    "juin 1961": lambda q: (
        f"{['mars', 'juin', 'sept.', 'déc.'][q.quarter - 1]} {q.year}"
    ),
    "22372": lambda q: float((q.start_time - EXCEL).days),
    "22462": lambda q: str((q.end_time - EXCEL).days),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=20)
@given(first=st.integers(0, 300), length=st.integers(8, 20), seed=st.integers(0, 9))
def test_a_column_of_quarters_is_read_in_any_spelling_and_order(
    spelling, first, length, seed
):
    quarters = pd.period_range(pd.Period("1947Q1") + first, periods=length)
    quarters = quarters[np.random.default_rng(seed).permutation(length)]
    found = dates([SPELLINGS[spelling](q) for q in quarters], str)
    assert periods(found).equals(quarters)


@given(st.dates(dt.date(1694, 1, 1), dt.date(2999, 1, 1)))
def test_a_day_is_read_back(day):
    for form in ("%Y-%m-%d", "%Y/%m/%d", "%d %b %Y", "%d%b%Y", "%B %d, %Y", "%d.%m.%Y"):
        assert spelled_date(day.strftime(form)) == ("D", day)


@given(st.lists(st.text(max_size=12) | st.floats(allow_infinity=False), max_size=4))
def test_arbitrary_cells_are_read_or_refused_but_never_crash(cells):
    for read in (dates, numbers):
        try:
            assert len(read(cells, str)) == len(cells)
        except InputError as error:
            assert str(error)[0].isdigit()  # it begins with the place


@pytest.mark.parametrize(
    "cell", ["1961Q5", "1961-13-01", "1961-02-30", "Total", "1960-12-31T23:00:00Z"]
)
def test_what_is_no_date_is_none(cell):
    assert spelled_date(cell) is None


def test_days_that_read_either_way_are_refused():
    with pytest.raises(InputError, match="day or the month first"):
        dates(["01/02/2024", "03/05/2024", "04/07/2024"], str)


@pytest.mark.parametrize("value", ["1961", 1961, "soon", "01/04/1961", "1961Q0"])
def test_an_option_must_name_a_quarter(value):
    with pytest.raises(InputError, match="start must be a quarter"):
        quarter(value, "start")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_read_back_exactly(value):
    assert number(repr(value)) == value
    assert number(f"{value:.17E}".replace(".", ","), ",") == value


@given(
    cents=st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    minus=st.sampled_from(["-{}", "−{}", "({})", "{}-"]),
)
def test_a_column_is_read_in_any_convention(cents, marks, minus):
    table = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{abs(c) / 100:,.2f}".translate(table) for c in cents]
    cells = [minus.format(t) if c < 0 else t for c, t in zip(cents, cells, strict=True)]
    assert numbers(cells, str).tolist() == [c / 100 for c in cents]


@pytest.mark.parametrize("cell", ["", ".", "..", "-", "NA", "n/a", "NaN", "#DIV/0!"])
def test_marks_for_missing(cell):
    assert math.isnan(number(cell))


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000", "about 3", "1.2.3", "--1"])
def test_what_is_no_number_is_none(cell):
    assert number(cell) is None


def test_a_doubtful_comma_is_settled_by_the_table_or_refused():
    assert numbers(["1,234"], str, ",")[0] == 1.234
    assert numbers(["1,234"], str, ".")[0] == 1234
    assert numbers(["1,234", "0,5"], str, ".")[0] == 1.234
    with pytest.raises(InputError, match="decimals or thousands"):
        numbers(["1,234"], str)
    with pytest.raises(InputError, match="2: '1,5' has another decimal mark"):
        numbers(["1.5", "2.5", "1,5"], str)
