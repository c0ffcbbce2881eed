"""What the models that maximise a likelihood share: `fixed`, and a limit on a vague gamma."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions, Model, Params, R_co


class _Fixed(dict[str, float]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _limit_of_gamma(estimate: Estimate, lowest: float, highest: float) -> float | None:
    """Where to hold an estimate of gamma that a few quotes at one end of the range have set.

    Such a power fits those quotes, and gives a volatility of hundreds a little beyond them. So the
    narrower the range of levels, the nearer gamma must stay to the usual 0 to 1.5, unless it lies
    two standard errors further out.
    """
    most = min(max(4 * math.log(highest / lowest), 1.5), 4.0) if lowest > 0 else 4.0
    gamma, place = estimate["gamma"], estimate.names.index("gamma")
    limit = min(max(gamma, -most / 3), most)
    if gamma == limit or "level is zero" in estimate.bounds:
        return None
    error = math.sqrt(abs(next(iter(estimate.covariances.values()))[place, place]))
    at_end = any(text.startswith("gamma") for text in estimate.bounds)
    return None if 0 < 2 * error < abs(gamma - limit) and not at_end else limit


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
        if own and not self._can_hold:
            raise ValueError("fixed is an option of method='ml'")

    @property
    def _can_hold(self) -> bool:
        return True

    def _fit(self, sample: Sample, options: FitOptions) -> R_co:
        self._require_fittable(sample)
        estimate = self._estimate(sample, options)
        if "gamma" in estimate.names and "gamma" not in self._held and self._can_hold:
            shift = cast(Any, self).shift
            limit = _limit_of_gamma(estimate, *(end + shift for end in sample.range))
            if limit is not None:
                held = replace(self, fixed={**(self.fixed or {}), "gamma": limit})
                estimate = held._estimate(sample, replace(options, initial=None))
                bound = f"gamma is kept at {limit:.3g}, as far as this range of rates can speak for"
                estimate = replace(estimate, bounds=(*estimate.bounds, bound))
        return self._result(sample, estimate)._checked()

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
