"""The three classes that specify a level-GARCH model."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Literal

from ratevol._kernels.garch import MAX_ORDER
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.core.parts import distributions
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import DiscreteModel
from ratevol.models._layer.parts import Parts
from ratevol.models._likelihood import LikelihoodModel
from ratevol.models.garch import equations, estimation, fixing, layered
from ratevol.models.garch.form import GAMMA, Form, Setup
from ratevol.models.garch.result import GarchResult

Start = Literal["backcast", "sample", "unconditional"] | float


_IN_MEAN = {None: 0.0, "volatility": 0.5, "variance": 1.0}


class LevelGarch(LikelihoodModel[GarchResult], DiscreteModel[GarchResult]):
    dist: distributions.Name = "normal"
    tick: Literal["auto"] | float | None = None
    known_scale: str | None = None
    in_mean: Literal["volatility", "variance"] | None = None
    meetings: Any = None
    jumps: bool = False
    calendar: bool = False
    momentum: bool = False
    reversal: bool = False
    step: float | None = None

    _accepts: ClassVar[frozenset[str]] = frozenset({"x", "variance_x", "initial"})

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._setup
        if self._parts and (self.lags or type(self)._result is not LevelGarch._result):
            what = "lags" if self.lags else type(self).__name__
            raise ValueError(f"meetings, jumps, calendar, momentum and reversal exclude {what}")

    @cached_property
    def _parts(self) -> Parts:
        return Parts.of(self)

    @cached_property
    def _setup(self) -> Setup:
        family = distributions.family(self.dist)
        tick = checks.word_or_number("tick", self.tick or 0.0, ("auto",), least=0)
        form, options = self._describe()
        in_mean = _IN_MEAN[checks.choice("in_mean", self.in_mean, _IN_MEAN)]
        if in_mean == 1 and self.known_scale is not None:
            raise ValueError("with a known scale, in_mean can only be 'volatility'")
        if options.get("level_scale") is not None:
            checks.number("level_scale", options["level_scale"], above=0)
        options = {"held": self._held, "known_scale": self.known_scale} | options
        return Setup(
            form._replace(family=family, in_mean=in_mean), self._drift, tick=tick, **options
        )

    @abstractmethod
    def _describe(self) -> tuple[Form, dict[str, Any]]:
        """Check the variance's options; return its form and the further fields of `Setup`."""

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return self._setup.form_on(sample).table.names

    @property
    def _level_multiplies(self) -> bool:
        return self._setup.form.level == "multiplicative"

    def _coefficients(self, sample: Sample, values: Array) -> Array:
        """From the parameters, the rows of the form's table."""
        return values

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        initial = None if options.initial is None else self._coefficients(sample, options.initial)
        sample, measured = self._within_layer(sample)
        estimate = estimation.estimate(self._setup, sample, initial)
        return replace(estimate, extra={**estimate.extra, **measured}) if measured else estimate

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        sample, measured = self._within_layer(sample)
        extra = fixing.fix(self._setup, sample, self._coefficients(sample, values))
        return Estimate(self._names(sample), values, extra=extra | measured)

    def _within_layer(self, sample: Sample) -> tuple[Sample, dict[str, Any]]:
        """The sample that the equation sees, and what any layer has measured on the rates."""
        if not self._parts:
            return sample, {}
        sample.require_rows(20, "learning jumps, calendar effects, reversal or momentum")
        sample.require_variation()
        measured = self._parts.measure(sample)
        return layered.inner(sample, self._parts.run(sample, measured)), {"layer": measured}

    def _check_sample(self, sample: Sample) -> None:
        super()._check_sample(sample)
        self._parts.check(sample)

    def _result(self, sample: Sample, estimate: Estimate) -> GarchResult:
        return (layered.LayeredGarchResult if self._parts else GarchResult)(self, sample, estimate)


