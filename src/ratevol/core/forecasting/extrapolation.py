"""Whether a fit can still speak for the quotes that have come since it was made."""

import math
from typing import Protocol

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Future, Sample
from ratevol.core.forecasting import plausibility
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.simulation import Dynamics

_REFIT = "; refit the model on a sample that includes these quotes"
# The factor by which a positive level may pass the fitted ones, or a volatility fall below them.
_LEVELS, _CALM = 4.0, 100.0


class Forecaster(Protocol):
    def _dynamics(self, future: Future, substeps: int) -> Dynamics: ...

    def _exact(self, future: Future) -> Exact: ...


def problem(fit: Forecaster, sample: Sample, variance: Array, new: int) -> str | None:
    """What is amiss with the last `new` quotes. `variance` is the filtered one of each change."""
    fitted = len(sample.rates) - sample.added
    if not new or fitted < plausibility.FEWEST:
        return None
    found = _runaway(fit, sample, variance, fitted, new) or _outside(fit, sample, fitted, new)
    return found and found + _REFIT


def _runaway(fit: Forecaster, sample: Sample, variance: Array, fitted: int, new: int) -> str | None:
    known, latest = variance[: fitted - 1], variance[-new:]
    row = len(sample.rates) - new + int(latest.argmax())
    highest, when = float(latest.max()), f"at {sample.where(row)}"
    # The last quote shows only in the variance that comes next, which is costlier to find.
    if sample.changes[-1] ** 2 > 4 * min(variance[-1], np.mean(sample.changes**2)):
        coming = float(fit._exact(Future.unchanged(sample)).dists[0].variance)
        if not coming <= highest:
            highest, when = coming, f"after {sample.where(-1)}"
    sign = plausibility.runaway(sample, math.sqrt(highest))
    if sign and not fit._dynamics(Future.unchanged(sample), 1).plain_means:
        return f"{when} the filter has run away, to {sign}"
    if latest[-1] * _CALM**2 < known.min():
        return (
            f"by {sample.where(-1)} the volatility has collapsed to {math.sqrt(latest[-1]):.3g}, "
            f"from at least {math.sqrt(known.min()):.3g} in the fit's own sample"
        )
    return None


def _outside(fit: Forecaster, sample: Sample, fitted: int, new: int) -> str | None:
    """A rate far from the fitted ones, where the model's drift or variance depends on that."""
    known, latest = sample.rates[:fitted], sample.rates[-new:]
    low, high = float(known.min()), float(known.max())
    if low <= latest.min() and latest.max() <= high:
        return None
    dynamics, edges = fit._dynamics(Future.unchanged(sample), 1), latest.clip(low, high)
    gaps = np.abs(latest - edges)
    far = gaps > high - low
    if dynamics.positive:
        far |= _LEVELS * (latest + dynamics.shift) < low + dynamics.shift
    if dynamics.block or not far.any():  # replayed shocks do not depend on the level
        return None
    worst = int(np.argmax(gaps * far))
    pair, drift = (float(latest[worst]), float(edges[worst])), dynamics.drift
    there, here = (dynamics.stepper.first_variances(rate).mean() for rate in pair)
    pull = np.ptp([drift.first_change(rate, dynamics.shift) for rate in pair])
    usual = math.sqrt(np.mean(sample.changes[: fitted - 1] ** 2))
    if dynamics.own_drift or pull > usual / 10 or not math.isclose(there, here, rel_tol=0.05):
        row = len(sample.rates) - new + int(np.argmax(far))
        return (
            f"the rate of {sample.rates[row]:g} at {sample.where(row)} is far outside those that "
            f"the model was fitted on ({low:g} to {high:g}), so its drift and variance are "
            "extrapolated"
        )
    return None
