"""The anchored model: its verdict, its sources, its files, and the stored studies."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import hlw
from hlwlib.book import stored
from scripts.results import anchored_coverage, panel
from tests.hlw.cases import codes

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
SHORT = {"chains": 2, "draws": 20, "thin": 1, "burn": 100}


@pytest.fixture(scope="module")
def recent():
    """Fifteen years, with the pandemic and no stringency index."""
    return hlwlib.load("us")[-60:].drop(columns="covid")


@pytest.fixture(scope="module")
def fit(recent):
    return hlwlib.estimate(recent, "anchored")


def test_fifteen_years_with_the_pandemic_give_a_usable_rstar(fit):
    assert len(fit.smoothed) == 56 and panel.usable(fit)
    assert fit.usable and "lower_bound" in codes(fit)
    assert_allclose(fit.pooled("rstar"), fit.pooled("g") + fit.pooled("z"))
    assert fit.params.a_r == pytest.approx(-fit.params.is_slope)
    assert str(fit.quantiles("output_gap tails").q50.idxmax()) == "2020Q2"
    assert fit.summary().startswith(f"r* in 2022Q3: {fit.smoothed.rstar.iloc[-1]:z.2f}")


def test_the_weights_are_how_far_rstar_follows_its_start_and_the_real_rate(fit):
    def at_medians(model, data):
        binding = model.at(data)._binding
        return type(fit)(binding, data, fit._theta, fit._h, None, None)._at_medians()

    base = at_medians(fit.model, fit.data)
    start = fit.model._initials["z", 0].mean["", 0]
    higher = fit.model.edit(f"z[0] ~ normal({start + 1}, 3)")
    assert_allclose(at_medians(higher, fit.data) - base, fit.sources.prior, atol=1e-8)
    # With a flat IS curve, only the anchor can pass a higher real rate on to r*.
    flat = hlw.anchored.sample(fit.data, priors={"a_r": 0}, **SHORT)
    assert_allclose(flat.sources.is_curve, 0, atol=1e-9)
    assert (fit.sources.is_curve.abs() > 1e-6).any() and fit.sources.anchor.min() > 0.3


def test_a_prior_can_be_changed_and_a_parameter_held(recent):
    changed = {"sigma_z": 0.0, "rho": "uniform(0.1, 0.2)"}
    fit = hlwlib.estimate(recent, "anchored", priors=changed, **SHORT)
    assert np.ptp(fit.pooled("z"), axis=1).max() < 1e-6
    assert 0.1 <= fit.pooled("rho").min() <= fit.pooled("rho").max() <= 0.2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"priors": "roh ~ beta(8, 2)"}, "no roh. Did you mean rho"),
        ({"priors": "rho ~ beta(8)"}, r"prior 'rho ~ beta\(8\)': write beta\(a, b\)"),
        ({"priors": "rho ~ free(0.5)"}, "needs a prior"),
        ({"lambda_z": 0.03}, "no stages"),
        ({"draws": 0}, "draws must"),
    ],
)
def test_options_that_cannot_be_used_are_refused(recent, options, cause):
    with pytest.raises(hlwlib.InputError, match=cause):
        hlwlib.estimate(recent, "anchored", **options)


def test_a_band_too_wide_to_use_leads_the_warnings(recent):
    vague = "sigma_calm := 300\na_r := 0"
    fit = hlwlib.estimate(
        recent, "anchored", priors=vague + "\nz[0] ~ normal(0, 15)", **SHORT
    )
    assert "useless_band" in codes(fit) and fit.verdict == fit.warnings[0]
    assert not fit.usable and fit.summary().startswith(fit.verdict[:30])
    assert " ".join(fit.summary().split()).count(fit.verdict) == 1


def test_a_quarter_without_gdp_is_a_nowcast(recent):
    data = recent.copy()
    data.loc["2022Q3", "gdp_log"] = np.nan
    fit = hlwlib.estimate(data, "anchored", end="2022Q3", **SHORT)
    assert fit.smoothed.notna().all(axis=None) and "nowcast" in fit.summary()
    assert fit.sources.sum(axis=1).to_numpy() == pytest.approx(1)


def test_the_files_keep_the_usual_columns_and_open_again(fit, tmp_path):
    fit.save(tmp_path / "a")
    table = pd.read_csv(tmp_path / "a" / "estimates.csv")
    usual = hlwlib.estimate(hlwlib.load("us")).estimates(draws=0).columns[:11]
    assert table.columns[1:12].tolist() == usual.tolist()
    assert_allclose(table.rstar_smoothed, np.median(fit.pooled("rstar"), 0), atol=1e-8)
    assert_allclose(table.se_rstar, fit.pooled("rstar").std(axis=0), atol=1e-8)
    assert (table.rstar_q05 < table.rstar_q25).all()
    hlwlib.load_fit(tmp_path / "a").save(tmp_path / "b")
    first, again = ((tmp_path / x / "parameters.json").read_text() for x in "ab")
    assert first == again and json.loads(first)["model"] == "anchored"


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("cases/clean.csv", {}),
        ("data/other-countries/australia_neutral_rate_data.csv", {}),
        ("data/other-countries/brazil_dados.xlsx", {"columns": {"interest": "rates"}}),
        ("data/other-countries/chile.csv", {"adjust": "auto"}),
        ("data/other-countries/colombia.csv", {"adjust": "auto"}),
        ("data/other-countries/peru.csv", {"adjust": "auto"}),
    ],
)
def test_the_files_that_people_have_give_a_usable_rstar(shared, file, options):
    fit = hlwlib.estimate(hlwlib.read_inputs(shared / file, **options), "anchored")
    low, high = (end.iloc[-1] for end in fit.band("rstar"))
    assert panel.usable(fit) and high - low <= 6


def test_the_stored_panel_meets_its_aims_and_a_hyperinflation_comes_out_again(shared):
    kept = stored("panel")
    assert kept.settings == panel.SETTINGS
    summary, errors = kept.tables["summary"], kept.tables["errors"]
    assert len(summary) == 32 and summary.usable.sum() >= 30
    rms = (errors**2).groupby(["model", "economy"]).mean() ** 0.5
    assert rms.loc["anchored"].revision.median() <= 0.9
    assert rms.loc["anchored"].forecast_error.median() <= 2.3

    peru = hlwlib.data.read_panel(shared / "data/gvar/gvar2019.xls")["Peru"]
    fresh = hlw.anchored.sample(peru, rule=False)
    # A median's error is 1.25 standard deviations over the root of the effective draws.
    draws = summary.ess_rstar["Peru"], fresh.diagnostics.ess_bulk["last rstar"]
    error = (
        1.25 * fresh.smoothed_sd.rstar.iloc[-1] * np.sqrt(np.reciprocal(draws).sum())
    )
    assert abs(fresh.smoothed.rstar.iloc[-1] - summary.q50["Peru"]) < 5 * error


def test_the_stored_bands_cover_economies_drawn_from_the_priors():
    kept = stored("anchored_coverage")
    assert kept.settings == anchored_coverage.SETTINGS
    table = kept.tables["economies"].loc["priors"]
    assert abs(table.covered_last.mean() - 0.9) < 3 * np.sqrt(0.09 / len(table))
    assert abs(table.covered_share.mean() - 0.9) < 3 * table.covered_share.sem()
