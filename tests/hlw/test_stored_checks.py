"""The stored results of the replication, audit and real-time chapters are current."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hlwlib.book import stored
from scripts.results import audit, audit_simulation, real_time, releases

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


@pytest.fixture
def downloads(shared, monkeypatch):
    monkeypatch.setenv("HLWLIB_DATA", str(shared / "data"))


def assert_stored(name, tables, atol=1e-4):
    kept = stored(name).tables
    for table, fresh in tables.items():
        assert len(fresh)
        rows = kept[table].loc[fresh.index, fresh.columns]
        assert_allclose(rows, fresh, rtol=1e-5, atol=atol, err_msg=table)


def test_releases(downloads):
    # The paths are stored to four decimals, so one may round the other way.
    assert_stored("releases", releases.compute(draws=0), atol=1.1e-4)


def test_audit(downloads):
    fresh = audit.compute(("us",)) | {"ridge": audit.ridge((0.025, 0.1))}
    assert_stored("audit", fresh)


@pytest.mark.fixed_seed
def test_audit_simulation():
    fresh = audit_simulation.compute(replications=2, n_jobs=1)
    assert_stored("audit_simulation", {"lambda_z": fresh}, atol=1.1e-4)


def test_real_time():
    assert_stored("real_time", real_time.bundled_us("2019Q2", n_jobs=1))


def test_real_time_against_published(downloads):
    fresh = real_time.against_published("ea", n_jobs=1)
    assert_stored("real_time", {"published": pd.concat({"ea": fresh})})
