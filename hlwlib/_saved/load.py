"""Open what ``save`` or ``--out`` wrote."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import pandas as pd

from hlwlib._display.figure import Panel, normal_band, stacked
from hlwlib._display.folder import Folder, Saved, read_folder, reading, to_csv, to_json
from hlwlib._display.text import Shown, layout
from hlwlib._errors import InputError
from hlwlib._files import result_folder, write_result
from hlwlib.core.matrices import SERIES
from hlwlib.equations._model import restore
from hlwlib.equations._result import Result
from hlwlib.hlw import _restore, _sampled
from hlwlib.hlw._series import LABELS
from hlwlib.hlw.anchored import Anchored

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LACKS = (
    "This folder has format 1, which kept no inputs. So it cannot give new standard "
    "errors, diagnostics or forecasts: estimate again for those."
)


@dataclass(frozen=True, eq=False, repr=False)
class Archived(Shown):
    """An estimate in a folder of format 1: its results, without its inputs.

    Attributes
    ----------
    record : dict
        All of ``parameters.json``.
    table : DataFrame
        All of ``estimates.csv``.
    model : str
    filtered, smoothed : DataFrame
    params : Series
    lambda_g, lambda_z, loglike : float
    stages : list
        Each has ``params`` and ``loglike``.
    warnings : list of str
        Those that were saved, and then a sentence on what the folder lacks.
    """

    record: dict[str, Any]
    table: pd.DataFrame
    model: str
    filtered: pd.DataFrame
    smoothed: pd.DataFrame
    params: pd.Series
    lambda_g: float
    lambda_z: float
    loglike: float
    stages: list[Any]
    warnings: list[str]

    def estimates(self) -> pd.DataFrame:
        """Return the table of ``estimates.csv``."""
        return self.table.copy()

    def summary(self) -> str:
        """Return the last r* with its band, and the parameters of each stage."""
        stages = {
            f"Stage {i}": {"log likelihood": stage.loglike, **stage.params}
            for i, stage in enumerate(self.stages, start=1)
        }
        stages["Stage 3"] |= {"lambda_g": self.lambda_g, "lambda_z": self.lambda_z}
        head = f"{headline(rstar_path(self.table))}\nModel {self.model}"
        tables = {"Parameters": pd.DataFrame(stages)}
        return layout(head, tables, self.warnings, self.record.get("notes", []))

    def plot(self) -> "Figure":
        """Draw the series that were saved, with their 90% bands."""
        panels = []
        for name in SERIES[:4]:
            path, sd = self.smoothed[name], self.table[f"se_{name}"]
            lines = {"two-sided": path, "one-sided": self.filtered[name]}
            bands = {"90% band": normal_band(path, sd)} if sd.notna().any() else {}
            panels.append(Panel(lines=lines, bands=bands, **LABELS[name]))
        return stacked(panels)

    def save(self, folder: Folder) -> None:
        """Write the two files again, still in format 1."""
        files = {
            "estimates.csv": to_csv(self.table),
            "parameters.json": to_json(self.record),
        }
        write_result(folder, files)


def _archived(saved: Saved) -> Archived:
    record, table = saved.record, saved.estimates
    filtered, smoothed = (
        pd.DataFrame({name: table[f"{name}_{side}"] for name in SERIES})
        for side in ("filtered", "smoothed")
    )
    stages = [
        SimpleNamespace(**stage | {"params": pd.Series(stage["params"], dtype=float)})
        for stage in record["stages"]
    ]
    return Archived(
        record,
        table,
        record["model"],
        filtered,
        smoothed,
        stages[2].params,
        float(record["lambda_g"]),
        float(record["lambda_z"]),
        stages[2].loglike,
        stages,
        [*record["warnings"], _LACKS],
    )


def _anchored(saved: Saved) -> Any:
    result = restore(saved, Anchored)
    result.data.attrs["priors"] = saved.record["priors"]
    return result


_OPENERS: dict[str, Callable[[Saved], Any]] = {
    "hlw": lambda saved: _restore.restore(saved.record, saved.inputs),
    "hlw-posterior": lambda saved: _sampled.restored(
        _restore.restore(saved.record, saved.inputs),
        saved.record["posterior"],
        saved.arrays,
    ),
    "equations": restore,
    "equations-posterior": restore,
    "anchored": _anchored,
}


def load_fit(folder: Folder) -> Any:
    """Open a result that its ``save`` method or ``--out`` wrote. Nothing is unpickled.

    Returns
    -------
    Fit, or the result of another model
        It works as it did before it was saved. A folder of format 1 has no inputs,
        and gives an :class:`Archived`.

    Raises
    ------
    InputError
        If the folder is damaged, or comes from a later release.
    """
    path = result_folder(folder)
    draws = path / "posterior.npz" if path.is_dir() else path
    if (
        draws.suffix == ".npz"
        and draws.is_file()
        and not (path / "parameters.json").exists()
    ):
        from hlwlib.shadow import load_posterior  # its sampler is slow to load

        return load_posterior(draws)
    return open_saved(read_folder(folder))


def open_saved(saved: Saved) -> Any:
    """Return the result in a folder that has been read."""
    kind = saved.record.get("kind")
    if isinstance(kind, str) and kind not in _OPENERS:
        raise InputError(
            f"{saved.path} holds a result of the kind {kind!r}, which this release "
            "of hlwlib does not know."
        )
    with reading(saved.path / "parameters.json"):
        if saved.inputs is None:
            return _archived(saved)
        return _OPENERS[saved.record["kind"]](saved)


def estimates_of(result: Any) -> pd.DataFrame:
    """Return a result's table of estimates, with the real rate if its data have it."""
    if not isinstance(result, Result):
        return result.estimates()
    table, data = result._estimates(), result.data
    if {"interest", "inflation_expectations"} <= set(data):
        table["real_rate"] = data.interest - data.inflation_expectations
    if "gdp_log" in data:
        table["nowcast"] = data.gdp_log.isna()
    return table


def rstar_path(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return two-sided ``rstar`` and its 90% band, from a table of estimates."""
    if "rstar_smoothed" not in estimates:
        raise InputError("This model has no series called rstar.")
    rstar = estimates.rstar_smoothed
    if "rstar_q05" in estimates:
        lower, upper = estimates.rstar_q05, estimates.rstar_q95
    else:
        lower, upper = normal_band(
            rstar, estimates.get("se_rstar", rstar * float("nan"))
        )
    return pd.DataFrame({"rstar": rstar, "lower": lower, "upper": upper})


def headline(path: pd.DataFrame) -> str:
    """State the last r* of an `rstar_path`, with its band if it has one."""
    rstar, lower, upper = path.iloc[-1]
    band = f", 90% band {lower:z.2f} to {upper:z.2f}" * bool(pd.notna(lower))
    return f"r* in {path.index[-1]}: {rstar:z.2f} percent{band}"
