import functools

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib._cli import main
from tests.hlw.cases import quietly


@functools.cache
def own_fit():
    return quietly(hlwlib.load("us"))


def publish(path, edit=lambda sheets: None):
    """Write our own fit in the New York Fed's layout."""
    fit = own_fit()
    paths = fit.filtered.drop(columns="potential").to_timestamp()
    numbers = {"lambda_g": fit.lambda_g, "lambda_z": fit.lambda_z, **fit.params}
    sheets = {
        "HLW Estimates": [["", *paths], ["Date", *["US"] * 4], *paths.itertuples()],
        "Parameters": [["Parameter", "US"], *numbers.items()],
        "US input data": [["Date", *fit.data], *fit.data.to_timestamp().itertuples()],
    }
    edit(sheets)
    with pd.ExcelWriter(path) as writer:
        for name, rows in sheets.items():
            table = pd.DataFrame(map(list, rows))
            table.to_excel(writer, sheet_name=name, header=False, index=False)
    return path


@pytest.mark.parametrize(
    ("name", "economies"),
    [
        ("HLW_current_estimates_2023Q2", "us, ca, ea"),
        ("HLW_current_estimates_2025Q4", "us, ca, ea"),
        ("LW_current_estimates_2025Q2", "us"),
    ],
)
def test_the_workbooks_replicate(shared, capsys, name, economies):
    assert main(["replicate", str(shared / f"data/nyfed/{name}.xlsx")]) == 0
    printed = capsys.readouterr().out
    assert f"Replicated for {economies}:" in printed and "MISMATCH" not in printed
    assert ("rstar_2sided" in printed) == name.startswith("LW")


def test_one_changed_input_fails_its_own_economy(shared, tmp_path, capsys):
    source = shared / "data/nyfed/HLW_current_estimates_2025Q4.xlsx"
    book = openpyxl.load_workbook(source, data_only=True)
    sheet = book["CA input data"]
    column = [cell.value for cell in sheet[1]].index("interest") + 1
    sheet.cell(150, column).value += 0.1
    book.save(tmp_path / "changed.xlsx")
    assert main(["replicate", str(tmp_path / "changed.xlsx")]) == 1
    assert "MISMATCH for ca:" in capsys.readouterr().out


def test_workbooks_without_inputs_say_so(shared, capsys):
    for name, message in [
        ("HLW_current_estimates_2020Q2", "has no inputs"),
        ("HLW_real_time_estimates_2020Q2", "not one of the New York Fed's workbooks"),
    ]:
        assert main(["replicate", str(shared / f"data/nyfed/{name}.xlsx")]) == 2
        assert message in capsys.readouterr().err


def test_standard_errors_match_laubach_and_williams(shared):
    path = shared / "data/nyfed/LW_current_estimates_2025Q2.xlsx"
    result = hlwlib.replicate(path, draws=500)
    errors = result.economies["us"].errors
    drawn, exact = errors[errors.noise > 0], errors[errors.noise == 0]
    assert len(drawn) == 6 and (drawn.gap.abs() < 4 * drawn.noise).all()
    assert len(exact) == 16
    assert_allclose(exact.replicated, exact.published, rtol=1e-4)
    assert "no say" in " ".join(result.summary().split())


def test_a_wrong_parameter_is_named_and_the_tolerance_counts(tmp_path):
    def edit(sheets):
        sheets["Parameters"][1] = ("lambda_g", own_fit().lambda_g + 0.001)

    path = publish(tmp_path / "own.xlsx", edit)
    result = hlwlib.replicate(path)
    assert not result.passed and result.economies["us"].mismatches == ["lambda_g"]
    assert hlwlib.replicate(path, economy="US", tolerance=0.002).passed


def test_a_figure_that_is_missing_does_not_pass(tmp_path):
    def edit(sheets):
        date, _, *rest = sheets["HLW Estimates"][50]
        sheets["HLW Estimates"][50] = (date, None, *rest)
        del sheets["Parameters"][3]

    result = hlwlib.replicate(publish(tmp_path / "own.xlsx", edit))
    assert result.economies["us"].mismatches == ["a_y1", "rstar"]
    assert "1973Q1" in result.summary()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--economy", "ca"], "no estimates for 'ca', only for us"),
        (["--tolerance", "0"], "positive number"),
        (["--tolerance", "nan"], "positive number"),
        (["--draws", "-1"], "draws must be"),
    ],
)
def test_bad_options_are_named(tmp_path, capsys, words, message):
    assert main(["replicate", str(publish(tmp_path / "own.xlsx")), *words]) == 2
    assert message in capsys.readouterr().err


def test_a_file_that_is_not_there(tmp_path, capsys):
    assert main(["replicate", str(tmp_path / "none.xlsx")]) == 2
    assert "none.xlsx" in capsys.readouterr().err
