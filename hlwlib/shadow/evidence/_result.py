"""What every piece of evidence can do: print, draw and store itself."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd
from matplotlib.figure import Figure

from hlwlib._display import html
from hlwlib._display.folder import Files, Folder
from hlwlib._display.text import Shown, Text
from hlwlib._files import write_result
from hlwlib.shadow._files import output_files


class Evidence(Shown):
    """It has a summary, a figure and some tables."""

    #: The title of the report, and the word with which each file's name begins.
    _NAMES: ClassVar[tuple[str, str]]
    warnings: list[str]

    def summary(self) -> Text:
        raise NotImplementedError

    def plot(self) -> Figure:
        raise NotImplementedError

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        raise NotImplementedError

    def _figures(self) -> list[Figure]:
        return [self.plot()]

    def save(self, folder: Folder) -> None:
        """Write the tables as CSV files, the warnings as JSON, and a report."""
        write_result(folder, self._files())

    def _files(self, **about: Any) -> Files:
        title, stem = self._NAMES
        if hasattr(self, "loglike"):
            about["loglike"] = self.loglike
        figures = [html.image(figure, title) for figure in self._figures()]
        tables = {f"_{name}": table for name, table in self._tables().items()}
        about["warnings"] = self.warnings
        return output_files(stem, title, self.summary(), figures, tables, about)
