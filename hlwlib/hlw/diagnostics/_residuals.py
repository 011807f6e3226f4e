"""Standardised forecast errors, and whether they look like white noise."""

import numpy as np
import pandas as pd
from scipy import special

from hlwlib._errors import InputError
from hlwlib.core.stage import Stage, check_stage


def residuals(stage: Stage) -> pd.DataFrame:
    """Return each quarter's forecast errors over their standard deviations.

    The error in ``inflation`` is what remains once the same quarter's ``output`` is
    known. If the model is right, all of them are independent and standard normal.
    """
    check_stage(stage)
    errors = stage.filter.errors / np.sqrt(stage.filter.variances)
    return pd.DataFrame(errors, stage.model.sample.quarters, ["output", "inflation"])


def residual_tests(stage: Stage, *, lags: int = 8) -> pd.DataFrame:
    """Test the residuals as statsmodels does for any state-space model.

    Parameters
    ----------
    stage : Stage
    lags : int
        The number of autocorrelations to test.

    Returns
    -------
    DataFrame
        The ``statistic`` and ``p_value`` by ``series`` and ``test``. The tests are
        ``ljung_box`` (no autocorrelation), ``jarque_bera`` (normality) and
        ``variance_ratio`` (the last third of the sample against the first, on both
        sides). The p-values take the parameters as known.
    """
    table = residuals(stage)
    if not isinstance(lags, int | np.integer) or not 1 <= lags < len(table):
        raise InputError(
            f"lags must be a whole number from 1 to {len(table) - 1}, not {lags}."
        )
    rows = {
        (series, test): result
        for series in table
        for test, result in _tests(table[series].to_numpy(), lags).items()
    }
    result = pd.DataFrame(rows, ["statistic", "p_value"]).T
    return result.rename_axis(["series", "test"])


def _tests(e: np.ndarray, lags: int) -> dict[str, tuple[float, float]]:
    # Every summary shows these, and statsmodels takes longer to import than a fit
    # takes to run. The test suite holds them to its results.
    n, u = len(e), e - e.mean()
    u /= u.std()
    k = np.arange(1, lags + 1)
    correlations = np.array([u[j:] @ u[:-j] / n for j in k])
    box = n * (n + 2) * np.sum(correlations**2 / (n - k))
    bera = n / 6 * (np.mean(u**3) ** 2 + (np.mean(u**4) - 3) ** 2 / 4)
    h = round(n / 3)
    ratio = e[-h:] @ e[-h:] / (e[:h] @ e[:h])
    tail = special.fdtr(h, h, min(ratio, 1 / ratio))
    return {
        "ljung_box": (box, special.chdtrc(lags, box)),
        "jarque_bera": (bera, special.chdtrc(2, bera)),
        "variance_ratio": (ratio, 2 * tail),
    }
