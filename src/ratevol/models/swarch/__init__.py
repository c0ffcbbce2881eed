"""Hamilton and Susmel's switching ARCH, with a level effect."""

from ratevol.models.swarch.result import SWARCHResult
from ratevol.models.swarch.specs import SWARCH

__all__ = ["SWARCH", "SWARCHResult"]
