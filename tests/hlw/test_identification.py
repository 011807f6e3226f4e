"""The warning that r* is not identified, and the sweep of samples that tries it."""

from dataclasses import replace

import numpy as np
import pytest

import hlwlib
from hlwlib.book import stored
from hlwlib.hlw._checks import faults, why_unidentified
from scripts.results import sweep
from tests.hlw.cases import RUNS, codes, quietly, repeat


@pytest.fixture(scope="module")
def fit():
    return quietly(hlwlib.load("us"), end="2019Q4")


def with_values(fit, **values):
    return replace(fit.stages[2], values={**fit.stages[2].values, **values})


@pytest.mark.parametrize(
    ("values", "words"),
    [
        # 0.5 / (0.01 sqrt(236)) = 3.25, and 0.1 x 0.5 / 0.025 = 2.
        ({"a_r": -0.01, "lambda_z": 0}, "standard error of at least 3.3 points"),
        ({"a_r": -0.025, "lambda_z": 0.1}, "move 2.0 points a quarter"),
        ({"a_r": -0.0025, "sigma_gap": 0}, "rests on the initial state"),
    ],
)
def test_each_sign_of_a_flat_is_curve_gives_its_reason(fit, values, words):
    stage = with_values(fit, **{"sigma_gap": 0.5, **values})
    first = next(faults(stage))
    assert first.code == "not_identified" and words in first.why
    assert f"a_r = {values['a_r']}" in first.why


def test_an_implausible_path_warns_even_when_the_curve_is_steep():
    data = hlwlib.load("us")
    fit = quietly(
        data.assign(interest=data.interest + np.linspace(0, 30, len(data))),
        end="2019Q4",
        lambda_z=0.1,
        fixed={"a_r": -0.1},
    )
    assert not why_unidentified(fit.stages[2])
    assert codes(fit)[0] == "implausible_range"


@pytest.mark.parametrize("run", RUNS[:4])
def test_the_published_estimates_are_not_accused(shared, run):
    assert repeat(shared, run)[0].usable


def test_in_the_stored_sweep_every_wild_path_has_its_warning():
    fits = stored("sweep").tables["fits"]
    wild = (fits.lowest < -10) | (fits.highest > 15)
    assert fits.finite.all() and wild.any()
    assert (fits.implausible == wild).all()


# The seed only picks rows. In 3 of the 639, a fresh search ends at another point.
@pytest.mark.fixed_seed
@pytest.mark.parametrize("economy", sweep.ECONOMIES)
def test_samples_of_the_sweep_come_out_as_stored(shared, monkeypatch, economy):
    monkeypatch.setenv("HLWLIB_DATA", str(shared / "data"))
    data = hlwlib.load(f"{economy}-2020-05")
    kept, spans = stored("sweep").tables["fits"].loc[economy], list(sweep.spans(data))
    assert [tuple(map(str, span)) for span in spans] == kept.index.tolist()
    chosen = np.random.default_rng(0).choice(len(spans), 6, replace=False)
    for i in [*chosen, (kept.highest - kept.lowest).argmax()]:
        fresh, row = sweep.outcome(data, spans[i]), kept.iloc[i]
        assert fresh["finite"]
        assert {n: fresh[n] for n in row.index} == pytest.approx(
            row.to_dict(), abs=0.02
        )
