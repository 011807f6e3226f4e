"""Stage 3 with priors, for data that cannot settle r* by themselves.

``fit.bayes()`` is :func:`sample` and issues the warnings.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from inspect import signature
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hlwlib._display.figure import Panel, fan
from hlwlib._display.folder import Files, Saved, to_npz
from hlwlib._display.result import Description, same_rows
from hlwlib._errors import InputError
from hlwlib._parallel import check_size
from hlwlib.core.matrices import SERIES, Params
from hlwlib.equations._draws import Draws
from hlwlib.equations._priors import Priors, distributions, prior_table, priors_shown
from hlwlib.equations._sampler import Chains, metropolis
from hlwlib.hlw._accelerator import Model, Stage, stage_model
from hlwlib.hlw._contributions import split_change, start_weight
from hlwlib.hlw._nowcast import ThreeStages, as_inputs
from hlwlib.hlw._report import LABELS
from hlwlib.hlw.diagnostics import residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Posterior", "default_priors", "prior_table", "sample"]

#: The priors that settle r* when the data do not.
KEY = ("a_r", "b_y", "sigma_g", "sigma_z")


def default_priors(estimate: ThreeStages) -> dict[str, Any]:
    """Return a prior for each parameter of an estimate's Stage 3.

    Four carry real information. ``a_r`` is normal around -0.1 with a standard
    deviation of 0.05, cut off at zero. ``b_y`` is gamma with shape 2 and mean 0.15.
    ``sigma_g`` (quarterly) and ``sigma_z`` are half-normal with scales of 0.05 and
    0.25. The rest are wide. A parameter that the estimate's ``fixed`` held stays
    held, but its ratios and bounds play no part.

    - ``a_y1``, ``a_y2``: normal(1, 0.75) and normal(0, 0.5), cut to a stationary gap.
    - ``b_pi``, ``b_1``, ``b_2``: normal(0.5, 0.5).
    - ``b_oil``, ``b_import``, ``phi``: normal(0, 0.25).
    - ``c``: normal(1, 0.5).
    - ``sigma_gap``, ``sigma_ystar``, ``sigma_pi``: gamma with shape 2, and means of 1,
      1 and 2.
    - Each kappa: 1 plus an exponential with mean 5.
    """
    from scipy import stats  # slow to load

    usual = {
        "a_y1": stats.norm(1, 0.75),
        "a_y2": stats.norm(0, 0.5),
        "a_r": stats.truncnorm(-np.inf, 2, loc=-0.1, scale=0.05),
        **dict.fromkeys(("b_pi", "b_1", "b_2"), stats.norm(0.5, 0.5)),
        **dict.fromkeys(("b_oil", "b_import", "phi"), stats.norm(0, 0.25)),
        "b_y": stats.gamma(2, scale=0.075),
        **dict.fromkeys(("sigma_gap", "sigma_ystar"), stats.gamma(2, scale=0.5)),
        "sigma_pi": stats.gamma(2, scale=1),
        "c": stats.norm(1, 0.5),
        **dict.fromkeys(estimate.sample.kappa_windows, stats.expon(1, 5)),
        "sigma_g": stats.halfnorm(scale=0.05),
        "sigma_z": stats.halfnorm(scale=0.25),
    }
    names = (*estimate.stages[2].model.names, "sigma_g", "sigma_z")
    # An edition of the user's own may name other coefficients.
    wide, fixed = stats.norm(0, 1), estimate.settings.fixed
    return {name: fixed.get(name, usual.get(name, wide)) for name in names}


def complete(estimate: ThreeStages, priors: Priors | None) -> dict[str, Any]:
    """Return the default priors with the user's in their place, or refuse those."""
    whole = default_priors(estimate)
    if not isinstance(priors, Mapping | None):
        raise InputError('priors takes a dict: {"sigma_z": stats.halfnorm(scale=0.1)}.')
    for name, prior in (priors or {}).items():
        if name not in whole:
            raise InputError(
                f"There is no prior for {name!r}. This model has {', '.join(whole)}."
            )
        if isinstance(prior, Real):
            lowest = middle = float(prior)
        elif hasattr(prior, "pdf") and hasattr(prior, "dist"):
            lowest, middle = prior.support()[0], prior.median()
        else:
            raise InputError(
                f"The prior for {name} must be a number, or a continuous distribution "
                "of scipy.stats with its parameters, such as stats.norm(0, 1)."
            )
        if np.ndim(middle) or not np.isfinite(middle):
            raise InputError(f"The prior for {name} has no median; check its numbers.")
        if lowest < 0 and name.startswith(("sigma", "kappa")):
            raise InputError(f"The prior for {name} allows values below zero.")
        if name == "a_r" and prior == 0:
            raise InputError("a_r cannot be held at 0: r* would drop out of the model.")
        whole[name] = prior
    if not distributions(whole):
        raise InputError("Every parameter is held at a number, so none can be drawn.")
    return whole


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Draws):
    """Draws of Stage 3's parameters and paths.

    Attributes
    ----------
    model : hlwlib.hlw.Model
        Stage 3, with the initial state that served as the prior.
    priors : dict
        Every parameter's distribution, or the number that it was held at.
    draws : dict of arrays
        The first two axes are chain and draw. The parameters that were not held come
        first. The columns of ``fit.smoothed`` follow, as whole paths given all the
        data. ``rstar_filtered`` is one-sided, though its parameters have seen the
        whole sample; each of its quarters is drawn apart.
    acceptance : DataFrame
        By chain, the share of each kind of move that was accepted.
    seed : int
    fit : Fit
        The estimate that supplied the sample and the settings.
    options : dict
        The other arguments of :func:`sample`.
    """

    model: Model
    priors: Priors
    draws: Mapping[str, np.ndarray]
    acceptance: pd.DataFrame
    seed: int
    fit: Any = field(default=None, kw_only=True)
    options: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    _kind, _name = "hlw-posterior", "bayes"

    @property
    def data(self) -> pd.DataFrame:
        """The rows that were used, lags included."""
        return self.fit._used if self.fit else as_inputs(self.model.sample)

    @cached_property
    def smoothed(self) -> pd.DataFrame:
        """The median of each series."""
        return pd.DataFrame({name: self.quantiles(name).q50 for name in SERIES})

    @property
    def quarters(self) -> pd.PeriodIndex:
        """The sample."""
        return self.model.sample.quarters

    @property
    def params(self) -> pd.DataFrame:
        """Each drawn parameter's mean and quantiles. Another name for ``table``."""
        return self.table

    @property
    def _key(self) -> list[str]:
        return [name for name in KEY if name in distributions(self.priors)]

    def estimates(self) -> pd.DataFrame:
        """Return the table of ``estimates.csv``. Only r* has a one-sided estimate."""
        spread = {f"se_{name}": self.pooled(name).std(axis=0) for name in SERIES}
        return pd.DataFrame(
            {
                "rstar_filtered": self.quantiles("rstar_filtered").q50,
                **self.smoothed.add_suffix("_smoothed"),
                **spread,
                **self.quantiles().drop(columns=["mean", "q50"]).add_prefix("rstar_"),
                "real_rate": self.model.sample.lag("r"),
            }
        )

    _estimates = estimates

    def plot(self, name: str = "rstar") -> "Figure":  # type: ignore[override]
        """Draw a series' median, with its 50% and 90% bands."""
        if self.pooled(name).ndim == 1:
            raise InputError(f"{name} is a parameter, not a series; use plot_priors.")
        return super().plot(name)

    def _panel(self, name: str, level: float = 0.9) -> Panel:
        return fan(self.quantiles(name), **LABELS[name])

    def _describe(self) -> Description:
        sample, model = self.model.sample, self.model
        chains, draws, _ = self.draws["rstar"].shape
        shown = ["q05", "q50", "q95"]
        last = self.quantiles()[shown].iloc[[0, -1]]
        checks = self._checks
        z = 3 + model.n_g
        return Description(
            [
                f"Bayesian Stage 3 of {sample._heading}",
                f"{chains} chains of {draws} draws, seed {self.seed}",
            ],
            {
                f"Priors (sigma_g is quarterly; z starts at {model.xi0[z]:g} with an "
                f"s.d. of {model.P0[z, z] ** 0.5:.2f})": priors_shown(self.priors),
                "Posterior (width_ratio: its 90% interval over the prior's)": (
                    self.params[[*shown, "width_ratio"]].join(checks)
                ),
                "r*, two-sided (diagnostics: the worst of all quarters)": last.assign(
                    **checks.loc["rstar"]
                ),
            },
        )

    def _record(self) -> dict[str, Any]:
        if self.fit is None:
            raise InputError("Only a posterior that knows its fit can be saved.")
        priors = {k: _plain(x) for k, x in (self.options["priors"] or {}).items()}
        posterior = {
            "options": {**self.options, "priors": priors},
            "params": self.params.q50.to_dict(),
            "initial_covariance": self.model.P0,
            "acceptance": self.acceptance.to_dict("list"),
        }
        fit = self.fit._asking(draws=0, seed=0, starts=0, profiles=())
        return fit._record() | {"posterior": posterior}

    def _attachments(self) -> Files:
        return to_npz(**self.draws)

    @classmethod
    def _reopen(cls, saved: Saved, fit: ThreeStages) -> "Posterior":
        kept = saved.record["posterior"]
        priors = {k: _frozen(x) for k, x in kept["options"]["priors"].items()}
        options = kept["options"] | {"priors": priors}
        signature(sample).bind(fit, **options)  # an update will need to pass them
        model = replace(fit.stages[2].model, P0=kept["initial_covariance"])
        rates = pd.DataFrame(kept["acceptance"]).rename_axis("chain")
        parts = (
            model,
            complete(fit, priors),
            saved.arrays,
            rates,
            options.get("seed", 0),
        )
        return cls(*parts, fit=fit, options=options)

    def _repeat(self, data: pd.DataFrame, end: str | None) -> "Posterior":
        fit = self.fit._repeat(data, end)
        if same_rows(fit.data, self.data):  # new draws would add nothing but noise
            return replace(self, fit=fit)
        return sample(fit, **self.options)

    def _explain(self, new: "Posterior", rebased: pd.DataFrame) -> pd.Series:
        return split_change(self._at_medians(), new._at_medians())

    @property
    def _residuals(self) -> pd.DataFrame:
        return residuals(self._stage)

    @property
    def _start_weight(self) -> float:
        return start_weight(self._stage)

    def _refit(self, priors: Priors) -> np.ndarray:
        usual = {"draws": 500, "thin": 10, "burn": 5000, "chains": 4, "seed": 0}
        run = Chains(**{name: self.options.get(name, x) for name, x in usual.items()})
        return _draw(self.model, priors, run.shorter(), -1)[0]["rstar"][..., -1]

    @cached_property
    def _stage(self) -> Stage:
        """Stage 3, with its parameters at their posterior medians."""
        values = {**self.priors, **self.params.q50}
        return Stage(self.model, values, (), {}, self.model.loglike(values), True, 0.0)

    def _at_medians(self) -> ThreeStages:
        """Return the fit, with Stage 3's parameters at their posterior medians."""
        first, second, _ = self.fit.stages
        return ThreeStages((first, second, self._stage), {}, self.fit.settings)


