"""Several models' r* on one chart and in one table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from hlwlib._dates import by_quarter
from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.figure import Panel, stacked
from hlwlib._display.folder import Folder, read_folder, report, to_csv
from hlwlib._display.result import Result, rstar_path
from hlwlib._display.text import Shown, Text, layout
from hlwlib._errors import InputError
from hlwlib._files import user_path, write_result
from hlwlib._findings import GRADES, Finding
from hlwlib._saved.load import has_only_draws, load_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = {"rstar": "r*", "lower": "5%", "upper": "95%"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """What :func:`compare` returns.

    Attributes
    ----------
    paths : dict of DataFrame
        By name, two-sided ``rstar`` with the ``lower`` and ``upper`` ends of its 90%
        band. For the shadow-rate model it is the trend real rate. Months are averaged
        over each quarter, and a year's estimate stands for its four.
    warnings : list of str
        The gravest finding of each result that has any.
    """

    paths: Mapping[str, pd.DataFrame]
    warnings: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """All the paths, with a row for each ``quarter`` and ``model``."""
        return pd.concat(self.paths, names=["model", "quarter"]).swaplevel()

    def summary(self) -> Text:
        """Return each estimate in the last quarter that all have, and in its own."""
        ends = {name: path.index[-1] for name, path in self.paths.items()}
        head, tables = "The estimates have no quarter in common", {}
        if all((shared := min(ends.values())) in p.index for p in self.paths.values()):
            rows = self.table.loc[shared]
            tables[f"In {shared}, with 90% bands"] = rows.rename(columns=_COLUMNS)
            head = (
                f"r* in {shared}: from {rows.rstar.min():z.2f} "
                f"({rows.rstar.idxmin()}) to {rows.rstar.max():z.2f} percent "
                f"({rows.rstar.idxmax()})"
            )
        if len(set(ends.values())) > 1:
            latest = pd.DataFrame({name: p.iloc[-1] for name, p in self.paths.items()})
            latest = latest.T.rename(columns=_COLUMNS).assign(quarter=pd.Series(ends))
            tables["The latest of each"] = latest
        note = (
            "Each estimate is two-sided. The models define r* in their own ways, and "
            "a band counts only the uncertainty within its own model."
        )
        return layout(head, tables, self.warnings, [note], digits=2)

    def _panel(self) -> Panel:
        return Panel(
            "r*, with 90% bands",
            {name: path.rstar for name, path in self.paths.items()},
            "percent a year",
            {name: (path.lower, path.upper) for name, path in self.paths.items()},
        )

    def plot(self) -> "Figure":
        """Draw the paths with their bands."""
        return stacked([self._panel()])

    def save(self, folder: Folder) -> None:
        """Write ``comparison.csv`` and ``comparison.html``."""
        summary = self.summary()
        page = [chart([self._panel()]), html.heading("Summary"), summary.details]
        rows = self.table.reset_index("model")
        # A spreadsheet would take these names for formulas.
        rows["model"] = rows.model.str.replace(r"^(?=\s*[=+@-])", "'", regex=True)
        shown = report("r* by model", summary, page)
        write_result(folder, {"comparison.csv": to_csv(rows), "comparison.html": shown})


def compare(*results: Any) -> Comparison:
    """Set the r* of any models side by side.

    Parameters
    ----------
    *results
        Folders that were saved, or results themselves, the shadow-rate model's
        included. To choose their names, give one dict of them. One list will do too.
    """
    if len(results) == 1 and isinstance(results[0], list | tuple):
        results = tuple(results[0])
    if len(results) == 1 and isinstance(results[0], Mapping):
        named = {str(name): _read(one) for name, one in results[0].items()}
    else:
        entries = list(map(_read, results))
        names = [name for name, _, _ in entries]
        labels = [
            f"{name} ({i})" if names.count(name) > 1 else name
            for i, name in enumerate(names, start=1)
        ]
        named = dict(zip(labels, entries, strict=True))
    if not named:
        raise InputError("There is nothing to compare. Name some folders or results.")
    paths, doubts = {}, []
    for name, (_, estimates, findings) in named.items():
        if "rstar_smoothed" not in estimates:
            raise InputError(f"{name} has no series called rstar to compare.")
        paths[name] = by_quarter(rstar_path(estimates))
        if findings:
            gravest = max(findings, key=lambda found: GRADES.index(found.grade))
            doubts.append(f"{name}: {gravest.text}")
    return Comparison(paths, doubts)


def _read(one: Any) -> tuple[str, pd.DataFrame, Sequence[Finding]]:
    """Return the name, the estimates and the findings of a folder or a result."""
    if isinstance(one, Result):
        return one._name, one._estimates(), one.findings
    if not isinstance(one, str | PathLike):
        raise InputError(f"A {type(one).__name__} is neither a folder nor a result.")
    name = user_path(one).resolve().name
    if has_only_draws(one):
        return name, *_read(load_fit(one))[1:]
    saved = read_folder(one)  # nothing need be computed
    return name, saved.estimates, saved.findings
