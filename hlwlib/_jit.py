"""Compilation of the hot loops."""

import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

try:
    import numba
    from numba.core import event
    from numba.extending import register_jitable
except ImportError:
    COMPILING = False
else:
    #: False if numba is absent or switched off. The loops then run as plain Python.
    COMPILING = not vars(numba.config)["DISABLE_JIT"]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, fuse: bool = True) -> Function:
    """Compile a function with numba, and cache the result where that is possible.

    The compiled code releases Python's lock, so threads can share the cores, and
    divides by zero as NumPy does. Products and sums may ``fuse``, but NaN keeps
    its meaning: it marks missing data.
    """
    if not COMPILING:
        return function
    options: dict[str, Any] = {
        "nogil": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": {"contract"} if fuse else False,
    }
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # No folder can be written: compile again in every process.
        return cast(Function, numba.njit(**options)(function))


def inner(function: Function) -> Function:
    """Let compiled code call a function, which stays plain Python for other callers.

    That spares numba the code that converts Python's arguments, which for a large
    named tuple takes longer to compile than the function itself.
    """
    if not COMPILING:
        return function
    options = {"error_model": "numpy", "fastmath": {"contract"}}
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **options)(function))


@contextmanager
def announced(what: str, wait: str) -> Iterator[None]:
    """Say on standard error if a call has to compile, unless TQDM_DISABLE is set."""
    if not COMPILING:
        yield
        return

    class Notice(event.Listener):
        silent = bool(os.environ.get("TQDM_DISABLE"))

        def on_start(self, event: Any) -> None:
            if not self.silent:
                text = f"Compiling {what}. This takes about {wait}, and is done once."
                print(text, file=sys.stderr, flush=True)
            self.silent = True

        def on_end(self, event: Any) -> None:
            pass

    collecting = gc.isenabled()
    gc.disable()  # it would search the compiler's many objects again and again
    try:
        with event.install_listener("numba:compile", Notice()):
            yield
    finally:
        if collecting:
            gc.enable()
