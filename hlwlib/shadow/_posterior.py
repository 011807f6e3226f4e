"""The posterior: the kept draws, and what a user can ask of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._checks.priors import rows_of
from hlwlib._display import html
from hlwlib._display.chart import chart
from hlwlib._display.figure import Band, Panel
from hlwlib._display.folder import Files, plain_csv
from hlwlib._display.legacy import recognised
from hlwlib._display.result import Description, Result
from hlwlib._errors import InputError
from hlwlib._files import result_folder, user_path, write_files
from hlwlib._findings import Finding, for_sentences
from hlwlib._parallel import check_count
from hlwlib.shadow import _checks, _report, _series
from hlwlib.shadow._archive import File, encode, read_archive, settings_of
from hlwlib.shadow._chains import Run, shapes
from hlwlib.shadow._forecast import Forecast
from hlwlib.shadow._model import Model, Priors
from hlwlib.shadow._simulate import prior_quantiles, simulate
from hlwlib.statespace._summaries import (
    LEVELS,
    arviz,
    convergence_table,
    quantile_table,
)

_KIND = "shadow-rate posterior"


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """Draws from the posterior of the shadow-rate model.

    Attributes
    ----------
    data : DataFrame
        The sample.
    model : hlwlib.shadow.Model
    run : Run
    draws : dict of ndarray
        Parameters and paths by name. The first two axes are chain and draw.
    convergence : DataFrame
        ``diagnostics(every=8)``, on which the warnings rest.
    warnings : list of str
    """

    data: pd.DataFrame
    model: Model
    run: Run
    draws: dict[str, np.ndarray]
    convergence: pd.DataFrame
    warnings: list[str] = field()
    _found: tuple[Finding, ...] = field(default=(), kw_only=True)

    _kind, _title = "shadow-rate", "Shadow-rate model"
    _no_update = (
        "holds the shadow-rate model, whose change cannot be split. Run "
        "`hlwlib shadow sample` on the new data, and then `hlwlib compare`."
    )

    @cached_property
    def smoothed(self) -> pd.DataFrame:
        """The median of each series. ``rstar`` is the trend real rate."""
        names = ["rstar", *self.series_names]
        return pd.DataFrame({name: self.quantiles(name).q50 for name in names})

    @property
    def params(self) -> pd.Series:
        """The medians of `parameters`."""
        return self.parameters().q50.rename(None)

    def pooled(self, name: str) -> np.ndarray:
        """Return an entry of ``draws``, or a series, with the chains end to end."""
        return _series.pool(
            self.draws[name] if name in self.draws else self.series(name)
        )

    @property
    def series_names(self) -> list[str]:
        """The names that `series` and `quantiles` take.

        - ``real_rate_trend``, ``inflation_trend``, and their sum ``nominal_trend``.
        - ``shadow_rate``, which is the data away from the bound.
        - ``real_rate``: the short rate, raised to the bound, less the forecast of next
          quarter's inflation.
        - ``yield_10y_real_trend``, ``yield_10y_nominal_trend`` and so on: the trends
          with that yield's premium.
        - ``inflation_gap``, ``output_gap``, ``shadow_rate_gap``, ``yield_10y_gap`` and
          so on.
        - A trend's or a gap's name with ``_volatility``: the standard deviation of its
          own shock. ``real_rate_gap_volatility`` is that of the surprise in the real
          rate's gap.
        """
        return list(self._recipes())

    def series(self, name: str) -> np.ndarray:
        """Return the draws of a dated series, with axes chain, draw and quarter."""
        recipes = self._recipes()
        recipes["rstar"] = recipes["real_rate_trend"]
        if name not in recipes:
            raise InputError(f"No series is called {name!r}: try {', '.join(recipes)}.")
        return recipes[name]()

    def quantiles(self, name: str, *, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        """Return a series' posterior mean and quantiles, by quarter.

        The columns are ``mean``, ``q05``, ``q25``, ``q50``, ``q75`` and ``q95``,
        unless other ``levels`` between 0 and 1 are given.
        """
        draws = self.series(name).reshape(-1, len(self.data))
        return quantile_table(draws, self.data.index, levels)

    def parameters(
        self, *, levels: Sequence[float] = LEVELS, prior: bool = False
    ) -> pd.DataFrame:
        """Return the posterior mean and quantiles of every undated quantity.

        ``prior`` adds ``prior_q05``, ``prior_q50`` and ``prior_q95``. They are
        simulated, and leave out the priors ``vol_limits`` and ``offset``.
        """
        scalars = self._scalars()
        draws = np.column_stack([values.ravel() for values in scalars.values()])
        table = quantile_table(draws, pd.Index(list(scalars), name="parameter"), levels)
        return table.join(prior_quantiles(self.data, self.model)) if prior else table

    def diagnostics(self, *, every: int = 1) -> pd.DataFrame:
        """Return ArviZ's rank-normalised R-hat and bulk effective sample size.

        There is a row for each parameter, and one for each series with the worst
        values over its quarters. ``every=8`` looks at one in eight of the quarters
        in which a series is uncertain, counting back from the last.
        """
        check_count("every", every, 1)
        paths = ((name, recipe()) for name, recipe in self._recipes().items())
        return convergence_table(chain(self._scalars().items(), paths), every)

    def to_arviz(self) -> Any:
        """Return the parameters and series as ArviZ's ``InferenceData``."""
        variables = _series.undated(self.draws)
        variables |= {n: f() for n, f in self._recipes().items()}
        dims = {name: ["quarter"] for name in self.series_names}
        dims |= {name: list(axes) for name, axes in _series.PARAMETER_AXES.items()}
        coords = _series.axis_labels(self.data, self.model)
        coords |= {"quarter": list(self.data.index.astype(str))}
        observed = {name: self.data[name].to_numpy() for name in self.data}
        dims |= {name: ["quarter"] for name in observed}
        return arviz().from_dict(
            posterior=variables, observed_data=observed, coords=coords, dims=dims
        )

    def forecast(self, horizon: int = 8, *, paths: int = 50, seed: int = 0) -> Forecast:
        """Simulate ``paths`` futures of ``horizon`` quarters from each kept draw."""
        futures = simulate(self.data, self.model, self.draws, horizon, paths, seed)
        return Forecast(self.data, self.model, futures)

    def save(self, path: File) -> None:
        """Write a folder like any other result's, or one file if it ends in ``.npz``.

        :func:`hlwlib.load_fit` opens either. The folder holds that file too.

        Beside the usual files, the folder has ``posterior.npz``, ``series.csv``,
        ``parameters.csv``, ``diagnostics.csv`` and ``settings.json``. A single file is
        written over whatever had its name.
        """
        if (file := user_path(path)).suffix.lower() == ".npz":
            write_files({file: to_bytes(self)})
        else:
            super().save(path)

    def _find(self) -> list[Finding]:
        return for_sentences(self.warnings, self._found)

    @cached_property
    def _residuals(self) -> pd.DataFrame:
        return _checks.typical_shocks(self.data, self.model, self.draws)

    @cached_property
    def _real_rate(self) -> pd.Series:
        return self.quantiles("real_rate").q50

    def _chance_below(self, rate: float) -> float:
        # Here the real rate is an estimate too, since expected inflation is.
        return (self.pooled("real_rate")[:, -1] > self.pooled("rstar")[:, -1]).mean()

    def _under_other_priors(self) -> pd.DataFrame:
        # Only `sample` may take the minutes that another run needs.
        return _checks.under_other_priors(self.model, self.draws, lambda model: None)

    def _band(self, name: str, level: float) -> Band:
        ends = self.quantiles(name, levels=[(1 - level) / 2, (1 + level) / 2])
        return ends.iloc[:, 1], ends.iloc[:, 2]

    def _describe(self) -> Description:
        return _report.of_posterior(
            self.data,
            self.model,
            self.run,
            {name: self.quantiles(name) for name in _series.MAIN},
            self.parameters(prior=True),
            self.convergence,
        )

    def _panels(self, *names: str) -> list[Panel]:
        chosen = names or _series.MAIN
        return _report.panels({x: self.quantiles(x) for x in chosen}, self.model)

    def _sections(self) -> Iterator[str]:
        volatilities = ["inflation_trend_volatility", "real_rate_gap_volatility"]
        yield html.heading("The real rate and volatilities")
        yield chart(self._panels("real_rate", *volatilities))

    def _estimates(self) -> pd.DataFrame:
        ends = self.quantiles("rstar").drop(columns=["mean", "q50"])
        return self.smoothed.add_suffix("_smoothed").join(ends.add_prefix("rstar_"))

    def _record(self) -> dict[str, Any]:
        return {
            "model": self._kind,
            "params": self.params.to_dict(),
            "options": asdict(self.model),
            "sampler": asdict(self.run),
        }

    def _attachments(self) -> Files:
        series = {name: self.quantiles(name) for name in self.series_names}
        return {
            "posterior.npz": to_bytes(self),
            "series.csv": plain_csv(pd.concat(series, names=["series"])),
            "parameters.csv": plain_csv(self.parameters(prior=True)),
            "diagnostics.csv": plain_csv(self.convergence),
        }

    def _scalars(self) -> _series.Draws:
        return _series.scalars(self.data, self.model, _series.undated(self.draws))

    def _recipes(self) -> dict[str, Callable[[], np.ndarray]]:
        return _series.recipes(self.data, self.model, self.draws)


