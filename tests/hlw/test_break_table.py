"""The simulated distributions of the break statistics, and intervals from them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hlwlib
from hlwlib import hlw
from hlwlib.core.median_unbiased import STATISTICS, break_dates
from hlwlib.hlw import uncertainty
from hlwlib.hlw.uncertainty._intervals import mean_break_statistics
from scripts.results import break_table as script
from scripts.results.coverage import us

TABLE = uncertainty.break_table()


@pytest.fixture(scope="module")
def fit():
    return us()


def standard_scores(medians, replications, statistic):
    """How far each of some other medians is from ours, in standard errors."""
    ours = TABLE.quantiles[statistic]
    shares = [np.interp(x, ours.loc[row], ours.columns) for row, x in medians.items()]
    error = 0.5 * np.sqrt(1 / replications + 1 / TABLE.replications)
    return (np.array(shares) - 0.5) / error


@pytest.mark.parametrize("statistic", STATISTICS)
def test_medians_match_stock_and_watsons_within_monte_carlo_error(statistic):
    z = standard_scores(hlw.stock_watson_table()[statistic], 5000, statistic)
    assert np.abs(z).max() < 3
    assert z @ z < stats.chi2(len(z)).ppf(0.99)


def test_the_stored_table_agrees_with_a_fresh_simulation():
    fresh = uncertainty.simulate_break_table(
        lambdas=[0, 20, 45, 100, 200], replications=6000, seed=5, n_jobs=1
    )
    for statistic in STATISTICS:
        z = standard_scores(fresh.medians[statistic], 6000, statistic)
        assert np.abs(z).max() < 4


@pytest.mark.fixed_seed
def test_the_stored_table_is_what_its_script_writes():
    first_rows = uncertainty.simulate_break_table(**script.DESIGN, lambdas=[0, 1])
    for name, fresh in first_rows.quantiles.items():
        np.testing.assert_allclose(TABLE.quantiles[name].iloc[:2], fresh, rtol=6e-4)
    assert {name: getattr(TABLE, name) for name in script.DESIGN} == script.DESIGN


@pytest.mark.parametrize(("value", "p"), [(0.347, 0.1), (0.461, 0.05), (0.743, 0.01)])
def test_nyblom_p_values_are_those_of_the_cramer_von_mises_law(value, p):
    assert TABLE.p_value(value, "L") == pytest.approx(p, rel=0.1)


@given(st.integers(0, 1000), st.integers(12, 90), st.sampled_from([1, 4, 0.15]))
def test_the_batched_statistics_are_those_of_the_single_test(seed, n, trim):
    series = np.random.default_rng(seed).normal(size=(2, n)).cumsum(axis=1)
    single = hlw.break_test(series[1], trim=trim).statistics
    batched = mean_break_statistics(series, break_dates(n, trim))[1]
    assert batched == pytest.approx([single[name] for name in STATISTICS])


@pytest.mark.parametrize("truth", [7.5, 65])
def test_intervals_cover_and_the_estimate_is_median_unbiased(truth):
    rng, ends = np.random.default_rng(2), []
    for _ in range(800):
        v = rng.normal(size=500) + truth / 500 * rng.normal(size=500).cumsum()
        value = hlw.break_test(v, trim=0.15).statistics["EW"]
        ends.append([TABLE.invert(value, p) for p in (0.92, 0.5, 0.08)])
    above, right = (np.array(ends) > truth).mean(axis=0), np.array([0.08, 0.5, 0.92])
    assert (np.abs(above - right) < 4 * np.sqrt(right * (1 - right) / len(ends))).all()


@given(st.floats(0, 2000), st.sampled_from(STATISTICS))
def test_the_ends_are_in_order_and_agree_with_the_p_value(value, statistic):
    lower, middle, upper = (
        TABLE.invert(value, p, statistic) for p in (0.95, 0.5, 0.05)
    )
    assert 0 <= lower <= middle <= upper
    assert (lower > 0) == (TABLE.p_value(value, statistic) < 0.05)


def test_the_us_intervals_surround_the_estimates(fit):
    stored = uncertainty.ratio_intervals(fit)
    matched = uncertainty.ratio_intervals(fit, matched=True, replications=500)
    assert stored.estimate.tolist() == [fit.lambda_g, fit.lambda_z]
    np.testing.assert_allclose(stored.median_unbiased, stored.estimate, rtol=0.04)
    for table in (stored, matched):
        assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()
    assert not stored.upper.equals(matched.upper)
    narrow = uncertainty.ratio_intervals(fit, 0.5)
    assert ((narrow.lower > stored.lower) & (narrow.upper < stored.upper)).all()


def test_a_statistic_above_the_published_table_gets_a_larger_estimate(fit):
    test = replace(fit.break_tests["lambda_g"], statistics={"EW": 71.0})
    row = uncertainty.ratio_intervals(
        replace(fit, break_tests={"lambda_g": test})
    ).iloc[0]
    assert row.estimate * test.n == pytest.approx(30)
    assert row.median_unbiased * test.n == pytest.approx(50, abs=1)
    assert row.upper == np.inf


def test_a_table_that_is_changed_leaves_the_next_one_alone():
    mine = uncertainty.break_table().quantiles["EW"]
    mine.iloc[0] = 0.0
    assert uncertainty.break_table().medians.EW[0] > 0.4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: uncertainty.ratio_intervals(fit, 90), "between 0 and 1"),
        (lambda fit: uncertainty.ratio_intervals(fit, 0.9999), "no quantile"),
        (
            lambda fit: uncertainty.ratio_intervals(replace(fit, break_tests={})),
            "Neither",
        ),
        (lambda _: TABLE.p_value(1, "sup"), "no statistic"),
        (lambda _: TABLE.p_value(np.nan), "must be a number"),
        (lambda _: uncertainty.simulate_break_table(lambdas=[5, 10]), "rise from zero"),
        (lambda _: uncertainty.simulate_break_table(trim=0.7), "no break date"),
        (lambda _: uncertainty.simulate_break_table(replications=1e3), "whole number"),
    ],
)
def test_bad_options_are_refused(fit, call, message):
    with pytest.raises(hlwlib.InputError, match=message):
        call(fit)
