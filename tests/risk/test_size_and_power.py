"""How often each test of a backtest rejects the true model, and one whose volatility is too low.

``pytest -m slow -s tests/risk/test_size_and_power.py`` prints the table of docs/risk.md.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol.risk._record import Draws, Record, on_ticks

PATHS, HORIZONS = 500, (1, 10)
TESTS = ["kupiec", "christoffersen", "acerbi_szekely", "berkowitz"]


class Process(NamedTuple):
    """GARCH changes of variance 1 about a mean of ``slope * rate``, with jumps every 30 days."""

    alpha: float = 0.0
    beta: float = 0.0
    nu: float = 1e6
    slope: float = 0.0
    jump: float = 0.0
    tick: float = 0.0

    def step(self, rate, variance, shock, jump):
        shock = np.sqrt(variance) * shock
        variance = 1 - self.alpha - self.beta + self.alpha * shock * shock + self.beta * variance
        return rate * (1 + self.slope) + shock + jump, variance

    def jumps(self, rng, shape):
        return self.jump * rng.choice([-1, 0, 1], shape, p=[0.1, 0.8, 0.1])


PROCESSES = {
    "normal": Process(),
    "garch-t": Process(alpha=0.08, beta=0.9, nu=5),
    "rounded": Process(alpha=0.08, beta=0.9, nu=5, tick=2.0),
    "meetings": Process(nu=5, slope=-0.05, jump=10.0, tick=1.0),
}


def pvalues(process, scale, n, rng, pool):
    """Of one history, whose forecasts have `scale` times the true volatility."""

    def innovations(count):
        first = rng.integers(len(pool) - count)
        return pool[first : first + count]

    days = np.arange(n + max(HORIZONS))
    meets, states = days % 30 == 0, [(0.0, 1.0)]
    for shock, jump in zip(innovations(n), process.jumps(rng, len(days)) * meets, strict=False):
        states.append(process.step(*states[-1], shock, jump))
    rates, variances = np.array(states, dtype=np.float32).T
    moves = np.empty((n, max(HORIZONS), PATHS), dtype=np.float32)
    rate, variance = rates[:-1, None], variances[:-1, None]
    for step in range(max(HORIZONS)):
        rate, variance = process.step(rate, variance, innovations(n * PATHS).reshape(n, -1), 0)
        meeting = meets[step : step + n]
        rate[meeting] += process.jumps(rng, (meeting.sum(), PATHS))
        moves[:, step] = rate - rates[:-1, None]
    means, quotes = moves.mean(axis=2, keepdims=True), on_ticks(rates, process.tick)
    # A forecast knows the rate itself, and is of the quote.
    moves = means + scale * (moves - means) + (rates - quotes)[:-1, None, None]
    draws = Draws.of(moves.astype(float), HORIZONS, process.tick)
    for horizon in HORIZONS:
        real = (quotes[horizon:] - quotes[:-horizon]).astype(float)
        for tests in Record.of(draws, real, horizon, (0.99, 0.975), 1e-9, rng).tests.values():
            yield horizon, *(tests[f"{name}_pvalue"] for name in TESTS)


def rejections(name, scale, n, histories):
    process, rng = PROCESSES[name], np.random.default_rng(0)
    pool = rng.standard_t(process.nu, 10_000_000) * np.sqrt(1 - 2 / process.nu)
    pool = pool.astype(np.float32)
    rows = [row for _ in range(histories) for row in pvalues(process, scale, n, rng, pool)]
    table = pd.DataFrame(rows, columns=["horizon", *TESTS]).set_index("horizon")
    shares = (table <= 0.05).groupby("horizon").mean()
    print(f"\n{name}, {n} days, volatility times {scale}\n{shares.round(3)}")
    return shares


@pytest.mark.slow
@pytest.mark.parametrize("name", PROCESSES)
def test_size(name):
    shares = rejections(name, 1.0, 500, 600)
    assert ((shares >= 0.03) & (shares <= 0.08)).all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROCESSES)
def test_power(name):
    assert (rejections(name, 0.7, 1000, 100) > 0.5).all(axis=None)


@pytest.mark.slow
def test_size_of_the_whole_backtest():
    """Of GARCH at its true parameters, on quotes in steps of a fifth of a volatility."""
    model, rows = rv.GARCH(dist="t", drift="zero"), []
    params = {"omega": 5e-5, "alpha": 0.08, "beta": 0.9, "nu": 5}
    for seed, path in enumerate(model.simulate(params, 600, paths=300, start=5.0, rng=0).rates):
        quotes = path.round(2)
        fit = model.fix(quotes, params)
        rows.append(rv.risk.backtest(fit, quotes, test=500, paths=500, rng=seed).summary())
    shares = (pd.concat(rows).filter(like="_pvalue") <= 0.05).groupby("horizon").mean()
    print(f"\nthe whole backtest\n{shares.round(3).to_string()}")
    assert ((shares >= 0.03) & (shares <= 0.08)).all(axis=None)
