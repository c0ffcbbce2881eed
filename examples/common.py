"""Where the examples find the public data files; docs/papers.md says where to download them."""

import os
from pathlib import Path

SHARED = Path(os.environ.get("RATEVOL_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def data(name: str) -> Path:
    path = SHARED / "data" / name
    if not path.exists():
        raise SystemExit(f"{path} is missing; set RATEVOL_SHARED to a folder that has data/{name}")
    return path
