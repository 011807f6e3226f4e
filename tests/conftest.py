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


def need(condition, reason):
    """Skip a test that lacks something, or fail it where nothing may be skipped."""
    if not condition:
        (pytest.fail if os.environ.get("HLWLIB_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of publishers' files (data/) and the authors' output (expected/)."""
    need((REFERENCE / "expected").is_dir(), "the reference files are not in ../shared")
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
