"""EMM's moments: the auxiliary model's mean scores on a long simulation, less those on the data."""

import copy
import math

import numpy as np
from scipy import special

from ratevol._kernels import emm
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.errors import DataError
from ratevol.core.estimation import covariance
from ratevol.core.estimation.regression import outer_product
from ratevol.core.simulation import stream_key
from ratevol.models.fong_vasicek import snp
from ratevol.models.fong_vasicek.process import Process


class Moments:
    """The gap between simulated and observed mean scores, scaled to be standard normal.

    Its arguments are the long-run mean, ln(kappa dt) and the last three of `Coordinates`. Every
    call uses the same random numbers.
    """

    def __init__(
        self, auxiliary: snp.Auxiliary, steps: int, substeps: int, rng: checks.Seed
    ) -> None:
        self._auxiliary, self.substeps = auxiliary, substeps
        self._lags = sum(auxiliary.orders[:2])
        self.rows = -(-steps // emm.CHAINS)
        self.nobs = auxiliary.scores.shape[1]
        self._observed = auxiliary.scores.mean(axis=1)
        centred = auxiliary.scores - self._observed[:, None]
        weights = covariance.inverse(outer_product(centred))
        if weights is None:
            raise DataError(
                f"the scores of the auxiliary model {auxiliary.orders} are collinear on these "
                "rates; use lower orders, or method='ml'"
            )
        self._whiten = self.nobs * np.linalg.cholesky(weights).T
        generator = np.random.default_rng(rng)
        self._key = stream_key(generator)
        strata = (np.arange(emm.CHAINS) + 0.5) / emm.CHAINS
        self._ranks, self._normals = strata, special.ndtri(generator.permutation(strata))

    def resized(self, steps: int, substeps: int) -> "Moments":
        other = copy.copy(self)
        other.rows, other.substeps = -(-steps // emm.CHAINS), substeps
        return other

    def simulate(self, point: Array) -> Array:
        """Rows of rates, lags first. The chains start near stationarity, then burn in."""
        mean, (pull, level, decay, freedom) = point[0], np.exp(point[1:]).tolist()
        parts, lags = self.substeps, self._lags
        process = Process(level * math.exp(2 * pull) / parts, decay / parts, freedom)
        variances = process.quantile(self._ranks)
        spread = process.level / (2 * pull) + (variances - process.level) / (2 * pull + decay)
        rates = mean + np.sqrt(parts * spread) * self._normals
        keep, burn = math.exp(-pull / parts), 20 + self.rows // 16
        paths = emm.simulate(
            process.euler, keep, mean, parts, self._key, rates, variances, burn + lags + self.rows
        )
        return paths[burn:]

    def __call__(self, point: Array) -> Array:
        return self._gap(self.simulate(point))

    def _gap(self, rates: Array) -> Array:
        orders, floors, theta = self._auxiliary[:3]
        sums = emm.snp(orders, floors, theta, np.ascontiguousarray(rates))[1]
        return self._whiten @ (sums / rates[self._lags :].size - self._observed)

    def measure(self, point: Array) -> tuple[float, float]:
        """The chi-square, and the simulation's standard error in it, from the chains' spread."""
        gaps = np.array([self._gap(chain[:, None]) for chain in self.simulate(point).T])
        shares = gaps @ gaps.mean(axis=0)
        return float(shares.mean()), 2 * float(shares.std(ddof=1)) / math.sqrt(emm.CHAINS)

    @property
    def steps(self) -> int:
        return self.rows * emm.CHAINS

    @property
    def noise(self) -> float:
        """The factor by which the simulation's own sampling error adds to that of the data."""
        return 1 + self.nobs / self.steps

    def covariance(self, point: Array) -> Array:
        """Of the gaps in a sample of the data's length, from stretches of the simulation.

        It would be the identity if the auxiliary model left no memory in its scores. A few lags
        cannot hold all the variance's memory, and so it is larger.
        """
        rates, length = self.simulate(point), min(self.nobs, self.rows // 4)
        gaps = [
            self._gap(rates[first : first + self._lags + length, [chain]])
            for first in range(0, self.rows - length + 1, length)
            for chain in range(emm.CHAINS)
        ]
        return np.cov(gaps, rowvar=False) * length / self.nobs
