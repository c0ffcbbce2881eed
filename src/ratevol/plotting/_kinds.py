"""A result's plots, by name."""

from collections.abc import Callable
from typing import Any

from ratevol._workflow.subjects import require_fit
from ratevol.core import checks
from ratevol.core.result import Result
from ratevol.plotting import _curves, _fan, _history, _posterior, _residuals, _responses, _subjects

_PLOTS: dict[str, Callable[..., Any]] = {
    draw.__name__: draw
    for draw in (
        _history.volatility,
        _fan.fan,
        _residuals.residuals,
        _responses.news_impact,
        _responses.level,
        _curves.components,
        _curves.diffusion,
        _history.smoothed,
        _history.latent_variance,
        _history.regimes,
        _posterior.trace,
        _posterior.posterior,
    )
}


def checked(kind: str) -> str:
    """The name of a plot, which may be written with hyphens."""
    return checks.choice("kind", kind.replace("-", "_") if isinstance(kind, str) else kind, _PLOTS)


def kinds(fit: Result) -> tuple[str, ...]:
    """The plots that a result can give.

    Parameters
    ----------
    fit : Result
        A fitted model.

    Returns
    -------
    tuple of str
        The values of `kind` that its ``plot`` takes.

    Examples
    --------
    >>> import ratevol as rv
    >>> rv.plotting.kinds(rv.GARCH().fit(rv.datasets.tbill()))
    ('volatility', 'fan', 'residuals', 'news_impact', 'level')
    """
    require_fit(fit, "fit")
    return tuple(kind for kind in _PLOTS if _subjects.can_give(fit, kind))


def plot(fit: Result, kind: str = "volatility", **options: Any) -> Any:
    """Draw a fit.

    Parameters
    ----------
    fit : Result
        A fitted model.
    kind : str
        One of the fit's :func:`kinds`.
    **options : dict
        Passed to the function of that name.

    Returns
    -------
    Axes or ndarray of Axes
        What was drawn on.
    """
    kind = checked(kind)
    return _PLOTS[kind](_subjects.require(fit, kind), **options)
