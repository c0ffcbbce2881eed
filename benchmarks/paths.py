"""Simulation beside arch's, on two threads, and the memory of pricing."""

import functools
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import ratevol as rv
from benchmarks.common import Row, peak_megabytes, race
from benchmarks.fits import CASES, simulated


def _numpy_draws(threads: int) -> None:
    """Work that shows how much of a second core the machine is giving."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda i: np.random.default_rng(i).standard_normal(400_000).sum(), range(64)))


def rows() -> Iterator[Row]:
    rates = simulated("garch-t", 2000)
    fit = CASES["garch-t"][0].fit(rates)
    for name, operations in (("garch-normal", 110), ("garch-t", 170)):
        own = CASES[name][0].fit(rates)
        (seconds,) = race(lambda own=own: own.simulate(180, paths=512, rng=0))
        detail = f"floor {operations / 32:.1f} ns: {operations} vector operations"
        yield Row(f"{name} path, a step", 1e9 * seconds / (180 * 512), "ns", detail=detail)

    def price(jobs: int) -> None:
        rv.pricing.zero_coupon(weekly, 10, unit="bp", paths=100_000, rng=0, n_jobs=jobs)

    weekly = fit.model.fix(rates, fit.params, dt=1 / 52)
    for name, work in {
        "simulate": lambda jobs: fit.simulate(520, paths=50_000, rng=0, n_jobs=jobs),
        "pricing": price,
    }.items():
        pairs = (functools.partial(each, jobs) for each in (work, _numpy_draws) for jobs in (1, 2))
        one, two, *theirs = race(*pairs, rounds=9, clock=time.perf_counter)
        detail = f"numpy's draws, which share nothing, gain {theirs[0] / theirs[1]:.2f} meanwhile"
        yield Row(f"{name}: two threads over one", one / two, "x", at_least=1.7, detail=detail)

    setup = "import ratevol as rv; fit = rv.GARCH(dist='t').fit(rv.datasets.tbill(), dt=1 / 52)"
    bounds = "rate_floor=0, rate_cap=25, mean_reversion=0.2"
    work = f"rv.pricing.cap(fit, 4, 10, unit='percent', paths=1_000_000, rng=0, {bounds})"
    yield Row("pricing, 1,000,000 paths of 520", peak_megabytes(setup, work), "MB", at_most=300)

    from arch import arch_model

    peer = arch_model(np.diff(rates), mean="Zero", dist="t").fit(disp="off")
    ours, theirs = race(
        lambda: fit.simulate(180, paths=5000, rng=0),
        lambda: peer.forecast(horizon=180, method="simulation", simulations=5000),
    )
    detail = f"ours {1e3 * ours:.1f} ms, arch {1e3 * theirs:.0f} ms"
    yield Row(
        "5,000 garch-t paths of 180: over arch", theirs / ours, "x", at_least=10, detail=detail
    )
