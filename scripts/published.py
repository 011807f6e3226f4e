"""Where the book is published, if the build is told, and what its files are called.

``BOOK_REPOSITORY`` names a repository on GitHub, as OWNER/NAME. ``BOOK_ADDRESS`` is the
address of the site, by default that repository's GitHub Pages. A site that is built
with neither works wherever it is put.
"""

import os
import re

from sphinx.errors import ConfigError

from hlwlib._version import __version__

FOLDER = "downloads"
WHEEL = f"hlwlib-{__version__}-py3-none-any.whl"
PDF = "measuring-rstar.pdf"


def repository() -> str:
    """Return OWNER/NAME, or nothing if no repository is set."""
    name = os.environ.get("BOOK_REPOSITORY", "")
    if name and not re.fullmatch(r"[\w.-]+/[\w.-]+", name):
        raise ConfigError(f"BOOK_REPOSITORY must read OWNER/NAME, not {name!r}.")
    return name


def address() -> str:
    """Return the site's address with its last slash, or nothing if it is unknown."""
    if given := os.environ.get("BOOK_ADDRESS"):
        if not re.fullmatch(r"https?://[\w.:-]+(/[\w.~%/-]*)?", given):
            raise ConfigError(
                f"BOOK_ADDRESS must read https://HOST/PATH, not {given!r}."
            )
        return given.rstrip("/") + "/"
    if not repository():
        return ""
    owner, name = repository().split("/")
    host = f"{owner.lower()}.github.io"
    return f"https://{host}/" if name.lower() == host else f"https://{host}/{name}/"


def requirement() -> str:
    """Return what pip is given. It names the file, since hlwlib is not on PyPI."""
    if address():
        return f'"hlwlib[x13] @ {address()}{FOLDER}/{WHEEL}"'
    return f'"./{WHEEL}[x13]"'
