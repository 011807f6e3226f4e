"""The results that a suite is set beside, from this release or an earlier one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hlwlib import equations
from hlwlib._dates import by_quarter
from hlwlib._display.folder import Folder, read_folder, reading
from hlwlib._display.result import rstar_path
from hlwlib._errors import InputError, warn_all
from hlwlib._files import result_folder, user_path
from hlwlib._findings import gravest_first
from hlwlib._saved.compare import read_one
from hlwlib._saved.load import has_only_draws
from hlwlib._suite.entry import ENTRY, entry_in, read_record
from hlwlib._suite.models import Member

_MOST_REVISION = 0.1
_BY_KIND = {"hlw-posterior": "bayes", "shadow-rate": "shadow"}


@dataclass(frozen=True, eq=False)
class Earlier:
    """A saved result: its last r*, and what tells which model it is."""

    folder: Path
    name: str
    quarter: str
    rstar: float
    grade: str
    inputs: pd.DataFrame
    text: str = ""
    settings: str = ""
    run: str = ""
    longer: bool = False
    is_own: bool = False  # known to be the user's equations


def _is_result(folder: Path) -> bool:
    return (result_folder(folder) / "parameters.json").exists() or has_only_draws(
        folder
    )


def _name(record: dict, folder: Path) -> str:
    """Return the name that a suite would give a result that no suite wrote."""
    kind, text = record["kind"], record.get("text", "")
    if kind in ("hlw", "hlw-archived"):
        return str(record["model"])
    if kind.startswith("anchored"):
        return "anchored"
    if kind == "trends":
        return record["variant"]["name"].replace("baseline", "trends")
    # The shelf's texts may change between releases, but for their first lines.
    titles = {equations.shelf(x).text.partition("\n")[0]: x for x in equations.SHELF}
    return _BY_KIND.get(kind) or titles.get(text.partition("\n")[0], folder.name)


def _opened(folder: Path) -> Earlier | None:
    _, estimates, findings = read_one(folder)
    if "rstar_smoothed" not in estimates:
        return None
    path = by_quarter(rstar_path(estimates)).rstar
    grade = gravest_first(findings)[0].grade if findings else "sound"
    last = str(path.index[-1]), float(path.iloc[-1]), grade
    if has_only_draws(folder):
        return Earlier(folder, "shadow", *last, pd.DataFrame())
    saved = read_folder(folder)
    with reading(folder / "parameters.json"):
        name, text = _name(saved.record, folder.resolve()), saved.record.get("text", "")
    if not (file := result_folder(folder) / ENTRY).is_file():
        return Earlier(folder, name, *last, saved.inputs, text)
    entry = entry_in({ENTRY: file.read_bytes()}, file.parent)
    known = Earlier(folder, entry.name, *last, saved.inputs, text)
    known = replace(known, is_own=not entry.model)
    return replace(known, settings=entry.settings, run=entry.run, longer=entry.longer)


def read_previous(place: Folder) -> list[Earlier]:
    """Open a suite's folder, one result's, or a folder of results."""
    path = user_path(place)
    if not path.exists():
        raise InputError(f"There are no previous results at {path}: it does not exist.")
    folders = [path] if _is_result(path) else sorted(path.glob("[!.]*/"))
    runs = None
    if (index := path / "note.json").is_file():
        record = read_record(index)
        with reading(index):
            runs = {path / Path(x).name: run for x, run in record["runs"].items()}
        folders = list(runs)
    found = [_opened(x) for x in folders if runs is not None or _is_result(x)]
    for one in filter(None, found):
        if runs is not None and one.run != runs[one.folder]:
            raise InputError(
                f"{one.folder} has been replaced since the note in {path} was written. "
                "Run that suite again to its end."
            )
    if not any(found):
        raise InputError(f"{path} holds no result of hlwlib that has an r*.")
    return list(filter(None, found))


def counterpart(one: Member, earlier: Sequence[Earlier]) -> Earlier | None:
    """Return the same model's previous result: by name, equations or procedure."""
    editions = ("hlw2017", "hlw2020", "hlw2023")
    for is_it in (
        lambda x: x.name == one.name and (not x.run or x.is_own == (not one.model)),
        lambda x: one.text and x.text == one.text and not x.run,
        lambda x: one.model in editions and x.name in editions and not x.is_own,
    ):
        if found := next(filter(is_it, earlier), None):
            return found
    return None


def revisions(earlier: Sequence[Earlier], data: pd.DataFrame) -> Iterator[str]:
    """Say how many quarters are new, and which of the old values were revised."""
    tables = [by_quarter(x.inputs) for x in earlier if not x.inputs.empty]
    if not tables:
        return
    old = pd.concat(tables).groupby(level=0).first()
    # The units of GDP mean nothing, so it is its growth that can be revised.
    old, new = (x.assign(**x.filter(["gdp_log"]).diff()) for x in (old, data))
    counts = (np.abs(new - old) > 1e-8).sum()
    revised = [f"{name} in {count}" for name, count in counts[counts > 0].items()]
    last = old.iloc[-1].reindex(new.columns.intersection(old.columns))
    come = last.index[
        last.isna() & new.reindex([last.name]).iloc[0][last.index].notna()
    ]
    added = int((data.index > old.index[-1]).sum())
    yield f"The data have {added or 'no'} new quarter{'s' * (added != 1)}."
    if len(come):
        yield f"For {last.name}, {' and '.join(come)} has now arrived."
    # Interest rates are all but never revised.
    if ((new - old).filter(["interest"]).abs().median() > _MOST_REVISION).any():
        doubt = "Most past interest rates differ. Is it the same economy?"
        warn_all([doubt])
        yield doubt
    if revised:
        yield f"Earlier quarters were revised: {', '.join(revised)}."
    else:
        yield "No earlier value was revised."
