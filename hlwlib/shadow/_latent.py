"""Gibbs steps for what is latent: trends, premia, missing data and shadow rates.

Given the parameters and volatilities, minus twice the log density is a sum of
squared, scaled shocks. Each shock is linear in a few neighbouring cells of the
table. So the *change* δ in any block of cells has a density proportional to
``exp(b'δ - δ'Kδ / 2)``, with K banded. A shock e of precision w, which δ turns into
e + c'δ, adds w c c' to K and takes w e c from b.
"""

from typing import NamedTuple

import numpy as np

from hlwlib._jit import inner
from hlwlib.shadow._state import Block, Setup, State
from hlwlib.statespace._gaussian import (
    Band,
    draw,
    factor,
    lower_inverse,
    move_below,
    times_transposed,
    zero_band,
)

#: Components 0 and 1 are random walks; this one is white noise.
NOISE = 2


class Dynamics(NamedTuple):
    """The VAR in the form that these steps use."""

    unmix: np.ndarray  # B^-1
    weights: np.ndarray  # exp(-h), shape (T, n)
    effects: np.ndarray  # [l, k]: change in e_{t+l} per unit of column k at date t


@inner
def precisions(log_variances: np.ndarray) -> np.ndarray:
    """Return ``exp(-h)``."""
    return np.exp(-log_variances)


@inner
def dynamics_of(setup: Setup, state: State) -> Dynamics:
    """Work out how a change in the table moves the VAR's shocks."""
    n, p = len(state.impact), setup.lags
    unmix, structural = lower_inverse(state.impact), np.zeros((n, n * p))
    for a in range(n):
        for b in range(a + 1):
            for i in range(n * p):
                structural[a, i] += unmix[a, b] * state.coefficients[b, i]
    effects = np.zeros((p + 1, len(setup.directions), n))
    for lag in range(p + 1):
        for k in range(len(setup.directions)):
            for a in range(n):
                for b in range(n):
                    slope = -structural[a, (lag - 1) * n + b] if lag else unmix[a, b]
                    effects[lag, k, a] += slope * setup.directions[k, b]
    return Dynamics(unmix, precisions(state.vols[-1].path), effects)


