"""A saved run again, on new data, with a briefing on why r* moved."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hlwlib import plots
from hlwlib._display import html
from hlwlib._display.chart import REAL_RATE, chart
from hlwlib._display.figure import Panel
from hlwlib._display.folder import Files, Folder, as_text, read_folder, report
from hlwlib._display.result import Result, headline, rstar_path
from hlwlib._display.text import Shown, Text
from hlwlib._errors import EstimationWarning, InputError, warn_all
from hlwlib._files import user_path, write_result
from hlwlib._origin import ECONOMIES, heading, origin
from hlwlib._saved.load import load_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = {
    "revisions": "Revised data",
    "start": "Initial trend",
    "output": "News in GDP",
    "gdp_log": "News in GDP",
    "inflation": "News in inflation",
    "interest": "News in the real rate",
    "covid": "COVID indicator",
    "supply": "Oil and import prices",
    "judgement": "Judgement",
    "reestimation": "Re-estimation",
    "sampling": "Sampling noise",
    "settings": "Other settings",
}
_YEARS_SHOWN = 15


@dataclass(frozen=True, eq=False, repr=False)
class Update(Shown):
    """What :func:`update` returns.

    Attributes
    ----------
    fit : Result
        The new estimate.
    parts : Series
        The change in the latest r*, by cause. They add up to it.
    before, after : DataFrame
        The old and the new table of estimates.
    old_folder : Path
    """

    fit: Any
    parts: pd.Series
    before: pd.DataFrame
    after: pd.DataFrame
    old_folder: Path

    @property
    def _meanings(self) -> dict[str, str]:
        """By a part's name in ``change.csv``, what it is."""
        return {name: _PARTS.get(name, f"News in {name}") for name in self.parts.index}

    def summary(self) -> Text:
        """Return the briefing: r* and its verdict, the last figure, and the causes."""
        table = pd.DataFrame({"": self._meanings, "points": self.parts})
        table.loc["Total"] = "", self.parts.sum()
        return self._briefing({"Why r* moved": table})

    def _briefing(self, tables: Mapping[str, pd.DataFrame]) -> Text:
        old, new = rstar_path(self.before), rstar_path(self.after)
        parts, then = self.parts, old.index[-1]
        largest = str(parts.abs().idxmax())
        band, nowcast = (new.lower, new.upper), self.fit._is_nowcast
        head = [
            headline("rstar", new.rstar, band)
            + " (a nowcast: there is no GDP yet)" * nowcast,
            f"The last figure was {old.rstar[then]:z.2f}, for {then}. The change is "
            f"{parts.sum():+z.2f} points, and its largest part, "
            f'"{self._meanings[largest]}", is {parts[largest]:+z.2f}.',
        ]
        head.insert(0 if self.fit._is_rejected else 2, self.fit.verdict)
        head += [*self.fit._on_judgement, *self.fit._stance]
        note = (
            f"The old parameters first read the revised data to {then}, and then the "
            "later quarters, series by series. Re-estimation is what the new "
            "parameters add. Another order would share the change out differently."
        )
        if "sampling" in self.parts:
            note += (
                " The parameters are at their medians. Sampling noise is the rest: "
                "mostly the Monte Carlo error of r*'s median, which more draws reduce."
            )
        if "settings" in self.parts:
            note += (
                " The old run was first repeated with its own sample, draws and "
                "equations. Other settings are what the new ones add."
            )
        return self.fit._layout("\n".join(head), tables, [note], digits=2)

    def plot(self) -> "Figure":
        """Draw the parts of the change as bars."""
        import matplotlib.pyplot as plt  # slow to load

        parts = self.parts[(self.parts.abs() >= 0.005) | (self.parts.index != "start")]
        total = pd.Series({"Total": self.parts.sum()})
        parts = pd.concat([parts.rename(self._meanings), total])
        colors = [plots.COLORS["blue" if x >= 0 else "red"] for x in parts[:-1]]
        with plt.rc_context(plots.STYLE):
            figure, ax = plots.figure(figsize=(4.2, 0.9 + 0.28 * len(parts)))
            bars = ax.barh(parts.index, parts, color=[*colors, plots.COLORS["grey"]])
            ax.bar_label(bars, [f"{x:+z.2f}" for x in parts], padding=3)
            ax.axvline(0, color="black", linewidth=0.8)
            ax.use_sticky_edges = False
            ax.margins(x=0.35, y=0.03)
            ax.invert_yaxis()
            ax.grid(False)
            ax.set(title="Why r* moved", xlabel="percentage points")
        return figure

    def save(self, folder: Folder) -> None:
        """Write the new result's files, ``change.csv`` and ``briefing.html``."""
        self._save(folder, self.fit._files())

    def _save(self, folder: Folder, files: Files, sources: Iterable[str] = ()) -> None:
        check_destination(self.old_folder, folder)
        sources = [*self.fit._sources, *sources]
        write_result(folder, files | self._files(), sources=sources)

    def _files(self) -> Files:
        """Return the files that it adds to the new result's."""
        old, new = rstar_path(self.before), rstar_path(self.after)
        lines = {"r* now": new.rstar, "r* as last estimated": old.rstar}
        lines |= {REAL_RATE: self.after.real_rate} if "real_rate" in self.after else {}
        since = (new.index[-1].asfreq("M") - 12 * _YEARS_SHOWN).asfreq(new.index.freq)
        recent = Panel(
            "The natural rate, with its 90% band",
            {label: line[since:] for label, line in lines.items()},
            "percent a year",
            {"r* now": (new.lower[since:], new.upper[since:])},
        )
        summary, total = self._briefing({}), pd.Series({"Total": self.parts.sum()})
        parts = [
            chart([recent]),
            html.heading("Why r* moved"),
            html.bars(pd.concat([self.parts, total]), self._meanings),
            summary.details,
        ]
        title, about = heading("The change in the natural rate", self.fit._used)
        change = self.parts.rename_axis("part").rename("points")
        return {
            "change.csv": change.set_axis(as_text(change.index)).to_csv(
                lineterminator="\n"
            ),
            "briefing.html": report(title, summary, parts, about),
        }


