"""Semiparametric GARCH: Hou and Suardi's (2011) additive variance, and a form on the log scale."""

from ratevol.models.semiparametric.result import SemiparametricResult
from ratevol.models.semiparametric.spec import SemiparametricGARCH

__all__ = ["SemiparametricGARCH", "SemiparametricResult"]
