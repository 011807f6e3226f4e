"""Checks of the standardised residuals, which should be independent standard normals.

A test objects only if its fault is both unlikely by chance and large. A model has two
or three equations and each meets three tests, so the level is far below 5%.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from hlwlib._findings import Finding, finding

LEVEL = 0.005
MOST_CORRELATION = 0.2
MOST_RATIO = 2.0  # of the variances in the first and the last third
FARTHEST = 5.0  # standard deviations

LAGS, _FEWEST = 8, 24


def autocorrelations(e: np.ndarray, lags: int) -> np.ndarray:
    """Return the sample autocorrelations at lags 1 to ``lags``."""
    u = e - e.mean()
    return np.array([u[k:] @ u[:-k] for k in range(1, lags + 1)]) / (u @ u)


def tests(e: np.ndarray, lags: int) -> dict[str, tuple[float, float]]:
    """Return the statistic and the p-value of three tests."""
    # Every summary needs these, and statsmodels takes longer to import than a fit
    # takes to run. The test suite holds them to its results.
    n, u = len(e), (e - e.mean()) / e.std()
    k = np.arange(1, lags + 1)
    box = n * (n + 2) * np.sum(autocorrelations(e, lags) ** 2 / (n - k))
    bera = n / 6 * (np.mean(u**3) ** 2 + (np.mean(u**4) - 3) ** 2 / 4)
    h = round(n / 3)
    ratio = e[-h:] @ e[-h:] / (e[:h] @ e[:h])
    tail = special.fdtr(h, h, min(ratio, 1 / ratio))
    return {
        "ljung_box": (box, special.chdtrc(lags, box)),
        "jarque_bera": (bera, special.chdtrc(2, bera)),
        "variance_ratio": (ratio, 2 * tail),
    }


def residual_doubts(residuals: pd.DataFrame) -> Iterator[Finding]:
    """Test each equation's residuals. A fault that several share is one finding."""
    serial, changing, outliers = [], [], []
    for name, column in residuals.items():
        errors = column[np.isfinite(column)]
        if len(far := errors[errors.abs() > FARTHEST]):
            when, more = far.abs().idxmax(), f" (and {len(far) - 1} more)"
            outliers.append(
                f"{name} is {abs(far[when]):.1f} standard deviations from its forecast "
                f"in {when}{more * (len(far) > 1)}"
            )
        if len(errors) < _FEWEST or not errors.std() > 0:
            continue
        # One outlier should neither hide a pattern nor pass for a change of variance.
        e = (errors / np.sqrt((errors**2).mean())).clip(-3, 3).to_numpy()
        with np.errstate(all="ignore"):  # a third of them may all be zero
            found, unclipped = tests(e, LAGS), tests(errors.to_numpy(), LAGS)
        r = autocorrelations(e, LAGS)
        lag = np.abs(r).argmax()
        if found["ljung_box"][1] < LEVEL and abs(r[lag]) > MOST_CORRELATION:
            serial.append(f"{r[lag]:.2f} at lag {lag + 1} for {name}")
        (ratio, p), (raw, _) = (x["variance_ratio"] for x in (found, unclipped))
        if p < LEVEL and not any(
            1 / MOST_RATIO <= x <= MOST_RATIO for x in (ratio, raw)
        ):
            changing.append(f"{raw:.2f} for {name}")
    if serial:
        yield finding(
            "autocorrelation",
            f"The residuals are autocorrelated: {', '.join(serial)}, and the limit is "
            f"{MOST_CORRELATION}. The band counts each quarter as news, so it may be "
            "too narrow. Compare a later start, or an equation with another lag.",
        )
    if changing:
        yield finding(
            "changing_variance",
            "The shocks change in size: the variance in the sample's last third, over "
            f"that in its first, is {', '.join(changing)}, and the limits are "
            f"{1 / MOST_RATIO:g} and {MOST_RATIO:g}. So noisy years get too much "
            "weight. Compare a later start, or shocks that can change in size.",
        )
    if outliers:
        yield finding(
            "outlier",
            f"There is an outlier: {'; '.join(outliers)}, and the limit is "
            f"{FARTHEST:g}. Check the data there, and compare a sample without it.",
        )


def pandemic_doubts(residuals: pd.DataFrame) -> Iterator[Finding]:
    """Object if the lockdowns are outliers: then nothing in the model absorbed them."""
    # In a short sample they swell the estimated variance, and so would hide.
    quarters = residuals.index.asfreq("Q")
    is_lockdown = (quarters.year == 2020) & (quarters.quarter > 1)
    usual = (residuals[residuals.index.year != 2020] ** 2).mean() ** 0.5
    scaled = residuals[is_lockdown] / usual.where(usual > 0).clip(upper=1)
    inside = scaled.abs().stack().dropna()
    if len(inside) and inside.max() > FARTHEST:
        when, name = inside.idxmax()
        yield finding(
            "pandemic_ignored",
            "The estimate is distorted by the pandemic, so do not use it: the model "
            f"reads {name} in {when} as an ordinary shock, of {inside.max():.0f} "
            f"standard deviations, and the limit is {FARTHEST:g}; end the sample in "
            "2019Q4, or let that shock grow, as with shock(sigma, tails=4).",
        )
