"""A variant meets some data: which rows, series and trends it has, and its matrices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from hlwlib import core
from hlwlib._dates import check_dates, period, unit
from hlwlib._errors import InputError
from hlwlib.data._inputs.checks import MOST_QUARTERS
from hlwlib.data._inputs.units import check_units
from hlwlib.trends._sweep import Setup, loadings_at, stationary_covariance
from hlwlib.trends._variants import PRIORS, Variant

_A_YEAR = {"month": 12, "quarter": 4, "year": 1}
_FEWEST_YEARS, _FEWEST_VALUES = 10, 8  # of the sample, and of a series that must be


def _is(kind: str, columns: pd.Index) -> list[bool]:
    """Mark the columns of a kind, at home or by economy."""
    others = ("survey", "expectations")
    return [x.partition("_")[0] == kind and not x.endswith(others) for x in columns]


def rows_for(
    data: pd.DataFrame, variant: Variant, start: Any, end: Any
) -> pd.DataFrame:
    """Return the sample's rows of the variant's series, and of expected inflation."""
    dates = check_dates(data)
    names = list(dict.fromkeys([*variant.series, "inflation_expectations"]))
    rows = data.loc[:, data.columns.isin(names)].sort_index()
    for name in rows.columns[rows.columns.duplicated()]:
        raise InputError(f"The data have two columns called {name}.")
    numbers = rows.astype(object).apply(pd.to_numeric, errors="coerce").astype(float)
    for t, j in np.argwhere(rows.notna() & ~np.isfinite(numbers)):
        raise InputError(
            f"Column {rows.columns[j]} has {str(rows.iloc[t, j])!r} in "
            f"{rows.index[t]}. It needs a number, or NaN if there is none."
        )
    seen = numbers.filter(variant.series).count(axis=1)
    full = seen.index[seen >= np.clip(seen.max(), 1, 2)]
    if full.empty:
        raise InputError(f"The data have none of {', '.join(variant.series)}.")
    first = full[0] if start is None else period(start, dates, "start")
    last = full[-1] if end is None else period(end, dates, "end")
    some = seen.index[seen > 0]
    if first < some[0] or last > some[-1]:
        raise InputError(
            f"The sample cannot run from {first} to {last}: the data run from "
            f"{some[0]} to {some[-1]}."
        )
    each, length = unit(dates), last.ordinal - first.ordinal + 1
    if not (fewest := _FEWEST_YEARS * _A_YEAR[each]) <= length <= MOST_QUARTERS:
        raise InputError(
            f"The sample from {first} to {last} has {max(length, 0)} {each}s, and the "
            f"model takes from {fewest} to {MOST_QUARTERS:,}."
        )
    rows = numbers.reindex(pd.period_range(first, last, name=each))
    notes = list(data.attrs.get("notes", []))
    if (start is None and first > some[0]) or (end is None and last < some[-1]):
        notes.append(f"Rows with just one series were trimmed, to {first} to {last}.")
    if len(absent := rows.index.difference(dates)):
        notes.append(f"{len(absent)} {each}s have no row, from {absent[0]} on.")
    empty = [x for x in rows if rows[x].isna().all()]
    notes += [f"{x} has no value in the sample, and was left out." for x in empty]
    rows = rows[[x for x in names if x in rows and x not in empty]]
    if {"inflation", "interest"} <= {*rows}:
        given = {str(name): x.dropna() for name, x in rows.items()}
        check_units({"inflation_expectations": pd.Series(dtype=float)} | given)
    rows.attrs = data.attrs | {"notes": list(dict.fromkeys(notes))}
    return rows


@dataclass(frozen=True, eq=False)
class Model:
    """A variant on the rows of `rows_for`, less the series that they lack."""

    variant: Variant
    rows: pd.DataFrame

    @cached_property
    def left_out(self) -> dict[str, pd.DataFrame]:
        """By the reason, which values are treated as missing."""
        v, rows = self.variant, self.rows.filter(self.variant.series)
        found = {}
        if v.lower_bound is not None:
            low = (rows <= v.lower_bound) & _is("interest", rows.columns)
            found[f"at or under the lower bound of {v.lower_bound:g}"] = low
        if v.limit is not None:
            found[f"beyond ±{v.limit:g} percent"] = rows.abs() > v.limit
        if v.skip_lockdown and unit(rows.index) != "year":
            dates = rows.index.asfreq("Q")
            is_shut = (dates.year == 2020) & (dates.quarter > 1)
            prices = np.outer(is_shut, _is("inflation", rows.columns))
            found["in the lockdowns of 2020"] = rows.notna() & prices
        return {why: cells for why, cells in found.items() if cells.any(axis=None)}

    @cached_property
    def Y(self) -> pd.DataFrame:
        """The values that the model sees."""
        rows = self.rows.filter(self.variant.series)
        for cells in self.left_out.values():
            rows = rows.mask(cells)
        return rows.dropna(axis=1, how="all")

    @cached_property
    def table(self) -> pd.DataFrame:
        """The variant's table for those series, with the initial values in use."""
        whole = self.variant.table
        L = whole.loc[self.variant.series].iloc[:, :-1].map(_at_mean)
        idle = L.columns[(L.loc[self.Y.columns] == 0).all()]
        # Where the full table leaves trends to the prior, a part may leave no more.
        part = L.loc[self.Y.columns[self.Y.count() >= _FEWEST_VALUES]]
        part = part.loc[:, (part != 0).any()]
        is_lost = (whole.loc["rstar", L.columns.difference(part.columns)] != 0).any()
        if is_lost or _unseen(part) > _unseen(L):
            lacking = ", ".join(L.index.difference(part.index, sort=False))
            after = f", outside those {' or '.join(self.left_out)}" * bool(
                self.left_out
            )
            raise InputError(
                f"The data cannot tell the trends of the {self.variant.name} variant "
                f"apart. It needs more of {lacking}, with {_FEWEST_VALUES} values at "
                f"least{after}."
            )
        table = whole.drop(index=L.index.difference(self.Y.columns), columns=idle)
        if self.variant.centre:
            early = self.Y.dropna(thresh=min(2, self.Y.shape[1]))[: 10 * self.a_year]
            medians, names = early.median().dropna(), table.columns[:-1]
            L, mean = (
                L.loc[medians.index, names],
                table.loc["mean", names].astype(float),
            )
            table.loc["mean", names] = mean + np.linalg.pinv(L) @ (medians - L @ mean)
            table.loc["sd"] *= 2
        return table

    @property
    def sparse(self) -> list[str]:
        """The series that are mostly missing. They slow the sampler."""
        return [name for name in self.Y if self.Y[name].isna().mean() > 0.5]

    @property
    def a_year(self) -> int:
        """The periods in a year."""
        return _A_YEAR[unit(self.rows.index)]

    @property
    def trends(self) -> list[str]:
        """The trends' names."""
        return list(self.table.columns[:-1])

    @cached_property
    def free(self) -> list[str]:
        """The names of the loadings that are estimated."""
        cells = self.table.to_numpy().ravel()
        return list(dict.fromkeys(x for x in cells if isinstance(x, str)))

    @cached_property
    def reported(self) -> pd.DataFrame:
        """The weights on the trends of each series to report, with ``rstar`` first."""
        sums = self.table.drop(index=[*self.Y, *PRIORS], columns="psi").astype(float)
        own = pd.DataFrame(np.eye(len(self.trends)), self.trends, self.trends)
        return pd.concat([sums.loc[["rstar"]], own, sums.drop("rstar")])

    @cached_property
    def setup(self) -> Setup:
        """What the sampler needs."""
        return self.setup_for(self.Y)

    def setup_for(self, Y: pd.DataFrame) -> Setup:
        """Return the same for other values of its series."""
        v, L = self.variant, self.table.loc[self.Y.columns, self.trends]
        q, p = L.shape[1], int(v.lags or min(self.a_year, 4))
        if p > len(self.Y) // 4:
            raise InputError(f"{p} lags are too many for {len(self.Y)} periods.")
        known = np.pad(Y.to_numpy(), ((p, 0), (q, 0)), constant_values=np.nan)
        known[: p - 1, :q] = 0.0  # the trends begin at date 0
        unknown = np.isnan(known)
        before = np.append(0, unknown.sum(axis=1).cumsum())
        variance, mean, sd = self.table.loc[PRIORS, self.trends].to_numpy(float).copy()
        psi = self.table.psi[self.Y.columns].to_numpy(float).copy()
        which = L.map(lambda x: self.free.index(x) if isinstance(x, str) else -1)
        return Setup(
            known=np.ascontiguousarray(np.nan_to_num(known)),
            cells=np.flatnonzero(unknown),
            before=before,
            first=before[np.maximum(np.nonzero(unknown)[0] - p, 0)],
            lags=p,
            loadings=np.array(L.map(_at_mean), float, order="C"),
            which=np.array(which, np.int64, order="C"),
            loading_sd=float(v.loading_sd),
            mean=mean,
            sd=sd,
            scale=np.diag((v.dof + q + 1) * variance / (100 * self.a_year)),
            dof=float(v.dof),
            psi=psi,
            shrinkage=np.kron(np.arange(1, p + 1) ** 2, psi) / v.tightness**2,
        )

    def system(
        self, B: np.ndarray, S_u: np.ndarray, S_e: np.ndarray, free: np.ndarray
    ) -> core.System:
        """Return the state-space form: the trends, and then p cycles, latest first."""
        setup, (size, n) = self.setup, B.shape
        companion = np.vstack([B.T, np.eye(size - n, size)])
        return core.System(
            F=block_diag(np.eye(len(S_e)), companion),
            Q=block_diag(S_e, S_u, np.zeros((size - n, size - n))),
            H=np.hstack([loadings_at(setup, free), np.eye(n, size)]),
            R=np.zeros((n, n)),
            xi0=np.append(setup.mean, np.zeros(size)),
            P0=block_diag(np.diag(setup.sd**2), stationary_covariance(B, S_u)),
        )


def _at_mean(loading: float | str) -> float:
    return 1.0 if isinstance(loading, str) else loading


def _unseen(L: pd.DataFrame) -> int:
    """Count the combinations of trends that move no series."""
    return L.shape[1] - int(np.linalg.matrix_rank(L.to_numpy(float)))
