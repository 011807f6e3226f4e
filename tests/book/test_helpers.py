"""How a chapter prints a result and shows a table."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from IPython import display

from hlwlib.book import show


@pytest.fixture
def shown(monkeypatch):
    bundles = []
    monkeypatch.setattr(display, "display", lambda bundle, raw: bundles.append(bundle))

    def rows(*arguments, **options):
        show(*arguments, **options)
        table = BeautifulSoup(bundles[-1]["text/html"], "html.parser")
        cells = [[cell.text for cell in row("td")] for row in table.tbody("tr")]
        return table.caption.text, cells

    return rows


def test_a_table_has_no_nan_and_no_signed_zero(shown):
    table = pd.DataFrame(
        {"x": [-0.001, np.nan, -1.5], "n": [1, 2, 3], "ok": [True, False, True]}
    )
    assert shown(table, "Title")[1] == [
        ["0.00", "1", "yes"],
        ["–", "2", "no"],
        ["−1.50", "3", "yes"],
    ]


def test_a_columns_format_comes_before_a_rows(shown):
    table = pd.DataFrame(0.5, ["a", "b"], ["x", "y"])
    _, cells = shown(table, "Title", ".3f", {"x": ".0%", "a": ".1f"})
    assert cells == [["50%", "0.5"], ["50%", "0.500"]]
    with pytest.raises(ValueError, match="no column or row 'z'"):
        show(table, "Title", styles={"z": ".1f"})


def test_text_in_a_table_stays_text(shown):
    long = "<b>" + "word " * 30 + "end"
    assert shown(pd.Series([long]), "<i>r*</i>") == ("<i>r*</i>", [[long]])


def test_a_script_gets_plain_text_without_the_books_tools():
    script = (
        "import sys, pandas; sys.modules['myst_nb'] = None\n"
        "from hlwlib.book import report, show\n"
        "report('.2f', last=0.4871); show(pandas.Series({'g': 2.0}), 'Growth')"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout.split() == ["last", "=", "0.49", "Growth", "g", "2.00"], (
        run.stderr
    )
