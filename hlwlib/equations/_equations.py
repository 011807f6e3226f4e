"""What a model's text says, and every mistake that shows before there are data."""

import functools
import graphlib
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hlwlib._errors import InputError
from hlwlib.equations._forms import (
    ONE,
    Expander,
    Form,
    Key,
    Shock,
    add,
    factors,
    guess,
    multiplied,
    series_in,
)
from hlwlib.equations._habits import as_definitions, foreign, identities
from hlwlib.equations._priors import FAMILIES, Prior
from hlwlib.equations._syntax import MAX_CHARACTERS, Statement, Tree, correlated, read
from hlwlib.statespace._trace import Node, Value


@dataclass(frozen=True, eq=False)
class Parameter:
    """A declared parameter. Without a prior it is free, and has its own start."""

    statement: Statement
    start: float
    lower: float
    upper: float
    prior: Prior | None = None


@dataclass(frozen=True, eq=False)
class Equation:
    """An equation, as the form of its left side less its right, which is zero.

    ``y = max(x, floor)`` is y = x + lift(y), where the lift is zero above the floor.
    """

    statement: Statement
    form: Form
    shocks: list[Shock]
    floor: float | None = None

    @property
    def series(self) -> list[Key]:
        """The dated series in it, or in the sizes of its shocks."""
        return [
            *series_in(self.form),
            *(k for s in self.shocks for k in series_in(s.sd)),
        ]


@dataclass(frozen=True, eq=False)
class Initial:
    """An initial value: normal with its mean and sd, diffuse, or stationary."""

    statement: Statement
    kind: str
    mean: Form
    sd: Value = 0.0


