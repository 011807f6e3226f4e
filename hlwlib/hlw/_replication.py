"""Re-estimate a New York Fed workbook from its own inputs, and compare."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from hlwlib._display.text import Shown, formatted, layout
from hlwlib._errors import EstimationWarning, InputError
from hlwlib.core.editions import EDITIONS
from hlwlib.core.uncertainty import parameter_covariance, parameter_table
from hlwlib.data import Published, read_inputs, read_published
from hlwlib.data._catalog import economy_code
from hlwlib.hlw._accelerator import check_draws
from hlwlib.hlw._estimate import estimate
from hlwlib.hlw._fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """One economy, as published and as replicated.

    Attributes
    ----------
    published : Published
    fit : Fit
    params : DataFrame
        The ``published`` and ``replicated`` value of each parameter, and the ``gap``.
    gaps : DataFrame
        Replicated less published, by quarter, for each published series. The
        names of two-sided series end in ``_2sided``.
    errors : DataFrame or None
        Standard errors, laid out like ``params``, with the ``noise`` of our draws.
        They come from random draws, so they have no say in the verdict.
    mismatches : list of str
        The parameters and series whose gap is above the tolerance.
    """

    published: Published
    fit: Fit
    params: pd.DataFrame
    gaps: pd.DataFrame
    errors: pd.DataFrame | None
    mismatches: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Replication(Shown):
    """What :func:`replicate` returns.

    Attributes
    ----------
    source : str
        The workbook's name.
    economies : dict
        By economy, the two sides and their gaps.
    tolerance : float
    """

    source: str
    economies: Mapping[str, Comparison]
    tolerance: float

    @property
    def passed(self) -> bool:
        """Whether every parameter and series is within the tolerance."""
        return not any(one.mismatches for one in self.economies.values())

    def summary(self) -> str:
        """Return the verdict, and published against replicated."""
        tables = dict(t for item in self.economies.items() for t in _tables(*item))
        failed = [name for name, one in self.economies.items() if one.mismatches]
        verdict = (
            f"MISMATCH for {', '.join(failed)}: the marked rows of {self.source} "
            f"differ from their replication by more than {self.tolerance:g}."
            if failed
            else f"Replicated for {', '.join(self.economies)}: every gap from "
            f"{self.source} is within {self.tolerance:g}."
        )
        if any(one.errors is not None for one in self.economies.values()):
            verdict += " Standard errors have no say in this."
        doubts = [
            f"{code.upper()}: {sentence}"
            for code, one in self.economies.items()
            for sentence in one.fit._untold
        ]
        return layout(verdict, tables, doubts, digits=6)


def replicate(
    workbook: str | PathLike[str],
    *,
    economy: str | None = None,
    tolerance: float = 1e-4,
    draws: int = 0,
    seed: int = 0,
) -> Replication:
    """Estimate each economy of a "current estimates" workbook, HLW or LW, afresh.

    The workbook supplies the inputs, the edition, the sample and the windows of
    kappa. None of its estimates is used, even as a starting value.

    Parameters
    ----------
    workbook : str or Path
    economy : str, optional
        Replicate only this one.
    tolerance : float
        The largest gap to accept in any parameter or in any quarter of a series.
    draws, seed : int
        With draws, the standard errors are compared too.

    Raises
    ------
    InputError
        If the workbook has no inputs, or cannot be read.
    """
    if not isinstance(tolerance, int | float) or not 0 < tolerance < np.inf:
        raise InputError(f"tolerance must be a positive number, not {tolerance}.")
    if draws:
        check_draws(draws, seed)
    name, releases = Path(workbook).name, read_published(workbook)
    if economy is not None:
        if (code := economy_code(economy)) not in releases:
            raise InputError(
                f"{name} has no estimates for {economy!r}, only for "
                f"{', '.join(releases)}."
            )
        releases = {str(code): releases[str(code)]}
    if lacking := [code for code, one in releases.items() if not one.has_inputs]:
        raise InputError(
            f"{name} has no inputs for {', '.join(lacking)}, so there is nothing to "
            "estimate from. The HLW workbooks have held their inputs since 2023."
        )
    comparisons = {}
    for code, published in releases.items():
        fit = _estimate(workbook, code, published)
        params, gaps = _parameters(fit, published), _gaps(fit, published)
        # A figure that either side lacks is NaN, and counts as a mismatch.
        largest = pd.concat([params.gap.abs(), gaps.abs().max(skipna=False)])
        comparisons[code] = Comparison(
            published,
            fit,
            params,
            gaps,
            _errors(fit, published, draws, seed) if draws else None,
            list(largest.index[~(largest <= tolerance)]),
        )
    return Replication(name, comparisons, tolerance)


def _estimate(workbook: str | PathLike[str], code: str, published: Published) -> Fit:
    if published.model not in EDITIONS:
        raise InputError(
            f"{Path(workbook).name} is from an edition of the Laubach-Williams model "
            "older than 2023, which hlwlib does not estimate."
        )
    start, end = published.filtered.index[[0, -1]]
    data = read_inputs(workbook, economy=code, start=start, end=end)
    with warnings.catch_warnings():  # they are the release's own: see fit.warnings
        warnings.simplefilter("ignore", EstimationWarning)
        return estimate(data, published.model, start, end)


def _side_by_side(published: pd.Series, replicated: pd.Series) -> pd.DataFrame:
    sides = {"published": published, "replicated": replicated}
    table = pd.concat(sides, axis=1, sort=False)
    return table.assign(gap=table.replicated - table.published)


def _parameters(fit: Fit, published: Published) -> pd.DataFrame:
    implied = {"lambda_g": fit.lambda_g, "lambda_z": fit.lambda_z, **fit.trend_shocks}
    if fit.model == "lw2023":
        # This workbook keeps sigma_g quarterly, even inside sigma_rstar.
        implied["sigma_g"] /= 4
        implied["sigma_rstar"] = np.hypot(
            fit.params.c * implied["sigma_g"], implied["sigma_z"]
        )
    ours = pd.Series(implied | {"loglike": fit.loglike})[published.implied.index]
    return _side_by_side(
        pd.concat([published.params, published.implied]), pd.concat([fit.params, ours])
    )


def _gaps(fit: Fit, published: Published) -> pd.DataFrame:
    sides = {"": (fit.filtered, published.filtered)}
    if published.smoothed is not None:
        sides["_2sided"] = (fit.smoothed, published.smoothed)
    return pd.DataFrame(
        {
            name + suffix: ours[name] - theirs[name]
            for suffix, (ours, theirs) in sides.items()
            for name in theirs.columns.intersection(ours.columns)
        }
    )


def _errors(fit: Fit, published: Published, draws: int, seed: int) -> pd.DataFrame:
    found = fit.standard_errors(draws, seed).summary
    cells = {f"{s}, {w}": (s, w) for w in ("mean", "final") for s in found.index}
    states = _side_by_side(
        pd.Series({k: published.state_errors[s][w] for k, (s, w) in cells.items()}),
        pd.Series({k: found[w][s] for k, (s, w) in cells.items()}),
    ).assign(noise=[found[f"{w}_error"][s] for s, w in cells.values()])
    # LW's row of standard errors is the estimate over t, and their t for a kappa
    # tests whether it is 1. So for a kappa, the row must be scaled back.
    theirs = published.std_errors.copy()
    kappas = published.params.filter(like="kappa").filter(theirs.index)
    theirs[kappas.index] *= (kappas - 1) / kappas
    stage = fit.stages[2]
    ours = parameter_table(stage, parameter_covariance(stage)).std_error
    params = _side_by_side(theirs, ours.filter(theirs.index)).assign(noise=0.0)
    return pd.concat([states, params]) if len(theirs) else states


def _tables(code: str, one: Comparison) -> Iterator[tuple[str, pd.DataFrame]]:
    def marked(table: pd.DataFrame) -> pd.DataFrame:
        marks = ["MISMATCH" * (name in one.mismatches) for name in table.index]
        return formatted(table, gap=".1e").assign(**{"": marks})

    name, sizes = code.upper(), one.gaps.abs()
    yield f"{name}: {one.fit.sample._heading}", marked(one.params)
    worst = {"quarter": sizes.fillna(np.inf).idxmax(), "gap": sizes.max(skipna=False)}
    yield f"{name}: the largest gap in each series", marked(pd.DataFrame(worst))
    if one.errors is not None:
        yield f"{name}: standard errors", one.errors.drop(columns="gap")
