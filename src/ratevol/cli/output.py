"""What commands print and write."""

import argparse
import json
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def add_flags(parser: argparse.ArgumentParser, written: str) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON in place of text")
    group.add_argument("--output", metavar="FILE", help=f"write {written} as CSV or .parquet")
    return group


def add_plot_flag(group: "argparse._ArgumentGroup", drawn: str) -> None:
    group.add_argument("--plot", metavar="FILE", help=f"draw {drawn} in a .png, .pdf or .svg file")


def check_plot(args: argparse.Namespace) -> str | None:
    """The file to plot in, for `check_targets`. Refuses a wrong suffix, or no matplotlib."""
    if args.plot is not None:
        from ratevol.plotting import _files

        _files.format_of(args.plot)
    return args.plot


def plot(args: argparse.Namespace, name: str, *subject: Any, **options: Any) -> None:
    """With --plot, write what the function of this name in `ratevol.plotting` draws.

    A model may refuse a plot, so a command calls this before it writes anything else.
    """
    if args.plot is not None:
        from ratevol import plotting
        from ratevol.core.system.files import write_atomically
        from ratevol.plotting import _canvas, _files

        axes = getattr(plotting, name)(*subject, ax=_canvas.DETACHED, **options)
        write_atomically(args.plot, _files.encoded(axes, _files.format_of(args.plot)))


def check_targets(sources: list[str | None], targets: list[str | None]) -> None:
    """Refuse, before any work, to write over an input, twice to one file, or where one cannot."""
    from ratevol.core.system import files
    from ratevol.io.writer import is_parquet

    taken = {files.identity(path): "read" for path in sources if path is not None}
    for path in filter(None, targets):
        real, file = os.path.realpath(path), files.identity(path)
        if files.is_stream(path) and not (os.path.isfile(path) and taken.get(file) == "read"):
            continue
        if os.path.isdir(real) or not os.path.isdir(os.path.dirname(real)):
            cause = "it is a folder" if os.path.isdir(real) else "its folder does not exist"
            raise ValueError(f"cannot write {path}: {cause}")
        is_parquet(path)
        if file in taken:
            raise ValueError(f"{path} is also {taken[file]} by this command; write to another file")
        files.require_writable(path)
        taken[file] = "written"


def print_json(value: Any) -> None:
    from ratevol.core.reporting.plain import plain

    print(json.dumps(plain(value), indent=2, allow_nan=False))


def write(table: "pd.DataFrame", args: argparse.Namespace) -> None:
    from ratevol.core.reporting.plain import labelled
    from ratevol.io.writer import write_table

    if args.output:
        write_table(labelled(table), args.output)


def print_table(table: "pd.DataFrame", args: argparse.Namespace) -> None:
    from ratevol.core.reporting.plain import labelled

    if args.json:
        print_json(table)
    else:
        print(labelled(table).to_string(float_format=lambda value: f"{value:.5g}"))
