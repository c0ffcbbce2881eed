"""The Basel Committee's zones for a count of breaches."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ratevol.core import checks
from ratevol.core.data import inputs
from ratevol.core.errors import DataError

DAYS = 250
# A zone begins at the count that a right model would stay within with this probability.
_AMBER, _RED = 0.95, 0.9999
_YEARS, _AT_ONCE = 200_000, 2000


@dataclass(frozen=True)
class TrafficLight:
    """What :func:`traffic_light` returns.

    Parameters
    ----------
    zone : {"green", "amber", "red"}
        The colour of the light.
    breaches, n : int
        The breaches among the last `n` moves.
    green_to, amber_to : int
        The most breaches that each of those zones holds.
    """

    zone: str
    breaches: int
    n: int
    green_to: int
    amber_to: int


@functools.lru_cache(maxsize=32)
def _zones(n: int, confidence: float, horizon: int) -> tuple[int, int]:
    if horizon == 1:
        within = special.bdtr(np.arange(n + 1), n, 1 - confidence)
    else:
        rng, counts = np.random.default_rng(0), np.zeros(n + 1)
        limit = special.ndtri(confidence) * horizon**0.5
        for _ in range(_YEARS // _AT_ONCE):
            walks = rng.standard_normal((_AT_ONCE, n + horizon), dtype=np.float32).cumsum(axis=1)
            breaches = walks[:, horizon:] - walks[:, :-horizon] > np.float32(limit)
            counts += np.bincount(breaches.sum(axis=1), minlength=n + 1)
        within = counts.cumsum() / _YEARS
    green, amber = np.maximum(np.searchsorted(within, [_AMBER, _RED]) - 1, 0).tolist()
    return green, amber


def traffic_light(breaches: Any, *, confidence: float = 0.99, horizon: int = 1) -> TrafficLight:
    """The Basel traffic light of the last 250 moves: "green", "amber" or "red".

    At 99% and one day, green runs to 4 breaches and amber to 9. Moves of several steps overlap, so
    their breaches come in runs. Their zones have the same probabilities, on a normal random walk.

    Parameters
    ----------
    breaches : Series or 1-D array-like
        For each date, oldest first, whether the move from it passed its value at risk.
    confidence : float
        The level of the value at risk.
    horizon : int
        The steps in each move.

    Returns
    -------
    TrafficLight
        The zone, and the counts that decide it.

    Examples
    --------
    >>> import ratevol as rv
    >>> rv.risk.traffic_light([True] * 5 + [False] * 245)
    TrafficLight(zone='amber', breaches=5, n=250, green_to=4, amber_to=9)
    """
    values = inputs.floats(breaches, "breaches")
    if values.ndim != 1 or not len(values) or not np.isin(values, (0, 1)).all():
        raise DataError("breaches must be one series of True and False, with no gaps")
    count, n = int(values[-DAYS:].sum()), min(len(values), DAYS)
    confidence = checks.number("confidence", confidence, least=0.5, below=1)
    green, amber = _zones(n, confidence, checks.whole("horizon", horizon, 1, 2500))
    zone = "green" if count <= green else "amber" if count <= amber else "red"
    return TrafficLight(zone, count, n, green, amber)
