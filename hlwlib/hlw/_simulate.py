"""Artificial economies in which the truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hlwlib import statespace
from hlwlib.hlw._model import Model, Params
from hlwlib.hlw._sample import Sample


def simulate(
    model: Model, params: Params, rng: np.random.Generator
) -> tuple[Sample, pd.DataFrame]:
    """Draw output and inflation from a stage's model.

    The model has no equation for the real rate, the COVID indicator or the supply
    shocks (relative to inflation), so they keep their values, as do the quarters
    before the sample. Nothing steers the real rate back to r*: a simulated gap, and
    inflation with it, wanders further than a real one.

    Parameters
    ----------
    model : Model
    params : dict
        The true parameters, ratios included: ``stage.values``, for example.
    rng : Generator

    Returns
    -------
    sample : Sample
        Ready for :func:`hlwlib.hlw.fit`.
    truth : DataFrame
        The true paths, with the columns of ``stage.smoothed``.
    """
    sample, p = model.sample, params
    edition = sample.edition
    states, Y = statespace.simulate(model.system(p), len(sample.Y), rng)

    # Y was drawn with the actual lags of y and pi. Its own lags differ from those,
    # and the difference (dy, dpi) follows the two curves' own dynamics.
    weights = np.zeros(edition.lags + 1)
    rest = 1 - sum(p[name] for name in edition.inflation_lags)
    spans = [(p[name], span) for name, span in edition.inflation_lags.items()]
    for weight, (first, last) in [*spans, (rest, edition.anchor_lags)]:
        weights[first : last + 1] += weight / (last - first + 1)
    dy, dpi = np.pad(Y - sample.Y, ((edition.lags, 0), (0, 0))).T
    for t in range(edition.lags, len(dy)):
        dy[t] += p["a_y1"] * dy[t - 1] + p["a_y2"] * dy[t - 2]
        dpi[t] += p["b_y"] * dy[t - 1] + weights[:0:-1] @ dpi[t - edition.lags : t]

    series = {**sample.series, "y": sample.series["y"] + dy}
    for name in ("pi", *(column for column, _ in edition.supply_shocks.values())):
        series[name] = series[name] + dpi
    drawn = replace(sample, series=series)
    truth = replace(model, sample=drawn).series(p, states)
    return drawn, pd.DataFrame(truth, index=sample.quarters)
