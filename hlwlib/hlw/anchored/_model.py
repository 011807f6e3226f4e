"""The anchored model's text, with initial values that suit some data."""

import functools
from collections.abc import Collection, Mapping
from importlib import resources
from numbers import Real

import numpy as np
import pandas as pd

from hlwlib import equations
from hlwlib._errors import InputError
from hlwlib.core.checks import Quarter
from hlwlib.core.series import REQUIRED
from hlwlib.core.stage import hp_trend
from hlwlib.data._inputs.checks import SURVEYS, checked_rows, with_edge
from hlwlib.equations._forms import guess
from hlwlib.equations._syntax import read
from hlwlib.hlw._rows import joined, ragged_edge

#: Statements such as ``"rho ~ beta(8, 2)"``, or a prior or a number by name.
Changes = str | Mapping[str, str | float] | None

_FILES = resources.files("hlwlib.hlw.anchored")
#: The name on the shelf of the model without the rule.
GAP = "anchored_gap"
_LAGS, _SMOOTHING = 4, 36_000
_FEWEST_RATES = 20  # quarters in which the rule can be seen at work


class _Ruled(equations.Model):
    """Equations with a rule for the nominal rate, which report the real rate."""

    _companions = {"inflation_expectations": ("interest", -1.0)}  # noqa: RUF012

    def edit(self, text: str) -> equations.Model:
        return parse(super().edit(text).text)

    def _for_forecasts(self, columns: Mapping[str, np.ndarray]) -> equations.Model:
        """Let expected inflation follow inflation, as closely as it has done.

        For a four-quarter mean the slope is one, and nothing is left over.
        """
        if "inflation_expectations" in self._equations or "inflation" not in columns:
            return self
        inflation, expected = columns["inflation"], columns["inflation_expectations"]
        x, y = (inflation[4:] - inflation[:-4]) / 4, np.diff(expected)[3:]
        x, y = x[known := np.isfinite(x + y)], y[known]
        slope = np.linalg.lstsq(x[:, None], y)[0][0]
        sd = max(np.sqrt(np.mean((y - slope * x) ** 2)), 0.001)
        return self.edit(
            "nominal_rate := interest\n"
            "inflation_expectations = (inflation_expectations[-1]\n"
            f"    + {slope:.6f}*(inflation - inflation[-4])/4 + shock({sd:.6f}))"
        )


def has_rule(model: equations.Model) -> bool:
    """Say whether a rule for the nominal rate closes the model, or the real gap."""
    return "interest" in model._owned


@functools.lru_cache(maxsize=64)
def parse(text: str) -> equations.Model:
    """Read a text of either anchored model."""
    plain = equations.parse(text)
    ruled = has_rule(plain) and plain._mentions["inflation_expectations"]
    return _Ruled(text) if ruled else plain


def model(
    data: pd.DataFrame,
    start: Quarter | None = None,
    end: Quarter | None = None,
    priors: Changes = None,
    *,
    rule: bool = True,
    surveys: bool = True,
    lower_bound: float | None = None,
) -> equations.Model:
    """Return the anchored model as equations, to print, edit or fit.

    Potential output and its growth start from a stiff Hodrick-Prescott trend of the
    first 15 years, and r* from the median real rate of the first ten, held between -2
    and 8 percent.

    Parameters
    ----------
    data : DataFrame
    start, end : str, optional
        As in :func:`hlwlib.estimate`.
    priors : str or dict, optional
        Statements to use in place of the model's own, one a line. A dict gives a prior
        or a number by name: ``{"rho": "beta(8, 2)", "sigma_z": 0.1}``.
    rule : bool
        False gives the model ``anchored_gap``, in which the real-rate gap dies away
        and there is no rule for the nominal rate. It takes neither surveys nor a bound.
    surveys : bool
        Whether to use the columns ``inflation_survey`` and ``interest_survey``.
    lower_bound : float, optional
        Where ``interest`` is at or under this, the rule describes a shadow rate that
        is known only to be at or under it too.

    Notes
    -----
    The initial potential output, growth and z have standard deviations of 2, 0.8 and 3.

    With surveys, long-run inflation (``inflation_trend``) closes the share
    ``trend_gain`` of its distance from ``inflation_expectations`` each quarter, and the
    forecasters' r* (``perceived_rstar``) the share ``survey_gain`` of its distance from
    the true one. Their shocks are ``sigma_trend`` and ``sigma_perceived``.
    ``survey_bias`` is the constant error of ``interest_survey``: its prior has a
    standard deviation of 0.3, or 0.5 without ``inflation_survey``. The noise in one
    reading, ``sigma_inflation_survey`` or ``sigma_interest_survey``, is at least 0.02.

    In ``anchored_gap``, ``rho`` has the tighter prior ``logitnormal(logit(0.8), 0.5)``.
    ``equations.shelf("anchored_gap")`` has its equations with wide initial values that
    need no data.
    """
    rows = checked(data, start, end, surveys_for(surveys, rule))
    return for_rows(rows, priors, rule, lower_bound)


def surveys_for(surveys: bool, rule: bool) -> tuple[str, ...]:
    """Return the surveys that a run may use."""
    for name, value in {"surveys": surveys, "rule": rule}.items():
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}.")
    return SURVEYS if surveys and rule else ()


