"""Drive an ordinary Firefox by WebDriver BiDi. Playwright needs a build of its own."""

import contextlib
import itertools
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

import websocket


class Firefox:
    """One tab. ``errors`` gathers what its scripts throw or log as errors."""

    def __init__(self, address: str) -> None:
        self._socket = websocket.create_connection(
            f"{address}/session", 300, suppress_origin=True, http_no_proxy=["127.0.0.1"]
        )
        self._numbers = itertools.count(1)
        self.errors: list[str] = []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._tab = self._send("browsingContext.create", type="tab")["context"]

    def _send(self, method: str, **params: Any) -> Any:
        number = next(self._numbers)
        self._socket.send(
            json.dumps({"id": number, "method": method, "params": params})
        )
        while (reply := json.loads(self._socket.recv())).get("id") != number:
            if reply["params"]["level"] == "error":
                self.errors.append(reply["params"]["text"])
        if reply["type"] == "error":
            raise RuntimeError(f"Firefox refused {method}: {reply['message']}")
        return reply["result"]

    def resize(self, width: int, height: int) -> None:
        """Set the size of the window's inside."""
        size = {"width": width, "height": height}
        self._send("browsingContext.setViewport", context=self._tab, viewport=size)

    def goto(self, url: str) -> None:
        """Load a page."""
        self._send(
            "browsingContext.navigate", context=self._tab, url=url, wait="complete"
        )

    def evaluate(self, function: str) -> Any:
        """Call a JavaScript function in the page, and return what it gives."""
        done = self._send(
            "script.evaluate",
            expression=f"Promise.resolve((\n{function}\n)()).then(JSON.stringify)",
            target={"context": self._tab},
            awaitPromise=True,
        )
        if done["type"] == "exception":
            raise RuntimeError(done["exceptionDetails"]["text"])
        return json.loads(done["result"]["value"])


@contextlib.contextmanager
def launch() -> Iterator[Firefox]:
    """Start Firefox without a window, on a new profile."""
    if not (program := shutil.which("firefox") or shutil.which("firefox-esr")):
        sys.exit("Firefox was not found: install it, or put it on the path.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        options = ["--headless", "--profile", profile, "--remote-debugging-port", "0"]
        with subprocess.Popen(
            [program, *options],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                lines = (line for line in process.stderr or () if "ws://" in line)
                if not (line := next(lines, "")):
                    sys.exit("Firefox stopped before it could be driven.")
                yield Firefox(line.split()[-1])
            finally:
                process.terminate()
