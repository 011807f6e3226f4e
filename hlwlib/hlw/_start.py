"""Where each stage begins: its initial state and its starting values."""

import numpy as np
import pandas as pd
from scipy import linalg, optimize

from hlwlib.hlw._model import Model
from hlwlib.hlw._sample import Sample

_SMOOTHING = 36_000
_FIRST_VARIANCE = 0.2


def hp_trend(y: np.ndarray, smoothing: float) -> np.ndarray:
    """Return the Hodrick-Prescott trend, which solves (I + smoothing D'D) h = y."""
    bands = np.zeros((3, len(y)))
    for offset, weights in enumerate(([1, 4, 1], [-2, -2], [1])):
        diagonal = np.convolve(np.ones(len(y) - 2), weights)
        bands[offset, : len(diagonal)] = smoothing * diagonal
    bands[0] += 1
    # A straight line passes through unchanged. Taking it out first saves digits.
    line = np.linspace(y[0], y[-1], len(y))
    return line + linalg.solveh_banded(bands, y - line, lower=True)


def stage_model(sample: Sample, stage: int) -> Model:
    """Return the model of Stage 1, 2 or 3, as its first pass sees it.

    The initial state comes from a Hodrick-Prescott trend, and its covariance is
    0.2 times the identity.
    """
    edition = sample.edition
    if edition.current_trends:
        n_g, n_z = {1: (0, 0), 2: (3, 0), 3: (3, 3)}[stage]
    else:
        n_g, n_z = {1: (0, 0), 2: (1, 0), 3: (2, 2)}[stage]
    h = hp_trend(sample.series["y"][edition.lags - 4 :], _SMOOTHING)[3::-1]
    xi0 = np.concatenate([h[:3], -np.diff(h)[:n_g], np.zeros(n_z)])
    P0 = _FIRST_VARIANCE * np.eye(len(xi0))
    return Model(sample, stage, n_g, n_z, xi0, P0, stage == 1 and edition.doubled_drift)


def starting_values(model: Model) -> dict[str, float]:
    """Fit the IS and Phillips curves by least squares to a rough output gap."""
    sample = model.sample
    rough, d = _rough_gap(sample), sample.series["d"][sample.edition.lags - 4 :]
    rate = [sample.lag("r", 1, 2), np.ones(len(sample.Y))] if model.stage > 1 else []

    def is_curve(phi: float) -> tuple[np.ndarray, np.ndarray]:
        gap = rough - phi * d
        return _regress(gap[4:], [gap[3:-1], gap[2:-2], *rate])

    phi = 0.0
    if "phi" in model.names:
        phi = optimize.least_squares(lambda x: is_curve(x[0])[1], [0.0]).x[0]
    a, is_errors = is_curve(phi)
    # With the anchor as one more regressor, inflation's weights need not sum to one.
    anchor = sample.lag("pi", *sample.edition.anchor_lags)
    regressors = [(rough - phi * d)[3:-1], anchor, *sample.phillips.values()]
    b, phillips_errors = _regress(sample.lag("pi"), regressors)

    values = dict(zip(("a_y1", "a_y2", "a_r", "a_0"), a, strict=False))
    values |= dict(zip(sample.phillips, b[2:], strict=True))
    values |= dict.fromkeys(("c", *sample.kappa_windows), 1.0)
    values |= {
        "a_g": -values.get("a_r", 0.0),
        "b_y": b[0],
        "g": 0.85,
        "phi": phi,
        "sigma_gap": np.sqrt(is_errors @ is_errors / (len(anchor) - len(a))),
        "sigma_pi": np.sqrt(phillips_errors @ phillips_errors / (len(anchor) - len(b))),
        "sigma_ystar": 0.7 if model.stage == 3 else 0.5,
    }
    return {name: float(values[name]) for name in model.names}


def _rough_gap(sample: Sample) -> np.ndarray:
    """Return output less a fitted line, from four quarters before the sample."""
    edition = sample.edition
    y = sample.series["y"][edition.lags - 4 :]
    origin = sample.quarters[0].ordinal - 4
    t = np.arange(len(y), dtype=float)
    kinks = [pd.Period(kink).ordinal - origin for kink in edition.trend_kinks]
    X = np.column_stack([t**0, t, *(np.maximum(t - kink, 0) for kink in kinks)])
    rows = pd.Period(edition.trend_end).ordinal - origin + 1 if edition.trend_end else 0
    fitted = slice(rows if rows > 2 else None)
    return y - X @ np.linalg.lstsq(X[fitted], y[fitted])[0]


def _regress(v: np.ndarray, columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    X = np.column_stack(columns)
    coefficients = np.linalg.lstsq(X, v)[0]
    return coefficients, v - X @ coefficients
