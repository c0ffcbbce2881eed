"""The risk of a position in several rates."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratevol._kernels import dcc
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.errors import DataError
from ratevol.core.forecasting.predictive import Changes
from ratevol.core.reporting.summary import with_table
from ratevol.models.joint.panel import Panel, require_known
from ratevol.models.joint.ties import FEWEST, Tie

# The probabilities at which a past date's distribution is tabulated.
_LEVELS = special.ndtr(np.linspace(-3.875, 3.875, dcc.KNOTS))


@dataclass(frozen=True, eq=False, repr=False)
class PositionRisk:
    """What a position may lose, in the money of its DV01s.

    Attributes
    ----------
    value_at_risk, expected_shortfall
        Positive for a loss.
    table
        For each rate: its ``dv01``; its value at risk ``alone``; its part of the position's
        ``value_at_risk`` and ``expected_shortfall``; and its ``share`` of the value at risk. A part
        is the rate's mean loss when the position loses that much, so the parts add up.
    """

    value_at_risk: float
    expected_shortfall: float
    table: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<PositionRisk: value at risk {self.value_at_risk:,.6g}, "
            f"expected shortfall {self.expected_shortfall:,.6g}>"
        )

    def _repr_html_(self) -> str:
        return with_table(self, self.table)


def dv01s(given: Any, columns: "pd.Index[Any]") -> Array:
    """One for each rate. A mapping may leave some out."""
    if hasattr(given, "keys"):
        require_known("dv01", named := dict(given.items()), columns.tolist())
        given = [named.get(column, 0.0) for column in columns]
    elif np.ndim(given) == 0:
        given = [given] * len(columns)
    if len(given) != len(columns):
        raise ValueError(f"dv01 has {len(given)} values for {len(columns)} rates")
    values = np.array([checks.number("a DV01", each) for each in given])
    if not values.any():
        raise ValueError("every DV01 is zero, so there is no position")
    return values


def basis_points(unit: units.Unit) -> float:
    """In one such unit."""
    return 1e4 * units.size_of(unit)


def tail_size(confidence: float, paths: int) -> int:
    """How many of the paths lie at or beyond the value at risk."""
    return max(math.ceil(paths * (1 - confidence) - 1e-9), 1)


def risk_of(losses: Array, confidence: float, position: "pd.Series[float]") -> PositionRisk:
    """`losses` has a row of paths for each rate that is held."""
    total, count = losses.sum(axis=0), tail_size(confidence, losses.shape[1])
    worst = np.argsort(-total)
    limit, beyond = float(total[worst[count - 1]]), losses[:, worst[:count]].mean(axis=1)
    near = losses[:, worst[count // 2 : count + count // 2]].mean(axis=1)
    # The paths around the limit lose a little more than it. The tail says who bears the difference.
    parts = near + (limit - near.sum()) * (beyond / beyond.sum() if beyond.sum() else 1 / len(near))
    columns = {
        "alone": np.partition(losses, -count)[:, -count],
        "value_at_risk": parts,
        "expected_shortfall": beyond,
        "share": parts / limit if limit else np.zeros(len(parts)),
    }
    table = pd.DataFrame(columns, position.index[position != 0])
    table = table.reindex(position.index, fill_value=0.0)
    table.insert(0, "dv01", position)
    return PositionRisk(limit, float(beyond.sum()), table)


def _quantiles(changes: Changes, count: int, places: Any) -> Array:
    """A row of `_LEVELS` for each of these changes."""
    chosen = changes[np.isin(np.arange(count), places)]
    return np.column_stack([chosen.ppf(np.full(len(places), level)) for level in _LEVELS])


def past_limits(
    panel: Panel, tie: Tie, exposures: Array, confidence: float, last: int, paths: int, rng: Any
) -> pd.DataFrame:
    """The one-step value at risk of the `last` steps, each from the quotes before it."""
    chosen = np.flatnonzero(exposures)
    rows = np.flatnonzero((panel.places[:, chosen] >= 0).all(axis=1))[FEWEST:][-last:]
    if not len(rows):
        raise DataError("the rates of this position have too few changes on the same dates")
    fits, places = [panel.fits[i] for i in chosen], panel.places[rows][:, chosen].T
    tables = [_quantiles(f._predictive(), f.nobs, own) for f, own in zip(fits, places, strict=True)]
    values, limits = np.stack(tables, axis=1) * exposures[chosen, None], []
    for own, (draws, knots) in zip(
        values, tie.past(chosen, rows, _LEVELS, paths, rng), strict=True
    ):
        total = dcc.revalue(knots, own, np.ascontiguousarray(draws))
        count = tail_size(confidence, len(total))
        limits.append(np.partition(total, -count)[-count])
    loss = exposures[chosen] @ [f._sample.changes[own] for f, own in zip(fits, places, strict=True)]
    columns = {"loss": loss, "value_at_risk": limits, "breach": loss > limits}
    return pd.DataFrame(columns, panel.index[rows + 1])
