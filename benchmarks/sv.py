"""Stochastic volatility: the cost of an effective draw, beside R's stochvol, and each kernel.

The unit is one draw of 2,004 normals by numpy, and the usual sample is 2,004 weekly changes.
"""

import functools
import io
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import ratevol as rv
from benchmarks.common import Row, data_file, race
from ratevol.core.data.sample import Sample
from ratevol.core.model import FitOptions
from ratevol.core.system import parallel
from ratevol.models.sv import gibbs, peaks
from ratevol.models.sv.convergence import diagnose
from ratevol.models.sv.marginal import Posterior
from ratevol.models.sv.setup import Scaled

# With our default priors. It prints its processor seconds, and then a row for each draw.
STOCHVOL = """
if (!requireNamespace("stochvol", quietly = TRUE)) quit(status = 3)
library(stochvol)
model <- commandArgs(TRUE)[1]
priors <- specify_priors(
  mu = sv_normal(0, 5), phi = sv_beta(5, 1), sigma2 = sv_gamma(0.5, 0.5),
  nu = if (model == "t") sv_exponential(0.1) else sv_infinity(),
  rho = if (model == "leverage") sv_beta(4, 4) else sv_constant(0))
y <- scan(file("stdin"), quiet = TRUE)
set.seed(0)
seconds <- system.time(fit <- svsample(
  y, draws = 20000, burnin = 1000, priorspec = priors, keeptime = "last", quiet = TRUE))
draws <- as.matrix(para(fit))[, c("mu", "phi", "sigma", switch(model, t = "nu", leverage = "rho"))]
draws[, "sigma"] <- draws[, "sigma"]^2
cat(seconds[["user.self"]], fill = TRUE)
write.table(draws, row.names = FALSE, col.names = FALSE)
"""
VARIANTS = {"normal": rv.SV(), "t": rv.SV(dist="t"), "leverage": rv.SV(leverage=True)}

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


def _timed(model: rv.Model, rates: object, seed: int) -> tuple[float, rv.Result]:
    start = time.process_time()
    fit = model.fit(rates, rng=seed, progress=False)
    return time.process_time() - start, fit


def _per_effective_draw(model: rv.Model, rates: object, unit: Callable[[], object]) -> float:
    """The median over three seeds of a whole default fit, over its worst parameter's draws."""
    costs = []
    for seed in range(3):
        before = race(unit, rounds=2)[0]
        seconds, fit = _timed(model, rates, seed)
        costs.append(seconds / min(before, race(unit, rounds=2)[0]) / fit.ess.min())
    return float(np.median(costs))


def _against_stochvol(rates: "pd.Series[float]") -> Iterator[Row]:
    """Both samplers get the same scaled residuals, and the same estimator of effective draws."""
    data = Scaled(rv.SV()._setup, Sample.of(rates))
    residuals = " ".join(map(repr, data.change.tolist()))
    for name, model in VARIANTS.items() if shutil.which("Rscript") else ():
        done = subprocess.run(
            ["Rscript", "-e", STOCHVOL, name], input=residuals, capture_output=True, text=True
        )
        if done.returncode == 3:
            return
        done.check_returncode()
        first, _, table = done.stdout.partition("\n")
        draws = np.loadtxt(io.StringIO(table))
        draws[:, 0] += data.centre - 0.5 * data.mean_log_level
        theirs, (seconds, fit) = diagnose(draws[None]), _timed(model, rates, 0)
        speeds = fit.ess.min() / seconds, theirs.ess_bulk.min() / float(first)
        detail = f"{speeds[0]:,.0f} effective draws a second against {speeds[1]:.1f}"
        yield Row(f"SV, {name}, against stochvol", speeds[0] / speeds[1], "x", 20, detail=detail)
        ours = fit.posterior().loc[fit.draws.columns]
        gaps = (ours["mean"] - draws.mean(axis=0)) / np.hypot(ours["mc_error"], theirs.mc_error)
        detail = f"in Monte Carlo errors; its means are {draws.mean(axis=0).round(4)}"
        yield Row(f"SV, {name}: the widest gap to stochvol", gaps.abs().max(), "", None, 4, detail)


