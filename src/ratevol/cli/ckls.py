"""Estimate the CKLS diffusion by GMM, and test the eight models that it nests."""

import argparse
import math
from typing import TYPE_CHECKING

from ratevol.cli import output, reading

if TYPE_CHECKING:
    import pandas as pd

_LEGEND = (
    "dr = (a + b r) dt + sigma r^gamma dW, per year and in the unit of the rates; t-statistics\n"
    "are in brackets. A small p-value rejects a model. R2 is of changes, then of their squares."
)


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_file(parser)
    add = parser.add_argument_group("the model").add_argument
    add("--hac-lags", metavar="K", type=int, help="of the Newey-West weights (default: automatic)")
    add(
        "--weights",
        choices=("unrestricted", "iterated"),
        default="unrestricted",
        help="the estimate at which the weights are taken (default: unrestricted)",
    )
    add("--shift", type=float, default=0.0, help="added to the rate, for rates that reach zero")
    add("--tick", help="refused here, since GMM has no likelihood that could allow for rounding")
    add("--dt", metavar="YEARS", type=float, help="the length of a step (default: from the dates)")
    group = output.add_flags(parser, "the table")
    output.add_plot_flag(group, "the unrestricted drift and diffusion")
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ratevol.models.ckls import CKLS

    if args.tick is not None:
        raise ValueError("GMM cannot allow for a tick; on sticky quotes use freq='W-FRI' instead")
    output.check_targets([args.file], [args.output, output.check_plot(args)])
    model = CKLS(hac_lags=args.hac_lags, weights=args.weights, shift=args.shift)
    rates = reading.read(args, args.file)
    table = model.table(rates, dt=args.dt)
    if args.plot is not None:
        output.plot(args, "diffusion", model.fit(rates, dt=args.dt))
    output.write(table, args)
    if args.json:
        output.print_json(table)
    else:
        print(f"{_text(table)}\n\n{_LEGEND}")
    return 0 if table["converged"].all() else 3


def _text(table: "pd.DataFrame") -> str:
    import pandas as pd

    def with_ratio(value: float, ratio: float) -> str:
        return f"{value:.4g}" + ("" if math.isnan(ratio) else f" ({ratio:.2f})")

    columns = {
        name: list(map(with_ratio, table[name], table[f"t_{name}"]))
        for name in ("a", "b", "sigma2", "gamma")
    }
    for heading, name, form in (
        ("J", "J", ".3f"),
        ("df", "df", "d"),
        ("p-value", "pvalue", ".4f"),
        ("R2", "r2_changes", ".4f"),
        ("R2 sq", "r2_squared_changes", ".4f"),
    ):
        columns[heading] = [format(value, form) for value in table[name]]
    return pd.DataFrame(columns, index=table.index.rename(None)).to_string()
