"""Each stage of each edition, written as its equations. Nothing else states them."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from hlwlib.core.series import Sample


def word(name: str) -> str:
    """Return a name as a model's text can hold it: a user may call a kappa anything."""
    return re.sub(r"\W", "_", name)


def _mean(name: str, first: int, last: int) -> str:
    lags = [f"{name}[-{k}]" if k else name for k in range(first, last + 1)]
    return f"({' + '.join(lags)})/{len(lags)}" if lags[1:] else lags[0]


def stage_equations(
    sample: Sample, stage: int, n_g: int, n_z: int, given: Collection[str]
) -> Iterator[str]:
    """Yield a stage's equations, in the columns of ``sample.table``.

    The names of the ``given`` parameters say whether there is a phi or a c, and
    whether each trend's shock has a size of its own or a ratio.
    """
    edition, late = sample.edition, not sample.edition.current_trends
    yield f"# Stage {stage} of {word(edition.name)}. y is 100 x log GDP,"
    yield "# r is the real rate, and g is growth in a quarter."
    yield "gap := y - ystar" + " - phi*d" * ("phi" in given)
    yield f"anchor := {_mean('pi', *edition.anchor_lags)}  # past inflation"
    if scaled := [
        f"\n    + ({word(name)} - 1)*during({pd.Period(a, 'Q')}, {pd.Period(b, 'Q')})"
        for name, (a, b) in edition.kappa_windows.items()
        if name in sample.kappa_windows
    ]:
        yield f"kappa := (1{''.join(scaled)})"
    kappa, rate = "kappa*" * bool(scaled), ""
    if stage > 1 and "sigma_g" not in given:
        yield "sigma_g := lambda_g*sigma_ystar"
    if stage == 2:
        yield "# This is not Stage 3 with a constant z. a_g is free of a_r."
        growth = "g" if n_g == 1 else _mean("g", 1, 2)
        rate = f"\n    + a_r*{_mean('r', 1, 2)} + a_0 + a_g*{growth}"
    if stage == 3:
        if n_z and "sigma_z" not in given:
            yield "sigma_z := lambda_z*sigma_gap/a_r"
        if late:
            yield "# This g and z are the paper's of one quarter before, so the"
            yield "# r* that is reported for a quarter is the last one's."
        yield f"rstar := 4*{'c*' * ('c' in given)}g" + " + z" * bool(n_z)
        rate = f"\n    + a_r*({_mean('r', 1, 2)} - {_mean('rstar', n_g - 2, n_g - 1)})"

    prices = [
        f"{word(name)}*({_mean('pi', *lags)} - anchor)"
        for name, lags in edition.inflation_lags.items()
    ] + [
        f"{word(name)}*{_mean(f'relative_{word(column)}', lag, lag)}"
        for name, (column, lag) in edition.supply_shocks.items()
    ]
    yield ""
    yield f"gap = (a_y1*gap[-1] + a_y2*gap[-2]{rate}\n    + shock({kappa}sigma_gap))"
    terms = [*prices, f"b_y*gap[-1] + shock({kappa}sigma_pi))"]
    yield "pi = (anchor + " + "\n    + ".join(terms)
    drift = "g" if stage == 1 or (stage == 3 and late) else "g[-1]"
    yield f"ystar = ystar[-1] + {drift} + shock(sigma_ystar)"
    if n_g:
        yield "g = g[-1] + shock(sigma_g)"
    if n_z:
        yield "z = z[-1] + shock(sigma_z)"


def declarations(
    values: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]
) -> Iterator[str]:
    """Yield a free parameter for each name that has bounds, and else a constant."""
    for name, value in values.items():
        if name not in bounds:
            yield f"{word(name)} := {value:.12g}"
            continue
        ends = bounds[name] if np.isfinite(bounds[name]).any() else ()
        yield f"{word(name)} ~ free({', '.join(f'{x:.12g}' for x in (value, *ends))})"


def _given_those_above(P0: np.ndarray, i: int) -> tuple[np.ndarray, float]:
    """Return the slopes of one element on those before it, and the sd that is left."""
    slopes = np.linalg.lstsq(P0[:i, :i], P0[i, :i])[0]
    return slopes, np.sqrt(max(P0[i, i] - slopes @ P0[i, :i], 0))


def initial_parameters(
    states: list[tuple[str, int]], xi0: np.ndarray, P0: np.ndarray
) -> tuple[list[str], dict[str, float]]:
    """Return `initial_values` with a parameter for each number, and their values.

    One such text serves every sample, so its filter is recorded only once.
    """
    names, lines = [f"{name}[{-lag}]" for name, lag in states], []
    values: dict[str, float] = {}
    for i, name in enumerate(names):
        slopes, sd = _given_those_above(P0, i)
        values |= {f"_mean{i}": xi0[i], f"_sd{i}": sd}
        values |= {f"_slope{i}_{j}": slope for j, slope in enumerate(slopes)}
        terms = [f" + _slope{i}_{j}*({names[j]} - _mean{j})" for j in range(i)]
        lines.append(f"{name} ~ normal(_mean{i}{''.join(terms)}, _sd{i})")
    return lines, values


#: The names of the equations' series in a fit.
NAMES = {"gap": "output_gap", "ystar": "potential", "pi": "inflation", "y": "output"}
NAMES |= {"r": "real_rate", "d": "covid"}


def in_a_fits_terms(text: str) -> str:
    """Give Stage 3's series the names of a fit's, and put g at an annual rate."""
    text = re.sub(r"\w+", lambda found: NAMES.get(found[0], found[0]), text)
    before, walk, after = text.partition("\ng = g[-1] + shock(")
    before = re.sub(r"\bg\b(\[-\d\])?", r"(\g<0>/4)", before)
    return f"{before}{walk}4*{after}"


def initial_values(
    states: list[tuple[str, int]], xi0: np.ndarray, P0: np.ndarray, doubled_drift: bool
) -> Iterator[str]:
    """Yield the initial state, each element given those above it."""
    names = [f"{name}[{-lag}]" for name, lag in states]
    if doubled_drift:
        yield "# Oddity: the lags of y* are lowered by a drift that they hold already."
    means = [
        f"{x:.12g}" + f" - {lag}*g" * bool(doubled_drift and lag)
        for x, (_, lag) in zip(xi0, states, strict=True)
    ]
    for i, name in enumerate(names):
        slopes, sd = _given_those_above(P0, i)
        terms = [
            f"\n    {slope:+.12g}*({names[j]} - ({means[j]}))"
            for j, slope in enumerate(slopes)
            if abs(slope) > 1e-12
        ]
        yield f"{name} ~ normal({means[i]}{''.join(terms)}, {sd:.12g})"
