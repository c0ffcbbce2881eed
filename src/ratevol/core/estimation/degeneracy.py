"""Recognising a fit that has run into an unbounded likelihood."""

import math
from collections.abc import Callable

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample

# An honest density gives the tick around a quote a probability of at most one.
_IMPOSSIBLE_PROBABILITY = 5.0
# In mean squared changes. It is the square of a t-ratio of 7.
_WORSE_THAN_NO_DRIFT = 49.0


def warning(
    sample: Sample, logs: Callable[[], Array], problem: str, takes_tick: bool
) -> str | None:
    """How unchanged quotes have spoilt a fit, or explain a `problem` that it has.

    A density can grow without limit by collapsing onto the changes that are exactly zero. The sign
    is that, at many of them, it is far above one over the step in which the rate is quoted.
    """
    unchanged = sample.unchanged
    if np.count_nonzero(unchanged) < 5:
        return None
    densities = logs()[unchanged]

    def collapsed(step: float) -> bool:
        spikes = int(np.count_nonzero(densities > math.log(_IMPOSSIBLE_PROBABILITY / step)))
        return spikes >= max(5, 0.05 * len(densities))

    # The smallest move bounds the tick, and is far quicker to find.
    least = float(np.abs(sample.changes[~unchanged]).min())
    if collapsed(least) and collapsed(sample.tick or least):
        problem = "the likelihood is degenerate"
        effect = "the fitted density has collapsed onto them"
    elif problem and unchanged.mean() > 0.5:
        effect = "that is the likely cause"
    else:
        return None
    remedy = "tick='auto'" if takes_tick else "a GARCH model and tick='auto'"
    return (
        f"{problem}: {unchanged.mean():.0%} of the quotes are unchanged, and {effect}. Allow for "
        f"rounding with {remedy}, or use less frequent quotes, as from read_rates(freq='W-FRI') or "
        "read_rates(freq='M')"
    )


def hidden_drift(sample: Sample, residuals: Callable[[], Array]) -> str | None:
    """How a likelihood with a tick has lost hold of the drift, if it has.

    Any drift below half a tick explains an unchanged quote, but a forecast adds it up step by step.
    The sign is a sum of squared residuals far above that of the changes themselves.
    """
    if (share := sample.unchanged.mean()) <= 0.5:
        return None
    errors, changes = residuals(), sample.changes
    if errors @ errors <= (1 + _WORSE_THAN_NO_DRIFT / sample.nobs) * (changes @ changes):
        return None
    return (
        f"{share:.0%} of the quotes are unchanged, and the fitted drift hides within the tick: it "
        "would move a forecast although the rate stays put. Use drift='zero'"
    )
