"""Files as people have them: other shapes, everyday labels, and faults in the data."""

import shlex
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib import EstimationWarning, InputError, read_inputs
from hlwlib._checks.inputs import input_doubts
from hlwlib.data import raw, read_panel
from tests.data import helpers

pytestmark = pytest.mark.filterwarnings("error::hlwlib.EstimationWarning")

RAW = {name: series["1985":"2019"] for name, series in raw("us").items()}
SERIES = {"gdp": RAW["gdpc1"], "prices": RAW["pcepilfe"], "interest": RAW["fedfunds"]}
TABLE = pd.DataFrame({k: s.resample("Q").mean() for k, s in SERIES.items()})
RATE = 400 * np.log(TABLE.prices).diff()
CLEAN = pd.DataFrame(
    {
        "gdp_log": np.log(TABLE.gdp),
        "inflation": RATE,
        "inflation_expectations": RATE.rolling(4).mean(),
        "interest": TABLE.interest,
    }
).dropna()
MONTHS = pd.DataFrame(
    {k: s.set_axis(s.index.asfreq("M", "start")) for k, s in SERIES.items()}
)
SEASONS = np.array([-0.045, 0.015, -0.005, 0.035])[TABLE.index.quarter - 1]


def assert_clean(data):
    assert data.index.equals(CLEAN.index)
    np.testing.assert_allclose(data, CLEAN, atol=1e-9)


def split(frame, **parts):
    return frame.assign(**parts).to_csv(index=False)


