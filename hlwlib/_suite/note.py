"""What a suite returns: its table, its headline, and the files of its note."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hlwlib._display import overview
from hlwlib._display.figure import stacked
from hlwlib._display.folder import Files, Folder, as_text, to_csv, to_json
from hlwlib._display.result import Result, odds
from hlwlib._display.text import Shown, Text, layout
from hlwlib._errors import InputError, warn_all
from hlwlib._files import check_out, checksum, user_path, write_result
from hlwlib._origin import economy_name, origin
from hlwlib._saved.load import load_fit
from hlwlib._suite.content import CAUSES, Content, count_of
from hlwlib._suite.entry import ENTRY, VERSIONS, Entry
from hlwlib._suite.models import Options
from hlwlib._suite.page import page
from hlwlib._suite.workbook import workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ["quarter", "rstar", "lower", "upper", "grade", "probability_tight"]
_CHANGE = ["previous_quarter", "previous_rstar", "change", *CAUSES]
_DIGITS = 6
# By a part of an update, its column. Any other part is the news in some series.
_CAUSE = {
    "revisions": "revised_data",
    "reestimation": "new_parameters",
} | dict.fromkeys(["sampling", "settings", "judgement"], "other")
_WITH_THE = ("United", "Netherlands", "Philippines", "Bahamas", "Gambia")


def _row(entry: Entry) -> dict[str, Any]:
    row: dict[str, Any] = {
        "grade": entry.grade,
        "probability_tight": entry.probability_tight,
        "assumes": entry.assumes,
        "finding": "".join(entry.findings[:1]),
    }
    if entry.values:
        row |= entry.path.iloc[-1].to_dict()
    # A change from an estimate that should not have been quoted is no news.
    if (old := entry.previous) and not (entry.usable and old["grade"] == "unusable"):
        row |= {"previous_quarter": old["quarter"], "previous_rstar": old["rstar"]}
        row["change"] = row["rstar"] - pd.Series([old["rstar"]], dtype=float)[0]
        if "parts" in old:
            parts = pd.Series(old["parts"], dtype=float)
            sums = parts.groupby(lambda name: _CAUSE.get(name, "new_data")).sum()
            row |= sums.reindex(list(CAUSES), fill_value=0.0).to_dict()
    return row


def _between(values: Iterable[str]) -> str:
    """Put a sorted list of figures in words, as one or as a range."""
    low, *others = values
    return low if low == [low, *others][-1] else f"between {low} and {others[-1]}"


def _chances(values: Sequence[float]) -> str:
    """Put a sorted list of probabilities in words."""
    low, high = odds(values[0]), odds(values[-1])
    if low == high or not (values[0] < 0.01 or values[-1] > 0.99):
        return _between([low, high])
    if values[0] < 0.01 and values[-1] > 0.99:
        return f"anything from {low} to {high}"
    return f"at most {high}" if values[0] < 0.01 else f"at least {low}"


@dataclass(frozen=True, eq=False, repr=False)
class Suite(Shown):
    """What :func:`suite` returns.

    Attributes
    ----------
    data : DataFrame
        The columns that some model read, up to the note's quarter.
    not_run : dict of str
        By name, why a default model was not tried.
    """

    data: pd.DataFrame
    not_run: Mapping[str, str]
    _entries: Sequence[Entry]
    _folders: Mapping[str, Files]
    _options: Options
    _texts: Mapping[str, str]  # the user's equations
    _since: Sequence[str] | None  # what else has changed, if there was a previous run
    _previous: Sequence[Path]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of ``note.csv``, by ``model``, with the usable ones first.

        The columns are ``quarter``; ``rstar`` with the ``lower`` and ``upper`` ends of
        its 90% band; ``grade``, which may be "failed" too; ``probability_tight``, if
        the estimate is usable; ``assumes``; and the gravest ``finding``.

        With a previous result there are also ``previous_quarter``, ``previous_rstar``
        and ``change``. That is the sum of ``new_data``, ``revised_data``,
        ``new_parameters`` and ``other``, which are empty if the cause is unknown. All
        are empty for a usable estimate whose previous one was unusable.
        """
        names = pd.Index([x.name for x in self._entries], name="model")
        columns = [
            *_COLUMNS,
            "assumes",
            "finding",
            *_CHANGE * (self._since is not None),
        ]
        table = pd.DataFrame(map(_row, self._entries), names).reindex(columns=columns)
        words = ["quarter", "grade", "assumes", "finding", "previous_quarter"]
        numbers = table.drop(columns=words, errors="ignore").astype(float)
        return table.assign(quarter=self._options.end, **numbers.round(_DIGITS) + 0.0)

    @property
    def paths(self) -> dict[str, pd.DataFrame]:
        """By name, each usable model's ``rstar``, ``lower`` and ``upper``."""
        return {x.name: x.path for x in self._entries if x.usable}

    @cached_property
    def results(self) -> dict[str, Result]:
        """By name, the result of each model that did not fail."""
        found = {}
        for name, files in self._folders.items():
            with tempfile.TemporaryDirectory() as folder:
                write_result(folder, files)
                found[name] = load_fit(folder)
        return {x.name: found[x.name] for x in self._entries if x.name in found}

    @property
    def _real_rate(self) -> pd.Series:
        rates = self.data.reindex(columns=["interest", "inflation_expectations"])
        rates = rates.apply(pd.to_numeric, errors="coerce")
        return rates.interest - rates.inflation_expectations

    @property
    def headline(self) -> str:
        """One sentence, with the range of the usable estimates. It has no average."""
        rows, place = self.table.loc[list(self.paths)], economy_name(self.data)
        if place.startswith(_WITH_THE) or place == "Euro area":
            place = f"the {place.replace('Euro', 'euro')}"
        gdp = self.data.get("gdp_log")
        is_nowcast = gdp is not None and pd.isna(gdp.iloc[-1])
        when = f"in {self._options.end}{' (a nowcast)' * is_nowcast}"
        what = f"r* for {place} {when}" if place else f"r* {when}"
        if rows.empty:
            return f"No model gives a usable estimate of {what}."
        level = _between(f"{x:z.1f}" for x in sorted(rows.rstar))
        words = (
            f"{count_of(len(rows), 'model').capitalize()} put{'s' * (len(rows) == 1)} "
            f"{what} {'at ' * (' ' not in level)}{level} percent"
        )
        chances = sorted(rows.probability_tight.dropna())
        if not chances or pd.isna(rate := self._real_rate.iloc[-1]):
            return f"{words}."
        return (
            f"{words}; with the real rate at {rate:z.1f}, the probability that policy "
            f"is tight is {_chances(chances)}."
        )

    def _changes(self) -> Iterator[str]:
        """Yield a sentence on how far the estimates moved, and one on why."""
        names = [
            x.name
            for x in self._entries
            if x.usable and x.previous and x.previous["grade"] != "unusable"
        ]
        if self._since is None:
            return
        if not names:
            yield "No usable estimate has a usable previous one to be set beside."
            return
        rows = self.table.loc[names]
        when = " and ".join(sorted(set(rows.previous_quarter)))
        if rows.filter(_CHANGE[2:]).abs().max(axis=None) < 0.005:
            yield f"No estimate has moved from the previous one, for {when}."
        else:
            moves = _between(f"{x:+z.2f}" for x in sorted(rows.change))
            yield f"From the previous result, for {when}, the change is {moves} points."
            if (sizes := rows[list(CAUSES)].abs().mean()).notna().any():
                cause = CAUSES[str(sizes.idxmax())].lower()
                cause = cause.replace("other", "sampling noise or other settings")
                yield f"On average the largest part comes from {cause}."
        unknown: dict[str, list[str]] = {}
        for entry in [x for x in self._entries if x.name in names]:
            if why := entry.previous.get("why", "").partition(". ")[0]:
                unknown.setdefault(why, []).append(entry.name)
        for why, models in unknown.items():
            yield f"For {', '.join(models)} the cause cannot be given: {why}."

    def summary(self) -> Text:
        """Return the headline and each usable estimate, and what was left out."""
        rows = self.table.loc[list(self.paths)]
        shown = rows[["rstar", "lower", "upper", "grade"]].assign(
            tight=rows.probability_tight.map(odds)
        )
        shown = shown.rename(columns={"rstar": "r*", "lower": "5%", "upper": "95%"})
        tables = {f"In {self._options.end}": shown} if len(rows) else {}
        if "change" in rows and rows.change.notna().any():
            tables["Why r* moved"] = rows[_CHANGE[2:]].dropna(how="all")
        others = [x for x in self._entries if not x.usable]
        notes = [
            f"{x.name} is left out, as {x.grade}: {overview.briefly(x.code)}."
            for x in others
        ]
        head = "\n".join([self.headline, *self._changes()])
        doubts = [f"{x.name}: {x.findings[0]}" for x in others]
        return layout(head, tables, doubts, [*notes, overview.KEY], digits=2)

    def plot(self) -> "Figure":
        """Draw the usable estimates against the real rate."""
        if not self.paths:
            raise InputError("No model gives a usable estimate to draw.")
        first = min(path.index[0] for path in self.paths.values())
        return stacked([overview.lines(self.paths, self._real_rate[first:])])

    def save(self, folder: Folder) -> None:
        """Write a folder for each model, and the note.

        The note is ``note.html``, ``note.xlsx`` and ``note.csv``. ``note_inputs.csv``
        has the data to the last digit. ``note.json`` has the ``format_version``, 1, the
        checksums of those files, and under ``runs`` the models' folders.
        """
        entries = [x for x in self._entries if x.name in self._folders]
        check_apart(self._previous, folder, entries)
        check_out(folder, "suite", self._sources)
        places = {x.name: user_path(folder) / x.folder for x in entries}
        for place in places.values():
            check_out(place, "update", self._sources)
        for name, place in places.items():
            write_result(place, self._folders[name], sources=self._sources)
        self._write_note(folder)

    @property
    def _sources(self) -> list[str]:
        return [path] if (path := origin(self.data).path) else []

    def _write_note(self, folder: Folder) -> None:
        inputs = to_csv(self.data.set_axis(as_text(self.data.columns), axis=1), None)
        about = {
            "Command": origin(self.data).suite,
            "Models": ", ".join(x.name for x in self._entries),
            "Samples": ", ".join(
                f"{x.name} from {x.first}" for x in self._entries if x.first
            ),
            "Options": ", ".join(
                f"{k} = {x}"
                for k, x in self._options._asdict().items()
                if x is not None
            ),
            "With longer chains": ", ".join(x.name for x in self._entries if x.longer),
            "Inputs": f"note_inputs.csv, with the SHA-256 checksum {checksum(inputs)}",
            "Version": f"hlwlib {VERSIONS['hlwlib_version']}",
        }
        content = Content(
            self.data,
            self._real_rate,
            self.headline,
            list(self._changes()),
            self._since or [],
            self.table,
            self._entries,
            self.not_run,
            {name: text for name, text in about.items() if text},
            self._texts,
        )
        table = self.table.reset_index()
        table = table.assign(
            **{x: as_text(table[x]) for x in ("model", "assumes", "finding")}
        )
        text = table.to_csv(
            index=False, float_format=f"%.{_DIGITS}f", lineterminator="\n"
        )
        files = {
            "note.csv": text.encode(errors="backslashreplace"),
            "note.xlsx": workbook(content),
            "note_inputs.csv": inputs,
        }
        files["note.html"] = page(content)  # with a checksum, since people edit it
        runs = {x.folder: x.run for x in self._entries if x.name in self._folders}
        record = {"runs": runs, "files": {x: checksum(y) for x, y in files.items()}}
        files["note.json"] = to_json(VERSIONS | record)
        write_result(folder, files, sources=self._sources)
        found = [x.parent.name for x in sorted(user_path(folder).glob(f"*/{ENTRY}"))]
        warn_all(
            f"{user_path(folder) / name} is from an earlier run, and not of this note."
            for name in found
            if name not in runs
        )


def check_apart(previous: Iterable[Path], out: Folder, models: Iterable[Any]) -> None:
    """Refuse to write a suite over the results that it is set beside."""
    top = user_path(out).resolve()
    places = {top, *(top / one.folder for one in models)}
    for folder in map(Path.resolve, previous):
        if folder in places or (folder.parent == top and (top / "note.json").exists()):
            raise InputError(
                f"{out} holds the previous result. Write the new one elsewhere."
            )
