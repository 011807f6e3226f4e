"""Confidence intervals for the two ratios, from longer tables of the break tests."""

from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from hlwlib._errors import InputError
from hlwlib._parallel import check_count, run_many
from hlwlib._stored import stored
from hlwlib.core.median_unbiased import STATISTICS, break_dates
from hlwlib.hlw._nowcast import ThreeStages

#: Stock and Watson's rows, and then wider steps.
LAMBDAS = (*range(31), *range(35, 60, 5), *range(60, 100, 10), *range(100, 201, 25))
_LOWER = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.16, 0.25, 0.375)
PROBABILITIES = (*_LOWER, 0.5, *(round(1 - p, 3) for p in reversed(_LOWER)))
_BATCH = 250


@dataclass(frozen=True, eq=False)
class BreakTable:
    """Simulated quantiles of the four break statistics, for a range of lambda.

    The series is unit noise around a random walk whose steps have the standard
    deviation lambda / n. So a ratio is a lambda divided by the sample's own length.

    Attributes
    ----------
    quantiles : dict of DataFrame
        By statistic, with a row for each lambda and a column for each probability.
    n, trim, replications, seed
        The design: see :func:`simulate_break_table`.
    """

    quantiles: dict[str, pd.DataFrame]
    n: int
    trim: float
    replications: int
    seed: int

    @property
    def medians(self) -> pd.DataFrame:
        """The counterpart of :func:`hlwlib.core.stock_watson_table`."""
        return pd.DataFrame({name: q[0.5] for name, q in self.quantiles.items()})

    def p_value(self, value: float, statistic: str = "EW") -> float:
        """Return the chance of so large a statistic when lambda is zero.

        It is held between 0.001 and 0.999, where the table ends.
        """
        row = self._of(statistic, value).loc[0]
        size = np.log(np.maximum(value, 1e-300))
        score = np.interp(size, np.log(row), special.ndtri(row.index))
        return float(special.ndtr(-score))

    def invert(self, value: float, probability: float, statistic: str = "EW") -> float:
        """Return the lambda at which a statistic is the quantile of a probability.

        One half gives the median-unbiased estimate, and 0.95 and 0.05 the lower and
        upper ends of a 90% interval. Below the table it is 0, and above it infinite.
        """
        table = self._of(statistic, value)
        if not table.columns[0] - 1e-9 <= probability <= table.columns[-1] + 1e-9:
            raise InputError(
                f"The table's probabilities run from {table.columns[0]} to "
                f"{table.columns[-1]}, so it has no quantile for {probability:g}."
            )
        # A statistic's logarithm is close to linear in the normal score.
        scores, wanted = special.ndtri(table.columns), special.ndtri(probability)
        curve = np.exp([np.interp(wanted, scores, q) for q in np.log(table.to_numpy())])
        rising = np.maximum.accumulate(curve)  # simulation noise can make it dip
        return float(np.interp(value, rising, table.index, left=0, right=np.inf))

    def _of(self, statistic: str, value: float) -> pd.DataFrame:
        if not isinstance(value, Real) or np.isnan(value):
            raise InputError(f"The statistic's value must be a number, not {value!r}.")
        if statistic not in self.quantiles:
            choices = ", ".join(self.quantiles)
            raise InputError(f"There is no statistic {statistic!r}; use {choices}.")
        return self.quantiles[statistic]


def break_table() -> BreakTable:
    """Return Stock and Watson's table, with more quantiles and lambda up to 200.

    It has their design, and was simulated once by :func:`simulate_break_table`: 19
    quantiles of the four statistics, from 50,000 series of length 500 with 15%
    trimming. ``make results ONLY=break_table`` writes it again.
    """
    results = stored("break_table")
    values = results.tables["quantiles"].to_numpy()
    blocks = values.reshape(len(STATISTICS), len(LAMBDAS), len(PROBABILITIES))
    return BreakTable(_frames(blocks, LAMBDAS), **results.settings)


def simulate_break_table(
    n: int = 500,
    trim: float = 0.15,
    *,
    lambdas: ArrayLike = LAMBDAS,
    replications: int = 5000,
    seed: int = 0,
    n_jobs: int = -1,
) -> BreakTable:
    """Simulate a table. The defaults are the design of Stock and Watson (1998).

    Parameters
    ----------
    n : int
        The length of each series.
    trim : int or float
        As in :func:`hlwlib.core.break_test`.
    lambdas : array
        The rows, rising from zero. All share the same shocks, so the table is smooth.
    replications, seed : int
    n_jobs : int
        The number of threads; -1 uses every core. The table does not depend on it.
    """
    check_count("n", n, 10)
    check_count("replications", replications, 100)
    check_count("seed", seed, 0)
    rows = np.asarray(lambdas, dtype=float)
    rises = rows.ndim == 1 and len(rows) > 1 and (np.diff(rows) > 0).all()
    if not (rises and rows[0] == 0 and np.isfinite(rows[-1])):
        raise InputError("lambdas must be two or more numbers that rise from zero.")
    sizes = np.diff([*range(0, replications, _BATCH), replications])
    tasks = zip(sizes, np.random.SeedSequence(seed).spawn(len(sizes)), strict=True)
    work = partial(_batch, n, break_dates(n, trim), rows)
    batches = run_many(work, tasks, label="table", n_jobs=n_jobs, threads=True)
    values = np.quantile(np.concatenate(list(batches)), PROBABILITIES, axis=0)
    return BreakTable(_frames(values.T, lambdas), n, trim, replications, seed)


