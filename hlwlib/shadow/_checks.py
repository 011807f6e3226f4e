"""What the common checks need of the shadow-rate model: its shocks and other priors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._checks.priors import POWERS, power_label, sensitivity, table_of
from hlwlib._checks.residuals import LAGS, autocorrelations
from hlwlib.shadow._model import Model
from hlwlib.shadow._series import Draws, pool

_VOTERS = 41


def typical_shocks(data: pd.DataFrame, model: Model, draws: Draws) -> pd.DataFrame:
    """Return the standardised shocks of one draw, by quarter and equation.

    If the model is right, those of any one draw are independent standard normals. Their
    mean over the draws is not: smoothing correlates it. So that the seed matters less,
    this is the draw whose autocorrelation is the median of several's.
    """
    chains, kept = draws["gaps"].shape[:2]
    chosen = np.unique(np.linspace(0, chains * kept - 1, _VOTERS).astype(int))
    tables = [
        _shocks(data, model, {name: x[divmod(i, kept)] for name, x in draws.items()})
        for i in chosen
    ]

    def worst(table: pd.DataFrame) -> float:
        lags = min(LAGS, len(table) - 1)
        return max((autocorrelations(e, lags) ** 2).sum() for e in table.to_numpy().T)

    return sorted(tables, key=worst)[len(tables) // 2]


def _shocks(data: pd.DataFrame, model: Model, one: Draws) -> pd.DataFrame:
    p = model.lags
    gaps = np.vstack([one["initial_gaps"], one["gaps"]])
    lagged = np.hstack([gaps[p - lag : -lag] for lag in range(1, p + 1)])
    errors = one["gaps"] - lagged @ one["var_coefficients"].T
    mixed = np.linalg.solve(one["impact"], errors.T).T
    table = pd.DataFrame(
        mixed * np.exp(-one["gap_log_variance"] / 2), data.index, model.gap_names(data)
    )
    for name, first in zip(model.components, one["initial_trends"], strict=False):
        steps = np.diff(one[name], prepend=first)
        table[name] = steps * np.exp(-one[f"{name}_log_variance"] / 2)
    return table


def under_other_priors(
    model: Model, draws: Draws, refit: Callable[[Model], Draws | None]
) -> pd.DataFrame:
    """Vary the prior of each trend's variance, where that is constant.

    On the log scale, a power of the prior S / χ²(ν) multiplies both S and ν.
    """
    others, log_ratios = {}, {}
    for name in [f"{x}_variance" for x in model.components if not model.stochastic(x)]:
        (S, nu), variance = getattr(model.priors, name), pool(draws[name])
        for power in POWERS:
            label = power_label(name, power)
            change: dict[str, Any] = {name: (power * S, power * nu)}
            others[label] = replace(model, priors=replace(model.priors, **change))
            log_ratios[label] = (1 - power) * (nu * np.log(variance) + S / variance) / 2
    if not others:
        return table_of({})

    def last_rstar(label: str) -> np.ndarray | None:
        new = refit(others[label])
        return None if new is None else new["real_rate_trend"][..., -1]

    return sensitivity(pool(draws["real_rate_trend"])[:, -1], log_ratios, last_rstar)
