"""What the page and the workbook both say, so that they cannot disagree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from hlwlib._origin import heading
from hlwlib._suite.entry import Entry

#: The parts of a change, by their columns in ``note.csv``.
CAUSES = {
    "new_data": "New data",
    "revised_data": "Revised data",
    "new_parameters": "New parameters",
    "other": "Other",
}
KEY = (
    "r* is the real short-term interest rate that neither stimulates nor restrains the "
    "economy. The real rate is the short rate less expected inflation, and policy is "
    'tight if it is above r*. "Tight" is the probability of that. A band counts only '
    "the doubt within its own model. The models share their data, so their range is no "
    'interval for the truth. A "weak" estimate has caveats, which the full note lists.'
)
_YEARS_SHOWN = 25
_NUMBERS = "no one two three four five six seven eight nine ten"


def count_of(count: int, thing: str) -> str:
    """Return "one model", "six models" and so on."""
    word = dict(enumerate(_NUMBERS.split())).get(count, count)
    return f"{word} {thing}{'s' * (count != 1)}"


@dataclass(frozen=True, eq=False)
class Content:
    """A note, before it is laid out.

    Attributes
    ----------
    data : DataFrame
    real_rate : Series
    headline : str
    changes, since : list of str
        Sentences on how the estimates have changed, and on how the data have.
    table : DataFrame
        See `Suite.table`.
    entries : list of Entry
    not_run, about, texts : dict of str
        Why other models were not tried; how to repeat the run; the user's equations.
    """

    data: pd.DataFrame
    real_rate: pd.Series
    headline: str
    changes: Sequence[str]
    since: Sequence[str]
    table: pd.DataFrame
    entries: Sequence[Entry]
    not_run: Mapping[str, str]
    about: Mapping[str, str]
    texts: Mapping[str, str]

    @property
    def heading(self) -> tuple[str, str]:
        """The title, and the line under it."""
        title, source = heading("The natural rate of interest", self.data)
        return title, " · ".join(filter(None, [f"{self.data.index[-1]}", source]))

    @property
    def paths(self) -> dict[str, pd.DataFrame]:
        """The usable estimates."""
        return {x.name: x.path for x in self.entries if x.usable}

    @property
    def first_shown(self) -> pd.Period:
        """Where the charts begin: a committee looks at the recent past."""
        starts = [path.index[0] for path in self.paths.values()]
        recent = self.data.index[-1] - 4 * _YEARS_SHOWN + 1
        return max(recent, min(starts, default=self.data.index[0]))
