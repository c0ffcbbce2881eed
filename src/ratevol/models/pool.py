"""A mixture of any models, weighted by how well they forecast the latest rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, special

from ratevol import models as table
from ratevol._kernels.types import Array, Mask
from ratevol.core import checks
from ratevol.core.data.sample import Future, Sample
from ratevol.core.estimation.estimate import FIXED, Estimate
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.next_rate import NextRate
from ratevol.core.forecasting.predictive import Changes, bisect, rounded
from ratevol.core.model import FitOptions, Model
from ratevol.core.result import Filtered, Result
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._past_shocks import LEVELS, Tabulated

_MOST_HELD_OUT = 1000


@dataclass(frozen=True, eq=False)
class _Pooled:
    members: Sequence[Changes]
    weights: Array

    def __getitem__(self, rows: slice | Mask) -> "_Pooled":
        return replace(self, members=[member[rows] for member in self.members])

    def cdf(self, x: Array) -> Array:
        return np.tensordot(self.weights, [member.cdf(x) for member in self.members], 1)

    def logpdf(self, x: Array) -> Array:
        logs = np.array([member.logpdf(x) for member in self.members])
        return special.logsumexp(logs, axis=0, b=self.weights[:, None])

    def ppf(self, probability: Array) -> Array:
        own = np.array([member.ppf(probability) for member in self.members])
        return bisect(self, probability, own.min(axis=0), own.max(axis=0))


def _best_weights(members: Sequence[Changes], changes: Array) -> Array:
    """Minimise the CRPS, the integral of (F(x) - [change <= x])^2, which is quadratic in them."""
    quantiles = [one.ppf(np.full(len(changes), p)) for one in members for p in LEVELS[1::3]]
    edges = np.sort([changes, *quantiles], axis=0)
    points, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges, axis=0)
    errors = np.array([[one.cdf(x) for x in points] for one in members]) - (changes <= points)
    products = np.einsum("apt,bpt,pt->ab", errors, errors, widths)
    # The ridge shares the weight evenly among members that forecast alike.
    products = products / products.diagonal().min() + 1e-6 * np.eye(len(members))
    # Least squares with a row that asks for a sum of 1 finds the best weights up to a factor.
    rows = np.vstack([np.linalg.cholesky(products).T, np.ones(len(members))])
    weights = optimize.nnls(rows, np.eye(len(rows))[-1])[0]
    return weights / weights.sum()


def _checked_weights(weights: Any, count: int) -> Array:
    values = np.array([checks.number("a weight", weight, least=0) for weight in weights])
    if len(values) != count or abs(values.sum() - 1) > 1e-6:
        raise ValueError(f"the {count} models need a weight each, and the weights must sum to 1")
    return values


class PoolResult(Result):
    """The result of :class:`Pool`."""

    _model: "Pool"

    @cached_property
    def members(self) -> tuple[Result, ...]:
        """The result of each model, in order."""
        pairs = zip(self._model.models, self._estimate.extra["members"], strict=True)
        results = []
        for model, estimate in pairs:
            if not isinstance(estimate, Estimate):
                raise ValueError("each member needs an estimate")
            estimate.check(model._names(self._sample))
            results.append(model._restore(self._sample, estimate))
        return tuple(results)

    @cached_property
    def _used(self) -> tuple[Array, list[Result]]:
        """The weights that are not zero, and their members."""
        weights = _checked_weights(self._estimate.values, len(self.members))
        return weights[weights > 0], [self.members[k] for k in np.flatnonzero(weights)]

    @property
    def n_params(self) -> float:
        """The number of parameters that AIC and BIC count: the members', and the free weights."""
        return sum(member.n_params + 1 for member in self._used[1]) - 1

    @property
    def _tick(self) -> float:
        return max(member._tick for member in self._used[1])

    def _mixed(self, means: Any, variances: Any) -> tuple[Any, Any]:
        weights = self._used[0]
        mean = weights @ means
        return mean, weights @ (variances + (means - mean) ** 2)

    def _predictive(self) -> Changes:
        return _Pooled([member._predictive() for member in self._used[1]], self._used[0])

    def _filter(self) -> Filtered:
        own = np.array([(m._filtered.residuals, m._filtered.variance) for m in self._used[1]])
        logs = rounded(self._predictive(), self._tick).logpdf(self._sample.changes)
        return Filtered(*self._mixed(own[:, 0], own[:, 1]), logs)

    def _exact(self, future: Future) -> Exact:
        (weights, members), rate = self._used, float(self._sample.rates[-1])
        first = Future(1, future.x[:1], future.variance_x[:1])
        dists = [member._exact(first).dists[0] for member in members]
        mean, variance = self._mixed(*np.array([(d.mean, d.variance) for d in dists]).T)
        points = np.array([[dist.ppf(level) - rate for level in LEVELS] for dist in dists])
        scale = np.sqrt([variance])
        tables = [Tabulated(np.zeros(1), scale, row[None] / scale) for row in points]
        # A point just short of each shows where a member's ties make the mixture step up.
        points = np.unique([points, points - 1e-9 * scale])
        return Exact([NextRate(rate, _Pooled(tables, weights), points, mean, variance)])

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        weights, members = self._used
        heaviest = members[int(weights.argmax())]
        own = heaviest._dynamics(future, heaviest._substeps() or 1)
        mixture = list(zip(weights.tolist(), members, strict=True))
        return replace(own, own_drift=True, block=0, members=mixture)

    def _facts(self) -> dict[str, object]:
        return {f"Member {k}": repr(model) for k, model in enumerate(self._model.models, 1)}