def _plain(prior: Any) -> Any:
    """Return a distribution of scipy.stats as its name and arguments."""
    if not hasattr(prior, "dist"):
        return prior
    # As text, because JSON has no infinity.
    named = {key: repr(float(x)) for key, x in prior.kwds.items()}
    return [prior.dist.name, [repr(float(x)) for x in prior.args], named]


def _frozen(prior: Any) -> Any:
    """Return the distribution that `_plain` described."""
    from scipy import stats  # slow to load

    if not isinstance(prior, list):
        return prior
    name, numbers, named = prior
    if not isinstance(family := getattr(stats, name), stats.rv_continuous):
        raise ValueError(f"{name} is no distribution")
    return family(*map(float, numbers), **{k: float(x) for k, x in named.items()})


def sample(
    estimate: ThreeStages,
    priors: Priors | None = None,
    *,
    draws: int = 500,
    thin: int = 10,
    burn: int = 5000,
    chains: int = 4,
    seed: int = 0,
    initial_z_sd: float | None = 2.0,
    n_jobs: int = -1,
) -> Posterior:
    """Estimate Stage 3 with priors, in place of the two ratios and the bounds.

    The Kalman filter integrates the states out, and Metropolis-Hastings draws the
    parameters. The output gap must be stationary: that cuts the priors of ``a_y1``
    and ``a_y2``.

    Parameters
    ----------
    estimate : Fit
        It supplies the sample, the edition and the settings' ``fixed`` values and
        initial state. None of its estimates is used.
    priors : dict, optional
        Replacements for :func:`default_priors`. Each is a frozen distribution, such
        as ``scipy.stats.halfnorm(scale=0.1)``, or a number to hold the parameter at.
    draws, thin : int
        Each chain keeps ``draws`` draws, one for every ``thin`` rounds of the sampler.
    burn : int
        The steps of each chain's warm-up, which begins at a draw from the prior.
    chains, seed : int
    initial_z_sd : float or None
        The prior standard deviation of z before the sample. None keeps the initial
        covariance as it is: HLW's says that z began within a point of zero.
    n_jobs : int
        The number of joblib's workers; -1 uses every core. No draw depends on it.

    Raises
    ------
    InputError
        If a prior or an option cannot be used.

    Notes
    -----
    The initial covariance is 0.2 times the identity, unless the estimate was given one.
    A round is a random-walk step and then an independence step, whose proposal mixes
    the warm-ups of all the chains.
    """
    run = Chains(draws, thin, burn, chains, seed)
    check_size(chains=chains, draws=draws, quarters=len(estimate.smoothed), series=12)
    options = asdict(run) | {"priors": priors, "initial_z_sd": initial_z_sd}
    priors = complete(estimate, priors)
    model = _model(estimate, initial_z_sd)
    found, rates = _draw(model, priors, run, n_jobs)
    return Posterior(
        model, priors, found, rates, int(seed), fit=estimate, options=options
    )


