"""The one-factor diffusions: the kernel estimator beside statsmodels, and each kernel alone."""

import inspect
from collections.abc import Iterator

import numpy as np
from scipy import signal, stats

import ratevol as rv
from benchmarks.common import Row, data_file, race
from ratevol._kernels import diffusion
from ratevol.models.ckls.likelihood import CirStep


def _levels(size: int) -> np.ndarray:
    """A positive, persistent weekly series."""
    shocks = 0.03 * np.random.default_rng(0).standard_normal(size)
    return 5 * np.exp(signal.lfilter([1], [1, -0.995], shocks))


def _growth() -> Iterator[Row]:
    series = [_levels(size) for size in (100_000, 1_000_000)]
    for name, model, rounds in (
        ("kernel curves", rv.KernelDiffusion(), 3),
        ("kernel curves by cross-validation", rv.KernelDiffusion(bandwidth="cv"), 2),
        ("CKLS by GMM", rv.CKLS(), 3),
    ):
        small, large = race(
            *(lambda m=model, r=rates: m.fit(r, dt=1 / 52) for rates in series), rounds=rounds
        )
        yield Row(
            f"{name}: time at 1e6 over 1e5", large / small, "x", at_most=15,
            detail=f"{large:.3g} s at a million",
        )  # fmt: skip


def _kernels() -> Iterator[Row]:
    size = 4000
    levels, rng = _levels(size), np.random.default_rng(1)
    moments = diffusion.Moments(rng.standard_normal((3, size)))
    theta, step = np.array([0, 0, 1, 0.5]), CirStep(4.0, 100.0, 0.995)
    power = diffusion.PowerStepper(constant=1, linear=1, scale=1, power=2.7, repulsion=1)
    table = diffusion.TableStepper(0.0, 0.05, 1 + rng.uniform(size=(2, 400)))
    nodes = np.geomspace(1e-3, 30, 512)
    grid = np.array([nodes, np.log(nodes), *[np.exp(-nodes)] * 3])
    smoother, target = rng.uniform(size=(20, len(nodes))), np.ones(20)
    curves = np.array([0.3, 0.2, -0.4, 0.1, 0.2, 0.1, 0.5, 2.3])
    # At 2 GHz, eight lanes: two multiply-adds a cycle, and a division or a root in 16 to 19.
    jobs = {
        "GMM power sums": (lambda: moments.power_means(0.7), size, "0.8: one exp, 25 operations"),
        "Newey-West covariance": (
            lambda: moments.long_run_covariance(theta, 9),
            size,
            "3.5: a running sum's latency (2), an exp, ten products",
        ),
        "square-root density and scores": (
            lambda: step.densities(levels),
            size,
            "7: a root and six divisions",
        ),
        "power step": (lambda: power.trace(levels), size, "2.5: a log, an exp, a division"),
        "table step": (lambda: table.trace(levels), size, "2: eight scattered loads"),
        "density gap and gradient, a node": (
            lambda: diffusion.density_gap(grid, 1e-3, smoother, target, curves, 0.01, False),
            len(nodes),
            "16: nine running sums (4.5), two each of exp and log, 75 passes",
        ),
    }
    times = race(*(job for job, _, _ in jobs.values()))
    for (name, (_, count, floor)), time in zip(jobs.items(), times, strict=True):
        yield Row(name, 1e9 * time / count, "ns", detail=f"floor {floor}")
    ours, peer = race(
        lambda: step.densities(levels),
        lambda: stats.ncx2.logpdf(200 * levels[1:], 8, 199 * levels[:-1]),
    )
    yield Row(
        "square-root density against scipy's ncx2", peer / ours, "x", detail="which has no scores"
    )


def _on_the_weekly_bill() -> Iterator[Row]:
    weekly = rv.read_rates(data_file("wtb3ms.csv"))
    sample = weekly["1970":][:2165]
    kernel = rv.KernelDiffusion().fit(sample)
    jobs = {
        "CKLS by GMM, 2,165 weeks": lambda: rv.CKLS().fit(sample),
        "the table of nine models": lambda: rv.CKLS().table(sample),
        "Cox-Ingersoll-Ross by exact likelihood": lambda: rv.CKLS(
            restriction="cir", method="ml"
        ).fit(sample),
        "Ait-Sahalia's model": lambda: rv.AitSahalia().fit(sample),
        "kernel bands, 200 draws": kernel.bands,
    }
    for name, time in zip(jobs, race(*jobs.values(), rounds=3), strict=True):
        yield Row(name, 1e3 * time, "ms")

    from statsmodels.nonparametric.kernel_regression import KernelReg

    rates = weekly.to_numpy()
    points = np.linspace(rates.min(), rates.max(), 512)
    seed = {"rng": 0} if "rng" in inspect.signature(KernelReg).parameters else {}
    for rule in ("stanton", "silverman"):
        model = rv.KernelDiffusion(bandwidth=rule)
        bandwidth = model.fit(weekly).bandwidth

        def ours(model: rv.KernelDiffusion = model) -> np.ndarray:
            return model.fit(weekly).drift(points)

        def peer(width: float = bandwidth) -> np.ndarray:
            regression = KernelReg(52 * np.diff(rates), rates[:-1], "c", "lc", [width], **seed)
            return regression.fit(points)[0]

        quick, slow = race(ours, peer)
        yield Row(
            f"fit and 512-point drift against KernelReg, {rule}", slow / quick, "x", at_least=50,
            detail=f"{1e3 * quick:.2f} ms against {1e3 * slow:.0f}",
        )  # fmt: skip
        error = np.abs(ours() - peer()).max() / np.ptp(peer())
        yield Row("  largest difference, over the curve's range", error, at_most=1e-4)


def rows() -> Iterator[Row]:
    yield from _kernels()
    yield from _growth()
    yield from _on_the_weekly_bill()
