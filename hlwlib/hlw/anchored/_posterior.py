"""The anchored model's estimate: its draws, its verdict and where it comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hlwlib._display.figure import Panel, stacked
from hlwlib._display.text import Text, layout
from hlwlib._errors import warn_all
from hlwlib.core.checks import Quarter
from hlwlib.data._inputs.doubts import input_doubts
from hlwlib.equations import Posterior
from hlwlib.equations._binding import bind
from hlwlib.equations._forms import ONE, add
from hlwlib.equations._model import sample_parts
from hlwlib.hlw._series import LABELS
from hlwlib.hlw._verdict import SOUND, Fault, path_faults, said_in, verdict
from hlwlib.hlw.anchored._model import Changes, checked, for_rows
from hlwlib.statespace._loop import evaluator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = ("rstar", "g", "z", "output_gap")
_WIDEST = 3.0  # half of the last 90% band, in points


@dataclass(frozen=True, eq=False, repr=False)
class Anchored(Posterior):
    """The posterior of the anchored model: see :class:`hlwlib.equations.Posterior`.

    Attributes
    ----------
    data : DataFrame
        The columns and rows that were used, lags included.
    acceptance : DataFrame
    """

    _kind = "anchored"

    @property
    def params(self) -> pd.Series:
        """The posterior medians, with ``a_y1``, ``a_r`` and any that were held."""
        forms = {x: f for x, f in self.model._definitions.items() if f.keys() <= {ONE}}
        nodes = np.array([form.get(ONE, 0.0) for form in forms.values()], object)
        at = evaluator([*self.model._nodes.values()], [nodes])
        implied = np.median([at(x)[0] for x in np.concatenate(self._theta)], axis=0)
        return pd.concat([pd.Series(implied, list(forms)), super().params])

    @property
    def real_rate(self) -> pd.Series:
        """The interest rate less expected inflation."""
        rate = self.data.interest - self.data.inflation_expectations
        return rate[self.quarters].rename("real_rate")

    def _at_medians(self, shifted: str | None = None) -> pd.Series:
        """Return smoothed r*, with one equation's evidence for it raised by a point."""
        binding = self._binding
        if shifted:
            model = object.__new__(type(self.model))  # a copy that shares its nodes
            vars(model).update(vars(self.model))
            equation = model._equations[shifted]
            slope = sum(x for (name, _), x in equation.form.items() if name == "z")
            form = add([equation.form, {ONE: slope}], [1.0, -1.0])
            model._equations = model._equations | {
                shifted: replace(equation, form=form)
            }
            binding = replace(binding, model=model)
        theta, h = (np.median(x, axis=(0, 1)) for x in (self._theta, self._h))
        states = binding.layout.template.smoother(*binding.inputs(theta, h))
        return binding.tables(theta, states)[0].rstar

    @cached_property
    def sources(self) -> pd.DataFrame:
        """By quarter, the weights in r* of the ``prior``, ``is_curve`` and ``anchor``.

        A weight is how far r* would move if that source alone put it one point higher
        in every quarter. They add up to one. The parameters are at their medians.
        """
        base = self._at_medians()
        is_curve, anchor = (self._at_medians(x) - base for x in ("gdp_log", "interest"))
        prior = 1 - is_curve - anchor
        return pd.DataFrame({"prior": prior, "is_curve": is_curve, "anchor": anchor})

    def _watched(self) -> dict[str, np.ndarray]:
        return {"last rstar": self.draws["rstar"][..., -1]}

    def _faults(self) -> Iterator[Fault]:
        # A hyperinflation long ago parts the two, and does no harm to today's r*.
        yield from path_faults(self.real_rate[-80:], self.smoothed.rstar)
        low, high = (end.iloc[-1] for end in self.band("rstar"))
        if high - low > 2 * _WIDEST:
            yield Fault(
                "is not identified",
                f"its last 90% band runs from {low:z.1f} to {high:z.1f}",
            )

    @property
    def usable(self) -> bool:
        """Whether r* is identified and plausible, and the chains have mixed."""
        return not (any(self._faults()) or any(self._unmixed()))

    @property
    def verdict(self) -> str:
        """One sentence: whether r* can be used, and if not, why and what to try."""
        return SOUND if self.usable else self.warnings[0]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimate, each with what to try."""
        advice = "check the inputs in the report, or begin after the wildest years"
        return [
            *verdict(list(self._faults()), advice),
            *self._unmixed(),
            *input_doubts(self.data.dropna()),
            *self._conflicts(),
        ]

    @property
    def _key(self) -> list[str]:
        return [
            x for x in ("is_slope", "rho", "sigma_g", "sigma_z") if x in self.priors
        ]

    def summary(self) -> Text:
        """Return r* with its band, its sources, the parameters and the checks."""
        run, last, warnings = self._run, self.quarters[-1], self.warnings
        what = f"The anchored model ({run.chains} chains of {run.draws} draws)"
        answer, what = self._head(what).replace("rstar", "r*", 1).splitlines()
        if self.data.gdp_log.hasnans:
            answer = answer.replace(" is ", " (a nowcast) is ", 1)
        lead = [self.verdict, answer] if any(self._faults()) else [answer, self.verdict]
        first, *others = self._summary_tables().items()
        weights = self.sources.iloc[-1].to_frame("weight")
        notes = [
            "Here r* is also the real rate's trend, so policy cannot be loose or tight "
            "on average for decades. The bands count the parameters' uncertainty.",
            *[f"{last} has no GDP yet: it is a nowcast."] * self.data.gdp_log.hasnans,
            *(n for n in self.data.attrs.get("notes", ()) if not said_in(n, warnings)),
        ]
        tables = [first, (f"Where r* in {last} comes from", weights), *others]
        others_said = [sentence for sentence in warnings if sentence not in lead]
        return layout("\n".join([*lead, what]), dict(tables), others_said, notes)

    def plot(self, *names: str) -> "Figure":
        """Draw series with their 90% bands: by default r*, g, z and the output gap."""
        self._check_series(*names)
        panels = []
        for name in names or _SHOWN:
            lines = {"two-sided": self.smoothed[name], "one-sided": self.filtered[name]}
            low, high = band = self.band(name)
            if name == "rstar":  # a hyperinflation would flatten everything else
                near = self.real_rate.between(low.min() - 10, high.max() + 10)
                lines["real rate"] = self.real_rate.where(near)
            panels.append(Panel(lines=lines, bands={"90% band": band}, **LABELS[name]))
        return stacked(panels)

    def _estimates(self) -> pd.DataFrame:
        table = super()._estimates()
        usual = [f"{x}_{side}" for side in ("filtered", "smoothed") for x in _SHOWN]
        usual += ["se_potential", "se_rstar", "se_g"]
        quartiles = self.quantiles("rstar")[["q25", "q75"]].add_prefix("rstar_")
        early = self.quantiles("rstar_filtered")[["q05", "q95"]]
        more = [self.real_rate, quartiles, early.add_prefix("rstar_filtered_")]
        return pd.concat([table[usual], table.drop(columns=usual), *more], axis=1)

    def _stored(self) -> tuple[dict[str, Any], Mapping[str, np.ndarray]]:
        record, arrays = super()._stored()
        weights, priors = self.sources.iloc[-1].to_dict(), self.data.attrs.get("priors")
        return record | {"sources": weights, "priors": priors}, arrays


def sample(
    data: pd.DataFrame,
    start: Quarter | None = None,
    end: Quarter | None = None,
    *,
    priors: Changes = None,
    draws: int = 400,
    thin: int | None = None,
    burn: int | None = None,
    chains: int = 4,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Anchored:
    """Estimate the anchored model, and issue each of its warnings.

    ``data``, ``start``, ``end`` and ``priors`` are those of :func:`model`. The others
    are those of :meth:`hlwlib.equations.Model.sample`: ``draws`` is for each chain.
    """
    rows = checked(data, start, end)
    binding, rows = bind(for_rows(rows, priors), rows, None, None)
    rows.attrs["priors"] = priors
    result = Anchored(
        binding, rows, *sample_parts(binding, draws, thin, burn, chains, seed, n_jobs)
    )
    told = data.attrs.get("notes", ())
    warn_all(sentence for sentence in result.warnings if not said_in(sentence, told))
    return result
