"""The maximum of the likelihood, or the posterior's mode."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hlwlib._errors import InputError
from hlwlib._findings import Finding, finding
from hlwlib.core.kalman import COMPLEX_STEP
from hlwlib.core.optimiser import Maximum, Objective, maximise_sizes
from hlwlib.equations._binding import Binding
from hlwlib.equations._equations import Equations
from hlwlib.equations._priors import FAMILIES, Priors

#: The codes that only a search can find, and that a saved fit must therefore keep.
OF_SEARCH = ("not_converged", "several_maxima", "zero_variance", "on_bound", "other")


def log_prior(
    model: Equations, theta: np.ndarray, others: Priors | None = None
) -> tuple[float, np.ndarray]:
    """Return the parameters' log prior, up to a constant, and its gradient.

    ``others`` take the place of the model's own priors.
    """
    terms = np.zeros(len(theta), complex)
    for j, (name, parameter) in enumerate(model._parameters.items()):
        if prior := (others or {}).get(name, parameter.prior):
            kernel = FAMILIES[prior.family].kernel
            terms[j] = kernel(
                np.complex128(theta[j] + 1j * COMPLEX_STEP), *prior.numbers
            )
    return terms.real.sum(), terms.imag / COMPLEX_STEP


def limits(model: Equations) -> np.ndarray:
    """Return the parameters' starts, lower bounds and upper bounds, as three rows."""
    rows = [(p.start, p.lower, p.upper) for p in model._parameters.values()]
    return np.reshape(rows, (-1, 3)).T


def check_start(binding: Binding, theta: np.ndarray) -> None:
    """Refuse impossible correlations, or a diffuse start that the data leave open."""
    if not binding.layout.is_possible(theta):
        raise InputError(
            "No covariance matrix has these correlations. Each lies from -1 to 1, and "
            "several must agree with each other."
        )
    template = binding.layout.template
    if template.B.size and np.isnan(template.start(*binding.inputs(theta))).any():
        raise InputError(
            "The data cannot settle every diffuse initial value, at these parameters. "
            "Declare some as normal, with a line such as z[0] ~ normal(0, 2)."
        )


def units(binding: Binding, theta: np.ndarray) -> np.ndarray:
    """Return a unit for each parameter: one, unless it is of quite another size.

    The optimiser's steps and tolerances suit numbers near one. A parameter at zero
    has no size, so it takes about its standard error.
    """
    size, zeros = np.abs(theta), np.flatnonzero(theta == 0)
    scores = binding.layout.template.scores(*binding.inputs(theta), zeros)
    length = np.linalg.norm(np.nan_to_num(scores), axis=0)
    size[zeros] = np.divide(100, length, np.ones_like(length), where=length > 0)
    return np.where((size < 1e-4) | (size > 1e4), size, 1.0)


