"""The public call, and what it returns."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from ratevol._workflow import jobs
from ratevol._workflow.subjects import by_name, models_by_name
from ratevol.batch import _series
from ratevol.batch._fitting import STATUSES, Fitter, Table
from ratevol.core import checks
from ratevol.core.model import Model
from ratevol.core.reporting.summary import with_table
from ratevol.core.result import Result


class Batch:
    """What :func:`ratevol.fit_many` returns."""

    def __init__(
        self, table: pd.DataFrame, fits: dict[tuple[Hashable, str], Result] | None
    ) -> None:
        self._table, self._fits = table, fits

    @property
    def table(self) -> pd.DataFrame:
        """A row for each ``series`` and ``model``, in the order given.

        ``status`` is "ok", "doubtful" or "failed", and ``error`` says why it is not "ok";
        ``warning`` has any note on the data. Then come ``nobs``, ``loglik``, ``aic``, ``bic``,
        ``next_volatility`` (of the change after the last quote) and a column for each parameter.
        """
        return self._table

    @property
    def fits(self) -> Mapping[tuple[Hashable, str], Result]:
        """The results by ``(series, model)``, with ``keep_fits=True``. A failed fit has none."""
        if self._fits is None:
            raise AttributeError("the fits were not kept; call fit_many with keep_fits=True")
        return self._fits

    def _repr_html_(self) -> str:
        return with_table(self, self.table)

    def __repr__(self) -> str:
        counts = (f"{(self.table['status'] == status).sum():,} {status}" for status in STATUSES)
        return f"<Batch of {len(self.table):,} fits: {', '.join(counts)}>"


def fit_many(
    models: Model[Any] | str | Iterable[Model[Any] | str] | Mapping[str, Model[Any] | str],
    series: Any,
    *,
    n_jobs: int | None = None,
    dt: float | None = None,
    rng: checks.Seed = None,
    keep_fits: bool = False,
    progress: bool = True,
) -> Batch:
    """Fit each model to each series.

    A series that cannot be fitted fails alone. Nothing is raised or warned for it: see the table's
    ``status``. The table is the same at any `n_jobs` and on any joblib backend.

    Parameters
    ----------
    models : model or name, or a list or mapping of them
        The keys of a mapping name the models in the table. Where repeated quotes spoil the fit of
        a model that is given by name, it is refitted with ``tick="auto"``, and ``warning`` says
        so. A model object is fitted just as it is.
    series : DataFrame, mapping, list of series or 2-D array
        Rate levels, a series in each column or under each key. Missing values at either end are
        padding, so lengths may differ. In a frame with dates, one further in is a date on which
        that column has no quote, and is dropped with a note; anywhere else it fails the series.
    n_jobs : int, optional
        Worker processes; -1 is every core. By default, what ``joblib.parallel_config`` has set,
        which may be a Dask cluster, or else this process alone.
    dt : float, optional
        Years in a step. By default it comes from each series' dates.
    rng : int or numpy.random.Generator, optional
        Each series' seed is derived from this and its name, whatever else is in the batch.
    keep_fits : bool
        Also return the results, as ``fits``. Each holds a copy of its series.
    progress : bool
        Show a progress bar on long work, at a terminal or in a notebook.

    Returns
    -------
    Batch
        The table of estimates, and the fits if they were kept.

    Examples
    --------
    >>> import ratevol as rv
    >>> bill = rv.datasets.tbill()
    >>> series = {"early": bill[:"1979"], "late": bill["1990":], "short": bill[:5]}
    >>> rv.fit_many("garch", series).table[["series", "status", "nobs"]]
      series  status  nobs
    0  early      ok   311
    1   late      ok   392
    2  short  failed     0
    """
    given = by_name(models, "models")
    named = models_by_name(given)
    names, sources = _series.unpack(series)
    fitter = Fitter(
        named,
        None if dt is None else checks.number("dt", dt, above=0),
        jobs.root_seed(rng),
        checks.flag("keep_fits", keep_fits),
        frozenset(name for name, model in given.items() if not isinstance(model, str)),
    )
    labels, rows = list(named), len(names) * len(named)
    tasks = ((source, label) for source in sources for label in labels)
    table, fits = Table(rows), {}
    outcomes = jobs.map_ordered(
        fitter, tasks, total=rows, n_jobs=n_jobs, progress=progress, description="fit", unit="fit"
    )
    for row, outcome in enumerate(outcomes):
        table[row] = outcome
        if outcome.fit is not None:
            fits[names[row // len(labels)], labels[row % len(labels)]] = outcome.fit
    frame = table.frame(
        series=pd.Index(names, tupleize_cols=False).repeat(len(labels)), model=labels * len(names)
    )
    return Batch(frame, fits if keep_fits else None)
