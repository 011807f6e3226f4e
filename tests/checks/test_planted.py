"""Each common check finds a fault that is planted for it, and spares clean data."""

import re
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import hlwlib
from hlwlib import equations, hlw, shadow
from hlwlib._checks.residuals import residual_doubts
from hlwlib._checks.rstar import band_doubts
from hlwlib._cli import main
from hlwlib.hlw.anchored._results import mode
from tests.hlw.cases import codes, quietly

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

QUARTERS = pd.period_range("1960Q1", "2019Q4", freq="Q")
TREND = equations.parse("""
interest = inflation_expectations + rstar + shock(sigma_r)
rstar    = rstar[-1] + shock(sigma_rstar)
sigma_r     ~ free(1, 0)
sigma_rstar := 0.1
rstar[0]    ~ normal(2, 3)
""")
OF_RESIDUALS = {"autocorrelation", "changing_variance", "outlier", "seasonal_errors"}


def rates(real_rate, expected=3.0):
    table = {"interest": real_rate + expected, "inflation_expectations": expected}
    return pd.DataFrame(table, QUARTERS)


def noise(seed=0):
    return np.random.default_rng(seed).standard_normal(len(QUARTERS))


def text_of(result, code):
    (text,) = (found.text for found in result.findings if found.code == code)
    return text


@cache
def us_stage():
    return hlw.fit(hlw.make_sample(hlwlib.load("us"), end="2019Q4")).stages[2]


def economy(rng):
    """Inputs from HLW's model at its US estimates, with a fitted rule for the rate."""
    stage = us_stage()
    drawn = hlw.simulate(stage.model, stage.values, rng, rule=hlw.rate_rule(stage))[0]
    table, expected = drawn.table, drawn.table.pi.rolling(4, 1).mean()
    columns = {"gdp_log": table.y / 100, "inflation": table.pi}
    return pd.DataFrame(columns).assign(
        inflation_expectations=expected, interest=table.r + expected
    )


# The band


@pytest.mark.parametrize(
    ("half", "code", "grade", "limit"),
    [
        (0.0, "no_band", "unusable", "±0.01"),
        (2.99, None, "sound", ""),
        (3.01, "wide_band", "weak", "±3"),
        (9.99, "wide_band", "weak", "±3"),
        (10.01, "useless_band", "unusable", "±10"),
    ],
)
def test_a_band_is_graded_by_its_width(half, code, grade, limit):
    # The data say nothing of this r*, so its band is that of its initial value.
    model = equations.parse(f"""
        interest = inflation_expectations + 2 + shock(1)
        rstar    = rstar[-1]
        rstar[0] ~ normal(2, {max(half / 1.6448536, 1e-9)})
    """)
    fit = model.at(rates(2 + noise()))
    of_band = [x for x in fit.findings if x.code.endswith("_band")]
    assert [(x.code, x.grade) for x in of_band] == [(code, grade)] * bool(code)
    assert all(limit in x.text for x in of_band)
    assert fit.usable is (grade != "unusable")


def test_the_three_stages_are_graded_by_the_band_that_they_show():
    fit = quietly(hlwlib.load("ea"))
    lower, upper = (end.iloc[-1] for end in fit.band("rstar"))
    (expected,) = band_doubts(lower, upper, "")
    assert expected.code in codes(fit) and fit.grade != "sound"
    assert f"±{(upper - lower) / 2:.1f} points" in text_of(fit, expected.code)
    # With known parameters the band is narrower, but that earns no better grade.
    fresh = quietly(hlwlib.load("ea"))
    assert fit.verdict in " ".join(fresh.summary(draws=0).split())


def test_an_estimate_that_is_not_a_number_does_not_lead_the_summary():
    data = rates(2 + noise()).assign(drift=0.0)
    data.loc[QUARTERS[-1], "drift"] = np.nan
    model = equations.parse("""
        rstar    := level + drift
        interest = inflation_expectations + level + shock(s)
        level    = level[-1] + shock(0.1)
        s ~ free(1)
    """)
    with pytest.warns(hlwlib.EstimationWarning, match="no estimate"):
        fit = model.fit(data)
    assert codes(fit)[0] == "no_estimate" and not fit.usable
    assert fit.summary().startswith("There is no estimate")
    assert "nan" not in fit.summary().split("---")[0]


def test_a_failed_search_leads_the_summary():
    # The likelihood rises without end as s falls, since the equation fits exactly.
    model = equations.parse("""
        interest = inflation_expectations + rstar + shock(exp(s))
        rstar    = rstar[-1]
        s ~ free(0)
        rstar[0] ~ normal(2, 3)
    """)
    fit = model.fit(rates(np.full(len(QUARTERS), 2.0)))
    assert not fit.usable and not fit.summary().startswith("r* in")


