"""``hlwlib shadow``: the Johannsen-Mertens shadow-rate model."""

import argparse
from typing import Any

import hlwlib
from hlwlib import shadow
from hlwlib._cli import _shadow_evidence
from hlwlib._cli._shadow_common import (
    add_data_arguments,
    add_model_arguments,
    add_reading_arguments,
    command_of,
    given,
    hlw_inputs,
    model_options,
    output_folder,
    read_data,
    write,
)
from hlwlib._display.text import layout
from hlwlib._errors import InputError, warn_all

_SAMPLER = "draws burn chains thin seed n_jobs "


def _add_sampler_arguments(
    parser: argparse.ArgumentParser, draws: int, chains: int
) -> Any:
    group = parser.add_argument_group("sampler")
    purposes = {
        "--draws": f"sweeps of each chain after the burn-in ({draws})",
        "--burn": f"sweeps to discard first ({draws})",
        "--chains": f"independent chains ({chains})",
        "--thin": "keep one draw in N (at most 1000 a chain)",
        "--seed": "seed of the random numbers (0)",
    }
    for flag, purpose in purposes.items():
        group.add_argument(flag, type=int, metavar="N", help=purpose)
    group.add_argument(
        "--jobs", dest="n_jobs", type=int, metavar="N", help="cores (all)"
    )
    return group


def _add_forecast_arguments(parser: argparse.ArgumentParser, paths: int) -> None:
    add = parser.add_argument_group("forecasts").add_argument
    add("--horizon", type=int, metavar="N", help="quarters ahead (8)")
    add("--paths", type=int, metavar="N", help=f"paths for each kept draw ({paths})")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommands."""
    commands = parser.add_subparsers(dest="task", required=True, metavar="TASK")

    def add(name: str, action: Any, purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.add_argument("--out", metavar="DIR", help="write tables and a report")
        command.set_defaults(action=action)
        return command

    command = add("sample", _sample, "estimate the trends and the shadow rate")
    add_data_arguments(command)
    command.add_argument("--end", metavar="Q", help="the sample's last quarter")
    add_model_arguments(command)
    _add_sampler_arguments(command, 10_000, 4)

    command = add("forecast", _forecast, "forecast from the end of a saved sample")
    command.add_argument("posterior", help="the posterior.npz of sample --out")
    command.add_argument("--outcomes", metavar="SOURCE", help="data to score against")
    command.add_argument("--seed", type=int, metavar="N", help="of the paths (0)")
    _add_forecast_arguments(command, 50)
    add_reading_arguments(command, "reading the outcomes")

    command = add("real-time", _real_time, "estimate and forecast at many end dates")
    add_data_arguments(command)
    command.add_argument("--first", metavar="Q", required=True, help="first end date")
    command.add_argument("--last", metavar="Q", help="last end date")
    add_model_arguments(command)
    _add_sampler_arguments(command, 2000, 2).add_argument(
        "--warm-burn", type=int, metavar="N", help="burn-in after a warm start (300)"
    )
    _add_forecast_arguments(command, 10)
    _shadow_evidence.add_commands(commands)


def run(args: argparse.Namespace) -> int:
    """Run the subcommand."""
    return int(args.action(args) or 0)


def _sample(args: argparse.Namespace) -> None:
    from hlwlib.shadow._files import posterior_files

    folder, options = output_folder(args), given(args, _SAMPLER + "start end")
    posterior = shadow.sample(
        read_data(args.source, args), **options, **model_options(args)
    )
    print(posterior.summary())
    if folder:
        write(folder, posterior_files(posterior, command_of(args)))


def _forecast(args: argparse.Namespace) -> None:
    from hlwlib.shadow._files import forecast_files
    from hlwlib.shadow._report import by_horizon

    folder, posterior = output_folder(args), shadow.load_posterior(args.posterior)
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
    print(forecast.summary())
    if args.outcomes:
        title = "CRPS by quarters ahead (lower is better)"
        print(layout("", {title: by_horizon(crps)}, [], digits=2))
    if folder:
        about = {"command": command_of(args), "warnings": posterior.warnings}
        write(folder, forecast_files(forecast, outcomes, about))


def _real_time(args: argparse.Namespace) -> None:
    from hlwlib.shadow._files import real_time_files

    folder = output_folder(args)
    options = given(args, _SAMPLER + "start first last warm_burn horizon paths")
    options["folder"] = folder and folder / "checkpoints"
    data = read_data(args.source, args, hindsight=False)
    if args.gap_from:
        inputs = hlw_inputs(args.gap_from)
        options["gap_from"] = lambda end: hlwlib.estimate(inputs.loc[:end])
    result = shadow.real_time(data, **options, **model_options(args))
    print(result.summary())
    if folder:
        write(folder, real_time_files(result, command_of(args)))
