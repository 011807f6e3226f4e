"""Labels that mislead, and the advice on columns that are missing or unused."""

import re
import shlex

import numpy as np
import pytest

from hlwlib import InputError, read_inputs
from tests.data.test_cases import CLEAN, RATE, TABLE, assert_clean

NOMINAL = TABLE.gdp * TABLE.prices / 100
NOISE = np.random.default_rng(0).normal(size=len(TABLE))


def refusal(read, table):
    with pytest.raises(InputError) as error:
        read(table)
    return str(error.value)


def offered(message):
    words = shlex.split(message.partition("Python) with ")[2])
    return dict(word.split("=", 1) for word in words[1::2])


@pytest.mark.parametrize("log", [np.log10, np.log2, lambda x: 100 * np.log(x)])
def test_another_log_beside_the_level_gives_way_to_it(read, log):
    data = read(TABLE.assign(log_gdp=log(TABLE.gdp).round(3)))
    assert_clean(data)
    assert "of 'gdp', which replaced it" in data.attrs["notes"][0]


@pytest.mark.parametrize("label", ["log10_gdp", "GDP (log10)", "log_gdp (base 10)"])
def test_a_log_that_names_its_base_is_converted(read, label):
    data = read(TABLE.assign(gdp=np.log10(TABLE.gdp)).rename(columns={"gdp": label}))
    assert_clean(data)
    assert f"gdp_log is {label!r} × ln 10, a natural log." in data.attrs["notes"]


def test_a_lone_log_that_moves_little_is_noted(read):
    table = TABLE.drop(columns="gdp")
    assert "base 10" in read(table.assign(lgdp=np.log10(TABLE.gdp))).attrs["notes"][0]
    assert "base 10" not in str(read(table.assign(lgdp=np.log(TABLE.gdp))).attrs)


@pytest.mark.parametrize(
    ("nominal", "real", "encoding"),
    [
        ("GDP(계절조정, 명목, 분기)", "실질GDP", "cp949"),
        ("GDP(名目)", "国内総生産(実質)", "cp932"),
        ("GDP(现价)", "GDP(不变价)", "gbk"),
        ("ВВП (в текущих ценах)", "Реальный ВВП", "cp1251"),
        ("PIB (precios corrientes)", "PIB a precios constantes", "cp1252"),
        ("BIP [jeweilige Preise] (Mrd)", "BIP, preisbereinigt", "utf-8"),
        ("GDP (nominal, bn)", "GDP (real, bn of 2012 dollars)", "utf-8"),
    ],
)
def test_nominal_gdp_is_never_taken(tmp_path, nominal, real, encoding):
    table = TABLE.drop(columns="gdp").assign(**{nominal: NOMINAL, real: TABLE.gdp})
    (path := tmp_path / "a.csv").write_bytes(table.to_csv().encode(encoding))
    assert_clean(data := read_inputs(path))
    assert f"Columns that were not used: {nominal!r}." in data.attrs["notes"]
    path.write_bytes(table.drop(columns=real).to_csv().encode(encoding))
    with pytest.raises(InputError, match=f"{re.escape(nominal)}' is in current prices"):
        read_inputs(path)


def test_a_row_of_units_tells_nominal_from_real(read):
    table = TABLE.assign(gdp=NOMINAL, real=TABLE.gdp).to_csv(header=False)
    head = "date,GDP,CPI,Policy rate,GDP\n,Current prices,Index,%,Constant prices\n"
    assert_clean(data := read(head + table))
    assert "Columns that were not used: 'GDP (Current prices)'." in data.attrs["notes"]


def test_plain_gdp_that_outgrows_real_gdp_is_nominal(read):
    data = read(TABLE.assign(gdp=NOMINAL, **{"Real GDP": TABLE.gdp}))
    assert_clean(data)
    assert data.attrs["notes"][0].startswith("'gdp' outgrows 'Real GDP'")
    table = TABLE.rename(columns={"gdp": "PIB real"}).assign(PIB=NOMINAL)
    assert_clean(read(table))


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("gdp", "GDP (per capita)"),
        ("gdp", "GDP (potential)"),
        ("interest", "Interest rate (10-year)"),
        ("prices", "CPI (variación interanual)"),
        ("prices", "Inflation (expected)"),
    ],
)
def test_brackets_that_change_the_meaning_are_neither_taken_nor_offered(
    read, name, label
):
    message = refusal(read, TABLE.rename(columns={name: label}))
    assert list(offered(message).values()) == ["LABEL"]


def test_expected_inflation_under_another_label_is_offered(read):
    table = TABLE.assign(**{"Inflation Exp": 2 + NOISE / 9})
    assert_clean(data := read(table))
    assert "--column 'inflation_expectations=Inflation Exp'" in data.attrs["notes"][-1]
    data = read(table, columns={"inflation_expectations": "Inflation Exp"})
    np.testing.assert_allclose(data.inflation_expectations, table["Inflation Exp"][1:])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (
            {
                "Discrepancies": 50 * NOISE,
                "10-year yield": 5 + NOISE,
                "Call": TABLE.interest,
            },
            {"inflation": "LABEL", "interest": "Call"},
        ),
        (
            {
                "CPI_RW": 2 + NOISE,
                "RS_RW": 3 + NOISE,
                "CORE_INF": RATE,
                "RS": TABLE.interest,
            },
            {"inflation": "CORE_INF", "interest": "RS"},
        ),
        (
            {
                "Oil price": TABLE.prices,
                "Rrate": TABLE.interest,
                "lcpi": np.log(TABLE.prices),
            },
            {"inflation": "LABEL", "real_rate": "Rrate"},
        ),
        (
            {"CPI yoy": RATE, "Growth rate": 3 + NOISE, "r": TABLE.interest - 4},
            {"inflation": "LABEL", "real_rate": "r"},
        ),
    ],
)
def test_a_suggested_column_could_be_right(read, columns, expected):
    assert offered(refusal(read, TABLE[["gdp"]].assign(**columns))) == expected


def test_the_option_for_a_label_of_two_lines_is_one_line_that_works(read):
    table = TABLE.rename(columns={"interest": "Call money\nweighted mean"})
    option = offered(refusal(read, table))
    assert option == {"interest": "Call money weighted mean"}
    assert_clean(read(table, columns=option))


def test_every_unit_fault_is_named_at_once(read):
    message = refusal(
        read, CLEAN.drop(columns="inflation_expectations") * [100, 0.01, 0.01]
    )
    assert re.findall(r"Column (\w+) is", message) == [
        "gdp_log",
        "inflation",
        "interest",
    ]
    surveyed = CLEAN.assign(inflation_expectations=2.5) * [1, 0.01, 0.01, 1]
    assert refusal(read, surveyed).count("looks like a fraction") == 2
    logs = TABLE.assign(gdp=100 * np.log(TABLE.gdp), prices=np.log(TABLE.prices))
    assert re.search("100 × log GDP.*log of a price index", refusal(read, logs))


def test_a_real_rate_in_fractions_is_refused(read):
    table = TABLE.drop(columns="interest").assign(real_rate=TABLE.interest / 100 - 0.02)
    assert re.search("'real_rate' is .* looks like a fraction", refusal(read, table))


@pytest.mark.parametrize("cell", ["Ağu.50", "08.Mai", "авг.50", "1950-08-01", 18476])
def test_a_rate_that_a_spreadsheet_made_a_date(read, cell):
    table = TABLE.astype(object)
    table.loc["1990Q1", "interest"] = cell
    assert re.search(r"1990Q1.* spreadsheet .* into a date", refusal(read, table))