ENDS = TABLE.index.asfreq("M")
SHAPES = {
    "year and month": split(TABLE, Year=ENDS.year, Month=ENDS.month),
    "named months": split(TABLE, Año=ENDS.year, Mes=ENDS.strftime("%b")),
    "year, month and day": split(TABLE, day=28, month=ENDS.month, year=ENDS.year),
    "year and period": split(
        MONTHS, Year=MONTHS.index.year, Period=MONTHS.index.strftime("M%m")
    ),
    "a row for another column": split(
        TABLE.assign(x=1), Year=ENDS.year, Month=ENDS.month
    )
    + ",,,2.4,1999,11\n",
    "months, GDP in the first": MONTHS,
    "months, GDP in the last": MONTHS.assign(gdp=MONTHS.gdp.shift(2)),
    "months, GDP in each": MONTHS.ffill(),
    "months, newest first": MONTHS[::-1].to_timestamp(how="end"),
    "months across": MONTHS.T,
    "quarters among months": pd.concat([TABLE[["gdp"]], MONTHS.drop(columns="gdp")]),
    "quarters, then months": pd.concat(
        [TABLE[:"1994"].to_timestamp(), MONTHS["1995":].to_timestamp()]
    ),
    "quarters, then a few months": pd.concat(
        [TABLE[:"2017"].to_timestamp(), MONTHS["2018":].to_timestamp()]
    ),
    "years with a point, and a total": split(
        TABLE, Year=ENDS.year * 1.0, Month=ENDS.month * 1.0
    )
    + "1,2,3,Total,1050\n",
    "totals for years": pd.concat([TABLE, TABLE.groupby(ENDS.year).sum()]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_another_shape_gives_the_clean_inputs(read, shape):
    data = read(SHAPES[shape])
    assert_clean(data)
    if "months" in shape and shape != "named months":
        assert "'prices' is monthly, and was averaged" in " ".join(data.attrs["notes"])


def test_an_incomplete_quarter_of_months_is_never_averaged(read):
    assert str(read(MONTHS[:-1]).index[-1]) == "2019Q3"
    with pytest.raises(InputError, match=r"missing value.* in 1999Q4"):
        read(MONTHS.drop(pd.Period("1999-11")))
    with pytest.raises(InputError, match="duplicate of the month 1985-02"):
        read(pd.concat([MONTHS, MONTHS[1:2]]))


def test_one_series_a_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.Series(["gdp", "prices"]).to_excel(book, sheet_name="Read me")
        SERIES["gdp"].to_timestamp().to_excel(book, sheet_name="Sheet1")
        prices = SERIES["prices"].to_timestamp().rename("Value")
        prices.to_excel(book, sheet_name="Core CPI", startrow=2)
        rate = SERIES["interest"].to_timestamp()
        rate.to_excel(book, sheet_name="Styringsrente", header=False)
    with pytest.raises(InputError, match=r"--column interest=Styringsrente$"):
        read_inputs(path)
    data = read_inputs(path, columns={"interest": "Styringsrente"})
    assert_clean(data)
    assert "'gdpc1' in 'Sheet1', 'Core CPI (Value)' in" in data.attrs["notes"][0]


def test_one_series_a_file_in_a_folder_or_an_archive(tmp_path):
    days = TABLE.interest.resample("D").ffill()
    files = {
        "a.csv": helpers.fred("GDPC1", SERIES["gdp"]),
        "cpi.csv": helpers.fred("CPHPTT01", SERIES["prices"]),
        "c.csv": helpers.fred("DFF", days),
        "notes.txt": "Downloaded in May.",
    }
    folder = helpers.write_all(tmp_path / "mine", files)
    assert_clean(read_inputs(folder))
    with zipfile.ZipFile(tmp_path / "mine.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(f"mine/{name}", text)
    assert_clean(read_inputs(tmp_path / "mine.zip"))
    helpers.write_all(folder, {"d.csv": helpers.fred("GDPC1", 2 * SERIES["gdp"])})
    with pytest.raises(InputError, match=r"in 'a\.csv' and 'GDPC1' in 'd\.csv'"):
        read_inputs(folder)


@pytest.mark.parametrize(
    "labels",
    [
        ("Real GDP Level", "CPI Level", "FFR"),
        ("GDP, constant 2015 prices", "Consumer price index, SA", "Cash rate"),
        ("Real Gross Domestic Product", "Core HICP (2015=100)", "Euribor 3M"),
        ("PIB real", "IPCA", "Selic"),
        ("GDP volume index", "GDP deflator", "Effective federal funds rate (%)"),
    ],
)
def test_everyday_labels(read, labels):
    data = read(TABLE.set_axis(labels, axis=1))
    assert_clean(data)
    assert f"interest is {labels[2]!r}." in data.attrs["notes"]


def test_a_usual_label_wins_over_an_everyday_one(read):
    assert_clean(read(TABLE.assign(**{"Bank rate": 1.0, "Real GDP index": 2.0})))


@pytest.mark.parametrize(
    "label", ["Nominal GDP", "GDP growth", "GDP per capita", "GDP, current prices"]
)
def test_a_label_that_means_something_else_is_not_taken(read, label):
    with pytest.raises(InputError, match="no column for gdp_log or gdp"):
        read(TABLE.rename(columns={"gdp": label}))


@pytest.mark.parametrize(
    "frame",
    [
        TABLE.set_axis(
            ["Producto (Q's)", "Índice de precios", "Tasa de interés"], axis=1
        ),
        CLEAN.set_axis(["y", "dp", "pi_e", "i"], axis=1),
        TABLE.set_axis(["outptu", "cpix", "intrest"], axis=1),
    ],
)
def test_all_missing_columns_come_with_options_that_work(read, frame):
    frame = frame.assign(**{"Exchange rate": 1.5})
    with pytest.raises(
        InputError, match="gdp, nor for inflation or prices, nor"
    ) as error:
        read(frame.iloc[:, ::-1])
    words = shlex.split(str(error.value).partition("Python) with ")[2])
    assert words[::2] == ["--column"] * 3
    assert_clean(read(frame, columns=dict(word.split("=") for word in words[1::2])))


@pytest.mark.parametrize("logs", [False, True])
def test_unadjusted_gdp_is_named_and_can_be_adjusted(read, logs):
    table = TABLE.assign(gdp=TABLE.gdp * np.exp(SEASONS))
    table = table.assign(gdp_log=np.log(table.gdp)) if logs else table
    with pytest.warns(EstimationWarning, match="in Q2 than in Q1.*--adjust gdp"):
        read(table)
    if helpers.HAS_X13:
        data = read(table, adjust="gdp")
        assert (data - CLEAN).abs().max().max() < 0.005
        assert data.equals(read(table, adjust="auto"))


@helpers.needs_x13
def test_unadjusted_prices_are_named_and_can_be_adjusted(read):
    table = TABLE.assign(prices=TABLE.prices * np.exp(SEASONS / 10))
    with pytest.warns(EstimationWarning, match="Inflation does not.*--adjust prices"):
        before = helpers.rms(read(table).inflation - CLEAN.inflation)
    after = helpers.rms(read(table, adjust="prices").inflation - CLEAN.inflation)
    assert after < before / 8
    with pytest.raises(InputError, match="takes gdp, prices or auto, not 'rate'"):
        read(table, adjust=["gdp", "rate"])


def test_the_log_of_a_log_is_refused(read):
    with pytest.raises(InputError, match="log of a log"):
        read(TABLE.assign(gdp=np.log(TABLE.gdp) + SEASONS), columns={"gdp": "gdp"})


FAULTS = {
    "year-on-year": lambda d: d.assign(inflation=d.inflation_expectations),
    "not be annualised": lambda d: d * ([1, 0.25, 0.25] + [1] * (d.shape[1] - 3)),
    "may be nominal": lambda d: d.assign(
        gdp_log=d.gdp_log + d.inflation.cumsum() / 400
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_that_the_data_show_gets_one_warning(read, fault):
    with pytest.warns(EstimationWarning, match=fault) as caught:
        data = read(FAULTS[fault](CLEAN))
    assert [str(warning.message) for warning in caught] == data.attrs["notes"]


def test_the_panel_sets_off_few_warnings_until_it_is_given_a_fault(shared, read):
    panel = read_panel(shared / "data/gvar/gvar2019.xls")
    doubted = {(x, y.code) for x, data in panel.items() for y in input_doubts(data)}
    assert doubted == {("Indonesia", "level_jump"), ("Turkey", "level_jump")}
    rebased = [
        data.assign(gdp_log=data.gdp_log + np.log(1.15) * (data.index >= "2005Q1"))
        for data in panel.values()
    ]
    assert sum("in 2005Q1" in str(input_doubts(data)) for data in rebased) == 32
    codes = "year_on_year", "not_annualised", "nominal_gdp"
    for fault, code, least in zip(FAULTS, codes, (32, 27, 32), strict=True):
        found = [input_doubts(FAULTS[fault](data)) for data in panel.values()]
        assert sum(code in [x.code for x in doubts] for doubts in found) >= least
    for name in ("Argentina", "Brazil", "Peru"):  # hyperinflations, as levels
        data = panel[name]
        levels = np.exp(data[["gdp_log"]].assign(p=data.inflation.cumsum() / 400))
        table = levels.set_axis(["gdp", "cpi"], axis=1).assign(interest=data.interest)
        np.testing.assert_allclose(read(table), data.iloc[4:, :4], atol=1e-8)


@helpers.needs_x13
@pytest.mark.parametrize(
    ("file", "options", "doubts"),
    [
        ("australia_neutral_rate_data.csv", {}, []),
        ("brazil_dados.xlsx", {"columns": {"interest": "rates"}}, ["year-on-year"]),
        ("chile.csv", {}, ["--adjust gdp", "year-on-year"]),
        ("colombia.csv", {}, ["--adjust prices"]),
        ("peru.csv", {}, ["--adjust gdp", "--adjust prices"]),
    ],
)
def test_researchers_files(shared, file, options, doubts):
    path = shared / "data/other-countries" / file
    for adjust in ((), "auto"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            read_inputs(path, adjust=adjust, **options)
        left = [doubt for doubt in doubts if not (adjust and "adjust" in doubt)]
        assert all(d in str(w.message) for d, w in zip(left, caught, strict=True))


@pytest.mark.parametrize(
    "file", ["year-and-month.csv", "a-sheet-each.xlsx", "monthly-rows.csv"]
)
def test_the_reference_cases_are_read_with_no_options(shared, file):
    clean = hlwlib.read_inputs(shared / "cases/clean.csv")  # it has six decimals
    pd.testing.assert_frame_equal(
        read_inputs(shared / "cases" / file), clean, atol=1e-5
    )
