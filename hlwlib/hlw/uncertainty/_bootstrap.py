"""A parametric bootstrap of all three stages and both break tests."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hlwlib import statespace
from hlwlib._display.text import Shown, layout
from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import check_count, check_size, run_many
from hlwlib.core import Estimate
from hlwlib.core.matrices import SERIES, Model, Params
from hlwlib.core.settings import Settings
from hlwlib.hlw._accelerator import run_stages
from hlwlib.hlw._checks import why_unidentified
from hlwlib.hlw._nowcast import ThreeStages
from hlwlib.hlw._report import bootstrap_figure
from hlwlib.hlw._simulate import RateRule, rate_rule, simulate
from hlwlib.hlw.uncertainty._intervals import tails

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("errors", "conditional")
_MOST_FAILED = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Shown):
    """The three stages, run again on economies simulated from an estimate.

    Attributes
    ----------
    estimate : Fit
        The truth of the simulated economies.
    rule : RateRule or None
        What the real rate followed in them.
    seed : int
    params : DataFrame
        Both ratios and Stage 3's parameters, with a row for each replication that
        succeeded.
    events : DataFrame
        For the same rows, whether each kind of pile-up happened. They are kept,
        because they are part of the estimator's distribution.
    spreads : DataFrame
        For the same rows, the standard deviations of the true output gap, of
        inflation and of the real rate: a check that the economies look real.
    failures : dict
        The reason why each of the other replications was left out, by its number.
    paths : dict of arrays, (replications, T, series)
        The truth less the estimate in each economy, ``smoothed_error`` and
        ``filtered_error``. Then ``smoothed_mean``, ``smoothed_variance``,
        ``filtered_mean`` and ``filtered_variance`` for the actual data, under each
        replication's parameters. The series are the columns of ``fit.smoothed``.
    """

    estimate: ThreeStages
    rule: RateRule | None
    seed: int
    params: pd.DataFrame
    events: pd.DataFrame
    spreads: pd.DataFrame
    failures: Mapping[int, str]
    paths: Mapping[str, np.ndarray]

    @property
    def replications(self) -> int:
        """The number of economies, failures included."""
        return len(self.params) + len(self.failures)

    def bands(
        self,
        name: str = "rstar",
        level: float = 0.9,
        *,
        method: str = "errors",
        filtered: bool = False,
    ) -> pd.DataFrame:
        """Return the ``estimate`` of a series by quarter, its ``lower`` and ``upper``.

        Parameters
        ----------
        name : {"rstar", "g", "z", "output_gap", "potential"}
        level : float
            The probability of the band in each quarter, taken alone.
        method : {"errors", "conditional"}
            ``errors`` adds to the estimate the quantiles of the mistakes made in the
            simulated economies. ``conditional`` smooths the actual data with each
            replication's parameters, and mixes the normal distributions: it is
            Hamilton's method with bootstrap draws in place of normal ones.
        filtered : bool
            Whether the band is for the one-sided estimate.
        """
        for value, choices in ((name, SERIES), (method, METHODS)):
            if value not in choices:
                raise InputError(f"There is no {value!r}; use {', '.join(choices)}.")
        side, column = "filtered" if filtered else "smoothed", SERIES.index(name)
        point = getattr(self.estimate.stages[2], side)[name]
        if method == "errors":
            errors = self.paths[f"{side}_error"][..., column]
            lower, upper = point.to_numpy() + _quantiles(errors, level)
        else:
            mean = self.paths[f"{side}_mean"][..., column]
            sd = np.sqrt(self.paths[f"{side}_variance"][..., column])
            lower, upper = (mixture_quantile(mean, sd, p) for p in tails(level))
        return pd.DataFrame({"estimate": point, "lower": lower, "upper": upper})

    def distribution(self, level: float = 0.9) -> pd.DataFrame:
        """Return each parameter's ``estimate`` and how its replications fell.

        ``lower``, ``median`` and ``upper`` say what the procedure reports when the
        estimate is the truth. A median far from the estimate shows a bias, and then
        the range is no confidence interval.
        """
        lower, upper = _quantiles(self.params.to_numpy(), level)
        point = pd.Series(estimates(self.estimate))
        middle = self.params.median()
        return pd.DataFrame(
            {"estimate": point, "lower": lower, "median": middle, "upper": upper}
        )

    def account(self) -> pd.DataFrame:
        """Return the ``count`` and ``share`` of each pile-up and kind of failure."""
        failed = pd.Series(dict(self.failures), dtype=str).value_counts()
        counts = {
            **self.events.sum().sort_values(ascending=False, kind="stable"),
            "failed, and left out": len(self.failures),
            **{f"failed: {reason}": count for reason, count in failed.items()},
        }
        table = pd.Series(counts, dtype=int).rename_axis("event").to_frame("count")
        return table.assign(share=table["count"] / self.replications)

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the bands, each with what to try."""
        return list(_doubts(self))

    def summary(self, level: float = 0.9) -> str:
        """Return the last bands, the parameters' spread and the account, as text."""
        fit, rate = self.estimate, "follows a rule" if self.rule else "is as it was"
        last = {f"r*, {m}": self.bands(level=level, method=m).iloc[-1] for m in METHODS}
        actual = [
            fit.stages[2].smoothed.output_gap,
            fit.sample.lag("pi"),
            pd.Series(fit.sample.lag("r")),
        ]
        spreads = pd.DataFrame(
            {"estimate": [x.std() for x in actual], "median": self.spreads.median()}
        )
        account = self.account()
        account["share"] = account.share.map("{:.1%}".format)
        return layout(
            f"Bootstrap of {fit.sample._heading}\n"
            f"{self.replications} replications, seed {self.seed}; the real rate {rate}",
            {
                f"{level:.0%} bands in {fit.sample.quarters[-1]}": pd.DataFrame(last).T,
                f"Middle {level:.0%} of replications": self.distribution(level),
                "Standard deviations": spreads,
                "Pile-ups and failures": account,
            },
            self.warnings,
        )

    def plot(
        self, name: str = "rstar", level: float = 0.9, *, method: str = "errors"
    ) -> "Figure":
        """Draw a smoothed series with its band, above the two ratios' histograms."""
        bands = self.bands(name, level, method=method)
        return bootstrap_figure(self.estimate, bands, self.params, name, level)


