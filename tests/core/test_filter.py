"""The core's filter and smoothers against references that share no code with them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from hlwlib import InputError, core, statespace
from hlwlib.core import System
from hlwlib.statespace import _kalman
from tests.core.systems import (
    FEATURES,
    T,
    dense,
    random_case,
    rescaled,
    with_statsmodels,
)

pytestmark = pytest.mark.filterwarnings("ignore:The univariate filtering approach")


def cases(features=FEATURES):
    return st.builds(
        random_case,
        st.integers(0, 2**32),
        st.sets(st.sampled_from(features)),
        st.integers(1, 4),
        st.integers(1, 3),
    )


def agree(ours, theirs):
    for a, b in zip(ours, theirs, strict=True):
        assert_allclose(a, b, rtol=0, atol=1e-8)


def whole(run):
    return [*run.predicted, *run.filtered, run.errors, run.variances, run.loglike_terms]


@settings(max_examples=150)
@given(cases())
@example(random_case(393848, FEATURES, 2, 3))  # statsmodels is off by 1e-8 here
def test_the_dense_joint_normal(case):
    system, Y = case
    truth, run = dense(system, Y), core.kalman_filter(system, Y)
    agree([core.loglike(system, Y), run.loglike], [truth.loglike] * 2)
    agree(core.kalman_smoother(system, Y), truth.xi)
    w, v = core.disturbance_smoother(system, Y)
    agree([*w, *v], [*truth.w, *truth.v])
    for t in (1, 4, T - 1):
        so_far = dense(system, np.where(np.arange(T)[:, None] <= t, Y, np.nan))
        agree([x[t] for x in run.filtered], [x[t] for x in so_far.xi])
        agree([run.loglike_terms[: t + 1].sum()], [so_far.loglike])
        if t + 1 < T:
            agree([x[t + 1] for x in run.predicted], [x[t + 1] for x in so_far.xi])


@settings(max_examples=150)
@given(cases())
def test_statsmodels(case):
    system, Y = case
    theirs, run = with_statsmodels(system, Y), core.kalman_filter(system, Y)
    # statsmodels divides by the square of each diffuse variance, so a small one costs
    # it digits. Ours keeps them: the dense normal is tested on such systems too.
    if system.diffuse is not None:
        pivots = theirs.forecasts_error_diffuse_cov.diagonal()
        assume(not ((pivots > 1e-10) & (pivots < 1e-2)).any())
    agree([run.loglike_terms], [theirs.llf_obs[1:]])
    agree(run.filtered, [theirs.filtered_state.T[1:], theirs.filtered_state_cov.T[1:]])
    smoothed = theirs.smoothed_state.T[1:], theirs.smoothed_state_cov.T[1:]
    agree(core.kalman_smoother(system, Y), smoothed)
    w, v = core.disturbance_smoother(system, Y)
    if system.diffuse is None:  # in diffuse periods it smooths transformed shocks
        shocks = (
            theirs.smoothed_state_disturbance,
            theirs.smoothed_state_disturbance_cov,
        )
        agree(w, [x.T[:-1] for x in shocks])
        seen = ~np.isnan(Y)
        agree([v.mean[seen]], [theirs.smoothed_measurement_disturbance.T[1:][seen]])
        if seen.all():
            standardised = run.errors / np.sqrt(run.variances)
            agree([standardised], [theirs.standardized_forecasts_error.T[1:]])


@pytest.mark.parametrize(("path", "limit"), [("recorded", np.inf), ("dense", 0)])
@settings(max_examples=40)
@given(case=cases(("missing", "singular")))
def test_the_fast_paths(path, limit, case):
    system, Y = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_kalman, "_LONGEST_RECORD", limit)
        assert _kalman._path(system, Y)[0] == path
        assert_as_the_core(system, Y)


def assert_as_the_core(system, Y):
    agree([statespace.loglike(system, Y)], [core.loglike(system, Y)])
    agree(*(whole(module.kalman_filter(system, Y)) for module in (statespace, core)))
    agree(statespace.kalman_smoother(system, Y), core.kalman_smoother(system, Y))


@given(cases())
@settings(max_examples=20)
def test_statespace_takes_whatever_the_core_takes(case):
    assert_as_the_core(*case)


@pytest.mark.parametrize("n", [12, 41])
def test_a_large_system_that_settles_and_is_disturbed_again(n):
    system, Y = random_case(0, n=n, p=3, T=400)
    R = np.ones_like(Y)
    R[250:, 1], Y[120, 0], Y[330:] = 3.0, np.nan, np.nan
    system = replace(system, F=0.7 * system.F, R=R)
    assert _kalman._path(system, Y)[0] == "dense"
    P = statespace.kalman_filter(system, Y).predicted.covariance
    assert all(np.array_equal(P[t], P[t - 1]) for t in (119, 249, 329))
    assert_as_the_core(system, Y)


@pytest.mark.parametrize("module", [core, statespace])
@settings(max_examples=40)
@given(cases(), st.sampled_from([1e-8, 1e8]), st.booleans(), st.booleans())
def test_units_move_the_likelihood_by_the_jacobian(module, case, unit, mixed, large):
    system, Y = case
    p, n = Y.shape[1], len(system.xi0)
    data, states = (unit ** (1 - 2.0 * mixed * (np.arange(k) % 2)) for k in (p, n))
    other, scaled = rescaled(system, Y, data, states)
    jacobian = -(~np.isnan(Y) * np.log(data)).sum()
    if system.diffuse is not None:  # a flat prior has the height one, in any units
        jacobian += np.log(states) @ system.diffuse.sum(axis=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_kalman, "_LONGEST_RECORD", 0 if large else np.inf)
        change = module.loglike(other, scaled) - module.loglike(system, Y)
        mean = module.kalman_smoother(other, scaled).mean
    assert change == pytest.approx(jacobian, abs=1e-6)
    agree([mean / states], [core.kalman_smoother(system, Y).mean])


@pytest.mark.parametrize("path", ["core", "recorded", "dense"])
def test_fifty_yields_in_decimals(path, monkeypatch):
    """Their variances, multiplied, are less than the smallest number there is."""
    monkeypatch.setattr(_kalman, "_LONGEST_RECORD", 0 if path == "dense" else np.inf)
    noise, step = 1e-4**2, 2e-3**2
    system = System(1, step, np.ones(50), noise, 0.03, step)
    Y = core.simulate(replace(system, H=np.ones((50, 1))), 6, np.random.default_rng(0))[
        1
    ]
    walk = step * (2 + np.minimum.outer(range(6), range(6)))
    S = np.kron(walk, np.ones((50, 50))) + noise * np.eye(300)
    right = stats.multivariate_normal(np.full(300, 0.03), S).logpdf(Y.ravel())
    module = core if path == "core" else statespace
    assert module.loglike(system, Y) == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("path", ["core", "recorded", "dense"])
def test_what_is_foretold_is_no_news_or_impossible_in_any_units(
    path, unit, monkeypatch
):
    monkeypatch.setattr(_kalman, "_LONGEST_RECORD", 0 if path == "dense" else np.inf)
    module = core if path == "core" else statespace
    # The second series repeats the first, three times over.
    system = System(0.7, 0.3 * unit**2, [[1], [3]], [0, 0], 0, unit**2)
    y = unit * np.array([0.3, -1.1, 0.7])
    alone = module.loglike(replace(system, H=1, R=0), y)
    assert module.loglike(system, np.c_[y, 3 * y]) == pytest.approx(alone)
    assert module.loglike(system, np.c_[y, 3.01 * y]) == -np.inf


def test_a_diffuse_trend_that_is_measured_exactly():
    """Its second differences are its shocks, and make up the likelihood."""
    y = np.random.default_rng(0).normal(size=12).cumsum().cumsum()
    F, none = [[1, 1], [0, 1]], np.zeros((2, 2))
    system = System(F, np.diag([0, 4]), [1, 0], 0, 0, none, diffuse=np.eye(2))
    run = core.kalman_filter(system, y)
    agree([run.loglike_terms[2:]], [stats.norm(0, 2).logpdf(np.diff(y, 2))])
    assert np.isnan(run.filtered.mean[0]).all()
    agree(core.kalman_smoother(system, y).mean[:-1].T, [y[:-1], np.diff(y)])
    assert np.isnan(core.loglike(system, y[:1]))


@pytest.mark.parametrize("features", [(), FEATURES[:4], FEATURES])
def test_the_simulation_smoother_has_the_smoothers_moments(features):
    (system, Y), count = random_case(1, features), 20_000
    draws = core.simulation_smoother(system, Y, np.random.default_rng(0), count)
    mean, covariance = core.kalman_smoother(system, Y)
    assert draws.shape == (count, *mean.shape)
    # Across periods too, which the smoother does not give but the dense normal does.
    C, errors = dense(system, Y).path_covariance, (draws - mean).reshape(count, -1)
    variance = covariance.diagonal(0, 1, 2).ravel()
    agree([variance], [C.diagonal()])
    # Of 1,000 normal errors, one passes 5.5 deviations once in 25,000 runs.
    assert (abs(errors.mean(axis=0)) <= 5.5 * np.sqrt(variance / count) + 1e-9).all()
    sd = np.sqrt((np.outer(variance, variance) + C**2) / count)
    assert (abs(errors.T @ errors / count - C) <= 5.5 * sd + 1e-9).all()


def test_a_state_in_small_units_is_simulated_too():
    sd = np.array([1e-9, 1e3])
    Q = np.outer(sd, sd) * [[1, 0.6], [0.6, 1]]
    system = System(np.zeros((2, 2)), Q, np.eye(2), 0, 0, Q)
    states = core.simulate(system, 10_000, np.random.default_rng(0))[0] / sd
    assert_allclose(np.cov(states.T), [[1, 0.6], [0.6, 1]], atol=5 * np.sqrt(2e-4))


@pytest.mark.parametrize("module", [core, statespace])
@settings(max_examples=25)
@given(cases())
def test_scores_are_the_slopes_of_statsmodels_terms(module, case):
    system, Y = case
    names = ("F", "Q", "H", "R", "m", "mu")

    def build(theta):
        moved = {k: x * getattr(system, k) for k, x in zip(names, theta, strict=True)}
        return replace(system, **moved)

    def terms(theta):
        return with_statsmodels(build(theta), Y).llf_obs[1:]

    slopes = [(terms(1 + h) - terms(1 - h)) / 2e-6 for h in 1e-6 * np.eye(6)]
    scores = module.score_by_period(build, np.ones(6), Y)
    assert_allclose(scores.T, slopes, rtol=1e-5, atol=1e-5)


def test_one_period_by_hand():
    xi, P = core.predict(np.array([[1.0]]), np.eye(1), 2 * np.eye(1), np.eye(1))
    news = core.compare(xi, P, np.eye(1), 5 * np.eye(1), np.array([[6.0]]))
    agree([xi, P, news.e, news.S, core.gain(P, news)], [2, 5, 4, 10, 0.5])
    agree(core.update(xi, P, news), [4, 2.5])


@pytest.mark.parametrize("name", ["F", "Q", "H", "R", "m", "mu", "diffuse"])
def test_a_stack_of_the_wrong_length_is_named(name):
    system, Y = random_case(0, FEATURES)
    wrong = replace(system, **{name: getattr(system, name)[:-1]})
    with pytest.raises(InputError, match=f"^{name} has shape"):
        core.loglike(wrong, Y)


def test_the_gradient_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="score_by_period"):
        statespace.loglike_gradient(*random_case(0, ["varying"]))
