"""Kernel estimates of a diffusion, filtered through a sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from ratevol._kernels.diffusion import TableStepper
from ratevol._kernels.smooth import GaussianSmoother
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataWarning, warn
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._one_factor import bootstrap, smoothing
from ratevol.models._one_factor.result import DiffusionResult


def nodes(low: float, step: float, size: int) -> Array:
    """Where a table holds its curves. One node beyond each end serves the interpolation."""
    return low + step * np.arange(-1.0, size - 1)


class KernelResult(DiffusionResult):
    """The result of :class:`KernelDiffusion`. It has curves, and no parameters."""

    _model: Any  # the KernelDiffusion that made it

    @property
    def bandwidth(self) -> float:
        """The standard deviation of the kernel, in the unit of the rates."""
        return checks.number("the bandwidth", self._estimate.extra["bandwidth"], above=0)

    def density(self, r: npt.ArrayLike) -> Any:
        """The kernel density of the rates that were fitted, at `r`.

        Parameters
        ----------
        r : float or array-like
            The rates at which to evaluate it.

        Returns
        -------
        float or ndarray
            Of the shape of `r`.
        """
        return self._apply(self._density, r)

    def bands(
        self,
        r: npt.ArrayLike | None = None,
        *,
        level: float = 0.95,
        draws: int = bootstrap.DRAWS,
        block: int | None = None,
        rng: checks.Seed = 0,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """The curves with pointwise bands from a block bootstrap, at the fitted bandwidth.

        The bands show sampling error; they leave out the bias of smoothing.

        Parameters
        ----------
        r : array-like, optional
            The rates; by default 200 that span the sample.
        level : float
            The probability that each interval holds.
        draws : int
            The number of resampled series.
        block : int, optional
            The steps in a block. By default it grows with the persistence of the rate.
        rng : int or numpy.random.Generator, optional
            Fixed by default, so that the bands repeat.
        n_jobs : int, optional
            Threads. The result does not depend on it.
        progress : bool
            Show a progress bar, at a terminal or in a notebook.

        Returns
        -------
        DataFrame
            By rate: ``drift``, ``diffusion`` and ``density``, each followed by its ``_lower`` and
            ``_upper`` limit.
        """
        points, tails = self._points(r), bootstrap.tails(level)
        rates, width, dt, extra = self._fitted, self.bandwidth, self._dt, self._estimate.extra
        regression = smoothing.Regression(rates, self._model.degree, self._model.order)
        grid = nodes(extra["low"], extra["step"], extra["table"].shape[1])

        def curves(weights: Array) -> Array:
            table = regression.at(grid, width, weights)[0] / dt
            drift, variance = self._stepper(table).trace(points)
            density = smoothing.density(rates, width, weights)(points)
            return np.array([drift, np.sqrt(variance), density])

        block = bootstrap.block_length(rates, block)
        drawn = bootstrap.replicate(curves, rates, draws, block, rng, n_jobs, progress)
        return self._with_limits(points, bootstrap.limits(drawn, tails))

    @cached_property
    def n_params(self) -> float:
        """Effective parameters: the trace of the smoother, once for each of the two curves."""
        x = (self._levels - self._levels.mean()) / self.bandwidth
        powers = np.array([x, x * x]) if self._model.degree else np.empty((0, len(x)))
        means, mass = GaussianSmoother(x, powers, 1.0).evaluate(x)
        leverage = 1 / mass
        if self._model.degree:
            leverage *= 1 + (x - means[0]) ** 2 / np.maximum(means[1] - means[0] ** 2, 1e-5)
        return 2 * float(leverage.sum())

    @property
    def _fitted(self) -> Array:
        rates = self._sample.rates
        return rates[: checks.whole("rows", self._estimate.extra["rows"], 20, len(rates))]

    @property
    def _levels(self) -> Array:
        """The rates that the regressions start from."""
        return self._fitted[: -self._model.order]

    @cached_property
    def _density(self) -> Callable[[Array], Array]:
        return smoothing.density(self._fitted, self.bandwidth)

    def _stepper(self, table: Array, *fading: float) -> TableStepper:
        extra = self._estimate.extra
        if not (np.isfinite(table).all() and table[1].min() > 0):
            raise ValueError("the curves must be finite, and the variance positive")
        return TableStepper(checks.number("low", extra["low"]), extra["step"], table, *fading)

    def _look_up(self, points: Array) -> Array:
        far = np.searchsorted(self._estimate.extra["reach"], points) % 2 == 0
        if far.any():
            warn(
                f"{far.sum():,} of {len(far):,} rates, the first being {points[far][0]:g}, lie "
                f"over {smoothing.REACH:g} bandwidths from any data. The curves there are not "
                "estimates: they are held flat beyond the ends, and straight across gaps",
                DataWarning,
            )
        return self._stepper(self._estimate.extra["table"]).trace(points)

    def _drift(self, points: Array) -> Array:
        return self._look_up(points)[0]

    def _diffusion(self, points: Array) -> Array:
        return np.sqrt(self._look_up(points)[1])

    def _curves(self, points: Array) -> dict[str, Array]:
        drift, variance = self._look_up(points)
        return {"drift": drift, "diffusion": np.sqrt(variance), "density": self._density(points)}

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        """Past the rates fitted, an outward drift would last for ever, so it fades out there."""
        table, rates = self._estimate.extra["table"] * (self._dt / substeps), self._fitted
        low, high = float(rates.min()), float(rates.max())
        stepper = self._stepper(table, low, high, 1 / min(self.bandwidth, (high - low) / 8 or 1))
        return Dynamics(stepper, FutureDrift(np.zeros(future.horizon)), own_drift=True)

    def _may_collapse(self) -> bool:
        """That needs a standard deviation far below the smallest move."""
        moves = self._sample.changes[~self._sample.unchanged]
        least = self._estimate.extra["table"][1].min() * self._dt
        return bool(25 * least < np.square(moves).min(initial=np.inf))

    def _covariance(self, kind: str | None) -> Array:
        if kind is not None:
            raise ValueError("a kernel estimate has no parameters; bands() shows its uncertainty")
        return np.empty((0, 0))

    def _facts(self) -> dict[str, object]:
        return {"Bandwidth": self.bandwidth, "Effective parameters": f"{self.n_params:.1f}"}

    def _table(self) -> pd.DataFrame:
        shares = np.array([0, 5, 25, 50, 75, 95, 100])
        table = self.curves(np.percentile(self._levels, shares, method="nearest")).reset_index()
        return table.set_axis([f"{share}%" for share in shares])

    def _notes(self) -> list[str]:
        return ["The curves, per year, at percentiles of the rate; bands() gives their errors."]
