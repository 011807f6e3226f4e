"""HLW on expanding samples. Needs ``hlwlib fetch buncic nyfed-archive``."""

import warnings

import pandas as pd

import hlwlib
from hlwlib import hlw
from hlwlib.data import fetched, read_real_time
from hlwlib.hlw import realtime
from scripts.results import store

FIRST, LAST = "1985Q1", "2019Q4"
VINTAGES = "nyfed/HLW_real_time_estimates_2020Q2.xlsx"


def bundled_us(first: str = FIRST, n_jobs: int = -1) -> dict[str, pd.DataFrame]:
    """Return every release of the bundled US data, and why each one differs."""
    final = hlwlib.estimate(hlwlib.load("us"), end=LAST)
    run = realtime.expanding(final, first, n_jobs=n_jobs)
    releases = run.params.filter(["lambda_g", "lambda_z", "a_r", "b_y", "sigma_gap"])
    releases["stage1_b_y"] = [fit.stages[0].params.b_y for fit in run.fits.values()]
    for name in ("rstar", "g", "z", "output_gap"):
        releases[name] = run.compare(name).quasi_real_time
    return {"releases": releases, "changes": run.changes().round(6)}


def against_published(economy: str, n_jobs: int = -1) -> pd.DataFrame:
    """Summarise how the true releases differ from ours, and from later ones."""
    vintages = read_real_time(fetched(VINTAGES)).loc[economy].loc[: pd.Period(LAST)]
    final = hlwlib.estimate(hlwlib.load(f"{economy}-2020-05"), end=LAST)
    run = realtime.expanding(final, vintages.index[0][0], n_jobs=n_jobs)
    table = run.compare(published=vintages)
    steps = {
        "data": ("published", "quasi_real_time"),
        "parameters": ("quasi_real_time", "one_sided"),
        "hindsight": ("one_sided", "two_sided"),
        "total": ("published", "two_sided"),
    }
    sizes = {
        step: realtime.revision_statistics(table[early], table[late])
        for step, (early, late) in steps.items()
    }
    return pd.DataFrame(sizes).T[["median_size", "largest"]]


def two_hills(n_jobs: int = -1) -> pd.DataFrame:
    """Return each release with lambda_g from Stage 1's highest maximum."""
    final = hlwlib.estimate(hlwlib.load("us"), end=LAST)
    rows = {}
    for end, fit in realtime.expanding(
        final, FIRST, step=4, n_jobs=n_jobs
    ).fits.items():
        search = hlw.diagnostics.maxima(fit.stages[0], starts=12)
        ratio = hlw.growth_break_test(search.stages[0]).ratio()
        best = hlw.fit(fit.sample, hlw.Settings(lambda_g=ratio))
        rows[end] = {
            "maxima": len(search.stages),
            "shortfall": search.stages[0].loglike - fit.stages[0].loglike,
            "lambda_g": ratio,
            "rstar": best.filtered.rstar.iloc[-1],
        }
    return pd.DataFrame(rows).T.rename_axis("quarter")


def uk_accident() -> pd.DataFrame:
    """Return the maxima of Stage 3 in the UK release that goes astray."""
    fit = hlwlib.estimate(hlwlib.load("uk-2020-05"), end="2016Q1")
    table = hlw.diagnostics.maxima(fit.stages[2], starts=8).table
    return table[["own", "loglike", "rstar", "a_r", "sigma_gap", "sigma_ystar"]]


if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    published = {code: against_published(code) for code in ("us", "ca", "ea", "uk")}
    summary = pd.concat(published, names=["economy", "step"])
    store(
        "real_time",
        bundled_us()
        | {"published": summary, "highest": two_hills(), "uk": uk_accident()},
        {"first": FIRST, "last": LAST, "vintages": VINTAGES, "inputs": "2020-05"},
    )
