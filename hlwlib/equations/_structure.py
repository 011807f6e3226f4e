"""The equations of every period as one triangular system: what shocks do to series.

With the periods in order, and the equations in their recursive order within each,
every series depends only on those before it. So one banded solve traces any inputs
through the model: unit impulses for responses, or the smoothed shocks and the
regressors for a historical decomposition.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlwlib.equations._binding import Binding
from hlwlib.equations._forms import Key, add, factors
from hlwlib.equations._layout import Layout
from hlwlib.statespace._loop import evaluator


@dataclass(frozen=True, eq=False)
class Structure:
    """Each equation solved for its series, and then some reported series.

    Attributes
    ----------
    places : dict
        The row of each series that has an equation.
    size : int
        The number of rows. The reported series come last.
    terms : list
        The row and the key of each term on the right sides.
    coefficients : function
        From the parameters to a list with one array, of the terms' coefficients.
    """

    places: dict[str, int]
    size: int
    terms: list[tuple[int, Key]]
    coefficients: Callable[[np.ndarray], list[np.ndarray]]

    def solve(self, links: Sequence[tuple[int, Key, Any]], x: np.ndarray) -> np.ndarray:
        """Trace inputs x, (T, size, m), along links: a row, a series and its weight."""
        from scipy.linalg import lapack  # slow to load

        T, n = len(x), self.size
        band = np.zeros((T, n, n * (1 + max([0, *(lag for _, (_, lag), _ in links)]))))
        for row, (name, lag), weight in links:
            column = self.places[name]
            later = weight[lag:] if np.ndim(weight) else weight
            band[: max(T - lag, 0), column, lag * n + row - column] -= later
        sides = band.reshape(T * n, -1).T, x.reshape(T * n, -1)
        found = lapack.dtbtrs(*sides, uplo="L", diag="U")[0] if x.size else x
        return found.reshape(x.shape)[:, len(self.places) :]


@functools.lru_cache(maxsize=64)
def structure(layout: Layout, reported: tuple[str, ...]) -> Structure:
    """Return a model's equations, followed by those of some reported series."""
    model, forms = layout.model, []
    for own in model._order:
        form = dict(model._equations[own].form)
        weight = -1 / form.pop((own, 0))
        forms.append(add([form], [weight]))
    forms += [layout.reported[name] for name in reported]
    values = np.array([x for form in forms for x in form.values()], object)
    return Structure(
        {own: i for i, own in enumerate(model._order)},
        len(forms),
        [(i, key) for i, form in enumerate(forms) for key in form],
        evaluator([*model._nodes.values()], [values]),
    )


def shocks(
    binding: Binding, theta: np.ndarray, h: np.ndarray, rng: np.random.Generator | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the smoothed shocks, (T, k), or with ``rng`` a draw of them.

    Beside them is what is left of each observed series' equation, (T, p), in the
    periods that skip it.
    """
    layout, inputs = binding.layout, binding.inputs(theta, h)
    eta, e = layout.template.disturbances(*inputs, rng)
    sd, root, noise, seen, _ = layout.scales.run(*inputs)
    # The noise of a measurement is shared among its shocks by their variances.
    e = e - np.einsum("tpk,tk->tp", noise, eta) * seen
    variance = (noise * noise).sum(axis=-1)
    share = np.divide(e * seen, variance, np.zeros_like(e), where=variance > 0)
    eta = eta + np.einsum("tpk,tp->tk", noise, share)
    return sd * (eta @ root[0].T), (e * (1 - seen))[:, : len(layout.observed)]


def responses(
    binding: Binding,
    theta: np.ndarray,
    sd: np.ndarray,
    horizon: int,
    last: Callable[[Key], float],
) -> np.ndarray:
    """Return the responses, (horizon + 1, series, shock), to the first shocks.

    A product is made linear around the ``last`` values of its factors.
    """
    system = structure(binding.layout, tuple(binding.layout.reported))
    names = [f"shock {shock.name}" for shock in binding.model._shocks][: len(sd)]
    x, links = np.zeros((horizon + 1, system.size, len(sd))), []
    for (row, key), c in zip(system.terms, system.coefficients(theta)[0], strict=True):
        if key[0] in names:
            x[0, row, names.index(key[0])] += c * abs(sd[names.index(key[0])])
        for i, own in enumerate(parts := factors(key)):
            if own[0] in system.places:
                others = map(last, parts[:i] + parts[i + 1 :])
                links.append((row, own, c * math.prod(others)))
    return system.solve(links, x)


class Decomposer:
    """Splits reported series into the parts that the shocks and the regressors make.

    In a product the data count as a coefficient, of the series that has an equation.

    Attributes
    ----------
    names : list of str
        The shocks, and then the regressors.
    """

    def __init__(self, binding: Binding, reported: tuple[str, ...]) -> None:
        self.binding, layout = binding, binding.layout
        self.system = system = structure(layout, reported)
        self.shocks = [f"shock {shock.name}" for shock in binding.model._shocks]
        self.terms: list[tuple[int, int, Key, np.ndarray]] = []
        self.missing: dict[tuple[int, int], str] = {}
        sources = dict.fromkeys(self.shocks)
        for j, (row, key) in enumerate(system.terms):
            if not (parts := factors(key)):
                continue  # a constant goes into the start
            # An unobserved series first, then an observed one, and a date's dummy last.
            parts.sort(key=lambda x: (x[0] in binding.columns, "(" in x[0]))
            own = next((x for x in parts if x[0] in system.places), None)
            if own or key[0] in self.shocks:
                parts.remove(own := own or key)
            data = binding.read(parts)
            for t, i in np.argwhere(np.isnan(data)):
                sources[self.missing.setdefault((t, row), parts[i][0])] = None
            own = own or min(parts, key=lambda x: "(" in x[0])
            sources |= {} if own[0] in system.places else {own[0]: None}
            self.terms.append((j, row, own, np.nan_to_num(data).prod(axis=1)))
        self.columns = {name: i for i, name in enumerate(sources)}
        self.names = [name.removeprefix("shock ") for name in sources]

    def __call__(
        self, theta: np.ndarray, h: np.ndarray, rng: np.random.Generator | None
    ) -> np.ndarray:
        """Return the parts, (T, series, source): their means, or a draw."""
        system, layout = self.system, self.binding.layout
        found, left = shocks(self.binding, theta, h, rng)
        values = dict(zip(self.shocks, found.T, strict=True))
        sizes = zip(layout.sizes, h.T, strict=True)
        depths = {lift.name: x for (lift, kind), x in sizes if kind == "depth"}
        c, links = system.coefficients(theta)[0], []
        x = np.zeros((len(found), system.size, len(self.columns)))
        for j, row, own, data in self.terms:
            if own[0] in system.places:
                links.append((row, own, c[j] * data))
            else:
                value = values.get(own[0], data + depths.get(own[0], 0.0))
                x[:, row, self.columns[own[0]]] += c[j] * value
        # What a skipped equation leaves is put down to the regressor that is missing.
        for j, name in enumerate(layout.observed):
            row, scale = (
                system.places[name],
                layout.model._equations[name].form[name, 0],
            )
            for t in np.flatnonzero(left[:, j]).tolist() if self.missing else ():
                if (t, row) in self.missing:
                    x[t, row, self.columns[self.missing[t, row]]] += left[t, j] / scale
        return system.solve(links, x)
