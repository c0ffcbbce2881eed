"""Today's discount curve, as the user gives it."""

import io
import os
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import interpolate

from ratevol._kernels.types import Array
from ratevol.core.data import inputs
from ratevol.core.errors import DataError
from ratevol.io import source

Given: TypeAlias = "pd.Series[float] | Mapping[Any, float] | str | os.PathLike[str]"

_TENOR = re.compile(r"([\d.]+) *(d|w|m|y)[a-z]*")
_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}
_FACTORS = "a curve holds discount factors, such as exp(-0.04 * years) for a zero rate of 4%"


class Curve:
    """Its logarithm is a shape-preserving cubic, so that forward rates have no jumps."""

    def __init__(self, given: Given) -> None:
        points = _read(given) if isinstance(given, str | os.PathLike) else inputs.one_column(given)
        if not isinstance(points, pd.Series | Mapping):
            raise TypeError(
                "curve must be discount factors by maturity in years, as a Series, a mapping or "
                f"the path of a file, not a {type(given).__name__}"
            )
        points = pd.Series(points)
        years = np.array([_years(label) for label in points.index])
        order = np.argsort(years)
        years, factors = years[order], inputs.floats(points, "the curve")[order]
        for maturity, factor in zip(years.tolist(), factors.tolist(), strict=True):
            if not 0 < factor < 1.5 or (not maturity and abs(factor - 1) > 1e-9):
                raise DataError(f"the curve is {factor:g} at {maturity:g} years, but {_FACTORS}")
        if (repeats := years[1:][np.diff(years) == 0]).size:
            raise DataError(f"the curve has the maturity {repeats[0]:g} twice")
        if not years.any():
            raise DataError("the curve has no maturity beyond today")
        self._years, logs = np.append(0, years[years > 0]), np.log(factors[years > 0])
        self._area = interpolate.PchipInterpolator(self._years, np.append(0, -logs))

    def require(self, maturity: float, rate: float) -> None:
        """That it reaches `maturity`, and can be the curve of this short rate, a decimal."""
        first, last = self._years[1], self._years[-1]
        if maturity > last + 1e-9:
            raise DataError(f"the curve ends at {last:g} years, before the maturity {maturity:g}")
        if abs((own := float(self._area(first)) / first) - rate) > 0.2 + abs(rate) / 2:
            raise DataError(
                f"the curve's yield to {first:g} years is {own:.1%}, but the short rate is "
                f"{rate:.1%}; check unit=, and note that {_FACTORS}"
            )

    def discount(self, times: Array) -> Array:
        return np.exp(-self._area(times))

    def forward(self, times: Array) -> Array:
        """Instantaneous, as decimals."""
        return self._area(times, 1)


class Shift:
    """What is added to every path so that the mean discount factors are the curve's.

    The paths' own curve is known at `times`: their mean discount factor, and their mean rate under
    its weight, which is their forward rate. `unit` is the size of that rate's unit.
    """

    def __init__(
        self, curve: Curve, times: Array, discount: Array, forward: Array, unit: float
    ) -> None:
        self._curve, self._unit = curve, unit
        self._area = interpolate.CubicHermiteSpline(times, -np.log(discount), unit * forward)

    def rates(self, times: Array) -> Array:
        return (self._curve.forward(times) - self._area(times, 1)) / self._unit

    def factors(self, times: Array) -> Array:
        """By which it multiplies the discount factors."""
        return self._curve.discount(times) * np.exp(self._area(times))


def _years(label: object) -> float:
    text = str(label).strip().lower()
    tenor = _TENOR.fullmatch(text)
    try:
        years = float(tenor[1]) * _YEARS[tenor[2]] if tenor else float(text)
    except ValueError:
        years = -1.0
    if not 0 <= years <= 200:
        raise DataError(
            f"the curve has the maturity {label!r}; give years from today, or tenors such as '3M'"
        )
    return years


def _read(path: "str | os.PathLike[str]") -> "pd.Series[Any]":
    """Maturities are in the first column. Of several others, one must be named for discounting."""
    text = source.decode(source.content_of(path), None)
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    sep = next((sep for sep in ";\t," if lines and sep in lines[-1]), r"\s+")
    try:
        table = pd.read_csv(io.StringIO("\n".join(lines)), sep=sep, header=None, dtype=str)
    except ValueError as error:
        raise DataError(f"{os.fspath(path)} is not a table of discount factors: {error}") from None
    if sep != ",":
        table = table.replace(",", ".", regex=True)
    names = table.iloc[0, 1:].astype(str).str.strip().str.lower()
    has_header = pd.to_numeric(names, errors="coerce").isna().all()
    chosen = names.index[names.str.contains(r"discount|^df$") | (len(names) == 1)]
    if len(chosen) != 1:
        raise DataError(
            f"{os.fspath(path)} needs maturities in its first column, and one more column, or one "
            "that is named 'discount'"
        )
    return table.iloc[int(has_header) :].set_index(0)[chosen[0]]
