"""The core by itself against the authors' output, and against its own accelerator."""

import os
import pickle
import subprocess
import sys
import textwrap
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import core, equations, hlw
from hlwlib.core import procedure
from hlwlib.core.procedure import without_z
from tests.hlw.cases import PATHS, RUNS, WORKBOOKS, quietly, read_run

ALONE = """
import pickle, sys
sys.modules.update(dict.fromkeys(["numba", "matplotlib", "statsmodels"]))
from hlwlib import core

data, arguments, draws = pickle.load(sys.stdin.buffer)
result = core.estimate(data, *arguments)
errors = draws and core.standard_errors(result, draws)
ours = {name.split(".")[1] for name in sys.modules if name.startswith("hlwlib.")}
assert ours == {"core"}, ours
pickle.dump((result, errors), sys.stdout.buffer)
"""


def alone(data, *arguments, draws=0):
    """Estimate in a process that has the core, NumPy, SciPy and pandas, and no more."""
    plain = data.copy()
    plain.attrs = {k: x for k, x in data.attrs.items() if k == "kappa_windows"}
    task = pickle.dumps((plain, arguments, draws))
    done = subprocess.run(
        [sys.executable, "-c", ALONE], input=task, capture_output=True
    )
    assert not done.returncode and not done.stderr, done.stderr.decode()
    return pickle.loads(done.stdout)


@pytest.mark.parametrize("run", RUNS)
def test_alone_it_reproduces_the_authors_programs(shared, run):
    data, record, paths = read_run(shared, run)
    draws = 5000 * (run == "hlw2017-us")
    arguments = record["model"], record["start"], record["end"]
    result, errors = alone(data, *arguments, draws=draws)
    for side in ("filtered", "smoothed"):
        theirs = paths[[f"{name}_{side}" for name in PATHS]]
        assert_allclose(getattr(result, side)[PATHS], theirs, rtol=0, atol=1e-4)
    assert result.lambda_g == pytest.approx(record["lambda_g"], abs=1e-5)
    assert result.lambda_z == pytest.approx(record["lambda_z"], abs=1e-5)
    for ours, theirs in zip(result.stages, record["stages"], strict=True):
        assert ours.converged
        assert ours.params.to_dict() == pytest.approx(theirs["params"], abs=1e-4)
    if draws:
        t = record["standard_errors"]["t"]
        assert errors.params.t.to_dict() == pytest.approx(t, rel=1e-3)
        assert_allclose(errors.states, paths.filter(like="se_"), rtol=0.03)


@pytest.mark.parametrize(("name", "economy"), WORKBOOKS)
def test_alone_it_reproduces_the_workbooks(shared, name, economy):
    path = shared / "data" / "nyfed" / name
    theirs = hlwlib.data.read_published(path)[economy]
    result, _ = alone(hlwlib.read_inputs(path, economy=economy), theirs.model)
    assert_allclose(result.filtered[PATHS], theirs.filtered[PATHS], rtol=0, atol=1e-4)
    assert result.params.to_dict() == pytest.approx(theirs.params.to_dict(), rel=1e-4)


def plain(model):
    return core.Model(*(getattr(model, field.name) for field in fields(model)))


@pytest.mark.parametrize("sizes", ["lambda", "sigma"])
@pytest.mark.parametrize("stage", [1, 2, 3, "without z"])
@pytest.mark.parametrize("edition", core.EDITIONS)
def test_the_matrices_and_the_text_state_one_model(edition, stage, sizes):
    rng, data = np.random.default_rng(0), hlwlib.load("us")["2005Q1":]
    data["oil_price_inflation"], data["import_price_inflation"] = rng.normal(
        size=(2, len(data))
    )
    sample = core.make_sample(data, edition)
    text = hlw.stage_model(sample, 3 if stage == "without z" else stage)
    text = without_z(text) if stage == "without z" else text
    matrices = plain(text)
    assert type(text).loglike is not core.Model.loglike

    p = core.starting_values(matrices)
    p |= {f"{sizes}_{x}": 0.05 for x in "g" * bool(text.n_g) + "z" * bool(text.n_z)}
    p = {name: x * rng.uniform(0.8, 1.2) for name, x in p.items()}
    names = tuple(p)

    def results(model):
        run = model.filter(p)
        yield from [*run.predicted, *run.filtered, run.errors, run.variances]
        yield from [*model.smoother(p), model.loglike(p)]
        yield from [
            *model.loglike_and_score(p, names),
            model.score_by_quarter(p, names),
        ]
        if model.stage == 3:
            theta = np.outer([1, 1.1], [*p.values()])
            xi0 = model.xi0 + np.array([[0], [1]])
            for pair in model.smooth_draws(p, names, theta, xi0, 2 * model.P0):
                yield from pair

    for ours, theirs in zip(results(matrices), results(text), strict=True):
        assert_allclose(ours, theirs, rtol=1e-8, atol=1e-8)


