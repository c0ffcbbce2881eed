"""The class that specifies Ait-Sahalia's model."""

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions, Model
from ratevol.models._one_factor import smoothing
from ratevol.models._one_factor.result import PURPOSE
from ratevol.models.ait_sahalia.curves import Curves
from ratevol.models.ait_sahalia.matching import Matching
from ratevol.models.ait_sahalia.result import AitSahaliaResult


class AitSahalia(Model[AitSahaliaResult]):
    """A diffusion with a nonlinear drift and variance, fitted to the density of the rate.

    With ``x = r + shift`` and time in years::

        drift    = alpha0 + alpha1 x + alpha2 x^2 + alpha3 / x
        variance = beta0 + beta1 x + beta2 x^beta3

    The fit minimises the mean squared gap, at the observed rates, between the kernel density and
    the model's stationary density under the same smoothing. Constraints keep the variance positive,
    the rate above zero, and high rates falling. A density says nothing of speed, so drift and
    variance are then scaled together until the mean variance is that of the changes.

    Parameters
    ----------
    bandwidth : {"stanton", "silverman", "cv"} or float
        Of the kernel density, as for :class:`KernelDiffusion`. A wide one matches the broad shape,
        and a narrow one more of the detail.
    anchor : float
        Very different variances give nearly the same density. To choose among them, the Gaussian
        loss of the changes is added with this weight to the squared gap, taken relative to the
        mean squared density. At 0 the density alone decides, and the volatility suffers.
    shift : float
        Added to the rate throughout, for rates that reach zero.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.AitSahalia().fit(rv.datasets.tbill())
    >>> fit.density([2.0, 12.0]).round(2)
    array([0.11, 0.01])
    """

    bandwidth: smoothing.Bandwidth = "stanton"
    anchor: float = 0.03
    shift: float = 0.0

    def __post_init__(self) -> None:
        smoothing.check_bandwidth(self.bandwidth)
        checks.number("anchor", self.anchor, least=0, most=1000)
        checks.number("shift", self.shift)

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return Curves._fields

    def _check_sample(self, sample: Sample) -> None:
        sample.require_dt(PURPOSE)
        sample.require_positive(self.shift, "Ait-Sahalia's model")

    def _bandwidth_on(self, sample: Sample) -> float:
        rates = sample.rates
        gap = smoothing.default_gap(rates, sample.require_dt(PURPOSE))
        return smoothing.choose_bandwidth(
            self.bandwidth, rates, lambda width: smoothing.Regression(rates).loss(width, gap)
        )

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        bandwidth, dt = self._bandwidth_on(sample), sample.require_dt(PURPOSE)
        match = Matching(sample.rates + self.shift, bandwidth, self.anchor, dt).solve()
        seed = 0 if options.rng is None else int(np.random.default_rng(options.rng).integers(2**53))
        return Estimate(
            Curves._fields,
            match.values,
            "density matching",
            warnings=()
            if match.settled
            else ("the search for the closest density did not settle",),
            bounds=match.bounds,
            extra={"bandwidth": bandwidth, "rows": len(sample.rates), "seed": seed},
        )

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        Curves(*values.tolist()).check()
        varies = sample.rates.min() < sample.rates.max()
        extra = (
            {"bandwidth": self._bandwidth_on(sample), "rows": len(sample.rates)} if varies else {}
        )
        return Estimate(Curves._fields, values, extra=extra)

    def _result(self, sample: Sample, estimate: Estimate) -> AitSahaliaResult:
        return AitSahaliaResult(self, sample, estimate)
