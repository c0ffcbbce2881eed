"""Plots of series, results, paths and backtests. They need the ``plot`` extra.

Each takes `ax`, the matplotlib axes to draw on, and returns them; without `ax` it opens a new
pyplot figure. A plot of several panels takes as many axes, and returns an array of them.
"""

from ratevol.plotting._curves import components, diffusion
from ratevol.plotting._fan import fan
from ratevol.plotting._history import (
    cumulative_loss,
    latent_variance,
    regimes,
    series,
    smoothed,
    volatility,
)
from ratevol.plotting._kinds import kinds, plot
from ratevol.plotting._posterior import posterior, trace
from ratevol.plotting._residuals import residuals
from ratevol.plotting._responses import level, level_curve, news_impact, news_impact_curve

__all__ = [
    "components",
    "cumulative_loss",
    "diffusion",
    "fan",
    "kinds",
    "latent_variance",
    "level",
    "level_curve",
    "news_impact",
    "news_impact_curve",
    "plot",
    "posterior",
    "regimes",
    "residuals",
    "series",
    "smoothed",
    "trace",
    "volatility",
]
