"""Choose among the columns of a file those that the inputs are made from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib.data._inputs.advice import missing_message
from hlwlib.data._inputs.checks import SURVEYS
from hlwlib.data._inputs.labels import NAMES, STAND_INS
from hlwlib.data._tables.headers import Header, matching
from hlwlib.data._tables.numbers import text
from hlwlib.data._tables.sheets import key
from hlwlib.data._tables.words import plain_labels

_SAYS_REAL = re.compile("real|^rgdp|constant|chain|volume")
_SCALES = {
    "the log to base 10": 1 / np.log(10),
    "the log to base 2": 1 / np.log(2),
    "100 × the log": 100,
}


def needed_columns(
    headers: list[Header],
    wanted: Sequence[str],
    columns: Mapping[str, str],
    gdp_is_log: bool,
    notes: list[str],
) -> list[Header]:
    """Keep the columns that will be used, and insist on those that must be."""
    if "gdp_log" in wanted and "gdp" not in columns and not gdp_is_log:
        for header in headers:
            notes += _settle_gdp(header, is_mapped="gdp_log" in columns)
    main = headers[0].matches
    if gdp_is_log and "gdp" in main and "gdp" not in columns:
        main.setdefault("gdp_log", main["gdp"])  # as in older LW workbooks
    if all(main.keys() & pair for pair in STAND_INS.items()):
        # One sheet has the inputs, so others give only what is asked for by name.
        others = {*columns, *SURVEYS, *(wanted - NAMES.keys())} - main.keys()
        headers = headers[:1] + [_with_only(header, others) for header in headers[1:]]
    found = {name for header in headers for name in header.matches}
    found -= {n for n, other in STAND_INS.items() if other in columns} - columns.keys()

    needed = set(wanted)
    if "interest" in needed - found:
        needed.add("inflation_expectations")
    if "inflation_expectations" in needed - found:
        needed |= {"inflation", "interest", "real_rate"} & (found | {"inflation"})
    absent = [name for name in STAND_INS if name in needed - found]
    if missing := [name for name in absent if STAND_INS[name] not in found]:
        raise InputError(missing_message(missing, headers))
    needed = found & {*needed, *(STAND_INS[name] for name in absent)}
    if not needed:
        raise InputError(
            f"{headers[0].sheet} has none of the columns {', '.join(wanted)}. Its "
            f"labels are {headers[0].listing()}."
        )
    return [_with_only(h, needed) for h in headers if needed & h.matches.keys()]


def _with_only(header: Header, names: set[str]) -> Header:
    kept = {n: js for n, js in header.matches.items() if n in names or n == "date"}
    return replace(header, matches=kept)


def _settle_gdp(header: Header, is_mapped: bool) -> list[str]:
    """Correct the match for GDP by what stands beside it, and return notes on that."""
    matches = header.matches
    if {"gdp", "gdp_log"} <= matches.keys() and not is_mapped:
        usual = {"gdp_log": [s for s in NAMES["gdp_log"] if isinstance(s, str)]}
        if not matching(header.labels, usual, {}):
            del matches["gdp_log"]  # a level is safer than an everyday label for a log
    if "gdp_log" in matches:
        return _natural_log(header)
    return _real_gdp(header) if "gdp" in matches else []


def _real_gdp(header: Header) -> list[str]:
    """Where "GDP" outgrows a column that says it is real GDP, take that, and say so."""
    labels = header.labels
    is_real = [
        bool(_SAYS_REAL.search(key(" ".join(plain_labels(text(label))))))
        for label in labels
    ]
    candidates = [
        label if real else "" for label, real in zip(labels, is_real, strict=True)
    ]
    j = min(header.matches["gdp"], key=is_real.__getitem__)
    for k in [] if is_real[j] else matching(candidates, NAMES, {}).get("gdp", []):
        both = pd.concat([header.values(j), header.values(k)], axis=1).dropna()
        if len(both) > 8 and (both > 0).all(axis=None):
            ratio, real = np.log(both[0] / both[1]), np.log(both[1])
            if min(ratio.std(), real.std()) > 0.01 and ratio.corr(real) > 0.5:
                header.matches["gdp"] = sorted({*header.matches["gdp"], k} - {j})
                return [f"{labels[j]!r} outgrows {labels[k]!r}, so it must be nominal."]
    return []


def _natural_log(header: Header) -> list[str]:
    """Where log GDP is another log of a column beside it, take that, and say so."""
    j, labels = header.matches["gdp_log"][0], header.labels
    logs = header.values(j)
    for k in range(len(labels)) if len(logs) > 8 else []:
        level = header.values(k).reindex(logs.index).dropna()
        if len(level) < len(logs) / 2 or level.min() <= 0:
            continue
        for kind, scale in _SCALES.items():
            if np.allclose(scale * np.log(level), logs[level.index], rtol=2e-3):
                del header.matches["gdp_log"]
                header.matches["gdp"] = [k]
                return [f"{labels[j]!r} is {kind} of {labels[k]!r}, which replaced it."]
    return []
