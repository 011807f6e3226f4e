"""Old formats, which kept their warnings as sentences and no findings.

This is the one place that learns anything from the words of a sentence. They are the
words of past releases, so they do not follow a change to those of the checks.
"""

import re
from dataclasses import asdict
from typing import Any

from hlwlib._findings import Finding, finding

# The first that matches gives the code.
_OF_INPUTS = {
    "seasonal_gdp": "^GDP does not look seasonally",
    "seasonal_prices": "^Inflation does not look seasonally",
    "year_on_year": "^Inflation looks like a year-on-year",
    "not_annualised": "^Inflation may not be annualised",
    "nominal_gdp": "^GDP may be nominal",
}
_WORDS = _OF_INPUTS | {
    "pandemic_ignored": r"r\* is distorted by the pandemic|^The sample runs through",
    "not_identified": r"r\* is not identified",
    "positive_slope": r"r\* is no natural rate",
    "wild_c": r"r\* rests on a wild c",
    "implausible_range": r"r\* runs from",
    "far_from_real_rate": r"r\* stays far from",
    "not_converged": r"r\* is not at a max|^The search did not|^Stage 3 did not.*:",
    "unmixed": "^The chains (have not|disagree)|are worth only|^Too few draws were",
    "suspect_input": "be a percentage|code for missing|is a copy|every quarter.$"
    "|but the bound is|^The column .* is not used",
    "seasonal_errors": "^The errors in .* are seasonal",
    "no_covid_indicator": "^The data have no COVID",
    "outdated_edition": "was made for samples",
    "stage_not_converged": "did not converge",
    "kappa_on_bound": "That is harmless",
    "on_bound": "is on its bound",
    "zero_ratio": "^lambda_. is estimated at zero",
    "zero_variance": "is estimated at zero|^Maximum likelihood puts",
    "ratio_above_table": "above Stock and Watson's table",
    "prior_conflict": "^The data disagree with the prior",
    "several_maxima": "^There is more than one maximum",
    "higher_maximum": "higher than the one used",
    "rejected_draws": "of the parameter draws were rejected",
    "no_standard_errors": "^There are no standard errors",
    "other": "",
}
_MANY_STARTS = 50
_OWN_RATE = ("inflation is 400 ×", "Inflation was seasonally adjusted.")
_LACKS = (
    "This folder has format 1, which kept no inputs. So it cannot be fully checked, or "
    "give new standard errors or forecasts: estimate again for those."
)


def recognised(sentence: str) -> Finding:
    """Return the finding that a past release put in these words."""
    code = next(code for code, words in _WORDS.items() if re.search(words, sentence))
    return finding(code, sentence)


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Return ``parameters.json`` of format 1 or 2, with the keys that it lacks."""
    notes, findings = record["notes"], list(map(recognised, record["warnings"]))
    added: dict[str, Any] = {
        "own_rate": any(note.startswith(_OWN_RATE) for note in notes),
        "input_doubts": {
            x.code: x.text for x in map(recognised, notes) if x.code in _OF_INPUTS
        },
    }
    if record["format_version"] == 1:
        findings.append(finding("no_inputs", _LACKS))
        by_default = any(note.startswith("The model is") for note in notes)
        added |= {"kind": "hlw-archived", "defaults": ["model"] * by_default}
    elif record["kind"] == "equations":
        # The search's options were not kept. They matter only if a random start won.
        starts = (
            _MANY_STARTS if any(x.code == "several_maxima" for x in findings) else 1
        )
        given = record["method"] == "given parameters"
        added["search"] = None if given else {"starts": starts, "seed": 0}
        if "anchored" in record:
            added |= {"kind": "anchored-mode", "priors": record["anchored"]["priors"]}
    elif "sampler" in record:
        # Only the thinning that a run ended with was kept, and not what was asked for.
        chosen = record["kind"] != "anchored"
        added["thin"] = record["sampler"]["thin"] if chosen else None
    return record | added | {"findings": list(map(asdict, findings))}
