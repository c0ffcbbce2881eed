"""The option `fixed`, which every model that maximises a likelihood has."""

from collections.abc import Mapping

from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.model import Model, Params, R_co


class _Fixed(dict[str, float]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class LikelihoodModel(Model[R_co]):
    fixed: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if self.fixed is None:
            return
        if not hasattr(self.fixed, "keys"):
            raise ValueError(
                f"fixed must be a mapping such as {{'beta': 0.94}}, not {self.fixed!r}"
            )
        own = _Fixed(
            {name: checks.number(f"the fixed {name}", at) for name, at in self.fixed.items()}
        )
        object.__setattr__(self, "fixed", own or None)

    @property
    def _held(self) -> Mapping[str, float]:
        return self.fixed or {}

    def _check_sample(self, sample: Sample) -> None:
        super()._check_sample(sample)
        for name in self._held:
            checks.choice("a name in fixed", name, self._names(sample))

    def _at(self, sample: Sample, params: Params) -> R_co:
        """What is held may be left out."""
        given = dict(params.items()) if hasattr(params, "keys") else None
        for name, held in self._held.items():
            if given is not None and given.setdefault(name, held) != held:
                raise ValueError(f"{self!r} holds {name} at {held:g}, not {given[name]!r}")
        return super()._at(sample, params if given is None else given)  # type: ignore[arg-type]
