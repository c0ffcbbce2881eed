"""Level-GARCH: the models of Brenner, Harjes and Kroner (1996), and EGARCH."""

from ratevol.models.garch.aparch import APARCH
from ratevol.models.garch.ewma import EWMA
from ratevol.models.garch.figarch import FIGARCH
from ratevol.models.garch.refits import slope_ratios
from ratevol.models.garch.result import GarchResult
from ratevol.models.garch.specs import EGARCH, GARCH, Levels

__all__ = ["APARCH", "EGARCH", "EWMA", "FIGARCH", "GARCH", "GarchResult", "Levels", "slope_ratios"]
