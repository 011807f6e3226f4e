"""The trend model's posterior, and the function that samples it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from hlwlib import core
from hlwlib._checks.priors import sensitivity
from hlwlib._dates import by_quarter, check_dates, unit
from hlwlib._display import html
from hlwlib._display.figure import Panel
from hlwlib._display.folder import Files, Saved, to_npz
from hlwlib._display.result import Description, same_rows
from hlwlib._errors import InputError, warn_all
from hlwlib._findings import Finding, finding
from hlwlib.equations._draws import Draws
from hlwlib.trends._chains import PARAMETERS, Run, draw_chains
from hlwlib.trends._data import read_source, side_by_side
from hlwlib.trends._model import Model, rows_for
from hlwlib.trends._sweep import stationary_covariance
from hlwlib.trends._variants import Variant, chosen

_LEVELS = (0.025, 0.16, 0.5, 0.84, 0.975)
_TITLES = {
    "rstar": "The trend real rate, r*",
    "pi": "Trend inflation",
    "ts": "The trend term spread",
    "cy": "The trend convenience yield",
    "pi_w": "The world's trend inflation",
    "ts_w": "The world's trend term spread",
}
_LONG_SPELL = 8  # quarters of the last 40


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Draws):
    """What :func:`sample` returns.

    ``smoothed`` has the medians of ``rstar``, of each trend, and of the variant's other
    sums. ``params`` has those of each estimated loading, and of ``pi_variance`` and so
    on: the variance of a trend's change over a century.

    Attributes
    ----------
    variant : Variant
    data : DataFrame
        The sample's rows, as they were given. ``observed`` has what the model saw.
    """

    variant: Variant
    data: pd.DataFrame
    _run: Run
    _kept: Mapping[str, np.ndarray]
    _jobs: int | None = field(default=-1, kw_only=True)

    _kind, _title = "trends", "The trend real rate"
    _labels = {x: {"title": y, "unit": "percent a year"} for x, y in _TITLES.items()}  # noqa: RUF012

    @cached_property
    def _model(self) -> Model:
        return Model(self.variant, self.data)

    @property
    def quarters(self) -> pd.PeriodIndex:
        """The sample, whether of quarters, years or months."""
        return self.data.index

    @property
    def observed(self) -> pd.DataFrame:
        """The series in the model, with NaN for each value that was left out."""
        return self._model.Y

    @cached_property
    def priors(self) -> dict[str, Any]:
        """Each parameter's own prior. The inverse Wishart's are inverse gammas."""
        from scipy import stats  # slow to load

        model, setup = self._model, self._model.setup
        shape = (setup.dof - len(model.trends) + 1) / 2
        scales = np.diag(setup.scale) * 100 * model.a_year / 2
        return {
            f"{name}_variance": stats.invgamma(shape, scale=scale)
            for name, scale in zip(model.trends, scales, strict=True)
        } | dict.fromkeys(model.free, stats.norm(1, setup.loading_sd))

    @cached_property
    def draws(self) -> Mapping[str, np.ndarray]:
        """By name, each parameter and each path, by chain and draw."""
        model, kept = self._model, self._kept
        steps = np.diagonal(kept["S_e"], 0, 2, 3) * 100 * model.a_year
        numbers = np.moveaxis(np.concatenate([steps, kept["free"]], axis=-1), -1, 0)
        paths = {x: kept["trends"] @ w.to_numpy() for x, w in model.reported.iterrows()}
        return dict(zip(self.priors, numbers, strict=True)) | paths

    def quantiles(
        self, name: str = "rstar", levels: Sequence[float] = _LEVELS
    ) -> pd.DataFrame:
        """Return ``mean``, ``q025``, ``q16``, ``q50``, ``q84`` and ``q975`` by date."""
        table = super().quantiles(name, levels)
        return table.rename(columns={"q2.5": "q025", "q97.5": "q975"})

    @cached_property
    def smoothed(self) -> pd.DataFrame:
        """The medians, from the whole sample."""
        medians = {x: np.median(self.pooled(x), 0) for x in self._model.reported.index}
        return pd.DataFrame(medians, self.quarters)

    @property
    def params(self) -> pd.Series:
        """The posterior medians. ``table`` has more."""
        return self.table.q50.rename(None)

    @property
    def acceptance(self) -> float:
        """The share of sweeps in which the VAR moved."""
        return float(self._kept["moves"].mean())

    @cached_property
    def system(self) -> core.System:
        """The state-space form for ``observed``, with the parameters at their medians.

        The state is the trends, and then the cycles and their lags. Medians that make
        no stable VAR or no covariance matrix give way to the last draw.
        """
        pooled = [np.concatenate(self._kept[name]) for name in PARAMETERS]
        B, S_u, S_e, free = (np.median(x, axis=0) for x in pooled)
        least = min(np.linalg.eigvalsh(S).min() for S in (S_u, S_e))
        if least <= 0 or np.isnan(stationary_covariance(B, S_u)).any():
            B, S_u, S_e, free = (x[-1] for x in pooled)
        return self._model.system(B, S_u, S_e, free)

    @cached_property
    def _filter(self) -> core.Filtered:
        return core.kalman_filter(self.system, self.observed)

    @property
    def filtered(self) -> pd.DataFrame:
        """The one-sided series of ``system``, whose parameters saw the whole sample."""
        weights = self._model.reported
        trends = self._filter.filtered.mean[:, : weights.shape[1]]
        return pd.DataFrame(trends @ weights.T.to_numpy(), self.quarters, weights.index)

    @property
    def residuals(self) -> pd.DataFrame:
        """Each series' innovation over its standard deviation, in ``system``."""
        errors = self._filter.errors / np.sqrt(self._filter.variances)
        return pd.DataFrame(errors, self.quarters, self.observed.columns)

    _residuals = residuals

    def _last(self, system: core.System, Y: pd.DataFrame) -> float:
        """Return the last r* in a system like its own, from some data."""
        weights = self._model.reported.loc["rstar"].to_numpy()
        run = core.kalman_filter(system, Y.reindex(columns=self.observed.columns))
        return float(run.filtered.mean[-1, : len(weights)] @ weights)

    @property
    def _name(self) -> str:
        name = self.variant.name
        return "trends" if name == "baseline" else f"trends ({name})"

    @property
    def _columns(self) -> Any:
        is_us = self.data.attrs.get("source") in ("us", "us-latest")
        # The corporate yield asks for the paper's US series, and not for HLW's.
        more = ["baa"] * (is_us and "long_rate" in self.data)
        return partial(read_source, [*self.data, *more])

    @property
    def _main(self) -> Sequence[str]:
        return [x for x in _TITLES if x in self._model.reported.index]

    @property
    def _real_rate(self) -> pd.Series:
        rows = self.data.reindex(columns=["interest", "inflation"])
        past = rows.inflation.rolling(self._model.a_year).mean()
        return rows.interest - self.data.get("inflation_expectations", past)

    @property
    def _lower_bound(self) -> float | None:
        return self.variant.lower_bound

    @property
    def _start_weight(self) -> float:
        weights, start = self._model.reported.loc["rstar"], np.array(self.system.xi0)
        start[: len(weights)] += weights / (weights @ weights)
        higher = self._last(replace(self.system, xi0=start), self.observed)
        return higher - self.filtered.rstar.iloc[-1]

    @property
    def _advice(self) -> str:
        return "add a long yield or surveys, or begin after the wildest years"

    @property
    def _key(self) -> list[str]:
        return list(self.priors)[:4]

    def _watched(self) -> dict[str, np.ndarray]:
        return {f"last {x}": self.draws[x][..., -1] for x in self._main}

    def _find(self) -> Iterator[Finding]:
        yield from super()._find()
        limit, rows = (
            self.variant.limit or np.inf,
            self.data.filter(self.variant.series),
        )
        is_wild = (rows.abs() > limit).any(axis=1).iloc[-self._model.a_year :]
        if is_wild.mean() >= 0.5:
            yield finding(
                "too_wild",
                f"The model did not see the last year, so do not use its last r*: "
                f"values beyond ±{limit:g} percent were treated as missing, as late as "
                f"{is_wild.index[is_wild][-1]}. End the sample before them.",
            )

    def _find_slowly(self) -> Iterator[Finding]:
        if "interest" not in self.data or (bound := self._lower_bound) is None:
            return
        count = int((by_quarter(self.data.interest).iloc[-40:] <= bound).sum())
        if count >= _LONG_SPELL:
            yield finding(
                "lower_bound",
                f"The rate is at or under {bound:g} in {count} of the last 40 "
                f"quarters, and the limit is {_LONG_SPELL}. They are treated as "
                "missing, so the model does not know that the rate was low, and r* may "
                "be too high. Compare a run without a bound, or the anchored model "
                "with one.",
            )

    def _under_other_priors(self) -> pd.DataFrame:
        own = self.variant
        # With the fewest degrees of freedom, q + 3, a short run would not mix.
        loose = max(own.dof / 4, own.table.shape[1] + 2)
        others = {
            "trends' variances × 4": own.scaled(4),
            "trends' variances ÷ 4": own.scaled(1 / 4),
            f"dof = {loose:g}": replace(own, dof=loose),
        }
        run = self._run
        short = Run(max(run.draws // 2, 1), run.burn // 4, 2, None, run.seed)

        def refit(label: str) -> np.ndarray:
            model = Model(others[label], self.data)
            trends = draw_chains(model, short, self._jobs)["trends"]
            return trends[:, :, -1] @ model.reported.loc["rstar"].to_numpy()

        # These priors are too far from the model's own for its draws to be reweighted.
        last = self.pooled("rstar")[:, -1]
        return sensitivity(last, dict.fromkeys(others, last * np.nan), refit)

    def _left_out(self) -> Iterator[str]:
        for why, cells in self._model.left_out.items():
            counts = cells.sum()[lambda n: n > 0]
            parts = ", ".join(f"{name} {n}" for name, n in counts.items())
            yield f"Values {why} were treated as missing: {parts}."

    def _describe(self) -> Description:
        run, (first, last), shown = (
            self._run,
            self.quarters[[0, -1]],
            ["q05", "q50", "q95"],
        )
        lines = [
            f"The trend model, {self.variant.name} variant ({run.chains} chains of "
            f"{run.draws} draws), {first} to {last} ({len(self.data)} {unit(last)}s).",
            f"It reads {', '.join(self.observed)}.",
            *self._left_out(),
        ]
        names = [x for x in self.smoothed if x in self._main or x.startswith("rstar")]
        ends = {x: self.quantiles(x, [0.05, 0.5, 0.95])[shown].iloc[-1] for x in names}
        tables = {
            f"In {last}": pd.DataFrame(ends).T,
            "Parameters (variances are for a century; width_ratio: the 90% interval's "
            "width over the prior's)": self.table[[*shown, "width_ratio"]],
            "Convergence": self._checks,
        }
        notes = [
            "Here r* is the real rate's long-run forecast, and has no tie to output.",
            *["The trends start from the medians of the first ten years."]
            * self.variant.centre,
            *self._notes,
        ]
        return Description(lines, tables, notes)

    def _panel(self, name: str, level: float = 0.9) -> Panel:
        panel = super()._panel(name, level)
        if name != "rstar" or self._real_rate.isna().all():
            return panel
        near = (self._real_rate - self.smoothed.rstar).abs() < 10  # no hyperinflation
        return replace(panel, lines={**panel.lines, "real rate": self._real_rate[near]})

    def _sections(self) -> Iterator[str]:
        yield html.heading("The loadings and the priors")
        table = self._model.table.to_string(na_rep="", float_format="{:.3g}".format)
        yield html.preformatted(table)

    def _estimates(self) -> pd.DataFrame:
        ends = {
            f"{name}_{level}": end
            for name in self.smoothed
            for level, end in zip(("q05", "q95"), self.band(name), strict=True)
        }
        sides = (
            self.filtered.add_suffix("_filtered"),
            self.smoothed.add_suffix("_smoothed"),
        )
        return pd.concat([*sides, pd.DataFrame(ends)], axis=1)

    def _record(self) -> dict[str, Any]:
        table = {"table": self.variant.table.to_dict("split")}
        return {
            "model": self._kind,
            "variant": self.variant._fields() | table,
            "params": self.params.to_dict(),
            "sampler": asdict(self._run),
        }

    def _attachments(self) -> Files:
        return to_npz(**self._kept)

    @classmethod
    def _reopen(cls, saved: Saved) -> "Posterior":
        fields = saved.record["variant"]
        variant = Variant(**fields | {"table": pd.DataFrame(**fields["table"])})
        found = cls(variant, saved.inputs, Run(**saved.record["sampler"]), saved.arrays)
        if found._kept["B"].shape[2] != len(found._model.setup.shrinkage):
            raise ValueError("its variant does not have the lags of its draws")
        _ = found.filtered, found.smoothed  # so that damage fails now
        return found

    def _repeat(self, data: pd.DataFrame, end: str | None) -> "Posterior":
        check_dates(data := side_by_side(data))
        for name in [name for name in self.observed if name not in data]:
            raise InputError(f"The old run used {name}, and the new data have none.")
        unused = [x for x in self.variant.series if x in data and x not in self.data]
        rows = rows_for(data.drop(columns=unused), self.variant, self.quarters[0], end)
        rows.attrs["notes"] += [
            f"{x} was not in the old run, so is left out." for x in unused
        ]
        if same_rows(rows, self.data):  # another machine would draw other numbers
            return replace(self, data=rows)
        return _drawn(self.variant, rows, self._run, self._jobs)

    def _explain(self, new: "Posterior", rebased: pd.DataFrame) -> pd.Series:
        """Let the old parameters read the revisions, and then each series' news."""
        Y = new.observed.copy()
        Y.iloc[len(self.data) :] = np.nan
        ends = {
            "": self.filtered.rstar.iloc[-1],
            "revisions": self._last(self.system, Y),
        }
        for name in Y:
            Y[name] = new.observed[name]
            ends[name] = self._last(self.system, Y)
        ends["reestimation"] = new.filtered.rstar.iloc[-1]
        return pd.Series(ends).diff().iloc[1:]


def _drawn(
    variant: Variant, rows: pd.DataFrame, run: Run, n_jobs: int | None
) -> Posterior:
    kept = draw_chains(Model(variant, rows), run, n_jobs)
    return Posterior(variant, rows, run, kept, _jobs=n_jobs)


def sample(
    data: pd.DataFrame | Mapping[str, pd.DataFrame],
    variant: str | Variant | pd.DataFrame = "baseline",
    *,
    draws: int = 2_000,
    burn: int = 2_000,
    chains: int = 4,
    seed: int = 0,
    thin: int | None = None,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    n_jobs: int | None = -1,
    **options: Any,
) -> Posterior:
    """Estimate a trend VAR of Del Negro, Giannone, Giannoni and Tambalotti.

    Parameters
    ----------
    data : DataFrame, or dict of DataFrame
        By quarter, year or month: whichever of the variant's series there are, in
        percent a year, with NaN where missing. See `load` and `read_inputs`. For the
        global model it may be a table for each economy, by a short name.
    variant : str, Variant or DataFrame
        "baseline", "convenience", "safety_liquidity" or "global"; or your own.
    draws, burn : int
        The draws of each chain after the burn-in, and in it. A draw is one sweep. It
        is three if loadings are estimated, and five if a series is mostly missing,
        since those slow the chain.
    chains, seed : int
    thin : int, optional
        Keep one draw in this many. By default at most 500 a chain are kept.
    start, end : str, optional
        By default, the first and the last period that have two of the series.
    n_jobs : int
        Chains that run at once; -1 uses every core. The draws do not depend on it.
    **options
        ``dof``, ``lags``, ``lower_bound`` and the other fields of :class:`Variant`.

    Raises
    ------
    InputError
        If the data or an option cannot be used.

    Warns
    -----
    EstimationWarning
        If the chains are too short, the data look mistaken, or they contradict a prior.

    Notes
    -----
    The model and the priors are the authors'. The sampler differs from theirs so:

    - A banded precision sampler draws the trends and the missing values, in place of a
      simulation smoother.
    - Every variant has the exact correction for the cycles before the sample, with
      three proposals a sweep.
    - The step of the loadings' proposals is tuned in the burn-in.
    - Each chain starts from a short trial run without the correction. A series that is
      mostly missing gives the posterior minor modes, so there are then five trials, and
      the chain goes on from the most typical.
    """
    run = Run(draws, burn, chains, thin, seed)
    data = side_by_side(data)
    model = chosen(variant, getattr(data, "columns", ()), options)
    result = _drawn(model, rows_for(data, model, start, end), run, n_jobs)
    warn_all(result._untold)
    return result