def level_form(level: str | None, gamma: float | None, shock: str | None = None) -> Form:
    """A model without the option `shock` scales it under a multiplicative level."""
    checks.choice("level", level, (None, "additive", "multiplicative"))
    shock = shock or ("scaled" if level == "multiplicative" else "raw")
    scaled = checks.choice("shock", shock, ("raw", "scaled")) == "scaled"
    if scaled and level != "multiplicative":
        raise ValueError("shock='scaled' needs level='multiplicative'")
    if gamma is not None:
        if level is None:
            raise ValueError("gamma is the exponent of the level, so it needs the option level")
        gamma = checks.number("gamma", gamma, **GAMMA[level].allowed)
    if gamma == 0 and level == "additive":
        raise ValueError("with gamma=0 the additive level term repeats omega; use level=None")
    if level is None or gamma == 0:
        return Form()
    return Form(level=level, scaled=scaled, gamma=gamma)


def with_orders(form: Form, p: int, q: int, asymmetric: bool) -> Form:
    return form._replace(
        p=checks.whole("p", p, least=1, most=MAX_ORDER),
        q=checks.whole("q", q, most=MAX_ORDER),
        asymmetric=checks.flag("asymmetric", asymmetric),
    )


def checked_start(start: Start) -> str | float:
    return checks.word_or_number("start", start, ("backcast", "sample", "unconditional"), above=0)


class GARCH(LevelGarch):
    """GARCH for changes in a rate, with an optional effect of its level.

    With ``e`` the residual, ``n = min(e, 0)`` and ``r`` the previous rate plus `shift`, the
    variance ``h`` of a change is::

        level=None              h = omega + alpha e^2 + asym n^2 + beta h
        level="additive"        h = omega + alpha e^2 + asym n^2 + beta h
                                    + level (max(r, 0) / level_scale)^(2 gamma)
        level="multiplicative"  h = s r^(2 gamma),  s = omega + alpha e^2 + asym n^2 + beta s

    Parameters
    ----------
    drift : {"linear", "zero", "constant", "nonlinear", "ols"}
        ``const + slope r``, part of it, or with ``quad r^2 + inv / r`` added. "ols" is the linear
        drift, fitted first by least squares and then held.
    lags : int
        Lagged changes in the drift, named ``ar[1]`` and so on.
    shift : float
        Added to the rate in level terms, for series that reach zero.
    fixed : mapping, optional
        Parameters to hold, by name and in the units of the rates, such as ``{"beta": 0.94}``.
    dist : {"normal", "t", "skewt", "ged"}
        The innovations, of unit variance. "skewt" is Hansen's, and "ged" the generalised error
        distribution.
    tick : float or "auto", optional
        The step in which the rate is quoted. The likelihood is then that of each change lying
        within half a tick of the one observed, which stays bounded however many quotes repeat.
    known_scale : str, optional
        The column of `variance_x` that is no regressor, but multiplies the variance of its own
        step. The recursion sees that step's residual divided by its root, so an event that is
        known ahead, such as a quarter end, leaves no trace.
    in_mean : {None, "volatility", "variance"}
        Add that of each change to its drift, times the parameter ``in_mean``.
    meetings, jumps, calendar, momentum, reversal, step : optional
        The parts of :class:`Auto`, here off by default. The equation then describes what they leave
        of each change. They cannot be combined with `lags`.
    p, q : int
        Lags of the shock and of the variance. Later ones are named ``alpha[2]`` and so on.
    asymmetric : bool
        Include ``asym``, which may be negative down to ``-alpha``.
    level : {None, "additive", "multiplicative"}
        How the level enters. The multiplicative form needs ``r > 0``.
    gamma : float, optional
        The level's exponent; estimated by default.
    shock : {"raw", "scaled"}
        In the multiplicative form, "scaled" first divides ``e`` by its own ``r^gamma``.
    level_scale : float, optional
        The additive term's divisor, by default the mean level. It only rescales ``level``.
    stationary : bool
        Keep the persistence ``alpha + asym E[z^2; z < 0] + beta`` at or below one; the weight is a
        half unless the errors are skewed. With a raw shock in the multiplicative form, ``alpha``
        and ``asym`` are also weighted by the mean of ``r^(2 gamma)``.
    start : {"backcast", "sample", "unconditional"} or float
        The variance before the sample: a weighted mean of the first 75 squared least-squares
        residuals, the mean squared residual, the long-run value, or the number given.
    integrated : bool
        Hold the persistence at one, so that ``beta`` follows from the other parameters.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.GARCH(level="additive", dist="t").fit(rv.datasets.tbill())
    >>> round(fit.loglik, 2), round(float(fit.params["gamma"]), 2)
    (217.44, 0.64)
    """

    p: int = 1
    q: int = 1
    asymmetric: bool = False
    level: Literal["additive", "multiplicative"] | None = None
    gamma: float | None = None
    shock: Literal["raw", "scaled"] = "raw"
    level_scale: float | None = None
    stationary: bool = True
    start: Start = "backcast"
    integrated: bool = False

    def _describe(self) -> tuple[Form, dict[str, Any]]:
        if checks.flag("integrated", self.integrated) and self.start == "unconditional":
            raise ValueError("an integrated variance has no long-run level to start from")
        form = level_form(self.level, self.gamma, self.shock)
        return with_orders(form, self.p, self.q, self.asymmetric), {
            "start": checked_start(self.start),
            "stationary": checks.flag("stationary", self.stationary),
            "level_scale": self.level_scale,
            "integrated": self.integrated,
        }


