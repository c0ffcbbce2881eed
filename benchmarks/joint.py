"""Several rates at once: the time of a fit, and how often the Treasury curve passes its limits."""

from collections.abc import Iterator

import ratevol as rv
from benchmarks.common import SHARED, Row, Unavailable, race

_FILE = "files/fed_h15_cmt.csv"
_TENORS = ["1m", "3m", "6m", "1y", "2y", "3y", "5y", "7y", "10y", "20y", "30y"]
_POSITIONS = {
    "parallel, long": 1,
    "parallel, short": -1,
    "long 3m, short 2y": {"3m": 1, "2y": -1},
    "short 3m, long 2y": {"3m": -1, "2y": 1},
}


def rows() -> Iterator[Row]:
    if not (SHARED / _FILE).exists():
        raise Unavailable(f"{_FILE} is not under RATEVOL_SHARED")
    frame = rv.read_panel(SHARED / _FILE).set_axis(_TENORS, axis=1)
    for member in (rv.Auto(), rv.GARCH(dist="t")):
        model = rv.Joint(member)
        (seconds,) = race(lambda model=model: model.fit(frame.iloc[-5001:, 1:]), rounds=3)
        yield Row(f"{model!r}, ten tenors over 5,000 days", seconds, "s", at_most=2)

    for correlation, limits in (("dcc", (0.5, 1.8)), ("history", (None, None))):
        model = rv.Joint(rv.Auto(), correlation=correlation)
        fit = model.fit(frame.iloc[:-1500]).update(frame.iloc[-1500:])
        for name, dv01 in (_POSITIONS | {"long 2y, short 3y": {"2y": 1, "3y": -1}}).items():
            breaches = fit.past_value_at_risk(dv01, unit="percent", last=1500)["breach"]
            target = limits if name in _POSITIONS else ()
            yield Row(
                f"{correlation}, 99% limit breached: {name}", 100 * breaches.mean(), "%", *target
            )
