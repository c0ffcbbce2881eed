"""GARCH in two regimes, in Gray's form and in that of Haas, Mittnik and Paolella."""

from ratevol.models.regime_garch.result import RegimeGARCHResult
from ratevol.models.regime_garch.spec import RegimeGARCH

__all__ = ["RegimeGARCH", "RegimeGARCHResult"]
