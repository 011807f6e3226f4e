"""A server on loopback that stands in for every publisher, and can misbehave."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from hlwlib.data import _fetch
from hlwlib.data._catalog import OXFORD, catalog
from hlwlib.data._countries import find_country
from tests.data import helpers

FILES = {f"us/{name}": text.encode() for name, text in helpers.us_files().items()}
FILES[OXFORD] = b"pinned bytes"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        file, files = self.path[1:], self.server.files
        self.server.requests.append(file)
        self.server.agents.append(agent := self.headers["User-Agent"])
        faults = self.server.faults.get(file, [])
        fault = faults.pop(0) if faults else None
        if fault == "silence" or agent.startswith(self.server.stalls_on):
            self.server.done.wait(5)
            return
        if fault is None and file.startswith("countries") and file not in files:
            fault = 404, b"NoRecordsFound"
        status, body = 200, fault if isinstance(fault, bytes) else files.get(file, b"")
        if isinstance(fault, tuple):  # an error with a text, that names no wait
            status, body = fault
        elif isinstance(fault, int):
            status, body = fault, b""
        self.send_response(status)
        if fault == "cut, with no length":
            body = body[:-3]
        else:
            self.send_header("Content-Length", str(len(body)))
        if not isinstance(fault, tuple):
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server, and a download folder in which every address points to it."""
    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.requests, httpd.faults, httpd.waits = [], {}, []
    httpd.agents, httpd.stalls_on, httpd.files = [], (), dict(FILES)
    httpd.done, httpd.folder = threading.Event(), tmp_path
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    home = f"http://127.0.0.1:{httpd.server_port}/"
    checksums = {OXFORD: hashlib.sha256(FILES[OXFORD]).hexdigest()}
    files = catalog(countries=map(find_country, ["Japan", "Estonia"]))
    rows = [(file, home + file, checksums.get(file, "")) for file in files]
    table = helpers.as_csv([("file", "url", "sha256"), *rows])
    helpers.write_all(tmp_path, {"addresses.csv": table})
    monkeypatch.setenv("HLWLIB_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def get(download, *more, real=_fetch._get):
        assert download.url.startswith(home), "a test must stay on loopback"
        return real(download, *more)

    monkeypatch.setattr(_fetch, "_get", get)
    clock = SimpleNamespace(sleep=httpd.waits.append, monotonic=_fetch.time.monotonic)
    monkeypatch.setattr(_fetch, "time", clock)
    yield httpd
    httpd.done.set()
    httpd.shutdown()
    httpd.server_close()
