"""One stage, from its starting values to its maximum (guide, sections 7.4 and 7.9).

`stage_model` sets the initial state, `starting_values` guesses the parameters, and
`fit_stage` climbs to the maximum of the likelihood.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hlwlib.core.checks import InputError
from hlwlib.core.kalman import Filtered, Moments
from hlwlib.core.matrices import Model
from hlwlib.core.optimiser import maximise_sizes
from hlwlib.core.series import Sample
from hlwlib.core.system import System

Bounds = Mapping[str, tuple[float, float]]

#: A Phillips curve and an IS curve must have some slope, or y* and r* are lost
#: (guide, section 7.1).
BOUNDS: Bounds = {"b_y": (0.025, np.inf), "a_r": (-np.inf, -0.0025)}
#: sigma_z is divided by a_r, which may come as near to zero as this.
NEAR_ZERO = 1e-4

# These two, and the starting values that are plain numbers, are the authors' choices.
_SMOOTHING = 36_000
_FIRST_VARIANCE = 0.2


def hp_trend(y: np.ndarray, smoothing: float) -> np.ndarray:
    """Return the Hodrick-Prescott trend, which solves (I + smoothing D'D) h = y."""
    from scipy import linalg  # slow to load

    bands = np.zeros((3, len(y)))
    for offset, weights in enumerate(([1, 4, 1], [-2, -2], [1])):
        diagonal = np.convolve(np.ones(len(y) - 2), weights)
        bands[offset, : len(diagonal)] = smoothing * diagonal
    bands[0] += 1
    # A straight line passes through unchanged. Taking it out first saves digits.
    line = np.linspace(y[0], y[-1], len(y))
    return line + linalg.solveh_banded(bands, y - line, lower=True)


def stage_model(sample: Sample, stage: int, kind: type[Model] = Model) -> Model:
    """Return the model of Stage 1, 2 or 3, as its first pass sees it.

    The initial state comes from a Hodrick-Prescott trend, and its covariance is
    0.2 times the identity. ``kind`` may be a subclass that is faster, or changed.
    """
    if stage not in (1, 2, 3):
        raise InputError(f"There is no stage {stage!r}; use 1, 2 or 3.")
    edition = sample.edition
    if edition.current_trends:
        n_g, n_z = {1: (0, 0), 2: (3, 0), 3: (3, 3)}[stage]
    else:
        n_g, n_z = {1: (0, 0), 2: (1, 0), 3: (2, 2)}[stage]
    # The trend in the four quarters before the sample, latest first.
    h = hp_trend(sample.series["y"][edition.lags - 4 :], _SMOOTHING)[3::-1]
    xi0 = np.concatenate([h[:3], -np.diff(h)[:n_g], np.zeros(n_z)])
    P0 = _FIRST_VARIANCE * np.eye(len(xi0))
    return kind(sample, stage, n_g, n_z, xi0, P0, stage == 1 and edition.doubled_drift)


def starting_values(model: Model) -> dict[str, float]:
    """Fit the IS and Phillips curves by least squares to a rough output gap."""
    from scipy import optimize  # slow to load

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


@dataclass(frozen=True, eq=False)
class Stage:
    """One stage at its maximum.

    Attributes
    ----------
    model : Model
        The model, with the initial state of the last pass.
    values : dict
        Every number that the model needs: estimated or fixed, and the ratios.
    free : tuple of str
        The parameters that were estimated.
    bounds : dict
        The lower and upper bound of each of those.
    loglike : float
    converged : bool
    gradient : float
        The largest projected derivative at the maximum.
    """

    model: Model
    values: Mapping[str, float]
    free: tuple[str, ...]
    bounds: Bounds
    loglike: float
    converged: bool
    gradient: float

    @property
    def params(self) -> pd.Series:
        """The parameters by name, estimated or fixed, without the two ratios."""
        names = dict.fromkeys([*self.model.names, *self.values])
        return pd.Series(
            {n: self.values[n] for n in names if not n.startswith("lambda")}
        )

    @property
    def system(self) -> System:
        """The matrices at the estimates."""
        return self.model.system(self.values)

    @property
    def on_bound(self) -> tuple[str, ...]:
        """The estimated parameters that ended on a bound."""
        return tuple(n for n in self.free if self.values[n] in self.bounds[n])

    @cached_property
    def filter(self) -> Filtered:
        """The Kalman filter's whole output at the estimates."""
        return self.model.filter(self.values)

    @cached_property
    def smoother(self) -> Moments:
        """The smoothed state at the estimates."""
        return self.model.smoother(self.values)

    @property
    def filtered(self) -> pd.DataFrame:
        """One-sided estimates by quarter, each from the data up to its own date.

        The parameters and the initial state have seen the whole sample.
        """
        return self._table(self.filter.filtered.mean)

    @property
    def smoothed(self) -> pd.DataFrame:
        """Two-sided estimates by quarter, each from the whole sample."""
        return self._table(self.smoother.mean)

    def _table(self, states: np.ndarray) -> pd.DataFrame:
        # A new table each time, so that a user's edits reach no later result.
        series = self.model.series(self.values, states)
        return pd.DataFrame(series, index=self.model.sample.quarters)


def check_stage(stage: object) -> None:
    """Refuse a whole fit, or anything else, where one stage is needed."""
    if not isinstance(stage, Stage):
        kind = type(stage).__name__
        raise InputError(f"This takes one stage, such as fit.stages[2], not a {kind}.")


def fit_stage(
    model: Model,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    two_pass: bool = True,
) -> Stage:
    """Maximise a stage's likelihood.

    Parameters
    ----------
    model : Model
        Its class sets the speed: that of :func:`hlwlib.hlw.stage_model` is fast.
    fixed : dict, optional
        Values to hold, by name. Stages 2 and 3 need their ratios here.
    start : dict, optional
        Starting values to use in place of the usual ones. Naming ``sigma_g`` or
        ``sigma_z`` here estimates it freely, in place of its ratio.
    bounds : dict, optional
        Lower and upper bounds to use in place of the usual ones.
    two_pass : bool
        Maximise, replace the initial covariance by its one-step prediction at that
        maximum, and maximise again. If false, keep ``model.P0``.
    """
    fixed = {name: float(value) for name, value in (fixed or {}).items()}
    start = dict({} if start is None else start)
    initial = starting_values(model) | start
    for trend in "g" * bool(model.n_g) + "z" * bool(model.n_z):
        if not {f"lambda_{trend}", f"sigma_{trend}"} & {*initial, *fixed}:
            raise InputError(f"Stage {model.stage} needs lambda_{trend} in fixed.")
    free = tuple(name for name in initial if name not in fixed)
    limits = {**dict.fromkeys(model.sample.kappa_windows, (1.0, np.inf)), **BOUNDS}
    limits |= bounds or {}
    limits = {name: limits.get(name, (-np.inf, np.inf)) for name in free}
    if "a_r" in free and "lambda_z" in fixed:  # a bound of zero must stop short of it
        low, high = limits["a_r"]
        low = min(NEAR_ZERO, high / 2) if low == 0 else low
        high = max(-NEAR_ZERO, low / 2) if high == 0 else high
        limits["a_r"] = low, high
    if "a_g" in free and "a_r" in free and "a_g" not in start:
        initial["a_g"] = -float(np.clip(initial["a_r"], *limits["a_r"]))

    stage = _climb(model, initial | fixed, limits)
    if two_pass:
        # The first P0 was arbitrary, and one prediction gives it the model's shape.
        # This is calculate.covariance.R. The guide is wrong that it uses gradients.
        Q = model.Q(stage.values)
        model = replace(model, P0=model.F @ model.P0 @ model.F.T + Q)
        stage = _climb(model, initial | fixed, limits)
    return stage


def _climb(model: Model, values: dict[str, float], bounds: Bounds) -> Stage:
    """Maximise over the parameters that ``bounds`` names, starting from ``values``."""
    free = tuple(bounds)
    lower, upper = np.reshape(list(bounds.values()), (-1, 2)).T
    sizes = np.array([name.startswith("sigma") for name in free], dtype=bool)
    objective, start = model.objective(values, free), [values[name] for name in free]
    with np.errstate(all="ignore"):  # a trial step may overflow; the search backs off
        top = maximise_sizes(objective, start, lower, upper, sizes)
    if not np.isfinite(top.value):
        raise InputError(
            f"Stage {model.stage} cannot start: with these fixed values and bounds "
            "the data are impossible. Leave the model some noise."
        )
    values = values | dict(zip(free, top.x.tolist(), strict=True))
    return Stage(model, values, free, bounds, top.value, top.converged, top.gradient)
