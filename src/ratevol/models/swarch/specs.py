"""The class that specifies a switching ARCH model."""

from typing import ClassVar, Literal

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.core.parts import distributions
from ratevol.core.parts.drift import Kind
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import DiscreteModel
from ratevol.models._likelihood import LikelihoodModel
from ratevol.models.swarch import estimation
from ratevol.models.swarch.result import SWARCHResult
from ratevol.models.swarch.setup import Setup


class SWARCH(LikelihoodModel[SWARCHResult], DiscreteModel[SWARCHResult]):
    """ARCH whose scale switches between a low and a high regime, with an effect of the level.

    With ``e`` the last residual, ``r`` the previous rate plus `shift`, and ``g`` equal to 1 in the
    low regime and to ``ratio`` in the high one, the variance of a change is::

        h = r^(2 gamma) g (omega + alpha e^2 / g_before)

    The regime is a Markov chain that leaves low with chance ``p01`` and high with chance ``p10``.
    The filter starts from its ergodic probabilities and a zero shock.

    Parameters
    ----------
    drift, lags, shift, fixed : optional
        As for :class:`GARCH`, but the drift is fitted first by least squares by default.
    gamma : float or None
        The level's exponent; None estimates it. Except at 0 the model needs ``r > 0``.
    shock : {"raw", "scaled"}
        "scaled" first divides ``e`` by its own ``r^gamma``.
    dist : optional
        As for :class:`GARCH`, but the drift is fitted first by least squares by default.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.SWARCH().fit(rv.datasets.tbill().loc[:"2007"])
    >>> bool(fit.regime_probabilities.loc["1980-05-01", "high"] > 0.99)
    True
    """

    gamma: float | None = 0.5
    shock: Literal["raw", "scaled"] = "raw"
    drift: Kind = "ols"
    dist: distributions.Name = "normal"

    _accepts: ClassVar[frozenset[str]] = frozenset({"x", "initial"})

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._setup
        if self.gamma is not None:
            checks.number("gamma", self.gamma, least=-10, most=20)

    @cached_property
    def _setup(self) -> Setup:
        scaled = checks.choice("shock", self.shock, ("raw", "scaled")) == "scaled"
        return Setup(self._drift, self.gamma, scaled, distributions.family(self.dist))

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return self._setup.table(self._drift.names(sample)).names

    @property
    def _level_multiplies(self) -> bool:
        return self.gamma != 0

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        if options.initial is not None:
            self._fixed(sample, options.initial)
        problem = estimation.Problem(self._setup, sample, self._held)
        return estimation.estimate(problem, self._names(sample), options.initial)

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        self._setup.table(self._drift.names(sample)).check(values)
        return Estimate(self._names(sample), values)

    def _result(self, sample: Sample, estimate: Estimate) -> SWARCHResult:
        return SWARCHResult(self, sample, estimate)
