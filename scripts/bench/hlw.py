"""The HLW estimator beside statsmodels, its scaling, and what a user waits for."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hlwlib
from hlwlib import core, hlw
from scripts.bench import _statsmodels_hlw as rival
from scripts.bench import best_times

DRAWS = 5000


def side_by_side(sample: hlw.Sample) -> None:
    """Time the same three jobs in both libraries, once they are seen to agree."""
    fit, (model, theta) = hlw.fit(sample), rival.fit(sample)
    stage = fit.stages[2]
    V = hlw.parameter_covariance(stage).to_numpy()
    for other, top in ((model, theta), rival.fit(sample, direct=False)):
        assert abs(other.loglike(top) - fit.loglike) < 1e-2
        states = other.smoothed(top)[0]
        assert abs(4 * states[3] + states[5] - fit.smoothed.rstar).max() < 1e-4
    usual = rival.StageModel(sample, 3, **model.ratios)
    usual.ssm.filter_univariate = False
    theirs = rival.rstar_errors(model, theta, V, 1000).mean()
    assert abs(theirs / fit.standard_errors().states.rstar.mean() - 1) < 0.05

    jobs: dict[str, tuple[Any, Any, tuple[int, int, int]]] = {
        "one Stage 3 likelihood": (
            partial(stage.model.loglike, stage.values),
            partial(model.loglike, theta),
            (20, 50, 20),
        ),
        "  their default filter": (
            partial(stage.model.loglike, stage.values),
            partial(usual.loglike, theta),
            (20, 50, 20),
        ),
        "three stages": (
            partial(hlw.fit, sample),
            partial(rival.fit, sample),
            (25, 3, 1),
        ),
        "  their MLEModel.fit": (
            partial(hlw.fit, sample),
            partial(rival.fit, sample, direct=False),
            (25, 3, 1),
        ),
        f"{DRAWS} draws": (
            partial(hlw.standard_errors, stage, DRAWS),
            partial(rival.rstar_errors, model, theta, V, DRAWS),
            (16, 2, 1),
        ),
    }
    print(
        f"{'US, 1961-2019':24}{'hlwlib':>12}{'statsmodels':>14}{'ratio':>8}{'aim':>6}"
    )
    for name, (ours, job, (aim, rounds, calls)) in jobs.items():
        a, b = best_times({"a": ours, "b": job}, rounds, calls).values()
        print(f"{name:24}{1e3 * a:9.3f} ms{1e3 * b:11.3f} ms{b / a:8.1f}{aim:6}")


def unaccelerated(sample: hlw.Sample) -> None:
    """Time the core by itself, beside the same jobs with the accelerator."""
    fast, plain = hlw.fit(sample), core.run_stages(sample, core.Settings())
    assert abs(plain.smoothed - fast.smoothed).max(axis=None) < 1e-5
    jobs: dict[str, Any] = {
        "one Stage 3 likelihood": lambda f: f.stages[2].model.loglike(
            f.stages[2].values
        ),
        "three stages": lambda f: core.run_stages(
            sample, f.settings, type(f.stages[2].model)
        ),
        f"{DRAWS} draws": lambda f: core.standard_errors(f, DRAWS),
    }
    print(f"\n{'On one core':24}{'accelerated':>12}{'the core':>14}{'ratio':>8}")
    for name, job in jobs.items():
        a, b = best_times(
            {"a": partial(job, fast), "b": partial(job, plain)}, 2
        ).values()
        print(f"{name:24}{1e3 * a:9.3f} ms{1e3 * b:11.0f} ms{b / a:8.0f}")


def longer(fit: hlw.Estimate, times: int) -> hlw.Sample:
    """Simulate a sample that is some multiple of the US sample's length."""
    sample, stage = fit.sample, fit.stages[2]
    T = times * len(sample.quarters)
    series = {name: np.resize(x, T + 4) for name, x in sample.series.items()}
    quarters = pd.period_range(sample.quarters[0], periods=T)
    model = replace(stage.model, sample=hlw.Sample(sample.edition, quarters, series))
    # Smaller ratios keep the trends' whole drift what it is in the US sample.
    truth = {**stage.values, "lambda_g": 0.05 / times, "lambda_z": 0.03 / times}
    return hlw.simulate(model, truth, np.random.default_rng(0))[0]


