"""The models that a suite can run, what each assumes, and what each needs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, NamedTuple

import pandas as pd

from hlwlib import equations, hlw, shadow
from hlwlib._display.chart import REAL_RATE
from hlwlib._display.result import Result
from hlwlib._errors import InputError
from hlwlib._files import OUTPUTS, user_path
from hlwlib.data._inputs.checks import OPTIONAL, REQUIRED, SURVEYS
from hlwlib.equations._model import named
from hlwlib.hlw._estimate import estimate

#: In a list of models, the word for those that the data allow.
DEFAULT = "default"
#: The second try of a sampler that has not mixed.
LONGER = {"burn": 20_000, "thin": 30}
_CHAINS, _LONGEST_LINE, _LONGEST_NAME = 4, 110, 60
_STAGED = (*REQUIRED, *OPTIONAL)
_RATES = (*REQUIRED[1:], *SURVEYS, "long_rate")
_YIELDS = ("yield_2y", "yield_5y", "long_rate")


class Options(NamedTuple):
    """What every model of a suite is given."""

    start: str | None
    end: str
    draws: int | None
    seed: int
    lower_bound: float | None


@dataclass(frozen=True)
class Member:
    """A model in a suite.

    Attributes
    ----------
    name : str
        What the note calls it.
    model : str
        The library's name for it, or "" for the user's equations.
    assumes : str
        One line for the note.
    columns : tuple of str
        Those that it reads, if they are there.
    needs : tuple of str
        Those without which it does not run by default.
    text : str
        The equations, if it is written as such.
    fault : str
        Why its file is no model, if it is none.
    cost : int
        A rough rank by time. The slowest start first, so that the cores end together.
    """

    name: str
    model: str
    assumes: str
    columns: tuple[str, ...] = _STAGED
    needs: tuple[str, ...] = REQUIRED
    text: str = ""
    fault: str = ""
    cost: int = 1

    def rows(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return its columns, and any that differ in case, so that it can say so."""
        lowered = [name.lower() for name in self.columns if name not in data]
        return data.filter([*dict.fromkeys([*self.columns, *lowered])])

    @property
    def folder(self) -> str:
        """The name of its folder, which any system will take."""
        return re.sub(r"[^\w-]", "_", self.name)[:_LONGEST_NAME]


_PUBLISHED = "Holston, Laubach and Williams: r* is the rate that closes the output gap."
_GAP = "r* closes the output gap"
_TREND = "r* is the real rate's long-run forecast"
_OWN = {
    member.model: member
    for member in (
        *(Member(x, x, _PUBLISHED) for x in ("hlw2017", "hlw2020", "hlw2023")),
        Member(
            "lw2023",
            "lw2023",
            "Laubach and Williams: r* closes the gap, given oil and import prices.",
            needs=(*REQUIRED, *OPTIONAL[1:]),
        ),
        Member(
            "bayes",
            "bayes",
            "r* closes the output gap. Priors say that rates matter, and how much.",
            cost=3,
        ),
        *(
            Member(x, x, assumes, (*REQUIRED, *SURVEYS), cost=5)
            for x, assumes in {
                "anchored": f"{_GAP}, and policy takes the real rate to it.",
                "anchored_gap": f"{_GAP}, and the real rate returns to it.",
            }.items()
        ),
        Member(
            "trends",
            "trends",
            f"{_TREND}. Output plays no part.",
            _RATES,
            ("inflation", "interest"),
            cost=2,
        ),
        *(
            Member(x, x, assumes, (*_RATES, *bonds), ("long_rate", *bonds), cost=2)
            for x, assumes, bonds in (
                ("convenience", f"{_TREND}, read from bonds too.", ("baa",)),
                ("safety_liquidity", f"{_TREND}, read from all bonds.", ("aaa", "baa")),
            )
        ),
        Member(
            "shadow",
            "shadow",
            f"{_TREND}, with a lower bound and a given gap.",
            ("gap", "inflation", "interest", *_YIELDS),
            ("gap", "inflation", "interest"),
            cost=9,
        ),
    )
}
# These have shocks of one size, so the pandemic would break them.
_SHELF = {
    "stationary_z": ("r* closes the output gap, and may return to trend growth.", ()),
    "okun": (
        "r* closes the output gap, which unemployment helps to measure.",
        ("unemployment",),
    ),
    "open_economy": (
        "r* closes the output gap, which the exchange rate moves too.",
        ("exchange_rate",),
    ),
}
_OTHERS = ("lw2023", "convenience", "shadow", *_SHELF)
NAMES = tuple(_OWN)


def _of_equations(name: str, model: equations.Model) -> Member:
    """Describe some equations by the first sentence of their opening comment."""
    opening = re.match(r"\s*(#.*\n\s*)*", model.text + "\n")
    comment = " ".join((opening[0] if opening else "").replace("#", " ").split())
    line = re.split(r"(?<=[^A-Z]\.) (?=[A-Z])", comment)[0] or "Equations of your own."
    line = line if len(line) <= _LONGEST_LINE else f"{line[: _LONGEST_LINE - 1]}…"
    columns = tuple(model._may_read)
    return Member(name, "", line, columns, (), model.text, cost=4 * model._has_priors)


