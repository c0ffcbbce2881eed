"""Stochastic volatility on 2,004 weekly changes, in units of one draw of 2,004 normals by numpy.

R's stochvol 3.2.7 takes about 13 units a sweep, and 1,000 for an effective draw.
"""

import functools
import time
from collections.abc import Callable, Iterator

import numpy as np

import ratevol as rv
from benchmarks.common import Row, data_file, race
from ratevol.core.data.sample import Sample
from ratevol.core.model import FitOptions
from ratevol.core.system import parallel
from ratevol.models.sv import gibbs
from ratevol.models.sv.setup import Scaled

# In cycles for a vector of 8 dates, with two vector operations a cycle. A division takes 16 and a
# root 20 to 30, beside other work. An exponential is 20 operations; the mixture's ten densities are
# 70, in single precision; a normal is 35, with half a root and half a division.
KERNELS = (
    ("latent", "components, path and exact correction", "8.9: 285 operations in 5 passes"),
    ("integrated", "the same, after 4 moves with x integrated out", "14: 5 more divisions"),
    ("regimes given x", "8 moves with s integrated out, then s", "12: 9 filters of 37 operations"),
    ("regimes given h", "s given h, in the plain sweep", "5: 4 exponentials and 80 operations"),
    ("centred", "phi and sigma2 given x", "0.13: two dot products"),
    ("noncentred", "sigma given x / sigma", "0.9: an exponential"),
)


def _chains(model: rv.SV | rv.RegimeSV, rates: object) -> gibbs.Chains:
    data = Scaled(model._setup, Sample.of(rates))
    chains = gibbs.Chains(data, model._plan, FitOptions(0), parallel.progress_bar(0, "", False))
    chains.burn_in(300)
    return chains


def _per_effective_draw(model: rv.Model, rates: object, unit: Callable[[], object]) -> float:
    """The median over three seeds of a whole default fit, over its worst parameter's draws."""
    costs = []
    for seed in range(3):
        before, start = race(unit, rounds=2)[0], time.process_time()
        fit = model.fit(rates, rng=seed, progress=False)
        seconds = time.process_time() - start
        costs.append(seconds / min(before, race(unit, rounds=2)[0]) / fit.ess.min())
    return float(np.median(costs))


def rows() -> Iterator[Row]:
    rates = rv.read_rates(data_file("wtb3ms.csv")).loc["1960-01-08":"1998-06-05"]
    n = len(rates) - 1
    unit = functools.partial(np.random.default_rng(0).standard_normal, n)
    draws = np.empty((200, 7))

    for name, model, limit in (
        ("SV, the paper's plain sweep", rv.SV(sampler="plain", chains=1), 4),
        ("SV, the full sweep", rv.SV(chains=1), 4),
        ("RegimeSV, the full sweep", rv.RegimeSV(chains=1), None),
    ):
        chains = _chains(model, rates)
        ours, theirs = race(functools.partial(chains.advance, 200, exact=True), unit)
        detail = f"{ours / 200 * 1e6:.0f} us; the unit is {theirs * 1e6:.1f} us"
        yield Row(name, ours / 200 / theirs, "units", at_most=limit, detail=detail)

    for model, limit, detail in (
        (rv.SV(), 160, "the further aim is 50"),
        (rv.RegimeSV(), 1000, ""),
    ):
        cost = _per_effective_draw(model, rates, unit)
        name = f"{type(model).__name__}, an effective draw of the worst parameter"
        yield Row(name, cost, "units", at_most=limit, detail=detail)

    for update, what, floor in KERNELS:
        model = (rv.RegimeSV if "regimes" in update else rv.SV)(chains=1)
        chain = _chains(model, rates).chains[0]
        seconds = race(functools.partial(chain.run, [update], draws))[0]
        yield Row(f"SV: {what}", seconds / 200 / n * 1e9, "ns/obs", detail=f"floor {floor}")

    for model in (rv.SV(method="ml"), rv.RegimeSV(method="ml")):
        seconds = race(functools.partial(model.fit, rates, progress=False), rounds=2)[0]
        yield Row(f"{model!r}, every start", seconds * 1e3, "ms")

    fit = rv.RegimeSV().fix(rates, model.fit(rates).params)
    seconds = race(lambda: fit.simulate(180, paths=5000, rng=0))[0]
    floor = "floor 7: three normals, a log, an exponential and a root"
    yield Row("RegimeSV paths", seconds / 900_000 * 1e9, "ns/step", detail=floor)
