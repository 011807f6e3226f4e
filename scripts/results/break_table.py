"""Simulate Stock and Watson's table further, and write it as a Python module.

The models read no files, so this result does not go to ``data/results``.
"""

import textwrap
from pathlib import Path
from typing import Any

from hlwlib._files import write_files
from hlwlib.hlw import uncertainty

DESIGN: dict[str, Any] = {"n": 500, "trim": 0.15, "replications": 50_000, "seed": 1998}

_HEAD = '''"""Quantiles of the break statistics, from ``make results ONLY=break_table``.

Each paragraph is one of ``_table.LAMBDAS``, with a number for each of
``_table.PROBABILITIES``.
"""

from typing import Any

'''


def source(table: uncertainty.BreakTable) -> str:
    """Return the text of the module, with four significant digits."""
    design = str(DESIGN).replace("'", '"')
    lines = [f"{_HEAD}DESIGN: dict[str, Any] = {design}", "", "QUANTILES = {"]
    for name, quantiles in table.quantiles.items():
        rows = (" ".join(f"{x:.4g}" for x in row) for row in quantiles.to_numpy())
        body = "\n".join(textwrap.fill(row, 88, subsequent_indent="  ") for row in rows)
        lines += [f'    "{name}": """', body, '""",']
    return "\n".join([*lines, "}", ""])


if __name__ == "__main__":
    module = Path(uncertainty.__file__).with_name("_quantiles.py")
    write_files({module: source(uncertainty.simulate_break_table(**DESIGN))})
