"""The step in which a rate is quoted."""

import numpy as np

from ratevol._kernels.types import Array


def noise(rates: Array) -> float:
    """Changes smaller than this are rounding error of single precision, not moves."""
    return 4e-7 * float(np.abs(rates).max())


def detect(rates: Array) -> float:
    """The largest step of which nine changes in ten are multiples; 0 if there is none."""
    floor = noise(rates)
    sizes = np.abs(np.diff(rates))
    sizes = sizes[sizes > floor]
    if not len(sizes):
        return 0.0
    sizes = sizes[:: len(sizes) // 2000 + 1]
    seen = np.unique(np.round(sizes / floor), return_index=True)[1]
    candidates = (sizes[seen[:12], None] / np.arange(1, 11)).ravel()
    # A step that many changes fall short of cannot pass, and equal ones need only one try.
    candidates = np.sort(
        candidates[(candidates > 8 * floor) & (candidates < 1.05 * np.quantile(sizes, 0.15))]
    )[::-1]
    for step in candidates[np.diff(candidates, prepend=np.inf) < -floor / 16]:
        # Only small multiples, since the candidate's own rounding error grows with them.
        near = sizes[sizes < min(0.05 * step / floor + 2, 200) * step]
        counts = np.round(near / step)
        fits = (np.abs(near / step - counts) < 0.04) & (counts > 0)
        if fits.sum() >= max(0.9 * len(near), min(8, len(sizes))):
            return float(f"{near[fits].sum() / counts[fits].sum():.4g}")
    return 0.0
