"""The models or fits that a workflow is given, in whatever form: checked, and by name."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.errors import DataError
from ratevol.core.forecasting.predictive import Rounded
from ratevol.core.model import Model
from ratevol.core.result import Result
from ratevol.models import model


def by_name(items: Any, what: str) -> dict[str, Any]:
    """A mapping as it is, or a list or one item keyed by how each model prints."""
    if isinstance(items, Mapping):
        named = [(str(name), item) for name, item in items.items()]
    else:
        several = isinstance(items, Iterable) and not isinstance(items, str)
        listed = items if several else [items]
        named = [(str(item.model if isinstance(item, Result) else item), item) for item in listed]
    if not named:
        raise ValueError(f"there are no {what}: the list is empty")
    if len(dict(named)) < len(named):
        raise ValueError(f"the same name comes twice among the {what}; pass a mapping by name")
    return dict(named)


def models_by_name(items: Any) -> dict[str, Model[Any]]:
    built = {}
    for name, item in by_name(items, "models").items():
        if not isinstance(item, str | Model):
            hint = "; its estimates are made already, so pass fit.model" * isinstance(item, Result)
            raise TypeError(
                f"{name:.60} must be a model such as GARCH() or a name such as 'garch-x', not a "
                f"{type(item).__name__}{hint}"
            )
        built[name] = model(item) if isinstance(item, str) else item
    return built


def require_fit(fit: object, what: str) -> Result:
    if not isinstance(fit, Result):
        raise TypeError(
            f"{what} must be a fitted model, as from model.fit(rates), not {type(fit).__name__}"
        )
    return fit


def require_same_rates(fits: Mapping[str, object]) -> None:
    """Likelihoods and losses compare only on the same changes, in the same unit."""
    (first, base), *others = ((name, require_fit(fit, name)._sample) for name, fit in fits.items())
    for name, sample in others:
        if not np.array_equal(sample.rates, base.rates):
            raise DataError(
                f"{first} and {name} were fitted to different rates ({base.nobs:,} changes to "
                f"{base.where(-1)}, and {sample.nobs:,} to {sample.where(-1)}); fit both to the "
                "same series, in the same unit"
            )


def log_densities(fits: Mapping[str, Result]) -> list[Array]:
    """Each fit's log density of each change, on one footing.

    A density can pile onto unchanged quotes and outscore any probability. So if any fit allows for
    rounding, all are scored by the probability of the rounded change, at the widest of their ticks.
    """
    require_same_rates(fits)
    if len(fits) > 1 and (tick := max(fit._tick for fit in fits.values())):
        return [Rounded(f._predictive(), tick).logpdf(f._sample.changes) for f in fits.values()]
    return [fit._filtered.loglik_obs for fit in fits.values()]
