"""What the summaries and figures of the bootstrap and of the posterior share."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hlwlib import hlw
from hlwlib.report._text import Text, ruled, wrap


def heading(sample: hlw.Sample) -> str:
    """Return the edition and the dates of a sample."""
    return f"{sample.edition.name}, {sample.quarters[0]}-{sample.quarters[-1]}"


def layout(
    head: str, tables: Mapping[str, pd.DataFrame], warnings: Iterable[str]
) -> str:
    """Return a heading, titled tables and warnings, with rules between them."""
    blocks = [[head]]
    for title, table in tables.items():
        text = table.to_string(float_format="{:.3f}".format, index_names=False)
        blocks.append([title, text])
    if doubts := [wrap(f"Warning: {sentence}") for sentence in warnings]:
        blocks.append(doubts)
    return Text(ruled(blocks))


def series_label(name: str) -> dict[str, Any]:
    """Return the ``title`` and ``unit`` of a series, for :func:`hlwlib.plots.lines`."""
    from hlwlib.report._figures import _TITLES  # Matplotlib is slow to load

    others = {
        "potential": ("Potential output", "100 × log"),
        "rstar_filtered": ("The natural rate, one-sided", "percent a year"),
    }
    return dict(zip(("title", "unit"), (_TITLES | others)[name], strict=True))
