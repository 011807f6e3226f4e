"""The anchored model's estimates: its posterior, and its mode, which takes no draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._display.figure import Panel
from hlwlib._display.folder import Saved
from hlwlib._display.result import Description
from hlwlib._errors import InputError, warn_all
from hlwlib.core.checks import Quarter
from hlwlib.data._inputs.checks import SURVEYS
from hlwlib.equations import Fit, Posterior
from hlwlib.equations._binding import bind
from hlwlib.equations._forms import ONE, add
from hlwlib.equations._model import reopen_fit, reopen_posterior, sample_parts
from hlwlib.equations._result import Estimated
from hlwlib.hlw._report import LABELS
from hlwlib.hlw._rows import end_of_update
from hlwlib.hlw.anchored._model import (
    GAP,
    Changes,
    checked,
    for_rows,
    has_rule,
    parse,
    surveys_for,
)
from hlwlib.statespace._loop import evaluator

_SHOWN = ("rstar", "g", "z", "output_gap")
_ALONE = {
    "inflation_survey": " Alone it gives long-run inflation, and says nothing of r*.",
    "interest_survey": " The long-run inflation in it is inferred from the past.",
}
# In some economies the data cannot tell a rho of 0.9 from one, and r* depends on it.
_RIVALS = ("logitnormal(logit(0.8), 0.5)", "beta(8, 2)", "uniform(0, 1)")


@dataclass(frozen=True, eq=False, repr=False)
class _WithAnchor(Estimated):
    """What the two share. Their text holds initial values that came from the data."""

    _changes: Changes = field(default=None, kw_only=True)

    _columns = None

    def __post_init__(self) -> None:
        # A folder holds only the text, which opens as a model like any other.
        if (model := parse(self.model.text)) is not self.model:
            object.__setattr__(self, "_binding", replace(self._binding, model=model))

    @property
    def _choices(self) -> dict[str, Any]:
        """The arguments that would build the same model for other data."""
        return {
            "priors": self._changes,
            "rule": has_rule(self.model),
            "lower_bound": self._lower_bound,
        }

    @property
    def _lower_bound(self) -> float | None:
        return self.model._floors.get("interest")

    @property
    def _models_the_bound(self) -> bool:
        return self._lower_bound is not None

    @property
    def _surveys(self) -> list[str]:
        return [name for name in SURVEYS if name in self.data]

    @property
    def _extras(self) -> list[str]:
        """A sentence for the surveys and one for the bound, if the run had them."""
        rows, lines = self.data.loc[self.quarters], []
        if used := [f"{x} in {rows[x].count()} quarters" for x in self._surveys]:
            lines.append(f"Surveys were used: {' and '.join(used)}.")
        if len(used) == 1:
            lines[0] += _ALONE[self._surveys[0]]
        if (bound := self._lower_bound) is not None:
            count = (rows.interest <= bound).sum()
            lines.append(
                f"The rate is at or under its lower bound of {bound:g} in {count} "
                "quarters."
                + " There the shadow rate is known only to be no higher."
                * bool(count)
            )
        return lines

    @property
    def _rivals(self) -> dict[str, tuple[str, Any]]:
        lines = [f"rho ~ {prior}" for prior in _RIVALS if "rho" in self.model.priors]
        return {x: ("rho", self.model.edit(x).priors["rho"]) for x in lines}

    def _record(self) -> dict[str, Any]:
        return super()._record() | {
            "priors": self._changes,
            "surveys": self._surveys,
            "lower_bound": self._lower_bound,
        }

    def _rows(self, data: pd.DataFrame, end: Quarter | None) -> pd.DataFrame:
        first, last = self.quarters[[0, -1]]
        rows = checked(data, first, end_of_update(data, end, last), self._surveys)
        for name in [name for name in self._surveys if name not in rows]:
            raise InputError(f"The old run used {name}, and the new data have none.")
        return rows


def _saved_changes(saved: Saved) -> Changes:
    if not isinstance(changes := saved.record["priors"], str | dict | None):
        raise ValueError(f"its 'priors' cannot be {changes}")
    return changes


@dataclass(frozen=True, eq=False, repr=False)
class Mode(_WithAnchor, Fit):
    """The anchored model at its posterior's mode: see :class:`hlwlib.equations.Fit`."""

    _kind = "anchored-mode"

    @classmethod
    def _reopen(cls, saved: Saved) -> Fit:
        return reopen_fit(saved, cls, _changes=_saved_changes(saved))

    def _describe(self, errors: str = "hessian") -> Description:
        lines, tables, notes = super()._describe(errors)
        known = ["They take the shadow rate as known too."] * self._models_the_bound
        notes = [*notes[:1], *known, *notes[1:]]
        return Description([*lines, *self._extras], tables, notes)

    def _anew(self, rows: pd.DataFrame) -> "Mode":
        return mode(rows, self.quarters[0], rows.index[-1], **self._choices)


def mode(
    data: pd.DataFrame,
    start: Quarter | None,
    end: Quarter | None,
    priors: Changes,
    *,
    rule: bool = True,
    surveys: bool = True,
    lower_bound: float | None = None,
) -> Mode:
    """Find the anchored model's mode, and issue each of its warnings."""
    rows = checked(data, start, end, surveys_for(surveys, rule))
    fit = for_rows(rows, priors, rule, lower_bound).fit(rows)
    return Mode(**{x.name: getattr(fit, x.name) for x in fields(fit)}, _changes=priors)


