"""The interface that every model shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Protocol, Self, TypeAlias, TypeVar, Unpack

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.regressors import Regressors
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, warn
from ratevol.core.estimation.estimate import Estimate, by_name
from ratevol.core.simulation import PathOptions, Paths
from ratevol.core.spec import Spec


class Fitted(Protocol):
    """What a model needs of its result."""

    @property
    def message(self) -> str: ...
    @property
    def loglik(self) -> float: ...
    @property
    def simulate(self) -> Callable[..., Paths]: ...
    def _checked(self) -> Self: ...


R_co = TypeVar("R_co", bound=Fitted, covariant=True)
Params: TypeAlias = "Mapping[str, float] | pd.Series[float]"


@dataclass(frozen=True, eq=False)
class FitOptions:
    """The arguments of `Model.fit` besides the data; `initial` is in the order of the names."""

    rng: checks.Seed = None
    initial: Array | None = None
    n_jobs: int | None = None
    progress: bool = False


class Model(Spec, ABC, Generic[R_co]):
    """A specification that holds no data. Every model is fitted and simulated the same way."""

    _accepts: ClassVar[frozenset[str]] = frozenset()

    def fit(
        self,
        rates: Any,
        *,
        x: Any = None,
        variance_x: Any = None,
        dt: float | None = None,
        rng: checks.Seed = None,
        initial: "Params | None" = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> R_co:
        """Estimate the model.

        An argument that the model cannot use is refused, except `dt`, `rng` and `progress`.

        Parameters
        ----------
        rates : Series or 1-D array-like
            Rate levels, oldest first, in any unit. Results are in the same unit.
        x, variance_x : DataFrame or array-like, optional
            Regressors in the mean and in the variance, with a row for each rate. Row t enters the
            change that ends at t.
        dt : float, optional
            Years in a step. By default it comes from the dates.
        rng : int or numpy.random.Generator, optional
            The source of all randomness.
        initial : mapping, optional
            Parameters to start the search from, such as those of an earlier fit.
        n_jobs : int, optional
            Threads, for models that can use them. The result does not depend on it.
        progress : bool
            Show a progress bar on long work, at a terminal or in a notebook.

        Returns
        -------
        Result
            The fit.

        Raises
        ------
        DataError
            If the data cannot be used.

        Warns
        -----
        ConvergenceWarning
            If the fit is doubtful; the result then has ``converged=False``.
        """
        self._refuse_unused(x=x, variance_x=variance_x, initial=initial, n_jobs=n_jobs)
        sample = Sample.of(rates, x, variance_x, dt)
        start = None if initial is None else by_name(initial, self._names(sample), "initial")
        result = self._fit(sample, FitOptions(rng, start, n_jobs, progress))
        sample.issue_warnings()
        if result.message:
            warn(f"{self!r}: {result.message}", ConvergenceWarning)
        return result

    def fix(
        self,
        rates: Any,
        params: Params,
        *,
        x: Any = None,
        variance_x: Any = None,
        dt: float | None = None,
        rng: checks.Seed = None,
    ) -> R_co:
        """The result at given parameters, with no estimation.

        Parameters
        ----------
        rates : Series or 1-D array-like
            Rate levels, oldest first.
        params : mapping or Series
            A value for each parameter, by name.
        x, variance_x, dt, rng : optional
            As for :meth:`fit`.

        Returns
        -------
        Result
            The rates filtered at those parameters.
        """
        self._refuse_unused(x=x, variance_x=variance_x)
        sample = Sample.of(rates, x, variance_x, dt)
        sample.require_rows(2, "filtering")
        return self._at(sample, params)

    def simulate(
        self,
        params: Params,
        horizon: int,
        *,
        paths: int = 1,
        dt: float | None = None,
        rng: checks.Seed = None,
        n_jobs: int | None = None,
        **options: Unpack[PathOptions],
    ) -> Paths:
        """Paths from parameters alone, with no data.

        The variance starts at its long-run level, or from its stationary distribution.

        Parameters
        ----------
        params : mapping or Series
            A value for each parameter, by name.
        horizon, paths : int
            The number of steps, and of paths.
        dt : float, optional
            Years in a step. Models in continuous time need it.
        rng : int or numpy.random.Generator, optional
            The source of all randomness.
        n_jobs : int, optional
            Threads. The result does not depend on it.
        **options : dict
            The path options of :meth:`Result.simulate`. `start`, the first rate, is required.

        Returns
        -------
        Paths
            The rates and their volatilities.
        """
        x, variance_x = options.get("x"), options.get("variance_x")
        self._refuse_unused(x=x, variance_x=variance_x)
        if options.get("start") is None:
            raise TypeError("simulating without data needs start=, the first rate")
        horizon = checks.whole("horizon", horizon, least=1)

        def named(data: Any, what: str) -> Regressors:
            names = Regressors.of(data, what, horizon, None).names if data is not None else ()
            return Regressors(np.zeros((1, len(names))), names)

        sample = Sample.of([checks.number("start", options["start"])], dt=dt)
        sample = replace(sample, x=named(x, "x"), variance_x=named(variance_x, "variance_x"))
        result = self._at(sample, params)
        return result.simulate(horizon, paths=paths, rng=rng, n_jobs=n_jobs, **options)

    def _fit(self, sample: Sample, options: FitOptions) -> R_co:
        """`fit` on a checked sample. It warns of nothing: any warnings are on the result."""
        self._require_fittable(sample)
        return self._result(sample, self._estimate(sample, options))._checked()

    def _require_fittable(self, sample: Sample) -> None:
        sample.require_rows(self._min_rows(sample), self)
        sample.require_variation()
        self._check_sample(sample)

    def _at(self, sample: Sample, params: Params) -> R_co:
        self._check_sample(sample)
        result = self._result(sample, self._fixed(sample, by_name(params, self._names(sample))))
        if sample.nobs:
            _ = result.loglik  # so that parameters which fail on these rates fail now
        return result

    def _restore(self, sample: Sample, estimate: Estimate) -> R_co:
        """The result of an estimate that was made before, on its sample or a longer one."""
        self._check_sample(sample)
        return self._result(sample, estimate)

    def _refuse_unused(self, **arguments: Any) -> None:
        for name, value in arguments.items():
            if value is not None and not self._uses(name):
                raise ValueError(f"{self!r} cannot use the argument {name}")

    # What a model supplies; docs/extending.md explains each.

    def _uses(self, argument: str) -> bool:
        """Whether it can use `x`, `variance_x`, `initial` or `n_jobs`."""
        return argument in self._accepts

    @property
    def _held(self) -> Mapping[str, float]:
        """The parameters that are not estimated, with their values."""
        return {}

    def _min_rows(self, sample: Sample) -> int:
        return max(20, 3 * len(self._names(sample)))

    def _check_sample(self, sample: Sample) -> None:
        """Refuse rates on which the model is not defined; also called on every update."""

    @abstractmethod
    def _names(self, sample: Sample) -> tuple[str, ...]:
        """The names of the parameters."""

    @abstractmethod
    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        """Do the fitting."""

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        """Check given parameters. A sample of one rate means a simulation without data."""
        raise ValueError(f"{self!r} is not set by parameters alone; fit it to data")

    @abstractmethod
    def _result(self, sample: Sample, estimate: Estimate) -> R_co:
        """Join an estimate to the sample that it came from, or to a longer one."""
