"""The anchored model's text, with initial values that suit some data."""

from collections.abc import Mapping
from importlib import resources
from numbers import Real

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
_LAGS, _SMOOTHING = 4, 36_000


def model(
    data: pd.DataFrame,
    start: Quarter | None = None,
    end: Quarter | None = None,
    priors: Changes = None,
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
    """
    return for_rows(checked(data, start, end), priors)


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


def for_rows(rows: pd.DataFrame, priors: Changes) -> equations.Model:
    """Return the model for rows of data that have been checked."""
    trend = hp_trend(100 * rows.gdp_log.dropna().to_numpy()[:60], _SMOOTHING)
    level, growth = trend[_LAGS - 1], 4 * (trend[_LAGS - 1] - trend[_LAGS - 2])
    rate = (rows.interest - rows.inflation_expectations)[:40].median()
    rate = min(max(rate, -2), 8)  # in a hyperinflation it says nothing of r*
    usual = equations.parse(
        f"{_TEXT.read_text(encoding='utf-8')}"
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
