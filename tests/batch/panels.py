"""Panels of rates for the tests of batch runs."""

import numpy as np
import pandas as pd

import ratevol as rv


def panel(columns, rows=300, seed=0):
    """Weekly rates with clustered volatility, in columns named s0, s1, ..."""
    params = {"omega": 2e-4, "alpha": 0.12, "beta": 0.8}
    paths = rv.GARCH(drift="zero").simulate(params, rows - 1, paths=columns, start=20.0, rng=seed)
    return pd.DataFrame(
        np.array(paths.rates).T,
        index=pd.date_range("2000-01-07", periods=rows, freq="W-FRI", name="date"),
        columns=[f"s{i}" for i in range(columns)],
    )


def assert_identical(left, right):
    pd.testing.assert_frame_equal(left, right, check_exact=True)
