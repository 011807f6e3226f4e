"""The core's procedure, about two hundred times faster.

The core states each stage as matrices, and filters in plain NumPy. Here each stage is
stated again, as the equations of ``_texts``. The filter's arithmetic on those is
recorded once, without its products with zero, and compiled. :class:`Model` hands that
to the core, and the functions below are the core's, with it.
"""

import functools
import operator
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hlwlib import core
from hlwlib._display.text import Text
from hlwlib._errors import warn_all
from hlwlib._jit import COMPILING
from hlwlib._parallel import check_count, run_many
from hlwlib.core.matrices import SERIES, Params
from hlwlib.core.optimiser import Objective
from hlwlib.core.stage import Bounds
from hlwlib.core.uncertainty import monte_carlo
from hlwlib.equations._binding import Binding
from hlwlib.equations._equations import Equations
from hlwlib.equations._layout import Layout, layout_of
from hlwlib.hlw._texts import declarations, initial_values, stage_equations, word
from hlwlib.statespace._loop import Loop
from hlwlib.statespace._trace import Node, symmetric, unknown


class _Recording:
    """A stage's equations as recorded loops, which serve every sample alike.

    Their constants are the parameters, the initial mean and covariance, and the
    spreads of output and inflation.
    """

    def __init__(self, text: str, names: tuple[str, ...], doubled_drift: bool) -> None:
        free = "".join(f"\n{word(name)} ~ free(1)" for name in names)
        self.layout: Layout = layout_of(Equations(text + free), ("y", "pi"), None)
        self.nodes = dict(zip(names, self.layout.template.constants, strict=False))
        self.pick, n = operator.itemgetter(*names), len(self.layout.states)
        xi0, P0 = unknown(n), unknown(n, n)
        self.template = t = replace(
            self.layout.template,
            constants=[
                *self.nodes.values(),
                *xi0,
                *P0.flat,
                *self.layout.spreads,
            ],
            xi0=xi0 - np.arange(3) * self.nodes["g"] if doubled_drift else xi0,
            P0=symmetric(P0),
            B=np.zeros((n, 0), object),
        )
        self.gradient = functools.cache(
            lambda names: t.likelihood.gradient(
                [self.nodes.get(x, Node()) for x in names]
            )
        )
        self.smoother: Loop | None = None

    def places(self, names: Iterable[str]) -> np.ndarray:
        """Return where some parameters are among the constants."""
        return np.array([*map([*self.nodes].index, names)], int)


_recording = functools.lru_cache(maxsize=64)(_Recording)


