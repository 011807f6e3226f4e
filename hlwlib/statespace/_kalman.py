"""The Kalman filter and smoother."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlwlib._errors import InputError
from hlwlib.statespace._recursions import (
    backward,
    combine,
    forward,
    positions,
    step_terms,
)
from hlwlib.statespace._system import Arrays, System, arrays, observations


class Moments(NamedTuple):
    """The distribution of the state in each period.

    Attributes
    ----------
    mean : array, (T, n)
    covariance : array, (T, n, n)
    """

    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Filtered:
    """What the Kalman filter knows in each period.

    Attributes
    ----------
    predicted, filtered : Moments
        The state in period t, given the data to t - 1 and to t.
    errors, variances : array, (T, p)
        The forecast error of each observable and its variance, given the past and
        the observables before it in the same period. NaN where it is missing.
    loglike_terms : array, (T,)
        The log density of each period's data, given the past.
    """

    predicted: Moments
    filtered: Moments
    errors: np.ndarray
    variances: np.ndarray
    loglike_terms: np.ndarray

    @property
    def loglike(self) -> float:
        """The log likelihood of the whole sample."""
        return float(self.loglike_terms.sum())


def run_forward(a: Arrays, Y: np.ndarray, keep: bool = True) -> tuple[np.ndarray, ...]:
    """Return the terms, states and updates of the forward pass."""
    return forward((0,) * len(a.F), Y, step_terms(a.F), *a[1:], keep)


def run_backward(
    a: Arrays, states: np.ndarray, updates: np.ndarray, slope: bool = False
) -> tuple[np.ndarray, ...]:
    """Return the news and derivatives of the backward pass."""
    return backward((0,) * len(a.F), step_terms(a.F.T), a.H, states, updates, slope)


def unpack(x: np.ndarray, n: int) -> Moments:
    """Split the passes' packed vectors into vectors and symmetric matrices."""
    return Moments(x[..., :n], x.take(positions(n), axis=-1))


def loglike(system: System | Arrays, Y: ArrayLike) -> float:
    """Return the log likelihood of the data Y, (T, p), in which NaN is missing."""
    Y = observations(Y)
    return float(run_forward(arrays(system, *Y.shape), Y, keep=False)[0][0])


def kalman_filter(system: System | Arrays, Y: ArrayLike) -> Filtered:
    """Estimate each period's state from the data up to that period.

    Parameters
    ----------
    system : System
    Y : array, (T, p)
        The data. NaN marks a missing value.
    """
    Y = observations(Y)
    a = arrays(system, *Y.shape)
    terms, states, updates = run_forward(a, Y)
    e, S = np.where(np.isnan(Y), np.nan, [updates[..., -2], updates[..., -1]])
    n = len(a.F)
    return Filtered(unpack(states[:, 0], n), unpack(states[:, -1], n), e, S, terms)


def kalman_smoother(system: System | Arrays, Y: ArrayLike) -> Moments:
    r"""Estimate each period's state from all of the data.

    .. math::

        \xi_{t|T} = \xi_{t|t-1} + P_{t|t-1} \rho_t, \qquad
        P_{t|T} = P_{t|t-1} - P_{t|t-1} N_t P_{t|t-1}.

    No covariance is inverted, so a variance of zero does no harm.
    """
    Y = observations(Y)
    a = arrays(system, *Y.shape)
    _, states, updates = run_forward(a, Y)
    xi, P = unpack(states[:, 0], len(a.F))
    r, N = unpack(run_backward(a, states, updates)[0], len(a.F))
    return Moments(xi + (P @ r[..., None])[..., 0], P - P @ N @ P)


def smoothed_combinations(
    system: System | Arrays, Y: ArrayLike, W: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return the smoothed means and variances, each (T, q), of W times the state.

    It is the smoother without the covariances that a simulation would throw away.
    """
    Y = observations(Y)
    a = arrays(system, *Y.shape)
    W = np.ascontiguousarray(W, dtype=float)
    if W.shape[1:] != (len(a.F),):
        raise InputError(f"W has shape {W.shape}, but it needs {len(a.F)} columns.")
    _, states, updates = run_forward(a, Y)
    return combine((0,) * len(a.F), W, states, run_backward(a, states, updates)[0])