# The residuals. Each fault is large enough to be found under any seed.


def test_autocorrelation_is_found_with_its_lag():
    e = noise()
    fit = TREND.fit(rates(2 + e + 0.9 * np.roll(e, 1)))
    assert "at lag 1 for interest" in text_of(fit, "autocorrelation")
    assert fit.grade == "weak"


def test_an_outlier_is_found_with_its_quarter():
    fit = TREND.fit(rates(2 + noise() + 12 * (QUARTERS == "1999Q2")))
    assert "in 1999Q2" in text_of(fit, "outlier")


def test_a_changing_variance_is_found():
    fit = TREND.fit(rates(2 + noise() * np.linspace(2, 0.3, len(QUARTERS))))
    assert "changing_variance" in codes(fit)


def test_the_three_stages_have_both_equations_checked():
    data = economy(np.random.default_rng(1))
    data.loc["1990Q1", "inflation"] += 10
    data.loc["2000Q3", "gdp_log"] += 0.08
    text = text_of(quietly(data), "outlier")
    assert "inflation is" in text and "1990Q" in text
    assert "output is" in text and "2000Q" in text


def test_a_posterior_has_its_residuals_checked():
    e, model = noise(), TREND.edit("sigma_r ~ lognormal(0, 1)")
    posterior = model.sample(rates(2 + e + 0.9 * np.roll(e, 1)), burn=300, thin=2)
    assert "autocorrelation" in codes(posterior)


def test_the_shadow_rate_model_has_its_shocks_checked():
    data = shadow.load()["1985":"2007"].copy()
    data.loc["1999Q2", "gap"] += 25
    options = {"draws": 20, "burn": 100, "chains": 1, "n_jobs": 1}
    posterior = shadow.sample(data, "constant_variance", **options)
    assert "gap is" in text_of(posterior, "outlier")
    assert posterior.warnings == [found.text for found in posterior.findings]


def test_few_clean_samples_are_marked_down():
    of_inputs = {"level_jump", "year_on_year", "not_annualised", "nominal_gdp"}
    wanted = OF_RESIDUALS | of_inputs | {"seasonal_gdp", "seasonal_prices"}
    rng, marked = np.random.default_rng(0), 0
    for _ in range(200):
        data = economy(rng)
        fit = hlwlib.Fit._from_table(data, None, None, None, None, hlw.Settings())
        # All but the check of the band, whose draws would take a minute in all.
        found = [*fit._faults, *residual_doubts(fit._residuals)]
        marked += any(x.code in wanted for x in found)
    print(f"{marked} of 200 were marked down")
    assert marked <= 30


# The inputs