def check_destination(old: Folder, new: Folder) -> None:
    """Refuse to write an update over the result that it updates."""
    if user_path(old).resolve() == user_path(new).resolve():
        raise InputError(f"{new} holds the old result. Write the update elsewhere.")


def check_economy(inputs: pd.DataFrame, old: Folder, data: pd.DataFrame) -> None:
    """Refuse data that are for another economy than an old folder's inputs."""
    was, now = origin(inputs).economy, origin(data).economy
    if was and now and ECONOMIES.get(was, was) != ECONOMIES.get(now, now):
        raise InputError(f"{old} is for {was!r}, and the new data are for {now!r}.")


def update(old: Folder, data: pd.DataFrame, end: str | None = None) -> Update:
    """Repeat a saved run on new data, and say why the latest r* changed.

    The run keeps all its options, and parameters that were given stay as they were.
    If the rows that it uses have not changed, then neither does r*.

    Parameters
    ----------
    old : str or Path
        A folder that ``save`` or ``--out`` wrote. It is only read.
    data : DataFrame
        The new inputs. They must reach back to the old sample's start.
    end : str, optional
        The last quarter: by default the last with GDP. A later one is a nowcast.

    Notes
    -----
    What the old run left to its data is left again: a workbook brings its own windows
    of kappa, and a default hlw2017 gives way to hlw2023 once the sample reaches 2020. A
    nowcast is kept until its GDP arrives, which then counts as news in ``output``. For
    a model of equations, the news in a series is what its forecast errors contributed.

    A judgement is remembered, for its own date. The part ``judgement`` is the change in
    its pull on the last r*, which usually fades as data arrive.

    A model of equations is repeated with its ``starts``, ``seed`` or chains, and the
    anchored model with its equations, its bound and the surveys that it used. A folder
    of format 2 did not record ``starts``, so its update takes 50 if a random start had
    won, and otherwise one.
    """
    return updated(open_old(old), old, data, end)


def updated(
    earlier: Result,
    old: Folder,
    data: pd.DataFrame,
    end: str | None,
    judgements: Any = None,
) -> Update:
    """Do the work of `update`, with any ``judgements`` in place of the old ones."""
    check_economy(earlier._used, old, data)
    with warnings.catch_warnings():  # they are issued below, even if nothing was run
        warnings.simplefilter("ignore", EstimationWarning)
        fit: Any = earlier._repeat(data, end)
        if judgements is not None:
            fit = fit._rejudged(judgements)
        elif earlier._judged:
            fit = fit._judging(earlier._judged)
    then, path = earlier.smoothed.rstar, fit.smoothed.rstar
    if path.index[-1] < then.index[-1]:
        raise InputError(
            f"The new data end in {path.index[-1]}, before {old} does, in "
            f"{then.index[-1]}."
        )
    warn_all(fit._untold)
    parts = earlier._explain(fit, _rebased(fit._used, earlier._used))
    if earlier._judged or fit._judged:
        parts["judgement"] = fit._pull - earlier._pull
    rest = path.iloc[-1] - then.iloc[-1] - parts.sum()
    parts[earlier._remainder] = parts.get(earlier._remainder, 0.0) + rest
    # The file has r* to eight decimals, and the parts should add up exactly.
    before = read_folder(old).estimates.assign(rstar_smoothed=then)
    after, rows = fit._estimates(), fit._used
    if {"interest", "inflation_expectations"} <= set(rows):
        after["real_rate"] = rows.interest - rows.inflation_expectations
    if "gdp_log" in rows and "nowcast" not in after:
        after["nowcast"] = rows.gdp_log.isna()
    return Update(fit, parts, before, after, user_path(old))


def _rebased(data: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Give GDP the old data's units, which mean nothing."""
    if "gdp_log" not in old:
        return data
    shift = (old.gdp_log - data.gdp_log).dropna().iloc[:4].mean()
    return data.assign(gdp_log=data.gdp_log + shift)


def open_old(folder: Folder) -> Result:
    """Open a folder, and refuse one that cannot be updated."""
    result = load_fit(folder)
    if result._no_update:
        raise InputError(f"{folder} {result._no_update}")
    if "rstar" not in result.smoothed:
        raise InputError(f"The model in {folder} has no series called rstar to follow.")
    return result
