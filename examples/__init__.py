"""Each paper's results beside ours. Run one as ``python -m examples.hou_suardi``."""
