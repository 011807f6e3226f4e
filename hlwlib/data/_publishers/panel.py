"""Mohaddes and Raissi's Global VAR database, which has a sheet for each economy."""

import pandas as pd

from hlwlib._errors import InputError
from hlwlib._origin import annotate
from hlwlib.data._catalog import PANEL, fetched
from hlwlib.data._tables.series import wide
from hlwlib.data._tables.sheets import File, read_sheets
from hlwlib.data._transform import expectations

_READ = ("y", "Dp", "r", "lr", "ep")


def read_panel(path: File | None = None) -> dict[str, pd.DataFrame]:
    """Read model inputs for the 32 economies of the Global VAR database.

    Parameters
    ----------
    path : str or Path, optional
        The workbook of country data. By default it is the vintage of 2019, which
        ``hlwlib fetch panel`` downloads.

    Returns
    -------
    dict of DataFrame
        By name, such as "Sweden" or "United States", from 1980Q1 to 2019Q4. Each has
        the four model inputs. All but the United States have ``exchange_rate``: 100
        times the log of the dollar's price, deflated by the home price level, so that
        a rise is a depreciation. Eighteen have a government bond's yield,
        ``long_rate``. Saudi Arabia has no interest rate, and is left out.
    """
    sheets = read_sheets(fetched(PANEL) if path is None else path)
    panel = {}
    for sheet in sheets:
        if not sheet.rows or not {"y", "Dp", "r"} <= set(sheet.rows[0]):
            continue
        series = wide(sheet, 0, lambda c: str(c) * (c in _READ))
        # The database's rates are quarterly, and are fractions.
        columns = {
            "gdp_log": series["y"],
            "inflation": 400 * series["Dp"],
            "inflation_expectations": expectations(400 * series["Dp"]),
            "interest": 400 * series["r"],
        }
        data = pd.DataFrame(columns).dropna().rename_axis("quarter")
        if "ep" in series:
            data["exchange_rate"] = 100 * series["ep"]
        if "lr" in series:
            data["long_rate"] = 400 * series["lr"]
        name = "United States" if sheet.name == "USA" else sheet.name.title()
        note = f"These are the series for {name} in the Global VAR database."
        data.attrs = {"source": "panel", "notes": [note]}
        annotate(data, economy=name)
        panel[name] = data
    if not panel:
        raise InputError(
            f"{sheets[0].file} is not the Global VAR database's country data: no sheet "
            "has the columns y, Dp and r."
        )
    return panel
