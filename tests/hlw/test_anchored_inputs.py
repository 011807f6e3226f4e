"""The anchored model's rule, surveys, gaps and bound, on economies with a known r*."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hlwlib
from hlwlib import equations, hlw
from hlwlib._cli import main
from hlwlib.hlw.anchored._results import mode
from tests.shadow.evidence.helpers import example_rng

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
SURVEYS = ["inflation_survey", "interest_survey"]
REAL = "interest - inflation_expectations"
TRUTH = {
    **{"persistence": 0.85, "a_y2": -0.2, "is_slope": 0.05, "b_pi": 0.5, "b_y": 0.02},
    **{"rho": 0.88, "phi": 0.3, "psi": 0.08, "sigma_r": 0.3, "sigma_gap": 0.5},
    **{"sigma_pi": 0.3, "sigma_ystar": 0.4, "sigma_g": 0.14, "sigma_z": 0.15},
    **{"trend_gain": 0.04, "sigma_trend": 0.1, "survey_gain": 0.12, "survey_bias": 0},
    **{"sigma_perceived": 0.12, **{f"sigma_{name}": 0.1 for name in SURVEYS}},
}
START = "g[0] ~ normal(2, 0)\nz[0] ~ normal(-1, 0)\npotential[0] ~ normal(900, 0)\n"
START += "potential[-1] ~ normal(899.5, 0)"


def economy(seed, T=84, bound=-np.inf):
    """Return data and the truth, from the equations written out by hand."""
    p, normal = SimpleNamespace(**TRUTH), np.random.default_rng(seed).normal
    gap, pi, expected, rate, shadow, rstar, trend, seen = np.outer(
        [0.0, 2, 2, 3, 3, 1, 2, 1], np.ones(T)
    )
    potential, g, z = 898.5 + np.arange(T) / 2, 2, -1
    trend[3], seen[3] = normal(2, 2), normal(1, 1)
    for t in range(4, T):
        potential[t] = potential[t - 1] + g / 4 + normal(0, p.sigma_ystar)
        g, z = normal(g, p.sigma_g), normal(z, p.sigma_z)
        rstar[t] = g + z
        stance = (rate - expected - rstar)[t - 2 : t].mean()
        gap[t] = (p.persistence - p.a_y2) * gap[t - 1] + p.a_y2 * gap[t - 2]
        gap[t] += normal(-p.is_slope * stance, p.sigma_gap)
        pi[t] = p.b_pi * pi[t - 1] + (1 - p.b_pi) * pi[t - 4 : t - 1].mean()
        pi[t] += normal(p.b_y * gap[t - 1], p.sigma_pi)
        expected[t] = pi[t - 3 : t + 1].mean()
        shadow[t] = p.rho * shadow[t - 1] + p.phi * (shadow[t - 1] - shadow[t - 2])
        shadow[t] += (1 - p.rho) * (rstar[t] + expected[t]) + p.psi * gap[t - 1]
        shadow[t] += normal(0, np.hypot(0.3, p.sigma_r))
        rate[t] = max(shadow[t], bound)
        trend[t] = trend[t - 1] + p.trend_gain * (expected[t] - trend[t - 1])
        seen[t] = seen[t - 1] + p.survey_gain * (rstar[t] - seen[t - 1])
        trend[t] += normal(0, p.sigma_trend)
        seen[t] += normal(0, p.sigma_perceived)
    columns = {
        "gdp_log": (potential + gap) / 100,
        "inflation": pi,
        "inflation_expectations": expected,
        "interest": rate,
        "inflation_survey": normal(trend, 0.1),
        "interest_survey": normal(trend + seen, 0.1),
    }
    index = pd.period_range("1995Q1", periods=T, freq="Q", name="quarter")
    truth = pd.DataFrame({"rstar": rstar, "shadow_rate": shadow}, index)
    return pd.DataFrame(columns, index), truth[4:]


def with_gaps(data):
    """A survey that began late, one that is annual, and three years with no rate."""
    return data.assign(
        inflation_survey=data.inflation_survey["2001":],
        interest_survey=data.interest_survey[::4],
        interest=data.interest.mask(data.index.year.isin([2005, 2006, 2007])),
    )


def at_truth(model, data):
    return model.at(data, {name: TRUTH[name] for name in model.parameters})


def at_the_bound(quarters):
    """Return the first economy that spends so long at a bound of 2, and its truth."""
    # Any seed of the sampler gets this same economy. A shadow rate's posterior is cut
    # off at the bound and skewed, so one drawn afresh may lie five s.d. from its mean.
    economies = (economy(example_rng(seed), bound=2) for seed in range(100))
    return next(x for x in economies if (x[0].interest == 2).sum() in quarters)


@pytest.mark.parametrize("unused", [SURVEYS, SURVEYS[:1], []])
def test_the_bands_are_right_at_the_true_parameters(unused):
    samples = [economy(seed) for seed in range(100)]
    samples = [(with_gaps(data).drop(columns=unused), x) for data, x in samples]
    model, errors, residuals = hlw.anchored.model(samples[0][0], priors=START), [], []
    for data, truth in samples:
        fit = at_truth(model, data)
        errors.append(((fit.smoothed - truth) / fit.smoothed_sd).rstar.iloc[-1])
        residuals.append(fit.residuals)
    for _, x in [("rstar", pd.Series(errors)), *pd.concat(residuals).items()]:
        assert 1e-6 < stats.chi2.cdf((x**2).sum(), x.count()) < 1 - 1e-6
        assert abs(x.mean()) * np.sqrt(x.count()) < 5


def test_what_each_survey_can_tell():
    def last(data):
        fit = at_truth(hlw.anchored.model(data), data)
        return fit.smoothed.rstar.iloc[-1], fit.smoothed_sd.rstar.iloc[-1]

    data = economy(0)[0]
    none, rate, prices, both = (
        last(data.drop(columns=x)) for x in (SURVEYS, *SURVEYS, [])
    )
    assert_allclose(prices, none)
    assert both[1] < rate[1] < none[1]
    # Four times as many independent readings would nearly halve the error.
    annual = last(data.assign(interest_survey=data.interest_survey[3::4]))
    assert 0.9 * annual[1] < both[1] < annual[1]


def test_the_posterior_finds_the_true_shadow_rate_and_rstar():
    data, truth = at_the_bound(range(20, 40))
    fit = hlwlib.estimate(
        data, "anchored", lower_bound=2, surveys=False, chains=2, draws=150, thin=1
    )
    stuck = (data.interest == 2)[fit.quarters]
    shadow = fit.pooled("shadow_rate")
    assert shadow[:, stuck].max() < 2 + 1e-5
    assert np.abs(shadow - truth.shadow_rate.to_numpy())[:, ~stuck].max() < 1e-5
    errors = (fit.smoothed - truth) / fit.smoothed_sd
    assert errors.shadow_rate[stuck].abs().max() < 5 and errors.rstar.abs().max() < 5
    # The IS curve sees the actual rate.
    assert_allclose(fit.pooled("rate_gap")[0] + fit.pooled("rstar")[0], fit.real_rate)
    assert fit._models_the_bound and fit.residuals[REAL].isna().equals(stuck)
    assert f"bound of 2 in {stuck.sum()} quarters" in " ".join(fit.summary().split())
    assert fit.forecast(4).nominal_rate.q05.min() > 2 - 1e-5


def test_a_bound_that_is_never_reached_changes_nothing():
    data = with_gaps(economy(0)[0])
    free, bound = (
        at_truth(hlw.anchored.model(data, lower_bound=x), data) for x in (None, -9)
    )
    assert bound.loglike == pytest.approx(free.loglike)
    assert_allclose(bound.smoothed.rstar, free.smoothed.rstar, atol=1e-8)


def test_the_weight_of_the_survey_is_how_far_rstar_follows_it():
    data = with_gaps(economy(0)[0])
    fit = hlwlib.estimate(data, "anchored", chains=2, draws=10, thin=1, burn=100)
    higher = data.assign(interest_survey=data.interest_survey + 1)
    point, moved = (fit.model.at(x, fit.table.q50) for x in (data, higher))
    vars(point)["_h"] = vars(moved)["_h"] = np.median(fit._h, axis=(0, 1))
    change = moved.smoothed.rstar - point.smoothed.rstar
    assert_allclose(fit.sources.survey, change, atol=1e-7)
    assert "Surveys were used: inflation_survey in 60" in fit.summary()


@pytest.mark.parametrize("more", ["--draws 0 --no-surveys", "--draws 32"])
def test_a_folder_opens_and_updates_with_its_options(more, tmp_path, capsys):
    data = with_gaps(at_the_bound(range(8, 20))[0])
    data.to_csv(file := tmp_path / "in.csv")
    old, new, used = tmp_path / "old", tmp_path / "new", "--no-surveys" not in more
    words = f"--model anchored --lower-bound 2 --end 2014Q4 {more}".split()
    assert main(["estimate", str(file), *words, "--out", str(old)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert ("Surveys were used" in said) == used != ("was left out" in said)
    assert main(["update", str(old), str(file), "--out", str(new)]) == 0
    for folder in (old, new):
        record = json.loads((folder / "parameters.json").read_text())
        assert (record["lower_bound"], record["surveys"]) == (2, SURVEYS * used)
        fit, table = hlwlib.load_fit(folder), pd.read_csv(folder / "estimates.csv")
        assert fit._models_the_bound
        assert_allclose(fit.smoothed.shadow_rate, table.shadow_rate_smoothed, atol=1e-6)
    if used:
        with pytest.raises(hlwlib.InputError, match="old run used interest_survey"):
            hlwlib.update(old, data.drop(columns="interest_survey"))


def test_what_is_left_out_is_named():
    data = economy(0)[0].assign(inflation_survey=np.nan)
    data.loc[["1995Q4", "2015Q4"], "interest"] = np.nan
    fit = mode(data, None, "2015Q4", None)
    said = " ".join(fit.summary().split())
    assert str(fit.quarters[0]) == "1996Q3" and "starts in 1996Q3, because" in said
    assert "inflation_survey has no value" in said and "interest is missing" in said
    assert fit.smoothed.notna().all(axis=None) and np.isnan(fit.probability_tight)
    with pytest.raises(hlwlib.InputError, match="next start that has them is 1996Q3"):
        hlw.anchored.model(data, "1996Q1")


def test_a_survey_that_is_no_number_is_refused():
    data = economy(0)[0].astype({"interest_survey": object})
    data.loc["2001Q1", "interest_survey"] = "3,5"
    with pytest.raises(hlwlib.InputError, match="has '3,5' in 2001Q1"):
        hlw.anchored.model(data)


def test_a_nowcast_reads_its_survey():
    data = economy(0)[0]
    data.loc["2015Q4", ["gdp_log", "inflation_survey"]] = np.nan
    used = mode(data, None, "2015Q4", None).data
    assert_allclose(used[SURVEYS], data[SURVEYS])


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("anchored", {"lower_bound": 25}, "bound of 25 percent in 0 quarters"),
        ("anchored", {"lower_bound": "zero"}, "must be a number"),
        ("anchored", {"lower_bound": np.nan}, "must be a number"),
        ("anchored", {"surveys": "no"}, "True or False"),
        ("anchored", {"surveys": False, "priors": "survey_bias := 0"}, "has no surv"),
        ("anchored_gap", {"lower_bound": 0}, "takes no lower bound"),
        ("anchored_gap", {"rule": True}, "has no rule"),
    ],
)
def test_options_that_cannot_be_used_are_refused(model, options, cause):
    with pytest.raises(hlwlib.InputError, match=cause):
        hlwlib.estimate(economy(0)[0], model, **options)


@pytest.mark.parametrize("words", ["--lower-bound 0", "--model okun --no-surveys"])
def test_other_models_refuse_the_flags(words, capsys):
    assert main(["estimate", "us", *words.split()]) == 2
    assert "need --model anchored" in capsys.readouterr().err


def test_the_rule_leaves_no_autocorrelation_in_the_us():
    data = hlwlib.load("us")["1986":]
    fits = [hlw.anchored.model(data, rule=x).fit(data) for x in (True, False)]
    with_rule, without = (fit.residuals[REAL].autocorr() for fit in fits)
    assert abs(with_rule) < 0.2 < 0.5 < without


def test_a_forecast_of_the_real_rate_follows_the_rule_and_inflation():
    data = economy(0)[0].drop(columns=SURVEYS)
    fit = at_truth(hlw.anchored.model(data, priors=START), data)
    ahead = fit.forecast(6).xs("mean", axis=1, level=1)
    expected = pd.concat([data.inflation, ahead.inflation]).rolling(4).mean()[-6:]
    assert_allclose(ahead.nominal_rate - ahead[REAL], expected, atol=1e-6)
    (before, now), last = data.interest[-2:], fit.smoothed.iloc[-1]
    rule = 0.88 * now + 0.3 * (now - before) + 0.08 * last.output_gap
    rule += 0.12 * (last.rstar + expected.iloc[0])
    assert ahead.nominal_rate.iloc[0] == pytest.approx(rule, abs=1e-6)


def test_the_model_without_the_rule_is_the_released_one(shared, tmp_path):
    folder, us = shared / "released/a492765/anchored", hlwlib.load("us")
    old = hlwlib.load_fit(folder)
    model = hlw.anchored.model(us, "2000Q1", "2019Q4", rule=False)
    ours, theirs = (x.at(old.data) for x in (model, old.model))
    assert model.priors == old.priors and ours.smoothed.equals(theirs.smoothed)
    mode(us, "2000Q1", "2019Q4", None, rule=False).save(tmp_path / "mode")
    for saved in (folder, tmp_path / "mode"):
        new = hlwlib.update(saved, us.assign(interest_survey=3.0), "2020Q1").fit
        assert new.model.priors == old.priors and "rate_gap   = (" in new.model.text


@pytest.mark.parametrize("name", ["Peru", "Japan", "China"])
def test_the_shelfs_copy_suits_any_economy(shared, name):
    data = hlwlib.data.read_panel(shared / "data/gvar/gvar2019.xls")[name]
    models = equations.shelf("anchored_gap"), hlw.anchored.model(data, rule=False)
    ours, centred = (model.fit(data, data.index[4]) for model in models)
    apart = (ours.smoothed.rstar - centred.smoothed.rstar) / centred.smoothed_sd.rstar
    assert abs(apart.iloc[-1]) < 1
