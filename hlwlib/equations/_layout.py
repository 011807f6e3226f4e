"""From equations to matrices.

The state holds each unobserved series and as many of its lags as some equation reads.
Observed series stay out of it, as regressors, unless they have a missing value.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from hlwlib._errors import InputError
from hlwlib.core.kalman import added_variance
from hlwlib.equations._equations import Equations
from hlwlib.equations._forms import ONE, Form, Key, Shock, add, matrix, series_in
from hlwlib.equations._start import Start
from hlwlib.statespace._loop import Loop
from hlwlib.statespace._template import Template
from hlwlib.statespace._trace import Node, apply, symmetric, unknown, where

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

    Attributes
    ----------
    states : list
        The dated series in the state.
    regressors, before : dict
        The dated columns that each quarter reads, and those that the initial state
        reads. A row of the template is the regressors, a flag for each observed
        series unless ``gaps`` is None, and the log of each of the ``sizes``. Its
        constants are the parameters, ``before``, and the ``spreads`` of the observed
        series.
    sizes : list of (Shock, str)
        Each "volatility" or "tails" by which a shock changes in size. Last comes the
        "depth" of each series that has a floor, which a row holds as it is.
    series : dict of forms
        What a result reports: each series that is unobserved or defined.
    """

    def __init__(
        self, model: Equations, observed: tuple[str, ...], gaps: tuple[str, ...] | None
    ) -> None:
        self.model, self.observed, equations = model, observed, model._equations
        self.latent = [x for x in equations if x not in observed or x in (gaps or ())]
        self.series = {
            s.name: model._definitions.get(s.name, {(s.name, 0): 1.0})
            for s in model._statements
            if series_in(model._definitions.get(s.name, {}))
            or (s.name in model._owned and s.name not in observed)
        }
        self.states = self._states()
        self.regressors = defaultdict[Key, Node](Node)
        self.before = defaultdict[Key, Node](Node)
        shocks = model._shocks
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
        sd = self._standard_deviations()
        noises = [(f"shock {shock.name}", 0) for shock in shocks]

        steps = self._transitions()
        F = matrix(steps, [(name, lag + 1) for name, lag in self.states])
        G, mu = matrix(steps, noises) * sd, self._known(steps)
        # A measurement is written: known part + H xi + noise = 0.
        rows = [self._measurement(name) for name in observed]
        H, v = -matrix(rows, self.states), self._known(rows)
        #: The loadings of the observed series on the unit shocks, as noise.
        self.noise = -matrix(rows, noises) * sd
        flags = unknown(0 if gaps is None else len(observed))
        seen = np.ones(len(observed), object) if gaps is None else flags
        Q, R = symmetric(G @ G.T), (self.noise * self.noise).sum(axis=1)
        xi0, P0, B = Start(model, self.states, observed, self.before).moments(F, mu, Q)
        # A variance in each series' units: the model's, without any part of a shock's
        # size that follows the data, or else the data's own.
        usual = np.array([shock.sd.get(ONE, 0.0) for shock in shocks], object)
        parts = [matrix(forms, noises) * usual for forms in (steps, rows)]
        added = added_variance(
            F, H, *((x * x).sum(axis=1, keepdims=True) for x in parts)
        )
        self.spreads = unknown(len(observed))
        typical = np.array([*map(where, added.flat, added.flat, self.spreads)], object)
        self.template = Template(
            [*model._nodes.values(), *self.before.values(), *self.spreads],
            [*self.regressors.values(), *flags, *self.logs],
            *(F, mu, Q, H, R, v, seen, xi0, P0, B, G, typical),
        )

    def _states(self) -> list[Key]:
        depth = dict.fromkeys(self.latent, 0)
        # A transition reads last quarter's state, so it needs one lag less.
        uses = [(e.form, x in depth) for x, e in self.model._equations.items()]
        for form, less in [*uses, *((form, False) for form in self.series.values())]:
            for name, lag in form:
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

    def _standard_deviations(self) -> np.ndarray:
        for equation in self.model._equations.values():
            for name, _ in (key for shock in equation.shocks for key in shock.sd):
                if name in self.latent:
                    raise equation.statement.error(
                        f"a shock's size may follow a full column of data, not {name}."
                    )
        sd = self._known(shock.sd for shock in self.model._shocks)
        for (shock, kind), log in zip(self.sizes, self.logs, strict=True):
            if kind != "depth":
                sd[self.model._shocks.index(shock)] *= apply("exp", log)
        return sd

    def _transitions(self) -> list[Form]:
        """Return each element of the state in terms of the past, data and shocks."""
        solved: dict[Key, Form] = {}
        for name in filter(self.latent.__contains__, self.model._order):
            form = dict(self.model._equations[name].form)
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
    def reads(self) -> list[Key]:
        """The dated columns of the data in what is reported."""
        keys = [key for form in self.reported.values() for key in series_in(form)]
        return [key for key in dict.fromkeys(keys) if key[0] not in self.latent]

    @functools.cached_property
    def loadings(self) -> Loop:
        """The loop for what is reported, in terms of states, ``reads`` and one."""
        keys = [*self.states, *self.reads, ONE]
        nodes = [*self.model._nodes.values()]
        return Loop(nodes, last=[*matrix(self.reported.values(), keys).flat])


#: The same model on other data is not recorded, or compiled, again.
layout_of = functools.lru_cache(maxsize=64)(Layout)
