"""A bound that moves and goes below zero, and quarters that are outliers."""

import numpy as np
import pandas as pd
import pytest

from hlwlib import InputError, shadow

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

QUICK = {"start": "2004Q1", "draws": 6, "burn": 30, "chains": 1}
STEPS = pd.Series({"2004Q1": 0.0, "2012Q3": -0.25, "2014Q3": -0.5})


@pytest.fixture(scope="module")
def negative(us):
    """Rates that follow a bound down below zero, as in the euro area."""
    data = us.loc["2004Q1":"2016Q4"].copy()
    bound = pd.Series(0.0, data.index)
    bound["2012Q3":], bound["2014Q3":] = -0.25, -0.5
    data.iloc[:, 2:] -= 1
    return data.assign(short_rate=np.maximum(data["short_rate"], bound), bound=bound)


def test_each_value_holds_until_the_next_and_the_last_for_ever():
    quarters = pd.PeriodIndex(["2004Q1", "2012Q2", "2012Q3", "2040Q1"], freq="Q")
    by_day = STEPS.set_axis(pd.to_datetime(["2004-02-01", "2012-07-05", "2014-09-04"]))
    for bound in (STEPS, STEPS[::-1], by_day):
        model = shadow.Model(bound=bound)
        assert list(model.bound_at(quarters)) == [0, 0, -0.25, -0.5]
    assert list(model.known_in(quarters[2]).bound_at(quarters)) == [0, 0, -0.25, -0.25]


def test_a_constant_series_gives_the_draws_of_the_number(us):
    number = shadow.sample(us, bound=0.3, **QUICK)
    series = shadow.sample(us, bound=pd.Series(0.3, us.index), **QUICK)
    for name, values in number.draws.items():
        np.testing.assert_array_equal(series.draws[name], values)
    assert series.forecast().scores(us).equals(number.forecast().scores(us))


def test_draws_keep_below_the_bound_of_their_own_quarter(negative, tmp_path):
    posterior = shadow.sample(negative, **QUICK)  # the column is the default
    assert posterior.model == shadow.Model(bound=STEPS)
    rates, at_bound = (
        posterior.pooled("shadow_rate"),
        negative.eval("short_rate<=bound"),
    )
    assert (rates[:, at_bound] < negative["bound"][at_bound].to_numpy()).all()
    assert (rates[:, ~at_bound] == negative["short_rate"][~at_bound].to_numpy()).all()
    assert "At the bound of -0.5 to 0," in posterior.summary()
    line = posterior.plot().axes[2].lines[1]
    assert set(line.get_ydata()) == {0, -0.25, -0.5}

    posterior.save(tmp_path / "run.npz")
    assert shadow.load_posterior(tmp_path / "run.npz").model == posterior.model
    renamed = negative.rename(columns={"bound": "DFR"})
    assert shadow.sample(renamed, bound="DFR", **QUICK).model == posterior.model
    assert shadow.sample(negative, bound=-1, **QUICK).model.bound == -1


def test_forecasts_follow_the_path_of_the_bound(negative):
    forecast = shadow.sample(negative, end="2013Q4", **QUICK).forecast(4, paths=500)
    bounds, rates = np.array([-0.25, -0.25, -0.5, -0.5]), forecast.draws["shadow_rate"]
    np.testing.assert_array_equal(forecast.draws["short_rate"], np.fmax(rates, bounds))
    assert (forecast.draws["yield_2y"] >= bounds).all()
    chance = forecast.probability_at_bound()
    np.testing.assert_array_equal(chance, (rates <= bounds).mean(axis=0))


def test_real_time_does_not_foresee_a_cut_in_the_bound(negative):
    def replay(data):
        options = QUICK | {"horizon": 2, "warm_burn": 2, "paths": 200}
        return shadow.real_time(data, "2014Q1", "2014Q2", **options)

    cut = replay(negative)
    kept = replay(negative.assign(bound=negative["bound"].clip(lower=-0.25)))
    assert cut.estimates.equals(kept.estimates)
    assert cut.forecasts[["mean", "q05"]].equals(kept.forecasts[["mean", "q05"]])
    # The forecast is then scored against the rate as it turned out.
    row = cut.forecasts.loc["2014Q2", "short_rate", 1]
    assert (row["q05"], row["outcome"]) == (-0.25, -0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bound": STEPS[1:]}, "begins in 2012Q3, but is needed from 2004Q1"),
        ({"bound": STEPS * np.nan}, "a Series with values"),
        ({"bound": STEPS.reset_index(drop=True)}, "date of the bound must be a q"),
        ({"bound": STEPS.replace(-0.5, np.inf)}, "inf in 2014Q3"),
        ({"bound": pd.concat([STEPS, STEPS[:1]])}, "two values in 2004Q1"),
        ({"bound": [0.25, 0.0]}, "bound must be a number, a Series"),
        ({"bound": "floor"}, "a number or a column, not 'floor'"),
        ({"outliers": "covid"}, "unless a year, must be a quarter"),
        ({"outliers": True}, "unless a year, must be a quarter"),
    ],
)
def test_bad_bounds_and_outliers_are_refused(us, options, message):
    with pytest.raises(InputError, match=message):
        shadow.sample(us, **QUICK, **options)


def test_outliers_have_no_say_but_rates_do(us, tmp_path):
    def draws(data):
        return shadow.sample(data, outliers=2020, **QUICK).draws["real_rate_trend"]

    wild, other_rates = us.copy(), us.copy()
    wild.loc["2020Q1":"2020Q4", ["gap", "inflation"]] *= 3
    other_rates.loc["2020Q2", "yield_10y"] += 1
    np.testing.assert_array_equal(draws(wild), draws(us))
    assert not np.isin(draws(other_rates), draws(us)).any()

    posterior = shadow.sample(us, outliers=["2020Q3", "2020Q2"], **QUICK)
    assert "left out in 2020Q2, 2020Q3" in posterior.summary()
    posterior.save(tmp_path / "run.npz")
    assert shadow.load_posterior(tmp_path / "run.npz").model == posterior.model


def test_forecasts_are_still_scored_against_outliers(us):
    replay = shadow.real_time(us, "2020Q1", "2020Q1", outliers="2020", **QUICK)
    assert replay.forecasts.loc[("2020Q1", "gap", 1), "outcome"] == us["gap"]["2020Q2"]
