"""`make seeds` finds what draws, changes its draws, and reports what then fails."""

import subprocess
import sys

import pytest

from scripts.contents import ROOT

TESTS = """
import subprocess, sys
import numpy as np
import pytest

OWN = 0.6369616873214543  # the first draw of seed 0

@pytest.fixture(scope="module")
def draw():
    return np.random.default_rng(0).random()

def test_lucky(draw):
    assert draw == OWN

def test_equal_seeds_agree_between_processes(draw):
    code = "import numpy as np; print(np.random.default_rng(0).random())"
    assert float(subprocess.check_output([sys.executable, "-c", code])) == draw

def test_draws_nothing():
    pass

@pytest.mark.fixed_seed
def test_stored(draw):
    assert draw == OWN
"""
CHAPTER = """---
jupytext: {text_representation: {extension: .md, format_name: myst}}
---
```{code-cell}
import numpy as np
assert np.random.default_rng(0).random() %s 0.6369616873214543
```
"""


@pytest.mark.fixed_seed  # it sets the seeds itself
def test_a_check_that_holds_for_one_seed_only_is_found(tmp_path):
    files = {"test_it.py": TESTS, "lucky.md": CHAPTER % "==", "ok.md": CHAPTER % "!="}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-m", "scripts.seeds", "--seeds", "2", "--jobs", "1"]
    command += [tmp_path / name for name in files]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    failed = [line for line in run.stdout.splitlines() if line.startswith("FAILED")]
    assert run.returncode == 1 and len(failed) == 4, run.stdout + run.stderr
    assert all("lucky" in line.rpartition("/")[2] for line in failed)
    assert "test_it.py: 2 under 2 seeds" in run.stdout
    assert "ok.md: 1 under 2 seeds" in run.stdout
