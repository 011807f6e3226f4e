"""Many fits give the same numbers in one process, in several, and on a Dask cluster."""

import os
import runpy
import sys
import warnings
from importlib.util import find_spec

import cloudpickle
import joblib
import numpy as np
import pytest

import hlwlib
from hlwlib import hlw
from hlwlib._parallel import run_many
from scripts.contents import ROOT
from tests.conftest import need

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

JOBS = {
    "bootstrap": lambda fit, n: hlw.uncertainty.bootstrap(fit, 4, n_jobs=n).paths[
        "smoothed_error"
    ],
    "chains": lambda fit, n: hlw.bayes.sample(
        fit, chains=2, draws=10, thin=1, burn=100, n_jobs=n
    ).draws["rstar"],
    "table": lambda _, n: (
        hlw.uncertainty.simulate_break_table(50, replications=600, n_jobs=n).medians
    ),
    "real time": lambda fit, n: (
        hlw.realtime.expanding(fit, "2019Q2", n_jobs=n).vintages
    ),
    "grid": lambda fit, n: (
        hlw.diagnostics.profile(fit.stages[2], "a_r", [-0.1, -0.05], n_jobs=n).table
    ),
    "starts": lambda fit, n: hlw.diagnostics.maxima(fit.stages[0], 3, n_jobs=n).table,
    "standard errors": lambda fit, n: (
        hlw.standard_errors(fit.stages[2], 40, n_jobs=n).states
    ),
}


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hlwlib.EstimationWarning)
        return hlwlib.estimate(hlwlib.load("us"), end="2019Q4")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    need(find_spec("distributed"), "the extra hlwlib[dask] is not installed")
    import distributed

    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path_factory.mktemp("dask")),
    )
    with cluster, distributed.Client(cluster, timeout=120) as connected:
        yield connected


def tasks_done(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return sum(counts.values())


@pytest.mark.parametrize("name", JOBS)
def test_a_dask_cluster_gives_the_numbers_of_one_process(fit, client, name):
    before = tasks_done(client)
    with joblib.parallel_config(backend="dask"):
        spread = JOBS[name](fit, -1)
    assert tasks_done(client) > before
    np.testing.assert_array_equal(spread, JOBS[name](fit, 1))


@pytest.mark.parametrize("name", ["bootstrap", "chains", "table"])
def test_two_workers_give_the_numbers_of_one(fit, name):
    np.testing.assert_array_equal(JOBS[name](fit, 2), JOBS[name](fit, 1))


def test_results_come_in_order_from_other_processes():
    found = list(run_many(lambda x: (x, os.getpid()), range(9), label="", n_jobs=2))
    assert [x for x, _ in found] == list(range(9))
    assert os.getpid() not in {pid for _, pid in found}


@pytest.mark.parametrize("terminal", [False, True])
def test_the_bar_shows_only_where_someone_is_watching(terminal, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    # tqdm reads TQDM_DISABLE once, when it is imported, so spy on the request.
    asked = {}
    monkeypatch.setattr(
        "hlwlib._parallel.tqdm", lambda items, **options: asked.update(options) or items
    )
    assert list(run_many(abs, [-1, -2], label="fits", n_jobs=1)) == [1, 2]
    assert (asked["desc"], asked["total"]) == ("fits", 2)
    assert asked.get("disable", False) != terminal


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize(
    "script", sorted((ROOT / "scripts/results").glob("[!_]*.py")), ids=lambda x: x.stem
)
def test_what_a_script_defines_can_be_sent_to_a_worker(script):
    # A worker cannot import __main__, so whatever pickles by name alone is lost there.
    names = runpy.run_module(f"scripts.results.{script.stem}", run_name="unimportable")
    own = [x for x in names.values() if getattr(x, "__module__", "") == "unimportable"]
    received = cloudpickle.loads(cloudpickle.dumps(own))
    assert [x.__name__ for x in received] == [x.__name__ for x in own]
