"""From a model's text to trees, and from the trees to typeset equations.

Nothing in the text is ever run as Python, and the parser lets no markup into a name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from hlwlib._errors import InputError

MAX_CHARACTERS, MAX_NESTING, MAX_LAG = 20_000, 20, 40

_TOKEN = re.compile(
    r"""(?P<skip>[ \t\u00a0\ufeff]+|\#[^\n]*)
    | (?P<quarter>[12][0-9]{3}(Q[1-4]|M(1[0-2]|0?[1-9])))
    | (?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|inf\b)
    | (?P<name>[^\W\d]\w*)
    | (?P<sign>:=|\*\*|[-+*/^()\[\],=~\n−])
    | (?P<other>.)""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "−": "-"}
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma"
    "|tau|phi|chi|psi|omega"
)
_DEFINED = r"\equiv"
_LINE = 42  # the letters and digits that fit on a phone


class Tree(NamedTuple):
    """A piece of an expression.

    ====================  =======================  ==========================
    kind                  value                    parts
    ====================  =======================  ==========================
    number, quarter       as written, or a month
    name                  the name and its lag
    call                  the function's name      its arguments
    keyword               the argument's name      its value
    sum, product, power   a sign before each part  the terms or factors
    brackets                                       what they hold
    ====================  =======================  ==========================
    """

    kind: str
    value: Any
    parts: tuple["Tree", ...] = ()

    def names(self) -> Iterator[str]:
        """Yield each name of a series or a parameter, as often as it is written."""
        if self.kind == "name":
            yield self.value[0]
        for part in self.parts:
            yield from part.names()


@dataclass(frozen=True)
class Statement:
    """``name := right``, ``name = right`` or ``name ~ right``, on some lines.

    ``lag`` is None, except in an initial value such as ``z[0]``. A correlation has the
    name ``corr(a, b)``, with a and b in order.
    """

    lines: range
    name: str
    lag: int | None
    sign: str
    right: Tree

    def error(self, cause: str) -> InputError:
        """Return an error that names the line."""
        return mistake(self.lines[0], cause)


def correlated(name: str) -> list[str]:
    """Return the two names in ``corr(a, b)``, and none for any other name."""
    return name[5:-1].split(", ") if name.startswith("corr(") else []


def mistake(line: int, cause: str) -> InputError:
    """Return the error for a mistake on a line of a model."""
    return InputError(f"Line {line} of the model: {cause}")


def read(text: str) -> list[Statement]:
    """Split a text into statements. One goes on for as long as a bracket is open."""
    if not isinstance(text, str):
        raise InputError(f"A model is text, not a {type(text).__name__}.")
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"The model has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}."
        )
    statements, line, opened = [], 1, []
    tokens: list[tuple[str, str, int]] = []
    for match in _TOKEN.finditer("\n".join([*text.splitlines(), ""])):
        kind, word = str(match.lastgroup), _SPELLINGS.get(match[0], match[0])
        if kind == "other":
            raise mistake(line, f"the character {word!r} has no meaning here.")
        if word in ("(", "["):
            opened.append(line)
        elif word in (")", "]"):
            opened = opened[:-1]
        if word == "\n" and tokens and not opened:
            statements.append(_Parser([*tokens, ("end", "", line)]).statement())
            tokens = []
        elif kind != "skip" and word != "\n":
            tokens.append((kind, word, line))
        line += word == "\n"
    if opened:
        raise mistake(opened[0], "a bracket opens and is never closed.")
    return statements


