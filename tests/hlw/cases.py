"""The authors' runs, and how to repeat each."""

import functools
import json
import warnings

import pandas as pd

import hlwlib

# The Oxford index's August 2020 release, for 2020Q1 and 2020Q2.
COVID = {
    "us": (17.4396, 72.2967),
    "ca": (14.6484, 71.7473),
    "ea": (24.2436, 69.7634),
    "uk": (14.2747, 72.8132),
}
RUNS = [f"{model}-{economy}" for model in ("hlw2017", "hlw2020") for economy in COVID]
RUNS.append("hlw2020-us-2020q1")
PATHS = ["rstar", "g", "z", "output_gap"]
WORKBOOKS = [
    (f"HLW_current_estimates_{release}.xlsx", economy)
    for release in ("2023Q2", "2025Q4")
    for economy in ("us", "ca", "ea")
] + [("LW_current_estimates_2025Q2.xlsx", "us")]


def quietly(data, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hlwlib.EstimationWarning)
        return hlwlib.estimate(data, *args, **options)


def codes(result):
    return [found.code for found in result.findings]


def read_run(shared, run):
    """Return a run's data, the authors' record and the authors' paths."""
    record = json.loads((shared / "expected" / f"{run}.json").read_text())
    data = hlwlib.read_inputs(shared / record["input"])
    if record["model"] == "hlw2020":
        data["covid"] = 0.0
        data.loc["2020Q1":"2020Q2", "covid"] = COVID[run.split("-")[1]]
    return data, record, pd.read_csv(shared / "expected" / f"{run}.csv")


@functools.cache
def repeat(shared, run):
    """Return our fit, the authors' record and the authors' paths."""
    data, record, paths = read_run(shared, run)
    return quietly(data, record["model"], record["start"], record["end"]), record, paths
