"""The core's filter and smoother, each by the fastest path that suits the system.

A small or sparse system is recorded, and a large one goes to ``_dense``. Both need
constant F, Q, H and mu, uncorrelated noise and a known start. Any other system is left
to the core itself, as is every system if numba is absent or switched off.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlwlib._errors import InputError
from hlwlib._jit import COMPILING
from hlwlib.core import kalman, smoothers
from hlwlib.core.kalman import COMPLEX_STEP, Filtered, Moments, typical_variance
from hlwlib.core.system import Arrays, System, arrays, observations
from hlwlib.statespace import _dense
from hlwlib.statespace._loop import Loop
from hlwlib.statespace._template import Template
from hlwlib.statespace._trace import symmetric, unknown

# Products in a period. A longer record takes more time to make than it saves.
_LONGEST_RECORD = 400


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


@functools.lru_cache(maxsize=32)
def _template(n: int, p: int, zeros: bytes, ones: bytes) -> Template:
    """Record the filter for every system with this pattern in its transition."""
    shapes = (n, n), (p, n), (n,), (n, n), (n,), (n, n), (p,)
    Q, H, xi0, P0, mu, F, typical = parts = [unknown(*shape) for shape in shapes]
    constants = [node for part in parts for node in part.flat]
    F.flat[np.frombuffer(zeros, bool)], F.flat[np.frombuffer(ones, bool)] = 0.0, 1.0
    v, R, seen = row = unknown(3, p)
    Q, P0, none = symmetric(Q), symmetric(P0), np.zeros((n, 0), object)
    return Template(
        constants, [*row.flat], F, mu, Q, H, R, v, seen, xi0, P0, none, none, typical
    )


def _bind(a: Arrays, Y: np.ndarray) -> tuple[Template, np.ndarray, np.ndarray]:
    """Return a system's template, its constants and its rows."""
    seen, pattern = ~np.isnan(Y), ((a.F == 0).tobytes(), (a.F == 1).tobytes())
    parts = a.Q, a.H, a.xi0, a.P0, a.mu, a.F, typical_variance(a, Y)
    c = np.concatenate(parts, axis=None)
    v, R = (np.where(seen, x, 0) for x in (Y - a.m[..., 0], a.R.diagonal(0, 1, 2)))
    U = np.concatenate([v, R, seen], axis=1, dtype=np.result_type(c, v, R))
    return _template(a.F.shape[-1], Y.shape[1], *pattern), c, U


def _is_plain(a: Arrays) -> bool:
    """Say whether only R and m change, R is diagonal, and the start is known."""
    constant = len(a.F) == len(a.Q) == len(a.H) == len(a.mu) == 1
    diagonal = np.count_nonzero(a.R) == np.count_nonzero(a.R.diagonal(0, 1, 2))
    return constant and diagonal and not a.diffuse.size


def _path(system: System, Y: ArrayLike) -> tuple[str, Arrays, np.ndarray]:
    """Return "core", "dense" or "recorded", with the system and the data as arrays."""
    Y = observations(Y)
    a = arrays(system, *Y.shape)
    if not (COMPILING and _is_plain(a)):
        return "core", a, Y
    p, n = a.H.shape[1:]
    products = 1.5 * n * (np.count_nonzero(a.F) + p * n)
    return "recorded" if products <= _LONGEST_RECORD else "dense", a, Y


def loglike(system: System, Y: ArrayLike) -> float:
    """Return the log likelihood of the data Y, (T, p), in which NaN is missing."""
    path, a, Y = _path(system, Y)
    if path == "recorded":
        template, c, U = _bind(a, Y)
        return float(template.likelihood.run(c, U)[0][0])
    return _dense.loglike(a, Y) if path == "dense" else kalman.loglike(system, Y)


def kalman_filter(system: System, Y: ArrayLike) -> Filtered:
    """Estimate each period's state from the data up to that period.

    Parameters
    ----------
    system : System
    Y : array, (T, p)
        The data. NaN marks a missing value.
    """
    path, a, Y = _path(system, Y)
    if path == "core":
        return kalman.kalman_filter(system, Y)
    return (
        _dense.kalman_filter(a, Y) if path == "dense" else Template.filter(*_bind(a, Y))
    )


def kalman_smoother(system: System, Y: ArrayLike) -> Moments:
    """Estimate each period's state from all of the data.

    No covariance is inverted, so a variance of zero does no harm. The equations are
    those of :func:`hlwlib.core.kalman_smoother`.
    """
    path, a, Y = _path(system, Y)
    if path == "core":
        return smoothers.kalman_smoother(system, Y)
    return (
        _dense.kalman_smoother(a, Y)
        if path == "dense"
        else Template.smoother(*_bind(a, Y))
    )


def smoothed_combinations(
    system: System, Y: ArrayLike, W: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return the smoothed means and variances, each (T, q), of W times the state."""
    (xi, P), W = kalman_smoother(system, Y), np.asarray(W, dtype=float)
    if W.shape[1:] != xi.shape[1:]:
        raise InputError(f"W has shape {W.shape}, but it needs {xi.shape[1]} columns.")
    return xi @ W.T, np.maximum((W @ P * W).sum(axis=-1), 0)


@functools.lru_cache(maxsize=32)
def _gradient(template: Template) -> Loop:
    return template.likelihood.gradient(template.constants, [*template.v, *template.R])


def loglike_gradient(system: System, Y: ArrayLike) -> tuple[float, Gradient]:
    """Return the log likelihood and its gradient, for the price of one smoother."""
    _, a, Y = _path(system, Y)
    if not _is_plain(a):
        raise InputError(
            "loglike_gradient needs constant F, Q, H and mu, uncorrelated noise and no "
            "diffuse start. Use score_by_period for this system."
        )
    template, c, U = _bind(a, Y)
    (p, n), (rows, last) = template.H.shape, _gradient(template).run(c, U)
    value, Q, H, xi0, P0, mu, _ = np.split(
        last, np.cumsum([1, n * n, p * n, n, n * n, n])
    )
    # The filter read the lower triangles only.
    Q, P0 = ((x.reshape(n, n) + x.reshape(n, n).T) / 2 for x in (Q, P0))
    slopes = Gradient(Q, H.reshape(p, n), rows[:, p:], xi0, P0, -rows[:, :p], mu)
    return float(value[0]), slopes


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
    theta = np.asarray(theta, dtype=float)
    Y, points = observations(Y), theta + 1j * COMPLEX_STEP * np.eye(len(theta))
    paths = [_path(build(point), Y) for point in points]
    if any(path != "recorded" for path, _, _ in paths):
        return kalman.score_by_period(build, theta, Y)
    moved = [Template.terms(*_bind(a, Y)).imag for _, a, _ in paths]
    return np.reshape(moved, (-1, len(Y))).T / COMPLEX_STEP
