"""What to say of the columns that a file lacks, and of those that were not used."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from hlwlib.data._inputs.labels import NAMES, STAND_INS
from hlwlib.data._inputs.units import looks_like_growth, typical_step
from hlwlib.data._tables.dates import dates, is_date, periods
from hlwlib.data._tables.headers import DATE_NAMES, Header
from hlwlib.data._tables.numbers import is_number, text
from hlwlib.data._tables.rows import aligned, date_cells
from hlwlib.data._tables.sheets import Sheet, key
from hlwlib.data._tables.words import plain_labels, telling_words

_MOST_NAMED = 40  # unused columns
_NEEDS = {
    "gdp_log": "real GDP",
    "inflation": "prices or inflation",
    "interest": "a short-term interest rate",
}
# What a label's words may be for it to be worth suggesting, best first.
_HINTS = {
    "gdp_log": (r"gdp|\bpib|\bbip|output|\bprodu[ciekt]t?[ot]?\b|^l?y$",),
    "inflation": (
        r"cpi|\bipc|pce|hicp|\binfl?\b|infla|enflas|инфляц|^d?p$",
        r"\b(pri[cx]|pre[cç]|цен)|preis|defl|物価|价格|물가",
    ),
    "interest": (
        r"policy|\bcall|repo\b|overnight|short|money|interbank|bill|funds|ibor|leitzins|"
        r"\b3 ?m|^i$",
        r"rate|\bint[eé]r[eéêè]|juro|zins|taux|\bta[sx]a|rente|faiz|ставка|金利|利率|금리|^r[rs]?$",
    ),
}
# What makes it another series altogether.
_OTHER = re.compile(
    r"\b(ro?w|world|foreign|global|partners?|star|exp|e|tax)\b|expect|forecast|survey|"
    r"exch|c[aâ]mbio|unemp|\bgap|potential|natural rate|neutral|spread|\b(oil|import|"
    r"export|hous|stock|share|commodit|producer|ppi|wage|saving|particip|weights?\b|"
    r"electric|component|consumption exp\w+ (public|private|gov)|capital|invest)"
)
# What makes it the right series in the wrong form, and why.
_UNFIT = {
    "gdp_log": {
        "nominal|^ngdp": "is in current prices",
        "pctchange|yoy": "is a growth rate",
        "percapita": "is per head",
    },
    "inflation": {"yoy": "is over four quarters", "target": "is a target"},
    "interest": {
        r"long|bond|mortgage|\b(\d\d|[2-9]|ten|five) ?y(r|ears?)?\b": "is a long rate",
    },
}
_OFFERS = {
    "inflation_expectations": "{} if it is expected inflation over the next year",
    "inflation_survey": "{} if it is for the long run",
    "interest_survey": "{} if it is the short rate that is expected in the long run",
}


def _words(label: str) -> str:
    """Spell a label as English words with spaces between them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label)
    words = [*plain_labels(re.sub(r"[][()|]", " ", spaced)), *telling_words(spaced)]
    return " ".join(re.findall(r"\w+", " ".join(words)))


def _passes_as(name: str, words: str, values: np.ndarray) -> str | None:
    """Return the name under which a column's values would be right, if there is one."""
    if len(values) < 8 or np.ptp(values) == 0:
        return None
    if name == "interest":
        if re.search(r"growth|pctchange|infl|gdp", words) or np.median(values) > 200:
            return None
        # No bank has set its rate much below -0.75.
        is_real = re.search(r"real|^rr|ex (ante|post)", words) or values.min() < -1.2
        return "real_rate" if is_real else name
    is_level = values.min() > 0 and not looks_like_growth(values)
    step = typical_step(np.log(values)) if values.min() > 0 else np.inf
    is_log = values.max() < 40 and typical_step(values) < 0.03
    if name == "inflation":
        if is_level and is_log and values.max() > 2:
            return None
        if is_level and (values.max() > 50 or step < 0.02):
            return "prices"
        return name if np.mean(values < 0) < 0.6 and "gdp" not in words else None
    if step > 0.04 or "defl" in words:
        return None
    return name if is_log else "gdp" if step > 0.0015 else None  # else 100 × the log


def _candidates(
    name: str, free: Sequence[tuple[Header, int]]
) -> tuple[list[tuple[str, Header, int]], list[str]]:
    """Return the columns that could be an input, best first, and why others cannot."""
    spellings = (name, STAND_INS[name], *NAMES[name], *NAMES[STAND_INS[name]])
    usual = [key(s) for s in spellings if isinstance(s, str)]
    ranked, unfit = [], []
    for header, j in free:
        words = _words(label := text(header.labels[j]))
        hints = [bool(re.search(hint, words)) for hint in _HINTS[name]]
        hints.append(bool(get_close_matches(key(label), usual, cutoff=0.8)))
        is_hinted = any(hints) or (name == "interest" and "yield" in words)
        if not is_hinted or _OTHER.search(words):
            continue
        if why := [why for form, why in _UNFIT[name].items() if re.search(form, words)]:
            unfit.append(f"{header.handle(j)!r} {why[0]}")
        elif ours := _passes_as(name, words, header.values(j).to_numpy()):
            rank = ours == "real_rate", [*hints, True].index(True), len(words) // 20
            ranked.append((rank, (ours, header, j)))
    return [found for _, found in sorted(ranked, key=lambda pair: pair[0])], unfit


