"""The 2017 model on the paper's own sample, from Buncic's inputs of May 2020.

It needs ``hlwlib fetch buncic nyfed-archive``. Of the authors' paths for that sample,
only the size of their distance from ours is stored.
"""

import warnings

import pandas as pd

import hlwlib
from hlwlib.data import fetched, read_real_time
from scripts.results import four_economies, store

END = "2016Q3"
RELEASES = "nyfed/HLW_real_time_estimates_2020Q2.xlsx"


def american(fit: hlwlib.Fit, theirs: pd.Series) -> pd.DataFrame:
    """Return how far the US r* is from the authors', by vintage and by lambda_g."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hlwlib.EstimationWarning)
        bundled = hlwlib.estimate(hlwlib.load("us"), end=END)
        mixed = hlwlib.estimate(fit.data, end=END, lambda_g=bundled.lambda_g)
    rows = {
        run: {
            "stage1_b_y": one.stages[0].params.b_y,
            "lambda_g": one.lambda_g,
            "distance": (one.filtered.rstar - theirs).abs().mean(),
        }
        for run, one in {"2020": fit, "bundled": bundled, "mixed": mixed}.items()
    }
    return pd.DataFrame(rows).T.rename_axis("run")


def compute() -> dict[str, pd.DataFrame]:
    """Return our estimates, and the sizes of their gaps from the authors'."""
    releases, fits = read_real_time(fetched(RELEASES)), four_economies.estimates(END)
    theirs, sizes = releases.xs(pd.Period(END), level="release"), {}
    for economy, fit in fits.items():
        gaps = (fit.filtered - theirs.loc[economy])[four_economies.STATES].abs()
        sizes[economy] = pd.DataFrame(
            {"mean": gaps.mean(), "largest": gaps.max(), "final": gaps.iloc[-1]}
        )
    return four_economies.tables(fits) | {
        "distances": pd.concat(sizes, names=["economy", "state"]),
        "american": american(fits["us"], theirs.rstar["us"]),
    }


if __name__ == "__main__":
    settings = four_economies.SETTINGS | {"end": END, "releases": RELEASES}
    try:
        store("paper_sample", compute(), settings)
    except hlwlib.InputError as error:
        raise SystemExit(f"error: {error}") from None