@dataclass(frozen=True, eq=False, repr=False)
class Anchored(_WithAnchor, Posterior):
    """The posterior of the anchored model: see :class:`hlwlib.equations.Posterior`.

    Attributes
    ----------
    data : DataFrame
        The columns and rows that were used, lags included.
    acceptance : DataFrame
    """

    _kind, _labels, _main = "anchored", LABELS, _SHOWN

    @property
    def params(self) -> pd.Series:
        """The posterior medians, with ``a_y1``, ``a_r`` and any that were held."""
        forms = {x: f for x, f in self.model._definitions.items() if f.keys() <= {ONE}}
        nodes = np.array([form.get(ONE, 0.0) for form in forms.values()], object)
        at = evaluator([*self.model._nodes.values()], [nodes])
        implied = np.median([at(x)[0] for x in np.concatenate(self._theta)], axis=0)
        return pd.concat([pd.Series(implied, list(forms)), super().params])

    @cached_property
    def draws(self) -> Mapping[str, np.ndarray]:
        """See :class:`hlwlib.equations.Posterior`."""
        found = dict(super().draws)
        # Programs know this shock by the equation that it had before the rule.
        if (sizes := found.get("interest 2 volatility")) is not None:
            found["rate_gap 2 volatility"] = sizes
        return found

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
            stars = "z", "perceived_rstar"
            slope = sum(x for (name, _), x in equation.form.items() if name in stars)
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
        With ``interest_survey`` there is a fourth, ``survey``.
        """
        rule = "shadow_rate" if self._models_the_bound else "interest"
        own = {"is_curve": "gdp_log", "anchor": rule}
        if "interest_survey" in self._surveys:
            own["survey"] = "interest_survey"
        base = self._at_medians()
        weights = {name: self._at_medians(x) - base for name, x in own.items()}
        return pd.DataFrame({"prior": 1 - sum(weights.values()), **weights})

    def _watched(self) -> dict[str, np.ndarray]:
        return {"last rstar": self.draws["rstar"][..., -1]}

    @property
    def _key(self) -> list[str]:
        return [
            x for x in ("is_slope", "rho", "sigma_g", "sigma_z") if x in self.priors
        ]

    def _describe(self) -> Description:
        run, last = self._run, self.quarters[-1]
        name = "anchored" if has_rule(self.model) else GAP
        what = f"The {name} model ({run.chains} chains of {run.draws} draws)"
        first, *others = super()._describe().tables.items()
        weights = self.sources.iloc[-1].to_frame("weight")
        notes = [
            "Here r* is also the real rate's trend, so policy cannot be loose or tight "
            "on average for decades. The bands count the parameters' uncertainty.",
            *[f"{last} has no GDP yet: it is a nowcast."] * self._is_nowcast,
            *self._notes,
        ]
        tables = [first, (f"Where r* in {last} comes from", weights), *others]
        return Description([self._sample(what), *self._extras], dict(tables), notes)

    def _panel(self, name: str, level: float = 0.9) -> Panel:
        panel = super()._panel(name, level)
        if name != "rstar":
            return panel
        low, high = self.band(name, level)
        # A hyperinflation would flatten everything else.
        near = self.real_rate.between(low.min() - 10, high.max() + 10)
        rate = {"real rate": self.real_rate.where(near)}
        return replace(panel, lines={**panel.lines, **rate})

    def _estimates(self) -> pd.DataFrame:
        table = super()._estimates()
        usual = [f"{x}_{side}" for side in ("filtered", "smoothed") for x in _SHOWN]
        usual += ["se_potential", "se_rstar", "se_g"]
        quartiles = self.quantiles("rstar")[["q25", "q75"]].add_prefix("rstar_")
        early = self.quantiles("rstar_filtered")[["q05", "q95"]]
        more = [self.real_rate, quartiles, early.add_prefix("rstar_filtered_")]
        return pd.concat([table[usual], table.drop(columns=usual), *more], axis=1)

    def _record(self) -> dict[str, Any]:
        return super()._record() | {"sources": self.sources.iloc[-1].to_dict()}

    @classmethod
    def _reopen(cls, saved: Saved) -> Posterior:
        return reopen_posterior(saved, cls, _changes=_saved_changes(saved))

    def _anew(self, rows: pd.DataFrame) -> "Anchored":
        options = self._choices | self._options
        return sample(rows, self.quarters[0], rows.index[-1], **options)


def sample(
    data: pd.DataFrame,
    start: Quarter | None = None,
    end: Quarter | None = None,
    *,
    priors: Changes = None,
    rule: bool = True,
    surveys: bool = True,
    lower_bound: float | None = None,
    draws: int = 400,
    thin: int | None = None,
    burn: int | None = None,
    chains: int = 4,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Anchored:
    """Estimate the anchored model, and issue each of its warnings.

    The arguments up to ``lower_bound`` are those of :func:`model`. The others are those
    of :meth:`hlwlib.equations.Model.sample`: ``draws`` is for each chain.
    """
    rows = checked(data, start, end, surveys_for(surveys, rule))
    binding, rows = bind(for_rows(rows, priors, rule, lower_bound), rows, None, None)
    parts = sample_parts(binding, draws, thin, burn, chains, seed, n_jobs)
    result = Anchored(binding, rows, *parts, _changes=priors)
    warn_all(result._untold)
    return result
