"""Print ratevol's dependencies from pyproject.toml, one on a line.

Each argument adds an extra, or `build` for the build's own needs. With `oldest` alone, the
required ones are pinned to their floors.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
GROUPS = SETTINGS["project"]["optional-dependencies"] | {
    "build": SETTINGS["build-system"]["requires"]
}


def expanded(groups: list[str]) -> Iterator[str]:
    for group in groups:
        for requirement in GROUPS[group]:
            own = re.fullmatch(r"ratevol\[(.*)\]", requirement)
            yield from expanded(own[1].split(",")) if own else [requirement]


if __name__ == "__main__":
    required = SETTINGS["project"]["dependencies"]
    if sys.argv[1:] == ["oldest"]:
        print(*(requirement.replace(">=", "==") for requirement in required), sep="\n")
    else:
        print(*required, *expanded(sys.argv[1:]), sep="\n")