def test_stage_3_has_the_matrices_of_the_guide():
    model = core.stage_model(core.make_sample(hlwlib.load("us"), end="2019Q4"), 3)
    p = {"a_y1": 1.5, "a_y2": -0.6, "a_r": -0.1, "b_pi": 0.7, "b_y": 0.08}
    p |= {"sigma_gap": 0.3, "sigma_pi": 0.8, "sigma_ystar": 0.5}
    system = model.system(p | {"lambda_g": 0.2, "lambda_z": 0.1})
    # With -2 a_r on each g, where the guide misprints -a_r / 2.
    H = [[1, -1.5, 0.6, 0.2, 0.2, 0.05, 0.05], [0, -0.08, 0, 0, 0, 0, 0]]
    F, Q = np.zeros((2, 7, 7))
    F[[0, 0, 1, 2, 3, 4, 5, 6], [0, 3, 0, 1, 3, 3, 5, 5]] = 1
    Q[[0, 0, 3, 3, 5], [0, 3, 0, 3, 5]] = 1.04 * 0.25, 0.01, 0.01, 0.01, 0.09
    for ours, theirs in zip((system.F, system.Q, system.H), (F, Q, H), strict=True):
        assert_allclose(ours, theirs)


@pytest.mark.parametrize("textbook", [False, True])
def test_the_standard_errors_are_the_accelerators(textbook):
    fit = quietly(hlwlib.load("us"), end="2019Q4", textbook=textbook)
    stages = [replace(stage, model=plain(stage.model)) for stage in fit.stages]
    ours = core.standard_errors(core.Estimate(stages, {}, fit.settings), 30, 1)
    assert_allclose(ours.all_series, fit.standard_errors(30, 1).all_series, rtol=1e-7)


def test_a_subclass_changes_the_model():
    class Unmoved(core.Model):
        """Neither g nor z ever moves."""

        def Q(self, p):
            return super().Q({**p, "sigma_g": 0, "sigma_z": 0})

    sample = core.make_sample(hlwlib.load("us"), start="2010Q1", end="2019Q4")
    held = {"a_y1": 1.5, "a_y2": -0.6, "a_r": -0.1, "b_pi": 0.7, "b_y": 0.08}
    settings = core.Settings(fixed=held, lambda_g=0.1, lambda_z=0.1)
    assert np.ptp(core.run_stages(sample, settings, Unmoved).smoothed.rstar) < 1e-8
    assert np.ptp(hlw.fit(sample, settings).smoothed.rstar) > 1e-3


def test_the_five_steps_of_the_docstring_are_the_procedure():
    sample = core.make_sample(hlwlib.load("us"), end="2019Q4")
    steps = textwrap.dedent(procedure.__doc__.split("\n\n")[2])
    exec(steps, found := vars(hlw) | {"sample": sample})
    assert_allclose(found["third"].smoothed, hlw.fit(sample).smoothed, atol=1e-12)


def test_the_inputs_from_raw_series():
    quarters = pd.period_range("2000Q1", periods=6, freq="Q")
    prices = pd.Series(np.exp(np.arange(6).cumsum() / 400), quarters)
    assert_allclose(core.inflation(prices), [1, 2, 3, 4, 5])
    assert_allclose(core.expectations(core.inflation(prices)), [2.5, 3.5])
    for broken in (prices[::-1], prices.drop(quarters[2])):
        with pytest.raises(hlwlib.InputError, match="every quarter, in order"):
            core.inflation(broken)
    with pytest.raises(hlwlib.InputError, match="quarterly PeriodIndex"):
        core.inflation(prices.set_axis(pd.period_range("2000-01", periods=6)))


def test_a_stage_says_what_it_lacks():
    sample = core.make_sample(hlwlib.load("us"))
    with pytest.raises(hlwlib.InputError, match="no stage 4"):
        core.stage_model(sample, 4)
    with pytest.raises(hlwlib.InputError, match="Stage 3 needs lambda_z"):
        core.fit_stage(core.stage_model(sample, 3), fixed={"lambda_g": 0.05})


WITHOUT = {
    "switched off": "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'",
    "absent": "import sys; sys.modules['numba'] = None",
}


@pytest.mark.parametrize("how", WITHOUT)
def test_estimate_works_without_numba(how, tmp_path):
    span = {"start": "2000Q1", "end": "2012Q4"}
    program = f"""{WITHOUT[how]}
from hlwlib._cli import main
for model in ("hlw2017", "trend_cycle"):
    words = "estimate us --start 2000Q1 --end 2012Q4 --draws 20 --model"
    assert main([*words.split(), model, "--out", model]) == 0
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert not done.returncode, done.stderr
    data = hlwlib.load("us")
    slow = hlwlib.load_fit(tmp_path / "hlw2017")
    assert_allclose(slow.smoothed, quietly(data, **span).smoothed, atol=1e-4)
    slow = hlwlib.load_fit(tmp_path / "trend_cycle")
    fast = equations.shelf("trend_cycle").at(data, slow.params, **span)
    assert abs(fast.model.score(data, slow.params, **span)).max() < 1e-4