def member(given: Any) -> Member:
    """Return what a name, a file or a `Model` stands for."""
    if isinstance(given, equations.Model):
        return _of_equations("equations", given)
    if not isinstance(given, str | PathLike):
        raise InputError(
            "A suite's model is a name, a file of equations or a Model, not a "
            f"{type(given).__name__}."
        )
    if given in _OWN:
        return _OWN[str(given)]
    if given == "monthly_trend":
        raise InputError("A suite is quarterly, so monthly_trend cannot be in it.")
    path = user_path(given)
    try:
        found = _of_equations(path.stem, named(given, [DEFAULT, *_OWN]))
    except (InputError, OSError) as error:
        if not path.is_file():
            raise
        return Member(path.stem, "", "Equations of your own.", (), (), fault=str(error))
    if given in _SHELF and not path.is_file():
        assumes, needs = _SHELF[str(given)]
        return replace(
            found, model=str(given), assumes=assumes, needs=(*REQUIRED, *needs)
        )
    return found


def _listed(models: Any) -> list[tuple[str | None, Any]]:
    if isinstance(models, Mapping):
        return [(str(name), given) for name, given in models.items()]
    is_one = isinstance(models, str | PathLike) or not isinstance(models, Iterable)
    return [(None, given) for given in ([models] if is_one else models)]


def columns_for(models: Sequence[str]) -> list[str]:
    """Return the columns to look for in a file, for a command's list of models."""
    usual = ["bayes", "anchored", "trends", *_OTHERS] * (DEFAULT in models)
    members = [member(x) for x in [*usual, *models] if x != DEFAULT]
    return list(dict.fromkeys(name for x in members for name in x.columns))


def chosen(
    models: Any, data: pd.DataFrame, end: pd.Period
) -> tuple[list[Member], dict[str, str]]:
    """Return a suite's members, and by name why each other default is not one."""
    members, idle = [], {}
    for name, given in _listed(DEFAULT if models is None else models):
        if not (isinstance(given, str) and given == DEFAULT):
            found = member(given)
            members.append(found if name is None else replace(found, name=name))
            continue
        published = "hlw2017" if end.year < 2020 else "hlw2023"
        for one in map(member, [published, "bayes", "anchored", "trends", *_OTHERS]):
            if lacking := [x for x in one.needs if x not in data]:
                idle[one.name] = f"it needs {' and '.join(lacking)}"
            elif one.model in _SHELF and end.year >= 2020:
                idle[one.name] = "it makes no allowance for the pandemic"
            else:
                members.append(one)
    if not members:
        lacks = "".join(f" {name}: {why}." for name, why in idle.items())
        raise InputError(f"The suite has no model to run.{lacks}")
    members = _distinct(dict.fromkeys(members))
    return members, {
        x: why for x, why in idle.items() if x not in [m.name for m in members]
    }


def _distinct(members: Iterable[Member]) -> list[Member]:
    """Give each a name and a folder of its own, even where case does not count."""
    taken = {
        "",
        REAL_RATE.replace(" ", "_"),
        "con",
        "prn",
        "aux",
        "nul",
        *OUTPUTS["suite"],
    }
    found = []
    for one in members:
        name, count = one.name, 1
        while one.folder.casefold() in taken:
            count += 1
            one = replace(one, name=f"{name[: _LONGEST_NAME - 6]} ({count})".strip())
        taken.add(one.folder.casefold())
        found.append(one)
    return found


def wants_longer(one: Member, result: Any, options: Options) -> bool:
    """Say whether Metropolis chains of the usual length have failed to mix."""
    is_unmixed = [x.code for x in result._faults if x.grade == "unusable"] == [
        "unmixed"
    ]
    # Hamiltonian chains, which have sizes to draw, lengthen themselves.
    is_walk = one.model == "bayes" or (one.text and not result._binding.layout.sizes)
    return bool(is_unmixed and is_walk and options.draws is None)


def fitted(
    one: Member, data: pd.DataFrame, options: Options, longer: bool = False
) -> Result:
    """Estimate a member as ``hlwlib estimate`` would, or with `LONGER` chains."""
    start, end, draws, seed, lower_bound = options
    each = {"draws": max(8, draws // _CHAINS)} if draws else {}
    sampler: dict[str, Any] = each | {"seed": seed} | (LONGER if longer else {})
    bound: dict[str, Any] = {} if lower_bound is None else {"lower_bound": lower_bound}
    if one.fault:
        raise InputError(one.fault)
    if one.text:
        model = equations.parse(one.text)
        if model._has_priors:
            return model.sample(data, start, end, **sampler)
        return model.fit(data, start, end, seed=seed)
    if one.model in hlw.EDITIONS:
        return estimate(data, one.model, start, end)._asking(draws=draws, seed=seed)
    if one.model == "bayes":
        return estimate(data, None, start, end).bayes(**sampler)
    if one.model == "anchored":
        return estimate(data, "anchored", start, end, **sampler, **bound)
    if one.model == "anchored_gap":
        return estimate(data, "anchored_gap", start, end, **sampler)
    if one.model == "shadow":
        rows = data.rename(columns={"interest": "short_rate", "long_rate": "yield_10y"})
        variant = "baseline" if data.filter(_YIELDS).size else "no_yields"
        sampler |= {} if lower_bound is None else {"bound": lower_bound}
        return shadow.sample(rows, variant, start=start, end=end, **sampler)
    variant = "baseline" if one.model == "trends" else one.model
    return estimate(data, "trends", start, end, variant=variant, **sampler, **bound)
