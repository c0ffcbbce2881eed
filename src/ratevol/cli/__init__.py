"""The command line.

Each command is a module with `configure(parser)` and `run(args)`, which returns the exit status.
They import numpy, pandas and scipy only inside functions, so that ``--help`` is instant.
"""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from ratevol.cli import messages

__all__ = ["main"]

_COMMANDS = {
    "fit": "estimate a model and print its summary",
    "forecast": "forecast the rate and its volatility",
    "simulate": "simulate paths of the rate",
    "update": "add new quotes to a saved model",
    "describe": "summary statistics and unit-root tests of a series",
    "compare": "rank models, in sample or by a backtest",
    "risk": "value at risk and expected shortfall, with their backtest",
    "ckls": "estimate the CKLS diffusion and test its eight restrictions",
    "batch": "fit many series, and resume if interrupted",
}
_STATUS = "exit status: 0 done, 1 error, 2 wrong usage, 3 done but a fit is doubtful"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        messages.say("error", f"{message}; see {self.prog} --help", as_flags=False)
        raise SystemExit(2)


class _Version(argparse.Action):
    def __call__(self, *_: Any) -> None:
        from ratevol import __version__

        print("ratevol", __version__)
        raise SystemExit(0)


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    # Without abbreviations, a new flag cannot change what an old command line means.
    parser = _Parser(
        prog="ratevol",
        description="Estimate, forecast and simulate the volatility of short-term interest rates.",
        epilog=_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, epilog=_STATUS, allow_abbrev=False)
        if argv and argv[0] == name:
            module = importlib.import_module(f"{__name__}.{name}")
            command.description = module.__doc__
            command.set_defaults(run=module.run)
            module.configure(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default the one on the command line, and return its exit status."""
    argv = sys.argv[1:] if argv is None else list(argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "replace":
        sys.stdout.reconfigure(errors="backslashreplace")  # a name need not fit the console
    try:
        args = _parser(argv).parse_args(argv or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("default", category=UserWarning)
            warnings.showwarning = lambda message, *_, **__: messages.say("warning", str(message))
            status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has had enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        messages.say("error", "interrupted")
        return 130
    except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
        messages.say("error", messages.describe(error))
        return 1
    except Exception as error:
        from ratevol._workflow.backends import what_was_lost

        if (lost := what_was_lost(error)) is None:
            raise
        messages.say("error", f"{lost}; run the command again")
        return 1
    return status
