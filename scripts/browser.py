"""The built site in a headless browser, served on loopback."""

import contextlib
import functools
import os
import shutil
import threading
from collections.abc import Iterator
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from scripts.contents import ROOT

SITE = ROOT / "_build" / "html"

_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
NO_BROWSER = "Chromium was not found: install it, or set BOOK_BROWSER to its path"


def find_browser() -> str | None:
    """Return the path of Chromium or one of its kin."""
    names = [os.environ["BOOK_BROWSER"]] if "BOOK_BROWSER" in os.environ else _NAMES
    return next(filter(None, map(shutil.which, names)), None)


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


@contextlib.contextmanager
def serve(folder: Path) -> Iterator[str]:
    """Serve a folder, and yield its address."""
    handler = functools.partial(_QuietHandler, directory=str(folder))
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}/"
    finally:
        server.shutdown()
        server.server_close()


@contextlib.contextmanager
def browse(folder: Path = SITE) -> Iterator[tuple[Browser, str]]:
    """Serve a folder, and yield a browser with the folder's address."""
    with serve(folder) as address, sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=find_browser(), args=flags)
        yield browser, address
        browser.close()
