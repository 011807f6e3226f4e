"""``hlwlib estimate``: from a data set or a file to r*."""

import argparse
import shlex
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from hlwlib import equations, hlw, trends
from hlwlib._cli._questions import Asking, add_question_arguments
from hlwlib._cli._source import Columns, add_source_arguments, read_source
from hlwlib._dates import FREQUENCIES
from hlwlib._errors import EstimationWarning, InputError, warn_all
from hlwlib._files import check_out
from hlwlib._origin import annotate, origin
from hlwlib.core.median_unbiased import STATISTICS
from hlwlib.core.settings import METHODS
from hlwlib.data._inputs.checks import SURVEYS
from hlwlib.data._inputs.labels import NAMES
from hlwlib.equations._model import named
from hlwlib.hlw._accelerator import check_draws
from hlwlib.hlw._estimate import estimate
from hlwlib.hlw.anchored._model import GAP
from hlwlib.hlw.anchored._results import mode

# The options that only the three stages have, with their defaults.
_STAGED: dict[str, Any] = {
    "method": "hlw",
    "statistic": "EW",
    "profile": [],
} | dict.fromkeys(["lambda_g", "lambda_z", "fix", "bound", "kappa", "textbook"])
_CHAINS = 4


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source_arguments(parser)
    add = parser.add_argument
    add(
        "--model",
        metavar="M",
        help=f"{', '.join(hlw.EDITIONS)}, anchored, trends, a file of equations, or "
        f"one of {', '.join(equations.SHELF)} (default: a workbook's own; else "
        "hlw2017 if the sample ends before 2020, and hlw2023 if later)",
    )
    add("--start", metavar="Q", help="the sample's first quarter, such as 1961Q1")
    add("--end", metavar="Q", help="the last quarter; one without GDP is a nowcast")
    add(
        "--draws",
        type=int,
        metavar="N",
        help="draws for the standard errors (default: 5000), or of a posterior; "
        "0 skips them",
    )
    add("--seed", type=int, default=0, metavar="N", help="their seed (default: 0)")
    add("--out", metavar="DIR", help="write the estimates, the inputs and a report")
    add(
        "--frequency",
        choices=list(FREQUENCIES),
        help="the rows that equations or trends read (default: quarterly, to which "
        "months are averaged; monthly for monthly_trend)",
    )
    add_question_arguments(parser)

    add = parser.add_argument_group("priors").add_argument
    add("--bayes", action="store_true", help="sample Stage 3's posterior, with priors")
    add(
        "--prior",
        action="append",
        metavar="TEXT",
        help='for the anchored model or a file of equations, as in "rho ~ beta(8, 2)" '
        'or "sigma_z := 0.1"; may be repeated',
    )

    add = parser.add_argument_group(
        "the anchored model and the trend model"
    ).add_argument
    add(
        "--lower-bound",
        type=float,
        metavar="X",
        help="a rate at or under X percent says only that the shadow rate is too; "
        "the trend model treats it as missing, by default at 0.25, and -99 keeps all",
    )
    add(
        "--no-surveys",
        action="store_true",
        help="leave out the columns inflation_survey and interest_survey",
    )
    add(
        "--variant",
        metavar="V",
        help="of the trend model: baseline (default), convenience, safety_liquidity, "
        "global, or a CSV or Excel table of loadings and priors",
    )

    add = parser.add_argument_group("further diagnostics").add_argument
    add(
        "--starts",
        type=int,
        default=0,
        metavar="N",
        help="search each stage for other maxima from N random starts",
    )
    add(
        "--profile",
        action="append",
        default=[],
        metavar="NAME",
        help="profile the likelihood in a parameter or ratio; may be repeated",
    )

    add = parser.add_argument_group(
        "departing from the published procedure"
    ).add_argument
    add(
        "--method",
        choices=list(METHODS),
        default="hlw",
        help="ml-g estimates sigma_g by maximum likelihood; buncic also uses his "
        "Stage 2; ml estimates sigma_g and sigma_z (default: hlw, as published)",
    )
    add("--statistic", choices=STATISTICS, default="EW", help="(default: EW)")
    add("--lambda-g", type=float, metavar="X", help="impose lambda_g")
    add("--lambda-z", type=float, metavar="X", help="impose lambda_z")
    for flag, form, purpose in (
        ("--fix", "NAME=X", "hold a parameter, as in c=1"),
        (
            "--bound",
            "NAME=LOW:HIGH",
            "bound a parameter, as in b_y=0.05: or a_r=:-0.02",
        ),
        ("--kappa", "NAME=Q:Q", "set the windows, as in kappa_2020=2020Q2:2020Q4"),
    ):
        add(flag, action="append", metavar=form, help=f"{purpose}; may be repeated")
    add(
        "--textbook",
        nargs="*",
        choices=list(hlw.ODDITIES),
        metavar="SWITCH",
        help=f"use the textbook form of {', '.join(hlw.ODDITIES)}; alone, of all",
    )


