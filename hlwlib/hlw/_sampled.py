"""The posterior that ``fit.bayes()`` returns, which can be saved."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from hlwlib._display import html
from hlwlib._display.folder import Folder, write_folder
from hlwlib.core.matrices import SERIES
from hlwlib.hlw._outputs import fit_record, inputs_of
from hlwlib.hlw._procedure import ThreeStages
from hlwlib.hlw._searches import Findings, Request
from hlwlib.hlw.bayes import Posterior
from hlwlib.hlw.bayes._priors import complete


@dataclass(frozen=True, eq=False, repr=False)
class Sampled(Posterior):
    """A :class:`hlwlib.hlw.bayes.Posterior` that knows how it was made.

    Attributes
    ----------
    fit : Fit
    options : dict
        The arguments of ``fit.bayes``.
    """

    fit: ThreeStages
    options: dict[str, Any]

    @property
    def data(self) -> pd.DataFrame:
        """The rows that were used, lags included."""
        return inputs_of(self.fit)

    @property
    def smoothed(self) -> pd.DataFrame:
        """The median of each series."""
        return pd.DataFrame({name: self.quantiles(name).q50 for name in SERIES})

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

    def save(self, folder: Folder) -> None:
        """Write the estimates, the draws, the inputs and a report, for `load_fit`."""
        priors = {k: _plain(x) for k, x in (self.options["priors"] or {}).items()}
        posterior = {
            "options": self.options | {"priors": priors},
            "params": self.params.q50.to_dict(),
            "initial_covariance": self.model.P0,
            "acceptance": self.acceptance.to_dict("list"),
        }
        record = fit_record(self.fit, Findings(Request(0), None, [], [], []))
        write_folder(
            folder,
            "hlw-posterior",
            record
            | {"warnings": self.warnings, "usable": None, "posterior": posterior},
            estimates=self.estimates(),
            inputs=self.data,
            summary=self.summary(),
            figures=[html.image(self.plot(), "The median of r*, with bands")],
            arrays=self.draws,
        )

    def _at_medians(self) -> ThreeStages:
        """Return the fit, with Stage 3's parameters at their posterior medians."""
        first, second, third = self.fit.stages
        third = replace(
            third, model=self.model, values={**self.priors, **self.params.q50}
        )
        return ThreeStages((first, second, third), {}, self.fit.settings)


def _plain(prior: Any) -> Any:
    """Return a distribution of scipy.stats as its name and arguments."""
    if not hasattr(prior, "dist"):
        return prior
    # As text, because JSON has no infinity.
    named = {key: repr(float(x)) for key, x in prior.kwds.items()}
    return [prior.dist.name, [repr(float(x)) for x in prior.args], named]


def restored(fit: ThreeStages, kept: dict[str, Any], draws: Any) -> Sampled:
    """Return the posterior that `Sampled.save` described as ``kept``."""
    from scipy import stats  # slow to load

    priors = dict(kept["options"]["priors"])
    for key, prior in priors.items():
        if isinstance(prior, list):
            family, named = getattr(stats, prior[0]), prior[2].items()
            if not isinstance(family, stats.rv_continuous):
                raise ValueError(f"{prior[0]} is no distribution")
            priors[key] = family(
                *map(float, prior[1]), **{k: float(x) for k, x in named}
            )
    options = kept["options"] | {"priors": priors}
    model = replace(fit.stages[2].model, P0=kept["initial_covariance"])
    rates = pd.DataFrame(kept["acceptance"]).rename_axis("chain")
    seed = options.get("seed", 0)
    return Sampled(model, complete(fit, priors), draws, rates, seed, fit, options)
