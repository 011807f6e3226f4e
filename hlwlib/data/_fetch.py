"""Download data. Nothing else in hlwlib touches the network."""

import hashlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from hlwlib._errors import InputError, warn_all
from hlwlib._files import write_files
from hlwlib._parallel import check_count
from hlwlib._version import __version__
from hlwlib.data._catalog import GROUPS, OXFORD, Download, catalog, download_folder
from hlwlib.data._countries import Country, find_country, guessed_country
from hlwlib.data._country_inputs import LONGEST_LAG
from hlwlib.data._datasets import from_country
from hlwlib.data._publishers.layouts import STATCAN_CLOSED
from hlwlib.data._replies import Absent, Failure, checked, refusal
from hlwlib.data._tables.sheets import MEGABYTE, File

_LARGEST = 50 * MEGABYTE
_LONGEST_WAIT = 60.0  # seconds between attempts
_PATIENCE = 20  # a whole download may take this many time-outs
_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
_OURS, _DEFAULT = f"hlwlib/{__version__}", ""
# The User-Agent to send, and the one to try after a time-out. FRED is said to stall on
# any but the HTTP library's default, and the Bank of England to insist on a browser's.
_AGENTS = {
    "fred.stlouisfed.org": (_DEFAULT, _OURS),
    "www.bankofengland.co.uk": (f"Mozilla/5.0 {_OURS}", _DEFAULT),
}
_ACCEPT = {"api.imf.org": "application/vnd.sdmx.data+csv;version=1.0.0"}
_SLOW = {"api.imf.org": 3}  # times the time-out, for it stalls for a minute
_HOURLY = ("sdmx.oecd.org",)  # a retry would only prolong the block
_ERROR_BYTES = 4096


class _Silence(Failure):
    """The server did not answer in time."""


class _Blocked(Failure):
    """The server will take no more requests for a long while."""


@dataclass
class _Host:
    """What one run has learnt of a server: what to call itself, or to stay away."""

    agents: list[str]
    given_up: str = ""


