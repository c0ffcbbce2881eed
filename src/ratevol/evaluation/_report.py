"""The result of a backtest."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array, Mask
from ratevol._workflow.schedule import Window
from ratevol.core import checks
from ratevol.core.data import ticks
from ratevol.core.errors import DataError
from ratevol.core.model import Model
from ratevol.core.reporting.summary import with_table
from ratevol.core.system.lazy import cached_property
from ratevol.evaluation import _accuracy, _ranking
from ratevol.evaluation._ranking import Track
from ratevol.evaluation._windows import DOUBTFUL, FAILED, Outcome, Study


class Backtest:
    """The forecasts that :func:`backtest` made, and their scores.

    Frames are by target date, the date on which the change that was forecast ends. A `proxy` is
    what the losses take for the true volatility: by default the absolute change, or a Series by
    date such as :func:`garman_klass` gives. Dates that it lacks are not scored.
    """

    def __init__(self, study: Study, outcomes: Mapping[str, Sequence[Outcome]]) -> None:
        self._study, self._outcomes = study, outcomes

    @property
    def models(self) -> dict[str, Model[Any]]:
        """The specifications, by name."""
        return dict(self._study.models)

    @property
    def horizon(self) -> int:
        """How many steps ahead each forecast was made."""
        return self._study.schedule.horizon

    @property
    def rates(self) -> "pd.Series[float]":
        """The rate on each target date."""
        rates = self._study.sample.rates[-len(self._index) :]
        return pd.Series(rates, index=self._index, name="rate", copy=True)

    @property
    def changes(self) -> "pd.Series[float]":
        """The changes that were forecast."""
        return pd.Series(self._changes, index=self._index, name="change", copy=True)

    @property
    def volatility(self) -> pd.DataFrame:
        """The forecast standard deviation of each change, a column for each model.

        It is NaN where a window failed.
        """
        return self._frame({name: track.volatility for name, track in self._tracks.items()})

    @property
    def status(self) -> pd.DataFrame:
        """A row for each window of each model.

        The columns are the ``model``; the first and last rate that it was fitted to, ``start`` and
        ``end``; its ``first_target`` and ``last_target``; the ``status``, which is "ok", "not
        converged" (its forecasts are kept) or "failed"; and a ``message`` that says why.
        """
        rows = [(w.start, w.stop - 1, w.targets[0], w.targets[-1]) for w in self._windows]
        columns = np.tile(np.array(rows).T, len(self._outcomes))
        labels = self._study.sample.labels
        every = [(name, outcome) for name, each in self._outcomes.items() for outcome in each]
        spans = zip(("start", "end", "first_target", "last_target"), columns, strict=True)
        return pd.DataFrame(
            {
                "model": [name for name, _ in every],
                **{title: labels[places] for title, places in spans},
                "status": [outcome.status for _, outcome in every],
                "message": [outcome.message for _, outcome in every],
            }
        )

    def params(self, model: str) -> pd.DataFrame:
        """A model's estimates in each window.

        Parameters
        ----------
        model : str
            Its name in the backtest.

        Returns
        -------
        DataFrame
            A row for each window, by the last date that it was fitted to.
        """
        outcomes = self._outcomes[checks.choice("model", model, self._outcomes)]
        names = self._study.models[model]._names(self._study.sample)
        absent = np.full(len(names), np.nan)
        rows = [absent if each.estimate is None else each.estimate.values for each in outcomes]
        ends = self._study.sample.labels[np.array([window.stop - 1 for window in self._windows])]
        return pd.DataFrame(np.array(rows), index=ends, columns=list(names))

    def losses(self, loss: str = "qlike", *, proxy: Any = None) -> pd.DataFrame:
        """The loss on each date.

        Parameters
        ----------
        loss : str
            One of those of :func:`~ratevol.evaluation.losses`. At a horizon of 1 it may be
            "log_score": minus the log of the density that the model gave the change.
        proxy : Series, optional
            What the losses take for the true volatility; by default the absolute change.

        Returns
        -------
        DataFrame
            A column for each model; NaN without a forecast or a proxy.
        """
        if loss == "log_score" and proxy is not None:
            raise ValueError("the log score is of the change itself, so it takes no proxy")
        observed = self._proxy(proxy)
        return self._frame({n: track.loss(loss, observed) for n, track in self._tracks.items()})

    def summary(self, *, by: str = "qlike", proxy: Any = None) -> pd.DataFrame:
        """A row of scores for each model, the best by the column `by` first.

        The columns are the mean of each loss (see :func:`losses`), :func:`r2_absolute`,
        :func:`r2_regression` and :func:`proxy_aic`; ``dm_pvalue``, of the Diebold-Mariano test
        against the first row, on the loss `by` or else on QLIKE; ``n``, the dates scored; and the
        windows that ``failed`` or were ``not_converged``.

        All models are scored on the dates that all of them forecast. One that would leave fewer
        than half of the dates is not scored, and comes last.

        Parameters
        ----------
        by : str
            The column to rank by.
        proxy : Series, optional
            What the losses take for the true volatility; by default the absolute change.

        Returns
        -------
        DataFrame
            A row for each model, the best first.
        """
        _ranking.check_score(by, in_sample=False, horizon=self.horizon)
        observed = self._proxy(proxy)
        ranked, kept = _ranking.common_dates(self._tracks, observed)
        if not ranked:
            first = next(iter(self._outcomes.values()))[0].message
            raise DataError(f"no model has a forecast to score; see status ({first})")
        rows = [self._scores(name, observed, kept) for name in ranked]
        table = pd.DataFrame(rows, index=ranked).reindex(list(self._tracks))
        table = _ranking.ordered(table, by)
        loss = _ranking.loss_behind(by)
        losses = {n: np.where(kept, self._tracks[n].loss(loss, observed), np.nan) for n in ranked}
        best = next(name for name in table.index if name in ranked)
        table["dm_pvalue"] = pd.Series(
            {name: self._tested(losses[name], losses[best])["dm_pvalue"] for name in ranked}
        )
        table["n"] = [int(kept.sum()) * (name in ranked) for name in table.index]
        for title, status in (("failed", FAILED), ("not_converged", DOUBTFUL)):
            table[title] = [sum(o.status == status for o in self._outcomes[n]) for n in table.index]
        return table

    def tests(
        self, against: str | None = None, *, loss: str = "qlike", proxy: Any = None
    ) -> pd.DataFrame:
        """The Diebold-Mariano, sign and Wilcoxon tests of each other model against one.

        A positive statistic says that the row's model has the higher loss. Each pair is tested on
        the ``n`` dates that both have, and has NaN if those are too few or the losses are the same.

        Parameters
        ----------
        against : str, optional
            The model to test against; by default the best by `loss`.
        loss : str
            As for :meth:`losses`.
        proxy : Series, optional
            What the losses take for the true volatility; by default the absolute change.

        Returns
        -------
        DataFrame
            A row for each other model.
        """
        losses = self.losses(loss, proxy=proxy)
        if against is None:
            against = str(self.summary(by=loss, proxy=proxy).index[0])
        base = losses.pop(checks.choice("against", against, self._outcomes)).to_numpy()
        if losses.empty:
            raise ValueError("the backtest has only one model, so there is nothing to test")
        rows = [self._tested(losses[name].to_numpy(), base) for name in losses]
        return pd.DataFrame(rows, index=losses.columns).assign(against=against)

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Central intervals for the rate on each target date, from each model's forecast.

        Parameters
        ----------
        level : float
            The probability that each interval holds.

        Returns
        -------
        DataFrame
            The columns are pairs: the model, and ``lower`` or ``upper``.
        """
        level = checks.number("level", level, above=0, below=1)
        tails = [(1 - level) / 2, (1 + level) / 2]
        frames = {}
        for name, outcomes in self._outcomes.items():
            each = zip(self._windows, outcomes, strict=True)
            bounds = np.concatenate([self._study.bounds(name, *pair, tails) for pair in each])
            frames[name] = pd.DataFrame(bounds, index=self._index, columns=["lower", "upper"])
        return pd.concat(frames, axis=1, names=["model", "bound"])

    def coverage(self, level: float = 0.95) -> pd.DataFrame:
        """The share of rates inside each model's :meth:`intervals`, and tests of it.

        The tests are :func:`kupiec`'s, and :func:`christoffersen`'s of conditional coverage. They
        need intervals that do not overlap, so they take only every `horizon`-th date.

        Parameters
        ----------
        level : float
            The probability that each interval holds.

        Returns
        -------
        DataFrame
            A row for each model.
        """
        intervals, rates, rows = self.intervals(level), self.rates.to_numpy(), []
        noise = ticks.noise(self._study.sample.rates)  # a rate exactly at a bound is inside
        for name in self._outcomes:
            lower, upper = intervals[name].to_numpy().T
            misses = ((rates < lower - noise) | (rates > upper + noise))[~np.isnan(lower)]
            row: dict[str, Any] = {"n": len(misses), "misses": int(misses.sum())}
            row["coverage"] = 1 - misses.mean() if len(misses) else math.nan
            apart = misses[:: self.horizon]
            for test in (_accuracy.kupiec, _accuracy.christoffersen):
                row |= _columns(test.__name__, test, apart, level)
            rows.append(row)
        return pd.DataFrame(rows, index=pd.Index(list(self._outcomes), name="model"))

    def _repr_html_(self) -> str:
        return with_table(self, self.summary())

    def __repr__(self) -> str:
        sample, targets = self._study.sample, self._study.schedule.targets
        failed = sum(each.status == FAILED for row in self._outcomes.values() for each in row)
        return (
            f"<Backtest of {', '.join(self._outcomes)}: {len(targets):,} changes from "
            f"{sample.where(targets[0])} to {sample.where(-1)} in {len(self._windows):,} window(s)"
            f"{f', {failed:,} failed' if failed else ''}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._study, self._outcomes)

    @cached_property
    def _windows(self) -> list[Window]:
        return self._study.schedule.windows()

    @cached_property
    def _index(self) -> "pd.Index[Any]":
        return self._study.sample.labels[self._study.schedule.targets.start :]

    @property
    def _changes(self) -> Array:
        return self._study.sample.changes[-len(self._index) :]

    @cached_property
    def _tracks(self) -> dict[str, Track]:
        # Where any model allows for rounding, all are scored on the same rounded changes.
        steps = np.max([[each.tick for each in row] for row in self._outcomes.values()], axis=0)
        tracks = {}
        for name, outcomes in self._outcomes.items():
            variance, residuals, _ = np.concatenate([each.forecasts for each in outcomes], axis=1)
            rows = zip(self._windows, outcomes, steps, strict=True)
            logs = np.concatenate([self._study.log_densities(name, *row) for row in rows])
            one_step = (residuals, logs) if self.horizon == 1 else (None, None)
            tracks[name] = Track(np.sqrt(variance), *one_step)
        return tracks

    def _frame(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        return pd.DataFrame(columns, index=self._index, copy=True).rename_axis(columns="model")

    def _proxy(self, proxy: Any) -> Array:
        return _ranking.proxy_on(proxy, self._changes, self._index)

    @cached_property
    def _shapes(self) -> dict[str, tuple[Array, float]]:
        """For each model, the mean size of an innovation on each date, and its parameters."""
        shapes = {}
        for name, outcomes in self._outcomes.items():
            sizes, counts = np.full(len(outcomes), np.nan), []
            for i, (window, outcome) in enumerate(zip(self._windows, outcomes, strict=True)):
                if outcome.estimate is not None:
                    fit = self._study.refitted(name, window, outcome.estimate)
                    sizes[i] = fit._distribution.mean_absolute
                    counts.append(fit.n_params)
            by_date = np.repeat(sizes, [len(window.targets) for window in self._windows])
            shapes[name] = by_date, float(np.mean(counts or [math.nan]))
        return shapes

    def _scores(self, name: str, proxy: Array, kept: Mask) -> dict[str, float]:
        return self._tracks[name].scored(proxy, kept, *self._shapes[name])

    def _tested(self, own: Array, base: Array) -> dict[str, Any]:
        return {
            **_columns("dm", _accuracy.diebold_mariano, own, base, horizon=self.horizon),
            **_columns("sign", _accuracy.sign_test, own, base),
            **_columns("wilcoxon", _accuracy.wilcoxon, own, base),
            "n": int(np.count_nonzero(~np.isnan(own + base))),
        }


def _columns(title: str, test: Any, *arguments: Any, **options: Any) -> dict[str, float]:
    """A test's statistic and p-value, or NaN where the forecasts are too few or all alike."""
    try:
        outcome = test(*arguments, **options)
    except DataError:
        return {title: math.nan, f"{title}_pvalue": math.nan}
    return {title: outcome.statistic, f"{title}_pvalue": outcome.pvalue}
