"""The result of a model whose drift and variance depend on the rate alone."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from ratevol._kernels.diffusion import LevelStepper
from ratevol._kernels.types import Array
from ratevol.core.data import inputs
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.result import Filtered, Result
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property

PURPOSE = "a model in years"
NEAR_ZERO = 5.0
"""In standard deviations of a step. From further away, a normal step all but never crosses."""
_POINTS = 200


class DiffusionResult(Result):
    """A fitted diffusion, ``dr = drift(r) dt + diffusion(r) dW``, with time in years."""

    def drift(self, r: npt.ArrayLike) -> Any:
        """The expected change a year at the rate `r`.

        Parameters
        ----------
        r : float or array-like
            The rates at which to evaluate it.

        Returns
        -------
        float or ndarray
            Of the shape of `r`.
        """
        return self._apply(self._drift, r)

    def diffusion(self, r: npt.ArrayLike) -> Any:
        """The standard deviation of a year's change at `r`; its square is the variance.

        Parameters
        ----------
        r : float or array-like
            The rates at which to evaluate it.

        Returns
        -------
        float or ndarray
            Of the shape of `r`.
        """
        return self._apply(self._diffusion, r)

    def curves(self, r: npt.ArrayLike | None = None) -> pd.DataFrame:
        """The model's curves.

        Parameters
        ----------
        r : array-like, optional
            The rates; by default 200 that span the sample.

        Returns
        -------
        DataFrame
            By rate, a column for each curve.
        """
        points = self._points(r)
        return _frame(points, self._curves(points))

    def _apply(self, curve: Callable[[Array], Array], r: npt.ArrayLike) -> Any:
        points = _checked(r)
        values = curve(points.ravel())
        return values.reshape(points.shape) if points.ndim else float(values[0])

    def _points(self, r: npt.ArrayLike | None) -> Array:
        if r is None:
            return np.linspace(self._sample.rates.min(), self._sample.rates.max(), _POINTS)
        points = np.atleast_1d(_checked(r))
        if points.ndim != 1:
            raise ValueError(f"r must be one rate or a list of them, not of shape {points.shape}")
        return points

    def _curves(self, points: Array) -> dict[str, Array]:
        return {"drift": self._drift(points), "diffusion": self._diffusion(points)}

    def _with_limits(self, points: Array, limits: Mapping[str, Any]) -> pd.DataFrame:
        """The curves, each followed by its lower and upper limit if it has them."""
        columns = {}
        for name, curve in self._curves(points).items():
            columns[name] = curve
            if name in limits:
                columns[f"{name}_lower"], columns[f"{name}_upper"] = limits[name]
        return _frame(points, columns)

    @abstractmethod
    def _drift(self, points: Array) -> Array:
        """The drift at checked rates, in a row."""

    @abstractmethod
    def _diffusion(self, points: Array) -> Array:
        """The diffusion at checked rates, in a row."""

    @property
    def _dt(self) -> float:
        return self._sample.require_dt(PURPOSE)

    def _substeps(self) -> int:
        return 1

    @cached_property
    def _whole_step(self) -> Dynamics:
        return self._dynamics(Future.unchanged(self._sample), 1)

    def _step_moments(self, rates: Array) -> tuple[Array, Array]:
        """The mean and the variance of the change from each rate, by a single step."""
        stepper, drift = self._whole_step.stepper, self._whole_step.drift
        assert isinstance(stepper, LevelStepper)
        mean, variance = stepper.trace(rates)
        if drift.offset[0] or drift.slope or drift.quad:
            mean += drift.offset[0] + rates * (drift.slope + drift.quad * rates)
        if len(rates) and not 1e-150 < variance.min() <= variance.max() < 1e150:
            raise DataError(
                f"at these parameters the variance of {self._model!r} does not stay positive and "
                "finite on these rates; check that both are in the same unit"
            )
        return mean, variance

    def _filter(self) -> Filtered:
        mean, variance = self._step_moments(self._sample.levels)
        residuals = self._sample.changes - mean
        return Filtered(residuals, variance, self._log_densities(residuals, variance))

    def _log_densities(self, residuals: Array, variance: Array) -> Array:
        return -0.5 * (np.log(2 * math.pi * variance) + residuals * residuals / variance)

    def _exact(self, future: Future) -> Exact:
        last = self._sample.rates[-1:]
        mean, variance = self._step_moments(last)
        return Exact([Mixture.single(float(last[0] + mean[0]), float(variance[0]))])


def _checked(r: npt.ArrayLike) -> Array:
    points = inputs.floats(r, "r")
    inputs.check_finite(points.ravel(), None, "r", "pass finite rates")
    return points


def _frame(points: Array, columns: Mapping[str, Array]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=pd.Index(points, name="rate"))
