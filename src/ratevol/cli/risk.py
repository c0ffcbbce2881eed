"""Report today's value at risk and expected shortfall beside FHS's, with a backtest of both."""

import argparse
from typing import Any

from ratevol.cli import modelling, output, position, reading
from ratevol.cli.compare import count_or_word

_MODEL = "auto"
_OPTIONS = (
    "unit",
    "horizon",
    "confidence",
    "shortfall_confidence",
    "test",
    "refit",
)
_RULES = ("floor_years", "stress", "stress_weight", "buffer")


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_file(parser, "a CSV or Excel file of rates, a saved model")
    add = parser.add_argument_group("the limits").add_argument
    add(
        "--unit",
        choices=["percent", "decimal", "bp"],
        help="of the rates (default: assumed, and stated)",
    )
    add(
        "--dv01",
        metavar="[COLUMN=]MONEY",
        type=position.amount,
        action="append",
        help="what a basis point gains or loses; for a position in several columns, once for each, "
        "positive where a rise is a loss",
    )
    add(
        "--correlation",
        metavar="KIND",
        help="of several columns: dcc (default), ewma, constant, history",
    )
    add("--horizon", metavar="N", type=int, help="steps in the longer move (default: 10)")
    add("--confidence", metavar="P", type=float, help="of the value at risk (default: 0.99)")
    add("--shortfall-confidence", metavar="P", type=float, help="of the shortfall (default: 0.975)")
    add = parser.add_argument_group("the backtest").add_argument
    add(
        "--test",
        metavar="N",
        type=count_or_word,
        help="the last N changes, or from a date (default: up to 1000)",
    )
    add("--refit", metavar="K", type=int, help="estimate again every K steps (default: 250)")
    add("--paths", metavar="N", type=int, help="to simulate from each date (default: 2000)")
    add("--jobs", metavar="N", type=int, help="processes; -1 is every core")
    add = parser.add_argument_group("the margin").add_argument
    add("--floor-years", metavar="Y", type=float, help="the floor's window (default: 10)")
    add("--stress", metavar="DATE", nargs=2, help="the stressed period (default: the worst year)")
    add("--stress-weight", metavar="W", type=float, help="its weight (default: 0.25)")
    add("--buffer", metavar="B", type=float, help="the share added in calm times (default: 0.25)")
    modelling.add_flags(parser, default=_MODEL)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add("--output", metavar="FILE", help="write a page (.html), a table (.csv) or it all (.json)")
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ratevol.risk import _report

    def given(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(args, name) for name in names if getattr(args, name) is not None}

    output.check_targets([args.file, args.meetings], [args.output])
    if args.output:
        _report.suffix_of(args.output)
    report: Any
    if any(column for column, _ in args.dv01 or ()):
        report = position.report(args, **given(_OPTIONS))
    elif args.correlation:
        raise ValueError("--correlation needs a position: --dv01 COLUMN=MONEY for each column")
    elif len(args.dv01 or ()) > 1:
        raise ValueError("several DV01s need their columns, as in --dv01 COLUMN=MONEY")
    else:
        report = _report.report(
            modelling.result(args),
            dv01=args.dv01[0][1] if args.dv01 else None,
            paths=args.paths,
            margin_rules=given(_RULES),
            rng=args.seed,
            n_jobs=args.jobs,
            **given(_OPTIONS),
        )
    if args.output:
        report.save(args.output)
    if args.json:
        output.print_json(report.to_dict())
    else:
        print(report)
    return modelling.status(report.fit)
