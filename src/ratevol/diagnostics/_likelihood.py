"""Tests between two models of the same rates, by their likelihoods."""

import math
from typing import Literal

import numpy as np

from ratevol._workflow import statistics
from ratevol._workflow.subjects import log_densities, require_same_rates
from ratevol.core import checks
from ratevol.core.reporting.hypothesis import HypothesisTest, chi_square, two_sided
from ratevol.core.result import Result

# Two searches that end at the same maximum agree to within this.
_LOGLIK_NOISE = 0.01


def likelihood_ratio(
    restricted: Result, full: Result, *, df: float | None = None
) -> HypothesisTest:
    """Test a model against one that nests it: twice the gain in log-likelihood is chi-square.

    The chi-square distribution does not hold if the restriction lies on a bound, or leaves another
    parameter undetermined.

    Parameters
    ----------
    restricted, full : Result
        Fits of the same rates. The second model nests the first.
    df : int, optional
        The degrees of freedom; by default the difference in the number of parameters.

    Returns
    -------
    HypothesisTest
        A small p-value rejects the restricted model.

    Examples
    --------
    >>> import ratevol as rv
    >>> rates = rv.datasets.tbill()
    >>> fits = [rv.GARCH(dist=dist).fit(rates) for dist in ("t", "skewt")]
    >>> rv.diagnostics.likelihood_ratio(*fits).df
    1
    """
    require_same_rates({"restricted": restricted, "full": full})
    if restricted._tick != full._tick:
        raise ValueError("models with different ticks are not nested; use vuong")
    if df is not None:
        df = checks.number("df", df, above=0)
    elif (df := full.n_params - restricted.n_params) <= 0:
        raise ValueError(
            f"the restricted model comes first and must have fewer parameters, but it has "
            f"{restricted.n_params:g} against {full.n_params:g}; for models that are not nested "
            "use vuong"
        )
    gain = full.loglik - restricted.loglik
    if gain < -_LOGLIK_NOISE:
        raise ValueError(
            f"the full model's log-likelihood is {-gain:.3f} below the restricted one's, so it "
            "does not nest it or is not at its maximum; for models that are not nested use vuong"
        )
    return chi_square("Likelihood ratio", 2 * gain, df)


def vuong(
    first: Result,
    second: Result,
    *,
    penalty: Literal["aic", "bic"] | None = None,
    lags: int = 0,
) -> HypothesisTest:
    """Vuong's test that two models, neither nested in the other, are equally close to the truth.

    The statistic is the difference in log-likelihood over its standard error, and is standard
    normal. It is positive where the first model is the better.

    Parameters
    ----------
    first, second : Result
        Fits of the same rates.
    penalty : {None, "aic", "bic"}
        Charge each parameter as that criterion does.
    lags : int
        Newey-West lags for the standard error; 0 takes the differences to be uncorrelated.

    Returns
    -------
    HypothesisTest
        The statistic, with its two-sided p-value.
    """
    gains = np.subtract(*log_densities({"first": first, "second": second}))
    n = first.nobs
    charges = {None: 0.0, "aic": 1.0, "bic": math.log(n) / 2}
    charge = charges[checks.choice("penalty", penalty, charges)]
    lags = checks.whole("lags", lags, most=n - 1)
    if np.ptp(gains) < 1e-8:
        raise ValueError("the two fits give every change the same density, so neither is better")
    total = gains.sum() - charge * (first.n_params - second.n_params)
    return two_sided("Vuong", total / math.sqrt(n * statistics.long_run_variance(gains, lags)))
