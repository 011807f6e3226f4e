"""The parameters: as one vector with its prior, by name, and as a recursive system."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, multigammaln, ndtr, ndtri, xlogy

from hlwlib._errors import InputError
from hlwlib.shadow._model import Model
from hlwlib.shadow._posterior import Posterior
from hlwlib.shadow._var import is_stable
from hlwlib.statespace._particles import Observations, RecursiveSystem

_PRIOR_DRAWS = 100_000


def _normal(x: np.ndarray, mean: Any, variance: Any) -> np.ndarray:
    return -(np.log(2 * np.pi * variance) + (x - mean) ** 2 / variance).sum(axis=1) / 2


def _inverse_gamma(x: np.ndarray, S: float, nu: float) -> np.ndarray:
    """Return the log density of S / chi-squared(nu)."""
    constant = xlogy(nu / 2, S / 2) - gammaln(nu / 2)
    return constant - (nu / 2 + 1) * np.log(x) - S / (2 * x)


def _inverse_wishart_factor(U: np.ndarray, scale: float, nu: float) -> np.ndarray:
    """Return the log density of upper triangular U, if UU' is IW(scale I, nu)."""
    n = U.shape[-1]
    log_diagonal = np.log(np.diagonal(U, axis1=1, axis2=2))
    constant = n * nu / 2 * np.log(scale / 2) - multigammaln(nu / 2, n)
    trace = (np.linalg.inv(U) ** 2).sum(axis=(1, 2))
    jacobian = n * np.log(2) + log_diagonal @ np.arange(1, n + 1)
    return (
        constant
        - (nu + n + 1) * log_diagonal.sum(axis=1)
        - scale * trace / 2
        + jacobian
    )


def _stable(coefficients: np.ndarray, max_root: float) -> np.ndarray:
    return np.array([is_stable(F, max_root) for F in coefficients], dtype=bool)


@cache
def _stable_share(model: Model, n: int) -> float:
    """Return the prior probability of a stable VAR, the same in every replication."""
    sd = model.coefficient_sd(n)
    draws = sd * np.random.default_rng(0).standard_normal((_PRIOR_DRAWS, *sd.shape))
    return float(_stable(draws, model.priors.max_root).mean())


