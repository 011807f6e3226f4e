"""An update repeats the run that was made, and reports only what changed."""

import json
import shutil

import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import InputError, equations
from hlwlib._cli import main
from hlwlib.hlw._fit import _GRADING
from tests.saved.cases import RUNS, SPAN, TWO_PEAKS, result

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
RELEASED = [
    "a6bf234/estimate",
    *(f"a492765/{x}" for x in ("estimate", "update", "bayes", "anchored")),
    "a492765/equations-posterior",
]


@pytest.fixture(scope="module")
def us():
    return hlwlib.load("us")


def revised(data):
    """Raise one old quarter's interest rate a little."""
    return data.assign(interest=data.interest + 0.01 * (data.index == "2010Q1"))


@pytest.mark.parametrize("name", RUNS)
def test_unchanged_data_change_nothing(us, name, tmp_path):
    result(name).save(tmp_path)
    change = hlwlib.update(tmp_path, us[: SPAN[1]])
    assert_allclose(change.parts, 0, atol=1e-9)
    assert_allclose(change.fit.smoothed, result(name).smoothed, atol=1e-9)
    assert change.fit.warnings == result(name).warnings


@pytest.mark.parametrize("name", RUNS)
def test_revised_data_are_estimated_with_every_old_option(us, name, tmp_path):
    result(name).save(tmp_path)
    change, direct = (
        hlwlib.update(tmp_path, revised(us), SPAN[1]),
        RUNS[name](revised(us)),
    )
    assert_allclose(change.fit.smoothed, direct.smoothed, atol=1e-9)
    moved = direct.smoothed.rstar.iloc[-1] - result(name).smoothed.rstar.iloc[-1]
    assert change.parts.sum() == pytest.approx(moved, abs=1e-10)


@pytest.mark.parametrize("folder", RELEASED)
def test_a_released_folder_is_unchanged_by_its_own_data(shared, folder, tmp_path):
    path = shared / "released" / folder
    end = json.loads((path / "parameters.json").read_text())["end"]
    assert main(["update", str(path), "us", "--end", end, "--out", str(tmp_path)]) == 0
    lines = (tmp_path / "change.csv").read_text().splitlines()[1:]
    # The three stages are run again, and their optimiser has a tolerance.
    assert_allclose([float(line.split(",")[1]) for line in lines], 0, atol=1e-5)


def test_the_starts_that_were_kept_are_needed(us):
    first = equations.parse(TWO_PEAKS).fit(us, *SPAN).smoothed.rstar
    assert (first - result("equations, starts").smoothed.rstar).abs().min() > 1


def test_a_folder_that_kept_no_starts_stays_on_its_higher_peak(us, tmp_path):
    result("equations, starts").save(tmp_path)
    record = json.loads((tmp_path / "parameters.json").read_text())
    old = {k: x for k, x in record.items() if k not in ("search", "findings", "grade")}
    (tmp_path / "parameters.json").write_text(json.dumps(old | {"format_version": 2}))
    assert hlwlib.update(tmp_path, revised(us), SPAN[1]).parts.abs().max() < 0.01


def test_given_parameters_are_not_estimated(us, tmp_path):
    result("equations, at").save(tmp_path)
    change = hlwlib.update(tmp_path, us, "2019Q4")
    assert change.fit.params.equals(result("equations, at").params)
    assert abs(change.parts.reestimation) < 1e-10 < abs(change.parts.interest)


@pytest.mark.parametrize("name", ["fit.bayes", "posterior"])
def test_the_noise_of_the_draws_is_not_called_reestimation(us, name, tmp_path):
    def at_medians(one, data):
        if name == "posterior":
            return one.model.at(data, one.params, SPAN[0], "2018Q4")
        return one._at_medians()

    result(name).save(tmp_path)
    change = hlwlib.update(tmp_path, us, "2018Q4")
    new, old = (at_medians(x, us).filtered.rstar for x in (change.fit, result(name)))
    explained = change.parts.drop("sampling").sum()
    assert explained == pytest.approx(new.iloc[-1] - old[SPAN[1]], abs=1e-8)
    assert "Sampling noise" in change.summary()


@pytest.mark.parametrize("model", ["hlw2017", "anchored"])
def test_a_nowcast_is_kept_until_its_gdp_comes(us, model, tmp_path):
    data = us[: SPAN[1]].assign(gdp_log=us.gdp_log[:"2017Q3"])
    data.to_csv(file := tmp_path / "in.csv")
    words = ["--model", model, "--start", "1985Q1", "--end", SPAN[1], "--draws", "0"]
    assert main(["estimate", str(file), *words, "--out", str(tmp_path / "old")]) == 0
    change = hlwlib.update(tmp_path / "old", hlwlib.read_inputs(file))
    assert_allclose(change.parts, 0, atol=1e-9)


def places(record, depth=2):
    """Yield the keys that lead to each value near the top of a record."""
    for key, value in record.items():
        yield (key,)
        if isinstance(value, dict) and depth > 1:
            yield from ((key, *rest) for rest in places(value, depth - 1))


@pytest.mark.parametrize("wrong", [None, "x", "gone"])
@pytest.mark.parametrize(
    "name", ["a6bf234/estimate", "a492765/equations", "equations", "posterior", "hlw"]
)
def test_a_damaged_record_opens_or_gets_one_message(
    shared, name, wrong, tmp_path, monkeypatch
):
    monkeypatch.setitem(_GRADING, "draws", 0)  # hundreds of folders are graded here
    if name in RUNS:
        result(name).save(tmp_path, *[0] * (name == "hlw"))  # with no draws
    else:
        source = shared / "released" / name
        shutil.copytree(
            source, tmp_path, copy_function=shutil.copyfile, dirs_exist_ok=True
        )
    index, refused = tmp_path / "parameters.json", set()
    whole = index.read_text()
    for *outer, key in places(json.loads(whole)):
        record = json.loads(whole)
        part = record[outer[0]] if outer else record
        part[key] = wrong
        if wrong == "gone":
            del part[key]
        index.write_text(json.dumps(record))
        for use in (lambda x: hlwlib.load_fit(x).summary(), hlwlib.compare):
            try:
                use(tmp_path)
            except InputError as error:
                assert "\n" not in str(error).strip() or key == "text"
                refused.add(key)
    assert {"notes", "format_version"} <= refused


@pytest.mark.parametrize("wrong", [None, "x", [0.1, 0.2]])
def test_a_short_row_of_other_priors_is_named_and_not_padded(wrong, tmp_path):
    result("equations").save(tmp_path)
    record = json.loads((tmp_path / "parameters.json").read_text())
    label = list(record["prior_sensitivity"])[-1]
    record["prior_sensitivity"][label] = wrong
    (tmp_path / "parameters.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=r"damaged.*must have 5 entries") as error:
        hlwlib.load_fit(tmp_path)
    assert label in str(error.value)


@pytest.mark.parametrize("command", ["compare {}", "update {} us"])
def test_null_warnings_are_named_by_each_command(command, tmp_path, capsys):
    result("equations").save(tmp_path)
    record = json.loads((tmp_path / "parameters.json").read_text())
    (tmp_path / "parameters.json").write_text(json.dumps(record | {"warnings": None}))
    assert main([word.format(tmp_path) for word in command.split()]) == 2
    assert "damaged: its 'warnings' cannot be null" in capsys.readouterr().err
