"""The hlw2017 model written for statsmodels, as a careful user would write it.

It is the benchmark's rival, and an independent check in the tests. To be fair to
it, it takes its univariate filter (the faster one here), keeps no output that it
does not need, and shares hlwlib's starting values and break tests. It searches either
with ``MLEModel.fit`` or, faster, by handing its likelihood straight to SciPy.
"""

from typing import Any

import numpy as np
from scipy import optimize
from statsmodels.tsa.statespace import kalman_smoother
from statsmodels.tsa.statespace.mlemodel import MLEModel

from hlwlib import hlw


class StageModel(MLEModel):
    """One stage. statsmodels starts from the prediction of the first quarter."""

    def __init__(self, sample: hlw.Sample, stage: int, **ratios: float) -> None:
        ours = hlw.stage_model(sample, stage)
        n = len(ours.xi0)
        super().__init__(sample.Y, k_states=n, k_posdef=n)
        self.ssm.filter_univariate = True
        self.stage, self.ratios = stage, ratios
        self.start = hlw.starting_values(ours)
        self.xi0, self.P0 = ours.xi0, ours.P0
        lags = [("y", 1, 1), ("y", 2, 2), ("r", 1, 2), ("pi", 1, 1), ("pi", 2, 4)]
        self.x = np.array([*(sample.lag(*lag) for lag in lags), np.ones(self.nobs)])
        F = np.zeros((7, 7))
        F[[0, 0, 1, 2, 3, 4, 5, 6], [0, 3, 0, 1, 3, 3, 5, 5]] = 1
        self["transition"] = self.F = F[:n, :n]
        self["selection"] = np.eye(n)

    def update(self, params: np.ndarray, *_: Any, **__: Any) -> np.ndarray:
        """Put the parameters into the matrices."""
        p, n = dict(zip(self.start, params, strict=True)), self.k_states
        a_1, a_2, a_r, b_y = p["a_y1"], p["a_y2"], p.get("a_r", 0), p["b_y"]
        H, Q, drift, xi0 = np.zeros((2, n)), np.zeros((n, n)), np.zeros(n), self.xi0
        H[0, :3], H[1, 1], Q[0, 0] = (1, -a_1, -a_2), -b_y, p["sigma_ystar"] ** 2
        if self.stage == 1:
            self["state_intercept", 0, 0] = drift[0] = p["g"]
            xi0 = xi0 - p["g"] * np.arange(3)
        else:
            Q[3, 3] = self.ratios["lambda_g"] ** 2 * Q[0, 0]
        if self.stage == 2:
            H[0, 3] = p["a_g"]
        if self.stage == 3:
            H[0, 3:] = -2 * a_r, -2 * a_r, -a_r / 2, -a_r / 2
            Q[0, 0], Q[0, 3], Q[3, 0] = Q[0, 0] + Q[3, 3], Q[3, 3], Q[3, 3]
            Q[5, 5] = (self.ratios["lambda_z"] * p["sigma_gap"] / a_r) ** 2
        A = [
            [a_1, a_2, a_r, 0, 0, p.get("a_0", 0)],
            [b_y, 0, 0, p["b_pi"], 1 - p["b_pi"], 0],
        ]
        self["obs_intercept"], self["design"], self["state_cov"] = A @ self.x, H, Q
        self["obs_cov"] = np.diag([p["sigma_gap"] ** 2, p["sigma_pi"] ** 2])
        self.P1 = self.F @ self.P0 @ self.F.T + Q
        self.ssm.initialize_known(drift + self.F @ xi0, self.P1)
        return params

    def search(self, direct: bool) -> np.ndarray:
        """Climb with differenced gradients, far enough to match the published r*."""
        limits = {"b_y": (0.025, None), "a_r": (None, -0.0025)}
        bounds = [limits.get(name, (None, None)) for name in self.start]
        start = list(self.start.values())
        if not direct:
            close = {"factr": 1e3, "pgtol": 1e-8, "epsilon": 1e-7, "maxiter": 500}
            return self.fit(start, bounds=bounds, disp=0, return_params=True, **close)
        return optimize.minimize(
            lambda theta: -self.loglike(theta),
            start,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxcor": 40, "ftol": 1e-11, "eps": 1e-7},
        ).x

    def maximise(self, direct: bool) -> np.ndarray:
        """Take both passes."""
        for first_pass in (True, False):
            theta = self.search(direct)
            self.update(theta)
            if first_pass:
                self.P0 = self.P1
        return theta

    def smoothed(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the smoothed states, (n, T), and their covariances, (n, n, T)."""
        self.update(theta)
        output = kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV
        result = self.ssm.smooth(smoother_output=output)
        return result.smoothed_state, result.smoothed_state_cov


def fit(sample: hlw.Sample, direct: bool = True) -> tuple[StageModel, np.ndarray]:
    """Run the three stages; return the last model and its parameters."""
    first = StageModel(sample, 1)
    potential = first.smoothed(first.maximise(direct))[0][0]
    lambda_g = hlw.break_test(4 * np.diff(potential)).ratio()

    second = StageModel(sample, 2, lambda_g=lambda_g)
    states = second.smoothed(second.maximise(direct))[0]
    gap = sample.series["y"][2:] - np.concatenate([states[2:0:-1, 0], states[0]])
    X = np.column_stack([gap[1:-1], gap[:-2], sample.lag("r", 1, 2), states[3]])
    lambda_z = hlw.break_test(gap[2:], X).ratio()

    third = StageModel(sample, 3, lambda_g=lambda_g, lambda_z=lambda_z)
    return third, third.maximise(direct)


def rstar_errors(
    model: StageModel, theta: np.ndarray, V: np.ndarray, draws: int
) -> np.ndarray:
    """Return Hamilton's standard errors of r*, by the published recipe."""
    rng, w = np.random.default_rng(0), np.array([0, 0, 0, 4, 0, 1, 0])
    point = model.smoothed(theta)[0]
    saved, total = (model.xi0, model.P0), np.zeros(model.nobs)
    model.P0 = model.P1
    thetas = rng.multivariate_normal(theta, V, 2 * draws)
    allowed = (
        (thetas[:, :2].sum(1) < 1) & (thetas[:, 2] <= -0.0025) & (thetas[:, 4] >= 0.025)
    )
    starts = rng.multivariate_normal(point[:, 0], model.P1, draws)
    for draw, start in zip(thetas[allowed][:draws], starts, strict=True):
        model.xi0 = start
        mean, P = model.smoothed(draw)
        variance = 16 * P[3, 3] + P[5, 5]
        total += (w @ (mean - point)) ** 2 + np.append(variance[1:], variance[-1])
    model.xi0, model.P0 = saved
    return np.sqrt(total / draws)
