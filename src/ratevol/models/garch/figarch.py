"""Baillie, Bollerslev and Mikkelsen's fractionally integrated GARCH."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from ratevol._kernels.garch import MAX_TRUNCATION
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future, Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.optimise import Limit
from ratevol.core.estimation.parameters import Parameters, within
from ratevol.core.parts.distributions import Distribution
from ratevol.models.garch.equations import GARCH, Linear
from ratevol.models.garch.form import Form
from ratevol.models.garch.moments import Recursion
from ratevol.models.garch.result import GarchResult
from ratevol.models.garch.specs import LevelGarch, level_form


class _Fractional(Linear):
    sharp = ("d", 0.2)
    own = (
        within("phi", 0, 0.5, allowed={"least": 0, "most": 1}),
        within("d", 0, 1, allowed={"least": 0, "most": 1}),
        within("beta", 0, 0.9999, allowed={"least": 0, "below": 1}),
    )

    def limits(self, table: Parameters, stationary: bool, ceiling: float) -> Iterator[Limit]:
        """Enough to keep every lag's weight positive."""
        phi, d, beta = (np.eye(len(table))[table.place[row.name]] for row in self.own)
        yield -2 * phi - d, -1.0, "phi is at its limit of (1 - d) / 2"
        yield d + phi - beta, 0.0, "beta is at its limit of d + phi"

    def start(self, news: float, memory: float, usual: float) -> dict[str, float]:
        d = 0.45 if memory < 0.9 else 0.85
        beta = max(d + (1 - d) / 3 - news, 0.01)
        return {"omega": 0.08 * usual * (1 - beta), "phi": (1 - d) / 3, "d": d, "beta": beta}

    def persistence(
        self, table: Parameters, values: Array, family: type[Distribution], mean_power: float
    ) -> float:
        return 1.0

    def check(self, table: Parameters, values: Array, offsets: Array) -> None:
        super().check(table, values, offsets)
        for normal, floor, label in self.limits(table, False, 1):
            if normal @ values < floor - 1e-9:
                raise ValueError(
                    f"{label.replace('is at', 'is over')}, so a variance could be negative"
                )


_EQUATION = _Fractional("figarch")


class FigarchResult(GarchResult):
    """The result of :class:`FIGARCH`. Its persistence is 1: a shock fades, but at no fixed rate."""

    def _ahead(self, future: Future) -> Recursion:
        """The coming steps are ARCH in their own shocks; what the sample's add is known."""
        whole = super()._ahead(future)
        form, params, (sizes, weights, _) = (
            whole.form,
            whole.form.table.named(whole.values),
            whole.past,
        )
        lags, offsets = min(future.horizon, form.truncation), whole.offsets.copy()
        offsets[:lags] += [weights[step:].dot(sizes[: len(sizes) - step]) for step in range(lags)]
        arch = form._replace(equation=GARCH, p=lags, truncation=0)
        params["omega"] /= 1 - params["beta"]
        values = np.array([params.get(name, 0.0) for name in arch.table.names])
        values[arch.table["alpha"]] = weights[:lags]
        return whole._replace(form=arch, values=values, past=np.zeros((3, lags)), offsets=offsets)


class FIGARCH(LevelGarch):
    """GARCH with long memory: a shock to the variance fades as a power of time.

    With ``L`` the lag operator and ``e`` the residual, the variance of a change is::

        h = omega / (1 - beta) + (1 - (1 - phi L) (1 - L)^d / (1 - beta L)) e^2

    An additive level term and variance regressors join that sum. A multiplicative level multiplies
    it by ``r^(2 gamma)``, and first divides ``e`` by its own ``r^gamma``. Estimates keep
    ``0 <= phi <= (1 - d) / 2`` and ``0 <= beta <= d + phi``, so that no lag's weight is negative.

    Parameters
    ----------
    drift, lags, shift, fixed, dist, tick, known_scale : optional
        As for :class:`GARCH`.
    in_mean : None
        This model takes no term in the mean.
    meetings, jumps, calendar, momentum, reversal, step : optional
        As for :class:`GARCH`.
    truncation : int
        The lags of ``e^2`` that are summed. Those before the sample are the `start`.
    level, gamma, level_scale : optional
        As for :class:`GARCH`.
    start : {"backcast", "sample"} or float
        The variance before the sample, as for :class:`GARCH`.

    Examples
    --------
    >>> import ratevol as rv
    >>> list(rv.FIGARCH(drift="zero").fit(rv.datasets.tbill()).params.index)
    ['omega', 'phi', 'd', 'beta']
    """

    truncation: int = 1000
    level: Literal["additive", "multiplicative"] | None = None
    gamma: float | None = None
    level_scale: float | None = None
    start: Literal["backcast", "sample"] | float = "backcast"

    def _describe(self) -> tuple[Form, dict[str, Any]]:
        if self.in_mean is not None:
            raise ValueError("FIGARCH takes no in_mean; GARCH, EGARCH and APARCH do")
        lags = checks.whole("truncation", self.truncation, least=1, most=MAX_TRUNCATION)
        form = level_form(self.level, self.gamma)
        return form._replace(equation=_EQUATION, truncation=lags), {
            "start": checks.word_or_number("start", self.start, ("backcast", "sample"), above=0),
            "level_scale": self.level_scale,
        }

    def _result(self, sample: Sample, estimate: Estimate) -> FigarchResult:
        return FigarchResult(self, sample, estimate)
