"""Several fits, and how their shocks move together."""

import os
from collections.abc import Hashable, Sequence
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks, saving, updating
from ratevol.core.data import dates, units
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError, DataWarning, warn
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.forecasting import robust
from ratevol.core.reporting.summary import Summary
from ratevol.core.result import Result
from ratevol.core.simulation import QUANTILES, PathOptions
from ratevol.core.system import files, locks, memory
from ratevol.core.system.lazy import cached_property
from ratevol.models.joint import position
from ratevol.models.joint.panel import LONGEST_HOLIDAY, Panel, frame_of, naming, require_known
from ratevol.models.joint.paths import JointPaths, couple
from ratevol.models.joint.ties import Correlated, Replayed, Tie

_COMPONENTS = ("level", "slope", "curvature")


class JointResult:
    """The result of :class:`Joint`. It never changes: :meth:`update` returns a new one."""

    def __init__(self, model: Any, panel: Panel, estimate: Estimate) -> None:
        self._model, self._panel, self._estimate = model, panel, estimate

    @property
    def model(self) -> Any:
        """The specification."""
        return self._model

    @property
    def members(self) -> dict[Hashable, Result]:
        """Each rate's own result, by column."""
        return dict(self._panel.members)

    @property
    def rates(self) -> pd.DataFrame:
        """The rates so far, updates included."""
        own = {column: fit.rates for column, fit in self.members.items()}
        return pd.DataFrame(own, self._panel.index)

    @property
    def params(self) -> "pd.Series[float]":
        """Those of the correlation and the copula. Each of `members` has its own."""
        values = dict(zip(self._estimate.names, self._estimate.values, strict=True))
        nu = self._estimate.extra["nu"]
        return pd.Series(values | ({"nu": nu} if nu else {}), dtype=np.float64, name="params")

    @property
    def message(self) -> str:
        """Why the fit is doubtful; empty if it is not."""
        own = [f"{column}: {fit.message}" for column, fit in self.members.items() if fit.message]
        return "; ".join(own + [f"the correlation: {text}" for text in self._estimate.warnings])

    @property
    def converged(self) -> bool:
        """False if the fit is doubtful; `message` says why."""
        return not self.message

    @cached_property
    def _tie(self) -> Tie:
        if self._model.correlation == "history":
            return Replayed(self._panel.scores, self._model.window)
        return Correlated(self._panel.scores, self._estimate)

    def _square(self, matrix: Array) -> pd.DataFrame:
        return pd.DataFrame(matrix, self._panel.columns, self._panel.columns)

    def correlation(self, date: Any = None) -> pd.DataFrame:
        """The correlation of the shocks of one step, given earlier quotes.

        Parameters
        ----------
        date : date or label, optional
            The day on which a past step ends. By default, the coming step.

        Returns
        -------
        DataFrame
            A row and a column for each rate.
        """
        if date is None:
            return self._square(self._tie.correlations(1)[0])
        steps = self._panel.index[1:]
        row = steps.get_loc(dates.as_label(date)) if dates.as_label(date) in steps else None
        if not isinstance(row, int | np.integer):
            raise DataError(f"no single step of these rates ends at {dates.show(date)}")
        return self._square(self._tie.before(int(row)))

    def covariance(
        self, horizon: int = 1, *, paths: int = 20_000, rng: checks.Seed = 0
    ) -> pd.DataFrame:
        """The covariance of the rates' whole moves from their last quotes, in their unit squared.

        It joins each model's own variance to the mean correlation that is expected of the steps.

        Parameters
        ----------
        horizon : int
            The number of steps.
        paths, rng : optional
            For the variance beyond one step, as in :meth:`Result.forecast`.

        Returns
        -------
        DataFrame
            A row and a column for each rate.
        """
        horizon, variances = checks.whole("horizon", horizon, least=1), []
        for fit, seed in zip(self._panel.fits, self._seeds(rng), strict=False):
            if horizon == 1:
                variances.append(fit._exact(Future.unchanged(fit._sample)).dists[0].variance)
            else:
                ends = fit.simulate(horizon, paths=paths, rng=seed).rates[:, -1]
                variances.append(robust.mean((ends - robust.centre(ends)[0]) ** 2))
        deviations = np.sqrt(variances)
        mean = self._tie.correlations(horizon).mean(axis=0)
        return self._square(mean * np.outer(deviations, deviations))

    def principal_components(self, horizon: int = 1, *, count: int = 3) -> pd.DataFrame:
        """Those of :meth:`covariance`, the largest first.

        For tenors in order of maturity, the first three are the ``level``, ``slope`` and
        ``curvature``. They are signed so that rates rise, the curve steepens, and its middle rises.

        Parameters
        ----------
        horizon, count : int
            The number of steps, and of components.

        Returns
        -------
        DataFrame
            For each component: its ``share`` of the variance, its ``volatility``, and a column of
            loadings, of unit length, for each rate.
        """
        count = min(checks.whole("count", count, least=1), len(self._panel.fits))
        variances, vectors = np.linalg.eigh(self.covariance(horizon))
        variances, loadings = variances[::-1].clip(0), vectors.T[::-1][:count]
        along = np.linspace(-1, 1, len(variances))
        shapes = [np.ones_like(along), along, np.mean(along**2) - along**2]
        for k, row in enumerate(loadings):
            row *= np.copysign(1, row @ shapes[k] if k < len(shapes) else row[np.abs(row).argmax()])
        names = [*_COMPONENTS, *(f"component {k + 1}" for k in range(3, count))][:count]
        sizes = {"share": variances / variances.sum(), "volatility": np.sqrt(variances)}
        head = pd.DataFrame(sizes).iloc[:count].set_axis(names)
        return pd.concat([head, pd.DataFrame(loadings, names, self._panel.columns)], axis=1)

    def _ahead(self, horizon: int) -> "pd.Index[Any]":
        index = self._panel.index
        return dates.following(index if dates.is_dated(index) else None, horizon)

    def forecast(
        self, horizon: int = 1, *, quantiles: Sequence[float] = QUANTILES, **options: Any
    ) -> pd.DataFrame:
        """Each rate's own forecast, side by side: ``table[column]`` is one rate's.

        Parameters
        ----------
        horizon, quantiles : optional
            As for :meth:`Result.forecast`.
        **options : dict
            Its other options.

        Returns
        -------
        DataFrame
            The columns are pairs: the rate, and a column of its forecast.
        """
        tables = {
            column: fit.forecast(horizon, quantiles=quantiles, **options)
            for column, fit in self.members.items()
        }
        ahead = self._ahead(horizon)
        return pd.concat({column: own.set_axis(ahead) for column, own in tables.items()}, axis=1)

    def _seeds(self, rng: checks.Seed) -> list[np.random.Generator]:
        """One for each rate, and the last for the tie."""
        return np.random.default_rng(rng).spawn(len(self._panel.fits) + 1)

    def _paths(
        self,
        chosen: Any,
        horizon: int,
        paths: int,
        rng: checks.Seed,
        options: Any,
        *,
        rounded: bool = True,
    ) -> Array:
        """Of the rates at these places: rates by horizon + 1 by paths."""
        horizon = checks.whole("horizon", horizon, least=1)
        paths, seeds = checks.whole("paths", paths, least=100), self._seeds(rng)
        if options.get("antithetic"):
            raise ValueError("joint paths are dealt anew at each step, so none are antithetic")
        size = 8.0 * (len(chosen) + 2) * (horizon + 3) * paths
        memory.require(size, f"{paths:,} paths of {len(chosen)} rates", "ask for fewer")
        rates = np.empty((len(chosen), horizon + 1, paths))
        for own, i in zip(rates, chosen, strict=True):
            fit = self._panel.fits[i]
            own[:] = fit.simulate(horizon, paths=paths, rng=seeds[i], **options).rates.T
        ticks = [0.0 if rounded else self._panel.fits[i]._tick for i in chosen]
        couple(rates, self._tie.draws(chosen, horizon, paths, seeds[-1]), ticks)
        return rates

    def simulate(
        self,
        horizon: int,
        *,
        paths: int = 1000,
        rng: checks.Seed = None,
        n_jobs: int | None = None,
        **options: Unpack[PathOptions],
    ) -> JointPaths:
        """Paths of every rate. At each step, a rate has the distribution that its model gives it.

        Parameters
        ----------
        horizon : int
            The number of steps.
        paths : int
            At least 100, since the paths are tied by their ranks.
        rng, n_jobs : optional
            As for :meth:`Result.simulate`.
        **options : dict
            As for :meth:`Result.simulate`. They apply to every rate.

        Returns
        -------
        JointPaths
            The paths of all the rates.
        """
        columns, index = self._panel.columns, self._panel.index
        rates = self._paths(range(len(columns)), horizon, paths, rng, {"n_jobs": n_jobs, **options})
        ahead = self._ahead(horizon)
        steps = index[-1:].append(ahead) if dates.is_dated(ahead) else ahead.insert(0, 0)
        return JointPaths(rates.T, steps, columns)

    def value_at_risk(
        self,
        dv01: Any,
        *,
        unit: units.Unit,
        horizon: int = 1,
        confidence: float = 0.99,
        paths: int = 50_000,
        rng: checks.Seed = 0,
        **options: Unpack[PathOptions],
    ) -> position.PositionRisk:
        """What a position may lose, with each rate's part of it.

        Parameters
        ----------
        dv01 : mapping by column, sequence, or one number for every rate
            The money lost when a rate rises by a basis point. It is positive for a bond that is
            owned. A rate that a mapping leaves out is not held.
        unit : {"percent", "decimal", "bp"}
            That of the rates.
        horizon : int
            The number of steps for which the position is held.
        confidence : float
            The level of the value at risk and the expected shortfall.
        paths, rng, **options : optional
            As for :meth:`simulate`. The seed is fixed by default, so a figure repeats.

        Returns
        -------
        PositionRisk
            The two limits, and a table of the parts.
        """
        held = position.dv01s(dv01, self._panel.columns)
        confidence = checks.number("confidence", confidence, above=0, below=1)
        chosen, size = np.flatnonzero(held), position.basis_points(unit)
        # Rounding has already lowered the correlation, and would count twice in a spread.
        rates = self._paths(chosen, horizon, paths, rng, options, rounded=False)
        losses = size * held[chosen, None] * (rates[:, -1] - rates[:, 0])
        return position.risk_of(losses, confidence, pd.Series(held, self._panel.columns))

    def past_value_at_risk(
        self,
        dv01: Any,
        *,
        unit: units.Unit,
        last: int = 1000,
        confidence: float = 0.99,
        paths: int = 10_000,
        rng: checks.Seed = 0,
    ) -> pd.DataFrame:
        """The one-step value at risk of past dates, each given the quotes before it.

        The parameters are this result's. They have not seen the quotes that came by :meth:`update`.

        Parameters
        ----------
        dv01 : mapping by column, sequence, or one number for every rate
            As for :meth:`value_at_risk`.
        unit : {"percent", "decimal", "bp"}
            That of the rates.
        last : int
            The most dates to give. One counts if every rate that is held has a change on it.
        confidence, paths, rng : optional
            As for :meth:`value_at_risk`.

        Returns
        -------
        DataFrame
            By date: the ``loss``, the ``value_at_risk``, and whether there was a ``breach``.
        """
        return position.past_limits(
            self._panel,
            self._tie,
            position.basis_points(unit) * position.dv01s(dv01, self._panel.columns),
            checks.number("confidence", confidence, above=0, below=1),
            checks.whole("last", last, least=1),
            checks.whole("paths", paths, least=100),
            np.random.default_rng(rng),
        )

    def update(self, new_rates: Any, *, on_slip: updating.OnSlip = "warn") -> Self:
        """A new result with the same parameters, filtered through later quotes too.

        Parameters
        ----------
        new_rates : DataFrame
            Later rows. A rate without a quote may be NaN or left out, and may catch up later.
        on_slip : {"warn", "refuse", "allow"}
            As for :meth:`Result.update`.

        Returns
        -------
        JointResult
            The longer fit. This one is left as it was.
        """
        index, members = self._panel.index, self.members
        frame = frame_of(new_rates, 0 if dates.is_dated(index) else index[-1] + 1)
        require_known("new_rates", frame, members)
        for column, quotes in frame.items():
            with naming(column):
                if quotes.notna().any():
                    members[column] = members[column].update(quotes.dropna(), on_slip=on_slip)
        panel = Panel(members)
        for column, fit in members.items():
            if (panel.index > fit._sample.labels[-1]).sum() > LONGEST_HOLIDAY:
                since = fit._sample.where(-1)
                warn(f"{column} has no quote after {since}, so its forecast is stale", DataWarning)
        return type(self)(self._model, panel, self._estimate)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, for :func:`ratevol.load`. If that fails, an old file stays.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        data = {
            "columns": list(self._panel.members),
            "by_column": isinstance(self._model.models, dict),
            "members": [
                saving.document_of(f.model, f._sample, f._estimate) for f in self._panel.fits
            ],
        }
        parts = {"model": self._model._options(), "estimate": self._estimate}
        content = saving.dump(
            {key: saving.encode(at) for key, at in parts.items()} | {"data": data}
        )
        with locks.locked(path):
            files.write_atomically(path, content)

    def summary(self) -> Summary:
        """The fit in a page of text.

        Returns
        -------
        Summary
            Print it, or show it in a notebook.
        """
        index, estimate = self._panel.index, self._estimate
        errors = np.sqrt(estimate.covariances["robust"].diagonal()) if estimate.names else ()
        span = f"{dates.show(index[0])} to {dates.show(index[-1])}"
        facts = {"Data": f"{len(self._panel.fits)} rates on {len(index):,} dates, {span}"}
        facts |= {str(name): f"{at:.4g}" for name, at in self.params.items()}
        for name, error in zip(estimate.names, errors, strict=True):
            facts[name] += f" (std error {error:.2g})"
        components = self.principal_components()["share"]
        facts["Components"] = ", ".join(f"{name} {at:.1%}" for name, at in components.items())
        table = pd.DataFrame(
            [
                (fit._sample.where(0), fit.nobs, float(fit._sample.rates[-1]))
                for fit in self._panel.fits
            ],
            self._panel.columns,
            ["from", "changes", "last"],
        ).assign(volatility=np.sqrt(np.diag(self.covariance())))
        notes = [f"Warning: {self.message}."] if self.message else []
        notes += [f"Active bound: {bound}." for bound in estimate.bounds]
        return Summary(repr(self._model), facts, table, [*notes, *estimate.extra["notes"]])

    def __repr__(self) -> str:
        warning = "" if self.converged else ", not converged"
        return f"<{self._model!r} on {len(self._panel.fits)} rates{warning}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, Panel(self._panel.members), self._estimate)
