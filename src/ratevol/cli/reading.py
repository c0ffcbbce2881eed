"""The flags that say how to read a rate file, which every command takes."""

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

OPTIONS = (
    "column", "date_column", "where", "freq", "start", "end", "encoding", "sep", "decimal",
    "dayfirst", "date_format", "header", "sheet", "na_values", "duplicates",
)  # fmt: skip


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value


def _row(text: str) -> int:
    if text.lower() != "false" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a row from 0, or false, not {text!r}")
    return text.isdecimal() and int(text)


def add_file(parser: argparse.ArgumentParser, kind: str = "a file of rates") -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help=f"{kind}, or - for standard input (default: the bundled monthly Treasury bill)",
    )


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--column", metavar="C", help="the rate column: header text, or a position from 0")
    add("--where", metavar="COLUMN=VALUE", type=pair, action="append", help="keep only such rows")
    add("--freq", help="keep the last quote of each period: W-FRI, M, Q, ...")
    add("--start", metavar="DATE", help="the first date to keep")
    add("--end", metavar="DATE", help="the last date to keep")
    add("--sheet", help="the sheet of a workbook, or the file in an archive")
    add("--duplicates", metavar="RULE", help="what to do with a repeated date: first, last, ...")
    add = parser.add_argument_group("overriding what is guessed about the file").add_argument
    add("--date-column", metavar="C", help="the date column")
    add("--dayfirst", action="store_const", const=True, help="01/02 is 1 February")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="it is 2 January")
    add("--date-format", metavar="F", help="as for strptime, such as %%d.%%m.%%Y")
    add("--encoding", help="such as utf-8 or cp1252")
    add("--sep", help="the field separator")
    add("--decimal", metavar="MARK", help="the decimal mark")
    add("--header", metavar="ROW", type=_row, help="the header's row, from 0, or false for none")
    add("--na-values", metavar="TEXT", action="append", help="a further mark of a missing value")


def options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `read_rates` that were given."""
    given = {name: getattr(args, name) for name in OPTIONS if getattr(args, name) is not None}
    if "where" in given:
        given["where"] = dict(given["where"])
    if given.get("sep") in (r"\t", "tab"):
        given["sep"] = "\t"
    return given


def read(args: argparse.Namespace, file: str | None) -> "pd.Series[float]":
    from ratevol import datasets
    from ratevol.io.reader import read_rates

    if file is None:
        with datasets._open_tbill() as bundled:
            return read_rates(bundled, **options(args))
    return read_rates(file, **options(args))
