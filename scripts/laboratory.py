"""The laboratories: models whose filter runs in the reader's browser, under sliders.

The page's script, ``book/_static/laboratory.js``, knows the Kalman filter and no
economics. Each model reaches it as numbers: every matrix is a polynomial in the
sliders, whose coefficients are read off the library's own matrices.
"""

import functools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import core, equations, hlw, plots
from hlwlib.statespace._loop import Loop
from scripts.contents import Page, pages

Values = Mapping[str, float]
#: F, Q, H, R, xi0 and P0 as in a System; v, the data less their known part; w, the row
#: that turns the state into r*; and for simulated data, the truth.
Matrices = Mapping[str, Any]


@dataclass(frozen=True)
class Slider:
    """A slider's label, its values with their texts, and its first position."""

    label: str
    values: Sequence[float]
    texts: Sequence[str]
    start: int


def slider(
    label: str, first: float, last: float, step: float, start: float, style: str
) -> Slider:
    """Return even steps, of which the nearest to ``start`` is moved onto it."""
    values = np.linspace(first, last, round((last - first) / step) + 1)
    values[at := int(abs(values - start).argmin())] = start
    texts = [format(x, style).replace("-", "−") for x in values]
    return Slider(label, values.tolist(), texts, at)


@dataclass(frozen=True)
class Laboratory:
    """A model, its sliders and what to draw.

    Attributes
    ----------
    title : str
        Of the picture.
    sliders : dict
        Three names are the script's own: ``end`` counts the quarters in the sample,
        and ``centre`` and ``width`` give a logit-normal prior for ``estimate``.
    matrices : function
        Returns the model at given values.
    terms : list of dict
        The products of powers, besides a constant, that make up the matrices. With a
        slider ``sample``, each sample has coefficients of its own.
    quarters : PeriodIndex or int
        The dates, or for simulated data their number.
    two_sided : bool
    dashed : str
        What the dashed line is: the truth where there is one, and otherwise the
        estimate at the sliders' first positions, from the whole sample.
    estimate : dict
        At most one parameter that the reader does not set, with the grid over which
        the likelihood, times any prior, is maximised.
    """

    title: str
    sliders: Mapping[str, Slider]
    matrices: Callable[[Values], Matrices]
    terms: Sequence[Mapping[str, int]]
    quarters: pd.PeriodIndex | int
    two_sided: bool = True
    dashed: str = "Truth"
    estimate: Mapping[str, Slider] = field(default_factory=dict)


def coefficients(lab: Laboratory, held: Values) -> dict[str, list[Any]]:
    """Return each matrix's coefficient on each term, flat, or None where it is zero."""
    terms, rng = [{}, *lab.terms], np.random.default_rng(0)
    names = sorted({name for term in terms for name in term})
    # Twice the points that the terms need, so that a missing term shows as a misfit.
    draws = rng.uniform(0.2, 0.9, (2 * len(terms), len(names)))
    points = [dict(zip(names, row, strict=True)) for row in draws]
    X = np.array([[np.prod([p[x] ** t[x] for x in t]) for t in terms] for p in points])
    systems = [lab.matrices({**held, **point}) for point in points]
    found = {}
    for name in systems[0]:
        Y = np.array([np.ravel(system[name]) for system in systems], float)
        b = np.linalg.lstsq(X, Y - Y[0])[0]
        b[abs(b) < 1e-11] = 0  # rounding, where a term has no part in an element
        b[0] += Y[0]
        if not np.allclose(X @ b, Y, rtol=0, atol=1e-9):
            raise ValueError(f"In {lab.title!r}, {name} needs terms besides {terms}.")
        rows = ([float(f"{x:.14g}") for x in row] for row in b.round(13))
        found[name] = [row if any(row) else None for row in rows]
    return found


def description(lab: Laboratory) -> dict[str, Any]:
    """Return all that the page's script needs, ready to be written as JSON."""
    samples = lab.sliders["sample"].values if "sample" in lab.sliders else [0]
    if isinstance(lab.quarters, int):
        time = list(range(1, lab.quarters + 1))
        dates = [f"quarter {t}" for t in time]
    else:
        time, dates = plots.years(lab.quarters).tolist(), list(map(str, lab.quarters))
    return {
        "sliders": {name: vars(x) for name, x in lab.sliders.items()},
        "estimate": next(
            ({"name": n} | vars(x) for n, x in lab.estimate.items()), None
        ),
        "terms": [{}, *lab.terms],
        "samples": [coefficients(lab, {"sample": i}) for i in samples],
        "time": time,
        "dates": dates,
        "twoSided": lab.two_sided,
        "dashed": lab.dashed,
    }


def _level(Y: Any, truth: Any, Q: float, R: float, xi0: float, P0: float) -> Matrices:
    """Return the local level model."""
    system = {"F": 1, "Q": Q, "H": 1, "R": np.full(len(Y), R), "xi0": xi0, "P0": P0}
    return system | {"v": Y, "w": 1, "truth": truth}


def signal() -> Laboratory:
    """Filter one simulated sample, with a signal-to-noise ratio that may be wrong."""
    rng, T, R = np.random.default_rng(1), 240, 5.0**2
    truth = rng.normal(4, 2) + rng.normal(0, 0.2, T).cumsum()
    Y = truth + rng.normal(0, R**0.5, T)
    return Laboratory(
        "The filtered level, percent a year",
        {"ratio": slider("The filter’s √(Q/R)", 0, 0.4, 0.005, 0.2, ".3f")},
        lambda x: _level(Y, truth, x["ratio"] ** 2 * R, R, 4, 2**2),
        [{"ratio": 2}],
        T,
        two_sided=False,
    )


