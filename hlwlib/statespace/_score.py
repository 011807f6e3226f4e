"""Exact derivatives of the log likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlwlib.statespace._kalman import run_backward, run_forward, unpack
from hlwlib.statespace._system import Arrays, System, arrays, observations

#: f(x + ih) = f(x) + ih f'(x) to rounding when h is this small. Nothing is
#: subtracted, so the derivative keeps all its digits.
COMPLEX_STEP = 1e-30


class Gradient(NamedTuple):
    """Derivatives of the log likelihood in each element of a system's matrices.

    R and m have a row for each period. F is taken as known.
    """

    Q: np.ndarray
    H: np.ndarray
    R: np.ndarray
    xi0: np.ndarray
    P0: np.ndarray
    m: np.ndarray
    mu: np.ndarray


def loglike_gradient(system: System | Arrays, Y: ArrayLike) -> tuple[float, Gradient]:
    """Return the log likelihood and its gradient, for the price of one smoother."""
    Y = observations(Y)
    a = arrays(system, *Y.shape)
    terms, states, updates = run_forward(a, Y)
    news, dm, dR, dH = run_backward(a, states, updates, slope=True)
    # The derivative in a predicted mean is r; in its covariance, (r r' - N) / 2.
    n = len(a.F)
    r = news[:, :n]
    dmu, N = unpack(np.ones(len(Y)) @ news, n)
    r1, N1 = unpack(news[0], n)
    dP0 = a.F.T @ (r1[:, None] * r1 - N1) @ a.F / 2
    gradient = Gradient((r.T @ r - N) / 2, dH, dR, r1 @ a.F, dP0, dm, dmu)
    return float(terms.sum()), gradient


def score_by_period(
    build: Callable[[np.ndarray], System], theta: ArrayLike, Y: ArrayLike
) -> np.ndarray:
    """Return the derivatives, (T, k), of each period's log likelihood.

    Parameters
    ----------
    build : function
        Makes the system from k parameters. It is called with complex numbers, and
        must carry them through: arithmetic does, ``abs`` and ``float`` do not.
    theta : array, (k,)
    Y : array, (T, p)
    """
    Y, theta = observations(Y), np.asarray(theta, dtype=float)
    scores = np.empty((len(Y), len(theta)))
    for j, point in enumerate(theta + 1j * COMPLEX_STEP * np.eye(len(theta))):
        a = arrays(build(point), len(Y), Y.shape[1], complex)
        scores[:, j] = run_forward(a, Y)[0].imag / COMPLEX_STEP
    return scores
