"""Imports run one way, and the wheel holds what the library and an editor need."""

import ast
import graphlib
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import jedi
import pytest

ROOT = Path(__file__).parent.parent
# Each part may import from the rows above its own, and from no part beside it.
LAYERS = [
    {"core", "_version"},
    {"_errors"},
    {"_dates", "_files", "_findings", "_origin", "_jit", "_parallel"},
    {"_stored", "plots", "statespace"},
    {"_checks"},
    {"_display", "data"},
    {"equations"},
    {"trends"},  # a model, which `estimate` reaches from the next row
    {"hlw", "shadow", "book"},
    {"_saved"},
    {"_suite"},
    {"__init__"},
    {"_cli"},
    {"__main__"},
]
LAYER = {part: row for row, parts in enumerate(LAYERS) for part in parts}
FILTER = {
    f"hlwlib.core.{name}"
    for name in ("checks", "kalman", "optimiser", "smoothers", "system")
}
# A stub lists the names that its package loads lazily, so its imports count too.
FILES = sorted(
    p for p in (ROOT / "hlwlib").rglob("*.py*") if p.suffix in (".py", ".pyi")
)


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = set(map(module_of, FILES))


def imports(path):
    """Yield every imported module, also inside a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = list(path.relative_to(ROOT).parts[: -node.level])
            base = ".".join(filter(None, [*package, node.module]))
            for alias in node.names:
                inner = f"{base}.{alias.name}"
                yield inner if inner in MODULES else base


def part_of(module):
    return [*module.split("."), "__init__"][1]


@pytest.mark.parametrize("path", FILES, ids=lambda p: p.relative_to(ROOT).as_posix())
def test_imports_run_one_way(path):
    own, found = part_of(module_of(path)), set(imports(path))
    others = {part_of(name) for name in found & MODULES} - {own}
    assert all(LAYER[other] < LAYER[own] for other in others), others
    if own in ("statespace", "equations"):  # they know no economics
        assert {x for x in found & MODULES if part_of(x) == "core"} <= FILTER
    if own == "core":
        outside = {name.partition(".")[0] for name in found - MODULES}
        assert outside - sys.stdlib_module_names <= {"numpy", "pandas", "scipy"}
    if own == "data":
        assert "statespace" not in others
    if own == "equations":
        assert "data" not in others
    if own == "statespace":
        assert not {
            name for name in found if name.startswith(("matplotlib", "pathlib"))
        }
    if "fetch" not in path.name:
        outside = {name.partition(".")[0] for name in found}
        assert not outside & {"pooch", "requests", "socket", "urllib", "http"}


def test_a_student_can_read_the_core_whole():
    texts = [p.read_text(encoding="utf-8") for p in ROOT.glob("hlwlib/core/**/*.py")]
    assert 0 < sum(text.count("\n") for text in texts) <= 3000


def test_there_is_no_circle_of_imports():
    graph = graphlib.TopologicalSorter()
    for path in FILES:
        graph.add(module_of(path), *set(imports(path)) & MODULES)
    assert set(graph.static_order()) == MODULES  # a circle raises, and is named


def test_no_module_serves_names_that_tools_cannot_see():
    assert not [
        p for p in FILES if "\ndef __getattr__" in p.read_text(encoding="utf-8")
    ]


def test_help_loads_no_numerical_library():
    program = (
        "import sys, contextlib; from hlwlib._cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "assert not {'numpy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder outside the checkout, with the wheel unpacked into it."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    return folder


def test_the_wheel_carries_the_data_and_none_of_the_books_tools(site):
    program = (
        "import hlwlib, hlwlib.book; print(hlwlib.__file__, len(hlwlib.load('us')));"
        "hlwlib.book.stored('four_economies')"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=site)
    assert printed.decode().strip() == f"{site / 'hlwlib' / '__init__.py'} 251"
    assert (site / "hlwlib" / "_display" / "explorer.js").is_file()
    assert (site / "hlwlib" / "py.typed").is_file()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert not any("jupyter" in n or "sphinx" in n for n in project["dependencies"])


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("import hlwlib; hlwlib.estim", "estimate"),
        ("import hlwlib; hlwlib.estimate(data).summ", "summary"),
        ("from hlwlib import shadow; shadow.samp", "sample"),
        ("from hlwlib import shadow; shadow.sample(data).quant", "quantiles"),
    ],
)
def test_an_editor_completes_the_public_names(site, typed, name):
    project = jedi.Project(site, sys_path=[str(site)])
    offers = jedi.Script(typed, project=project).complete()
    assert [o.module_path.is_relative_to(site) for o in offers if o.name == name] == [
        True
    ]


def test_a_type_checker_sees_the_real_types(site, tmp_path):
    program = (
        "import hlwlib\nfrom hlwlib import shadow\n"
        "reveal_type(hlwlib.estimate(hlwlib.load('us')))\n"
        "reveal_type(shadow.sample(shadow.load()))"
    )
    # Without the other installed packages, which take a long time to check.
    command = [sys.executable, "-m", "mypy", "--no-site-packages", "-c", program]
    options = ["--ignore-missing-imports", "--follow-imports=silent"]
    printed = subprocess.check_output(
        command + options,
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(site)},
        text=True,
    )
    assert '_fit.Fit"' in printed
    assert '.Posterior"' in printed
