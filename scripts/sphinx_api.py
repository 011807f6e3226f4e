"""A Sphinx extension: leave out of the interface's page what nobody wrote."""

from typing import Any

from sphinx.application import Sphinx


def _skip(_: Sphinx, __: str, ___: str, member: object, *rest: object) -> bool | None:
    """Skip a named tuple's field, unless it has a description of its own."""
    filler = str(member.__doc__).startswith("Alias for field number")
    return True if filler else None


def setup(app: Sphinx) -> dict[str, Any]:
    """Have autodoc ask before it lists a member."""
    app.connect("autodoc-skip-member", _skip)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
