"""The arguments of ``hlwlib shadow``. One that is left out is None."""

import argparse
from typing import Any

from hlwlib.shadow._data import GAPS
from hlwlib.shadow._model import GAP_ORDERS, TREATMENTS, VARIANTS


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the tasks."""
    tasks = parser.add_subparsers(dest="task", required=True, metavar="TASK")

    command = _task(tasks, "sample", "estimate the trends and the shadow rate")
    _data(command)
    command.add_argument("--end", metavar="Q", help="the sample's last quarter")
    _model(command)
    _sampler(command, 10_000, 10_000, 4)

    command = _task(tasks, "forecast", "forecast from the end of a saved sample")
    command.add_argument("posterior", help="the posterior.npz of sample --out")
    command.add_argument("--outcomes", metavar="SOURCE", help="data to score against")
    _counts(command, seed="of the paths (0)")
    _forecasts(command, 50)
    _reading(command, "reading the outcomes")

    command = _task(tasks, "real-time", "estimate and forecast at many end dates")
    _data(command)
    command.add_argument("--first", metavar="Q", required=True, help="first end date")
    command.add_argument("--last", metavar="Q", help="last end date")
    _model(command)
    _sampler(command, 2000, 2000, 2, warm_burn="burn-in after a warm start (300)")
    _forecasts(command, 10)
    _add_evidence(tasks)


def _add_evidence(tasks: Any) -> None:
    """Add the tasks that weigh the model's evidence."""
    auxiliary: Any = {"action": "store_true", "help": "use the auxiliary filter"}

    command = _task(tasks, "filter", "run the particle filter at the posterior median")
    _at_the_median(command)
    command.add_argument("--look-ahead", **auxiliary)

    command = _task(tasks, "evidence", "compare variants by marginal data density")
    _data(command)
    _sampler(command, 12_000, 2000, 2, thin="keep one draw in N (4)")
    command.add_argument("--end", metavar="Q", help="the sample's last quarter")
    command.add_argument(
        "--against",
        nargs="*",
        choices=VARIANTS,
        metavar="VARIANT",
        help="what to compare --variant with (the other variants with long yields)",
    )
    _counts(
        command,
        replications="runs from new seeds, for each variant (4)",
        particles="for each run of the filter (1000)",
        evaluations="runs of the filter in each of three sets (500)",
    )
    command.add_argument("--look-ahead", **auxiliary)
    command.add_argument(
        "--no-harmonic", action="store_true", help="skip Geweke's mean"
    )
    _model(command)

    command = _task(tasks, "responses", "trace a shock, at the posterior median")
    _at_the_median(command)
    option = command.add_argument
    option("--dates", nargs="+", metavar="Q", help="when it strikes (every quarter)")
    option("--shock", metavar="NAME", help="the series that surprises (short_rate)")
    option("--order", nargs="+", metavar="NAME", help="of the forecast errors")
    option("--gap-name", metavar="TITLE", help="what the figures call the gap (Gap)")
    size = command.add_mutually_exclusive_group().add_argument
    size("--size", type=float, metavar="POINTS", help="of the surprise (1)")
    size("--one-sd", action="store_true", help="make it one standard deviation")
    _counts(
        command,
        horizon="the last quarter (68)",
        paths="volatility paths a particle (1)",
        draws="of the parameters, for bands (100 with --dates, or else 0)",
    )

    command = _task(tasks, "wu-xia", "estimate Wu and Xia's shadow rate")
    option = command.add_argument
    option("curve", nargs="?", help="Svensson parameters (the fetched feds200628.csv)")
    option("--start", metavar="MONTH", help="the first month (1990-01)")
    option("--end", metavar="MONTH", help="the last month")
    option("--bound", type=float, metavar="RATE", help="the lower bound (0.25)")

    command = _task(tasks, "contest", "score the model's forecasts against rivals'")
    _data(command)
    _sampler(command, 2000, 2000, 2)
    option = command.add_argument
    option("--first", metavar="Q", help="the first origin (2009Q1)")
    option("--last", metavar="Q", help="the last origin")
    option("--spf", nargs="*", metavar="FILE", help="add the survey (the fetched file)")
    option("--curve", nargs="?", const="", metavar="FILE", help="add Wu-Xia (likewise)")
    _counts(
        command,
        warm_burn="burn-in after a warm start (300)",
        paths="for each draw (10)",
    )
    _model(command)


