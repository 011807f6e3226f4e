"""Every count has a limit, which the manual states and which refuses at once."""

import re
from pathlib import Path

import pytest

import hlwlib
from hlwlib import InputError, _parallel, core, equations, hlw, shadow
from hlwlib._cli import main
from hlwlib.shadow import evidence

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

MANUAL = Path(__file__).parents[1] / "book/reference/30-cli.md"


def test_the_manual_states_each_limit_once():
    section = MANUAL.read_text(encoding="utf-8").split("## Limits")[1].split("\n#")[0]
    stated = [
        (name.strip("`"), int(most.replace(",", "")))
        for names, most in re.findall(r"^\| (.+?) \| ([\d,]+) \|", section, re.M)
        for name in names.split(", ")
    ]
    limits = _parallel.LIMITS | {"Numbers in memory": _parallel.MOST_NUMBERS}
    assert sorted(stated) == sorted(limits.items())


@pytest.mark.parametrize(
    "words",
    [
        "estimate absent.csv --draws",
        "estimate absent.csv --starts",
        "replicate absent.xlsx --draws",
        "shadow sample absent.csv --burn",
        "shadow sample absent.csv --chains",
        "shadow sample absent.csv --lags",
        "shadow sample absent.csv --jobs",
        "shadow forecast absent.npz --horizon",
        "shadow filter absent.npz --particles",
        "shadow evidence absent.csv --replications",
        "shadow contest absent.csv --warm-burn",
    ],
)
def test_a_command_refuses_before_it_reads_anything(words, capsys):
    assert main([*words.split(), "1000000000"]) == 2
    error = capsys.readouterr().err
    assert re.fullmatch(r"error: \w+ is limited to .*, and is 1,000,000,000.\n", error)


@pytest.fixture(scope="module")
def results(shared):
    names = {
        "fit": "a492765/estimate",
        "ml": "a492765/equations",
        "sampled": "a492765/equations-posterior",
        "draws": "a6bf234/sample",
    }
    return {k: hlwlib.load_fit(shared / "released" / v) for k, v in names.items()}


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("fit", lambda x: x.standard_errors(10**9)),
        ("fit", lambda x: core.standard_errors(x, 10**9)),
        ("fit", lambda x: x.bootstrap(10**6)),
        ("fit", lambda x: x.bayes(draws=10**6)),
        ("fit", lambda x: x.bayes(n_jobs=10**5)),
        ("fit", lambda x: hlw.diagnostics.maxima(x.stages[0], 10**6)),
        ("fit", lambda x: hlw.uncertainty.simulate_break_table(10**7)),
        ("fit", lambda x: hlw.anchored.sample(x.data, draws=10**6)),
        ("ml", lambda x: x.forecast(10**7)),
        ("sampled", lambda x: x.forecast(10**7)),
        ("sampled", lambda x: equations.shelf("okun").sample(x.data, draws=10**6)),
        ("draws", lambda x: x.forecast(10**7)),
        ("draws", lambda x: x.forecast(1000, paths=10**6)),
        ("draws", lambda x: shadow.sample(x.data, draws=10**6, thin=1)),
        ("draws", lambda x: shadow.real_time(x.data, "2010Q1", paths=10**6)),
        ("draws", lambda x: evidence.particle_filter(x.data, x, particles=10**7)),
        ("draws", lambda x: evidence.impulse_responses(x.data, x, particles=10**6)),
        ("draws", lambda x: evidence.impulse_responses(x.data, x, draws=10**6)),
    ],
)
def test_python_refuses_counts_and_their_products(results, name, call):
    with pytest.raises(InputError, match="is limited to"):
        call(results[name])
