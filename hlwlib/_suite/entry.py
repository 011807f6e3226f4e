"""One model's line in a note, and the file in its folder that keeps it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

import pandas as pd

from hlwlib._display.folder import Files, reading, to_json
from hlwlib._errors import InputError
from hlwlib._files import OUTPUTS, checksum, result_folder
from hlwlib._version import __version__

#: That of ``entry.json`` and of ``note.json``.
FORMAT_VERSION = 1
VERSIONS = {"format_version": FORMAT_VERSION, "hlwlib_version": __version__}
ENTRY = "entry.json"


@dataclass(frozen=True)
class Entry:
    """What a note needs of a model. A fresh one and a resumed one are the same.

    Attributes
    ----------
    name, assumes, folder : str
    settings, run : str
        Checksums: of all that decides the estimate but the data's values; and of that,
        the values and the previous result.
    model : str
        The library's name for it, or "" for the user's equations.
    grade : str
        A result's, or "failed".
    code : str
        That of the gravest finding.
    findings : list of str
        Their texts, or the reason for a failure.
    first : str
        The first quarter of ``values``.
    values : list of list
        By quarter, r* and the ends of its band.
    previous : dict
        If there was one: its ``name``, ``quarter``, ``rstar`` and ``grade``; the
        ``parts`` of the change; and if there are none, ``why``.
    longer : bool
        Whether its chains had a second, longer try.
    """

    name: str
    assumes: str
    folder: str
    settings: str
    run: str
    model: str
    grade: str = "failed"
    code: str = ""
    findings: list[str] = field(default_factory=list)
    probability_tight: float | None = None
    first: str = ""
    values: list[list[float | None]] = field(default_factory=list)
    previous: dict = field(default_factory=dict)
    longer: bool = False

    @property
    def usable(self) -> bool:
        """Whether it counts in the headline and the charts."""
        return self.grade in ("sound", "weak")

    @property
    def path(self) -> pd.DataFrame:
        """By quarter, ``rstar``, ``lower`` and ``upper``."""
        count = len(self.values)
        dates = pd.period_range(self.first, periods=count, freq="Q", name="quarter")
        return pd.DataFrame(self.values, dates, ["rstar", "lower", "upper"], float)

    def file(self) -> Files:
        """Return it as the file of its folder."""
        return {ENTRY: to_json(VERSIONS | asdict(self))}


def read_record(path: Path, content: bytes | str | None = None) -> dict:
    """Read one of a suite's JSON files, and refuse that of a later release."""
    with reading(path):
        record = json.loads(path.read_bytes() if content is None else content)
        is_later = record["format_version"] > FORMAT_VERSION
    if is_later:
        raise InputError(
            f"{path} is from a later release of hlwlib. Upgrade to open it."
        )
    return {key: value for key, value in record.items() if key not in VERSIONS}


def entry_in(files: Files, place: Path = Path()) -> Entry:
    """Return the entry among a folder's files."""
    record = read_record(place / ENTRY, files[ENTRY])
    with reading(place / ENTRY):
        return Entry(**record)


def kept(folder: Path) -> Files:
    """Return the files of a model's folder, or none unless a suite finished them."""
    path = result_folder(folder)
    try:
        sums = json.loads((path / "parameters.json").read_bytes())["files"]
        names = [x for x in OUTPUTS["update"] if (path / x).is_file()]
        files = {x: (path / Path(x).name).read_bytes() for x in [*names, *sums]}
        is_whole = all(checksum(files[x]) == sums[x] for x in sums)
    except (OSError, ValueError, LookupError, TypeError):
        return {}
    return dict(files) if is_whole and {ENTRY, "report.html"} <= {*files} else {}
