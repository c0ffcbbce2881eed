"""Fong-Vasicek: the grid likelihood beside NumPy, the EMM objective, and each kernel."""

import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import ratevol as rv
from benchmarks.common import Row, data_file, race
from examples.danilov_mandal import TABLE_4
from ratevol._kernels import emm as emm_kernel
from ratevol._kernels import square_root
from ratevol.core.data.sample import Sample
from ratevol.models.fong_vasicek import emm, snp
from ratevol.models.fong_vasicek.moments import Moments
from ratevol.models.fong_vasicek.process import Coordinates, Parameters
from tests.twins import fong_vasicek as twin

DT = 1 / 52


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _likelihood(rates: "pd.Series[float]") -> Iterator[Row]:
    model, values = rv.FongVasicek(tick=0), rates.to_numpy()
    fit = model.fix(rates, TABLE_4)
    filtering, lattice = fit._filtering, fit._run[0]
    peer, bare, checked = race(
        lambda: twin.loglik(values, TABLE_4, DT),
        lambda: filtering.on(lattice)[1].loglik(),
        lambda: model.fix(rates, TABLE_4).loglik,
    )
    gap = abs(fit.loglik - twin.loglik(values, TABLE_4, DT))
    yield Row("Fong-Vasicek likelihood: gap to NumPy's", gap, at_most=1e-3)
    detail = f"{1e3 * bare:.2f} ms on {fit.nodes} nodes, matrix included; NumPy {1e3 * peer:.0f} ms"
    yield Row("Fong-Vasicek likelihood against NumPy", peer / bare, "x", 10, detail=detail)
    detail = f"{1e3 * checked:.1f} ms, with the grid chosen and checked by doubling"
    yield Row("Fong-Vasicek fix() against NumPy", peer / checked, "x", 10, detail=detail)

    def grown(n: int) -> int:
        longer = type(filtering)(filtering.process, "exact", np.resize(filtering.residuals, n), 0.0)
        return _peak_bytes(lambda: longer.on(lattice)[1].loglik())

    detail = f"a stored distribution would take {8 * fit.nodes}"
    growth = (grown(102_000) - grown(2000)) / 100_000
    yield Row("Fong-Vasicek likelihood: memory for one more date", growth, "bytes", None, 1, detail)

    grid, kernel = filtering.on(lattice)
    moves, ns = np.count_nonzero(grid.chain.band), 1e9 / fit.nobs
    forward, backward, build = race(
        kernel.loglik, kernel.derivatives, lambda: grid.at(grid.process)
    )
    # A vector of 8 weights a cycle from the first cache, and about 12 cycles for 8 densities.
    floor = (moves / 8 + 1.5 * fit.nodes) / 2
    detail = f"floor {floor:.0f}: {moves:,} moves and {fit.nodes} densities"
    yield Row("grid filter", forward * ns, "ns/obs", detail=detail)
    detail = f"floor {floor + moves / 16 + moves / 32:.0f}: the filter, the transpose, counts"
    yield Row("grid filter and gradient", backward * ns, "ns/obs", detail=detail)
    detail = "floor 6: two roots, three divisions and 45 products, 8 at a time"
    yield Row("noncentral chi-square transition", 1e9 * build / moves, "ns/move", detail=detail)

    squares, step = filtering.residuals**2, filtering.process.gaussian
    kalman, window = race(
        lambda: square_root.kalman(step, squares, 0.0),
        lambda: square_root.window_means(squares, 20, 20),
    )
    detail = "floor 55: the latency of two divisions, a logarithm and the steps between"
    yield Row("extended Kalman filter and smoother", kalman * ns, "ns/obs", detail=detail)
    yield Row(
        "conditional moments", window * ns, "ns/obs", detail="floor 4: two additions' latency"
    )


def _moments(rates: "pd.Series[float]") -> Iterator[Row]:
    space = Coordinates(Sample.of(rates), DT)
    auxiliary = snp.fit(space.rates, emm.ORDERS)
    moments = Moments(auxiliary, 200_000, 20, 0)
    point = emm.to_point(space.from_user(Parameters(**TABLE_4)))
    paths, rng, normals = (
        moments.simulate(point),
        np.random.default_rng(0),
        np.empty(10**5),
    )

    def draw() -> None:
        for _ in range(80):  # into one small buffer, which is numpy's fastest way
            rng.standard_normal(out=normals)

    peer, whole, scores = race(
        draw, lambda: moments(point), lambda: emm_kernel.snp(*auxiliary[:3], paths)
    )
    detail = f"{1e3 * whole:.0f} ms against {1e3 * peer:.0f} ms"
    yield Row("EMM objective over numpy's 8 million normals", whole / peer, "x", None, 1, detail)
    detail = "floor 3: a root for the step, and half a root and a division for its normal"
    yield Row("EMM simulation", (whole - scores) / 4e-3, "ns/step", detail=detail)
    detail = "floor 6: three divisions and 130 products and sums, 8 at a time"
    yield Row("SNP scores, 14 parameters", scores / 2e-4, "ns/obs", detail=detail)


def rows() -> Iterator[Row]:
    rates = rv.read_rates(data_file("wtb3ms.csv")).loc["1954-01-08":"1995-04-21"] / 100
    yield from _likelihood(rates)
    yield from _moments(rates)
    quotes = rv.read_rates(data_file("dtb3.csv"), freq="W-WED").loc["1954-01-06":"1995-04-19"]
    by_likelihood, by_moments = race(
        lambda: rv.FongVasicek().fit(rates),
        lambda: rv.FongVasicek(method="emm").fit(quotes, rng=0),
        rounds=2,
    )
    yield Row("Fong-Vasicek by maximum likelihood, 2,154 weeks", 1e3 * by_likelihood, "ms")
    yield Row("Fong-Vasicek by EMM, 2,154 weeks", 1e3 * by_moments, "ms")
    simulated = rv.FongVasicek().simulate(TABLE_4, 49_999, start=0.05, dt=DT, rng=1).rates[0]
    short, long = race(
        lambda: rv.FongVasicek().fit(simulated[:5000], dt=DT),
        lambda: rv.FongVasicek().fit(simulated, dt=DT),
        rounds=2,
    )
    detail = f"{long:.1f} s against {short:.2f}"
    yield Row("Fong-Vasicek on 50,000 rates, over 5,000", long / short, "x", None, 12, detail)
