"""The state in the quarter before the sample: normal, diffuse or stationary."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hlwlib._errors import InputError
from hlwlib.equations._equations import Equations
from hlwlib.equations._forms import ONE, Form, Key, add, matrix, series_in
from hlwlib.statespace._loop import evaluator
from hlwlib.statespace._trace import Node, symmetric

MAX_STATIONARY = 10
_DOUBLINGS = 24  # the stationary covariance sums 2^24 quarters of shocks


@dataclass(eq=False)
class Start:
    """Works out the initial state of a layout.

    Each initial value is a form in ONE, in unit normals and in flat directions. Those
    are independent, and each has the name of the value that brought it in.

    Attributes
    ----------
    model, states, observed, before, levels
        As in :class:`Layout`.
    """

    model: Equations
    states: list[Key]
    observed: tuple[str, ...]
    before: Mapping[Key, Node]
    levels: Mapping[Key, Node]
    kinds: dict[str, str] = field(default_factory=dict)
    values: dict[Key, Form] = field(default_factory=lambda: {ONE: {ONE: 1.0}})
    flat: list[Key] = field(default_factory=list)

    def moments(
        self, F: np.ndarray, mu: np.ndarray, Q: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mean, the covariance and the diffuse directions."""
        self._choose_kinds(F)
        normals = self._declare()
        forms = [self._value(key) for key in self.states]
        mean, L, B = (matrix(forms, keys) for keys in ([ONE], normals, self.flat))
        xi0, P0 = mean[:, 0], L @ L.T if normals else np.zeros_like(Q)

        settled = np.flatnonzero(
            [self.kinds[x] == "stationary" for x, _ in self.states]
        )
        if len(settled) > MAX_STATIONARY:
            raise InputError(
                f"The model starts {len(settled)} states as stationary, and the limit "
                f"is {MAX_STATIONARY}. Give some series a normal initial value."
            )
        # The sum over twice as many quarters is the sum so far, plus itself moved on.
        block = np.ix_(settled, settled)
        A, m, P = F[block], mu[settled], Q[block]
        for _ in range(_DOUBLINGS if len(settled) else 0):
            m, P, A = m + A @ m, symmetric(P + A @ P @ A.T), A @ A
        xi0[settled], P0[block] = m, P
        # A diffuse value that no equation reads needs no estimate.
        return xi0, P0, B[:, [any(x != 0 for x in column) for column in (F @ B).T]]

    def _choose_kinds(self, F: np.ndarray) -> None:
        """Say how each series starts. Undeclared, it is stationary if it can be."""
        model, kinds = self.model, self.kinds
        names = np.array([name for name, _ in self.states])
        kinds |= {x: i.kind for (x, lag), i in model._initials.items() if not lag}
        kinds |= dict.fromkeys(self.observed, "data")
        if all(kinds.get(name, "stationary") != "stationary" for name in names):
            return
        starts = [p.start for p in model._parameters.values()]
        at = evaluator([*model._nodes.values(), *self.levels.values()], [F])
        numbers = np.nan_to_num(at([*starts, *[1.0] * len(self.levels)])[0])
        reach = np.linalg.matrix_power((F != 0) | np.eye(len(F), dtype=bool), len(F))
        for name in dict.fromkeys(names.tolist()):
            block = reach[self.states.index((name, 0))]
            equations = [model._equations[x] for x in names[block]]
            # A regressor, like a shock that changes in size, makes quarters differ.
            possible = all(
                x in model._equations and kinds.get(x, "stationary") == "stationary"
                for e in equations
                for x, _ in e.series
            ) and not any(s.changes for e in equations for s in e.shocks)
            root = np.abs(np.linalg.eigvals(numbers[np.ix_(block, block)])).max()
            if name not in kinds:
                kinds[name] = "stationary" if possible and root < 0.9999 else "diffuse"
            elif kinds[name] == "stationary" and not (possible and root < 1):
                raise model._initials[name, 0].statement.error(
                    f"{name} has no stationary distribution at the starting values. It "
                    "has a unit root or a shock that changes in size, or it follows "
                    "data or a series that is not stationary. Give it a normal start."
                )

    def _declare(self) -> list[Key]:
        """Enter the declared values, from the top down, and return the normal ones."""
        initials, normals = self.model._initials, list[Key]()
        for (name, lag), initial in initials.items():
            error = initial.statement.error
            if name in self.observed:
                raise error(
                    f"{name} is a column of the data, so it has no initial value."
                )
            if (name, 0) not in initials:
                raise error(f"declare {name}[0] too.")
            if (initial.kind == "stationary") != (self.kinds[name] == "stationary"):
                raise error(f"{name} is stationary at one date only.")
            for x, k in series_in(initial.mean):
                waiting = {(x, j) for j in range(k + 1)} & initials.keys()
                if waiting - self.values.keys() or self.kinds.get(x) == "stationary":
                    raise error(f"it needs a normal or diffuse {x}[{-k}] above it.")
            if initial.kind != "stationary":
                mean = add(map(self._value, initial.mean), initial.mean.values())
                normal = initial.kind == "normal"
                (normals if normal else self.flat).append((name, lag))
                self.values[name, lag] = mean | {
                    (name, lag): initial.sd if normal else 1.0
                }
        return normals

    def _value(self, key: Key) -> Form:
        """Return an initial value. An undeclared lag equals the quarter after it.

        The exception is a lag of a diffuse series that its own equation reads.
        """
        (name, lag), kind = key, self.kinds.get(key[0], "data")
        if key in self.values:
            return self.values[key]
        if kind in ("data", "stationary"):
            return {ONE: self.before[key]} if kind == "data" else {}
        read = any(x == name and k > lag for x, k in self.model._equations[name].form)
        if kind == "diffuse" and (read or not lag):
            self.flat.append(key)
            return self.values.setdefault(key, {key: 1.0})
        return self._value((name, lag - 1))
