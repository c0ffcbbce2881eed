"""Rank models of a rate's volatility: in sample, or with --test by their forecasts."""

import argparse
from typing import TYPE_CHECKING, Any

from ratevol import models
from ratevol.cli import messages, modelling, output, reading

if TYPE_CHECKING:
    import pandas as pd

    from ratevol.core.model import Model

# Each of these runs on any series, whatever the sign of its rates.
DEFAULT_MODELS = ("garch", "gjr", "egarch", "garch-x", "agarch-x")
_BACKTEST_FLAGS = ("refit", "window", "horizon", "jobs")
_SHOWN = "qlike log_score mse mae loglik aic bic log_odds dm_pvalue n failed not_converged"


def count_or_word(text: str) -> int | str:
    return int(text) if text.lstrip("+-").isdecimal() else text


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_file(parser)
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--models",
        metavar="NAME",
        nargs="+",
        action="extend",
        help=f"all, or some of {', '.join(models.NAMES)} (default: {' '.join(DEFAULT_MODELS)})",
    )
    add("--by", metavar="SCORE", default="qlike", help="the score to rank by (default: qlike)")
    add = parser.add_argument_group("the backtest").add_argument
    add(
        "--test",
        metavar="N",
        type=count_or_word,
        help="forecast the last N changes, or those from a date such as 2007-06-15",
    )
    add("--refit", metavar="K", type=int, help="estimate again every K steps (default: 1)")
    add(
        "--window",
        type=count_or_word,
        help="expanding (the default), rolling, fixed, or a number of rates",
    )
    add("--horizon", metavar="H", type=int, help="steps ahead (default: 1)")
    add("--jobs", metavar="N", type=int, help="processes; -1 is every core")
    modelling.add_flags(parser, choose=False)
    group = output.add_flags(parser, "every score of each model")
    group.add_argument("--forecasts", metavar="FILE", help="write each model's volatility by date")
    output.add_plot_flag(group, "the volatilities, or a backtest's cumulative loss,")
    reading.add_flags(parser)


def _names(given: list[str] | None) -> list[str]:
    words = [word for text in given or DEFAULT_MODELS for word in text.split(",") if word]
    names = [name for word in words for name in (models.NAMES if word == "all" else [word])]
    return list(dict.fromkeys(names))


def run(args: argparse.Namespace) -> int:
    from ratevol.core.reporting.plain import labelled
    from ratevol.evaluation import _ranking
    from ratevol.io.writer import write_table

    options = {flag: getattr(args, flag) for flag in _BACKTEST_FLAGS}
    options = {flag: value for flag, value in options.items() if value is not None}
    if options and args.test is None:
        raise ValueError(f"--{next(iter(options))} applies to a backtest, so it needs --test")
    _ranking.check_score(args.by, in_sample=args.test is None, horizon=options.get("horizon", 1))
    output.check_targets([args.file], [args.output, args.forecasts, output.check_plot(args)])
    built = modelling.build_all(_names(args.models), args)
    rates = reading.read(args, args.file)
    if args.test is None:
        title, table, volatility, doubtful = _in_sample(built, rates, args)
    else:
        title, table, volatility, doubtful = _out_of_sample(built, rates, args, options)

    output.write(table, args)
    if args.forecasts:
        write_table(labelled(volatility), args.forecasts)
    if args.json:
        output.print_json(table)
    else:
        shown = [name for name in table if name == args.by or name in _SHOWN.split()]
        shown = [n for n in shown if n not in ("failed", "not_converged") or table[n].any()]
        print(f"{title}; ranked by {args.by}, the best first\n")
        print(table[shown].rename_axis(None).to_string(float_format="{:.5g}".format, na_rep=""))
    return 3 if doubtful else 0


def _span(index: "pd.Index[Any]") -> str:
    from ratevol.core.data.dates import show

    return f"{len(index):,} changes, {show(index[0])} to {show(index[-1])}"


def _in_sample(
    built: dict[str, "Model[Any]"], rates: "pd.Series[float]", args: argparse.Namespace
) -> tuple[str, "pd.DataFrame", "pd.DataFrame", bool]:
    import pandas as pd

    from ratevol.core.errors import DataError
    from ratevol.evaluation import compare

    fits, refusals = {}, {}
    for name, model in built.items():
        try:
            fits[name] = modelling.fitted(model, rates, args)
        except DataError as error:
            refusals[name] = error
    if not fits:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        messages.say("warning", f"{name} is left out: {refusal}")
    table = compare(fits, by=args.by)
    output.plot(args, "volatility", fits)
    volatility = pd.DataFrame({name: fit.volatility for name, fit in fits.items()})
    doubtful = bool(refusals) or not table["converged"].all()
    return f"In sample: {_span(volatility.index)}", table, volatility, doubtful


def _for_backtest(
    name: str, model: "Model[Any]", rates: "pd.Series[float]", args: argparse.Namespace
) -> "Model[Any]":
    """With a tick for every refit, if repeated quotes spoil a plain fit to the whole series."""
    from ratevol._workflow import rounding
    from ratevol.core.data.sample import Sample
    from ratevol.core.errors import DataError
    from ratevol.core.model import FitOptions

    sample = Sample.of(rates, dt=args.dt)
    if rounding.with_tick(model, sample) is None:
        return model
    try:
        fit, note = rounding.fit(model, sample, FitOptions(args.seed))
    except DataError:  # the backtest reports it, for the windows that it concerns
        return model
    if note:
        messages.say("note", f"{name}: {note}")
    return fit.model


def _out_of_sample(
    built: dict[str, "Model[Any]"],
    rates: "pd.Series[float]",
    args: argparse.Namespace,
    options: dict[str, Any],
) -> tuple[str, "pd.DataFrame", "pd.DataFrame", bool]:
    from ratevol.evaluation import _ranking, backtest

    n_jobs = options.pop("jobs", None)
    built = {name: _for_backtest(name, model, rates, args) for name, model in built.items()}
    result = backtest(
        built, rates, test=args.test, dt=args.dt, rng=args.seed, n_jobs=n_jobs, **options
    )
    table, volatility = result.summary(by=args.by), result.volatility
    output.plot(args, "cumulative_loss", result, _ranking.loss_behind(args.by))
    title = f"Out of sample, {result.horizon} step(s) ahead: {_span(volatility.index)}"
    return title, table, volatility, bool(table[["failed", "not_converged"]].any(axis=None))
