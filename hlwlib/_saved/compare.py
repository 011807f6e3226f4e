"""Several models' r* on one chart and in one table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from hlwlib._dates import by_quarter
from hlwlib._display import html, overview
from hlwlib._display.figure import Panel, stacked
from hlwlib._display.folder import Folder, as_text, read_folder, to_csv
from hlwlib._display.result import Result, rstar_path
from hlwlib._display.text import Shown, Text, layout
from hlwlib._errors import InputError
from hlwlib._files import user_path, write_result
from hlwlib._findings import Finding, gravest_first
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

    Notes
    -----
    An ``unusable`` estimate stays in ``paths`` and the tables, and out of the headline
    and the figures.
    """

    paths: Mapping[str, pd.DataFrame]
    warnings: list[str]
    _worst: Mapping[str, Finding] = field(default_factory=dict, kw_only=True)

    @property
    def _grades(self) -> dict[str, str]:
        worst = self._worst
        return {x: worst[x].grade if x in worst else "sound" for x in self.paths}

    @property
    def _usable(self) -> dict[str, pd.DataFrame]:
        return {x: p for x, p in self.paths.items() if self._grades[x] != "unusable"}

    @property
    def _shared(self) -> pd.Period | None:
        """The last quarter that all the usable estimates have."""
        paths = self._usable.values()
        last = min((path.index[-1] for path in paths), default=None)
        return last if all(last in path.index for path in paths) else None

    @property
    def _headline(self) -> str:
        if not self._usable:
            return "None of the estimates is usable"
        if (shared := self._shared) is None:
            return "The estimates have no quarter in common"
        rstar = pd.Series({x: path.rstar[shared] for x, path in self._usable.items()})
        return (
            f"r* in {shared}: from {rstar.min():z.2f} ({rstar.idxmin()}) to "
            f"{rstar.max():z.2f} percent ({rstar.idxmax()})"
        )

    @property
    def table(self) -> pd.DataFrame:
        """All the paths, with a row for each ``quarter`` and ``model``."""
        return pd.concat(self.paths, names=["model", "quarter"]).swaplevel()

    def summary(self) -> Text:
        """Return each estimate in the last quarter that all have, and in its own."""
        ends, tables = {name: path.index[-1] for name, path in self.paths.items()}, {}
        grades = pd.Series(self._grades)
        if (shared := self._shared) is not None:
            rows = self.table.loc[shared].rename(columns=_COLUMNS)
            tables[f"In {shared}, with 90% bands"] = rows.assign(grade=grades)
        if set(ends.values()) != {shared}:
            latest = pd.DataFrame({name: p.iloc[-1] for name, p in self.paths.items()})
            latest = latest.T.rename(columns=_COLUMNS).assign(quarter=pd.Series(ends))
            tables["The latest of each"] = latest.assign(grade=grades)
        return layout(self._headline, tables, self.warnings, [overview.KEY], digits=2)

    def plot(self) -> "Figure":
        """Draw the usable paths with their bands, or all if none is usable."""
        paths = self._usable or self.paths
        lines = {name: path.rstar for name, path in paths.items()}
        bands = {name: (path.lower, path.upper) for name, path in paths.items()}
        return stacked([Panel("r*, with 90% bands", lines, "percent a year", bands)])

    def _page(self) -> bytes:
        shared, rows = self._shared, []
        for name, path in {**self._usable, **self.paths}.items():  # the usable first
            when = shared if shared in path.index else path.index[-1]
            latest = f"{path.rstar.iloc[-1]:z.2f} in {path.index[-1]}"
            cells = overview.cells(path.loc[when], self._grades[name])
            if name not in self._usable:
                cells = overview.left_out("unusable", self._worst[name].code)
            is_told = name in self._usable and path.index[-1] != shared
            rows.append((name, f"Its latest is {latest}." * is_told, cells))
        parts = [
            html.paragraph(self._headline, strong=True, kind="lead"),
            overview.together(self._usable),
            html.labelled(["Model", "r*", "90% band", "Grade"], rows),
            html.paragraph(overview.KEY, kind="aside"),
            overview.apart(self._usable),
            html.heading("What the checks found") * bool(self.warnings),
            *map(html.warning, self.warnings),
        ]
        return html.page("The natural rate, by model", parts)

    def save(self, folder: Folder) -> None:
        """Write ``comparison.csv`` and ``comparison.html``."""
        rows = self.table.reset_index("model")
        table = to_csv(rows.assign(model=as_text(rows.model)))
        write_result(folder, {"comparison.csv": table, "comparison.html": self._page()})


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
        named = {str(name): read_one(one) for name, one in results[0].items()}
    else:
        entries = list(map(read_one, results))
        names = [name for name, _, _ in entries]
        labels = [
            f"{name} ({i})" if names.count(name) > 1 else name
            for i, name in enumerate(names, start=1)
        ]
        named = dict(zip(labels, entries, strict=True))
    if not named:
        raise InputError("There is nothing to compare. Name some folders or results.")
    paths, worst = {}, {}
    for name, (_, estimates, findings) in named.items():
        if "rstar_smoothed" not in estimates:
            raise InputError(f"{name} has no series called rstar to compare.")
        paths[name] = by_quarter(rstar_path(estimates))
        if findings:
            worst[name] = gravest_first(findings)[0]
    doubts = [f"{name}: {found.text}" for name, found in worst.items()]
    return Comparison(paths, doubts, _worst=worst)


def read_one(one: Any) -> tuple[str, pd.DataFrame, Sequence[Finding]]:
    """Return the name, the estimates and the findings of a folder or a result."""
    if isinstance(one, Result):
        return one._name, one._estimates(), one.findings
    if not isinstance(one, str | PathLike):
        raise InputError(f"A {type(one).__name__} is neither a folder nor a result.")
    name = user_path(one).resolve().name
    if has_only_draws(one):
        return name, *read_one(load_fit(one))[1:]
    saved = read_folder(one)  # nothing need be computed
    return name, saved.estimates, saved.findings
