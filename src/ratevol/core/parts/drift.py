"""The drift of the discrete-time models: its terms, least squares, and its values ahead."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future, Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation.regression import LeastSquares

Kind: TypeAlias = Literal["linear", "zero", "constant", "nonlinear", "ols"]
TERMS = {
    "linear": ("const", "slope"),
    "zero": (),
    "constant": ("const",),
    "nonlinear": ("const", "slope", "quad", "inv"),
    "ols": ("const", "slope"),
}
MAX_LAGS = 100


@dataclass(frozen=True, eq=False)
class FutureDrift:
    """The expected change of each coming step, given the rate r and the changes before it:

    ``offset[step] + slope r + quad r^2 + inv / (r + shift) + ar . (last changes, newest first)``.
    """

    offset: Array
    slope: float = 0.0
    quad: float = 0.0
    inv: float = 0.0
    ar: Array = field(default_factory=lambda: np.empty(0))
    recent: Array = field(default_factory=lambda: np.empty(0))

    @property
    def is_linear(self) -> bool:
        return not (self.quad or self.inv)

    def first_change(self, rate: float, shift: float) -> float:
        curve = rate * (self.slope + self.quad * rate) + (self.inv and self.inv / (rate + shift))
        return float(self.offset[0] + curve + self.ar @ self.recent)

    def expected_rates(self, start: float, substeps: int = 1, pushed: Array | float = 0.0) -> Array:
        """The mean rate after each step of a linear drift, with `pushed` added at each."""
        growth = (1 + self.slope / substeps) ** np.arange(substeps + 1)
        carry, keep = float(growth[:-1].mean()), float(growth[-1])
        inputs = (carry * self.offset + pushed).tolist()
        ar, recent = (carry * self.ar).tolist(), self.recent.tolist()
        rates = [start]
        for given in inputs:
            lagged = sum(weight * change for weight, change in zip(ar, recent, strict=True))
            rates.append(keep * rates[-1] + given + lagged)
            recent = [rates[-1] - rates[-2], *recent][: len(ar)]
        return np.array(rates[1:])

    def variances(self, shocks: Array) -> Array:
        """The variance of the rate after each step of a linear drift, given each shock's."""
        impulse = replace(self, offset=np.eye(1, len(shocks))[0], recent=0 * self.recent)
        return np.convolve(impulse.expected_rates(0.0) ** 2, shocks)[: len(shocks)]


@dataclass(frozen=True)
class Drift:
    """Which terms a drift has. Changes before the sample count as zero."""

    kind: str
    lags: int = 0
    shift: float = 0.0

    def __post_init__(self) -> None:
        checks.choice("drift", self.kind, TERMS)
        checks.whole("lags", self.lags, most=MAX_LAGS)
        checks.number("shift", self.shift)

    def names(self, sample: Sample) -> tuple[str, ...]:
        if not (self.lags or sample.x.names):
            return TERMS[self.kind]
        lagged = (f"ar[{lag + 1}]" for lag in range(self.lags))
        return (*TERMS[self.kind], *lagged, *(f"x[{name}]" for name in sample.x.names))

    def design(self, sample: Sample, spare: int = 0) -> Array:
        """A row for each term, then the `spare` ones, and a column for each change."""
        terms, levels = len(TERMS[self.kind]), sample.levels
        count = terms + self.lags + len(sample.x.names)
        rows = np.zeros((count + spare, sample.nobs))
        if terms:
            rows[0] = 1.0
        if terms > 1:
            rows[1] = levels
        if terms > 2:
            rows[2], rows[3] = levels * levels, 1 / (levels + self.shift)
        for lag in range(1, min(self.lags, sample.nobs - 1) + 1):
            rows[terms + lag - 1, lag:] = sample.changes[:-lag]
        if sample.x.names:
            rows[terms + self.lags : count] = sample.x.values[1:].T
        return rows

    def residuals(self, sample: Sample, coefficients: Array) -> Array:
        return sample.changes - np.einsum("j,jt->t", coefficients, self.design(sample))

    def least_squares(self, sample: Sample) -> LeastSquares:
        rows = self.design(sample, spare=1)
        rows[-1] = sample.changes
        fit = LeastSquares(rows, self.names(sample), held=self.kind == "ols")
        if len(fit.basis) and fit.scale <= 1e-11 * math.hypot(*fit.loadings.tolist()):
            raise DataError("the drift explains every change exactly, so no volatility is left")
        return fit

    def completed(self, sample: Sample, params: Any) -> Any:
        """A held drift may be left out of `params`: it is then fitted, or zero without data."""
        names = self.names(sample)
        if self.kind != "ols" or not hasattr(params, "keys") or set(names) & {*params.keys()}:
            return params
        fitted = self.least_squares(sample).coefficients if sample.nobs else [0.0] * len(names)
        return dict(zip(names, fitted, strict=True)) | dict(params.items())

    def ahead(self, sample: Sample, coefficients: Array, future: Future) -> FutureDrift:
        terms = len(TERMS[self.kind])
        const, slope, quad, inv = [*coefficients[:terms].tolist(), 0.0, 0.0, 0.0, 0.0][:4]
        recent = np.zeros(self.lags)
        known = sample.changes[::-1][: self.lags]
        recent[: len(known)] = known
        offset = const + future.x @ coefficients[terms + self.lags :]
        return FutureDrift(
            offset, slope, quad, inv, coefficients[terms : terms + self.lags].copy(), recent
        )
