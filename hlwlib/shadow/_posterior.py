"""The kept draws, and the series and summaries that follow from them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib._parallel import check_count
from hlwlib.shadow._model import Model
from hlwlib.statespace._summaries import (
    LEVELS,
    MAX_RHAT,
    MIN_ESS,
    arviz,
    convergence,
    quantile_table,
)

_MOST_KEPT = 1000
_GAP_LABELS = {"gap": "output_gap", "short_rate": "shadow_rate_gap"}
_PARAMETER_AXES = {
    "var_coefficients": ("equation", "regressor"),
    "impact": ("equation", "shock"),
    "premia": ("maturity",),
    "gap_vol_mean": ("shock",),
    "gap_vol_persistence": ("shock",),
    "gap_vol_covariance": ("equation", "shock"),
    "gap_covariance": ("equation", "shock"),
}


@dataclass(frozen=True)
class Run:
    """How long to sample.

    Attributes
    ----------
    draws, burn : int
        Sweeps of each chain after the burn-in, and in it.
    chains : int
    thin : int, optional
        Keep one sweep in this many. By default, as many as leaves at most 1,000
        draws a chain, which bounds the memory however long the run.
    seed : int
    interweave : bool
        Make the extra moves that speed up the trends' volatilities.
    """

    draws: int = 10_000
    burn: int = 10_000
    chains: int = 4
    thin: int | None = None
    seed: int = 0
    interweave: bool = True

    def __post_init__(self) -> None:
        for name, least in {"draws": 1, "burn": 0, "chains": 1, "seed": 0}.items():
            check_count(name, getattr(self, name), least)
        if self.thin is not None:
            check_count("thin", self.thin, 1)
            if self.thin > self.draws:
                raise InputError(f"thin={self.thin} keeps none of {self.draws} draws.")
        if self.interweave not in (True, False):
            raise InputError("interweave must be True or False.")

    @property
    def interval(self) -> int:
        """Sweeps from one kept draw to the next."""
        return self.thin or math.ceil(self.draws / _MOST_KEPT)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws from the posterior of the shadow-rate model.

    Attributes
    ----------
    data : DataFrame
        The sample.
    model : hlwlib.shadow.Model
    run : Run
    draws : dict of ndarray
        Parameters and paths by name. The first two axes are chain and draw.
    """

    data: pd.DataFrame
    model: Model
    run: Run
    draws: dict[str, np.ndarray]

    def pooled(self, name: str) -> np.ndarray:
        """Return an entry of ``draws``, or a series, with the chains end to end."""
        values = self.draws[name] if name in self.draws else self.series(name)
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    @property
    def series_names(self) -> list[str]:
        """The names that `series` and `quantiles` take."""
        return list(self._recipes())

    def series(self, name: str) -> np.ndarray:
        """Return the draws of a dated series, with axes chain, draw and quarter."""
        recipes = self._recipes()
        if name not in recipes:
            raise InputError(f"No series is called {name!r}: try {', '.join(recipes)}.")
        return recipes[name]()

    def quantiles(self, name: str, *, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        """Return a series' posterior mean and quantiles, by quarter.

        The columns are ``mean``, ``q05``, ``q25``, ``q50``, ``q75`` and ``q95``,
        unless other ``levels`` between 0 and 1 are given.
        """
        draws = self.series(name).reshape(-1, len(self.data))
        return quantile_table(draws, self.data.index, levels)

    def parameters(self, *, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        """Return the posterior mean and quantiles of every undated quantity."""
        scalars = self._scalars()
        draws = np.column_stack([values.ravel() for values in scalars.values()])
        return quantile_table(draws, pd.Index(list(scalars), name="parameter"), levels)

    def diagnostics(self, *, every: int = 1) -> pd.DataFrame:
        """Return ArviZ's rank-normalised R-hat and bulk effective sample size.

        There is a row for each parameter, and one for each series with the worst
        values over its quarters. ``every=8`` looks at one in eight of the quarters
        in which a series is uncertain, counting back from the last.
        """
        check_count("every", every, 1)
        rows = {name: convergence(draws) for name, draws in self._scalars().items()}
        for name, recipe in self._recipes().items():
            draws = recipe()
            uncertain = np.flatnonzero(np.ptp(draws, axis=(0, 1)) > 0)[::-every]
            if len(uncertain):
                rhat, ess = np.transpose(
                    [convergence(draws[..., t]) for t in uncertain]
                )
                rows[name] = (rhat.max(), ess.min())
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["rhat", "ess"])
        return table.rename_axis("quantity")

    def to_arviz(self) -> Any:
        """Return the parameters and series as ArviZ's ``InferenceData``."""
        variables = self._undated() | {n: f() for n, f in self._recipes().items()}
        dims = {name: ["quarter"] for name in self.series_names}
        dims |= {name: list(axes) for name, axes in _PARAMETER_AXES.items()}
        coords = self._labels() | {"quarter": list(self.data.index.astype(str))}
        observed = {name: self.data[name].to_numpy() for name in self.data}
        dims |= {name: ["quarter"] for name in observed}
        return arviz().from_dict(
            posterior=variables, observed_data=observed, coords=coords, dims=dims
        )

    def _labels(self) -> dict[str, list[str]]:
        names, lags = self.model.gap_names(self.data), range(1, self.model.lags + 1)
        return {
            "equation": names,
            "shock": names,
            "regressor": [f"{name}.L{lag}" for lag in lags for name in names],
            "maturity": self.model.yield_names(self.data),
        }

    def _undated(self) -> dict[str, np.ndarray]:
        """Return the parameters, the VAR's largest root and the change in r̄."""
        draws = self.draws
        found = {
            name: values
            for name, values in draws.items()
            if (name in _PARAMETER_AXES or values.ndim == 2) and values.size
        }
        *runs, n, size = draws["var_coefficients"].shape
        companion = np.tile(np.eye(size, k=-n), (*runs, 1, 1))
        companion[..., :n, :] = draws["var_coefficients"]
        found["largest_root"] = np.abs(np.linalg.eigvals(companion)).max(axis=-1)
        change = draws["real_rate_trend"][..., -1] - draws["initial_trends"][..., 1]
        return found | {"real_rate_trend_change": change}

    def _scalars(self) -> dict[str, np.ndarray]:
        """Return the free elements of the undated quantities, one by one."""
        labels, scalars = self._labels(), {}
        for name, values in self._undated().items():
            axes = _PARAMETER_AXES.get(name, ())
            for place in np.ndindex(values.shape[2:]):
                square = axes == ("equation", "shock")
                if square and place[1] + (name == "impact") > place[0]:
                    continue  # fixed, or a mirror image
                words = [labels[axis][i] for axis, i in zip(axes, place, strict=True)]
                label = f"{name}[{', '.join(words)}]" if words else name
                scalars[label] = values[:, :, *place]
        return scalars

    def _recipes(self) -> dict[str, Callable[[], np.ndarray]]:
        """Return a function for each series, so that only one need be in memory."""
        draws, model = self.draws, self.model

        def trend(nominal: bool, j: int | None = None) -> np.ndarray:
            level = draws["real_rate_trend"] + nominal * draws["inflation_trend"]
            return level if j is None else level + draws["premia"][..., [j]]

        def volatility(name: str, a: int | None = None) -> np.ndarray:
            path = draws[f"{name}_log_variance"]
            return np.exp((path if a is None else path[..., a]) / 2)

        stored = (*model.components, "shadow_rate")
        recipes: dict[str, Callable[[], np.ndarray]]
        recipes = {name: draws[name].copy for name in stored}
        recipes["real_rate"] = self._real_rate
        recipes["real_rate_gap_volatility"] = self._real_rate_gap_volatility
        recipes["nominal_trend"] = partial(trend, True)
        for j, name in enumerate(model.yield_names(self.data)):
            recipes[f"{name}_real_trend"] = partial(trend, False, j)
            recipes[f"{name}_nominal_trend"] = partial(trend, True, j)
        for name in model.components:
            recipes[f"{name}_volatility"] = partial(volatility, name)
        for a, name in enumerate(model.gap_names(self.data)):
            label = _GAP_LABELS.get(name, f"{name}_gap")
            recipes[label] = partial(draws["gaps"].take, a, axis=-1)
            recipes[f"{label}_volatility"] = partial(volatility, "gap", a)
        return recipes

    def _real_rate(self) -> np.ndarray:
        """Return the short rate less next quarter's expected inflation."""
        draws, p = self.draws, self.model.lags
        names = self.model.gap_names(self.data)
        row = draws["var_coefficients"][:, :, names.index("inflation")]
        gaps = np.concatenate([draws["initial_gaps"], draws["gaps"]], axis=2)
        expected = draws["inflation_trend"].copy()
        for lag, slopes in enumerate(np.split(row, p, axis=-1)):
            lagged = gaps[:, :, p - lag : gaps.shape[2] - lag]
            expected += np.einsum("cdtn,cdn->cdt", lagged, slopes)
        return np.maximum(draws["shadow_rate"], self.model.bound) - expected

    def _real_rate_gap_volatility(self) -> np.ndarray:
        """Return the s.d. of the surprise in s̃ less the expected inflation gap."""
        draws, names = self.draws, self.model.gap_names(self.data)
        row = draws["var_coefficients"][:, :, names.index("inflation"), : len(names)]
        weights = np.eye(len(names))[names.index("short_rate")] - row
        exposure = np.einsum("cdn,cdnk->cdk", weights, draws["impact"])
        variances = np.exp(draws["gap_log_variance"])
        return np.sqrt(np.einsum("cdtk,cdk->cdt", variances, exposure**2))


def convergence_warnings(diagnostics: pd.DataFrame) -> list[str]:
    """Return a sentence for each sign that the chains are too short."""
    rhat, ess = diagnostics["rhat"].dropna(), diagnostics["ess"].dropna()
    if rhat.empty:
        return ["Too few draws were kept to judge whether the chains converged."]
    sentences = []
    if rhat.max() >= MAX_RHAT:
        sentences.append(
            f"The chains disagree: R-hat is {rhat.max():.2f} for {rhat.idxmax()}, and "
            f"at least {MAX_RHAT} for {(rhat >= MAX_RHAT).sum()} of {len(rhat)} "
            "quantities. Raise draws and burn."
        )
    if ess.min() < MIN_ESS:
        sentences.append(
            f"The draws of {ess.idxmin()} are worth only {ess.min():.0f} independent "
            "ones. Raise draws."
        )
    return sentences
