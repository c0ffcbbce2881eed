"""Several models or fits, in whatever form a workflow's caller gives them, by name."""

from collections.abc import Iterable, Mapping
from typing import Any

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
