"""Which r* would have served best at the time? The rules, the entries and the run.

Needs ``hlwlib fetch vintages trends panel``. Set ``HLWLIB_CHECKPOINTS`` to a folder to
make an interrupted run resume.

The rules
---------
These rules and every prior were fixed before the first run. No entry is tuned to it.

1. At each *origin*, a fourth quarter, each entry gives r* for that quarter and a 90%
   band. For the US it sees GDP and core PCE prices as the Philadelphia Fed recorded
   them in the next quarter. Interest rates and surveys are never revised. Unemployment
   is the latest vintage's, and so is every series of the panel, cut at the origin.
2. All entries see the same inflation and short rate, and have their default priors.
   ``trends_loose`` has the authors' looser one. ``global`` has the seven economies of
   its paper, with the start and the lower bound that ``trends`` has.
3. The *outcome* is the mean real rate 9 to 20 quarters after the origin, in the latest
   vintage. The *final* estimate is the same entry's for that quarter, from the latest
   vintage to 2019Q4.
4. The first score is the mean absolute error against the outcome. The second is the
   mean absolute revision to the final estimate. Each case counts for at most ``CAP``
   points, so that one wild estimate cannot decide the contest.
5. Coverage is the share of bands that hold the final estimate, and the share that hold
   the outcome. A naive rule's band is 1.645 root mean squares of its own past errors,
   among those whose outcome was known at the origin.
6. Each entry is set beside last year's rate on the same cases. The origins are cut into
   four blocks of consecutive years. A difference's standard error is that of the mean
   of the four blocks' means, and it is significant beyond 3.18 of them: Student's t at
   5%.
7. An estimate is scored whatever its grade. If a model refuses the data, it takes last
   year's rate and that rule's band, and the failure is counted.

``monthly_trend`` has no entry, as there are no monthly vintages here.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import joblib
import numpy as np
import pandas as pd

import hlwlib
from hlwlib import equations, hlw, trends
from hlwlib._parallel import run_many
from hlwlib.shadow._chains import Run
from hlwlib.shadow._data import select
from hlwlib.shadow._model import model_of
from hlwlib.shadow._sample import draw_posterior
from hlwlib.statespace._summaries import convergence
from scripts.results import store
from scripts.results._as_of import FINAL, SURVEYS, panel, us_as_of
from scripts.results._graded import ungraded
from scripts.results.extensions import BASELINE

CAP, NEAR, FAR = 5.0, 9, 20
ORIGINS = {"us": range(1996, 2016), "panel": range(1999, 2015)}
SEVEN = [
    "United States",
    "Germany",
    "United Kingdom",
    "France",
    "Canada",
    "Italy",
    "Japan",
]
SHORT = {"chains": 2, "seed": 0}
SAMPLERS: dict[str, Any] = {
    "anchored": SHORT | {"draws": 150, "thin": 1, "burn": 150},
    "shadow": SHORT | {"draws": 600, "burn": 400},
    "global": SHORT | {"draws": 400, "burn": 150},
    "trends": SHORT | {"draws": 1000, "burn": 400},
}
#: Models of equations, at their mode. Their bands take the parameters as known.
MODES = {
    "hlw_one_stage": equations.shelf("hlw"),
    "hlw_priors": BASELINE,
    **{
        x: equations.shelf(x)
        for x in ("stationary_z", "drifting_is", "okun", "open_economy")
    },
}
#: A column that an entry needs, beyond the usual inputs.
NEEDS = {
    "okun": "unemployment",
    "open_economy": "exchange_rate",
    "anchored_surveys": "interest_survey",
    "trends_surveys": "interest_survey",
    "convenience": "baa",
    "safety_liquidity": "baa",
}
Entry = Callable[[], pd.DataFrame]


def _of_draws(draws: np.ndarray, dates: pd.Index) -> pd.DataFrame:
    ends = np.quantile(np.concatenate(draws), [0.5, 0.05, 0.95], axis=0)
    path = pd.DataFrame(ends.T, dates, ["rstar", "low", "high"])
    rhat, ess = convergence(draws[..., -1])
    return path.assign(rhat=rhat, noise=1.25 * draws[..., -1].std() / np.sqrt(ess))


def _of_fit(fit: Any) -> pd.DataFrame:
    low, high = fit.band("rstar")
    return pd.DataFrame({"rstar": fit.smoothed.rstar, "low": low, "high": high})


def entries(data: pd.DataFrame) -> dict[str, Entry]:
    """By name, how each model turns one economy's data into r* with its band."""
    plain = data.drop(columns=SURVEYS, errors="ignore")

    @cache
    def anchored(rule: bool = True, surveys: bool = False) -> Any:
        rows = data if surveys else plain
        return ungraded(rows, rule=rule, **SAMPLERS["anchored"])

    def of(posterior: Any) -> pd.DataFrame:
        return _of_draws(posterior.draws["rstar"], posterior.quarters)

    def trend(rows: pd.DataFrame = plain, **options: Any) -> pd.DataFrame:
        options |= SAMPLERS["trends"]
        return of(hlwlib.estimate(rows, "trends", n_jobs=1, **options))

    def shadow_rate() -> pd.DataFrame:
        """Take the anchored model's gap, since the CBO's has seen later data."""
        yields = data.filter(like="yield_")
        if yields.empty:
            yields = data.filter(["long_rate"]).rename(
                columns={"long_rate": "yield_10y"}
            )
        rows = yields.assign(short_rate=data.interest, inflation=data.inflation)
        rows = rows.assign(gap=anchored().smoothed.output_gap).dropna(subset="gap")
        model = model_of(rows, variant="baseline" if yields.size else "no_yields")
        run = Run(**SAMPLERS["shadow"])
        found = draw_posterior(select(rows, model, None, None), model, run, n_jobs=1)
        return _of_draws(found.series("real_rate_trend"), rows.index)

    def mode(model: equations.Model) -> Entry:
        return lambda: _of_fit(model.fit(plain))

    found: dict[str, Entry] = {
        "published": lambda: _of_fit(
            hlw.fit(hlw.make_sample(plain))._asking(draws=500)
        ),
        **{name: mode(model) for name, model in MODES.items()},
        "anchored": lambda: of(anchored()),
        "anchored_gap": lambda: of(anchored(rule=False)),
        "anchored_surveys": lambda: of(anchored(surveys=True)),
        "shadow": shadow_rate,
        "trends": trend,
        "trends_loose": lambda: trend(dof=6),  # q + 3, as the authors' looser prior
        "trends_surveys": lambda: trend(data),
        "convenience": lambda: trend(variant="convenience"),
        "safety_liquidity": lambda: trend(variant="safety_liquidity"),
    }
    return {x: f for x, f in found.items() if NEEDS.get(x, "interest") in data}


