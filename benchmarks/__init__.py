"""Speed and memory beside the peers: ``python -m benchmarks [SUITE ...]``."""

import os

# Before numpy loads, so that every library runs on one thread.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
