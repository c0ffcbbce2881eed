"""Fong and Vasicek's two-factor model, with the estimators of Danilov and Mandal."""

from ratevol.models.fong_vasicek.result import FongVasicekResult
from ratevol.models.fong_vasicek.spec import FongVasicek

__all__ = ["FongVasicek", "FongVasicekResult"]
