"""Rebuild the bundled raw series from Debian's gretl packages.

    apt-get download gretl-data=2022c-1 gretl-common=2022c-1
    dpkg -x gretl-data_*.deb unpacked && dpkg -x gretl-common_*.deb unpacked
    python -m scripts.extract_data unpacked

``data/README.md`` says what the series are and whose they are.
"""

import argparse
import gzip
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from hlwlib._files import bundled, write_files
from hlwlib.data import RECIPES, carry_forward, raw

# The decimals that each series is published with. gretl keeps about six digits, as
# 32-bit floats, so the last decimals of GDP are not FRED's.
QUARTERLY = {"gdpc1": 3, "gdppot": 3, "pcectpi": 3}
MONTHLY = {
    "pcepilfe": 3,
    "fedfunds": 2,
    "tb3ms": 2,
    "gs2": 2,
    "gs5": 2,
    "gs10": 2,
    "unrate": 1,
    "gs20": 2,
    "aaa": 2,
    "baa": 2,
    "mich": 1,
}
AREA_WIDE = ["YER", "HICP", "HEX", "STN"]
FIRST_YEAR, LAST_DAY = 1947, "2022-09-30"


def read_database(index: Path) -> dict[str, pd.Series]:
    """Return the monthly and quarterly series of a gretl database."""
    lines = index.read_text(encoding="latin-1").splitlines()[1:]
    numbers = np.fromfile(index.with_suffix(".bin"), dtype="<f4").astype(float)
    series, position = {}, 0
    for title, layout in zip(lines[::2], lines[1::2], strict=True):
        frequency, first, *_, length = layout.split()
        values = numbers[position : position + int(length)]
        position += int(length)
        if frequency in ("Q", "M"):
            start = first.replace(".", "Q" if frequency == "Q" else "-")
            periods = pd.period_range(start, periods=len(values), freq=frequency)
            series[title.split()[0]] = pd.Series(values, periods).replace(-999, np.nan)
    if position != len(numbers):
        raise ValueError(f"{index} does not describe the numbers beside it.")
    return series


def read_dataset(path: Path) -> pd.DataFrame:
    """Return a quarterly gretl data set, which is gzipped XML."""
    root = ElementTree.fromstring(gzip.decompress(path.read_bytes()))
    names = [variable.attrib["name"] for variable in root.iter("variable")]
    rows = [re.sub("NA", "nan", row.text or "").split() for row in root.iter("obs")]
    start = root.attrib["startobs"].replace(":", "Q")
    quarters = pd.period_range(start, periods=len(rows), freq="Q", name="quarter")
    return pd.DataFrame(rows, quarters, names).astype(float)


def as_csv(series: dict[str, pd.Series], decimals: dict[str, int], label: str) -> str:
    """Lay series side by side, each to its published decimals."""
    frame = pd.DataFrame({name: series[name].round(n) for name, n in decimals.items()})
    frame = frame.sort_index().loc[str(FIRST_YEAR) : LAST_DAY]
    return frame.to_csv(index_label=label, lineterminator="\n")


def us_inputs() -> pd.DataFrame:
    """Apply the US recipe to the bundled raw series."""
    series = raw("us")
    needed = {
        "gdp": series["gdpc1"],
        "prices": series["pcepilfe"],
        "discount": carry_forward(series["discount_rate"], "1964Q4"),
        "funds": series["fedfunds"],
    }
    return RECIPES["us"].apply(needed, series["stringency"])


def main() -> None:
    """Write the three files that come from gretl, and the US inputs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("unpacked", type=Path, help="where both packages are unpacked")
    gretl = parser.parse_args().unpacked / "usr/share/gretl"
    fred = read_database(gretl / "db/fedstl.idx")
    awm = read_dataset(gretl / "data/misc/AWM18.gdt")[AREA_WIDE]
    write_files(
        {
            bundled("us", "quarterly.csv"): as_csv(fred, QUARTERLY, "quarter"),
            bundled("us", "monthly.csv"): as_csv(fred, MONTHLY, "month"),
            bundled("ea", "quarterly.csv"): awm.rename(columns=str.lower).to_csv(
                float_format="%.10g", lineterminator="\n"
            ),
        }
    )
    write_files({bundled("us-inputs.csv"): us_inputs().to_csv(lineterminator="\n")})


if __name__ == "__main__":
    main()
