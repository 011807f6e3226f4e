"""Fixtures that every test folder shares."""

import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

REFERENCE = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of publishers' files (data/) and the authors' output (expected/)."""
    if not (REFERENCE / "expected").is_dir():
        reason = "the reference files are not in ../shared"
        if os.environ.get("HLWLIB_REQUIRE_REFERENCE"):
            pytest.fail(reason)
        pytest.skip(reason)
    return REFERENCE


@pytest.fixture(scope="session", autouse=True)
def _no_downloads(tmp_path_factory):
    """Keep the tests away from whatever the user has fetched."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HLWLIB_DATA", str(tmp_path_factory.mktemp("downloads")))
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
