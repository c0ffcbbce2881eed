"""Each paper's results beside ours. Start with ``python -m examples.ben_salah --help``."""
