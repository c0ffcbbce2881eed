"""The class that specifies a model of several rates."""

import itertools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, DataError, DataWarning, warn
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions, Model
from ratevol.core.result import Result
from ratevol.core.system import parallel
from ratevol.models import model as named_model
from ratevol.models.joint import estimation, panel
from ratevol.models.joint.result import JointResult
from ratevol.models.joint.ties import FEWEST


def _model(given: object) -> Model[Any]:
    if isinstance(given, str):
        return named_model(given)
    if not isinstance(given, Model):
        raise TypeError(f"Joint takes models, such as Auto(), or their names, not {given!r}")
    return given


@dataclass(frozen=True, repr=False)
class Joint:
    """Several rates, each with a model of its own, whose shocks move together.

    Each change is turned into a normal score ``z`` by its own model's predictive distribution. The
    scores' correlation is ``Q``, scaled to a unit diagonal, where::

        Q = (1 - alpha - beta) S + alpha z z' + beta Q

    and ``S`` is their long-run correlation.

    Parameters
    ----------
    models : model, name, or mapping from each column to one
        What each rate follows.
    correlation : {"dcc", "ewma", "constant", "history"}
        "dcc" estimates ``alpha`` and ``beta``. "ewma" has ``beta = decay = 1 - alpha``, and
        "constant" has ``S`` alone. "history" draws the same past dates for every rate.
    copula : {"t", "normal"}
        Under "t", whose ``nu`` is estimated, large moves come together more often. "history" needs
        no copula.
    decay : float, optional
        For "ewma"; estimated by default.
    window : int
        For "history": how many of the latest dates are drawn.

    Examples
    --------
    >>> import ratevol as rv
    >>> bill = rv.datasets.tbill()
    >>> frame = bill.to_frame("bill").assign(average=bill.rolling(3).mean())
    >>> fit = rv.Joint(rv.GARCH(dist="t")).fit(frame)
    >>> risk = fit.value_at_risk({"bill": 100, "average": -100}, unit="percent")
    >>> round(float(risk.table["share"].sum()), 6)
    1.0
    """

    models: Any = "auto"
    _: KW_ONLY
    correlation: Literal["dcc", "ewma", "constant", "history"] = "dcc"
    copula: Literal["t", "normal"] = "t"
    decay: float | None = None
    window: int = 1000

    def __post_init__(self) -> None:
        given = self.models
        own = {k: _model(at) for k, at in given.items()} if isinstance(given, Mapping) else None
        object.__setattr__(self, "models", _model(given) if own is None else own)
        checks.choice("correlation", self.correlation, estimation.TABLES)
        checks.choice("copula", self.copula, ("t", "normal"))
        checks.whole("window", self.window, least=FEWEST)
        if self.decay is not None:
            checks.number("decay", self.decay, least=0.5, most=0.9999)
        replays = self.correlation == "history"
        used = {"decay": self.correlation == "ewma", "window": replays, "copula": not replays}
        for name in self._changed():
            if not used.get(name, True):
                raise ValueError(f"correlation={self.correlation!r} cannot use the option {name}")

    def _options(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    def _changed(self) -> dict[str, Any]:
        return {name: at for name, at in self._options().items() if at != getattr(Joint, name)}

    def __repr__(self) -> str:
        options = (f", {name}={at!r}" for name, at in self._changed().items())
        return f"Joint({self.models!r}{''.join(options)})"

    def _each(self, columns: list[Hashable]) -> list[Model[Any]]:
        if not isinstance(self.models, Mapping):
            return [self.models] * len(columns)
        panel.require_known("models", self.models, columns)
        if missing := [str(column) for column in columns if column not in self.models]:
            raise ValueError(f"models has none for {', '.join(missing)}; add them, or drop those")
        return [self.models[column] for column in columns]

    def fit(
        self,
        rates: Any,
        *,
        dt: float | None = None,
        rng: checks.Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> JointResult:
        """Estimate each rate's model on its own quotes, and then how they move together.

        Parameters
        ----------
        rates : DataFrame
            A column of levels for each rate, as from :func:`ratevol.read_panel`. NaN is a date
            without a quote. A rate that was suspended for over 20 rows is taken from its return.
        dt, rng : optional
            As for :meth:`Model.fit`.
        n_jobs : int, optional
            Threads, over which the rates are spread. The result does not depend on it.
        progress : optional
            As for :meth:`Model.fit`.

        Returns
        -------
        JointResult
            The fit.

        Warns
        -----
        ConvergenceWarning
            If the fit of some rate, or of the correlation, is doubtful.
        """
        series, notes = panel.stretches(panel.frame_of(rates))
        if len(series) < 2:
            raise DataError("Joint needs at least two rates; for one, fit its model directly")
        columns, samples = list(series), []
        for column, quotes in series.items():
            with panel.naming(column):
                samples.append(Sample.of(quotes, dt=dt))
        models, seeds = self._each(columns), np.random.default_rng(rng).spawn(len(columns))

        def fit_one(i: int) -> Result:
            with panel.naming(columns[i]):
                member: Result = models[i]._fit(samples[i], FitOptions(seeds[i]))
            return member

        members = {}
        with parallel.progress_bar(len(columns), "fitting", progress, "rates") as bar:
            for i, member in enumerate(parallel.in_threads(fit_one, range(len(columns)), n_jobs)):
                members[columns[i]] = member
                bar.update()
        result = self._tied(panel.Panel(members), notes)
        for column, sample in zip(columns, samples, strict=True):
            for warning in sample.warnings():
                warn(f"{column}: {warning}", DataWarning)
        if result.message:
            warn(f"{self!r}: {result.message}", ConvergenceWarning)
        return result

    def _tied(self, fits: panel.Panel, notes: list[str]) -> JointResult:
        complete = fits.scores[np.isfinite(fits.scores).all(axis=1)]
        if (common := len(complete)) < FEWEST + len(fits.fits):
            raise DataError(
                f"the rates change on the same dates only {common} times, and their correlation "
                f"needs {FEWEST + len(fits.fits)}; give them one frequency, or drop the shortest"
            )
        for i, j in itertools.combinations(range(len(fits.fits)), 2):
            if np.allclose(complete[:, i], complete[:, j], atol=1e-4):
                raise DataError(f"{fits.columns[i]} and {fits.columns[j]} move as one; drop either")
        held = {} if self.decay is None else {"decay": self.decay}
        heavy = self.copula == "t" and self.correlation != "history"
        found = estimation.estimate(fits.scores, self.correlation, held, heavy)
        return JointResult(self, fits, replace(found, extra={**found.extra, "notes": notes}))


def restore(options: Any, estimate: Any, data: Any, member: Callable[[Any], Result]) -> JointResult:
    """From what `JointResult.save` wrote. `member` opens one rate's own document."""
    members = dict(zip(data["columns"], map(member, data["members"]), strict=True))
    models = [fit.model for fit in members.values()]
    each = dict(zip(members, models, strict=True)) if data["by_column"] else models[0]
    model, size = Joint(each, **options), len(members)
    if not isinstance(estimate, Estimate) or not size == len(data["columns"]) > 1:
        raise ValueError("it holds no estimate, or too few rates")
    table = estimation.TABLES[model.correlation]
    estimate.check(table.names)
    table.check(estimate.values)
    if estimate.extra["sizes"].shape != (size,) or estimate.values.sum() > 1:
        raise ValueError("its correlation does not fit its rates")
    return JointResult(model, panel.Panel(members), estimate)
