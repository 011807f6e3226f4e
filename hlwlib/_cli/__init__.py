"""The ``hlwlib`` command.

Each subcommand is a module of this package with ``configure(parser)`` and
``run(args) -> int``. Only the one that is asked for is imported.
"""

import argparse
import contextlib
import gc
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

import hlwlib
from hlwlib._version import __version__

COMMANDS = {
    "estimate": "estimate r* by the Holston-Laubach-Williams method",
    "suite": "run every model that the data allow, and write a note",
    "update": "repeat a saved run on new data, and say why r* moved",
    "compare": "set saved estimates side by side",
    "prepare": "turn publishers' files into model inputs",
    "fetch": "download data, or list what there is to download",
    "replicate": "re-estimate a New York Fed workbook and compare",
    "shadow": "run the Johannsen-Mertens shadow-rate model",
}


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a letter
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        print(end="", flush=True)
        return status
    except SystemExit:  # as after --help, which should not wait for NumPy to load
        raise
    except BrokenPipeError:  # the reader has left, as `head` does
        return 141
    except (hlwlib.InputError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'Out of memory.'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        _drop_unwritten_output()


def command() -> int:
    """Run `main` as a process of its own."""
    # Imports make a million objects that live to the end. Searching them for garbage,
    # again and again and once more at exit, would take a quarter of the time.
    gc.set_threshold(200_000)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _stop)
        # joblib's helper process tidies up after _stop, and need not say so.
        sys.warnoptions.append("ignore:resource_tracker")
    status = main()
    gc.freeze()
    return status


def _stop(*_: object) -> None:
    """Answer Ctrl-C by leaving at once, which no saved result suffers from.

    An exception would not do: the compiler swallows it, or makes another of it.
    """
    if module := sys.modules.get("multiprocessing.process"):
        for worker in module.active_children():
            worker.terminate()
    with contextlib.suppress(OSError):
        os.write(2, b"\n" * os.isatty(2) + b"interrupted\n")
    os._exit(130)


def _drop_unwritten_output() -> None:
    """Close a stream that takes no more, or Python would try it again at exit."""
    for stream in filter(None, [sys.stdout, sys.stderr]):
        try:
            stream.flush()
        except OSError:
            with contextlib.suppress(OSError):
                stream.close()


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="hlwlib", description="Measure r*, the natural rate of interest."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if words[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(words)

    from hlwlib._parallel import LIMITS, check_count  # --help need not load joblib

    for name, value in vars(args).items():
        if name in LIMITS and value is not None:
            check_count(name, value, least=value)  # the least depends on the command
    with warnings.catch_warnings():
        warnings.showwarning = _print_warning
        return int(args.run(args))
