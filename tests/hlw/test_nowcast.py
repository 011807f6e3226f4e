"""Nowcasts and forecasts, against one joint normal of everything."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import hlwlib
from hlwlib._cli import main
from tests.hlw.cases import quietly


@pytest.fixture(scope="module")
def fit(us):
    return quietly(us, start="1961Q1", end="1990Q4")


def ragged(data, first):
    return data.assign(gdp_log=data.gdp_log.where(data.index < first))


def dense(fit, data):
    """Return the mean and s.d. of r*, the gap and inflation, given what data has.

    Each variable is written out from the model's equations as a constant and its
    loadings on the initial state and on every shock.
    """
    p, system = fit.params, fit.stages[2].system
    rows = data.loc[fit.sample.quarters[0] - 4 :]
    T, n = len(rows) - 4, len(system.xi0)
    noise = np.diag([p.sigma_gap**2, p.sigma_pi**2])
    V = block_diag(0, system.P0, *[system.Q, noise] * T)
    one, *unit = np.eye(len(V))
    shocks = np.reshape(unit[n:], (T, n + 2, -1))
    xi = np.outer(system.xi0, one) + unit[:n]
    y, pi = ([x * one for x in c[:4]] for c in (100 * rows.gdp_log, rows.inflation))
    r = (rows.interest - rows.inflation_expectations).to_numpy()
    wanted = []
    for t in range(4, T + 4):
        xi = system.F @ xi + shocks[t - 4, :n]
        g, z = (xi[3:5], xi[5:7]) if n == 7 else (xi[4:6], xi[7:9])  # at t-1 and t-2
        rate_gap = r[t - 2 : t].mean() * one - (4 * p.get("c", 1) * g + z).mean(axis=0)
        lag1, lag2 = y[-1] - xi[1], y[-2] - xi[2]
        gap = p.a_y1 * lag1 + p.a_y2 * lag2 + p.a_r * rate_gap + shocks[t - 4, n]
        past = p.b_pi * pi[-1] + (1 - p.b_pi) * np.mean(pi[-4:-1], axis=0)
        y.append(xi[0] + gap)
        pi.append(past + p.b_y * lag1 + shocks[t - 4, n + 1])
        wanted += [4 * p.get("c", 1) * xi[3] + xi[5 if n == 7 else 6], gap, pi[-1]]
    seen = np.concatenate([100 * rows.gdp_log[4:], rows.inflation[4:]])
    A, B = np.array(y[4:] + pi[4:])[np.isfinite(seen)], np.array(wanted)
    gain = np.linalg.solve(A @ V @ A.T, A @ V @ B.T).T
    mean = B[:, 0] + gain @ (seen[np.isfinite(seen)] - A[:, 0])
    sd = np.sqrt(np.diag((B - gain @ A) @ V @ B.T).clip(0))
    names = ["rstar", "output_gap", "inflation"]
    return (pd.DataFrame(x.reshape(T, 3), rows.index[4:], names) for x in (mean, sd))


@pytest.mark.parametrize("model", ["hlw2017", "hlw2023"])
@pytest.mark.parametrize("count", [1, 2])
def test_a_nowcast_is_the_joint_normals_conditional_mean(us, model, count):
    data = ragged(us, "1991Q1").loc[: pd.Period("1990Q4") + count]
    fit = quietly(data, model, end=data.index[-1])
    assert list(fit.nowcasts) == list(data.index[-count:])
    assert fit.params.equals(quietly(us, model, end="1990Q4").params)
    names = ["rstar", "output_gap"]
    assert_allclose(fit.smoothed[names], next(dense(fit, data))[names], atol=1e-7)
    first = next(dense(fit, data.loc[:"1991Q1"]))
    assert_allclose(fit.filtered.loc["1991Q1", names], first.iloc[-1][names], atol=1e-7)


def test_a_forecast_and_its_errors_are_the_joint_normals(us, fit):
    path = [1.0, 2.0, 5.0]
    found = fit.forecast(path, horizon=6)
    assert found.real_rate.tolist() == [*path, 5, 5, 5]
    future = pd.DataFrame({"interest": found.real_rate, "inflation_expectations": 0.0})
    mean, sd = (x.tail(6) for x in dense(fit, pd.concat([us[:"1990Q4"], future])))
    assert_allclose(found[mean.columns], mean, atol=1e-7)
    assert_allclose(found[sd.add_prefix("se_").columns], sd, atol=1e-6)


def test_a_tighter_path_lowers_the_gap_and_leaves_rstar_after_a_nowcast_too(us):
    fit = quietly(ragged(us, "2022Q3"), end="2022Q3")
    change = fit.forecast(3.0) - fit.forecast(2.0)
    assert str(change.index[0]) == "2022Q4" and len(change) == 8
    assert_allclose(change.output_gap[:2], [0, fit.params.a_r / 2], atol=1e-8)
    assert_allclose(change.rstar, 0, atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "takes a number"),
        (("high",), "takes a number"),
        (([1, np.nan],), "takes a number"),
        ((1, 0), "horizon must be"),
        ((1, 1000), "limited to 80"),
        ((pd.Series(1.0, pd.period_range("2001Q1", "2001Q4", freq="Q")),), "1991Q1"),
    ],
)
def test_a_bad_path_is_refused(fit, arguments, message):
    with pytest.raises(hlwlib.InputError, match=message):
        fit.forecast(*arguments)


def test_only_the_last_few_quarters_may_lack_gdp_and_nothing_else(us):
    with pytest.raises(hlwlib.InputError, match="cannot end in 2019Q4"):
        quietly(ragged(us, "2018Q4"), end="2019Q4")
    data = ragged(us, "2019Q4")
    assert "End the sample in 2019Q4" in quietly(data).data.attrs["notes"][-1]
    data.loc["2019Q4", "inflation"] = np.nan
    with pytest.raises(hlwlib.InputError, match="2019Q4 needs inflation"):
        quietly(data, end="2019Q4")


@pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")
def test_the_command_marks_a_nowcast(us, tmp_path, capsys):
    ragged(us, "2019Q4")[:"2019Q4"].to_csv(tmp_path / "in.csv")
    words = ["estimate", str(tmp_path / "in.csv"), "--end", "2019Q4", "--draws", "50"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.startswith("r* in 2019Q4 (a nowcast): ")
    table = pd.read_csv(tmp_path / "estimates.csv").tail(2)
    assert table.nowcast.tolist() == [0, 1] and table.notna().all(axis=None)
    assert table.se_rstar.is_monotonic_increasing
