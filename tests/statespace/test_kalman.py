"""The filter, smoother and score against two things that share no code with them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from hlwlib import InputError, statespace
from hlwlib.statespace import System

T = 9
KINDS = ["regular", "sparse", "singular", "missing", "noiseless"]
cases = pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind in KINDS for seed in range(6)]
)


def random_case(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n, p = (3, 4)[seed % 2], 1 + seed % 3
    F, H = rng.normal(size=(n, n)) / n**0.5, rng.normal(size=(p, n))
    G, L = rng.normal(size=(n, n)), rng.normal(size=(n, n))
    R = rng.uniform(0.1, 2, (T, p))
    if kind in ("sparse", "singular"):
        F *= rng.random((n, n)) < 0.5
        H *= rng.random((p, n)) < 0.7
    if kind == "singular":
        G, L = G[:, : seed % 2], L[:, : 1 + seed // 4]
    if kind == "noiseless":
        R[:, 0] = 0
    xi0, m, mu = rng.normal(size=n), rng.normal(size=(T, p)), rng.normal(size=n)
    system = System(F, G @ G.T, H, R, xi0, L @ L.T, m, mu)
    Y = statespace.simulate(system, T, rng)[1]
    if kind == "missing":
        Y[rng.random(Y.shape) < 0.3] = np.nan
        Y[4] = np.nan
    return system, Y


def brute_force(s, Y, periods=T):
    """Condition the joint normal of all states and data on the first periods."""
    n = len(s.F)
    power = [np.linalg.matrix_power(s.F, t) for t in range(T + 1)]
    B = np.block(
        [
            [power[t - k] if k <= t else np.zeros((n, n)) for k in range(T + 1)]
            for t in range(1, T + 1)
        ]
    )
    mean = B @ np.concatenate([s.xi0, *[s.mu] * T])
    cov = B @ linalg.block_diag(s.P0, *[s.Q] * T) @ B.T
    seen = (~np.isnan(Y) & (np.arange(T) < periods)[:, None]).ravel()
    Z = np.kron(np.eye(T), s.H)[seen]
    error = (Y - s.m).ravel()[seen] - Z @ mean
    S = Z @ cov @ Z.T + np.diag(s.R.ravel()[seen])
    gain = np.linalg.solve(S, Z @ cov).T
    blocks = (cov - gain @ Z @ cov).reshape(T, n, T, n)[range(T), :, range(T)]
    value = stats.multivariate_normal(cov=S).logpdf(error) if seen.any() else 0.0
    return (mean + gain @ error).reshape(T, n), blocks, value


def with_statsmodels(s, Y):
    n, p = len(s.F), Y.shape[1]
    model = KalmanSmoother(p, n, n, tolerance=0)
    model.bind(Y.copy())
    model["design"], model["transition"], model["state_cov"] = s.H, s.F, s.Q
    model["selection"], model["state_intercept"] = np.eye(n), s.mu
    model["obs_intercept"] = s.m.T
    model["obs_cov"] = np.eye(p)[:, :, None] * s.R.T
    model.initialize_known(s.mu + s.F @ s.xi0, s.F @ s.P0 @ s.F.T + s.Q)
    return model.smooth()


@cases
def test_matches_the_joint_gaussian(kind, seed):
    system, Y = random_case(kind, seed)
    run = statespace.kalman_filter(system, Y)
    for t in range(T):
        mean, cov, value = brute_force(system, Y, t + 1)
        assert_allclose(run.filtered.mean[t], mean[t], atol=1e-7)
        assert_allclose(run.filtered.covariance[t], cov[t], atol=1e-7)
        assert_allclose(run.loglike_terms[: t + 1].sum(), value, atol=1e-7)
    smoothed = statespace.kalman_smoother(system, Y)
    assert_allclose(smoothed.mean, mean, atol=1e-7)
    assert_allclose(smoothed.covariance, cov, atol=1e-7)
    assert statespace.loglike(system, Y) == pytest.approx(value, abs=1e-7)

    W = np.random.default_rng(seed).normal(size=(2, len(system.F)))
    level, variance = statespace.smoothed_combinations(system, Y, W)
    assert_allclose(level, mean @ W.T, atol=1e-7)
    assert_allclose(variance, np.einsum("ij,tjk,ik->ti", W, cov, W), atol=1e-7)


@cases
def test_matches_statsmodels(kind, seed):
    system, Y = random_case(kind, seed)
    theirs = with_statsmodels(system, Y)
    run = statespace.kalman_filter(system, Y)
    smoothed = statespace.kalman_smoother(system, Y)
    assert_allclose(run.loglike_terms, theirs.llf_obs, atol=1e-9)
    assert_allclose(run.predicted.mean, theirs.predicted_state.T[:T], atol=1e-9)
    assert_allclose(run.filtered.mean, theirs.filtered_state.T, atol=1e-9)
    assert_allclose(smoothed.mean, theirs.smoothed_state.T, atol=1e-8)
    assert_allclose(smoothed.covariance, theirs.smoothed_state_cov.T, atol=1e-8)
    if kind != "missing":
        standardised = run.errors / np.sqrt(run.variances)
        assert_allclose(standardised, theirs.standardized_forecasts_error.T, atol=1e-8)
    assert np.array_equal(np.isnan(run.errors), np.isnan(Y))


@cases
def test_scores_match_differences_of_both(kind, seed):
    system, Y = random_case(kind, seed)
    rng = np.random.default_rng(seed)
    fields = statespace.Gradient._fields
    directions = {f: rng.normal(size=np.shape(getattr(system, f))) for f in fields}
    for f in ("Q", "P0"):
        directions[f] = directions[f] @ getattr(system, f)
        directions[f] = directions[f] + directions[f].T
    directions["R"] *= system.R

    def build(theta):
        moves = zip(fields, theta, strict=True)
        return replace(
            system, **{f: getattr(system, f) + x * directions[f] for f, x in moves}
        )

    def central(f, size):
        steps = size * np.eye(len(fields))
        return np.array([f(build(h)) - f(build(-h)) for h in steps]).T / (2 * size)

    def differences(f):
        # Richardson's extrapolation allows a step that rounding does not swamp.
        return (4 * central(f, 2e-5) - central(f, 4e-5)) / 3

    scores = statespace.score_by_period(build, np.zeros(len(fields)), Y)
    theirs = differences(lambda s: with_statsmodels(s, Y).llf_obs)
    assert_allclose(scores, theirs, rtol=1e-5, atol=1e-5)
    dense = differences(lambda s: brute_force(s, Y)[2])
    assert_allclose(scores.sum(axis=0), dense, rtol=1e-4, atol=1e-4)

    gradient = statespace.loglike_gradient(system, Y)[1]
    totals = [np.sum(getattr(gradient, f) * directions[f]) for f in fields]
    assert_allclose(totals, scores.sum(axis=0), rtol=1e-9, atol=1e-9)


def test_local_level_reaches_its_closed_form_variance():
    system = System(F=1, Q=0.5, H=1, R=2, xi0=0, P0=10)
    run = statespace.kalman_filter(system, np.zeros(200))
    steady = (0.5 + np.sqrt(0.5**2 + 4 * 0.5 * 2)) / 2
    assert run.predicted.covariance[-1, 0, 0] == pytest.approx(steady)


def test_a_value_that_the_model_foretells_is_no_news_and_another_is_impossible():
    system = System(F=1, Q=0, H=1, R=0, xi0=0, P0=1)
    assert statespace.loglike(system, [2, 2, 2]) == pytest.approx(stats.norm.logpdf(2))
    assert statespace.loglike(system, [2, 2, 3]) == -np.inf
    assert_allclose(statespace.kalman_smoother(system, [np.nan, 2, 2]).mean, 2)


@pytest.mark.parametrize("name", ["Q", "H", "R", "xi0", "P0", "m", "mu"])
def test_a_wrong_shape_is_named(name):
    system, Y = random_case("regular", 1)
    with pytest.raises(InputError, match=f"^{name} has shape"):
        statespace.loglike(replace(system, **{name: np.ones((5, 5))}), Y)
