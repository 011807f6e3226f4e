"""The two samplers, against distributions that are known."""

import numpy as np
from scipy import stats

from hlwlib.statespace._mcmc import Hamiltonian, Shape, run_chain, warm_up
from tests.equations.chance import assert_mean


def draws_from(log_density, starts, draws=3000):
    rng = np.random.default_rng(0)
    shapes = [warm_up(log_density, np.array(x, float), 1000, rng) for x in starts]
    return np.array(
        [run_chain(log_density, own, shapes, draws, 1, rng)[0] for own in shapes]
    )


def test_a_narrow_tilted_normal_is_recovered():
    mean, covariance = np.array([2, -1]), np.array([[1, 0.019], [0.019, 0.0004]])
    precision = np.linalg.inv(covariance)
    chains = draws_from(
        lambda x: -(x - mean) @ precision @ (x - mean) / 2, [[0, 0]] * 2
    )
    a, b = np.moveaxis((chains - mean) @ np.linalg.cholesky(precision), -1, 0)
    for draws, truth in ((a, 0), (b, 0), (a * b, 0), (a * a, 1), (b * b, 1)):
        assert_mean(draws, truth)


def test_a_skewed_density_with_an_edge_is_recovered():
    chains = draws_from(
        lambda x: np.log(x[0]) - x[0] if x[0] > 0 else -np.inf, [[1], [5]]
    )
    for level in (0.05, 0.5, 0.95):
        assert_mean(chains[..., 0] < stats.gamma(2).ppf(level), level)


def test_each_chain_gives_two_distant_hills_their_true_weights():
    def log_density(x):
        left = np.log(0.8 / 0.1) - ((x[0] + 3) / 0.1) ** 2 / 2
        return np.logaddexp(left, np.log(0.2 / 0.3) - ((x[0] - 3) / 0.3) ** 2 / 2)

    # As if one warm-up had found each hill. Real ones may both end on the higher.
    hills = [Shape(np.array([x]), np.array([[0.2]]), 2, np.array([x])) for x in (-3, 3)]
    for own in hills:
        chain = run_chain(log_density, own, hills, 3000, 1, np.random.default_rng(0))[0]
        assert_mean(chain.T < 0, 0.8)


def test_slides_recover_skewed_coordinates_of_very_different_scales():
    # Each coordinate is its scale times the log of a gamma variable of shape 3.
    scale, rng = np.geomspace(0.01, 10, 50), np.random.default_rng(0)

    def objective(x):
        grown = np.exp(x / scale)
        return np.sum(3 * x / scale - grown), (3 - grown) / scale

    with np.errstate(all="ignore"):
        chains = [Hamiltonian(objective, scale, rng) for _ in range(2)]
        for chain in chains:
            chain.warm_up(300)
        draws = np.exp(np.array([chain.run(1000)[0] for chain in chains]) / scale)
    assert_mean(draws.mean(axis=2), 3)
    for j in (0, 49):
        assert_mean(draws[..., j] < stats.gamma(3).ppf(0.2), 0.2)
