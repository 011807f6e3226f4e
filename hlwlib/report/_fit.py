"""The estimate that users hold: its numbers, with a summary, figures and files."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from hlwlib import hlw
from hlwlib._errors import warn_all
from hlwlib._files import write_files
from hlwlib.data import check_inputs
from hlwlib.hlw._sample import REQUIRED, Quarter, find_edition
from hlwlib.hlw._settings import with_kappa_windows
from hlwlib.report._html import preformatted
from hlwlib.report._summary import Text, summarise, try_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(hlw.Estimate):
    """What :func:`estimate` returns.

    The numbers are those of :class:`hlwlib.hlw.Estimate`. Every method that takes
    ``draws`` and ``seed`` shares one set of standard errors; ``draws=0`` does
    without them.

    Attributes
    ----------
    data : DataFrame
        The rows that were used, lags included. Its ``attrs`` hold the ``source``
        and any ``notes`` on how the data were read.
    """

    data: pd.DataFrame
    _errors: dict[tuple[int, int], hlw.StandardErrors] = field(default_factory=dict)

    def standard_errors(
        self, draws: int = 5000, seed: int = 0, *, n_jobs: int = -1
    ) -> hlw.StandardErrors:
        """Return Hamilton's standard errors: see :func:`hlwlib.hlw.standard_errors`."""
        if (draws, seed) not in self._errors:
            self._errors[draws, seed] = super().standard_errors(
                draws, seed, n_jobs=n_jobs
            )
        return self._errors[draws, seed]

    def summary(self, draws: int = 5000, seed: int = 0) -> str:
        """Return the parameters and standard errors, laid out as in the papers."""
        return Text(summarise(self, self.data.attrs, *try_errors(self, draws, seed)))

    def plot(self, draws: int = 5000, seed: int = 0, *, level: float = 0.9) -> "Figure":
        """Draw r*, g, z, the output gap and the real-rate gap.

        The bands around the smoothed series have the probability ``level``.
        """
        from hlwlib.report._figures import overview  # Matplotlib is slow to load

        errors, failures = try_errors(self, draws, seed)
        warn_all(failures)
        return overview(self, errors, level, self.data.attrs)

    def save(
        self, folder: str | PathLike[str], draws: int = 5000, seed: int = 0
    ) -> None:
        """Write ``estimates.csv``, ``parameters.json`` and ``report.html``."""
        from hlwlib.report._outputs import output_files

        files = output_files(self, self.data, *try_errors(self, draws, seed))
        write_files({Path(folder) / name: text for name, text in files.items()})

    def __repr__(self) -> str:
        return str(self.summary(draws=0))

    def _repr_html_(self) -> str:
        return preformatted(repr(self))


def estimate(
    data: pd.DataFrame,
    model: str | hlw.Edition | None = None,
    start: Quarter | None = None,
    end: Quarter | None = None,
    *,
    statistic: str = "EW",
    lambda_g: float | None = None,
    lambda_z: float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    kappa_windows: Mapping[str, tuple[Quarter, Quarter]] | None = None,
    initial_state: Mapping[int, ArrayLike] | None = None,
    initial_covariance: Mapping[int, ArrayLike] | None = None,
    textbook: bool | Collection[str] = False,
) -> Fit:
    """Estimate r* by the three stages of Holston, Laubach and Williams.

    Parameters
    ----------
    data : DataFrame
        By quarter: ``gdp_log``, ``inflation``, ``inflation_expectations``,
        ``interest`` and, where the model uses them, ``covid``,
        ``oil_price_inflation`` and ``import_price_inflation``.
    model : {"hlw2017", "hlw2020", "hlw2023", "lw2023"}, optional
        By default hlw2017 for a sample that ends before 2020, and hlw2023 otherwise.
    start, end : str, optional
        The first and last quarter, such as "1961Q1". Lags come from earlier rows.
        By default the sample is as long as the data allow.
    kappa_windows : dict, optional
        Quarters of scaled noise, such as ``{"kappa_2020": ("2020Q2", "2020Q4")}``,
        in place of the model's own or a workbook's. ``{}`` means none.
    statistic, lambda_g, lambda_z, fixed, bounds
        See :class:`hlwlib.hlw.Settings`.
    initial_state, initial_covariance, textbook
        Likewise.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the data or an option cannot be used.

    Warns
    -----
    EstimationWarning
        For each sentence of ``fit.warnings``.
    """
    settings = hlw.Settings(
        statistic=statistic,
        lambda_g=lambda_g,
        lambda_z=lambda_z,
        fixed=dict(fixed or {}),
        bounds=dict(bounds or {}),
        initial_state={} if initial_state is None else initial_state,
        initial_covariance={} if initial_covariance is None else initial_covariance,
        textbook=textbook,
    )
    rows = check_inputs(data, start=start, end=end)
    edition = find_edition(rows, model, None)
    columns = [*REQUIRED, *(column for column, _ in edition.supply_shocks.values())]
    if edition.covid and "covid" in data:
        columns.append("covid")
    if len(columns) > len(REQUIRED):
        rows = check_inputs(
            data, start=start, end=end, lags=edition.lags, columns=columns
        )
    if kappa_windows is None and edition.kappa_windows and edition is not model:
        kappa_windows = data.attrs.get("kappa_windows")
    if kappa_windows is not None:
        edition = with_kappa_windows(edition, kappa_windows)
    if model is None:
        rows.attrs["notes"].append(_why(edition, rows.attrs))

    result = hlw.fit(hlw.make_sample(rows, edition), settings)
    fit = Fit(result.stages, result.break_tests, settings, rows[columns])
    warn_all(fit.warnings)
    return fit


def _why(edition: hlw.Edition, about: Mapping[Any, Any]) -> str:
    when = "in 2020 or later" if edition.covid else "before 2020"
    note = f"The model is {edition.name} because the sample ends {when}."
    if about.get("model", edition.name) != edition.name:
        note += f" The workbook's own estimates are from {about['model']}."
    return note
