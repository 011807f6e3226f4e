"""The model that users hold."""

import functools
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from hlwlib._display.folder import Saved
from hlwlib._errors import InputError, warn_all
from hlwlib._files import File, user_path
from hlwlib._parallel import check_count, check_size
from hlwlib.core.checks import Quarter
from hlwlib.equations._binding import Binding, bind
from hlwlib.equations._equations import Equations
from hlwlib.equations._fit import Fit
from hlwlib.equations._forms import guess, series_in
from hlwlib.equations._posterior import Posterior
from hlwlib.equations._sampler import Chains, draw
from hlwlib.equations._search import OF_SEARCH, check_start, search
from hlwlib.equations._syntax import read, typeset


class Model(Equations):
    """A linear Gaussian model, as :func:`parse` makes it from its equations.

    Each method takes ``data``, a DataFrame with a monthly, quarterly or annual
    PeriodIndex and NaN for a missing value. ``start`` and ``end`` bound the sample,
    which by default begins where the lags allow.

    Attributes
    ----------
    text : str
    """

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    @property
    def _constants(self) -> set[str]:
        """The parameters, and the definitions that hold no series."""
        return {name for name, form in self._known.items() if not series_in(form)}

    def latex(self) -> str:
        """Return the definitions and equations, typeset."""
        names = {*self._mentions, *(s.name for s in self._statements)}
        return typeset(self._statements, names - self._constants)

    def edit(self, text: str) -> "Model":
        """Return the model with some statements replaced or added.

        A statement takes the place of the one for the same name, and a parameter and a
        constant replace each other. Either is dropped once it is no longer used.
        An error's line is that of the new model, or for a slip of syntax the edit's.
        """

        def place(s: Any) -> tuple[Any, ...]:
            return s.name, s.lag, s.sign == "="

        def source(s: Any, whole: str) -> str:
            return "\n".join(whole.splitlines()[s.lines[0] - 1 : s.lines[-1]]).strip()

        changes = {place(s): s for s in read(text)}
        statements = read(self.text)  # as they were typed
        kept = {place(s): s for s in statements} | changes
        used = {name for s in kept.values() for name in s.right.names()}
        idle = (self._constants & {*self._mentions}) - used
        lines: list[str | None] = [*self.text.splitlines()]
        for s in statements:
            new = changes.pop(place(s), None)
            if new or s.name in idle:
                first, last = s.lines[0] - 1, s.lines[-1]
                lines[first:last] = [
                    source(new, text) if new else None,
                    *[None] * (len(s.lines) - 1),
                ]
        lines += [source(s, text) for s in changes.values()]
        return parse("".join(f"{line}\n" for line in lines if line is not None))

    def _theta(self, params: Mapping[str, float] | pd.Series | None) -> np.ndarray:
        values = {name: p.start for name, p in self._parameters.items()}
        given = values if params is None else dict(params)
        for name in [name for name in given if name not in values]:
            raise InputError(
                f"The model has no parameter {name!r}.{guess(str(name), values)}"
            )
        if absent := [name for name in values if name not in given]:
            raise InputError(f"No value is given for {', '.join(absent)}.")
        for name, value in given.items():
            if not isinstance(value, int | float | np.number) or not np.isfinite(value):
                raise InputError(f"{name} must be a number, not {value!r}.")
        return np.array([given[name] for name in values], float)

    def at(
        self,
        data: pd.DataFrame,
        params: Mapping[str, float] | pd.Series | None = None,
        start: Quarter | None = None,
        end: Quarter | None = None,
    ) -> Fit:
        """Filter and smooth at given parameters; by default, at the starting values."""
        return self._at(self._theta(params), *bind(self, data, start, end))

    @staticmethod
    def _at(theta: np.ndarray, binding: Binding, rows: pd.DataFrame) -> Fit:
        check_start(binding, theta)
        x = np.append(theta, np.zeros(len(binding.sizes)))
        return Fit(binding, rows, x, "given parameters")

    def loglike(
        self,
        data: pd.DataFrame,
        params: Mapping[str, float] | pd.Series | None = None,
        start: Quarter | None = None,
        end: Quarter | None = None,
    ) -> float:
        """Return the log likelihood, in the units of the equations' left sides.

        It is minus infinity for correlations that no covariance matrix has.
        """
        theta, (binding, rows) = self._theta(params), bind(self, data, start, end)
        is_possible = binding.layout.is_possible(theta)
        return self._at(theta, binding, rows).loglike if is_possible else -np.inf

    def score(
        self,
        data: pd.DataFrame,
        params: Mapping[str, float] | pd.Series | None = None,
        start: Quarter | None = None,
        end: Quarter | None = None,
    ) -> pd.Series:
        """Return the exact derivative of the log likelihood in each parameter."""
        fit = self.at(data, params, start, end)
        gradient = fit._binding.objective(fit._x)[1]
        return pd.Series(gradient[: len(self.parameters)], list(self.parameters))

    @property
    def _has_priors(self) -> bool:
        """Whether every parameter has one, so that the model can be sampled."""
        return 0 < len(self.priors) == len(self.parameters)

    @property
    def _may_read(self) -> list[str]:
        """The names that it would take for data, if there were such columns."""
        return sorted({*self._mentions, *self._owned} - self._known.keys())

    def fit(
        self,
        data: pd.DataFrame,
        start: Quarter | None = None,
        end: Quarter | None = None,
        *,
        starts: int = 1,
        seed: int = 0,
    ) -> Fit:
        """Maximise the likelihood, times the priors of any parameters that have one.

        The first of the ``starts`` is the declared one, or a prior's median. Any others
        are drawn around it with the ``seed``. Any fault is issued as a warning.
        """
        check_count("starts", starts, 1)
        check_count("seed", seed, 0)
        binding, rows = bind(self, data, start, end)
        top, doubts = search(binding, starts, seed)
        bayes = self.priors or binding.layout.sizes
        method = "the posterior's mode" if bayes else "maximum likelihood"
        options = {"starts": starts, "seed": seed}
        fit = Fit(binding, rows, top.x, method, tuple(doubts), options)
        warn_all(fit._untold)
        return fit

    def sample(
        self,
        data: pd.DataFrame,
        start: Quarter | None = None,
        end: Quarter | None = None,
        *,
        draws: int = 500,
        thin: int | None = None,
        burn: int | None = None,
        chains: int = 4,
        seed: int = 0,
        n_jobs: int | None = None,
    ) -> Posterior:
        """Draw from the posterior. Every parameter needs a prior.

        The sampler is Metropolis-Hastings, or Hamiltonian Monte Carlo if a shock
        changes in size. A fault of the run is issued as a warning.

        Parameters
        ----------
        draws, thin, burn : int
            After ``burn`` rounds, each chain keeps ``draws`` draws, one for every
            ``thin`` rounds. Metropolis-Hastings has ``thin=10`` and ``burn=5000`` by
            default. Hamiltonian Monte Carlo has ``burn=200``, and raises ``thin`` from
            1 to at most 8 until every parameter's R-hat is below 1.02.
        chains, seed : int
        n_jobs : int, optional
            The number of joblib's workers; -1 uses every core. No draw depends on it.
        """
        binding, rows = bind(self, data, start, end)
        parts = sample_parts(binding, draws, thin, burn, chains, seed, n_jobs)
        posterior = Posterior(binding, rows, *parts)
        warn_all(posterior._untold)
        return posterior


