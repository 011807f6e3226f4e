"""What the experiments on the anchored model and on grades share."""

import warnings
from typing import Any

import pandas as pd

import hlwlib
from hlwlib.equations._binding import bind
from hlwlib.equations._model import sample_parts
from hlwlib.hlw.anchored import Anchored
from hlwlib.hlw.anchored._model import checked, for_rows

#: By the name in the stored tables, the name that ``hlwlib.estimate`` takes.
MODELS = {"published": "hlw2017", "anchored": "anchored"}
#: The other priors for rho that the library tries.
RIVALS = {
    "tight": "logitnormal(logit(0.8), 0.5)",
    "beta": "beta(8, 2)",
    "flat": "uniform(0, 1)",
}


def graded(
    data: pd.DataFrame, model: str, **options: Any
) -> tuple[dict[str, Any], pd.DataFrame, Any]:
    """Estimate as a user would. Return a row, r* with its 90% band, and the result."""
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    fit: Any = hlwlib.estimate(data, MODELS[model], **options)
    low, high = fit.band("rstar")
    path = pd.DataFrame({"low": low, "rstar": fit.smoothed.rstar, "high": high})
    row = {
        **path.iloc[-1],
        "grade": fit.grade,
        "codes": " ".join(dict.fromkeys(found.code for found in fit.findings)),
        "a_r": fit.params.a_r,
    }
    if model == "anchored":
        row |= {
            "rho": fit.params.rho,
            "rho_q95": fit.table.q95["rho"],
            "autocorrelation": fit.residuals.iloc[:, -1].autocorr(),
            "rhat": fit.diagnostics.rhat.max(),
            "ess_rstar": fit.diagnostics.ess_bulk["last rstar"],
        }
        if len(others := fit.prior_sensitivity.q50):  # an unusable estimate has none
            row |= {
                **{name: others[f"rho ~ {prior}"] for name, prior in RIVALS.items()},
                "farthest": (others - row["rstar"]).abs().idxmax(),
                "least": others.min(),
                "most": others.max(),
            }
    return row, path, fit


def ungraded(
    data: pd.DataFrame,
    end: str | None = None,
    priors: str | None = None,
    rule: bool = True,
    lower_bound: float | None = None,
    *,
    draws: int,
    thin: int | None,
    burn: int,
    chains: int,
    seed: int,
) -> Anchored:
    """Sample an anchored model without its checks, which may sample it again."""
    rows = checked(data, None, end)
    binding, rows = bind(for_rows(rows, priors, rule, lower_bound), rows, None, None)
    parts = sample_parts(binding, draws, thin, burn, chains, seed, 1)
    return Anchored(binding, rows, *parts, _changes=priors)
