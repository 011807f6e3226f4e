"""One sentence that says whether r* can be used, and what to run if not."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib._checks.rstar import path_faults
from hlwlib._cli import main
from hlwlib.data import read_panel
from hlwlib.hlw._checks import seasonal_doubts
from tests.hlw.cases import RUNS, codes, quietly, repeat

QUARTERS = pd.period_range("1980Q1", periods=160, freq="Q")


def test_a_failed_fit_leads_with_one_sentence_and_folds_its_stages(us):
    fit = quietly(us, start="1987Q1", end="2019Q4")
    assert not fit.usable and fit.verdict == fit.warnings[0]
    assert codes(fit)[0] == "not_identified"
    assert not re.search(r"\. ", fit.verdict)
    assert 'hlwlib.estimate(data, "anchored", "1987Q1", "2019Q4")' in fit.verdict
    (b_y,) = (x for x in fit.findings if x.code == "on_bound" and "b_y" in x.text)
    assert b_y.text.startswith("In Stage 1, Stage 2 and Stage 3")
    assert fit.summary(draws=0).startswith("r* is not identified")


def test_a_usable_fit_opens_with_its_answer(us):
    fit = quietly(us)
    half = 1.6449 * fit.standard_errors(50).states.rstar.iloc[-1]
    last = fit.filtered.rstar.iloc[-1]
    assert fit.usable and fit.verdict.startswith("This estimate is weak")
    assert fit.summary(draws=50).splitlines()[0] == (
        f"r* in 2022Q3: {last:.2f} percent, "
        f"90% band {last - half:.2f} to {last + half:.2f}"
    )
    assert "<table" in fit._repr_html_() and "<pre" not in fit._repr_html_()


@pytest.mark.filterwarnings("always::hlwlib.EstimationWarning")
def test_the_command_in_a_verdict_runs_as_it_stands(us, tmp_path, capsys):
    file = tmp_path / "my data.csv"
    us.rename(columns={"interest": "our rate"}).to_csv(file)
    words = ["estimate", str(file), "--column", "interest=our rate", "--end", "2021Q4"]
    assert main([*words, "--model", "hlw2017", "--draws", "0"]) == 0
    first = capsys.readouterr().err.splitlines()[0]
    assert "pandemic" in first
    command = shlex.split(first.split("`")[1])
    assert command == ["hlwlib", *words, "--model", "hlw2023"]
    assert main([*command[1:], "--draws", "0"]) == 0
    assert "This estimate is weak" in capsys.readouterr().out


def test_a_verdict_names_the_limit_that_was_broken(us):
    # The slope is the usual one, so a flat IS curve is not to blame.
    fit = quietly(
        us, end="2019Q4", lambda_z=0.6, fixed={"a_r": -0.15, "sigma_gap": 0.35}
    )
    assert codes(fit)[0] == "not_identified" and "flat" not in fit.verdict
    assert "lambda_z = 0.6" in fit.verdict and "the limit is 1" in fit.verdict


def test_a_wild_c_is_named_and_the_units_are_not_blamed(us):
    # Adding 20 points to the real rate leaves c to carry them, since z starts at 0.
    fit = quietly(us.assign(interest=us.interest + 20), "hlw2023", end="2019Q4")
    assert fit.params.c > 2 and f"wild c = {fit.params.c:.1f}" in fit.verdict
    assert codes(fit)[:2] == ["wild_c", "implausible_range"]
    assert not any("units" in sentence for sentence in fit.warnings)


def test_a_distance_must_last_for_decades_to_be_a_fault():
    rstar = pd.Series(1.0, QUARTERS)
    hyperinflation = rstar.mask((QUARTERS.year >= 1985) & (QUARTERS.year < 1990), -900)
    assert not list(path_faults(hyperinflation, rstar))
    (fault,) = path_faults(rstar.mask(QUARTERS.year >= 2000, -5), rstar)
    assert fault.code == "far_from_real_rate" and "6.0 points" in fault.why


def test_seasonal_errors_are_told_from_noise():
    noise = np.random.default_rng(0).normal(size=(160, 2))
    errors = pd.DataFrame(noise, QUARTERS, ["output", "inflation"])
    assert not list(seasonal_doubts(errors))
    errors["inflation"] += np.tile([1.5, 0, -1.5, 0], 40)
    (found,) = seasonal_doubts(errors)
    assert found.code == "seasonal_errors" and "--adjust prices" in found.text


def test_a_fit_of_seasonal_prices_says_so(us):
    season = np.resize([0.8, 0, -0.8, 0], len(us))
    sample = hlwlib.hlw.make_sample(us.assign(inflation=us.inflation + season))
    assert "seasonal_errors" in codes(hlwlib.hlw.fit(sample))


@pytest.mark.parametrize("run", RUNS[:4])
def test_the_published_estimates_can_be_used(shared, run):
    fit = repeat(shared, run)[0]
    assert fit.usable and "seasonal_errors" not in codes(fit)


def test_in_the_panel_few_fits_are_called_seasonal_and_none_says_much(shared):
    panel = read_panel(shared / "data/gvar/gvar2019.xls")
    fits = [hlwlib.hlw.fit(hlwlib.hlw.make_sample(data)) for data in panel.values()]
    assert sum(x.code == "seasonal_errors" for fit in fits for x in fit._faults) <= 3
    assert max(len(fit._faults) for fit in fits) <= 8


def test_a_workbooks_own_model_is_its_default(shared):
    path = shared / "data/nyfed/LW_current_estimates_2025Q2.xlsx"
    fit = quietly(hlwlib.read_inputs(path))
    published = hlwlib.data.read_published(path)["us"].filtered.rstar
    assert fit.model == "lw2023"
    assert (fit.filtered.rstar - published).abs().max(skipna=False) < 1e-4
