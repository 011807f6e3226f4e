"""A pytest plugin: the kernels in which nbval runs the snapshots, and their order.

The comparison is nbval's own. ``pyproject.toml`` loads this file for every run of
pytest, so it imports the book's tools only once it has notebooks to run.
"""

import functools
import tempfile

import nbval.kernel
import pytest


def _prepare_kernels(config: pytest.Config) -> None:
    """Keep the kernels apart from the user's files, and from another worker's."""
    from scripts.contents import environment
    from scripts.execute import sockets

    scratch, patch = tempfile.TemporaryDirectory(), pytest.MonkeyPatch()
    config.add_cleanup(scratch.cleanup)
    config.add_cleanup(patch.undo)
    # Downloads would change the numbers, and a shared history file can be locked.
    private = {"HLWLIB_DATA": f"{scratch.name}/data", "IPYTHONDIR": scratch.name}
    for name, value in (environment() | private).items():
        patch.setenv(name, value)
    manager = functools.partial(nbval.kernel.KernelManager, **sockets(scratch.name))
    patch.setattr(nbval.kernel, "KernelManager", manager)


def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> None:
    """Run the notebooks last, from the longest down, so the workers end together."""
    if not any(item.path.suffix == ".ipynb" for item in items):
        return
    from scripts.execute import seconds
    from scripts.snapshots import chapters, snapshot_path

    _prepare_kernels(config)
    took = {snapshot_path(chapter).name: seconds(chapter) for chapter in chapters()}
    items.sort(key=lambda i: (i.path.suffix == ".ipynb", -took.get(i.path.name, 0)))
