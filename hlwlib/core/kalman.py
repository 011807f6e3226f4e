r"""The Kalman filter, and the likelihood that it gives (guide, sections 7.6 and 7.7).

Each period has three moves: `predict` the state, `compare` the data with their
prediction, and `update` the state. `forward` makes them for every period. In a
textbook they are::

    predict    xi = mu + F xi        P = F P F' + Q
    compare    e = Y - m - H xi      S = H P H' + R
    update     xi = xi + K e         P = P - K H P,    with K = P H' inverse(S)

That is all that HLW's model needs. The rest of this file is for missing values, exact
forecasts and a diffuse start, and can be left for a second reading.

The state xi is held as a matrix. Its last column is the mean, and is the only one
unless the start is diffuse. Then the initial state gains :math:`B \delta`, with B the
system's ``diffuse`` directions and nothing known of :math:`\delta`. The filter is
linear, so it carries the mean's response to each element of :math:`\delta` as one
more column, and `resolve` finds :math:`\delta` by least squares (de Jong, 1991).

Every array may have more axes in front, so a transpose is written ``.mT``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlwlib.core.system import Arrays, System, Systems, arrays, by_period, observations

#: f(x + ih) = f(x) + ih f'(x) to rounding when h is this small. Nothing is
#: subtracted, so the derivative keeps all its digits.
COMPLEX_STEP = 1e-30
#: As shares of a series' typical variance: a forecast with less variance than the
#: first is exact, and an exact forecast whose squared error passes the second is wrong.
EXACT, WRONG = 1e-12, 1e-10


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

    Until the data have settled a diffuse start, the moments and errors are NaN, and
    those periods' log densities are all counted in the last of them.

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


class Innovation(NamedTuple):
    """A period's forecast errors, each less what those before it explain of it.

    Attributes
    ----------
    e, S : array, (p, 1)
        The errors and their variances. They are uncorrelated, so S is a diagonal.
    precision : array, (p, 1)
        1 / S, or zero for a value that is missing or was known already.
    H : array, (p, n)
        The loadings of these errors on the state.
    C : array, (p, p)
        The matrix that made them from the plain forecast errors.
    """

    e: np.ndarray
    S: np.ndarray
    precision: np.ndarray
    H: np.ndarray
    C: np.ndarray


def predict(
    xi: np.ndarray, P: np.ndarray, F: np.ndarray, Q: np.ndarray, mu: Any = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Carry the state's mean, a column, and its covariance into the next period."""
    return mu + F @ xi, F @ P @ F.mT + Q


def compare(
    xi: np.ndarray,
    P: np.ndarray,
    H: np.ndarray,
    R: np.ndarray,
    y: np.ndarray,
    exact: ArrayLike = 0.0,
) -> Innovation:
    """Return the innovation of y, a column of data less their known part.

    With two observables, the second error becomes e2 - (S21 / S11) e1: the part that
    the first does not explain. Gaussian elimination does the same for any number. The
    new errors hold the same news and so give the textbook's update, but their S is
    diagonal, and needs no inverse.

    One whose variance is no more than ``exact`` is no news, and gets no weight.
    """
    e, S = y - H @ xi, H @ P @ H.mT + R  # as in the textbook
    p = S.shape[-1]
    least = np.zeros(p) + exact
    rows = np.concatenate([S, np.eye(p) + 0 * S], axis=-1)  # the right half becomes C
    for i in range(p - 1):
        row, later = rows[..., i : i + 1, :], rows[..., i + 1 :, :]
        variance = row[..., i : i + 1]
        variance = np.where(variance.real <= least[i], np.inf, variance)
        later -= later[..., i : i + 1] / variance * row
    variances, C = rows.diagonal(0, -2, -1)[..., None], rows[..., p:]
    precision = 1 / np.where(variances.real <= least[:, None], np.inf, variances)
    return Innovation(C @ e, variances, precision, C @ H, C)


def gain(P: np.ndarray, news: Innovation) -> np.ndarray:
    """Return K = P H' / S: the slopes of the state on the innovation."""
    return P @ news.H.mT * news.precision.mT


def update(
    xi: np.ndarray, P: np.ndarray, news: Innovation
) -> tuple[np.ndarray, np.ndarray]:
    """Revise the state's predicted mean and covariance in the light of the news."""
    K = gain(P, news)
    P = P - K @ (news.H @ P)
    return xi + K @ news.e, (P + P.mT) / 2  # rounding must not spoil the symmetry


