"""GARCH fits beside arch and scivol: the whole call, from an array to estimates and errors."""

import functools
import math
import warnings
from collections.abc import Callable, Iterator
from statistics import geometric_mean
from typing import Any

import numpy as np
import pandas as pd

import ratevol as rv
from benchmarks.common import Row, peak_megabytes, race

GARCH = {"omega": 0.02, "alpha": 0.08, "beta": 0.9}
# name: our model, its true parameters, arch's options, and scivol's variance and distribution
CASES: dict[str, tuple[rv.Model[Any], dict[str, float], dict[str, Any], tuple[str, str]]] = {
    "garch-normal": (rv.GARCH(drift="zero"), GARCH, {}, ("GARCH", "Normal")),
    "garch-t": (
        rv.GARCH(drift="zero", dist="t"),
        GARCH | {"nu": 6},
        {"dist": "t"},
        ("GARCH", "StudentT"),
    ),
    "gjr-skewt": (
        rv.GARCH(drift="zero", asymmetric=True, dist="skewt"),
        GARCH | {"alpha": 0.05, "asym": 0.06, "nu": 6, "skew": -0.15},
        {"o": 1, "dist": "skewt"},
        ("GJRGARCH", "SkewT"),
    ),
    "egarch-t": (
        rv.EGARCH(drift="zero", dist="t"),
        {"omega": 0.0, "alpha": 0.15, "asym": -0.05, "beta": 0.97, "nu": 6},
        {"vol": "EGARCH", "o": 1, "dist": "t"},
        ("EGARCH", "StudentT"),
    ),
}
# Counted for a 2 GHz core that does two operations on eight lanes in a cycle.
# name: the cycles of recursion and the vector operations, of the value and of all derivatives
COUNTS = {
    "garch-normal": ((2, 45), (8, 90)),
    "garch-t": ((2, 85), (8, 215)),
    "gjr-skewt": ((2, 95), (8, 320)),
    "egarch-t": ((5.5, 135), (11.5, 315)),
}


def _kernel_row(name: str, seconds: float, n: int, cycles: float, operations: int) -> Row:
    floor = (cycles + operations / 16) / 2
    detail = f"floor {floor:.1f} ns: {cycles:g} cycles of recursion, {operations} vector operations"
    return Row(f"{name}, an observation", 1e9 * seconds / n, "ns", detail=detail)


def simulated(name: str, n: int, seed: int = 0) -> np.ndarray:
    """Positive levels whose n changes follow the model, with a variance near one."""
    model, params, *_ = CASES[name]
    rates = model.simulate(params, n, start=0.0, rng=seed).rates[0]
    return rates - rates.min() + 0.1 * np.ptp(rates)


def ours(model: rv.Model[Any], rates: np.ndarray) -> Callable[[], Any]:
    def fit() -> Any:
        result = model.fit(rates)
        _ = result.params, result.std_errors
        return result

    return fit


def _peers(name: str, changes: np.ndarray) -> list[Callable[[], Any]]:
    import scivol
    from arch import arch_model

    _, _, options, (variance, dist) = CASES[name]
    scivol.settings.show_progress = False

    def with_arch() -> Any:
        result = arch_model(changes, mean="Zero", **options).fit(disp="off")
        _ = result.params, result.std_err
        return result

    def with_scivol() -> Any:
        result = (getattr(scivol, variance)(1, 1) + getattr(scivol, dist)()).fit(changes)
        _ = result.params, result.std_errors
        return result

    return [with_arch, with_scivol]


def _beside_peers(n: int, seeds: int, rounds: int) -> Iterator[Row]:
    over_arch, over_scivol = [], []
    for name, (model, *_) in CASES.items():
        seconds, reached = np.zeros(3), np.zeros(3)
        for seed in range(seeds):
            rates = simulated(name, n, seed)
            contenders = [ours(model, rates), *_peers(name, np.diff(rates))]
            with warnings.catch_warnings(action="ignore"):
                own, *theirs = (contender() for contender in contenders)
                reached += np.array([own.loglik, *(fit.loglikelihood for fit in theirs)]) / seeds
                seconds += np.array(race(*contenders, rounds=rounds)) / seeds
        over_arch.append(seconds[1] / seconds[0])
        over_scivol.append(seconds[2] / seconds[0])
        detail = "; ".join(
            f"{library} {1e3 * time:.2f} ms, LL {loglik:.2f}"
            for library, time, loglik in zip(
                ("ours", "arch", "scivol"), seconds, reached, strict=True
            )
        )
        yield Row(f"{name}, n={n:,}: over scivol", over_scivol[-1], "x", at_least=2, detail=detail)
    yield Row(f"geometric mean, n={n:,}: over arch", geometric_mean(over_arch), "x", at_least=20)
    yield Row(f"geometric mean, n={n:,}: over scivol", geometric_mean(over_scivol), "x", at_least=4)


