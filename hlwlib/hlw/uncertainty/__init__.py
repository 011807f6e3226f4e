"""Uncertainty that counts the two ratios, which Hamilton's errors take as known."""

from hlwlib.hlw.uncertainty._bootstrap import Bootstrap, bootstrap
from hlwlib.hlw.uncertainty._intervals import (
    BreakTable,
    break_table,
    ratio_intervals,
    simulate_break_table,
)

__all__ = [
    "Bootstrap",
    "BreakTable",
    "bootstrap",
    "break_table",
    "ratio_intervals",
    "simulate_break_table",
]
