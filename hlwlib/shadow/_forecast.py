"""Predictive densities, with interest rates censored at the bound."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib._parallel import check_count
from hlwlib.shadow._inputs import REQUIRED, checked
from hlwlib.shadow._model import Model
from hlwlib.shadow._posterior import Posterior
from hlwlib.statespace._summaries import LEVELS, crps, normal_log_score, quantile_table


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Simulated futures.

    Attributes
    ----------
    history : DataFrame
        The sample on which the forecast rests.
    model : hlwlib.shadow.Model
    draws : dict of ndarray
        A row for each path and a column for each horizon, for the sample's columns,
        ``inflation_4q`` (the mean of four quarters) and ``shadow_rate``. The short
        rate and the yields are censored; the shadow rate is not.
    """

    history: pd.DataFrame
    model: Model
    draws: dict[str, np.ndarray]

    @property
    def origin(self) -> pd.Period:
        """The last quarter of data."""
        return self.history.index[-1]

    @property
    def quarters(self) -> pd.PeriodIndex:
        """The quarters that are forecast."""
        horizon = self.draws["short_rate"].shape[1]
        return pd.period_range(self.origin + 1, periods=horizon, name="quarter")

    def quantiles(self, name: str, *, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        """Return a variable's predictive mean and quantiles, by quarter."""
        if name not in self.draws:
            known = ", ".join(self.draws)
            raise InputError(f"No forecast is called {name!r}: try {known}.")
        return quantile_table(self.draws[name], self.quarters, levels)

    def probability_at_bound(self) -> pd.Series:
        """Return the probability that the short rate is at the bound, by quarter."""
        share = (self.draws["short_rate"] <= self.model.bound).mean(axis=0)
        return pd.Series(share, index=self.quarters, name="at_bound")

    def scores(self, data: pd.DataFrame) -> pd.DataFrame:
        """Summarise the forecasts, and score them against what happened.

        Returns
        -------
        DataFrame
            By ``variable`` and ``horizon``: the mean, ``sd`` and quantiles; for
            rates, the probability ``at_bound``; the ``outcome``; ``error_mean`` and
            ``error_median`` (outcome less forecast); ``crps``, which is better low;
            and ``log_score`` under a fitted normal, which is better high. An
            outcome at the bound counts as the bound, for the shadow rate too.
            Scores are NaN where ``data`` has no outcome.
        """
        outcomes, tables = self._outcomes(data), {}
        horizons = pd.RangeIndex(1, len(outcomes) + 1)
        for name, draws in self.draws.items():
            table, outcome = quantile_table(draws, horizons), outcomes[name].to_numpy()
            table.insert(1, "sd", draws.std(axis=0))
            is_rate = name.endswith("_rate") or name.startswith("yield_")
            at_bound = (draws <= self.model.bound).mean(axis=0)
            tables[name] = table.assign(
                at_bound=at_bound if is_rate else np.nan,
                outcome=outcome,
                error_mean=outcome - table["mean"],
                error_median=outcome - table["q50"],
                crps=crps(draws, outcome),
                log_score=[
                    normal_log_score(draws[:, [h]], outcome[[h]])
                    for h in range(len(outcome))
                ],
            )
        return pd.concat(tables, names=["variable", "horizon"])

    def joint_log_score(self, data: pd.DataFrame) -> pd.Series:
        """Return the log score of all the sample's columns together, by horizon."""
        names = list(self.history.columns)
        scores = {
            h + 1: normal_log_score(
                np.column_stack([self.draws[name][:, h] for name in names]), outcome
            )
            for h, outcome in enumerate(self._outcomes(data)[names].to_numpy())
        }
        return pd.Series(scores, name="joint_log_score").rename_axis("horizon")

    def _outcomes(self, data: pd.DataFrame) -> pd.DataFrame:
        checked(data, list(REQUIRED))
        names = [name for name in self.history if name in data]
        known = checked(data, names).combine_first(self.history)
        known = known.reindex(pd.period_range(self.origin - 3, self.quarters[-1]))
        floored = known["short_rate"].clip(lower=self.model.bound)
        annual = known["inflation"].rolling(4).mean()
        known = known.assign(short_rate=floored, shadow_rate=floored)
        return known.assign(inflation_4q=annual).loc[self.quarters]


def _future_shocks(
    rng: np.random.Generator, posterior: Posterior, name: str, paths: int, horizon: int
) -> np.ndarray:
    """Simulate log variances and then shocks, with axes horizon, draw, path, shock."""
    last = posterior.pooled(f"{name}_log_variance")[:, -1]
    log_variance = last.reshape(len(last), 1, -1)
    n = log_variance.shape[-1]
    shocks = rng.standard_normal((horizon, len(last), paths, n))
    if not posterior.model.stochastic(name):
        return shocks * np.exp(log_variance / 2)
    mu = posterior.pooled(f"{name}_vol_mean").reshape(-1, 1, n)
    rho = posterior.pooled(f"{name}_vol_persistence").reshape(-1, 1, n)
    key = "gap_vol_covariance" if name == "gap" else f"{name}_vol_variance"
    root = np.linalg.cholesky(posterior.pooled(key).reshape(-1, n, n))
    for shock in shocks:
        news = rng.standard_normal(shock.shape) @ root.mT
        log_variance = mu + rho * (log_variance - mu) + news
        shock *= np.exp(log_variance / 2)
    return shocks


def simulate(posterior: Posterior, horizon: int, paths: int, seed: int) -> Forecast:
    """Simulate ``paths`` futures from each draw's parameters and last state."""
    check_count("horizon", horizon, 1)
    check_count("paths", paths, 1)
    check_count("seed", seed, 0)
    rng, model, data = np.random.default_rng(seed), posterior.model, posterior.data
    names, pooled = model.gap_names(data), posterior.pooled
    n = len(names)

    # The VAR's shocks become its gaps, and then the series, in place.
    future = _future_shocks(rng, posterior, "gap", paths, horizon) @ pooled("impact").mT
    recent = [pooled("gaps")[:, [-lag]] for lag in range(1, model.lags + 1)]
    slopes = np.split(pooled("var_coefficients").mT, model.lags, axis=1)
    for gaps in future:
        gaps += sum(past @ slope for past, slope in zip(recent, slopes, strict=True))
        recent = [gaps, *recent[:-1]]
    past = pooled("gaps")[:, -3:].copy()
    for name, loading in zip(model.components, model.loadings(data).T, strict=True):
        path = _future_shocks(rng, posterior, name, paths, horizon)
        if name != "inflation_noise":
            path = pooled(name)[:, -1, None, None] + path.cumsum(axis=0)
        future += path * loading
        past += pooled(name)[:, -3:, None] * loading
    for j, name in enumerate(model.yield_names(data)):
        future[..., names.index(name)] += pooled("premia")[:, [j]]

    columns = future.reshape(horizon, -1, n).T
    draws = {name: columns[names.index(name)].copy() for name in data}
    known = past[..., names.index("inflation")].repeat(paths, axis=0)
    inflation = np.hstack([known, draws["inflation"]])
    windows = np.lib.stride_tricks.sliding_window_view(inflation, 4, axis=1)
    draws |= {"inflation_4q": windows.mean(axis=2), "shadow_rate": draws["short_rate"]}
    # Censoring comes last: it is the shadow rate that drives the dynamics.
    for name in ("short_rate", *model.yield_names(data)):
        draws[name] = np.maximum(draws[name], model.bound)
    return Forecast(data, model, draws)
