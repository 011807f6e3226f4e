"""An estimate as a sum of the data's contributions.

At given parameters the filter is linear in the data and the initial state. Split
those into parts, filter each part alone, and the results add up.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hlwlib import statespace
from hlwlib._errors import InputError
from hlwlib.core.matrices import SERIES, Model, Params
from hlwlib.core.series import Sample
from hlwlib.core.stage import Stage
from hlwlib.hlw._nowcast import ThreeStages, as_equations, longer


def check_series(series: str) -> None:
    """Refuse the name of a series that a fit does not have."""
    if series not in SERIES:
        raise InputError(f"There is no series {series!r}; use {', '.join(SERIES)}.")


def contributions(
    fit: ThreeStages, series: str = "rstar", *, smoothed: bool = False
) -> pd.DataFrame:
    """Split an estimated series into what each input contributes.

    A contribution needs a point of comparison. Here it is an economy without news:
    output keeps to its initial trend, inflation is constant, and the real rate stays
    at the initial r*.

    Parameters
    ----------
    fit : Fit
    series : {"rstar", "g", "z", "output_gap", "potential"}
    smoothed : bool
        Split the two-sided estimate instead of the one-sided.

    Returns
    -------
    DataFrame
        By quarter, columns that add up to the series: ``start`` (the estimate in the
        economy without news), ``output``, ``inflation``, ``interest`` (the real rate,
        expectations included) and, where the model has them, ``covid`` and ``supply``
        (oil and import prices, relative to inflation). A fit that was judged adds
        ``judgement``.
    """
    stage = fit.stages[2]
    parts = _split(stage.model, stage.values, series, smoothed)
    if _from_data(fit) is not fit:
        whole = fit.smoothed if smoothed else fit.filtered
        parts["judgement"] = whole[series] - parts.sum(axis=1)
    return parts


def explain_change(
    old: ThreeStages, new: ThreeStages, series: str = "rstar"
) -> pd.Series:
    """Say why the latest estimate of one fit differs from that of an earlier one.

    The steps are taken in this order, and another order would share the change out
    a little differently.

    1. ``revisions``: the old model reads the new fit's data, up to its own last
       quarter. GDP is rebased first, since its units mean nothing.
    2. ``start``, ``output``, ``inflation``, ``interest`` and so on: it reads the
       added quarters, and each of its :func:`contributions` changes.
    3. ``reestimation``: the parameters, ratios and initial state become the new ones.

    A parameter that only the added quarters inform, such as a new kappa, has its new
    value throughout. In a nowcast, GDP is what the old model expects it to be.

    Parameters
    ----------
    old, new : Fit
        Fits of one model from one first quarter. The new one does not end earlier.
    series : {"rstar", "g", "z", "output_gap", "potential"}

    Returns
    -------
    Series
        The parts, which add up to the change.
    """
    before, after = old.real_rate.index, new.real_rate.index
    if old.model != new.model or before[0] != after[0] or before[-1] > after[-1]:
        raise InputError(
            "The fits must share a model and a first quarter, with the shorter one "
            f"first. They are {old.model}, {before[0]}-{before[-1]}, and {new.model}, "
            f"{after[0]}-{after[-1]}."
        )
    parts = split_change(old, new, series)
    if any(_from_data(fit) is not fit for fit in (old, new)):
        change = new.filtered[series].iloc[-1] - old.filtered[series].iloc[-1]
        parts["judgement"] = change - parts.sum()
    return parts


def split_change(
    old: ThreeStages, new: ThreeStages, series: str = "rstar"
) -> pd.Series:
    """Do the work of `explain_change`, which here may be from hlw2017 to hlw2023."""
    stage, edition = old.stages[2], old.sample.edition
    if old.model != new.model:  # the old one must allow for the pandemic too
        windows = new.sample.edition.kappa_windows
        edition = replace(edition, covid=True, kappa_windows=windows)
    shift = np.mean(new.sample.series["y"][:4] - old.sample.series["y"][:4])
    xi0 = stage.model.xi0 + shift * (np.arange(len(stage.model.xi0)) < 3)
    pandemic = new.params.filter(regex="^(phi|kappa)").to_dict()
    p = {**dict.fromkeys(edition.kappa_windows, 1.0), **pandemic, **stage.values}
    data = {k: np.append(x, new._edge[k]) for k, x in new.sample.series.items()}

    def read(fit: ThreeStages) -> pd.Series:
        """Let the old model read the new data, as far as a fit had data."""
        n, waiting = len(fit.sample.series["y"]), len(fit.nowcasts)
        known = Sample(
            edition, fit.sample.quarters, {k: x[:n] for k, x in data.items()}
        )
        model: Model = replace(stage.model, sample=known, xi0=xi0)
        if waiting:
            later = {k: x[n : n + waiting] for k, x in data.items()}
            blind = as_equations(model, p, later | {"y": np.full(waiting, np.nan)})
            model = longer(model, later | {"y": blind._means.output[-waiting:]})
        return _split(model, p, series, smoothed=False).iloc[-1]

    then, now = read(old), read(new)
    revisions = then.sum() - _from_data(old).filtered[series].iloc[-1]
    reestimation = _from_data(new).filtered[series].iloc[-1] - now.sum()
    return pd.Series(
        {"revisions": revisions, **(now - then), "reestimation": reestimation}
    )


def _from_data(fit: Any) -> ThreeStages:
    """Return a fit without its judgements."""
    return fit._judging({}) if getattr(fit, "_judged", None) else fit


def _split(model: Model, p: Params, series: str, smoothed: bool) -> pd.DataFrame:
    check_series(series)
    sample, data = model.sample, model.sample.series

    def path(inputs: Mapping[str, np.ndarray], xi0: np.ndarray) -> np.ndarray:
        alone = {name: inputs.get(name, 0 * values) for name, values in data.items()}
        part = replace(model, sample=replace(sample, series=alone), xi0=xi0)
        system, Y = part.system(p), part.sample.Y
        if smoothed:
            states = statespace.kalman_smoother(system, Y).mean
        else:
            states = statespace.kalman_filter(system, Y).filtered.mean
        return part.series(p, states)[series]

    t = np.arange(len(data["y"])) - (sample.edition.lags - 1)
    trend = model.xi0[0] + model.xi0[3] * t
    neutral = np.full(len(t), model.loadings(p)[0] @ model.xi0)
    prices = [column for column, _ in sample.edition.supply_shocks.values()]
    news = {
        "output": {"y": data["y"] - trend},
        # Its lags' weights sum to one, so a constant in inflation has no effect.
        "inflation": dict.fromkeys(["pi", *prices], data["pi"]),
        "interest": {"r": data["r"] - neutral},
    }
    if "phi" in p:
        news["covid"] = {"d": data["d"]}
    if prices:
        news["supply"] = {name: data[name] - data["pi"] for name in prices}
    parts = {"start": path({"y": trend, "r": neutral}, model.xi0)}
    parts |= {name: path(inputs, 0 * model.xi0) for name, inputs in news.items()}
    return pd.DataFrame(parts, sample.quarters)


def start_weight(stage: Stage) -> float:
    """Return how far the last r* rises if z begins one point higher."""
    model = stage.model
    xi0 = model.xi0 + (np.arange(len(model.xi0)) >= 3 + model.n_g)
    moved = replace(stage, model=replace(model, xi0=xi0))
    return moved.filtered.rstar.iloc[-1] - stage.filtered.rstar.iloc[-1]
