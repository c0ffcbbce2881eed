"""GARCH in two regimes, on 2,000 weekly changes. `arch` has no such model to race against."""

from collections.abc import Iterator

import ratevol as rv
from benchmarks.common import Row, data_file, race


def rows() -> Iterator[Row]:
    rates = rv.read_rates(data_file("wtb3ms.csv")).loc["1960":].iloc[:2001]
    for form in ("gray", "haas"):
        for tick in ("auto", None):
            model = rv.RegimeGARCH(form=form, tick=tick, dist="t")
            (seconds,) = race(lambda model=model: model.fit(rates, progress=False), rounds=2)
            yield Row(f"{model!r}, every start", 1e3 * seconds, "ms")
