"""Each mistake gets its line and its cause, and no text gets anything else."""

import numpy as np
import pandas as pd
import pytest

from hlwlib import InputError, equations
from scripts import fuzz

DATA = pd.DataFrame(
    np.random.default_rng(0).normal(size=(40, 3)),
    pd.period_range("2000Q1", periods=40, freq="Q"),
    ["y", "u", "x"],
)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            "rho ~ free(0)\ny = rho*x + rh*y[-1] + shock(1)",
            2,
            "rh is not a column.*mean rho",
        ),
        ("\n\ny = shock(sigma)", 3, "sigma is not a column"),
        ("y = a*b\na = shock(1)\nb = shock(1)", 1, "a times b is a product of two"),
        ("c := a*a[-1]\ny = c\na = shock(1)", 1, "a times a is a product of two"),
        ("y = x*shock(1)", 1, "shock cannot be multiplied"),
        ("y = x*x*x*x*x + shock(1)", 1, "multiplies over 4"),
        ("y = a*y + shock(1)\na = shock(1)", 1, "circle"),
        ("y = a\na = shock(1)\na[0] ~ normal(x*u, 1)", 3, "cannot hold a product"),
        ("y = shock(1)\ncorr(y, u) := 0", 2, "one shock each, which u is not"),
        ("y = shock(1)\ncorr(y, y) := 0", 2, "two equations"),
        ("y = shock(1)\nu = shock(1) + shock(2)\ncorr(y, u) := 0", 3, "one shock"),
        ("y = shock(1)\nu = shock(1)\ncorr(y, u) := x", 3, "cannot hold the series"),
        ("y = shock(1)\ncorr(y) := 0", 2, "expected corr.a, b."),
        ("y = shock(1)\ncorr(y, u) := 0\ncorr(u, y) := 1", 3, "already"),
        ("y = x[1] + shock(1)", 1, "no expectations of future values"),
        ("y = x(+1) + shock(1)", 1, "no expectations of future values"),
        ("y = x[t+1] + shock(1)", 1, "no expectations of future values"),
        ("y = x_{t-1} + shock(1)", 1, r"a lag is written x\[-1\]"),
        ("y = x[t-2] + shock(1)", 1, r"a lag is written x\[-2\]"),
        ("100*y = x + shock(1)", 1, r"left_side := 100\*y,"),
        ("y = during(2020M5, 2020M3) + shock(1)", 1, "write during"),
        ("y = shock(a)\na ~ beta(mean=0.7, sd=0.5)", 2, "no beta distribution has"),
        ("y = shock(a)\na ~ gamma(mean=-1, sd=1)", 2, "no gamma distribution has"),
        ("y = shock(a)\na ~ gamma(mean=1)", 2, r"write gamma\(mean, sd\)"),
        ("y = shock(a)\na ~ halfnormal(mean=1, sd=1)", 2, r"halfnormal\(mean\)"),
        ("y = log(x) + shock(1)", 1, "cannot hold the series x"),
        ("y = 1/x + shock(1)", 1, "divisor cannot hold"),
        ("y = (x +\n u[1] + shock(1))", 2, "is a lead"),
        ("y = x[+2] + shock(1)", 1, "is a lead"),
        ("y = a + shock(1)\na = b\nb = a", 2, "circle"),
        ("y = u + shock(1)\nu = y + shock(1)", 1, "circle"),
        ("a := b\nb := a[-1]\ny = a", 1, "circle"),
        ("y = y/2 + shock(1)", 1, "circle"),
        (
            "y = level + shock(1)",
            1,
            "level is not a column of the data, has no equation",
        ),
        ("y = shock(1)\na ~ free(1)", 2, "cannot inform a"),
        ("y = shock(1)\nw = a*w[-1] + shock(1)\na ~ free(0.5)", 3, "cannot inform a"),
        ("y = a*b*x + shock(1)\na ~ free(1)\nb ~ free(1)", 3, "cannot tell a from b"),
        (
            "y = shock(a) + shock(b)\na ~ free(1)\nb ~ free(2)",
            3,
            "cannot tell a from b",
        ),
        ("y = shock(1)\ny = shock(2)", 2, "line 1 has y = already"),
        ("y = (x + shock(1)\n\n", 1, "never closed"),
        ("y = x +\n shock(1)", 1, "end of the line"),
        ("y = 2 x", 1, "expected a sign"),
        ("y = __import__('os')", 1, "no meaning"),
        ("y = exec(x)", 1, "no function exec"),
        ("y = x[-41]", 1, "up to 40"),
        ("a := x[-30]\ny = a[-30]", 2, "past 40 lags"),
        ("y = " + "(" * 50 + "x" + ")" * 50, 1, "nests"),
        ("e := shock(1)\ny = e", 1, "belongs in an equation"),
        ("y = shock(a)\na ~ gamma(-1, 1)", 2, "shape must be above zero"),
        ("y = shock(a)\na ~ free(1, 2, 3)", 2, "outside its bounds"),
        ("y = shock(a)\na ~ normal(0, 1, 50, 60)", 2, "no weight"),
        ("y = shock(a)\na ~ cauchy(0, 1)", 2, "free.start."),
        ("y = shock(1)\ny[0] ~ normal(0, 1)", 2, "column of the data"),
        ("y = w\nw = w[-1] + shock(1)\nw[0] ~ stationary", 3, "unit root"),
        ("y = w\nw = shock(1, tails=5)\nw[0] ~ stationary", 3, "changes in size"),
        ("y = shock(1/0)", 1, "divides by zero"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, line, cause):
    with pytest.raises(InputError, match=f"^Line {line} of the model: .*{cause}"):
        equations.parse(text).fit(DATA)


@pytest.mark.parametrize(
    ("text", "data", "cause"),
    [
        ("# nothing", DATA, "no equation"),
        ("y = shock(1) " * 3000, DATA, "limit is 20,000"),
        ("y = a[-30] + b[-30]\na = shock(1)\nb = shock(1)", DATA, "62 states"),
        ("w = shock(1)", DATA, "No equation of the model is for a column"),
        ("y = x", DATA, "impossible"),
        ("y = a + b + shock(1)\na = a[-1]\nb = b[-1]", DATA, "cannot settle"),
        ("y = shock(1)", DATA.reset_index(), "PeriodIndex"),
        ("y = shock(1)", DATA.assign(y="a"), "Column y has 'a' for 2000Q1"),
        ("y = shock(1)", DATA.assign(y=np.nan), "no value"),
        ("y = w\nw = x + shock(1)", DATA.drop(DATA.index[5]), "needs x for 2001Q2"),
    ],
)
def test_a_model_that_cannot_use_the_data_says_why(text, data, cause):
    with pytest.raises(InputError, match=cause):
        equations.parse(text).fit(data)


def test_parameters_forecasts_and_samples_name_what_they_lack():
    model = equations.parse("y = slope*x + shock(1)\nslope ~ free(1)")
    for call, cause in [
        (lambda: model.loglike(DATA, {"slop": 1}), "Did you mean slope"),
        (lambda: model.loglike(DATA, {}), "No value is given for slope"),
        (lambda: model.fit(DATA).forecast(2), "needs x for 2010Q1"),
        (lambda: model.sample(DATA), "Line 2.*needs a prior"),
        (lambda: model.fit(DATA, start="1990Q1"), "allow 2000Q1 to 2009Q4"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


def test_mutated_texts_give_a_result_or_an_input_error():
    counts = fuzz.run(np.random.default_rng(0), cases=400)
    assert counts["refused"] > 100 and counts["evaluated"] > 10
