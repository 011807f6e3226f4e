"""The choices that a user can make about the three-stage procedure."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlwlib.core.checks import InputError
from hlwlib.core.matrices import AnyModel
from hlwlib.core.median_unbiased import STATISTICS

#: Where the published programs differ from the textbook, by the name of the switch.
ODDITIES = {
    "drift": "Stage 1's initial state counts the drift twice",
    "trimming": "the break tests trim four quarters, and their table assumes 15%",
    "quarter": "the standard errors take the smoother's variance from the next quarter",
    "variance": "the variance of r* leaves out c and the covariance of g and z",
    "start": "each draw starts its filter one quarter late, from a random state",
}

#: The ways to size the shocks to g and z, each with the sigmas that it estimates.
METHODS = {
    "hlw": (),
    "ml-g": ("sigma_g",),
    "buncic": ("sigma_g",),
    "ml": ("sigma_g", "sigma_z"),
}


def _pair(ends: Any) -> tuple[float | None, ...]:
    lower, upper = ends
    return tuple(None if end is None else float(end) for end in (lower, upper))


def _stage_number(key: object) -> int:
    return ["1", "2", "3"].index(str(key)) + 1  # parameters.json has them as text


def _array(numbers: ArrayLike) -> np.ndarray:
    return np.array(numbers, dtype=float)


# How to read the keys and the values of each option that is a dict, and its form.
_BY_STAGE = _stage_number, _array, "a dict by stage, such as {3: an array of numbers}"
_TABLES: dict[str, tuple[Callable[..., Any], Callable[..., Any], str]] = {
    "fixed": (str, lambda value: value, 'a dict of numbers: {"c": 1}'),
    "bounds": (str, _pair, 'pairs of numbers: {"b_y": (0.05, None)}'),
    "initial_state": _BY_STAGE,
    "initial_covariance": _BY_STAGE,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """Options of the procedure. The defaults give the published numbers.

    Attributes
    ----------
    method : {"hlw", "ml-g", "buncic", "ml"}
        How the shocks to g and z are sized. "hlw" takes both from break tests.
        "ml-g" estimates ``sigma_g`` by maximum likelihood in Stage 3. "buncic" does
        too, and takes ``lambda_z`` from the Stage 2 of Buncic (2021). "ml" estimates
        both sigmas by maximum likelihood. What is imposed or fixed stays so.
    statistic : {"EW", "MW", "QLR", "L"}
        The break statistic behind the two ratios.
    lambda_g, lambda_z : float, optional
        A ratio to impose in place of its median-unbiased estimate.
    fixed : dict
        Parameters to hold, in every stage that has them: ``{"c": 1}``. Holding
        ``sigma_g`` (quarterly) or ``sigma_z`` replaces its ratio.
    bounds : dict
        A (lower, upper) pair by parameter, with None for no bound. These replace
        the usual ``b_y >= 0.025``, ``a_r <= -0.0025`` and ``kappa >= 1``.
    initial_state, initial_covariance : dict
        By stage number, the mean and covariance of the state in the quarter before
        the sample. A stage that is given its covariance takes one pass.
    textbook : bool or list of str
        Which of ``ODDITIES`` to put in textbook form; True means all.
    """

    method: str = "hlw"
    statistic: str = "EW"
    lambda_g: float | None = None
    lambda_z: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float | None, float | None]] = field(
        default_factory=dict
    )
    initial_state: Mapping[int, ArrayLike] = field(default_factory=dict)
    initial_covariance: Mapping[int, ArrayLike] = field(default_factory=dict)
    textbook: bool | Collection[str] = False

    def __post_init__(self) -> None:
        if self.method not in list(METHODS):
            choices = ", ".join(METHODS)
            raise InputError(f"There is no method {self.method!r}; use {choices}.")
        if self.statistic not in STATISTICS:
            choices = ", ".join(STATISTICS)
            raise InputError(
                f"There is no statistic {self.statistic!r}; use {choices}."
            )
        switches(self.textbook)
        self._copy_options()
        for name, value in self._held().items():
            if not isinstance(value, int | float | np.number) or not np.isfinite(value):
                raise InputError(f"{name} must be a number, not {value!r}.")
            if value < 0 and name.startswith(("lambda", "sigma", "kappa")):
                raise InputError(f"{name} is {value}, but it cannot be negative.")
        for trend in "gz":
            if (
                f"lambda_{trend}" in self.fixed
                and getattr(self, f"lambda_{trend}") is not None
            ):
                raise InputError(f"lambda_{trend} is both imposed and fixed.")
            if {f"lambda_{trend}", f"sigma_{trend}"} <= set(self._held()):
                raise InputError(f"Set lambda_{trend} or sigma_{trend}, not both.")
        if self.fixed.get("a_r") == 0:
            raise InputError(
                "a_r cannot be fixed at 0: r* would drop out of the model."
            )
        for name, (lower, upper) in self._limits().items():
            if not lower < upper:
                raise InputError(
                    f"The bounds of {name}, {lower} and {upper}, leave no room. "
                    "To hold a parameter at one value, fix it."
                )
            if upper < 0 and name.startswith(("sigma", "kappa")):
                raise InputError(
                    f"{name} is never negative, so it cannot be below {upper}."
                )
            if not lower <= self.fixed.get(name, lower) <= upper:
                raise InputError(
                    f"{name} is fixed at {self.fixed[name]}, outside its bounds of "
                    f"{lower} and {upper}."
                )

    def _copy_options(self) -> None:
        """Keep plain copies, which a later change to the caller's own cannot reach."""
        for option, (key, value, form) in _TABLES.items():
            try:
                copy = {
                    key(k): value(v) for k, v in dict(getattr(self, option)).items()
                }
            except (TypeError, ValueError):
                raise InputError(f"{option} takes {form}.") from None
            object.__setattr__(self, option, copy)
        if not isinstance(self.textbook, bool | str):
            object.__setattr__(self, "textbook", list(self.textbook))

    def _held(self) -> dict[str, float]:
        """Return the fixed parameters together with any imposed ratio."""
        ratios = {"lambda_g": self.lambda_g, "lambda_z": self.lambda_z}
        return {**self.fixed, **{k: v for k, v in ratios.items() if v is not None}}

    def _free_sigmas(self) -> tuple[str, ...]:
        """Return the trends' sigmas that Stage 3 estimates in place of a ratio."""
        return tuple(
            name
            for name in METHODS[self.method]
            if not self._held().keys() & {name, name.replace("sigma", "lambda")}
        )

    @property
    def _trim(self) -> float:
        """What the break tests leave at each end: four quarters, or a share."""
        return 0.15 if "trimming" in switches(self.textbook) else 4

    def _limits(self) -> dict[str, tuple[float, float]]:
        """Return the user's bounds, with infinities for None."""
        return {
            name: (
                -math.inf if lower is None else lower,
                math.inf if upper is None else upper,
            )
            for name, (lower, upper) in self.bounds.items()
        }

    def _check_names(self, known: Collection[str]) -> None:
        """Refuse to fix or bound a parameter that the model does not have."""
        fixable = {*known, "lambda_g", "lambda_z", "sigma_g", "sigma_z"}
        for name in [
            *(self.fixed.keys() - fixable),
            *(self.bounds.keys() - {*known, *self._free_sigmas()}),
        ]:
            raise InputError(
                f"This model and sample estimate no {name!r}. "
                f"They have {', '.join(known)}."
            )

    def _apply(self, model: AnyModel) -> AnyModel:
        """Return a stage's model with the user's initial state."""
        changes: dict[str, Any] = {}
        n, stage = len(model.xi0), model.stage
        if "drift" in switches(self.textbook):
            changes["doubled_drift"] = False
        if stage in self.initial_state:
            xi0 = np.array(self.initial_state[stage], dtype=float)
            if xi0.shape != (n,) or not np.isfinite(xi0).all():
                names = ", ".join(model.state_names)
                raise InputError(
                    f"Stage {stage}'s initial state has {n} numbers: {names}."
                )
            changes |= {"xi0": xi0, "doubled_drift": False}
        if stage in self.initial_covariance:
            P0 = changes["P0"] = np.array(self.initial_covariance[stage], dtype=float)
            shaped = P0.shape == (n, n) and np.isfinite(P0).all()
            if (
                not shaped
                or not np.allclose(P0, P0.T)
                or np.linalg.eigvalsh(P0)[0] < -1e-9
            ):
                raise InputError(
                    f"Stage {stage}'s initial covariance must be {n} by {n}, "
                    "symmetric and positive semi-definite."
                )
        return replace(model, **changes)


def switches(textbook: bool | Collection[str]) -> frozenset[str]:
    """Return the names of the oddities that are to be put in textbook form."""
    if isinstance(textbook, bool):
        return frozenset(ODDITIES if textbook else ())
    if not isinstance(textbook, Collection):
        raise InputError(f"textbook takes True, False or a list, not {textbook!r}.")
    names = frozenset([textbook] if isinstance(textbook, str) else textbook)
    for name in sorted(names - ODDITIES.keys()):
        raise InputError(f"textbook has no switch {name!r}; use {', '.join(ODDITIES)}.")
    return names
