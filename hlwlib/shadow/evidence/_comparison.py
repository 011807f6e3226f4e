"""Marginal data densities of several models, each repeated from new seeds."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import stdtrit

from hlwlib._display.text import Text, layout
from hlwlib._errors import InputError, warn_all
from hlwlib._files import user_path
from hlwlib._parallel import check_count, progress_bar
from hlwlib.shadow._archive import Archive, Checkpoints, File
from hlwlib.shadow._chains import Run
from hlwlib.shadow._data import select, select_and_warn
from hlwlib.shadow._model import Model, Priors, model_of
from hlwlib.shadow._real_time import _KEYS_SINCE
from hlwlib.shadow._sample import draw_posterior
from hlwlib.shadow.evidence import _figures
from hlwlib.shadow.evidence._density import Effort, check_scorable, estimate_density
from hlwlib.shadow.evidence._result import Evidence
from hlwlib.statespace._summaries import convergence_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Evidence):
    """Log marginal data densities of several variants on the same data.

    Attributes
    ----------
    estimates : DataFrame
        ``MarginalDensity.estimates``, by ``variant``, ``replication`` and ``method``.
    log_ratios : Series
        ``MarginalDensity.log_ratios``, by ``variant``, ``replication`` and ``source``.
    cpu_seconds : float
        Processor time, not counting that of other processes.
    warnings : list of str
    """

    estimates: pd.DataFrame
    log_ratios: pd.Series
    cpu_seconds: float
    warnings: list[str]
    _NAMES = ("Marginal data densities", "evidence")

    def table(self, method: str = "bridge") -> pd.DataFrame:
        """Return one method's results for each variant, from the best to the worst.

        The columns are the ``mean`` and the standard deviation (``sd``) over the
        replications, and the mean's standard ``error``: the larger of what that
        spread and the replications' own errors imply. ``lead`` is the margin over
        the next variant, and ``clear`` says if a t test at 5% can tell it from zero.
        """
        methods = self.estimates.index.unique("method")
        if method not in methods:
            raise InputError(f"method is one of {', '.join(methods)}, not {method!r}.")
        runs = self.estimates.xs(method, level="method")
        values = runs["value"].groupby("variant")
        table, size = values.agg(mean="mean", sd="std"), values.size()
        stated = np.sqrt((runs["error"] ** 2).groupby("variant").mean())
        table["error"] = np.fmax(table["sd"], stated) / np.sqrt(size)
        table = table.assign(lead=np.nan, clear=False).sort_values("mean")[::-1]
        for better, worse in pairwise(table.index):
            lead = table.loc[better, "mean"] - table.loc[worse, "mean"]
            critical = stdtrit(max(size[better] + size[worse] - 2, 1), 0.975)
            error = np.hypot(*table.loc[[better, worse], "error"])
            table.loc[better, ["lead", "clear"]] = lead, bool(lead > critical * error)
        return table

    def summary(self) -> Text:
        """Return the ranking, and every method's estimate, as text."""
        table, values = self.table(), self.estimates["value"]
        runs = len(values.index.unique("replication"))
        head = [f"Log marginal data densities (replications: {runs})"] + [
            f"{better} leads {worse} by {table.loc[better, 'lead']:.1f}: "
            + ("clearly" if table.loc[better, "clear"] else "not clearly")
            + " beyond the Monte Carlo error."
            for better, worse in pairwise(table.index)
        ]
        means = values.groupby(["method", "variant"]).mean().unstack()
        tables = {
            "By bridge sampling": table[["mean", "sd", "error"]],
            "Every method's mean": means.loc[values.index.unique("method")],
        }
        return layout("\n".join(head), tables, self.warnings, digits=2)

    def plot(self) -> Figure:
        """Draw, for each variant, the two samples that the bridge joins."""
        return _figures.overlaps(self.log_ratios, self.table()["mean"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"ranking": self.table(), "estimates": self.estimates}


def _replicate(
    data: pd.DataFrame, model: Model, settings: Run, effort: Effort, n_jobs: int
) -> Archive:
    """Sample one posterior and estimate its marginal data density."""
    started = time.process_time()
    posterior = draw_posterior(data, model, settings, n_jobs=n_jobs)
    density = estimate_density(posterior, effort, settings.seed, n_jobs)
    doubts = convergence_warnings(posterior.diagnostics(every=len(data)))
    header = {
        "estimates": density.estimates.to_dict("tight"),
        "warnings": [*doubts, *density.warnings],
        "cpu_seconds": time.process_time() - started,
    }
    return header, density.log_ratios


def compare_models(
    data: pd.DataFrame,
    variants: Sequence[str] = ("baseline", "trend_sv", "constant_variance"),
    *,
    replications: int = 4,
    particles: int = 1000,
    evaluations: int = 500,
    harmonic: bool = True,
    look_ahead: bool = False,
    draws: int = 12_000,
    burn: int = 2000,
    chains: int = 2,
    thin: int | None = 4,
    seed: int = 0,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    folder: File | None = None,
    n_jobs: int = -1,
    **options: Any,
) -> Comparison:
    """Estimate each variant's marginal data density, from scratch, several times.

    Parameters
    ----------
    data, draws, burn, chains, thin, seed, start, end, **options
        As in ``hlwlib.shadow.sample``. The priors' ``offset`` is set to zero, and
        their ``vol_limits`` so wide that they do not bind.
    variants : sequence of str
    replications : int
        Each has its own chains and particles, so their spread shows the whole
        Monte Carlo error.
    particles, evaluations, harmonic, look_ahead, n_jobs
        As in `marginal_density`.
    folder : str or Path, optional
        Keep each replication here as it is finished. The same call then resumes an
        interrupted run, and one with more replications extends it.

    Notes
    -----
    Johannsen and Mertens's settings are ``replications=10``, ``chains=4``,
    ``burn=100_000``, ``draws=1000``, ``thin=1``, ``evaluations=4000``,
    ``particles=10_000`` and ``look_ahead=True``. By extrapolation, they would take days
    of one core.
    """
    if "variant" in options:
        raise InputError("Name the variants in a list: variants=[...].")
    priors = Model(priors=options.get("priors", Priors())).priors
    options["priors"] = replace(priors, offset=0, vol_limits=(1e-5, 1e5))
    names = [variants] if isinstance(variants, str) else variants
    models = [model_of(data, variant=name, **options) for name in names]
    if not models or len({model.variant for model in models}) < len(models):
        raise InputError("Name at least one variant, and each only once.")
    settings = Run(draws, burn, chains, thin, seed)
    effort = Effort(particles, evaluations, harmonic, look_ahead)
    widest = max(models, key=lambda model: model.variant != "no_yields")
    data, about_data = select_and_warn(data, widest, start, end)
    store = None if folder is None else Checkpoints(user_path(folder))
    check_count("replications", replications, 1)
    samples = [select(data, model) for model in models]
    if len({sample.shape for sample in samples}) > 1:
        raise InputError(
            "no_yields describes fewer series than the other variants, so their "
            "densities cannot be compared. Give yields=0 to all of them instead."
        )
    for model in models:
        check_scorable(model)

    estimates, doubts, seconds = {}, [], 0.0
    ratios: dict[tuple[str, int, str], pd.Series] = {}
    tasks = [(model, r) for r in range(1, replications + 1) for model in models]
    for model, r in progress_bar(tasks, desc="replications"):
        seed = int(np.random.SeedSequence([settings.seed, r]).generate_state(1)[0])
        own = replace(settings, seed=seed)
        text = repr((_KEYS_SINCE, samples[0].to_csv(), model, own, effort))
        key = f"{model.variant}-{r}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
        step = store.read(key) if store else None
        if step is None:
            step = _replicate(samples[0], model, own, effort, n_jobs)
            if store:
                store.write(key, step)
        header, arrays = step
        estimates[model.variant, r] = pd.DataFrame.from_dict(
            header["estimates"], "tight"
        )
        ratios |= {(model.variant, r, name): pd.Series(arrays[name]) for name in arrays}
        doubts += [f"{model.variant}, replication {r}: {s}" for s in header["warnings"]]
        seconds += header["cpu_seconds"]
    names = ["variant", "replication", "source"]
    log_ratios = pd.concat(ratios, names=names).droplevel(-1).rename("log_ratio")
    warn_all(doubts)
    table = pd.concat(estimates, names=names[:2])
    return Comparison(table, log_ratios, seconds, about_data + doubts)