def _task(tasks: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    command = tasks.add_parser(name, help=purpose, description=purpose)
    command.add_argument("--out", metavar="DIR", help="write tables and a report")
    return command


def _counts(parser: Any, **purposes: str) -> None:
    """Add options that take a whole number."""
    for name, purpose in purposes.items():
        flag, dest = name.replace("_", "-"), "n_jobs" if name == "jobs" else name
        parser.add_argument(f"--{flag}", dest=dest, type=int, metavar="N", help=purpose)


def _sampler(
    parser: argparse.ArgumentParser, draws: int, burn: int, chains: int, **others: str
) -> None:
    purposes = {
        "draws": f"sweeps of each chain after the burn-in ({draws})",
        "burn": f"sweeps to discard first ({burn})",
        "chains": f"independent chains ({chains})",
        "thin": "keep one draw in N (at most 1000 a chain)",
        "seed": "seed of the random numbers (0)",
        "jobs": "cores (all)",
    }
    _counts(parser.add_argument_group("sampler"), **purposes | others)


def _forecasts(parser: argparse.ArgumentParser, paths: int) -> None:
    group = parser.add_argument_group("forecasts")
    _counts(group, horizon="quarters ahead (8)", paths=f"for each kept draw ({paths})")


def _at_the_median(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("posterior", help="the posterior.npz of sample --out")
    _counts(
        parser, particles="(10000)", seed="of the particles (0)", jobs="cores (all)"
    )


def _data(parser: argparse.ArgumentParser) -> None:
    """Add SOURCE and the options for reading it."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="us, us-latest, a CSV, TSV, xlsx or xls file, or the authors' *.yData.txt",
    )
    parser.add_argument("--start", metavar="Q", help="the sample's first quarter")
    _reading(parser, "data")


def _reading(parser: argparse.ArgumentParser, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    add("--sheet", metavar="NAME", help="the workbook's sheet to read")
    add(
        "--column",
        action="append",
        default=[],
        metavar="NAME=LABEL",
        help="read the column LABEL as NAME, as in short_rate=Selic; may be repeated",
    )
    add("--first-quarter", metavar="Q", help="the first row's, if a file has no dates")
    add("--gap", choices=GAPS, help="the gap of us-latest (output)")
    add(
        "--gap-from",
        metavar="SOURCE",
        help="use the smoothed output gap of `hlwlib estimate SOURCE` as the gap",
    )


def _rate_or_label(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word


def _model(parser: argparse.ArgumentParser) -> None:
    """Add the fields of `shadow.Model`."""
    add = parser.add_argument_group("model").add_argument
    add("--variant", choices=VARIANTS, help="baseline by default")
    add(
        "--bound",
        type=_rate_or_label,
        metavar="RATE",
        help="the lower bound, or the label of its column (the column bound, or 0.25)",
    )
    add("--at-bound", choices=TREATMENTS, help="a rate at the bound is (censored)")
    add("--gap-order", metavar="ORDER", help=f"{', '.join(GAP_ORDERS)} (the first)")
    add("--lags", type=int, metavar="N", help="lags in the VAR (2)")
    add("--yields", type=int, metavar="N", help="use only the N shortest long yields")
    add("--inflation-noise", action="store_true", help="add noise to inflation")
    add(
        "--outliers",
        nargs="+",
        metavar="WHEN",
        help="years or quarters whose gap and inflation to leave out, such as 2020",
    )
    add("--priors", metavar="FILE", help="a JSON object of the priors to change")