def fetch(
    *names: str,
    addresses: File | None = None,
    timeout: float = 30,
    retries: int = 3,
    report: Callable[[str], object] = lambda line: None,
) -> list[Path]:
    """Download groups of files, or countries, to the folder named by ``HLWLIB_DATA``.

    A file replaces the earlier copy only once it is whole and has passed its check.
    A pinned file that is already there is not downloaded again.

    Parameters
    ----------
    *names : str
        Groups, as ``hlwlib fetch`` lists them, or the names or ISO codes of countries.
    addresses : str or Path, optional
        A table with the columns ``file`` and ``url`` that replaces addresses. By
        default it is ``addresses.csv`` in the download folder, if there is one.
    timeout : float
        Seconds to wait for a server to answer, or to go on; the IMF gets three times as
        long. A server that stays silent is tried under a second User-Agent, and then
        not asked for its other files.
    retries : int
        Further attempts after a broken connection or a busy server.
    report : callable
        Is given a line about each file, and about the series chosen for a country.

    Raises
    ------
    InputError
        Once every file has been tried, if any failed. A country fails only if its
        inputs cannot be made, or would rest on a copy that could not be renewed.

    Warns
    -----
    EstimationWarning
        If a series has stopped, or a country does without a download that failed.

    Notes
    -----
    A pinned file comes from a fixed commit of a public repository, and must match its
    SHA-256 checksum. Any other must hold the very series that was asked for, so an
    error page is refused even with status 200. Nor may it end before the earlier copy,
    or be under half as long. A table of ``addresses`` needs only the rows that change,
    and may have a column ``sha256``. An address that ends in ``.xls`` and fails is
    tried with ``.xlsx`` too.

    The retries come after 1, 2, 4 seconds and so on, or as long as a busy server asks,
    up to a minute. A server that asks for longer is left alone, and so is the OECD
    after any 429 that names no time, since its limit is hourly.

    FRED is reported to stall on an unfamiliar User-Agent, so it gets the HTTP library's
    default. The Bank of England gets a browser's, and the others hlwlib's.
    Statistics Canada answers ``[]`` or 409 from midnight to 8:30 Eastern
    time: the earlier copies are then kept, and its other files skipped.
    """
    if not 0 < timeout <= 3600:
        raise InputError("The time-out must be 0 to 3600 s.")
    check_count("retries", retries, 0)
    countries, downloads = _countries(names), selection(names, addresses)
    paths, failures = [], {}
    ends: dict[str, pd.Period] = {}
    hosts: dict[tuple[str, str], _Host] = {}
    for download in downloads:
        path = download_folder() / download.file
        agents = list(_AGENTS.get(download.publisher, (_OURS, _DEFAULT)))
        server = download.publisher, download.url.split("/")[2]
        host = hosts.setdefault(server, _Host(agents))
        try:
            if is_pinned_copy(download, path):
                report(f"{download.file}: already there")
            else:
                content, end = _either(download, host, timeout, retries)
                write_files({path: content})
                until = f", to {end}" * (end is not None)
                report(f"{download.file}: {len(content) / 1000:,.0f} kB{until}")
                ends |= {download.file: end} if download.current and end else {}
            paths.append(path)
        except Failure as failure:
            is_spare = download.groups[0] not in GROUPS and not path.is_file()
            if is_spare and isinstance(failure, Absent):  # no country has them all
                report(f"{download.file}: {failure}")
                continue
            kept = " The earlier copy was kept." * path.is_file()
            failures[download] = f"{download.file}: {failure} ({download.url}).{kept}"
    warn_all(_stopped(ends))

    fatal, refusals = (
        [x for x in failures if set(x.groups) & set(names) & {*GROUPS}],
        [],
    )
    for country in countries:
        own = [x for x in failures if country.code in x.groups]
        try:
            data, used = from_country(country)
        except InputError as error:
            fatal += own
            refusals.append(str(error))
            continue
        fatal += [x for x in own if Path(x.file).name in used]
        report(f"{country.name}, {data.index[0]} to {data.index[-1]}:")
        for note in data.attrs["notes"]:
            report(f"  {note}")
    warn_all(f"Done without {failures[x]}" for x in failures if x not in fatal)
    if fatal:
        heading = f"{len(fatal)} of {len(downloads)} downloads failed."
        advice = (
            "If an address has moved, give the new one with --addresses. Or open it in "
            f"a browser, and save the file under {download_folder()} by hand."
        )
        refusals.insert(
            0, "\n  ".join([heading, *map(failures.__getitem__, fatal), advice])
        )
    if refusals:
        raise InputError("\n".join(refusals))
    return paths


def _stopped(ends: Mapping[str, pd.Period]) -> Iterator[str]:
    """Name each file that ends long before another in its folder."""
    for file, end in ends.items():
        beside = [
            x for name, x in ends.items() if Path(name).parent == Path(file).parent
        ]
        if (
            end.asfreq("Q")
            < (latest := max(x.asfreq("Q") for x in beside)) - LONGEST_LAG
        ):
            yield (
                f"{file} has stopped: it ends in {end}, when other series reach "
                f"{latest}. Its publisher may have moved it; see --addresses."
            )


def _countries(names: Sequence[str]) -> list[Country]:
    """Return the countries among some names. The others must be groups."""
    found = []
    for name in [name for name in names if name not in GROUPS]:
        if (country := find_country(str(name))) is None:
            raise InputError(
                f"Cannot fetch {name!r}.{guessed_country(str(name))} There are: "
                f"{', '.join(GROUPS)}, and any country by its name or ISO code."
            )
        found.append(country)
    return list(dict.fromkeys(found))


def selection(names: Sequence[str], addresses: File | None = None) -> list[Download]:
    """Return the downloads of some groups and countries, with the user's addresses."""
    countries, own = _countries(names), download_folder() / "addresses.csv"
    downloads = catalog(addresses or (own if own.is_file() else None), countries)
    groups = {*names} & {*GROUPS} | {country.code for country in countries}
    return [
        download
        for download in downloads.values()
        if groups & {*download.groups} or (countries and download.file == OXFORD)
    ]


def is_pinned_copy(download: Download, path: Path) -> bool:
    """Say whether a file is there and has the checksum that is pinned for it."""
    is_there = bool(download.sha256) and path.is_file()
    return is_there and hashlib.sha256(path.read_bytes()).hexdigest() == download.sha256


