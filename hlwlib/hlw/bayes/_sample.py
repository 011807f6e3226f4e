"""Draws from the posterior of Stage 3."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from hlwlib._errors import InputError
from hlwlib._parallel import check_size
from hlwlib.core.matrices import Params
from hlwlib.equations._priors import Priors, distributions
from hlwlib.equations._sampler import Chains, metropolis
from hlwlib.hlw._accelerator import Model, stage_model
from hlwlib.hlw._procedure import ThreeStages
from hlwlib.hlw.bayes._posterior import Posterior
from hlwlib.hlw.bayes._priors import complete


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
    """
    run, priors = Chains(draws, thin, burn, chains, seed), complete(estimate, priors)
    model, free = _model(estimate, initial_z_sd), distributions(priors)
    check_size(chains=chains, draws=draws, quarters=len(estimate.smoothed), series=12)
    values = partial(_values, {**priors}, tuple(free))
    advice = (
        "They must allow a stationary output gap, with a_y1 + a_y2 < 1, and leave the "
        "model some noise."
    )
    theta, rates = metropolis(
        partial(_loglike, model, values), free, run, n_jobs, advice
    )
    rng = np.random.default_rng([seed, 1])
    rows = [_paths(model, values(x), rng) for x in np.concatenate(theta)]
    paths = {
        name: np.reshape([row[name] for row in rows], (chains, draws, -1))
        for name in rows[0]
    }
    drawn = dict(zip(free, np.moveaxis(theta, -1, 0), strict=True))
    return Posterior(model, priors, drawn | paths, rates, int(seed))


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
