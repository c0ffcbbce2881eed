"""Many tests in one table: those of a series, and those of a fit."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratevol._kernels.types import Array
from ratevol._workflow.subjects import require_fit
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.reporting.hypothesis import HypothesisTest
from ratevol.core.result import Result
from ratevol.diagnostics import _garch_unit_root, _wooldridge
from ratevol.diagnostics._descriptive import arch_lm, jarque_bera, ljung_box
from ratevol.diagnostics._dickey_fuller import adf, dfgls, maic_lags


def _tried(test: Callable[..., HypothesisTest], *arguments: Any) -> HypothesisTest | str:
    """One test that these data leave undefined should not cost the user all the others."""
    try:
        return test(*arguments)
    except DataError as error:
        return str(error)


def _uniformity(pit: Array) -> HypothesisTest:
    """Kolmogorov and Smirnov's test. It rejects too seldom where the shape was estimated."""
    n = len(pit)
    distance = float(np.abs(np.sort(pit) - (np.arange(n) + 0.5) / n).max()) + 0.5 / n
    return HypothesisTest(
        "Kolmogorov-Smirnov", distance, float(special.kolmogorov(n**0.5 * distance))
    )


def _table(tests: Mapping[str, HypothesisTest | str]) -> pd.DataFrame:
    """A row for each test. Text in place of one says why it is undefined, and becomes a note."""
    rows = [
        (math.nan, math.nan, math.nan, test)
        if isinstance(test, str)
        else (test.statistic, math.nan if test.df is None else test.df, test.pvalue, "")
        for test in tests.values()
    ]
    frame = pd.DataFrame(
        rows,
        index=pd.Index(list(tests), name="test"),
        columns=["statistic", "df", "pvalue", "note"],
    ).astype({"df": float})
    return frame if any(row[-1] for row in rows) else frame.drop(columns="note")


def screen(
    rates: Any,
    *,
    lags: int = 10,
    unit_root_lags: int | None = None,
    simulations: int = _garch_unit_root.SIMULATIONS,
    rng: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """The tests of a series: normality, serial correlation, ARCH effects and a unit root.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Levels.
    lags : int
        For the Ljung-Box and ARCH tests.
    unit_root_lags : int, optional
        By default those of :func:`maic_lags`.
    simulations, rng, n_jobs, progress : optional
        As for :func:`seo`, which here resamples its innovations. With 0 simulations it is left out.

    Returns
    -------
    DataFrame
        ``statistic``, ``df`` and ``pvalue``, and for unit-root tests their ``lags`` and the
        ``critical_5%`` value. If these rates leave a test undefined, a column ``note`` says why.
    """
    sample = Sample.of(rates)
    sample.require_rows(10, "testing a series")
    sample.require_variation()
    sample.issue_warnings()
    levels, changes = sample.rates, sample.changes
    tests = {
        "Jarque-Bera, levels": _tried(jarque_bera, levels),
        "Jarque-Bera, changes": _tried(jarque_bera, changes),
        "Ljung-Box, levels": _tried(ljung_box, levels, lags),
        "Ljung-Box, changes": _tried(ljung_box, changes, lags),
        "ARCH-LM, changes": _tried(arch_lm, changes - changes.mean(), lags),
    }
    names = ["ADF", "DF-GLS", "Seo", "Seo, robust"][
        : 4 if checks.whole("simulations", simulations) else 2
    ]
    roots: list[HypothesisTest | str] = []
    order = None if unit_root_lags is None else checks.whole("unit_root_lags", unit_root_lags)
    try:
        order = maic_lags(levels) if order is None else order
        roots += [_tried(adf, levels, order), _tried(dfgls, levels, order)]
        if simulations:
            roots += _garch_unit_root.both_tests(
                levels, order, "resampled", simulations, rng, n_jobs, progress
            )
    except DataError as error:
        roots += [str(error)] * (len(names) - len(roots))
    frame = _table(tests | dict(zip(names, roots, strict=True)))
    done = {n: test for n, test in zip(names, roots, strict=True) if not isinstance(test, str)}
    critical = {name: test.critical_values[0.05] for name, test in done.items()}
    frame.insert(3, "lags", pd.Series(dict.fromkeys(done, order), dtype=float))
    frame.insert(4, "critical_5%", pd.Series(critical, dtype=float))
    return frame


def diagnose(
    fit: Result,
    *,
    lags: int = 12,
    garch_lags: int = _wooldridge.GARCH_LAGS,
    period: Any = None,
    indicators: Mapping[str, Any] | pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The tests of a fit in one table. A small p-value marks something that the model misses.

    Parameters
    ----------
    fit : Result
        A fitted model.
    lags : int
        For the Ljung-Box and ARCH tests of the standardised residuals.
    garch_lags : int
        For the conditional-moment test of remaining GARCH.
    period : (first, last), optional
        Also test for a break in the variance over these dates.
    indicators : mapping or DataFrame, optional
        Further indicators for :func:`conditional_moment`, by name; each gets a row.

    Returns
    -------
    DataFrame
        ``statistic``, ``df`` and ``pvalue``. If a test is undefined, a column ``note`` says why.

    Examples
    --------
    >>> import ratevol as rv
    >>> table = rv.diagnostics.diagnose(rv.GARCH(dist="t").fit(rv.datasets.tbill()))
    >>> list(table.index[-3:])
    ['Level', 'Asymmetry', 'Remaining GARCH']
    """
    filtered = require_fit(fit, "fit")._filtered
    if not (indicators is None or isinstance(indicators, Mapping | pd.DataFrame)):
        raise TypeError("indicators must be a mapping by name, or a DataFrame")
    shocks = filtered.residuals / np.sqrt(filtered.variance)
    moments = _wooldridge.Moments(fit)
    tests = {
        "Jarque-Bera": _tried(jarque_bera, shocks),
        "PIT, uniformity": _uniformity(np.asarray(fit.pit)),
        "Ljung-Box": _tried(ljung_box, shocks, lags),
        "Ljung-Box, squares": _tried(ljung_box, shocks * shocks, lags),
        "ARCH-LM": _tried(arch_lm, shocks, lags),
        "Level": _tried(moments.level),
        "Asymmetry": _tried(moments.asymmetry),
        "Remaining GARCH": _tried(moments.garch, checks.whole("garch_lags", garch_lags, least=1)),
    }
    if period is not None:
        tests["Break"] = _tried(moments.during, period)
    for name, indicator in () if indicators is None else indicators.items():
        if str(name) in tests:
            raise ValueError(f"the table already has a test named {name!r}; rename the indicator")
        tests[str(name)] = moments.own(indicator)
    return _table(tests)
