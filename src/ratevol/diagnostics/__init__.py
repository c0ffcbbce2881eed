"""Tests of a series before fitting, and of a model afterwards.

Each test returns a :class:`HypothesisTest`, with a ``statistic`` and a ``pvalue``. The tests that
compare forecasts are in :mod:`ratevol.evaluation`.
"""

from ratevol.core.hypothesis import HypothesisTest
from ratevol.diagnostics.descriptive import arch_lm, describe, jarque_bera, ljung_box
from ratevol.diagnostics.dickey_fuller import adf, dfgls, maic_lags
from ratevol.diagnostics.garch_unit_root import seo, seo_critical_values
from ratevol.diagnostics.likelihood import likelihood_ratio, vuong
from ratevol.diagnostics.tables import diagnose, screen
from ratevol.diagnostics.wooldridge import conditional_moment

__all__ = [
    "HypothesisTest",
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
