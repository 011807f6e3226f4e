"""A state-space model as matrices, and draws from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlwlib.core.checks import InputError


@dataclass(frozen=True, eq=False)
class System:
    r"""A linear Gaussian model with n states and p observables, for t = 1, ..., T.

    .. math::

        \xi_t &= \mu + F \xi_{t-1} + w_t, \\
        Y_t &= m_t + H \xi_t + v_t, \\
        w_t &\sim N(0, Q), \quad v_t \sim N(0, R_t).

    These are equations (2) and (1) of the guide, whose H' is our H and whose A' x is
    our m. The filter starts from :math:`\xi_0 \sim N(\xi_{0|0}, P_{0|0})` and first
    predicts period 1. Any of the covariances may be singular.

    A matrix that changes over time has one more axis in front, of length T. Period
    t's F, Q and mu lead from t - 1 to t.

    Attributes
    ----------
    F, Q : array, (n, n)
        The transition and the covariance of its shocks.
    H : array, (p, n)
        The loadings of the observables on the state.
    R : array, (p,) or (p, p)
        The variances of the measurement noise, or its covariance matrix. A shape of
        (T, p) always means variances, so if T = p give a matrix as (1, p, p).
    xi0, P0 : array, (n,) and (n, n)
        The mean and covariance of the state in period 0.
    m : array, (p,), optional
        The known part of the observables; zero by default.
    mu : array, (n,), optional
        The drift of the state; zero by default.
    diffuse : array, (n, d), optional
        Directions in which nothing is known of the state in period 0. The identity
        says that nothing is known at all.
    """

    F: ArrayLike
    Q: ArrayLike
    H: ArrayLike
    R: ArrayLike
    xi0: ArrayLike
    P0: ArrayLike
    m: ArrayLike = 0.0
    mu: ArrayLike = 0.0
    diffuse: ArrayLike | None = None


#: One system, or several of one shape, which NumPy then works on side by side.
Systems = System | Sequence[System]


class Arrays(NamedTuple):
    """A system in which every part is a stack of matrices.

    Vectors are columns, and R is a full matrix. The third axis from the end is time,
    and has length one if the part is constant. Any axis before it counts systems.
    """

    F: np.ndarray
    Q: np.ndarray
    H: np.ndarray
    R: np.ndarray
    xi0: np.ndarray
    P0: np.ndarray
    m: np.ndarray
    mu: np.ndarray
    diffuse: np.ndarray


def observations(Y: ArrayLike) -> np.ndarray:
    """Return the data as a (T, p) array; a single series becomes one column."""
    values = np.asarray(Y, dtype=float)
    if values.ndim not in (1, 2) or not len(values):
        raise InputError(f"Y has shape {values.shape}; it needs one row a period.")
    return np.ascontiguousarray(values.reshape(len(values), -1))


def arrays(system: Systems, T: int, p: int) -> Arrays:
    """Give each matrix its full shape, or name the one that does not fit."""
    if not isinstance(system, System):
        each = [arrays(one, T, p) for one in system]
        return Arrays(*map(np.stack, zip(*each, strict=True)))
    n = np.atleast_1d(system.F).shape[-1]
    shape = np.shape(system.R)
    if len(shape) == 3 or shape == (p, p) != (T, p):
        R = _stack("R", system.R, T, p, p)
    else:
        R = _stack("R", system.R, T, p) * np.eye(p)
    diffuse = np.zeros((n, 0)) if system.diffuse is None else system.diffuse
    d = np.shape(diffuse)[1] if np.ndim(diffuse) > 1 else 1
    return Arrays(
        _stack("F", system.F, T, n, n),
        _stack("Q", system.Q, T, n, n),
        _stack("H", system.H, T, p, n),
        R,
        _stack("xi0", system.xi0, 1, n),
        _stack("P0", system.P0, 1, n, n),
        _stack("m", system.m, T, p),
        _stack("mu", system.mu, T, n),
        _stack("diffuse", diffuse, 1, n, d),
    )


def _stack(name: str, given: ArrayLike, T: int, *shape: int) -> np.ndarray:
    """Return a vector or a matrix, or one for each of T periods, with three axes."""
    x, (rows, columns) = np.asarray(given), (*shape, 1)[:2]
    x = x if x.dtype.kind == "c" else x.astype(float)
    if len(shape) == 1 and x.shape in ((), (1,)):  # one number stands for all
        return np.full((1, rows, 1), x)
    for periods in (1, T):
        full = periods, rows, columns
        # With one long axis at most, a flat list can mean only one thing.
        flat = x.ndim < 2 and x.size == periods * rows * columns == max(full)
        if flat or x.shape in (shape, (periods, *shape)):
            return x.reshape(full)
    needed = f"{shape} or {(T, *shape)}" if T > 1 else shape
    raise InputError(f"{name} has shape {x.shape}, but this model needs {needed}.")


def by_period(stack: np.ndarray, T: int) -> np.ndarray:
    """Return a view of a stack in which ``[t]`` is period t's matrix."""
    stack = np.moveaxis(stack, -3, 0)
    return np.broadcast_to(stack, (T, *stack.shape[1:]))


def square_root(covariance: np.ndarray) -> np.ndarray:
    """Return G with G G' = covariance, which a singular covariance has too."""
    # A variable in much smaller units than the rest is scaled up, or it would be lost.
    sd = np.sqrt(np.abs(covariance.diagonal(0, -2, -1)))[..., None]
    share = sd / np.maximum(sd.max(axis=-2, keepdims=True, initial=0), 1e-300)
    unit = np.where((share > 0) & (share < 1e-5), share, 1.0)
    values, vectors = np.linalg.eigh(covariance / unit / unit.mT)
    # Rounding leaves a zero eigenvalue at ±1e-17, whose root would be far from zero.
    largest = values.max(axis=-1, keepdims=True, initial=0)
    values = np.where(values > 1e-14 * largest, values, 0.0)
    return unit * (vectors * np.sqrt(values)[..., None, :]) @ vectors.mT


def simulate(
    system: System, T: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw states, (T, n), and observables, (T, p), for periods 1 to T.

    The state starts at ``xi0`` in any diffuse direction.
    """
    p = np.atleast_2d(system.H).shape[-2]
    states, Y = histories(arrays(system, T, p), T, 1, rng)
    return states[0, ..., 0], Y[0, ..., 0]


def histories(
    a: Arrays, T: int, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw several histories of the states and observables, (count, T, n or p, 1)."""

    def shocks(covariance: np.ndarray, periods: int) -> np.ndarray:
        size = count, periods, covariance.shape[-1], 1
        return square_root(covariance) @ rng.standard_normal(size)

    xi = (a.xi0 + shocks(a.P0, 1))[:, 0]
    states = a.mu + shocks(a.Q, T)
    for t, F in enumerate(by_period(a.F, T)):
        xi = states[:, t] = F @ xi + states[:, t]
    return states, a.m + a.H @ states + shocks(a.R, T)
