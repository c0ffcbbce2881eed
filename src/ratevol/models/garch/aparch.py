"""Ding, Granger and Engle's asymmetric power ARCH."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.estimation.optimise import Limit
from ratevol.core.estimation.parameters import Parameters, within
from ratevol.core.parts.distributions import Distribution
from ratevol.models.garch.equations import Linear
from ratevol.models.garch.form import Form
from ratevol.models.garch.specs import LevelGarch, level_form, with_orders

# The double-exponential rule on the positive half line.
_STEPS = np.linspace(-4, 4, 161)
_NODES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _NODES * np.pi / 2 * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])


class _Power(Linear):
    own = (
        within("asym", -0.9997, 0.9997, allowed={"above": -1, "below": 1}),
        within("power", 0.5, 4, allowed={"least": 0.05, "most": 8}, start=1.6),
    )

    def limits(self, table: Parameters, stationary: bool, ceiling: float) -> Iterator[Limit]:
        if (memory := np.eye(len(table))[table["beta"]].sum(axis=0)).any():
            yield -memory, -ceiling, "beta is at its limit of 1"

    def persistence(
        self, table: Parameters, values: Array, family: type[Distribution], mean_power: float
    ) -> float:
        params = table.named(values)
        asym, power = params["asym"], params["power"]
        halves = np.exp(family.of(params).logpdf([_NODES, -_NODES])) @ (_WEIGHTS * _NODES**power)
        news = np.array([max(1 - asym, 0), max(1 + asym, 0)]) ** power @ halves
        return float(news * values[table["alpha"]].sum() + values[table["beta"]].sum())

    def bends(self, asymmetric: bool, family: type[Distribution]) -> bool:
        return True

    def state_power(self, table: Parameters, values: Array) -> float:
        return float(values[table.place["power"]]) / 2

    def check(self, table: Parameters, values: Array, offsets: Array) -> None:
        super().check(table, np.where(np.array(table.names) == "asym", 0, values), offsets)

    def shift_omega(
        self,
        table: Parameters,
        values: Array,
        theta: Array,
        log_unit: float,
        jacobian: Array | None,
    ) -> float:
        """The state's unit is a factor, but one that depends on the power."""
        if jacobian is not None:
            states = values * (table.units[0] == 1)
            jacobian[:-1] += np.outer(states, (self.state_power(table, theta) - 1) * jacobian[-1])
            jacobian[:-1, table.place["power"]] += states * log_unit / 2
        return 0.0


_EQUATION = _Power("aparch", smooth=False)


class APARCH(LevelGarch):
    """Asymmetric power ARCH, which estimates the power in which volatility is best described.

    With ``e`` the last residual, the standard deviation of a change is ``s``, where::

        s^power = omega + alpha (|e| - asym e)^power + beta s^power

    An additive level term joins ``omega``. A multiplicative one makes the standard deviation
    ``s r^gamma``, and first divides ``e`` by its own ``r^gamma``.

    Parameters
    ----------
    drift, lags, shift, fixed, dist, tick, known_scale, in_mean : optional
        As for :class:`GARCH`.
    meetings, jumps, calendar, momentum, reversal, step : optional
        As for :class:`GARCH`.
    p, q : optional
        As for :class:`GARCH`.
    power : float, optional
        Estimated by default, from 0.5 to 4. At 2 the model is asymmetric GARCH.
    asymmetric : bool
        False holds ``asym`` at zero. A positive one means that falls add more volatility than
        rises. It is the same at every lag.
    level, gamma, level_scale : optional
        As for :class:`GARCH`.
    stationary : bool
        Keep the persistence ``alpha E(|z| - asym z)^power + beta`` at or below one.
    start : {"backcast", "sample"} or float
        The variance before the sample, as for :class:`GARCH`.

    Examples
    --------
    >>> import ratevol as rv
    >>> list(rv.APARCH(drift="zero").fit(rv.datasets.tbill()).params.index)
    ['omega', 'alpha', 'beta', 'asym', 'power']
    """

    p: int = 1
    q: int = 1
    power: float | None = None
    asymmetric: bool = True
    level: Literal["additive", "multiplicative"] | None = None
    gamma: float | None = None
    level_scale: float | None = None
    stationary: bool = True
    start: Literal["backcast", "sample"] | float = "backcast"

    @property
    def _held(self) -> Mapping[str, float]:
        held = {} if checks.flag("asymmetric", self.asymmetric) else {"asym": 0.0}
        if self.power is not None:
            held["power"] = checks.number("power", self.power, **_Power.own[1].allowed)
        for name in held.keys() & super()._held:
            raise ValueError(f"{name} is given twice, as an option and in fixed")
        return held | dict(super()._held)

    def _describe(self) -> tuple[Form, dict[str, Any]]:
        form = level_form(self.level, self.gamma)._replace(equation=_EQUATION)
        return with_orders(form, self.p, self.q, False), {
            "start": checks.word_or_number("start", self.start, ("backcast", "sample"), above=0),
            "stationary": checks.flag("stationary", self.stationary),
            "level_scale": self.level_scale,
        }
