"""What the scripts for the shadow-rate model's evidence share."""

from pathlib import Path

import pandas as pd

from hlwlib import shadow
from hlwlib.data import fetched

#: Finished steps wait here, so that an interrupted script resumes.
CHECKPOINTS = Path(__file__).parents[2] / "_build" / "checkpoints"
GAPS = {"output": "OutputGap", "unemployment": ""}


def authors_data(gap: str) -> pd.DataFrame:
    """Return Johannsen and Mertens's inputs, from `hlwlib fetch johannsen-mertens`."""
    label = f"spectreTB3MSGS020510{GAPS[gap]}Headline2018Q4"
    return shadow.read_inputs(fetched(f"johannsen-mertens/{label}.yData.txt"))