def _frames(values: np.ndarray, lambdas: ArrayLike) -> dict[str, pd.DataFrame]:
    index = pd.Index(np.asarray(lambdas), name="lambda")
    columns = pd.Index(PROBABILITIES, name="probability")
    return {
        name: pd.DataFrame(block, index, columns, copy=True)
        for name, block in zip(STATISTICS, values, strict=True)
    }


def _batch(
    n: int,
    dates: np.ndarray,
    lambdas: np.ndarray,
    task: tuple[int, np.random.SeedSequence],
) -> np.ndarray:
    """Return the statistics, (series, lambdas, 4), of a batch of simulated series."""
    noise, steps = np.random.default_rng(task[1]).standard_normal((2, task[0], n))
    walk = steps.cumsum(axis=1) / n
    found = np.empty((task[0], len(lambdas), len(STATISTICS)))
    # A few series at a time stay in the processor's cache, which is much faster.
    for rows in np.array_split(np.arange(task[0]), 1 + noise.size // 12_000):
        v, w = noise[rows], walk[rows]
        for column, size in enumerate(lambdas):
            found[rows, column] = mean_break_statistics(v + size * w, dates)
    return found


def mean_break_statistics(series: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Return the statistics of ``break_test`` for each row, with no regressors."""
    n = series.shape[1]
    errors = series - series.mean(axis=1, keepdims=True)
    sums, squares = errors.cumsum(axis=1), (errors**2).sum(axis=1)
    gain = sums[:, dates - 1] ** 2 / (dates * (1 - dates / n))
    wald = gain * (n - 2) / (squares[:, None] - gain)
    top = wald.max(axis=1)
    found = {
        "L": (sums**2).sum(axis=1) * (n - 1) / (n * n * squares),
        "MW": wald.mean(axis=1),
        "EW": top / 2 + np.log(np.exp((wald - top[:, None]) / 2).mean(axis=1)),
        "QLR": top,
    }
    return np.column_stack([found[name] for name in STATISTICS])


def tails(level: float) -> tuple[float, float]:
    """Return the probabilities at the two ends of a central interval."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.9, not {level!r}.")
    return (1 - level) / 2, (1 + level) / 2


def ratio_intervals(
    estimate: ThreeStages,
    level: float = 0.9,
    *,
    matched: bool = False,
    replications: int = 5000,
    seed: int = 0,
) -> pd.DataFrame:
    """Invert each break test: keep the ratios that its statistic does not reject.

    The distributions are those of a series that is observed. HLW test one that an
    earlier stage has smoothed, so the level is nominal; the book measures the true one.

    Parameters
    ----------
    estimate : Fit
    level : float
        At most 0.998.
    matched : bool
        Simulate a table for each test's own length and trimming. By default use
        :func:`break_table`, whose design is the one behind the estimates.
    replications, seed : int
        For the matched tables.

    Returns
    -------
    DataFrame
        A row for each ratio that came from a test, with its ``statistic``, the
        ``p_value`` of a ratio of zero, the ``estimate`` that the fit used, the
        ``median_unbiased`` one from the longer table, and the ``lower`` and ``upper``
        ends of the interval. A value beyond the table is infinite.
    """
    low, high = tails(level)
    if not estimate.break_tests:
        raise InputError(
            "Neither ratio came from a break test, so none has an interval."
        )
    name, rows = estimate.settings.statistic, {}
    for ratio, test in estimate.break_tests.items():
        table = (
            simulate_break_table(
                test.n, int(test.dates[0]), replications=replications, seed=seed
            )
            if matched
            else break_table()
        )
        value = test.statistics[name]
        ends = {"median_unbiased": 0.5, "lower": high, "upper": low}
        rows[ratio] = {
            "statistic": value,
            "p_value": table.p_value(value, name),
            "estimate": test.ratio(name),
            **{end: table.invert(value, p, name) / test.n for end, p in ends.items()},
        }
    return pd.DataFrame(rows).T
