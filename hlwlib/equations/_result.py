"""What a fit and a posterior of a model of equations share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from hlwlib._dates import unit
from hlwlib._display import html
from hlwlib._display.result import same_rows
from hlwlib._errors import warn_all
from hlwlib._findings import Finding, finding
from hlwlib._origin import annotate, origin
from hlwlib._parallel import check_count
from hlwlib.equations._binding import bind
from hlwlib.equations._checks import prior_doubts
from hlwlib.equations._forms import series_in
from hlwlib.equations._priors import priors_shown
from hlwlib.equations._questions import Questions


@dataclass(frozen=True, eq=False, repr=False)
class Estimated(Questions):
    """A model of equations, estimated on some data.

    Attributes
    ----------
    data : DataFrame
        The columns and rows that were used, lags included.
    """

    data: pd.DataFrame

    _title = "Estimates"

    if TYPE_CHECKING:  # a fit and a posterior each compute these in their own way

        @property
        def _tables(self) -> list[tuple[pd.DataFrame, pd.DataFrame]]: ...
        def _anew(self, rows: pd.DataFrame) -> Self: ...

    @property
    def model(self) -> Any:
        """The :class:`Model`."""
        return self._binding.model

    @property
    def quarters(self) -> pd.PeriodIndex:
        """The sample, whether of months, quarters or years."""
        return self._binding.quarters

    @property
    def filtered(self) -> pd.DataFrame:
        """Each unobserved or defined series, from the data up to its own quarter."""
        return self._tables[1][0][self._series]

    @property
    def smoothed(self) -> pd.DataFrame:
        """The same series, from the whole sample."""
        return self._tables[0][0][self._series]

    @property
    def filtered_sd(self) -> pd.DataFrame:
        """The standard deviations of ``filtered``."""
        return self._tables[1][1][self._series]

    @property
    def smoothed_sd(self) -> pd.DataFrame:
        """The standard deviations of ``smoothed``."""
        return self._tables[0][1][self._series]

    @property
    def _series(self) -> list[str]:
        return list(self._binding.layout.series)

    @property
    def _unknowns(self) -> list[str]:
        """The series that are estimates, and not mere arithmetic on the data."""
        layout = self._binding.layout
        hidden = {*layout.latent} - {*layout.observed}
        forms = layout.series.items()
        return [x for x, form in forms if hidden & dict(series_in(form)).keys()]

    @property
    def _main(self) -> Sequence[str]:
        return sorted(self._unknowns, key=lambda name: name != "rstar")[:6]

    @property
    def _columns(self) -> list[str] | None:
        return list(self.data)

    def _sample(self, method: str) -> str:
        first, last = self.quarters[[0, -1]]
        to = " to " if unit(first) == "month" else "-"  # a month has a dash of its own
        return f"{method}, {first}{to}{last} ({len(self.quarters)} {unit(first)}s)."

    @property
    def _priors_shown(self) -> dict[str, pd.DataFrame]:
        priors = self.model.priors
        return {"Priors: mean and 90% range": priors_shown(priors)} if priors else {}

    def _common_faults(self) -> Iterator[Finding]:
        if doubt := (origin(self.data).doubts or {}).get("ignored_column"):
            yield finding("ignored_column", doubt)
        yield from prior_doubts(self.model)
        yield from super()._common_faults()

    def _within(self, horizon: int, given: Any) -> Any:
        """Return the part of a table that a forecast reads. It may hold the past."""
        dates = getattr(given, "index", None)
        if not isinstance(given, pd.DataFrame) or not isinstance(dates, pd.PeriodIndex):
            return given
        check_count("horizon", horizon, 1)
        if dates.freq != self.quarters.freq:
            return given  # to be refused
        steps = dates.asi8 - self.quarters[-1].ordinal
        inside = given[(steps > 0) & (steps <= horizon)]
        usable = [*self._binding.columns, *self.model._riders]
        others = [x for x in inside if x not in (*usable, *self._binding.labels)]
        if others and {*self.data} <= {*inside} and len(inside):  # more of the data
            warn_all([f"The forecast does not use {', '.join(map(str, others))}."])
            inside = inside.drop(columns=others)
        is_blank = inside.isna().all() & inside.columns.isin(usable)
        return inside.loc[:, ~is_blank.to_numpy()] if len(inside) else given

    def _sections(self) -> Iterator[str]:
        yield from self._causes()
        yield html.heading("The model")
        yield html.preformatted(self.model.text)

    def _estimates(self) -> pd.DataFrame:
        ends = {
            f"{name}_{level}": end
            for name in self._unknowns
            for level, end in zip(("q05", "q95"), self.band(name), strict=True)
        }
        tables = [
            self.filtered.add_suffix("_filtered"),
            self.smoothed.add_suffix("_smoothed"),
        ]
        tables += [self.smoothed_sd[self._unknowns].add_prefix("se_")]
        return pd.concat([*tables, pd.DataFrame(ends, self.quarters)], axis=1)

    def _record(self) -> dict[str, Any]:
        params = self.params.to_dict()
        text = {"text": self.model.text, "identities": self.model._identities}
        return {"model": self._kind, **text, "params": params}

    def _rows(self, data: pd.DataFrame, end: str | None) -> pd.DataFrame:
        """Return the rows of some new data that the same run would use."""
        return bind(self.model, data, self.quarters[0], end)[1]

    def _repeat(self, data: pd.DataFrame, end: str | None) -> Self:
        # A second search or sampler need not end where the first did, on another
        # machine or release. So what has been estimated is not estimated again.
        if same_rows(rows := self._rows(data, end), self.data):
            return replace(self, data=rows)
        new = self._anew(rows)
        if doubts := origin(rows).doubts:  # the rows no longer have the other columns
            annotate(new.data, doubts=doubts)
        return new

    @property
    def _pull(self) -> float:
        theta, h = self._point
        ends = [
            binding.tables(theta, binding.smoother(theta, h))[0].rstar.iloc[-1]
            for binding in (self._informed, self._binding)
        ]
        return ends[0] - ends[1]

    def _explain(self, new: Self, rebased: pd.DataFrame) -> pd.Series:
        """Let the model read the new data with its old parameters."""

        def read(result: Self, data: pd.DataFrame, h: np.ndarray) -> Any:
            first, last = new.quarters[[0, len(h) - 1]]
            bound = bind(result.model, data, first, last, as_saved=True)
            fit = result.model._at(result._point[0], *bound)
            vars(fit)["_h"] = h  # in place of shocks of their usual size
            return fit

        h, new_h = self._point[1], new._point[1]
        # A quarter that was a nowcast is read as one again, so that its GDP is news.
        was_missing = self.data.isna().reindex_like(rebased).fillna(False).astype(bool)
        before = read(self, self.data, h).filtered.rstar.iloc[-1]
        after = read(new, new.data, new_h).filtered.rstar.iloc[-1]
        then = read(self, rebased.mask(was_missing), h).contributions("rstar").iloc[-1]
        longer = np.vstack([h, new_h[len(h) :]])
        now = read(self, rebased, longer).contributions("rstar").iloc[-1]
        news = (now - then).set_axis([*self._binding.layout.observed, "start"])
        return pd.Series(
            {
                "revisions": then.sum() - before,
                **news,
                "reestimation": after - now.sum(),
            }
        )
