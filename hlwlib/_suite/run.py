"""Run a suite's models side by side, and keep each as it ends."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import joblib
import numpy as np
import pandas as pd

from hlwlib._dates import check_dates, period, unit
from hlwlib._display.folder import Files, Folder, to_csv
from hlwlib._display.result import Result, rstar_path, same_rows
from hlwlib._errors import InputError, warn_all
from hlwlib._files import check_out, checksum, user_path, write_result
from hlwlib._origin import annotate, economy_name, origin
from hlwlib._parallel import check_count, check_jobs, run_many, without_bars
from hlwlib._saved.load import load_fit
from hlwlib._saved.update import Update, check_economy, updated
from hlwlib._suite.entry import Entry, entry_in, kept
from hlwlib._suite.models import Member, Options, chosen, fitted, wants_longer
from hlwlib._suite.note import Suite, check_apart
from hlwlib._suite.previous import Earlier, counterpart, read_previous, revisions
from hlwlib._version import __version__
from hlwlib.data._inputs.checks import REQUIRED, with_edge
from hlwlib.hlw._fit import Fit

_FEWEST_DRAWS = 32


@dataclass(frozen=True, eq=False)
class _Task:
    """One model, with its own columns of the data."""

    member: Member
    data: pd.DataFrame
    options: Options
    earlier: Earlier | None

    @property
    def blank(self) -> Entry:
        """Its entry before it has run."""
        one, data, old = self.member, self.data, self.earlier
        starts = {name: str(x.first_valid_index()) for name, x in data.items()}
        options = self.options._replace(end="")
        windows = data.attrs.get("kappa_windows")
        settings = repr([__version__, one.model, one.text, options, starts, windows])
        then = old and (old.run, old.quarter, old.rstar)
        about = one.name, one.assumes, data.attrs.get("source"), economy_name(data)
        run = repr([settings, self.options.end, about, then]).encode() + to_csv(
            data, None
        )
        sums = checksum(settings.encode()), checksum(run)
        return Entry(one.name, one.assumes, one.folder, sums[0], sums[1], one.model)


def _repeated(task: _Task) -> tuple[Update | None, str]:
    """Return the previous run on the new data, or why its change has no known cause."""
    if task.earlier is None:
        return None, ""
    try:
        earlier = load_fit(task.earlier.folder)
        if earlier._no_update:
            return None, "this model's change cannot be split"
        if earlier._used.empty:
            return None, "the previous result kept no inputs"
        if isinstance(earlier, Fit) and earlier.model != task.member.model:
            # The sample has outgrown the edition, as an update would let it.
            earlier = replace(earlier, _defaults=(*earlier._defaults, "model"))
        return updated(earlier, task.earlier.folder, task.data, task.options.end), ""
    except InputError as error:
        return None, f"the previous run cannot be repeated on these data. {error}"


def _estimate(task: _Task, change: Update | None) -> tuple[Result, bool]:
    """Return a model's result, and whether its chains had a second try."""
    one, options, old = task.member, task.options, task.earlier
    if change and old and old.settings == task.blank.settings:
        # On unchanged data the repeat has the old draws, whatever the machine.
        if same_rows(change.fit._used, old.inputs):
            return change.fit, old.longer
        result = fitted(one, task.data, options) if old.longer else change.fit
    else:
        result = fitted(one, task.data, options)
    if wants_longer(one, result, options):
        return fitted(one, task.data, options, longer=True), True
    return result, False


def _tight(result: Result, task: _Task) -> float | None:
    """Return the odds that policy is tight, unless they would mean nothing."""
    own = result.smoothed.get("real_rate") if task.member.text else None
    is_other = own is not None and abs(own - result._real_rate).iloc[-1] > 1e-6
    return None if is_other or not result.usable else result.probability_tight


def _files(task: _Task) -> Files:
    """Return the folder of a model, with its entry."""
    old, (change, why) = task.earlier, _repeated(task)
    result, longer = _estimate(task, change)
    if "rstar" not in result.smoothed:
        raise InputError("The model has no series called rstar.")
    path = rstar_path(estimates := result._estimates())
    if change and change.fit is not result:
        rest = path.rstar.iloc[-1] - change.fit.smoothed.rstar.iloc[-1]
        parts = pd.concat([change.parts, pd.Series({"settings": rest})])
        after = estimates.assign(**change.after.filter(["real_rate"]))
        change = replace(change, fit=result, parts=parts, after=after)
    previous: dict[str, Any] = {}
    if old:
        previous = {
            "name": old.name,
            "quarter": old.quarter,
            "rstar": old.rstar,
            "grade": old.grade,
        }
        previous |= {"parts": change.parts.to_dict()} if change else {"why": why}
    entry = replace(
        task.blank,
        longer=longer,
        grade=result.grade,
        code=result.findings[0].code if result.findings else "",
        findings=[found.text for found in result.findings],
        probability_tight=_tight(result, task),
        first=str(path.index[0]),
        values=path.to_numpy().tolist(),
        previous=previous,
    )
    return result._files(entry.file()) | (change._files() if change else {})


def _work(task: _Task) -> tuple[Entry, Files]:
    """Run one model. Whatever stops it is its own affair, and the note says what."""
    try:
        with warnings.catch_warnings(), without_bars():
            warnings.simplefilter("ignore")  # its findings have them all
            files = _files(task)
        return entry_in(files), files
    except InputError as error:
        reason = str(error)
    except Exception as error:
        reason = f"It stopped with {type(error).__name__}: {error}"
    return replace(task.blank, findings=[reason]), {}