class Pool(Model[PoolResult]):
    """A mixture of models: each path follows one of them, with the chance of its weight.

    To find the weights, each model is fitted without the last quarter of the rates (1,000 at most)
    and forecasts those a step ahead. The weights minimise the mixture's continuous ranked
    probability score there, which is its pinball loss over all quantiles. Each model is then fitted
    to all the rates. The parameters are ``weight[1]``, ``weight[2]`` and so on.

    Parameters
    ----------
    models : sequence of models or their names
        Two or more. Names may also be one text, with commas between them.
    weights : sequence of float, optional
        Use these weights, which sum to 1.

    Examples
    --------
    >>> import ratevol as rv
    >>> pool = rv.Pool(models=["auto", rv.GARCH(level="additive", dist="t")])
    >>> list(pool.fit(rv.datasets.tbill()).params.index)
    ['weight[1]', 'weight[2]']
    """

    models: Any = ("auto", "garch-x")
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        given = self.models.split(",") if isinstance(self.models, str) else self.models
        if not isinstance(given, Sequence) or len(given) < 2:
            raise ValueError(f"models must be a list of two or more models, not {self.models!r}")
        built = tuple(table.model(one.strip()) if isinstance(one, str) else one for one in given)
        for one in built:
            if not isinstance(one, Model):
                raise ValueError(f"models must hold models or their names, not {one!r}")
        object.__setattr__(self, "models", built)
        if self.weights is not None:
            weights = _checked_weights(np.atleast_1d(self.weights).tolist(), len(built))
            object.__setattr__(self, "weights", tuple(weights.tolist()))

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return tuple(f"weight[{k + 1}]" for k in range(len(self.models)))

    def _min_rows(self, sample: Sample) -> int:
        return max(model._min_rows(sample) for model in self.models) * 4 // 3 + 1

    def _held_out_weights(self, sample: Sample, options: FitOptions) -> Array:
        count = min(len(sample.rates) // 4, _MOST_HELD_OUT)
        early = sample.window(0, len(sample.rates) - count)
        later = [model._fit(early, options)._on(sample)._predictive() for model in self.models]
        return _best_weights([one[-count:] for one in later], sample.changes[-count:])

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        fits = [model._fit(sample, options) for model in self.models]
        if self.weights is None:
            weights, method = self._held_out_weights(sample, options), "least held-out CRPS"
        else:
            weights, method = np.array(self.weights), FIXED
        warnings = tuple(
            f"{fit.model!r}: {fit.message}"
            for fit, weight in zip(fits, weights, strict=True)
            if weight and fit.message
        )
        extra = {"members": [fit._estimate for fit in fits]}
        return Estimate(self._names(sample), weights, method, warnings=warnings, extra=extra)

    def _result(self, sample: Sample, estimate: Estimate) -> PoolResult:
        return PoolResult(self, sample, estimate)
