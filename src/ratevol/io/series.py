"""From a table to quotes by date, with an account of the rows that are left out."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratevol._kernels.types import Mask
from ratevol.core.data import unfinished
from ratevol.core.data.dates import show
from ratevol.core.errors import DataError
from ratevol.io import choose, periods
from ratevol.io.advice import Options, Refusal, as_list, listed, quoted
from ratevol.io.cells import Cells, Numbers, Rows, as_text, blank_out
from ratevol.io.dates import Stamps, by_period, read_dates
from ratevol.io.layout import DATE, NUMBER, is_quote, kinds
from ratevol.io.table import Table, filled

_PLACEHOLDERS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 999.0, 999.99,
                 9999.0, 99999.0)  # fmt: skip
_QUIETLY = "; to do so quietly, pass"
_FREQS = {1: "D", 7: "W", 30: "M", 91: "Q", 182: "2Q", 365: "Y"}


def _skipping(cause: str, cells: list[str], lead: str = "; mend it, or skip it with") -> Refusal:
    """Only a few kinds of cell can be slips; to skip more would leave a series with holes."""
    marks = list(dict.fromkeys(cell.strip() for cell in cells))
    return Refusal(cause, [{"na_values": marks}] if len(marks) <= 5 else [], lead)


@dataclass
class Reading:
    """One attempt on a table. Its warnings are held back until it succeeds."""

    table: Table
    options: Options
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[Refusal] = field(default_factory=list)
    notes: dict[str, object] = field(default_factory=dict)  # for the result's attrs

    def frame(self, panel: bool) -> pd.DataFrame:
        """The wanted columns by date."""
        whole, options = self.table, self.options
        if marks := [" ".join(str(mark).split()) for mark in as_list(options["na_values"])]:
            whole = replace(whole, columns=[blank_out(cells, marks) for cells in whole.columns])
        parts = choose.date_columns(whole, options["date_column"], options["date_format"])
        for name in ("freq", "start", "end", "dayfirst", "duplicates"):
            if not parts and options[name] is not None:
                raise DataError(f"{name}={options[name]!r} cannot be used: the file has no dates")
        rows, others = choose.matching(whole, choose.dated_by(whole, parts), options["where"] or {})
        self.table = table = whole.only(rows)
        numbers = choose.quote_columns(table, others, options, panel)

        dated = np.ones(len(rows), bool)
        if parts:
            cells = choose.joined(whole, parts)[rows] if parts[1:] else table.columns[parts[0]]
            has_quote = np.any([~np.isnan(read.values) for read in numbers.values()], axis=0)
            stamps = self._dates(cells, has_quote)
            dated = ~np.isnat(stamps)
        values = {j: self._quotes(j, read, dated) for j, read in numbers.items()}
        kept = dated & ~np.all([np.isnan(column) for column in values.values()], axis=0)
        if not kept.any():
            cause = f"column {quoted(table.names[min(values)])} has no numbers"
            raise choose.among(table, others, f"{cause}; the file has")
        unread = np.any([read.unread for read in numbers.values()], axis=0)[dated & ~kept]
        self.dropped.update({"not a number": int(unread.sum()), "missing": int((~unread).sum())})

        frame = pd.DataFrame({table.names[j]: column[kept] for j, column in values.items()})
        if not panel and options["column"] in map(str.strip, table.texts(min(values))):
            frame.columns = pd.Index([options["column"]])  # of its several names, the one asked for
        labels = [j for j in others if panel or j not in values]
        if parts:
            frame.index = index = pd.DatetimeIndex(stamps[kept], name="date", copy=False)
            with suppress(ValueError):  # the unit that pandas gives to text, so that dates align
                frame.index = index.as_unit(pd.to_datetime(["2000-01-01"]).unit)
        elif any(j not in values and not choose.is_counter(table.columns[j]) for j in others):
            cause = "no column of dates was found, so the quotes are in the file's order"
            self.warnings.append(Refusal(cause))
        frame = self._one_for_each_date(frame, kept, labels)
        return frame if options["freq"] is None else self._thinned(frame)

    def _row(self, i: int) -> str:
        return f"row {self.table.lines[i]}"

    def _dates(self, cells: Cells, has_quote: Mask) -> Stamps:
        """Each row's date. Notes and headings have none and are dropped; mistyped dates are not."""
        options, other = self.options, np.zeros(len(cells), bool)
        groups = by_period(cells) if options["date_format"] is None else {}
        days = min(groups, default=0)
        if len(groups) > 1:
            rows = {days: np.concatenate([g.rows for g in groups[days]]) for days in groups}
            days = self._period({days: r[has_quote[r]] for days, r in rows.items()}, cells)
            other[np.concatenate([rows[each] for each in rows if each != days])] = True
        stamps = read_dates(cells, options["dayfirst"], options["date_format"], groups.get(days))
        if not (dated := ~np.isnat(stamps)).any():
            raise DataError(f"{self._row(0)} has {quoted(cells[0])}, and no row has a valid date")
        passed_over = other & has_quote & (options["freq"] is not None)
        self.dropped["other period"] = int(passed_over.sum())
        last, lost, mistyped = len(dated) - 1 - np.argmax(dated[::-1]), [], {}
        headers = set(map(filled, self.table.headers))
        for i, row in self.table.rows(~dated & ~passed_over):
            self.dropped["no date"] += 1
            cell = as_text(cells[i : i + 1])[0]
            if filled(row) in headers or (other[i] and not has_quote[i]):
                continue
            # A row with other separators than the rest has its date and its quote in one cell.
            merged = kinds(re.split(r"[,;\t|]", cell))
            is_meant = (has_quote[i] and re.search(r"\d", cell)) or merged[:2] == DATE + NUMBER
            if is_meant and (i < last or DATE in merged):
                mistyped[i] = cell
            elif is_meant or has_quote[i] or (i < last and is_quote(row)):
                lost.append(f"{self._row(i)}: {listed(row, 4)}")
        for i, cell in mistyped.items():
            cause = f"{self._row(i)} has {quoted(cell)}, which is not a date as the others are"
            raise _skipping(cause, list(mistyped.values()))
        if lost:
            cause = f"dropped {len(lost)} row(s) with a number but no date, the first at {lost[0]}"
            self.warnings.append(Refusal(cause, spoils=len(lost) > 2 + dated.sum() / 10))
        return stamps

    def _period(self, rows: dict[int, Rows], cells: Cells) -> int:
        """The length of period to read, in days, given the rows that have quotes for each."""
        lengths = [days for days in rows if len(rows[days])] or [min(rows)]
        shortest, *longer = lengths

        def end(days: int) -> pd.Timestamp:
            return pd.DatetimeIndex(read_dates(cells[rows[days]], self.options["dayfirst"])).max()

        if self.options["freq"] is not None:
            # The file's own figures for the period, if they cover the sample and reach its end.
            asked = 1.1 * periods.days_in(periods.offset(self.options["freq"]))
            for days in (days for days in longer[::-1] if days <= asked):
                covers = 2 * days * len(rows[days]) >= shortest * len(rows[shortest])
                if covers and end(shortest) - end(days) < pd.Timedelta(days=2 * days):
                    return days
        # Years at the foot label averages.
        elif longer and not (longer == [365] and rows[365].min() > rows[shortest].max()):
            examples = listed([cells[rows[days][0]] for days in lengths])
            cause = f"the dates mix periods of different lengths, such as {examples}"
            raise Refusal(cause, [{"freq": _FREQS[max(lengths, key=lambda d: len(rows[d]))]}])
        return shortest

    def _quotes(self, j: int, read: Numbers, dated: Mask) -> NDArray[np.float64]:
        """A column's values: words count as missing, but a mistyped number is refused."""
        column, values = f"column {quoted(self.table.names[j])}", read.values
        if fault := read.fault:
            raise replace(fault, cause=f"in {column}, {fault}")
        unread = np.flatnonzero(read.unread & dated)
        cells = dict(zip(unread.tolist(), as_text(self.table.columns[j][unread]), strict=True))
        mistyped = {i: cell for i, cell in cells.items() if re.search(r"(?i)(?<!#div/)\d", cell)}
        for i, cell in mistyped.items():
            cause = f"{self._row(i)} has {quoted(cell)} in {column}, which is not a number"
            raise _skipping(cause, list(mistyped.values()))
        if cells:
            cause = f"dropped {len(cells)} cell(s) of text in {column}, from {self._row(unread[0])}"
            self.warnings.append(_skipping(cause, list(cells.values()), _QUIETLY))
        large = np.flatnonzero((values >= 99) | (values <= -99))
        if len(suspects := large[np.isin(values[large], _PLACEHOLDERS)]):
            rest = np.nan_to_num(np.abs(np.delete(values, suspects))).max(initial=0)
            if rest and len(marks := values[suspects][np.abs(values[suspects]) > 3 * rest]):
                cause = f"dropped {len(marks)} placeholder(s) in {column}"
                self.warnings.append(_skipping(cause, as_text(marks).tolist(), _QUIETLY))
                values = np.where(np.isin(values, marks), np.nan, values)
        return values

    def _one_for_each_date(
        self, frame: pd.DataFrame, kept: Mask, labels: list[int]
    ) -> pd.DataFrame:
        """`frame`, which holds the rows `kept`, sorted and with each date once."""
        rule, dates = self.options["duplicates"], frame.index.to_numpy().view(np.int64)
        in_order = (dates[1:] > dates[:-1]).all()
        repeats = 0 if in_order else int(frame.index.duplicated().sum())
        series = choose.several_series(self.table, kept, labels, dates if repeats else None)
        self.warnings += [series] if series else []
        if not repeats:
            return frame if in_order else frame.sort_index()
        self.dropped["repeated date"] = repeats
        groups = frame.groupby(level=0)
        clashes = (groups.max() > groups.min()).any(axis=1)
        date = clashes.idxmax() if clashes.any() else frame.index[frame.index.duplicated()][0]
        if rule == "error" or (rule is None and clashes.any()):
            # Many repeats that no column explains may be series too, which a rule would splice.
            revised = re.search("realtime|vintage|revision", " ".join(self.table.names).lower())
            remedies = [{"duplicates": "last"}] if revised or repeats <= 1 + len(frame) / 10 else []
            raise series or Refusal(f"the date {show(date)} is repeated", remedies)
        if rule is None:
            cause = f"dropped {repeats} row(s) that repeat a date and its quote, from {show(date)}"
            self.warnings.append(Refusal(cause, [{"duplicates": "first"}], _QUIETLY))
        return groups.agg(rule or "first")

    def _thinned(self, frame: pd.DataFrame) -> pd.DataFrame:
        period = periods.offset(self.options["freq"])
        gaps = np.diff(frame.index.to_numpy()) / np.timedelta64(1, "D")
        if len(gaps) > 1 and np.median(gaps) > 2 * periods.days_in(period):
            cause = f"the quotes are further apart than freq={period.freqstr!r} asks for"
            self.warnings.append(Refusal(cause))
        self.notes = unfinished.note(frame.index, lambda rows: periods.last_of_each(rows, period))
        return periods.last_of_each(frame, period)
