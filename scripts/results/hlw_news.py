"""What moved HLW's one-sided US r* from 2019 to 2025: each input's contribution.

Needs ``hlwlib fetch nyfed-archive``.
"""

import warnings

import hlwlib
from hlwlib.hlw.realtime import contributions
from scripts.results import store

SETTINGS = {"file": "nyfed/HLW_current_estimates_2025Q4.xlsx", "since": "2019Q4"}

if __name__ == "__main__":
    warnings.simplefilter("ignore", hlwlib.EstimationWarning)
    fit = hlwlib.estimate(hlwlib.read_inputs(hlwlib.data.fetched(SETTINGS["file"])))
    parts = contributions(fit)[SETTINGS["since"] :]
    store("hlw_news", {"change": (parts - parts.iloc[0]).round(3)}, SETTINGS)