def bootstrap(
    estimate: ThreeStages,
    replications: int = 499,
    seed: int = 0,
    *,
    feedback: bool = True,
    n_jobs: int = -1,
) -> Bootstrap:
    """Simulate economies from Stage 3, and run the whole procedure on each.

    Each replication makes its own initial state and estimates both ratios, under the
    estimate's settings. So an imposed ratio or a fixed parameter counts as known.

    Parameters
    ----------
    estimate : Fit
        From :func:`hlwlib.estimate` or :func:`hlwlib.hlw.fit`.
    replications : int
        With 99, 499 or 999, the usual quantiles fall exactly on a replication.
    seed : int
        Replication i depends on the seed and on i alone, and not on the workers.
    feedback : bool
        Whether the real rate follows a fitted :class:`RateRule`. If not, it keeps
        its actual path, and simulated inflation wanders far more than real inflation.
    n_jobs : int
        The number of joblib's workers; -1 uses every core.

    Raises
    ------
    InputError
        If fewer than two replications succeed.

    Warns
    -----
    EstimationWarning
        For each sentence of the result's ``warnings``.

    Notes
    -----
    A replication is left out only if it raises an error, does not converge or is not
    finite. The result warns if more than 5% are left out, if r* is not identified in
    the estimate, or if a trend is constant in it. A 90% band needs at least 19
    replications.
    """
    check_count("replications", replications, 2)
    check_count("seed", seed, 0)
    check_size(replications=replications, quarters=len(estimate.smoothed), series=60)
    stage = estimate.stages[2]
    rule = rate_rule(stage) if feedback else None
    work = partial(replicate, stage.model, stage.values, rule, estimate.settings)
    seeds = np.random.SeedSequence(seed).spawn(replications)
    results = list(run_many(work, seeds, label="replications", n_jobs=n_jobs))
    failures = {i: r for i, r in enumerate(results) if isinstance(r, str)}
    kept = {i: r for i, r in enumerate(results) if not isinstance(r, str)}
    if len(kept) < 2:
        raise InputError(
            f"There is no bootstrap: {len(failures)} of {replications} replications "
            f"failed. The first one's reason: {next(iter(failures.values()))}."
        )

    index, rows = pd.Index(list(kept), name="replication"), list(kept.values())
    events = sorted({event for row in rows for event in row.events})
    result = Bootstrap(
        estimate,
        rule,
        int(seed),
        pd.DataFrame([row.values for row in rows], index),
        pd.DataFrame({e: [e in row.events for row in rows] for e in events}, index),
        pd.DataFrame([row.spreads for row in rows], index),
        failures,
        {name: np.array([row.paths[name] for row in rows]) for name in rows[0].paths},
    )
    warn_all(result.warnings)
    return result


