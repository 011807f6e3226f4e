"""Stock and Watson's median-unbiased estimator of a small ratio (guide, section 7.5).

Maximum likelihood often puts a small variance at exactly zero. So the two ratios
lambda_g = sigma_g / sigma_ystar and lambda_z = |a_r| sigma_z / sigma_gap come from
tests for a break: the more a trend wanders, the larger such a test's statistic. The
estimate is the ratio under which the statistic that was found is the median one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hlwlib.core.checks import InputError
from hlwlib.core.stage import Stage

# Stock and Watson (1998), Table 3: each statistic's median for lambda = 0, ..., 30.
_MEDIANS = {
    "L": """0.118 0.127 0.137 0.169 0.205 0.266 0.327 0.387 0.490 0.593 0.670
        0.768 0.908 1.036 1.214 1.360 1.471 1.576 1.799 2.016 2.127
        2.327 2.569 2.785 2.899 3.108 3.278 3.652 3.910 4.015 4.120""",
    "MW": """0.689 0.757 0.806 1.015 1.234 1.632 2.018 2.390 3.081 3.699 4.222
        4.776 5.767 6.586 7.703 8.683 9.467 10.101 11.639 13.039 13.900
        15.214 16.806 18.330 19.020 20.562 21.837 24.350 26.248 27.089 27.758""",
    "EW": """0.426 0.476 0.516 0.661 0.826 1.111 1.419 1.762 2.355 2.910 3.413
        3.868 4.925 5.684 6.670 7.690 8.477 9.191 10.693 12.024 13.089
        14.440 16.191 17.332 18.699 20.464 21.667 23.851 25.538 26.762 27.874""",
    "QLR": """3.198 3.416 3.594 4.106 4.848 5.689 6.682 7.626 9.160 10.660 11.841
        13.098 15.451 17.094 19.423 21.682 23.342 24.920 28.174 30.736 33.313
        36.109 39.673 41.955 45.056 48.647 50.983 55.514 59.278 61.311 64.016""",
}
_TABLE = {name: np.array(row.split(), dtype=float) for name, row in _MEDIANS.items()}
STATISTICS = tuple(_TABLE)


def stock_watson_table() -> pd.DataFrame:
    """Return Table 3 of Stock and Watson (1998), with a row for each lambda."""
    return pd.DataFrame(_TABLE).rename_axis("lambda")


@dataclass(frozen=True, eq=False)
class BreakTest:
    """Tests for a shift in a regression's intercept at an unknown date.

    Attributes
    ----------
    n : int
        The number of observations.
    dates : array
        For each break that was tried, the number of observations before it.
    wald : array
        The squared t ratio of each break.
    statistics : dict
        ``L`` (Nyblom's), ``MW`` (mean), ``EW`` (exponential mean), ``QLR`` (largest).
    """

    n: int
    dates: np.ndarray
    wald: np.ndarray
    statistics: dict[str, float]

    def ratio(self, statistic: str = "EW") -> float:
        """Return the median-unbiased ratio, held at 0 or 30/n outside the table."""
        medians = _TABLE[statistic]
        rows = np.arange(len(medians))
        return float(np.interp(self.statistics[statistic], medians, rows)) / self.n

    def above_table(self, statistic: str = "EW") -> bool:
        """Say whether a statistic is larger than any in the table."""
        return bool(self.statistics[statistic] > _TABLE[statistic][-1])


def break_dates(n: int, trim: float) -> np.ndarray:
    """Return, for each break to try, the number of observations before it."""
    ends = int(trim * n if trim < 1 else trim)
    if not 1 <= ends <= n / 2:
        raise InputError(f"A trim of {trim} leaves no break date in {n} observations.")
    return np.arange(ends, n - ends + 1)


def break_test(
    v: ArrayLike,
    X: ArrayLike | None = None,
    *,
    weights: ArrayLike = 1.0,
    trim: float = 4,
) -> BreakTest:
    """Test for a shift in the intercept of a regression, at every date at once.

    Parameters
    ----------
    v : array, (n,)
    X : array, (n, k), optional
        Regressors besides the constant. One that the others explain is ignored.
    weights : array, (n,)
        For weighted least squares, in which the weights count as observations.
    trim : int or float
        The observations to leave at each end: a number, or a share below a half.

    Notes
    -----
    For each date i, regress v on a constant, X and a dummy that is 1 after the first i
    observations. W_i is the square of the dummy's t ratio, and HLW's statistic is
    EW = log(mean(exp(W_i / 2))).

    By Frisch and Waugh, a dummy's t ratio needs only the residuals of v and of the
    dummy on X. For a step dummy those reduce to running sums, so all n regressions
    cost as much as one.
    """
    v = np.asarray(v, dtype=float)
    n = len(v)
    dates = break_dates(n, trim)
    if not np.isfinite(v).all():
        raise InputError("The series to test for a break has a missing value.")
    root = np.sqrt(np.broadcast_to(np.asarray(weights, dtype=float), n))
    design = root[:, None] * np.column_stack([np.ones(n), *([] if X is None else [X])])
    lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    basis, singular, _ = np.linalg.svd(design / lengths, full_matrices=False)
    basis = basis[:, singular > 1e-9]
    errors = root * v - basis @ (basis.T @ (root * v))
    squares, freedom = errors @ errors, root @ root - basis.shape[1]
    if squares <= 1e-18 * n * np.mean(v * v):
        # An exact fit, as when a variance is zero: only rounding is left to test.
        return BreakTest(n, dates, np.zeros(len(dates)), dict.fromkeys(_TABLE, 0.0))

    sums = np.cumsum(root * errors)
    dummy_squares = np.cumsum(root**2) - (np.cumsum(root[:, None] * basis, 0) ** 2).sum(
        1
    )
    explained = sums[dates - 1] ** 2 / np.maximum(dummy_squares[dates - 1], 1e-12)
    wald = explained * (freedom - 1) / np.maximum(squares - explained, 1e-15 * squares)
    top = wald.max()
    statistics = {
        "L": sums @ sums / (root @ root * n * squares / freedom),
        "MW": wald.mean(),
        "EW": top / 2 + np.log(np.mean(np.exp((wald - top) / 2))),
        "QLR": top,
    }
    return BreakTest(n, dates, wald, {k: float(s) for k, s in statistics.items()})


def growth_break_test(stage1: Stage, *, trim: float = 4) -> BreakTest:
    """Test the growth of Stage 1's smoothed potential output: it gives lambda_g."""
    return break_test(4 * np.diff(stage1.smoother.mean[:, 0]), trim=trim)


def is_curve_break_test(stage2: Stage, *, trim: float = 4) -> BreakTest:
    """Test the IS curve of Stage 2's smoothed output gap: it gives lambda_z."""
    sample, p, states = stage2.model.sample, stage2.values, stage2.smoother.mean
    # The first smoothed state also holds y* for the two quarters before the sample.
    potential = np.concatenate([states[0, 2:0:-1], states[:, 0]])
    adjusted = sample.series["y"] - p.get("phi", 0) * sample.series["d"]
    gap = adjusted[-len(potential) :] - potential
    # The g is the state's first, whatever its date, as in the authors' programs.
    X = np.column_stack([gap[1:-1], gap[:-2], sample.lag("r", 1, 2), states[:, 3]])
    return break_test(gap[2:], X, weights=1 / stage2.model.kappa(p) ** 2, trim=trim)


def residual_break_test(stage: Stage, *, trim: float = 4) -> BreakTest:
    """Test the mean of the smoothed IS curve's residual: it gives Buncic's lambda_z."""
    system, p = stage.system, stage.values
    fitted = system.m + stage.smoother.mean @ np.transpose(system.H)
    # A curve with no noise has no residual, but for rounding.
    residual = (stage.model.sample.Y - fitted)[:, 0] * (p["sigma_gap"] != 0)
    return break_test(residual, weights=1 / stage.model.kappa(p) ** 2, trim=trim)
