import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from hlwlib.statespace import maximise


def test_climbs_a_curved_valley_to_the_last_digits():
    top = maximise(lambda x: (-optimize.rosen(x), -optimize.rosen_der(x)), [-1.2, 1, 3])
    assert top.converged
    assert_allclose(top.x, 1, atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_matches_bounded_least_squares_however_badly_scaled(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(12, 6)) * 10 ** rng.uniform(-2, 2, 6), rng.normal(size=12)
    top = maximise(
        lambda x: (-np.sum((A @ x - b) ** 2) / 2, -A.T @ (A @ x - b)), np.ones(6), 0
    )
    exact = optimize.nnls(A, b)[0]
    assert top.converged
    assert_allclose(top.x, exact, rtol=1e-4, atol=1e-6)
    assert np.array_equal(top.x == 0, exact == 0)


def test_leaves_a_saddle_where_the_gradient_is_zero():
    def objective(x):
        return x[0] ** 2 - x[0] ** 4 - x[1] ** 2, np.array(
            [2 * x[0] - 4 * x[0] ** 3, -2 * x[1]]
        )

    top = maximise(objective, [0, 1])
    assert top.converged
    assert top.value == pytest.approx(0.25)


def test_says_so_when_there_is_no_maximum():
    assert not maximise(lambda x: (x[0], np.ones(1)), [0.0]).converged
    assert not maximise(lambda x: (-np.inf, np.zeros(1)), [0.0]).converged
