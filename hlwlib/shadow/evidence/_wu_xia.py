"""The shadow-rate term-structure model of Wu and Xia (2016).

Three monthly factors follow ``X[t] = m + R X[t-1] + S e[t]``, and the shadow rate is
``delta + X1 + X2``. The forward rate n months ahead is the expectation of a normal
variable with a floor at the bound::

    f[n] = bound + sigma[n] * g((a[n] + b[n] @ X - bound) / sigma[n])
    g(z) = z * Phi(z) + phi(z)
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import minimize

from hlwlib._display.figure import Panel, stacked
from hlwlib._display.text import Text, layout
from hlwlib._errors import InputError, warn_all
from hlwlib._jit import compiled
from hlwlib._parallel import check_count
from hlwlib.shadow._model import is_number
from hlwlib.shadow.evidence._curve import floored_mean, forward_rates
from hlwlib.shadow.evidence._result import Evidence

MATURITIES = (3, 6, 12, 24, 60, 84, 120)

#: Where every search starts: round numbers, so that no later data enter an estimate.
START = {
    **{"m1": 0.0, "m2": 0.0, "m3": 0.0},
    **{"R11": 0.98, "R12": 0.0, "R13": 0.0},
    **{"R21": 0.0, "R22": 0.95, "R23": 0.0},
    **{"R31": 0.0, "R32": 0.0, "R33": 0.9},
    **{"S11": 0.3, "S21": 0.0, "S22": 0.3, "S31": 0.0, "S32": 0.0, "S33": 0.03},
    **{"lambda1": 0.99, "lambda2": 0.95, "delta": 8.0, "omega": 0.1},
}
_LOWER = np.tril_indices(3)
_FEWEST_MONTHS = 60
_MOST_RESTARTS = 30


def _dynamics(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return m, R and S."""
    S = np.zeros((3, 3))
    S[_LOWER] = theta[12:18]
    return theta[:3], theta[3:12].reshape(3, 3), S