def run(args: argparse.Namespace) -> int:
    """Estimate, write the files and print the summary."""
    asking = Asking.read(args)
    sources = filter(None, [args.source, args.model, args.variant, *asking.sources])
    check_out(args.out, "estimate", sources)
    if args.draws:
        check_draws(args.draws, args.seed)
    if args.variant is not None and args.model != "trends":
        raise InputError("--variant needs --model trends.")
    if args.model not in ("anchored", GAP, "trends") and (
        args.no_surveys or args.lower_bound is not None
    ):
        raise InputError(
            "--lower-bound and --no-surveys need --model anchored or trends."
        )
    staged = args.model is None or args.model in hlw.EDITIONS
    if args.frequency not in (None, "quarterly") and (
        staged or args.model in ("anchored", GAP)
    ):
        raise InputError(f"--frequency {args.frequency} needs a file of equations.")
    if staged and args.bayes:
        asking.check(hlw.bayes.Posterior)
    if args.model == "trends":
        asking.check(trends.Posterior)
        result = _from_trends(args)
    else:
        result = _three_stages(args) if staged else _from_equations(args)
    if asking.judgements:
        result = result.judge(asking.judgements)
    asking.finish(result, result)
    return 0


def _sampler(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options of a posterior's chains, which share the draws."""
    each = {"draws": max(8, args.draws // _CHAINS)} if args.draws else {}
    return each | {"seed": args.seed}


def _three_stages(args: argparse.Namespace) -> Any:
    if args.prior:
        raise InputError("--prior needs --model anchored, or a file of equations.")
    if args.bayes and (args.draws == 0 or args.starts or args.profile):
        raise InputError("--bayes cannot go with --draws 0, --starts or --profile.")
    data = read(args)
    with warnings.catch_warnings():
        if args.bayes:  # none of the three stages' estimates is used
            warnings.simplefilter("ignore", EstimationWarning)
        fit = estimate(
            data,
            args.model,
            args.start,
            args.end,
            method=args.method,
            statistic=args.statistic,
            lambda_g=args.lambda_g,
            lambda_z=args.lambda_z,
            fixed=_named(args.fix, float, "--fix takes NAME=NUMBER"),
            bounds=_named(args.bound, _limits, "--bound takes NAME=LOW:HIGH"),
            kappa_windows=_named(args.kappa, _pair, "--kappa takes NAME=FIRST:LAST"),
            textbook=args.textbook == [] or args.textbook or False,
        )
    if args.bayes:
        return fit.bayes(**_sampler(args))
    fit = fit._asking(
        draws=args.draws, seed=args.seed, starts=args.starts, profiles=args.profile
    )
    warn_all(filter(None, [fit._searches.failure]))
    warn_all(found.text for found in fit.findings if found.code == "higher_maximum")
    return fit


def _from_trends(args: argparse.Namespace) -> Any:
    from hlwlib.trends._data import read_source, read_variant  # slow to load

    for name, usual in (_STAGED | {"prior": None, "starts": 0}).items():
        if getattr(args, name) != usual:
            raise InputError(
                f"--{name.replace('_', '-')} is not for the trend model. To change its "
                "priors, give --variant a table."
            )
    if args.draws == 0:
        raise InputError("The trend model is sampled, so it cannot take --draws 0.")
    variant, series = read_variant(args.variant or "baseline")
    data = read(args, partial(read_source, series))
    if args.no_surveys:
        data = data.drop(columns=list(SURVEYS), errors="ignore")
    bound = {} if args.lower_bound is None else {"lower_bound": args.lower_bound}
    options = {"variant": variant} | bound | _sampler(args)
    return estimate(data, "trends", args.start, args.end, **options)


def _from_equations(args: argparse.Namespace) -> Any:
    """Sample a model that has priors throughout, and maximise any other."""
    changes = "\n".join(args.prior) if args.prior else None
    others = [*hlw.EDITIONS, "anchored", "trends"]
    model = None if args.model in ("anchored", GAP) else named(args.model, others)
    model = model.edit(changes) if model and changes else model
    for name in [
        name for name, usual in _STAGED.items() if getattr(args, name) != usual
    ]:
        raise InputError(
            f"--{name.replace('_', '-')} is for the three stages, which {args.model} "
            'does not have. To hold a parameter, use --prior "NAME := NUMBER".'
        )
    has_priors = model is None or model._has_priors
    sampled = args.bayes or (has_priors and args.draws != 0)
    if (sampled and args.draws == 0) or (args.starts and (sampled or model is None)):
        raise InputError("--starts and --draws 0 are for a maximum, not for a sampler.")
    span = args.start, args.end
    choices: dict[str, Any] = {
        "priors": changes,
        "rule": args.model != GAP,
        "surveys": not args.no_surveys,
        "lower_bound": args.lower_bound,
    }
    if model is None and sampled:
        return hlw.anchored.sample(read(args), *span, **(choices | _sampler(args)))
    if model is None:
        return mode(read(args), *span, **choices)
    if args.model == "monthly_trend":
        args.frequency = args.frequency or "monthly"
    # A column that the model shadows is read too, so that the model can object.
    shadowed = model._known.keys() - NAMES.keys()
    data = read(args, [*model._may_read, *sorted(filter(str.isidentifier, shadowed))])
    if sampled:
        return model.sample(data, *span, **_sampler(args))
    return model.fit(data, *span, starts=args.starts or 1, seed=args.seed)


def read(args: argparse.Namespace, columns: Columns = None) -> pd.DataFrame:
    """Read SOURCE, and note the command that would read it again."""
    data = read_source(args, columns)
    span = {"start": args.start, "end": args.end}
    words = ["hlwlib", "estimate", args.source]
    for name, value in {**(origin(data).reading or {}), **span}.items():
        for item in filter(None, value if isinstance(value, list) else [value]):
            words += [f"--{name.replace('_', '-')}", str(item)]
    annotate(data, command=shlex.join(words))
    return data


def _named(
    words: list[str] | None, read: Callable[[str], Any], usage: str
) -> dict[str, Any] | None:
    if words is None:
        return None
    values: dict[str, Any] = {}
    for word in words:
        name, _, text = word.partition("=")
        try:
            value = read(text)
        except ValueError:
            raise InputError(f"{usage}, not {word!r}.") from None
        if name.strip() in values:
            raise InputError(f"{usage} once for each name, and has {name} twice.")
        values[name.strip()] = value
    return values


def _pair(text: str) -> tuple[str, str]:
    first, last = text.split(":")
    return first, last


def _limits(text: str) -> tuple[float | None, ...]:
    return tuple(float(part) if part.strip() else None for part in _pair(text))
