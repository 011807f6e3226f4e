"""The three stages, one after another (guide, sections 7.1 and 8).

The published procedure has five steps::

    first = fit_stage(stage_model(sample, 1))
    held = {"lambda_g": growth_break_test(first).ratio()}
    second = fit_stage(stage_model(sample, 2), fixed=held)
    held["lambda_z"] = is_curve_break_test(second).ratio()
    third = fit_stage(stage_model(sample, 3), fixed=held)

`run_stages` takes the same steps, with room for a user's :class:`Settings`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hlwlib.core.checks import Quarter
from hlwlib.core.editions import Edition, with_kappa_windows
from hlwlib.core.matrices import AnyModel, Model, sigma_g, sigma_z
from hlwlib.core.median_unbiased import (
    BreakTest,
    growth_break_test,
    is_curve_break_test,
    residual_break_test,
)
from hlwlib.core.series import Sample, find_edition, make_sample
from hlwlib.core.settings import Settings
from hlwlib.core.stage import Stage, fit_stage, stage_model

# The likelihood is level at a sigma of zero, so a search must not begin there.
_LEAST_START = {"sigma_g": 0.01, "sigma_z": 0.05}


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The outcome of the three stages.

    Attributes
    ----------
    stages : tuple of Stage
    break_tests : dict of BreakTest
        The test behind ``lambda_g`` and ``lambda_z``, unless the ratio was imposed
        or its sigma was estimated.
    settings : Settings
    """

    stages: tuple[Stage, Stage, Stage]
    break_tests: Mapping[str, BreakTest]
    settings: Settings

    @property
    def sample(self) -> Sample:
        """The data from which the parameters were estimated."""
        return self.stages[2].model.sample

    @property
    def model(self) -> str:
        """The name of the edition."""
        return self.sample.edition.name

    @property
    def params(self) -> pd.Series:
        """The parameters of Stage 3."""
        return self.stages[2].params

    @property
    def loglike(self) -> float:
        """The log likelihood of Stage 3."""
        return self.stages[2].loglike

    @property
    def filtered(self) -> pd.DataFrame:
        """One-sided ``rstar``, ``g``, ``z``, ``output_gap`` and ``potential``.

        Trend growth is at an annual rate, and potential output is 100 x log, without
        the pandemic's phi d. See ``matrices.py`` for the dating of r*.
        """
        return self.stages[2].filtered

    @property
    def smoothed(self) -> pd.DataFrame:
        """The same series as ``filtered``, from the whole sample."""
        return self.stages[2].smoothed

    @property
    def lambda_g(self) -> float:
        """The ratio sigma_g / sigma_ystar."""
        p = self.stages[2].values
        return (
            p["lambda_g"] if "lambda_g" in p else _ratio(sigma_g(p), p["sigma_ystar"])
        )

    @property
    def lambda_z(self) -> float:
        """The ratio of the size of a_r sigma_z to sigma_gap."""
        p = self.stages[2].values
        if "lambda_z" in p:
            return p["lambda_z"]
        return _ratio(abs(p["a_r"]) * sigma_z(p), p["sigma_gap"])

    @property
    def trend_shocks(self) -> pd.Series:
        """The s.d. of a quarter's change in annualised g, in z and in r*.

        So this ``sigma_g`` is four times the parameter of that name.
        """
        p = self.stages[2].values
        g, z = 4 * sigma_g(p), abs(sigma_z(p))
        rstar = np.hypot(p.get("c", 1) * g, z)
        return pd.Series({"sigma_g": g, "sigma_z": z, "sigma_rstar": rstar})


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else (np.inf if top else 0.0)


def estimate(
    data: pd.DataFrame,
    model: str | Edition | None = None,
    start: Quarter | None = None,
    end: Quarter | None = None,
    *,
    kappa_windows: Mapping[str, tuple[Quarter, Quarter]] | None = None,
    **options: Any,
) -> Estimate:
    """Estimate r* by the three stages of Holston, Laubach and Williams.

    :func:`hlwlib.estimate` gives the same numbers much faster, and adds checks of the
    data and of the answer.

    Parameters
    ----------
    data : DataFrame
        By quarter: ``gdp_log``, ``inflation``, ``inflation_expectations``,
        ``interest`` and, where the model uses them, ``covid``,
        ``oil_price_inflation`` and ``import_price_inflation``. Without ``covid`` the
        result has no ``phi``.
    model : {"hlw2017", "hlw2020", "hlw2023", "lw2023"}, optional
        By default hlw2017 if the sample ends before 2020, and hlw2023 otherwise.
    start, end : str, optional
        The first and last quarter, such as "1961Q1". Lags come from earlier rows.
        By default the sample is as long as the data allow.
    kappa_windows : dict, optional
        Quarters of scaled noise, such as ``{"kappa_2020": ("2020Q2", "2020Q4")}``.
        By default a workbook's own, from ``data.attrs``, or else the model's.
    **options
        Departures from the published procedure: see :class:`Settings`.
    """
    edition = choose_windows(data, find_edition(data, model, end), model, kappa_windows)
    sample = make_sample(data, edition, start=start, end=end)
    return run_stages(sample, Settings(**options))


