"""Forecast the rate and its volatility, with quantiles, value at risk and expected shortfall."""

import argparse
from typing import Any

from ratevol.cli import messages, modelling, output, reading


def _probabilities(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a list like 0.05,0.95, not {text!r}") from None


def add_path_flags(parser: argparse.ArgumentParser, paths: int) -> "argparse._ArgumentGroup":
    reading.add_file(parser, "a file of rates, a saved model")
    group = parser.add_argument_group("the steps ahead")
    add = group.add_argument
    add("--horizon", metavar="N", type=int, default=12, help="how many (default: 12)")
    add("--paths", metavar="N", type=int, default=paths, help=f"to simulate (default: {paths})")
    add(
        "--quantiles",
        metavar="P,P",
        type=_probabilities,
        default="0.05,0.25,0.5,0.75,0.95",
        help="of the rate (default: %(default)s)",
    )
    add("--at-zero", choices=["free", "reflect", "floor"], help="what a path does at a zero rate")
    add("--rate-floor", metavar="RATE", type=float, help="the lowest rate that a path may reach")
    add("--rate-cap", metavar="RATE", type=float, help="the highest")
    add("--mean-reversion", metavar="SPEED", type=float, help="a year, in place of the drift")
    add("--long-run-rate", metavar="RATE", type=float, help="to revert to (default: the mean)")
    add("--jobs", metavar="N", type=int, help="threads; -1 is every core")
    return group


def path_options(args: argparse.Namespace) -> dict[str, Any]:
    names = ("paths", "at_zero", *messages.PATH_OPTIONS)
    return {name: getattr(args, name) for name in names} | {"rng": args.seed, "n_jobs": args.jobs}


def configure(parser: argparse.ArgumentParser) -> None:
    add = add_path_flags(parser, 10_000).add_argument
    add("--confidence", type=float, default=0.99, help="of the value at risk (default: 0.99)")
    add("--side", choices=["rise", "fall"], default="rise", help="the move that is a loss")
    modelling.add_flags(parser)
    output.add_plot_flag(output.add_flags(parser, "the forecast"), "a fan chart")
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    output.check_targets([args.file], [args.output, output.check_plot(args)])
    fit = modelling.result(args)
    table = fit.forecast(
        args.horizon,
        quantiles=args.quantiles,
        confidence=args.confidence,
        side=args.side,
        **path_options(args),
    )
    output.plot(args, "fan", table, history=fit)
    output.write(table, args)
    output.print_table(table, args)
    return modelling.status(fit)
