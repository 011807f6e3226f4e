"""The one kind of result, and the code that prints, draws and saves it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from statistics import NormalDist
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from hlwlib._checks import priors, rstar
from hlwlib._checks.inputs import input_doubts
from hlwlib._checks.residuals import pandemic_doubts, residual_doubts
from hlwlib._dates import by_quarter, unit
from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.figure import Band, Panel, check_level, normal_band, stacked
from hlwlib._display.folder import Files, Folder, report, result_files
from hlwlib._display.text import Shown, Text, layout
from hlwlib._errors import InputError
from hlwlib._files import write_result
from hlwlib._findings import (
    CAVEATS,
    GRADES,
    Finding,
    Grade,
    finding,
    gravest_first,
    unless_known,
)
from hlwlib._origin import heading, is_us, origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_RATES = ["interest", "inflation_expectations"]
_OF_JUDGEMENT = ("no_band", "unmixed", "implausible_range", "far_from_real_rate")


class Description(NamedTuple):
    """What a summary has after the answer and the verdict."""

    lines: Sequence[str]  # what was estimated, and how
    tables: Mapping[str, pd.DataFrame]  # by title
    notes: Sequence[str] = ()


class Result(Shown):
    """An estimate from any model, whether fresh or from :func:`hlwlib.load_fit`.

    Attributes
    ----------
    smoothed : DataFrame
        The series by quarter, each from the whole sample. It has ``rstar`` if the
        model has a natural rate. A posterior gives medians.
    params : Series
        The parameters by name. A posterior gives medians, except that of
        ``fit.bayes()``, which gives a table of quantiles.
    """

    # What a model supplies. The rest of the class is the same for all.

    #: The name under which `load_fit` knows how to open its folder.
    _kind: ClassVar[str]
    #: The heading of its report, and any words under the report's first figure.
    _title: ClassVar[str] = "The natural rate"
    _caption: ClassVar[str] = ""
    #: By series, the ``title`` and ``unit`` of its panel.
    _labels: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    #: The part of an update that takes whatever `_explain` leaves.
    _remainder: ClassVar[str] = "reestimation"
    #: Why `update` cannot take it, if it cannot.
    _no_update: ClassVar[str] = ""

    #: By series and date, the value and the sd of each judgement that it has seen.
    _judged: Any = MappingProxyType({})

    if TYPE_CHECKING:  # fields of one result, and properties of another

        @property
        def smoothed(self) -> pd.DataFrame: ...
        @property
        def filtered(self) -> pd.DataFrame: ...
        @property
        def params(self) -> Any: ...
        @property
        def data(self) -> pd.DataFrame: ...

    @property
    def _name(self) -> str:
        """What a comparison calls it."""
        return self._kind

    @property
    def _used(self) -> pd.DataFrame:
        """The rows that its folder keeps, with their ``attrs``."""
        return self.data

    @property
    def _columns(self) -> Any:
        """The columns that an update reads, or their reader; None for the usual."""
        return None

    @property
    def _main(self) -> Sequence[str]:
        """The series that a figure shows. The summary opens with the first."""
        return ["rstar"]

    @property
    def _real_rate(self) -> pd.Series:
        """The real rate over the sample: NaN, unless the inputs give it."""
        rows = self._used.reindex(self.smoothed.index, columns=_RATES)
        return rows.interest - rows.inflation_expectations

    @property
    def _residuals(self) -> pd.DataFrame:
        """By quarter, each equation's standardised errors."""
        return self.smoothed[[]]

    @property
    def _start_weight(self) -> float:
        """How far the last r* rises if the initial r* is one point higher."""
        return 0.0

    @property
    def _lower_bound(self) -> float | None:
        """The rate at or under which it takes policy to be stuck, if it knows one."""
        return None

    @property
    def _advice(self) -> str:
        """What to try if r* is implausible, or its band is wide."""
        return "check the inputs in the report, or begin after the wildest years"

    @property
    def _rivals(self) -> Mapping[str, tuple[str, Any]]:
        """By label, a parameter and another prior that one might well give it."""
        return {}

    @property
    def _pull(self) -> float:
        """How far the judgements move the last r*."""
        return 0.0

    def _find(self) -> Iterable[Finding]:
        """Run its own checks. They take the place of any common one with their code."""
        raise NotImplementedError

    def _find_slowly(self) -> Iterable[Finding]:
        """Run those of its own checks that need further draws or searches."""
        return ()

    def _graded_band(self) -> Band:
        """Return the 90% band of r* on which its grade rests."""
        return self.band("rstar")

    def _under_other_priors(self) -> pd.DataFrame:
        """Return `prior_sensitivity`, for a usable estimate that has an r*."""
        return priors.table_of({})

    def _band(self, name: str, level: float) -> Band:
        """Return a band, for a name and a level that have been checked."""
        raise NotImplementedError

    def _describe(self) -> Description:
        """Return its own part of the summary."""
        raise NotImplementedError

    def _sections(self) -> Iterable[str]:
        """Return what its report has after the summary, as HTML."""
        return ()

    def _estimates(self) -> pd.DataFrame:
        """Return ``estimates.csv``: `rstar_path` names the columns that are read."""
        raise NotImplementedError

    def _record(self) -> dict[str, Any]:
        """Return its own keys of ``parameters.json``: enough to reopen and repeat."""
        raise NotImplementedError

    def _attachments(self) -> Files:
        """Return any further files of its folder, such as the draws."""
        return {}

    def _repeat(self, data: pd.DataFrame, end: str | None) -> "Result":
        """Estimate in the same way from new data, and from the same first quarter."""
        raise NotImplementedError

    def _explain(self, new: Any, rebased: pd.DataFrame) -> pd.Series:
        """Split the change to ``new``'s last r*. ``rebased`` are its data."""
        raise NotImplementedError

    # What every result offers.

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What the checks found, from the gravest down.

        The tests of a posterior's residuals take the parameters at their medians. Those
        of the shadow-rate model take the shocks of one draw, the middle one of 41 by
        autocorrelation. For the tests of autocorrelation and variance, residuals are
        clipped at three times their root mean square.
        """
        caveats = map(self._blamed, unless_known(self._caveats(), self._faults))
        return gravest_first([*self._faults, *caveats])

    @property
    def grade(self) -> Grade:
        """The worst grade among the findings, of "sound", "weak" and "unusable"."""
        grades: list[Grade] = [found.grade for found in self.findings]
        return max(grades, key=GRADES.index, default=GRADES[0])

    @property
    def usable(self) -> bool:
        """Whether the estimate may be quoted, which is unless it is "unusable"."""
        return self.grade != "unusable"

    @property
    def verdict(self) -> str:
        """The grade in words, with the gravest finding and what to try."""
        if self.grade == "sound":
            return "This estimate is sound: no check objects. Quote it with its band."
        weak = "This estimate is weak: quote it only with its band and its caveats. "
        return weak * self.usable + self.findings[0].text

    @cached_property  # unlike a property, it lets a constructor take the name
    def warnings(self) -> list[str]:
        """The text of each finding."""
        return [found.text for found in self.findings]

    @cached_property
    def prior_sensitivity(self) -> pd.DataFrame:
        """The last r* under each prior.

        The columns are ``q05``, ``q50``, ``q95``, ``pareto_k`` and ``method``.
        The first row is for the model's own priors. The table is empty if there are
        no priors or no r*, or if a fault has ruled the estimate out already.

        - For a posterior of equations or of ``fit.bayes()``, each parameter's prior in
          turn is raised to the powers 1/2 and 2, on the scale on which it is standard
          normal. The shadow-rate model does so for each trend's variance, where that is
          constant.
        - The anchored model adds three for ``rho``: ``logitnormal(logit(0.8), 0.5)``,
          ``beta(8, 2)`` and ``uniform(0, 1)``.
        - The draws are reweighted, with Pareto smoothing. If Pareto's k reaches 0.7, or
          the weights leave under a tenth of the draws, two short chains are run
          instead.
        - For a mode, all the priors are raised to those powers together, and the search
          is repeated.
        """
        if "rstar" in self.smoothed and not self._is_faulty:
            return self._under_other_priors()
        return priors.table_of({})

    @property
    def judgements(self) -> pd.DataFrame:
        """By series and date, the ``value`` and ``sd`` of each that it has seen."""
        rows = [(x, t, *y[t]) for x, y in self._judged.items() for t in sorted(y)]
        table = pd.DataFrame(rows, columns=["series", "date", "value", "sd"])
        return table.set_index(["series", "date"])

    @property
    def probability_tight(self) -> float:
        """The probability that the last real rate is above r*; NaN without either."""
        if "rstar" not in self.smoothed or pd.isna(self._real_rate.iloc[-1]):
            return np.nan
        return float(self._chance_below(self._real_rate.iloc[-1]))

    def band(self, name: str, level: float = 0.9) -> Band:
        """Return the lower and upper end of a smoothed series' band, as Series."""
        self._check_series(name)
        check_level(level)
        return self._band(name, level)

    def summary(self) -> Text:
        """Return the last r* with its band and the verdict, and then the details."""
        return self._summarise(self._describe())

    def plot(self, *names: str) -> "Figure":
        """Draw the series that are named, or else the main ones, with their bands."""
        return stacked(self._panels(*names), us=is_us(self._used))

    def save(self, folder: Folder) -> None:
        """Write the estimates, the parameters, the inputs and a report.

        :func:`hlwlib.load_fit` opens the folder again.
        """
        write_result(folder, self._files(), sources=self._sources)

    # How that is done.

    @cached_property
    def _faults(self) -> tuple[Finding, ...]:
        """What went wrong in the run or its data. Estimating issues these at once."""
        own = list(self._find())
        faults = [*own, *unless_known(self._common_faults(), own)]
        return gravest_first(map(self._blamed, faults))

    def _blamed(self, found: Finding) -> Finding:
        """Point to the judgements, in a finding that one of them could cause."""
        if not self._judged or found.code not in _OF_JUDGEMENT:
            return found
        hint = "A judgement may be the cause: check its value, or give it a wider sd."
        return replace(found, text=f"{found.text} {hint}")

    def _common_faults(self) -> Iterator[Finding]:
        for name in self._main[:1]:
            if not np.isfinite(self.smoothed[name].iloc[-1]):
                yield finding(
                    "no_estimate",
                    f"There is no estimate: {name} is not a number in "
                    f"{self.smoothed.index[-1]}; check that the data reach that "
                    "quarter, and give each trend a normal initial value.",
                )
        yield from pandemic_doubts(self._residuals)
        if "rstar" in self.smoothed:
            # A hyperinflation long ago parts the two, and does no harm to today's r*.
            lately = by_quarter(self._real_rate).iloc[-rstar.TWO_DECADES :]
            faults = rstar.path_faults(lately, by_quarter(self.smoothed.rstar))
            yield from rstar.verdict(faults, self._advice)
        if not self._used.empty and unit(self._used.index) == "quarter":
            yield from input_doubts(self._used)

    def _caveats(self) -> Iterator[Finding]:
        """Run the checks of how far to trust it, which wait until they are wanted."""
        yield from self._find_slowly()
        yield from residual_doubts(self._residuals)
        if "rstar" not in self.smoothed:
            return
        lower, upper = (end.iloc[-1] for end in self._graded_band())
        if lower < upper or not self._is_faulty:  # one draw has no band, and says so
            yield from rstar.band_doubts(
                lower, upper, "" if self._is_faulty else self._advice
            )
        yield from priors.prior_doubts(self.prior_sensitivity)
        path = self.smoothed.rstar
        rates = by_quarter(path), by_quarter(self._real_rate)
        yield from rstar.flat_doubts(*rates, self._start_weight)
        if "interest" in self._used:
            interest, bound = self._used.interest.reindex(path.index), self._lower_bound
            # A bound that is set too low excuses none of the quarters above it.
            free = interest if bound is None else interest.where(interest > bound)
            yield from rstar.bound_doubts(by_quarter(free))

    @property
    def _is_faulty(self) -> bool:
        return any(found.grade == "unusable" for found in self._faults)

    def _chance_below(self, rate: float) -> float:
        """Return the probability that the last r* is below a rate."""
        centre, upper = self.smoothed.rstar.iloc[-1], self.band("rstar")[1].iloc[-1]
        sd = (upper - centre) / NormalDist().inv_cdf(0.95)
        return NormalDist(centre, sd).cdf(rate) if sd > 0 else np.nan

    @property
    def _stance(self) -> list[str]:
        """A sentence on whether policy is tight, if there is ground for one."""
        if not self.usable or np.isnan(chance := self.probability_tight):
            return []
        return [
            f"The real rate is {self._real_rate.iloc[-1]:z.2f}. The probability that "
            f"it is above r*, so that the stance of policy is tight, is {odds(chance)}."
        ]

    @property
    def _on_judgement(self) -> list[str]:
        """A sentence that says so, if it has seen any."""
        return ["It rests on judgement as well as on the data."] * bool(self._judged)

    def _remember(self, record: Mapping[str, Any]) -> None:
        """Take from a saved record what would need new runs to find again."""
        if (rows := record.get("prior_sensitivity")) is not None:
            vars(self)["prior_sensitivity"] = priors.table_of(rows)
        if judged := record.get("judgements"):
            vars(self)["_judged"] = {
                name: {t: (float(x), float(sd)) for t, (x, sd) in values.items()}
                for name, values in judged.items()
            }
            _ = self.smoothed  # so that a damaged judgement fails now

    def _with_all_warnings(self) -> Self:
        """Add the common findings to the ``warnings`` that a constructor was given."""
        texts = [found.text for found in self.findings]
        vars(self).update(warnings=texts, _found=self.findings)
        return self

    def _check_series(self, name: str) -> None:
        if name not in list(names := self.smoothed.columns):
            raise InputError(f"There is no series {name!r}; use {', '.join(names)}.")

    @property
    def _is_rejected(self) -> bool:
        """Whether the verdict goes first: the fault is not just in short chains."""
        return any(x.grade == "unusable" and x.code != "unmixed" for x in self.findings)

    @property
    def _is_nowcast(self) -> bool:
        """Whether its last quarter has no GDP."""
        gdp = self._used.get("gdp_log")
        return gdp is not None and pd.isna(gdp[self.smoothed.index[-1]])

    @property
    def _notes(self) -> list[str]:
        """How the data were read, without the doubts that a finding repeats."""
        told = origin(self._used).doubts or {}
        repeated = [told.get(found.code) for found in self.findings]
        return [x for x in self._used.attrs.get("notes", ()) if x not in repeated]

    @property
    def _sources(self) -> list[str]:
        """The file or folder that the data were read from, which a save must spare."""
        return [path] if (path := origin(self._used).path) else []

    @property
    def _untold(self) -> list[str]:
        """The warnings to issue: those that reading the data has not issued."""
        told = origin(self._used).doubts or {}
        return [found.text for found in self._faults if found.code not in told]

    def _summarise(self, own: Description) -> Text:
        lead = [self.verdict]
        is_absurd = any(found.code == "runaway" for found in self._faults)
        for name in self._main[: not is_absurd]:
            path, band = self.smoothed[name], self.band(name)
            answer = headline(name, path, band, nowcast=self._is_nowcast)
            lead.insert(self._is_rejected, answer * bool(pd.notna(path.iloc[-1])))
        tables = dict(own.tables)
        lead += self._on_judgement
        if len(table := self.prior_sensitivity) > 1:
            is_said = "prior_sensitive" in [x.code for x in self.findings[:1]]
            lead += [f"{priors.prior_range(table)}."] * (not is_said)
            tables["The last r* under other priors"] = priors.shown(table)
        head = "\n".join(filter(None, [*lead, *self._stance, *own.lines]))
        return self._layout(head, tables, own.notes)

    def _layout(
        self,
        head: str,
        tables: Mapping[str, pd.DataFrame],
        notes: Sequence[str],
        digits: int = 3,
    ) -> Text:
        """Lay out a page whose head has the verdict, with the other findings last."""
        tables = {"Judgements": self.judgements, **tables} if self._judged else tables
        others = self.findings[self.grade != "sound" :]
        issued = [found.text for found in others if found.code not in CAVEATS]
        caveats = [found.text for found in others if found.code in CAVEATS]
        return layout(head, tables, issued, notes, caveats=caveats, digits=digits)

    def _panel(self, name: str, level: float = 0.9) -> Panel:
        """Show a series from both sides. A result with no ``filtered`` has its own."""
        band = self.band(name, level)
        bands = {f"{level:.0%} band": band} if band[0].notna().any() else {}
        labels = self._labels.get(name, {"title": name})
        lines = {"two-sided": self.smoothed[name], "one-sided": self.filtered[name]}
        return Panel(lines=lines, bands=bands, **labels)

    def _panels(self, *names: str) -> list[Panel]:
        return [self._panel(x) for x in names or self._main] or self._as_read()

    def _as_read(self) -> list[Panel]:
        return [Panel(str(name), {"": x}) for name, x in self._used.items()]

    def _files(self, more: Files | None = None, section: Iterable[str] = ()) -> Files:
        """Return its folder's files by name, with any others and their section."""
        inputs, summary = self._used, self.summary()
        record = self._record() | {
            "kind": self._kind,
            "grade": self.grade,
            "usable": self.usable,
            "findings": list(map(asdict, self.findings)),
            "warnings": [found.text for found in self.findings],
            "probability_tight": self.probability_tight,
            "judgements": self._judged,
            "prior_sensitivity": priors.rows_of(self.prior_sensitivity),
        }
        parts = [
            chart(self._panels(), us=is_us(inputs)),
            self._caption and html.paragraph(self._caption),
            html.heading("Summary"),
            summary.details,
            *section,
            *self._sections(),
        ]
        if not inputs.empty:
            parts += [
                html.heading("The inputs, as they were read"),
                chart(self._as_read()),
            ]
        title, about = heading(self._title, inputs)
        others = self._attachments() | (more or {})
        files = result_files(record, self._estimates(), inputs, others)
        return files | {"report.html": report(title, summary, parts, about)}


