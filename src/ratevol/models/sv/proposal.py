"""A mixture of multivariate t distributions, fitted to weighted points to imitate a posterior."""

from dataclasses import dataclass

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.system.lazy import cached_property

_FREEDOM, _STEPS = 8.0, 5
# A chain sticks where the proposal falls short of the posterior, so a fit weighs each point by this
# power of the ratio of the two.
_EMPHASIS = 0.4


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each component has a share, a centre and a scale matrix."""

    shares: Array
    centres: Array
    scales: Array

    @cached_property
    def _factors(self) -> Array:
        return np.linalg.cholesky(self.scales).astype(np.float64, copy=False)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        which = rng.choice(len(self.shares), count, p=self.shares)
        normals = rng.standard_normal((count, self.centres.shape[1]))
        normals /= np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return self.centres[which] + np.einsum("nij,nj->ni", self._factors[which], normals)

    def _parts(self, points: Array) -> tuple[Array, Array, Array]:
        """The log density, less a constant; each component's part in it, and squared distance."""
        white = np.linalg.inv(self._factors) @ (points.T - self.centres[..., None])
        squares = np.einsum("kin,kin->kn", white, white)
        heights = np.log(self.shares) - np.log(self._factors.diagonal(0, 1, 2)).sum(axis=1)
        logs = heights[:, None] - (_FREEDOM + points.shape[1]) / 2 * np.log(_FREEDOM + squares)
        top = logs.max(axis=0)
        parts = np.exp(logs - top)
        total = parts.sum(axis=0)
        return top + np.log(total), parts / total, squares

    def log_density(self, points: Array) -> Array:
        return self._parts(points)[0]

    def plus(self, share: float, centre: Array, scale: Array) -> "Proposal":
        return Proposal(
            np.append((1 - share) * self.shares, share),
            np.vstack([self.centres, centre]),
            np.concatenate([self.scales, scale[None]]),
        )

    def covering(self, point: Array) -> "Proposal":
        """With one more component at this point, shaped like the one that came nearest to it."""
        nearest = self._parts(point[None])[1].argmax()
        return self.plus(0.05, point, self.scales[nearest])

    def guarded(self) -> "Proposal":
        """With a wide component, for the parts of the posterior that the fit did not see."""
        centre = self.shares @ self.centres
        apart = self.centres - centre
        scales = self.scales + apart[:, :, None] * apart[:, None, :]
        return self.plus(0.06, centre, 3 * np.einsum("k,kij->ij", self.shares, scales))

    def fitted(self, points: Array, weights: Array, heights: Array) -> "Proposal":
        """After some steps of the EM algorithm. `weights` add up to the effective number of points.

        `heights` are the log densities of the posterior.
        Each component starts with the weight of a few points of its own, so none can collapse.
        """
        size, fit = points.shape[1], self
        own = size + 2.0
        for _ in range(_STEPS):
            logs, parts, squares = fit._parts(points)
            lack = heights - logs
            lack -= weights @ lack / weights.sum()
            emphasised = weights * np.exp(_EMPHASIS * lack.clip(-3, 3))
            parts *= emphasised * (weights.sum() / emphasised.sum())
            counts = parts.sum(axis=1) + 1
            parts *= (_FREEDOM + size) / (_FREEDOM + squares)
            centres = (parts @ points + self.centres) / (parts.sum(axis=1, keepdims=True) + 1)
            apart = points.T - centres[..., None]
            scatter = (apart * parts[:, None]) @ apart.transpose(0, 2, 1)
            scales = (scatter + own * self.scales) / (counts - 1 + own)[:, None, None]
            fit = Proposal(counts / counts.sum(), centres, scales)
        return fit
