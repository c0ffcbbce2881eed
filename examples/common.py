"""Where the examples find the public data files; docs/papers.md says where to download them."""

import os
from pathlib import Path

import pandas as pd

SHARED = Path(os.environ.get("RATEVOL_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def data(name: str) -> Path:
    path = SHARED / "data" / name
    if not path.exists():
        raise SystemExit(f"{path} is missing; set RATEVOL_SHARED to a folder that has data/{name}")
    return path


def show(title: str, table: pd.DataFrame, digits: int = 4) -> None:
    text = table.to_string(float_format=lambda value: f"{value:.{digits}g}", na_rep="")
    print(f"\n{title}\n{text}", flush=True)
