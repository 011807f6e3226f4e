"""A user's own file: every ordinary form gives the clean result, or a message."""

import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import hlwlib
from hlwlib import InputError, read_inputs
from hlwlib._origin import origin
from hlwlib.data import check_inputs, raw
from hlwlib.data._tables.sheets import _LONGEST_SHEET

CLEAN = hlwlib.load("us").loc[:"1979Q4"].drop(columns="covid")
TEXT = CLEAN.to_csv(lineterminator="\n")
LINES = TEXT.splitlines()
HOLE = pd.Period("1965Q2")


@pytest.fixture
def read(tmp_path):
    """Write a frame, text or bytes to a file, and read it."""

    def write_and_read(content, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv()
        path = tmp_path / "mine.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_inputs(path, **options)

    return write_and_read


def assert_clean(data, expected=CLEAN):
    pd.testing.assert_frame_equal(data, expected, rtol=1e-10, atol=1e-10)


def with_cell(column, value, frame=CLEAN):
    frame = frame.astype(object)
    frame.loc[HOLE, column] = value
    return frame


TITLED = "Données trimestrielles; édition 2\nSource: a, b, c\n\n" + TEXT
YEARS = CLEAN.assign(Year=CLEAN.index.year, Quarter=CLEAN.index.quarter)
ORDINARY = {
    **{name: TITLED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be")},
    **{name: TITLED.encode(name) for name in ("utf-32", "cp1252", "mac-roman")},
    "gbk": ("季度数据\n" + TEXT).encode("gbk"),
    "old mac": TEXT.replace("\n", "\r"),
    "empty rows": TEXT.replace("\n", "\r\n\r\n,,,,\r\n"),
    "tabs": CLEAN.to_csv(sep="\t"),
    "bars": CLEAN.to_csv(sep="|"),
    "spaces": TEXT.replace(",", "   "),
    "spaced commas": TEXT.replace(",", " , "),
    "decimal commas": "sep=;\n" + CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "capitals": TEXT.upper(),
    "newest first": CLEAN[::-1],
    "shuffled": CLEAN.sample(frac=1, random_state=0),
    "dates last": CLEAN.reset_index().iloc[:, ::-1].to_csv(index=False),
    "unnamed dates": TEXT.removeprefix("quarter"),
    "row numbers": CLEAN.reset_index().to_csv(),
    "row names of R": TEXT.removeprefix("quarter,"),
    "dates across": CLEAN.T,
    "last days": CLEAN.to_timestamp(how="end").to_csv(date_format="%d.%m.%Y"),
    "year and quarter": YEARS.to_csv(index=False),
    "units and a footnote": "\n".join([LINES[0], ",log,%,%,%", *LINES[1:], "See p. 4"]),
    "labels with units": TEXT.replace("interest", "Interest rate (% a year)"),
    "usual names": CLEAN.set_axis(
        ["GDP (log)", "Core inflation", "Expected inflation", "policy.rate"], axis=1
    ),
    "an unnamed last column": CLEAN.assign(**{"": 1.5}),
    "other columns": CLEAN.assign(gdp="see note", remark="a; b", cpi=1),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(read, form):
    data = read(ORDINARY[form])
    assert_clean(data)
    unused = {
        "an unnamed last column": "column 6",
        "other columns": "'gdp', 'remark', 'cpi'",
    }.get(form)
    notes = [f"Columns that were not used: {unused}."] if unused else []
    assert (data.attrs["source"], data.attrs["notes"]) == ("mine.csv", notes)


def test_workbooks_old_and_new(tmp_path):
    dated = CLEAN.to_timestamp()
    with pd.ExcelWriter(tmp_path / "new.xlsx") as book:
        pd.DataFrame([list(CLEAN), ["log", "%", "%", "%"]]).to_excel(
            book, sheet_name="Key"
        )
        dated.to_excel(book, sheet_name="Data", startrow=3, startcol=2)
    assert_clean(read_inputs(tmp_path / "new.xlsx"))

    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet, style = book.add_sheet("Data"), xlwt.easyxf(num_format_str="D-MMM-YY")
    for j, label in enumerate(["Date", *CLEAN]):
        sheet.write(0, j, label)
    for i, (day, *values) in enumerate(dated.itertuples(), start=1):
        sheet.write(i, 0, day.to_pydatetime(), style)
        for j, value in enumerate(values, start=1):
            sheet.write(i, j, value)
    book.save(tmp_path / "old.xls")
    assert_clean(read_inputs(tmp_path / "old.xls"))


def test_one_of_several_sheets_must_be_chosen(tmp_path):
    path, other = tmp_path / "two.xlsx", CLEAN.assign(interest=CLEAN.interest + 1)
    with pd.ExcelWriter(path) as book:
        CLEAN.to_timestamp().to_excel(book, sheet_name="Norway")
        other.to_timestamp().to_excel(book, sheet_name="Canada")
    assert_clean(read_inputs(path, sheet="norway"))
    assert_clean(read_inputs(path, economy="ca"), other)
    with pytest.raises(InputError, match="more than one sheet: 'Norway', 'Canada'"):
        read_inputs(path)
    with pytest.raises(InputError, match=r"no sheet 'Peru'. It has 'Norway', 'Canada'"):
        read_inputs(path, sheet="Peru")


def test_a_mapping_overrides_the_usual_names(read):
    frame = CLEAN.rename(columns={"interest": "Taxa básica"}).assign(interest=0.0)
    frame = frame.rename_axis("fim").assign(revised="2001-01-01")
    assert_clean(read(frame, columns={"interest": "taxa básica", "date": "fim"}))
    with pytest.raises(InputError, match="no column 'Selic' to read as interest"):
        read(frame, columns={"interest": "Selic"})
    with pytest.raises(InputError, match="cannot be mapped to 'Taxa básica'"):
        read(frame, columns={"Taxa básica": "interest"})


def test_the_authors_undated_file_needs_its_first_quarter(read):
    text = CLEAN.to_csv(index=False).replace("_", ".")
    assert_clean(read(text, first_quarter="1960:Q1"))
    padded = text.replace("\n", "\nNA,NA,NA,NA\n", 1)
    assert_clean(read(padded, first_quarter="1959Q4"))
    with pytest.raises(InputError, match=r"no column of dates.*--first-quarter"):
        read(text)
    with pytest.raises(InputError, match="begin in 1960Q1, not 1961Q1"):
        read(TEXT, first_quarter="1961Q1")


def test_levels_are_turned_into_inputs_and_the_notes_say_how(read):
    series = raw("us")
    prices = hlwlib.data.quarterly(series["pcepilfe"], by_days=True)
    frame = pd.DataFrame({"Real GDP": series["gdpc1"], "Core PCE": prices})
    data = read(frame.assign(interest=CLEAN.interest).loc["1959":"1980"])
    assert_clean(data)
    assert data.attrs["notes"] == [
        "gdp_log is the natural log of 'Real GDP'.",
        "inflation is 400 × the change in the log of 'Core PCE'.",
        "inflation_expectations is the mean of inflation over the last four quarters.",
        "Incomplete rows were trimmed from the start: 1959Q1 to 1959Q4 "
        "(1959Q4 lacks inflation_expectations and interest).",
        "Incomplete rows were trimmed from the end: 1980Q1 to 1980Q4 "
        "(1980Q1 lacks interest).",
    ]


@pytest.mark.parametrize("absent", ["interest", "inflation_expectations"])
def test_a_real_rate_gives_the_column_that_is_absent(read, absent):
    frame = CLEAN.assign(real_rate=CLEAN.interest - CLEAN.inflation_expectations)
    assert_clean(read(frame.drop(columns=absent)))


def test_what_was_assumed_is_noted(read):
    assert read(TEXT + "Total,1,2,3,4").attrs["notes"] == [
        "Row 82 has no date and was left out."
    ]
    serials = CLEAN.set_axis(
        (CLEAN.to_timestamp().index - pd.Timestamp("1899-12-30")).days
    )
    assert read(serials).attrs["notes"] == [
        "Dates are numbers: 21916 was read as 1960Q1."
    ]
    whole = hlwlib.load("us")
    data = read(whole.assign(covid=whole.covid["2020":]))
    assert_clean(data, whole)
    assert "covid cells before 2020" in data.attrs["notes"][0]


MONTHLY = CLEAN.set_axis(pd.period_range("1960-01", periods=80, freq="M"))
ANNUAL = CLEAN.set_axis(pd.Index(range(1940, 2020), name="year"))
GROWTH = 400 * hlwlib.load("us").gdp_log.diff().bfill()
LEVELS = CLEAN.rename(columns={"gdp_log": "gdp", "inflation": "cpi"})
LEVELS = LEVELS.assign(gdp=np.exp(LEVELS.gdp), cpi=np.exp(LEVELS.cpi.cumsum() / 400))
# These are refused alike in a file and in a frame that was built by hand.
FAULTS = {
    "gap: there is no row for 1965Q2": CLEAN.drop(HOLE),
    "duplicate of the quarter 1965Q2": pd.concat([CLEAN, CLEAN.loc[[HOLE]]]),
    "Column inflation has a missing value.* in 1965Q2": with_cell("inflation", np.nan),
    "Column interest is 0.1.* in 1979Q4.*fraction": CLEAN.assign(
        interest=CLEAN.interest / 100
    ),
    "Column inflation is 0.1.* in 1974Q3.*fraction": CLEAN * [1, 0.01, 0.01, 0.01],
    "Column inflation_expectations .*fraction": CLEAN * [1, 1, 0.01, 1],
    "Column interest .*basis points": CLEAN * [1, 1, 1, 100],
    "Column inflation .*price index": CLEAN.assign(inflation=100 * LEVELS.cpi),
    r"Column gdp_log is 88.* in 1979Q4.*0.01. If it is 100 × log": CLEAN
    * [100, 1, 1, 1],
    r"Column gdp_log .*0.01. If it is GDP's level": CLEAN.assign(gdp_log=LEVELS.gdp),
    "Column gdp_log .* in 1979Q4.*growth rate": CLEAN.assign(gdp_log=GROWTH),
    "Column gdp_log .*like a growth rate": CLEAN.assign(gdp_log=GROWTH / 400),
    "Column gdp_log is 84 in 1965Q2.*double or halve": with_cell("gdp_log", 84),
    "Column inflation is 2 .*same in every": CLEAN.assign(inflation=2),
    "Column interest is -99999 in 1965Q2": with_cell("interest", -99999),
    "Column inflation is -999 in 1965Q2, far from": with_cell("inflation", -999),
    "too short: the rows from 1960Q1 to 1970Q3 leave 39": CLEAN[:43],
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_column_and_quarter(read, message):
    with pytest.raises(InputError, match=f"mine.csv.*{message}"):
        read(FAULTS[message])
    with pytest.raises(InputError, match=message):
        check_inputs(FAULTS[message])


UNREADABLE = {
    "row 23, 'interest' in 1965Q2: 'about 4' is not": with_cell("interest", "about 4"),
    "row 23 has '1965Q5' for a date": TEXT.replace("1965Q2", "1965Q5"),
    "row 23 has no date": TEXT.replace("1965Q2", ""),
    "row 81 has '1979Q44' for a date": TEXT.replace("1979Q4", "1979Q44"),
    "row 2 has more numbers than the header": TEXT.replace(".", ","),
    "annual rows": ANNUAL,
    "no column for interest or real_rate.*'i'": TEXT.replace("interest", "i"),
    "two columns that could be interest": CLEAN.assign(INTEREST=1.5),
    "Column 'interest' has no values": CLEAN.assign(interest=np.nan),
    r"Column inflation \(from 'cpi'\) has a missing": with_cell("cpi", "NA", LEVELS),
    "'gdp' is -.* in 1960Q1.*growth rate": LEVELS.assign(gdp=GROWTH),
    "'cpi' is .* in 1979Q4 and looks like a growth": LEVELS.assign(cpi=CLEAN.inflation),
    "'gdp' is 8.8.* may be log GDP": LEVELS.assign(gdp=CLEAN.gdp_log),
    "'gdp' is 88.* 100 × log GDP": LEVELS.assign(gdp=100 * CLEAN.gdp_log),
    "no column for interest": TEXT.replace("interest", "Interest (real)"),
    "no column for inflation": TEXT.replace(",inflation,", ",Inflation (y/y),"),
    "'cpi' .* log of a price index": LEVELS.assign(cpi=np.log(20 * LEVELS.cpi)),
    "limit of 50,000 columns": "1," * 50_001,
    "no rows of numbers": LINES[0],
    "is empty": " \n",
    "web page": "<html><body>Sign in</body></html>",
    "not a text table": bytes(range(256)),
    "damaged": b"PK\x03\x04 and no more",
    "quotation mark open": '"' + TEXT * 30,
    "limit of 10 MB": TEXT.ljust(10_000_001),
    "limit of 50,000 rows": "\n".join([LINES[0], *["1960Q1,1,1,1,1"] * 50_001]),
    "limit of 500,000 rows": "1\n" * (_LONGEST_SHEET + 1),
}


@pytest.mark.parametrize("message", UNREADABLE)
def test_a_file_that_cannot_be_read_says_why(read, message):
    with pytest.raises(InputError, match=f"mine.csv.*{message}"):
        read(UNREADABLE[message])


def test_a_small_workbook_that_unpacks_to_a_huge_one_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 51_000_000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 50 MB"):
        read_inputs(tmp_path / "a.xlsx")


def test_a_stray_cell_in_a_far_corner_is_refused_unless_it_is_empty(tmp_path):
    CLEAN.to_timestamp().to_excel(path := tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"].number_format = "0.00"
    book.save(path)
    assert_clean(read_inputs(path))
    book.active["XFD1048576"] = "x"
    book.save(path)
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read_inputs(path)


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match="folder with no CSV"):
        read_inputs(tmp_path)
    with pytest.raises(InputError, match=r"Cannot read .*absent.csv"):
        read_inputs(tmp_path / "absent.csv")


@pytest.mark.parametrize("frame", [CLEAN.drop(HOLE), with_cell("interest", np.nan)])
def test_a_hole_matters_only_in_the_sample_and_its_lags(read, frame):
    assert np.isnan(read(frame, start="1966Q3").interest[HOLE])
    assert_clean(check_inputs(frame, start="1966Q3").astype(float), CLEAN["1965Q3":])
    with pytest.raises(InputError, match="1965Q2"):
        check_inputs(frame, start="1966Q2")


@pytest.mark.parametrize(
    "frame", [CLEAN[::-1], CLEAN.to_timestamp(how="end"), CLEAN.rename(index=str)]
)
def test_a_frame_may_be_indexed_by_dates_or_text(frame):
    assert_clean(check_inputs(frame))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (CLEAN, {"start": "1960Q4"}, "The earliest start is 1961Q1"),
        (CLEAN, {"start": "1961Q1", "lags": 8}, "The earliest start is 1962Q1"),
        (CLEAN, {"end": "1980Q1"}, "The last complete row is 1979Q4"),
        (CLEAN, {"start": "1975Q1", "end": "1970Q1"}, "after its end"),
        (CLEAN.reset_index(), {}, "index has '0' where a quarter should be"),
        (CLEAN.drop(columns="interest"), {}, "no column called interest"),
        (CLEAN.assign(interest="high"), {}, "The emptiest is interest"),
        (with_cell("interest", np.inf), {}, "no finite number, in 1965Q2"),
        (MONTHLY, {}, "monthly.*one row a quarter"),
        (CLEAN[:0], {}, "no rows"),
        ("us", {}, "must be a DataFrame"),
    ],
)
def test_a_sample_that_the_data_cannot_give(frame, options, message):
    with pytest.raises(InputError, match=message):
        check_inputs(frame, **options)


def test_rates_that_are_truly_near_zero_or_very_high_pass():
    """Japan's rates are no fractions, and Turkey's are no basis points."""
    noise = np.random.default_rng(0).normal(size=len(CLEAN))
    for inflation, interest in [(0.1 + noise, 0.1), (60 + 10 * noise, 75)]:
        frame = CLEAN.assign(inflation=inflation, interest=interest + noise / 50)
        frame["inflation_expectations"] = frame.inflation.rolling(4, 1).mean()
        assert len(check_inputs(frame)) == len(CLEAN)


def test_a_hyperinflation_passes_even_if_it_is_compounded():
    rates = [30, 80, 400, 3_000, 500_000, 900, 200, 60]
    frame = CLEAN.copy()
    frame.iloc[20:28, 1:] = np.outer(rates, [1, 0.5, 0.1])
    assert len(check_inputs(frame)) == len(CLEAN)
    frame.iloc[20:28, 1] = 99_999
    with pytest.raises(InputError, match="99999 in 1965Q1, which is too large"):
        check_inputs(frame)


def test_buncics_files_are_read_as_pandas_reads_them(shared):
    paths = sorted(shared.glob("data/buncic/2020-*/*.csv"))
    assert len(paths) == 8
    for path in paths:
        data, plain = read_inputs(path), pd.read_csv(path, index_col=0)
        names = ["gdp.log", "inflation", "inflation.expectations", "interest.rate"]
        np.testing.assert_allclose(data, plain[names].dropna(), rtol=1e-12)
        assert data.index[-1] == pd.Period(plain.index[-1], "Q")


def test_a_new_york_fed_workbook_brings_its_model_and_windows(shared):
    folder = shared / "data/nyfed"
    path = folder / "HLW_current_estimates_2025Q4.xlsx"
    us, euro = read_inputs(path), read_inputs(path, economy="Euro area")
    assert "No economy was chosen, so these are for us" in us.attrs["notes"][0]
    assert list(us.attrs["kappa_windows"]) == [f"kappa_{y}" for y in (2020, 2021, 2022)]
    assert euro.attrs["kappa_windows"]["kappa_2023"] == ("2023Q1", "2023Q4")
    assert read_inputs(path, sheet="EA input data").attrs == euro.attrs
    assert euro.gdp_log["1971Q1"] == pytest.approx(13.8770938099489)
    lw = read_inputs(folder / "LW_current_estimates_2025Q2.xlsx")
    assert origin(lw).model == "lw2023"
    assert lw.oil_price_inflation["1959Q2"] == pytest.approx(-20.424, abs=1e-3)
    with pytest.raises(InputError, match="no inputs for the economy 'uk'"):
        read_inputs(path, economy="uk")
    with pytest.raises(InputError, match="estimates but not their inputs"):
        read_inputs(folder / "HLW_current_estimates_2020Q2.xlsx")


def test_an_older_lw_workbook_calls_log_gdp_gdp(tmp_path):
    with pd.ExcelWriter(tmp_path / "lw.xlsx") as book:
        table = CLEAN.rename(columns={"gdp_log": "gdp"}).to_timestamp(how="end")
        table.set_axis(table.index.normalize()).to_excel(book, sheet_name="input data")
        pd.Series({"lambda_g": 0.02}).to_excel(book, sheet_name="parameters")
    assert_clean(read_inputs(tmp_path / "lw.xlsx"))


def test_another_economys_sheet_is_not_taken(tmp_path):
    path = tmp_path / "inputs.xlsx"
    data = hlwlib.load("us")
    data.set_axis(data.index.astype(str)).to_excel(path, sheet_name="United States")
    assert len(hlwlib.read_inputs(path, economy="us")) == len(data)
    with pytest.raises(hlwlib.InputError, match="no sheet for the economy 'ca'"):
        hlwlib.read_inputs(path, economy="ca")


def test_loading_imports_no_heavy_library():
    program = (
        "import sys, hlwlib; hlwlib.load('us');"
        "assert not {'requests', 'statsmodels', 'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_table_in_place_of_a_path_is_named():
    with pytest.raises(hlwlib.InputError, match="not a DataFrame"):
        hlwlib.read_inputs(hlwlib.load("us"))