class _Written(core.Model):
    """A stage's model that also has its equations, and their recording."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _equations(self, given: tuple[str, ...]) -> str:
        return "\n".join(
            stage_equations(self.sample, self.stage, self.n_g, self.n_z, given)
        )

    def _needs(self, given: tuple[str, ...]) -> tuple[str, ...]:
        """Return the equations' parameters, with the optional ones that are given."""
        usual = [name for name in self.names if name not in ("phi", "c")]
        optional = [
            name for name in ("phi", "c")[: 1 + (self.stage == 3)] if name in given
        ]
        trends = "g" * bool(self.n_g) + "z" * bool(self.n_z)
        sizes = [
            f"sigma_{x}" if f"sigma_{x}" in given else f"lambda_{x}" for x in trends
        ]
        return (*usual, *optional, *sizes)

    @cached_property
    def _bound(
        self,
    ) -> dict[tuple[str, ...], tuple[_Recording, np.ndarray, np.ndarray]]:
        return {}

    def _inputs(self, p: Params) -> tuple[_Recording, np.ndarray, np.ndarray]:
        """Return the recording that suits some parameters, its constants and rows."""
        given = tuple(p.keys())
        if given not in self._bound:
            names, sample = self._needs(given), self.sample
            recording = _recording(
                self._equations(names), names, self.doubled_drift and self.stage == 1
            )
            binding = Binding(recording.layout.model, sample._columns, sample.quarters)
            c = np.concatenate(
                [np.zeros(len(names)), self.xi0, self.P0, binding.spreads], None
            )
            self._bound[given] = (
                recording,
                c,
                binding.read([*recording.layout.regressors]),
            )
        recording, c, U = self._bound[given]
        c = c.copy()
        c[: len(recording.nodes)] = recording.pick(p)
        return recording, c, U

    def _draw(self, p: Params, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Draw the states given the data so far, and a path given all of the data."""
        recording, c, U = self._inputs(p)
        return recording.template.draw(c, U, rng)


class Model(_Written):
    """A :class:`hlwlib.core.Model` whose filter is recorded and compiled.

    :attr:`Stage.text` prints its equations.
    """

    def loglike(self, p: Params) -> float:
        """Return the log likelihood at given parameters."""
        recording, c, U = self._inputs(p)
        return recording.template.likelihood.run(c, U)[0].item()

    def filter(self, p: Params) -> core.Filtered:
        """Run the Kalman filter."""
        recording, c, U = self._inputs(p)
        return recording.template.filter(c, U)

    def smoother(self, p: Params) -> core.Moments:
        """Run the smoother."""
        recording, c, U = self._inputs(p)
        return recording.template.smoother(c, U)

    def objective(self, p: Params, names: tuple[str, ...]) -> Objective:
        """Return the log likelihood and its gradient, as a function of ``names``."""
        recording, c, U = self._inputs(p)
        run, places = recording.gradient(names).run, recording.places(names)

        def both(theta: np.ndarray) -> tuple[float, np.ndarray]:
            c[places] = theta
            last = run(c, U)[1]
            return last.item(0), last[1:]

        return both

    def loglike_and_score(
        self, p: Params, names: tuple[str, ...]
    ) -> tuple[float, np.ndarray]:
        """Return the log likelihood and its derivatives in the named parameters."""
        recording, c, U = self._inputs(p)
        last = recording.gradient(tuple(names)).run(c, U)[1]
        return last.item(0), last[1:]

    def score_by_quarter(self, p: Params, names: tuple[str, ...]) -> np.ndarray:
        """Return the derivatives, (T, k), of each quarter's log likelihood."""
        recording, c, U = self._inputs(p)
        return recording.template.scores(c, U, recording.places(names))

    def smooth_draws(
        self,
        p: Params,
        names: Sequence[str],
        theta: np.ndarray,
        xi0: np.ndarray,
        P0: np.ndarray,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the smoothed means and variances of the series, for each draw."""
        recording, c, U = self._inputs(p)
        if recording.smoother is None:
            nodes, row = recording.nodes, recording.layout.regressors
            shift = nodes["phi"] * row["d", 0] if "phi" in nodes else 0
            known = np.array(
                [(row["y", 0] - shift) * (x == "output_gap") for x in SERIES]
            )
            W = self.loadings(nodes)
            recording.smoother = recording.template.combinations(W, known)
        constants, first = np.tile(c, (len(theta), 1)), len(recording.nodes)
        constants[:, recording.places(names)] = theta
        initial = np.hstack([xi0, np.tile(P0.ravel(), (len(theta), 1))])
        constants[:, first : first + initial.shape[1]] = initial
        for draw in constants:
            mean, variance, _ = recording.smoother.run(draw, U)
            yield mean, variance


if not (TYPE_CHECKING or COMPILING):  # uncompiled, a recording is slower than NumPy
    Model = _Written


@dataclass(frozen=True, eq=False)
class Stage(core.Stage):
    """A :class:`hlwlib.core.Stage` that can print its equations."""

    model: Model

    @property
    def text(self) -> Text:
        """The stage as a model for :mod:`hlwlib.equations`, started at its estimates.

        It reads the columns of ``model.sample.table``.
        """
        model, recording = self.model, self.model._inputs(self.values)[0]
        values = {name: self.values[name] for name in recording.nodes}
        start = recording.layout.states, model.xi0, model.P0, model.doubled_drift
        lines = [*declarations(values, self.bounds), "", *initial_values(*start)]
        return Text("\n".join([model._equations(tuple(values)), "", *lines]))


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(core.Estimate):
    """A :class:`hlwlib.core.Estimate` of such stages."""

    stages: tuple[Stage, Stage, Stage]


def _with_text(stage: core.Stage) -> Stage:
    return Stage(*(getattr(stage, field.name) for field in fields(stage)))


def stage_model(sample: core.Sample, stage: int) -> Model:
    """Return the model of Stage 1, 2 or 3: see :func:`hlwlib.core.stage_model`."""
    return cast(Model, core.stage_model(sample, stage, Model))


def fit_stage(
    model: core.Model,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    two_pass: bool = True,
) -> Stage:
    """Maximise a stage's likelihood: see :func:`hlwlib.core.fit_stage`."""
    return _with_text(
        core.fit_stage(
            model, fixed=fixed, start=start, bounds=bounds, two_pass=two_pass
        )
    )


def run_stages(sample: core.Sample, settings: core.Settings) -> Estimate:
    """Run the three stages: see :func:`hlwlib.core.run_stages`."""
    found = core.run_stages(sample, settings, Model)
    first, second, third = map(_with_text, found.stages)
    return Estimate((first, second, third), found.break_tests, settings)


def standard_errors(
    stage: core.Stage,
    draws: int = 5000,
    seed: int = 0,
    *,
    textbook: bool | Collection[str] = False,
    n_jobs: int = -1,
) -> core.StandardErrors:
    """Return Hamilton's standard errors, and issue any warning about them.

    Parameters
    ----------
    stage : Stage
        Stage 3 of a fit.
    draws, seed : int
        As in :func:`hlwlib.core.standard_errors`. The same seed gives the same result
        on any number of threads.
    textbook : bool or list of str
        See :class:`Settings`; ``quarter``, ``variance`` and ``start`` apply here.
    n_jobs : int
        The number of threads; -1 uses every core.
    """
    check_draws(draws, seed)
    each = functools.partial(run_many, label="draws", n_jobs=n_jobs, threads=True)
    errors = monte_carlo(stage, draws, seed, textbook, each)
    warn_all(errors.warnings)
    return errors


def check_draws(draws: int, seed: int) -> None:
    """Refuse a number of draws or a seed that cannot be used."""
    check_count("draws", draws, 1)
    check_count("seed", seed, 0)
