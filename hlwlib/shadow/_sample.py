"""The entry point: estimate the shadow-rate model."""

from dataclasses import replace
from typing import Any

import pandas as pd

from hlwlib._errors import warn_all
from hlwlib._findings import finding
from hlwlib._parallel import check_jobs
from hlwlib.shadow._chains import Chain, Run, advance, generators
from hlwlib.shadow._checks import under_other_priors
from hlwlib.shadow._data import select_and_warn
from hlwlib.shadow._model import Model, model_of
from hlwlib.shadow._posterior import Posterior
from hlwlib.shadow._series import Draws
from hlwlib.shadow._state import cold_start
from hlwlib.statespace._summaries import convergence_table, convergence_warnings


def sample(
    data: pd.DataFrame,
    variant: str = "baseline",
    *,
    draws: int = 10_000,
    burn: int = 10_000,
    chains: int = 4,
    seed: int = 0,
    thin: int | None = None,
    interweave: bool = True,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    n_jobs: int | None = -1,
    **options: Any,
) -> Posterior:
    """Estimate the Johannsen-Mertens model by Gibbs sampling.

    Parameters
    ----------
    data : DataFrame
        By quarter: ``gap``, ``inflation``, ``short_rate`` and long yields such as
        ``yield_10y``, in percent. NaN is missing data. See `load` and `read_inputs`.
    variant : {"baseline", "trend_sv", "constant_variance", "no_yields"}
    draws, burn, chains, seed, thin, interweave
        See `Run`.
    start, end : str or Period, optional
        The first and last quarter of the sample; all the data by default.
    n_jobs : int
        Chains that run at once; -1 uses every core. The draws do not depend on it.
    **options
        ``bound``, ``at_bound``, ``gap_order``, ``lags``, ``yields``,
        ``inflation_noise``, ``priors`` and ``outliers``: see `Model`. ``bound`` may
        also name a column of the data. By default it is the one called ``bound``.

    Raises
    ------
    InputError
        If the data or an option cannot be used.

    Warns
    -----
    EstimationWarning
        If the chains are too short, or the data look mistaken.

    Notes
    -----
    The model and the priors are the authors', with their offset of 0.001 and their
    uncorrected mixture of seven normals. The steps of the sampler differ.

    - States: a banded precision sampler on the trends, premia and missing values, in
      place of a simulation smoother on 17 states.
    - Shadow rates: exact truncated-normal Gibbs steps along tents of 1 to 63 quarters.
      The authors redraw the whole path until it is below the bound.
    - A trend's volatility is drawn given the trend, as theirs is, and also by
      Metropolis moves with the trend integrated out. Those of trend inflation alternate
      with the VAR three times a sweep.
    - A mean log variance is drawn given its path, and not with it.
    - The impact matrix B comes from its exact conditional. They draw each row without
      regard to the later equations that it enters, which would be exact under a flat
      prior and is nearly so here.
    - A block that breaks a restriction is redrawn, and keeps its old value after 20
      tries. They repeat the sweep, which steers the chain away from where checks often
      fail.
    - Chains start scattered over plausible values, and not from the prior.
    - Their guards of 1,000 on the real-rate trend and on its variance are left out.
      Data of 1,000 or more are refused instead.
    """
    model = model_of(data, variant=variant, **options)
    run = Run(draws, burn, chains, thin, seed, interweave)
    data, about_data = select_and_warn(data, model, start, end)
    plain = draw_posterior(data, model, run, n_jobs=n_jobs)
    convergence = plain.diagnostics(every=8)
    warn_all(about_chains := convergence_warnings(convergence))
    found = (
        *(finding("suspect_input", text) for text in about_data),
        *(finding("unmixed", text) for text in about_chains),
    )
    texts = about_data + about_chains
    result = replace(plain, convergence=convergence, warnings=texts, _found=found)
    warn_all(text for text in result._untold if text not in texts)

    def refit(other: Model) -> Draws:
        short = replace(run, chains=2, draws=max(run.draws // 2, run.interval))
        return draw_posterior(data, other, short, n_jobs=n_jobs).draws

    if not result._is_faulty:
        table = under_other_priors(model, result.draws, refit)
        vars(result)["prior_sensitivity"] = table
    return result._with_all_warnings()


def draw_posterior(
    data: pd.DataFrame, model: Model, run: Run, *, n_jobs: int | None = -1
) -> Posterior:
    """Sample from cold starts, for data that `select` has passed, and check nothing."""
    check_jobs(n_jobs)
    chains = [Chain(rng, cold_start(rng, data, model)) for rng in generators(run)]
    draws = advance(chains, data, model, run, n_jobs=n_jobs)
    return Posterior(data, model, run, draws, convergence_table([]), [])