def to_bytes(posterior: Posterior) -> bytes:
    """Return the content of a saved posterior."""
    header = settings_of(posterior.model, posterior.run, posterior.warnings) | {
        "findings": list(map(asdict, posterior.findings)),
        "prior_sensitivity": rows_of(posterior.prior_sensitivity),
        "source": posterior.data.attrs.get("source"),
        "start": str(posterior.data.index[0]),
        "columns": list(posterior.data.columns),
        "quantities": list(posterior.convergence.index),
    }
    tables = {"data": posterior.data, "convergence": posterior.convergence}
    arrays = {name: table.to_numpy() for name, table in tables.items()}
    return encode(_KIND, header, arrays | posterior.draws)


def load_posterior(path: File) -> Posterior:
    """Read the file or folder that `Posterior.save` wrote. Nothing is unpickled.

    Notes
    -----
    ``posterior.npz`` is a compressed NumPy archive. Its entry ``header`` is JSON, with
    ``format``, ``format_version`` (2), ``hlwlib_version``, ``model``, ``run``,
    ``warnings``, ``findings`` and the labels of two tables, ``data`` and
    ``convergence``. Format 1 has no ``findings``, and opens too.

    The other entries are ``Posterior.draws``. With n gaps in the VAR's order, p lags
    and T quarters, these are their axes after chain and draw.

    - ``var_coefficients``, which is ``[F_1 ... F_p]``: (n, np).
    - ``impact``; ``gap_vol_covariance``, or ``gap_covariance`` with constant variances:
      (n, n).
    - ``gap_vol_mean``, ``gap_vol_persistence``: (n,).
    - ``premia``: one for each yield.
    - For each trend and any noise, its ``_variance``, or else its ``_vol_mean``,
      ``_vol_persistence`` and ``_vol_variance``: none.
    - Each trend and any noise, its ``_log_variance``, and ``shadow_rate``: (T,).
    - ``gaps``, ``gap_log_variance``: (T, n).
    - ``initial_gaps``, oldest first: (p, n). ``initial_trends``: (2,).
    """
    file = result_folder(path)
    header, draws = read_archive(
        file / "posterior.npz" if file.is_dir() else file, _KIND
    )
    try:
        values, checks = draws.pop("data"), draws.pop("convergence")
        index = pd.period_range(header["start"], periods=len(values), freq="Q")
        data = pd.DataFrame(values, index.rename("quarter"), header["columns"])
        data.attrs["source"] = header.get("source")
        quantities = pd.Index(header["quantities"], name="quantity")
        convergence = pd.DataFrame(checks, quantities, ["rhat", "ess"])
        priors = Priors(**header["model"]["priors"])
        model, run = Model(**header["model"] | {"priors": priors}), Run(**header["run"])
        found = {name: values.shape for name, values in draws.items()}
        if found != shapes(data, model, run):
            raise ValueError
        if header["format_version"] == 1:
            findings = tuple(map(recognised, header["warnings"]))
        else:
            findings = tuple(Finding(**kept) for kept in header["findings"])
        texts = [kept.text for kept in findings]
        result = Posterior(data, model, run, draws, convergence, texts, _found=findings)
        result._remember(header)
        return result._with_all_warnings()
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is a damaged {_KIND}.") from None
