"""Every paper's results beside ours: ``python -m examples [--quick]``."""

import importlib
import sys

EXAMPLES = (
    "brenner_harjes_kroner",
    "hou_suardi",
    "specification_tests",
    "ben_salah",
    "kalimipalli_susmel",
    "danilov_mandal",
)

if __name__ == "__main__":
    for name in EXAMPLES:
        print(f"\n==== {name}", flush=True)
        importlib.import_module(f"examples.{name}").main(sys.argv[1:])
