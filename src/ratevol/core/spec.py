"""Frozen, keyword-only specifications: models, and the things that models take as options."""

import dataclasses
import functools
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from ratevol.core.checks import suggest


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Spec:
    """A subclass becomes a frozen, keyword-only dataclass that a saved file can name."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    _classes: ClassVar[dict[str, type["Spec"]]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclasses.dataclass(frozen=True, kw_only=True, repr=False)(cls)
        known = [field.name for field in dataclasses.fields(cls)]
        assign = cls.__init__

        @functools.wraps(assign)
        def checked(self: Spec, **options: Any) -> None:
            for name, value in options.items():
                if name not in known:
                    raise TypeError(
                        f"{cls.__name__} has no option {name!r}{suggest(name, known)}; "
                        f"its options are {', '.join(known)}"
                    )
                if isinstance(value, np.generic):
                    options[name] = value.item()
            assign(self, **options)

        cls.__init__ = checked  # type: ignore[assignment]
        if cls.__module__.startswith("ratevol."):
            Spec._classes[cls.__name__] = cls

    def __post_init__(self) -> None:
        """Refuse bad options. A subclass that adds to this calls it too."""

    def _options(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __getstate__(self) -> dict[str, Any]:
        return self._options()  # what is cached from them stays behind

    def __repr__(self) -> str:
        changed = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)
            if getattr(self, field.name) != field.default
        )
        return f"{type(self).__name__}({', '.join(changed)})"
