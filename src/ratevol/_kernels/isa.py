"""The one place where an instruction set is chosen."""

import os

from ratevol._kernels.simd import best_isa

NAMES = ("baseline", "avx2", "avx512")
SUPPORTED = NAMES[: best_isa() + 1]


def _choose() -> int:
    wanted = os.environ.get("RATEVOL_ISA", "").strip().lower() or NAMES[-1]
    if wanted not in NAMES:
        raise ValueError(f"RATEVOL_ISA is {wanted!r}; it must be one of {', '.join(NAMES)}")
    return min(NAMES.index(wanted), len(SUPPORTED) - 1)


ACTIVE = _choose()
