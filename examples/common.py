"""What the examples share. docs/papers.md says where to download their data files."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

SHARED = Path(os.environ.get("RATEVOL_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def data(name: str) -> Path:
    path = SHARED / "data" / name
    if not path.exists():
        raise SystemExit(f"{path} is missing; set RATEVOL_SHARED to a folder that has data/{name}")
    return path


def is_quick(argv: Sequence[str] | None, description: str | None, meaning: str) -> bool:
    """Read the command line, whose one flag is --quick."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help=meaning)
    return parser.parse_args(argv).quick


def show(title: str, table: pd.DataFrame, digits: int = 4) -> None:
    text = table.to_string(float_format=lambda value: f"{value:.{digits}g}", na_rep="")
    print(f"\n{title}\n{text}", flush=True)
