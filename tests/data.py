"""The public data files, which are not part of the repository."""

import os
from pathlib import Path

import pandas as pd
import pytest

SHARED = Path(os.environ.get("RATEVOL_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared(relative):
    """The path of a file in the shared folder; skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not under RATEVOL_SHARED")
    return path


def read_shared(name):
    """A FRED file from data/, read without the reader under test."""
    frame = pd.read_csv(shared(f"data/{name}"), index_col=0, parse_dates=True, na_values=".")
    return frame.iloc[:, 0].dropna()
