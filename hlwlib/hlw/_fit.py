"""The estimate that users hold: its numbers, with a summary, figures and files."""

from collections.abc import Collection, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from hlwlib._display.figure import Band, Panel, normal_band, stacked
from hlwlib._display.folder import Folder, Saved
from hlwlib._display.result import Description, Result
from hlwlib._display.text import Text
from hlwlib._errors import InputError, warn_all
from hlwlib._findings import Finding
from hlwlib._jit import COMPILING
from hlwlib._origin import is_us
from hlwlib.core.checks import Quarter
from hlwlib.core.editions import EDITIONS, Edition
from hlwlib.core.matrices import SERIES
from hlwlib.core.settings import Settings
from hlwlib.core.uncertainty import StandardErrors
from hlwlib.hlw import _record, _report, bayes, diagnostics, uncertainty
from hlwlib.hlw._accelerator import check_draws, run_stages, standard_errors
from hlwlib.hlw._checks import better, check_stages
from hlwlib.hlw._contributions import split_change, start_weight
from hlwlib.hlw._nowcast import real_rate_path
from hlwlib.hlw._questions import Asked
from hlwlib.hlw._report import Request, Searches
from hlwlib.hlw._rows import choose_sample, end_of_update

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The grade rests on these draws whatever a summary asks for, so that an estimate has
# one grade. Without numba, 5,000 would take a minute.
_GRADING = Request(5000 if COMPILING else 200)._asdict()


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Asked):
    """The outcome of the three stages: what :func:`estimate` returns.

    Every method that takes ``draws`` and ``seed`` shares one set of standard errors;
    ``draws=0`` leaves them out. The grade always rests on the default draws. The
    summary and the files hold tests of the residuals. They add a search of each stage
    from ``starts`` random points, and the likelihood ``profiles`` of the parameters
    named: see :mod:`hlwlib.hlw.diagnostics`.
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

    _defaults: tuple[str, ...] = field(default=(), kw_only=True)  # left to the data
    _request: Request = field(default=Request(), kw_only=True)
    _errors: dict[tuple[int, int], StandardErrors] = field(
        default_factory=dict, init=False
    )
    _found: dict[Request, Searches] = field(default_factory=dict, init=False)

    _kind, _labels = "hlw", _report.LABELS
    _caption = (
        "A two-sided estimate uses the whole sample, and a one-sided estimate the "
        "data up to its own quarter. Standard errors count the uncertainty of the "
        "filter and of the estimated parameters, but not that of a ratio that a "
        "break test gave, or of the model itself."
    )

    def standard_errors(
        self, draws: int = 5000, seed: int = 0, *, n_jobs: int = -1
    ) -> StandardErrors:
        """Return Hamilton's standard errors: see :func:`hlwlib.hlw.standard_errors`.

        They are those of the data alone. `band` and `estimates` count any judgement.
        """
        if (draws, seed) not in self._errors:
            self._errors[draws, seed] = standard_errors(
                self.stages[2],
                draws,
                seed,
                textbook=self.settings.textbook,
                n_jobs=n_jobs,
            )
        return self._errors[draws, seed]

    def summary(
        self,
        draws: int | None = None,
        seed: int | None = None,
        *,
        starts: int | None = None,
        profiles: Collection[str] | None = None,
    ) -> Text:
        """Return the latest r* with its band and the verdict, and then the details."""
        fit = self._asking(draws=draws, seed=seed, starts=starts, profiles=profiles)
        return Result.summary(fit)

    def plot(  # type: ignore[override]
        self, draws: int | None = None, seed: int | None = None, *, level: float = 0.9
    ) -> "Figure":
        """Draw r*, g, z, the output gap and the real-rate gap.

        The bands around the smoothed series have the probability ``level``.
        """
        fit = self._asking(draws=draws, seed=seed, starts=0, profiles=())
        warn_all(filter(None, [fit._searches.failure]))
        return stacked(fit._panels(level=level), us=is_us(self.data))

    def estimates(
        self, draws: int | None = None, seed: int | None = None
    ) -> pd.DataFrame:
        """Return the table of ``estimates.csv``."""
        found = self._asking(draws=draws, seed=seed, starts=0, profiles=())._searches
        return _report.paths_table(self, found.errors)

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
        fit = self._asking(draws=draws, seed=seed, starts=starts, profiles=profiles)
        Result.save(fit, folder)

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
        table = self.scenario(len(path), {"real_rate": path})[[*SERIES, "inflation"]]
        mean, sd = (table.xs(x, axis=1, level=1) for x in ("mean", "sd"))
        return path.to_frame("real_rate").join([mean, sd.add_prefix("se_")])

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
        self._check_unjudged("bootstrap")
        return uncertainty.bootstrap(
            self, replications, seed, feedback=feedback, n_jobs=n_jobs
        )

    def bayes(self, priors: Any = None, **options: Any) -> bayes.Posterior:
        """Estimate Stage 3 with priors: see :func:`hlwlib.hlw.bayes.sample`."""
        self._check_unjudged("bayes")
        posterior = bayes.sample(self, priors, **options)
        warn_all(posterior._untold)
        return posterior

    def _shown(self) -> str:
        return self.summary(draws=0, starts=0, profiles=())

    def _asking(self, **given: Any) -> "Fit":
        """Return this fit with other draws or searches. None leaves one as it is."""
        if (names := given.get("profiles")) is not None:
            names = [names] if isinstance(names, str) else names
            given["profiles"] = tuple(dict.fromkeys(names))
        changes = {name: value for name, value in given.items() if value is not None}
        fit = copy(self)  # it shares what has been computed
        vars(fit)["_request"] = asked = self._request._replace(**changes)
        if asked.starts or self._request.starts:  # a search may find a higher maximum
            for name in ("findings", "warnings"):
                vars(fit).pop(name, None)
        return fit

    @property
    def _searches(self) -> Searches:
        """The draws and searches of its request."""
        if (asked := self._request) not in self._found:
            draws, seed, starts, names = asked
            curves = [diagnostics.profile(self.stages[2], name) for name in names]
            tops = [diagnostics.maxima(s, starts, seed) for s in self.stages if starts]
            errors, failure = None, ""
            if draws != 0:
                check_draws(draws, seed)
                try:
                    errors = self.standard_errors(draws, seed)
                except InputError as error:  # no reason to withhold the estimates
                    failure = str(error)
            self._found[asked] = Searches(asked, errors, failure, tops, curves)
        return self._found[asked]

    def _find(self) -> Iterator[Finding]:
        return check_stages(self)

    def _find_slowly(self) -> Iterator[Finding]:
        graded = self._asking(**_GRADING)._searches
        maxima = self._searches.maxima if self._request.starts else ()
        return _report.search_findings(self, replace(graded, maxima=maxima))

    def _graded_band(self) -> Band:
        return self._asking(**_GRADING).band("rstar")

    @property
    def _residuals(self) -> pd.DataFrame:
        return diagnostics.residuals(self.stages[2])

    @property
    def _start_weight(self) -> float:
        return start_weight(self.stages[2])

    @property
    def _advice(self) -> str:
        return f"compare `{better(self)}`"

    @property
    def _name(self) -> str:
        return self.model

    def _band(self, name: str, level: float) -> Band:
        errors = self._asking(starts=0, profiles=())._searches.errors
        sd = _report.spread(self, errors)[name]
        return normal_band(self.smoothed[name], sd, level)

    def _describe(self) -> Description:
        return _report.describe(self, self._searches, self._notes)

    def _panels(self, *names: str, level: float = 0.9) -> list[Panel]:
        panels = [self._panel(x, level) for x in ("rstar", "g", "z", "output_gap")]
        if not self._searches.errors:  # the band would seem to count the parameters
            panels = [replace(panel, bands={}) for panel in panels]
        r, rstar = self.real_rate, panels[0]
        lines = {label: r - line for label, line in rstar.lines.items()}
        bands = {
            label: (r - high, r - low) for label, (low, high) in rstar.bands.items()
        }
        return [*panels, Panel(lines=lines, bands=bands, **self._labels["rate_gap"])]

    def _sections(self) -> Iterator[str]:
        yield from self._causes()
        yield from _report.sections(self, self._searches)

    def _estimates(self) -> pd.DataFrame:
        return self.estimates()

    def _record(self) -> dict[str, Any]:
        return {"defaults": self._defaults} | _record.fit_record(self, self._searches)

    @classmethod
    def _from_table(
        cls,
        data: pd.DataFrame,
        model: str | Edition | None,
        start: Quarter | None,
        end: Quarter | None,
        kappa_windows: Any,
        settings: Settings,
    ) -> "Fit":
        """Do the work of :func:`hlwlib.estimate`, but issue no warning."""
        sample, rows = choose_sample(data, model, start, end, kappa_windows)
        if not (
            sample.regimes[:, 0].any() or sample.kappa_windows.keys() & settings.fixed
        ):
            raise InputError(
                f"Every quarter of the sample is in {' or '.join(sample.kappa_windows)}"
                ". A kappa is measured against ordinary quarters, so leave some."
            )
        asked = {"model": model, "kappa_windows": kappa_windows}
        defaults = tuple(name for name, given in asked.items() if given is None)
        found = run_stages(sample, settings)
        return cls(found.stages, found.break_tests, settings, rows, _defaults=defaults)

    @classmethod
    def _reopen(cls, saved: Saved) -> "Fit":
        found = _record.restore(saved.record, saved.inputs)
        return cls(
            found.stages,
            found.break_tests,
            found.settings,
            found.data,
            _defaults=tuple(saved.record.get("defaults", ())),
            _request=_record.choices(saved.record)[2],
        )

    def _repeat(self, data: pd.DataFrame, end: str | None) -> "Fit":
        chosen = self.sample.edition, self.settings, self._request
        return repeat(*chosen, self._defaults, self.real_rate.index, data, end)

    def _explain(self, new: "Fit", rebased: pd.DataFrame) -> pd.Series:
        return split_change(self, new)


def repeat(
    edition: Edition,
    settings: Settings,
    request: Request,
    defaults: Collection[str],
    quarters: pd.Index,
    data: pd.DataFrame,
    end: Quarter | None,
) -> Fit:
    """Estimate with an old run's options. What it left to its data is left again."""
    usual, windows = EDITIONS.get(edition.name), edition.kappa_windows
    model: str | Edition | None = edition
    if usual and replace(usual, kappa_windows=windows) == edition:
        model = edition.name
    if "model" in defaults and not edition.free_c:  # no later sample outgrows the rest
        model = None
    span = quarters[0], end_of_update(data, end, quarters[-1])
    chosen = None if "kappa_windows" in defaults else windows
    fit = Fit._from_table(data, model, *span, chosen, settings)
    return fit._asking(**request._asdict())