_Reply = tuple[bytes, pd.Period | None]  # the content, and its last date


def _either(download: Download, host: _Host, timeout: float, retries: int) -> _Reply:
    """Try a workbook under its newer ending too. The Bank of England has used both."""
    try:
        return _attempts(download, host, timeout, retries)
    except Failure as failure:
        if host.given_up or not download.url.endswith(".xls") or download.sha256:
            raise
        try:
            newer = replace(download, url=f"{download.url}x")
            return _attempts(newer, host, timeout, 0)
        except Failure:
            raise failure from None


def _attempts(download: Download, host: _Host, timeout: float, retries: int) -> _Reply:
    if host.given_up:
        raise Failure(f"not tried, since {host.given_up}")
    attempt, timeout = 0, timeout * _SLOW.get(download.publisher, 1)
    while True:
        try:
            content = _get(download, host.agents[0], timeout)
            return content, checked(
                download, content, download_folder() / download.file
            )
        except _Silence:
            del host.agents[0]
            if not host.agents or attempt == retries:
                host.given_up = "the server was silent"
                raise
        except _Blocked:
            host.given_up = "the server has had too many requests"
            raise
        except Failure as failure:
            if str(failure) == STATCAN_CLOSED:
                host.given_up = "the service is closed"
            if failure.wait is None or attempt == retries:
                raise
            time.sleep(min(max(failure.wait, 2.0**attempt), _LONGEST_WAIT))
        attempt += 1


def _get(download: Download, agent: str, timeout: float) -> bytes:
    import requests
    from tqdm.auto import tqdm

    asked = {"User-Agent": agent, "Accept": _ACCEPT.get(download.publisher, "")}
    asked = {name: value for name, value in asked.items() if value}
    content, deadline = bytearray(), time.monotonic() + _PATIENCE * timeout
    try:
        with (
            requests.get(
                download.url, headers=asked, timeout=timeout, stream=True
            ) as reply,
            tqdm(
                desc=download.file, unit="B", unit_scale=True, leave=False, disable=None
            ) as bar,
        ):
            length = reply.headers.get("Content-Length", "")
            if length.isdecimal() and "Content-Encoding" not in reply.headers:
                bar.total = int(length)
            for chunk in reply.iter_content(1024):
                content += chunk
                bar.update(len(chunk))
                if not reply.ok and len(content) >= _ERROR_BYTES:
                    break
                if len(content) > _LARGEST:
                    limit = _LARGEST // MEGABYTE
                    raise Failure(f"it is larger than the limit of {limit} MB")
                if time.monotonic() > deadline:
                    raise Failure(
                        "the server is too slow; a longer --timeout allows more"
                    )
    except requests.Timeout:
        raise _Silence(f"there was no answer in {timeout:g} s") from None
    except requests.exceptions.SSLError:
        raise Failure("the server's certificate could not be verified") from None
    except (requests.RequestException, ValueError):
        reason = "the connection was cut" if content else "the connection failed"
        raise Failure(reason, 0) from None

    status, wait = reply.status_code, reply.headers.get("Retry-After", "")
    if "statcan" in download.publisher and (status == 409 or content.strip() == b"[]"):
        raise Failure(STATCAN_CLOSED)
    if not reply.ok:
        seconds = float(wait) if wait.isdecimal() else 0.0
        again = seconds if status in _WORTH_RETRYING else None
        failure = refusal(status, reply.reason or "", bytes(content), again)
        is_hourly = download.publisher in _HOURLY and not seconds
        if status == 429 and (is_hourly or seconds > _LONGEST_WAIT):
            when = f"{seconds / 60:.0f} minutes" if seconds else "an hour"
            raise _Blocked(f"{failure}; try again in {when}")
        if status == 404 and download.groups[0] not in GROUPS:  # SDMX's word for none
            raise Absent(str(failure))
        raise failure
    # If the server gave no length, only a half-written last line betrays a cut.
    is_checked = length or "Transfer-Encoding" in reply.headers or download.sha256
    if (
        download.file.endswith(".csv")
        and not is_checked
        and content[-1:] not in b'\r\n">'
    ):
        raise Failure("the connection was cut", 0)
    return bytes(content)
