"""Simulate the model: its parameters from the prior, its future from the posterior."""

import numpy as np
import pandas as pd

from hlwlib._parallel import check_count, check_size
from hlwlib.shadow._model import Model
from hlwlib.shadow._series import Draws, largest_root, pool, scalars
from hlwlib.shadow._state import vol_prior

_DRAWS = 10_000
_VAR_DRAWS = 2000  # their roots are dear


def _inverse_wishart(
    rng: np.random.Generator, scale: float, dof: float, n: int
) -> np.ndarray:
    """Draw by Bartlett's decomposition, for a scale matrix of ``scale`` times I."""
    root = np.tril(rng.standard_normal((_DRAWS, n, n)), -1)
    root[:, range(n), range(n)] = rng.chisquare(dof - np.arange(n), (_DRAWS, n)) ** 0.5
    inverse = np.linalg.inv(root)
    return scale * inverse.mT @ inverse


def prior_draws(data: pd.DataFrame, model: Model) -> Draws:
    """Return draws of each undated quantity, with NaN where a limit refuses one.

    The limits on the VAR's roots and on the persistences hold. ``vol_limits`` and
    ``offset`` act on whole paths of volatility, and are left out.
    """
    rng, priors = np.random.default_rng(0), model.priors
    n, yields = len(model.gap_names(data)), len(model.yield_names(data))

    def normal(prior: tuple[float, float], *shape: int) -> np.ndarray:
        half = rng.standard_normal((_DRAWS // 2, *shape))  # mirrored: an exact median
        return prior[0] + prior[1] ** 0.5 * np.concatenate([half, -half])

    slopes = rng.normal(0, model.coefficient_sd(n), (_VAR_DRAWS, n, n * model.lags))
    roots = largest_root(slopes)
    slopes[roots >= priors.max_root] = roots[roots >= priors.max_root] = np.nan
    first = normal(priors.initial_trend, 1 + yields)  # the real trend, and the yields'
    steps = priors.premium_step * np.arange(1, 1 + yields)
    draws = {"var_coefficients": slopes, "largest_root": roots}
    draws["premia"] = first[:, 1:] + steps - first[:, :1]
    draws["impact"] = normal((0, priors.impact_variance), n, n)
    for name in (*model.components, "gap"):
        prior, shape = vol_prior(model, name, n), (n,) * (name == "gap")
        matrix = _inverse_wishart(rng, prior.scale, prior.dof, n if shape else 1)
        kind, spread = ("covariance", matrix) if shape else ("variance", matrix.ravel())
        if prior.stochastic:
            rho = normal(prior.persistence, *shape)
            rho[np.abs(rho) >= prior.max_persistence] = np.nan
            draws[f"{name}_vol_mean"] = normal(prior.mean, *shape)
            draws |= {f"{name}_vol_persistence": rho, f"{name}_vol_{kind}": spread}
        else:
            draws[f"{name}_{kind}"] = spread
    if "gap_covariance" in draws:  # B is then its factor, with no prior of its own
        root = np.linalg.cholesky(draws["gap_covariance"])
        draws["impact"] = root / root.diagonal(axis1=1, axis2=2)[:, None]
    if "real_rate_trend_variance" in draws:
        sd = np.sqrt(len(data) * draws["real_rate_trend_variance"])
        draws["real_rate_trend_change"] = sd * normal((0, 1))
    return scalars(data, model, {name: values[None] for name, values in draws.items()})


def prior_quantiles(data: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Return the prior's 5%, 50% and 95% points, by parameter."""
    rows = {
        name: pd.Series(values[0]).quantile([0.05, 0.5, 0.95])
        for name, values in prior_draws(data, model).items()
    }
    return pd.DataFrame(rows).T.set_axis(
        ["prior_q05", "prior_q50", "prior_q95"], axis=1
    )


def _future_shocks(
    rng: np.random.Generator,
    model: Model,
    kept: Draws,
    name: str,
    paths: int,
    horizon: int,
) -> np.ndarray:
    """Simulate log variances and then shocks, with axes horizon, draw, path, shock."""
    last = kept[f"{name}_log_variance"][:, -1]
    log_variance = last.reshape(len(last), 1, -1)
    n = log_variance.shape[-1]
    shocks = rng.standard_normal((horizon, len(last), paths, n))
    if not model.stochastic(name):
        return shocks * np.exp(log_variance / 2)
    mu = kept[f"{name}_vol_mean"].reshape(-1, 1, n)
    rho = kept[f"{name}_vol_persistence"].reshape(-1, 1, n)
    key = "gap_vol_covariance" if name == "gap" else f"{name}_vol_variance"
    root = np.linalg.cholesky(kept[key].reshape(-1, n, n))
    for shock in shocks:
        news = rng.standard_normal(shock.shape) @ root.mT
        log_variance = mu + rho * (log_variance - mu) + news
        shock *= np.exp(log_variance / 2)
    return shocks


def simulate(
    data: pd.DataFrame, model: Model, kept: Draws, horizon: int, paths: int, seed: int
) -> dict[str, np.ndarray]:
    """Simulate ``paths`` futures from each draw's parameters and last state."""
    check_count("horizon", horizon, 1)
    check_count("paths", paths, 1)
    check_count("seed", seed, 0)
    rng, names = np.random.default_rng(seed), model.gap_names(data)
    kept = {name: pool(values) for name, values in kept.items()}
    n = len(names)
    check_size(draws=len(kept["gaps"]), paths=paths, quarters=horizon, series=3 * n)

    # The VAR's shocks become its gaps, and then the series, in place.
    future = _future_shocks(rng, model, kept, "gap", paths, horizon) @ kept["impact"].mT
    recent = [kept["gaps"][:, [-lag]] for lag in range(1, model.lags + 1)]
    slopes = np.split(kept["var_coefficients"].mT, model.lags, axis=1)
    for gaps in future:
        gaps += sum(past @ slope for past, slope in zip(recent, slopes, strict=True))
        recent = [gaps, *recent[:-1]]
    past = kept["gaps"][:, -3:].copy()
    for name, loading in zip(model.components, model.loadings(data).T, strict=True):
        path = _future_shocks(rng, model, kept, name, paths, horizon)
        if name != "inflation_noise":
            path = kept[name][:, -1, None, None] + path.cumsum(axis=0)
        future += path * loading
        past += kept[name][:, -3:, None] * loading
    for j, name in enumerate(model.yield_names(data)):
        future[..., names.index(name)] += kept["premia"][:, [j]]

    columns = future.reshape(horizon, -1, n).T
    draws = {name: columns[names.index(name)].copy() for name in data}
    known = past[..., names.index("inflation")].repeat(paths, axis=0)
    inflation = np.hstack([known, draws["inflation"]])
    windows = np.lib.stride_tricks.sliding_window_view(inflation, 4, axis=1)
    draws |= {"inflation_4q": windows.mean(axis=2), "shadow_rate": draws["short_rate"]}
    # Censoring comes last: it is the shadow rate that drives the dynamics.
    bounds = model.bound_at(pd.period_range(data.index[-1] + 1, periods=horizon))
    for name in ("short_rate", *model.yield_names(data)):
        draws[name] = np.maximum(draws[name], bounds)
    return draws
