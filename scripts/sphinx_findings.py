"""A Sphinx extension: the directive ``{findings}``, the manual's table of findings.

The codes, their order, their grades and the limits are the library's own. A code that
has no words here stops the build.
"""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from hlwlib import _findings
from hlwlib._checks import inputs, priors, residuals, rstar
from hlwlib.core.stage import BOUNDS
from hlwlib.equations import _checks as written
from hlwlib.equations import _draws
from hlwlib.hlw import _checks as stages
from hlwlib.statespace._summaries import MAX_RHAT, MIN_ESS

_ANCHOR = "Try `--model anchored`"

#: What each code means, and what to do next.
WORDS = {
    "no_estimate": (
        "The last estimate is not a number",
        "Check that the data reach that quarter, and give each trend a normal start",
    ),
    "exact_fit": (
        "Equations: one that has a shock forecasts its series without error",
        "Lag or drop the regressor that was computed from that series",
    ),
    "runaway": (
        f"Equations: unobserved series are over {written.RUNAWAY:g} times the size of "
        "the data, and cancel",
        "Give the trend a drift",
    ),
    "pandemic_ignored": (
        f"A residual in 2020Q2 to Q4 is beyond {residuals.FARTHEST:g} standard "
        "deviations, or the three stages have neither κ nor the COVID indicator there",
        "End in 2019Q4, use `hlw2023`, or give the shock fat tails",
    ),
    "not_identified": (
        f"Three stages: `a_r` is −{-BOUNDS['a_r'][1]} or flatter; or the mean of r\\* "
        f"has a standard error above {stages._WIDEST_ERROR:g}, even with the gap "
        f"known; or $\\sigma_z$ is above {stages._LONGEST_STEP:g}",
        f"{_ANCHOR}, or fix `a_r`",
    ),
    "positive_slope": (
        "Three stages: `a_r` is positive",
        "Restore its bound, or fix it",
    ),
    "wild_c": (
        "Three stages: `c` is outside {:g} to {:g}".format(*stages._TAME_C),
        "Add `--fix c=1`",
    ),
    "implausible_range": (
        f"r\\* leaves the range from −{-rstar.PLAUSIBLE[0]:g} to "
        f"{rstar.PLAUSIBLE[1]:g} percent",
        "Check the data's units, and then the findings above",
    ),
    "far_from_real_rate": (
        f"The median of $r - r^*$ is over {rstar.FARTHEST:g} from zero in the last "
        "twenty years, or for the three stages in any twenty",
        "Check expected inflation, or start later",
    ),
    "too_wild": (
        "The trend model: half of the last year has values beyond its `limit`",
        "End the sample before them",
    ),
    "not_converged": (
        "The last search stopped short of a maximum",
        "Change the starting values, or add bounds or priors",
    ),
    "useless_band": (
        f"The last 90% band is wider than ±{rstar.WIDEST_WEAK:g}",
        f"{_ANCHOR}, or a longer sample",
    ),
    "no_band": (
        f"The last 90% band is narrower than ±{rstar.NARROWEST:g}",
        "Give r\\* a shock, or an uncertain start",
    ),
    "unmixed": (
        f"An R-hat reaches {MAX_RHAT}, or an effective sample is below {MIN_ESS}. "
        "These are looser than the 1.01 and 400 of {cite:t}`vehtari2021`",
        "Raise `burn`, and `draws` or `thin`",
    ),
    "ignored_column": (
        "Equations: a column has the name of a definition or a parameter, or that of "
        "an unobserved series in another case. It is not read",
        "Rename one of the two",
    ),
    "suspect_prior": (
        "Equations: a prior's arguments look like a mean and a standard deviation, as "
        "in `beta(0.7, 0.1)`",
        "Name them: `beta(mean=0.7, sd=0.1)`, or `beta(a=0.7, b=0.1)`",
    ),
    "level_jump": (
        f"GDP or the price level jumps in one quarter by {inputs._LEAST_JUMP:g}% or "
        f"more, and by {inputs._JUMP_SDS:g} standard deviations, outside the pandemic",
        "If it is a new base year, rescale the earlier quarters",
    ),
    "seasonal_gdp": ("GDP has a strong seasonal pattern", "Add `--adjust gdp`"),
    "seasonal_prices": ("Inflation has one", "Add `--adjust prices`"),
    "year_on_year": (
        "Inflation looks like a rate over four quarters",
        "Give the price index instead",
    ),
    "not_annualised": (
        "Inflation looks like a quarterly or monthly rate",
        "Annualise it, or give the price index",
    ),
    "nominal_gdp": ("GDP's growth rises with inflation", "Give real GDP"),
    "suspect_input": (
        "Shadow rate: a column seems to be in other units, constant, a copy, misnamed "
        "or below the bound",
        "Check that column",
    ),
    "seasonal_errors": (
        "Three stages: the residuals differ by quarter of the year",
        "Use adjusted data, or `--adjust`",
    ),
    "no_covid_indicator": (
        "Three stages: the COVID indicator is missing, so only κ allows for 2020",
        "Add a column `covid`, from {func}`~hlwlib.data.covid_indicator`",
    ),
    "outdated_edition": (
        "Three stages: only the indicator allows for 2020, and the sample runs on",
        "Use `hlw2023`",
    ),
    "wide_band": (
        f"The last 90% band is wider than ±{rstar.WIDEST_SOUND:g}",
        "Quote the band, and compare other models",
    ),
    "no_standard_errors": (
        "Three stages: nearly all draws of the parameters were rejected, or the data "
        "cannot tell two parameters apart",
        "Fix a parameter, or use `--bayes`",
    ),
    "wild_real_rate": (
        f"In the last twenty years the real rate's standard deviation is above "
        f"{rstar.WILDEST:g}, and that of r\\* is under {rstar.FLATTEST:.0%} of it",
        "Check expected inflation, or start after the wildest years",
    ),
    "prior_sensitive": (
        f"Another prior moves the last r\\* by more than {priors.MOST_MOVE}",
        "Quote the range",
    ),
    "lower_bound": (
        f"The rate was stuck near zero in {rstar._LONG_SPELL} of the last 40 quarters, "
        "or in as many that include the last. In the trend model, as many were missing "
        "for being at the bound",
        "Compare the shadow-rate model, or the anchored one with `--lower-bound`",
    ),
    "zero_ratio": (
        "Three stages: a break test gives a ratio of zero",
        "Impose a small one, and compare",
    ),
    "zero_variance": (
        "A standard deviation is estimated at zero",
        "Fix it at a plausible value, or give it a prior",
    ),
    "rests_on_start": (
        f"A start that is 1 higher raises the last r\\* by over {rstar.MOST_START}",
        "Try another start, or a less certain one",
    ),
    "ratio_above_table": (
        "Three stages: a statistic is above Stock and Watson's table, so the ratio is "
        "held at the table's end",
        "Look for a break in the data, or impose a larger ratio",
    ),
    "stage_not_converged": (
        "Three stages: a search stopped short, and its best point is used",
        "Lengthen the sample, or fix a parameter that has run away",
    ),
    "higher_maximum": (
        "Three stages, with `starts`: a stage has a higher maximum than the one used",
        "Impose the ratio that it leads to, and compare",
    ),
    "several_maxima": (
        "Equations, with `starts`: a random start led higher than the declared one",
        "Raise `starts` until no higher one appears",
    ),
    "rejected_draws": (
        "Three stages: most draws of the parameters were rejected",
        "Compare the bootstrap, or `--bayes`",
    ),
    "prior_conflict": (
        f"A median is in a tail to which its prior gives under {_draws._FAR_TAIL:.1%}",
        "Check the data's units, and widen that prior",
    ),
    "prior_untested": (
        "One of the other priors gave no estimate",
        "Estimate with it yourself",
    ),
    "autocorrelation": (
        f"Ljung and Box's test of {residuals.LAGS} lags has $p < {residuals.LEVEL}$, "
        f"and a correlation exceeds {residuals.MOST_CORRELATION}",
        "Compare a later start, or another lag",
    ),
    "changing_variance": (
        "The residuals' variances in the first and last third differ by a factor above "
        f"{residuals.MOST_RATIO:g}, with $p < {residuals.LEVEL}$",
        "Compare a later start, or shocks that change in size",
    ),
    "outlier": (
        f"A residual is beyond {residuals.FARTHEST:g} standard deviations",
        "Check the data there, and compare a sample without it",
    ),
    "on_bound": ("A parameter is on its bound", "Move the bound, and compare"),
    "no_inputs": (
        "The folder has format 1, which kept no inputs to check",
        "Estimate again",
    ),
    "other": (
        "A sentence that was given to a constructor, or one from an old folder",
        "Read its text",
    ),
    "past_lower_bound": (
        "The rate was stuck near zero, but too long ago for `lower_bound`",
        "For those years, compare the shadow-rate model",
    ),
    "kappa_on_bound": (
        "Three stages: a κ is on its bound of 1",
        "You can drop its window",
    ),
}


def table() -> str:
    """Return the table in Markdown."""
    rows = ["| Code and grade | Meaning, and the next step |", "|---|---|"]
    for code, grade in _findings.CODES.items():
        meaning, step = WORDS[code]
        kind = ", a caveat" if code in _findings.CAVEATS else ""
        rows.append(f"| `{code}`<br>{grade}{kind} | {meaning}.<br>**Next:** {step}. |")
    return "\n".join(rows)


class Findings(SphinxDirective):
    """Put the table into the page."""

    def run(self) -> list[nodes.Node]:
        """Return it, and have the page read again when a check changes."""
        sources = (_findings, inputs, priors, residuals, rstar, stages, _draws)
        for path in (__file__, *(module.__file__ for module in sources)):
            self.env.note_dependency(str(path))
        return self.parse_text_to_nodes(table())


def setup(app: Sphinx) -> dict[str, bool]:
    """Add the directive."""
    app.add_directive("findings", Findings)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
