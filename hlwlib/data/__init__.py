"""Read and prepare data. This package knows no model.

`load` returns a named data set and `read_inputs` a user's file, both ready to estimate.
`prepare` makes the same table from publishers' files: `read_series` reads each, and a
`Recipe` combines them with the transformations listed here.
"""

from hlwlib.core.series import annual_rate
from hlwlib.data._catalog import download_folder, fetched
from hlwlib.data._datasets import DATASETS, load, prepare, raw
from hlwlib.data._fetch import fetch
from hlwlib.data._inputs.checks import check_inputs
from hlwlib.data._inputs.file import read_inputs
from hlwlib.data._published_recipes import RECIPES
from hlwlib.data._publishers.forecasts import read_spf, read_svensson
from hlwlib.data._publishers.layouts import read_series
from hlwlib.data._publishers.nyfed import Published, read_published, read_real_time
from hlwlib.data._publishers.panel import read_panel
from hlwlib.data._recipe import Need, Recipe, covid_indicator
from hlwlib.data._seasonal import seasonally_adjust
from hlwlib.data._transform import (
    carry_forward,
    expectations,
    inflation,
    join,
    monthly,
    quarterly,
    splice,
)

__all__ = [
    "DATASETS",
    "RECIPES",
    "Need",
    "Published",
    "Recipe",
    "annual_rate",
    "carry_forward",
    "check_inputs",
    "covid_indicator",
    "download_folder",
    "expectations",
    "fetch",
    "fetched",
    "inflation",
    "join",
    "load",
    "monthly",
    "prepare",
    "quarterly",
    "raw",
    "read_inputs",
    "read_panel",
    "read_published",
    "read_real_time",
    "read_series",
    "read_spf",
    "read_svensson",
    "seasonally_adjust",
    "splice",
]
