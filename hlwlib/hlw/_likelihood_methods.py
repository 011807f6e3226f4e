"""Alternatives to the published ratios that lean more on maximum likelihood.

Each begins where the published Stage 3 ends and keeps its initial state, so that
their log likelihoods can be compared with one another and with the published one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hlwlib.hlw._model import Model, sigma_g, sigma_z
from hlwlib.hlw._ratios import BreakTest, break_test
from hlwlib.hlw._settings import Settings
from hlwlib.hlw._stage import Stage, fit_stage

# The likelihood is level at a sigma of zero, so a search must not begin there.
_LEAST_START = {"sigma_g": 0.01, "sigma_z": 0.05}


def without_z(model: Model) -> Model:
    """Return Stage 3's model with r* = 4 c g, which is Buncic's Stage 2."""
    n = 3 + model.n_g
    return replace(model, n_z=0, xi0=model.xi0[:n], P0=model.P0[:n, :n])


def residual_break_test(stage: Stage, *, trim: float = 4) -> BreakTest:
    """Test the mean of the smoothed IS curve's residual: it gives Buncic's lambda_z."""
    system, sample = stage.system, stage.model.sample
    fitted = system.m + stage.smoother.mean @ np.transpose(system.H)
    kappa = [1.0, *(stage.values[name] for name in sample.kappa_windows)]
    weights = 1 / (sample.regimes @ kappa) ** 2
    return break_test((sample.Y - fitted)[:, 0], weights=weights, trim=trim)


def refit(
    published: Stage, model: Model, settings: Settings, lambda_z: float | None = None
) -> Stage:
    """Maximise again, with the sigmas that the method frees and any new lambda_z."""
    p = published.values
    sigmas = {"sigma_g": sigma_g(p), "sigma_z": abs(sigma_z(p))}
    start = {name: p[name] for name in published.free}
    fixed = {name: value for name, value in p.items() if name not in start}
    if lambda_z is not None:
        fixed["lambda_z"] = lambda_z
    if not model.n_z:
        fixed = {name: x for name, x in fixed.items() if not name.endswith("_z")}
    for name in settings._free_sigmas():
        start[name] = max(sigmas[name], _LEAST_START[name])
        del fixed[name.replace("sigma", "lambda")]
    return fit_stage(
        model, fixed=fixed, start=start, bounds=settings._limits(), two_pass=False
    )


def method_doubts(stages: Sequence[Stage], settings: Settings) -> Iterator[str]:
    """Yield the warnings that only these methods can give rise to."""
    if settings.method == "buncic" and not stages[1].converged:
        yield (
            "Buncic's Stage 2 did not converge, so lambda_z is in doubt. Compare "
            "it with the other methods."
        )
    for name in settings._free_sigmas():
        if stages[2].values[name] == 0:
            yield (
                f"Maximum likelihood puts {name} at zero, so {name[-1]} is constant. "
                f"It often does so when {name[-1]} moves only a little. See the "
                f"profile likelihood of {name} for the values that fit almost as well."
            )
