"""Rolling refits and Seo's simulated critical values, beside loops over arch."""

import time
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import ratevol as rv
from benchmarks.common import Row, data_file, race

WINDOW = REFITS = 1000
STRETCH = 25
SEO_SIZE, SEO_ALPHA, SEO_BETA = 1892, 0.14, 0.85


def _arch_model(rates: np.ndarray, dist: str) -> Any:
    """The same drift and variance as ours, in tenths of the unit: the scale that suits arch."""
    from arch.univariate import arch_model

    return arch_model(10 * np.diff(rates), rates[:-1, None], "LS", dist=dist, rescale=False)


def _arch_refits(rates: np.ndarray, windows: Iterable[int], warm: Any) -> tuple[dict, Any]:
    """Each window's forecast of the next volatility, and the last estimates."""
    forecasts = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of starting values that lie on a bound
        for first in windows:
            past = rates[first : first + WINDOW]
            fit = _arch_model(past, "t").fit(starting_values=warm, disp="off", show_warning=False)
            warm = fit.params.to_numpy()
            # By hand, since arch's own forecast would cost it another millisecond.
            news = fit.resid[-1] ** 2, fit.conditional_volatility[-1] ** 2
            forecasts[first] = (warm[2] + warm[3:5] @ news) ** 0.5 / 10
    return forecasts, warm


def _rolling() -> Iterator[Row]:
    rates = rv.read_rates(data_file("wtb3ms.csv")).loc[:"2007"].iloc[-(WINDOW + REFITS) :]
    values, model = rates.to_numpy(), rv.GARCH(dist="t")

    def ours() -> Any:
        return rv.backtest({"garch-t": model}, rates, test=REFITS, window=WINDOW).volatility

    # The peer runs five evenly spaced stretches, each warm from the window before it, and takes
    # turns with us so that both meet the same machine.
    own, peer, forecasts = [], 0.0, {}
    for first in range(1, REFITS, REFITS // 5):
        windows, warm = range(first, first + STRETCH), _arch_refits(values, [first - 1], None)[1]
        start = time.process_time()
        forecasts |= _arch_refits(values, windows, warm)[0]
        peer += (time.process_time() - start) * REFITS / (5 * STRETCH)
        own += race(ours, rounds=1)
    theirs, mean = pd.Series(forecasts), float(np.mean(own))
    gap = (ours()["garch-t"].to_numpy()[theirs.index] / theirs - 1).abs().median()
    detail = (
        f"{mean:.2f} s against {peer:.1f} s, scaled from {len(theirs)} windows; "
        f"forecasts differ by {gap:.3%} at the median"
    )
    yield Row("1,000 rolling garch-t refits, against arch", peer / mean, "x", 20, detail=detail)


def _seo() -> Iterator[Row]:
    params = {"omega": 0.01 * (1 - SEO_ALPHA - SEO_BETA), "alpha": SEO_ALPHA, "beta": SEO_BETA}
    walks = rv.GARCH(drift="zero").simulate(params, SEO_SIZE, paths=40, start=0.0, rng=0).rates

    def peer() -> None:
        for walk in walks:
            _arch_model(walk, "normal").fit(disp="off", show_warning=False)

    def ours() -> None:
        rv.diagnostics.seo_critical_values(SEO_SIZE, SEO_ALPHA, SEO_BETA, simulations=25_000)

    (before,), (own,), (after,) = (race(work, rounds=1) for work in (peer, ours, peer))
    thousand = min(before, after) * 1000 / len(walks)
    detail = f"{own:.1f} s against {thousand:.1f} s, scaled from {len(walks)} fits"
    yield Row(
        "Seo's 25,000 simulations, over 1,000 arch fits", own / thousand, "x", None, 1, detail
    )


def _tests() -> Iterator[Row]:
    from arch.unitroot import ADF

    rates = rv.read_rates(data_file("dtb3.csv"))
    own, peer = race(lambda: rv.diagnostics.adf(rates), lambda: ADF(rates).stat, rounds=3)
    detail = f"{own * 1e3:.0f} ms against {peer * 1e3:.0f} ms"
    yield Row("ADF with lags chosen, daily bill, against arch", peer / own, "x", detail=detail)


def rows() -> Iterator[Row]:
    yield from _rolling()
    yield from _seo()
    yield from _tests()