def _pricing(theta: np.ndarray, last: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a[n], b[n] and sigma[n] for n = 0, ..., last."""
    S = _dynamics(theta)[2]
    lambda1, lambda2, delta = theta[18:21]
    n = np.arange(last + 1)
    b = np.column_stack([lambda1**n, lambda2**n, n * lambda2 ** (n - 1.0)])
    exposure = np.vstack([np.zeros(3), b[:-1] @ S])  # row n is b[n - 1]' S
    # Convexity: half the variance of the log bond price, in percent a year.
    a = delta - (exposure.cumsum(axis=0) ** 2).sum(axis=1) / 2400
    return a, b, np.sqrt((exposure**2).sum(axis=1).cumsum())


@compiled
def _extended_kalman(
    forwards: np.ndarray,
    m: np.ndarray,
    R: np.ndarray,
    Q: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    sigma: np.ndarray,
    noise: float,
    bound: float,
    loglikes: np.ndarray,
    factors: np.ndarray,
) -> None:
    """Write each month's log likelihood and filtered factors."""
    guess, P = np.zeros(3), np.zeros((3, 3))
    P[0, 0], P[1, 1], P[2, 2] = 100.0, 100.0, 100.0 / 144
    PH, RP = np.zeros(3), np.zeros((3, 3))
    for t in range(len(forwards)):
        X = factors[t]
        for i in range(3):
            X[i] = guess[i]
        loglikes[t] = 0.0
        # The errors are independent, so the rates can be taken one at a time. All
        # of them are linearised at the same point, the month's first guess.
        for n in range(len(a)):
            centre, moved = a[n] - bound, 0.0
            for i in range(3):
                centre += b[n, i] * guess[i]
                moved += b[n, i] * (X[i] - guess[i])
            z = centre / sigma[n]
            slope = math.erfc(-z / math.sqrt(2)) / 2
            g = z * slope + math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            error = forwards[t, n] - (bound + sigma[n] * g + slope * moved)
            variance = noise
            for i in range(3):
                PH[i] = slope * (
                    P[i, 0] * b[n, 0] + P[i, 1] * b[n, 1] + P[i, 2] * b[n, 2]
                )
                variance += slope * b[n, i] * PH[i]
            loglikes[t] -= (np.log(2 * math.pi * variance) + error**2 / variance) / 2
            for i in range(3):
                X[i] += PH[i] * error / variance
                for j in range(3):
                    P[i, j] -= PH[i] * PH[j] / variance
        for i in range(3):
            guess[i] = m[i] + R[i, 0] * X[0] + R[i, 1] * X[1] + R[i, 2] * X[2]
            for j in range(3):
                RP[i, j] = R[i, 0] * P[0, j] + R[i, 1] * P[1, j] + R[i, 2] * P[2, j]
        for i in range(3):
            for j in range(i + 1):
                spread = RP[i, 0] * R[j, 0] + RP[i, 1] * R[j, 1] + RP[i, 2] * R[j, 2]
                P[i, j] = P[j, i] = spread + Q[i, j]


def _filter(
    theta: np.ndarray, forwards: np.ndarray, bound: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each month's log likelihood and the filtered factors."""
    m, R, S = _dynamics(theta)
    a, b, sigma = (part[list(MATURITIES)] for part in _pricing(theta, MATURITIES[-1]))
    loglikes, factors = np.empty(len(forwards)), np.empty((len(forwards), 3))
    system = (m, R, S @ S.T, a, b, sigma, theta[21] ** 2, float(bound))
    _extended_kalman(forwards, *system, loglikes, factors)
    return loglikes, factors


def _climb(theta: np.ndarray, forwards: np.ndarray, bound: float) -> np.ndarray:
    """Return where one quasi-Newton search from ``theta`` stops.

    The parameters' standard errors differ by a factor of 10,000, so the search runs
    in coordinates in which the scores are uncorrelated and have unit length.
    """

    def loglikes(theta: np.ndarray) -> np.ndarray:
        return _filter(theta, forwards, bound)[0]

    steps = 1e-7 * np.eye(len(theta))
    scores = np.array([loglikes(theta + s) - loglikes(theta - s) for s in steps]) / 2e-7
    if not np.isfinite(scores).all():
        return theta
    directions, lengths, _ = np.linalg.svd(scores, full_matrices=False)
    axes = directions / np.maximum(lengths, 0.1)

    def loss(u: np.ndarray) -> float:
        total = loglikes(theta + axes @ u).sum()
        return -total if np.isfinite(total) else 1e12

    def gradient(u: np.ndarray) -> np.ndarray:
        return np.array([loss(u + s) - loss(u - s) for s in 1e3 * steps]) / 2e-4

    return theta + axes @ minimize(loss, 0 * theta, jac=gradient, method="BFGS").x


@dataclass(frozen=True, eq=False, repr=False)
class WuXia(Evidence):
    """The Wu-Xia model on one sample.

    Attributes
    ----------
    params : Series
        The 22 parameters: ``m``, ``R`` and ``S`` by element, the risk-neutral roots
        ``lambda1`` and ``lambda2``, the intercept ``delta`` and the errors' standard
        deviation ``omega``.
    loglike : float
    factors : DataFrame
        The filtered factors, by month.
    bound : float
    warnings : list of str
    """

    params: pd.Series
    loglike: float
    factors: pd.DataFrame
    bound: float
    warnings: list[str]
    _NAMES = ("Wu-Xia shadow rate", "wu_xia")

    @property
    def shadow_rate(self) -> pd.Series:
        """The filtered shadow rate, by month."""
        level = self.factors["X1"] + self.factors["X2"]
        return (self.params["delta"] + level).rename("shadow_rate")

    def forward_curve(self, factors: np.ndarray, last: int = 120) -> np.ndarray:
        """Return the forward rates 0 to ``last`` months ahead at given factors."""
        check_count("maturity", last, 0)
        a, b, sigma = _pricing(self.params.to_numpy(), last)
        return floored_mean(a + np.asarray(factors) @ b.T, sigma, self.bound)

    def forecast(
        self, horizon: int = 24, maturities: Sequence[int] = (3, 120)
    ) -> pd.DataFrame:
        """Return yields for each of the ``horizon`` months after the sample.

        The factors are carried forward without shocks, and an N-month yield is the
        mean of the forward rates 0 to N - 1 months ahead at those factors.
        """
        check_count("horizon", horizon, 1)
        for maturity in maturities:
            check_count("maturity", maturity, 1)
        m, R, _ = _dynamics(self.params.to_numpy())
        path = [self.factors.to_numpy()[-1]]
        for _ in range(horizon):
            path.append(m + R @ path[-1])
        forwards = self.forward_curve(np.array(path[1:]), max(maturities, default=0))
        months = pd.period_range(self.factors.index[-1] + 1, periods=horizon)
        yields = {n: forwards[:, :n].mean(axis=1) for n in maturities}
        return pd.DataFrame(yields, months.rename("month"))

    def summary(self) -> Text:
        """Return the estimates, the last shadow rate and forecasts, as text."""
        months = self.factors.index
        head = (
            f"Wu-Xia model, {months[0]} to {months[-1]}, bound {self.bound:g}\n"
            f"Log likelihood: {self.loglike:.3f}\n"
            f"Shadow rate in {months[-1]}: {self.shadow_rate.iloc[-1]:.2f}"
        )
        forecast = self.forecast().iloc[[2, 11, 23]].rename(columns="{} months".format)
        tables = {
            "Parameters": self._tables()["parameters"],
            "Forecasts of yields": forecast,
        }
        return layout(head, tables, self.warnings, digits=5)

    def plot(self) -> Figure:
        """Draw the shadow rate."""
        rates = self.shadow_rate.to_frame("Shadow rate").assign(Bound=self.bound)
        return stacked([Panel("The Wu-Xia shadow rate", rates, "percent")])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "shadow_rate": pd.concat([self.shadow_rate, self.factors], axis=1),
            "parameters": self.params.rename_axis("parameter").to_frame("value"),
            "forecasts": self.forecast().rename(columns="yield_{}m".format),
        }


def _month(name: str, value: object) -> pd.Period:
    if not re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", str(value)):
        raise InputError(f"{name} must be a month such as 2013-12, not {value!r}.")
    return pd.Period(str(value), "M")


def _sample(curve: pd.DataFrame, start: object, end: object) -> pd.DataFrame:
    """Return the observed forward rates from ``start`` to ``end``, checked."""
    forwards = forward_rates(curve, MATURITIES).dropna().sort_index()
    if forwards.empty or not forwards.index.is_unique:
        raise InputError("The yield curve needs one complete row for each month.")
    first = _month("start", start)
    last = forwards.index[-1] if end is None else _month("end", end)
    if first > last:
        raise InputError(f"start, {first}, comes after the last month, {last}.")
    months = pd.period_range(first, last, name="month")
    if len(absent := months.difference(forwards.index)):
        raise InputError(
            f"The yield curve has nothing for {absent[0]}. "
            f"It runs from {forwards.index[0]} to {forwards.index[-1]}."
        )
    if len(months) < _FEWEST_MONTHS:
        raise InputError(
            f"The Wu-Xia model needs at least {_FEWEST_MONTHS} months, "
            f"and {first} to {last} has {len(months)}."
        )
    return forwards.reindex(months)


def fit_curve(
    curve: pd.DataFrame,
    start: object,
    end: object,
    bound: float,
    params: pd.Series | None,
) -> WuXia:
    """Do the work of `wu_xia`, and keep the warnings in the result."""
    sample = _sample(curve, start, end)
    forwards, doubts = np.array(sample, order="C"), []
    given = pd.Series(START if params is None else params)
    theta = given.reindex(START).to_numpy(copy=True)
    if not all(map(is_number, theta)):
        raise InputError(f"params must hold a number for each of {', '.join(START)}.")
    if not is_number(bound):
        raise InputError(f"bound must be a number, not {bound!r}.")
    if forwards.max() <= bound:
        raise InputError(
            f"No forward rate rises above the bound of {bound:g} from "
            f"{sample.index[0]} to {sample.index[-1]}. Both are in percent a year."
        )
    with np.errstate(all="ignore"):
        if params is None:
            for _ in range(_MOST_RESTARTS):
                theta, before = _climb(theta, forwards, bound), theta
                if np.abs(theta - before).max() <= 1e-6:
                    break
            else:
                doubts.append(
                    f"The Wu-Xia search to {sample.index[-1]} did not settle."
                )
            # The signs of omega and of the columns of S make no difference.
            S = _dynamics(theta)[2]
            theta[12:18], theta[21] = (S * np.sign(np.diag(S)))[_LOWER], abs(theta[21])
        loglikes, factors = _filter(theta, forwards, bound)
    if not np.isfinite(loglikes).all():
        month = sample.index[np.argmin(np.isfinite(loglikes))]
        raise InputError(f"The Wu-Xia likelihood cannot be computed in {month}.")
    if (root := np.abs(np.linalg.eigvals(_dynamics(theta)[1])).max()) >= 1:
        doubts.append(
            f"The Wu-Xia factors to {sample.index[-1]} are explosive (root {root:.4f})."
        )
    table = pd.DataFrame(factors, sample.index, ["X1", "X2", "X3"])
    return WuXia(pd.Series(theta, list(START)), loglikes.sum(), table, bound, doubts)


def wu_xia(
    curve: pd.DataFrame,
    *,
    start: str | pd.Period = "1990-01",
    end: str | pd.Period | None = None,
    bound: float = 0.25,
    params: pd.Series | None = None,
) -> WuXia:
    """Estimate the Wu-Xia model by maximising its extended Kalman likelihood.

    Parameters
    ----------
    curve : DataFrame
        Month-end Svensson parameters, from ``hlwlib.data.read_svensson``.
    start, end : str or Period
        The first and last month; by default the sample ends with the curve.
    bound : float
        The lower bound, in percent. It is not estimated.
    params : Series, optional
        Filter at these values, and do not estimate.

    Notes
    -----
    The search starts from round numbers. The programs of Johannsen and Mertens start it
    from Wu and Xia's estimates, which use data to 2013. At the 36 origins from 2009Q1
    to 2017Q4 the two give the same forecasts to four decimals.
    """
    fit = fit_curve(curve, start, end, bound, params)
    warn_all(fit.warnings)
    return fit
