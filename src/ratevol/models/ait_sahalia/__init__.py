"""Ait-Sahalia's (1996) diffusion, with a nonlinear drift and variance."""

from ratevol.models.ait_sahalia.result import AitSahaliaResult
from ratevol.models.ait_sahalia.spec import AitSahalia

__all__ = ["AitSahalia", "AitSahaliaResult"]
