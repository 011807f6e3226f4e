"""Summaries of draws: quantiles, convergence and forecast scores."""

import tempfile
import warnings
from collections.abc import Iterable, Sequence
from types import ModuleType

import numpy as np
import pandas as pd
import platformdirs

from hlwlib._errors import InputError

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

#: Chains are doubted if an R-hat reaches the first, or an effective sample size is
#: below the second.
MAX_RHAT, MIN_ESS = 1.05, 100


def quantile_table(
    draws: np.ndarray, index: pd.Index, levels: Sequence[float] = LEVELS
) -> pd.DataFrame:
    """Return the mean and quantiles of each column of ``draws``, as a row."""
    levels = np.ravel(levels).tolist()
    if not all(0 <= level <= 1 for level in levels):
        raise InputError(f"Quantile levels lie between 0 and 1, not {levels}.")
    columns = ["mean", *(f"q{100 * level:02g}" for level in levels)]
    values = np.vstack([draws.mean(axis=0), np.quantile(draws, levels, axis=0)])
    return pd.DataFrame(values.T, index=index, columns=columns)


def arviz() -> ModuleType:
    """Import ArviZ, which is slow, without the notice about its next release."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            import arviz
        except OSError:  # it must note that notice in the user's cache, so lend it one
            from unittest.mock import patch

            with (
                tempfile.TemporaryDirectory() as cache,
                patch.object(platformdirs, "user_cache_dir", return_value=cache),
            ):
                import arviz

    return arviz


def convergence(draws: np.ndarray) -> tuple[float, float]:
    """Return ArviZ's R-hat and bulk effective sample size of draws (chain, draw).

    Both are NaN for a constant, and for fewer than eight draws a chain.
    """
    if draws.shape[1] < 8 or draws.min() == draws.max():
        return np.nan, np.nan
    half = draws.shape[1] // 2
    # ArviZ needs two chains for R-hat, so a lone chain is compared with itself.
    chains = draws if len(draws) > 1 else draws[0, : 2 * half].reshape(2, half)
    with np.errstate(all="ignore"):  # a chain that never moves has an infinite R-hat
        return float(arviz().rhat(chains)), float(arviz().ess(draws))


def convergence_table(
    quantities: Iterable[tuple[str, np.ndarray]], every: int = 1
) -> pd.DataFrame:
    """Return ``rhat`` and ``ess`` for named draws, such as a dictionary's items.

    The first two axes are chain and draw. A path has a third, and gets the worst
    values over the dates at which it is uncertain, or no row if there are none.
    ``every=8`` looks at one in eight of those dates, counting back from the last.
    """
    rows = {}
    for name, draws in quantities:
        if draws.ndim == 2:
            rows[name] = convergence(draws)
        elif len(dates := np.flatnonzero(np.ptp(draws, axis=(0, 1)) > 0)[::-every]):
            rhat, ess = np.transpose([convergence(draws[..., t]) for t in dates])
            rows[name] = (rhat.max(), ess.min())
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["rhat", "ess"])
    return table.rename_axis("quantity")


def convergence_warnings(diagnostics: pd.DataFrame) -> list[str]:
    """Return a sentence for each sign, in a `convergence_table`, of short chains."""
    rhat, ess = diagnostics["rhat"].dropna(), diagnostics["ess"].dropna()
    if rhat.empty:
        return [
            "Too few draws were kept to judge whether the chains converged. "
            "Raise draws."
        ]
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


def crps(draws: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Return ``E|X - y| - E|X - X'| / 2`` for each column of draws.

    In sorted order the second term needs one pass instead of all the pairs.
    """
    size = len(draws)
    ranks = 2 * np.arange(size) + 1 - size
    spread = ranks @ np.sort(draws, axis=0) / size**2
    return np.abs(draws - outcomes).mean(axis=0) - spread


def normal_log_score(draws: np.ndarray, outcome: np.ndarray) -> float:
    """Return the outcome's log density under a normal fitted to draws (N, k).

    It is NaN if the outcome is missing, or if the draws do not vary.
    """
    if np.isnan(outcome).any() or not np.ptp(draws, axis=0).all():
        return np.nan
    if len(draws) <= len(outcome):
        return np.nan
    covariance = np.atleast_2d(np.cov(draws, rowvar=False))
    error = outcome - draws.mean(axis=0)
    distance = error @ np.linalg.solve(covariance, error)
    return float(-(np.linalg.slogdet(2 * np.pi * covariance)[1] + distance) / 2)