def paths(task: tuple[str, str, pd.Period]) -> dict[tuple[str, str], pd.DataFrame]:
    """By economy and entry, the paths from the data to an origin."""
    warnings.simplefilter("ignore")
    contest, economy, origin = task
    if economy == "world":
        seven = {str(i): panel()[name][:origin] for i, name in enumerate(SEVEN)}
        options = SAMPLERS["global"] | {"centre": True, "lower_bound": 0.25}
        world = trends.sample(seven, "global", n_jobs=1, **options)
        return {
            (name, "global"): _of_draws(world.draws[f"rstar_{i}"], world.quarters)
            for i, name in enumerate(SEVEN)
        }
    data = us_as_of(origin) if contest == "us" else panel()[economy][:origin]
    found = {}
    for name, entry in entries(data).items():
        try:
            found[economy, name] = entry()
        except hlwlib.InputError:
            found[economy, name] = pd.DataFrame(columns=["rstar", "low", "high"])
    return found


def real_rate(data: pd.DataFrame) -> pd.Series:
    """Return the short rate less the last year's inflation."""
    return data.interest - data.inflation_expectations


def outcomes(rate: pd.Series) -> pd.Series:
    """Return, for each quarter, the mean real rate 9 to 20 quarters later."""
    return rate.rolling(FAR - NEAR + 1).mean().shift(-FAR)


def naive(contest: str, economy: str, origin: pd.Period) -> dict[str, pd.DataFrame]:
    """By rule, its path and band from the data to an origin."""
    rates = pd.DataFrame({x: real_rate(data) for x, data in panel().items()})[:origin]
    rate = real_rate(us_as_of(origin)) if contest == "us" else rates[economy]
    rules = {
        "last_year": rate.rolling(4).mean(),
        "last_ten_years": rate.rolling(40).mean(),
        "world_last_year": rates.rolling(4).mean().median(axis=1),
    }
    found = {}
    for name, path in rules.items():
        half = 1.645 * np.sqrt(((path - outcomes(rate)) ** 2).mean())
        found[name] = pd.DataFrame(
            {"rstar": path, "low": path - half, "high": path + half}
        )
    return found


def cases(contest: str, found: dict[Any, Any]) -> Iterator[dict[str, Any]]:
    """Yield a row for each economy, origin and entry. None holds an input."""
    economies = {"United States": hlwlib.load("us")} if contest == "us" else panel()
    for economy, data in economies.items():

        def everyone(origin: pd.Period, economy: str = economy) -> dict[str, Any]:
            own = found[contest, economy, origin] | found.get(
                (contest, "world", origin), {}
            )
            models = {name: x for (where, name), x in own.items() if where == economy}
            return naive(contest, economy, origin) | models

        finals, later = everyone(FINAL), outcomes(real_rate(data))
        for origin in (pd.Period(f"{year}Q4") for year in ORIGINS[contest]):
            firsts = everyone(origin)
            for name, path in firsts.items():
                failed = not np.isfinite(path.rstar.get(origin, np.nan))
                first = (firsts["last_year"] if failed else path).loc[origin]
                final = finals[name].rstar.get(origin, np.nan)
                yield {
                    "economy": economy,
                    "year": origin.year,
                    "entry": name,
                    "error": first.rstar - later[origin],
                    "revision": final - first.rstar,
                    "below": first.rstar - first.low,
                    "above": first.high - first.rstar,
                    "failed": int(failed),
                    "rhat": first.get("rhat", np.nan),
                    "noise": first.get("noise", np.nan),
                }


def main() -> None:
    """Run both contests, and store every case."""
    places = {"us": ["United States"], "panel": ["world", *panel()]}
    tasks = [
        (contest, economy, origin)
        for contest, years in ORIGINS.items()
        for economy in places[contest]
        for origin in [*(pd.Period(f"{year}Q4") for year in years), FINAL]
    ]
    remembered = joblib.Memory(os.environ.get("HLWLIB_CHECKPOINTS"), verbose=0).cache
    from scripts.results.scoreboard import paths  # by a name that the workers know

    found = dict(
        zip(tasks, run_many(remembered(paths), tasks, label="fits"), strict=True)
    )
    tables = {
        contest: pd.DataFrame(cases(contest, found))
        .set_index(["economy", "year", "entry"])
        .round(2)
        for contest in ORIGINS
    }
    settings = {
        "cap": CAP,
        "horizons": [NEAR, FAR],
        "final": str(FINAL),
        "seven": SEVEN,
    }
    models = {name: model.text for name, model in MODES.items()}
    store("scoreboard", tables, settings | {"samplers": SAMPLERS, "models": models})


if __name__ == "__main__":
    main()
