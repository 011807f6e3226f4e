"""Yields and forward rates: from a Svensson curve, and with a floor."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hlwlib._errors import InputError
from hlwlib.shadow._model import is_number

_COLUMNS = ["beta0", "beta1", "beta2", "beta3", "tau1", "tau2"]


def zero_yields(curve: pd.DataFrame, months: Sequence[int]) -> pd.DataFrame:
    """Return continuously compounded zero-coupon yields, in percent a year.

    Parameters
    ----------
    curve : DataFrame
        Svensson parameters by month, as ``hlwlib.data.read_svensson`` returns them.
        Where ``beta3`` is zero the curve has no second hump, and ``tau2`` is unused.
    months : sequence of int
        The maturities, which label the result's columns.
    """
    if absent := [
        name for name in _COLUMNS if name not in getattr(curve, "columns", ())
    ]:
        raise InputError(f"The yield curve has no column {', '.join(absent)}.")
    if not isinstance(curve.index, pd.PeriodIndex) or curve.index.freqstr != "M":
        raise InputError("The yield curve needs a monthly PeriodIndex.")
    listed = list(months) if np.iterable(months) else []
    if not listed or not all(is_number(n) and n > 0 for n in listed):
        raise InputError(f"months must be a list of positive numbers, not {months!r}.")
    beta0, beta1, beta2, beta3, tau1, tau2 = (
        curve[_COLUMNS].to_numpy(float).T[..., None]
    )
    years = np.asarray(months) / 12

    def slope_and_hump(tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slope = -np.expm1(-years / tau) * tau / years
        return slope, slope - np.exp(-years / tau)

    slope, hump = slope_and_hump(tau1)
    _, second_hump = slope_and_hump(np.where(beta3 == 0, 1.0, tau2))
    yields = beta0 + beta1 * slope + beta2 * hump + beta3 * second_hump
    return pd.DataFrame(yields, index=curve.index, columns=list(months))


def forward_rates(curve: pd.DataFrame, months: Sequence[int]) -> pd.DataFrame:
    """Return the rates on one-month loans that start ``months`` months ahead."""
    shorter, n = zero_yields(curve, months), np.asarray(months)
    longer = zero_yields(curve, list(n + 1)).to_numpy()
    return (n + 1) * longer - n * shorter


def floored_mean(mean: np.ndarray, sd: np.ndarray, bound: float) -> np.ndarray:
    """Return the expectation of ``max(x, bound)`` for a normal x. ``sd`` may be 0."""
    z = (mean - bound) / np.maximum(sd, 1e-12)
    return (
        bound + (mean - bound) * ndtr(z) + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    )