class EGARCH(LevelGarch):
    """Nelson's exponential GARCH, with an optional multiplicative effect of the level.

    The variance of a change is ``s``, or ``s r^(2 gamma)`` with a level, where::

        ln s = omega + alpha (|z| - sqrt(2 / pi)) + asym z + beta ln s

    and ``z`` is the last residual over ``sqrt(s)``; with ``shock="scaled"``, over its own standard
    deviation. Estimates keep ``alpha >= 0`` and ``|beta| <= 1``, each summed over the lags.

    Parameters
    ----------
    drift, lags, shift, fixed, dist, tick, known_scale, in_mean : optional
        As for :class:`GARCH`.
    meetings, jumps, calendar, momentum, reversal, step : optional
        As for :class:`GARCH`.
    p, q : optional
        As for :class:`GARCH`.
    asymmetric : bool
        Include ``asym``, as is the default here.
    level : {None, "multiplicative"}
        Whether the level enters. The multiplicative form needs ``r > 0``.
    gamma, shock, start : optional
        As for :class:`GARCH`.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.EGARCH(dist="t").fit(rv.datasets.tbill())
    >>> list(fit.params.index)
    ['const', 'slope', 'omega', 'alpha', 'asym', 'beta', 'nu']
    """

    p: int = 1
    q: int = 1
    asymmetric: bool = True
    level: Literal["multiplicative"] | None = None
    gamma: float | None = None
    shock: Literal["raw", "scaled"] = "raw"
    start: Start = "backcast"

    def _describe(self) -> tuple[Form, dict[str, Any]]:
        checks.choice("level", self.level, (None, "multiplicative"))
        form = level_form(self.level, self.gamma, self.shock)._replace(equation=equations.EGARCH)
        return with_orders(form, self.p, self.q, self.asymmetric), {
            "start": checked_start(self.start)
        }


class Levels(LevelGarch):
    """A variance that depends on the level alone: ``h = omega r^(2 gamma)``.

    With the linear drift, ``gamma=0`` is Vasicek's model in discrete time and ``gamma=0.5`` that of
    Cox, Ingersoll and Ross. Except at ``gamma=0`` it needs ``r + shift > 0``.

    Parameters
    ----------
    drift, lags, shift, fixed, dist, tick, known_scale, in_mean : optional
        As for :class:`GARCH`.
    meetings, jumps, calendar, momentum, reversal, step : optional
        As for :class:`GARCH`.
    gamma : float, optional
        The level's exponent; estimated by default.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.Levels(dist="t").fit(rv.datasets.tbill().loc[:"2007"])
    >>> bool(0.5 < fit.params["gamma"] < 1.5)
    True
    """

    gamma: float | None = None

    def _describe(self) -> tuple[Form, dict[str, Any]]:
        return level_form("multiplicative", self.gamma, "raw"), {"start": 1.0}
