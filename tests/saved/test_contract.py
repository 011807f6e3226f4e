"""What every result offers: each model, fresh or reopened, and each old folder."""

import json
import re
from dataclasses import FrozenInstanceError, asdict, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import Finding, InputError, equations, shadow
from hlwlib._display.legacy import _WORDS, recognised
from hlwlib._findings import CODES, GRADES
from scripts import sphinx_findings
from tests.conftest import REFERENCE
from tests.saved.cases import RUNS, SPAN, result, trend

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

MODELS = [*RUNS, "shadow"]
RELEASED = sorted(
    file.parent.relative_to(REFERENCE).as_posix()
    for name in ("estimates.csv", "posterior.npz")
    for file in REFERENCE.glob(f"released/*/*/{name}")
)
CASES = [
    *((name, state) for name in MODELS for state in ("fresh", "reopened")),
    *((folder, "released") for folder in RELEASED),
]


def obtain(name, state, folder):
    if state == "released":
        return hlwlib.load_fit(REFERENCE / name)
    if state == "fresh":
        return result(name)
    result(name).save(folder)
    return hlwlib.load_fit(folder)


@pytest.mark.parametrize(("name", "state"), CASES)
def test_the_contract(name, state, tmp_path):
    one = obtain(name, state, tmp_path / "first")
    assert isinstance(one, hlwlib.Result)

    # Numbers
    assert isinstance(one.smoothed.index, pd.PeriodIndex)
    has_rstar = not name.endswith("a492765/equations")  # that one is a trend and cycle
    series = "rstar" if has_rstar else one._main[0]
    path, (low, high) = one.smoothed[series], one.band(series)
    inner = one.band(series, level=0.5)
    assert low.index.equals(path.index) and high.index.equals(path.index)
    assert (np.diff([low, inner[0], path, inner[1], high], axis=0) > 0).all()
    params = one.params.q50 if "bayes" in name else one.params
    assert isinstance(params, pd.Series) and np.isfinite(params).all()
    for wrong in [("no_such_series",), (series, 90), (series, "wide")]:
        with pytest.raises(InputError):
            one.band(*wrong)

    # Findings, and what follows from them
    grades = [found.grade for found in one.findings]
    assert all(found.grade == CODES[found.code] for found in one.findings)
    assert "other" not in {found.code for found in one.findings}
    assert one.grade == max(grades, key=GRADES.index, default="sound")
    assert one.usable is (one.grade != "unusable")
    assert one.warnings == [found.text for found in one.findings]
    assert (one.verdict in one.warnings) is not one.usable

    # The summary opens with the last value, its band and the verdict.
    last = [f"{x.iloc[-1]:z.2f}" for x in (path, low, high)]
    label, unit = ("r*", " percent") if has_rstar else (series, "")
    answer = "{} in {}: {}{}, 90% band {} to {}".format(
        label, path.index[-1], last[0], unit, *last[1:]
    )
    words = " ".join(one.summary().split())
    assert words.startswith((f"{answer} {one.verdict}", f"{one.verdict} {answer}"))
    assert all(text in words for text in one.warnings)
    assert one.plot().axes[0].collections

    # It is saved, opens as it was, and is saved again as it was.
    one.save(tmp_path / "a")
    record = json.loads((tmp_path / "a" / "parameters.json").read_text())
    assert record["grade"] == one.grade and record["usable"] == one.usable
    assert record["findings"] == list(map(asdict, one.findings))
    assert str(tmp_path) not in json.dumps(record)
    back = hlwlib.load_fit(tmp_path / "a")
    assert type(back) is type(one) and back.findings == one.findings
    assert_allclose(back.smoothed, one.smoothed, atol=1e-9)
    assert back.summary() == one.summary()
    back.save(tmp_path / "b")
    for file in ("estimates.csv", "report.html"):
        first, second = ((tmp_path / x / file).read_bytes() for x in "ab")
        assert first == second

    if has_rstar:
        for compared in hlwlib.compare(one, tmp_path / "a").paths.values():
            assert_allclose(compared, np.c_[path, low, high], atol=1e-7)


@pytest.mark.fixed_seed  # a posterior draws its paths again, from its stored seed
@pytest.mark.parametrize("folder", RELEASED)
def test_a_released_folder_keeps_its_numbers_and_its_sentences(folder):
    path, one = REFERENCE / folder, hlwlib.load_fit(REFERENCE / folder)
    is_shadow = (path / "posterior.npz").exists()
    name = "settings.json" if is_shadow else "parameters.json"
    said = json.loads((path / name).read_text())["warnings"]
    assert set(said) <= set(one.warnings)
    assert set(map(recognised, said)) <= set(one.findings)
    if not is_shadow:
        stored = pd.read_csv(path / "estimates.csv")
        for series, values in one.smoothed.items():
            assert_allclose(values, stored[f"{series}_smoothed"], atol=1e-5)


def test_the_released_folders_are_there(shared):
    assert len(RELEASED) >= 8