class Pass(NamedTuple):
    """Each period's prediction and innovation, with time third from the last axis.

    ``wrong``, (T,), says where a value that the model knew for certain did not come.
    """

    xi: np.ndarray
    P: np.ndarray
    news: Innovation
    wrong: np.ndarray


def forward(a: Arrays, Y: np.ndarray) -> Pass:
    """Predict, compare and update, from the first period to the last."""
    T, d, typical = len(Y), a.diffuse.shape[-1], typical_variance(a, Y)
    last = np.eye(d + 1)[d]  # the data and the drift enter only the mean's column
    # A missing value becomes a zero that the model foretells, and so is no news.
    seen = ~np.isnan(Y)[..., None]
    y = np.where(seen, Y[..., None] - a.m, 0) * last
    H, R = np.where(seen, a.H, 0), np.where(seen & seen.mT, a.R, 0)

    loadings = abs(a.H).max(axis=-3, keepdims=True)
    P0 = widened(a.P0, a.diffuse, a.F[..., :1, :, :], loadings, typical)
    xi, P = np.concatenate([a.diffuse, a.xi0], axis=-1)[..., 0, :, :], P0[..., 0, :, :]
    periods = [by_period(x, T) for x in (a.F, a.Q, a.mu * last, H, R, y)]

    steps, exact = [], EXACT * typical
    for F, Q, mu, H, R, y in zip(*periods, strict=True):
        xi, P = predict(xi, P, F, Q, mu)
        news = compare(xi, P, H, R, y, exact)
        steps.append((xi, P, *news))
        xi, P = update(xi, P, news)

    xi, P, *parts = (stacked(x) for x in zip(*steps, strict=True))
    news = Innovation(*parts)
    missed = news.e[..., -1].real ** 2 > WRONG * typical
    return Pass(xi, P, news, (missed & (news.precision[..., 0] == 0)).any(axis=-1))


def stacked(matrices: Any) -> np.ndarray:
    """Join one matrix for each period into a stack."""
    return np.stack(np.broadcast_arrays(*matrices), axis=-3)


def kalman_filter(system: Systems, Y: ArrayLike) -> Filtered:
    """Estimate each period's state from the data up to that period.

    Parameters
    ----------
    system : System
    Y : array, (T, p)
        The data. NaN marks a missing value.
    """
    Y = observations(Y)
    run = forward(arrays(system, *Y.shape), Y)
    xi, P, news, _ = run
    before, after = cross_products(news)
    e, S = resolve(news.e[..., None, :], news.S[..., None], before)
    return Filtered(
        resolve(xi, P, before[..., 0, :, :]),
        resolve(*update(xi, P, news), after),
        np.where(np.isnan(Y), np.nan, e[..., 0]),
        np.where(np.isnan(Y), np.nan, S[..., 0, 0]),
        log_densities(run),
    )


def log_densities(run: Pass) -> np.ndarray:
    """Return each period's -(log 2 pi S + e^2 / S) / 2, summed over its observables."""
    e, S, precision = run.news.e[..., -1:], run.news.S, run.news.precision
    terms = np.log(np.where(precision == 0, 1, 2 * np.pi * S)) + e * e * precision
    terms = np.where(run.wrong, -np.inf, -terms.sum(axis=(-2, -1)) / 2)
    return without_delta(terms, cross_products(run.news)[1])


def loglike(system: System, Y: ArrayLike) -> float:
    """Return the log likelihood of the data Y, (T, p), in which NaN is missing."""
    Y = observations(Y)
    return float(log_densities(forward(arrays(system, *Y.shape), Y)).sum())


