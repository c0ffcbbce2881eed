"""The class that specifies a CKLS diffusion."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, warn
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.models._likelihood import LikelihoodModel
from ratevol.models._one_factor.result import PURPOSE
from ratevol.models.ckls import gmm, likelihood
from ratevol.models.ckls.restrictions import GAMMA_LIMIT, HELD, NAMES
from ratevol.models.ckls.result import CKLSResult

Restriction = Literal[
    "merton", "vasicek", "cir", "dothan", "gbm", "brennan-schwartz", "cir-vr", "cev"
]


class CKLS(LikelihoodModel[CKLSResult]):
    """The diffusion of Chan, Karolyi, Longstaff and Sanders, or one of the models that it nests.

    With time in years::

        dr = (a + b r) dt + sigma (r + shift)^gamma dW

    GMM makes the residual ``e`` of an Euler step, and ``e^2 - sigma2 (r + shift)^(2 gamma) dt``,
    orthogonal to a constant and to the rate.

    Parameters
    ----------
    fixed : mapping, optional
        Further parameters to hold, by name, such as ``{"gamma": 0.75}``.
    restriction : str, optional
        "merton" (b = 0, gamma = 0), "vasicek" (gamma = 0), "cir" (gamma = 0.5), "dothan" (a = b =
        0, gamma = 1), "gbm" (a = 0, gamma = 1), "brennan-schwartz" (gamma = 1), "cir-vr" (a = b =
        0, gamma = 1.5) or "cev" (a = 0).
    method : {"gmm", "ml"}
        "ml" maximises the exact likelihood, and needs the restriction "vasicek" or "cir".
    hac_lags : int, optional
        Lags in the Newey-West weights; by default ``floor(4 (n / 100)^(2 / 9))``.
    weights : {"unrestricted", "iterated"}
        Take the weights at the unrestricted estimate, or renew them at the restricted one until
        it settles. "merton" and "vasicek" also run on rates that are not positive; there is then
        no unrestricted estimate, and they iterate.
    shift : float
        Added to the rate in the diffusion, for rates that reach zero.

    Examples
    --------
    >>> import ratevol as rv
    >>> rates = rv.datasets.tbill()
    >>> round(float(rv.CKLS().fit(rates).params["gamma"]), 1)
    1.5
    >>> rv.CKLS(restriction="vasicek").fit(rates).j_test.pvalue < 0.05
    True
    """

    restriction: Restriction | None = None
    method: Literal["gmm", "ml"] = "gmm"
    hac_lags: int | None = None
    weights: Literal["unrestricted", "iterated"] = "unrestricted"
    shift: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("restriction", self.restriction, HELD)
        for name in HELD[self.restriction].keys() & (self.fixed or {}):
            raise ValueError(f"the restriction {self.restriction!r} holds {name} already")
        if self.method == "gmm" and "sigma2" in self._held:
            raise ValueError("GMM cannot hold sigma2; method='ml' can")
        checks.choice("weights", self.weights, ("unrestricted", "iterated"))
        checks.number("shift", self.shift)
        if self.hac_lags is not None:
            checks.whole("hac_lags", self.hac_lags)
        if checks.choice("method", self.method, ("gmm", "ml")) == "ml":
            if self.restriction not in ("vasicek", "cir"):
                raise ValueError("method='ml' needs restriction='vasicek' or restriction='cir'")
            if self.hac_lags is not None or self.weights != "unrestricted":
                raise ValueError("hac_lags and weights belong to GMM, so method='ml' takes neither")
            if self.shift and self.restriction == "vasicek":
                raise ValueError("the Vasicek likelihood has no level term, so it takes no shift")

    def table(self, rates: Any, *, dt: float | None = None) -> pd.DataFrame:
        """Estimate the unrestricted model and test all eight restrictions, by GMM.

        Parameters
        ----------
        rates : Series or 1-D array-like
            Rate levels, oldest first.
        dt : float, optional
            Years in a step. By default it comes from the dates.

        Returns
        -------
        DataFrame
            A row for each model, the first being ``unrestricted``. The columns are each parameter
            and its t-statistic (``a``, ``t_a``, ...; NaN where the restriction holds it); the test
            (``J``, ``df``, ``pvalue``); ``r2_changes``, ``r2_squared_changes``; and ``converged``.

        Examples
        --------
        >>> import ratevol as rv
        >>> rv.CKLS().table(rv.datasets.tbill())["df"].tolist()
        [0, 2, 1, 1, 3, 2, 1, 3, 1]
        """
        if self._held:
            raise ValueError("the table covers every restriction, so it takes none; use CKLS()")
        sample = Sample.of(rates, dt=dt)
        self._require_fittable(sample)
        conditions = self._conditions(sample)
        sample.issue_warnings()
        rows = []
        for restriction in HELD:
            model = replace(self, restriction=restriction)  # type: ignore[arg-type]
            fit = model._result(sample, conditions.estimate(model._held, self._iterates))
            if not fit.converged:
                warn(f"{model!r}: {fit.message}", ConvergenceWarning)
            rows.append(_row(fit))
        labels = pd.Index([name or "unrestricted" for name in HELD], name="model")
        return pd.DataFrame(rows, index=labels)

    @property
    def _held(self) -> Mapping[str, float]:
        return {**HELD[self.restriction], **super()._held}

    @property
    def _iterates(self) -> bool:
        return self.weights == "iterated"

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return NAMES

    def _min_rows(self, sample: Sample) -> int:
        return max(20, 2 * (self.hac_lags or 0) + 2)

    def _check_sample(self, sample: Sample) -> None:
        super()._check_sample(sample)
        sample.require_dt(PURPOSE)
        if self._held.get("gamma") != 0:
            sample.require_positive(self.shift, "a power of the level")

    def _conditions(self, sample: Sample) -> gmm.Conditions:
        return gmm.Conditions(sample, self.shift, self.hac_lags)

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        if self.method == "gmm":
            return self._conditions(sample).estimate(self._held, self._iterates)
        if self.restriction == "vasicek":
            return likelihood.estimate(likelihood.Vasicek(sample, self._held))
        return likelihood.estimate(likelihood.Cir(sample, self._held, self.shift))

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        given = Estimate(NAMES, values)
        checks.number("sigma2", given["sigma2"], above=0)
        checks.number("gamma", given["gamma"], least=-GAMMA_LIMIT, most=GAMMA_LIMIT)
        if self.method == "ml":
            checks.number("b dt", given["b"] * sample.require_dt(PURPOSE), least=-100, most=100)
            if self.restriction == "cir":
                checks.number("a", given["a"], above=given["b"] * self.shift + 0.0)
        return given

    def _result(self, sample: Sample, estimate: Estimate) -> CKLSResult:
        return CKLSResult(self, sample, estimate)


def _row(fit: CKLSResult) -> dict[str, Any]:
    row = {}
    for name, value, ratio in zip(NAMES, fit._estimate.values, fit._ratios(), strict=True):
        row[name], row[f"t_{name}"] = value, ratio
    test = fit.j_test
    return row | {
        "J": test.statistic,
        "df": test.df,
        "pvalue": test.pvalue,
        "r2_changes": fit.r2_changes,
        "r2_squared_changes": fit.r2_squared_changes,
        "converged": fit.converged,
    }
