"""Harvey and Chakravarty's score-driven model."""

from typing import Any, Literal, cast

import numpy as np
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.parts.distributions import Distribution
from ratevol.core.parts.distributions.student import Student
from ratevol.models.garch.equations import Logarithmic
from ratevol.models.garch.form import Form
from ratevol.models.garch.specs import LevelGarch, Start, checked_start, level_form, with_orders


class _Score(Logarithmic):
    def cumulants(self, alpha: Array, asym: Array, dist: Distribution) -> Array:
        """The news are bounded, so quadrature over the quantiles serves under any tails."""
        nodes, weights = special.roots_legendre(200)
        nu, z = cast(Student, dist).nu, dist.ppf((nodes + 1) / 2)
        g = (nu + 1) * z * z / (nu - 2 + z * z)
        news = np.outer(alpha, g - 1) + np.outer(asym, np.sign(z) * g)
        return special.logsumexp(news, axis=1, b=weights / 2)


_EQUATION = _Score("beta_t_egarch")


class BetaTEGARCH(LevelGarch):
    """Beta-t-EGARCH: the log variance moves with the score of Student's t.

    The variance of a change is ``s``, or ``s r^(2 gamma)`` with a level. With ``z`` the last
    residual over its own standard deviation::

        ln s = omega + alpha (g - 1) + asym sign(z) g + beta ln s
        g = (nu + 1) z^2 / (nu - 2 + z^2)

    As ``g`` stays below ``nu + 1``, no single spike can blow the variance up, and every forecast of
    it is finite.

    Parameters
    ----------
    drift, lags, shift, fixed : optional
        As for :class:`GARCH`.
    dist : {"t", "skewt"}
        With "skewt" the news are still those of the symmetric t.
    tick, known_scale, in_mean : optional
        As for :class:`GARCH`.
    meetings, jumps, calendar, momentum, reversal, step : optional
        As for :class:`GARCH`.
    p, q : optional
        As for :class:`GARCH`.
    asymmetric : bool
        Include ``asym``, which is positive if rises add more variance than falls.
    level : {None, "multiplicative"}
        Whether the level enters. The multiplicative form needs ``r > 0``.
    gamma, start : optional
        As for :class:`GARCH`.

    Examples
    --------
    >>> import ratevol as rv
    >>> list(rv.BetaTEGARCH().fit(rv.datasets.tbill()).params.index)
    ['const', 'slope', 'omega', 'alpha', 'beta', 'nu']
    """

    dist: Literal["t", "skewt"] = "t"
    p: int = 1
    q: int = 1
    asymmetric: bool = False
    level: Literal["multiplicative"] | None = None
    gamma: float | None = None
    start: Start = "backcast"

    def _describe(self) -> tuple[Form, dict[str, Any]]:
        checks.choice("dist", self.dist, ("t", "skewt"))
        checks.choice("level", self.level, (None, "multiplicative"))
        form = level_form(self.level, self.gamma)
        form = with_orders(form._replace(equation=_EQUATION), self.p, self.q, self.asymmetric)
        return form, {"start": checked_start(self.start)}
