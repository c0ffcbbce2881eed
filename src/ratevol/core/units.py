"""The units in which a rate may be quoted, which only pricing needs to know."""

from typing import Literal, TypeAlias

from ratevol.core import checks

Unit: TypeAlias = Literal["percent", "decimal", "bp"]

_SIZES = {"percent": 1e-2, "decimal": 1.0, "bp": 1e-4}


def size_of(unit: Unit) -> float:
    """One such unit as a decimal."""
    return _SIZES[checks.choice("unit", unit, _SIZES)]
