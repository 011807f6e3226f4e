"""The banded and truncated Gaussians, and the small steps that rest on them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from hlwlib.shadow import _volatility
from hlwlib.shadow._var import is_stable
from hlwlib.statespace._gaussian import (
    cholesky,
    cross,
    draw,
    factor,
    log_integral,
    lower_inverse,
    move_below,
    normal_below,
    times_transposed,
    zero_band,
)
from tests.shadow.helpers import LIMIT, fast, largest_root, largest_z

fast_move_below = fast(move_below)
seeds = st.integers(0, 10**6)


def as_band(matrix):
    first = (matrix != 0).argmax(axis=1)
    band = zero_band(first)
    band.values[:] = np.concatenate([matrix[i, j : i + 1] for i, j in enumerate(first)])
    return band


@given(seeds, st.integers(1, 30), st.sampled_from([1e-20, 1.0, 1e20]))
def test_any_pattern_of_rows_matches_dense_algebra(seed, size, scale):
    rng = np.random.default_rng(seed)
    lower = np.tril(rng.uniform(-1, 1, (size, size)), -1)
    lower *= np.arange(size) >= rng.integers(0, np.arange(size) + 1)[:, None]
    precision = scale * (lower + lower.T + size * np.eye(size))
    linear = np.sqrt(scale) * rng.standard_normal(size)
    band, solved = as_band(precision), linear.copy()
    factor(band, solved)

    mean = np.linalg.solve(precision, linear)
    expected = (linear @ mean - np.linalg.slogdet(precision)[1]) / 2
    assert log_integral(band, solved) == pytest.approx(expected)
    normals = np.random.default_rng(0).standard_normal(size)
    expected = mean + np.linalg.solve(np.linalg.cholesky(precision).T, normals)
    np.testing.assert_allclose(draw(np.random.default_rng(0), band, solved), expected)


@given(seeds, st.integers(1, 6), st.integers(1, 6))
def test_small_matrices_match_numpy(seed, rows, columns):
    a, b = np.random.default_rng(seed).standard_normal((2, rows, columns))
    np.testing.assert_allclose(cross(a, b), a.T @ b, atol=1e-12)
    np.testing.assert_allclose(times_transposed(a, b), a @ b.T, atol=1e-12)
    square = a @ a.T + np.eye(rows)
    root = cholesky(square)
    np.testing.assert_allclose(root, np.linalg.cholesky(square), atol=1e-12)
    np.testing.assert_allclose(lower_inverse(root), np.linalg.inv(root), atol=1e-12)


@pytest.mark.parametrize("limit", [-40.0, -3.0, -0.31, -0.29, 0.5, np.inf])
def test_truncated_normal(limit):
    rng = np.random.default_rng(3)
    draws = np.array([normal_below(rng, limit) for _ in range(6000)])
    assert draws.max() <= limit
    assert stats.kstest(draws, stats.truncnorm(-np.inf, limit).cdf).pvalue > 1e-6


def test_a_limit_of_nan_does_not_hang():
    assert np.isfinite(normal_below(np.random.default_rng(0), np.nan))


def bridge(size):
    """The precision of a random walk that is tied to zero at both ends."""
    return 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)


def run_tents(precision, linear, limits, size):
    rng, band, x = np.random.default_rng(4), as_band(precision), limits - 1
    return np.array(
        [fast_move_below(rng, band, linear, x, limits) or x.copy() for _ in range(size)]
    )


def test_tents_match_rejection_sampling():
    rng, precision = np.random.default_rng(5), bridge(9)
    linear, limits = 0.3 * np.sin(np.arange(9)), 0.5 + np.cos(np.arange(9)) / 2
    covariance = np.linalg.inv(precision)
    free = rng.multivariate_normal(covariance @ linear, covariance, 300_000)
    exact = free[(free <= limits).all(axis=1)]
    chain = run_tents(precision, linear, limits, 15_000)[100:]
    assert (chain <= limits).all()

    def moments(draws):
        centred, (i, j) = draws - exact.mean(axis=0), np.triu_indices(9)
        return np.hstack([centred, centred[:, i] * centred[:, j]])

    assert largest_z(moments(exact), moments(chain)) < LIMIT


def test_tents_mix_in_a_spell_of_fifty_years():
    middle = run_tents(bridge(200), np.zeros(200), np.zeros(200), 3000)[200:, 100]
    # One element at a time, this correlation would be above 0.98. With the tents
    # its standard error is under 0.06.
    assert np.corrcoef(middle[20:], middle[:-20])[0, 1] < 0.4


@given(seeds, st.integers(1, 6), st.integers(1, 4), st.floats(0.9, 1.1))
def test_stability_agrees_with_the_eigenvalues(seed, n, lags, ratio):
    coefficients = np.random.default_rng(seed).normal(0, 0.3, (n, n * lags))
    if abs(ratio - 1) > 1e-6:
        assert is_stable(coefficients, ratio * largest_root(coefficients)) == (
            ratio > 1
        )


def test_the_mixture_has_the_moments_of_log_chi_squared():
    weights, means = _volatility.WEIGHTS, _volatility.MEANS
    mean = weights @ means
    assert weights.sum() == pytest.approx(1)
    assert mean == pytest.approx(special.digamma(0.5) + np.log(2), abs=1e-4)
    variance = weights @ (_volatility.VARIANCES + (means - mean) ** 2)
    assert variance == pytest.approx(np.pi**2 / 2, abs=1e-3)