def test_old_words_and_present_checks_agree_on_the_code():
    us = hlwlib.load("us")
    season = np.resize([0.03, 0, -0.03, 0], len(us))
    fits = [
        hlwlib.estimate(us, start="1987Q1", end="2019Q4"),
        hlwlib.estimate(us, "hlw2017"),
        hlwlib.estimate(us.drop(columns="covid"), method="ml"),
        hlwlib.estimate(us.assign(interest=us.interest + 20), "hlw2023", end="2019Q4"),
        hlwlib.estimate(us.assign(gdp_log=us.gdp_log + season), end="2019Q4"),
        *map(result, MODELS),
    ]
    findings = {found for fit in fits for found in fit.findings}
    old = {found for found in findings if found.code in _WORDS}
    assert len({found.code for found in old}) >= 12
    assert {recognised(found.text) for found in old} == old


def test_the_manual_explains_every_code_and_no_other():
    assert list(sphinx_findings.WORDS) == list(CODES)
    rows = re.findall(r"^\| `(\w+)`<br>(\w+)", sphinx_findings.table(), re.M)
    assert dict(rows) == CODES


def test_a_finding_is_frozen_and_has_a_real_grade():
    with pytest.raises(FrozenInstanceError):
        Finding("x", "weak", "Words.").grade = "sound"
    with pytest.raises(ValueError, match="not 'poor'"):
        Finding("x", "poor", "Words.")


def test_a_harmless_finding_leaves_the_grade_sound():
    us = hlwlib.load("us")[:"2019Q4"]
    noise = np.random.default_rng(0).uniform(-1, 1, len(us))
    data = us[["interest"]].assign(interest=4 + noise, inflation_expectations=2.0)
    data.loc["1985":"1989", "interest"] = 0.1
    data.loc["1985":"1989", "inflation_expectations"] = -1.9 - noise[100:120]
    fit = trend().at(data, {"sigma_r": 0.6, "sigma_rstar": 0.05})
    chance = {"autocorrelation", "changing_variance"}  # one sample in a hundred
    rest = [x for x in fit.findings if x.code not in chance]
    assert [(x.code, x.grade) for x in rest] == [("past_lower_bound", "sound")]
    assert (fit.grade == "sound") is (len(fit.findings) == 1)


def test_a_model_with_nothing_to_estimate_still_has_a_summary_and_a_figure(tmp_path):
    model = equations.parse("inflation = m + shock(s)\nm ~ free(1)\ns ~ free(1)")
    fit = model.fit(hlwlib.load("us"), *SPAN)
    assert fit.summary().startswith(fit.verdict) and fit.plot().axes
    fit.save(tmp_path)
    assert hlwlib.load_fit(tmp_path).params.equals(fit.params)


def test_constructors_still_take_warnings():
    old = result("shadow")
    made = shadow.Posterior(
        old.data, old.model, old.run, old.draws, old.convergence, ["Mine."]
    )
    assert made.warnings == ["Mine."] and made.usable
    assert Finding("other", "weak", "Mine.") in made.findings
    assert not old.usable and replace(old, warnings=[]).usable
    assert replace(old, data=old.data).findings == old.findings


def test_a_shadow_posterior_is_one_file_if_its_name_says_so(tmp_path):
    result("shadow").save(tmp_path / "run.npz")
    assert [file.name for file in tmp_path.iterdir()] == ["run.npz"]
    assert hlwlib.load_fit(tmp_path / "run.npz").findings == result("shadow").findings


def test_what_the_draws_found_counts_among_the_findings(tmp_path):
    explosive = {"a_y1": 1.5, "a_y2": -0.4}  # so every draw is rejected
    fit = hlwlib.estimate(hlwlib.load("us"), end="2019Q4", fixed=explosive)
    fit.save(tmp_path, draws=50)
    record = json.loads((tmp_path / "parameters.json").read_text())
    (found,) = (x for x in fit.findings if x.code == "no_standard_errors")
    assert asdict(found) in record["findings"] and found == recognised(found.text)
    assert hlwlib.load_fit(tmp_path).findings == fit.findings


def test_a_save_spares_the_file_that_was_read(tmp_path):
    result("hlw").save(tmp_path)
    before = (tmp_path / "inputs.csv").read_bytes()
    fit = hlwlib.estimate(hlwlib.read_inputs(tmp_path / "inputs.csv"), end="2012Q4")
    with pytest.raises(InputError, match="is a source"):
        fit.save(tmp_path, draws=0)
    assert (tmp_path / "inputs.csv").read_bytes() == before


def test_the_record_in_attrs_can_be_written_as_json_and_read_back(tmp_path):
    us = hlwlib.load("us")[:"2019Q4"]
    us.assign(gdp_log=us.gdp_log[:-1]).to_csv(tmp_path / "in.csv")
    data = hlwlib.read_inputs(tmp_path / "in.csv")
    assert set(data.attrs) == {"source", "notes", "origin"}
    data.attrs = json.loads(json.dumps(data.attrs))  # as a Parquet file keeps them
    assert list(hlwlib.estimate(data, end="2019Q4").nowcasts) == [us.index[-1]]