def _is_annual(header: Header) -> bool:
    found = [date for date in dates(date_cells(header)[0], header.sheet.place) if date]
    index = periods(found)
    return len(found) > 2 and index.freqstr[0] == "Y" and index.is_unique


def missing_message(names: Sequence[str], headers: Sequence[Header]) -> str:
    """Name every input that has no column, each with the labels that could be it."""
    headers = [h for h in headers if not any(map(is_number, h.labels))] or headers[:1]
    place = headers[0].sheet.file if headers[1:] else headers[0].sheet
    if all(map(_is_annual, headers)):
        return f"{place} has annual rows. The model needs a value for each quarter."
    free = [
        (header, j)
        for header in headers
        for j in range(len(header.labels))
        if not any(j in js for js in header.matches.values())
    ]
    lacking = ", nor for ".join(f"{name} or {STAND_INS[name]}" for name in names)
    listing = "; ".join(header.listing() for header in headers[:8])
    sentences, options = [f"{place} has no column for {lacking}."], []
    sentences.append(f"Its labels are {listing}.")
    for name in names:
        found, unfit = _candidates(name, free)
        if not found:
            reasons = f" ({'; '.join(unfit[:3])})" * bool(unfit)
            sentences.append(f"None looks like {_NEEDS[name]}{reasons}: add that.")
            options.append(f"--column {name}=LABEL")
            continue
        ours, header, j = found[0]
        free = [(h, k) for h, k in free if h is not header or k != j]
        handles = list(dict.fromkeys(h.handle(k) for _, h, k in found))
        others = ", ".join(map(repr, handles[1:5]))
        others = f" (or else {others})" * bool(others)
        sentences.append(f"The likeliest for {ours} is {header.handle(j)!r}{others}.")
        options.append(header.option(ours, j))
    advice = (
        f"Rename the column, or map it (columns= in Python) with {' '.join(options)}"
    )
    return " ".join([*sentences, advice])


def _unused(header: Header) -> list[int]:
    """Return the columns that hold something, and give neither inputs nor dates."""
    used = {j for js in header.matches.values() for j in js} | {*date_cells(header)[1]}
    body, found = header.sheet.rows[header.row + 1 :], []
    for j, label in enumerate(header.labels):
        cells = [row[j] for row in body if row[j] != ""]
        is_dates = key(label) in DATE_NAMES.split() or all(map(is_date, cells))
        counts_rows = label == "" and (header.values(j).diff().dropna() == 1).all()
        found += [j] * (j not in used and not is_dates and not counts_rows)
    return found


def unused_notes(
    sheets: Sequence[Sheet],
    found: Sequence[Header],
    used: Sequence[Header],
    wanted: Sequence[str],
) -> list[str]:
    """Name the sheets and columns that were passed over, and offer any expectations."""
    read = {header.sheet.name: aligned(header) for header in used}
    taken = {name for header in used for name in header.matches}
    columns, offers = [], []
    for header in (read.get(h.sheet.name, h) for h in found):
        is_read = header.sheet.name in read
        for j in _unused(header if is_read else Header(header.sheet, header.row, {})):
            label = repr(header.handle(j)) if header.labels[j] else f"column {j + 1}"
            columns += [
                label + f" in {header.sheet.name!r}" * (len(read) > 1)
            ] * is_read
            words = _words(text(header.labels[j]))
            if re.search(r"\b(exp|expect\w*|survey|forecast)\b", words):
                names = [n for n in _expected(words) if n in wanted and n not in taken]
                if names and len(header.values(j)) > 1:
                    options = ", or ".join(
                        _OFFERS[n].format(header.option(n, j)) for n in names
                    )
                    offers.append(f"To use {label}, give {options}.")
    if len(columns) > _MOST_NAMED:
        columns[_MOST_NAMED:] = [f"and {len(columns) - _MOST_NAMED} more"]
    idle = [repr(s.name) for s in sheets if s.rows and s.name not in read]
    notes = [f"Columns that were not used: {', '.join(columns)}."] * bool(columns)
    notes += [f"Sheets or files that were not used: {', '.join(idle)}."] * bool(idle)
    return notes + offers[:3]


def _expected(words: str) -> list[str]:
    """Return the inputs that a column of expectations could be."""
    if re.search(_HINTS["inflation"][0], words):
        return ["inflation_expectations", "inflation_survey"]
    return ["interest_survey"] * bool(re.search(_HINTS["interest"][0], words))
