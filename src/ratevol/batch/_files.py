"""A batch from rate files to a folder of results, which resumes where it stopped."""

import contextlib
import functools
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratevol._config import __version__
from ratevol._workflow import jobs
from ratevol.batch import _journal
from ratevol.batch._fitting import Fitter, Outcome, Table, failure
from ratevol.batch._journal import Journal, digest
from ratevol.batch._series import Source, sources
from ratevol.core import saving
from ratevol.core.data import unfinished
from ratevol.core.errors import DataError, DataWarning, warn
from ratevol.core.system.files import write_atomically
from ratevol.io.reader import read_panel, read_rates
from ratevol.io.writer import write_csv

RESULTS = "results.csv"
_FITS = "fits"
# Files are read and fitted a group at a time, so that memory does not grow with their number.
_GROUP_BYTES = 64 * 2**20
_GROUP_FILES = 1000


def is_from_a_batch(path: Path) -> bool:
    """Whether the table or the journal at `path` begins as a batch writes it."""
    start = b"file,series,model," if path.name == RESULTS else b'{"file": '
    with open(path, "rb") as file:
        # A crash of the machine can leave zeros where the last lines were.
        return start.startswith(file.read(len(start)).partition(b"\0")[0].rstrip(b"\n"))


class _Contents(NamedTuple):
    """The series of a file, each with a digest of its data; or why it cannot be read."""

    series: list[tuple[Source, str]]
    warnings: list[str]
    failed: Outcome | None = None


def _digest_of(rates: Source) -> str:
    # The reader labels rows by dates or by whole numbers, and either is a plain array.
    labels = np.empty(0) if rates.calendar is None else rates.calendar.labels.values
    return digest(rates.values.tobytes(), np.asarray(labels).tobytes(), str(labels.dtype))


def _read(options: dict[str, Any], to_update: bool, file: str) -> _Contents:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            if "column" in options:
                rates = read_rates(file, **options)
                panel = (unfinished.dropped(rates) if to_update else rates).to_frame()
            else:
                panel = read_panel(file, **options)
                panel = unfinished.dropped(panel) if to_update else panel
        except Exception as error:  # an unreadable file fails alone, as a bad series does
            return _Contents([], [], failure(error))
    quoted = (
        (name, column.dropna() if column.hasnans else column) for name, column in panel.items()
    )
    series = [(rates, _digest_of(rates)) for rates in sources(quoted)]
    return _Contents(series, [str(warning.message) for warning in caught])


def _groups(files: Sequence[str]) -> Iterator[list[str]]:
    group: list[str] = []
    size = 0
    for file in files:
        group.append(file)
        with contextlib.suppress(OSError):
            size += os.path.getsize(file)
        if size >= _GROUP_BYTES or len(group) >= _GROUP_FILES:
            yield group
            group, size = [], 0
    if group:
        yield group


class _Row(NamedTuple):
    file: str
    series: str
    model: str
    key: str

    @property
    def saved_as(self) -> str:
        """A name that is safe on any system, and that no other row has."""
        parts = (Path(self.file).stem, self.series, self.model)
        words = "_".join(re.sub(r"[^A-Za-z0-9]+", "-", part).strip("-")[:40] for part in parts)
        return f"{_FITS}/{words}_{digest(self.file, self.series, self.model)[:10]}.json"


