"""The whole risk report, with no options, on each series of the league."""

import time
import warnings
from collections.abc import Iterator

import ratevol as rv
from benchmarks.common import Row, data_file


def rows() -> Iterator[Row]:
    league = data_file("effr.csv").parents[1] / "league"
    for path in sorted(league.glob("*.csv")):
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            report = rv.risk.report(rv.read_rates(path))
        report.to_html()
        seconds = time.process_time() - start
        verdicts = ", ".join(map(" ".join, report.verdicts["verdict"].items()))
        yield Row(f"Risk report of {path.stem}", seconds, "s", None, 30, verdicts)
