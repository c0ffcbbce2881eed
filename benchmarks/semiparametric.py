"""Semiparametric GARCH beside R's gam, its growth with the sample, and its kernels."""

import io
import math
import shutil
import subprocess
from collections.abc import Iterator

import numpy as np

import ratevol as rv
from benchmarks.common import Row, race
from ratevol._kernels.smooth import Axis, Backfit, GaussianSmoother

TRUTH = rv.GARCH(level="additive", gamma=1, level_scale=5, asymmetric=True, dist="t")
PARAMS = {"const": 0.025, "slope": -0.005, "omega": 0.0005, "alpha": 0.1, "asym": 0.1}
PARAMS |= {"beta": 0.7, "level": 0.002, "nu": 6}

# The nine regressions of one fit, with the covariates and weights that ours used. Only the calls
# of gam are timed, by processor time, and the best of three rounds counts.
GAM = """if (!suppressMessages(require(gam))) quit(status = 3)
d <- read.table(file("stdin"), col.names = c("stage", "y", "shock", "variance", "level", "w"))
stages <- split(d, d$stage)
nine <- function() for (one in stages) gam(y ~ s(shock) + s(variance) + s(level), data = one,
                                           weights = w)
cat(min(replicate(3, sum(system.time(nine())[1:2]))))"""


def simulated(n: int) -> np.ndarray:
    return TRUTH.simulate(PARAMS, n, start=5.0, rng=0).rates[0]


def gam_seconds(rates: np.ndarray) -> float | None:
    """None where R or its gam package is absent."""
    if not shutil.which("Rscript"):
        return None
    fit = rv.SemiparametricGARCH(link="identity").fit(rates)
    e, table = fit.residuals.to_numpy(), io.StringIO()
    inputs = fit.iteration_volatility.drop(columns=[8, "final"]).to_numpy().T ** 2
    for stage, h in enumerate(inputs):
        columns = (np.full(len(e) - 1, stage), e[1:] ** 2, e[:-1], h[:-1], rates[1:-1], 1 / h[1:])
        np.savetxt(table, np.column_stack(columns))
    done = subprocess.run(
        ["Rscript", "-e", GAM], input=table.getvalue(), capture_output=True, text=True
    )
    if done.returncode == 3:
        return None
    done.check_returncode()
    return float(done.stdout)


def fits() -> Iterator[Row]:
    longest = simulated(1_000_000)
    models = {link: rv.SemiparametricGARCH(link=link) for link in ("identity", "log")}
    rates = longest[:2001]
    peer = gam_seconds(rates)
    identity, log, pilot = race(
        lambda: models["identity"].fit(rates).loglik,
        lambda: models["log"].fit(rates).loglik,
        lambda: rv.GARCH().fit(rates).loglik,
        rounds=9,
    )
    if peer is not None:
        detail = f"{1e3 * identity:.1f} ms, pilot included, against {1e3 * peer:.0f} ms"
        name = "identity link, n = 2,000, against nine of R's gam"
        yield Row(name, peer / identity, "x", at_least=20, detail=detail)
    for link, seconds in (("identity", identity), ("log", log)):
        detail = f"of which the pilot {1e3 * pilot:.1f} ms"
        yield Row(f"{link} link, n = 2,000", 1e3 * seconds, "ms", detail=detail)
    for link, model in models.items():
        short, long = race(
            lambda model=model: model.fit(longest[:10_001]).loglik,
            lambda model=model: model.fit(longest).loglik,
            rounds=2,
        )
        detail = f"{1e3 * short:.0f} ms at n = 10,000 and {long:.2f} s at 1,000,000"
        power = math.log(long / short) / math.log(100)
        yield Row(f"{link} link, time as a power of n", power, at_most=1.15, detail=detail)


def kernels() -> Iterator[Row]:
    n = 30_000
    rates = simulated(n)
    fits = {link: rv.SemiparametricGARCH(link=link).fit(rates) for link in ("log", "identity")}
    e, h = fits["log"].residuals.to_numpy(), fits["log"].pilot.volatility.to_numpy() ** 2
    y, levels, axes = e[1:] ** 2, rates[:-1], [Axis(x, 0.5) for x in (e[:-1], h[:-1], rates[1:-1])]
    model, rows = Backfit(axes, 1 / h[1:]), np.array([e, e * e])
    gaussian = GaussianSmoother(levels, rows, 0.2)
    work = {
        "backfitting sweep, three components": (
            lambda: model.fit(y),
            n * model.fit(y)[3],
            "floor 5: 20 loads an observation for the scatters and gathers, at 2 a cycle",
        ),
        "variance filter, log link": (
            lambda: fits["log"]._cascade.filter(e, levels, h),
            n,
            "floor 8: 3 lookups of 11 scalar loads, at 2 a cycle",
        ),
        "variance filter, identity link": (
            lambda: fits["identity"]._cascade.filter(e, levels, h),
            n,
            "floor 50: 11 searches of 6 scalar loads and 27 curves of 5, at 2 a cycle",
        ),
        "paths, log link": (
            lambda: fits["log"].simulate(100, paths=2000, rng=0),
            200_000,
            "floor: the filter's, plus the pilot's step",
        ),
        "Gaussian smoother, binning two responses": (
            lambda: GaussianSmoother(levels, rows, 0.2),
            n,
            "floor 4.5: 9 vector stores, at 1 a cycle",
        ),
        "Gaussian smoother, leaving 21 rows out": (
            lambda: gaussian.leave_out(10),
            n,
            "floor 20: 21 exponentials of 25 operations and 3 series, on 8 lanes at 2 a cycle",
        ),
    }
    for name, (call, count, floor) in work.items():
        yield Row(name, 1e9 * race(call, rounds=3)[0] / count, "ns", detail=floor)


def rows() -> Iterator[Row]:
    yield from fits()
    yield from kernels()
