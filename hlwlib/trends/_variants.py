"""A variant is a table of loadings and priors. Here are the papers' four."""

import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._errors import InputError
from hlwlib._parallel import check_count

#: The rows of a table that hold the trends' priors.
PRIORS = ["variance", "mean", "sd"]
#: What the global model reads for each economy, as in ``inflation_jp``.
BY_ECONOMY = ("inflation", "interest", "long_rate")

_TABLES = {
    "baseline": """
                          pi    r   ts  psi
        inflation          1    0    0    2
        inflation_survey   1    0    0    1
        interest           1    1    0    1
        interest_survey    1    1    0  0.5
        long_rate          1    1    1    1
        rstar              0    1    0
        variance           4    1    1
        mean               2  0.5    1
        sd                 1    1    1""",
    "convenience": """
                          pi    m   ts   cy  psi
        inflation          1    0    0    0    2
        inflation_survey   1    0    0    0    1
        interest           1    1    0   -1    1
        interest_survey    1    1    0   -1  0.5
        long_rate          1    1    1   -1    1
        baa                1    1    1    0    1
        rstar              0    1    0   -1
        variance           4  0.5    1  0.5
        mean               2  1.5    1    1
        sd                 1    1    1    1""",
    "safety_liquidity": """
                          pi    m   ts   liq  safe  psi
        inflation          1    0    0     0     0    2
        inflation_survey   1    0    0     0     0    1
        interest           1    1    0    -1    -1    1
        interest_survey    1    1    0    -1    -1  0.5
        long_rate          1    1    1    -1    -1    1
        aaa                1    1    1     0    -1    1
        baa                1    1    1     0     0    1
        rstar              0    1    0    -1    -1
        cy                 0    0    0     1     1
        variance           4  0.5    1  0.25  0.25
        mean               2  1.5    1  0.25  0.75
        sd                 1    1    1     1     1""",
}
VARIANTS = (*_TABLES, "global")


@dataclass(frozen=True, eq=False)
class Variant:
    """A trend VAR: each series is a sum of random walks, plus a stationary cycle.

    Attributes
    ----------
    table : DataFrame
        It has a column for each trend, and a last column, ``psi``.

        - A row with a ``psi`` is an observed series, by its name in the data. It holds
          the series' loadings, and the prior scale of its cycle's shocks, a variance.
          An empty loading is zero. One that is a word, such as ``"lambda_us"``, is
          estimated.
        - A row without one is a sum of trends to report. ``rstar`` must be among them.
        - The row ``variance`` has the prior mode of the variance of each trend's change
          over a *century*. ``mean`` and ``sd`` are those of its value at date 0.
    name : str
    lags : int, optional
        Of the cycles' VAR. By default 1 for annual data, and otherwise 4.
    dof : float
        The degrees of freedom of the trends' inverse Wishart prior. It weighs as much
        as that many periods of data.
    tightness : float
        The prior standard deviation of a cycle's coefficient on its own first lag.
    loading_sd : float
        That of an estimated loading, whose mean is one.
    centre : bool
        Take the trends' initial means from the medians of the first ten years, and
        double their ``sd``. The tables' own means suit only the papers' samples.
    lower_bound : float or None
        A short rate at or under this is treated as missing.
    limit : float or None
        So is any value beyond plus or minus this, such as a hyperinflation's.
    skip_lockdown : bool
        So is inflation from 2020Q2 to 2020Q4, when many prices could not be collected.
    exact : bool
        False ignores what the cycles before the sample say of the VAR, as the program
        of 2017 does. The draws then come from no posterior exactly.
    """

    table: pd.DataFrame
    name: str = "own"
    lags: int | None = None
    dof: float = 100
    tightness: float = 0.2
    loading_sd: float = 0.25
    centre: bool = False
    lower_bound: float | None = 0.25
    limit: float | None = 30
    skip_lockdown: bool = True
    exact: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", _checked(self.table))
        if self.lags is not None:
            check_count("lags", self.lags, 1)
        floors = {"dof": self.table.shape[1] - 2, "tightness": 0, "loading_sd": 0}
        for name, floor in (floors | {"limit": 0, "lower_bound": -np.inf}).items():
            value = getattr(self, name)
            if not (_is_above(value, floor) or (value is None and name not in floors)):
                above = f" above {floor}" * bool(np.isfinite(floor))
                raise InputError(f"{name} must be a number{above}, not {value!r}.")
        for name in ("centre", "skip_lockdown", "exact"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}.")

    @property
    def series(self) -> list[str]:
        """The names of the observed series."""
        return list(self.table.psi.dropna().index)

    def scaled(self, factor: float) -> "Variant":
        """Return the variant with every trend's prior variance times a factor."""
        table = self.table.copy()
        table.loc["variance"] *= factor
        return replace(self, table=table)

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _is_above(value: Any, floor: float) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and floor < float(value) < np.inf


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of a table whose cells are floats, or words for free loadings."""
    if not isinstance(table, pd.DataFrame) or "psi" not in table:
        raise InputError("A variant's table is a DataFrame with a column called psi.")
    names = pd.Index([*table.index, *table.columns])
    for name in names[names.duplicated() | [not isinstance(x, str) for x in names]]:
        raise InputError(f"The table's names must be words that differ; see {name!r}.")
    for name in [name for name in ("rstar", *PRIORS) if name not in table.index]:
        raise InputError(f"The table has no row called {name}.")
    table = table[[*table.columns.drop("psi"), "psi"]]
    is_series = table.psi.notna() & ~table.index.isin(["rstar", *PRIORS])

    def cell(row: str, column: str) -> float | str:
        value: Any = table.loc[row, column]
        number: Any = pd.to_numeric(pd.Series([value], dtype=object), "coerce")[0]
        is_loading = column != "psi" and row not in PRIORS
        if column == "psi" and not is_series[row]:
            if pd.isna(value):
                return np.nan
            need = "empty"
        elif is_loading and pd.isna(value):
            return 0.0
        elif _is_above(number, -np.inf if is_loading or row == "mean" else 0):
            return float(number)
        elif is_loading and is_series[row]:
            if (
                pd.isna(number)
                and re.fullmatch(r"\w[\w ]*", str(value))
                and value not in names
            ):
                return str(value)
            need = "a number, or a new name for a loading to estimate"
        else:
            need = "a number" + " above 0" * (not is_loading and row != "mean")
        raise InputError(
            f"The table has {value} in row {row}, column {column}. It must be {need}."
        )

    cells = [[cell(row, column) for column in table] for row in table.index]
    table = pd.DataFrame(cells, table.index, table.columns).infer_objects()
    for name in table.columns[:-1][(table[is_series].iloc[:, :-1] == 0).all()]:
        raise InputError(f"No observed series loads on the table's trend {name}.")
    if (table.loc["rstar"].iloc[:-1] == 0).all():
        raise InputError("The table's row rstar must load on some trend.")
    return table


def _world(economies: Iterable[str]) -> pd.DataFrame:
    """Return the table in which each economy has a trend of its own and the world's."""
    rows: dict[str, dict[str, Any]] = {"rstar": {"r_w": 1}}
    priors: dict[str, Any] = {"r_w": (1, 0.5, 1), "pi_w": (2, 2, 2), "ts_w": (1, 1, 1)}
    for x in economies:
        prices, real = {"pi_w": f"lambda_{x}", f"pi_{x}": 1}, {"r_w": 1, f"r_{x}": 1}
        rows[f"inflation_{x}"] = prices | {"psi": 16}
        rows[f"interest_{x}"] = prices | real | {"psi": 4}
        rows[f"long_rate_{x}"] = prices | real | {"ts_w": 1, f"ts_{x}": 1, "psi": 4}
        rows[f"rstar_{x}"] = {**real}
        priors |= {f"r_{x}": (1, 0, 0.5), f"pi_{x}": (2, 0, 1), f"ts_{x}": (1, 0, 0.5)}
    table = pd.DataFrame(list(rows.values()), list(rows), [*priors, "psi"])
    return pd.concat([table, pd.DataFrame(priors, PRIORS)])