@dataclass
class Run:
    """One pass over the files. They are read on this machine, and fitted within `where`."""

    fitter: Fitter
    folder: Path
    read_options: dict[str, Any]
    n_jobs: int | None
    where: Callable[[], contextlib.AbstractContextManager[object]]
    fitted: int = 0
    reused: int = 0

    def __call__(self, files: Sequence[str]) -> pd.DataFrame:
        self._prepare_folder()
        with _journal.opened(self.folder) as journal:
            self._remove_drafts()
            rows = [row for group in _groups(files) for row in self._fit(group, journal)]
            if not self.fitted + self.reused:
                # A mistyped flag must not cost the results and the journal of an earlier run.
                reason = journal[rows[0].key][0].error
                raise DataError(f"no file could be read; for {rows[0].file}: {reason}")
            table = self._table(rows, journal)
            write_csv(table, self.folder / RESULTS, index=False)
            journal.finish(row.key for row in rows)
        return table

    def _prepare_folder(self) -> None:
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"cannot write into {self.folder}: it is not a folder")
        for path in (self.folder / RESULTS, self.folder / _journal.NAME):
            if path.exists() and not is_from_a_batch(path):
                raise ValueError(f"{path} is not from a batch; move it, or write elsewhere")
        (self.folder / (_FITS if self.fitter.keep_fits else "")).mkdir(parents=True, exist_ok=True)

    def _remove_drafts(self) -> None:
        """Those of `write_atomically`, which a killed run had no chance to remove."""
        for name in (f".{RESULTS}", f"{_FITS}/.*"):
            for draft in self.folder.glob(f"{name}.{'[0-9a-f]' * 8}.tmp"):
                draft.unlink()

    def _fit(self, files: list[str], journal: Journal) -> list[_Row]:
        fitter, rows, pending = self.fitter, [], []
        settings = {
            name: digest(__version__, saving.encode(model), name, fitter.dt, fitter.root_seed)
            for name, model in fitter.models.items()
        }
        read = functools.partial(_read, self.read_options, fitter.keep_fits)
        # A worker that is reused stays in the folder where it started.
        paths = map(os.path.abspath, files)
        contents = jobs.map_ordered(
            read, paths, total=len(files), n_jobs=self.n_jobs, description="read", unit="file"
        )
        for file, (series, notes, failed) in zip(files, contents, strict=True):
            for note in notes:
                warn(f"{file}: {note}", DataWarning)
            if failed:
                for model in settings:
                    rows.append(_Row(file, "", model, digest(file, model)))
                    self._record(rows[-1], failed, journal)
            for rates, data in series:
                for model, setting in settings.items():
                    key = digest(file, rates.name, data, setting)
                    rows.append(_Row(file, rates.name, model, key))
                    if self._is_done(rows[-1], journal):
                        self.reused += 1
                    else:
                        pending.append((rows[-1], (rates, model)))

        with self.where():
            tasks = [task for _, task in pending]
            outcomes = jobs.map_ordered(
                fitter, tasks, total=len(tasks), n_jobs=self.n_jobs, description="fit", unit="fit"
            )
            with contextlib.closing(outcomes):
                for (row, _), outcome in zip(pending, outcomes, strict=True):
                    self._record(row, outcome, journal)
                    self.fitted += 1
        return rows

    def _is_done(self, row: _Row, journal: Journal) -> bool:
        if row.key not in journal:
            return False
        outcome, saved = journal[row.key]
        if not self.fitter.keep_fits or outcome.status == "failed":
            return outcome.final
        path = self.folder / row.saved_as
        return path.is_file() and digest(path.read_bytes()) == saved

    def _record(self, row: _Row, outcome: Outcome, journal: Journal) -> None:
        saved = None
        if fit := outcome.fit:
            content = saving.to_json(fit.model, fit._sample, fit._estimate)
            write_atomically(self.folder / row.saved_as, content)
            saved = digest(content)
        about = {"file": row.file, "series": row.series, "model": row.model}
        journal.add(row.key, about, outcome, saved)

    def _table(self, rows: list[_Row], journal: Journal) -> pd.DataFrame:
        table = Table(len(rows))
        for place, row in enumerate(rows):
            table[place] = journal[row.key][0]
        frame = table.frame(
            # A file's name need not be valid Unicode, but the table must be.
            file=[os.fsencode(row.file).decode(errors="replace") for row in rows],
            series=[row.series for row in rows],
            model=[row.model for row in rows],
        )
        if self.fitter.keep_fits:
            frame["saved"] = np.where(frame["status"] == "failed", "", [r.saved_as for r in rows])
        return frame
