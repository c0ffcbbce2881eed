"""Print the benchmark table. Each other module here is a suite, with a function `rows`."""

import argparse
import importlib
import pkgutil
from pathlib import Path

import ratevol
from benchmarks.common import Unavailable


def main() -> int:
    found = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])}
    suites = sorted(found - {"__main__", "common"})
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites))
    chosen = parser.parse_args().suites or suites
    if unknown := set(chosen) - set(suites):
        parser.error(f"no suite {', '.join(unknown)}; there are {', '.join(suites)}")

    ratevol.show_config()
    missed = 0
    for name in chosen:
        print(f"\n== {name}", flush=True)
        try:
            for row in importlib.import_module(f"benchmarks.{name}").rows():
                print(row, flush=True)
                missed += not row.met
        except (Unavailable, ModuleNotFoundError) as reason:
            print(f"skipped the rest: {reason}")
    print(f"\n{missed} target(s) missed")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