def _climb(
    binding: Binding, objective: Objective, theta: np.ndarray, even: np.ndarray
) -> Maximum:
    """Maximise in the units of the start, and again if the top is in others."""
    k, rest = len(theta), np.zeros(len(binding.sizes))
    _, lower, upper = limits(binding.model)
    lower, upper = np.append(lower, rest - np.inf), np.append(upper, rest + np.inf)
    sizes = np.append(even, rest != 0)

    def from_point(x: np.ndarray, unit: np.ndarray) -> Maximum:
        # Powers of two, so that a parameter on a bound comes back exactly on it.
        unit = np.append(2 ** np.round(np.log2(unit)), rest + 1)

        def scaled(u: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = objective(u * unit)
            return value, gradient * unit

        top = maximise_sizes(scaled, x / unit, lower / unit, upper / unit, sizes)
        return replace(top, x=top.x * unit)

    top = from_point(np.append(theta, rest), unit := units(binding, theta))
    for _ in range(4):
        before, unit = unit, units(binding, top.x[:k])
        if np.array_equal(before, unit):
            break
        again = from_point(top.x, unit)
        # It must be higher, or as high and now seen to be a maximum.
        margin = -1e-9 if again.converged and not top.converged else 1e-9
        if not again.value > top.value + margin:
            break
        top = again
    return top


def _posterior(
    binding: Binding, others: Priors | None = None, power: float = 1.0
) -> Objective:
    """Return the log likelihood plus ``power`` times the log prior."""
    k = len(binding.model._parameters)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = binding.objective(x)
        prior, slope = log_prior(binding.model, x[:k], others)
        gradient[:k] += power * slope
        return value + power * prior, gradient

    return objective


def nearby_mode(
    binding: Binding, theta: np.ndarray, others: Priors | None, power: float
) -> Maximum:
    """Climb from one mode to that of other priors, or of a power of the model's own."""
    with np.errstate(all="ignore"):
        objective = _posterior(binding, others, power)
        return _climb(binding, objective, theta, np.zeros(len(theta), bool))


def search(binding: Binding, starts: int, seed: int) -> tuple[Maximum, list[Finding]]:
    """Climb from the declared start and from random ones; return the top and doubts."""
    model, rng = binding.model, np.random.default_rng(seed)
    start, lower, upper = limits(model)
    k = len(start)
    check_start(binding, start)
    if not np.isfinite(binding.loglike(start)):
        raise InputError(
            "At the starting values the data are impossible. Each observed series "
            "needs a shock that reaches it, with a standard deviation above zero."
        )

    if not (k or len(binding.sizes)):  # there is nothing to search for
        return Maximum(start, binding.loglike(start), 0.0, True), []
    unit = units(binding, start)

    def near(spread: float) -> np.ndarray:
        trial = start + spread * (np.abs(start) + 0.1 * unit) * rng.uniform(-1, 1, k)
        inside = (lower < trial) & (trial < upper)
        return np.where(inside, trial, (start + trial.clip(lower, upper)) / 2)

    generic = near(0.02)
    if not np.isfinite(binding.loglike(generic)):
        generic = start
    _check_informed(binding, generic, unit)
    # A standard deviation shows itself by this: its sign makes no difference.
    flips = [binding.loglike(generic * sign) for sign in 1 - 2 * np.eye(k)]
    even = np.isclose(flips, binding.loglike(generic), rtol=1e-13, atol=0)
    priors = [p.prior for p in model._parameters.values()]
    even &= np.array(
        [not p or p.family in ("halfnormal", "uniform") for p in priors], bool
    )
    even &= (lower == 0) | (lower == -upper)

    objective = _posterior(binding)
    with np.errstate(all="ignore"):  # a trial step may overflow; the search backs off
        points = [start, *(near(0.8) for _ in range(starts - 1))]
        tops = [_climb(binding, objective, x, even) for x in points]
    top = max(tops, key=lambda top: np.nan_to_num(top.value, nan=-np.inf))
    return top, list(_doubts(model, top, tops[0], even))


def _doubts(
    model: Equations, top: Maximum, first: Maximum, even: np.ndarray
) -> Iterator[Finding]:
    if not top.converged:
        yield finding(
            "not_converged",
            f"The search did not reach a maximum: a slope of {top.gradient:.2g} is "
            "left. Change the starting values, or add bounds or priors.",
        )
    if (gain := top.value - first.value) > 1e-3:
        yield finding(
            "several_maxima",
            f"There is more than one maximum. This one is {gain:.2f} "
            "above the one that the declared start leads to. Raise starts until no "
            "higher one appears, and compare the two estimates.",
        )
    for (name, p), x, size in zip(model._parameters.items(), top.x, even, strict=False):
        if size and x == 0:
            yield finding(
                "zero_variance",
                f"{name} is estimated at zero. A small variance often is, although it "
                "is not zero: this is the pile-up problem. Give it a prior, and "
                "sample.",
            )
        elif x in (p.lower, p.upper):
            yield finding(
                "on_bound",
                f"{name} is on its bound of {x:g}, so the bound is its estimate. Move "
                "the bound to see how much it matters.",
            )


def _check_informed(binding: Binding, theta: np.ndarray, unit: np.ndarray) -> None:
    """Refuse free parameters that move the likelihood alike, or not at all.

    At a point chosen at random that is no accident, but the model's own doing.
    """
    parameters = list(binding.model._parameters.values())
    free = [j for j, parameter in enumerate(parameters) if not parameter.prior]
    if not free:
        return
    scores = binding.layout.template.scores(*binding.inputs(theta), free)
    size = np.linalg.norm(np.nan_to_num(scores), axis=0)
    for j in np.array(free)[size * (np.abs(theta) + unit)[free] < 1e-7]:
        raise parameters[j].statement.error(
            f"the data cannot inform {parameters[j].statement.name}: the likelihood is "
            "the same whatever its value. Give it a prior, or make it a constant."
        )
    rows = np.vstack([np.nan_to_num(scores) / size, np.zeros((len(free),) * 2)])
    _, singular, axes = np.linalg.svd(rows, full_matrices=False)
    if singular[-1] < 1e-9:
        tied = [parameters[j].statement for j in np.array(free)[abs(axes[-1]) > 1e-4]]
        raise tied[-1].error(
            f"the data cannot tell {' from '.join(s.name for s in tied)}. Give one of "
            "them a prior, or make it a constant."
        )
