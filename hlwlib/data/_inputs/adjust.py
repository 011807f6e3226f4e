"""The cure for inputs that have seasons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hlwlib._checks.inputs import ADJUSTABLE, seasons_of
from hlwlib._errors import InputError
from hlwlib._origin import annotate
from hlwlib.data._seasonal import seasonally_adjust


def adjusted(data: pd.DataFrame, adjust: str | Sequence[str]) -> pd.DataFrame:
    """Seasonally adjust "gdp", "prices", or with "auto" whichever shows the need."""
    words = [adjust] if isinstance(adjust, str) else adjust
    names = ",".join(words).lower().replace("inflation", "prices").replace(",", " ")
    chosen = set(names.split())
    if unknown := chosen - {*ADJUSTABLE, "auto"}:
        raise InputError(f"--adjust takes gdp, prices or auto, not {min(unknown)!r}.")
    data, notes = data.copy(), list(data.attrs.get("notes", []))
    seasons = seasons_of(data) if chosen else {}
    if "auto" in chosen:
        chosen |= seasons.keys()
        notes += ["Neither GDP nor prices needed adjusting."] * (chosen == {"auto"})
    for name, (column, title) in ADJUSTABLE.items():
        if name not in chosen:
            continue
        if column not in data:
            raise InputError(f"{title} cannot be adjusted: the model does not use it.")
        logs = data[column].dropna()
        if name == "prices":  # X-13 is made for levels, so rebuild the price index
            logs = logs.cumsum() / 400
            logs[logs.index[0] - 1] = 0.0
        level = 100 * np.exp(logs - logs.iloc[0]).rename(name)
        seasonal = np.log(level / seasonally_adjust(level))
        data[column] -= seasonal if name == "gdp" else 400 * seasonal.diff()
        aside = ", though it showed no strong pattern" * (name not in seasons)
        notes.append(f"{title} was seasonally adjusted{aside}.")
        if name == "prices" and name in seasons:
            annotate(data, own_rate=True)
    data.attrs["notes"] = notes
    return data
