"""From equations to matrices.

The state holds each unobserved series and as many of its lags as some equation reads.
Observed series stay out of it, as regressors, unless they have a missing value or a
shock that is correlated with another. In a product, the data join the coefficient of
the one series that is in the state, so that F and H change from period to period.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hlwlib._errors import InputError
from hlwlib.core.kalman import added_variance
from hlwlib.equations._equations import Equations
from hlwlib.equations._forms import (
    ONE,
    Form,
    Key,
    Shock,
    add,
    factors,
    matrix,
    multiplied,
    series_in,
)
from hlwlib.equations._start import Start
from hlwlib.statespace._loop import Loop, evaluator
from hlwlib.statespace._template import Template
from hlwlib.statespace._trace import Node, Value, apply, symmetric, unknown, where

MAX_STATES, MAX_OBSERVED = 40, 20


class Layout:
    """A model's matrices, as recorded functions of the parameters and the data.

    Parameters
    ----------
    model : Equations
    observed : tuple of str
        The series that have an equation and are columns of the data.
    gaps : tuple of str, or None
        Those of them that join the state. None says that no value at all is missing.
    judged : tuple of str
        The reported series of which there are extra observations.

    Attributes
    ----------
    states : list
        The dated series in the state.
    regressors, before : dict
        The dated columns that each quarter reads, and those that the initial state
        reads. A row of the template is the regressors; a flag for each observed
        series unless ``gaps`` is None; the value, variance and flag of each judged
        series; and the log of each of the ``sizes``. Its constants are the parameters,
        ``before``, the ``spreads`` of the observed series, and the ``levels``.
    levels : dict
        The typical size of each dated column that multiplies a state.
    sizes : list of (Shock, str)
        Each "volatility" or "tails" by which a shock changes in size. Last comes the
        "depth" of each series that has a floor, which a row holds as it is.
    series : dict of forms
        What a result reports: each series that is unobserved or defined.
    """

    def __init__(
        self,
        model: Equations,
        observed: tuple[str, ...],
        gaps: tuple[str, ...] | None,
        judged: tuple[str, ...] = (),
    ) -> None:
        self.model, self.observed, equations = model, observed, model._equations
        shocks = model._shocks
        tied = [shocks[i] for pair in model._correlations for i in pair]
        self.latent = [
            x
            for x, e in equations.items()
            if x not in observed or x in (gaps or ()) or {*e.shocks} & {*tied}
        ]
        self.series = {
            s.name: model._definitions.get(s.name, {(s.name, 0): 1.0})
            for s in model._statements
            if series_in(model._definitions.get(s.name, {}))
            or (s.name in model._owned and s.name not in observed)
        }
        self._check_products()
        self.states = self._states()
        self.regressors = defaultdict[Key, Node](Node)
        self.before = defaultdict[Key, Node](Node)
        self.levels = defaultdict[Key, Node](Node)
        self.sizes = [(s, "volatility") for s in shocks if s.volatility]
        self.sizes += [(s, "tails") for s in shocks if s.tails < np.inf]
        for name in [name for name in model._floors if name not in observed]:
            raise equations[name].statement.error(
                f"only a column of the data can have a floor, and {name} is none."
            )
        lifts = [Shock(f"lift({name})", {}, 0, np.inf) for name in model._floors]
        self.sizes += [(lift, "depth") for lift in lifts]
        self.logs = unknown(len(self.sizes))
        self._depths = {
            (s.name, 0): x
            for (s, kind), x in zip(self.sizes, self.logs, strict=True)
            if kind == "depth"
        }
        #: The shocks' standard deviations, their correlations, and a root of those.
        self.sd = sd = self._standard_deviations(tied)
        self.C, self.root = correlations(len(shocks), model._correlations)
        noises = [(f"shock {shock.name}", 0) for shock in shocks]
        earlier = [(name, lag + 1) for name, lag in self.states]

        steps, rows = self._system(judged, self.regressors)
        F, loads = matrix(steps, earlier), matrix(steps, noises) * sd
        G, mu = loads @ self.root if shocks else loads, self._known(steps)
        # A measurement is written: known part + H xi + noise = 0.
        H, v = -matrix(rows, self.states), self._known(rows)
        #: The loadings of the observed series on the unit shocks, as noise.
        self.noise = -matrix(rows, noises) * sd
        Q = symmetric(loads @ self.C @ loads.T if tied else G @ G.T)
        R, p = (self.noise * self.noise).sum(axis=1), len(observed)
        flags = unknown(0 if gaps is None else p)
        value, variance, flag = extra = unknown(3, len(judged))
        v[p:], R[p:] = v[p:] - value, variance
        seen = np.array([*([1] * p if gaps is None else flags), *flag], object)

        still = F, H
        if any(map(multiplied, model._forms)):
            steps, rows = self._system(judged, self.levels)
            still = matrix(steps, earlier), -matrix(rows, self.states)
        start = Start(model, self.states, observed, self.before, self.levels)
        xi0, P0, B = start.moments(still[0], mu, Q)
        # A variance in each series' units: the model's, without any part of a shock's
        # size that follows the data, or else the data's own.
        usual = np.array([shock.sd.get(ONE, 0.0) for shock in shocks], object)
        parts = [matrix(forms, noises) * usual for forms in (steps, rows)]
        added = added_variance(
            *still, *((x * x).sum(axis=1, keepdims=True) for x in parts)
        )
        self.spreads = unknown(len(observed))
        fallback = [*self.spreads, *[1.0] * len(judged)]
        typical = np.array([*map(where, added.flat, added.flat, fallback)], object)
        from_data = [*self.before.values(), *self.spreads, *self.levels.values()]
        self.template = Template(
            [*model._nodes.values(), *from_data],
            [*self.regressors.values(), *flags, *extra.flat, *self.logs],
            *(F, mu, Q, H, R, v, seen, xi0, P0, B, G, typical),
            usual=still,
            extra=len(judged),
        )

    def _check_products(self) -> None:
        """Refuse a product in which more than one factor is unknown."""
        model = self.model
        hidden = model._equations.keys() - self.observed
        forms = [(s, model._known[s.name]) for s in model._statements if s.sign == ":="]
        for s, form in forms + [
            (e.statement, e.form) for e in model._equations.values()
        ]:
            for key in form:
                if len(names := [x for x, _ in factors(key) if x in hidden]) > 1:
                    raise s.error(
                        f"{names[0]} times {names[1]} is a product of two series that "
                        "are not observed, but the equations must be linear in those. "
                        "One factor must be a column of the data."
                    )

    def split(self, key: Key) -> tuple[Key, list[Key]]:
        """Return the factor of a term that the state holds, or ONE, and the others."""
        parts = factors(key)
        if len(parts) < 2:
            return key, []
        held = [x for x in parts if x[0] in self.latent]
        if own := min(held, key=lambda x: x[0] in self.observed, default=None):
            parts.remove(own)
        return own or ONE, parts

    def _linear(self, form: Form, data: Mapping[Key, Node]) -> Form:
        """Return a form without products: their data go into the coefficients."""
        pairs = [self.split(key) for key in form]
        terms = [{own: math.prod(data[x] for x in rest)} for own, rest in pairs]
        return add(terms, form.values()) if any(x for _, x in pairs) else form

    def data_in(self, form: Form) -> list[Key]:
        """Return the dated columns that a form reads from the data, not the state."""
        pairs = [self.split(key) for key in form]
        own = series_in(dict.fromkeys(x for x, _ in pairs if x[0] not in self.latent))
        return own + [x for _, rest in pairs for x in rest]

    def _system(
        self, judged: tuple[str, ...], data: Mapping[Key, Node]
    ) -> tuple[list[Form], list[Form]]:
        """Return the forms of the transitions and of the measurements."""
        rows = [*map(self._measurement, self.observed)]
        rows += [self.reported[name] for name in judged]
        return self._transitions(data), [self._linear(x, data) for x in rows]

    def _states(self) -> list[Key]:
        depth = dict.fromkeys(self.latent, 0)
        # A transition reads last quarter's state, so it needs one lag less.
        uses = [(e.form, x in depth) for x, e in self.model._equations.items()]
        for form, less in [*uses, *((form, False) for form in self.series.values())]:
            for (name, lag), _ in map(self.split, form):
                if name in depth:
                    depth[name] = max(depth[name], lag - less)
        states = [(name, lag) for name in depth for lag in range(depth[name] + 1)]
        if len(states) > MAX_STATES or len(self.observed) > MAX_OBSERVED:
            raise InputError(
                f"The model needs {len(states)} states for {len(self.observed)} "
                f"observed series. The limits are {MAX_STATES} and {MAX_OBSERVED}."
            )
        return states

    def _known(self, forms: Iterable[Form]) -> np.ndarray:
        """Return the part of each form that the constants and the data make up."""
        parts = []
        for form in forms:
            data = [key for key in series_in(form) if key[0] not in self.latent]
            terms = [form[key] * self.regressors[key] for key in data]
            terms += [form[key] * x for key, x in self._depths.items() if key in form]
            parts.append(sum(terms, form.get(ONE, 0.0)))
        return np.array(parts, object)

    def _standard_deviations(self, tied: list[Shock]) -> np.ndarray:
        for equation in self.model._equations.values():
            for name, _ in (key for x in equation.shocks for key in series_in(x.sd)):
                if name in self.latent:
                    raise equation.statement.error(
                        f"a shock's size may follow a full column of data, not {name}."
                    )
        shocks = self.model._shocks
        sd = self._known(self._linear(shock.sd, self.regressors) for shock in shocks)
        # A negative sd would turn the sign of a correlation.
        for i in {*map(shocks.index, tied)}:
            sd[i] = where(-sd[i], -sd[i], sd[i])
        for (shock, kind), log in zip(self.sizes, self.logs, strict=True):
            if kind != "depth":
                sd[shocks.index(shock)] *= apply("exp", log)
        return sd

    def _transitions(self, data: Mapping[Key, Node]) -> list[Form]:
        """Return each element of the state in terms of the past, data and shocks."""
        solved: dict[Key, Form] = {}
        for name in filter(self.latent.__contains__, self.model._order):
            form = dict(self._linear(self.model._equations[name].form, data))
            own = form.pop((name, 0))
            parts = [solved.get(key, {key: 1.0}) for key in form]
            solved[name, 0] = add(parts, [x / -own for x in form.values()])
        return [solved.get(key, {key: 1.0}) for key in self.states]

    def _measurement(self, name: str) -> Form:
        form = self.model._equations[name].form
        if name not in self.latent:
            return form
        # The state's copy equals the data, in the units of the equation's left side.
        return {(name, 0): -form[name, 0], (f"{name} as observed", 0): form[name, 0]}

    @functools.cached_property
    def gradient(self) -> Loop:
        """The loop for the log likelihood's derivatives in parameters and sizes."""
        nodes = [*self.model._nodes.values()]
        return self.template.likelihood.gradient(nodes, [*self.logs])

    @functools.cached_property
    def reported(self) -> dict[str, Form]:
        """The ``series``, and then the observed ones."""
        forms: dict[str, Form] = {name: {(name, 0): 1.0} for name in self.observed}
        for name, (own, ratio) in self.model._companions.items():
            if own in forms:
                forms[own][name, 0] = ratio
        return self.series | forms

    @functools.cached_property
    def reads(self) -> dict[Key, Node]:
        """The dated columns of the data in what is reported."""
        return {
            x: Node() for form in self.reported.values() for x in self.data_in(form)
        }

    @functools.cached_property
    def loadings(self) -> Loop:
        """The loop from rows of ``reads`` to what is reported: W, and the rest."""
        forms = [self._linear(form, self.reads) for form in self.reported.values()]
        data = [key for key in self.reads if key[0] not in self.latent]
        row = np.array([*map(self.reads.get, data), 1.0], object)
        emit = [matrix(forms, self.states), matrix(forms, [*data, ONE]) @ row]
        return Loop([*self.model._nodes.values()], [*self.reads.values()], emit=emit)

    @functools.cached_property
    def arrays(self) -> Loop:
        """The loop for F, Q, H, v, R, xi0, P0 and B in each period."""
        t = self.template
        return Loop(
            t.constants, t.row, emit=[t.F, t.Q, t.H, t.v, t.R, t.xi0, t.P0, t.B]
        )

    @functools.cached_property
    def scales(self) -> Loop:
        """The loop for ``sd``, ``root``, ``noise`` and what is seen in each period."""
        emit = [self.sd, self.root, self.noise, self.template.seen]
        return Loop(self.template.constants, self.template.row, emit=emit)

    @functools.cached_property
    def _correlations(self) -> Any:
        return evaluator([*self.model._nodes.values()], [self.C])

    def is_possible(self, theta: np.ndarray) -> bool:
        """Say whether some covariance matrix has the correlations."""
        given = self.model._correlations
        return not given or bool(np.isfinite(self._correlations(theta)).all())


def correlations(
    k: int, given: Mapping[tuple[int, int], Value]
) -> tuple[np.ndarray, np.ndarray]:
    """Return k shocks' correlation matrix and its Cholesky factor.

    If no covariance matrix has them, they are NaN, and so is the likelihood.
    """
    C, root = np.eye(k).astype(object), np.zeros((k, k), object)
    for (i, j), value in given.items():
        C[i, j] = C[j, i] = value
    rest, poison = C + 1e-13 * np.eye(k), 0.0  # a correlation of one is allowed
    for j in range(k):
        poison += where(rest[j, j], 0.0, np.nan)
        root[j:, j] = rest[j:, j] * apply("div", 1.0, apply("sqrt", rest[j, j]))
        rest = rest - np.outer(root[:, j], root[:, j])
    for i, j in given:
        C[i, j] = C[j, i] = C[i, j] + poison
    return C, root if given else C


#: The same model on other data is not recorded, or compiled, again.
layout_of = functools.lru_cache(maxsize=64)(Layout)