def pile_up() -> Laboratory:
    """Estimate the ratio in twelve samples, whose true ratio the reader sets."""
    shocks = np.random.default_rng(5).normal(size=(12, 2, 236)).round(2)

    def matrices(x: Values) -> Matrices:
        steps, noise = shocks[int(x["sample"]) - 1]
        truth = x["truth"] * steps.cumsum()
        Y = truth + noise
        return _level(Y[1:], truth[1:], x["ratio"] ** 2, 1, Y[0], 1)  # a diffuse start

    return Laboratory(
        "The level, at the estimate of λ",
        {
            "truth": slider("True λ", 0, 0.1, 0.002, 0.02, ".3f"),
            "sample": slider("Sample", 1, len(shocks), 1, 1, ".0f"),
        },
        matrices,
        [{"truth": 1}, {"ratio": 2}],
        235,
        estimate={"ratio": slider("λ", 0, 0.16, 0.002, 0, ".3f")},
    )


@functools.cache
def stage3() -> core.Stage:
    """Return the last stage of the US estimate that Part II builds."""
    return hlw.fit(core.make_sample(hlwlib.load("us").loc[:"2019Q4"])).stages[2]


def natural_rate(*shown: str, end: str = "2019Q4") -> Laboratory:
    """Run Stage 3 with some of its four sliders, and all else at its estimate."""
    model, p = stage3().model, stage3().values
    quarters = model.sample.quarters
    counts = range(40, len(quarters) + 1)
    ends = [str(quarters[T - 1]) for T in counts]
    sliders = {
        "lambda_g": slider("λg, for growth", 0, 0.15, 0.002, p["lambda_g"], ".3f"),
        "lambda_z": slider("λz, for z", 0, 0.1, 0.001, p["lambda_z"], ".3f"),
        "a_r": slider("IS slope", -0.15, -0.0025, 0.0025, p["a_r"], ".4f"),
        "end": Slider("Last quarter", list(counts), ends, ends.index(end)),
    }

    def matrices(x: Values) -> Matrices:
        q = {**p, **{name: x[name] for name in shown if name != "end"}}
        system = vars(model.system(q))
        parts = {name: system[name] for name in ("F", "Q", "H", "R", "xi0", "P0")}
        return parts | {"v": model.sample.Y - system["m"], "w": model.loadings(q)[0]}

    # The variance of z's steps goes with the square of lambda_z / a_r.
    terms = [{"a_r": 1}, {"lambda_g": 2}, {"lambda_z": 2, "a_r": -2}]
    terms = [{name: t[name] for name in t if name in shown} for t in terms]
    return Laboratory(
        "US r*, two-sided, percent a year",
        {name: sliders[name] for name in shown},
        matrices,
        [term for term in terms if term],
        quarters,
        dashed="At the estimates" if len(shown) > 1 else "Whole sample",
    )


@functools.cache
def _gap_at_its_mode() -> equations.Fit:
    data = hlwlib.load("us").loc["1986":].drop(columns="covid")
    with warnings.catch_warnings(action="ignore", category=hlwlib.EstimationWarning):
        return hlw.anchored.model(data, rule=False).fit(data)


def anchored_gap(rho: float) -> equations.Fit:
    """Return the model ``anchored_gap`` at its US mode, but for this rho."""
    fit = _gap_at_its_mode()
    x = fit._x.copy()
    x[fit.params.index.get_loc("rho")] = rho
    return replace(fit, _x=x)


def prior_on_rho() -> Laboratory:
    """Find the mode of the anchor's persistence, under the reader's prior."""

    def matrices(x: Values) -> Matrices:
        fit = anchored_gap(x["rho"])
        t, W = fit._binding.layout.template, fit._binding.loadings(fit._theta)[0]
        parts = {n: getattr(t, n) for n in ("F", "Q", "H", "R", "xi0", "P0", "v")}
        runs = Loop(t.constants, t.row, emit=[*parts.values()]).run(*fit._inputs)
        w = W[-1, fit._binding.labels.index("rstar")]
        pairs = zip(parts, runs, strict=False)
        return {n: a if n in ("R", "v") else a[0] for n, a in pairs} | {"w": w}

    return Laboratory(
        "US r*, two-sided, at the mode of ρ",
        {
            "centre": slider("Prior’s median", 0.6, 0.98, 0.01, 0.8, ".2f"),
            "width": slider("Prior’s width, in logits", 0.1, 1.5, 0.05, 0.5, ".2f"),
        },
        matrices,
        [{"rho": 1}],
        _gap_at_its_mode().quarters,
        dashed="Tight prior",
        estimate={"rho": slider("ρ", 0.6, 0.998, 0.002, 0.6, ".3f")},
    )


LABORATORIES: dict[str, Callable[[], Laboratory]] = {
    "signal": signal,
    "pile-up": pile_up,
    "ratios": lambda: natural_rate("lambda_g", "lambda_z", "a_r", "end"),
    "end": lambda: natural_rate("end", end="2007Q4"),
    "flat": lambda: natural_rate("a_r", "lambda_z"),
    "rho": prior_on_rho,
}


def homes() -> dict[str, Page]:
    """Return the page on which each laboratory stands."""
    pattern = re.compile(r"^```\{laboratory\} (\S+)", re.MULTILINE)
    return {name: page for page in pages() for name in pattern.findall(page.text)}
