"""`ratevol risk` for a position in several columns."""

import argparse
import io
import sys
from typing import TYPE_CHECKING, Any

from ratevol.cli import modelling, reading

if TYPE_CHECKING:
    from ratevol.risk import PositionReport

# What only the report on one rate has.
_UNUSED = ("column", "paths", "jobs", "floor_years", "stress", "stress_weight", "buffer")


def amount(text: str) -> tuple[str, float]:
    """The column, or "" without one, and its DV01."""
    column, _, money = text.rpartition("=")
    try:
        return column, float(money)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected MONEY or COLUMN=MONEY, not {text!r}") from None


def report(args: argparse.Namespace, **options: Any) -> "PositionReport":
    import pandas as pd

    from ratevol.io.reader import read_rates
    from ratevol.models.joint import Joint, JointResult
    from ratevol.risk import position_report

    held = dict(args.dv01)
    if "" in held or len(held) < len(args.dv01) or args.file is None:
        raise ValueError("a position needs a FILE, and --dv01 COLUMN=MONEY once for each column")
    for name in _UNUSED:
        if getattr(args, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to a position in columns")
    if modelling.is_saved(args.file):
        fit = modelling.saved(args, "correlation")
        if not isinstance(fit, JointResult):
            raise ValueError(f"{args.file} is a model of one rate, so give --dv01 MONEY alone")
        columns = {str(column): column for column in fit.members}
        dv01 = {columns.get(name, name): money for name, money in held.items()}
        return position_report(fit, dv01, rng=args.seed, **options)

    if len(held) < 2:
        raise ValueError("for one rate, give --column COLUMN and --dv01 MONEY")
    piped = sys.stdin.buffer.read() if args.file == "-" else None
    series = {
        column: read_rates(
            args.file if piped is None else io.BytesIO(piped),
            column=column,
            **reading.options(args),
        )
        for column in held
    }
    member = modelling.build(args.model or args.default_model, args)
    model = Joint(member, correlation=args.correlation or "dcc")
    rates = pd.concat(series, axis=1, sort=True)
    return position_report(rates, held, model=model, dt=args.dt, rng=args.seed, **options)
