"""The estimate that users hold: its numbers, with a summary, figures and files."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hlwlib._display.figure import is_us, stacked
from hlwlib._display.folder import Folder
from hlwlib._display.text import Shown
from hlwlib._errors import InputError, warn_all
from hlwlib.core.uncertainty import StandardErrors
from hlwlib.hlw import diagnostics, uncertainty
from hlwlib.hlw._accelerator import check_draws, standard_errors
from hlwlib.hlw._extension import extend, real_rate_path
from hlwlib.hlw._figures import overview
from hlwlib.hlw._outputs import save
from hlwlib.hlw._procedure import ThreeStages
from hlwlib.hlw._sampled import Sampled
from hlwlib.hlw._searches import Findings, Request
from hlwlib.hlw._summary import paths_table, spread, summarise
from hlwlib.hlw.bayes import sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown, ThreeStages):
    """The outcome of the three stages: what :func:`estimate` returns.

    Every method that takes ``draws`` and ``seed`` shares one set of standard errors;
    ``draws=0`` does without them. The summary and the files always hold tests of the
    residuals. They add a search of each stage from ``starts`` random points, and the
    likelihood ``profiles`` of the parameters named: see :mod:`hlwlib.hlw.diagnostics`.
    The defaults are 5,000 draws, seed 0 and no searches, or what a fit that
    :func:`hlwlib.load_fit` opened was saved with.

    Attributes
    ----------
    stages : tuple of Stage
    break_tests : dict of BreakTest
        The test behind ``lambda_g`` and ``lambda_z``, unless the ratio was imposed
        or its sigma was estimated.
    settings : Settings
    data : DataFrame
        The rows that were used, lags and nowcasts included. Its ``attrs`` hold the
        ``source`` and any ``notes`` on how the data were read. It is empty in a fit
        that :func:`hlwlib.hlw.fit` made from a sample.
    """

    _usual: Request = field(default=Request(), kw_only=True)
    _errors: dict[tuple[int, int], StandardErrors] = field(
        default_factory=dict, init=False
    )
    _found: dict[Request, Findings] = field(default_factory=dict, init=False)

    def standard_errors(
        self, draws: int = 5000, seed: int = 0, *, n_jobs: int = -1
    ) -> StandardErrors:
        """Return Hamilton's standard errors: see :func:`hlwlib.hlw.standard_errors`."""
        if (draws, seed) not in self._errors:
            self._errors[draws, seed] = standard_errors(
                self.stages[2],
                draws,
                seed,
                textbook=self.settings.textbook,
                n_jobs=n_jobs,
            )
        return self._errors[draws, seed]

    def _findings(self, **given: Any) -> Findings:
        if (names := given.get("profiles")) is not None:
            names = [names] if isinstance(names, str) else names
            given["profiles"] = tuple(dict.fromkeys(names))
        asked = self._usual._replace(
            **{k: v for k, v in given.items() if v is not None}
        )
        if asked not in self._found:
            draws, seed, starts, names = asked
            curves = [diagnostics.profile(self.stages[2], name) for name in names]
            tops = [diagnostics.maxima(s, starts, seed) for s in self.stages if starts]
            errors, failure = None, []
            if draws != 0:
                check_draws(draws, seed)
                try:
                    errors = self.standard_errors(draws, seed)
                except InputError as error:  # no reason to withhold the estimates
                    failure = [str(error)]
            self._found[asked] = Findings(asked, errors, failure, tops, curves)
        return self._found[asked]

    def summary(
        self,
        draws: int | None = None,
        seed: int | None = None,
        *,
        starts: int | None = None,
        profiles: Collection[str] | None = None,
    ) -> str:
        """Return the latest r* with its band and the verdict, and then the details."""
        found = self._findings(draws=draws, seed=seed, starts=starts, profiles=profiles)
        return summarise(self, found)

    def plot(
        self, draws: int | None = None, seed: int | None = None, *, level: float = 0.9
    ) -> "Figure":
        """Draw r*, g, z, the output gap and the real-rate gap.

        The bands around the smoothed series have the probability ``level``.
        """
        found = self._findings(draws=draws, seed=seed, starts=0, profiles=())
        warn_all(found.failure)
        panels = overview(self, spread(self, found.errors), level)
        return stacked(panels, us=is_us(self.data.attrs))

    def estimates(
        self, draws: int | None = None, seed: int | None = None
    ) -> pd.DataFrame:
        """Return the table of ``estimates.csv``."""
        found = self._findings(draws=draws, seed=seed, starts=0, profiles=())
        return paths_table(self, found.errors)

    def save(
        self,
        folder: Folder,
        draws: int | None = None,
        seed: int | None = None,
        *,
        starts: int | None = None,
        profiles: Collection[str] | None = None,
    ) -> None:
        """Write the estimates, parameters, inputs and a report, for `load_fit`."""
        found = self._findings(draws=draws, seed=seed, starts=starts, profiles=profiles)
        save(self, found, folder)

    def forecast(
        self, real_rate: ArrayLike, horizon: int | None = None
    ) -> pd.DataFrame:
        """Forecast the economy under a stated path of the real rate.

        The path is a choice and not news, so it leaves r* alone. The rate acts with a
        lag: the first quarter's value moves the gap from the second quarter on.

        Parameters
        ----------
        real_rate : float or list of float
            In percent, from the quarter after the fit's last. Its last value is held.
        horizon : int, optional
            The number of quarters: by default the path's length, or 8 for a number.

        Returns
        -------
        DataFrame
            By quarter: ``real_rate``, the columns of ``smoothed``, ``inflation``, and
            a standard error for each, such as ``se_inflation``. Those count future
            shocks and the filter's uncertainty, and take the parameters as known.
        """
        path = real_rate_path(real_rate, self.real_rate.index[-1] + 1, horizon)
        later = dict.fromkeys(self._edge, np.full(len(path), np.nan))
        # The COVID indicator moves GDP and not the gap, so any path will do.
        later |= {"r": path.to_numpy(), "d": np.zeros(len(path))}
        joined = {name: np.append(x, later[name]) for name, x in self._edge.items()}
        mean, variance, _ = extend(self.stages[2].model, self.stages[2].values, joined)
        errors = (variance**0.5).add_prefix("se_")
        return path.to_frame("real_rate").join([mean, errors])

    def ratio_intervals(
        self,
        level: float = 0.9,
        *,
        matched: bool = False,
        replications: int = 5000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """See :func:`hlwlib.hlw.uncertainty.ratio_intervals`."""
        return uncertainty.ratio_intervals(
            self, level, matched=matched, replications=replications, seed=seed
        )

    def bootstrap(
        self,
        replications: int = 499,
        seed: int = 0,
        *,
        feedback: bool = True,
        n_jobs: int = -1,
    ) -> uncertainty.Bootstrap:
        """Repeat the three stages on artificial data, for bands that count the ratios.

        See :func:`hlwlib.hlw.uncertainty.bootstrap`.
        """
        return uncertainty.bootstrap(
            self, replications, seed, feedback=feedback, n_jobs=n_jobs
        )

    def bayes(self, priors: Any = None, **options: Any) -> Sampled:
        """Estimate Stage 3 with priors: see :func:`hlwlib.hlw.bayes.sample`."""
        drawn = sample(self, priors, **options)
        parts = {part.name: getattr(drawn, part.name) for part in fields(drawn)}
        posterior = Sampled(**parts, fit=self, options=options | {"priors": priors})
        warn_all(posterior.warnings)
        return posterior

    def _shown(self) -> str:
        return self.summary(draws=0, starts=0, profiles=())
