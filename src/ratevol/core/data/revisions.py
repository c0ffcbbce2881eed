"""Quotes for dates that a sample already covers, and a sample cut back to a date."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.data import dates, joining, ticks
from ratevol.core.data.inputs import Quotes
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError


def differences(sample: Sample, new: "pd.Series[float]") -> pd.DataFrame:
    """By date, the ``stored`` and ``new`` quotes that disagree. A stored one may be missing.

    `new` has labels of the sample's kind. Those outside the sample's span are passed over.
    """
    labels = sample.labels
    new = new[(new.index >= labels[0]) & (new.index <= labels[-1])]
    rows = labels.get_indexer(new.index)
    stored = np.where(rows < 0, np.nan, sample.rates[rows])
    differs = ~(np.abs(stored - new.to_numpy()) <= ticks.noise(sample.rates))
    if dates.is_daily(labels):  # a filled weekend is no quote that the history lacks
        differs &= (rows >= 0) | dates.open_days(labels)[dates.weekdays(new.index)]
    return pd.DataFrame({"stored": stored, "new": new.to_numpy()}, new.index)[differs]


def revised(sample: Sample, corrections: Any) -> tuple[Sample, Any]:
    """The sample with these quotes in place of its own or among them, and the rows that changed."""
    given = Quotes.of(corrections)
    if not len(given.values):
        return sample, np.empty(0, dtype=np.intp)
    labels, rates, added = sample.labels, sample.rates.copy(), sample.added
    new = joining.like(labels, given.index)
    if not (labels.is_unique and new.is_unique):
        raise DataError("a label is repeated, so it cannot say which quote to correct")
    rows = labels.get_indexer(new)
    rates[rows[rows >= 0]] = given.values[rows >= 0]
    changed = labels[rates != sample.rates]
    if not len(late := new[rows < 0]):
        return replace(sample, rates=rates), labels.get_indexer(changed)

    if not dates.is_dated(labels) or late[0] < labels[0] or late[-1] > labels[-1]:
        outside = late[-1] if dates.is_dated(labels) and late[-1] > labels[-1] else late[0]
        raise DataError(
            f"{dates.show(outside)} is not in the history, which runs from {sample.where(0)} to "
            f"{sample.where(-1)}; later quotes are added by update"
        )
    if sample.x.names or sample.variance_x.names:
        raise DataError(
            f"the history has no regressors for {dates.show(late[0])}; roll the model back to "
            "before it, and update it again"
        )
    places = labels.searchsorted(late)
    added += int(np.count_nonzero(places >= len(rates) - sample.added))
    rates = np.insert(rates, places, given.values[rows < 0])
    labels = labels.append(late).sort_values().rename(labels.name)
    longer = Sample.of_quotes(Quotes(rates, labels, sample.name), None, None, sample.dt)
    return replace(longer, added=added), np.sort(labels.get_indexer(changed.append(late)))


def up_to(sample: Sample, end: Any) -> Sample:
    """The quotes up to this label, or to the end of this day, month or year."""
    try:
        if dates.is_dated(sample.index) and not isinstance(end, str | pd.Period):
            end = joining.like(sample.labels, dates.as_dates(pd.Index([end])))[0]
        stop = int(sample.labels.slice_locs(None, end)[1])
    except (LookupError, TypeError, ValueError):
        raise DataError(
            f"{end!r} is not a date or label like the history's, which ends with {sample.where(-1)}"
        ) from None
    if stop < 2:
        raise DataError(f"the history begins with {sample.where(0)}, so {end} leaves no change")
    kept = sample.window(0, stop, labelled=sample.index is not None)
    return replace(kept, added=max(sample.added - (len(sample.rates) - stop), 0))
