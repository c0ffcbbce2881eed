"""The class that specifies the kernel estimator."""

import math
from typing import Literal

import numpy as np

from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions, Model
from ratevol.models._one_factor import smoothing
from ratevol.models._one_factor.result import PURPOSE
from ratevol.models.kernel.result import KernelResult, nodes

# Cubic interpolation between nodes this close is good to about a millionth.
_NODES_IN_A_BANDWIDTH = 24
_MOST_INTERVALS = 2**16


class KernelDiffusion(Model[KernelResult]):
    """A diffusion whose drift and variance are kernel regressions on the level of the rate.

    With K the Gaussian kernel, h the bandwidth and ``w_t = K((r - r_t) / h)``::

        drift(r)       = sum w_t (r_{t+1} - r_t)   / (dt sum w_t)
        diffusion(r)^2 = sum w_t (r_{t+1} - r_t)^2 / (dt sum w_t)

    More than four bandwidths from the data there is no estimate. The curves are then flat beyond
    the ends and straight across gaps, and asking for them there gives a `DataWarning`.

    Parameters
    ----------
    bandwidth : {"stanton", "silverman", "cv"} or float
        4 or 1.06 times ``sd n^(-1/5)``; the best by cross-validation; or a number, in the unit of
        the rates.
    degree : {0, 1}
        A local constant (Nadaraya-Watson), or a local line, which stops at the ends of the data.
    order : {1, 2, 3}
        Stanton's approximations: higher ones combine the changes over that many steps, for less
        bias from the length of a step and more noise.
    cv_gap : int, optional
        The changes on either side of each one that cross-validation leaves out with it, because
        neighbours are alike. By default a quarter of a year, within 4 to 64 steps.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.KernelDiffusion().fit(rv.datasets.tbill())
    >>> fit.diffusion([2.0, 12.0]).round(1)
    array([0.8, 2.9])
    """

    bandwidth: smoothing.Bandwidth = "stanton"
    degree: Literal[0, 1] = 0
    order: Literal[1, 2, 3] = 1
    cv_gap: int | None = None

    def __post_init__(self) -> None:
        smoothing.check_bandwidth(self.bandwidth)
        checks.whole("degree", self.degree, most=1)
        checks.whole("order", self.order, least=1, most=3)
        if self.cv_gap is not None:
            checks.whole("cv_gap", self.cv_gap)
            if self.bandwidth != "cv":
                raise ValueError("cv_gap needs bandwidth='cv'")

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return ()

    def _min_rows(self, sample: Sample) -> int:
        return max(20, 4 * (self.cv_gap or 0))

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        rates, dt = sample.rates, sample.require_dt(PURPOSE)
        regression = smoothing.Regression(rates, self.degree, self.order)
        low, high = float(regression.levels.min()), float(regression.levels.max())
        if low == high:
            raise DataError(f"the series is constant at {low:g} until its end, so it has no curve")
        gap = smoothing.default_gap(rates, dt) if self.cv_gap is None else self.cv_gap
        width = smoothing.choose_bandwidth(self.bandwidth, rates, lambda h: regression.loss(h, gap))
        ends = low - smoothing.REACH * width, high + smoothing.REACH * width
        if not self.degree:
            low, high = ends
        intervals = min(math.ceil(_NODES_IN_A_BANDWIDTH * (high - low) / width), _MOST_INTERVALS)
        step = (high - low) / max(intervals, 16)
        table, gaps = regression.at(nodes(low, step, max(intervals, 16) + 3), width)
        extra = {
            "bandwidth": width,
            "rows": len(rates),
            "low": low,
            "step": step,
            "table": table / dt,
            "reach": np.concatenate([ends[:1], gaps, ends[1:]]),
        }
        method = f"local {'linear' if self.degree else 'constant'} kernel regression"
        return Estimate((), np.empty(0), method, extra=extra)

    def _result(self, sample: Sample, estimate: Estimate) -> KernelResult:
        return KernelResult(self, sample, estimate)
