"""Fitting many series in one call, on one core, on several, or on a Dask cluster."""

from ratevol.batch._many import Batch, fit_many

__all__ = ["Batch", "fit_many"]