def _rows(data: pd.DataFrame, start: Any, end: Any) -> tuple[pd.DataFrame, str | None]:
    """Return the data up to the note's quarter, and the sample's first if given."""
    if unit(dates := check_dates(data)) != "quarter":
        raise InputError(
            f"A suite needs a row for each quarter, not each {unit(dates)}."
        )
    for name in data.columns[data.columns.duplicated()]:
        raise InputError(f"The data have two columns called {name}.")
    data = with_edge(data).sort_index()
    complete = data.filter(REQUIRED).dropna().index
    last = (complete if len(complete) else data.index)[-1]
    last = last if end is None else period(end, dates, "end")
    if last not in data.index:
        raise InputError(
            f"The sample cannot end in {last}: the data run from {data.index[0]} to "
            f"{data.index[-1]}."
        )
    first = None if start is None else str(period(start, dates, "start"))
    return data.loc[:last].copy(), first


def suite(
    data: pd.DataFrame,
    models: Any = None,
    *,
    previous: Folder | None = None,
    out: Folder | None = None,
    name: str | None = None,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    draws: int | None = None,
    seed: int = 0,
    lower_bound: float | None = None,
    n_jobs: int | None = -1,
) -> Suite:
    """Run several models of r* on one table, for a note on them all.

    Parameters
    ----------
    data : DataFrame
        As for :func:`estimate`, with any further columns that the models read.
    models : list or dict, optional
        Each is a model's name, a file of equations or a
        :class:`~hlwlib.equations.Model`. The word "default" stands for all that the
        data allow. A dict gives them names of your own.
    previous : str or Path, optional
        The folder of an earlier suite, of one result, or of several. The note then says
        what changed and why. It is only read, and it does not alter the estimates.
    out : str or Path, optional
        Where to write each model as it ends, and then the note. A model that is there
        already, from the same data and options, is not run again.
    name : str, optional
        The economy's, for the title and the headline. A data set knows its own.
    start, end : str, optional
        The sample. All models end in one quarter: by default the last that has GDP,
        inflation and the rate, or as many of those as the data hold.
    draws : int, optional
        For each model's standard errors or posterior, in place of its own number. Four
        chains share them. Without it, Metropolis chains that have not mixed get a
        second try, with ``burn=20_000`` and ``thin=30``.
    seed : int
    lower_bound : float, optional
        For the anchored, trend and shadow-rate models.
    n_jobs : int
        Models that run at once; -1 uses every core. No number depends on it.

    Raises
    ------
    InputError
        If an argument cannot be used, or every model fails.

    Warns
    -----
    EstimationWarning
        For each model that fails or is unusable. The note has the other findings.
    """
    check_jobs(n_jobs)
    check_count("seed", seed, 0)
    if draws is not None:
        check_count("draws", draws, _FEWEST_DRAWS)
    if not (
        lower_bound is None
        or (isinstance(lower_bound, Real) and np.isfinite(lower_bound))
    ):
        raise InputError(f"The lower bound must be a number, not {lower_bound!r}.")
    data, first = _rows(data, start, end)
    members, idle = chosen(models, data, data.index[-1])
    if name is not None:
        annotate(data, name=str(name))
    options = Options(first, str(data.index[-1]), draws, seed, lower_bound)
    earlier = [] if previous is None else read_previous(previous)
    for old in earlier:
        check_economy(old.inputs, old.folder, data)
    tasks = [_Task(x, x.rows(data), options, counterpart(x, earlier)) for x in members]
    sources = [path] if (path := origin(data).path) else []
    done: dict[str, tuple[Entry, Files]] = {}
    if out is not None:
        check_apart([old.folder for old in earlier], out, members)
        check_out(out, "suite", sources)
        for task in tasks:
            folder = user_path(out) / task.member.folder
            check_out(folder, "update", sources)
            if (files := kept(folder)) and entry_in(
                files, folder
            ).run == task.blank.run:
                done[task.member.name] = entry_in(files, folder), files

    waiting = [task for task in tasks if task.member.name not in done]
    waiting.sort(key=lambda task: -task.member.cost)
    jobs = min(joblib.effective_n_jobs(n_jobs), max(len(waiting), 1))
    for entry, files in run_many(
        _work, waiting, label="models", n_jobs=jobs, ordered=False
    ):
        done[entry.name] = entry, files
        if out is not None and files:
            write_result(user_path(out) / entry.folder, files, sources=sources)
    entries = sorted((done[x.name][0] for x in members), key=lambda x: not x.usable)
    _check_any(entries)
    warn_all(f"{x.name} is left out: {x.findings[0]}" for x in entries if not x.usable)

    used = list(dict.fromkeys(column for task in tasks for column in task.data))
    if unread := [str(column) for column in data if column not in used]:
        note = f"No model read {', '.join(unread)}."
        data.attrs["notes"] = [*data.attrs.get("notes", []), note]
    matched = [task.earlier for task in tasks]
    since = [
        *revisions(earlier, data[used]),
        *(
            f"{old.name} was not run now. Its last r* was {old.rstar:z.2f}, for "
            f"{old.quarter}."
            for old in earlier
            if old not in matched and old.grade != "unusable"
        ),
    ]
    result = Suite(
        data[used],
        idle,
        tuple(entries),
        {x: files for x, (_, files) in done.items() if files},
        options,
        {x.name: x.text for x in members if x.text and not x.model},
        None if previous is None else since,
        tuple(old.folder for old in earlier),
    )
    if out is not None:
        result._write_note(out)
    return result


def _check_any(entries: Sequence[Entry]) -> None:
    """Refuse data on which nothing runs, and give each reason once."""
    if all(entry.grade == "failed" for entry in entries):
        reasons: dict[str, list[str]] = {}
        for entry in entries:
            reasons.setdefault(entry.findings[0], []).append(entry.name)
        lines = [f"{', '.join(names)}: {why}" for why, names in reasons.items()]
        raise InputError("\n  ".join(["No model could be estimated.", *lines]))
