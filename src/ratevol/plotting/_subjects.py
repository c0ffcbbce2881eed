"""What is plotted: which plots a result can give, and what to call it."""

from collections.abc import Iterable, Mapping
from typing import Any

from ratevol._workflow.subjects import by_name, require_fit
from ratevol.core.result import Result

# For each kind of plot, the member that a result needs for it.
NEEDS = {
    "volatility": None,
    "fan": None,
    "residuals": None,
    "news_impact": None,
    "level": None,
    "components": "components",
    "diffusion": "bands",
    "smoothed": "smoothed_volatility",
    "latent_variance": "latent_variance",
    "regimes": "regime_probabilities",
    "trace": "draws",
    "posterior": "draws",
}


def can_give(fit: Result, kind: str) -> bool:
    member = NEEDS[kind]
    # Only `draws` depends on how the model was fitted; to ask for the rest would compute them.
    return member is None or hasattr(fit if member == "draws" else type(fit), member)


def require(fit: object, kind: str) -> Any:
    """The result, if it can give this plot."""
    result = require_fit(fit, "fit")
    if not can_give(result, kind):
        able = ", ".join(repr(other) for other in NEEDS if can_give(result, other))
        raise ValueError(f"this result of {result.model!r} has no {kind!r} plot; it has {able}")
    return result


def several(fits: object, kind: str) -> dict[str, Result]:
    """One result, a list or a mapping of them, by what a legend calls each."""
    if not isinstance(fits, list | tuple | Mapping):
        require_fit(fits, "fit")
    named = {name: require(fit, kind) for name, fit in by_name(fits, "fits").items()}
    return {name + _warning(fit): fit for name, fit in named.items()}


def _warning(fit: Result) -> str:
    return "" if fit.converged else ", not converged"


def title(what: str, fits: Iterable[Result]) -> str:
    """What is shown, after the name of the series if the results agree on one."""
    names = {fit._sample.name for fit in fits}
    name = names.pop() if len(names) == 1 else None
    return f"{name}: {what}" if name else what[0].upper() + what[1:]


def heading(what: str, fit: Result) -> str:
    """A title with the model under it, for a plot whose legend does not name the model."""
    return f"{title(what, [fit])}\n{fit.model!r}{_warning(fit)}"