def scaling(sample: hlw.Sample) -> None:
    """Time each job on a sample and on one ten times as long."""
    short, long = (hlw.fit(longer(hlw.fit(sample), times)) for times in (1, 10))
    jobs = {
        "one Stage 3 likelihood": lambda f: f.stages[2].model.loglike(
            f.stages[2].values
        ),
        "break tests": lambda f: (
            hlw.growth_break_test(f.stages[0]),
            hlw.is_curve_break_test(f.stages[1]),
        ),
        "three stages": lambda f: hlw.fit(f.sample),
        "400 draws": lambda f: hlw.standard_errors(f.stages[2], 400, n_jobs=1),
    }
    print("\nTime for ten times the sample, as a multiple")
    for name, job in jobs.items():
        a, b = best_times({"a": partial(job, short), "b": partial(job, long)}).values()
        print(f"{name:24}{b / a:8.1f}")

    print("\nPeak memory of the draws")
    for draws in (2_000, 50_000):
        tracemalloc.start()
        short.standard_errors(draws)
        print(f"{draws:6} draws{tracemalloc.get_traced_memory()[1] / 1e6:20.1f} MB")
        tracemalloc.stop()


def waits() -> None:
    """Time what a user waits for in a new process, beside the bare imports."""
    imports = "import pandas, scipy.optimize, numba, matplotlib.pyplot"
    edited = (
        "import hlwlib; model = hlwlib.equations.shelf('hlw');"
        "model = model.edit('z = rho*z[-1] + shock(sigma_z)\\nrho ~ free(0.9)');"
        "model.fit(hlwlib.load('us'), end='2019Q4').summary()"
    )
    with tempfile.TemporaryDirectory() as folder:

        def run(*arguments: str) -> tuple[float, float]:
            start = time.perf_counter()
            child = subprocess.Popen(
                [sys.executable, *arguments],
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            _, status, usage = os.wait4(child.pid, 0)
            assert status == 0
            peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
            return time.perf_counter() - start, peak

        base = min(run("-c", imports)[0] for _ in range(4))
        command = "-m", "hlwlib", "estimate", "us", "--out", folder
        jobs = {
            "estimate us, first run": (run(*command), 6),
            "estimate us, later run": (min(run(*command) for _ in range(3)), 2),
            "a newly edited model": (run("-c", edited), 3),
        }
    print(f"\n{'A new process':24}{'seconds':>8}{'ratio':>8}{'aim':>6}{'peak':>9}")
    print(f"{'the imports alone':24}{base:8.1f}")
    for name, ((seconds, peak), aim) in jobs.items():
        print(f"{name:24}{seconds:8.1f}{seconds / base:8.1f}{aim:6}{peak:6.0f} MB")


def anchored(sample: hlw.Sample) -> None:
    """Time a default run of the anchored model in tuned statsmodels likelihoods."""
    model, theta = rival.fit(sample)
    unit = best_times({"": partial(model.loglike, theta)}, 50, 20)[""]
    data = hlwlib.load("us")[:"2020Q4"]
    hlw.anchored.sample(data, seed=9)  # compiles
    print(
        f"\n{'Anchored, 240 quarters':24}{'seconds':>8}{'likelihoods':>13}  (aim 25000)"
    )
    for seed in range(3):
        start = time.perf_counter()
        checks = hlw.anchored.sample(data, seed=seed).diagnostics
        seconds = time.perf_counter() - start
        print(
            f"seed {seed:<19}{seconds:8.1f}{seconds / unit:13.0f}  R-hat "
            f"{checks.rhat.max():.3f}, {checks.ess_bulk['last rstar']:.0f} draws of r*"
        )


def rule_and_priors() -> None:
    """Time a graded run of the anchored model beside a bare one of anchored_gap."""
    data, seconds = hlwlib.load("us")["1986":], np.zeros(3)
    for seed in range(9):
        marks = [time.process_time()]
        hlw.anchored.sample(data, seed=seed, rule=False)
        marks.append(time.process_time())
        fit = hlw.anchored.sample(data, seed=seed)
        marks.append(time.process_time())
        fit.summary()
        seconds += np.diff([*marks, time.process_time()]) * (seed > 0)  # 0 compiles
    alone, graded = np.cumsum(seconds[1:]) / seconds[0]
    print(f"\nOver anchored_gap: {alone:.2f} to sample, {graded:.2f} with other priors")


if __name__ == "__main__":
    # First, because a child's peak memory counts what its parent held.
    waits()
    us = hlw.make_sample(hlwlib.load("us"), "hlw2017", end="2019Q4")
    print()
    side_by_side(us)
    unaccelerated(us)
    anchored(us)
    rule_and_priors()
    scaling(us)
