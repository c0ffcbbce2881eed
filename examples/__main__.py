"""Every paper's results beside ours, and with --figures every picture of the manual's pages."""

import importlib

from examples import common

FILES = {
    "brenner_harjes_kroner": ["daily"],
    "hou_suardi": ["weekly", "bars"],
    "hou_suardi_study": [],
    "hou_suardi_windows": ["weekly", "daily"],
    "ben_salah": ["weekly"],
    "kalimipalli_susmel": ["daily"],
    "danilov_mandal": ["weekly", "daily"],
}

if __name__ == "__main__":
    options = common.parser(__doc__, "weekly", "daily", "bars").parse_args()
    flags = ["--quick"] if options.quick else []
    if options.figures:
        flags += ["--figures", str(options.figures)]
    for name, files in FILES.items():
        print(f"\n==== {name}", flush=True)
        paths = [str(getattr(options, file)) for file in files]
        importlib.import_module(f"examples.{name}").main(paths + flags)
