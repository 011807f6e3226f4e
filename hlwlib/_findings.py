"""What a check of an estimate found, as data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Grade = Literal["sound", "weak", "unusable"]
GRADES: tuple[Grade, ...] = ("sound", "weak", "unusable")  # from best to worst

#: Every code, with its grade, from the gravest down. A code means the same in every
#: model, and saved folders hold it, so it is never renamed. The manual explains each.
CODES: dict[str, Grade] = {
    "no_estimate": "unusable",
    "exact_fit": "unusable",
    "runaway": "unusable",
    "pandemic_ignored": "unusable",
    "not_identified": "unusable",
    "positive_slope": "unusable",
    "wild_c": "unusable",
    "implausible_range": "unusable",
    "far_from_real_rate": "unusable",
    "too_wild": "unusable",
    "not_converged": "unusable",
    "useless_band": "unusable",
    "no_band": "unusable",
    "unmixed": "unusable",
    "ignored_column": "weak",
    "suspect_prior": "weak",
    "level_jump": "weak",
    "seasonal_gdp": "weak",
    "seasonal_prices": "weak",
    "year_on_year": "weak",
    "not_annualised": "weak",
    "nominal_gdp": "weak",
    "suspect_input": "weak",
    "seasonal_errors": "weak",
    "no_covid_indicator": "weak",
    "outdated_edition": "weak",
    "wide_band": "weak",
    "no_standard_errors": "weak",
    "wild_real_rate": "weak",
    "prior_sensitive": "weak",
    "lower_bound": "weak",
    "zero_ratio": "weak",
    "zero_variance": "weak",
    "rests_on_start": "weak",
    "ratio_above_table": "weak",
    "stage_not_converged": "weak",
    "higher_maximum": "weak",
    "several_maxima": "weak",
    "rejected_draws": "weak",
    "prior_conflict": "weak",
    "prior_untested": "weak",
    "autocorrelation": "weak",
    "changing_variance": "weak",
    "outlier": "weak",
    "on_bound": "weak",
    "no_inputs": "weak",
    "other": "weak",
    "past_lower_bound": "sound",
    "kappa_on_bound": "sound",
}

#: The codes that a summary prints, and that are never issued as warnings. Nearly every
#: real estimate has one, and a warning that always comes is not read.
CAVEATS = frozenset({
    "useless_band", "no_band", "wide_band", "wild_real_rate", "rests_on_start",
    "prior_sensitive", "prior_untested", "lower_bound", "past_lower_bound",
    "autocorrelation", "changing_variance", "outlier",
})  # fmt: skip


@dataclass(frozen=True)
class Finding:
    """What one check found.

    Attributes
    ----------
    code : str
        A stable name, such as ``"not_identified"``, for a program to test.
    grade : {"sound", "weak", "unusable"}
        The finding is harmless; or it should be quoted with the estimate; or the
        estimate should not be quoted.
    text : str
        The same for a reader, with the numbers and what to try. Its words may change.
    """

    code: str
    grade: Grade
    text: str

    def __post_init__(self) -> None:
        if self.grade not in GRADES:
            raise ValueError(f"a grade is {' or '.join(GRADES)}, not {self.grade!r}")
        if not (isinstance(self.code, str) and isinstance(self.text, str)):
            raise ValueError("the code and the text of a finding are strings")


def finding(code: str, text: str) -> Finding:
    """Return a finding with the grade that its code has."""
    return Finding(code, CODES[code], text)


def gravest_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Sort findings by grade, and within a grade as in `CODES`.

    Those that rule an estimate out keep their order, which has causes before symptoms.
    """
    places = {code: i for i, code in enumerate(CODES)}

    def place(found: Finding) -> tuple[int, int]:
        is_cause = found.grade == "unusable" and found.code != "unmixed"
        own = 0 if is_cause else places.get(found.code, len(places))
        return -GRADES.index(found.grade), own

    return tuple(sorted(findings, key=place))


def unless_known(new: Iterable[Finding], known: Iterable[Finding]) -> list[Finding]:
    """Return the findings whose codes are new."""
    codes = {found.code for found in known}
    return [found for found in new if found.code not in codes]


def for_sentences(sentences: Iterable[str], known: Iterable[Finding]) -> list[Finding]:
    """Return the findings behind the ``warnings`` that a constructor was given."""
    by_text = {found.text: found for found in known}
    return [by_text.get(text) or finding("other", text) for text in sentences]
