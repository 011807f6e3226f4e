"""Models as people type them: as a paper prints one, or as another program reads it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from hlwlib._errors import InputError
from hlwlib.equations._forms import FUNCTIONS
from hlwlib.equations._priors import FAMILIES
from hlwlib.equations._syntax import Statement, Tree

_CALLS = "|".join([*FUNCTIONS, *FAMILIES, "free", "shock", "during", "max"])
_SERIES = rf"\b(?!(?:{_CALLS})\()(\w+)"
#: What gives a habit away, and its remedy.
_HABITS = {
    r"%|//": "a comment begins with #, not {0}",
    r";": "a statement ends with its line, so drop each ;",
    rf"{_SERIES}(?:\( *t? *- *(\d+) *\)|[\[_]\{{? *t *- *(\d+)[\]}}])": (
        "a lag is written {1}[-{2}], not {0}"
    ),
    rf"{_SERIES}(?:\( *t?|[\[_]\{{? *t) *\+ *\d+ *[)\]}}]": (
        "{0} is a lead, and the language has no expectations of future values: give a "
        "survey of them as a column instead"
    ),
}
_NAMED_SHOCK = r"\+ *((?:e|eps|epsilon|eta|u|v)(?:\d+|_\w+)?) *;? *$"


def foreign(text: str) -> InputError | None:
    """Return one error for every habit of other programs that a text shows."""
    lines = [line.partition("#")[0] for line in text.splitlines()]
    code = [re.split("%|//", line)[0] for line in lines]
    found = []
    for pattern, remedy in _HABITS.items():
        for i, line in enumerate(lines if "%" in pattern else code, start=1):
            if match := re.search(pattern, line[:500]):
                words = filter(None, [match[0], *match.groups()])
                found.append((i, remedy.format(*words)))
                break
    if found and "shock(" not in text:
        for i, line in enumerate(code, start=1):
            if match := re.search(_NAMED_SHOCK, line[:500]):
                remedy = "write shock(s) in its place, and declare s ~ free(1)"
                found.append((i, f"if {match[1]} is a shock, {remedy}"))
                break
    causes = [f"Line {i} of the model: {remedy}." for i, remedy in sorted(found)]
    return InputError("\n".join(causes)) if causes else None


def _has_shock(tree: Tree) -> bool:
    own = tree.kind == "call" and tree.value in ("shock", "max")
    return own or any(map(_has_shock, tree.parts))


def as_definitions(
    statements: list[Statement], names: Collection[str]
) -> list[Statement]:
    """Write := for the = of some identities, and of any that shares its name.

    A paper may print both ``gap = y - ystar`` and ``gap = a*gap[-1] + shock(s)``.
    """
    equations = [s for s in statements if s.sign == "="]
    owned, chosen = {s.name for s in equations}, []
    for name in owned - {s.name for s in statements if s.sign == ":="}:
        own = [s for s in equations if s.name == name]
        plain = [s for s in own if not _has_shock(s.right)]
        if len(plain) == 2:  # such as y = 100*gdp_log and y = trend + cycle
            plain = [s for s in plain if not owned & {*s.right.names()}]
        if len(plain) == 1 and (len(own) == 2 or name in names):
            chosen += plain
    return [replace(s, sign=":=") if s in chosen else s for s in statements]


def identities(statements: list[Statement], *, closed: bool = False) -> Iterator[str]:
    """Yield the names whose equation could be a definition instead.

    It has no shock and no initial value, and does not lead back to itself. A
    ``closed`` one rests on no other kind of equation: only on constants and data.
    """
    taken = {s.name for s in statements if s.sign != "="}
    plain = {
        s.name: {*s.right.names()}
        for s in statements
        if s.sign == ":="
        or (s.sign == "=" and s.name not in taken and not _has_shock(s.right))
    }
    others = {s.name for s in statements if s.sign == "="} - plain.keys()
    for name in plain.keys() - taken:
        reached = set(plain[name])
        while more := {x for y in reached for x in plain.get(y, ())} - reached:
            reached |= more
        if name not in reached and not (closed and reached & others):
            yield name
