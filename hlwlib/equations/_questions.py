"""What an economist asks of an estimate: responses, shocks, scenarios and judgement."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from hlwlib._display.figure import check_level
from hlwlib._display.pictures import Pictures
from hlwlib._errors import InputError
from hlwlib._parallel import check_count, check_size
from hlwlib.equations import _conditions, _structure
from hlwlib.equations._binding import Binding
from hlwlib.equations._conditions import Given, Judgements
from hlwlib.equations._forms import Key

#: The most draws of a posterior that one answer uses.
MOST_POINTS = 400
#: Parameters, log sizes, and a generator if the states are to be drawn.
Point = tuple[np.ndarray, np.ndarray, np.random.Generator | None]

_PARTS = ["mean", "sd", "lower", "upper"]


class MarginalLikelihood(NamedTuple):
    """The log density of the data, with the parameters integrated out.

    Attributes
    ----------
    value, std_error : float
        The estimate, and its Monte Carlo error.
    """

    value: float
    std_error: float


def _last_values(binding: Binding, point: Point) -> Callable[[Key], float]:
    """Return the function from a dated series to its value in the last period."""

    @cache  # only a model with a product asks
    def states() -> np.ndarray:
        theta, h, rng = point
        return (
            binding.draw(theta, h, rng)[1] if rng else binding.smoother(theta, h).mean
        )

    def last(key: Key) -> float:
        if key[0] in binding.columns or "(" in key[0]:
            return binding.last(key)
        return states()[-1 - key[1] :, binding.layout.states.index((key[0], 0))][0]

    return last


def scenario_table(ahead: Binding, parts: np.ndarray) -> pd.DataFrame:
    """Label the future's mean, sd and band, (horizon, series, 4)."""
    columns = pd.MultiIndex.from_product([ahead.labels, _PARTS])
    return pd.DataFrame(
        parts.reshape(ahead.future, -1), ahead.quarters[-ahead.future :], columns
    )


def _as_given(
    name: str, path: np.ndarray, ahead: Binding, table: pd.DataFrame
) -> pd.DataFrame:
    """Return a given column: the series that is defined as just that, or its path."""
    for label, key in ahead.keys.items():
        # A label that is not its key stands for several columns that count as one.
        if label == key and ahead.layout.reported[key] == {(name, 0): 1.0}:
            return table[label]
    return pd.DataFrame(path[:, [0, 1, 0, 0]], table.index, _PARTS)


