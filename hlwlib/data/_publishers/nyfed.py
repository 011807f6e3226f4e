"""The New York Fed's workbooks of LW and HLW estimates.

Sheets and blocks of columns move between releases, so everything is found by label.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._catalog import economy_code
from hlwlib.data._tables.numbers import Cell, is_number, number, text
from hlwlib.data._tables.series import Found, dated_columns, wide
from hlwlib.data._tables.sheets import File, Sheet, key, read_sheets

_STATES = {
    "rstar": "rstar",
    "naturalrater": "rstar",
    "g": "g",
    "trendgrowthgannualized": "g",
    "z": "z",
    "otherdeterminantsz": "z",
    "outputgap": "output_gap",
    "adjustedoutputgap": "adjusted_gap",
}
_RENAMED = {
    "a_y,1": "a_y1",
    "a_y,2": "a_y2",
    "sigma_y~": "sigma_gap",
    "sigma_y*": "sigma_ystar",
    "sigma_r*": "sigma_rstar",
    "kappa_2020q2-q4": "kappa_2020",
    "log likelihood": "loglike",
    # Laubach and Williams number their parameters.
    "a_1": "a_y1",
    "a_2": "a_y2",
    "a_3": "a_r",
    "b_3": "b_y",
    "b_4": "b_oil",
    "b_5": "b_import",
    "sigma_1": "sigma_gap",
    "sigma_2": "sigma_pi",
    "sigma_3": "sigma_z",
    "sigma_4": "sigma_ystar",
    "sigma_5": "sigma_g",
}
_IMPLIED = ("lambda_g", "lambda_z", "sigma_g", "sigma_z", "sigma_rstar", "loglike")
_STATE_ERRORS = {"y*": "potential", "r*": "rstar", "g": "g"}


@dataclass(frozen=True)
class Published:
    """One economy's results, as the New York Fed published them.

    Attributes
    ----------
    model : str
        "hlw2017", "hlw2020", "hlw2023" or "lw2023"; "lw" for older LW releases.
    filtered, smoothed : DataFrame
        ``rstar``, ``g``, ``z`` and ``output_gap`` by quarter. Their span is the
        sample. Only LW releases have two-sided estimates; otherwise ``smoothed`` is
        None. The 2020 releases add ``unadjusted_gap``, which includes φ d.
    params : Series
        Stage 3's parameters, under the names of ``fit.params``.
    std_errors : Series
        Their standard errors, which only LW releases give.
    implied : Series
        ``lambda_g``, ``lambda_z``, ``sigma_g``, ``sigma_z``, ``sigma_rstar`` and, for
        LW, ``loglike``. HLW annualise ``sigma_g``; LW do not.
    state_errors : DataFrame
        The ``mean`` and ``final`` standard errors (rows) of ``potential``, ``rstar``
        and ``g`` (columns).
    kappa_windows : dict
        The first and last quarter of each κ that was estimated, not imposed.
    has_inputs : bool
        Whether `read_inputs` can take this economy's data from the workbook.
    """

    model: str
    filtered: pd.DataFrame
    smoothed: pd.DataFrame | None
    params: pd.Series
    std_errors: pd.Series
    implied: pd.Series
    state_errors: pd.DataFrame
    kappa_windows: dict[str, tuple[str, str]]
    has_inputs: bool


def read_published(path: File) -> dict[str, Published]:
    """Read a "current estimates" workbook, LW or HLW, by economy ("us", "ca", ...)."""
    sheets = read_sheets(path)
    paths = next(filter(None, map(_estimates, sheets)), None)
    if paths is None or not _parameter_sheet(sheets):
        raise InputError(
            f"{sheets[0].file} is not one of the New York Fed's workbooks of current "
            "estimates: it has no sheet of estimates or none of parameters."
        )
    results = {}
    for economy in dict.fromkeys(economy for economy, _ in paths):
        cells = _parameters(sheets, economy)
        values = pd.Series({k: _value(cell) for k, cell in cells.items()}, dtype=float)
        values = values.dropna()
        errors = values.filter(like="se:").rename(lambda name: name[3:]).abs()
        plain = values[[":" not in name for name in values.index]]
        imposed = [n for n in plain.index if "kappa" in n and n not in _windows(cells)]
        results[economy] = Published(
            model=_model(cells),
            filtered=paths[economy, "filtered"],
            smoothed=paths.get((economy, "smoothed")),
            params=plain.drop([*_IMPLIED, *imposed], errors="ignore"),
            std_errors=errors,
            implied=plain.filter(_IMPLIED),
            state_errors=pd.DataFrame(
                {
                    name: {
                        row: values.get(f"{row}:{name}") for row in ("mean", "final")
                    }
                    for name in _STATE_ERRORS.values()
                },
                dtype=float,
            ),
            kappa_windows=_windows(cells),
            has_inputs=economy in _input_sheets(sheets),
        )
    return results


def read_real_time(path: File) -> pd.DataFrame:
    """Read a "real-time estimates" workbook, which has a sheet for each release.

    Returns
    -------
    DataFrame
        The one-sided ``rstar``, ``g``, ``z`` and ``output_gap``, indexed by
        ``economy``, ``release`` (its last quarter of data) and ``quarter``.
    """
    sheets = read_sheets(path)
    frames = {
        (economy, frame.index[-1]): frame
        for sheet in sheets
        for (economy, side), frame in _estimates(sheet).items()
        if side == "filtered"
    }
    if not frames:
        raise InputError(f"{sheets[0].file} has no sheet of New York Fed estimates.")
    return pd.concat(frames, names=["economy", "release", "quarter"]).sort_index()


def all_series(sheets: Sequence[Sheet]) -> Found:
    """Return a workbook's estimates and inputs, by sheet and label, if it has any."""
    found = {
        f"{sheet.name}/{economy}/{side}/{state}": frame[state].dropna()
        for sheet in sheets
        for (economy, side), frame in _estimates(sheet).items()
        for state in frame
    }
    for sheet in sheets if found else []:
        if sheet.name in _input_sheets(sheets).values():
            found |= {f"{sheet.name}/{k}": v for k, v in wide(sheet, 0).items()}
    return found


