"""Random systems, and what the dense joint normal and statsmodels make of them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy import linalg
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from hlwlib.core import System

T = 8
FEATURES = ("varying", "correlated", "missing", "diffuse", "singular")


def random_case(seed, features=(), n=3, p=2, T=T):
    """Return a system with the named features, and data that it did not make.

    Every draw is well conditioned, so that the references keep eight digits too.
    """
    rng = np.random.default_rng(seed)
    time = (T,) if "varying" in features else ()

    def rotation(k, shape=()):
        return np.linalg.qr(rng.normal(size=(*shape, k, k)))[0]

    def covariance(k, shape=(), rank=None):
        G = (rotation(k, shape) * rng.uniform(0.5, 1.5, (*shape, 1, k)))[..., :rank]
        return G @ G.mT

    rank = n // 2 if "singular" in features else None
    F = rotation(n, time) * rng.uniform(0.6, 1, (*time, 1, n))
    H = rotation(max(n, p), time)[..., :p, :n] * 1.5
    R = covariance(p, time) if "correlated" in features else rng.uniform(0.2, 2, (T, p))
    diffuse = np.eye(n)[:, : min(n, p)] if "diffuse" in features else None
    Q, P0 = covariance(n, time, rank), covariance(n, (), rank)
    xi0, m, mu = (
        rng.normal(size=n),
        rng.normal(size=(T, p)),
        rng.normal(size=(*time, n)),
    )
    Y = 2 * rng.normal(size=(T, p))
    if "missing" in features:
        Y[2:][rng.random((T - 2, p)) < 0.3] = np.nan
        Y[4] = np.nan
    system = System(F, Q, H, R, xi0, P0, m, mu, diffuse)
    if diffuse is not None and not revealing(system, Y):
        return random_case(rng.integers(2**32), features, n, p, T)
    return system, Y


def revealing(system, Y):
    """Say whether the first period's data settle the diffuse start clearly."""
    s = spelt_out(system, len(Y))
    return np.linalg.svd(s.H[0] @ s.F[0] @ s.diffuse)[1].min() > 0.2


def spelt_out(system, T):
    """Return a system with a matrix of each kind for every period."""
    n, p = np.shape(system.H)[-1], np.shape(system.H)[-2]
    R = (
        system.R
        if np.shape(system.R)[-2:] == (p, p)
        else system.R[..., None] * np.eye(p)
    )
    shapes = {"F": (n, n), "Q": (n, n), "H": (p, n), "mu": (n,), "m": (p,)}
    parts = {k: np.broadcast_to(getattr(system, k), (T, *x)) for k, x in shapes.items()}
    diffuse = np.zeros((n, 0)) if system.diffuse is None else system.diffuse
    return replace(system, **parts, R=np.broadcast_to(R, (T, p, p)), diffuse=diffuse)


def dense(system, Y):
    """Condition the joint normal of the start and all shocks on the data at once.

    A diffuse start is a regression coefficient, found by generalised least squares.
    """
    (T, p), s = Y.shape, spelt_out(system, len(Y))
    n = len(s.xi0)
    cov = linalg.block_diag(s.P0, *s.Q, *s.R)
    mean, unit = np.append(s.xi0, np.zeros(T * (n + p))), np.eye(len(cov))
    w, v = unit[n : n + T * n].reshape(T, n, -1), unit[n + T * n :].reshape(T, p, -1)
    loads, drift, states, drifts = unit[:n], np.zeros(n), [], []
    for t in range(T):
        loads, drift = s.F[t] @ loads + w[t], s.F[t] @ drift + s.mu[t]
        states.append(loads)
        drifts.append(drift)
    states, drifts, seen = np.array(states), np.array(drifts), ~np.isnan(Y)
    Z = (s.H @ states + v)[seen]
    error = (Y - s.m - np.einsum("tij,tj->ti", s.H, drifts))[seen] - Z @ mean

    S, B = Z @ cov @ Z.T, unit[:n].T @ s.diffuse
    X, inverse = Z @ B, np.linalg.inv(S)
    V = np.linalg.inv(X.T @ inverse @ X)
    delta = V @ X.T @ inverse @ error
    error, gain = error - X @ delta, cov @ Z.T @ inverse
    mean, miss = mean + B @ delta + gain @ error, B - gain @ X
    cov = cov - gain @ Z @ cov + miss @ V @ miss.T
    sizes = np.linalg.slogdet(2 * np.pi * S)[1] - np.linalg.slogdet(V)[1]
    whole = states.reshape(T * n, -1)
    return SimpleNamespace(
        loglike=-(sizes + error @ inverse @ error) / 2,
        xi=(drifts + states @ mean, states @ cov @ states.mT),
        w=(w @ mean, w @ cov @ w.mT),
        v=(v @ mean, v @ cov @ v.mT),
        path_covariance=whole @ cov @ whole.T,
    )


def with_statsmodels(system, Y):
    """Smooth with statsmodels, whose period 0 is here one more row, with no data."""
    p, s = Y.shape[1], spelt_out(system, len(Y))
    n, d = s.diffuse.shape
    model = KalmanSmoother(p, n, n, tolerance=0)
    model.bind(np.vstack([np.full(p, np.nan), Y]))
    model["selection"] = np.eye(n)
    # Its transition dated t leads to t + 1.
    for name, x in (("transition", s.F), ("state_cov", s.Q), ("state_intercept", s.mu)):
        model[name] = np.moveaxis(np.concatenate([x, x[:1]]), 0, -1)
    for name, x in (("design", s.H), ("obs_cov", s.R), ("obs_intercept", s.m)):
        model[name] = np.moveaxis(np.concatenate([x[:1], x]), 0, -1)
    start = Initialization(n)
    if d:
        start.set((0, d), "diffuse")
    if d < n:
        start.set((d, n), "known", constant=s.xi0[d:], stationary_cov=s.P0[d:, d:])
    model.initialize(start)
    return model.smooth()


def rescaled(system, Y, data, states):
    """Return the same model, with each observable and each state in other units."""
    s, k = spelt_out(system, len(Y)), states[:, None]
    R = s.R * np.outer(data, data)
    R = R if np.shape(system.R) != Y.shape else R.diagonal(0, 1, 2)
    other = System(
        F=k * system.F / states,
        Q=k * system.Q * states,
        H=data[:, None] * system.H / states,
        R=R,
        xi0=states * system.xi0,
        P0=k * system.P0 * states,
        m=data * system.m,
        mu=states * system.mu,
        diffuse=system.diffuse,
    )
    return other, Y * data
