"""The anchored model's text, with initial values that suit some data."""

import functools
from collections.abc import Mapping
from importlib import resources
from numbers import Real

import numpy as np
import pandas as pd

from hlwlib import equations
from hlwlib._errors import InputError
from hlwlib.core.checks import Quarter
from hlwlib.core.series import REQUIRED
from hlwlib.core.stage import hp_trend
from hlwlib.data import check_inputs
from hlwlib.data._inputs.checks import with_edge
from hlwlib.equations._forms import guess
from hlwlib.equations._syntax import read
from hlwlib.hlw._rows import joined, ragged_edge

#: Statements such as ``"rho ~ beta(8, 2)"``, or a prior or a number by name.
Changes = str | Mapping[str, str | float] | None

_TEXT = resources.files("hlwlib.hlw.anchored") / "model.txt"
#: The name on the shelf of the model without the rule.
GAP = "anchored_gap"
_LAGS, _SMOOTHING = 4, 36_000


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
        and there is no rule for the nominal rate.
    """
    return for_rows(checked(data, start, end), priors, rule)


def checked(
    data: pd.DataFrame, start: Quarter | None, end: Quarter | None
) -> pd.DataFrame:
    """Return the model's columns over the sample and its lags.

    Up to four quarters before ``end`` may lack GDP.
    """
    data = with_edge(data)
    edge = ragged_edge(data, end)
    rows = check_inputs(data, start=start, end=edge.index[0] - 1 if len(edge) else end)
    return joined(rows[list(REQUIRED)], edge)


def for_rows(rows: pd.DataFrame, priors: Changes, rule: bool = True) -> equations.Model:
    """Return the model for rows of data that have been checked."""
    trend = hp_trend(100 * rows.gdp_log.dropna().to_numpy()[:60], _SMOOTHING)
    level, growth = trend[_LAGS - 1], 4 * (trend[_LAGS - 1] - trend[_LAGS - 2])
    rate = (rows.interest - rows.inflation_expectations)[:40].median()
    rate = min(max(rate, -2), 8)  # in a hyperinflation it says nothing of r*
    base = parse(_TEXT.read_text("utf-8")) if rule else equations.shelf(GAP)
    usual = base.edit(
        f"g[0]          ~ normal({growth:.3f}, 0.8)\n"
        f"z[0]          ~ normal({rate - growth:.3f}, 3)\n"
        f"potential[0]  ~ normal({level:.3f}, 2)\n"
        "potential[-1] ~ normal(potential[0] - g[0]/4, 0.5)\n"
    )
    if isinstance(priors, Mapping):
        priors = "\n".join(
            f"{name} {':=' if isinstance(prior, Real) else '~'} {prior}"
            for name, prior in priors.items()
        )
    if priors is None:
        return usual
    try:
        names = [*usual.parameters, "a_y1", "a_r", "sigma_calm"]
        for s in read(priors):
            if s.name not in (names if s.lag is None else ("g", "z", "potential")):
                raise s.error(
                    f"the anchored model has no {s.name}.{guess(s.name, names)} It has "
                    f"{', '.join(names)}, g[0], z[0] and potential[0]."
                )
        return usual.edit(priors)
    except InputError as error:
        cause = str(error).partition(" of the model: ")[2] or error
        raise InputError(f"Cannot use the prior {priors!r}: {cause}") from None
