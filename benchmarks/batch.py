"""`fit_many` on 2,000 series of 2,000 rates. It times the wall clock: keep the machine idle."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ratevol as rv
from benchmarks.common import Row, peak_megabytes, race

MODEL = rv.GARCH(drift="zero", dist="t")
SERIES, LENGTH, SUBSAMPLE = 2000, 2000, 40


def panel(columns: int) -> pd.DataFrame:
    """Daily levels whose changes have a variance near one, which is the scale that arch wants."""
    truth = {"omega": 0.02, "alpha": 0.08, "beta": 0.9, "nu": 6}
    rates = np.empty((columns, LENGTH))
    # A little at a time, so that making it leaves no free memory for a measurement to hide in.
    for start in range(0, columns, 20):
        paths = MODEL.simulate(truth, LENGTH - 1, paths=20, start=1000.0, rng=start)
        rates[start : start + 20] = paths.rates[: columns - start]
    return pd.DataFrame(rates.T, index=pd.bdate_range("2010-01-01", periods=LENGTH), copy=False)


def _with_arch(rates: pd.DataFrame) -> list[float]:
    from arch import arch_model

    rows = []
    with warnings.catch_warnings(action="ignore"):
        for _, column in rates.items():
            result = arch_model(np.diff(column.to_numpy()), mean="Zero", dist="t").fit(disp="off")
            _ = result.params, result.forecast(horizon=1).variance
            rows.append(result.loglikelihood)
    return rows


def _seconds_for_own_series() -> float:
    rates = panel(SERIES // 5)
    return race(lambda: rv.fit_many(MODEL, rates, n_jobs=1), rounds=4, clock=time.perf_counter)[0]


def _speed() -> Iterator[Row]:
    rates, tables = panel(SERIES), {}

    def ours(n_jobs: int) -> None:
        tables[n_jobs] = rv.fit_many(MODEL, rates, n_jobs=n_jobs, progress=False).table

    (first,) = race(lambda: ours(2), rounds=1, clock=time.perf_counter)
    one, two = race(lambda: ours(1), lambda: ours(2), rounds=4, clock=time.perf_counter)
    (caller,) = race(lambda: ours(2), rounds=1)
    detail = f"{one:.2f} s and {two:.2f} s, with {caller:.2f} s of processor in the caller"
    yield Row("two workers over one", one / two, "x", at_least=1.7, detail=detail)
    apart = Parallel(2)(delayed(_seconds_for_own_series)() for _ in range(2))
    detail = "each with its own data, against the same work alone"
    ceiling = 2 * _seconds_for_own_series() / max(apart)
    yield Row("two unconnected processes over one", ceiling, "x", detail=detail)
    yield Row("starting the workers, once in a process", first - two, "s")
    differing = len(tables[1].compare(tables[2]))
    yield Row("rows that differ between one worker and two", differing, at_most=0)

    part = rates.iloc[:, :SUBSAMPLE]
    shortfall = max(np.array(_with_arch(part)) - tables[1]["loglik"][:SUBSAMPLE])
    (peer,) = race(lambda: _with_arch(part), rounds=3, clock=time.perf_counter)
    peer *= SERIES / SUBSAMPLE
    detail = f"arch {peer:.0f} s, from {SUBSAMPLE} series; its LL is at most {shortfall:.2g} higher"
    yield Row("two workers over a loop of arch", peer / two, "x", at_least=30, detail=detail)
    yield Row("one worker over a loop of arch", peer / one, "x")


def _memory() -> Iterator[Row]:
    def beyond(columns: int) -> float:
        setup = (
            "import ratevol as rv; from benchmarks.batch import MODEL, panel; "
            f"rates = panel({columns}); rv.fit_many(MODEL, rates.iloc[:, :4], n_jobs=2)"
        )
        row = rv.fit_many(MODEL, panel(100)).table.memory_usage().sum() / 100
        return peak_megabytes(setup, "rv.fit_many(MODEL, rates, n_jobs=2)") - columns * row / 1e6

    small, large = beyond(SERIES), beyond(10 * SERIES)
    detail = f"{small:.1f} MB and {large:.1f} MB beyond the table; the input grows by 288 MB"
    label = "growth of peak memory from 2,000 to 20,000 series"
    yield Row(label, large - small, "MB", at_most=10, detail=detail)


def rows() -> Iterator[Row]:
    yield from _speed()
    yield from _memory()
