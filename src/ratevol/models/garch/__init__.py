"""Level-GARCH: the models of Brenner, Harjes and Kroner (1996), and EGARCH."""

from ratevol.models.garch.ewma import EWMA
from ratevol.models.garch.refits import slope_ratios
from ratevol.models.garch.result import GarchResult
from ratevol.models.garch.specs import EGARCH, GARCH, Levels

__all__ = ["EGARCH", "EWMA", "GARCH", "GarchResult", "Levels", "slope_ratios"]