def sample_parts(
    binding: Binding,
    draws: int,
    thin: int | None,
    burn: int | None,
    chains: int,
    seed: int,
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame, Chains, int | None]:
    """Run the sampler that suits a model, and return the last fields of a Posterior."""
    model, changing = binding.model, bool(binding.layout.sizes)
    for name, parameter in model._parameters.items():
        if not parameter.prior:
            raise parameter.statement.error(
                f"to be sampled, {name} needs a prior, such as {name} ~ normal(0, 1)."
            )
    if not model.priors:
        raise InputError("The model has no parameter to draw; use its method at.")
    check_start(binding, np.array([p.start for p in model._parameters.values()]))
    rounds, warm_up = (1, 200) if changing else (10, 5000)
    run = Chains(
        draws,
        rounds if thin is None else thin,
        warm_up if burn is None else burn,
        chains,
        seed,
    )
    series = 2 * len(binding.labels) + run.thin * len(binding.layout.sizes)
    check_size(
        chains=chains, draws=draws, quarters=len(binding.quarters), series=series
    )
    return *draw(binding, model.priors, run, n_jobs, patient=thin is None), thin


def parse(text: str) -> Model:
    """Read a model from its equations. The text is never run as Python.

    Raises
    ------
    InputError
        With the line and the cause of the first mistake.
    """
    return _parsed(text) if isinstance(text, str) else Model(text)


