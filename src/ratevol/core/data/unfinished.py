"""A last period that the quotes have not yet reached the end of, such as a week on its Tuesday.

`read_rates(freq=)` labels such a quote by its period, and notes the fact in ``attrs``.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ratevol.core.data import dates
from ratevol.core.errors import DataWarning, warn

T = TypeVar("T")


def note(quoted: "pd.Index[Any]", by_period: Callable[[pd.DataFrame], pd.DataFrame]) -> Any:
    """The entry for ``attrs``: none unless the next quote is due in the period of the last."""
    recent = pd.DatetimeIndex(quoted[-250:])
    if len(recent) < 3 and (len(recent) < 2 or recent[1] - recent[0] < pd.Timedelta(days=5)):
        due = recent[-1:] + pd.offsets.BDay()  # too few to show their spacing
    else:
        due = pd.DatetimeIndex(dates.following(recent, 1))
    # The first date places periods of several weeks or months.
    rows = quoted[:1].append([recent, due.as_unit(recent.unit)]).unique()
    periods = by_period(pd.DataFrame({"due": np.arange(len(rows)) == len(rows) - 1}, rows))
    if len(periods) > len(by_period(pd.DataFrame({"due": False}, rows[:-1]))):
        return {}
    return {"unfinished": {"period": str(periods.index[-1]), "quoted": dates.show(recent[-1])}}


def dropped(rates: T) -> T:
    """Without the last row, and with a warning, if its period is noted as unfinished."""
    if not isinstance(rates, pd.Series | pd.DataFrame) or not len(rates):
        return rates
    noted = rates.attrs.get("unfinished")
    if not isinstance(noted, dict) or noted.get("period") != str(rates.index[-1]):
        return rates
    warn(
        f"the period of {dates.show(rates.index[-1])} is left out until it is finished: its last "
        f"quote so far is of {noted['quoted']}",
        DataWarning,
    )
    finished: T = rates.iloc[:-1]  # type: ignore[assignment]
    return finished
