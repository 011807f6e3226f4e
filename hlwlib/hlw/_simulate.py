"""Artificial economies in which the truth is known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize

from hlwlib import statespace
from hlwlib._errors import InputError
from hlwlib.core.matrices import Model, Params
from hlwlib.core.series import Sample
from hlwlib.core.stage import Stage


@dataclass(frozen=True)
class RateRule:
    r"""How the real rate answers to the economy: the equation that HLW leave out.

    With :math:`x_t = r_t - r^*_{t|t}` and inflation averaged over four quarters,

    .. math::

        x_t = {} & \text{constant} + \rho x_{t-1} \\
              & + \alpha_\pi \bar\pi_t + \alpha_y \tilde y_{t|t} + \varepsilon_t.

    The bank acts on filtered estimates, so the rate reveals nothing about the state
    that output and inflation do not, and the Kalman filter remains exact.

    Attributes
    ----------
    persistence, inflation, gap : float
        The three slopes, in that order.
    """

    persistence: float
    inflation: float
    gap: float


def rate_rule(stage: Stage) -> RateRule:
    """Fit a :class:`RateRule` to Stage 3 by least squares.

    No slope may be negative: a bank that cut the real rate as inflation rose would
    make the simulated economy explode.
    """
    _need_rstar(stage.model)
    sample, seen = stage.model.sample, stage.filtered
    x = sample.lag("r") - seen.rstar.to_numpy()
    inflation, gap = sample.lag("pi", 0, 3), seen.output_gap.to_numpy()
    X = np.column_stack([x[:-1], inflation[1:], gap[1:]])
    best = optimize.lsq_linear(
        X - X.mean(axis=0), x[1:] - x[1:].mean(), (0, [1, np.inf, np.inf]), "bvls"
    )
    return RateRule(*best.x.tolist())


def _need_rstar(model: Model) -> None:
    if model.stage != 3:
        raise InputError(f"A rule for the rate needs Stage 3, not Stage {model.stage}.")


def simulate(
    model: Model,
    params: Params,
    rng: np.random.Generator,
    *,
    rule: RateRule | None = None,
) -> tuple[Sample, pd.DataFrame]:
    """Draw output and inflation from a stage's model.

    The model has no equation for the real rate, the COVID indicator or the supply
    shocks (relative to inflation), so they keep their values, as do the quarters
    before the sample. Without a ``rule`` nothing steers the real rate back to r*: a
    simulated gap, and inflation with it, wanders further than a real one.

    Parameters
    ----------
    model : hlwlib.hlw.Model
    params : dict
        The true parameters, ratios included: ``stage.values``, for example.
    rng : Generator
    rule : RateRule, optional
        Let the real rate follow this rule. Its departures from the rule, u, keep
        their actual values.

    Returns
    -------
    sample : Sample
        Ready for :func:`hlwlib.hlw.fit`.
    truth : DataFrame
        The true paths, with the columns of ``stage.smoothed``.
    """
    sample, p, system = model.sample, params, model.system(params)
    edition, lags = sample.edition, sample.edition.lags
    states, Y = statespace.simulate(system, len(sample.Y), rng)

    # Y was drawn with the actual lags of y, pi and r. Its own lags differ from those,
    # and the differences (dy, dpi, dr) follow the equations' own dynamics.
    weights = np.zeros(lags + 1)
    rest = 1 - sum(p[name] for name in edition.inflation_lags)
    spans = [(p[name], span) for name, span in edition.inflation_lags.items()]
    for weight, (first, last) in [*spans, (rest, edition.anchor_lags)]:
        weights[first : last + 1] += weight / (last - first + 1)
    dy, dpi = np.pad(Y - sample.Y, ((lags, 0), (0, 0))).T
    dr, dx = np.zeros_like(dy), 0.0
    if rule:
        _need_rstar(model)
        # The filter takes the lags out again, so it can run before they are known.
        new, old = (statespace.kalman_filter(system, v).filtered for v in (Y, sample.Y))
        drstar, *_, dystar = model.loadings(p) @ (new.mean - old.mean).T
    for t in range(lags, len(dy)):
        dy[t] += p["a_y1"] * dy[t - 1] + p["a_y2"] * dy[t - 2]
        dpi[t] += p["b_y"] * dy[t - 1] + weights[:0:-1] @ dpi[t - lags : t]
        if rule:
            dy[t] += p["a_r"] * (dr[t - 1] + dr[t - 2]) / 2
            dx = rule.persistence * dx + rule.gap * (dy[t] - dystar[t - lags])
            dx += rule.inflation * dpi[t - 3 : t + 1].sum() / 4
            dr[t] = drstar[t - lags] + dx

    series = dict(sample.series)
    series["y"], series["r"] = series["y"] + dy, series["r"] + dr
    for name in ("pi", *(column for column, _ in edition.supply_shocks.values())):
        series[name] = series[name] + dpi
    drawn = replace(sample, series=series)
    truth = replace(model, sample=drawn).series(p, states)
    return drawn, pd.DataFrame(truth, index=sample.quarters)
