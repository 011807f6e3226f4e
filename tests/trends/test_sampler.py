"""The sampler against the Kalman smoother, closed forms, and its own prior."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

from hlwlib import core, trends
from hlwlib.statespace._gaussian import log_integral
from hlwlib.trends._chains import first_state
from hlwlib.trends._model import Model
from hlwlib.trends._sweep import (
    State,
    factored,
    inverse_wishart_root,
    loadings_at,
    stationary_covariance,
    sweep,
)

TABLE = pd.DataFrame(
    [
        [1, 0, 1.0],
        ["lam", 1, 0.5],
        [0, 1, None],
        [20, 10, None],
        [1, -2, None],
        [1, 0.5, None],
    ],
    ["a", "b", "rstar", "variance", "mean", "sd"],
    ["x", "z", "psi"],
)


def small(rng, lags, T=12, **options):
    """Return a model of two series with gaps, which a test may fill with any values."""
    Y = pd.DataFrame(rng.normal(size=(T, 2)), columns=["a", "b"])
    Y.index = pd.period_range("2000", periods=T, freq="Y")
    Y.iloc[rng.choice(T, 2), 0] = Y.iloc[rng.choice(T, 2), 1] = np.nan
    return Model(trends.Variant(TABLE, lags=lags, limit=None, **options), Y)


def companion(B):
    return np.vstack([B.T, np.eye(len(B) - B.shape[1], len(B))])


def prior_draw(rng, setup):
    """Draw the parameters with SciPy, and keep the VAR only if it is stable."""
    n = len(setup.psi)
    while True:
        S_u = stats.invwishart(n + 2, np.diag(setup.psi)).rvs(random_state=rng)
        W = np.diag(1 / setup.shrinkage)
        B = stats.matrix_normal(rowcov=W, colcov=S_u).rvs(random_state=rng)
        if abs(np.linalg.eigvals(companion(B))).max() < 1:
            break
    S_e = stats.invwishart(setup.dof, setup.scale).rvs(random_state=rng)
    free = rng.normal(1, setup.loading_sd, 1)
    return State(setup.known, *map(np.ascontiguousarray, (B, S_u, S_e)), free, 0.4, 0)


def dense(band):
    lower = np.zeros((len(band.first),) * 2)
    for i, (first, origin) in enumerate(zip(band.first, band.origin, strict=True)):
        lower[i, first : i + 1] = band.values[origin + first : origin + i + 1]
    np.fill_diagonal(lower, 1 / np.diag(lower))
    return lower


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(1, 3))
def test_the_table_has_the_kalman_smoothers_moments_and_the_likelihood(seed, lags):
    rng = np.random.default_rng(seed)
    model = small(rng, lags)
    setup, state = model.setup, prior_draw(rng, model.setup)
    band, solved = factored(setup, state, state.free)
    root = np.linalg.inv(dense(band))
    mean, variance = np.zeros((2, *setup.known.shape))
    mean.flat[setup.cells], variance.flat[setup.cells] = (
        root.T @ solved,
        (root**2).sum(0),
    )

    system = model.system(state.B, state.S_u, state.S_e, state.free)
    smoothed = core.kalman_smoother(system, model.Y)
    assert_allclose(mean[lags:, :2], smoothed.mean[:, :2], atol=1e-7)
    assert_allclose(variance[lags:, 1], smoothed.covariance[:, 1, 1], rtol=1e-6)
    is_missing = model.Y.isna().to_numpy()
    fitted = smoothed.mean @ system.H.T
    assert_allclose(mean[lags:, 2:][is_missing], fitted[is_missing], atol=1e-7)

    other = state.free + 0.3
    there = model.system(state.B, state.S_u, state.S_e, other)
    gain = log_integral(*factored(setup, state, other)) - log_integral(band, solved)
    exact = core.loglike(there, model.Y) - core.loglike(system, model.Y)
    assert gain == pytest.approx(exact, abs=1e-6)


def test_the_system_has_statsmodels_likelihood():
    model = Model(trends.variant("safety_liquidity"), trends.load("us"))
    rng = np.random.default_rng(0)
    state = sweep(rng, model.setup, first_state(rng, model), False, False)
    system = model.system(state.B, state.S_u, state.S_e, state.free)
    F, Q = np.asarray(system.F), np.asarray(system.Q)
    theirs = MLEModel(model.Y.to_numpy(), k_states=len(F))
    theirs["design"], theirs["transition"] = system.H, F
    theirs["selection"], theirs["state_cov"] = np.eye(len(F)), Q
    cycles = linalg.solve_discrete_lyapunov(F[5:, 5:], Q[5:, 5:])
    start = linalg.block_diag(np.eye(5) + state.S_e, cycles)
    theirs.initialize_known(np.r_[2, 1.5, 1, 0.25, 0.75, np.zeros(20)], start)
    assert core.loglike(system, model.Y) == pytest.approx(
        theirs.ssm.loglike(), abs=1e-4
    )


@given(st.integers(0, 2**32), st.sampled_from([0.1, 0.9, 0.999, 1.0, 1.001, 3.0]))
def test_doubling_solves_lyapunovs_equation_or_finds_the_var_unstable(seed, radius):
    B = np.random.default_rng(seed).normal(size=(6, 3))
    shrink = radius / abs(np.linalg.eigvals(companion(B))).max()
    B *= np.repeat([shrink, shrink**2], 3)[:, None]
    found = stationary_covariance(B, np.eye(3))
    if radius >= 1:
        assert np.isnan(found).all()
    else:
        exact = linalg.solve_discrete_lyapunov(
            companion(B), np.diag([1.0] * 3 + [0] * 3)
        )
        assert_allclose(found, exact, atol=1e-7 * exact.max())


def test_the_inverse_wishart_has_its_mean():
    rng, scale = np.random.default_rng(1), np.array([[2.0, 0.8], [0.8, 1.0]])
    roots = np.array([inverse_wishart_root(rng, 14.0, scale) for _ in range(4000)])
    draws = roots @ roots.mT
    assert (abs(draws.mean(0) - scale / 11) < 5 * stats.sem(draws)).all()


def simulated(rng, setup, state):
    """Return the setup with new data, drawn without the library's help."""
    p, (T, n) = setup.lags, (len(setup.known) - setup.lags, len(setup.psi))
    F, Q = companion(state.B), linalg.block_diag(state.S_u, np.zeros((n * p - n,) * 2))
    # A Kronecker product is quicker than SciPy's solver, at this size.
    P = np.linalg.solve(np.eye(F.size) - np.kron(F, F), Q.ravel()).reshape(F.shape)
    c = np.linalg.cholesky(P) @ rng.standard_normal(n * p)
    u = rng.standard_normal((T, n)) @ np.linalg.cholesky(state.S_u).T
    e = rng.standard_normal((T, 2)) @ np.linalg.cholesky(state.S_e).T
    y = (rng.normal(setup.mean, setup.sd) + e.cumsum(0)) @ loadings_at(
        setup, state.free
    ).T
    for t in range(T):
        c = F @ c
        c[:n] += u[t]
        y[t] += c[:n]
    known = np.pad(y, ((p, 0), (2, 0)))
    known.flat[setup.cells] = 0
    return setup._replace(known=known)


