"""Estimate, forecast and simulate the volatility of short-term interest rates.

The public interface is the names in ``__all__``, and those in the ``__all__`` of the modules among
them. Everything else is private. Names load on first use, so importing this costs nothing.
"""

import importlib as _importlib
import typing as _typing

from ratevol.models import MODULES as _MODEL_MODULES
from ratevol.models import model

if _typing.TYPE_CHECKING:
    from ratevol import batch, datasets, diagnostics, evaluation, plotting, pricing, risk
    from ratevol._config import __version__, show_config
    from ratevol.batch import fit_many
    from ratevol.core.errors import (
        ConvergenceWarning,
        DataError,
        DataWarning,
        FormatError,
        SimulationWarning,
        TooLargeError,
    )
    from ratevol.core.model import Model
    from ratevol.core.reporting.hypothesis import HypothesisTest
    from ratevol.core.result import Result
    from ratevol.core.simulation import Paths
    from ratevol.core.system.locks import locked
    from ratevol.evaluation import backtest, compare
    from ratevol.io.reader import read_panel, read_rates
    from ratevol.io.saved import load
    from ratevol.models.ait_sahalia import AitSahalia
    from ratevol.models.auto import Auto
    from ratevol.models.ckls import CKLS
    from ratevol.models.fong_vasicek import FongVasicek
    from ratevol.models.garch import APARCH, EGARCH, EWMA, FIGARCH, GARCH, Levels
    from ratevol.models.garch.beta_t_egarch import BetaTEGARCH
    from ratevol.models.history import HistoricalSimulation
    from ratevol.models.joint import Joint, JointPaths, JointResult, PositionRisk
    from ratevol.models.kernel import KernelDiffusion
    from ratevol.models.pool import Pool
    from ratevol.models.regime_garch import RegimeGARCH
    from ratevol.models.semiparametric import SemiparametricGARCH
    from ratevol.models.sv import SV, RegimeSV, SVPriors
    from ratevol.models.swarch import SWARCH

__all__ = [
    "APARCH",
    "CKLS",
    "EGARCH",
    "EWMA",
    "FIGARCH",
    "GARCH",
    "SV",
    "SWARCH",
    "AitSahalia",
    "Auto",
    "BetaTEGARCH",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "FongVasicek",
    "FormatError",
    "HistoricalSimulation",
    "HypothesisTest",
    "Joint",
    "JointPaths",
    "JointResult",
    "KernelDiffusion",
    "Levels",
    "Model",
    "Paths",
    "Pool",
    "PositionRisk",
    "RegimeGARCH",
    "RegimeSV",
    "Result",
    "SVPriors",
    "SemiparametricGARCH",
    "SimulationWarning",
    "TooLargeError",
    "__version__",
    "backtest",
    "batch",
    "compare",
    "datasets",
    "diagnostics",
    "evaluation",
    "fit_many",
    "load",
    "locked",
    "model",
    "plotting",
    "pricing",
    "read_panel",
    "read_rates",
    "risk",
    "show_config",
]

_SUBMODULES = ("batch", "datasets", "diagnostics", "evaluation", "plotting", "pricing", "risk")
_HOMES = _MODEL_MODULES | {
    name: f"ratevol.{module}"
    for module, names in {
        "_config": "__version__ show_config",
        "batch": "fit_many",
        "core.errors": "ConvergenceWarning DataError DataWarning FormatError SimulationWarning "
        "TooLargeError",
        "core.reporting.hypothesis": "HypothesisTest",
        "core.model": "Model",
        "core.result": "Result",
        "core.simulation": "Paths",
        "core.system.locks": "locked",
        "evaluation": "backtest compare",
        "io.reader": "read_panel read_rates",
        "io.saved": "load",
        "models.joint": "Joint JointPaths JointResult PositionRisk",
        "models.sv": "SVPriors",
    }.items()
    for name in names.split()
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _importlib.import_module(f"ratevol.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'ratevol' has no attribute {name!r}")
        return globals().setdefault(name, getattr(_importlib.import_module(_HOMES[name]), name))

    def __dir__() -> list[str]:
        return list(__all__)