@dataclass(frozen=True)
class Layout:
    """Where each parameter of a model with n gaps sits in theta.

    A covariance matrix enters through its upper triangular factor U, and the impact
    matrix through its entries below the diagonal. Every method takes many draws at
    once, along the first axis.
    """

    model: Model
    n: int

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each parameter, by its name among a posterior's draws."""
        n, model = self.n, self.model
        shapes: dict[str, tuple[int, ...]] = {"var_coefficients": (n, n * model.lags)}
        if model.variant == "constant_variance":
            shapes["gap_covariance"] = (n, n)
        else:
            shapes |= {"impact": (n, n), "gap_vol_mean": (n,)}
            shapes |= {"gap_vol_persistence": (n,), "gap_vol_covariance": (n, n)}
        for component in model.components:
            parts = ["vol_mean", "vol_persistence", "vol_variance"]
            for part in parts if model.stochastic(component) else ["variance"]:
                shapes[f"{component}_{part}"] = ()
        return shapes

    def _entries(self, name: str) -> np.ndarray:
        """Flag the free entries of a parameter."""
        if name == "impact":
            return np.tri(self.n, k=-1, dtype=bool)
        if name.endswith("covariance"):
            return np.tri(self.n, dtype=bool).T
        return np.ones(self.shapes[name] or 1, dtype=bool)

    def _blocks(self, theta: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each parameter's name and a view of its columns."""
        first = 0
        for name in self.shapes:
            last = first + self._entries(name).sum()
            yield name, theta[:, first:last]
            first = last

    def _filled(self, name: str, block: np.ndarray) -> np.ndarray:
        entries = self._entries(name)
        filled = np.zeros((len(block), *entries.shape))
        filled[:, entries] = block
        return filled.reshape((len(block), *self.shapes[name]))

    def pack(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return theta, (N, d), from named draws."""
        blocks = []
        for name in self.shapes:
            value, entries = np.asarray(draws[name], float), self._entries(name)
            if name.endswith("covariance"):
                value = np.linalg.cholesky(value[:, ::-1, ::-1])[:, ::-1, ::-1]
            blocks.append(value.reshape(-1, *entries.shape)[:, entries])
        return np.hstack(blocks)

    def unpack(self, theta: np.ndarray) -> dict[str, np.ndarray]:
        """Return named draws from theta."""
        draws = {name: self._filled(name, block) for name, block in self._blocks(theta)}
        for name, value in draws.items():
            if name == "impact":
                draws[name] = value + np.eye(self.n)
            elif name.endswith("covariance"):
                draws[name] = value @ value.swapaxes(1, 2)
        return draws

    @cached_property
    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """Flag the entries of theta that are positive, and the persistences."""
        positive, persistence = [], []
        for name in self.shapes:
            entries = self._entries(name)
            if name.endswith("covariance"):
                positive.append(np.eye(self.n, dtype=bool)[entries])
            else:
                positive.append(np.full(entries.sum(), name.endswith("variance")))
            persistence.append(np.full(entries.sum(), name.endswith("persistence")))
        return np.concatenate(positive), np.concatenate(persistence)

    def unbounded(self, theta: np.ndarray) -> np.ndarray:
        """Return coordinates without limits, in which the posterior is more normal."""
        (positive, persistence), limit = self._kinds, self.model.priors.max_persistence
        free = theta.copy()
        free[:, positive] = np.log(theta[:, positive])
        free[:, persistence] = ndtri((1 + theta[:, persistence] / limit) / 2)
        return free

    def bounded(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Undo ``unbounded``. The second result is the log of the Jacobian."""
        (positive, persistence), limit = self._kinds, self.model.priors.max_persistence
        theta = free.copy()
        theta[:, positive] = np.exp(free[:, positive])
        theta[:, persistence] = limit * (2 * ndtr(free[:, persistence]) - 1)
        stretch = persistence.sum() * np.log(2 * limit) + _normal(
            free[:, persistence], 0, 1
        )
        return theta, free[:, positive].sum(axis=1) + stretch

    def _log_prior(self, name: str, block: np.ndarray) -> np.ndarray:
        priors, n = self.model.priors, self.n
        if name == "var_coefficients":
            stable = _stable(self._filled(name, block), priors.max_root)
            density = _normal(block, 0, self.model.coefficient_sd(n).ravel() ** 2)
            return np.where(
                stable, density - np.log(_stable_share(self.model, n)), -np.inf
            )
        if name == "impact":
            return _normal(block, 0, priors.impact_variance)
        if name == "gap_covariance":
            scale, extra = priors.gap_covariance
            return _inverse_wishart_factor(
                self._filled(name, block), n * scale, n + extra
            )
        if name == "gap_vol_covariance":
            scale, extra = priors.gap_vol_covariance
            return _inverse_wishart_factor(self._filled(name, block), scale, n + extra)
        if name.endswith("vol_mean"):
            return _normal(block, *priors.vol_mean)
        if name.endswith("vol_persistence"):
            mean, variance = priors.vol_persistence
            limits = np.array([-1, 1]) * priors.max_persistence
            low, high = ndtr((limits - mean) / np.sqrt(variance))
            return _normal(block, mean, variance) - block.shape[1] * np.log(high - low)
        prior = priors.vol_variance if "_vol_" in name else getattr(priors, name)
        return _inverse_gamma(block[:, 0], *prior)

    def log_prior(self, theta: np.ndarray) -> np.ndarray:
        """Return the log prior density, which integrates to one over its support."""
        (positive, persistence), limit = self._kinds, self.model.priors.max_persistence
        allowed = (theta[:, positive] > 0).all(axis=1)
        allowed &= (np.abs(theta[:, persistence]) < limit).all(axis=1)
        density = np.full(len(theta), -np.inf)
        blocks = self._blocks(theta[allowed])
        density[allowed] = sum(self._log_prior(name, block) for name, block in blocks)
        return density


@dataclass(frozen=True)
class Parameters:
    """A shadow-rate model with a value for each of its parameters.

    Attributes
    ----------
    model : hlwlib.shadow.Model
    values : dict of array
        The parameters, named as in a posterior's ``draws``. The trends, premia and
        volatilities are not among them: the particle filter integrates those out.
    """

    model: Model
    values: Mapping[str, Any]

    @classmethod
    def median(cls, posterior: Posterior) -> "Parameters":
        """Return the posterior median of each element.

        A covariance matrix is rebuilt from the medians of its triangular factor,
        so that it stays positive definite.
        """
        layout, theta = packed_draws(posterior)
        return unpacked(layout, np.median(theta, axis=(0, 1))[None])[0]

    @classmethod
    def from_series(cls, series: pd.Series, **options: Any) -> "Parameters":
        """Undo ``to_series``. The options are those of ``Model``."""
        values = {}
        for name, entries in series.groupby(level=0, sort=False):
            table = entries.droplevel(0).unstack().to_numpy()
            values[str(name)] = table.squeeze()
        return cls(Model(**options), values)

    def to_series(self) -> pd.Series:
        """Return the values in a column, indexed by parameter, row and column."""
        tables = {name: np.atleast_2d(value) for name, value in self.values.items()}
        entries = {name: pd.DataFrame(table).stack() for name, table in tables.items()}
        return pd.concat(entries, names=["parameter", "row", "column"]).rename("value")

    def check(self, data: pd.DataFrame) -> None:
        """Refuse values that are absent, impossible or wrong in shape."""
        n = len(self.model.gap_names(data))
        for name, shape in Layout(self.model, n).shapes.items():
            if name not in self.values:
                raise InputError(f"The parameters lack {name}.")
            value = np.asarray(self.values[name], dtype=float)
            if value.shape != shape or not np.isfinite(value).all():
                raise InputError(
                    f"With {n} series, {name} must hold finite numbers in the shape "
                    f"{shape}. Its shape is {value.shape}."
                )
            if name.endswith("variance"):
                matrix = np.atleast_2d(value)
                symmetric = np.allclose(matrix, matrix.T)
                if not symmetric or np.linalg.eigvalsh(matrix)[0] <= 0:
                    raise InputError(f"{name} must be positive (definite).")
            if name == "impact" and not np.allclose(np.triu(value), np.eye(n)):
                raise InputError(
                    "impact must be lower triangular, with a unit diagonal."
                )


def packed_draws(posterior: object) -> tuple[Layout, np.ndarray]:
    """Return the layout of theta and its draws, (chains, draws, d)."""
    if not isinstance(posterior, Posterior):
        raise InputError(
            f"posterior must be a Posterior, not {type(posterior).__name__}. "
            "See hlwlib.shadow.sample and hlwlib.shadow.load_posterior."
        )
    layout = Layout(posterior.model, len(posterior.model.gap_names(posterior.data)))
    theta = layout.pack({name: posterior.pooled(name) for name in layout.shapes})
    chains = len(posterior.draws["var_coefficients"])
    return layout, theta.reshape(chains, -1, theta.shape[1])


def unpacked(layout: Layout, theta: np.ndarray) -> list[Parameters]:
    """Return the parameters in each row of theta."""
    named = layout.unpack(theta)
    return [
        Parameters(layout.model, {name: named[name][i] for name in named})
        for i in range(len(theta))
    ]


def variables(model: Model, data: pd.DataFrame) -> list[str]:
    """Return the recursive system's variables: the components, then the series."""
    return [*model.components, *model.gap_names(data)]


def observations(model: Model, data: pd.DataFrame) -> Observations:
    """Return the data as the particle filter takes them."""
    names = variables(model, data)
    values = np.full((len(data), len(names)), np.nan)
    values[:, len(model.components) :] = data[model.gap_names(data)]
    column, bounds = names.index("short_rate"), model.bound_at(data.index)
    low = values[:, column] <= bounds
    values[low, column] = bounds[low] if model.at_bound == "observed" else np.nan
    return Observations(values, low & (model.at_bound == "censored"), column, bounds)


def _volatilities(
    model: Model, values: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return B, and the mean, persistence and shock loadings of the log variances."""
    c, n = len(model.components), len(values["var_coefficients"])
    mu, rho, vol_of_vol = np.zeros(c + n), np.zeros(c + n), np.zeros((c + n, c + n))
    for i, name in enumerate(model.components):
        if model.stochastic(name):
            mu[i] = values[f"{name}_vol_mean"]
            rho[i] = values[f"{name}_vol_persistence"]
            vol_of_vol[i, i] = np.sqrt(values[f"{name}_vol_variance"])
        else:
            mu[i] = np.log(values[f"{name}_variance"])
    if model.stochastic("gap"):
        B = np.asarray(values["impact"], dtype=float)
        mu[c:], rho[c:] = values["gap_vol_mean"], values["gap_vol_persistence"]
        vol_of_vol[c:, c:] = np.linalg.cholesky(values["gap_vol_covariance"])
    else:
        root = np.linalg.cholesky(values["gap_covariance"])
        B, mu[c:] = root / np.diag(root), 2 * np.log(np.diag(root))
    return B, mu, rho, vol_of_vol[:, vol_of_vol.any(axis=0)]


def recursive_system(parameters: Parameters, data: pd.DataFrame) -> RecursiveSystem:
    """Write the model with the data themselves as variables, in place of the gaps.

    A gap is a series less its trends and premium. Put that into the VAR and multiply
    by the inverse of B, and each series depends on those before it and on one shock.
    """
    model, priors = parameters.model, parameters.model.priors
    names, yields = model.gap_names(data), model.yield_names(data)
    n, c, J, p = len(names), len(model.components), len(yields), model.lags
    k, loadings = c + n, model.loadings(data)
    premia = np.eye(n)[:, [names.index(name) for name in yields]]
    window = np.eye(J + (p + 1) * k)
    dated = window[J:].reshape(p + 1, k, -1)[::-1]  # dated[l] picks out x[t - l]
    gaps = dated[:, c:] - loadings @ dated[:, :c] - premia @ window[:J]

    B, mu, rho, vol_of_vol = _volatilities(model, parameters.values)
    residuals = gaps[0] - parameters.values["var_coefficients"] @ np.vstack(gaps[1:])
    coefficients = np.vstack(
        [dated[1, :c], dated[0, c:] - np.linalg.solve(B, residuals)]
    )
    coefficients[2:c] = 0  # the trends are random walks, but noise has no memory
    coefficients[:, -k:] = np.tril(coefficients[:, -k:], -1)  # zero up to rounding

    # The prior is on two trends, J long real trends and the early gaps, independently.
    basis = np.eye(2 + J + p * n)
    trends, spreads = np.eye(c, 2) @ basis[:2], basis[2 : 2 + J] - basis[1]
    early = basis[2 + J :].reshape(p, n, -1) + loadings @ trends + premia @ spreads
    state = np.vstack([spreads, *(np.vstack([trends, series]) for series in early)])
    level, spread = priors.initial_trend
    means = np.r_[
        level, level + priors.premium_step * np.arange(J + 1), np.zeros(p * n)
    ]
    variances = np.repeat([spread, priors.initial_gap_variance], [2 + J, p * n])
    mean, cov = state @ means, state * variances @ state.T
    return RecursiveSystem(coefficients, mean, cov, mu, rho, vol_of_vol, constants=J)
