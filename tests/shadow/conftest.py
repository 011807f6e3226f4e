import warnings

import pytest

from hlwlib import EstimationWarning, shadow


@pytest.fixture(scope="session")
def us():
    return shadow.load()


@pytest.fixture(scope="session")
def short_run(us):
    """Short chains on a short sample that ends at the bound."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimationWarning)
        return shadow.sample(
            us, start="2000Q1", end="2011Q4", draws=60, burn=200, chains=2
        )
