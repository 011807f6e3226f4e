"""Feed the parser damaged models: ``python -m scripts.fuzz SECONDS [SEED]``.

Each text must give a result or an InputError. An audit hook watches for any code that
is compiled or run while a text is read, and the slowest case is reported.
"""

import itertools
import re
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hlwlib import InputError, equations

_WORDS = [
    *"( ) [ ] [-1] [-40] [0] , = := ~ + - * / ^ # 0 1e999 1e-320 inf .5 2020Q2".split(),  # noqa: SIM905
    *(
        "corr(",
        "\ncorr(gap, g) := 0.5\n",
        "\ncorr(inflation, ystar) ~ uniform(-1, 1)\n",
        "\ncorr(g, z) = 1\n",
        "*interest[-1]",
        "*inflation[-2]",
        "*during(2016, 2017M6)",
        "2016M13",
        "mean=",
        "sd=",
        "beta(mean=0.7, sd=0.1)",
        "gamma(mean=1e300, sd=1e-300)",
        "(-1)",
        "[t-1]",
        "%",
        ";",
    ),
    *(
        "shock(",
        "shock(1)",
        "during(",
        "free(",
        "normal(0, 1)",
        "diffuse",
        "stationary",
    ),
    *(
        "\n",
        ", tails=3",
        ", volatility=0.1",
        "lower=",
        "log(",
        "\0",
        "é",
        "²",
        "\ud800",
    ),
    *(
        "__import__('os')",
        "lambda: 0",
        "{0.__class__}",
        "9" * 5000,
        "(" * 400,
        "-" * 900,
    ),
]
_COLUMNS = (
    "gdp_log inflation inflation_expectations interest unemployment exchange_rate"
)


def damaged(rng: np.random.Generator) -> str:
    """Return a model from the shelf with a few words or lines changed."""
    text = re.sub("#.*", "", equations.shelf(rng.choice(equations.SHELF)).text)
    text = text.replace(":=", "=") if rng.random() < 0.2 else text
    parts = re.findall(r".*\n" if rng.random() < 0.25 else r"\w+ *|\W *", text)
    for _ in range(rng.geometric(0.5)):
        source = _WORDS if rng.random() < 0.4 else parts or _WORDS
        i, new = rng.integers(len(parts) + 1), source[rng.integers(len(source))]
        parts[i : i + rng.integers(2)] = [new] * rng.choice([0, 1, 1, 1, 1, 2, 60])
    return "".join(parts)


def ask(fit: equations.Fit, rng: np.random.Generator) -> None:
    """Put one of the questions to a fit, about one of its series."""
    names, date = [*fit.smoothed, *fit.data], fit.quarters[-1]
    name, given = names[rng.integers(len(names))], dict.fromkeys(fit.data, 1.0)
    questions: list[Callable[[], Any]] = [
        lambda: fit.responses(4),
        lambda: fit.decomposition(name),
        lambda: fit.scenario(2, given | {name: [0.5]}),
        lambda: fit.judge({name: {date: (1.0, 0.5)}}).shocks,
        lambda: None,
    ]
    questions[rng.integers(len(questions))]()


def run(
    rng: np.random.Generator, cases: int | None = None, seconds: float = np.inf
) -> Counter[str]:
    """Try texts until there are enough, and count what became of them."""
    quarters = pd.period_range("2015Q1", periods=32, freq="Q")
    data = pd.DataFrame(rng.normal(size=(32, 6)), quarters, _COLUMNS.split())
    holed = data.mask(rng.random(data.shape) < 0.04)
    months = holed.set_axis(pd.period_range("2015-01", periods=len(data), freq="M"))
    tables = [data, data, data, holed, months]
    for name in equations.SHELF:  # loads every module that reading a text needs
        equations.shelf(name)
    counts, reading, began = Counter[str](), [""], time.process_time()

    def watch(event: str, _: Any) -> None:
        if reading[0] and event in ("exec", "compile", "os.system", "subprocess.Popen"):
            # SciPy builds each frozen distribution's methods from its own source.
            caller = sys._getframe(1).f_code.co_filename
            counts["code run"] += "scipy" not in caller

    if cases is None:  # a hook cannot be removed, so the tests do without
        sys.addaudithook(watch)
    for _ in itertools.islice(itertools.count(), cases):
        text, start = damaged(rng), time.process_time()
        if start - began > seconds:
            break
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                reading[0] = text
                try:
                    model = equations.parse(text)
                finally:
                    reading[0] = ""
                model.latex()
                fit = model.at(tables[rng.integers(len(tables))])
                assert fit.loglike < np.inf and len(fit.smoothed)
                ask(fit, rng)
            counts["evaluated"] += 1
        except InputError:
            counts["refused"] += 1
        except Exception as error:
            error.add_note(ascii(text))
            raise
        spent = round(1000 * (time.process_time() - start))
        counts["slowest, ms"] = max(counts["slowest, ms"], spent)
    assert not counts["code run"]
    return counts


if __name__ == "__main__":
    limit, seed = float(sys.argv[1]), int([*sys.argv, "0"][2])
    print(dict(run(np.random.default_rng(seed), seconds=limit)))
