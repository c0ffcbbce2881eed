"""Tests of a series before fitting, and of a model afterwards.

Each test returns a :class:`ratevol.HypothesisTest`, with a ``statistic`` and a ``pvalue``. The
tests that compare forecasts are in :mod:`ratevol.evaluation`.
"""

from ratevol.diagnostics._descriptive import arch_lm, describe, jarque_bera, ljung_box
from ratevol.diagnostics._dickey_fuller import adf, dfgls, maic_lags
from ratevol.diagnostics._garch_unit_root import seo, seo_critical_values
from ratevol.diagnostics._likelihood import likelihood_ratio, vuong
from ratevol.diagnostics._tables import diagnose, screen
from ratevol.diagnostics._wooldridge import conditional_moment

__all__ = [
    "adf",
    "arch_lm",
    "conditional_moment",
    "describe",
    "dfgls",
    "diagnose",
    "jarque_bera",
    "likelihood_ratio",
    "ljung_box",
    "maic_lags",
    "screen",
    "seo",
    "seo_critical_values",
    "vuong",
]
