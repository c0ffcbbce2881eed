"""Stanton's (1997) nonparametric estimator of a diffusion."""

from ratevol.models.kernel.result import KernelResult
from ratevol.models.kernel.spec import KernelDiffusion

__all__ = ["KernelDiffusion", "KernelResult"]