def features(state):
    B, S_u, S_e = state.B, state.S_u, state.S_e
    return [
        *np.log(np.diag(S_u)),
        *np.log(np.diag(S_e)),
        S_u[0, 1] / np.sqrt(np.diag(S_u).prod()),
        abs(np.linalg.eigvals(companion(B))).max(),
        np.tanh(B[0, 0]),
        np.tanh(B[1, 0]) ** 2,
        state.free[0],
        (state.free[0] - 1) ** 2,
    ]


def surprise(setup, state):
    """Return the log of the first cycles' squared distance, whose law is chi-squared.

    A sweep that ignores them gets the parameters' own distribution nearly right. Its
    fault is in how they go with these cycles.
    """
    first = state.table[: setup.lags][::-1]
    c = (first[:, 2:] - first[:, :2] @ loadings_at(setup, state.free).T).ravel()
    return np.log(c @ np.linalg.solve(stationary_covariance(state.B, state.S_u), c))


def geweke(exact, chains=1500, rounds=8):
    """Return z-scores for the move in each feature, from a start drawn from the prior.

    A right sweep leaves the joint distribution of parameters and data alone. The
    chains are independent, so no autocorrelation enters the standard errors.
    """
    rng = np.random.default_rng(2004)
    setup = small(rng, 2, T=10, dof=6, tightness=0.5).setup
    # Four periods, so that the two before them matter.
    cells = setup.cells[setup.cells < 6 * 4]
    short = setup._replace(
        known=setup.known[:6],
        cells=cells,
        before=setup.before[:7],
        first=setup.first[: len(cells)],
    )
    moves = []
    for _ in range(chains):
        state = prior_draw(rng, short)
        start, later = [*features(state), np.log(rng.chisquare(4))], []
        for _ in range(rounds):
            state = sweep(rng, simulated(rng, short, state), state, exact, False)
            later.append([*features(state), surprise(short, state)])
        moves.append(np.mean(later[rounds // 2 :], axis=0) - start)
    return np.mean(moves, axis=0) / stats.sem(moves)


def test_gewekes_joint_test_passes():
    assert abs(geweke(exact=True)).max() < 5


def test_gewekes_joint_test_fails_without_the_correction():
    assert abs(geweke(exact=False)).max() > 5


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_bands_hold_a_truth_that_is_drawn_from_the_prior():
    rng, scores = np.random.default_rng(3), []
    model = small(rng, 1, T=40, dof=8)
    for seed in range(40):
        state = prior_draw(rng, model.setup)
        system = model.system(state.B, state.S_u, state.S_e, state.free)
        states, Y = core.simulate(system, 40, rng)
        data = pd.DataFrame(Y, model.Y.index, model.Y.columns)
        found = trends.sample(
            data, model.variant, draws=100, burn=100, chains=1, seed=seed
        )
        last = found.pooled("rstar")[:, -1]
        scores.append((states[-1, 1] - last.mean()) / last.std())
    assert abs(np.mean(scores)) < 5 / np.sqrt(40) and 0.5 < np.std(scores) < 1.8


def test_a_variant_without_the_correction_moves_more_often():
    rng = np.random.default_rng(0)
    model = small(rng, 3, tightness=0.1)
    moves = []
    for variant in (model.variant, replace(model.variant, exact=False)):
        with pytest.warns(match="not mixed"):
            found = trends.sample(
                model.Y, variant, draws=80, burn=20, chains=1, thin=10
            )
        moves.append(found.acceptance)
    assert 0 < moves[0] < moves[1]