def _estimates(sheet: Sheet) -> dict[tuple[str, str], pd.DataFrame]:
    """Read two rows of labels: states over economies (HLW), or sides over states."""
    starts = [i for i, row in enumerate(sheet.rows[:30]) if key(row[0]) == "date" and i]
    if not starts:
        return {}
    names, block = {}, ""
    above, labels = sheet.rows[starts[0] - 1 : starts[0] + 1]
    for j, label in enumerate(labels):
        block = key(above[j]) or block
        if block in _STATES and (economy := economy_code(label)):
            names[j] = (economy, "filtered", _STATES[block])
        elif "sided" in block and key(label) in _STATES:
            side = "smoothed" if block.startswith("two") else "filtered"
            names[j] = ("us", side, _STATES[key(label)])
    paths: dict[tuple[str, str], dict[str, pd.Series]] = {}
    for j, series in dated_columns(sheet, starts[0] + 1, list(names)).items():
        economy, side, state = names[j]
        paths.setdefault((economy, side), {})[state] = series
    frames = {}
    for name, states in paths.items():
        if "adjusted_gap" in states:
            states["unadjusted_gap"] = states["output_gap"]
            states["output_gap"] = states["adjusted_gap"]
        order = ["rstar", "g", "z", "output_gap", "unadjusted_gap"]
        frames[name] = pd.DataFrame(states).filter(order).rename_axis("quarter")
    return frames


def _parameter_sheet(sheets: Sequence[Sheet]) -> Sheet | None:
    for sheet in sheets:
        labels = (key(row[0]) for row in sheet.rows)
        if key(sheet.name) == "parameters" and "lambdag" in labels:
            return sheet
    return None


