"""Hansen, Lunde and Nason's model confidence set."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import inputs
from ratevol.core.errors import DataError


def _resampled_means(losses: Array, block: int, draws: int, rng: checks.Seed) -> Array:
    """The mean losses in each sample of Politis and Romano's stationary bootstrap."""
    generator, n = np.random.default_rng(rng), len(losses)
    places, means = np.arange(n), np.empty((draws, losses.shape[1]))
    for row in means:
        began = np.maximum.accumulate(np.where(generator.random(n) < 1 / block, places, 0))
        picked = (generator.integers(n, size=n)[began] + places - began) % n
        row[:] = np.bincount(picked, minlength=n) @ losses / n
    return means


def _worst(means: Array, errors: Array, method: str) -> tuple[int, float]:
    """The model to drop next, and the p-value of the test that all are equally good."""
    if method == "range":
        gaps, noise = means[:, None] - means, errors[:, :, None] - errors[:, None, :]
    else:
        gaps = (means - means.mean())[:, None]
        noise = (errors - errors.mean(axis=1, keepdims=True))[:, :, None]
    spread = np.maximum(np.sqrt((noise * noise).mean(axis=0)), 1e-12)
    ratios = (gaps / spread).max(axis=1)
    if ratios.max() < 1e-3:  # the same losses
        return 0, 1.0
    return int(ratios.argmax()), float(((noise / spread).max(axis=(1, 2)) > ratios.max()).mean())


def confidence_set(
    losses: Any,
    *,
    level: float = 0.9,
    method: Literal["range", "max"] = "range",
    block: int | None = None,
    draws: int = 2000,
    rng: checks.Seed = 0,
) -> pd.DataFrame:
    """The models that the data cannot tell from the best: the model confidence set.

    The worst model is dropped for as long as a test rejects that all which remain are equally good.

    Parameters
    ----------
    losses : DataFrame or 2-D array-like
        A row for each date and a column for each model. Dates on which any is missing are left out.
    level : float
        The probability that the set holds the best model.
    method : {"range", "max"}
        Test the largest standardised gap between two models, or between one and the mean of all.
    block : int, optional
        The mean length of the bootstrap's blocks; by default the root of the number of dates.
    draws : int
        Bootstrap samples.
    rng : int or numpy.random.Generator, optional
        Fixed by default, so that the set repeats.

    Returns
    -------
    DataFrame
        By model, the best first: its mean ``loss``, its ``pvalue``, and whether it is ``included``.

    Examples
    --------
    >>> import ratevol as rv
    >>> models = {"constant": rv.Levels(gamma=0), "garch-x": rv.GARCH(level="additive", dist="t")}
    >>> losses = rv.backtest(models, rv.datasets.tbill(), test=240, refit=60).losses()
    >>> rv.evaluation.confidence_set(losses)["included"].to_dict()
    {'garch-x': True, 'constant': False}
    """
    level = checks.number("level", level, above=0, below=1)
    checks.choice("method", method, ("range", "max"))
    values = inputs.floats(losses, "losses")
    if values.ndim != 2 or not values.shape[1] or np.isinf(values).any():
        raise DataError(
            "losses must be finite, with a row for each date and a column for each model"
        )
    names = losses.columns if isinstance(losses, pd.DataFrame) else range(values.shape[1])
    values = values[~np.isnan(values).any(axis=1)]
    inputs.require_length(len(values), 10, "a confidence set")
    block = math.isqrt(len(values)) if block is None else checks.whole("block", block, least=1)
    scaled = values / (np.abs(values).max() or 1.0)
    means = scaled.mean(axis=0)
    errors = _resampled_means(scaled - means, block, checks.whole("draws", draws, least=100), rng)
    left, pvalues, highest = list(range(len(means))), np.ones(len(means)), 0.0
    while len(left) > 1:
        place, pvalue = _worst(means[left], errors[:, left], method)
        pvalues[left.pop(place)] = highest = max(highest, pvalue)
    table = pd.DataFrame(
        {"loss": values.mean(axis=0), "pvalue": pvalues, "included": pvalues > 1 - level},
        index=pd.Index(names, name="model"),
    )
    return table.sort_values("loss", kind="stable")
