"""Summaries of a posterior sample."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core.simulation import quantile_name
from ratevol.models.sv.convergence import diagnose


def with_derived(draws: Mapping[str, Array]) -> dict[str, Array]:
    """The draws of each parameter, then those of the half-life and of any regime durations."""
    sizes = np.abs(draws["phi"]).clip(1e-300, 1 - 1e-16)
    derived = {"half_life": math.log(0.5) / np.log(sizes)}
    if "p01" in draws:
        derived |= {"duration[low]": 1 / draws["p01"], "duration[high]": 1 / draws["p10"]}
    return {**draws, **derived}


def table(draws: Mapping[str, Array], level: float) -> pd.DataFrame:
    """A row for each quantity, whose draws are an array of chains by draws."""
    stacked = np.stack(list(draws.values()), axis=-1)
    pooled = stacked.reshape(-1, len(draws))
    ends = [0.5 - level / 2, 0.5 + level / 2]
    low, median, high = np.quantile(pooled, [ends[0], 0.5, ends[1]], axis=0)
    found = diagnose(stacked)
    columns = {
        "mean": pooled.mean(axis=0),
        "sd": pooled.std(axis=0, ddof=1),
        quantile_name(ends[0]): low,
        "median": median,
        quantile_name(ends[1]): high,
        "mc_error": found.mc_error,
        "ess_bulk": found.ess_bulk,
        "ess_tail": found.ess_tail,
        "r_hat": found.r_hat,
    }
    return pd.DataFrame(columns, index=list(draws))
