"""Score forecasts, and set the shadow-rate model's against those of three rivals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hlwlib._display.text import Text, layout
from hlwlib._errors import InputError, warn_all
from hlwlib._parallel import check_count, check_jobs, run_many
from hlwlib.shadow._data import REQUIRED, checked, misnamed_yields
from hlwlib.shadow._model import as_quarter, model_of
from hlwlib.shadow._real_time import real_time
from hlwlib.shadow.evidence._curve import zero_yields
from hlwlib.shadow.evidence._figures import by_horizon
from hlwlib.shadow.evidence._result import Evidence
from hlwlib.shadow.evidence._wu_xia import fit_curve

HORIZONS = (1, 2, 3, 4, 5, 8)
#: The variables that are forecast, with their maturities in months.
TARGETS = {"short_rate": 3, "yield_10y": 120}
_SURVEY_CODES = {"short_rate": "TBILL", "yield_10y": "TBOND"}
_RIVALS = {"random_walk": "Random walk", "spf": "Survey (SPF)", "wu_xia": "Wu-Xia"}
_TITLES = {"short_rate": "Short rate", "yield_10y": "Ten-year yield"}
_CURVE_START = pd.Period("1990Q1")
LEVELS = ["quarter", "variable", "horizon"]
_COLUMNS = ["n", "mae", "rmse", "mae_ratio", "rmse_ratio", "mae_t", "rmse_t"]
_COLUMNS += ["rival_mae", "rival_rmse"]


def diebold_mariano(differences: Any, *, lags: int) -> float:
    """Return the t statistic of the mean of a series of differences in loss.

    Its standard error is Newey and West's with ``lags`` lags and no small-sample
    correction. The result is NaN if the differences do not vary.
    """
    from statsmodels.regression.linear_model import OLS

    check_count("lags", lags, 0)
    d = np.asarray(differences, dtype=float)
    if d.ndim != 1 or not np.isfinite(d).all():
        raise InputError("The differences in loss must be one series of numbers.")
    if len(d) < 2 or np.ptp(d) < 1e-12:
        return np.nan
    options = {"maxlags": lags, "use_correction": False}
    fit = OLS(d, np.ones(len(d))).fit(cov_type="HAC", cov_kwds=options)
    return float(fit.tvalues[0])


def stars(t: float) -> str:
    """Mark a t statistic that is significant at 10, 5 or 1 percent, on two sides."""
    return "*" * sum(bool(abs(t) > limit) for limit in (1.644854, 1.959964, 2.575829))


def compare_forecasts(
    model: pd.Series, rival: pd.Series, outcomes: pd.DataFrame
) -> pd.DataFrame:
    """Score a model against a rival, wherever both forecast and the outcome is known.

    Parameters
    ----------
    model, rival : Series
        Point forecasts, indexed by ``quarter`` (the origin), ``variable`` and
        ``horizon``.
    outcomes : DataFrame
        By quarter, with a column for each variable.

    Returns
    -------
    DataFrame
        By ``variable`` and ``horizon``: the number of forecasts ``n``; the model's
        ``mae`` and ``rmse``; the rival's as ratios to them, so that above 1 favours
        the model; Diebold-Mariano statistics with horizon + 2 lags, ``mae_t``
        and ``rmse_t``, of which a positive one favours the model; and the rival's
        errors in levels, ``rival_mae`` and ``rival_rmse``.
    """
    for forecasts in (model, rival):
        if not isinstance(forecasts, pd.Series) or forecasts.index.names != LEVELS:
            raise InputError(
                f"Forecasts must be a Series indexed by {', '.join(LEVELS)}."
            )
        if forecasts.index.has_duplicates:
            raise InputError("There are two forecasts for one origin and horizon.")
    both = pd.concat({"model": model, "rival": rival}, axis=1).dropna().sort_index()
    rows = {}
    for (variable, horizon), pair in both.groupby(LEVELS[1:]):
        if variable not in outcomes:
            raise InputError(f"The outcomes have no column {variable}.")
        targets = pair.index.get_level_values("quarter") + horizon
        known = outcomes[variable].reindex(targets).to_numpy()
        if (errors := pair.rsub(known, axis=0).dropna()).empty:
            continue
        losses = [errors.abs(), errors**2]
        sizes = pd.DataFrame([losses[0].mean(), np.sqrt(losses[1].mean())])
        ours, theirs = sizes["model"], sizes["rival"]
        ratios = theirs / ours.where(ours > 0)
        gaps = [loss["rival"] - loss["model"] for loss in losses]
        tests = [diebold_mariano(gap, lags=horizon + 2) for gap in gaps]
        rows[variable, horizon] = [len(errors), *ours, *ratios, *tests, *theirs]
    if not rows:
        raise InputError("No forecast has both a rival and a known outcome.")
    index = pd.MultiIndex.from_tuples(rows, names=LEVELS[1:])
    return pd.DataFrame(list(rows.values()), index, _COLUMNS)


@dataclass(frozen=True, eq=False, repr=False)
class Contest(Evidence):
    """The outcome of the forecast contest.

    Attributes
    ----------
    table : DataFrame
        What ``compare_forecasts`` returns, with the ``rival`` as a first level.
    forecasts : DataFrame
        The ``model``'s and the ``opponent``'s forecasts, by ``rival``, ``quarter``
        (the origin), ``variable`` and ``horizon``.
    warnings : list of str
    """

    table: pd.DataFrame
    forecasts: pd.DataFrame
    warnings: list[str]
    _NAMES = ("Forecast contest", "contest")

    def summary(self) -> Text:
        """Return the errors in levels and as ratios, for each rival and loss."""
        tables = {}
        for rival, loss in product(self.table.index.unique("rival"), ("mae", "rmse")):
            rows = self.table.loc[rival]
            origins = self.forecasts.loc[rival].index.unique("quarter")
            title = (
                f"{_RIVALS[rival]}, from {origins[0]} to {origins[-1]}: {loss.upper()}"
            )
            marks = rows[f"{loss}_t"].map(stars).str.ljust(3)
            shown = rows[["n", loss, f"rival_{loss}"]].set_axis(
                ["n", "model", "rival"], axis=1
            )
            tables[title] = shown.assign(
                ratio=rows[f"{loss}_ratio"].map("{:.2f}".format) + marks
            )
        head = "Forecast errors in percentage points, by quarters ahead"
        notes = [
            "A ratio is the rival's error over the model's: above 1 favours the model.",
            "Stars mark Diebold-Mariano tests at 10%, 5% and 1%.",
        ]
        return layout(head, tables, self.warnings, notes)

    def plot(self) -> Figure:
        """Draw the ratios of mean absolute errors by horizon."""
        ratios = self.table["mae_ratio"].unstack("rival").rename(columns=_RIVALS)
        panels = {_TITLES[name]: ratios.loc[name] for name in ratios.index.unique(0)}
        return by_horizon(panels, "rival's mean absolute error / model's", level=1)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"scores": self.table, "forecasts": self.forecasts}


def _stacked(paths: Mapping[tuple[str, int], pd.Series]) -> pd.Series:
    """Return series by origin, keyed by variable and horizon, as one Series."""
    stacked = pd.concat(paths, names=["variable", "horizon", "quarter"])
    return stacked.reorder_levels(LEVELS).dropna().sort_index().rename("forecast")


def _check_quarterly(name: str, table: pd.DataFrame) -> None:
    index = table.index if isinstance(table, pd.DataFrame) else None
    if not isinstance(index, pd.PeriodIndex) or not index.freqstr.startswith("Q"):
        raise InputError(f"{name} must be a DataFrame with a quarterly PeriodIndex.")


def random_walk_forecasts(data: pd.DataFrame) -> pd.Series:
    """Return forecasts of no change in the short rate and the ten-year yield."""
    _check_quarterly("The data", data)
    if absent := [name for name in TARGETS if name not in data]:
        raise InputError(f"The contest needs the column {absent[0]}.")
    return _stacked({(name, h): data[name] for name in TARGETS for h in HORIZONS})


def survey_forecasts(spf: pd.DataFrame) -> pd.Series:
    """Return the survey's forecasts, transformed like the data: 100 ln(1 + x / 100).

    An origin is matched with the survey of the *next* quarter, the first whose
    panellists knew the origin's data. Horizon 1 is that survey's own quarter.
    """
    _check_quarterly("The survey, as from hlwlib.data.read_spf,", spf)
    paths = {
        (name, h): 100 * np.log1p(spf[label] / 100).set_axis(spf.index - 1)
        for name, code in _SURVEY_CODES.items()
        for h in range(1, 6)
        if (label := f"{code}{h + 1}") in spf
    }
    if not paths:
        raise InputError("The survey has no columns such as TBILL2 or TBOND2.")
    return _stacked(paths)


def quarter_end_yields(
    curve: pd.DataFrame, maturities: Mapping[str, int]
) -> pd.DataFrame:
    """Return zero-coupon yields at the end of each quarter, under the names given."""
    yields = zero_yields(curve, list(maturities.values()))
    yields.columns = list(maturities)
    yields = yields[yields.index.month % 3 == 0]
    return yields.set_axis(yields.index.asfreq("Q").rename("quarter")).sort_index()


def _wu_xia_forecast(
    curve: pd.DataFrame, bound: float, origin: pd.Period
) -> tuple[pd.Series, list[str]]:
    first = _CURVE_START.asfreq("M", "start")
    fit = fit_curve(curve, first, origin.asfreq("M"), bound, None)
    months = fit.forecast(3 * max(HORIZONS), list(TARGETS.values()))
    paths = {
        (name, h): pd.Series(months[maturity].iloc[3 * h - 1], pd.PeriodIndex([origin]))
        for name, maturity in TARGETS.items()
        for h in HORIZONS
    }
    return _stacked(paths), fit.warnings


def forecast_contest(
    data: pd.DataFrame,
    first: Any = "2009Q1",
    last: Any = None,
    *,
    spf: pd.DataFrame | None = None,
    curve: pd.DataFrame | None = None,
    start: str | pd.Period | None = None,
    bound: float | pd.Series | str | None = None,
    n_jobs: int = -1,
    **options: Any,
) -> Contest:
    """Score the model's median forecasts of the short rate and the ten-year yield.

    The model is estimated again at each origin, on the data up to it. Forecasts of the
    short rate are floored at the origin's bound, and outcomes at their own. One rival
    is the random walk; the others take part if their inputs are given.

    Parameters
    ----------
    data : DataFrame
        The shadow-rate model's inputs, with ``yield_10y``.
    first, last : str or Period
        The first and the last origin; by default the last with a known outcome.
    spf : DataFrame, optional
        The Survey of Professional Forecasters, from ``hlwlib.data.read_spf``.
    curve : DataFrame, optional
        From ``hlwlib.data.read_svensson``, for the Wu-Xia model. Against it the
        model is estimated from 1990 on that curve's end-of-quarter yields, which
        are the outcomes too, and the ten-year yield is floored as well. That model
        needs a bound that does not move.
    start, bound, n_jobs, **options
        As in ``hlwlib.shadow.real_time``, such as ``gap_from`` and ``folder``.
    """
    check_jobs(n_jobs)
    floor = model_of(data, **({} if bound is None else {"bound": bound}))
    options |= {"bound": floor.bound, "n_jobs": n_jobs}
    checked(data, ["short_rate"])
    warn_all(about_data := misnamed_yields(data))
    names = [*REQUIRED, *floor.yield_names(data)]
    if options.get("gap_from"):
        names.remove("gap")
    data, about = checked(data, names), data.attrs
    data.attrs = about  # they say if the gap was smoothed, which real_time warns of
    start = data.index[0] if start is None else as_quarter("start", start)
    first = as_quarter("first", first)
    last = data.index[-2] if last is None else as_quarter("last", last)
    if not start <= first <= last <= data.index[-1] or first == data.index[-1]:
        raise InputError(
            f"The origins {first} to {last} must run forwards and leave an outcome "
            f"within the data, {start} to {data.index[-1]}."
        )
    rivals = {"random_walk": random_walk_forecasts(data)}
    if spf is not None:
        rivals["spf"] = survey_forecasts(spf)
        if not rivals["spf"].loc[first:last].size:
            raise InputError(
                f"The survey has no forecasts from {first + 1} to {last + 1}."
            )
    tables, forecasts, doubts = {}, {}, []

    def medians(sample: pd.DataFrame, start: pd.Period, last: pd.Period) -> pd.Series:
        run = real_time(sample, first, last, start=start, **options)
        doubts.extend(run.warnings)
        return run.forecasts["q50"]

    def score(
        name: str, model: pd.Series, outcomes: pd.DataFrame, floored: list[str]
    ) -> None:
        pair = pd.concat({"model": model, "opponent": rivals[name]}, axis=1).dropna()
        has_floor = pair.index.isin(floored, level="variable")
        known = floor.bound_at(pair.index.get_level_values("quarter"))
        pair = pair.clip(lower=np.where(has_floor, known, -np.inf), axis=0)
        bounds = floor.bound_at(outcomes.index)
        outcomes = outcomes.assign(**outcomes[floored].clip(lower=bounds, axis=0))
        tables[name] = compare_forecasts(pair["model"], pair["opponent"], outcomes)
        forecasts[name] = pair.sort_index()

    if curve is not None:
        if not isinstance(floor.bound, float):
            raise InputError(
                "The Wu-Xia model needs a bound that does not move. Give one number "
                "as the bound, or leave out the yield curve."
            )
        # Both sides learn from the curve at the end of each quarter, from 1990 on.
        outcomes = quarter_end_yields(curve, TARGETS)
        long = {n: 12 * int(n[6:-1]) for n in data if n.startswith("yield_")}
        sample = data.assign(**quarter_end_yields(curve, long))
        if outcomes.empty or (final := min(last, outcomes.index[-1] - 1)) < first:
            raise InputError(
                f"The yield curve has no outcome for a forecast from {first}."
            )
        work = partial(_wu_xia_forecast, curve, floor.bound)
        origins = pd.period_range(first, final)
        made = list(run_many(work, origins, label="Wu-Xia", n_jobs=n_jobs))
        doubts.extend(sentence for _, sentences in made for sentence in sentences)
        warn_all(doubts)

    model = medians(data, start, last)
    if "yield_10y" not in model.index.unique("variable"):
        doubts.append("The model leaves out yield_10y, so only short_rate is scored.")
        warn_all(doubts[-1:])
    for name in rivals:
        score(name, model, data.loc[first:], ["short_rate"])
    if curve is not None:
        rivals["wu_xia"] = pd.concat([forecast for forecast, _ in made])
        on_curve = medians(sample, max(start, _CURVE_START), final)
        score("wu_xia", on_curve, outcomes, list(TARGETS))
    return Contest(
        pd.concat(tables, names=["rival"]),
        pd.concat(forecasts, names=["rival"]),
        about_data + list(dict.fromkeys(doubts)),
    )
