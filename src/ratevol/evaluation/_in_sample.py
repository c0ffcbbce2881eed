"""Fitted models side by side, on the rates that they were fitted to."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratevol._workflow.subjects import by_name, log_densities
from ratevol.core import checks
from ratevol.core.result import Result
from ratevol.evaluation import _ranking


def posterior_odds(fit: Result, baseline: Result) -> float:
    """The log of the posterior odds of `fit` against `baseline`, from Schwarz's criterion.

    This is half the fall in BIC, with even prior odds.

    Parameters
    ----------
    fit, baseline : Result
        Fits of the same rates.

    Returns
    -------
    float
        Positive values favour `fit`.
    """
    gain = np.subtract(*log_densities({"fit": fit, "baseline": baseline})).sum()
    return float(gain) - (fit.n_params - baseline.n_params) * math.log(fit.nobs) / 2


def compare(
    fits: Mapping[str, Result] | Sequence[Result],
    *,
    by: str = "qlike",
    proxy: Any = None,
    baseline: str | None = None,
) -> pd.DataFrame:
    """Rank fits of the same rates, in sample.

    The losses flatter a flexible model, because it was fitted to the changes that score it.
    ``by="bic"`` charges for parameters, and :func:`backtest` scores only unseen changes.

    Parameters
    ----------
    fits : mapping by name, or list
        Results on the same rates.
    by : str
        The column to rank by.
    proxy : Series or array-like, optional
        What the losses take for the true volatility; by default the absolute change. Dates that
        it lacks are left out of the losses.
    baseline : str, optional
        The model that ``log_odds`` is measured against; by default the one with the least BIC.

    Returns
    -------
    DataFrame
        A row for each model, the best first: the scores of :meth:`Backtest.summary`, ``loglik``,
        ``n_params``, ``aic``, ``bic``, ``log_odds`` (see :func:`posterior_odds`) and ``converged``.

    Examples
    --------
    >>> import ratevol as rv
    >>> rates = rv.datasets.tbill()
    >>> fits = {dist: rv.GARCH(dist=dist).fit(rates) for dist in ("normal", "t")}
    >>> list(rv.compare(fits, by="bic").index)
    ['t', 'normal']
    """
    _ranking.check_score(by, in_sample=True)
    named: dict[str, Result] = by_name(fits, "fits")
    densities = log_densities(named)
    samples = [fit._sample for fit in named.values()]
    sample = next((dated for dated in samples if dated.index is not None), samples[0])
    observed = _ranking.proxy_on(proxy, sample.changes, sample.labels[1:])
    rows = []
    for fit, logs in zip(named.values(), densities, strict=True):
        track = _ranking.Track(np.sqrt(fit._filtered.variance), fit._filtered.residuals, logs)
        count, loglik = fit.n_params, float(logs.sum())
        row = track.scored(observed, ~np.isnan(observed), fit._distribution.mean_absolute, count)
        aic, bic = (charge * count - 2 * loglik for charge in (2, math.log(fit.nobs)))
        rows.append(row | {"loglik": loglik, "n_params": count, "aic": aic, "bic": bic})
    table = pd.DataFrame(rows, index=list(named))
    bics = table["bic"]
    base = bics.min() if baseline is None else bics[checks.choice("baseline", baseline, named)]
    table["log_odds"] = (base - bics) / 2
    table["converged"] = [fit.converged for fit in named.values()]
    return _ranking.ordered(table, by)
