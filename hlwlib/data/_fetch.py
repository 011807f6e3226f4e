"""Download data. Nothing else in hlwlib touches the network."""

import hashlib
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hlwlib._errors import InputError
from hlwlib._files import write_files
from hlwlib._parallel import check_count
from hlwlib._version import __version__
from hlwlib.data._catalog import GROUPS, Download, catalog, download_folder
from hlwlib.data._published_recipes import RECIPES
from hlwlib.data._publishers.layouts import STATCAN_CLOSED, parse_series
from hlwlib.data._recipe import candidates
from hlwlib.data._tables.sheets import MEGABYTE, File, parse_sheets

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


class _Failure(Exception):
    """A download failed. If another attempt may succeed, ``wait`` says how soon."""

    def __init__(self, reason: str, wait: float | None = None) -> None:
        super().__init__(reason)
        self.wait = wait


class _Silence(_Failure):
    """The server did not answer in time."""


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
    """Download groups of files into the folder that ``HLWLIB_DATA`` names.

    A file replaces the earlier copy only once it is whole and has passed its check.
    A pinned file that is already there is not downloaded again.

    Parameters
    ----------
    *names : str
        Groups, as ``hlwlib fetch`` lists them.
    addresses : str or Path, optional
        A table with the columns ``file`` and ``url`` that replaces addresses. By
        default it is ``addresses.csv`` in the download folder, if there is one.
    timeout : float
        Seconds to wait for a server to answer, or to go on. A server that stays silent
        is tried under a second User-Agent, and then not asked for its other files.
    retries : int
        Further attempts after a broken connection or a busy server.
    report : callable
        Is given a line about each file.

    Raises
    ------
    InputError
        Once every file has been tried, if any failed.

    Notes
    -----
    A pinned file comes from a fixed commit of a public repository, and must match its
    SHA-256 checksum. Any other must be readable as the data that were asked for, so an
    error page is refused even with status 200. A table of ``addresses`` needs only the
    rows that change, and may have a column ``sha256``.

    The retries come after 1, 2, 4 seconds and so on, or as long as a busy server asks,
    up to a minute. FRED is reported to stall on an unfamiliar User-Agent, so it gets
    the HTTP library's default. The Bank of England gets a browser's, and the others
    hlwlib's. Statistics Canada answers ``[]`` or 409 from midnight to 8:30 Eastern
    time: the earlier copies are then kept, and its other files skipped.
    """
    if not 0 < timeout <= 3600:
        raise InputError("The time-out must be 0 to 3600 s.")
    check_count("retries", retries, 0)
    paths, failures = [], []
    hosts: dict[tuple[str, str], _Host] = {}
    for download in selection(names, addresses):
        path = download_folder() / download.file
        agents = list(_AGENTS.get(download.publisher, (_OURS, _DEFAULT)))
        server = download.publisher, download.url.split("/")[2]
        host = hosts.setdefault(server, _Host(agents))
        try:
            if is_pinned_copy(download, path):
                report(f"{download.file}: already there")
            else:
                content = _attempts(download, host, timeout, retries)
                write_files({path: content})
                report(f"{download.file}: {len(content) / 1000:,.0f} kB")
            paths.append(path)
        except _Failure as failure:
            kept = " The earlier copy was kept." * path.is_file()
            failures.append(f"{download.file}: {failure} ({download.url}).{kept}")
    if failures:
        advice = (
            "If an address has moved, give the new one with --addresses, or save the "
            f"file under {download_folder()} by hand."
        )
        total = len(failures) + len(paths)
        heading = f"{len(failures)} of {total} downloads failed."
        raise InputError("\n  ".join([heading, *failures, advice]))
    return paths


def selection(names: Sequence[str], addresses: File | None = None) -> list[Download]:
    """Return the downloads in the named groups, with the user's addresses."""
    for name in names:
        if name not in GROUPS:
            raise InputError(f"Cannot fetch {name!r}. There are: {', '.join(GROUPS)}.")
    own = download_folder() / "addresses.csv"
    downloads = catalog(addresses or (own if own.is_file() else None)).values()
    return [download for download in downloads if set(names) & set(download.groups)]


def is_pinned_copy(download: Download, path: Path) -> bool:
    """Say whether a file is there and has the checksum that is pinned for it."""
    is_there = bool(download.sha256) and path.is_file()
    return is_there and hashlib.sha256(path.read_bytes()).hexdigest() == download.sha256


def _attempts(download: Download, host: _Host, timeout: float, retries: int) -> bytes:
    if host.given_up:
        raise _Failure(f"not tried, since {host.given_up}")
    attempt = 0
    while True:
        try:
            return _checked(download, _get(download, host.agents[0], timeout))
        except _Silence:
            del host.agents[0]
            if not host.agents or attempt == retries:
                host.given_up = "the server was silent"
                raise
        except _Failure as failure:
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
            for chunk in reply.iter_content(1024) if reply.ok else []:
                content += chunk
                bar.update(len(chunk))
                if len(content) > _LARGEST:
                    limit = _LARGEST // MEGABYTE
                    raise _Failure(f"it is larger than the limit of {limit} MB")
                if time.monotonic() > deadline:
                    raise _Failure(
                        "the server is too slow; a longer --timeout allows more"
                    )
    except requests.Timeout:
        raise _Silence(f"there was no answer in {timeout:g} s") from None
    except requests.exceptions.SSLError:
        raise _Failure("the server's certificate could not be verified") from None
    except (requests.RequestException, ValueError):
        reason = "the connection was cut" if content else "the connection failed"
        raise _Failure(reason, 0) from None

    status, wait = reply.status_code, reply.headers.get("Retry-After", "")
    if "statcan" in download.publisher and (status == 409 or content.strip() == b"[]"):
        raise _Failure(STATCAN_CLOSED)
    if not reply.ok:
        reason = f"the server answered {status} {reply.reason}".strip()
        seconds = float(wait) if wait.isdecimal() else 0.0
        raise _Failure(reason, seconds if status in _WORTH_RETRYING else None)
    # If the server gave no length, only a half-written last line betrays a cut.
    is_checked = length or "Transfer-Encoding" in reply.headers or download.sha256
    if (
        download.file.endswith(".csv")
        and not is_checked
        and content[-1:] not in b'\r\n">'
    ):
        raise _Failure("the connection was cut", 0)
    return bytes(content)


def _checked(download: Download, content: bytes) -> bytes:
    """Refuse anything but the pinned bytes, or else a table of the right kind."""
    name = Path(download.file).name
    if re.match(rb"(\xef\xbb\xbf)?\s*<", content):
        raise _Failure("the server sent a web page in place of the data")
    if download.sha256:
        if (found := hashlib.sha256(content).hexdigest()) != download.sha256:
            raise _Failure(f"its SHA-256 checksum is {found}, not {download.sha256}")
        return content
    try:
        if download.groups[0] in RECIPES:
            pool = list(parse_series(content, name).values())
            needs = RECIPES[download.groups[0]].needs.values()
            is_right = any(candidates(need, pool) for need in needs)
        elif download.groups[0] == "nyfed":
            sample = next(iter(parse_series(content, name).values()))
            is_right = sample.attrs["publisher"] == "New York Fed"
        else:
            is_right = any(len(s.rows) > 100 for s in parse_sheets(content, name))
    except InputError as error:
        raise _Failure(f"what came is unusable: {str(error).rstrip('.')}") from None
    if not is_right:
        raise _Failure("what came does not hold the series that were asked for")
    return content