def variant(name: str = "baseline", economies: Iterable[str] = ()) -> Variant:
    """Return one of the papers' variants, to read or to change.

    Parameters
    ----------
    name : {"baseline", "convenience", "safety_liquidity", "global"}
        Models 1 to 3 of the paper of 2017, and the model of 2019. The last has one
        lag and no lower bound, as in its paper.
    economies : list of str
        For the global model, the endings of the data's columns.

    Notes
    -----
    The trends are those of inflation (``pi``), the real short rate (``r``), the term
    spread (``ts``), the real return on an asset without convenience (``m``), and the
    convenience yield (``cy``), which is for liquidity (``liq``) and safety (``safe``).
    The global model has ``r_w``, ``pi_w`` and ``ts_w`` for the world, and ``r_us`` and
    so on for each economy's distance from it. It reports ``rstar_us`` and so on.
    """
    if not isinstance(name, str) or name not in VARIANTS:
        raise InputError(f"There is no variant {name!r}; use {', '.join(VARIANTS)}.")
    if name != "global":
        header, *rows = _TABLES[name].strip().splitlines()
        text = io.StringIO("\n".join([f"row {header}", *rows]))
        table = pd.read_csv(text, sep=r"\s+", index_col=0).rename_axis(None)
        return Variant(table, name)
    if len(economies := list(economies)) < 2 or "w" in economies:
        raise InputError(
            "The global model needs two economies or more, none of them called w. Each "
            "has columns such as inflation_us, interest_us and long_rate_us."
        )
    return Variant(_world(economies), name, lags=1, lower_bound=None)


def chosen(given: Any, columns: Iterable[Any], options: Mapping[str, Any]) -> Variant:
    """Return the variant that a name or a table stands for, with some options."""
    if isinstance(given, pd.DataFrame):
        given = Variant(given)
    elif not isinstance(given, Variant):
        given = variant(given, economies_in(columns))
    known = [name for name in given._fields() if name != "table"]
    for name in [name for name in options if name not in known]:
        raise InputError(f"The trend model has no {name!r}; use {', '.join(known)}.")
    return replace(given, **options)


def economies_in(columns: Iterable[Any]) -> list[str]:
    """Return the endings that come with both ``inflation_`` and ``interest_``."""
    names = list(map(str, columns))
    found = [x.removeprefix("interest_") for x in names if x.startswith("interest_")]
    return [x for x in found if f"inflation_{x}" in names and x != "survey"]
