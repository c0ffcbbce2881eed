"""Fitted models side by side, on the rates that they were fitted to."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratevol._workflow.subjects import by_name, require_same_rates
from ratevol.core import checks
from ratevol.core.result import Result
from ratevol.evaluation import _ranking


def posterior_odds(fit: Result, baseline: Result) -> float:
    """The log of the posterior odds of `fit` against `baseline`, from Schwarz's criterion.

    This is half the fall in BIC, with even prior odds. Positive values favour `fit`.
    """
    require_same_rates({"fit": fit, "baseline": baseline})
    return (baseline.bic - fit.bic) / 2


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
    require_same_rates(named)
    samples = [fit._sample for fit in named.values()]
    sample = next((dated for dated in samples if dated.index is not None), samples[0])
    observed = _ranking.proxy_on(proxy, sample.changes, sample.labels[1:])
    if baseline is None:
        baseline = min(named, key=lambda name: named[name].bic)
    base = named[checks.choice("baseline", baseline, named)]

    def row(fit: Result) -> dict[str, Any]:
        filtered = fit._filtered
        track = _ranking.Track(np.sqrt(filtered.variance), filtered.residuals, filtered.loglik_obs)
        zeta = fit._distribution.mean_absolute
        return track.scored(observed, ~np.isnan(observed), zeta, fit.n_params) | {
            "loglik": fit.loglik,
            "n_params": fit.n_params,
            "aic": fit.aic,
            "bic": fit.bic,
            "log_odds": posterior_odds(fit, base),
            "converged": fit.converged,
        }

    table = pd.DataFrame([row(fit) for fit in named.values()], index=list(named))
    return _ranking.ordered(table, by)
