"""The shadow-rate model with its gaps as states, and a particle filter in NumPy.

It shares no arithmetic with hlwlib's filter. The benchmark races against it, and
the tests check against it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from hlwlib.shadow.evidence._parameters import Parameters


@dataclass(frozen=True)
class Textbook:
    """``x[t] = A x[t-1] + G exp(h[t] / 2) w[t]``, and the data are ``C x[t]``.

    The states are trend inflation, the real trend in the short rate and in each
    yield, the gaps and their lags, and any noise.
    """

    A: np.ndarray
    G: np.ndarray
    C: np.ndarray
    mean: np.ndarray
    cov: np.ndarray
    mu: np.ndarray
    rho: np.ndarray
    vol_root: np.ndarray

    def next_log_variances(self, h: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Move log variances, one particle a row, on by a quarter."""
        news = rng.standard_normal(h.shape) @ self.vol_root.T
        return self.mu + self.rho * (h - self.mu) + news


def textbook(parameters: Parameters, data: pd.DataFrame) -> Textbook:
    """Return the state-space form for data with the columns that the model uses."""
    model, v = parameters.model, parameters.values
    order, yields = model.gap_names(data), model.yield_names(data)
    n, J, size = len(order), len(yields), len(order) * model.lags
    noise = int(model.inflation_noise)
    companion = np.vstack([v["var_coefficients"], np.eye(size - n, size)])
    A = block_diag(np.eye(2 + J), companion, np.zeros((noise, noise)))

    laws = [
        [v[f"{c}_vol_mean"], v[f"{c}_vol_persistence"], v[f"{c}_vol_variance"] ** 0.5]
        if model.stochastic(c)
        else [np.log(v[f"{c}_variance"]), 0, 0]
        for c in model.components
    ]
    mu, rho, phi = np.transpose(laws)
    if model.stochastic("gap"):
        B, root = v["impact"], np.linalg.cholesky(v["gap_vol_covariance"])
        mu, rho = np.r_[mu, v["gap_vol_mean"]], np.r_[rho, v["gap_vol_persistence"]]
    else:
        B, root = np.linalg.cholesky(v["gap_covariance"]), np.zeros((n, n))
        mu, rho = np.r_[mu, np.zeros(n)], np.r_[rho, np.zeros(n)]
    G = np.zeros((len(A), len(mu)))
    G[0, 0], G[1 : 2 + J, 1], G[2 + J : 2 + J + n, -n:] = 1, 1, B
    G[2 + J + size :, 2] = 1

    C = np.zeros((n, len(A)))
    for row, name in enumerate(data.columns):
        C[row, 2 + J + order.index(name)] = 1
        C[row, 0] = name != "gap"
        C[row, 2 + J + size :] = name == "inflation"
        if name in ("short_rate", *yields):
            C[row, 1 + ["short_rate", *yields].index(name)] = 1
    priors = model.priors
    level, spread = priors.initial_trend
    mean = np.zeros(len(A))
    mean[: 2 + J] = level + priors.premium_step * np.r_[0, np.arange(J + 1)]
    cov = np.diag([spread] * (2 + J) + [priors.initial_gap_variance] * (size + noise))
    return Textbook(A, G, C, mean, cov, mu, rho, block_diag(np.diag(phi), root))


def numpy_filter(
    form: Textbook, data: pd.DataFrame, particles: int, seed: int, bound: float = 0.25
) -> float:
    """Return the log likelihood from a Rao-Blackwellised filter on stacked matrices."""
    rng, A, G = np.random.default_rng(seed), form.A, form.G
    m, P = np.tile(form.mean, (particles, 1)), np.tile(form.cov, (particles, 1, 1))
    h, total = np.tile(form.mu, (particles, 1)), 0.0
    rate = data.columns.get_loc("short_rate")
    for z in data.to_numpy():
        h = form.next_log_variances(h, rng)
        m, P = m @ A.T, A @ P @ A.T + G * np.exp(h)[:, None] @ G.T
        seen = ~np.isnan(z)
        seen[rate] &= z[rate] > bound
        C = form.C[seen]
        CP = C @ P
        S, error = CP @ C.T, z[seen] - m @ C.T
        precision = np.linalg.inv(S)
        gain = precision @ CP
        m, P = m + (error[:, None] @ gain)[:, 0], P - CP.swapaxes(1, 2) @ gain
        P = (P + P.swapaxes(1, 2)) / 2
        squares = (error[:, None] @ precision @ error[..., None])[:, 0, 0]
        log_weights = -(np.linalg.slogdet(2 * np.pi * S)[1] + squares) / 2
        if z[rate] <= bound:
            Pc = P @ form.C[rate]
            sd = np.sqrt(Pc @ form.C[rate])
            log_chance = log_ndtr((bound - m @ form.C[rate]) / sd)
            log_weights += log_chance
            draw, K = (
                ndtri_exp(log_chance + np.log(rng.random(particles))),
                Pc / sd[:, None],
            )
            m, P = m + K * draw[:, None], P - K[:, :, None] * K[:, None]
        total += (level := logsumexp(log_weights)) - np.log(particles)
        comb = (np.arange(particles) + rng.random()) / particles
        parents = np.searchsorted(np.exp(log_weights - level).cumsum()[:-1], comb)
        m, P, h = m[parents], P[parents], h[parents]
    return total