class _Parser:
    """Recursive descent through the tokens of one statement."""

    def __init__(self, tokens: list[tuple[str, str, int]]) -> None:
        self.tokens, self.depth = tokens[::-1], 0

    def take(self, *words: str) -> str:
        """Return the next token if it is one of these signs, and else nothing."""
        return self.tokens.pop()[1] if self.tokens[-1][1] in words else ""

    def need(self, what: str, *options: str) -> str:
        """Return the next token, which must be of one of these kinds or signs."""
        kind, word, line = self.tokens[-1]
        if (word if kind == "sign" else kind) not in options:
            found = repr(word) if word else "the end of the line"
            raise mistake(line, f"expected {what}, but found {found}.")
        return self.tokens.pop()[1]

    def statement(self) -> Statement:
        lines = range(self.tokens[-1][2], self.tokens[0][2] + 1)
        self.check_left()
        name = self.need("a name (a long line continues only inside brackets)", "name")
        if name == "corr" and self.take("("):
            name = self.pair()
        lag = self.lag(name) if self.take("[") else None
        sign = self.need("one of =, := and ~ after a single name", "=", ":=", "~")
        sign = ":=" if "(" in name and sign == "=" else sign
        if lag is not None and sign != "~":
            raise mistake(lines[0], f"write {name} on the left without a date.")
        right = self.sum()
        self.need("a sign such as + or *, or the end of the line", "end")
        return Statement(lines, name, lag, sign, right)

    def check_left(self) -> None:
        """Show how to name an expression that stands on the left."""
        words = [word for _, word, _ in reversed(self.tokens)]
        left = "".join(words[: words.index("=")] if "=" in words else [])
        outside = re.sub(r"\[.*?\]", "", left)
        if re.search(r"\w[-+*/)]|^(?!corr)\w*\(", outside) and not re.search(
            r"~|:=|^corr\(|^[-+*/]", outside
        ):
            shown = re.sub(r"(?<![\[(])([-+])", r" \1 ", left)
            raise mistake(
                self.tokens[-1][2],
                "the left side must be a single name. Give it one, on a line "
                f"left_side := {shown}, and then write left_side = ...",
            )

    def pair(self) -> str:
        shape = "corr(a, b), with the names of two equations"
        a, _, b, _ = (self.need(shape, x) for x in ("name", ",", "name", ")"))
        return f"corr({min(a, b)}, {max(a, b)})"

    def lag(self, name: str) -> int:
        line, sign = self.tokens[-1][2], self.take("-", "+")
        digits = self.need(f"a lag such as {name}[-1]", "number")
        self.need("]", "]")
        if not digits.isdigit() or float(digits) > MAX_LAG:
            raise mistake(
                line, f"a lag is a whole number up to {MAX_LAG}, not {digits}."
            )
        if float(digits) and sign != "-":
            raise mistake(
                line,
                f"{name}[{sign}{digits}] is a lead, and the language has no "
                "expectations of future values: give a survey of them as a column "
                f"instead. A lag is written {name}[-{digits}].",
            )
        return int(float(digits))

    def sum(self) -> Tree:
        return self.chain("sum", self.product, "+", "-")

    def product(self) -> Tree:
        return self.chain("product", self.factor, "*", "/")

    def chain(self, kind: str, part: Any, *signs: str) -> Tree:
        found, parts = [signs[0]], [part()]
        while sign := self.take(*signs):
            found.append(sign)
            parts.append(part())
        return Tree(kind, found, tuple(parts)) if parts[1:] else parts[0]

    def factor(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise mistake(self.tokens[-1][2], f"it nests over {MAX_NESTING} deep.")
        if sign := self.take("-", "+"):
            tree = Tree("sum", [sign], (self.factor(),))
        else:
            tree = self.atom()
            if self.take("^"):
                tree = Tree("power", None, (tree, self.factor()))
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        kind = self.tokens[-1][0]
        word = self.need("a number, a name or (", "number", "quarter", "name", "(")
        if word == "(":
            inside = self.sum()
            self.need("a sign such as + or *, or )", ")")
            return Tree("brackets", None, (inside,))
        if kind != "name":
            return Tree(kind, word)
        if not self.take("("):
            return Tree("name", (word, self.lag(word) if self.take("[") else 0))
        arguments = [self.argument()]
        while self.need("a comma or )", ",", ")") == ",":
            arguments.append(self.argument())
        return Tree("call", word, tuple(arguments))

    def argument(self) -> Tree:
        if self.tokens[-1][0] == "name" and self.tokens[-2][1] == "=":
            keyword, _ = self.tokens.pop()[1], self.tokens.pop()
            return Tree("keyword", keyword, (self.sum(),))
        return self.sum()


def typeset(statements: list[Statement], series: set[str]) -> str:
    """Return LaTeX for the definitions and equations. The ``series`` get dates."""
    lines = []
    for s in statements:
        if s.sign == "~":
            continue
        left = _expression(Tree("name", (s.name, 0)), series)
        if "(" in s.name:
            left = rf"\mathrm{{corr}}({', '.join(map(_word, correlated(s.name)))})"
        lines.append(f"{left} &{'=' if s.sign == '=' else _DEFINED}")
        right = s.right.parts[0] if s.right.kind == "brackets" else s.right
        for term in _terms(right, series):
            if (
                len(re.sub(r"\\\w+|[{}_^ &]", "", lines[-1] + term)) > _LINE
                and term[0] in "+-"
            ):
                lines.append(r"&\quad {}")
            lines[-1] += f" {term}"
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _word(word: str) -> str:
    if word.endswith("star") and word != "star":
        return f"{_word(word.removesuffix('star'))}^*"
    if _GREEK.fullmatch(word):
        return f"\\{word} "
    return (
        word
        if len(word) == 1 and word != "_"
        else rf"\mathit{{{word}}}".replace("_", r"\_")
    )


def _terms(tree: Tree, series: set[str]) -> list[str]:
    if tree.kind != "sum":
        return [_expression(tree, series)]
    pairs = zip(tree.value, tree.parts, strict=True)
    terms = [f"{sign} {_expression(part, series)}" for sign, part in pairs]
    return [terms[0].removeprefix("+ "), *terms[1:]]


def _expression(tree: Tree, series: set[str]) -> str:
    kind, value = tree.kind, tree.value
    if kind == "sum":
        return " ".join(_terms(tree, series))
    if kind == "name":
        name, lag = value
        if name in series:
            return f"{{{_word(name)}}}_{{t{f'-{lag}' * bool(lag)}}}"
        stem, _, index = name.partition("_")
        return (
            f"{{{_word(stem)}}}_{{{_word(index)}}}" if stem and index else _word(name)
        )
    parts = [_expression(part, series) for part in tree.parts]
    if kind == "product":
        text = parts[0]
        for sign, part in zip(value[1:], parts[1:], strict=True):
            space = r"\cdot " if part[0] in "0123456789.+-" else r"\,"
            text = rf"\frac{{{text}}}{{{part}}}" if sign == "/" else text + space + part
        return text
    if kind == "call" and value == "shock":
        return rf"\varepsilon_t({', '.join(parts)})"
    if kind == "keyword":
        return f"{_word(value)}={parts[0]}"
    if kind == "power":
        return f"{{{parts[0]}}}^{{{parts[1]}}}"
    if kind in ("call", "brackets"):
        return (_word(value) if value else "") + f"({', '.join(parts)})"
    return rf"\mathrm{{{value}}}" if value[-1] == "f" or not value.isdigit() else value
