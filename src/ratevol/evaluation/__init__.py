"""Choosing between models: in sample, by a backtest, and by tests of their forecasts."""

from ratevol.evaluation._accuracy import (
    christoffersen,
    diebold_mariano,
    kupiec,
    sign_test,
    wilcoxon,
)
from ratevol.evaluation._backtesting import backtest
from ratevol.evaluation._confidence_set import confidence_set
from ratevol.evaluation._in_sample import compare, posterior_odds
from ratevol.evaluation._proxies import absolute_change, garman_klass
from ratevol.evaluation._report import Backtest
from ratevol.evaluation._scores import losses, proxy_aic, r2_absolute, r2_regression

__all__ = [
    "Backtest",
    "absolute_change",
    "backtest",
    "christoffersen",
    "compare",
    "confidence_set",
    "diebold_mariano",
    "garman_klass",
    "kupiec",
    "losses",
    "posterior_odds",
    "proxy_aic",
    "r2_absolute",
    "r2_regression",
    "sign_test",
    "wilcoxon",
]