def _parameters(sheets: Sequence[Sheet], economy: str) -> dict[str, Cell]:
    """Return an economy's cells by our names; standard errors get a prefix."""

    def name(label: Cell) -> str:
        return _RENAMED.get(text(label).lower(), text(label).lower())

    sheet = _parameter_sheet(sheets)
    rows = sheet.rows if sheet else []
    cells: dict[str, Cell] = {}
    column, section, across = 1, "", rows[:0]
    for above, row in zip([[], *rows], rows, strict=False):
        label, codes = key(row[0]), [economy_code(cell) for cell in row]
        if label == "parameter":
            if economy not in codes:
                return {}
            column = codes.index(economy)
        elif label in ("estimate", "se"):  # LW's parameters run across
            across = across or [above]
            prefix = "se:" * (label == "se")
            pairs = zip(across[0][1:], row[1:], strict=False)
            cells |= {prefix + name(head): cell for head, cell in pairs if head}
        elif label.startswith(("sesample", "sefinal")):
            section = "final" if "final" in label else "mean"
        elif section and row[0] in _STATE_ERRORS:
            cells[f"{section}:{_STATE_ERRORS[text(row[0])]}"] = row[column]
        elif label not in ("", "tstat") and row[column] != "":
            cells[name(row[0])] = row[column]
    return cells


def _value(cell: Cell) -> float | None:
    return number(cell.rstrip("†‡*") if isinstance(cell, str) else cell)


def _windows(cells: dict[str, Cell]) -> dict[str, tuple[str, str]]:
    """Return the κ windows that were free. A dagger marks a value that was imposed."""
    return {
        name: (f"{year[1]}Q{2 if year[1] == '2020' else 1}", f"{year[1]}Q4")
        for name, cell in cells.items()
        if (year := re.fullmatch(r"kappa_(\d{4})", name)) and is_number(cell)
    }


def _model(cells: dict[str, Cell]) -> str:
    scaled = any(name.startswith("kappa") for name in cells)
    if "b_oil" in cells:
        return "lw2023" if scaled else "lw"
    return "hlw2023" if scaled else "hlw2020" if "phi" in cells else "hlw2017"


def _input_sheets(sheets: Sequence[Sheet]) -> dict[str, str]:
    """Return the sheets called "CA input data" and so on. LW's names no economy."""
    names = [sheet.name for sheet in sheets if key(sheet.name).endswith("inputdata")]
    prefixes = [key(name).removesuffix("inputdata") or "us" for name in names]
    return {economy_code(p) or p: name for p, name in zip(prefixes, names, strict=True)}


def input_sheet(
    sheets: Sequence[Sheet], economy: str | None, sheet: str | None
) -> tuple[str | None, dict[str, Any]]:
    """Choose the sheet for an economy, and say what the workbook knows about it."""
    file, inputs = sheets[0].file, _input_sheets(sheets)
    code = None if economy is None else economy_code(economy) or key(economy)
    official = _parameter_sheet(sheets) is not None
    if not inputs and (official or any(map(_estimates, sheets[:2]))) and not sheet:
        raise InputError(
            f"{file} has the New York Fed's estimates but not their inputs. HLW "
            "workbooks have had inputs since 2023: see `hlwlib fetch nyfed`."
        )
    about: dict[str, Any] = {}
    if sheet is not None:
        owner = next((c for c, name in inputs.items() if key(name) == key(sheet)), None)
        if owner and code and owner != code:
            raise InputError(f"Sheet {sheet!r} of {file} is not for {economy!r}.")
        code, official = owner or code, official and owner is not None
    elif official or (code and inputs):
        if code is None and len(inputs) > 1:
            about["notes"] = [
                f"The workbook has inputs for {', '.join(inputs)}. No economy was "
                "chosen, so these are for us."
            ]
        code = code or "us"
        if code not in inputs:
            raise InputError(
                f"{file} has no inputs for the economy {economy or code!r}. It has "
                f"them for {', '.join(inputs)}."
            )
        sheet = inputs[code]
    elif code:
        names = (
            s.name for s in sheets if (economy_code(s.name) or key(s.name)) == code
        )
        sheet = next(names, None)
        others = [repr(s.name) for s in sheets if economy_code(s.name)]
        if sheet is None and others:
            raise InputError(
                f"{file} has no sheet for the economy {economy!r}. It has "
                f"{', '.join(others)}. Use --sheet (sheet= in Python) for another."
            )
    if code:
        about["economy"] = code
    if official and code:
        cells = _parameters(sheets, code)
        about["model"] = "lw2023" if "b_oil" in cells else "hlw2023"
        if windows := _windows(cells):
            about["kappa_windows"] = windows
    return sheet, about
