"""``hlwlib shadow``: the Johannsen-Mertens shadow-rate model."""

import argparse
import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import hlwlib
from hlwlib import shadow
from hlwlib._cli._shadow_arguments import configure as configure
from hlwlib._cli._source import _mapping
from hlwlib._display.text import layout
from hlwlib._errors import InputError, warn_all
from hlwlib._files import check_out, check_writable, user_path, write_result
from hlwlib.data._publishers import forecasts
from hlwlib.data._tables.sheets import decode, read_bytes
from hlwlib.shadow import evidence
from hlwlib.shadow._files import forecast_files, posterior_files, real_time_files
from hlwlib.shadow._model import VARIANTS, Priors
from hlwlib.shadow._report import by_horizon

#: What a task returns: its summary, and a function from its command to its files.
Outcome = tuple[str, Callable[[dict[str, Any]], Mapping[str, str | bytes]]]
_SAMPLER = "draws burn chains thin seed n_jobs "


def run(args: argparse.Namespace) -> int:
    """Run the task, print its summary and write its files."""
    read = given(args, "source posterior outcomes gap_from priors curve").values()
    sources = filter(None, [*read, *given(args, "spf").get("spf", ())])
    check_out(args.out, args.task.replace("-", "_"), sources)
    summary, make_files = _TASKS[args.task](args)
    print(summary)
    if args.out is not None:
        chosen = {k: v for k, v in vars(args).items() if k not in ("out", "run")}
        files = make_files({k: v for k, v in chosen.items() if v is not None})
        write_result(args.out, files)
        print(f"\nWrote {', '.join(files)} in {user_path(args.out)}")
    return 0


def _sample(args: argparse.Namespace) -> Outcome:
    options = given(args, _SAMPLER + "start end") | model_options(args)
    posterior = shadow.sample(read_data(args.source, args), **options)
    return posterior.summary(), partial(posterior_files, posterior)


def _forecast(args: argparse.Namespace) -> Outcome:
    posterior = shadow.load_posterior(args.posterior)
    outcomes = posterior.data
    if args.outcomes:
        outcomes = read_data(args.outcomes, args)
    elif args.sheet or args.column or args.first_quarter or args.gap or args.gap_from:
        raise InputError("The options for reading the outcomes need --outcomes.")
    forecast = posterior.forecast(**given(args, "horizon paths seed"))
    crps = forecast.scores(outcomes)["crps"]
    if args.outcomes and crps.isna().all():
        first, last = forecast.quarters[[0, -1]]
        raise InputError(f"{args.outcomes} has no outcome from {first} to {last}.")
    warn_all(posterior.warnings)
    summary: str = forecast.summary()
    if args.outcomes:
        title = "CRPS by quarters ahead (lower is better)"
        summary = f"{summary}\n{layout('', {title: by_horizon(crps)}, [], digits=2)}"
    return summary, lambda command: forecast_files(
        forecast, outcomes, {"command": command, "warnings": posterior.warnings}
    )


def _real_time(args: argparse.Namespace) -> Outcome:
    result = shadow.real_time(**_replay(args))
    return result.summary(), partial(real_time_files, result)


