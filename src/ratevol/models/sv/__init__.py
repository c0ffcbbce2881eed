"""Stochastic volatility, with or without regimes: the models of Kalimipalli and Susmel (2003)."""

from ratevol.models.sv.priors import SVPriors
from ratevol.models.sv.result import RegimeSVResult, SVResult
from ratevol.models.sv.specs import SV, RegimeSV

__all__ = ["SV", "RegimeSV", "RegimeSVResult", "SVPriors", "SVResult"]
