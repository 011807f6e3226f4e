"""One module for each folder of ``data/results``. ``make results`` runs them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hlwlib import Result
from hlwlib._files import bundled, write_files
from hlwlib._stored import RESULTS_FORMAT


def store(
    name: str, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]
) -> None:
    """Write tables, to six digits, where ``hlwlib.book.stored(name)`` reads them.

    An index is kept if it has a name.
    """
    folder = bundled("results", name)
    indexes = {
        table: [level for level in frame.index.names if level]
        for table, frame in tables.items()
    }
    manifest = {
        "format_version": RESULTS_FORMAT,
        "command": f"make results ONLY={name}",
        "settings": settings,
        "tables": indexes,
    }
    contents: dict[Path, str] = {
        folder / f"{table}.csv": frame.to_csv(
            index=bool(indexes[table]), float_format="%.6g", lineterminator="\n"
        )
        for table, frame in tables.items()
    }
    contents[folder / "manifest.json"] = json.dumps(manifest, indent=1) + "\n"
    write_files(contents)
    for stale in set(folder.glob("*.csv")) - set(contents):
        stale.unlink()


def verdict_of(result: Result) -> dict[str, Any]:
    """Return the grade, the codes behind it, and the last r*'s range over priors."""
    medians = result.prior_sensitivity.q50
    codes = [found.code for found in result.findings if found.grade != "sound"]
    return {
        "grade": result.grade,
        "findings": " ".join(dict.fromkeys(codes)),
        "priors_low": round(medians.min(), 2),
        "priors_high": round(medians.max(), 2),
    }
