"""The exponentially weighted moving average: integrated GARCH with no intercept."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.models.garch.form import Form
from ratevol.models.garch.specs import LevelGarch, level_form

_AT_LIMITS = {"alpha is zero": "decay is at its limit of 1", "beta is zero": "decay is zero"}


class EWMA(LevelGarch):
    """The exponentially weighted moving average of squared residuals, as in RiskMetrics.

    With ``e`` the last residual and ``r`` the previous rate plus `shift`::

        level=None              h = decay h + (1 - decay) e^2
        level="additive"        the same, plus level (max(r, 0) / level_scale)^(2 gamma)
        level="multiplicative"  h = s r^(2 gamma), with e over its own r^gamma in the average s

    Parameters
    ----------
    drift, lags, shift, fixed, dist, tick, known_scale, in_mean : optional
        As for :class:`GARCH`.
    meetings, jumps, calendar, momentum, reversal, step : optional
        As for :class:`GARCH`.
    decay : float, optional
        The weight of the last variance; estimated by default. RiskMetrics takes 0.94 for daily
        changes, with ``drift="zero"``.
    level, gamma, level_scale : optional
        As for :class:`GARCH`.
    start : {"backcast", "sample"} or float
        The variance before the sample, as for :class:`GARCH`.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.EWMA(decay=0.94, drift="zero").fit(rv.datasets.tbill())
    >>> fit.params.to_dict(), fit.n_params
    ({'decay': 0.94}, 0)
    """

    decay: float | None = None
    level: Literal["additive", "multiplicative"] | None = None
    gamma: float | None = None
    level_scale: float | None = None
    start: Literal["backcast", "sample"] | float = "backcast"

    @property
    def _held(self) -> Mapping[str, float]:
        return super()._held if self.decay is None else {"decay": self.decay, **super()._held}

    def _describe(self) -> tuple[Form, dict[str, Any]]:
        if self.decay is not None and "decay" in (self.fixed or {}):
            raise ValueError("decay is given twice, as an option and in fixed")
        held = {"omega": 0.0, **self._held}
        if "decay" in held:
            held["beta"] = checks.number("decay", held.pop("decay"), above=0, most=1)
        form = level_form(self.level, self.gamma)
        start = checks.word_or_number("start", self.start, ("backcast", "sample"), above=0)
        options = {
            "start": start,
            "level_scale": self.level_scale,
            "held": held,
            "integrated": True,
        }
        return form._replace(p=1, q=1), options

    def _names(self, sample: Sample) -> tuple[str, ...]:
        whole = super()._names(sample)
        return tuple(
            "decay" if name == "beta" else name for name in whole if name not in ("omega", "alpha")
        )

    def _coefficients(self, sample: Sample, values: Array) -> Array:
        params = dict(zip(self._names(sample), values.tolist(), strict=True))
        decay = checks.number("decay", params["decay"], least=0, most=1)
        params |= {"omega": 0.0, "alpha": 1 - decay, "beta": decay}
        return np.array([params[name] for name in super()._names(sample)])

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        whole, names = super()._estimate(sample, options), self._names(sample)
        kept = [whole.names.index("beta" if name == "decay" else name) for name in names]
        return replace(
            whole,
            names=names,
            values=whole.values[kept],
            covariances={kind: cov[np.ix_(kept, kept)] for kind, cov in whole.covariances.items()},
            bounds=tuple(_AT_LIMITS.get(bound, bound) for bound in whole.bounds),
        )