@inner
def gaps_of(
    table: np.ndarray, premia: np.ndarray, directions: np.ndarray, p: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gaps g_t, shape (T, n), and their lags X_t, shape (T, np)."""
    (rows, width), n = table.shape, directions.shape[1]
    gaps = np.empty((rows, n))
    for a in range(n):
        premium = 0.0
        for j in range(len(premia)):
            premium += premia[j] * directions[width + j, a]
        for row in range(rows):
            gap = table[row, a]
            if row >= p:
                gap += premium
                for k in range(n, width):
                    gap += table[row, k] * directions[k, a]
            gaps[row, a] = gap
    lagged = np.empty((rows - p, n * p))
    for t in range(rows - p):
        for lag in range(p):
            for a in range(n):
                lagged[t, lag * n + a] = gaps[p + t - 1 - lag, a]
    return gaps[p:], lagged


@inner
def residuals_of(
    gaps: np.ndarray, lagged: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """Return the VAR's residuals u_t = B e_t, shape (T, n)."""
    residuals = times_transposed(lagged, coefficients)
    for t in range(len(gaps)):
        for a in range(gaps.shape[1]):
            residuals[t, a] = gaps[t, a] - residuals[t, a]
    return residuals


@inner
def add_prior(
    band: Band, linear: np.ndarray, i: int, j: int, sign: float, e: float, w: float
) -> None:
    """Add a shock ``e + δ_i + sign δ_j`` of precision w. Index -1 is held fixed."""
    _, origin, values = band
    if i >= 0:
        values[origin[i] + i] += w
        linear[i] -= w * e
    if j >= 0:
        values[origin[j] + j] += w * sign * sign
        linear[j] -= w * e * sign
    if i > j >= 0:
        values[origin[i] + j] += w * sign


@inner
def conditional(
    setup: Setup, state: State, dynamics: Dynamics, block: Block
) -> tuple[Band, np.ndarray]:
    """Return K and b for a block, from all but the components' own shocks."""
    table, index, p = state.table, block.index, setup.lags
    unmix, weights, effects = dynamics
    gaps, lagged = gaps_of(table, state.premia, setup.directions, p)
    shocks = times_transposed(residuals_of(gaps, lagged, state.coefficients), unmix)
    (dates, n), width = shocks.shape, table.shape[1]
    band, linear = zero_band(block.first), np.zeros(len(block.first))
    _, origin, values = band

    # List the block's cells in order, each with its row and column.
    cells = np.empty((len(linear), 2), np.int64)
    size = 0
    for row in range(len(table)):
        for k in range(width):
            # The trends of date 0 are no part of any gap.
            if index[row, k] >= 0 and (k < n or row >= p):
                cells[size, 0], cells[size, 1] = row, k
                size += 1

    members = np.empty((p + 1) * index.shape[1], np.int64)
    slopes, weighted = np.empty((len(members), n)), np.empty(n)
    lasting = np.zeros((index.shape[1], n))  # a premium moves a gap and all its lags
    oldest = 0
    for t in range(dates):
        for k in range(width, index.shape[1] if t <= p else 0):
            for a in range(n):
                lasting[k, a] += effects[t, k, a]
        # The shocks of date t depend on the cells in rows t to t + p, and the premia.
        count = 0
        while oldest < size and cells[oldest, 0] < t:
            oldest += 1
        while oldest + count < size and cells[oldest + count, 0] <= t + p:
            row, k = cells[oldest + count, 0], cells[oldest + count, 1]
            members[count] = index[row, k]
            for a in range(n):
                slopes[count, a] = effects[t + p - row, k, a]
            count += 1
        for k in range(width, index.shape[1]):
            if index[0, k] >= 0:
                members[count] = index[0, k]
                for a in range(n):
                    slopes[count, a] = lasting[k, a]
                count += 1
        for i in range(count):
            total, start = 0.0, origin[members[i]]
            for a in range(n):
                weighted[a] = weights[t, a] * slopes[i, a]
                total += weighted[a] * shocks[t, a]
            linear[members[i]] -= total
            for j in range(i + 1):
                total = 0.0
                for a in range(n):
                    total += weighted[a] * slopes[j, a]
                values[start + members[j]] += total

    for row in range(p):
        for a in range(n):
            w = 1 / setup.initial_gap_variance
            add_prior(band, linear, index[row, a], -1, 0.0, table[row, a], w)
    mean, variance = setup.initial_trend
    for k in range(n, width):  # the noise of date 0 is idle, and shares this prior
        e = table[p - 1, k] - mean
        add_prior(band, linear, index[p - 1, k], -1, 0.0, e, 1 / variance)
    for j in range(len(state.premia)):  # the prior is on r̄_0 plus the premium
        e = table[p - 1, n + 1] + state.premia[j] - mean - setup.premium_step * (j + 1)
        premium, trend = index[0, width + j], index[p - 1, n + 1]
        add_prior(band, linear, premium, trend, 1.0, e, 1 / variance)
    return band, linear


@inner
def component_shocks(table: np.ndarray, p: int, n: int, c: int) -> np.ndarray:
    """Return the shocks to component c, shape (T, 1)."""
    shocks = np.empty((len(table) - p, 1))
    for t in range(len(shocks)):
        shocks[t, 0] = table[p + t, n + c] - (c != NOISE) * table[p + t - 1, n + c]
    return shocks


@inner
def add_component(
    band: Band,
    linear: np.ndarray,
    numbers: np.ndarray,
    shocks: np.ndarray,
    weights: np.ndarray,
    is_walk: bool,
) -> None:
    """Add a component's shocks; its cells at dates 0 to T have these numbers."""
    _, origin, values = band
    for t in range(len(weights)):
        now, before, w = numbers[t + 1], numbers[t], weights[t, 0]
        values[origin[now] + now] += w
        linear[now] -= w * shocks[t, 0]
        if is_walk:
            values[origin[before] + before] += w
            values[origin[now] + before] -= w
            linear[before] += w * shocks[t, 0]


@inner
def apply_change(table: np.ndarray, index: np.ndarray, change: np.ndarray) -> None:
    """Add δ to the cells of the table that a block's index numbers."""
    for row in range(len(table)):
        for k in range(table.shape[1]):
            if index[row, k] >= 0:
                table[row, k] += change[index[row, k]]


# The steps take their block's `conditional` as an argument. If each called it, numba
# would compile it again for each.


@inner
def draw_states(
    rng: np.random.Generator, state: State, block: Block, band: Band, linear: np.ndarray
) -> None:
    """Draw trends, premia, early gaps and missing data, given the shadow rates."""
    table, premia, _, impact, vols = state
    n, p = len(impact), len(table) - len(vols[0].path)
    for c in range(table.shape[1] - n):
        shocks, weights = component_shocks(table, p, n, c), precisions(vols[c].path)
        numbers = block.index[p - 1 :, n + c]
        add_component(band, linear, numbers, shocks, weights, c != NOISE)
    factor(band, linear)
    change = draw(rng, band, linear)
    apply_change(table, block.index, change)
    for j in range(len(premia)):  # they come last
        premia[j] += change[j - len(premia)]


@inner
def draw_shadow_rates(
    rng: np.random.Generator,
    rates: np.ndarray,
    bounds: np.ndarray,
    numbers: np.ndarray,
    band: Band,
    linear: np.ndarray,
) -> None:
    """Move the shadow rates that have a number, given everything else."""
    change, room = np.zeros(len(linear)), np.empty(len(linear))
    for row in range(len(rates)):
        if numbers[row] >= 0:
            room[numbers[row]] = bounds[row] - rates[row]
    for _ in range(2):
        move_below(rng, band, linear, change, room)
    for row in range(len(rates)):
        if numbers[row] >= 0:
            rates[row] = min(rates[row] + change[numbers[row]], bounds[row])
