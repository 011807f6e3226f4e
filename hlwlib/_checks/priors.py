"""How far the last r* moves under other priors.

Draws from one posterior serve for another if each is weighted by the ratio of the two
priors. That fails where the other posterior has its mass and this one has no draws.
Pareto's k, the shape of the weights' tail, gives warning (Vehtari and others, 2024),
and the model is then fitted again.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from hlwlib._findings import Finding, finding
from hlwlib.statespace._summaries import arviz, convergence

#: Each prior is raised to these powers, which double and halve a normal's variance.
POWERS = (0.5, 2.0)
MOST_MOVE = 0.5  # percentage points
OWN = "as estimated"
COLUMNS = ["q05", "q50", "q95", "pareto_k", "method"]

_LEVELS = (0.05, 0.5, 0.95)
_MOST_K, _LEAST_SHARE, _MOST_RHAT = 0.7, 0.1, 1.1


def power_label(name: str, power: float) -> str:
    """Name a prior that has been raised to a power."""
    return f"{name}: {'wider' if power < 1 else 'tighter'} (power {power:g})"


def sensitivity(
    last: np.ndarray,
    log_ratios: Mapping[str, np.ndarray],
    refit: Callable[[str], np.ndarray | None],
) -> pd.DataFrame:
    """Return the last r*'s quantiles under each prior.

    Parameters
    ----------
    last : ndarray
        Its draws.
    log_ratios : dict of ndarray
        By label, the log of another prior over the model's own, at each draw. It is
        NaN if the other allows values that the model's own forbids.
    refit : callable
        From a label to new draws, (chain, draw), or to None if there can be none.
    """
    rows = {OWN: [*np.quantile(last, _LEVELS), np.nan, "sampled"]}
    for label, log_ratio in log_ratios.items():
        weights, k = _smoothed_weights(log_ratio)
        if k < _MOST_K and 1 / (weights @ weights) > _LEAST_SHARE * len(last):
            ends = np.quantile(last, _LEVELS, weights=weights, method="inverted_cdf")
            rows[label] = [*ends, k, "reweighted"]
        elif (new := refit(label)) is not None and convergence(new)[0] < _MOST_RHAT:
            rows[label] = [*np.quantile(new, _LEVELS), k, "refitted"]
        else:
            rows[label] = [np.nan, np.nan, np.nan, k, "failed"]
    return table_of(rows)


def table_of(rows: Mapping[str, list]) -> pd.DataFrame:
    """Return rows of `COLUMNS` as a table. A file has null for NaN."""
    if rows and OWN not in rows:
        raise ValueError(f"its table of other priors lacks the row {OWN!r}")
    for label, row in rows.items():
        if not isinstance(row, list) or len(row) != len(COLUMNS):
            raise ValueError(f"its row for {label!r} must have {len(COLUMNS)} entries")
    table = pd.DataFrame(list(rows.values()), list(rows), COLUMNS)
    return table.astype(dict.fromkeys(COLUMNS[:-1], float)).rename_axis("prior")


def rows_of(table: pd.DataFrame) -> dict[str, list]:
    """Return a table as `table_of` takes it."""
    return {
        str(label): [None if pd.isna(x) else x for x in row]
        for label, row in table.iterrows()
    }


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows for the priors that have names, and the two extremes."""
    ends = table.index.isin([table.q50.idxmin(), table.q50.idxmax()])
    rows = table[ends | ~table.index.str.contains("(power ", regex=False)]
    return rows[COLUMNS[:3]].dropna(axis=1, how="all")


def _smoothed_weights(log_ratio: np.ndarray) -> tuple[np.ndarray, float]:
    even = np.full(len(log_ratio), 1 / len(log_ratio))
    if np.isnan(log_ratio).any() or not np.isfinite(log_ratio.max()):
        return even, np.nan
    if np.ptp(log_ratio) < 1e-9:  # the same prior, whose weights have no tail to fit
        return even, 0.0
    with np.errstate(all="ignore"):
        log_weights, k = arviz().psislw(log_ratio.copy())
    return np.exp(log_weights), float(k) if np.isfinite(k) else np.nan


def prior_range(table: pd.DataFrame) -> str:
    """State the lowest and the highest estimate in a table of `sensitivity`."""
    low, high = table.q50.min(), table.q50.max()
    return f"Under other priors the last r* runs from {low:z.1f} to {high:z.1f}"


def prior_doubts(table: pd.DataFrame) -> Iterator[Finding]:
    """Object if the answer depends on the priors, or if that could not be found out."""
    if table.empty:
        return
    if (moves := (table.q50 - table.q50[OWN]).abs()).max() > MOST_MOVE:
        yield finding(
            "prior_sensitive",
            f"{prior_range(table)}. With `{moves.idxmax()}` it moves by "
            f"{moves.max():.2f} points, and the limit is {MOST_MOVE}. Quote the range.",
        )
    if failed := list(table.index[table.q50.isna()]):
        yield finding(
            "prior_untested",
            f"Neither reweighting nor a short second run gave r* with `{failed[0]}`"
            f"{f' (and {len(failed) - 1} more)' * (len(failed) > 1)}. Estimate with "
            "such a prior, and compare.",
        )
