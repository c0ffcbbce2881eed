"""The innovations' distributions, each with mean zero and variance one."""

from typing import Literal, TypeAlias

from ratevol.core import checks
from ratevol.core.parts.distributions.base import Distribution
from ratevol.core.parts.distributions.ged import GED
from ratevol.core.parts.distributions.normal import NORMAL, Normal
from ratevol.core.parts.distributions.student import SkewedT, Student

__all__ = ["NORMAL", "Distribution", "Name", "Normal", "family"]

Name: TypeAlias = Literal["normal", "t", "skewt", "ged"]
FAMILIES = {family.name: family for family in (Normal, Student, SkewedT, GED)}


def family(name: str) -> type[Distribution]:
    return FAMILIES[checks.choice("dist", name, FAMILIES)]