def _relatives() -> Iterator[Row]:
    """The other equations and distributions, each on its own simulated changes."""
    from arch import univariate as arch

    cases = {
        "aparch": (
            rv.APARCH,
            {},
            GARCH | {"asym": 0.3, "power": 1.4},
            {"volatility": arch.APARCH(o=1)},
        ),
        "figarch": (
            rv.FIGARCH,
            {},
            {"omega": 0.03, "phi": 0.2, "d": 0.45, "beta": 0.5},
            {"volatility": arch.FIGARCH()},
        ),
        "in-mean": (
            rv.GARCH,
            {"in_mean": "volatility"},
            GARCH | {"in_mean": 0.1},
            {"volatility": arch.GARCH()},
        ),
        "ged": (
            rv.GARCH,
            {"dist": "ged"},
            GARCH | {"nu": 1.4},
            {"volatility": arch.GARCH(), "distribution": arch.GeneralizedError()},
        ),
    }
    for name, (kind, options, truth, parts) in cases.items():
        source = kind(drift="constant", start=1.0, **options)
        model, seconds, gap = kind(drift="constant", **options), np.zeros(2), -math.inf
        mean = arch.ARCHInMean if "in_mean" in options else arch.ConstantMean
        for rates in source.simulate(truth | {"const": 0.0}, 2000, paths=3, start=0.0, rng=0).rates:

            def peer() -> Any:
                result = mean(np.diff(rates), **parts).fit(disp="off")  # noqa: B023
                _ = result.params, result.std_err
                return result

            with warnings.catch_warnings(action="ignore"):
                gap = max(gap, peer().loglikelihood - model.fit(rates).loglik)
                seconds += race(ours(model, rates), peer, rounds=2)
        own, theirs = 1e3 * seconds / 3
        detail = f"ours {own:.2f} ms, arch {theirs:.0f} ms; its LL is at most {gap:.2g} higher"
        yield Row(f"{name}, n=2,000: over arch", theirs / own, "x", at_least=20, detail=detail)


def _beside_nextstat() -> Iterator[Row]:
    """Its fit has a constant mean, takes a list, and gives no standard errors."""
    from nextstat.timeseries import garch11_fit

    model, seconds = rv.GARCH(drift="constant"), np.zeros(2)
    for seed in range(3):
        rates = simulated("garch-normal", 2000, seed)
        seconds += race(ours(model, rates), functools.partial(garch11_fit, np.diff(rates).tolist()))
    detail = "ours {:.2f} ms, nextstat {:.2f} ms".format(*1e3 * seconds / 3)
    yield Row("garch-normal, n=2,000: over nextstat", seconds[1] / seconds[0], "x", detail=detail)


def _update() -> Iterator[Row]:
    rates = pd.Series(simulated("garch-t", 50_000), pd.bdate_range("1830-01-01", periods=50_001))
    fits = [rv.model("garch-x", dist="t").fit(rates[-rows - 1 : -1]) for rows in (500, 50_000)]
    short, long = race(*(functools.partial(fit.update, rates[-1:]) for fit in fits))
    detail = f"{1e3 * long:.2f} ms and {1e3 * short:.2f} ms"
    yield Row(
        "update of a quote on 50,000 rows, over 500", long / short, "x", at_most=2, detail=detail
    )


def _level_models(n: int) -> Iterator[Row]:
    """With a level effect and without one; the second leaves gamma unidentified."""
    truth = GARCH | {
        "const": 5e-3,
        "slope": -1e-3,
        "omega": 2e-5,
        "level": 1e-4,
        "gamma": 1,
        "nu": 6,
    }
    source = rv.GARCH(level="additive", level_scale=5, dist="t")
    samples = {
        "a level effect": source.simulate(truth, n, start=5.0, at_zero="reflect", rng=0).rates[0],
        "none": simulated("garch-t", n),
    }
    names = ("garch", "garch-x", "tvp", "levels")
    for kind, rates in samples.items():
        fits = [ours(rv.model(name, drift="zero", dist="t"), rates) for name in names]
        plain, *others = race(*fits)
        detail = ", ".join(
            f"{name} {time / plain:.1f}" for name, time in zip(names[1:], others, strict=True)
        )
        label = f"slowest level model over garch, n={n:,}, {kind}"
        yield Row(label, max(others) / plain, "x", at_most=5, detail=detail)


