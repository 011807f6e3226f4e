"""The US data and their fit, unless a file has its own."""

import pytest

import hlwlib
from tests.hlw.cases import quietly


@pytest.fixture(scope="module")
def us():
    return hlwlib.load("us")


@pytest.fixture(scope="module")
def fit(us):
    return quietly(us, end="2019Q4")