def choose_windows(
    data: pd.DataFrame, edition: Edition, asked: object, windows: Any
) -> Edition:
    """Give an edition the user's windows, or a workbook's if it was asked by name."""
    if windows is None and edition.kappa_windows and edition is not asked:
        windows = data.attrs.get("kappa_windows")
    return edition if windows is None else with_kappa_windows(edition, windows)


def run_stages(
    sample: Sample, settings: Settings, kind: type[Model] = Model
) -> Estimate:
    """Fit Stage 1, find lambda_g, fit Stage 2, find lambda_z, and fit Stage 3.

    ``kind`` is the class of the stages' models. A subclass may compute faster, as
    :class:`hlwlib.hlw.Model` does, or have other matrices.
    """
    models = [settings._apply(stage_model(sample, stage, kind)) for stage in (1, 2, 3)]
    settings._check_names(dict.fromkeys(name for m in models for name in m.names))
    trim = settings._trim
    held, tests = settings._held(), {}

    def run(model: Model, *trends: str) -> Stage:
        wanted = [
            *model.names,
            *(f"{k}_{t}" for t in trends for k in ("lambda", "sigma")),
        ]
        return fit_stage(
            model,
            fixed={name: held[name] for name in wanted if name in held},
            bounds=settings._limits(),
            two_pass=model.stage not in settings.initial_covariance,
        )

    first = run(models[0])
    if not held.keys() & {"lambda_g", "sigma_g"}:
        tests["lambda_g"] = growth_break_test(first, trim=trim)
        held["lambda_g"] = tests["lambda_g"].ratio(settings.statistic)

    second = run(models[1], "g")
    if not held.keys() & {"lambda_z", "sigma_z"}:
        tests["lambda_z"] = is_curve_break_test(second, trim=trim)
        held["lambda_z"] = tests["lambda_z"].ratio(settings.statistic)

    third = run(models[2], "g", "z")

    # The published procedure ends here. Each alternative begins at its Stage 3 and
    # keeps its initial state, so that their log likelihoods can be compared.
    if settings.method == "buncic" and "lambda_z" in tests:
        second = refit(third, without_z(third.model), settings)
        tests["lambda_z"] = residual_break_test(second, trim=trim)
        held["lambda_z"] = tests["lambda_z"].ratio(settings.statistic)
    if settings.method != "hlw":
        third = refit(third, third.model, settings, held.get("lambda_z"))
        tests = {name: test for name, test in tests.items() if name in third.values}
    return Estimate((first, second, third), tests, settings)


def without_z(model: AnyModel) -> AnyModel:
    """Return Stage 3's model with r* = 4 c g, which is Buncic's Stage 2."""
    n = 3 + model.n_g
    return replace(model, n_z=0, xi0=model.xi0[:n], P0=model.P0[:n, :n])


def refit(
    published: Stage, model: Model, settings: Settings, lambda_z: float | None = None
) -> Stage:
    """Maximise again, with the sigmas that the method frees and any new lambda_z."""
    p = published.values
    sigmas = {"sigma_g": sigma_g(p), "sigma_z": abs(sigma_z(p))}
    start = {name: p[name] for name in published.free}
    fixed = {name: value for name, value in p.items() if name not in start}
    if lambda_z is not None:
        fixed["lambda_z"] = lambda_z
    if not model.n_z:
        fixed = {name: x for name, x in fixed.items() if not name.endswith("_z")}
    for name in settings._free_sigmas():
        start[name] = max(sigmas[name], _LEAST_START[name])
        del fixed[name.replace("sigma", "lambda")]
    return fit_stage(
        model, fixed=fixed, start=start, bounds=settings._limits(), two_pass=False
    )
