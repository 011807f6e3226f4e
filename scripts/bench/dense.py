"""Large dense systems beside statsmodels, one core against one."""

from functools import partial

import numpy as np
from statsmodels.tsa.statespace import kalman_smoother as theirs
from threadpoolctl import threadpool_limits

from hlwlib import core, statespace
from scripts.bench import best_times

T, SERIES = 240, 3


def random_system(n: int, root: float) -> tuple[core.System, np.ndarray]:
    """Return a system with no zeros whose F has this largest root, and its data."""
    rng = np.random.default_rng(n)
    F, G = rng.normal(size=(2, n, n)) / n**0.5
    F *= root / abs(np.linalg.eigvals(F)).max()
    H = rng.normal(size=(SERIES, n))
    system = core.System(F, G @ G.T, H, np.ones(SERIES), np.zeros(n), np.eye(n))
    return system, core.simulate(system, T, rng)[1]


def rival(
    system: core.System, Y: np.ndarray, univariate: bool
) -> theirs.KalmanSmoother:
    """Return statsmodels' model, which smooths only what ours does."""
    F, Q, n = np.asarray(system.F), np.asarray(system.Q), np.size(system.xi0)
    model = theirs.KalmanSmoother(SERIES, n, n)
    model.bind(Y.copy())
    model["transition"], model["state_cov"], model["selection"] = F, Q, np.eye(n)
    model["design"], model["obs_cov"] = system.H, np.eye(SERIES)
    model.initialize_known(np.zeros(n), F @ F.T + Q)
    model.smoother_output = theirs.SMOOTHER_STATE | theirs.SMOOTHER_STATE_COV
    model.filter_univariate = univariate
    return model


def compare(n: int, root: float, gaps: bool) -> None:
    """Time both jobs against the faster of statsmodels' two filters."""
    system, Y = random_system(n, root)
    if gaps:  # the covariances then never settle, in either library
        Y[np.random.default_rng(0).random(Y.shape) < 0.1] = np.nan
    models = [rival(system, Y, univariate) for univariate in (False, True)]
    for model in models:
        assert abs(model.loglike() - statespace.loglike(system, Y)) < 1e-6
        states = model.smooth().smoothed_state.T
        assert abs(states - statespace.kalman_smoother(system, Y).mean).max() < 1e-6

    row = f"{n:6}{root:6}{'yes' if gaps else 'no':>6}"
    for name, method in (("loglike", "loglike"), ("kalman_smoother", "smooth")):
        jobs = [partial(getattr(x, name), system, Y) for x in (statespace, core)]
        jobs += [getattr(model, method) for model in models]
        ours, plain, *others = best_times(
            dict(zip("abcd", jobs, strict=True)), 9
        ).values()
        row += f"{1e3 * ours:10.2f}{ours / min(others):7.2f}{plain / min(others):7.1f}"
    print(row)


if __name__ == "__main__":
    print(f"{T} periods of {SERIES} series. Times in ms, then as multiples of theirs.")
    heads = "".join(
        f"{job:>10}{'ratio':>7}{'core':>7}" for job in ("loglike", "smoother")
    )
    print(f"{'states':>6}{'root':>6}{'gaps':>6}{heads}")
    with threadpool_limits(1):
        for n in (10, 40, 100):
            for root, gaps in ((0.5, False), (0.95, False), (0.95, True)):
                compare(n, root, gaps)
