"""Simulate paths of the rate from its last quote, and print their quantiles."""

import argparse

from ratevol.cli import forecast, modelling, output, reading


def configure(parser: argparse.ArgumentParser) -> None:
    add = forecast.add_path_flags(parser, 1000).add_argument
    add("--constant-drift", metavar="CHANGE", type=float, help="each step, in place of the drift")
    add("--from-rate", metavar="RATE", type=float, help="start here, in place of the last quote")
    add("--resample", action="store_true", help="draw from the standardised residuals")
    add("--antithetic", action="store_true", help="draw paths in mirrored pairs")
    add("--substeps", metavar="N", type=int, help="in each step of a continuous-time model")
    add("--risk-price", metavar="L", type=float, default=0.0, help="the market price of risk")
    modelling.add_flags(parser)
    output.add_plot_flag(output.add_flags(parser, "the paths, a column for each,"), "a fan chart")
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    output.check_targets([args.file], [args.output, output.check_plot(args)])
    fit = modelling.result(args)
    paths = fit.simulate(
        args.horizon,
        drift=args.constant_drift,
        start=args.from_rate,
        innovations="resampled" if args.resample else "fitted",
        antithetic=args.antithetic,
        substeps=args.substeps,
        risk_price=args.risk_price,
        **forecast.path_options(args),
    )
    quantiles = paths.quantiles(args.quantiles)
    output.plot(args, "fan", paths, quantiles=args.quantiles, history=fit, lines=min(args.paths, 5))
    output.write(pd.DataFrame(paths.rates.T, index=paths.index, copy=False), args)
    output.print_table(quantiles, args)
    return modelling.status(fit)
