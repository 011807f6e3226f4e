"""Predictive densities, with interest rates censored at the bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hlwlib._display.text import Shown, Text
from hlwlib._errors import InputError
from hlwlib.shadow import _report
from hlwlib.shadow._data import REQUIRED, checked
from hlwlib.shadow._model import Model
from hlwlib.statespace._summaries import LEVELS, crps, normal_log_score, quantile_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Shown):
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
        share = self._share_at_bound("short_rate")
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
            tables[name] = table.assign(
                at_bound=self._share_at_bound(name) if is_rate else np.nan,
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

    def summary(self) -> Text:
        """Return the medians, and the probability of being at the bound, as text."""
        rows = {name: self.quantiles(name)["q50"] for name in self.draws}
        rows["P(at bound)"] = self.probability_at_bound()
        return _report.of_forecast(self.model, rows, len(self.draws["gap"]))

    def plot(self, name: str = "shadow_rate", *, ax: Any = None) -> "Figure":
        """Draw a fan chart of one variable, after its last three years."""
        from hlwlib.shadow._figures import fan_chart  # matplotlib is slow to load

        mean = self.quantiles("short_rate")["mean"]
        past = _completed(self.history, self.model.bound_at(self.history.index))
        return fan_chart(self.quantiles(name), past[name], mean, self.model, ax)

    def _share_at_bound(self, name: str) -> np.ndarray:
        return (self.draws[name] <= self.model.bound_at(self.quarters)).mean(axis=0)

    def _outcomes(self, data: pd.DataFrame) -> pd.DataFrame:
        checked(data, list(REQUIRED))
        names = [name for name in self.history if name in data]
        known = checked(data, names).combine_first(self.history)
        known = known.reindex(pd.period_range(self.origin - 3, self.quarters[-1]))
        bounds = pd.Series(self.model.bound_at(known.index), known.index)
        # A moving bound may since have moved in a way that the forecast did not know.
        if "bound" in data and not isinstance(self.model.bound, float):
            bounds.update(checked(data, ["bound"])["bound"].ffill())
        return _completed(known, bounds).loc[self.quarters]


def _completed(data: pd.DataFrame, bounds: np.ndarray | pd.Series) -> pd.DataFrame:
    """Return data with a column for every variable that is forecast."""
    floored = np.maximum(data["short_rate"], bounds)
    annual = data["inflation"].rolling(4).mean()
    return data.assign(short_rate=floored, shadow_rate=floored, inflation_4q=annual)
