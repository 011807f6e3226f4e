"""The stored experiments on grades are those that their scripts now give."""

import numpy as np
import pytest

import hlwlib
from hlwlib.book import stored
from scripts.results import anchored_priors, graded_panel, grades, panel_contest
from scripts.results._graded import graded


@pytest.mark.parametrize(
    "script", [anchored_priors, graded_panel, grades, panel_contest]
)
def test_the_stored_settings_are_the_scripts(script):
    assert stored(script.__name__.rpartition(".")[2]).settings == script.SETTINGS


@pytest.mark.fixed_seed
@pytest.mark.parametrize("truth", grades.SETTINGS["economies"])
def test_a_simulated_economy_comes_out_again_with_its_grade(truth):
    kept = stored("grades").tables["estimates"].loc[truth, 0, "published"]
    data, rstar, _ = grades.simulate(truth, 0)
    row, _, _ = graded(data, "published")
    assert rstar.iloc[-1] == pytest.approx(kept.true_rstar, abs=1e-3)
    assert row["rstar"] == pytest.approx(kept.rstar, abs=0.05)
    assert row["grade"] == kept.grade


def test_an_economy_of_the_panel_comes_out_again_with_its_grade(shared):
    kept = stored("graded_panel").tables["estimates"].loc["Germany", "anchored"]
    data = hlwlib.data.read_panel(shared / "data/gvar/gvar2019.xls")["Germany"]
    row, _, fit = graded(data, "anchored")
    # A median's error is 1.25 standard deviations over the root of the effective draws.
    spread = np.sqrt(1 / kept.ess_rstar + 1 / row["ess_rstar"])
    error = 1.25 * fit.smoothed_sd.rstar.iloc[-1] * spread
    assert abs(row["rstar"] - kept.rstar) < 5 * error
    assert row["grade"] == kept.grade and abs(row["autocorrelation"]) < 0.1
