"""Seo's unit-root test, which weights the changes by a GARCH(1, 1) variance."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, DataError, warn
from ratevol.core.model import FitOptions
from ratevol.core.reporting.hypothesis import HypothesisTest
from ratevol.core.result import Result
from ratevol.core.simulation import PathOptions, Paths, Simulation
from ratevol.core.system import parallel
from ratevol.diagnostics._dickey_fuller import SIGNIFICANCE, chosen_lags
from ratevol.models.garch import GARCH, slope_ratios

SIMULATIONS = 2000
_FEWEST_SIMULATIONS = 100
_FEWEST_CHANGES = 30


def _null_ratios(
    fit: Result,
    nobs: int,
    simulations: int,
    innovations: Literal["fitted", "resampled"],
    rng: checks.Seed,
    n_jobs: int | None,
    progress: bool,
) -> Array:
    """Both t-ratios on random walks whose changes follow the variance equation of `fit`."""
    omega, alpha, beta = (fit._estimate[name] for name in ("omega", "alpha", "beta"))
    options = PathOptions(drift=0.0, start=0.0, innovations=innovations, limit=1e100)
    walks = Simulation(fit, nobs, simulations, rng, options)

    def refit(paths: Paths) -> Array:
        return slope_ratios(paths.rates, omega, alpha, beta)

    parts = []
    with parallel.progress_bar(simulations, "Seo's test", progress, "fit") as bar:
        for part in walks.map_chunks(refit, n_jobs, with_volatility=False):
            parts.append(part)
            bar.update(len(part))
    return np.concatenate(parts)


def _outcome(name: str, ratio: float, null: Array) -> HypothesisTest:
    pvalue = (1 + np.count_nonzero(null <= ratio)) / (1 + len(null))
    critical = dict(zip(SIGNIFICANCE, np.quantile(null, SIGNIFICANCE).tolist(), strict=True))
    return HypothesisTest(name, ratio, float(pvalue), None, critical)


def both_tests(
    rates: Any,
    lags: int,
    innovations: str,
    simulations: int,
    rng: checks.Seed,
    n_jobs: int | None,
    progress: bool,
) -> tuple[HypothesisTest, HypothesisTest]:
    """The plain and the robust test, from one fit and one simulation."""
    resampled = checks.choice("innovations", innovations, ("normal", "resampled")) == "resampled"
    simulations = checks.whole("simulations", simulations, least=_FEWEST_SIMULATIONS)
    sample = Sample.of(rates)
    sample.require_rows(_FEWEST_CHANGES + 1, "Seo's test")
    fit = GARCH(lags=lags)._fit(sample, FitOptions())
    if not fit.converged and sample.unchanged.mean() > 0.25:
        raise DataError(
            f"Seo's test is undefined here, because {sample.unchanged.mean():.0%} of the quotes "
            "are unchanged, which spoils its GARCH fit; use adf or dfgls, or less frequent quotes"
        )
    sample.issue_warnings()
    if not fit.converged:
        warn(f"{fit.model!r}: {fit.message}", ConvergenceWarning)
    variances = [float(fit.cov(kind).to_numpy()[1, 1]) for kind in ("hessian", "robust")]
    if not all(0 < variance < math.inf for variance in variances):
        raise DataError(
            "Seo's test is undefined here, because the GARCH fit gives the slope no standard "
            "error; use adf or dfgls"
        )
    plain, robust = (fit._estimate["slope"] / math.sqrt(variance) for variance in variances)
    null = _null_ratios(
        fit, fit.nobs, simulations, "resampled" if resampled else "fitted", rng, n_jobs, progress
    )
    return (
        _outcome(f"Seo({lags})", plain, null[:, 0]),
        _outcome(f"Seo({lags}), robust", robust, null[:, 1]),
    )


def seo(
    rates: Any,
    lags: int | None = None,
    *,
    robust: bool = True,
    max_lags: int | None = None,
    innovations: Literal["normal", "resampled"] = "normal",
    simulations: int = SIMULATIONS,
    rng: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> HypothesisTest:
    """Seo's test of a unit root with GARCH errors.

    The statistic is the t-ratio of ``slope`` in ``GARCH(lags=lags)``; low values reject. Its
    distribution depends on the strength of the GARCH effect, so it is simulated: random walks of
    the same length, with the fitted variance equation, are each fitted in turn.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Levels.
    lags : int, optional
        As for :func:`adf`.
    robust : bool
        Use Bollerslev and Wooldridge's standard error. The plain test, which uses the Hessian's,
        rejects too often under the heavy tails that rates have.
    max_lags : int, optional
        As for :func:`adf`.
    innovations : {"normal", "resampled"}
        What the simulation draws; "resampled" draws from the standardised residuals.
    simulations : int
        The number of random walks. The least p-value is ``1 / (1 + simulations)``.
    rng : int or numpy.random.Generator, optional
        Fixed by default, so that the test repeats.
    n_jobs : int, optional
        Threads. The result does not depend on it.
    progress : bool
        Show a progress bar, at a terminal or in a notebook.

    Returns
    -------
    HypothesisTest
        The t-ratio, with its simulated p-value and critical values.
    """
    robust = checks.flag("robust", robust)
    lags = chosen_lags(rates, lags, "constant", max_lags)
    return both_tests(rates, lags, innovations, simulations, rng, n_jobs, progress)[robust]


def seo_critical_values(
    nobs: int,
    alpha: float,
    beta: float,
    *,
    levels: Any = SIGNIFICANCE,
    simulations: int = 25_000,
    rng: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Critical values of :func:`seo` under normal GARCH(1, 1) errors.

    Parameters
    ----------
    nobs : int
        The number of changes.
    alpha, beta : float
        The variance equation. Their sum must be below one; ``omega`` does not matter.
    levels : sequence of float
        The levels of significance.
    simulations, rng, n_jobs, progress : optional
        As for :func:`seo`.

    Returns
    -------
    DataFrame
        A row for each level, and the columns ``plain`` and ``robust``.
    """
    nobs = checks.whole("nobs", nobs, least=_FEWEST_CHANGES)
    alpha, beta = checks.number("alpha", alpha, least=0), checks.number("beta", beta, least=0)
    omega = 1 - checks.number("alpha + beta", alpha + beta, below=1)
    levels = checks.probabilities("levels", levels)
    simulations = checks.whole("simulations", simulations, least=_FEWEST_SIMULATIONS)
    params = {"omega": omega, "alpha": alpha, "beta": beta}
    process = GARCH(drift="zero")._at(Sample.of([0.0]), params)
    null = _null_ratios(process, nobs, simulations, "fitted", rng, n_jobs, progress)
    return pd.DataFrame(
        np.quantile(null, levels, axis=0),
        index=pd.Index(levels, name="level"),
        columns=["plain", "robust"],
    )
