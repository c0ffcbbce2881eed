"""Ait-Sahalia's model, filtered through a sample."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pandas as pd

from ratevol._kernels.diffusion import PowerStepper
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError
from ratevol.core.estimation.estimate import FIXED
from ratevol.core.estimation.regression import mean_square
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._one_factor import bootstrap as blocks
from ratevol.models._one_factor import smoothing
from ratevol.models._one_factor.result import NEAR_ZERO, DiffusionResult
from ratevol.models.ait_sahalia.curves import Curves, StationaryDensity
from ratevol.models.ait_sahalia.matching import Matching

# A substep is short enough when the curves change by this share over it.
_CHANGE_IN_A_SUBSTEP = 0.05
_MOST_SUBSTEPS = 200


class AitSahaliaResult(DiffusionResult):
    """The result of :class:`AitSahalia`.

    `std_errors`, `cov`, `conf_int` and `bands` come from a block bootstrap. The first use of any
    of them runs one with the default settings, unless this result came from :meth:`bootstrap`.
    """

    _model: Any  # the AitSahalia that made it

    @property
    def bandwidth(self) -> float:
        """That of the kernel density, in the unit of the rates."""
        return checks.number("the bandwidth", self._measured("bandwidth"), above=0)

    def density(self, r: npt.ArrayLike) -> Any:
        """The model's stationary density at `r`; zero where ``r + shift`` is not positive.

        Parameters
        ----------
        r : float or array-like
            The rates at which to evaluate it.

        Returns
        -------
        float or ndarray
            Of the shape of `r`.
        """
        return self._apply(lambda points: self._stationary(points + self._model.shift), r)

    def kernel_density(self, r: npt.ArrayLike) -> Any:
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
        return self._apply(self._kernel_density, r)

    @cached_property
    def distance(self) -> float:
        """The mean squared gap between the two densities, over the rates that were fitted.

        The model's density is first smoothed by the same kernel as the rates were.
        """
        x, width = self._fitted + self._model.shift, self.bandwidth
        levels, shares = self._stationary.atoms()
        smoothed = smoothing.density(np.minimum(levels, x.max() + 10 * width), width, shares)(x)
        return mean_square(smoothed - self._kernel_density(self._fitted))

    def bootstrap(
        self,
        draws: int = blocks.DRAWS,
        *,
        block: int | None = None,
        rng: checks.Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> Self:
        """A new result that has standard errors, shows them in its summary, and saves them.

        Parameters
        ----------
        draws : int
            The number of resampled series, each fitted at this result's bandwidth.
        block : int, optional
            The steps in a block. By default it grows with the persistence of the rate.
        rng : int or numpy.random.Generator, optional
            By default a seed that comes from the fit's own `rng`.
        n_jobs : int, optional
            Threads. The result does not depend on it.
        progress : bool
            Show a progress bar, at a terminal or in a notebook.

        Returns
        -------
        Result
            The same fit, with its bootstrap.
        """
        if self._estimate.method == FIXED:
            raise ValueError(f"a result from {FIXED} has no standard errors")
        rates, extra = self._fitted, self._estimate.extra
        block = blocks.block_length(rates, block)
        matching = Matching(rates + self._model.shift, self.bandwidth, self._model.anchor, self._dt)
        start = matching.solve().point
        drawn = blocks.replicate(
            lambda weights: matching.redo(weights, start),
            rates,
            draws,
            block,
            extra["seed"] if rng is None else rng,
            n_jobs,
            progress,
        )
        estimate = replace(
            self._estimate,
            covariances={"bootstrap": np.cov(drawn.T)},
            extra={**extra, "draws": drawn, "block": block},
        )
        return type(self)(self._model, self._sample, estimate)

    def bands(self, r: npt.ArrayLike | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """The curves with pointwise bands from the bootstrap.

        Parameters
        ----------
        r : array-like, optional
            The rates; by default 200 that span the sample.
        level : float
            The probability that each interval holds.

        Returns
        -------
        DataFrame
            By rate: ``drift``, ``diffusion`` and ``density``, each with its ``_lower`` and
            ``_upper`` limit, and the ``kernel_density``.
        """
        points, tails = self._points(r), blocks.tails(level)
        x, drawn = self._levels(points), []
        for values in self._with_errors._estimate.extra["draws"]:
            curves = Curves(*values.tolist())
            density = StationaryDensity(curves, self._typical)(x)
            drawn.append([curves.drift(x), np.sqrt(curves.variance(x)), density])
        return self._with_limits(points, blocks.limits(np.array(drawn), tails))

    @cached_property
    def _bootstrapped(self) -> Self:
        return self.bootstrap()

    @property
    def _with_errors(self) -> Self:
        return self if self._estimate.covariances else self._bootstrapped

    def _covariance(self, kind: str | None) -> Array:
        checks.choice("kind", "bootstrap" if kind is None else kind, ("bootstrap",))
        return self._with_errors._estimate.covariances["bootstrap"]

    def _measured(self, key: str) -> Any:
        if not self._estimate.extra:
            raise DataError("a kernel density needs rates that vary")
        return self._estimate.extra[key]

    @property
    def _fitted(self) -> Array:
        rates = self._sample.rates
        return rates[: checks.whole("rows", self._measured("rows"), 2, len(rates))]

    @property
    def _known(self) -> Array:
        """Rates that set the scale, and that no update changes."""
        return self._fitted if self._estimate.extra else self._sample.rates[:1]

    @property
    def _typical(self) -> float:
        return float(self._known.mean()) + self._model.shift

    @cached_property
    def _parameters(self) -> Curves:
        curves = Curves(*self._estimate.values.tolist())
        curves.check()
        return curves

    @cached_property
    def _stationary(self) -> StationaryDensity:
        return StationaryDensity(self._parameters, self._typical)

    @cached_property
    def _kernel_density(self) -> Callable[[Array], Array]:
        return smoothing.density(self._fitted, self.bandwidth)

    def _levels(self, points: Array) -> Array:
        x = points + self._model.shift
        if (x <= 0).any():
            raise DataError(
                f"the model's curves exist only above {0 - self._model.shift:g}, so not at "
                f"{points[x <= 0][0]:g}"
            )
        return x

    def _drift(self, points: Array) -> Array:
        return self._parameters.drift(self._levels(points))

    def _diffusion(self, points: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.sqrt(self._parameters.variance(self._levels(points)))

    def _curves(self, points: Array) -> dict[str, Array]:
        curves = super()._curves(points) | {"density": self.density(points)}
        if self._estimate.extra:
            curves["kernel_density"] = self._kernel_density(points)
        return curves

    def _substeps(self) -> int:
        """The density is that of the continuous process, which a long Euler step would miss."""
        levels = np.quantile(self._known, [0.02, 0.1, 0.5, 0.9, 0.98]) + self._model.shift
        with np.errstate(all="ignore"):
            change = self._dt * float(self._parameters.stiffness(levels).max())
        return math.ceil(max(1, min(_MOST_SUBSTEPS, change / _CHANGE_IN_A_SUBSTEP)))

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        c, shift, dt = self._parameters, self._model.shift, self._dt
        span = dt / substeps
        stepper = PowerStepper(
            shift=shift,
            constant=c.beta0 * span,
            linear=c.beta1 * span,
            scale=c.beta2 * span,
            power=c.beta3,
            repulsion=c.alpha3 * span,
            # Near zero an Euler step would overshoot the push of alpha3 / x, which in continuous
            # time moves the rate by about this root. At the fitted rates the term is left whole.
            nearest=min((c.alpha3 * span) ** 0.5, float(self._known.min()) + shift),
            reach=NEAR_ZERO,
        )
        offset = np.full(future.horizon, (c.alpha0 + shift * (c.alpha1 + c.alpha2 * shift)) * dt)
        drift = FutureDrift(offset, (c.alpha1 + 2 * c.alpha2 * shift) * dt, c.alpha2 * dt)
        return Dynamics(stepper, drift, shift=shift, positive=True, own_drift=c.alpha3 > 0)

    def _variance_gradient(self) -> Array:
        c, x = self._parameters, self._sample.levels + self._model.shift
        power = x**c.beta3
        return np.array([np.ones_like(x), x, power, c.beta2 * power * np.log(x)]) / c.variance(x)

    def _facts(self) -> dict[str, object]:
        if self._estimate.method == FIXED:
            return {}
        gap = (self.distance / mean_square(self._kernel_density(self._fitted))) ** 0.5
        return {"Bandwidth": self.bandwidth, "Density gap": f"{gap:.1%} (root mean square)"}

    def _notes(self) -> list[str]:
        extra, notes = self._estimate.extra, ["The parameters are per year."]
        if self._estimate.covariances:
            draws, block = len(extra["draws"]), extra["block"]
            notes.append(f"Standard errors: bootstrap, {draws:,} draws in blocks of {block:,}.")
        elif self._estimate.method != FIXED:
            notes.append("For standard errors, use bootstrap().summary().")
        return notes
