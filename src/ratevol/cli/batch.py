"""Fit models to every rate column of many files, and write DIR/results.csv.

Each fit is recorded as it finishes. Run the command again to resume, or after a change: it fits
only what is missing, or has new data or options. If only some series fail, the exit status is 3.
"""

import argparse
import contextlib
import functools
import glob
import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ratevol import models
from ratevol.cli import messages, modelling, output, reading

if TYPE_CHECKING:
    import pandas as pd

_RATE_FILES = (".csv", ".tsv", ".txt", ".xls", ".xlsx")
_OTHER_FILES = (".json", ".parquet")  # beside those above, these are seldom rates
_MOST_SHOWN = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="files of rates, or folders of them")
    add("--output", metavar="DIR", required=True, help="the folder for the results")
    add(
        "--model",
        "--models",
        metavar="NAME,...",
        action="append",
        help=f"any of {', '.join(models.NAMES)} (default: {modelling.DEFAULT_MODEL})",
    )
    add("--save-fits", action="store_true", help="also save each fitted model, under DIR/fits")
    add("--json", action="store_true", help="print the counts as JSON in place of text")
    add("--jobs", metavar="N", type=int, help="worker processes; -1 is every core (default: 1)")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="fit on the Dask cluster with this scheduler; --jobs then read the files",
    )
    modelling.add_flags(parser, choose=False)
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ratevol._workflow import jobs
    from ratevol.batch._files import RESULTS, Run
    from ratevol.batch._fitting import STATUSES, Fitter
    from ratevol.core import checks

    names = [name.strip() for text in args.model or () for name in text.split(",")]
    fitter = Fitter(
        modelling.build_all(names or [modelling.DEFAULT_MODEL], args),
        None if args.dt is None else checks.number("--dt", args.dt, above=0),
        jobs.root_seed(checks.whole("--seed", args.seed)),
        args.save_fits,
    )
    if args.jobs == 0:
        raise ValueError("--jobs must not be 0; use 1 for one worker or -1 for every core")
    folder = Path(args.output)
    files = _rate_files(args.files, folder / RESULTS)
    if folder.is_dir():
        output.check_targets([*files], [str(folder / RESULTS)])
    with _place(args.scheduler) as where:
        batch = Run(fitter, folder, reading.options(args), args.jobs, where)
        table = batch(files)

    _show_problems(table)
    counts = {status: int((table["status"] == status).sum()) for status in STATUSES}
    work = {"fitted": batch.fitted, "reused": batch.reused}
    if args.json:
        output.print_json({"results": str(folder / RESULTS)} | counts | work)
    else:
        told = (", ".join(f"{n:,} {word}" for word, n in part.items()) for part in (counts, work))
        print(f"{folder / RESULTS}: {'; '.join(told)}")
    if counts["failed"] == len(table):
        raise ValueError("no series could be fitted")
    return 0 if counts["ok"] == len(table) else 3


def _expanded(given: list[str]) -> Iterator[str]:
    """The shells of Windows leave patterns such as *.csv to the program."""
    for path in given:
        yield from [path] if os.path.lexists(path) else sorted(glob.glob(path)) or [path]


def _rate_files(given: list[str], results: Path) -> list[str]:
    """Each file once, a folder standing for the rate files in it. Earlier `results` are none."""
    from ratevol.batch._files import is_from_a_batch

    files: dict[str, str] = {}
    for path in _expanded(given):
        found = [path]
        if os.path.isdir(path):
            names = [name for name in sorted(os.listdir(path)) if not name.startswith((".", "~$"))]
            for endings in (_RATE_FILES, _OTHER_FILES):
                if found := [os.path.join(path, n) for n in names if n.lower().endswith(endings)]:
                    break
            else:
                known = ", ".join(_RATE_FILES + _OTHER_FILES)
                raise ValueError(f"{path} holds no file that ends in {known}")
        for file in found:
            files.setdefault(os.path.abspath(file), os.path.normpath(file))
    if len(files) > 1 and results.is_file() and is_from_a_batch(results):
        named = [key for key in files if os.path.basename(key) == results.name]
        for key in filter(results.samefile, filter(os.path.exists, named)):
            del files[key]
    return list(files.values())


@contextlib.contextmanager
def _place(address: str | None) -> Iterator[Callable[[], contextlib.AbstractContextManager[Any]]]:
    """A maker of the context within which fits run on the cluster, if there is one."""
    if address is None:
        yield contextlib.nullcontext
        return
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask; install ratevol's extra `dask`") from None
    # Dask logs a traceback for whatever it loses, and the command says that in a line.
    quiet_before = logging.root.manager.disable
    logging.disable()
    try:
        with Client(address, set_as_default=False) as client:
            yield functools.partial(joblib.parallel_config, "dask", client=client)
    finally:
        logging.disable(quiet_before)


def _show_problems(table: "pd.DataFrame") -> None:
    problems = table[(table["status"] != "ok") | (table["warning"] != "")]
    for row in problems.head(_MOST_SHOWN).to_dict("records"):
        about = ", ".join(filter(None, (row["file"], row["series"], row["model"])))
        status = row["error"] and f"{row['status']}: {row['error']}"
        messages.say("warning", f"{about}: {status or row['warning']}")
    if len(problems) > _MOST_SHOWN:
        more = len(problems) - _MOST_SHOWN
        messages.say("warning", f"{more:,} more rows have an error or a warning")
