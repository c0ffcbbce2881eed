"""The generalised method of moments for the CKLS model.

The work is done in units that do not depend on the user's: changes over their residual standard
deviation, levels over their mean, and the instrument standardised, which changes no estimate.
There a point ``theta`` is the drift's two coefficients, the variance at the mean level, and gamma.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from ratevol._kernels.diffusion import Moments
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation.covariance import inverse
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.parts.drift import Drift
from ratevol.core.system.lazy import cached_property
from ratevol.models._one_factor.result import PURPOSE
from ratevol.models.ckls.restrictions import GAMMA_LIMIT, NAMES

_MOST_ROUNDS = 500


def automatic_lags(nobs: int) -> int:
    """Newey and West's rule of thumb."""
    return int(4 * (nobs / 100) ** (2 / 9))


class Conditions:
    """The four moment conditions on one sample; any number of restrictions can share them."""

    def __init__(self, sample: Sample, shift: float, lags: int | None) -> None:
        self._dt, self._nobs = sample.require_dt(PURPOSE), sample.nobs
        self.lags = automatic_lags(sample.nobs) if lags is None else lags
        fit = Drift("linear").least_squares(sample)
        self._spread = fit.scale
        self._positive = bool(sample.rates.min() + shift > 0)
        self._level = float(sample.levels.mean()) + shift if self._positive else 1.0
        # From (const, slope), with the slope per standard deviation of the level, to the basis.
        self._slope_unit = fit.triangle[1, 1]
        self._centre = fit.triangle[0, 1] / self._slope_unit
        self._loadings = fit.loadings / self._spread

        rows = np.zeros((3, sample.nobs))
        e, z, level = rows
        np.divide(fit.residuals, self._spread, out=e)
        z[:] = fit.basis[1]
        if self._positive:
            np.add(sample.levels, shift, out=level)
            np.log(np.divide(level, self._level, out=level), out=level)
        self._sums = Moments(rows)
        self._eez, self._ezz, self._zzz = (
            float(np.einsum("t,t,t->", u, v, z)) / sample.nobs for u, v in ((e, e), (e, z), (z, z))
        )

    def _gaps(self, theta: Array) -> tuple[float, float]:
        """How far the drift is from least squares, along the constant and the instrument."""
        return (
            float(theta[0] + self._centre * theta[1] - self._loadings[0]),
            float(theta[1] - self._loadings[1]),
        )

    def means(self, theta: Array, powers: tuple[float, ...]) -> tuple[Array, Array]:
        """The sample moments and their Jacobian, given the `power_means` at theta's gamma."""
        (level, slope), scale, centre = self._gaps(theta), float(theta[2]), self._centre
        tilt = slope * self._zzz + level - self._ezz
        moments = (
            -level,
            -slope,
            1 + level * level + slope * slope - scale * powers[0],
            self._eez + slope * (tilt + level - self._ezz) - scale * powers[1],
        )
        jacobian = (
            (-1, -centre, 0, 0),
            (0, -1, 0, 0),
            (2 * level, 2 * (level * centre + slope), -powers[0], -scale * powers[2]),
            (2 * slope, 2 * (slope * centre + tilt), -powers[1], -scale * powers[3]),
        )
        return np.array(moments), np.array(jacobian)

    def _whitener(self, theta: Array) -> Array:
        """The matrix that makes the moments uncorrelated, by their covariance at `theta`."""
        at = np.array([*self._gaps(theta), *theta[2:]])
        matrix = self._sums.long_run_covariance(at, self.lags)
        factor, failed = lapack.dpotrf(matrix, lower=1)
        if failed or not factor.diagonal().min() > 1e-7:
            raise DataError(
                "the rate moves too seldom, or takes too few values, to weight the four moment "
                "conditions; use a longer series, or less frequent quotes"
            )
        return lapack.dtrtri(factor, lower=1)[0]

    def _least_squares(self, gamma: float) -> Array:
        level, slope = self._loadings
        scale = 1 / self._sums.power_means(gamma)[0]
        return np.array([level - self._centre * slope, slope, scale, gamma])

    @cached_property
    def _unrestricted(self) -> Array:
        """It meets all four conditions: least squares, then one monotone equation in gamma."""

        def excess(gamma: float) -> float:
            plain, tilted, _, _ = self._sums.power_means(gamma)
            return tilted / plain - self._eez

        for limit in (-GAMMA_LIMIT, GAMMA_LIMIT):
            if excess(limit) * limit <= 0:
                return self._least_squares(limit)
        return self._least_squares(optimize.brentq(excess, -GAMMA_LIMIT, GAMMA_LIMIT, xtol=1e-13))

    @cached_property
    def _common_whitener(self) -> Array:
        return self._whitener(self._unrestricted)

    def _minimise(self, start: Array, free: list[int], whitener: Array) -> tuple[Array, bool]:
        theta, powers = start.copy(), {float(start[3]): self._sums.power_means(start[3])}

        def at(values: Array) -> tuple[Array, Array]:
            theta[free] = values
            gamma = theta[3] = min(max(float(theta[3]), -GAMMA_LIMIT), GAMMA_LIMIT)
            if gamma not in powers:
                powers[gamma] = self._sums.power_means(gamma)
            return self.means(theta, powers[gamma])

        best, *_, status = optimize.leastsq(
            lambda values: whitener @ at(values)[0],
            start[free],
            Dfun=lambda values: whitener @ at(values)[1][:, free],
            full_output=True,
            ftol=1e-15,
            xtol=1e-12,
            maxfev=2000,
        )
        at(best)
        return theta, status not in (0, 5)

    def _iterate(self, theta: Array, free: list[int]) -> tuple[Array, Array, bool]:
        """Re-weight at the estimate until it stays put."""
        share, last = 1.0, np.zeros(4)
        for _ in range(_MOST_ROUNDS):
            whitener = self._whitener(theta)
            better, ended = self._minimise(theta, free, whitener)
            step = better - theta
            if np.abs(step).max() < 1e-8:
                return better, whitener, ended
            # A step that undoes most of the last one is the start of a cycle.
            if step @ last < -0.5 * (last @ last):
                share /= 2
            theta, last = theta + share * step, step
        return better, whitener, False

    def estimate(self, held: Mapping[str, float], iterated: bool) -> Estimate:
        free = [i for i, name in enumerate(NAMES) if name not in held]
        # Without positive levels there is no unrestricted model to take the weights from.
        iterated = bool(held) and (iterated or not self._positive)
        theta = self._least_squares(held["gamma"]) if "gamma" in held else self._unrestricted.copy()
        places = [NAMES.index(name) for name in held]
        theta[places] = list(held.values()) / self._in_user_units(theta)[1].diagonal()[places]
        start, ended = theta, True
        whitener = self._common_whitener if self._positive else self._whitener(theta)
        if held:
            theta, ended = self._minimise(theta, free, whitener)
        if iterated:
            theta, whitener, ended = self._iterate(theta, free)

        moments, jacobian = self.means(theta, self._sums.power_means(theta[3]))
        statistic = self._nobs * float(np.sum((whitener @ moments) ** 2))
        warnings = [] if ended else ["the search for the GMM estimate did not settle"]
        if abs(theta[3]) >= GAMMA_LIMIT:
            warnings.append(
                f"the data do not determine gamma, which stopped at {theta[3]:g}; hold it with a "
                "restriction, or use rates that cover a wider range"
            )
        elif not held:
            statistic = 0.0
        if theta[2] <= 0:
            theta[2] = start[2]
            warnings.append(
                "the moments ask for a negative variance, so the restriction is far from the "
                "data; sigma2 is set from the mean squared residual"
            )
        values, to_user = self._in_user_units(theta)
        values[places] = list(held.values())
        derivatives = whitener @ jacobian[:, free]
        covariance = inverse(self._nobs * derivatives.T @ derivatives)
        if covariance is None:
            covariance = np.full((len(free), len(free)), np.nan)
        matrix = np.zeros((4, 4))
        to_user = to_user[np.ix_(free, free)]
        matrix[np.ix_(free, free)] = to_user @ covariance @ to_user.T
        extra = {"j": statistic, "hac_lags": self.lags, "iterated": iterated}
        return Estimate(NAMES, values, "GMM", {"hac": matrix}, tuple(warnings), extra=extra)

    def _in_user_units(self, theta: Array) -> tuple[Array, Array]:
        speed, gamma = self._spread / self._dt, float(theta[3])
        variance = speed * self._spread * math.exp(-2 * gamma * math.log(self._level))
        units = np.array([speed, speed / self._slope_unit, variance, 1.0])
        values, jacobian = units * theta, np.diag(units)
        jacobian[2, 3] = -2 * math.log(self._level) * values[2]
        return values, jacobian
