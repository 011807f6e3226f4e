"""A short run of every kind of result, for the tests that hold for all of them."""

import warnings
from functools import cache

import hlwlib
from hlwlib import equations, hlw, shadow
from hlwlib.hlw.anchored._results import mode

SPAN = "2003Q1", "2017Q4"
SHORT = {"draws": 10, "burn": 100, "chains": 2, "n_jobs": 1}
TREND = """
interest    = inflation_expectations + rstar + shock(sigma_r)
rstar       = rstar[-1] + shock(sigma_rstar)
sigma_r     ~ gamma(40, 0.025)
sigma_rstar ~ gamma(4, 0.1)
rstar[0]    ~ normal(2, 3)
"""
# The cubic has a lesser peak at a = -1, to which the declared start leads.
TWO_PEAKS = """
interest = rstar + (a^3 - 3*a) + shock(3)
rstar    = rstar[-1] + shock(0.01)
a        ~ free(0.7)
rstar[0] ~ normal(-8, 0.3)
"""


def trend(tails=""):
    return equations.parse(TREND.replace("(sigma_r)", f"(sigma_r{tails})"))


def staged(**options):
    def run(data):
        fit = hlwlib.estimate(data, start="1985Q1", end=SPAN[1], **options)
        return fit._asking(draws=20)

    return run


#: By name, how to estimate from some data. Each departs from the default options.
RUNS = {
    "hlw": staged(),
    "hlw, other method": staged(method="ml-g", statistic="MW", textbook=True),
    "hlw, held": staged(lambda_z=0.03, fixed={"b_pi": 0.7}, bounds={"b_y": (0.05, 1)}),
    "hlw, other start": staged(
        model="hlw2023",
        kappa_windows={"kappa_crisis": ("2008Q3", "2009Q2")},
        initial_state={1: [890, 889, 888]},
    ),
    "fit.bayes": lambda data: hlwlib.estimate(data, None, *SPAN).bayes(
        {"b_y": 0.1}, thin=1, seed=3, initial_z_sd=1.0, **SHORT
    ),
    "bayes.sample": lambda data: hlw.bayes.sample(
        hlwlib.estimate(data, None, *SPAN), thin=2, **SHORT
    ),
    "equations": lambda data: trend().fit(data, *SPAN),
    "equations, starts": lambda data: equations.parse(TWO_PEAKS).fit(
        data, *SPAN, starts=30, seed=4
    ),
    "equations, tails": lambda data: trend(", tails=5").fit(data, *SPAN),
    "equations, at": lambda data: trend().at(
        data, {"sigma_r": 3.0, "sigma_rstar": 0.05}, *SPAN
    ),
    "posterior": lambda data: trend().sample(data, *SPAN, thin=2, seed=5, **SHORT),
    "posterior, tails": lambda data: trend(", tails=5").sample(data, *SPAN, **SHORT),
    "anchored": lambda data: hlwlib.estimate(
        data, "anchored", *SPAN, priors={"sigma_z": 0.1}, thin=1, seed=2, **SHORT
    ),
    "anchored mode": lambda data: mode(data, *SPAN, "sigma_z := 0.1"),
    "trends": lambda data: hlwlib.estimate(
        data, "trends", *SPAN, dof=20, lags=2, thin=1, seed=6, **SHORT
    ),
}


def quietly(run, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hlwlib.EstimationWarning)
        return run(*arguments)


@cache
def result(name):
    """Return one of the runs, or that of the shadow-rate model, on the US data."""
    if name != "shadow":
        return quietly(RUNS[name], hlwlib.load("us"))
    options = SHORT | {"start": "2000Q1", "end": "2012Q4", "burn": 20}
    return quietly(lambda: shadow.sample(shadow.load(), **options))
