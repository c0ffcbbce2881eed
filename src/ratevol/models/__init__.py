"""The name table. It imports no model until one is asked for, so the command line starts fast."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ratevol.core.model import Model

_MULTIPLICATIVE = {"level": "multiplicative"}
_ADDITIVE = {"level": "additive"}

# name: (module, class, options)
NAMES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "levels": ("garch", "Levels", {}),
    "garch": ("garch", "GARCH", {}),
    "gjr": ("garch", "GARCH", {"asymmetric": True}),
    "egarch": ("garch", "EGARCH", {}),
    "tvp": ("garch", "GARCH", _MULTIPLICATIVE),
    "asym-tvp": ("garch", "GARCH", _MULTIPLICATIVE | {"asymmetric": True}),
    "garch-x": ("garch", "GARCH", _ADDITIVE),
    "agarch-x": ("garch", "GARCH", _ADDITIVE | {"asymmetric": True}),
    "igarch": ("garch", "GARCH", {"integrated": True}),
    "ewma": ("garch", "EWMA", {}),
    "aparch": ("garch", "APARCH", {}),
    "figarch": ("garch", "FIGARCH", {}),
    "beta-t-egarch": ("garch.beta_t_egarch", "BetaTEGARCH", {}),
    "swarch": ("swarch", "SWARCH", {}),
    "regime-garch": ("regime_garch", "RegimeGARCH", {}),
    "semiparametric": ("semiparametric", "SemiparametricGARCH", {}),
    "kernel": ("kernel", "KernelDiffusion", {}),
    "ckls": ("ckls", "CKLS", {}),
    "ait-sahalia": ("ait_sahalia", "AitSahalia", {}),
    "sv": ("sv", "SV", {}),
    "regime-sv": ("sv", "RegimeSV", {}),
    "fong-vasicek": ("fong_vasicek", "FongVasicek", {}),
    "auto": ("auto", "Auto", {}),
    "hs": ("history", "HistoricalSimulation", {}),
    "fhs": ("history", "HistoricalSimulation", {"filtered": True}),
}
MODULES = {cls: f"{__name__}.{module}" for module, cls, _ in NAMES.values()}
MODULES["Pool"] = f"{__name__}.pool"  # it has no name, since its members are its specification


def model_class(name: str) -> "type[Model[Any]]":
    return getattr(importlib.import_module(MODULES[name]), name)


def model(name: str, /, **options: Any) -> "Model[Any]":
    """Build a model from the name that the command line uses.

    Parameters
    ----------
    name : str
        Such as "garch-x" or "auto".
    **options : dict
        Options of the model's class, which replace those that the name implies.

    Returns
    -------
    Model
        The specification.

    Examples
    --------
    >>> import ratevol as rv
    >>> rv.model("garch-x", dist="t")
    GARCH(dist='t', level='additive')
    """
    from ratevol.core.checks import choice

    _, cls, implied = NAMES[choice("model", name, NAMES)]
    return model_class(cls)(**implied | options)