@pytest.mark.parametrize("model", ["hlw2017", "hlw"])
def test_a_new_base_year_is_named_by_its_quarter(model, tmp_path, capsys):
    us = hlwlib.load("us")[:"2019Q4"]
    us.assign(gdp_log=us.gdp_log + np.log(1.15) * (us.index >= "2019Q3")).to_csv(
        file := tmp_path / "rebased.csv"
    )
    words = ["estimate", str(file), "--model", model, "--draws", "0"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 0
    fit = hlwlib.load_fit(tmp_path / "out")
    assert fit.grade != "sound" and "level_jump" in codes(fit)
    assert re.search(
        r"GDP jumps by \+1[56]% in 2019Q3", " ".join(capsys.readouterr().out.split())
    )


def test_a_jump_in_prices_is_found_and_a_slump_or_a_slip_is_none():
    us = hlwlib.load("us")
    assert "level_jump" not in codes(quietly(us))  # with the pandemic
    rebased = us.assign(inflation=us.inflation - 60 * (us.index == "2005Q1"))
    assert "price level jumps by -14% in 2005Q1" in text_of(
        quietly(rebased), "level_jump"
    )
    slip = us.assign(gdp_log=us.gdp_log + 0.15 * (us.index == "2005Q1"))
    assert {"level_jump", "outlier"} & {*codes(quietly(slip))} == {"outlier"}


def test_a_doubt_about_the_inputs_counts_towards_the_grade():
    model = equations.parse("inflation = m + shock(s)\nm ~ free(1)\ns ~ free(1)")
    seasons = np.resize([3, 0, -3, 0], len(QUARTERS))
    fit = model.fit(pd.DataFrame({"inflation": 2 + noise() + seasons}, QUARTERS))
    assert fit.grade == "weak" and "--adjust prices" in fit.verdict


# The pandemic, the bound and a wild rate


def test_the_pandemic_rules_out_a_model_only_if_nothing_absorbs_it():
    us, model = hlwlib.load("us"), equations.shelf("hlw")
    with pytest.warns(hlwlib.EstimationWarning, match="pandemic"):
        fit = model.fit(us)
    assert codes(fit)[0] == "pandemic_ignored" and "2020Q" in fit.verdict
    assert "pandemic_ignored" in codes(model.fit(us, start="2013Q1"))
    assert "pandemic_ignored" not in codes(model.fit(us, end="2019Q4"))
    tails = equations.parse("""
        y := 100*gdp_log
        y = y[-1] + m + shock(s, tails=4)
        m ~ normal(0.7, 1)
        s ~ lognormal(0, 1)
    """)
    assert "pandemic_ignored" not in codes(tails.fit(us))


@pytest.mark.parametrize(
    ("years", "code"),
    [((2012, 2015), "lower_bound"), ((1990, 1995), "past_lower_bound")],
)
def test_years_at_a_lower_bound_point_to_the_shadow_rate_model(years, code):
    data = rates(2 + noise(), expected=6.0)
    data.loc[str(years[0]) : str(years[1]), "interest"] = 0.1
    text = text_of(TREND.fit(data), code)
    assert f"{years[0]}Q1 and {years[1]}Q4" in text and "hlwlib shadow" in text


def test_a_rate_that_is_stuck_again_is_not_called_past():
    data = rates(2 + noise(), expected=6.0)
    data.loc["1992", "interest"] = data.loc["2018Q3":, "interest"] = 0.1
    assert "it still is" in text_of(TREND.fit(data), "lower_bound")


@pytest.mark.parametrize(("bound", "is_found"), [(0.0, True), (0.25, False)])
def test_a_bound_excuses_only_the_quarters_that_it_censors(bound, is_found):
    us = hlwlib.load("us")  # its rate never falls below 0.06
    fit = mode(us, "2000Q1", "2015Q4", None, lower_bound=bound)
    assert ("lower_bound" in codes(fit)) is is_found


def test_a_rate_that_only_passes_through_zero_is_at_no_bound():
    fit = TREND.fit(rates(noise(), expected=0.0))
    assert not [code for code in codes(fit) if code.endswith("lower_bound")]


def test_a_wild_real_rate_is_found():
    assert "wild_real_rate" in codes(TREND.fit(rates(2 + 8 * noise())))
    assert "wild_real_rate" not in codes(TREND.fit(rates(2 + noise())))


def test_the_weight_of_the_start_is_that_of_the_closed_form():
    model = TREND.edit("sigma_rstar := 0\nrstar[0] ~ normal(2, 0.05)")
    fit = model.at(rates(2 + noise()), {"sigma_r": 1.0})
    weight = 0.05**-2 / (0.05**-2 + len(QUARTERS))  # a share of the precision
    assert f"ends {weight:.2f} higher" in text_of(fit, "rests_on_start")


def test_the_weight_of_the_start_is_what_another_start_would_do():
    us = hlwlib.load("us")[:"2019Q4"]
    fit = quietly(us)
    state = fit.stages[2].model.xi0 + np.array([0, 0, 0, 0, 0, 1, 1])
    held = {"lambda_g": fit.lambda_g, "lambda_z": fit.lambda_z}
    moved = quietly(
        us,
        **held,
        fixed=fit.params.to_dict(),
        initial_state={3: state},
        initial_covariance={3: fit.stages[2].model.P0},
    )
    rise = moved.smoothed.rstar.iloc[-1] - fit.smoothed.rstar.iloc[-1]
    assert fit._start_weight == pytest.approx(rise) and rise > 0.03


# What the reader sees


def test_a_small_finding_does_not_bury_a_grave_one():
    fit = quietly(hlwlib.load("ea"))
    assert codes(fit)[0] == "wide_band" and len(fit.findings) > 1
    assert fit.verdict.startswith("This estimate is weak")
    assert 'hlwlib.estimate(data, "anchored"' in fit.verdict


def test_caveats_are_printed_and_not_issued(capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = hlwlib.estimate(hlwlib.load("us"))
    assert fit.grade == "weak"
    assert main(["estimate", "us"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert all(text in printed for text in fit.warnings)


def test_tight_policy_is_a_probability():
    fit = TREND.at(data := rates(2 + noise()), {"sigma_r": 1.0})
    mean, sd = fit.smoothed.rstar.iloc[-1], fit.smoothed_sd.rstar.iloc[-1]
    rate = (data.interest - data.inflation_expectations).iloc[-1]

    assert fit.probability_tight == pytest.approx(norm.cdf(rate, mean, sd))
    us = quietly(hlwlib.load("us"), end="2019Q4")
    assert 0.3 < us.probability_tight < 0.5  # 0.4 points below r*, with an error of 1.7
    assert f"is tight, is {us.probability_tight:.0%}" in " ".join(us.summary().split())
