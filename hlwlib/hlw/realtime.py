"""What the model would have said at the time, and why it changed its mind."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import check_count, run_many
from hlwlib.core.checks import Quarter, quarter
from hlwlib.core.series import _SHORTEST, Sample
from hlwlib.core.settings import Settings
from hlwlib.hlw import _estimate
from hlwlib.hlw._contributions import check_series, contributions, explain_change
from hlwlib.hlw._fit import Fit

__all__ = [
    "RealTime",
    "contributions",
    "expanding",
    "explain_change",
    "revision_statistics",
]


@dataclass(frozen=True, eq=False, repr=False)
class RealTime:
    """Fits of one set of data that end in successive quarters.

    They are *quasi*-real-time: each sees no later quarter, but it does see the
    revisions that statisticians have since made to its own.

    Attributes
    ----------
    fits : dict of Fit
        Each release, by its last quarter. The last one is the whole sample's.
    """

    fits: Mapping[pd.Period, Fit]

    @property
    def vintages(self) -> pd.DataFrame:
        """The one-sided series of every release, by ``release`` and ``quarter``."""
        paths = {end: fit.filtered for end, fit in self.fits.items()}
        return pd.concat(paths, names=["release", "quarter"])

    @property
    def params(self) -> pd.DataFrame:
        """The ratios and Stage 3's parameters in each release."""
        return self._by_quarter(
            {
                end: {"lambda_g": fit.lambda_g, "lambda_z": fit.lambda_z, **fit.params}
                for end, fit in self.fits.items()
            }
        )

    @property
    def warnings(self) -> dict[pd.Period, list[str]]:
        """The faults of each release that has any. Its fit has the caveats too."""
        return {end: fit._untold for end, fit in self.fits.items() if fit._untold}

    def compare(
        self, series: str = "rstar", *, published: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Set the estimates made at the time beside those made with hindsight.

        Parameters
        ----------
        series : {"rstar", "g", "z", "output_gap", "potential"}
        published : DataFrame, optional
            True vintages, indexed like ``vintages``: one economy's rows of
            :func:`hlwlib.data.read_real_time`.

        Returns
        -------
        DataFrame
            By quarter: ``published`` (the release of that quarter, if given),
            ``quasi_real_time`` (the fit that ends there), and the last fit's
            ``one_sided`` and ``two_sided`` estimates.
        """
        check_series(series)
        last = self.fits[max(self.fits)]
        table = self._by_quarter(
            {
                end: {
                    "quasi_real_time": fit.filtered[series][end],
                    "one_sided": last.filtered[series][end],
                    "two_sided": last.smoothed[series][end],
                }
                for end, fit in self.fits.items()
            }
        )
        if published is not None:
            table.insert(0, "published", _first_releases(published, series))
            if table.published.isna().all():
                raise InputError(
                    f"No published release ends between {table.index[0]} and "
                    f"{table.index[-1]}."
                )
        return table

    def changes(self, series: str = "rstar") -> pd.DataFrame:
        """Split each release's change from the one before: see `explain_change`."""
        check_series(series)
        rows = {
            new.sample.quarters[-1]: explain_change(old, new, series).to_dict()
            for old, new in pairwise(self.fits.values())
        }
        # The data are the same throughout, and covid has no part before it begins.
        return self._by_quarter(rows).drop(columns="revisions").fillna(0.0)

    @staticmethod
    def _by_quarter(rows: Mapping[pd.Period, Mapping[str, float]]) -> pd.DataFrame:
        return pd.DataFrame(rows.values(), pd.PeriodIndex(list(rows), name="quarter"))

    def __repr__(self) -> str:
        return f"RealTime({len(self.fits)} fits, {min(self.fits)} to {max(self.fits)})"


def expanding(
    fit: Fit, first: Quarter, *, step: int = 1, n_jobs: int | None = -1
) -> RealTime:
    """Repeat a fit on samples that end earlier.

    Each keeps the fit's model, start and options, and nothing of its results: the
    initial state, the starting values and the ratios are all found afresh.

    Parameters
    ----------
    fit : Fit
    first : str
        The last quarter of the shortest sample.
    step : int
        The quarters between releases. The fit itself is always the last release.
    n_jobs : int
        joblib's number of workers; -1 uses every core.

    Warns
    -----
    EstimationWarning
        Once, if any release has warnings. They are in the result's ``warnings``.

    Notes
    -----
    Every release has the edition of the fit. So if that is hlw2023, releases before
    2020 estimate ``c``.
    """
    quarters, end = fit.sample.quarters, quarter(first, "first")
    earliest = quarters[0] + _SHORTEST - 1
    if not earliest <= end < quarters[-1]:
        raise InputError(
            f"The first release cannot be {end}. It needs {_SHORTEST} quarters, "
            f"which it has from {earliest}, and must come before {quarters[-1]}."
        )
    check_count("step", step, 1)
    ends = list(quarters[quarters.get_loc(end) : -1 : step])
    work = partial(_release, fit.sample, fit.settings)
    fits = run_many(work, ends, label="releases", n_jobs=n_jobs)
    result = RealTime({**dict(zip(ends, fits, strict=True)), quarters[-1]: fit})
    if doubted := result.warnings:
        warn_all(
            [
                f"There are warnings for {len(doubted)} of the {len(result.fits)} "
                f"releases, first in {min(doubted)}. See the result's .warnings."
            ]
        )
    return result


def revision_statistics(early: pd.Series, late: pd.Series) -> pd.Series:
    """Summarise ``late - early`` over the quarters that both have.

    Returns
    -------
    Series
        The revisions' ``mean``, root mean square (``rms``), ``median_size``,
        ``largest`` size and first ``autocorrelation``; the ``correlation`` of the two
        estimates; and ``noise_to_signal``, the rms over the s.d. of ``late``.
    """
    both = pd.DataFrame({"early": early, "late": late}).dropna()
    if len(both) < 3:
        raise InputError(f"The estimates share {len(both)} quarters; 3 are needed.")
    revision = both.late - both.early
    rms = np.sqrt(np.mean(revision**2))
    with np.errstate(divide="ignore", invalid="ignore"):  # a series may be constant
        return pd.Series(
            {
                "mean": revision.mean(),
                "rms": rms,
                "median_size": revision.abs().median(),
                "largest": revision.abs().max(),
                "autocorrelation": revision.autocorr(),
                "correlation": both.early.corr(both.late),
                "noise_to_signal": rms / both.late.std(),
            }
        )


def _release(sample: Sample, settings: Settings, end: pd.Period) -> Fit:
    quarters = sample.quarters[sample.quarters <= end]
    rows = sample.edition.lags + len(quarters)
    series = {name: values[:rows] for name, values in sample.series.items()}
    short = Sample(sample.edition, quarters, series)

    # An option for the pandemic has nothing to apply to in an earlier sample.
    absent = sample.kappa_windows.keys() - short.kappa_windows.keys()
    absent |= set() if series["d"].any() else {"phi"}
    fixed = {k: v for k, v in settings.fixed.items() if k not in absent}
    bounds = {k: v for k, v in settings.bounds.items() if k not in absent}
    return _estimate.fit(short, replace(settings, fixed=fixed, bounds=bounds))


def _first_releases(published: pd.DataFrame, series: str) -> pd.Series:
    if list(published.index.names) != ["release", "quarter"]:
        raise InputError(
            "published must be indexed by release and quarter. Choose one economy, "
            'as in read_real_time(path).loc["us"].'
        )
    if series not in published:
        raise InputError(f"The published vintages have no {series}.")
    release, dated = (published.index.get_level_values(i) for i in (0, 1))
    return published.loc[release == dated, series].droplevel("release")
