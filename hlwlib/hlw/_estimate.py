"""The entry point: from a table of data to a fit."""

from collections.abc import Collection, Mapping
from typing import Any, Literal, overload

import pandas as pd
from numpy.typing import ArrayLike

from hlwlib import trends
from hlwlib._errors import InputError, warn_all
from hlwlib._origin import origin
from hlwlib.core.checks import Quarter
from hlwlib.core.editions import Edition
from hlwlib.core.series import Sample
from hlwlib.core.settings import Settings
from hlwlib.hlw import anchored
from hlwlib.hlw._accelerator import run_stages
from hlwlib.hlw._fit import Fit


@overload
def estimate(
    data: pd.DataFrame,
    model: Literal["anchored", "anchored_gap"],
    start: Quarter | None = None,
    end: Quarter | None = None,
    **options: Any,
) -> anchored.Anchored: ...
@overload
def estimate(
    data: pd.DataFrame,
    model: Literal["trends"],
    start: Quarter | None = None,
    end: Quarter | None = None,
    **options: Any,
) -> "trends.Posterior": ...
@overload
def estimate(
    data: pd.DataFrame,
    model: str | Edition | None = None,
    start: Quarter | None = None,
    end: Quarter | None = None,
    *,
    method: str = "hlw",
    statistic: str = "EW",
    lambda_g: float | None = None,
    lambda_z: float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    kappa_windows: Mapping[str, tuple[Quarter, Quarter]] | None = None,
    initial_state: Mapping[int, ArrayLike] | None = None,
    initial_covariance: Mapping[int, ArrayLike] | None = None,
    textbook: bool | Collection[str] = False,
) -> Fit: ...
def estimate(
    data: pd.DataFrame,
    model: str | Edition | None = None,
    start: Quarter | None = None,
    end: Quarter | None = None,
    *,
    method: str = "hlw",
    statistic: str = "EW",
    lambda_g: float | None = None,
    lambda_z: float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    kappa_windows: Mapping[str, tuple[Quarter, Quarter]] | None = None,
    initial_state: Mapping[int, ArrayLike] | None = None,
    initial_covariance: Mapping[int, ArrayLike] | None = None,
    textbook: bool | Collection[str] = False,
    **options: Any,
) -> "Fit | anchored.Anchored | trends.Posterior":
    """Estimate r* by the three stages of Holston, Laubach and Williams.

    Parameters
    ----------
    data : DataFrame
        By quarter: ``gdp_log``, ``inflation``, ``inflation_expectations``,
        ``interest`` and, where the model uses them, ``covid``,
        ``oil_price_inflation`` and ``import_price_inflation``.
    model : str
        "hlw2017", "hlw2020", "hlw2023" or "lw2023". By default it is a New York Fed
        workbook's own, or else hlw2017 if the sample ends before 2020, and hlw2023
        otherwise. "anchored", "anchored_gap" and "trends" have no stages, and take only
        ``start``, ``end`` and ``options``. The last needs no GDP.
    start, end : str, optional
        The first and last quarter, such as "1961Q1". Lags come from earlier rows.
        By default the sample is as long as the data allow. Up to four quarters before
        ``end`` may lack GDP: they are nowcasts, and do not inform the parameters.
    method : {"hlw", "ml-g", "buncic", "ml"}
        How the shocks to g and z are sized: see :class:`hlwlib.hlw.Settings`.
    statistic : {"EW", "MW", "QLR", "L"}
        The break statistic behind the two ratios.
    lambda_g : float, optional
        A ratio for trend growth, in place of its median-unbiased estimate.
    lambda_z : float, optional
        Likewise for z.
    fixed : dict, optional
        Parameters to hold, such as ``{"c": 1}``.
    bounds : dict, optional
        Bounds in place of the usual ones, such as ``{"a_r": (None, -0.02)}``.
    kappa_windows : dict, optional
        Quarters of scaled noise, such as ``{"kappa_2020": ("2020Q2", "2020Q4")}``,
        in place of the model's own or a workbook's. ``{}`` means none.
    initial_state : dict, optional
        By stage number, the mean of the state in the quarter before the sample.
    initial_covariance : dict, optional
        Likewise its covariance.
    textbook : bool or list of str
        Which of ``hlwlib.hlw.ODDITIES`` to put in textbook form; True means all.
    **options
        For the anchored model: ``priors``, ``surveys``, ``lower_bound``, ``draws``,
        ``seed`` and the other arguments of :func:`hlwlib.hlw.anchored.sample`. For the
        trend model, those of :func:`hlwlib.trends.sample`; here ``centre`` is true by
        default, unless the data are a paper's.

    Returns
    -------
    Fit, Anchored, or hlwlib.trends.Posterior

    Raises
    ------
    InputError
        If the data or an option cannot be used.

    Warns
    -----
    EstimationWarning
        For each fault of the run or its data, unless reading the data gave it.
        ``fit.warnings`` adds the caveats, such as a wide band.
    """
    staged = lambda_g, lambda_z, fixed, bounds, kappa_windows, initial_state
    changed = any(x is not None for x in (*staged, initial_covariance))
    changed |= (method, statistic, textbook) != ("hlw", "EW", False)
    if model == "trends":
        if changed:
            raise InputError("The trend model has no stages, ratios or bounds.")
        if isinstance(options.get("variant", ""), str):  # a table has its own means
            options.setdefault("centre", origin(data).model != "trends")
        return trends.sample(data, start=start, end=end, **options)
    if model in ("anchored", "anchored_gap"):
        if changed:
            raise InputError(
                "The anchored model has no stages, ratios or bounds. Change a prior "
                'instead: priors="sigma_z ~ halfnormal(0.1)", or "sigma_z := 0.1".'
            )
        if model == "anchored_gap" and options.setdefault("rule", False):
            raise InputError('anchored_gap has no rule. The model "anchored" has.')
        return anchored.sample(data, start, end, **options)
    for name in options:
        raise TypeError(f"estimate() takes no {name!r}, unless the model is sampled.")
    settings = Settings(
        method=method,
        statistic=statistic,
        lambda_g=lambda_g,
        lambda_z=lambda_z,
        fixed={} if fixed is None else fixed,
        bounds={} if bounds is None else bounds,
        initial_state={} if initial_state is None else initial_state,
        initial_covariance={} if initial_covariance is None else initial_covariance,
        textbook=textbook,
    )
    result = Fit._from_table(data, model, start, end, kappa_windows, settings)
    warn_all(result._untold)
    return result


def fit(sample: Sample, settings: Settings | None = None) -> Fit:
    """Run the three stages on a sample, without issuing the fit's warnings.

    This is :func:`hlwlib.estimate` without the checks of the data.
    """
    found = run_stages(sample, settings or Settings())
    return Fit(found.stages, found.break_tests, found.settings)
