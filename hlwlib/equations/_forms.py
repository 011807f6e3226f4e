"""From trees to linear forms: a coefficient for each dated series."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from hlwlib._dates import written
from hlwlib.equations._syntax import MAX_LAG, Statement, Tree
from hlwlib.statespace._trace import Node, Value, apply, where

#: A series and its lag. A product of series has a key too: see `factors`.
Key = tuple[str, int]
#: A sum of terms. Each coefficient is a number or a recorded function of parameters.
Form = dict[Key, Value]

ONE: Key = ("", 0)
MAX_TERMS, MAX_FACTORS = 200, 4

FUNCTIONS: dict[str, Callable[[Value], Value]] = {
    "sqrt": lambda x: apply("sqrt", x),
    "exp": lambda x: apply("exp", x),
    "log": lambda x: apply("log", x),
    "logit": lambda x: apply("log", apply("div", x, 1 - x)),
    "abs": lambda x: where(x, x, -x),
}


@dataclass(frozen=True, eq=False)
class Shock:
    """One ``shock(sd)``. In a form it is a series, under a name that no text has."""

    name: str
    sd: Form
    volatility: float
    tails: float

    @property
    def changes(self) -> bool:
        """Whether its size changes at random."""
        return self.volatility > 0 or self.tails < np.inf


def add(forms: Iterable[Form], weights: Iterable[Value]) -> Form:
    """Return a weighted sum of forms, without the terms that cancel."""
    total: Form = {}
    for form, weight in zip(forms, weights, strict=True):
        for key, coefficient in form.items():
            total[key] = total.get(key, 0.0) + coefficient * weight
    return {key: coefficient for key, coefficient in total.items() if coefficient != 0}


def matrix(forms: Iterable[Form], keys: list[Key]) -> np.ndarray:
    """Return some coefficients of some forms, with a row for each form."""
    rows = [[form.get(key, 0.0) for key in keys] for form in forms]
    return np.array(rows, object).reshape(len(rows), len(keys))


def factors(key: Key) -> list[Key]:
    """Return the dated series in a term: ``("a[0]*b[1]", 2)`` is a[-2] times b[-3]."""
    name, lag = key
    if "*" not in name:
        return [key] if name else []
    parts = (part[:-1].split("[") for part in name.split("*"))
    return [(x, lag + int(k)) for x, k in parts]


def _times(a: Key, b: Key) -> Key:
    parts = sorted([*factors(a), *factors(b)])
    if len(parts) < 2:
        return parts[0] if parts else ONE
    lag = min(k for _, k in parts)
    return "*".join(f"{x}[{k - lag}]" for x, k in parts), lag


def series_in(form: Form) -> list[Key]:
    """Return the dated series of a form, without its constant and its shocks."""
    keys = (key for term in form for key in factors(term))
    return [key for key in keys if not key[0].startswith("shock ")]


def multiplied(form: Form) -> set[str]:
    """Return the names of the series that a form multiplies by another."""
    return {x for key in form if "*" in key[0] for x, _ in factors(key)}


def guess(name: str, known: Iterable[str]) -> str:
    """Return a question about the likeliest slip of the pen, if there is one."""
    words = {word.lower(): word for word in known if word != name}
    close = get_close_matches(name.lower(), words, 1)
    return f" Did you mean {words[close[0]]}?" if close else ""


@dataclass(eq=False)
class Expander:
    """Multiplies out the expressions of one statement.

    Attributes
    ----------
    statement : Statement
    known : dict of forms
        The parameters, and the definitions so far. Any other name is a series.
    owned : set of str
        The names on the left of an equation.
    shocks : list of Shock
        Those that have been met.
    """

    statement: Statement
    known: dict[str, Form]
    owned: set[str]
    shocks: list[Shock] = field(default_factory=list)

    def form(self, tree: Tree) -> Form:
        """Return the linear form of an expression."""
        form = getattr(self, f"_{tree.kind}")(tree)
        if len(form) > MAX_TERMS:
            raise self.statement.error(f"it expands to over {MAX_TERMS} terms.")
        return form

    def finite(self, tree: Tree) -> Form:
        """Return a form, and refuse one that is undefined whatever the parameters."""
        form = self.form(tree)
        if not all(isinstance(x, Node) or np.isfinite(x) for x in form.values()):
            raise self.statement.error("a coefficient is infinite or undefined.")
        return form

    def coefficient(self, tree: Tree, role: str) -> Value:
        """Return an expression that may hold parameters, but no series."""
        form = self.form(tree)
        for name, _ in (key for term in form for key in factors(term)):
            raise self.statement.error(
                f"{role} cannot hold the series {name}.{self._undeclared(form)}"
            )
        return form.get(ONE, 0.0)

    def number(self, tree: Tree, role: str) -> float:
        """Return an expression that is a plain number."""
        value = self.coefficient(tree, role)
        if isinstance(value, Node) or np.isnan(value):
            raise self.statement.error(f"{role} must be a number.")
        return value

    def arguments(self, call: Tree, names: list[str], least: int) -> dict[str, Tree]:
        """Match a call's arguments to their names, of which the first are needed."""
        given = {
            part.value if part.kind == "keyword" else name: (
                part.parts[0] if part.kind == "keyword" else part
            )
            for part, name in zip(call.parts, names, strict=False)
        }
        if len(given) < len(call.parts) or not {*names[:least]} <= {*given} <= {*names}:
            more = f", and may add {' and '.join(names[least:])}" * (len(names) > least)
            raise self.statement.error(
                f"write {call.value}({', '.join(names[:least])}){more}."
            )
        return given

    def _undeclared(self, *forms: Form) -> str:
        """Name what may be a parameter that was never declared."""
        bare = [name for form in forms for name, _ in series_in(form)]
        written = {*self.statement.right.names()} - self.owned
        for name in sorted(filter(written.__contains__, bare), key=self._no_guess):
            return (
                f" If {name} is no column but a parameter, it is not declared: add "
                f"a line such as {name} ~ free(0.5).{guess(name, self.known)}"
            )
        return ""

    def _no_guess(self, name: str) -> bool:
        return not guess(name, self.known)

    def _number(self, tree: Tree) -> Form:
        return {ONE: float(tree.value)}

    def _quarter(self, tree: Tree) -> Form:
        raise self.statement.error(f"a date belongs in during({tree.value}, ...).")

    def _keyword(self, tree: Tree) -> Form:
        raise self.statement.error(f"{tree.value}= has no meaning here.")

    def _brackets(self, tree: Tree) -> Form:
        return self.form(tree.parts[0])

    def _name(self, tree: Tree) -> Form:
        name, lag = tree.value
        form = self.known.get(name, {(name, 0): 1.0})
        if lag and not series_in(form):
            raise self.statement.error(f"{name} is a constant, so it has no lag.")
        if any(k + lag > MAX_LAG for _, k in series_in(form)):
            raise self.statement.error(f"{name}[-{lag}] reaches past {MAX_LAG} lags.")
        return {(x, k + lag) if x else ONE: value for (x, k), value in form.items()}

    def _sum(self, tree: Tree) -> Form:
        signs = [1.0 if sign == "+" else -1.0 for sign in tree.value]
        return add(map(self.form, tree.parts), signs)

    def _product(self, tree: Tree) -> Form:
        total = self.form(tree.parts[0])
        for sign, part in zip(tree.value[1:], tree.parts[1:], strict=True):
            if sign == "/":
                if (divisor := self.coefficient(part, "a divisor")) == 0:
                    raise self.statement.error("it divides by zero.")
                total = {key: apply("div", x, divisor) for key, x in total.items()}
                continue
            total = self._multiply(total, self.form(part))
        return total

    def _multiply(self, a: Form, b: Form) -> Form:
        """Multiply out. Only the data can tell whether the filter stays exact."""
        a, b = sorted([a, b], key=lambda form: any(x for x, _ in form))
        names = [x for form in (a, b) for key in form for x, _ in factors(key)]
        if a.keys() - {ONE} and any(x.startswith("shock ") for x in names):
            raise self.statement.error(
                "a shock cannot be multiplied by a series. Put a column of the data "
                f"in its size, as in shock(s*x).{self._undeclared(a, b)}"
            )
        terms = [{_times(key, k): x for k, x in b.items()} for key in a]
        if any(len(factors(key)) > MAX_FACTORS for form in terms for key in form):
            raise self.statement.error(f"it multiplies over {MAX_FACTORS} series.")
        product = add(terms, a.values())
        if len(product) > MAX_TERMS:
            raise self.statement.error(f"it expands to over {MAX_TERMS} terms.")
        return product

    def _power(self, tree: Tree) -> Form:
        base, power = (self.coefficient(part, "a power") for part in tree.parts)
        if power not in range(-8, 9):
            return {ONE: apply("exp", power * apply("log", base))}
        product = 1.0
        for _ in range(abs(int(power))):  # a negative base has no logarithm
            product = apply("mul" if power > 0 else "div", product, base)
        return {ONE: product}

    def _call(self, tree: Tree) -> Form:
        name = tree.value
        if name == "shock":
            return self._shock(tree)
        if name == "during":
            ends = [written(part.value) for part in tree.parts if not part.parts]
            days = [end.start_time for end in ends[:1] if end]
            days += [end.end_time for end in ends[1:] if end]
            if not len(days) == len(tree.parts) == 2 or days[0] > days[1]:
                raise self.statement.error(
                    "write during(2020Q2, 2020Q4), during(2020M3, 2020M5) or "
                    "during(2020, 2021)."
                )
            return {(f"during({ends[0]}, {ends[1]})", 0): 1.0}
        if name == "max":
            raise self.statement.error("max is a whole right side: y = max(x, 0).")
        if name not in FUNCTIONS:
            raise self.statement.error(
                f"there is no function {name}; use shock, during, "
                f"{', '.join(FUNCTIONS)}. A lag is written {name}[-1]."
            )
        x = self.coefficient(self.arguments(tree, ["x"], 1)["x"], f"{name}()")
        return {ONE: FUNCTIONS[name](x)}

    def _shock(self, tree: Tree) -> Form:
        statement = self.statement
        given = self.arguments(tree, ["sd", "volatility", "tails"], 1)
        sd = self.finite(given.pop("sd"))
        if statement.sign != "=" or any(x.startswith("shock ") for x, _ in sd):
            raise statement.error(
                "a shock belongs in an equation. To name or lag one, write "
                "e = shock(sd)."
            )
        size = {name: self.number(part, name) for name, part in given.items()}
        volatility, tails = size.get("volatility", 0.0), size.get("tails", np.inf)
        if not (0 <= volatility <= 1 and tails >= 1):
            raise statement.error("volatility lies from 0 to 1, and tails is from 1.")
        name = statement.name + f" {len(self.shocks) + 1}" * bool(self.shocks)
        self.shocks.append(Shock(name, sd, volatility, tails))
        return {(f"shock {name}", 0): 1.0}