def checked(
    data: pd.DataFrame,
    start: Quarter | None,
    end: Quarter | None,
    surveys: Collection[str] = SURVEYS,
) -> pd.DataFrame:
    """Return the model's columns over the sample and its lags.

    Up to four quarters before ``end`` may lack GDP, and any may lack the rate. A note
    names each survey that is left out.
    """
    data = with_edge(data)
    edge = ragged_edge(data, end)
    last = edge.index[0] - 1 if len(edge) else end
    rows = checked_rows(data, start, last, rate_gaps=True)
    # The first quarter's equations read the two rates before it.
    ready = (rows.interest.shift(1) + rows.interest.shift(2))[_LAGS:].dropna().index
    if len(ready) and ready[0] != rows.index[_LAGS]:
        why = "it needs interest in the two quarters before it"
        if start is not None:
            raise InputError(
                f"The sample cannot start in {rows.index[_LAGS]}: {why}. The next "
                f"start that has them is {ready[0]}."
            )
        rows = checked_rows(data, ready[0], last, rate_gaps=True)
        rows.attrs["notes"].append(f"The sample starts in {ready[0]}, because {why}.")
    elif not len(ready):
        raise InputError("Column interest has no two quarters in a row.")
    used = joined(rows[list(REQUIRED)], edge).copy()
    notes = used.attrs["notes"] = list(rows.attrs["notes"])
    for name in [name for name in SURVEYS if name in rows]:
        later = pd.to_numeric(edge.get(name, rows[name][:0]), errors="coerce")
        column = rows[name].combine_first(later.astype(float))
        cells = data[name].dropna()
        words = cells[~np.isfinite(pd.to_numeric(cells, errors="coerce").astype(float))]
        if name not in surveys:
            notes.append(f"{name} was left out of this run.")
        elif len(words):
            raise InputError(
                f"Column {name} has {str(words.iloc[0])!r} in {words.index[0]}. A "
                "quarter needs a number, or NaN if it had no survey."
            )
        elif column[_LAGS:].isna().all():
            notes.append(f"{name} has no value in the sample, and was left out.")
        else:
            used[name] = column
    return used


def _text(lower_bound: float | None) -> str:
    """Return the equations with the rule, which under a bound is for a shadow rate."""
    text = (_FILES / "model.txt").read_text("utf-8")
    if lower_bound is not None:
        text = text.replace("interest[-", "shadow_rate[-").replace(
            "interest   = (",
            f"interest   = max(shadow_rate, {float(lower_bound)})\nshadow_rate = (",
        )
        text += "shadow_rate[0]  ~ normal(interest[0], 0)\n"
        text += "shadow_rate[-1] ~ normal(interest[-1], 0)\n"
    return text


def _survey_text(rows: pd.DataFrame) -> str:
    """Return the trend of inflation, which either survey needs, and each one's part."""
    trend, *own = (_FILES / "surveys.txt").read_text("utf-8").split("\n\n")
    parts = [part for name, part in zip(SURVEYS, own, strict=True) if name in rows]
    return "\n\n".join([trend, *parts]) if parts else ""


def _check_rates(rates: pd.Series, rule: bool, lower_bound: float | None) -> None:
    """Refuse a bound that cannot be used, and a rate that is hardly ever seen."""
    where = ""
    if lower_bound is not None:
        number = isinstance(lower_bound, Real) and not isinstance(lower_bound, bool)
        if not (number and np.isfinite(lower_bound)):
            raise InputError(
                f"The lower bound must be a number, such as 0.25, not {lower_bound!r}."
            )
        if not rule:
            raise InputError(f'{GAP} takes no lower bound. The model "anchored" does.')
        rates = rates[rates > lower_bound]
        where = f" above the lower bound of {lower_bound:g} percent"
    if rates.count() < _FEWEST_RATES:
        raise InputError(
            f"Column interest has a value{where} in {rates.count()} quarters of the "
            f"sample, and the model needs {_FEWEST_RATES}."
        )


def for_rows(
    rows: pd.DataFrame,
    priors: Changes,
    rule: bool = True,
    lower_bound: float | None = None,
) -> equations.Model:
    """Return the model for rows of data that have been checked."""
    _check_rates(rows.interest[_LAGS:], rule, lower_bound)
    trend = hp_trend(100 * rows.gdp_log.dropna().to_numpy()[:60], _SMOOTHING)
    level, growth = trend[_LAGS - 1], 4 * (trend[_LAGS - 1] - trend[_LAGS - 2])
    rate = (rows.interest - rows.inflation_expectations)[:40].median()
    rate = min(max(rate, -2), 8)  # in a hyperinflation it says nothing of r*
    base = parse(_text(lower_bound)) if rule else equations.shelf(GAP)
    usual = base.edit(
        f"g[0]          ~ normal({growth:.3f}, 0.8)\n"
        f"z[0]          ~ normal({rate - growth:.3f}, 3)\n"
        f"potential[0]  ~ normal({level:.3f}, 2)\n"
        "potential[-1] ~ normal(potential[0] - g[0]/4, 0.5)\n"
    )
    if rule:
        usual = parse(usual.text + _survey_text(rows))
    if "survey_bias" in usual.priors and "inflation_survey" not in rows:
        # The bias then holds the lasting error in long-run inflation too.
        usual = usual.edit("survey_bias     ~ normal(0, 0.5)")
    if isinstance(priors, Mapping):
        priors = "\n".join(
            f"{name} {':=' if isinstance(prior, Real) else '~'} {prior}"
            for name, prior in priors.items()
        )
    if priors is None:
        return usual
    try:
        names = [*usual.parameters, "a_y1", "a_r", "sigma_calm"]
        starts = [name for name, lag in usual._initials if not lag]
        for s in read(priors):
            if s.name not in (names if s.lag is None else starts):
                raise s.error(
                    f"the anchored model has no {s.name}.{guess(s.name, names)} It has "
                    f"{', '.join(names)}, {'[0], '.join(starts)}[0]."
                )
        return usual.edit(priors)
    except InputError as error:
        cause = str(error).partition(" of the model: ")[2] or error
        raise InputError(f"Cannot use the prior {priors!r}: {cause}") from None