def _doubts(result: Bootstrap) -> Iterator[str]:
    if len(result.failures) > _MOST_FAILED * result.replications:
        yield (
            f"{len(result.failures)} of {result.replications} replications failed and "
            "are left out. They are unlikely to be typical, so the bands may be too "
            "narrow. See account() for the reasons."
        )
    if why_unidentified(result.estimate.stages[2]):
        yield (
            "The economies were simulated from an estimate in which r* is not "
            "identified, so the bands mean no more than it does. Try "
            "the anchored model."
        )
    for trend, size in result.estimate.trend_shocks[["sigma_g", "sigma_z"]].items():
        if size == 0:
            yield (
                f"{trend[-1]} is constant in the estimate, and so in every simulated "
                "economy. The bands do not allow for it to move, and are too narrow "
                f"if it does. Impose a plausible lambda_{trend[-1]} and compare."
            )


def _quantiles(draws: np.ndarray, level: float) -> np.ndarray:
    # A new draw falls below the k-th smallest of n with probability k / (n + 1).
    if len(draws) < (needed := round(1 / tails(level)[0]) - 1):
        sentence = (
            f"A level of {level:g} needs at least {needed} replications. With "
            f"{len(draws)} the range is that of all of them, and is too narrow."
        )
        warn_all([sentence])
    return np.quantile(draws, tails(level), axis=0, method="weibull")


def mixture_quantile(mean: np.ndarray, sd: np.ndarray, p: float) -> np.ndarray:
    """Return a quantile of each column's equal mixture of normals, by bisection."""
    own = mean + special.ndtri(p) * sd
    low, high, sd = own.min(axis=0), own.max(axis=0), np.maximum(sd, 1e-12)
    for _ in range(45):
        middle = (low + high) / 2
        below = special.ndtr((middle - mean) / sd).mean(axis=0) < p
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


class Replication(NamedTuple):
    values: dict[str, float]
    events: list[str]
    spreads: dict[str, float]
    paths: dict[str, np.ndarray]


def replicate(
    model: Model,
    truth: Params,
    rule: RateRule | None,
    settings: Settings,
    seed: np.random.SeedSequence,
) -> Replication | str:
    """Return what one simulated economy shows, or the reason why it failed."""
    sample, true = simulate(model, truth, np.random.default_rng(seed), rule=rule)
    try:
        again = run_stages(sample, settings)
    except (ArithmeticError, ValueError) as error:  # InputError and LinAlgError too
        return str(error).rstrip(".")
    for stage in again.stages:
        if not stage.converged:
            return f"Stage {stage.model.stage} did not converge"

    last = again.stages[2]
    paths = {
        "smoothed_error": (true - again.smoothed).to_numpy(),
        "filtered_error": (true - again.filtered).to_numpy(),
        # The initial mean belongs to the data, and its covariance to the parameters.
        **_moments(replace(model, P0=last.model.P0), last.values),
    }
    if not all(np.isfinite(path).all() for path in paths.values()):
        return "the estimates were not finite"
    spreads = {
        "output_gap": true.output_gap.to_numpy().std(),
        "inflation": sample.lag("pi").std(),
        "real_rate": sample.lag("r").std(),
    }
    return Replication(estimates(again), list(_events(again)), spreads, paths)


def estimates(estimate: Estimate) -> dict[str, float]:
    ratios = {"lambda_g": estimate.lambda_g, "lambda_z": estimate.lambda_z}
    return ratios | estimate.params.to_dict()


def _moments(model: Model, p: Params) -> dict[str, np.ndarray]:
    system, Y, W = model.system(p), model.sample.Y, model.loadings(p)
    sides = {
        "smoothed": statespace.kalman_smoother(system, Y),
        "filtered": statespace.kalman_filter(system, Y).filtered,
    }
    found = {}
    for side, (xi, P) in sides.items():
        found[f"{side}_mean"] = np.column_stack(list(model.series(p, xi).values()))
        found[f"{side}_variance"] = np.maximum(((W @ P) * W).sum(axis=-1), 0)
    return found


def _events(estimate: Estimate) -> Iterator[str]:
    statistic = estimate.settings.statistic
    for name, test in estimate.break_tests.items():
        if test.above_table(statistic):
            yield f"{name} above the table"
        elif test.ratio(statistic) == 0:
            yield f"{name} at zero"
    for number, stage in enumerate(estimate.stages, start=1):
        for name in stage.free:
            if name in stage.on_bound:
                yield f"{name} on its bound in Stage {number}"
            elif name.startswith("sigma") and stage.values[name] == 0:
                yield f"{name} at zero in Stage {number}"
    if why_unidentified(estimate.stages[2]):
        yield "r* not identified"
