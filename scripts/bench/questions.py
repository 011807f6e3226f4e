"""Each question to a fitted model, as a share of the time that the fit took."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

import hlwlib
from hlwlib import equations
from scripts.bench import best_times


def shares(estimate: Callable[[], Any], name: str, given: Any, rounds: int) -> Any:
    """Time the fit and its questions in turn. No answer is kept from an earlier one."""
    fit = estimate()
    view = {name: {fit.smoothed.index[-1]: (fit.smoothed[name].iloc[-1] + 0.5, 1.0)}}

    def fresh() -> Any:
        """Return the result as the estimate leaves it: with its own series only."""
        copy = replace(fit)
        vars(copy).update(
            {x: vars(fit)[x] for x in ("_tables", "_faults") if x in vars(fit)}
        )
        return copy

    calls = {
        "fit": estimate,
        "responses": lambda: fresh().responses(20),
        "shocks": lambda: fresh().shocks,
        "decomposition": lambda: fresh().decomposition(name),
        "scenario": lambda: fresh().scenario(8, given),
        "judge": lambda: fresh().judge(view).smoothed,
    }
    if type(fit) is equations.Posterior:
        calls["marginal"] = lambda: fresh().log_marginal_likelihood()
    times = pd.Series(best_times(calls, rounds))
    return pd.Series({"fit, ms": 1000 * times.fit, **(times / times.fit).drop("fit")})


if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    us, shelf = hlwlib.load("us")[:"2019Q4"], equations.shelf
    rates = {"interest": 3, "inflation_expectations": 2}
    cases: dict[str, Any] = {
        "three stages": (lambda: hlwlib.estimate(us), "rstar", {"interest": 3}, 9),
        "local_level": (lambda: shelf("local_level").fit(us), "level", {"level": 2}, 9),
        "mnz": (lambda: shelf("mnz").fit(us), "gap", {"gap": 0}, 9),
        "hlw": (lambda: shelf("hlw").fit(us), "rstar", rates, 9),
        "drifting_is": (lambda: shelf("drifting_is").fit(us), "rstar", rates, 9),
        "stationary_z, sampled": (
            lambda: shelf("stationary_z").sample(us),
            "rstar",
            rates,
            2,
        ),
        "anchored": (
            lambda: hlwlib.estimate(us, "anchored"),
            "rstar",
            {"interest": 3},
            2,
        ),
    }
    with threadpool_limits(1):
        table = pd.DataFrame({label: shares(*case) for label, case in cases.items()}).T
    print("The US to 2019Q4. Each question's time is a share of the fit's.")
    print(
        table[["fit, ms", *table.columns.drop("fit, ms")]].round(2).to_string(na_rep="")
    )