def _draw(
    model: Model, priors: Priors, run: Chains, n_jobs: int
) -> tuple[dict[str, np.ndarray], pd.DataFrame]:
    """Return a posterior's ``draws`` and ``acceptance``."""
    free = distributions(priors)
    values = partial(_values, {**priors}, tuple(free))
    advice = (
        "They must allow a stationary output gap, with a_y1 + a_y2 < 1, and leave the "
        "model some noise."
    )
    theta, rates = metropolis(
        partial(_loglike, model, values), free, run, n_jobs, advice
    )
    rng = np.random.default_rng([run.seed, 1])
    rows = [_paths(model, values(x), rng) for x in np.concatenate(theta)]
    paths = {
        name: np.reshape([row[name] for row in rows], (run.chains, run.draws, -1))
        for name in rows[0]
    }
    drawn = dict(zip(free, np.moveaxis(theta, -1, 0), strict=True))
    return drawn | paths, rates


def _values(priors: Priors, names: tuple[str, ...], theta: np.ndarray) -> Params:
    return {**priors, **dict(zip(names, theta.tolist(), strict=True))}


def _loglike(model: Model, values: Callable[..., Params], theta: np.ndarray) -> float:
    p = values(theta)
    stationary = p["a_y2"] > -1 and abs(p["a_y1"]) < 1 - p["a_y2"]
    return model.loglike(p) if stationary else -np.inf


def _model(estimate: ThreeStages, initial_z_sd: float | None) -> Model:
    # Not the estimate's own model, whose initial covariance holds its sigma_z.
    model = estimate.settings._apply(stage_model(estimate.sample, 3))
    if initial_z_sd is None:
        return model
    if not isinstance(initial_z_sd, Real) or not 0 <= initial_z_sd < np.inf:
        raise InputError(f"initial_z_sd must be a number from 0, not {initial_z_sd!r}.")
    P0, z = model.P0.copy(), slice(3 + model.n_g, None)
    P0[z] = P0[:, z] = 0
    P0[z, z] = initial_z_sd**2  # one level for z and its lags
    return replace(model, P0=P0)


def _paths(model: Model, p: Params, rng: np.random.Generator) -> dict[str, np.ndarray]:
    so_far, path = model._draw(p, rng)
    return {**model.series(p, path), "rstar_filtered": so_far @ model.loadings(p)[0]}
