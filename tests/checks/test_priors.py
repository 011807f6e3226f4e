"""The last r* under other priors, against a model whose posterior is known."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hlwlib
from hlwlib import equations
from hlwlib._checks.priors import OWN, prior_doubts, sensitivity
from hlwlib.equations._priors import Powered
from tests.hlw.cases import codes

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

QUARTERS = pd.period_range("2000Q1", periods=16, freq="Q")
# r* is m, to within a thousandth. The data are worth one reading with an s.d. of 2.
TEXT = """
interest = inflation_expectations + rstar + shock(8)
rstar    = m + shock(0.001)
m ~ normal(0, {sd})
"""


def readings(mean):
    table = {"interest": mean + np.tile([8.0, -8.0], 8), "inflation_expectations": 0.0}
    return pd.DataFrame(table, QUARTERS)


def exact(mean, sd, power):
    """The posterior's mean and standard deviation."""
    precision = power / sd**2 + 1 / 4
    return mean / 4 / precision, precision**-0.5


@pytest.fixture(scope="module")
def posterior():
    return equations.parse(TEXT.format(sd=2)).sample(readings(6), burn=500, thin=4)


def test_each_power_gives_the_exact_posterior(posterior):
    table = posterior.prior_sensitivity
    assert len(table) == 3
    for (_, row), power in zip(table.iterrows(), [1, 0.5, 2], strict=True):
        mean, sd = exact(6, 2, power)
        # A row rests on a tenth of the draws at least, and mostly on far more.
        assert abs(row.q50 - mean) < 5 * 1.25 * sd / np.sqrt(200)


def test_an_answer_that_rests_on_its_prior_is_weak_and_gives_its_range(posterior):
    table, words = posterior.prior_sensitivity, " ".join(posterior.summary().split())
    assert "prior_sensitive" in codes(posterior) and posterior.grade == "weak"
    assert f"runs from {table.q50.min():.1f} to {table.q50.max():.1f}" in words


def test_an_answer_that_the_data_settle_is_not_marked_down():
    model = equations.parse(TEXT.format(sd=10).replace("shock(8)", "shock(1)"))
    posterior = model.sample(readings(2), burn=500, thin=4)
    assert not {"prior_sensitive", "prior_untested"} & {*codes(posterior)}
    assert "Under other priors" in posterior.summary()


def test_where_the_draws_do_not_reach_the_model_is_fitted_again():
    # Under the tighter prior the posterior lies three of its deviations away.
    model = equations.parse(TEXT.format(sd=2))
    table = model.sample(readings(24), burn=500, thin=4)._under_other_priors()
    for label, power in zip(table.index[1:], [0.5, 2], strict=True):
        mean, sd = exact(24, 2, power)
        assert table.method[label] == "refitted"
        assert abs(table.q50[label] - mean) < 5 * 1.25 * sd / np.sqrt(200)


def test_a_mode_is_found_again_under_each_power():
    table = equations.parse(TEXT.format(sd=2)).fit(readings(6)).prior_sensitivity
    assert_allclose(table.q50, [exact(6, 2, p)[0] for p in (1, 0.5, 2)], atol=1e-4)


def test_a_prior_that_cannot_be_tried_is_a_finding():
    last = np.random.default_rng(0).normal(size=400)
    table = sensitivity(last, {"other": last * np.nan}, lambda label: None)
    assert list(table.method) == ["sampled", "failed"]
    assert [found.code for found in prior_doubts(table)] == ["prior_untested"]
    table.loc["far"] = [0, table.q50[OWN] + 1, 2, 0.1, "reweighted"]
    assert len(list(prior_doubts(table))) == 2  # one finding does not hide the other


def test_the_table_is_saved_so_that_no_run_is_repeated(posterior, tmp_path):
    posterior.save(tmp_path)
    record = json.loads((file := tmp_path / "parameters.json").read_text())
    assert hlwlib.load_fit(tmp_path).prior_sensitivity.equals(
        posterior.prior_sensitivity
    )
    record["prior_sensitivity"][OWN][1] = 99.0
    file.write_text(json.dumps(record))
    assert hlwlib.load_fit(tmp_path).prior_sensitivity.q50[OWN] == 99


@pytest.mark.parametrize("power", [0.5, 2])
def test_a_power_of_a_lognormal_divides_the_variance_of_its_log(power):
    powered, known = Powered(stats.lognorm(0.4), power), stats.lognorm(0.4 / power**0.5)
    q = np.array([1e-9, 0.1, 0.5, 0.8])
    assert_allclose(powered.ppf(q), known.ppf(q))
    assert_allclose(powered.isf(q), known.isf(q))
    assert_allclose(powered.pdf(known.ppf(q[1:])), known.pdf(known.ppf(q[1:])))


def test_the_anchored_summary_gives_the_range_over_three_priors_for_rho():
    fit = hlwlib.estimate(hlwlib.load("us"), "anchored", start="1987Q1")
    medians, words = fit.prior_sensitivity.q50, " ".join(fit.summary().split())
    for prior in ("logitnormal(logit(0.8), 0.5)", "beta(8, 2)", "uniform(0, 1)"):
        assert f"{medians[f'rho ~ {prior}']:z.3f}" in words.split(f"rho ~ {prior} ")[-1]
    assert f"runs from {medians.min():z.1f} to {medians.max():z.1f}" in words
