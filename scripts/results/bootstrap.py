"""The US bootstrap to 2019Q4, with the rate on its rule and on its actual path."""

import pandas as pd

from hlwlib.hlw import uncertainty
from scripts.results import store
from scripts.results.coverage import us

SETTINGS = {"replications": 499, "without_feedback": 99, "seed": 0}


def design(boot: uncertainty.Bootstrap) -> pd.Series:
    """Return how widely a design's economies vary, and how precise they seem."""
    slopes = boot.params[["a_r", "b_y"]]
    bands = boot.bands()
    return pd.Series(
        {
            **boot.spreads.median(),
            **(slopes.quantile(0.75) - slopes.quantile(0.25)).add_suffix("_iqr"),
            "band_width": (bands.upper - bands.lower).mean(),
        }
    )


def main() -> None:
    """Store the bands, the replications, their account and the two designs."""
    fit, seed = us(), SETTINGS["seed"]
    boot = uncertainty.bootstrap(fit, SETTINGS["replications"], seed)
    held = uncertainty.bootstrap(
        fit, SETTINGS["without_feedback"], seed, feedback=False
    )
    designs = pd.DataFrame({"rule": design(boot), "actual rate": design(held)}).T
    bands = {m: boot.bands(method=m).iloc[:, 1:] for m in ("errors", "conditional")}
    tables = {
        "bands": pd.concat(bands, names=["method"]),
        "params": boot.params[["lambda_g", "lambda_z", "a_r", "b_y"]],
        "account": boot.account(),
        "designs": designs.rename_axis("design"),
    }
    store("bootstrap", tables, SETTINGS)


if __name__ == "__main__":
    main()