def _replay(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of a run through many end dates."""
    options = given(args, _SAMPLER + "start first last warm_burn horizon paths")
    options |= model_options(args) | {"folder": _checkpoints(args)}
    if args.gap_from:
        inputs = hlw_inputs(args.gap_from)
        options["gap_from"] = lambda end: hlwlib.estimate(inputs.loc[:end])
    return options | {"data": read_data(args.source, args, hindsight=False)}


def _checkpoints(args: argparse.Namespace) -> Path | None:
    if args.out is None:
        return None
    check_writable(step := user_path(args.out) / "checkpoints" / "*.npz")
    return step.parent


def _evidence(result: Any) -> Outcome:
    return result.summary(), lambda command: result._files(command=command)


def _filter(args: argparse.Namespace) -> Outcome:
    posterior = shadow.load_posterior(args.posterior)
    options = given(args, "particles seed n_jobs look_ahead")
    return _evidence(evidence.particle_filter(posterior.data, posterior, **options))


def _compare(args: argparse.Namespace) -> Outcome:
    names = "start end replications particles evaluations look_ahead"
    options = given(args, _SAMPLER + names) | model_options(args)
    variant, rivals = options.pop("variant", "baseline"), args.against
    if rivals is None:
        rivals = [v for v in VARIANTS[:3] if variant not in (v, "no_yields")]
    options |= {"harmonic": not args.no_harmonic, "folder": _checkpoints(args)}
    data = read_data(args.source, args)
    return _evidence(evidence.compare_models(data, [variant, *rivals], **options))


def _respond(args: argparse.Namespace) -> Outcome:
    names = "dates shock order size horizon paths draws gap_name particles seed n_jobs"
    options = given(args, names)
    if args.one_sd:
        options["size"] = None
    posterior = shadow.load_posterior(args.posterior)
    return _evidence(evidence.impulse_responses(posterior.data, posterior, **options))


def _curve(path: str | None) -> Any:
    return forecasts.read_svensson(path) if path else forecasts.fetched_curve()


def _wu_xia(args: argparse.Namespace) -> Outcome:
    options = given(args, "start end bound")
    return _evidence(evidence.wu_xia(_curve(args.curve), **options))


def _contest(args: argparse.Namespace) -> Outcome:
    options = _replay(args)
    if args.spf:
        options["spf"] = forecasts.read_spf(*args.spf)
    elif args.spf is not None:
        options["spf"] = forecasts.fetched_survey()
    if args.curve is not None:
        options["curve"] = _curve(args.curve)
    return _evidence(evidence.forecast_contest(**options))


_TASKS = {
    "sample": _sample,
    "forecast": _forecast,
    "real-time": _real_time,
    "filter": _filter,
    "evidence": _compare,
    "responses": _respond,
    "wu-xia": _wu_xia,
    "contest": _contest,
}


def given(args: argparse.Namespace, names: str) -> dict[str, Any]:
    """Return the options that were given, so that the library's defaults stand."""
    values = {name: getattr(args, name, None) for name in names.split()}
    return {name: value for name, value in values.items() if value is not None}


def _is_file(source: str) -> bool:
    path = user_path(source)
    return path.is_file() or bool(path.suffix) or len(path.parts) > 1


def read_data(
    source: str, args: argparse.Namespace, *, hindsight: bool = True
) -> pd.DataFrame:
    """Return a data set or a file, read as the arguments say.

    Without ``hindsight``, the gap of ``--gap-from`` is left for the caller to add.
    """
    label = getattr(args, "bound", None)
    if args.gap and (args.gap_from or _is_file(source)):
        raise InputError("--gap is for a data set, and cannot go with --gap-from.")
    if _is_file(source):
        data = shadow.read_inputs(
            source,
            sheet=args.sheet,
            columns=_mapping(args.column)
            | ({"bound": label} if isinstance(label, str) else {}),
            first_quarter=args.first_quarter,
            needs_gap=not args.gap_from,
        )
    elif args.sheet or args.column or args.first_quarter or isinstance(label, str):
        raise InputError(
            "--sheet, --column, --first-quarter and a label in --bound are for files."
        )
    else:
        data = shadow.load(source, **given(args, "gap"))
    for note in data.attrs["notes"]:
        print(f"note: {note}", file=sys.stderr)
    if args.gap_from and hindsight:
        data = shadow.with_gap(data, hlwlib.estimate(hlw_inputs(args.gap_from)))
    return data


def hlw_inputs(source: str) -> pd.DataFrame:
    """Return the data set or file that ``--gap-from`` names."""
    return hlwlib.read_inputs(source) if _is_file(source) else hlwlib.load(source)


def _read_priors(path: str) -> Priors:
    text, known = decode(read_bytes(path, 1)), [entry.name for entry in fields(Priors)]
    try:
        changes = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}.") from None
    if not isinstance(changes, dict) or set(changes) - set(known):
        raise InputError(
            f"{path} must hold an object with keys from {', '.join(known)}."
        )
    return Priors(**changes)


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `shadow.Model` that were given."""
    names = "variant bound at_bound gap_order lags yields inflation_noise outliers"
    priors = {"priors": _read_priors(args.priors)} if args.priors else {}
    column = {"bound": "bound"} if isinstance(args.bound, str) else {}  # see read_data
    return given(args, names) | priors | column
