"""The table of scores that a comparison in sample and a backtest share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array, Mask
from ratevol.core import checks
from ratevol.core.errors import DataError
from ratevol.evaluation import _pairs, _scores

_HIGHER_IS_BETTER = ("r2_absolute", "r2_regression", "loglik", "log_odds")


@dataclass(frozen=True, eq=False)
class Track:
    """One model's forecasts of a run of changes; NaN where it has none.

    Only a forecast one step ahead has residuals and a density.
    """

    volatility: Array
    residuals: Array | None
    loglik: Array | None

    def loss(self, name: str, proxy: Array) -> Array:
        known = [*_scores.LOSSES, *(() if self.loglik is None else ("log_score",))]
        if name == "log_score" and self.loglik is not None:
            return -self.loglik
        return _scores.LOSSES[checks.choice("loss", name, known)](self.volatility, proxy)

    def scored(
        self, proxy: Array, kept: Mask, mean_absolute: Array | float, n_params: float
    ) -> dict[str, float]:
        """Every score over the `kept` dates."""
        names = ["qlike", *(() if self.loglik is None else ("log_score",)), *_scores.LOSSES]
        row = {name: _mean(self.loss(name, proxy)[kept]) for name in dict.fromkeys(names)}
        if self.residuals is not None:
            expected = (mean_absolute * self.volatility)[kept]
            errors = np.abs(self.residuals[kept])
            known = ~np.isnan(errors)
            row["r2_absolute"] = (
                _scores.explained_share(expected[known], errors[known]) if known.any() else math.nan
            )
        row["r2_regression"] = _scores.squared_correlation(self.volatility[kept], proxy[kept])
        row["proxy_aic"] = _scores.information(row["mse"], int(kept.sum()), n_params)
        return row


def _mean(losses: Array) -> float:
    known = losses[~np.isnan(losses)]
    return float(known.mean()) if len(known) else math.nan


def proxy_on(proxy: Any, changes: Array, index: "pd.Index[Any]") -> Array:
    """The user's proxy on the dates of the changes; by default their size."""
    if proxy is None:
        return np.abs(changes)
    values = _pairs.matched(proxy, "proxy", len(changes), index)
    _scores.require_sizes(values, index, "proxy", zero=True)
    if np.isnan(values).all():
        raise DataError("proxy is missing on every date that is scored")
    return values


def common_dates(tracks: Mapping[str, Track], proxy: Array) -> tuple[list[str], Mask]:
    """The models to rank, and the dates that all of them forecast.

    Means over different dates do not compare. But a model that failed on most dates would leave
    too few for the rest, so one that would cut them below half is not ranked.
    """
    has = {name: ~np.isnan(track.volatility + proxy) for name, track in tracks.items()}
    most = max(int(mask.sum()) for mask in has.values())
    ranked, kept = set(), np.full(len(proxy), most > 0)
    for name in sorted(has, key=lambda name: -int(has[name].sum())):
        if 2 * (kept & has[name]).sum() >= max(most, 1):
            ranked.add(name)
            kept &= has[name]
    return [name for name in tracks if name in ranked], kept


def check_score(by: str, *, in_sample: bool, horizon: int = 1) -> None:
    """Refuse a score to rank by that the table will not have."""
    known = [*_scores.LOSSES, "r2_regression", "proxy_aic"]
    known += ["log_score", "r2_absolute"] if horizon == 1 else []
    known += ["loglik", "aic", "bic", "log_odds"] if in_sample else []
    checks.choice("by", by, known)


def loss_behind(by: str) -> str:
    """The loss to test or to plot when the ranking is by this score."""
    return by if by in _scores.LOSSES or by == "log_score" else "qlike"


def ordered(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """The best model first."""
    table = table.sort_values(by, ascending=by not in _HIGHER_IS_BETTER, kind="stable")
    return table.rename_axis("model")
