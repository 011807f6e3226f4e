"""Files for which a release gave too kind a verdict."""

import pytest

import hlwlib
from tests.hlw.cases import codes

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


@pytest.mark.parametrize(
    ("file", "model", "code"),
    [
        ("usable-after-a-warning", "anchored", "seasonal_prices"),
        ("constant-rstar", None, "rests_on_start"),
        ("decades-at-zero", "anchored", "lower_bound"),
        ("wild-real-rate", None, "wild_real_rate"),
    ],
)
def test_it_is_not_sound_and_says_why(shared, file, model, code):
    fit = hlwlib.estimate(hlwlib.read_inputs(shared / f"cases/{file}.csv"), model)
    assert fit.grade != "sound" and code in codes(fit)
    assert fit.verdict.endswith(fit.warnings[0])
