"""Filter new quotes through a model, keeping its parameters, and save it again."""

import argparse

from ratevol.cli import fit, modelling, output, reading


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="MODEL", help="a saved model, or a file of rates to fit one to first")
    add("new", nargs="?", metavar="FILE", help="the new quotes, or - for standard input")
    add("--quote", metavar="DATE=RATE", type=reading.pair, action="append", help="one new quote")
    add("--skip-known", action="store_true", help="pass over dates up to the model's last")
    modelling.add_flags(parser)
    group = output.add_flags(parser, "each change's volatility")
    group.add_argument("--save", metavar="JSON", help="save here (default: over a saved MODEL)")
    fit.add_plot_flags(group)
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from ratevol.core.data import dates

    if (args.new is None) == (args.quote is None):
        raise ValueError("give the new quotes either in a FILE or with --quote DATE=RATE")
    in_place = modelling.is_saved(args.file)
    save = args.save or (args.file if in_place else None)
    rewritten = in_place and save == args.file
    targets = [args.output, save, fit.check_plot(args)]
    output.check_targets([None if rewritten else args.file, args.new], targets)
    old = modelling.result(args, reads_more=args.new is not None)
    if args.new is None:
        days, rates = zip(*args.quote, strict=True)
        new = pd.Series([float(rate) for rate in rates], dates.as_dates(pd.Index(days)))
    else:
        new = reading.read(args, args.new)

    last = old.rates.index[-1]
    if isinstance(last, pd.Timestamp) and isinstance(new.index, pd.DatetimeIndex):
        known = new.index <= last
        if known.any() and not args.skip_known:
            raise ValueError(
                f"the new quotes overlap or precede the history, which ends on {dates.show(last)}; "
                "--skip-known takes only the later ones"
            )
        new = new[~known]
    return fit.report(old.update(new), args, save)
