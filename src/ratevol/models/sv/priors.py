"""The priors of the stochastic-volatility models."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratevol._kernels.mcmc import PARAMS
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.spec import Spec
from ratevol.models.sv.setup import Variance

_NORMAL = ("mu", "gap", "gamma")


class SVPriors(Spec):
    """Independent, proper priors that do not depend on the unit of the rates.

    Parameters
    ----------
    mu : (mean, sd)
        Normal, for ``mu`` less the log of the sample's mean of ``e^2 / r^(2 gamma)``. Where
        ``gamma`` is estimated, it is for the log variance at the geometric mean rate, less the log
        of the mean of ``e^2``.
    phi : (a, b)
        Beta, for ``(1 + phi) / 2``.
    sigma2 : (shape, rate)
        Gamma. The default makes ``sigma`` the size of a standard normal.
    gap : (mean, sd)
        Normal, cut at zero so that regime 1 is the volatile one.
    p01, p10 : (a, b)
        Beta.
    gamma : (mean, sd)
        Normal.
    drift : float
        For a drift that is sampled: the standard deviation, in residual standard deviations, of a
        normal distribution for each of its orthonormalised terms, centred on least squares.
    rho : (a, b)
        Beta, for ``(1 + rho) / 2``.
    nu : (shape, rate)
        Gamma, for ``nu - 2``.

    Examples
    --------
    >>> import ratevol as rv
    >>> rv.SVPriors(phi=(20, 1.5))
    SVPriors(phi=(20.0, 1.5))
    """

    mu: tuple[float, float] = (0.0, 5.0)
    phi: tuple[float, float] = (5.0, 1.0)
    sigma2: tuple[float, float] = (0.5, 0.5)
    gap: tuple[float, float] = (1.0, 3.0)
    p01: tuple[float, float] = (1.0, 4.0)
    p10: tuple[float, float] = (1.0, 4.0)
    gamma: tuple[float, float] = (0.5, 2.0)
    drift: float = 10.0
    rho: tuple[float, float] = (4.0, 4.0)
    nu: tuple[float, float] = (1.0, 0.1)

    def __post_init__(self) -> None:
        for name in Variance._fields:
            pair, what = getattr(self, name), f"the prior of {name}"
            if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
                raise ValueError(f"{what} must be a pair of numbers, not {pair!r}")
            least, most = (-30, 30) if name in _NORMAL else (1e-6, 1e9)
            first = checks.number(f"the first number in {what}", pair[0], least=least, most=most)
            second = checks.number(f"the second number in {what}", pair[1], least=1e-6, most=1e9)
            object.__setattr__(self, name, (first, second))
        checks.number("the prior of drift", self.drift, least=1e-6, most=1e9)

    def _log_density(self, values: Mapping[str, Any], loadings: Array) -> Array:
        """Less a constant, for the log of each gamma variable and of each beta variable's odds."""
        total = -0.5 * np.sum((loadings / self.drift) ** 2, axis=-1)
        for name, value in values.items():
            a, b = getattr(self, name)
            if name in _NORMAL:
                total -= 0.5 * ((value - a) / b) ** 2
            elif name in ("sigma2", "nu"):
                excess = value - 2 if name == "nu" else value
                total += a * np.log(excess) - b * excess
            else:
                p = (1 + value) / 2 if name in ("phi", "rho") else value
                total += a * np.log(p) + b * np.log1p(-p)
        return total

    def _table(self) -> Array:
        return np.array([getattr(self, name) for name in PARAMS])
