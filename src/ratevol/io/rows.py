"""Which rows are dropped, why, and whether the user should hear of it."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratevol._kernels.types import Mask
from ratevol.core.data.dates import show
from ratevol.core.errors import DataError
from ratevol.io.cells import Cells, Numbers, as_text, is_blank, listed, quoted
from ratevol.io.layout import DATE, EMPTY, NUMBER, kinds
from ratevol.io.table import Table
from ratevol.io.words import SERIES_NAMES, TIME_NAMES, fold, plain

_PLACEHOLDERS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 999.0, 999.99,
                 9999.0, 99999.0)  # fmt: skip


@dataclass
class Audit:
    """The account of one reading. Its warnings are held back until the reading succeeds."""

    table: Table
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def row(self, i: int) -> str:
        return f"row {self.table.lines[i]}"

    def undated(self, cells: Cells, dated: Mask, has_quote: Mask, parts: list[int]) -> None:
        """Account for the rows without a date: notes may be dropped, mistyped dates may not."""
        if not dated.any():
            raise DataError(
                f"{self.row(0)} has {quoted(cells[0])} for a date, and no row has a valid one; "
                "check dayfirst=, or pass date_format='%d.%m.%Y' or the like, or date_column="
            )
        last = len(dated) - 1 - np.argmax(dated[::-1])
        headers = [[fold(text) for text in row if text.strip()] for row in self.table.headers]
        lost = []
        undated = np.flatnonzero(~dated)
        # A spreadsheet may save a million empty rows, too many for the loop.
        written = [~is_blank(column[undated]) for column in self.table.columns]
        undated = undated[np.any(written, axis=0)]
        columns = map(as_text, [cells[undated], *self.table.only(undated).columns])
        for i, cell, *row in zip(undated.tolist(), *columns, strict=True):
            if not (filled := [fold(text) for text in row if text.strip()]):
                continue
            self.dropped["no date"] += 1
            if filled in headers:
                continue
            if i < last and len(filled) > 1 and plain(row[parts[0]]) in TIME_NAMES:
                raise DataError(f"{self.row(i)} begins a second table; put each in its own file")
            # A row with other separators than the rest has its date and its quote in one cell.
            merged = kinds(re.split(r"[,;\t|]", cell))
            if (has_quote[i] and re.search(r"\d", cell)) or re.match(DATE + NUMBER, merged):
                if i < last or DATE in merged:
                    raise DataError(
                        f"{self.row(i)} has {quoted(cell)}, which is not a date as the others "
                        "are; mend it, check dayfirst= or date_format=, or skip it with "
                        f"na_values={quoted(cell)}"
                    )
                lost.append(i)
            elif has_quote[i] or (DATE in kinds(row) and NUMBER in kinds(row) and i < last):
                lost.append(i)
        if lost:
            self.warnings.append(
                f"dropped {len(lost)} row(s) with a number but no date, the first at "
                f"{self.row(lost[0])}: {listed(self.table.row(lost[0]), 4)}"
            )

    def quotes(self, j: int, read: Numbers, dated: Mask) -> NDArray[np.float64]:
        """A column's values: words count as missing, but a mistyped number is refused."""
        name, values = self.table.names[j], read.values
        if read.doubt:
            raise DataError(f"column {quoted(name)} {read.doubt}")
        unread = np.flatnonzero(read.unread & dated)
        cells = as_text(self.table.columns[j][unread])
        for i, cell in zip(unread.tolist(), cells, strict=True):
            if re.search(r"\d", cell) and "#DIV/0" not in cell.upper():
                raise DataError(
                    f"{self.row(i)} has {quoted(cell)} in column {quoted(name)}, which is not a "
                    f"number; mend it, check decimal=, or skip it with na_values={quoted(cell)}"
                )
        if len(unread):
            self.warnings.append(
                f"dropped {len(unread)} cell(s) of text in column {quoted(name)}, the first at "
                f"{self.row(unread[0])}; to do so quietly, pass na_values={quoted(cells[0])}"
            )
        large = np.flatnonzero((values >= 99) | (values <= -99))
        suspects = large[np.isin(values[large], _PLACEHOLDERS)]
        if len(suspects):
            rest = np.nan_to_num(np.abs(np.delete(values, suspects))).max(initial=0)
            if rest and len(suspects := suspects[np.abs(values[suspects]) > 3 * rest]):
                self.warnings.append(
                    f"dropped {len(suspects)} placeholder(s) in column {quoted(name)}; to do so "
                    f"quietly, pass na_values='{values[suspects[0]]:g}'"
                )
                values = np.where(np.isin(values, values[suspects]), np.nan, values)
        return values

    def one_series(self, kept: Mask, labels: list[int]) -> None:
        """Warn of a long table whose series never share a date, and so would pass for one."""
        for j in labels:
            name = self.table.names[j]
            if plain(name) in SERIES_NAMES:
                found = pd.unique(as_text(self.table.columns[j][kept])).tolist()
                if len({fold(cell) for cell in found} - {""}) > 1:
                    self.warnings.append(
                        f"the rows may be of several series: column {quoted(name)} holds "
                        f"{listed(found, 5)}; to keep one, pass where={{{name!r}: {found[0]!r}}}"
                    )

    def one_for_each_date(
        self, frame: pd.DataFrame, kept: Mask, labels: list[int], duplicates: str | None
    ) -> pd.DataFrame:
        """`frame`, which holds the rows `kept`, sorted and with each date once."""
        dates = frame.index.to_numpy().view(np.int64)
        if (dates[1:] > dates[:-1]).all():
            return frame
        order = np.argsort(dates, kind="stable")
        frame, dates, rows = frame.iloc[order], dates[order], np.flatnonzero(kept)[order]
        repeats = dates[1:] == dates[:-1]
        if not repeats.any():
            return frame
        self.dropped["repeated date"] += int(repeats.sum())
        groups = frame.groupby(level=0)
        if duplicates in ("first", "last", "mean"):
            return groups.agg(duplicates)
        clashes = (groups.max() > groups.min()).any(axis=1)
        date = clashes.idxmax() if clashes.any() else frame.index[int(np.argmax(repeats))]
        if duplicates is None and not clashes.any():
            self.warnings.append(
                f"dropped {repeats.sum()} row(s) that repeat a date and its quote, the first on "
                f"{show(date)}; to do so quietly, pass duplicates='first'"
            )
            return groups.first()
        remedy = "pass duplicates='last' (or 'first' or 'mean')"
        # The column to offer is the one that tells most rows of a date apart, in fewest values.
        keys = []
        for j in labels:
            codes, distinct = pd.factorize(self.table.columns[j][rows])
            apart = np.sum(repeats & (codes[1:] != codes[:-1]))
            texts = [cell.strip() for cell in as_text(distinct[:50])]
            if apart and len(distinct) <= len(rows) / 2 + 1 and EMPTY not in kinds(texts):
                keys.append((NUMBER in kinds(texts), -apart, len(distinct), j, texts))
        if keys:
            *_, j, texts = min(keys)
            name = self.table.names[j]
            remedy = (
                f"column {quoted(name)} holds {listed(texts)}, so pass "
                f"where={{{name!r}: {texts[0]!r}}} or the like, or else {remedy}"
            )
        raise DataError(f"the date {show(date)} is repeated; {remedy}")