_parsed = functools.lru_cache(maxsize=64)(Model)

_LARGEST_FILE = 1_000_000  # bytes
_SHELF = resources.files("hlwlib.equations") / "models"
#: The names of the models that come with the library.
SHELF = tuple(sorted(file.name.removesuffix(".txt") for file in _SHELF.iterdir()))


def shelf(name: str) -> Model:
    """Return one of the models in ``SHELF``. Its ``text`` is there to be copied."""
    if name not in SHELF:
        raise InputError(f"The shelf has no model {name!r}; use {', '.join(SHELF)}.")
    return parse((_SHELF / f"{name}.txt").read_text(encoding="utf-8"))


def named(name: File, others: Sequence[str] = ()) -> Model:
    """Return the model in a file, or else on the shelf. A refusal lists ``others``."""
    if (path := user_path(name)).is_file():
        with path.open("rb") as file:
            return parse(file.read(_LARGEST_FILE).decode("utf-8-sig", errors="replace"))
    if name not in SHELF:
        names = ", ".join(dict.fromkeys([*others, *SHELF]))
        raise InputError(f"There is no model or file {str(name)!r}; use {names}.")
    return shelf(str(name))


def _bound(saved: Saved) -> tuple[Binding, pd.DataFrame]:
    record = saved.record
    # Before format 4, an identity had initial values of its own.
    model = parse(record["text"])._with(tuple(record.get("identities", ())))
    return bind(model, saved.inputs, record["start"], record["end"], as_saved=True)


def reopen_fit(saved: Saved, kind: type[Fit] = Fit, **own: Any) -> Fit:
    """Return the fit that wrote a folder. ``own`` are the fields of a subclass."""
    record, (binding, rows) = saved.record, _bound(saved)
    theta = parse(record["text"])._theta(record["params"])
    x = saved.arrays["x"] if binding.layout.sizes else theta
    options = record["search"] and {k: record["search"][k] for k in ("starts", "seed")}
    method = str(record["method"])
    doubts = tuple(found for found in saved.findings if found.code in OF_SEARCH)
    return kind(binding, rows, x, method, doubts, options or None, **own)


def reopen_posterior(
    saved: Saved, kind: type[Posterior] = Posterior, **own: Any
) -> Posterior:
    """Return the posterior that wrote a folder. ``own`` is as in `reopen_fit`."""
    record, (binding, rows) = saved.record, _bound(saved)
    run, theta, h = (
        Chains(**record["sampler"]),
        saved.arrays["theta"],
        saved.arrays["h"],
    )
    if (theta.shape[2], *h.shape[:1:-1]) != (
        len(binding.model.priors),
        *binding.sizes.shape,
    ):
        raise ValueError("its model does not fit the draws")
    rates = pd.DataFrame(record["acceptance"]).rename_axis("chain")
    return kind(binding, rows, theta, h, rates, run, record["thin"], **own)