@dataclass(frozen=True, eq=False, repr=False)
class Questions(Pictures):
    """The questions, for one value of the parameters or for draws of them.

    A posterior answers from at most 400 of its draws, evenly spaced, except in a
    scenario. With ``quantile`` it gives the end of a band in place of the centre.
    """

    _binding: Binding

    if TYPE_CHECKING:  # a fit and a posterior each supply these

        @property
        def _point(self) -> tuple[np.ndarray, np.ndarray]: ...
        @property
        def _means(self) -> pd.DataFrame: ...
        def _points(self, drawn: bool) -> Iterator[Point]: ...
        def _future(self, ahead: Binding, level: float) -> pd.DataFrame: ...

    @cached_property
    def _informed(self) -> Binding:
        """The model with its data and the judgements."""
        return _conditions.judging(self._binding, self._judged)

    @property
    def _shock_names(self) -> list[str]:
        return [shock.name for shock in self._binding.model._shocks]

    def _over_draws(
        self, found: list[np.ndarray], quantile: float | None
    ) -> np.ndarray:
        if quantile is None:
            return np.mean(found, axis=0)
        if not self._has_draws:
            raise InputError("A quantile needs a posterior: use the model's sample.")
        check_level(quantile, "quantile")
        return np.quantile(found, quantile, axis=0)

    def responses(
        self, horizon: int = 20, *, quantile: float | None = None
    ) -> pd.DataFrame:
        """Return the impulse responses: ``table[shock][series]``, for 0 to ``horizon``.

        Each shock is of one standard deviation, and comes alone even if it is
        correlated with another. It is named after the left side of its equation, as
        ``y``, or ``y 2`` if it is the second there. Regressors stay as they were, and
        no floor binds. A size or a coefficient that changes keeps its value of the last
        period. A posterior gives medians.
        """
        check_count("horizon", horizon, 0)
        seen = self._informed
        # Every observed series is in its state, as in a scenario.
        model = _conditions.ahead(self._binding, 1)[0]
        names = self._shock_names
        each = (horizon + 1) * len(names) * len(model.labels)
        check_size(draws=MOST_POINTS if self._has_draws else 1, numbers_each=each)
        found = []
        for theta, h, rng in self._points(drawn=True):
            constants, U = seen.inputs(theta, seen.lasting(h))
            sd = seen.layout.scales.run(constants, U[-1:])[0][0]
            last = _last_values(seen, (theta, h, rng))
            found.append(_structure.responses(model, theta, sd, horizon, last))
        centre = 0.5 if self._has_draws else None
        table = self._over_draws(found, centre if quantile is None else quantile)
        return pd.DataFrame(
            table.transpose(0, 2, 1).reshape(horizon + 1, -1) + 0.0,
            pd.RangeIndex(horizon + 1, name="period"),
            pd.MultiIndex.from_product(
                [names, model.labels], names=["shock", "series"]
            ),
        )

    @property
    def shocks(self) -> pd.DataFrame:
        """The smoothed shocks, in the units of their equations' left sides."""
        return self.shock_quantile(None)

    def shock_quantile(self, quantile: float | None) -> pd.DataFrame:
        """Return a quantile of a posterior's ``shocks``. None gives their means."""
        points, seen = self._points(quantile is not None), self._informed
        found = [_structure.shocks(seen, *point)[0] for point in points]
        table = self._over_draws(found, quantile)
        return pd.DataFrame(table, seen.quarters, self._shock_names)

    def decomposition(
        self, name: str = "rstar", *, quantile: float | None = None
    ) -> pd.DataFrame:
        """Split a smoothed series by cause: its historical decomposition.

        Returns
        -------
        DataFrame
            By period, what each shock and each regressor has contributed since the
            sample began, and ``start``: the path without them, from the smoothed
            initial values and the constants. They add up to the series. A posterior
            gives means, and its ``start`` also takes the difference between the
            series' median and its mean. A table of quantiles has no ``start``. A
            floor on y adds ``lift(y)``: the part of y that the floor held up.
        """
        return self._decompositions([name], quantile)[0]

    def _decompositions(
        self, names: Sequence[str], quantile: float | None = None
    ) -> list[pd.DataFrame]:
        seen = self._informed
        _conditions.named(dict.fromkeys(map(str, names)), seen.labels)
        split = _structure.Decomposer(seen, tuple(seen.keys[name] for name in names))
        found = [split(*point) for point in self._points(quantile is not None)]
        tables = []
        for name, parts in zip(
            names, self._over_draws(found, quantile).transpose(1, 0, 2), strict=True
        ):
            columns = split.names
            if quantile is None:
                rest = self._means[name].to_numpy() - parts.sum(axis=1)
                parts, columns = np.column_stack([parts, rest]), [*columns, "start"]
            tables.append(pd.DataFrame(parts + 0.0, seen.quarters, columns))
        return tables

    def scenario(
        self, horizon: int = 8, given: Given = None, level: float = 0.9
    ) -> pd.DataFrame:
        """Forecast every series, given the paths of some: a conditional forecast.

        The paths are news. Every shock that could have brought them about is revised,
        and so is the present. The parameters and the shocks' sizes are not.

        Parameters
        ----------
        horizon : int
            The number of periods after the sample.
        given : dict or DataFrame, optional
            By series, whether observed, unobserved or defined: a number for every
            period, a list for the first few, or a Series or dict by date. NaN leaves a
            period free, and a dict's ``(value, sd)`` is observed with noise. A column
            that has no equation needs a path, and one with a floor must stay above it.
        level : float
            The probability of the band.

        Returns
        -------
        DataFrame
            ``table[name]`` has a series' ``mean``, ``sd``, ``lower`` and ``upper``.
        """
        check_level(level)
        ahead, paths = self._ahead(horizon, given)
        table = self._future(ahead, level)
        # A column that was given is shown too, under the name that it was given by.
        more = {
            name: _as_given(name, path, ahead, table)
            for name, path in paths.items()
            if name not in ahead.labels
        }
        return pd.concat([table, pd.concat(more, axis=1)], axis=1) if more else table

    def _ahead(
        self, horizon: int, given: Given
    ) -> tuple[Binding, dict[str, np.ndarray]]:
        ahead, paths = _conditions.ahead(self._informed, horizon, given)
        if given is not None and len(given):
            theta, h = self._point
            _conditions.check_met(ahead, theta, ahead.carried(h))
        return ahead, paths

    def judge(self, judgements: Judgements) -> Self:
        """Return the result again, having also seen some values with noise.

        A fit keeps its parameters. A posterior's draws are resampled, by how well each
        foretold the judgements. ``loglike`` and the residuals are still the data's.

        Parameters
        ----------
        judgements : dict
            By series and date, a value and the standard deviation of its error, as in
            ``{"rstar": {"2019Q4": (1.0, 0.25)}}``. The errors are independent of each
            other and of the data. They join any that the result has seen already.
        """
        return self._judging(
            _conditions.checked(self._binding, judgements, self._judged)
        )

    def _rejudged(self, judgements: Judgements) -> Self:
        return self._judging(_conditions.checked(self._binding, judgements, {}))

    def _judging(self, judgements: Judgements) -> Self:
        """Return the result with these judgements, in place of any others."""
        new = replace(self, _judged=judgements)
        _conditions.check_open(new._informed, self._point[0])
        _conditions.check_met(new._informed, *self._point)
        return new

    def log_marginal_likelihood(self, seed: int = 0) -> MarginalLikelihood:
        """Refuse: only a posterior has one."""
        raise InputError(
            "A marginal likelihood needs a posterior. Give every parameter of a model "
            "of equations a prior, and use its method sample."
        )