def _long_samples() -> Iterator[Row]:
    daily = rv.read_rates(data_file("dtb3.csv"))
    params = {"mu": -7, "phi": 0.97, "sigma2": 0.05, "gap": 1.5, "p01": 0.02, "p10": 0.1}
    simulated = rv.RegimeSV(gamma=0).simulate(params, 49_999, start=5.0, rng=0).rates[0]
    models = rv.SV(shift=1), rv.RegimeSV(shift=1)
    seconds = np.array([
        [_timed(model, daily[first : first + 5000], 0)[0] for model in models]
        for first in range(0, len(daily) - 5000, 3000)
    ])  # fmt: skip
    ratios = seconds[:, 1] / seconds[:, 0]
    detail = f"the median of {ratios.round(1)}; SV takes {np.median(seconds[:, 0]):.2f} s"
    yield Row("RegimeSV over SV, 5,000 daily rates", np.median(ratios), "x", None, 3, detail)
    for model in (rv.SV(gamma=0), rv.RegimeSV(gamma=0)):
        took, fit = _timed(model, simulated, 0)
        detail = f"{fit.ess.min():.0f} effective draws"
        yield Row(f"{type(model).__name__} on 50,000 rates", took, "s", detail=detail)


def _kernels(rates: "pd.Series[float]") -> Iterator[Row]:
    n, draws = len(rates) - 1, np.empty((200, 7))
    # Vector operations for a state, each of which serves 8 proposals.
    for (name, model), operations in zip(VARIANTS.items(), (24, 36, 110), strict=True):
        posterior = Posterior(Scaled(model._setup, Sample.of(rates)), rv.SVPriors())
        points = np.tile(peaks.find(posterior)[0].point, (128, 1))
        nodes = posterior._with_nodes(posterior.parameters(points))[0, -2:].sum() + 1
        seconds = race(functools.partial(posterior.loglik, points))[0]
        floor = f"floor {nodes * operations / 32:.0f}: {nodes:.0f} nodes of {operations} operations"
        yield Row(f"SV, {name}: a likelihood", seconds / 128 / n * 1e9, "ns/obs", detail=floor)

    for update, what, floor in KERNELS:
        model = (rv.RegimeSV if "regimes" in update else rv.SV)(chains=1, sampler="gibbs")
        chain = _chains(model, rates).chains[0]
        seconds = race(functools.partial(chain.run, [update], draws))[0]
        yield Row(f"SV: {what}", seconds / 200 / n * 1e9, "ns/obs", detail=f"floor {floor}")


def rows() -> Iterator[Row]:
    rates = rv.read_rates(data_file("wtb3ms.csv")).loc["1960-01-08":"1998-06-05"]
    unit = functools.partial(np.random.default_rng(0).standard_normal, len(rates) - 1)

    for model, limit, aim in ((rv.SV(), 35, 20), (rv.RegimeSV(), 120, 60)):
        cost = _per_effective_draw(model, rates, unit)
        name = f"{type(model).__name__}, an effective draw of the worst parameter"
        yield Row(name, cost, "units", at_most=limit, detail=f"the further aim is {aim}")
    yield from _against_stochvol(rates)
    yield from _long_samples()

    for name, model, limit in (
        ("SV, the paper's plain sweep", rv.SV(sampler="plain", chains=1), 4),
        ("SV, a Gibbs sweep", rv.SV(sampler="gibbs", chains=1), 4),
        ("RegimeSV, a Gibbs sweep", rv.RegimeSV(sampler="gibbs", chains=1), None),
    ):
        chains = _chains(model, rates)
        ours, theirs = race(functools.partial(chains.advance, 200, exact=True), unit)
        detail = f"{ours / 200 * 1e6:.0f} us; the unit is {theirs * 1e6:.1f} us"
        yield Row(name, ours / 200 / theirs, "units", at_most=limit, detail=detail)
    yield from _kernels(rates)

    for options in ({"dist": "t"}, {"leverage": True}, {}):
        model = rv.SV(method="ml", **options)
        yield Row(f"{model!r}, every start", _timed(model, rates, 0)[0] * 1e3, "ms")
    seconds, fit = _timed(rv.RegimeSV(method="ml"), rates, 0)
    yield Row(f"{fit.model!r}, every start", seconds * 1e3, "ms")

    seconds = race(lambda: fit.simulate(180, paths=5000, rng=0))[0]
    floor = "floor 7: three normals, a log, an exponential and a root"
    yield Row("RegimeSV paths", seconds / 900_000 * 1e9, "ns/step", detail=floor)
