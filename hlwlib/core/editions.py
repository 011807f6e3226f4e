"""The four published editions of the model, as declarations.

``hlw2017`` is the guide's standard model, and ``hlw2020`` its COVID-adjusted one.
``hlw2023`` and ``lw2023`` are those of the New York Fed's later workbooks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from hlwlib.core.checks import InputError, Quarter, quarter

#: The quarters in which each kappa scales the noise, from first to last.
PANDEMIC_WINDOWS = {
    "kappa_2020": ("2020Q2", "2020Q4"),
    "kappa_2021": ("2021Q1", "2021Q4"),
    "kappa_2022": ("2022Q1", "2022Q4"),
}


@dataclass(frozen=True)
class Edition:
    """What sets one edition of the model apart.

    Attributes
    ----------
    name : str
    covid : bool
        Whether the COVID indicator shifts potential output, by ``phi``.
    kappa_windows : dict
        The first and last quarter of each ``kappa_*``.
    free_c : bool
        Whether r* may move more or less than one for one with trend growth.
    current_trends : bool
        Whether the state holds g and z at t. If not, it begins with t - 1.
    inflation_lags : dict
        Each coefficient of the Phillips curve with the lags that it averages.
    anchor_lags : (int, int)
        The lags of inflation that take the remaining weight.
    supply_shocks : dict
        Each further coefficient, with its column and lag. The regressor is that
        column less inflation.
    doubled_drift : bool
        Whether Stage 1's initial state counts the drift twice.
    trend_kinks, trend_end
        For the starting values: the quarters after which the line through output
        changes slope, and the last quarter to which it is fitted.
    """

    name: str
    covid: bool = False
    kappa_windows: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    free_c: bool = False
    current_trends: bool = False
    inflation_lags: Mapping[str, tuple[int, int]] = field(
        default_factory=lambda: {"b_pi": (1, 1)}
    )
    anchor_lags: tuple[int, int] = (2, 4)
    supply_shocks: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    doubled_drift: bool = True
    trend_kinks: tuple[str, ...] = ()
    trend_end: str | None = None

    @property
    def lags(self) -> int:
        """The number of quarters needed before the sample."""
        return max(4, self.anchor_lags[1])


_HLW2017 = Edition("hlw2017")
_HLW2020 = replace(_HLW2017, name="hlw2020", covid=True, trend_end="2019Q4")
_HLW2023 = replace(
    _HLW2017,
    name="hlw2023",
    covid=True,
    kappa_windows=PANDEMIC_WINDOWS,
    free_c=True,
    current_trends=True,
)
_LW2023 = replace(
    _HLW2023,
    name="lw2023",
    inflation_lags={"b_1": (1, 1), "b_2": (2, 4)},
    anchor_lags=(5, 8),
    supply_shocks={
        "b_oil": ("oil_price_inflation", 1),
        "b_import": ("import_price_inflation", 0),
    },
    doubled_drift=False,
    trend_kinks=("1973Q4", "1995Q2"),
)

#: The editions by name.
EDITIONS = {e.name: e for e in (_HLW2017, _HLW2020, _HLW2023, _LW2023)}


def with_kappa_windows(
    edition: Edition, windows: Mapping[str, tuple[Quarter, Quarter]]
) -> Edition:
    """Return an edition with other windows of scaled noise."""
    if not isinstance(windows, Mapping) or not all(
        str(name).startswith("kappa_") and np.shape(span) == (2,)
        for name, span in windows.items()
    ):
        raise InputError(
            "kappa_windows takes names that begin with kappa_, each with a first and "
            'a last quarter: {"kappa_2020": ("2020Q2", "2020Q4")}.'
        )
    spans = {
        name: (str(quarter(first, name)), str(quarter(last, name)))
        for name, (first, last) in windows.items()
    }
    for name, (first, last) in spans.items():
        if first > last:
            raise InputError(f"{name} begins in {first}, after its end in {last}.")
    for one, other in pairwise(sorted(spans, key=spans.__getitem__)):
        if spans[one][1] >= spans[other][0]:
            raise InputError(f"{one} and {other} both hold {spans[other][0]}.")
    return replace(edition, kappa_windows=spans)