def _short_samples() -> Iterator[Row]:
    rates = simulated("garch-t", 1500)
    for name in ("garch", "garch-x"):
        (seconds,) = race(ours(rv.model(name, drift="zero", dist="t"), rates))
        yield Row(f"{name} from every start, n=1,500", 1e3 * seconds, "ms")


def _growth() -> Iterator[Row]:
    model, sizes = CASES["garch-t"][0], (100_000, 1_000_000)
    small, large = race(*(ours(model, simulated("garch-t", n)) for n in sizes), rounds=3)
    yield Row("time at 1,000,000 over time at 100,000", large / small, "x", at_most=13)
    for name in ("garch", "agarch-x"):
        setup = (
            "import ratevol as rv; from benchmarks.fits import simulated; "
            f"model = rv.model('{name}', dist='t'); rates = simulated('garch-t', {{}})"
        )
        used = [peak_megabytes(setup.format(n), "model.fit(rates).volatility") for n in sizes]
        detail = f"{used[0]:.0f} MB at 100,000"
        yield Row(f"memory of {name} at 1,000,000", used[1], "MB", at_most=200, detail=detail)


def _kernels() -> Iterator[Row]:
    from ratevol._kernels.linear import regress
    from ratevol._kernels.swarch import hamilton
    from ratevol.core.data.sample import Sample
    from ratevol.models.garch.problem import Problem, Scaled

    n = 20_000
    for name, (model, params, *_) in CASES.items():
        sample = Sample.of(simulated(name, n))
        problem = Problem(Scaled(model._setup, sample), model._setup.form_on(sample))
        theta = problem.from_user(np.array([params[key] for key in model._names(sample)]))
        value, both = race(
            lambda: problem.kernel.value(theta),  # noqa: B023
            lambda: problem.maximise(theta, math.inf),  # noqa: B023
        )
        yield _kernel_row(f"{name} likelihood", value, n, *COUNTS[name][0])
        yield _kernel_row(f"{name} with all derivatives", both, n, *COUNTS[name][1])

    sample, theta = Sample.of(simulated("garch-t", n)), np.array([0, 0, 0.02, 0.08, 0.9, 0.16])
    setups = [rv.GARCH(dist="t", tick=tick)._setup for tick in (None, 0.1, 2.0)]
    kernels = [Problem(Scaled(setup, sample), setup.form_on(sample)).kernel for setup in setups]
    plain, narrow, wide = race(*(functools.partial(kernel.value, theta) for kernel in kernels))
    # A tick of a tenth of a standard deviation takes three nodes of about 75 operations each.
    yield _kernel_row("garch-t likelihood with a tick", narrow, n, 2, 280)
    detail = f"{wide / plain:.0f} with a tick of two standard deviations"
    yield Row("the same, over that with none", narrow / plain, "x", at_most=4, detail=detail)

    rows = np.array([np.ones(n), sample.levels, sample.changes])
    (seconds,) = race(lambda: regress(rows.copy()))
    detail = "floor 1.5 ns: 190 bytes through the second-level cache, at 64 a cycle"
    yield Row("least squares on two terms, an observation", 1e9 * seconds / n, "ns", detail=detail)

    rates = simulated("garch-t", n)
    levels, changes = np.log(rates[:-1]), np.diff(rates)
    theta = np.array([0.5, 0.1, 4, 0.02, 0.05, 0, 0, 0])
    (seconds,) = race(lambda: hamilton(theta, changes, levels, False, "normal"))
    detail = "floor 9 ns: a chain of 18 cycles, through a multiply-add and a division"
    yield Row("swarch filter, an observation", 1e9 * seconds / n, "ns", detail=detail)


def rows() -> Iterator[Row]:
    yield from _kernels()
    for n in (2000, 100_000):
        yield from _level_models(n)
    yield from _short_samples()
    yield from _growth()
    yield from _update()
    yield from _relatives()
    yield from _beside_peers(2000, seeds=3, rounds=3)
    yield from _beside_peers(100_000, seeds=1, rounds=2)
    yield from _beside_nextstat()
