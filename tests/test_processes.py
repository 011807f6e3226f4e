"""A kill, Ctrl-C and an unusable home folder, each in a process of its own."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

# The tasks tell of their start, and the workers hold the pipe open while they live.
WORKERS = """
import time
from hlwlib._parallel import run_many

def work(_):
    print("started", flush=True)
    time.sleep(60)
    print("still working", flush=True)

def run(_):
    return len(list(run_many(work, range(2), label="", n_jobs=2)))

from hlwlib import _cli
_cli._run = run
_cli.command()
"""
# Ctrl-C arrives where the compiler's C++ calls back, and no exception can get out.
COMPILER = """
import signal, sys
from numba.core.codegen import JITCodeLibrary as Library
from hlwlib._cli import command

def hook(*_):
    signal.raise_signal(signal.SIGINT)

Library._object_compiled_hook = hook
sys.argv[1:] = ["shadow", "sample", "us"]
sys.exit(command())
"""


@pytest.fixture
def start():
    started = []

    def start(program, **variables):
        # A job in the background inherits an order to ignore Ctrl-C.
        heed = "import signal; signal.signal(2, signal.default_int_handler)\n"
        process = subprocess.Popen(
            [sys.executable, "-c", heed + program],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"TQDM_DISABLE": "1"} | variables,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process, suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def test_workers_end_with_a_killed_parent(start):
    process = start(WORKERS)
    assert process.stdout.readline().startswith("started")
    process.kill()
    assert "still working" not in process.communicate(timeout=120)[0]


def test_ctrl_c_among_workers_gives_one_word(start):
    process = start(WORKERS)
    assert process.stdout.readline().startswith("started")
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=120)[1] == "interrupted\n"


def test_ctrl_c_in_the_compiler_gives_one_word(start, tmp_path):
    process = start(COMPILER, NUMBA_CACHE_DIR=str(tmp_path))
    assert process.communicate(timeout=300) == ("", "interrupted\n")
    assert process.returncode == 130


def test_chains_are_judged_without_a_home_folder(start, tmp_path):
    (tmp_path / "file").touch()
    home = str(tmp_path / "file/home")
    program = (
        "import numpy as np; from hlwlib.statespace._summaries import convergence\n"
        "print(round(convergence(np.random.default_rng(0).random((2, 500)))[0], 1))"
    )
    process = start(program, HOME=home, XDG_CACHE_HOME=home)
    assert process.communicate(timeout=300)[0] == "1.0\n"