def odds(chance: float) -> str:
    """Put a probability in words, and claim no certainty."""
    if not 0.01 <= chance <= 0.99:
        return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else "–"
    return f"{chance:.0%}"


def same_rows(new: pd.DataFrame, old: pd.DataFrame) -> bool:
    """Say whether two tables differ by no more than a text file's rounding."""
    if not (new.index.equals(old.index) and new.columns.equals(old.columns)):
        return False
    return np.allclose(new.astype(float), old, rtol=1e-13, atol=0, equal_nan=True)


def rstar_path(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return two-sided ``rstar`` and its 90% band, from a table of estimates."""
    rstar = estimates.rstar_smoothed
    if "rstar_q05" in estimates:
        lower, upper = estimates.rstar_q05, estimates.rstar_q95
    else:
        lower, upper = normal_band(rstar, estimates.get("se_rstar", rstar * np.nan))
    return pd.DataFrame({"rstar": rstar, "lower": lower, "upper": upper})


def headline(name: str, path: pd.Series, band: Band, *, nowcast: bool = False) -> str:
    """State a series' last value, with its 90% band if it has one."""
    label, percent = ("r*", " percent") if name == "rstar" else (name, "")
    lower, upper = (end.iloc[-1] for end in band)
    ends = f", 90% band {lower:z.2f} to {upper:z.2f}" if pd.notna(lower) else ""
    when = f"{path.index[-1]}{' (a nowcast)' * nowcast}"
    return f"{label} in {when}: {path.iloc[-1]:z.2f}{percent}{ends}"
