"""``note.html``: a front page that stands alone, and the detail behind it."""

from collections.abc import Iterator

import pandas as pd

from hlwlib._display import html, overview
from hlwlib._display.chart import chart
from hlwlib._display.figure import Panel
from hlwlib._display.result import odds
from hlwlib._suite.content import CAUSES, KEY, Content

_WHY = (
    "The previous parameters first read the revised data, and then the new quarters. "
    'New parameters are what estimating again adds. "Other" is sampling noise, and any '
    "change of settings. Each model's folder has a briefing with the news by series."
)


def _signed(x: float) -> str:
    return f"{x:+z.2f}" if pd.notna(x) else "–"


def _estimates(note: Content) -> str:
    """Return the main table."""
    has_change, rows = "change" in note.table, []
    for entry in note.entries:
        row = note.table.loc[entry.name]
        cells = overview.left_out(entry.grade, entry.code)
        if entry.usable:
            *numbers, grade = overview.cells(row, entry.grade)
            change = [_signed(row.change)] if has_change else []
            cells = [*numbers, *change, odds(row.probability_tight), grade]
        rows.append((entry.name, entry.assumes, cells))
    columns = ["r*", "90% band", *["Change"] * has_change, "Tight", "Grade"]
    return html.labelled(["Model, and what it assumes", *columns], rows)


def _changes(note: Content) -> Iterator[str]:
    rows, remarks = [], []
    for entry in [x for x in note.entries if x.usable]:
        row, old = note.table.loc[entry.name], entry.previous
        if not old or old["grade"] == "unusable":
            lack = "was unusable" if old else "has no such model"
            remarks.append(
                f"For {entry.name} no change is given: the previous result {lack}."
            )
            continue
        was = f"was {row.previous_rstar:z.2f} in {row.previous_quarter}"
        was += f", by {old['name']}" * (old["name"] != entry.name)
        cells = [f"<b>{_signed(row.change)}</b>", *map(_signed, row[list(CAUSES)])]
        rows.append((entry.name, was, cells))
        if "why" in old:
            why = old["why"].rstrip(".")
            remarks.append(f"For {entry.name} the cause cannot be given: {why}.")
    yield html.heading("What changed, and why")
    yield html.paragraph(" ".join(note.since))
    if rows:
        yield html.labelled(["Model", "Change", *CAUSES.values()], rows)
        yield html.paragraph(_WHY, kind="aside")
    yield from map(html.paragraph, remarks)


def _findings(note: Content) -> Iterator[str]:
    items = []
    for entry in note.entries:
        texts = entry.findings or ["No check objects."]
        if entry.grade == "unusable":
            row = note.table.loc[entry.name]
            band = f"{row.lower:z.2f} to {row.upper:z.2f}"
            figure = f"It gave {row.rstar:z.2f}, with a band from {band}."
            texts = [texts[0], f"{figure} That should not be quoted."]
        items.append((f"{entry.name}: {entry.grade}", texts))
    yield html.heading("What the checks found")
    yield html.listing(items)
    if note.not_run:
        reasons = "; ".join(
            f"{name}, since {why}" for name, why in note.not_run.items()
        )
        yield html.paragraph(f"Not run: {reasons}.", kind="aside")


def page(note: Content) -> bytes:
    """Return the note as a page."""
    first = note.first_shown
    paths = {name: path[first:] for name, path in note.paths.items()}
    rate = note.real_rate[first:]
    numbers = note.data.apply(pd.to_numeric, errors="coerce")
    parts = [
        '<div class="front">',
        html.paragraph(note.headline, strong=True, kind="lead"),
        html.paragraph(" ".join(note.changes)) * bool(note.changes),
        overview.together(paths, rate),
        _estimates(note),
        html.paragraph(KEY, kind="aside"),
        "</div>",
        overview.apart(paths, rate),
        *(_changes(note) if "change" in note.table else []),
        *_findings(note),
        html.heading("The inputs, as they were read"),
        html.paragraph("\n".join(note.data.attrs.get("notes", [])), kind="aside"),
        chart([Panel(str(x), {"": y}) for x, y in numbers.items()], small=True),
        html.heading("To repeat the run"),
        html.listing((name, [text]) for name, text in note.about.items()),
        *(
            html.paragraph(name, strong=True) + html.preformatted(text, wrapped=True)
            for name, text in note.texts.items()
        ),
    ]
    title, about = note.heading
    return html.page(title, parts, about)