class Equations:
    """A model's statements, multiplied out.

    Attributes
    ----------
    text : str
    """

    #: Columns that are reported as part of an observed series, as ``_riders`` are.
    _companions: Mapping[str, tuple[str, float]] = {}

    def __init__(self, text: str, _identities: tuple[str, ...] = ()) -> None:
        self.text, self._identities = text, _identities
        try:
            statements = read(text)
            # A text that makes sense as it stands is read so. Failing that, an equation
            # that holds only constants and data, such as rho = 0.9, is a definition.
            closed = {*identities(statements, closed=True)}
            if not (closed and self._stands(statements, closed)):
                self._expand(as_definitions(statements, {*closed, *_identities}))
        except InputError as error:
            is_short = isinstance(text, str) and len(text) <= MAX_CHARACTERS
            raise (foreign(text) if is_short else None) or error from None

    def _stands(self, statements: list[Statement], closed: set[str]) -> bool:
        """Expand a text as it is, and say whether ``closed`` can all be series."""
        try:
            self._expand(as_definitions(statements, self._identities))
        except InputError:
            return False
        sizes = {x for shock in self._shocks for x, _ in shock.sd}
        return not closed & sizes.union(*map(multiplied, self._forms))

    def _expand(self, statements: list[Statement]) -> None:
        self._statements = statements
        defined, equations, declared = (self._by_name(s) for s in (":=", "=", "~"))
        dated = [s for s in self._statements if s.lag is not None]
        for name in declared.keys() & {*defined, *equations}:
            raise declared[name].error(
                f"{name} cannot be both a parameter and something else. An initial "
                f"value is written {name}[0] ~ normal(0, 1)."
            )
        self._nodes = {name: Node() for name in declared}
        self._known: dict[str, Form] = {n: {ONE: x} for n, x in self._nodes.items()}
        self._owned = equations.keys() - defined.keys()
        needs = {name: s.right.names() for name, s in defined.items()}
        for name in _ordered(needs, defined, "is defined by"):
            self._known[name] = self._expander(defined[name]).finite(
                defined[name].right
            )
        self._definitions = {name: self._known[name] for name in defined}
        self._parameters = {name: self._parameter(s) for name, s in declared.items()}

        self._mentions = Counter(n for s in self._statements for n in s.right.names())
        # By the series that each determines; then the columns that count as one.
        self._equations: dict[str, Equation] = {}
        self._riders: dict[str, tuple[str, float]] = {}
        for statement in equations.values():
            self._add(statement)
        if not equations:
            raise InputError("The model has no equation, such as y = shock(1).")
        for form in self._forms:
            for key in [k for k in form if self._riders.keys() & dict(factors(k))]:
                del form[key]
        self._order = self._recursive_order()
        self._initials: dict[Key, Initial] = {}
        for statement in dated:
            if (key := (statement.name, statement.lag or 0)) in self._initials:
                raise statement.error(f"{statement.name} has this initial value twice.")
            self._initials[key] = self._initial(statement)
        self._correlations = {
            self._pair(s): self._expander(s).coefficient(
                Tree("name", (s.name, 0)), "a correlation"
            )
            for s in (*defined.values(), *declared.values())
            if correlated(s.name)
        }
        for name in [x for x in declared if not (self._mentions[x] or correlated(x))]:
            raise declared[name].error(
                f"the data cannot inform {name}, because no line uses it."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text, self._identities)

    def _reading(self, columns: Container[str]) -> Self:
        """Return the model in which identities hold before the sample too.

        Which equations are identities depends on the data: ``y = trend + cycle`` is
        none if y is a column. It matters only if one is lagged or multiplied.
        """
        plain = self._with(())
        names = {x for x in identities(plain._statements) if x not in columns}
        if not names:
            return plain
        closed = {*identities(plain._statements, closed=True)}
        names -= {x for x in closed if not plain._follows_data(x)}
        used = {x for form in plain._forms for x, lag in series_in(form) if lag}
        used = used.union(*map(multiplied, plain._forms))
        return self._with(tuple(sorted(names))) if names & used else plain

    def _follows_data(self, name: str) -> bool:
        """Say whether a closed identity moves at all: a constant has no lags."""
        others = {x for x, _ in self._equations[name].series} - {name}
        return any(x not in self._equations or self._follows_data(x) for x in others)

    def _with(self, names: tuple[str, ...]) -> Self:
        """Return the model that takes these identities for definitions."""
        is_same = names == self._identities
        kind: Any = type(self)
        return self if is_same else _variant(kind, self.text, names)

    @property
    def _forms(self) -> list[Form]:
        return [
            *self._definitions.values(),
            *(e.form for e in self._equations.values()),
        ]

    def _pair(self, statement: Statement) -> tuple[int, int]:
        """Return the places among the shocks of the two that ``corr`` names."""
        shocks = {e.statement.name: e.shocks for e in self._equations.values()}
        a, b = names = correlated(statement.name)
        for name in [x for x in names if len(shocks.get(x, ())) != 1 or a == b]:
            raise statement.error(
                "corr takes the left sides of two equations that have one shock each, "
                f"which {name} is not.{guess(name, shocks) * (name not in shocks)}"
            )
        return self._shocks.index(shocks[a][0]), self._shocks.index(shocks[b][0])

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of their declarations."""
        return tuple(self._parameters)

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each parameter that has one."""
        return {name: p.prior for name, p in self._parameters.items() if p.prior}

    @property
    def _shocks(self) -> list[Shock]:
        return [shock for e in self._equations.values() for shock in e.shocks]

    @property
    def _floors(self) -> dict[str, float]:
        return {x: e.floor for x, e in self._equations.items() if e.floor is not None}

    def _for_forecasts(self, columns: Mapping[str, np.ndarray]) -> "Equations":
        """Return the model for the future. A subclass may add regressors' equations."""
        return self

    def _by_name(self, sign: str) -> dict[str, Statement]:
        found: dict[str, Statement] = {}
        for s in self._statements:
            if (
                s.sign == sign
                and s.lag is None
                and found.setdefault(s.name, s) is not s
            ):
                raise s.error(
                    f"line {found[s.name].lines[0]} has {s.name} {sign} already."
                    + " If one of the two is a definition, write it with :=."
                    * (sign == "=")
                )
        return found

    def _expander(self, statement: Statement) -> Expander:
        return Expander(statement, self._known, self._owned)

    def _parameter(self, statement: Statement) -> Parameter:
        call, expander = statement.right, self._expander(statement)
        if call.kind != "call" or call.value not in ("free", *FAMILIES):
            raise statement.error(
                f"declare {statement.name} as free(start), or with a prior: "
                f"{', '.join(FAMILIES)}. A constant is written {statement.name} := 1."
            )
        family = FAMILIES.get(call.value)
        starred = family.arguments.split() if family else ["start"]
        names = [name.lstrip("*") for name in starred]
        keywords = [part.value for part in call.parts if part.kind == "keyword"]
        if family and family.from_moments and {"mean", "sd"} & {*keywords}:
            x = self._from_moments(statement, names, keywords)
        else:
            given = expander.arguments(
                call, [*names, "lower", "upper"], len(names) or 2
            )
            x = {name: expander.number(part, name) for name, part in given.items()}
        low, high = (
            family.limits(*map(x.__getitem__, names)) if family else (-np.inf, np.inf)
        )
        low, high = max(x.get("lower", low), low), min(x.get("upper", high), high)
        numbers = tuple(x[name] for name in names) or (low, high)
        if not np.isfinite(numbers).all() or not low < high:
            raise statement.error("its numbers must be finite, and lower below upper.")
        for name in [n for n in names if f"*{n}" in starred and x[n] <= 0]:
            raise statement.error(f"{name} must be above zero.")
        if not family:
            if not low <= x["start"] <= high:
                raise statement.error("its start lies outside its bounds.")
            return Parameter(statement, x["start"], low, high)
        prior = Prior(call.value, numbers, low, high)
        with np.errstate(all="ignore"):
            if not (prior._cut[1] > 1e-9 and np.isfinite(median := prior.ppf(0.5))):
                raise statement.error("the prior has no weight between its bounds.")
        return Parameter(statement, float(median), low, high, prior)

    def _from_moments(
        self, statement: Statement, names: list[str], keywords: list[str]
    ) -> dict[str, float]:
        """Return the arguments of a prior that is given by its mean and its sd."""
        call, expander = statement.right, self._expander(statement)
        moments = ["mean", "sd"]
        if len(names) == 1:  # one number settles it
            moments = ["mean" if "mean" in keywords else "sd"]
        bounds = ["lower", "upper"] * bool(names)
        given = expander.arguments(call, [*moments, *bounds], len(moments))
        x = {name: expander.number(part, name) for name, part in given.items()}
        convert: Any = FAMILIES[call.value].from_moments
        with np.errstate(all="ignore"):
            numbers = convert(**{name: np.float64(x[name]) for name in moments})
        if not (x.get("sd", 1) > 0 and (not names or min(numbers) > 0)):
            most = ", and sd^2 below mean*(1 - mean)" * (call.value == "beta")
            raise statement.error(
                f"no {call.value} distribution has those moments. They must be above "
                f"zero{most}."
            )
        return x | dict(
            zip(names or ["lower", "upper"], map(float, numbers), strict=True)
        )

    def _add(self, statement: Statement) -> None:
        """Expand an equation, and find the series that it determines."""
        expander = self._expander(statement)
        left = self._known.get(statement.name, {(statement.name, 0): 1.0})
        tree, floor = statement.right, None
        if (tree.kind, tree.value) == ("call", "max"):
            given = expander.arguments(tree, ["x", "floor"], 2)
            tree, floor = given["x"], expander.number(given["floor"], "a floor")
            if statement.name not in self._owned or not np.isfinite(floor):
                raise statement.error(
                    "write y = max(x, 0), for a column y of the data."
                )
        right = expander.finite(tree)
        if floor is not None:
            right = right | {(f"lift({statement.name})", 0): 1.0}
        # A parameter on the series would change the units of the likelihood.
        candidates = [
            name
            for name, lag in series_in(left)
            if not (lag or name in multiplied(left) or "(" in name)
            and not isinstance(left[name, 0], Node)
            and (name == statement.name or name not in {*self._owned, *self._equations})
        ]
        if not candidates:
            raise statement.error(
                f"{statement.name} holds no series that is left for this equation to "
                "determine. Each equation needs one of its own."
            )
        own = candidates[0]
        if (own, 0) in series_in(right):
            raise statement.error(
                f"{statement.name} depends on its own current value, which is a circle."
            )
        form = add([left, right], [1.0, -1.0])
        self._equations[own] = Equation(statement, form, expander.shocks, floor)
        # Columns that are only ever written together, such as a rate less expected
        # inflation, are one observed series: it can be forecast, or be missing.
        for s in self._statements if candidates[1:] else ():
            once = [name for name in s.right.names() if self._mentions[name] == 1]
            sized = [name for e in expander.shocks for name, _ in series_in(e.sd)]
            if s.sign == ":=" and own in once and not {*once} & {*sized}:
                for name in {*candidates[1:]} & {*once}:
                    self._riders[name] = own, left[name, 0] / left[own, 0]

    def _recursive_order(self) -> list[str]:
        current = {
            own: [x for x, lag in e.series if not lag and x != own]
            + [x for s in e.shocks for x, lag in series_in(s.sd) if not lag]
            for own, e in self._equations.items()
        }
        lines = {own: e.statement for own, e in self._equations.items()}
        return _ordered(current, lines, "needs the current value of")

    def _initial(self, statement: Statement) -> Initial:
        name, tree, expander = (
            statement.name,
            statement.right,
            self._expander(statement),
        )
        if name not in self._owned:
            raise statement.error(
                f"{name} is no unobserved series, so it has no initial value."
            )
        if tree.kind == "name" and tree.value[0] in ("diffuse", "stationary"):
            return Initial(statement, tree.value[0], {})
        if (tree.kind, tree.value) != ("call", "normal"):
            raise statement.error(
                "an initial value is normal(mean, sd), diffuse or stationary."
            )
        given = expander.arguments(tree, ["mean", "sd"], 2)
        sd = expander.coefficient(given["sd"], "an initial sd")
        if not isinstance(sd, Node) and not 0 <= sd < 1e8:
            raise statement.error("sd must lie from 0 to 1e8; or write diffuse.")
        if multiplied(mean := expander.finite(given["mean"])):
            raise statement.error(
                "an initial value cannot hold a product of series."
                + expander._undeclared(mean)
            )
        return Initial(statement, "normal", mean, sd)


@functools.lru_cache(maxsize=64)
def _variant(kind: Any, text: str, names: tuple[str, ...]) -> Any:
    return kind(text, names)


def _ordered(
    needs: Mapping[str, Iterable[str]], lines: Mapping[str, Statement], verb: str
) -> list[str]:
    """Put each name after those that it needs, or name a circle."""
    graph = {name: [x for x in others if x in lines] for name, others in needs.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        first, *others = (lines[name] for name in error.args[1][::-1])
        path = f", which {verb} ".join(statement.name for statement in others)
        raise first.error(f"{first.name} {verb} {path}. That is a circle.") from None
