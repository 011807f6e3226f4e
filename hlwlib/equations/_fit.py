"""A model of equations at one value of its parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hlwlib._checks.priors import OWN, POWERS, power_label, table_of
from hlwlib._dates import unit
from hlwlib._display.figure import Band, normal_band
from hlwlib._display.folder import Files, to_npz
from hlwlib._display.result import Description
from hlwlib._display.text import Text
from hlwlib._errors import InputError
from hlwlib._findings import Finding
from hlwlib.equations._binding import Binding
from hlwlib.equations._checks import exact_fits, runaways
from hlwlib.equations._conditions import Given
from hlwlib.equations._questions import Point, scenario_table
from hlwlib.equations._recover import Recoverability, recoverability
from hlwlib.equations._result import Estimated
from hlwlib.equations._search import limits, log_prior, nearby_mode, units
from hlwlib.statespace import Filtered

_METHODS = ("hessian", "sandwich", "outer")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimated):
    """What :meth:`Model.fit` and :meth:`Model.at` return.

    Its bands take the parameters as known. Those of :meth:`Model.sample` do not.

    Attributes
    ----------
    data : DataFrame
        The columns and rows that were used, lags included.
    method : str
        Where the parameters came from.
    """

    _x: np.ndarray  # the parameters, then the coordinates of any changing sizes
    method: str
    _doubts: tuple[Finding, ...] = ()
    _search: Mapping[str, int] | None = None  # its options, unless there was none

    _kind = "equations"

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return pd.Series(self._theta.copy(), list(self.model.parameters))

    @cached_property
    def loglike(self) -> float:
        """The log likelihood, without any prior."""
        return self._binding.loglike(self._theta, self._h)

    @property
    def _theta(self) -> np.ndarray:
        return self._x[: len(self.model.parameters)]

    @cached_property
    def _h(self) -> np.ndarray:
        return self._binding.sizes.logs(self._x[len(self._theta) :])

    @cached_property
    def _inputs(self) -> tuple[np.ndarray, np.ndarray]:
        return self._binding.inputs(self._theta, self._h)

    @cached_property
    def _filter(self) -> Filtered:
        return self._binding.layout.template.filter(*self._inputs)

    @cached_property
    def _tables(self) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
        seen, theta = self._informed, self._theta
        template, inputs = seen.layout.template, seen.inputs(theta, self._h)
        run = template.filter(*inputs) if self._judged else self._filter
        return [
            seen.tables(theta, x) for x in (template.smoother(*inputs), run.filtered)
        ]

    @property
    def _means(self) -> pd.DataFrame:
        return self._tables[0][0]

    def _points(self, drawn: bool) -> Iterator[Point]:
        yield self._theta, self._h, None

    @property
    def _point(self) -> tuple[np.ndarray, np.ndarray]:
        return self._theta, self._h

    @property
    def _observed(self) -> list[str]:
        return self._binding.labels[len(self._series) :]

    def _band(self, name: str, level: float) -> Band:
        return normal_band(self.smoothed[name], self.smoothed_sd[name], level)

    @property
    def residuals(self) -> pd.DataFrame:
        """Each observed series' innovation over its standard deviation."""
        run = self._filter
        with np.errstate(all="ignore"):  # a series may be foretold exactly
            errors = run.errors / np.sqrt(run.variances)
        errors[self._binding.censored] = np.nan  # the data do not give these
        return pd.DataFrame(errors, self.quarters, self._observed)

    @property
    def log_densities(self) -> pd.DataFrame:
        """Each observation's log predictive density, a term of the likelihood.

        It is given the earlier quarters, and the equations above its own. The terms
        that settle a diffuse start are missing.
        """
        return -(np.log(2 * np.pi * self._filter.variances) + self.residuals**2) / 2

    def covariance(self, method: str = "hessian") -> pd.DataFrame:
        """Return the covariance of the parameters that are not on a bound.

        Parameters
        ----------
        method : {"hessian", "sandwich", "outer"}
            The inverse curvature; White's form, which holds if the shocks are not
            normal; or the inverse outer product of the scores, which HLW use.
        """
        if method not in _METHODS:
            raise InputError(
                f"There is no method {method!r}; use {', '.join(_METHODS)}."
            )
        theta, binding, (_, lower, upper) = (
            self._theta,
            self._binding,
            limits(self.model),
        )
        scores = binding.layout.template.scores(*self._inputs, range(len(theta)))
        size = units(binding, theta)
        informed = (np.abs(scores) * size.clip(1) > 1e-9).any(axis=0)
        inside = (lower < theta) & (theta < upper) & informed

        def slope(move: np.ndarray) -> np.ndarray:
            x = np.append(theta + move, self._x[len(theta) :])
            prior = log_prior(self.model, theta + move)[1]
            return (binding.objective(x)[1][: len(theta)] + prior)[inside]

        information = outer = scores[:, inside].T @ scores[:, inside]
        if method != "outer" and inside.any():
            # Each step is a small part of its parameter's standard error.
            room = np.minimum(theta - lower, upper - theta)[inside] / 2
            steps = np.minimum(
                np.minimum(1e-4 / np.sqrt(outer.diagonal()), room),
                1e-5 * (size.clip(1) + abs(theta))[inside],
            )
            moves = np.eye(len(theta))[inside] * steps[:, None]
            bend = np.array([slope(-move) - slope(move) for move in moves]).T / steps
            information = (bend + bend.T) / 4
        names = self.params.index[inside]
        try:
            np.linalg.cholesky(information)
        except np.linalg.LinAlgError:
            return pd.DataFrame(np.nan, names, names)
        V = np.linalg.inv(information)
        return pd.DataFrame(V @ outer @ V if method == "sandwich" else V, names, names)

    def standard_errors(self, method: str = "hessian") -> pd.DataFrame:
        """Return ``estimate``, ``std_error`` and ``t``: see :meth:`covariance`."""
        V, table = self.covariance(method), self.params.to_frame("estimate")
        table["std_error"] = pd.Series(np.sqrt(np.diag(V)), V.index)
        return table.assign(t=table.estimate / table.std_error)

    def forecast(
        self, horizon: int = 8, given: Given = None, level: float = 0.9
    ) -> pd.DataFrame:
        """Forecast every series, with a band.

        It is `scenario`, except that a table ``given`` may hold other dates too. If
        it has every column of ``data``, it may have others, which a warning names.
        """
        return self.scenario(horizon, self._within(horizon, given), level)

    def _future(self, ahead: Binding, level: float) -> pd.DataFrame:
        horizon = ahead.future
        states = ahead.smoother(self._theta, ahead.carried(self._h))
        mean, sd = (table[-horizon:] for table in ahead.tables(self._theta, states))
        lower, upper = normal_band(mean, sd, level)
        return scenario_table(ahead, np.stack([mean, sd, lower, upper], axis=-1))

    def contributions(self, name: str) -> pd.DataFrame:
        """Split a filtered series by the observed series whose surprises moved it.

        ``rest`` is what the initial state, the regressors and any judgements give.
        Within a quarter, each surprise is measured after those of the equations above
        it.
        """
        self._check_series(name)
        K, e = self._binding.layout.template.gains(*self._inputs)
        W = self._binding.loadings(self._theta)[0][:, self._series.index(name)]
        moved, rows = np.zeros(K.shape[1:]), []
        for F, w, news in zip(self._arrays[0], W, K * e[..., None], strict=True):
            moved = moved @ F.T + news
            rows.append(moved @ w)
        table = pd.DataFrame(np.array(rows), self.quarters, self._observed)
        return table.assign(rest=self.filtered[name] - table.sum(axis=1))

    @cached_property
    def _arrays(self) -> list[np.ndarray]:
        """F, Q, H, v, R, xi0, P0 and the diffuse directions B, each by quarter."""
        return self._binding.layout.arrays.run(*self._inputs)[:-1]

    def matrices(self) -> dict[str, pd.DataFrame]:
        """Return F, Q, H, R, xi0 and P0 with named rows and columns.

        They are those of :class:`hlwlib.statespace.System`, in the last quarter. A
        diffuse state has an infinite variance.
        """
        layout = self._binding.layout
        F, Q, H, _, R, xi0, P0, B = (x[-1] for x in self._arrays)
        states = [f"{x}[-{lag}]" if lag else x for x, lag in layout.states]
        seen = [self.model._equations[x].statement.name for x in layout.observed]
        return {
            "F": pd.DataFrame(F, states, states),
            "Q": pd.DataFrame(Q, states, states),
            "H": pd.DataFrame(H + 0.0, seen, states),
            "R": pd.DataFrame(np.diag(R), seen, seen),
            "xi0": pd.DataFrame({"mean": xi0}, states),
            "P0": pd.DataFrame(np.where(B @ B.T != 0, np.inf, P0), states, states),
        }

    def recoverability(self) -> Recoverability:
        """Say how much of each shock, and of each series' changes, data can reveal."""
        return recoverability(self._binding, self._theta)

    def simulate(self, seed: int | np.random.Generator = 0) -> pd.DataFrame:
        """Draw the sample anew: every unobserved, defined and observed series.

        Regressors and the quarters before the sample keep their values. A diffuse
        start is set to its estimate.
        """
        delta = self._binding.layout.template.start(*self._inputs)
        return self._binding.simulate(self._theta, np.random.default_rng(seed), delta)

    def summary(self, errors: str = "hessian") -> Text:
        """Return the last estimate, and the parameters with standard ``errors``."""
        return self._summarise(self._describe(errors))

    def _describe(self, errors: str = "hessian") -> Description:
        last = pd.concat({"estimate": self.smoothed, "sd": self.smoothed_sd}, axis=1)
        tables = {
            f"Parameters ({errors} standard errors)": self.standard_errors(errors),
            **self._priors_shown,
            f"In {self.quarters[-1]}": last.iloc[-1].unstack(0).loc[self._unknowns],
        }
        notes = [
            f"The log likelihood is {self.loglike:.3f}. The bands take the parameters "
            "as known."
        ]
        for name, count in self.residuals.isna().sum().items():
            if count and self._binding.gaps is not None:
                notes.append(
                    f"{count} {unit(self.quarters)}s have no residual for {name}."
                )
        notes += self._notes
        shown = {title: table for title, table in tables.items() if len(table)}
        return Description([self._sample(self.method.capitalize())], shown, notes)

    def _find(self) -> tuple[Finding, ...]:
        if self._search is None:
            return self._doubts
        # Either is why a search fails, so other starting values would not help.
        causes = tuple(self._causes_of_failure())
        return *causes, *(
            x for x in self._doubts if not causes or x.code != "not_converged"
        )

    def _causes_of_failure(self) -> Iterator[Finding]:
        layout = self._binding.layout
        yield from exact_fits(layout, self._filter.errors, self._binding.spreads)
        H, v = self._arrays[2:4]
        yield from runaways(layout, H, v, self._filter.filtered.mean)

    @property
    def _residuals(self) -> pd.DataFrame:
        return self.residuals

    @property
    def _start_weight(self) -> float:
        """The largest, over the series that make up r* and have no diffuse start."""
        layout, (F, _, H, *_, B) = self._binding.layout, self._arrays
        w = self._binding.loadings(self._theta)[0][-1, self._series.index("rstar")]
        names = np.array([name for name, _ in layout.states])
        parts = [names == name for name in dict.fromkeys(names)]
        shifts = [x / (w @ x) for x in parts if w @ x and not B[0][x].any()]
        if not shifts:
            return 0.0
        moved = np.transpose(shifts)
        for t, gains in enumerate(layout.template.gains(*self._inputs)[0]):
            moved = F[t] @ moved
            for K, h in zip(gains, H[t], strict=True):
                moved = moved - np.outer(K, h @ moved)
        return np.abs(w @ moved).max()

    def _under_other_priors(self) -> pd.DataFrame:
        """Climb again: with no draws, there is nothing to reweight."""
        if not (self._search and self.model.priors):
            return table_of({})

        def row(others: Any, power: float) -> list[Any]:
            top = nearby_mode(self._binding, self._theta, others, power)
            if not top.converged:
                return [np.nan] * 4 + ["failed"]
            return replace(self, _x=top.x)._last_rstar("refitted")

        rows = {OWN: self._last_rstar("mode")}
        rows |= {label: row(dict([x]), 1.0) for label, x in self._rivals.items()}
        return table_of(rows | {power_label("all", p): row(None, p) for p in POWERS})

    def _last_rstar(self, method: str) -> list[Any]:
        lower, upper = (end.iloc[-1] for end in self.band("rstar"))
        return [lower, self.smoothed.rstar.iloc[-1], upper, np.nan, method]

    def _record(self) -> dict[str, Any]:
        own = {"method": self.method, "search": self._search, "loglike": self.loglike}
        return super()._record() | own

    def _attachments(self) -> Files:
        return to_npz(x=self._x) if self._h.size else {}

    def _anew(self, rows: pd.DataFrame) -> Self:
        if self._search is None:
            return self.model.at(rows, self.params, self.quarters[0])
        return self.model.fit(rows, self.quarters[0], **self._search)
