"""Estimate a model of a rate's volatility, and print its summary."""

import argparse
from typing import TYPE_CHECKING

from ratevol.cli import modelling, output, reading

if TYPE_CHECKING:
    from ratevol.core.result import Result

_KINDS = (
    "volatility (the default), fan, residuals, news-impact or level; for the models that have "
    "them, components, diffusion, smoothed, latent-variance, regimes, trace or posterior"
)


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_file(parser, "a file of rates, a saved model")
    modelling.add_flags(parser)
    group = output.add_flags(parser, "each change's volatility")
    group.add_argument("--save", metavar="JSON", help="save the fitted model to this file")
    add_plot_flags(group)
    reading.add_flags(parser)


def add_plot_flags(group: "argparse._ArgumentGroup") -> None:
    output.add_plot_flag(group, "the fit")
    group.add_argument("--plot-kind", metavar="KIND", help=f"what to draw: {_KINDS}")


def check_plot(args: argparse.Namespace) -> str | None:
    if args.plot_kind is not None:
        from ratevol.plotting._kinds import checked

        if args.plot is None:
            raise ValueError("--plot-kind says what to draw, so it needs --plot FILE")
        checked(args.plot_kind)
    return output.check_plot(args)


def run(args: argparse.Namespace) -> int:
    output.check_targets([args.file], [args.output, args.save, check_plot(args)])
    return report(modelling.result(args, to_update=bool(args.save)), args, args.save)


def report(fit: "Result", args: argparse.Namespace, save: str | None) -> int:
    import pandas as pd

    from ratevol._kernels import isa

    output.plot(args, "plot", fit, "volatility" if args.plot_kind is None else args.plot_kind)
    columns = [fit.volatility, fit.rates.iloc[1:].rename("rate"), fit.residuals, fit.std_residuals]
    output.write(pd.concat(columns, axis=1), args)
    if save:
        fit.save(save)
    if not args.json:
        print(fit.summary())
        return modelling.status(fit)
    output.print_json(
        {
            "model": repr(fit.model),
            "series": fit.rates.name,
            "first": fit.rates.index[0],
            "last": fit.rates.index[-1],
            "nobs": fit.nobs,
            "converged": fit.converged,
            "message": fit.message,
            "loglik": fit.loglik,
            "aic": fit.aic,
            "bic": fit.bic,
            "params": fit.params,
            "std_errors": fit._table().get("std error", {}),
            "active_bounds": fit.active_bounds,
            "isa": isa.NAMES[isa.ACTIVE],
        }
    )
    return modelling.status(fit)
