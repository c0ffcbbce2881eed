"""The two classes that specify a stochastic-volatility model."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, TypeVar

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.core.parts.drift import Kind
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import DiscreteModel
from ratevol.models._likelihood import LikelihoodModel
from ratevol.models.sv import likelihood, sampling
from ratevol.models.sv.plan import MOST_THIN, Plan
from ratevol.models.sv.priors import SVPriors
from ratevol.models.sv.result import RegimeSVResult, SVResult
from ratevol.models.sv.setup import Scaled, Setup, Variance

R = TypeVar("R", bound=SVResult)

_SAMPLING_OPTIONS = ("draws", "burn", "thin", "chains", "priors", "sampler")


class _StochasticVolatility(LikelihoodModel[R], DiscreteModel[R]):
    gamma: float | None = 0.5
    method: Literal["mcmc", "ml"] = "mcmc"
    draws: int | None = None
    burn: int | None = None
    thin: int | None = None
    chains: int = 4
    priors: SVPriors | Mapping[str, Any] | None = None
    sampler: Literal["full", "gibbs", "plain"] = "full"
    drift: Kind = "ols"
    tick: Literal["auto"] | float | None = "auto"
    dist: Literal["normal", "t"] = "normal"
    leverage: bool = False

    _regimes: ClassVar[bool]

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._setup
        if isinstance(self.priors, Mapping):
            object.__setattr__(self, "priors", SVPriors(**self.priors))
        if checks.choice("method", self.method, ("mcmc", "ml")) == "mcmc":
            _ = self._plan
            return
        for name in _SAMPLING_OPTIONS:
            if getattr(self, name) != self.__dataclass_fields__[name].default:
                raise ValueError(f"{name} is an option of method='mcmc', not of method='ml'")

    @cached_property
    def _setup(self) -> Setup:
        drift, gamma = self._drift, self.gamma
        if gamma is not None:
            gamma = checks.number("gamma", gamma, least=-10, most=20)
        if gamma == 0 and self.shift and self.drift != "nonlinear":
            raise ValueError("with gamma=0 there is no level term for shift to act on")
        tick = checks.word_or_number("tick", self.tick or 0.0, ("auto",), least=0)
        heavy = checks.choice("dist", self.dist, ("normal", "t")) == "t"
        leverage = checks.flag("leverage", self.leverage)
        return Setup(self._regimes, gamma, drift, tick, heavy, leverage)

    @cached_property
    def _plan(self) -> Plan:
        priors = SVPriors() if self.priors is None else self.priors
        if not isinstance(priors, SVPriors):
            raise ValueError(f"priors must be SVPriors or a mapping by name, not {priors!r}")
        setup = self._setup
        unused = [name for name in Variance._fields if name not in setup.table.names]
        unused += ["drift"] * setup.holds_drift
        sampler = checks.choice("sampler", self.sampler, sampling.SAMPLERS)
        if sampler != "full" and (setup.heavy or setup.leverage):
            raise ValueError(
                f"sampler={sampler!r} needs normal errors and no leverage; use sampler='full'"
            )
        for name in unused:
            if getattr(priors, name) != getattr(SVPriors, name):
                raise ValueError(f"there is a prior for {name}, which this model does not sample")
        return Plan(
            None if self.draws is None else checks.whole("draws", self.draws, least=4),
            None if self.burn is None else checks.whole("burn", self.burn),
            None if self.thin is None else checks.whole("thin", self.thin, 1, MOST_THIN),
            checks.whole("chains", self.chains, least=1, most=1024),
            priors,
            sampler,
        )

    @property
    def _can_hold(self) -> bool:
        return self.method == "ml"

    def _uses(self, argument: str) -> bool:
        # A sampler must try several starts, or it could miss a mode.
        return argument in ("x", "n_jobs") or (argument == "initial" and self.method == "ml")

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return self._setup.names(sample)

    @property
    def _level_multiplies(self) -> bool:
        return self.gamma != 0

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        data, names = Scaled(self._setup, sample), self._names(sample)
        if self.method == "ml":
            return likelihood.estimate(data, names, self._held, options)
        return sampling.estimate(data, names, self._plan, options)

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        self._setup.check(values)
        return Estimate(self._names(sample), values, extra={"tick": self._setup.tick_on(sample)})


class SV(_StochasticVolatility[SVResult]):
    """Stochastic volatility with an effect of the level.

    With ``e`` the residual of a change and ``r`` the previous rate plus `shift`::

        e ~ Normal(0, r^(2 gamma) exp(mu + x))
        x = phi x_before + Normal(0, sigma2),  starting from its stationary distribution

    Parameters
    ----------
    drift : {"ols", "linear", "zero", "constant", "nonlinear"}
        "ols" is ``const + slope r``, fitted first by least squares and then held. The others are
        estimated along with the variance.
    lags : int
        Lagged changes in the drift.
    shift : float
        Added to the rate in level terms, which need it positive.
    fixed : mapping, optional
        Parameters to hold under ``method="ml"``, by name, such as ``{"phi": 0.98}``.
    gamma : float or None
        The exponent of the level. None estimates it, and 0 leaves the level out.
    method : {"mcmc", "ml"}
        Sample the posterior, or maximise the likelihood of a grid filter from several starts.
    draws : int, optional
        The draws that each chain keeps, and the steps for each. If neither is given, the run is
        lengthened until every parameter has R-hat under 1.01 and 400 effective draws.
    burn : int, optional
        The steps that each chain discards first, while the sampler is tuned.
    thin : int, optional
        The draws that each chain keeps, and the steps for each. If neither is given, the run is
        lengthened until every parameter has R-hat under 1.01 and 400 effective draws.
    chains : int
        The number of chains. ``fit(n_jobs=)`` shares their work among threads.
    priors : SVPriors or mapping, optional
        Replacements for the default priors, such as ``{"phi": (20, 1.5)}``.
    sampler : {"full", "gibbs", "plain"}
        "full" integrates the latent state out. The others draw it, and need normal errors and no
        leverage: "gibbs" with interweaving, and "plain" by Kalimipalli and Susmel's slow sweep.
    tick : "auto", float or None
        An unchanged quote adds ``tick^2 / 12`` to its squared residual, so that the variance cannot
        collapse onto it. "auto" detects the step of the quotes, and uses it unless the drift is
        "ols" and fewer than one quote in ten is unchanged. None takes every quote as exact.
    dist : {"normal", "t"}
        The distribution of ``e`` given its variance. Student's t adds the parameter ``nu``.
    leverage : bool
        Whether the shock to ``x`` has a correlation, ``rho``, with the last standardised residual.
        It is positive if volatility tends to rise after rates do.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.SV().fit(rv.datasets.tbill().loc["1965":"2006"], rng=0)
    >>> list(fit.draws.columns)
    ['mu', 'phi', 'sigma2']
    >>> bool(0.85 < fit.params["phi"] < 0.99 and fit.r_hat.max() < 1.01)
    True
    """

    _regimes = False

    def _result(self, sample: Sample, estimate: Estimate) -> SVResult:
        return SVResult(self, sample, estimate)


class RegimeSV(_StochasticVolatility[RegimeSVResult]):
    """Stochastic volatility whose mean switches between two regimes.

    With ``s`` a Markov chain that leaves 0 with chance ``p01`` and 1 with chance ``p10``::

        e ~ Normal(0, r^(2 gamma) exp(mu + gap s + x)),  gap > 0
        x = phi x_before + Normal(0, sigma2)

    Both ``s`` and ``x`` start from their stationary distributions.

    Parameters
    ----------
    drift, lags, shift, fixed, gamma, method, draws, burn, thin, chains : optional
        As for :class:`SV`.
    priors, sampler, tick, dist, leverage : optional
        As for :class:`SV`.

    Examples
    --------
    >>> import ratevol as rv
    >>> params = {"mu": -5, "phi": 0.9, "sigma2": 0.1, "gap": 2, "p01": 0.01, "p10": 0.05}
    >>> fit = rv.RegimeSV().fix(rv.datasets.tbill().loc["1965":"2006"], params)
    >>> bool(fit.regime_probabilities.loc["1980-05-01", "high"] > 0.9)
    True
    """

    _regimes = True

    def _result(self, sample: Sample, estimate: Estimate) -> RegimeSVResult:
        return RegimeSVResult(self, sample, estimate)
