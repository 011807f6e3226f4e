"""Files that are laid out otherwise: exports, Stata files and lists of decisions."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from hlwlib import InputError, read_inputs
from hlwlib._cli import main
from hlwlib.data._inputs.read import read_columns
from tests.data.test_cases import CLEAN, SERIES, TABLE, assert_clean, split

NAMED = TABLE.set_axis(["Real GDP", "CPI", "Policy rate"], axis=1)
QUARTERS = TABLE.index


def notes(data):
    return " ".join(data.attrs["notes"])


def workbook(folder, **sheets):
    with pd.ExcelWriter(path := folder / "book.xlsx") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name)
    return path


def archive(folder, **tables):
    with zipfile.ZipFile(path := folder / "all.zip", "w") as file:
        for name, table in tables.items():
            file.writestr(f"{name}.csv", table.to_csv(index=False))
    return path


def long(series, date="TIME_PERIOD", value="OBS_VALUE", **about):
    return pd.DataFrame({**about, date: series.index.astype(str), value: series.array})


def across(series, **about):
    return pd.DataFrame([about | series.rename(str).to_dict()])


def test_the_rate_in_the_long_layout_of_the_bis(tmp_path):
    about = {
        "DATAFLOW_ID:Dataflow ID": "BIS,WS_CBPOL,1.0",
        "FREQ:Frequency": "M:Monthly",
    }
    rate = SERIES["interest"].to_timestamp(how="end").to_period("D")
    rows = long(rate, "TIME_PERIOD:Period", "OBS_VALUE:Value", **about, REF_AREA="US")
    rows["OBS_STATUS:Status"] = np.resize(["A", "B"], len(rows))
    rest = NAMED.iloc[:, :2].to_timestamp()
    assert_clean(read_inputs(workbook(tmp_path, Data=rest, BIS=rows)))


def test_sentences_with_figures_do_not_make_spaces_the_separator(read):
    about = {
        "COMPILATION": "From 2 Aug 1990: target; from 23 Jan 1990 to 1 Aug: middle"
    }
    rows = pd.concat([long(NAMED[n], **about, INDICATOR=n) for n in NAMED])
    assert_clean(read(rows.to_csv(index=False)))


def test_exports_with_periods_across_and_a_row_for_each_frequency(tmp_path):
    def gdp(series, code, kind):
        return across(
            series, CODE=code, INDICATOR="Gross domestic product (GDP)", PRICE=kind
        )

    years = TABLE.prices.groupby(QUARTERS.year).mean()
    cpi = {"INDEX_TYPE": "Consumer price index (CPI)"}
    path = archive(
        tmp_path,
        a=pd.concat(
            [
                gdp(TABLE.gdp * TABLE.prices, "USA.B1GQ.V.SA.Q", "Current prices"),
                gdp(TABLE.gdp, "USA.B1GQ.Q.SA.Q", "Constant prices"),
            ]
        ),
        b=pd.concat(
            [
                across(years, CODE="US.CPI.A", **cpi, UNIT="Index", FREQUENCY="Annual"),
                across(
                    TABLE.prices, CODE="US.CPI.Q", **cpi, UNIT="Index", FREQUENCY="Q"
                ),
                across(
                    CLEAN.inflation, CODE="US.P.Q", **cpi, UNIT="Change", FREQUENCY="Q"
                ),
            ]
        ),
        c=across(SERIES["interest"], COUNTRY="US", INDICATOR="Money market Rate"),
    )
    assert_clean(data := read_inputs(path))
    assert_clean(read_inputs(path, columns={"prices": "US.CPI.Q"}))
    assert "several frequencies" in notes(data)
    assert "not used: 'Current prices' in 'a.csv', 'US.P' in 'b.csv'" in notes(data)


@pytest.mark.parametrize("parts", [False, True])
def test_a_tidy_table(read, parts):
    rows = pd.concat([long(NAMED[n], "date", "value", variable=n) for n in NAMED])
    if parts:
        dates = rows.pop("date").str
        rows = rows.assign(year=dates[:4], quarter=dates[-1])
    assert_clean(read(rows.to_csv(index=False)))
    assert_clean(read(rows.assign(variable=["real gdp.", *rows.variable[1:]])))
    assert_clean(read(rows.reset_index(drop=True).rename_axis("id")))
    with pytest.raises(InputError, match=r"at '1985.?Q1', 'Real GDP' .*: 'x y' is not"):
        read(rows.assign(value=["x y", *rows.value[1:]]).to_csv(index=False))
    with pytest.raises(InputError, match="row 422 has a second value of 'Real GDP'"):
        read(pd.concat([rows, rows[:1].assign(value=1)]).to_csv(index=False))


def test_one_of_several_countries_must_be_chosen(read):
    rows = [long(NAMED[n], geo="Peru", item=n) for n in NAMED]
    rows.append(long(TABLE.gdp**2, geo="Chile", item="Real GDP"))
    text = pd.concat(rows).to_csv(index=False)
    with pytest.raises(
        InputError, match=r"'gdp=Peru \| Real GDP' or --column gdp=Chile"
    ):
        read(text)
    assert_clean(read(text, columns={"gdp": "Peru | Real GDP"}))


def test_a_column_called_value_beside_other_series_is_no_long_layout(read):
    table = TABLE.rename(columns={"interest": "Value"}).rename_axis("date")
    assert_clean(read(table.assign(country="US"), columns={"interest": "Value"}))


@pytest.mark.parametrize("codes", [("GDP", "CPI", "STINT"), ("A1", "B2", "C3")])
def test_annual_exports_are_called_annual(tmp_path, codes):
    years = TABLE.groupby(QUARTERS.year).mean()
    files = {
        f"part{j}": long(
            years.iloc[:, j], "TIME", "Value", LOCATION="USA", INDICATOR=code
        )
        for j, code in enumerate(codes)
    }
    with pytest.raises(InputError, match="has annual rows"):
        read_inputs(archive(tmp_path, **files))


def test_a_sheet_of_notes_with_numbers_is_passed_over(tmp_path):
    about = pd.DataFrame({"ID": list(TABLE), "base": [2012, 2012, 0], "sa": [1, 1, 0]})
    data = read_inputs(workbook(tmp_path, About=about, Data=TABLE.to_timestamp()))
    assert_clean(data)
    assert "Sheets or files that were not used: 'About'." in data.attrs["notes"]


@pytest.mark.parametrize("label", ["Quarter No.", "Kvartal"])
def test_years_and_numbered_quarters(read, label):
    data = read(split(TABLE, Year=QUARTERS.year, **{label: QUARTERS.quarter}))
    assert_clean(data)
    assert "not used" not in notes(data)
    with pytest.raises(InputError, match="several rows for 1985, and no column"):
        read(split(TABLE, Year=QUARTERS.year))


def test_a_year_that_stands_only_on_its_first_quarter(read, tmp_path):
    months = [f"{3 * q.quarter - 2:2}-{3 * q.quarter:2}." for q in QUARTERS]
    years = [f"{q.year}/" * (q.quarter == 1) for q in QUARTERS]
    table = TABLE.set_axis(np.char.add(years, months))
    table = table.set_axis(["GDP(実質)", "CPI", "金利"], axis=1).assign(
        **{"GDP(名目)": 1}
    )
    (path := tmp_path / "a.csv").write_bytes(table.to_csv().encode("cp932"))
    assert_clean(read_inputs(path, columns={"interest": "金利"}))
    # Under a fiscal year's heading, the last quarter is in the next calendar year.
    fiscal = [f"{q.year} " * (q.quarter == 2) + f"Q{q.quarter}" for q in QUARTERS]
    with pytest.raises(InputError, match="'Q1' for a date"):
        read(TABLE.set_axis(fiscal)[1:])


@pytest.mark.parametrize(("form", "version"), [("tq", 114), ("tm", 117), ("td", 118)])
def test_a_stata_file_with_variable_labels(tmp_path, form, version):
    table = TABLE.set_axis(["y", "cpi", "i"], axis=1).to_timestamp().rename_axis("t")
    table = table.assign(gdp=table.y * table.cpi, u=table.i.where(table.i > 1))
    labels = {"y": "Real GDP (bn)", "gdp": "GDP, current prices", "i": "Policy rate"}
    table.to_stata(
        path := tmp_path / "a.dta",
        convert_dates={"t": form},
        variable_labels=labels | {"u": "Change in jobs", "t": "Time"},
        version=version,
    )
    assert_clean(data := read_inputs(path))
    assert "Columns that were not used: 'gdp', 'u'." in data.attrs["notes"]
    assert_clean(read_inputs(path, columns={"interest": "i"}))
    np.testing.assert_allclose(read_columns(path, ["u"]).u, table.u)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="Stata file that is damaged"):
        read_inputs(path)


@pytest.mark.parametrize("steps", [(42, 49), (28, 35, 28, 3, 63), (400, 31, 700, 200)])
def test_dated_decisions_are_averaged_by_days(tmp_path, steps):
    days = pd.Timestamp("1984-11-20") + pd.to_timedelta(
        np.resize(steps, 400).cumsum(), "D"
    )
    days = days.insert(0, pd.Timestamp("1984-11-20"))
    days = days[days < "2019-06"]
    rates = pd.Series(
        np.resize([3, 3.25, 5, 4.5, 2], len(days)), days, name="Bank rate"
    )
    rest = NAMED.iloc[:, :2].to_timestamp()
    data = read_inputs(workbook(tmp_path, Data=rest, Decisions=rates[::-1]))
    daily = rates.reindex(pd.date_range(days[0], "2019-12-31")).ffill()
    expected = daily.groupby(daily.index.to_period("Q")).mean()[CLEAN.index]
    np.testing.assert_allclose(data.interest, expected)
    assert f"The last, of {days[-1].date()}, was held to the end of 2019Q4" in notes(
        data
    )


def test_a_hole_in_a_monthly_rate_is_not_filled_as_if_by_a_decision(tmp_path):
    rate = SERIES["interest"].to_timestamp()
    rate.index += pd.offsets.BMonthEnd()
    rest, rate = NAMED.iloc[:, :2].to_timestamp(), rate.drop(rate["2009":"2012"].index)
    data = read_inputs(workbook(tmp_path, Data=rest, Rate=rate))
    assert data.interest.isna().sum() == 16


@pytest.mark.parametrize(
    "file",
    "log10-beside-level.csv nominal-in-brackets.csv survey-expectations.csv "  # noqa: SIM905
    "bis-export.xlsx imf-portal.zip metadata-sheet.xlsx japanese-dates.csv "
    "quarter-number.csv stata.dta haver.xlsx".split(),
)
def test_the_reference_cases_give_the_clean_inputs(shared, file):
    data = read_inputs(shared / "cases" / file)
    assert len(data) >= 96
    np.testing.assert_allclose(data, CLEAN[data.index[0] :], atol=1e-4)


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_the_command_reads_a_stata_file_and_shows_the_notes(tmp_path, capsys):
    table = TABLE.to_timestamp().rename_axis("t").assign(extra=1.5)
    table.to_stata(path := tmp_path / "a.dta", convert_dates={"t": "tq"})
    assert main(["estimate", str(path), "--draws", "0"]) == 0
    assert "Columns that were not used: 'extra'." in capsys.readouterr().out
