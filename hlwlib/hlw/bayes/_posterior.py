"""What the chains say, and whether to believe them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hlwlib._display.text import Shown, Text, layout
from hlwlib._errors import InputError
from hlwlib.equations._draws import Draws
from hlwlib.equations._priors import Priors, distributions, prior_table
from hlwlib.hlw._accelerator import Model
from hlwlib.hlw._series import LABELS
from hlwlib.hlw.bayes._priors import KEY

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Draws, Shown):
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
    """

    model: Model
    priors: Priors
    draws: Mapping[str, np.ndarray]
    acceptance: pd.DataFrame
    seed: int

    @property
    def quarters(self) -> pd.PeriodIndex:
        """The sample."""
        return self.model.sample.quarters

    @property
    def params(self) -> pd.DataFrame:
        """Each drawn parameter's mean and quantiles: another name for ``table``."""
        return self.table

    @property
    def _key(self) -> list[str]:
        return [name for name in KEY if name in distributions(self.priors)]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the draws, each with what to try."""
        return [*self._unmixed(), *self._conflicts()]

    def summary(self) -> Text:
        """Return the priors, the posterior and ArviZ's diagnostics, as text."""
        sample, model = self.model.sample, self.model
        chains, draws, _ = self.draws["rstar"].shape
        shown = ["q05", "q50", "q95"]
        last = self.quantiles()[shown].iloc[[0, -1]]
        checks = self._checks
        z = 3 + model.n_g
        low, middle, high = last.iloc[-1]
        return layout(
            f"r* in {last.index[-1]}: {middle:z.2f} percent, "
            f"90% band {low:z.2f} to {high:z.2f}\n"
            f"Bayesian Stage 3 of {sample._heading}\n"
            f"{chains} chains of {draws} draws, seed {self.seed}",
            {
                f"Priors (sigma_g is quarterly; z starts at {model.xi0[z]:g} with an "
                f"s.d. of {model.P0[z, z] ** 0.5:.2f})": prior_table(self.priors),
                "Posterior (width_ratio: its 90% interval over the prior's)": (
                    self.params[[*shown, "width_ratio"]].join(checks)
                ),
                "r*, two-sided (diagnostics: the worst of all quarters)": last.assign(
                    **checks.loc["rstar"]
                ),
            },
            self.warnings,
        )

    def plot(self, name: str = "rstar") -> "Figure":
        """Draw a series' median, with its 50% and 90% bands."""
        import matplotlib.pyplot as plt  # slow to load

        from hlwlib import plots

        if self.pooled(name).ndim == 1:
            raise InputError(f"{name} is a parameter, not a series; use plot_priors.")
        q = self.quantiles(name)
        with plt.rc_context(plots.STYLE):
            figure, ax = plots.figure()
            plots.band(ax, q.q05, q.q95, label="90%", alpha=0.15)
            plots.band(ax, q.q25, q.q75, label="50%", alpha=0.3)
            plots.lines({"median": q.q50}, ax, **LABELS[name])
            ax.legend(ncols=3)
        return figure
