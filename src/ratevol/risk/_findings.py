"""What a report holds, and its figures in basis points."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratevol._config import __version__
from ratevol.core.data import units
from ratevol.core.result import Result
from ratevol.core.system.lazy import cached_property
from ratevol.risk._backtest import MoveBacktest
from ratevol.risk._margin import Margin
from ratevol.risk._verdict import step_name

BASELINE = "fhs"
BANDS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Findings:
    """`name` is the model's. `levels` are those of the value at risk and of the shortfall."""

    name: str
    fit: Result
    unit: units.Unit
    assumed: bool
    dv01: float | None
    levels: tuple[float, float]
    limits: pd.DataFrame
    backtest: MoveBacktest
    fan: pd.DataFrame
    term_structure: pd.DataFrame
    margin: Margin
    rules: Mapping[str, Any]
    warnings: tuple[str, ...]

    @property
    def bp(self) -> float:
        """Basis points in a unit of the rates."""
        return 1e4 * units.size_of(self.unit)

    @property
    def step(self) -> str:
        return step_name(self.fit.dt)

    @property
    def horizons(self) -> list[int]:
        return self.limits.index.unique("horizon").tolist()

    @cached_property
    def tests(self) -> pd.DataFrame:
        return self.backtest.summary()

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        return self.backtest.verdicts()

    @cached_property
    def scores(self) -> pd.DataFrame:
        table = self.backtest.scores()
        table[["pinball", "crps"]] *= self.bp
        return table.rename(columns={"pinball": "pinball_bp", "crps": "crps_bp"})

    @cached_property
    def margins(self) -> pd.DataFrame:
        table = self.margin.summary()
        table[["last", "mean", "peak", "trough", "largest_rise"]] *= self.bp
        return table

    @cached_property
    def about(self) -> dict[str, Any]:
        """The data, the model and the version: what it takes to repeat the report."""
        sample = self.fit._sample
        return {
            "series": sample.name,
            "first": sample.where(0),
            "last": sample.where(-1),
            "quotes": len(sample.rates),
            "last_rate": float(sample.rates[-1]),
            "sha256": hashlib.sha256(sample.rates.astype("<f8").tobytes()).hexdigest(),
            "unit": self.unit,
            "unit_assumed": self.assumed,
            "step": self.step,
            "model": repr(self.fit.model),
            "converged": self.fit.converged,
            "confidence": self.levels[0],
            "shortfall_confidence": self.levels[1],
            "dv01": self.dv01,
            "margin_rules": dict(self.rules),
            "warnings": list(self.warnings),
            "version": __version__,
        }
