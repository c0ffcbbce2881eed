"""The class that specifies GARCH in two regimes."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.core.parts import distributions
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import DiscreteModel
from ratevol.models._likelihood import LikelihoodModel
from ratevol.models.garch.form import GAMMA, backcast
from ratevol.models.regime_garch import estimation
from ratevol.models.regime_garch.result import RegimeGARCHResult
from ratevol.models.regime_garch.setup import REGIMES, Setup


class RegimeGARCH(LikelihoodModel[RegimeGARCHResult], DiscreteModel[RegimeGARCHResult]):
    """A low and a high regime, each with its own drift, effect of the level and GARCH.

    With ``r`` the previous rate plus `shift`, and ``L = (max(r, 0) / level_scale)^(2 gamma)``, the
    variance of a change in a regime is::

        level="additive"        omega + alpha e^2 + beta h + level L
        level="multiplicative"  (omega + (alpha e^2 + beta h) / L_before) L

    where ``e`` and ``h`` are the last residual and variance. Parameters are named ``omega[low]``,
    ``omega[high]`` and so on. The regime is a Markov chain that leaves low with chance ``p01`` and
    high with chance ``p10``. The filter starts from its ergodic probabilities.

    Parameters
    ----------
    drift, lags, shift, fixed : optional
        As for :class:`GARCH`. The regimes share the distribution, the coefficients of lags and
        regressors, and the drift "ols".
    form : {"gray", "haas"}
        In Gray's (1996) form both regimes react to the same ``e`` and ``h``: those of the last
        change given the data before it. In that of Haas, Mittnik and Paolella (2004) each regime
        keeps its own.
    level : {"additive", "multiplicative", None}
        How the level enters. The multiplicative form needs ``r > 0``.
    gamma : float or None
        The level's exponent; None estimates one for each regime.
    level_scale : float, optional
        The level's divisor, by default its mean.
    stationary : bool
        Keep ``alpha + beta`` at or below one in each regime.
    start : {"backcast", "unconditional"} or float
        The variance before the sample, as for :class:`GARCH`. "unconditional" takes each regime's
        long-run value.
    dist : optional
        As for :class:`GARCH`. The regimes share the distribution, the coefficients of lags and
        regressors, and the drift "ols".
    tick : "auto", float or None
        The step in which the rate is quoted. It is detected by default, because a regime could
        otherwise collapse onto the unchanged quotes.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.RegimeGARCH().fit(rv.datasets.tbill().loc[:"2007"])
    >>> fit.regime_probabilities.loc["1980-02-01"].round(1).to_dict()
    {'low': 0.0, 'high': 1.0}
    """

    form: Literal["gray", "haas"] = "gray"
    level: Literal["additive", "multiplicative"] | None = "additive"
    gamma: float | None = 0.5
    level_scale: float | None = None
    stationary: bool = True
    start: Literal["backcast", "unconditional"] | float = "backcast"
    dist: distributions.Name = "normal"
    tick: Literal["auto"] | float | None = "auto"

    _accepts: ClassVar[frozenset[str]] = frozenset({"x", "initial", "n_jobs"})

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("form", self.form, ("gray", "haas"))
        checks.choice("level", self.level, ("additive", "multiplicative", None))
        if self.level is None and self.gamma != 0.5:
            raise ValueError("gamma is the exponent of the level, so it needs the option level")
        if self.level and self.gamma is not None:
            checks.number("gamma", self.gamma, **GAMMA[self.level].allowed)
        if self.gamma == 0:
            raise ValueError("with gamma=0 the level has no effect; use level=None")
        if self.level_scale is not None:
            checks.number("level_scale", self.level_scale, above=0)
        checks.flag("stationary", self.stationary)
        checks.word_or_number("start", self.start, ("backcast", "unconditional"), above=0)
        checks.word_or_number("tick", self.tick or 0.0, ("auto",), least=0)
        _ = self._setup

    @cached_property
    def _setup(self) -> Setup:
        family = distributions.family(self.dist)
        return Setup(self._drift, self.form == "gray", self.level, self.gamma, family)

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return self._setup.table(self._drift.names(sample)).names

    @property
    def _level_multiplies(self) -> bool:
        return self.level == "multiplicative"

    def _frozen(self, sample: Sample) -> dict[str, float]:
        """What is measured on the sample. A starting variance of 0 means the long-run ones."""
        start = 0.0 if isinstance(self.start, str) else self.start
        if self.start == "backcast" and sample.nobs:
            sample.require_rows(len(self._drift.names(sample)) + 2, "start='backcast'")
            fit = self._drift.least_squares(sample)
            start = backcast(fit.residuals, fit.variance)
        mean_level = float(np.maximum(sample.rates + self.shift, 0).mean())
        tick = sample.tick if self.tick == "auto" else self.tick or 0.0
        return {
            "start_variance": start,
            "level_scale": self.level_scale or mean_level or 1.0,
            "tick": float(tick),
        }

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        if options.initial is not None:
            self._fixed(sample, options.initial)
        frozen = self._frozen(sample)
        problem = estimation.Problem(self._setup, sample, frozen, self._held, self.stationary)
        return replace(estimation.estimate(problem, self._names(sample), options), extra=frozen)

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        self._setup.table(self._drift.names(sample)).check(values)
        estimate = Estimate(self._names(sample), values, extra=self._frozen(sample))
        for regime in () if estimate.extra["start_variance"] else REGIMES:
            if (persistence := estimate[f"alpha[{regime}]"] + estimate[f"beta[{regime}]"]) >= 1:
                raise ValueError(
                    f"at a persistence of {persistence:.4g} the {regime} regime has no long-run "
                    "variance to start from; give the model start=, the first variance"
                )
        return estimate

    def _result(self, sample: Sample, estimate: Estimate) -> RegimeGARCHResult:
        return RegimeGARCHResult(self, sample, estimate)
