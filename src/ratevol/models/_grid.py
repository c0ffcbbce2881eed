"""Kitagawa's filter and smoother for a latent variance on a grid.

The state is a regime and a node, which move independently. Residual t has the variance
``scale[t] * variance[regime, node] + rounding``. A distribution is an array of regimes by nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ratevol._kernels.filter import Filter
from ratevol._kernels.types import Array
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.parts.distributions import NORMAL, Distribution


class Chain(NamedTuple):
    """The latent state. Each row of `band` and of `switching`, and `initial`, sums to one."""

    first: npt.NDArray[np.intp]
    """For each node, the node that its row of the band starts at: 0 to nodes - width."""
    band: Array
    """Nodes by width: the chance of moving from node i to node ``first[i] + column``."""
    variance: Array
    """Regimes by nodes."""
    initial: Array
    """The distribution of the state behind the first residual."""
    switching: Array = np.ones((1, 1))
    """The chance of moving from the row's regime to the column's."""


class Leverage(NamedTuple):
    """Moves of the node that depend on each date's shock. They replace the chain's band.

    Node i, counted from the middle, moves to a normal distribution about ``keep * i + push * u``.
    With z the shock over the state's standard deviation, ``u = z sqrt((1 + tail) / (1 + tail (z^2 -
    2)))``, which has variance 1 if z is Student's t with ``1 / tail`` degrees of freedom.
    """

    shocks: Array
    keep: float
    push: float
    spread: float
    """The standard deviation of a move, in nodes."""
    reach: float
    """The furthest that a move goes from its mean, in nodes."""
    tail: float = 0.0


class Run(NamedTuple):
    """One pass of the filter."""

    loglik: Array
    """The log density of each residual, given earlier ones."""
    variance: Array
    """The variance of each residual, given earlier ones, with the rounding term."""
    last: Array
    """The distribution of the state behind the last residual; with none, the initial one."""
    next: Array
    """The distribution of the state behind the residual that comes next."""
    edges: Array
    """For each date, the filtered mass on the lowest node and on the highest."""


class Derivatives(NamedTuple):
    """The log-likelihood and its derivatives, each in the shape of its input.

    All but `residuals` and the leverage's are by the *logarithm* of the input. So those of the
    chances are expected counts of moves, and that of `initial` is the smoothed distribution of the
    first state.
    """

    loglik: float
    band: Array
    variance: Array
    initial: Array
    switching: Array
    residuals: Array
    scale: Array
    shocks: Array
    leverage: Array
    """By `keep`, `push` and the logarithm of `spread`."""


class Summary(NamedTuple):
    """A row for each date."""

    means: Array
    """A column for each function of the state."""
    quantiles: Array
    """A column for each probability: quantiles of the chain's variance, before any scale."""


class GridFilter:
    """A chain on a sample.

    The likelihood holds a few distributions at a time. The gradient and the smoother hold every
    date's, up to 16 MB; beyond that they filter each block of dates a second time, and hold ``3
    sqrt(n)``.
    """

    def __init__(
        self,
        chain: Chain,
        residuals: Array,
        scale: Array | None = None,
        rounding: float = 0.0,
        dist: Distribution = NORMAL,
        leverage: Leverage | None = None,
    ) -> None:
        self.chain, self._scale, self._rounding, self._dist = chain, scale, rounding, dist
        self._kernel = Filter(*chain, residuals, scale, rounding, dist.kernel, leverage)

    def loglik(self) -> float:
        """The log-likelihood."""
        return self._kernel.loglik()

    def run(self) -> Run:
        """What each date adds to the likelihood, and the state at the end."""
        return Run(*self._kernel.run())

    def predictive(self, means: Array) -> Mixture:
        """The distribution of each date's mean plus its residual, given earlier ones."""
        scale = np.ones(len(means)) if self._scale is None else self._scale
        variances = np.outer(scale, self.chain.variance) + self._rounding
        weights = self._kernel.predictions().reshape(variances.shape)
        return Mixture(means, variances, weights, self._dist)

    def derivatives(self) -> Derivatives:
        """The derivative by every input, for the cost of about three likelihoods."""
        return Derivatives(*self._kernel.gradient())

    def summary(
        self, functions: Sequence[Array], probabilities: Sequence[float] = (), *, smoothed: bool
    ) -> Summary:
        """Means of functions of the state, and quantiles of its variance.

        Each date's distribution is given the whole sample if `smoothed`, or else the residuals up
        to its own. A function is an array that broadcasts to a distribution. Quantiles need each
        regime's variance to rise from node to node.
        """
        variance = self.chain.variance
        values = np.empty((len(functions), *variance.shape))
        for row, function in zip(values, functions, strict=True):
            row[...] = function
        points, cells = _cells(variance) if len(probabilities) else (np.empty(0), np.empty(0))
        means, logs = self._kernel.summarise(
            values, np.asarray(probabilities, dtype=float), points, cells, smoothed=smoothed
        )
        return Summary(means, np.exp(logs))


def _cells(variance: Array) -> tuple[Array, Array]:
    """Every cell's edges in ln(variance), and how many cells of each regime lie below each."""
    logs = np.log(variance)
    edges = np.hstack([logs[:, :1], (logs[:, :-1] + logs[:, 1:]) / 2, logs[:, -1:]])
    points = np.sort(edges, axis=None)
    counts = np.arange(edges.shape[1], dtype=float)
    return points, np.array([np.interp(points, row, counts) for row in edges])