def terms_and_scores(
    build: Callable[[np.ndarray], System], theta: ArrayLike, Y: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return each period's log density, (T,), and its derivatives, (T, k).

    Each parameter in turn takes a tiny imaginary step, and the k systems go through
    the filter side by side. See `score_by_period` for the arguments.
    """
    Y, theta = observations(Y), np.asarray(theta, dtype=float)
    points = theta + 1j * COMPLEX_STEP * np.eye(max(len(theta), 1), len(theta))
    terms = log_densities(forward(arrays([*map(build, points)], *Y.shape), Y))
    return terms[0].real, terms[: len(theta)].imag.T / COMPLEX_STEP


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
    return terms_and_scores(build, theta, Y)[1]


# Units. No threshold is a bare number, or results would depend on the data's units.


def typical_variance(a: Arrays, Y: np.ndarray) -> np.ndarray:
    """Return, for each observable, a variance in its own units.

    It is the least `added_variance` of any period, or if that is zero, the `spread`.
    """
    own, shocks = (x.real.diagonal(0, -2, -1)[..., None] for x in (a.R, a.Q))
    added = added_variance(a.F.real, a.H.real, shocks, own)
    least = np.fmin.reduce(added.reshape(-1, Y.shape[1]))
    return least if (least > 0).all() else np.where(least > 0, least, spread(Y))


def added_variance(
    F: np.ndarray, H: np.ndarray, shocks: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """Return about what three periods' shocks and the noise add to each observable.

    ``shocks`` and ``noise`` are the diagonals of Q and R, as columns.
    """
    squares = F * F
    return noise + (H * H) @ (shocks + squares @ (shocks + squares @ shocks))


def spread(Y: np.ndarray) -> np.ndarray:
    """Return each column's mean squared change, or failing that its mean square."""
    found = []
    for column in Y.T:
        x = column[np.isfinite(column)]
        changes = np.diff(x)
        found.append((changes @ changes or x @ x) / max(len(x), 1) or 1.0)
    return np.array(found)


# A diffuse start. Without one, nothing below changes a result.


def widened(
    P0: np.ndarray, B: np.ndarray, F: np.ndarray, H: np.ndarray, typical: np.ndarray
) -> np.ndarray:
    """Add some variance to P0 in each diffuse direction.

    That changes nothing, since nothing is known there anyway. But it keeps S above
    zero, where a series measures such a direction without noise. The amount is about
    what the first few periods' data would leave, so that no digits are lost.
    """
    if not B.size:
        return P0
    information, moved = 0.0, B
    for _ in range(B.shape[-2]):
        moved = F @ moved
        effect = H @ moved
        information = information + (1 / typical[None]) @ (effect * effect)
    variance = information / (information * information + 1e-300)  # or 0, if unseen
    return P0 + (B * variance) @ B.mT


def cross_products(news: Innovation) -> tuple[np.ndarray, np.ndarray]:
    """Return the running sum M of e'e / S, before each value and after each period.

    It holds the normal equations of the regression that gives delta.
    """
    e = news.e[..., None, :]
    products = e.mT * e * news.precision[..., None]
    line = products.reshape(*products.shape[:-4], -1, *products.shape[-2:])
    sums = line.cumsum(axis=-3)
    before = np.roll(sums, 1, axis=-3)
    before[..., 0, :, :] = 0
    return before.reshape(products.shape), sums.reshape(products.shape)[..., -1, :, :]


def settled(M: np.ndarray) -> np.ndarray:
    """Say whether the errors summed in each M settle every element of delta."""
    A = np.nan_to_num(M[..., :-1, :-1].real, posinf=0, neginf=0)
    size = np.sqrt(np.maximum(A.diagonal(0, -2, -1), 1e-300))
    values = np.linalg.eigvalsh(A / size[..., None] / size[..., None, :])
    return values.min(axis=-1, initial=1) > 1e-11


def _regression(M: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the estimate of delta and its covariance, or NaN until it is settled."""
    known = settled(M)[..., None, None]
    A = np.where(known, M[..., :-1, :-1], np.eye(M.shape[-1] - 1))
    V = np.where(known, np.linalg.inv(A), np.nan)
    return -V @ M[..., :-1, -1:], V


def resolve(xi: np.ndarray, P: Any, M: np.ndarray) -> Moments:
    """Put the least-squares delta, and its uncertainty, into means and covariances."""
    B, mean = xi[..., :-1], xi[..., -1]
    if not B.size:
        return Moments(mean, P)
    delta, V = _regression(M)
    return Moments(mean + (B @ delta)[..., 0], P + B @ V @ B.mT)


def without_delta(terms: np.ndarray, M: np.ndarray) -> np.ndarray:
    """Integrate delta out of log densities, (T,), that took it to be zero."""
    if M.shape[-1] == 1:
        return terms
    delta, V = _regression(M)
    with np.errstate(invalid="ignore"):  # V is NaN at first
        sign, size = np.linalg.slogdet(V)
        added = (size + np.log(sign) - (M[..., -1:, :-1] @ delta)[..., 0, 0]) / 2
    T = terms.shape[-1]
    first = np.isfinite(added).reshape(-1, T).all(axis=0).argmax()
    terms = terms.copy()
    terms[..., first], terms[..., :first] = terms[..., : first + 1].sum(axis=-1), 0
    terms[..., first:] += np.diff(added[..., first:], prepend=0)
    return terms
