"""Hindsight: the states and the shocks, given all the data (guide, section 7.6).

All three smoothers rest on one pass backwards. It is Durbin and Koopman's, which
inverts no covariance, so a variance of zero does no harm.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlwlib.core.checks import MOST_DRAWS, check_count
from hlwlib.core.kalman import (
    Moments,
    Pass,
    cross_products,
    forward,
    gain,
    resolve,
    stacked,
)
from hlwlib.core.system import (
    Arrays,
    System,
    Systems,
    arrays,
    by_period,
    histories,
    observations,
)


class Disturbances(NamedTuple):
    """The shocks of each period, given all the data.

    Attributes
    ----------
    w, v : Moments
        The shocks to the state, and the measurement noise.
    """

    w: Moments
    v: Moments


def backward(a: Arrays, run: Pass) -> tuple[np.ndarray, np.ndarray]:
    r"""Return rho, what periods t to T say of period t's prediction, and its variance.

    .. math::

        L_t &= F (I - K_t H), \\
        \rho_t &= H' S_t^{-1} e_t + L_t' \rho_{t+1}, \\
        N_t &= H' S_t^{-1} H + L_t' N_{t+1} L_t.
    """
    e, _, precision, H, _ = run.news
    T, n = run.P.shape[-3:-1]
    L = _next(a.F) @ (np.eye(n) - gain(run.P, run.news) @ H)
    periods = [by_period(x, T)[::-1] for x in (L, H, e, precision)]
    rho, N, steps = np.zeros((n, e.shape[-1])), np.zeros((n, n)), []
    for L, H, e, precision in zip(*periods, strict=True):
        rho = H.mT @ (precision * e) + L.mT @ rho
        N = H.mT @ (precision * H) + L.mT @ N @ L
        steps.append((rho, N))
    rho, N = (stacked(x[::-1]) for x in zip(*steps, strict=True))
    return rho, N


def _next(stack: np.ndarray) -> np.ndarray:
    """Return the next period's matrix for each period, and the first for the last."""
    return np.roll(stack, -1, axis=-3)


def _given_all(mean: np.ndarray, covariance: np.ndarray, run: Pass) -> Moments:
    """Resolve any diffuse start with the errors of the whole sample."""
    return resolve(mean, covariance, cross_products(run.news)[1][..., -1:, :, :])


def _states(a: Arrays, Y: np.ndarray) -> Moments:
    run = forward(a, Y)
    rho, N = backward(a, run)
    return _given_all(run.xi + run.P @ rho, run.P - run.P @ N @ run.P, run)


def kalman_smoother(system: Systems, Y: ArrayLike) -> Moments:
    r"""Estimate each period's state from all of the data.

    .. math::

        \xi_{t|T} &= \xi_{t|t-1} + P_{t|t-1} \rho_t, \\
        P_{t|T} &= P_{t|t-1} - P_{t|t-1} N_t P_{t|t-1}.
    """
    Y = observations(Y)
    return _states(arrays(system, *Y.shape), Y)


def disturbance_smoother(system: System, Y: ArrayLike) -> Disturbances:
    r"""Estimate each period's shocks from all of the data.

    .. math::

        w_{t|T} &= Q \rho_t, \\
        v_{t|T} &= R (S_t^{-1} e_t - K_t' F' \rho_{t+1}).

    As in any regression, what remains of a variance is the whole less the fitted part.
    """
    Y = observations(Y)
    a = arrays(system, *Y.shape)
    run = forward(a, Y)
    rho, N = backward(a, run)
    e, _, precision, _, C = run.news
    FK = _next(a.F) @ gain(run.P, run.news)
    FK[-1] = 0  # nothing follows the last period
    u = precision * e - FK.mT @ _next(rho)
    D = precision * np.eye(Y.shape[1]) + FK.mT @ _next(N) @ FK  # the variance of u
    RC = a.R @ C.mT  # the covariance of the noise with the innovation
    return Disturbances(
        _given_all(a.Q @ rho, a.Q - a.Q @ N @ a.Q, run),
        _given_all(RC @ u, a.R - RC @ D @ RC.mT, run),
    )


def simulation_smoother(
    system: System, Y: ArrayLike, rng: np.random.Generator, draws: int = 1
) -> np.ndarray:
    """Draw whole paths of the state, (draws, T, n), given all of the data.

    The smoother's mistakes have the same distribution whatever the data. So simulate
    a history, see by how much the smoother misses its states, and add that to the
    smoothed path (Durbin and Koopman, 2002). The smoother is linear, so one run on
    the difference between the two sets of data does for both.
    """
    check_count("draws", draws, 1, MOST_DRAWS)
    Y = observations(Y)
    a = arrays(system, *Y.shape)
    states, simulated = histories(a, len(Y), draws, rng)
    difference = a._replace(m=simulated, mu=0 * a.mu, xi0=0 * a.xi0)
    return states[..., 0] + _states(difference, Y).mean
