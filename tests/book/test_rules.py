"""What every chapter owes a reader: its experiments, its results and its sources."""

import ast
import re

import jupytext
import pytest

from scripts import execute
from scripts.contents import ROOT, pages

CHAPTERS = [page for page in pages() if page.number]
HEART = [p for p in CHAPTERS if p.path.parent.name in ("foundations", "procedure")]


def each(chapters):
    return pytest.mark.parametrize("page", chapters, ids=lambda p: p.path.stem)


def tags(cell):
    return cell.metadata.get("tags", [])


def code_cells(page):
    return [c for c in jupytext.read(page.path).cells if c.cell_type == "code"]


def with_outputs(page):
    """Return all of a chapter's cells, with the outputs of its last run."""
    runs = iter(execute.executed(page.path).cells)
    cells = jupytext.read(page.path).cells
    for cell in cells:
        cell["outputs"] = next(runs).outputs if cell.cell_type == "code" else []
    return cells


def calls(tree):
    """Return the name of each function or method that is called."""
    found = (node.func for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [getattr(f, "id", None) or getattr(f, "attr", "") for f in found]


EXPERIMENT = re.compile(
    r"(\w+_)?(fit|estimate|simulate|smooth|filter|minimize|bootstrap|test)(_\w+)?"
    r"|sample|loglike|normal|standard_normal|standard_errors|stored|load"
)


def experiments(source):
    """Return what a cell does beyond quoting and asserting."""
    tree = ast.parse(source)
    blocks = (ast.FunctionDef, ast.While)
    found = [type(node).__name__ for node in ast.walk(tree) if isinstance(node, blocks)]
    return found + [f for f in calls(tree) if EXPERIMENT.fullmatch(f)]


@each(CHAPTERS)
def test_a_removed_cell_only_quotes_and_asserts(page):
    for cell in code_cells(page):
        if "remove-cell" in tags(cell):
            assert not experiments(cell.source), cell.source
        else:
            assert "quote" not in calls(ast.parse(cell.source)), cell.source


def test_a_hidden_experiment_is_noticed():
    assert experiments("quote('.2f', x=hlw.fit_stage(model).loglike)") == ["fit_stage"]
    assert not experiments("quote('.2f', x=fit.rstar.mean())")


def stored_behind_figures(cells):
    """Yield each figure's caption, with the stored results that its data came from."""
    origins = {}

    def read(node):
        names = {
            n.id
            for n in ast.walk(node)
            if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)
        }
        direct = re.findall(r"\bstored\('(\w+)'\)", ast.unparse(node))
        return set(direct).union(*(origins.get(name, ()) for name in names))

    for cell in cells:
        used = set()
        for statement in ast.parse(cell.source).body:
            written = {getattr(statement, "name", None)}
            local = set()
            for node in ast.walk(statement):
                if isinstance(node, ast.comprehension):
                    local |= {getattr(n, "id", None) for n in ast.walk(node.target)}
                elif isinstance(node, ast.arg):
                    local.add(node.arg)
                elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    written.add(node.id)
            if isinstance(statement, ast.FunctionDef):
                local |= written - {statement.name}
            elif isinstance(statement, ast.For):
                origins |= dict.fromkeys(written, ())
            outer, origins = origins, origins | dict.fromkeys(local, ())
            found = read(statement)
            origins = outer | dict.fromkeys(written - local, found)
            filled = re.findall(
                r"(\w+)(?:\[.*\] = |\.append\()", ast.unparse(statement)
            )
            for name in set(filled) - local:
                origins[name] = found.union(origins.get(name, ()))
            used |= found
        if figure := cell.metadata.get("mystnb", {}).get("figure"):
            yield figure["caption"], used


@each(CHAPTERS)
def test_a_figure_from_stored_results_names_the_command(page):
    for caption, used in stored_behind_figures(code_cells(page)):
        said = re.search(r'Stored results: `make results ONLY="?([\w ]+)"?`', caption)
        named = set(said[1].split() if said else [])
        assert used <= named, caption
        for name in named:
            assert (ROOT / "scripts" / "results" / f"{name}.py").exists()


def test_stored_results_are_followed_into_a_figure():
    cells = jupytext.reads(
        "# %%\nrun = stored('a')\nrows = {}\nfor k in run.tables: rows[k] = 1\n"
        "# %%\nplot(rows)\n# %%\nrows = {}\nplot(rows)",
        "py:percent",
    ).cells
    for cell in cells[1:]:
        cell.metadata["mystnb"] = {"figure": {"caption": ""}}
    assert [used for _, used in stored_behind_figures(cells)] == [{"a"}, set()]


def printed(cell):
    """Return the text of a cell's outputs that a reader sees."""
    if "remove-cell" in tags(cell):
        return ""
    shown = [o.get("data", {}) for o in cell.outputs]
    tables = [data.get("text/plain", "") for data in shown if "image/png" not in data]
    return "\n".join([o.get("text", "") for o in cell.outputs] + tables)


@each(CHAPTERS)
def test_every_table_is_shown_one_way(page):
    for cell in with_outputs(page):
        if text := printed(cell):
            untidy = r"\b(?:NaN|nan)\b|dtype|(?<![\w.])[-−]0\.0+(?!\d)"
            assert not re.findall(untidy, text), cell.source
            for output in cell.outputs:
                html = output.get("data", {}).get("text/html", "")
                # A summary sets each of its tables under a heading.
                titles = html.count("<caption>") + html.count("</strong></p>\n<div")
                assert html.count('class="dataframe"') <= titles, cell.source
                is_warning = output.get("name") == "stderr"
                assert not is_warning or "expected-warning" in tags(cell), cell.source


def is_among(value, text):
    """Tell whether a text has a value, or a number that rounds to it."""
    value, text = (s.replace("−", "-").replace(",", "") for s in (value, text))
    if not (number := re.fullmatch(r"[-+]?\d+(?:\.(\d+))?(%?)", value)):
        return value in text
    half = 0.5001 * 10.0 ** -len(number[1] or "")
    found = re.findall(r"(?<![\w.])(-?\d+(?:\.\d+)?)(%?)", text)
    return any(
        abs(
            abs(float(x)) * (100 if number[2] > unit else 1)
            - abs(float(value.strip("%")))
        )
        <= half
        for x, unit in found
    )


def test_a_quoted_number_is_found_only_where_it_is_printed():
    assert is_among("−0.07", "a_r -0.0741") and is_among("53%", "below 0.531")
    assert not is_among("0.08", "a_r -0.0741") and not is_among("2008Q4", "2008")


@each(HEART)
def test_every_quoted_result_is_printed_where_a_reader_sees_it(page):
    unseen, section = {}, ""
    for cell in with_outputs(page):
        if re.search(r"^## ", cell.source, re.M) and cell.cell_type == "markdown":
            section = ""
        section += "\n" + printed(cell)
        for output in cell.outputs:
            if about := output.get("metadata", {}).get("scrapbook"):
                value = output.data[about["mime_prefix"] + "text/plain"][1:-1]
                if not is_among(value, section):
                    unseen[about["name"]] = value
    assert not unseen


@each([p for p in HEART if "hlwlib.load(" in p.text])
def test_one_cell_sets_the_economy_and_the_sample(page):
    (cell,) = (c for c in code_cells(page) if "parameters" in tags(c))
    assert re.fullmatch(r'ECONOMY, END = "\w+", "\d{4}Q\d".*', cell.source)
    assert "hlwlib.load(ECONOMY)" in page.text
