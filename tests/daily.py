"""A daily rate for tests that need no shared folder."""

import numpy as np
import pandas as pd

import ratevol as rv


def made_up_daily():
    """Near 5%, in hundredths, on the business days of 2020 to 2023."""
    days = pd.DatetimeIndex(pd.bdate_range("2020", "2023-12-31").values, name="date")
    params = {"omega": 1e-4, "alpha": 0.1, "beta": 0.85, "nu": 6.0}
    paths = rv.GARCH(drift="zero", dist="t").simulate(params, len(days) - 1, start=5.0, rng=1)
    return pd.Series(np.round(paths.rates[0], 2), days, name="bill")
