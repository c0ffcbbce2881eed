"""The diffusion of Chan, Karolyi, Longstaff and Sanders (1992), and the models that it nests."""

from ratevol.models.ckls.result import CKLSResult
from ratevol.models.ckls.spec import CKLS

__all__ = ["CKLS", "CKLSResult"]
