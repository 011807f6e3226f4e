"""A fit from a folder of format 1, which kept its results but not its inputs."""

from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hlwlib._display.figure import Band, normal_band
from hlwlib._display.folder import Saved, reading
from hlwlib._display.result import Description, Result
from hlwlib._findings import Finding, for_sentences
from hlwlib.core.editions import EDITIONS
from hlwlib.core.matrices import SERIES
from hlwlib.hlw._contributions import split_change
from hlwlib.hlw._fit import Fit, repeat
from hlwlib.hlw._record import choices, restore
from hlwlib.hlw._report import LABELS


@dataclass(frozen=True, eq=False, repr=False)
class Archived(Result):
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
        Those that were saved, a sentence on what the folder lacks, and what the
        checks of r* and its band find.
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
    warnings: list[str] = field()
    _found: tuple[Finding, ...] = field(default=(), kw_only=True)
    # It has no rows, but its attrs say where they came from.
    data: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)

    _kind, _labels, _main = "hlw-archived", LABELS, SERIES[:4]

    def estimates(self) -> pd.DataFrame:
        """Return the table of ``estimates.csv``."""
        return self.table.copy()

    _estimates = estimates

    @property
    def _name(self) -> str:
        return self.model

    def _find(self) -> list[Finding]:
        return for_sentences(self.warnings, self._found)

    def _band(self, name: str, level: float) -> Band:
        return normal_band(self.smoothed[name], self.table[f"se_{name}"], level)

    def _describe(self) -> Description:
        stages = {
            f"Stage {i}": {"log likelihood": stage.loglike, **stage.params}
            for i, stage in enumerate(self.stages, start=1)
        }
        stages["Stage 3"] |= {"lambda_g": self.lambda_g, "lambda_z": self.lambda_z}
        tables = {"Parameters": pd.DataFrame(stages)}
        return Description([f"Model {self.model}"], tables, self._notes)

    def _record(self) -> dict[str, Any]:
        return self.record

    @classmethod
    def _reopen(cls, saved: Saved) -> "Archived":
        record, table = saved.record, saved.estimates
        filtered, smoothed = (
            pd.DataFrame({name: table[f"{name}_{side}"] for name in SERIES})
            for side in ("filtered", "smoothed")
        )
        stages = [
            SimpleNamespace(
                **stage | {"params": pd.Series(stage["params"], dtype=float)}
            )
            for stage in record["stages"]
        ]
        return cls(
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
            [found.text for found in saved.findings],
            _found=saved.findings,
            data=saved.inputs,
        )._with_all_warnings()

    def _repeat(self, data: pd.DataFrame, end: str | None) -> Fit:
        with reading(Path("parameters.json")):
            edition, settings, request = choices(self.record)
        # The format does not say whether the windows were asked for.
        usual = (
            EDITIONS[self.model].kappa_windows.items() <= edition.kappa_windows.items()
        )
        defaults = self.record["defaults"] + ["kappa_windows"] * usual
        return repeat(edition, settings, request, defaults, self.table.index, data, end)

    def _explain(self, new: Fit, rebased: pd.DataFrame) -> pd.Series:
        """Let the old model read the new inputs, with GDP in the old units."""
        rows, old = new.data.loc[: self.table.index[-1]], self.smoothed
        shift = ((old.potential + old.output_gap)[:4] / 100 - rows.gdp_log).mean()
        with reading(Path("parameters.json")):
            stand_in = restore(self.record, rows.assign(gdp_log=rows.gdp_log + shift))
        parts = split_change(stand_in, new)
        parts["revisions"] += stand_in.smoothed.rstar.iloc[-1] - old.rstar.iloc[-1]
        return parts
