"""The class that specifies a semiparametric GARCH model."""

import dataclasses
from typing import ClassVar, Literal

import numpy as np

from ratevol import models
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions, Model
from ratevol.core.parts import distributions
from ratevol.core.parts.drift import Kind
from ratevol.core.system.lazy import cached_property
from ratevol.models.garch import EGARCH, GARCH, Levels
from ratevol.models.semiparametric import estimation
from ratevol.models.semiparametric.estimation import COMPONENTS, Settings
from ratevol.models.semiparametric.result import SemiparametricResult

# By link: the default span and floor.
_DEFAULTS = {"log": (0.9, 0.01), "identity": (0.5, 0.25)}
_PILOT_NAMES = [name for name, (module, _, _) in models.NAMES.items() if module == "garch"]
_PILOT_OPTIONS = ("drift", "lags", "dist", "shift", "tick")


class SemiparametricGARCH(Model[SemiparametricResult]):
    """GARCH whose variance is a sum of smooth functions that the data choose.

    A parametric pilot is fitted first. It gives the drift, the distribution, the residuals ``e``
    and a variance ``p``. With ``r`` the previous rate, the variance ``h`` of a change is then::

        link="log"       h = p exp(c + f1(z) + f2(p) + f3(r)),   z the pilot's last e / sqrt(p)
        link="identity"  h = c + f1(last e) + f2(last h) + f3(r)

    The identity link is Hou and Suardi's algorithm: it regresses ``e^2`` on the three terms again
    and again, each time with the last fit's variance. The log link is always positive, and
    forecasts better. Beyond the range of the data, each curve keeps the value at its end.

    Parameters
    ----------
    link : {"log", "identity"}
    pilot : GARCH, EGARCH, Levels or str
        The parametric model, or its name.
    iterations : int
        Regressions before the final one; with the log link, steps of local scoring.
    average : int
        How many of the last iterations to average: their volatilities, which enter the final
        regression, or with the log link their curves.
    span : float, tuple of three floats, or "auto", optional
        The share of the data in each neighbourhood, from 0.05 to 1: one for all, or one each for
        the shock, the variance and the level. "auto" chooses each by cross-validation. By default
        it is 0.9 with the log link and 0.5 with the identity link.
    degree : {1, 0}
        Fit local lines, or local constants (Nadaraya-Watson).
    floor : float, optional
        The least variance, as a share of the pilot's: by default 0.25 with the identity link and
        0.01 with the log link, where ``1 / floor`` is also the most.
    drift, lags, dist, shift, tick : optional
        Set these options of the pilot, as a shorthand; see :class:`GARCH`.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.SemiparametricGARCH(dist="t").fit(rv.datasets.tbill())
    >>> list(fit.components)
    ['shock', 'variance', 'level']
    >>> fit.aic < fit.pilot.aic
    True
    """

    link: Literal["log", "identity"] = "log"
    pilot: GARCH | EGARCH | Levels | str = GARCH()
    iterations: int = 8
    average: int = 4
    span: Literal["auto"] | float | tuple[float, float, float] | None = None
    degree: int = 1
    floor: float | None = None
    drift: Kind | None = None
    lags: int | None = None
    dist: distributions.Name | None = None
    shift: float | None = None
    tick: Literal["auto"] | float | None = None

    _accepts: ClassVar[frozenset[str]] = frozenset({"x", "variance_x"})

    def __post_init__(self) -> None:
        if isinstance(self.span, list | np.ndarray):  # so that the model can be hashed and compared
            object.__setattr__(self, "span", tuple(np.ravel(self.span).tolist()))
        _ = self._settings, self._pilot

    @cached_property
    def _settings(self) -> Settings:
        span, floor = _DEFAULTS[checks.choice("link", self.link, _DEFAULTS)]
        iterations = checks.whole("iterations", self.iterations, least=1, most=100)
        if checks.whole("average", self.average, least=1) > iterations:
            raise ValueError(
                f"average={self.average} is more than iterations={iterations}; lower average too"
            )
        if self.floor is not None:
            floor = checks.number("floor", self.floor, least=1e-12, below=1)
        spans = (span,) * len(COMPONENTS)
        if isinstance(self.span, tuple):
            if len(self.span) != len(COMPONENTS):
                raise ValueError(f"span needs one value, or one each for {', '.join(COMPONENTS)}")
            spans = tuple(checks.number("span", each, least=0.05, most=1) for each in self.span)
        elif self.span is not None:
            given = checks.word_or_number("span", self.span, ("auto",), least=0.05, most=1)
            spans = spans if isinstance(given, str) else (given,) * len(COMPONENTS)
        degree = checks.whole("degree", self.degree, most=1)
        automatic = self.span == "auto"
        return Settings(
            self.link == "log", iterations, self.average, spans, automatic, degree, floor
        )

    @cached_property
    def _pilot(self) -> GARCH | EGARCH | Levels:
        """The pilot, with the shorthand options applied."""
        pilot: object = self.pilot
        if isinstance(pilot, str):
            pilot = models.model(checks.choice("pilot", pilot, _PILOT_NAMES))
        if not isinstance(pilot, GARCH | EGARCH | Levels):
            raise ValueError(
                f"pilot must be a GARCH, EGARCH or Levels model, or the name of one, not {pilot!r}"
            )
        given = {
            name: value for name in _PILOT_OPTIONS if (value := getattr(self, name)) is not None
        }
        for name, value in given.items():
            if getattr(pilot, name) not in (value, getattr(GARCH, name)):
                raise ValueError(f"{name}={value!r} contradicts the pilot, {pilot!r}; set it once")
        if pilot.in_mean or pilot.known_scale or pilot._parts:
            raise ValueError("a pilot can have neither in_mean nor known_scale, nor a part of Auto")
        return dataclasses.replace(pilot, **given) if given else pilot

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return self._pilot._drift.names(sample)

    def _min_rows(self, sample: Sample) -> int:
        # The narrowest neighbourhood should hold ten observations.
        return max(50, self._pilot._min_rows(sample), round(10 / min(self._settings.spans)))

    def _check_sample(self, sample: Sample) -> None:
        self._pilot._check_sample(sample)

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        pilot = self._pilot._fit(sample, options)
        return estimation.estimate(self._settings, pilot, self._names(sample), self._pilot.shift)

    def _result(self, sample: Sample, estimate: Estimate) -> SemiparametricResult:
        return SemiparametricResult(self, sample, estimate)
