"""Add new quotes to a saved model, correct stored ones or take them back, and save it again.

The file is locked meanwhile, and stays as it was if anything is refused.
"""

import argparse
import contextlib
import math
from typing import TYPE_CHECKING, Any

from ratevol.cli import fit, messages, modelling, output, reading

if TYPE_CHECKING:
    import pandas as pd

    from ratevol.core.result import Result

_MOST_SHOWN = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="MODEL", help="a saved model, or a file of rates to fit one to first")
    add("new", nargs="?", metavar="FILE", help="the new quotes, or - for standard input")
    add("--quote", metavar="DATE=RATE", type=reading.pair, action="append", help="one new quote")
    add(
        "--skip-known",
        action="store_true",
        help="pass over dates up to the model's last, and report quotes that differ",
    )
    add("--revise", action="store_true", help="also take quotes that differ from the stored ones")
    add("--rollback", metavar="DATE", help="first drop the stored quotes after this date")
    add("--force", action="store_true", help="take a quote that looks like a slip")
    add("--refit", metavar="N", type=int, help="refit once N quotes have come since the last fit")
    add("--window", metavar="N", type=int, help="refit on the last N quotes, and keep only those")
    modelling.add_flags(parser)
    group = output.add_flags(parser, "each change's volatility")
    group.add_argument("--save", metavar="JSON", help="save here (default: over a saved MODEL)")
    fit.add_plot_flags(group)
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ratevol.core.system import files, locks

    sources = (args.new is not None) + (args.quote is not None)
    if sources > 1 or not (sources or args.rollback or args.refit is not None):
        raise ValueError("give the new quotes either in a FILE or with --quote DATE=RATE")
    is_saved = modelling.is_saved(args.file)
    save = args.save or (args.file if is_saved else None)
    in_place = is_saved and save and files.identity(save) == files.identity(args.file)
    targets = [args.output, save, fit.check_plot(args)]
    output.check_targets([None if in_place else args.file, args.new], targets)
    new = _quotes(args)  # before the lock, since a download in a pipe may be slow

    with locks.locked(save) if save else contextlib.nullcontext():
        old = modelling.result(args, reads_more=args.new is not None, to_update=True)
        result = _apply(old, new, args)
        status = fit.report(result, args, None if in_place and result is old else save)
    refit_failed = args.refit is not None and result._sample.added >= args.refit
    return 3 if refit_failed else status


def _quotes(args: argparse.Namespace) -> "pd.Series[float]":
    import pandas as pd

    from ratevol.core.data import dates, unfinished

    if args.new is not None:
        return unfinished.dropped(reading.read(args, args.new))
    pairs = args.quote or []
    days = dates.as_dates(pd.Index([day for day, _ in pairs]))
    quotes = pd.Series([_rate(*pair) for pair in pairs], days, dtype=float)
    return quotes.sort_index() if dates.is_dated(days) else quotes


def _rate(day: str, text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(rate := float(text)):
            return rate
    raise ValueError(f"--quote {day}={text}: the rate must be a number like 4.21")


def _apply(old: "Result", new: "pd.Series[float]", args: argparse.Namespace) -> "Result":
    """The model after the command; `old` itself if nothing changes."""
    from ratevol.core.data import dates, joining

    on_slip: Any = "allow" if args.force else "refuse"
    result, history = old, old._sample.labels
    if args.rollback:
        is_row = history.dtype.kind in "iuf"
        result = old.rollback(modelling.value(args.rollback) if is_row else args.rollback)
        history = result._sample.labels
    if len(new) and dates.is_dated(history):
        new = new.set_axis(joining.like(history, new.index))
        _check_frequency(history, args)
        known = new.index <= history[-1]
        result = _reconcile(result, new[known], args, on_slip)
        new = new[~known]
    elif len(new) and args.revise:
        result, new = result.revise(new, on_slip=on_slip), new.iloc[:0]
    if not len(new) and args.refit is None and args.window is None:
        return result
    return result.update(new, on_slip=on_slip, refit=args.refit, window=args.window, rng=args.seed)


def _check_frequency(history: "pd.Index[Any]", args: argparse.Namespace) -> None:
    """One weekly quote on a daily model looks like a few missed days, but the flag tells."""
    from ratevol.core.data import dates
    from ratevol.io import periods

    if args.freq and not args.force and dates.is_daily(history):
        step, day = periods.offset(args.freq), dates.stamps(history[-1:])[0]
        if ((day + 2 * step) - (day + step)).days > 4:
            raise ValueError(
                f"the history has daily quotes, but --freq {args.freq} keeps fewer; leave it out, "
                "or --force takes them"
            )


def _reconcile(
    old: "Result", known: "pd.Series[float]", args: argparse.Namespace, on_slip: Any
) -> "Result":
    """Report the quotes for stored dates that differ, and with --revise take them."""
    from ratevol.core.data import dates, revisions

    if not len(known):
        return old
    table = revisions.differences(old._sample, known)
    lines = [
        f"the quote of {dates.show(day)} is {new:.10g}, and the model had "
        + ("none" if math.isnan(stored) else f"{stored:.10g}")
        for day, stored, new in table.itertuples()
    ]
    if not (args.skip_known or args.revise):
        hint = f"; {lines[0]}, which --revise corrects" if lines else ""
        raise ValueError(
            f"the new quotes overlap or precede the history, which ends on {old._sample.where(-1)}"
            f"; --skip-known takes only the later ones{hint}"
        )
    if args.quote and known.index[0] < old._sample.labels[0]:
        day = dates.show(known.index[0])
        messages.say("warning", f"{day} is before the history, so it is left out; check its year")
    result = old.revise(table["new"], on_slip=on_slip) if args.revise and lines else old
    outcome = "it was corrected" if args.revise else "that stays, unless you pass --revise"
    for line in lines[-_MOST_SHOWN:]:
        messages.say("warning", f"{line}; {outcome}")
    if len(lines) > _MOST_SHOWN:
        first, more = dates.show(table.index[0]), len(lines) - _MOST_SHOWN
        messages.say("warning", f"{more:,} earlier quotes differ too, from {first} on")
    return result
