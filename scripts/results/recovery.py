"""Whether the sampler finds parameters that were drawn from its own priors.

If it is right, then the truth is one more draw from the posterior, and a 90% interval
holds it in 90% of economies. The four key parameters are drawn, and the rest are held
at their US estimates.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hlwlib import hlw
from hlwlib._parallel import run_many
from hlwlib.hlw import bayes
from scripts.results import store
from scripts.results.australia_bayes import KEY
from scripts.results.coverage import us

SETTINGS: dict[str, Any] = {
    "economies": 100,
    "sampler": {"chains": 2, "draws": 60, "thin": 4, "burn": 600},
    "seed": 2002,
}


def economy(like: hlw.Estimate, number: int) -> pd.DataFrame:
    """Return the truth and the posterior's quantiles in one simulated economy."""
    rng = np.random.default_rng([SETTINGS["seed"], number])
    priors, held = bayes.default_priors(like), like.params.drop(KEY, errors="ignore")
    truth = {name: priors[name].rvs(random_state=rng) for name in KEY}
    model = hlw.stage_model(like.sample, 3)
    sample, paths = hlw.simulate(model, {**held, **truth}, rng)
    fit = hlw.fit(sample, hlw.Settings(initial_state={3: model.xi0}))
    options = SETTINGS["sampler"] | {"seed": number, "initial_z_sd": None, "n_jobs": 1}
    posterior = bayes.sample(fit, held.to_dict(), **options)
    table = posterior.params.loc[KEY]
    table.loc["rstar_last"] = posterior.quantiles().iloc[-1]
    table["truth"] = [*truth.values(), paths.rstar.iloc[-1]]
    return table[["truth", "q05", "q50", "q95"]]


if __name__ == "__main__":
    numbers = range(SETTINGS["economies"])
    found = run_many(partial(economy, us()), numbers, label="economies")
    table = pd.concat(found, keys=numbers, names=["economy", "quantity"])
    store("recovery", {"intervals": table}, SETTINGS)
